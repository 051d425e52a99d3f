"""The switches and kinks of a system, and the side of each that a period is on."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from sfcmatrix._analysis.slopes import Array
from sfcmatrix._closure.system import System
from sfcmatrix._expressions import tree
from sfcmatrix._expressions.evaluate import Lookup, evaluate, magnitude
from sfcmatrix._expressions.tree import COMPARISONS, ZERO, Call, Expr, Sum
from sfcmatrix._solver.failure import brief
from sfcmatrix._solver.program import program

_EDGE = 1e-10


class Switches:
    """Those that the model's own variables can throw."""

    def __init__(self, system: System) -> None:
        self._columns, unknowns = program(system).columns, set(system.unknowns)
        residuals = (condition.equation.residual for condition in system.equations)
        self._margins = {
            node: [Sum(((1, a), (-1, b))) for a, b in combinations(_sides(node), 2)]
            for residual in residuals
            for node in tree.walk(residual)
            if isinstance(node, Call)
            and node.function in (*COMPARISONS, "min", "max", "abs")
            and not unknowns.isdisjoint(tree.names(node))
        }
        self.symbols = {symbol for residual in self._margins for symbol in tree.symbols(residual)}

    def _lookup(self, window: Array) -> Lookup:
        return lambda name, lag: window[-1 - lag, self._columns[name]]

    def _side(self, margin: Expr, window: Array) -> float:
        """1 or -1, or 0 on the edge."""
        value = evaluate(margin, lookup := self._lookup(window))
        return float(np.sign(value)) if abs(value) > _EDGE * magnitude(margin, lookup) else 0.0

    def differ(self, first: Array, second: Array) -> bool:
        """Whether two windows are on opposite sides of any switch."""
        margins = (margin for each in self._margins.values() for margin in each)
        return any(self._side(margin, first) * self._side(margin, second) < 0 for margin in margins)

    def described(self, window: Array) -> tuple[str, ...]:
        lookup, found = self._lookup(window), []
        for call, margins in self._margins.items():
            value, first = evaluate(call, lookup), call.arguments[0]
            if call.function in COMPARISONS:
                taken = "true" if value else "false"
            else:
                branches = (first, tree.negative(first)) if call.function == "abs" else call.arguments
                taken = brief(next((each for each in branches if evaluate(each, lookup) == value), first))
            edge = call.function not in ("==", "!=") and not all(self._side(m, window) for m in margins)
            found.append(f"{brief(call)} is {taken}{', on the edge' * edge}")
        return tuple(found)


def _sides(call: Call) -> tuple[Expr, ...]:
    return (*call.arguments, ZERO) if call.function == "abs" else call.arguments
