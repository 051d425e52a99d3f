"""Who pays whom in a period.

A row with several payers and receivers does not say which pays which, so every band passes through its row.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sfcmatrix._closure.closed_model import ClosedModel
from sfcmatrix._display.canvas import axes_for, colour, literal
from sfcmatrix._display.evaluation import position_of
from sfcmatrix._display.payments import payments
from sfcmatrix._errors import InputError
from sfcmatrix._simulation.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INK = 3.0
"""The height, in inches, of all payments together."""
_LABEL = 0.19
"""The gap, in inches, that holds a line of text."""
_MIDDLE = 0.38
"""Half the width of the transactions, where the sectors stand at 1."""
_NEGLIGIBLE = 1e-5
"""Of all payments together."""


@dataclass(frozen=True)
class _Band:
    sector: str
    row: str
    amount: float
    financial: bool


def plot_flows(
    model: ClosedModel, solution: Solution, period: Hashable = None, *, ax: Axes | None = None
) -> Axes:
    position = position_of(solution, period)
    period = solution.paths.label(position)
    if position == 0:
        raise InputError(
            f"period {period} is the opening state, whose flows are not solved: choose a later one"
        )
    entries = [
        _Band(each.sector, each.row, float(each.amounts[position]), each.financial)
        for each in payments(model, solution)
    ]
    if undefined := next((band for band in entries if not math.isfinite(band.amount)), None):
        raise InputError(f"in period {period}, the {undefined.row} of {undefined.sector} is not a number")
    sectors = list(dict.fromkeys(band.sector for band in entries))
    turnover = sum(abs(band.amount) for band in entries) / 2
    bands = [band for band in entries if abs(band.amount) > _NEGLIGIBLE * turnover]
    sides = [band for band in bands if band.amount < 0], [band for band in bands if band.amount > 0]
    matrix = model.accounts.transactions
    rows = (
        [row.label for row in matrix.rows if any(band.row == row.label for band in bands)] if matrix else []
    )
    per_unit = _INK / (turnover or 1)
    sizes = {row: max(_size(side, row=row) for side in sides) for row in rows}
    height = max(sum(sizes.values()) * per_unit + _LABEL * len(rows), _INK + 2.2 * _LABEL * len(sectors))
    ax = axes_for(ax, 9.0, height + 0.9)
    middle = _tops({row: size * per_unit for row, size in sizes.items()}, height)
    for row, top in middle.items():
        thickness, label = sizes[row] * per_unit, f"{literal(row)}: {_amount(sizes[row])}"
        ax.fill_between([-_MIDDLE, _MIDDLE], top, top + thickness, color="0.87", linewidth=0.4)
        level = top + thickness / 2 if thickness > 0.8 * _LABEL else top - 0.45 * _LABEL
        ax.text(0, level, label, ha="center", va="center", size=8)
    for edge, side in zip((-1, 1), sides, strict=True):
        _draw_side(ax, edge, side, sectors, middle, per_unit, height)
    units = ", in the common currency" if model.accounts.currencies else ""
    ax.set_title(literal(f"Who pays whom in period {period}{units}" + ("" if bands else ": nothing is paid")))
    for edge, heading in ((-1, "Paid by"), (1, "Received by")):
        ax.text(edge, -_LABEL, heading, ha="center", va="bottom", style="italic")
    ax.set(xlim=(-1.1, 1.1), ylim=(height, -2 * _LABEL))
    ax.set_axis_off()
    return ax


def _draw_side(
    ax: Axes,
    edge: int,
    bands: Sequence[_Band],
    sectors: list[str],
    middle: dict[str, float],
    per_unit: float,
    height: float,
) -> None:
    sizes = {sector: size for sector in sectors if (size := _size(bands, sector=sector))}
    outer, inner = _tops({sector: size * per_unit for sector, size in sizes.items()}, height), dict(middle)
    for sector, top in outer.items():
        shade = colour(sectors.index(sector))
        ax.fill_between([edge, edge * 1.02], top, top + sizes[sector] * per_unit, color=shade, linewidth=0.4)
        label, centre = f"{literal(sector)}\n{_amount(sizes[sector])}", top + sizes[sector] * per_unit / 2
        ax.text(edge * 1.04, centre, label, ha="left" if edge > 0 else "right", va="center", size=9)
    along = np.linspace(0, 1, 24)
    across = _MIDDLE + (1 - _MIDDLE) * along
    eased = along**2 * (3 - 2 * along)
    for band in sorted(bands, key=lambda band: (middle[band.row], sectors.index(band.sector))):
        thickness, shade = abs(band.amount) * per_unit, colour(sectors.index(band.sector))
        curve = inner[band.row] + (outer[band.sector] - inner[band.row]) * eased
        opacity = 0.25 if band.financial else 0.45
        ax.fill_between(edge * across, curve, curve + thickness, color=shade, alpha=opacity, linewidth=0.3)
        inner[band.row] += thickness
        outer[band.sector] += thickness


def _size(bands: Sequence[_Band], *, row: str | None = None, sector: str | None = None) -> float:
    return sum(abs(band.amount) for band in bands if band.row == row or band.sector == sector)


def _tops(heights: dict[str, float], room: float) -> dict[str, float]:
    """Where each node starts, with the spare room shared out above them."""
    gap = (room - sum(heights.values())) / (len(heights) + 0.3)
    ends = np.cumsum([height + gap for height in heights.values()])
    return {name: float(end) - height for (name, height), end in zip(heights.items(), ends, strict=True)}


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
