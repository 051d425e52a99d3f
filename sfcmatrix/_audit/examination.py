"""Everything that is wrong with one version of a model, counted so that versions can be compared."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from sfcmatrix._accounts.accounts import Accounts
from sfcmatrix._audit.plausibility import implausible
from sfcmatrix._audit.symptoms import Symptom, account_symptoms
from sfcmatrix._closure.closure import pose
from sfcmatrix._closure.deduction import Deduction
from sfcmatrix._closure.statements import Statement
from sfcmatrix._specification.specification import Specification


@dataclass(frozen=True)
class Examination:
    specification: Specification
    accounts: Accounts
    deduction: Deduction
    symptoms: tuple[Symptom, ...]
    leaks: dict[int, Statement]
    """The statements that are neither imposed nor proved, by position."""

    @property
    def missing_equations(self) -> int:
        return len(self.deduction.unknowns) - len(self.deduction.imposed)

    @property
    def errors(self) -> set[object]:
        """A key for each error, which is the same in another version that has it."""
        keys: set[object] = {s.key for s in self.symptoms if s.finding.severity == "error"}
        keys.update(leak_key(statement) for statement in self.leaks.values())
        return keys | set(range(self.missing_equations))

    @property
    def score(self) -> tuple[int, int, int]:
        """Lower is better: errors, then the terms left over, then warnings."""
        terms = sum(len(self.deduction.leftovers[position]) for position in self.leaks)
        return len(self.errors), terms, sum(s.finding.severity == "warning" for s in self.symptoms)


def leak_key(statement: Statement) -> tuple[str, str]:
    return statement.condition.label, "" if statement.identity else statement.condition.text


def examination_of(
    specification: Specification, accounts: Accounts, deduction: Deduction, excused: Collection[object] = ()
) -> Examination:
    """``excused`` holds the keys of statements that are known to hold without a proof."""
    statements = deduction.problem.statements
    imposed = [identity for position in deduction.imposed if (identity := statements[position].identity)]
    symptoms = (*account_symptoms(specification, accounts), *implausible(specification, accounts, imposed))
    leaks = {p: statements[p] for p in deduction.unproved if leak_key(statements[p]) not in excused}
    return Examination(specification, accounts, deduction, symptoms, leaks)


def examine(specification: Specification, excused: Collection[object] = ()) -> Examination:
    accounts, _, problem = pose(specification)
    return examination_of(specification, accounts, Deduction(problem, specification.parameters), excused)
