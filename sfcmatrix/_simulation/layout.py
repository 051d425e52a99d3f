"""Laying out a run before it is solved: its calendar, the paths of its inputs and its opening state."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcmatrix._closure.closed_model import ClosedModel
from sfcmatrix._closure.opening import opening_state
from sfcmatrix._errors import InputError
from sfcmatrix._expressions.tree import Symbol
from sfcmatrix._files.grid import cell_text
from sfcmatrix._limits import MAX_VALUES
from sfcmatrix._simulation import calendar
from sfcmatrix._simulation.observed import Data, Observed, observed
from sfcmatrix._simulation.opening import Initial, opening_values
from sfcmatrix._simulation.shocks import Setting, carried, placed
from sfcmatrix._simulation.solution import Solution, Undated
from sfcmatrix._solver.paths import Paths
from sfcmatrix._solver.program import program
from sfcmatrix._specification.shock import Shock
from sfcmatrix._specification.values import warn_of_percentage, whole_number
from sfcmatrix._wording import count, listing

DEFAULT_PERIODS = 60


@dataclass(frozen=True, eq=False)
class Plan:
    labels: pd.Index
    inputs: NDArray[np.float64]
    """A row for each solved period, and a column for each of the system's inputs."""
    given: dict[Symbol, float]
    """The opening values that were given, and those of all the inputs."""
    settings: tuple[Setting, ...]
    resumed: bool
    """Whether the opening state is the end of a run of the same system, and so needs no check."""


def plan_run(
    model: ClosedModel,
    periods: int | None = None,
    *,
    shocks: Shock | Iterable[Shock] = (),
    scenario: str | None = None,
    data: Data | None = None,
    initial: Initial = None,
    varied: Collection[str] = (),
    open_ended: bool = False,
) -> Plan:
    """The ``varied`` inputs are left NaN for a sweep, wherever no shock or opening value sets them.

    An ``open_ended`` run will be made as long as its scenario needs.
    """
    system, specification = model.system, model.specification
    previous = initial if isinstance(initial, Solution) else None
    seen = None if data is None else observed(model, data)
    own = specification.input_values
    series = {name: calendar.in_order(value) for name, value in own.items() if isinstance(value, pd.Series)}
    labels = _calendar(model, periods, seen, None if isinstance(previous, Undated) else previous, series)

    settings = [] if previous is None else handed_on(model, previous)
    settings = [each for each in (*settings, *(seen.settings if seen else ())) if each.name not in varied]
    shocked = placed(model, labels, scenario, shocks)
    if scenario is not None and not open_ended:
        _warn_if_late(scenario, shocked[: len(specification.scenarios[scenario])], labels)

    column = {name: at for at, name in enumerate(system.inputs)}
    inputs = np.empty((len(labels), len(column)))
    inputs[:] = [np.nan if name in series or name in varied else own[name] for name in column]
    defaults = [
        Setting(name, each, 0, None, "its series") for name, each in series.items() if name not in varied
    ]
    for setting in (*defaults, *settings):
        setting.write(inputs[:, column[setting.name]], labels)
    # An input that data feeds opens at the data's first value, not at the model's own.
    for setting in seen.settings if seen else ():
        inputs[0, column[setting.name]] = np.nan
    opening = np.where(np.isnan(inputs[0]), inputs[min(1, len(inputs) - 1)], inputs[0])
    for setting in shocked:
        warn_of_percentage(setting.source, setting.name, setting.value, opening[column[setting.name]])
        setting.write(inputs[:, column[setting.name]], labels)
    _require_values(system.inputs, inputs, labels, [*defaults, *settings, *shocked])
    for at in np.flatnonzero(np.isnan(opening)):
        opening[at] = np.nan if system.inputs[at] in varied else inputs[min(1, len(inputs) - 1), at]

    given = {(name, 0): value for name, value in zip(column, opening.tolist(), strict=True)}
    given = opening_values(model, given, seen, initial)
    resumed = previous is not None and seen is None and previous.model.system is system
    return Plan(labels, inputs[1:], given, (*settings, *shocked), resumed)


def _warn_if_late(scenario: str, steps: list[Setting], labels: pd.Index) -> None:
    first = min((step.first for step in steps), default=0)
    if first >= len(labels):
        warnings.warn(
            f"the scenario {scenario} changes nothing in this run, which ends at {cell_text(labels[-1])}:"
            f" it starts {count(first, 'period')} after the opening. Ask for more periods.",
            stacklevel=2,
        )


def handed_on(model: ClosedModel, previous: Solution) -> list[Setting]:
    """The shocks and data of a run that stay in force as ``model`` continues it."""
    lasting = carried(previous.settings, previous.paths.periods)
    return [each for each in lasting if same_input(previous.model, model, each.name)]


def same_input(first: ClosedModel, second: ClosedModel, name: str) -> bool:
    """Whether both models have this input, and give it the same value."""
    old, new = (
        each.parameters.get(name, each.exogenous.get(name))
        for each in (first.specification, second.specification)
    )
    if isinstance(old, pd.Series) or isinstance(new, pd.Series):
        return isinstance(old, pd.Series) and isinstance(new, pd.Series) and old.equals(new)
    return old is not None and old == new


def open_paths(model: ClosedModel, plan: Plan, check: bool = True) -> Paths:
    """The inputs and the opening state, with NaN for what is still to be solved."""
    code = program(model.system)
    history = opening_rows(model, plan.given, check and not plan.resumed)
    values = np.full((len(history) + len(plan.inputs), len(code.names)), np.nan)
    values[: len(history)] = history
    values[len(history) :, len(code.unknowns) :] = plan.inputs
    return Paths(code.columns, plan.labels, values)


def opening_rows(model: ClosedModel, given: Mapping[Symbol, float], check: bool) -> NDArray[np.float64]:
    """The opening period, last, and enough before it for every lag of that period too."""
    code = program(model.system)
    state = opening_state(model, given, check)
    earlier = [(name, lag) for name, lag in state if lag and name in code.columns]
    rows = np.empty((1 + max([code.depth, *(lag for _, lag in earlier)]), len(code.names)))
    rows[:] = [state[name, 0] for name in code.names]
    for name, lag in earlier:
        rows[-1 - lag, code.columns[name]] = state[name, lag]
    return rows


def _calendar(
    model: ClosedModel,
    periods: int | None,
    seen: Observed | None,
    previous: Solution | None,
    series: Mapping[str, pd.Series],
) -> pd.Index:
    periods = None if periods is None else whole_number(periods, "periods")
    labels = seen.labels if seen else calendar.from_series(series) if series else None
    if seen and periods is not None and periods >= len(seen.labels):
        raise InputError(
            f"{count(periods, 'period')} were asked for, but the data has {len(seen.labels) - 1} after"
            f" its opening row ({calendar.span(seen.labels)}). Add rows, or ask for fewer periods."
        )
    done = 0
    if previous is not None and not seen:
        earlier = previous.paths.labels
        if periods is None and labels is not None:
            periods = max(1, (calendar.position(earlier, labels[-1], "end") or 0) - previous.paths.periods)
        labels, done = earlier, previous.paths.periods
    elif periods is None and labels is not None:
        periods = len(labels) - 1
    periods = int(model.specification.periods or DEFAULT_PERIODS if periods is None else periods)
    width = len(model.system.unknowns) + len(model.system.inputs)
    if periods * max(width, 1) > MAX_VALUES:
        raise InputError(
            f"{count(periods, 'period')} of {count(width, 'variable')} are more than the"
            f" {MAX_VALUES:,} values that one run may hold. Ask for fewer periods."
        )
    return calendar.plain(periods) if labels is None else calendar.resized(labels, done + periods)[done:]


def _require_values(
    inputs: tuple[str, ...], paths: NDArray[np.float64], labels: pd.Index, settings: list[Setting]
) -> None:
    missing = ~np.isfinite(paths[1:])
    for at in np.flatnonzero(missing.any(axis=0)):
        periods = 1 + np.flatnonzero(missing[:, at])
        for period in periods.tolist():
            if sources := [
                each.source for each in settings if each.name == inputs[at] and each.covers(period)
            ]:
                raise InputError(
                    f"{inputs[at]} has no value in {'period' if len(periods) == 1 else 'periods'}"
                    f" {listing(map(cell_text, labels[periods]), most=5)}, which {sources[-1]} should give."
                    f" The run is from {calendar.span(labels)}: fill the gap, or ask for fewer periods."
                )
