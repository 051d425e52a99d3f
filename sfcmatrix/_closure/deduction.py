"""Deciding which statements to impose, and proving the others by induction over periods."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sfcmatrix._closure.elimination import Line, eliminate, factors_of, primitive
from sfcmatrix._closure.gradients import PRIME, Point, Span
from sfcmatrix._closure.statements import NET_WORTH_ROW, Statement
from sfcmatrix._expressions import tree
from sfcmatrix._expressions.polynomial import Algebra, Polynomial, atoms, content, divided, plus
from sfcmatrix._expressions.tree import Expr, Name

_LARGEST_RANK_TEST = 400  # past it, statements are only matched, and a singular block is the solver's to find


@dataclass(frozen=True)
class Premise:
    """What a proof may use: a statement in this period, or one that held ``lag`` periods ago."""

    statement: int
    residual: Expr
    lag: int = 0
    integrated: bool = False
    """The level of a statement made in changes: ``a = b`` for ``d(a) = d(b)``."""


@dataclass(frozen=True)
class Problem:
    statements: tuple[Statement, ...]
    unknowns: tuple[str, ...]
    parameters: frozenset[str]
    prices: frozenset[str]
    columns_balance: bool
    """Whether a balance sheet with a net-worth row states the levels of the stocks."""


class Deduction:
    """The closure of a problem, with names in ``constant`` held still and those in ``values`` put in.

    Statements are known by their positions. ``imposed``, if given, is a choice already made.
    """

    def __init__(
        self,
        problem: Problem,
        constant: Collection[str] = (),
        values: Mapping[str, float] | None = None,
        imposed: Sequence[int] | None = None,
    ) -> None:
        self.problem, self.constant, self.values = problem, constant, values
        statements = problem.statements
        self.algebra = algebra = Algebra(constant, values)
        self.unknowns = {algebra.variable(name): name for name in problem.unknowns}
        self.polynomials = [algebra.expand(statement.residual) for statement in statements]
        self._moving = self._moving_atoms()
        self.forms = [primitive(polynomial, self._moving)[0] for polynomial in self.polynomials]
        """The polynomials without common factors."""
        self._past = [
            (premise, algebra.expand(premise.residual, premise.lag)) for premise in self._hypotheses()
        ]
        everything = set(range(len(statements)))
        if imposed is None:
            checked = {position for position in everything if statements[position].only_checked}
            self._eliminate(checked, doubting=True)
            doubtful = {position - self._offset for position in self._elimination.vanishing}
            open_ = sorted(everything - checked - self.proved.keys(), key=lambda p: (p in doubtful, p))
            self.imposed = sorted(self._independent(open_))
            if len(self.imposed) == len(open_) and not doubtful:
                return
        else:
            self.imposed = list(imposed)
        self._eliminate(everything - set(self.imposed))

    @property
    def unproved(self) -> list[int]:
        return sorted(self.leftovers)

    @property
    def closes(self) -> bool:
        return not self.leftovers and len(self.imposed) == len(self.unknowns)

    def _moving_atoms(self) -> set[int]:
        return {
            atom for atom, inside in enumerate(self.algebra.inside) if not inside.isdisjoint(self.unknowns)
        }

    def _constants(self) -> set[int]:
        still = {self.algebra.variable(name) for name in self.constant}
        return {atom for atom, inside in enumerate(self.algebra.inside) if inside <= still}

    def _hypotheses(self) -> list[Premise]:
        """Statements about levels, as they stood in each earlier period that the accounts reach."""
        statements, algebra = self.problem.statements, self.algebra
        depth, levels = 1, []
        for position, statement in enumerate(statements):
            lags = {name.lag for name in algebra.names(self.polynomials[position])}
            if statement.identity:
                depth = max(depth, max(lags, default=0))
            if lags == {0}:
                # The opening balance sheet is verified, so proofs lean on it before anything else.
                identity, rank = statement.identity, 3
                if identity and identity.matrix == "balance_sheet":
                    rank = 2 if statement.tier == NET_WORTH_ROW else int(identity.kind != "row")
                levels.append((rank, position, statement.residual, False))
            elif statement.identity is None or not self.problem.columns_balance:
                if level := self._level(self.forms[position]):
                    levels.append((4, position, level, True))
        levels.sort(key=lambda level: level[:2])
        reached = {name.lag for polynomial in self.polynomials for name in algebra.names(polynomial)} | {1}
        lags = {lag for lag in reached if 0 < lag <= depth}
        return [Premise(p, residual, lag, flag) for _, p, residual, flag in levels for lag in sorted(lags)]

    def _level(self, polynomial: Polynomial) -> Expr | None:
        """``F``, if the polynomial is ``F - F(-1)``."""
        now = {
            m: c for m, c in polynomial.items() if not any(name.lag for name in self.algebra.names({m: c}))
        }
        if len(now) < 2 or 2 * len(now) != len(polynomial):
            return None
        level = self.algebra.tree(now)
        return level if plus(now, self.algebra.expand(level, 1), -1) == polynomial else None

    @cached_property
    def _behavioural(self) -> set[int]:
        trees, parameters = self.algebra.trees, self.problem.parameters
        special = {n for n, atom in enumerate(trees) if not isinstance(atom, Name) or atom.name in parameters}
        typed = (p for p, statement in enumerate(self.problem.statements) if statement.identity is None)
        return {position for position in typed if not special.isdisjoint(atoms(self.polynomials[position]))}

    def _lines(self, left_out: set[int], doubting: bool = False) -> list[Line]:
        """Axioms, then hypotheses, then statements."""
        named = enumerate(self.algebra.trees)
        prices = {atom for atom, name in named if isinstance(name, Name) and name.name in self.problem.prices}
        lines = [Line(axiom, behaviour=True) for axiom in self.algebra.axioms]
        for premise, polynomial in self._past:
            common = content(polynomial) if len(polynomial) > 1 else ()
            behaviour = premise.statement in self._behavioural
            lines.append(Line(divided(polynomial, common), factors_of(common), behaviour=behaviour))
        for position, statement in enumerate(self.problem.statements):
            polynomial, form = self.polynomials[position], self.forms[position]
            if position in left_out:
                lines.append(Line(polynomial, goal=True, behaviour=position in self._behavioural))
            elif statement.identity:
                lines.append(Line(form, doubted=prices if doubting else None))
            else:
                # An identity is imposed without its common factor, but an equation is solved as typed.
                common = primitive(polynomial, self._moving)[1] if form is not polynomial else ()
                lines.append(Line(form, factors_of(common), behaviour=position in self._behavioural))
        return lines

    def _eliminate(self, left_out: set[int], doubting: bool = False) -> None:
        self._axioms = len(self.algebra.axioms)
        self._offset = offset = self._axioms + len(self._past)
        self._elimination = eliminate(self._lines(left_out, doubting), self._moving, self._constants())
        self.proved = {p - offset: nonzero for p, nonzero in self._elimination.proved.items() if p >= offset}
        self.leftovers = {p - offset: rest for p, rest in self._elimination.leftovers.items()}

    def remainders(self, expressions: Sequence[Expr]) -> list[Expr]:
        """What is left of each expression once the imposed statements are used: zero if they prove it so."""
        questions = [Line(self.algebra.expand(expr), goal=True) for expr in expressions]
        lines = self._lines(set(range(len(self.problem.statements))) - set(self.imposed))
        leftovers = eliminate([*lines, *questions], self._moving, self._constants()).leftovers
        return [self.algebra.tree(leftovers.get(len(lines) + place, {})) for place in range(len(questions))]

    def solvable(self, position: int) -> set[int]:
        """The unknowns that a statement could be solved for."""
        sloped = self.algebra.sloped
        return {
            inner for atom in atoms(self.forms[position]) for inner in sloped[atom] if inner in self.unknowns
        }

    def _independent(self, candidates: list[int]) -> list[int]:
        """The earliest candidates whose slopes in the unknowns are independent."""
        if len(candidates) > _LARGEST_RANK_TEST:
            return self._matchable(candidates)
        point, span = Point(self.algebra, self._elimination, behaviour=False), Span()
        slopes = {
            position: point.slopes(self.forms[position], self.unknowns.keys()) for position in candidates
        }
        pending = Counter(atom for vector in slopes.values() for atom in vector)
        kept = []
        for position, vector in slopes.items():
            pending.subtract(vector.keys())
            if span.add(position, vector, pending.__getitem__):
                kept.append(position)
        return kept

    def _matchable(self, candidates: list[int]) -> list[int]:
        """The earliest candidates that can each be given an unknown of their own."""
        graph = self.incidence(candidates)
        matched = csgraph.maximum_bipartite_matching(graph, perm_type="column") >= 0
        if not matched.all():
            graph.data = np.repeat(np.arange(1.0, len(candidates) + 1), np.diff(graph.indptr))
            reachable = csgraph.maximum_bipartite_matching(graph, perm_type="row") >= 0
            return [
                candidates[row] for row in csgraph.min_weight_full_bipartite_matching(graph[:, reachable])[0]
            ]
        return candidates

    def incidence(self, positions: Sequence[int]) -> sparse.csr_matrix:
        """Statements by unknowns. The lower an entry, the more natural it is to solve for that unknown."""
        columns = {atom: column for column, atom in enumerate(self.unknowns)}
        entries = []
        for row, position in enumerate(positions):
            statement, form = self.problem.statements[position], self.forms[position]
            left = statement.condition.equation.left
            wanted = tree.names(left)[:1] if statement.identity is None else []
            for atom in self.solvable(position):
                named = [self.unknowns[atom]] == wanted
                weight = (1 if isinstance(left, Name) else 8) if named else 16 if ((atom, 1),) in form else 17
                entries.append((weight, row, columns[atom]))
        weights, rows, places = np.array(entries, dtype=np.int32).reshape(-1, 3).T
        return sparse.csr_matrix(
            (weights.astype(float), (rows, places)), shape=(len(positions), len(columns))
        )

    @cached_property
    def solves_for(self) -> dict[int, str]:
        """The unknown that each imposed statement is matched to."""
        if not self.imposed:
            return {}
        rows, columns = csgraph.min_weight_full_bipartite_matching(self.incidence(self.imposed))
        return {
            self.imposed[row]: self.problem.unknowns[column]
            for row, column in zip(rows, columns, strict=True)
        }

    @cached_property
    def undetermined(self) -> list[str]:
        """The unknowns that are left without an equation, and those that could as well be."""
        if len(self.imposed) == len(self.unknowns):
            return []
        users: dict[str, list[str]] = {}
        for position, name in self.solves_for.items():
            for atom in self.solvable(position):
                users.setdefault(self.unknowns[atom], []).append(name)
        matched = set(self.solves_for.values())
        found = [name for name in self.problem.unknowns if name not in matched]
        seen = set(found)
        for name in found:
            fresh = [user for user in users.get(name, ()) if user not in seen]
            seen.update(fresh)
            found.extend(fresh)
        return found

    @cached_property
    def point(self) -> Point:
        """A point at which the imposed statements hold."""
        return Point(self.algebra, self._elimination, behaviour=True)

    @cached_property
    def _gradients(self) -> Span:
        point, span = self.point, Span()
        known = [*self.algebra.axioms[: self._axioms], *(past for _, past in self._past), *self.polynomials]
        for rule in self._elimination.rules:
            span.add(rule.source, point.gradient(known[rule.source]), rule.pivot.__ne__)
        return span

    def combination(self, position: int) -> list[tuple[Premise, int]]:
        """The premises that a statement's proof combines, each with its multiplier's value at `point`."""
        found = []
        gradient = self.point.gradient(self.polynomials[position])
        for source, weight in self._gradients.combination(gradient).items():
            if source >= self._offset:
                statement = source - self._offset
                found.append((Premise(statement, self.problem.statements[statement].residual), weight))
            elif source >= self._axioms:
                found.append((self._past[source - self._axioms][0], weight))
        return found

    def derivation(self, position: int) -> list[tuple[Premise, int, Name | None]]:
        """The premises of a proof, each with a sign and any variable of the statement that multiplies it.

        The sign is 0 for a multiplier of any other shape.
        """
        own = self.algebra.names(self.polynomials[position])
        factors: dict[int, Name | None] = {
            self.point.values[self.algebra.variable(n.name, n.lag)]: n for n in own
        }
        factors[1] = None
        found = []
        for premise, weight in self.combination(position):
            sign = 1 if weight in factors else -1 if PRIME - weight in factors else 0
            found.append((premise, sign, factors.get(sign * weight % PRIME) if sign else None))
        return found
