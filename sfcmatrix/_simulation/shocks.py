"""Shocks and scenarios, checked and placed on a run's calendar."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcmatrix._closure.closed_model import ClosedModel
from sfcmatrix._errors import InputError
from sfcmatrix._expressions.symbols import Spellings
from sfcmatrix._files.grid import cell_text
from sfcmatrix._simulation import calendar
from sfcmatrix._specification.shock import Shock
from sfcmatrix._specification.values import as_list
from sfcmatrix._wording import did_you_mean, listing


@dataclass(frozen=True, eq=False)
class Setting:
    """An input's values from period ``first`` to ``last`` (None: for ever), counted from the opening."""

    name: str
    value: float | pd.Series | NDArray[np.float64]
    """A Series goes by label. An array goes by period, and its last value stays in force."""
    first: int
    last: int | None
    source: str
    """For the message where a value is missing."""

    def write(self, path: NDArray[np.float64], labels: pd.Index) -> None:
        rows = slice(self.first, None if self.last is None else self.last + 1)
        if isinstance(self.value, pd.Series):
            path[rows] = calendar.aligned(self.value, labels[rows])
        elif isinstance(self.value, np.ndarray):
            path[rows] = self.value.take(np.arange(len(path))[rows], mode="clip")
        else:
            path[rows] = self.value

    def covers(self, period: int) -> bool:
        return self.first <= period and (self.last is None or period <= self.last)


def carried(settings: Iterable[Setting], periods: int) -> list[Setting]:
    """What is still to come after ``periods``, counted from there."""
    return [
        replace(
            each,
            value=each.value[min(periods, len(each.value) - 1) :]
            if isinstance(each.value, np.ndarray)
            else each.value,
            first=max(1, each.first - periods),
            last=None if each.last is None else each.last - periods,
        )
        for each in settings
        if each.last is None or each.last > periods
    ]


def placed(
    model: ClosedModel, labels: pd.Index, scenario: str | None, shocks: Shock | Iterable[Shock]
) -> list[Setting]:
    """The scenario's steps and then the shocks, so that a later one overwrites an earlier."""
    scenarios = model.specification.scenarios
    if scenario is not None and (not isinstance(scenario, str) or scenario not in scenarios):
        known = f"Its scenarios are {listing(scenarios, most=30)}." if scenarios else "It has none."
        raise InputError(
            f"the model has no scenario {scenario!r}.{did_you_mean(str(scenario), scenarios)} {known}"
        )
    steps = () if scenario is None else scenarios[scenario]
    return [
        *(_placed(model, labels, shock, True) for shock in steps),
        *(_placed(model, labels, shock, False) for shock in as_list(shocks)),
    ]


def input_named(model: ClosedModel, name: object, action: str) -> str:
    """The parameter or exogenous variable that ``name`` spells."""
    inputs = model.specification.inputs
    if isinstance(name, str) and name not in inputs and name in model.variables:
        raise InputError(
            f"cannot {action} {name}: it is endogenous, so the equations set it."
            f" Choose a parameter or an exogenous variable: {listing(inputs, most=20, last='or')}."
        )
    return Spellings(inputs).required(
        name, f"cannot {action} {name}: the model has no parameter or exogenous variable of that name"
    )


def _placed(model: ClosedModel, labels: pd.Index, shock: Shock, in_scenario: bool) -> Setting:
    if (name := input_named(model, shock.name, "shock")) != shock.name:
        shock = replace(shock, name=name)
    return on_calendar(labels, shock, f"the shock to {name}", in_scenario)


def on_calendar(labels: pd.Index, shock: Shock, what: str, in_scenario: bool = False) -> Setting:
    """``what`` names the shock in messages."""
    value = shock.value
    first = None if shock.start is None else _period(labels, shock.start, "start", what, in_scenario)
    last = None if shock.end is None else _period(labels, shock.end, "end", what, in_scenario)
    start = shock.start
    if isinstance(value, pd.Series):
        # A series with no dates given lasts as long as it does.
        value = calendar.in_order(value)
        if first is None:
            start, first = value.index[0], max(0, _period(labels, value.index[0], "start", what, False))
        last = _period(labels, value.index[-1], "end", what, False) if last is None else last
    first = 1 if first is None else first
    solved = f"The run opens at {cell_text(labels[0])} and ends at {cell_text(labels[-1])}."
    if first < 0 or (first >= len(labels) and start is not None and not in_scenario):
        raise InputError(f"{what} starts in period {cell_text(start)}, outside the run. {solved}")
    if last is not None and last < max(first, 1):
        when = "" if shock.end is None else f" in period {cell_text(shock.end)},"
        reason = "before it starts" if last < first else "before the first solved period"
        raise InputError(f"{what} ends{when} {reason}. {solved}")
    return Setting(shock.name, value, max(first, 1), last, what)


def _period(
    labels: pd.Index, label: Hashable, side: Literal["start", "end"], what: str, counted: bool
) -> int:
    """A scenario knows no calendar, so its numbers count from the opening, unless they are years."""
    if counted and isinstance(label, int):
        dated = isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex)
        if label < calendar.FIRST_YEAR or not (
            dated or (calendar.numbered(labels) and labels[0] >= calendar.FIRST_YEAR)
        ):
            return label
    found = calendar.position(labels, label, side)
    if found is None:
        raise InputError(
            f"{what} {side}s in period {cell_text(label)}, which is not a label of this run."
            f" Its periods are {calendar.span(labels)}."
        )
    return found
