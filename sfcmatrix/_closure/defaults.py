"""Opening values that are left at 0 although an equation would give them another value."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np

from sfcmatrix._closure.statements import Statement
from sfcmatrix._expressions import tree
from sfcmatrix._expressions.evaluate import evaluate
from sfcmatrix._expressions.tree import Name, Symbol
from sfcmatrix._origin import Origin, compose


@dataclass(frozen=True)
class Definition:
    """A typed equation ``name = ...`` without lags, for a name whose lag the model uses."""

    name: str
    equation: tree.Equation
    uses: frozenset[str]


def definitions(statements: Sequence[Statement]) -> list[Definition]:
    symbols = [tree.symbols(statement.residual) for statement in statements]
    carried = {name for used in symbols for name, lag in used if lag}
    return [
        Definition(equation.left.name, equation, frozenset(tree.names(equation.right)))
        for statement, used in zip(statements, symbols, strict=True)
        if statement.identity is None and not any(lag for _, lag in used)
        if isinstance((equation := statement.condition.equation).left, Name) and equation.left.name in carried
    ]


def overlooked(found: Sequence[Definition], free: Set[str]) -> list[Definition]:
    """The definitions of defaulted names from names that all have values."""
    return [
        definition for definition in found if definition.name in free and definition.uses.isdisjoint(free)
    ]


def doubts(found: Sequence[Definition], state: Mapping[Symbol, float]) -> Iterator[str]:
    for definition in found:
        name, source = definition.name, definition.equation.source
        value = float(evaluate(definition.equation.right, lambda used, _: np.float64(state[used, 0])))
        if value and np.isfinite(value):
            yield compose(
                f"{name} opens at 0, but its equation would make it {value:.6g}",
                Origin(source, 0, len(source.text)),
                f"The first period uses {name}(-1). Give {name} an initial value, 0 if that is meant.",
            )
