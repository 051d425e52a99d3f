"""A run's opening values, from the model's own, an earlier run, data and ``initial``, in that order."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping

import pandas as pd

from sfcmatrix._closure.closed_model import ClosedModel
from sfcmatrix._closure.opening import opening_imbalance, opening_state
from sfcmatrix._errors import InputError
from sfcmatrix._expressions.symbols import Spellings
from sfcmatrix._expressions.tree import Symbol, names
from sfcmatrix._simulation.observed import Observed
from sfcmatrix._simulation.solution import Solution
from sfcmatrix._solver.program import program
from sfcmatrix._specification.arguments import read_initial
from sfcmatrix._wording import listing

Initial = Mapping[str, float] | Solution | None
Values = dict[Symbol, float]

_MOST_PROBES = 40


def opening_values(model: ClosedModel, inputs: Values, seen: Observed | None, initial: Initial) -> Values:
    """``inputs`` are the inputs' opening values where nothing else gives them; NaN if a sweep varies one."""
    given, typed = dict(model.specification.initial), {}
    if isinstance(initial, Solution):
        code, paths = program(model.system), initial.paths
        shared = [name for name in code.names if name in paths.columns]
        if not set(shared).intersection(code.unknowns):
            raise InputError("the run given as initial has no variable in common with this model")
        given = _without(given, {*shared, *_rivals(model, given, shared)})
        for lag in range(code.depth + 1):
            row = paths.values[-1 - lag if lag < len(paths.values) else paths.opening].tolist()
            given |= {(name, lag): row[paths.columns[name]] for name in shared}
    elif initial is not None:
        known = Spellings({*model.variables, *model.specification.inputs})
        for (name, lag), value in read_initial(initial).items():
            typed[known.required(name, f"initial gives {name}, which is not in the model"), lag] = value
    if seen:
        rivals = _rivals(model, given, seen.opening)
        given = _without(given, set(seen.opening)) | {(name, 0): each for name, each in seen.opening.items()}
        if rivals:
            given = _balancing(model, _with_own_values(model, inputs), given, typed, rivals)
    return {**inputs, **given, **typed}


def _without(given: Values, dropped: set[str]) -> Values:
    return {symbol: value for symbol, value in given.items() if symbol[0] not in dropped}


def _rivals(model: ClosedModel, given: Values, replaced: Iterable[str]) -> set[str]:
    """The other stocks in ``given``, if any stock is replaced: stocks from two sources may not balance."""
    others, sheet = {name for name, _ in given}.difference(replaced), model.specification.balance_sheet
    if sheet is None or not others:
        return set()
    cells = (*sheet.cells.values(), *sheet.row_totals.values(), *sheet.column_totals.values())
    stocks = {name for cell in cells for name in names(cell.expr)}.intersection(model.variables)
    return set() if stocks.isdisjoint(replaced) else stocks & others


def _with_own_values(model: ClosedModel, inputs: Values) -> Values:
    own = model.specification.input_values
    return {
        symbol: float(pd.Series(own[symbol[0]]).dropna().iloc[0]) if math.isnan(value) else value
        for symbol, value in inputs.items()
    }


def _balancing(model: ClosedModel, inputs: Values, given: Values, typed: Values, rivals: set[str]) -> Values:
    """``given`` if it balances; or else without ``rivals``, and with a warning of those that are lost."""
    if not opening_imbalance(model, inputs | given | typed):
        return given
    kept = _without(given, rivals)
    rest = inputs | kept | typed
    state, unbalanced = opening_state(model, rest, check=False), opening_imbalance(model, rest)
    moved = [
        symbol
        for symbol, value in given.items()
        if symbol not in rest and not symbol[1] and value and not math.isclose(state[symbol], value)
    ]
    # A stock that the data determine can take no other value. Those that fell to 0 are the likeliest not to.
    lost = [
        f"{symbol[0]} opens at {state[symbol]:.6g} for {given[symbol]:.6g}"
        for symbol in sorted(moved, key=lambda symbol: state[symbol] != 0)[:_MOST_PROBES]
        if (unbalanced and not state[symbol]) or not opening_imbalance(model, rest | {symbol: given[symbol]})
    ]
    if lost:
        warnings.warn(
            "the data's opening stocks do not balance with the model's other ones, so those are dropped."
            f" The data do not determine them all: {listing(lost, most=6)}."
            " Give them in the data's first row, or as initial.",
            stacklevel=2,
        )
    return kept
