"""The mends worth trying on a faulty model, in rounds from the likeliest.

A slip that adds ``x`` to one cell or equation leaves ``x``, or a multiple of it, in the identity that
fails. So at a point where the imposed equations hold, a mend is promising if it changes its expression by
just what leaks.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from sfcmatrix._accounts import prices as pricing
from sfcmatrix._accounts.matching import capital_accounts
from sfcmatrix._audit.examination import Examination
from sfcmatrix._audit.mends import KINDS, TOTAL, Mend, Slip, slips, with_sign
from sfcmatrix._audit.name_mends import name_mends
from sfcmatrix._audit.stock_mends import stock_mends
from sfcmatrix._audit.symptoms import Place, whole
from sfcmatrix._closure.gradients import PRIME, inverse
from sfcmatrix._expressions import tree
from sfcmatrix._expressions.printer import to_text
from sfcmatrix._expressions.tree import Equation, Expr, Name
from sfcmatrix._origin import Origin
from sfcmatrix._specification.matrix import Cell, Matrix

EXACT, SCALED, NEARBY, UNRELATED = range(4)

_LONGEST = 200  # nodes in an expression whose every slip is tried
_MOST_EXPRESSIONS = 2000
_MOST_LEAKS = 12


def candidates(examination: Examination) -> list[list[Mend]]:
    rounds: list[list[Mend]] = [[] for _ in range(UNRELATED)]
    seen: set[object] = set()
    for promise, mend in sorted(
        _Search(examination).mends(), key=lambda pair: (pair[0], KINDS.index(pair[1].kind))
    ):
        key = (
            frozenset((p, to_text(e)) for p, e in mend.cells.items()),
            mend.equation,
            mend.renamed,
            mend.freed,
        )
        if promise < UNRELATED and key not in seen:
            seen.add(key)
            rounds[promise].append(mend)
    return rounds


def _signed(sign: int, term: Expr) -> Expr:
    return tree.total([(sign, term)])


class _Search:
    def __init__(self, examination: Examination) -> None:
        self.examination, self.specification = examination, examination.specification
        self.deduction = deduction = examination.deduction
        self.prices = examination.accounts.prices
        self.matrices = {matrix.name: matrix for matrix in self.specification.matrices}
        leaks = sorted(examination.leaks, key=lambda position: len(deduction.leftovers[position]))[
            :_MOST_LEAKS
        ]
        gaps = [deduction.point.value(deduction.polynomials[position]) for position in leaks]
        self.gaps = {sign * gap % PRIME for gap in gaps if gap for sign in (1, -1)}
        # Where two slips leak into one identity, each is only a term of what is left over.
        parts = [
            deduction.point.value({m: c}) for p in leaks for m, c in list(deduction.leftovers[p].items())[:6]
        ]
        self.parts = {sign * part % PRIME for part in parts for sign in (1, -1)}
        atoms = enumerate(deduction.algebra.trees)
        self.variables = {
            deduction.point.values[atom]: name for atom, name in atoms if isinstance(name, Name)
        }
        self.failing = [s.identity for p in leaks if (s := examination.leaks[p]).identity]
        self.flagged = {place for symptom in examination.symptoms for place in symptom.places}
        used = {premise.statement for p in leaks for premise, _, _ in deduction.derivation(p)} | set(leaks)
        self.involved = [deduction.problem.statements[position] for position in sorted(used)]
        self.leaking_names = {n.name for p in leaks for n in deduction.algebra.names(deduction.leftovers[p])}

    def value(self, expr: Expr) -> int:
        return self.deduction.point.value(self.deduction.algebra.expand(expr))

    def promise(self, change: int, otherwise: int) -> int:
        change %= PRIME
        if change in self.gaps:
            return EXACT
        if change and (change in self.parts or change in self.scaled_gaps):
            return min(SCALED, otherwise)
        return otherwise

    @cached_property
    def scaled_gaps(self) -> set[int]:
        factors = [
            value
            for value, name in self.variables.items()
            if name.name in self.prices or name.name in self.leaking_names
        ]
        return {
            gap * scale % PRIME
            for factor in factors
            for scale in (factor, inverse(factor))
            for gap in self.gaps
        }

    def nearness(self, place: Place) -> int:
        if place in self.flagged:
            return SCALED
        matrix, row = self.matrices[place[0]], place[1]
        labels = {
            (matrix.name, matrix.rows[row].label, None),
            (matrix.name, None, matrix.columns[place[2]].label),
        }
        return NEARBY if labels & self.failing_labels else UNRELATED

    @cached_property
    def failing_labels(self) -> set[tuple[str, str | None, str | None]]:
        return {(identity.matrix, identity.row, identity.column) for identity in self.failing if identity}

    def worth_reading(self, expr: Expr) -> bool:
        small = len(self.deduction.problem.statements) < _MOST_EXPRESSIONS
        return (small or not self.leaking_names.isdisjoint(tree.names(expr))) and len(
            list(tree.walk(expr))
        ) <= _LONGEST

    def mends(self) -> Iterator[tuple[int, Mend]]:
        for mend in (*name_mends(self.examination), *stock_mends(self.examination)):
            yield (NEARBY if mend.kind == "net-worth" else EXACT), mend
        for matrix in self.matrices.values():
            totals = {(row, TOTAL): cell for row, cell in matrix.row_totals.items()}
            for (row, column), cell in {**matrix.cells, **totals}.items():
                place = (matrix.name, row, column)
                if not cell.memo and (place in self.flagged or self.worth_reading(cell.expr)):
                    yield from self.cell_mends(place, cell)
                    yield from self.moves(matrix, place, cell) if column != TOTAL else ()
            yield from self.row_mends(matrix)
        for position, equation in enumerate(self.specification.equations):
            if self.gaps and self.worth_reading(equation.residual):
                yield from self.equation_mends(position, equation)
        yield from self.new_rows()

    def wrong_variables(self, expr: Expr) -> Iterator[Slip]:
        """A name in whose place another would remove just the gap."""
        signed = tree.signed_terms(expr)
        for place, (sign, term) in enumerate(signed):
            scale = inverse(self.value(term))
            for name in (node for node in tree.walk(term) if isinstance(node, Name)):
                current = self.value(name)
                for gap in self.gaps:
                    other = self.variables.get(current * (1 + gap * scale) % PRIME)
                    if other and other.name != name.name:
                        meant = _with_name(term, name, other)
                        rest = tree.total([*signed[:place], (sign, meant), *signed[place + 1 :]])
                        yield Slip(
                            "wrong-variable",
                            f"this looks like a slip for {to_text(other)}",
                            name.origin,
                            rest,
                        )

    def cell_mends(self, place: Place, cell: Cell) -> Iterator[tuple[int, Mend]]:
        typed, near = self.value(cell.expr), self.nearness(place)
        for slip in (*slips(cell.expr, self.prices), *self.wrong_variables(cell.expr)):
            meant = tree.total([(1, slip.meant)])
            advice = "Delete it." if meant == tree.ZERO else f"Write {to_text(meant, signed=True)}."
            leftover = tree.total([(1, cell.expr), (-1, meant)])
            mend = Mend(slip.kind, slip.reason, leftover, slip.origin, advice, {place: meant})
            flagged = near == SCALED and slip.kind not in ("extra-term", "extra-factor")
            yield self.promise(self.value(meant) - typed, EXACT if flagged else near), mend

    def moves(self, matrix: Matrix, place: Place, cell: Cell) -> Iterator[tuple[int, Mend]]:
        _, row, column = place
        signed = tree.signed_terms(cell.expr)
        pieces = [(cell.expr, tree.ZERO, whole(cell.source))]
        for at, (sign, term) in enumerate(signed if len(signed) > 1 else ()):
            pieces.append(
                (
                    _signed(sign, term),
                    tree.total(signed[:at] + signed[at + 1 :]),
                    with_sign(term.origin) or pieces[0][2],
                )
            )
        for moved, rest, origin in pieces:
            promise = self.promise(self.value(moved), self.nearness(place))
            for other in range(len(matrix.columns)) if promise < UNRELATED else ():
                target = (matrix.name, row, other)
                if (row, other) not in matrix.cells:
                    label = matrix.columns[other].label
                    edits = {place: rest, target: moved}
                    mend = Mend(
                        "wrong-sector",
                        "this entry looks misplaced",
                        moved,
                        origin,
                        f"Move it to {label}.",
                        edits,
                    )
                    if place in self.flagged and target in self.flagged:
                        yield EXACT, mend
                    else:
                        yield (
                            (promise if self.nearness(target) < UNRELATED else min(promise + 1, NEARBY)),
                            mend,
                        )
            for other, second in matrix.row_entries(row).items() if rest == tree.ZERO else ():
                if other > column and self.value(tree.total([(1, moved), (-1, second.expr)])) in self.gaps:
                    advice = f"Swap it with the entry under {matrix.columns[other].label}."
                    edits = {place: second.expr, (matrix.name, row, other): moved}
                    leftover = tree.total([(1, moved), (-1, second.expr)])
                    yield (
                        SCALED,
                        Mend("wrong-sector", "two entries look swapped", leftover, origin, advice, edits),
                    )

    @cached_property
    def missing_terms(self) -> list[tuple[str, Expr]]:
        """Terms found elsewhere in the model that equal what leaks, each with the kind of slip its absence is."""
        accounts = self.examination.accounts
        gains = [pricing.gains(holding.stock, self.prices) for holding in accounts.holdings]
        pool = [("forgotten-gain", term) for gain in gains for _, term in tree.signed_terms(gain)]
        expressions = [cell.expr for matrix in accounts.matrices for cell in matrix.cells.values()]
        expressions += [equation.residual for equation in self.specification.equations]
        pool += [
            ("missing-term", t) for e in expressions if self.worth_reading(e) for _, t in pricing.terms(e)
        ]
        first = {to_text(term): (kind, term) for kind, term in reversed(pool)}
        found = [first[text] for text in dict.fromkeys(to_text(term) for _, term in pool)]
        return [(kind, term) for kind, term in found if self.value(term) in self.gaps][:6]

    def row_mends(self, matrix: Matrix) -> Iterator[tuple[int, Mend]]:
        flagged = Counter(row for name, row, _ in self.flagged if name == matrix.name)
        for row, heading in enumerate(matrix.rows):
            entries = matrix.row_entries(row)
            fails = (matrix.name, heading.label, None) in self.failing_labels
            leaking = len(entries) > 1 and any(
                2 * self.value(c.expr) % PRIME in self.gaps for c in entries.values()
            )
            if len(entries) > 1 and (flagged[row] > 1 or heading.net_worth or leaking):
                edits = {
                    (matrix.name, row, column): tree.negative(cell.expr) for column, cell in entries.items()
                }
                if heading.net_worth and row in matrix.row_totals:
                    edits[matrix.name, row, TOTAL] = tree.negative(matrix.row_totals[row].expr)
                first = next(iter(entries.values()))
                advice = (
                    "This row carries minus net worth: reverse them."
                    if heading.net_worth
                    else "Reverse them."
                )
                doubled = tree.total([(1, first.expr), (1, first.expr)])
                reason = f"the signs of the whole {heading.label} row look reversed"
                yield (
                    (EXACT if flagged[row] else SCALED),
                    Mend("reversed-sign", reason, doubled, whole(first.source), advice, edits),
                )
            if entries and (fails or flagged[row]):
                yield from self.counter_entries(matrix, row)

    def counter_entries(self, matrix: Matrix, row: int) -> Iterator[tuple[int, Mend]]:
        entries = matrix.row_entries(row)
        total = [(-1, matrix.row_totals[row].expr)] if row in matrix.row_totals else []
        rest = tree.total([*((1, cell.expr) for cell in entries.values()), *total])
        gap = self.value(rest)
        options = [
            _signed(sign, term)
            for _, term in self.missing_terms
            for sign in (1, -1)
            if (sign * self.value(term) + gap) % PRIME == 0
        ]
        options += self.namesakes(rest) if len(entries) == 1 else []
        origin = whole(next(iter(entries.values())).source)
        for option in dict.fromkeys([*options, tree.negative(rest)]):
            for column, heading in enumerate(matrix.columns):
                place = (matrix.name, row, column)
                if (row, column) not in matrix.cells:
                    advice = f"Enter {to_text(option, signed=True)} under {heading.label}."
                    mend = Mend(
                        "missing-entry",
                        "a counter-entry looks missing",
                        rest,
                        origin,
                        advice,
                        {place: option},
                    )
                    suspected = (
                        place in self.flagged or (matrix.name, None, heading.label) in self.failing_labels
                    )
                    yield (EXACT if suspected else SCALED), mend

    def namesakes(self, entry: Expr) -> list[Expr]:
        """The other side of a lone entry, under a name that no matrix uses: ``+Cs`` for ``-Cd``."""
        cells = (cell for matrix in self.matrices.values() for cell in matrix.cells.values())
        unused = set(self.deduction.problem.unknowns).union(self.specification.exogenous)
        unused -= {name for cell in cells for name in tree.names(cell.expr)}
        return [
            _with_name(tree.negative(entry), node, Name(other, node.lag))
            for node in tree.walk(entry)
            if isinstance(node, Name)
            for other in sorted(unused)
            if len(other) > 1 and other[:-1] == node.name[:-1]
        ]

    def equation_mends(self, position: int, equation: Equation) -> Iterator[tuple[int, Mend]]:
        typed = self.value(equation.residual)
        involved = any(statement.condition.equation is equation for statement in self.involved)

        def mend(kind: str, reason: str, origin: Origin | None, new: Equation) -> tuple[int, Mend]:
            leftover = tree.total([(1, equation.residual), (-1, new.residual)])
            made = Mend(kind, reason, leftover, origin or whole(equation.source), equation=(position, new))
            return self.promise(self.value(new.residual) - typed, UNRELATED), made

        for side in ("right", "left") if not isinstance(equation.left, Name) else ("right",):
            expr = getattr(equation, side)
            for slip in (*slips(expr, self.prices), *self.wrong_variables(expr)):
                yield mend(slip.kind, slip.reason, slip.origin, replace(equation, **{side: slip.meant}))
        for kind, term in self.missing_terms if involved else ():
            what = "the capital gain" if kind == "forgotten-gain" else "the term"
            for sign in (1, -1):
                new = replace(equation, right=tree.total([(1, equation.right), (sign, term)]))
                promise, made = mend(
                    kind, f"{what} {to_text(_signed(sign, term), signed=True)} looks forgotten", None, new
                )
                # The equation that carries a stock forward is the one that should have the gain.
                carried = isinstance(equation.left, Name) and (equation.left.name, 1) in tree.symbols(
                    equation.right
                )
                yield max(promise, EXACT if carried else SCALED), made

    def new_rows(self) -> Iterator[tuple[int, Mend]]:
        flows = self.specification.transactions
        if flows is None:
            return
        involved = {
            s.identity.column for s in self.involved if s.identity and s.identity.matrix == "transactions"
        }
        capital = set(capital_accounts(flows).values())
        failing = [
            n for n, c in enumerate(flows.columns) if ("transactions", None, c.label) in self.failing_labels
        ]
        payers = failing or [n for n, column in enumerate(flows.columns) if column.label in involved]
        others = [
            n
            for n, column in enumerate(flows.columns)
            if n in payers or column.account != "capital" or n not in capital
        ]
        for _, term in [pair for pair in self.missing_terms if pair[0] == "missing-term"][:2]:
            for first in payers[:4]:
                gap = self.value(tree.total((1, cell.expr) for cell in flows.column_entries(first).values()))
                signs = [sign for sign in (1, -1) if (gap + sign * self.value(term)) % PRIME == 0] or [1, -1]
                for second, sign in ((n, sign) for n in others[:12] if n != first for sign in signs):
                    edits = {
                        ("transactions", len(flows.rows), first): _signed(sign, term),
                        ("transactions", len(flows.rows), second): _signed(-sign, term),
                    }
                    under = (
                        f"{to_text(e, signed=True)} under {flows.columns[p[2]].label}"
                        for p, e in edits.items()
                    )
                    mend = Mend(
                        "missing-row",
                        "a row looks missing",
                        term,
                        None,
                        f"Add one, with {' and '.join(under)}.",
                        edits,
                    )
                    yield (EXACT if second in failing else SCALED), mend


def _with_name(expr: Expr, old: Name, new: Name) -> Expr:
    return tree.substitute(expr, lambda name: new if name is old else name)
