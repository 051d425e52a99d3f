"""Noticing when an explosive run has left its small variables to rounding.

The checks cannot: they are relative to the large terms, and so they go on passing.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sfcmatrix._closure.system import Condition, System
from sfcmatrix._expressions.evaluate import evaluate, magnitude
from sfcmatrix._origin import compose
from sfcmatrix._solver.failure import located
from sfcmatrix._solver.paths import Paths
from sfcmatrix._solver.program import program
from sfcmatrix._wording import listing

_DWARFED = 1e10
"""A difference of terms this many times its size keeps about six digits."""
_SIGNIFICANT = 1e6
"""A variable that was always further below its terms is a zero, such as a balance that must vanish."""


def lost_digits(system: System, paths: Paths) -> str:
    """A warning about the variables that are dwarfed by the terms that they are computed from, or ""."""
    if not paths.periods or not system.unknowns:
        return ""
    first, last = (paths.values[row, : len(system.unknowns)].tolist() for row in (paths.opening + 1, -1))
    if max(map(abs, last)) * _SIGNIFICANT < max(map(abs, first)) * _DWARFED:
        return ""
    if not (found := sorted(_dwarfed(system, paths), key=lambda each: each[:2])):
        return ""
    (period, name, condition), *rest = found
    others = listing((f"{other} from period {paths.label(start)}" for start, other, _ in rest), most=5)
    return compose(
        f"from period {paths.label(period)}, {name} loses its digits to rounding: it is computed from terms"
        f" that have grown to over {_DWARFED:,.0f} times its size",
        None,
        located(condition),
        f"The same goes for {others}." if rest else "",
        "About six digits are left then, and fewer later. What depends on such a variable is in doubt too.",
    )


def _dwarfed(system: System, paths: Paths) -> Iterator[tuple[int, str, Condition]]:
    for block in program(system).blocks:
        for name, condition, residual, slopes in zip(
            block.unknowns, block.equations, block.residuals, block.partials, strict=True
        ):
            if name not in slopes:
                continue
            size = abs(paths.series(name)[1:])
            with np.errstate(all="ignore"):
                # Dividing by the slope puts the terms in the variable's units.
                terms = magnitude(residual, paths.series) / abs(evaluate(slopes[name], paths.series))
                terms = np.broadcast_to(terms, len(paths.labels))[1:]
                # Against its peak, since a variable that decays or passes through zero has lost nothing.
                peak = np.maximum.accumulate(np.where(size * _SIGNIFICANT > terms, size, 0.0))
                lost = (peak > 0) & np.isfinite(terms) & (terms / _DWARFED > np.maximum(peak, size))
            if lost.any():
                yield 1 + int(lost.argmax()), name, condition
