"""Root causes: one mistake breaks several identities, so look for the one change that mends them all."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from sfcmatrix._audit.candidates import candidates
from sfcmatrix._audit.examination import Examination, examine, leak_key
from sfcmatrix._audit.findings import Finding
from sfcmatrix._audit.mends import KINDS, TOTAL, Mend
from sfcmatrix._audit.symptoms import whole
from sfcmatrix._closure.statements import Statement
from sfcmatrix._errors import SFCError
from sfcmatrix._expressions import tree
from sfcmatrix._expressions.polynomial import simplified
from sfcmatrix._expressions.printer import to_text
from sfcmatrix._expressions.tree import Equation, Expr, Name
from sfcmatrix._origin import Origin, compose
from sfcmatrix._specification.specification import Specification
from sfcmatrix._wording import count, listing

_MOST_FAULTS = 8
_MOST_TRIALS = 60
_EFFORT = 15_000  # statements closed again for each fault, which bounds the search in a large model


@dataclass(frozen=True)
class _Step:
    mend: Mend
    before: Examination
    after: Examination
    alternatives: Sequence[Mend]


def diagnose(
    examination: Examination, excused: Collection[object] = ()
) -> tuple[list[Finding], Specification]:
    """A finding for each mistake that a mend accounts for, and the model with those mends made."""
    steps: list[_Step] = []
    current = examination
    while current.errors and len(steps) < _MOST_FAULTS and (step := _best_step(current, excused)):
        steps.append(step)
        current = step.after
    # A mend that only shortened a leftover was a guess, unless a later one bore it out.
    while steps and len(steps[-1].after.errors) == len(steps[-1].before.errors):
        steps.pop()
    return [_finding(step, excused) for step in steps], (
        steps[-1].after if steps else examination
    ).specification


def _tried(mend: Mend, examination: Examination, excused: Collection[object]) -> Examination | None:
    try:
        return examine(mend.applied_to(examination.specification), excused)
    except SFCError:
        return None  # as where the mend removes the identity that the redundant setting names


def _best_step(examination: Examination, excused: Collection[object]) -> _Step | None:
    trials = max(3, min(_MOST_TRIALS, _EFFORT // len(examination.deduction.problem.statements or [0])))
    errors, score = examination.errors, examination.score
    helpful: list[tuple[Mend, Examination]] = []
    for mends in candidates(examination):
        # Deleting an equation is the last resort, so it is tried however many others there are.
        for mend in [m for n, m in enumerate(mends) if n < trials or m.kind == "contradiction"][: 2 * trials]:
            if any(result.score == (0, 0, 0) and found.kind != mend.kind for found, result in helpful):
                break
            result = _tried(mend, examination, excused)
            if result is None or result.score[:2] >= score[:2]:
                continue
            sweeping = mend.kind in ("net-worth", "extra-term")
            if not result.errors or (result.errors <= errors and not sweeping):
                helpful.append((mend, result))
        if any(not result.errors for _, result in helpful):
            break
    if not helpful:
        return None

    def merit(pair: tuple[Mend, Examination]) -> tuple[int, ...]:
        mend, result = pair
        sweeping = KINDS.index(mend.kind) >= KINDS.index("extra-term")
        return result.score[0], sweeping, *result.score[1:], KINDS.index(mend.kind)

    mend, result = best = min(helpful, key=merit)
    others = [
        pair[0] for pair in helpful if pair is not best and merit(pair) == merit(best) and not result.errors
    ]
    return _Step(mend, examination, result, others)


def counting(examination: Examination) -> str:
    unknowns, equations = len(examination.deduction.unknowns), len(examination.deduction.imposed)
    return f"{count(unknowns, 'unknown')} but {count(equations, 'independent equation')}"


def unsigned(leftover: Expr) -> str:
    """A leftover, simplified, with its first term positive."""
    expr = simplified(leftover)
    return to_text(tree.negative(expr) if tree.signed_terms(expr)[0][0] < 0 else expr)


def _finding(step: _Step, excused: Collection[object]) -> Finding:
    mend = step.mend
    if mend.renamed or mend.freed:
        headline = f"{mend.freed} has both a value and an equation"
        if mend.renamed:
            headline = f"{counting(step.before)}: nothing determines {mend.renamed[0]}"
        message = compose(headline, mend.origin, mend.advice)
        return Finding("error", mend.kind, message, *place_of(step.before.specification, mend.origin))
    cured = [leak for leak in step.before.leaks.values() if leak_key(leak) not in step.after.errors]
    cured = cured or list(step.before.leaks.values())
    return _equation_finding(step, cured, excused) if mend.equation else _cell_finding(step, cured)


def place_of(specification: Specification, origin: Origin | None) -> tuple[str | None, ...]:
    """The matrix, row, column and equation fields of a finding about what was typed there."""
    for equation in specification.equations if origin else ():
        if origin and equation.source is origin.source:
            return None, None, None, equation.source.text.strip()
    for matrix in specification.matrices if origin else ():
        for (row, column), cell in matrix.cells.items():
            if origin and cell.source is origin.source:
                return matrix.name, matrix.rows[row].label, matrix.columns[column].label, None
    return None, None, None, None


def _alternatives(step: _Step) -> str:
    places = [
        mend.origin.source.place
        for mend in step.alternatives
        if mend.origin and mend.origin != step.mend.origin
    ]
    advice = [mend.advice.removesuffix(".") for mend in step.alternatives if mend.origin == step.mend.origin]
    if any(advice):
        return f"The accounts would also close this way: {listing(advice, most=3, last='or')}."
    return (
        f"A change like it would also close the accounts at {listing(dict.fromkeys(places), 3, 'or')}."
        if any(places)
        else ""
    )


def _cell_finding(step: _Step, cured: Sequence[Statement]) -> Finding:
    mend, specification = step.mend, step.before.specification
    name, row, column = next(iter(mend.cells))
    matrix = getattr(specification, name)
    row_label = matrix.rows[row].label if row < len(matrix.rows) else None
    column_label = "Sum" if column == TOTAL else matrix.columns[column].label
    if mend.kind == "missing-row" and mend.new_row.startswith("Change"):
        headline = f"the transactions matrix has no {mend.new_row} row"
    elif row_label is None or mend.kind in ("wrong-sector", "net-worth"):
        headline = f"the {column_label} column of the {matrix.title} does not balance"
    elif len({place[:2] for place in mend.cells}) == 1 < len(mend.cells):
        headline = f"the {row_label} row of the {matrix.title} does not fit the rest of the accounts"
    else:
        headline = f"the {row_label} row of the {matrix.title} does not balance"
    broken = [leak.condition.label for leak in cured if leak.condition.label not in headline]
    message = compose(
        headline,
        mend.origin,
        f"It is out by {unsigned(mend.leftover)}: {mend.reason}.",
        mend.advice,
        _alternatives(step),
        f"This also breaks {listing(broken, most=4)}." if broken else "",
    )
    return Finding("error", mend.kind, message, name, row_label, column_label)


def _equation_finding(step: _Step, cured: Sequence[Statement], excused: Collection[object]) -> Finding:
    mend, before = step.mend, step.before
    assert mend.equation is not None
    position, _ = mend.equation
    equation: Equation = before.specification.equations[position]
    used = set(tree.symbols(equation.residual))

    def likeness(leak: Statement) -> tuple[bool, float]:
        own = set(tree.symbols(leak.residual))
        return leak.identity is not None, len(used & own) / len(used | own)

    leak = max(cured, key=likeness)
    identity = leak.identity
    if identity is None:
        other = leak.condition.text if leak.condition.equation is not equation else ""
        headline = "too many equations: this one contradicts " + (other or "the others")
        subject = "the others"
    else:
        headline, subject = f"{identity.label} does not balance", f"the {identity.kind}"
    deleted = _tried(Mend("contradiction", "", equation=(position, None)), before, excused)
    advice = "Fix it."
    if deleted is not None and len(deleted.errors) <= len(step.after.errors):
        left = (
            equation.left.name
            if isinstance(equation.left, Name)
            else next(iter(tree.names(equation.left)), "")
        )
        own = identity is not None and left in tree.names(identity.residual)
        source = f"{subject} already determines" if own else "the rest of the model already determines"
        advice = f"Fix it, or delete the equation: {source} {left}."
    message = compose(
        headline,
        mend.origin or whole(equation.source),
        f"This equation and {subject} differ by {unsigned(mend.leftover)}: {mend.reason}.",
        advice,
        _alternatives(step),
    )
    place = (identity.matrix, identity.row, identity.column) if identity else (None, None, None)
    kind = mend.kind if identity or mend.kind != "contradiction" else "overdetermined"
    return Finding("error", kind, message, *place, equation.source.text.strip())
