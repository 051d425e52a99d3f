"""Laying out a run before it is solved: its calendar, the paths of its inputs and its opening state."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcmatrix._closure.closed_model import ClosedModel
from sfcmatrix._closure.opening import opening_state
from sfcmatrix._errors import InputError
from sfcmatrix._expressions.symbols import Spellings
from sfcmatrix._expressions.tree import Symbol, names
from sfcmatrix._files.grid import cell_text
from sfcmatrix._limits import MAX_VALUES
from sfcmatrix._simulation import calendar
from sfcmatrix._simulation.observed import Data, Observed, observed
from sfcmatrix._simulation.shocks import Setting, carried, placed
from sfcmatrix._simulation.solution import Solution
from sfcmatrix._solver.paths import Paths
from sfcmatrix._solver.program import program
from sfcmatrix._specification.arguments import read_initial
from sfcmatrix._specification.shock import Shock
from sfcmatrix._specification.specification import Specification
from sfcmatrix._specification.values import whole_number
from sfcmatrix._wording import count, listing

DEFAULT_PERIODS = 60

Initial = Mapping[str, float] | Solution | None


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
) -> Plan:
    """The ``varied`` inputs are left NaN for a sweep, wherever no shock or opening value sets them."""
    system, specification = model.system, model.specification
    previous = initial if isinstance(initial, Solution) else None
    seen = None if data is None else observed(model, data)
    own = specification.input_values
    series = {name: calendar.in_order(value) for name, value in own.items() if isinstance(value, pd.Series)}
    labels = _calendar(model, periods, seen, previous, series)

    settings = [] if previous is None else handed_on(model, previous)
    settings = [each for each in (*settings, *(seen.settings if seen else ())) if each.name not in varied]
    shocked = placed(model, labels, scenario, shocks)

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
        setting.write(inputs[:, column[setting.name]], labels)
    _require_values(system.inputs, inputs, labels, [*defaults, *settings, *shocked])
    for at in np.flatnonzero(np.isnan(opening)):
        opening[at] = np.nan if system.inputs[at] in varied else inputs[min(1, len(inputs) - 1), at]

    given = {(name, 0): value for name, value in zip(column, opening.tolist(), strict=True)}
    given |= _opening_values(model, seen, initial)
    resumed = previous is not None and seen is None and previous.model.system is system
    return Plan(labels, inputs[1:], given, (*settings, *shocked), resumed)


def handed_on(model: ClosedModel, previous: Solution) -> list[Setting]:
    """The shocks and data of a run that stay in force as ``model`` continues it."""
    same = same_model(previous.model.specification, model.specification)
    return carried(previous.settings, previous.paths.periods) if same else []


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


def _opening_values(model: ClosedModel, seen: Observed | None, initial: Initial) -> dict[Symbol, float]:
    given = dict(model.specification.initial)
    if isinstance(initial, Solution):
        code, paths = program(model.system), initial.paths
        shared = [name for name in code.names if name in paths.columns]
        if not set(shared).intersection(code.unknowns):
            raise InputError("the run given as initial has no variable in common with this model")
        given = _without(model, given, shared)
        for lag in range(code.depth + 1):
            row = paths.values[-1 - lag if lag < len(paths.values) else paths.opening].tolist()
            given |= {(name, lag): row[paths.columns[name]] for name in shared}
    if seen:
        given = _without(model, given, seen.opening) | {
            (name, 0): value for name, value in seen.opening.items()
        }
    if initial is not None and not isinstance(initial, Solution):
        known = Spellings({*model.variables, *model.specification.inputs})
        for (name, lag), value in read_initial(initial).items():
            given[known.required(name, f"initial gives {name}, which is not in the model"), lag] = value
    return given


def _without(model: ClosedModel, given: dict[Symbol, float], replaced: Iterable[str]) -> dict[Symbol, float]:
    """Drop what belongs to another opening state: stocks from two sources would not balance."""
    dropped, sheet = set(replaced), model.specification.balance_sheet
    if sheet is not None and any(name not in dropped for name, _ in given):
        cells = (*sheet.cells.values(), *sheet.row_totals.values(), *sheet.column_totals.values())
        stocks = {name for cell in cells for name in names(cell.expr)}.intersection(model.variables)
        dropped |= stocks if stocks & dropped else set()
    return {symbol: value for symbol, value in given.items() if symbol[0] not in dropped}


def same_model(first: Specification, second: Specification) -> bool:
    """Also where it has been loaded twice."""
    return first is second or (
        replace(first, exogenous={}) == replace(second, exogenous={})
        and first.exogenous.keys() == second.exogenous.keys()
        and all(
            pd.Series(value).equals(pd.Series(second.exogenous[name]))
            for name, value in first.exogenous.items()
        )
    )
