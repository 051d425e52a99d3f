"""Typed equations that the matrices already imply."""

from __future__ import annotations

from dataclasses import replace

from sfcmatrix._closure.deduction import Deduction
from sfcmatrix._closure.gradients import Span
from sfcmatrix._expressions import tree


def superfluous(deduction: Deduction) -> list[int]:
    """The positions of typed equations that could all be deleted together.

    An identity whose proof uses an equation could be imposed in its place.
    """
    statements = deduction.problem.statements
    typed = {position for position, statement in enumerate(statements) if statement.identity is None}
    in_accounts = {name for s in statements if s.identity for name in tree.names(s.residual)}

    def worth_keeping(position: int) -> tuple[bool, int]:
        # Of two equations that could go, the one to name is about a variable of the matrices.
        return not in_accounts.issuperset(tree.names(statements[position].condition.equation.left)), -position

    exchanges = Span()
    for position in sorted(deduction.proved.keys() - typed):
        premises = deduction.combination(position)
        used = {
            premise.statement: weight
            for premise, weight in premises
            if premise.statement in typed and not premise.lag
        }
        exchanges.add(position, used, worth_keeping)
    idle = typed.intersection(deduction.proved)
    deletable = idle.union(exchanges.pivots)
    if deletable != idle:
        # A proof may have leaned on a deleted equation's own past.
        kept = tuple(statement for position, statement in enumerate(statements) if position not in deletable)
        without = Deduction(replace(deduction.problem, statements=kept), deduction.constant, deduction.values)
        if without.undetermined or len(without.leftovers) > len(deduction.leftovers):
            return sorted(idle)
    return sorted(deletable)
