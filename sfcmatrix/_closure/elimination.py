"""Exact proofs, by Gaussian elimination on polynomials.

Each equation in turn is rewritten by the rules so far. If nothing is left, it follows from the equations
before it. Otherwise it is solved for one of its atoms, and that becomes a rule. Any atom will do, a
parameter or a lag too: the aim is to decide what follows from what, not to solve the model.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

from sfcmatrix._expressions.polynomial import (
    Coefficient,
    Monomial,
    Polynomial,
    TooLarge,
    add_term,
    atoms,
    content,
    divided,
    multiply,
    power,
    times,
)

Factors = frozenset[frozenset[tuple[Monomial, Coefficient]]]
"""Polynomials, each as its items, that a proof takes not to be zero."""


@dataclass(frozen=True, slots=True)
class Rule:
    """``pivot = top / bottom``; ``bottom`` is None for 1."""

    source: int
    pivot: int
    top: Polynomial
    bottom: Polynomial | None
    nonzero: Factors


def factors_of(monomial: Monomial) -> Factors:
    return frozenset(frozenset([(((atom, 1),), 1)]) for atom, exponent in monomial if exponent > 0)


def primitive(polynomial: Polynomial, unknowns: Set[int]) -> tuple[Polynomial, Monomial]:
    """An equation without denominators or common factors, and what it was divided by.

    A common factor stays if it holds the only unknown: ``(1 - a) * x = 0`` is about ``x``, not about ``a``.
    """
    common = content(polynomial)
    if not common:
        return polynomial, common
    stripped = divided(polynomial, common)
    if unknowns.isdisjoint(atoms(stripped)):
        common = tuple(
            [(atom, exponent) for atom, exponent in common if exponent < 0 or atom not in unknowns]
        )
        stripped = divided(polynomial, common)
    return stripped, common


@dataclass(frozen=True, slots=True)
class Line:
    """One equation to eliminate."""

    polynomial: Polynomial
    nonzero: Factors = frozenset()
    """What it was divided by before it came here."""
    goal: bool = False
    """It is only tested, never assumed."""
    behaviour: bool = False
    """It is an equation with parameters or functions, which proofs seldom need."""
    doubted: Set[int] | None = None
    """If given, the line is not assumed where it only makes a variable zero, or only ties these atoms."""


def eliminate(lines: Sequence[Line], unknowns: Set[int], constants: Set[int]) -> Elimination:
    """With the behaviour if that is quick; a large block of it would take for ever."""
    try:
        return Elimination(lines, unknowns, constants, with_behaviour=True)
    except TooLarge:
        return Elimination(lines, unknowns, constants, with_behaviour=False)


class Elimination:
    """Eliminates lines in order, and the goals last. Lines are known by their positions.

    No rule is made for one of the ``constants``: from "the shares added up last period" it would conclude
    that they always do.
    """

    def __init__(
        self, lines: Sequence[Line], unknowns: Set[int], constants: Set[int], with_behaviour: bool
    ) -> None:
        self.rules: list[Rule] = []
        self.proved: dict[int, Factors] = {}
        """The lines that follow from earlier ones, with what the proof takes not to be zero."""
        self.leftovers: dict[int, Polynomial] = {}
        """What remains of each goal that is not proved."""
        self.vanishing: set[int] = set()
        """The doubted lines that were not assumed."""
        self._unknowns, self._constants = unknowns, constants
        self._rule_for: dict[int, int] = {}
        kept = (p for p, line in enumerate(lines) if with_behaviour or line.goal or not line.behaviour)
        used = {position: atoms(lines[position].polynomial) for position in kept}
        aside = _set_aside(used, {position for position in used if lines[position].goal})
        self.aside = [(lines[position].polynomial, atom) for position, atom in aside.items()]
        """The equations that no proof can use, each with an atom that no later one has."""
        core = [position for position in used if position not in aside]
        self._pending = Counter(atom for position in core for atom in used[position])
        # Accounting proofs handle each term a few times. One that needs far more has strayed into behaviour.
        size = sum(len(lines[position].polynomial) for position in core)
        self._budget, self._spent = 1000 + 4 * size, 0
        for position in sorted(core, key=lambda position: lines[position].goal):
            line = lines[position]
            self._pending.subtract(used[position])
            try:
                self._take(position, line, *self._rewrite(line.polynomial))
            except TooLarge:
                if with_behaviour and not line.behaviour:
                    raise
                if line.goal:
                    self.leftovers[position] = line.polynomial
            if with_behaviour and self._spent > 3000 + 6 * size:
                raise TooLarge

    def _take(self, position: int, line: Line, rest: Polynomial, nonzero: Factors) -> None:
        if not rest:
            self.proved[position] = nonzero
        elif line.goal:
            self.leftovers[position] = rest
        elif line.doubted is not None and _degenerate(rest, self._unknowns, line.doubted):
            self.vanishing.add(position)
        else:
            self._add_rule(position, rest, nonzero | line.nonzero)

    def _rewrite(self, polynomial: Polynomial) -> tuple[Polynomial, Factors]:
        # A rule never brings back the pivot of an earlier one, so each is needed once, in order. Terms wait
        # under their earliest rule, which keeps a column of thousands of terms linear in time.
        done = len(self.rules)
        waiting: dict[int, Polynomial] = {}
        queue: list[int] = []
        rule_for = self._rule_for

        def file(terms: Polynomial) -> None:
            for monomial, coefficient in terms.items():
                first = min([rule_for.get(atom, done) for atom, _ in monomial], default=done)
                if first not in waiting:
                    waiting[first] = {}
                    heapq.heappush(queue, first)
                add_term(waiting[first], monomial, coefficient)

        file(polynomial)
        nonzero: set[frozenset[tuple[Monomial, Coefficient]]] = set()
        budget = self._spent + self._budget

        def spend(first: Polynomial, second: Polynomial) -> Polynomial:
            if self._spent + len(first) * len(second) > budget:
                raise TooLarge
            self._spent += len(first) * len(second)
            return multiply(first, second)

        def raised(terms: Polynomial, base: Polynomial, exponent: int) -> Polynomial:
            for _ in range(abs(exponent)):
                terms = spend(terms, base if exponent > 0 else power(base, -1))
            return terms

        while queue and queue[0] != done:
            rule = self.rules[queue[0]]
            terms = waiting.pop(heapq.heappop(queue))
            if not terms:
                continue
            nonzero |= rule.nonzero
            exponents = by_exponent(terms, rule.pivot)
            if rule.bottom is not None or (min(exponents) < 0 and len(rule.top) != 1):
                # The rule divides by a sum, so the whole polynomial is multiplied through.
                exponents[0] = {monomial: c for part in waiting.values() for monomial, c in part.items()}
                waiting.clear()
                queue.clear()
                low, high = min(exponents), max(exponents)
                if low < 0 and not rule.top:
                    raise TooLarge  # a division by what is known to be zero proves nothing
                if low < 0:
                    nonzero.add(frozenset(rule.top.items()))
                bottom = rule.bottom or {(): 1}
                parts = [
                    raised(raised(part, rule.top, exponent - low), bottom, high - exponent)
                    for exponent, part in exponents.items()
                ]
            else:
                parts = [raised(part, rule.top, exponent) for exponent, part in exponents.items()]
            for part in parts:
                file(part)
        return waiting.get(done, {}), frozenset(nonzero)

    def _add_rule(self, source: int, polynomial: Polynomial, nonzero: Factors) -> None:
        polynomial, common = primitive(polynomial, self._unknowns)
        terms_with: dict[int, list[Monomial]] = defaultdict(list)
        barred = set()
        for monomial in polynomial:
            for atom, exponent in monomial:
                terms_with[atom].append(monomial)
                if exponent != 1 or atom in self._constants:
                    barred.add(atom)

        def cost(atom: int) -> tuple[int, int, bool]:
            # A bare term needs no assumption, and an atom that few equations use keeps the rest short.
            found = terms_with[atom]
            kind = 2 if len(found) > 1 else int(len(found[0]) > 1)
            return kind, self._pending[atom], atom not in self._unknowns

        # An unknown that is a factor of every term is zero.
        factors = [atom for atom, _ in content(polynomial)]
        pivot = min((atom for atom in factors or terms_with if atom not in barred), key=cost, default=None)
        if pivot is None:
            return
        parts = by_exponent(polynomial, pivot)
        slope, top = parts[1], {monomial: -c for monomial, c in parts.get(0, {}).items()}
        nonzero |= factors_of(common)
        if len(slope) == 1:
            rule = Rule(source, pivot, multiply(top, power(slope, -1)), None, nonzero | factors_of(*slope))
        else:
            rule = Rule(source, pivot, top, slope if top else None, nonzero | {frozenset(slope.items())})
        inherited = self._pending[pivot]
        for atom in terms_with:
            self._pending[atom] += inherited
        self._rule_for[pivot] = len(self.rules)
        self.rules.append(rule)


def _degenerate(rest: Polynomial, unknowns: Set[int], prices: Set[int]) -> bool:
    """As ``0.04 * T = 0``, or ``(xr - 1) * C = 0``: a slip, and seldom a way to find ``T`` or ``xr``."""
    return bool(content(primitive(rest, unknowns)[0])) or atoms(divided(rest, content(rest))) <= prices


def by_exponent(polynomial: Polynomial, atom: int) -> dict[int, Polynomial]:
    """The polynomial's coefficients as a polynomial in one atom."""
    parts: dict[int, Polynomial] = {}
    for monomial, coefficient in polynomial.items():
        exponent = dict(monomial).get(atom, 0)
        rest = times(monomial, ((atom, -exponent),)) if exponent else monomial
        parts.setdefault(exponent, {})[rest] = coefficient
    return parts


def _set_aside(used: Mapping[int, set[int]], goals: Set[int]) -> dict[int, int]:
    """The equations that cannot take part in a proof, each with the atom that rules it out.

    An atom that only one equation uses can never cancel, so that equation is set aside, and so on. That
    removes the behaviour, whose parameters are its own, and leaves the accounting.
    """
    users: dict[int, set[int]] = defaultdict(set)
    for position, found in used.items():
        for atom in found:
            users[atom].add(position)
    aside = {}
    lonely = [atom for atom, positions in users.items() if len(positions) == 1]
    while lonely:
        own = lonely.pop()
        for position in users[own] - goals:
            aside[position] = own
            for atom in used[position]:
                users[atom].discard(position)
                if len(users[atom]) == 1:
                    lonely.append(atom)
    return aside
