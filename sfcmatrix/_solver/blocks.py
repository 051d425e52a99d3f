"""The order in which a period's equations are solved."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from weakref import WeakKeyDictionary

from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from sfcmatrix._closure.system import Condition, System
from sfcmatrix._expressions.derivative import gradient
from sfcmatrix._expressions.tree import SWITCHES, Call, Expr, Name, Symbol, symbols, walk
from sfcmatrix._solver.rearrange import cleared_residual, current_names, involves, isolated, solvable
from sfcmatrix._solver.tearing import tear

_BRANCHING = (*SWITCHES, "min", "max", "abs")


@dataclass(frozen=True, eq=False)
class Block:
    """Equations that must be solved together; ``equations[i]`` is paired with ``unknowns[i]``.

    The first unknowns have ``formulas``, to be evaluated in order. The rest are ``torn``: they are
    iterated on until the last equations hold. One equation that is solved directly has none torn.
    """

    unknowns: tuple[str, ...]
    equations: tuple[Condition, ...]
    residuals: tuple[Expr, ...]
    formulas: tuple[Expr, ...]

    @property
    def torn(self) -> tuple[str, ...]:
        return self.unknowns[len(self.formulas) :]

    @cached_property
    def knowns(self) -> tuple[Symbol, ...]:
        """What the block takes from inputs, from earlier blocks and from earlier periods."""
        own = {(name, 0) for name in self.unknowns}
        return tuple(sorted({symbol for residual in self.residuals for symbol in symbols(residual)} - own))

    @cached_property
    def partials(self) -> tuple[dict[str, Expr], ...]:
        """The slopes of each residual, by unknown."""
        own = {(name, 0) for name in self.unknowns}
        slopes = (gradient(residual, own) for residual in self.residuals)
        return tuple({name: slope for (name, _), slope in row.items()} for row in slopes)

    @cached_property
    def smooth(self) -> bool:
        """Whether no switch or kink depends on the unknowns."""
        own = set(self.unknowns)
        calls = (node for residual in self.residuals for node in walk(residual) if isinstance(node, Call))
        return not any(_branches(call, own) for call in calls)

    @cached_property
    def linear(self) -> bool:
        own = set(self.unknowns)
        return self.smooth and not any(
            involves(slope, own) for row in self.partials for slope in row.values()
        )


def _branches(call: Call, unknowns: Container[str]) -> bool:
    if call.function == "ifelse":
        return involves(call.arguments[0], unknowns)
    return call.function in _BRANCHING and involves(call, unknowns)


_ORDERS: WeakKeyDictionary[System, tuple[Block, ...]] = WeakKeyDictionary()


def blocks(system: System) -> tuple[Block, ...]:
    """The smallest blocks, each needing only those before it."""
    if system not in _ORDERS:
        _ORDERS[system] = tuple(_block(system, members) for members in _components(system))
    return _ORDERS[system]


def _components(system: System) -> list[list[int]]:
    position = {(name, 0): at for at, name in enumerate(system.unknowns)}
    links = [
        (user, position[symbol])
        for user, condition in enumerate(system.equations)
        for symbol in symbols(condition.equation.residual)
        if symbol in position
    ]
    if not links:
        return []
    graph = coo_matrix(([1] * len(links), tuple(zip(*links, strict=True))), shape=(len(position),) * 2)
    labels = connected_components(graph, connection="strong")[1].tolist()
    members: dict[int, list[int]] = {}
    for at, label in enumerate(labels):
        members.setdefault(label, []).append(at)
    order: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(members, ()))
    for user, used in links:
        if labels[user] != labels[used]:
            order.add(labels[user], labels[used])
    return [members[label] for label in order.static_order()]


def _block(system: System, members: list[int]) -> Block:
    # Sorting makes every choice below independent of the order in which the model was typed.
    unknowns = {system.unknowns[at] for at in members}
    equations = sorted((system.equations[at] for at in members), key=lambda condition: condition.text)
    residuals = [cleared_residual(condition.equation, unknowns) for condition in equations]
    if len(members) == 1:
        pairs = [(0, name) for name in solvable(residuals[0], unknowns)]
    else:
        contents = [sorted(name for name in current_names(each) if name in unknowns) for each in residuals]
        outputs = [_outputs(*pair, unknowns) for pair in zip(equations, residuals, strict=True)]
        pairs = tear(contents, outputs)
    direct = dict(pairs)
    order = [*direct, *(at for at in range(len(members)) if at not in direct)]
    return Block(
        unknowns=(*direct.values(), *sorted(unknowns.difference(direct.values()))),
        equations=tuple(equations[at] for at in order),
        residuals=tuple(residuals[at] for at in order),
        formulas=tuple(isolated(residuals[at], name) for at, name in pairs),
    )


def _outputs(condition: Condition, residual: Expr, unknowns: Container[str]) -> set[str]:
    """What an equation may be solved for within a block.

    Turning ``T = theta * Y`` round divides by a parameter that may well be zero, so a definition is
    not solved through a coefficient. An identity may be: its coefficients are prices and wage rates.
    """
    options = solvable(residual, unknowns)
    safe = {name for name, risks in options.items() if not risks}
    if safe and isinstance(condition.equation.left, Name):
        return safe
    return {name for name, risks in options.items() if not any(involves(risk, unknowns) for risk in risks)}
