"""Solving a block without tearing it: the way for large blocks, and the fall-back for all others.

A damped Newton's method on the sparse Jacobian goes first, since it stays near last period's root, and then
`scipy.optimize.root`, from several starts. Only the residual decides whether an answer is accepted.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from sfcmatrix._solver.block_code import Function, whole_factory
from sfcmatrix._solver.blocks import Block
from sfcmatrix._solver.code import UNDEFINED
from sfcmatrix._solver.newton import CANCELLED, TINY, converged
from sfcmatrix._solver.warm_start import SEEDS, WarmStart

METHODS = (
    *("hybr", "lm", "broyden1", "broyden2", "anderson"),
    *("linearmixing", "diagbroyden", "excitingmixing", "krylov", "df-sane"),
)
_MOST_STEPS = 60
_MOST_HALVINGS = 12
_LARGEST_DENSE = 500
_MOST_STALLS = 4
_SEARCH_EFFORT = 50
_SINGULAR = 1e12
_RESOLVED = 1e-13

Vector = NDArray[np.float64]


@dataclass
class Unsolved(Exception):
    """What the search saw, for the message."""

    singular: bool = False
    satisfied: bool = False
    closest: Vector | None = None
    errors: Vector = field(default_factory=lambda: np.array([np.inf]))
    """The relative residuals at the closest point."""
    undefined: Vector | None = None
    """The last point at which an equation had no value."""


class WholeBlock:
    def __init__(self, block: Block) -> None:
        self.factory = whole_factory(block)
        self.linear = block.linear
        self._warm = WarmStart(block, arrays=False)
        position = {name: at for at, name in enumerate(block.unknowns)}
        self.rows = np.array([at for at, row in enumerate(block.partials) for _ in row], dtype=int)
        self.columns = np.array([position[name] for row in block.partials for name in row], dtype=int)
        # Fixed, irregular weights: equal ones would cancel in a symmetric model.
        self.weights = np.random.default_rng(0).uniform(0.5, 1.5, len(self.rows) + len(position))

    def solve(self, start: list[float], known: Sequence[float], method: str | None) -> list[float]:
        """Every unknown, from last period's values. Raises `Unsolved`."""
        search = _Search(self, *self.factory(known))
        fallbacks = ("hybr", "lm") if len(start) <= _LARGEST_DENSE else ("krylov",)
        with np.errstate(all="ignore"):
            for attempt, x in enumerate(self._starts(np.array(start), known)):
                # Except on a small block scipy's searches are long, so they are made from few starts.
                others = fallbacks if not self.linear and attempt * len(start) <= _SEARCH_EFFORT else ()
                for way in dict.fromkeys([method, None, *others]) if search.evaluated(x) else ():
                    root = search.newton(search.by_scipy(x, way) if way else x)[0]
                    if root is not None and search.sound(root):
                        found: list[float] = root.tolist()
                        return found
        raise search.record

    def _starts(self, last: Vector, known: Sequence[float]) -> Iterator[Vector]:
        if self.linear:
            yield np.zeros_like(last)
            return
        if not last.all():
            yield from (np.array(self._warm(last.tolist(), known, seed)) for seed in SEEDS)
        yield last
        uneven = self.weights[: len(last)]
        sizes = dict.fromkeys([1.0, max(map(abs, known), default=1.0) or 1.0])
        if not last.all():
            yield from (np.where(last == 0, sign * size * uneven, last) for sign in (1, -1) for size in sizes)
        if last.any():
            yield from (factor * last for factor in (1 + (uneven - 1) / 10, 2, 0.5, -1))
        yield from (factor * size * uneven for factor in (1, 0.01, 100, -100) for size in sizes)
        if not last.all():
            # With nothing to go on, log(Y - T) is defined only where the unknowns differ in the right way.
            scattered = 10 ** np.random.default_rng(0).uniform(
                -1, 1, (_SEARCH_EFFORT // len(last), len(last))
            )
            yield from np.where(last == 0, [*sizes][-1] * scattered, last)


@dataclass
class _Search:
    """One period's search for a root."""

    block: WholeBlock
    values: Function
    slopes: Function
    spreads: Function
    record: Unsolved = field(default_factory=Unsolved)
    regular: bool = False
    """Whether the Jacobian could be inverted anywhere."""
    latest: tuple[Vector, tuple[Vector, Vector]] | None = None
    """The last point evaluated, with the result. No point is changed once it has been evaluated."""
    factored: tuple[Vector, Vector, Any] | None = None
    """The last point at which the Jacobian was wanted, its slopes and its solver."""

    def evaluated(self, x: Vector) -> tuple[Vector, Vector] | None:
        """The residuals and their sizes, or None where they are undefined."""
        if self.latest is not None and self.latest[0] is x:
            return self.latest[1]
        if not np.isfinite(x).all():
            return None
        try:
            residuals, sizes = map(np.array, self.values(x.tolist()))
            if np.isfinite(sizes).all():
                errors = abs(residuals) / (sizes + TINY)
                if errors.sum() < self.record.errors.sum():
                    self.record.closest, self.record.errors = x.copy(), errors
                self.latest = x, (residuals, sizes + TINY)
                return self.latest[1]
        except UNDEFINED:
            pass
        self.record.undefined = x.copy()
        return None

    def _entries(self, function: Function, x: Vector) -> Vector | None:
        try:
            entries = np.array(function(x.tolist()), dtype=float)
        except UNDEFINED:
            return None
        return entries if np.isfinite(entries).all() else None

    def _matrix(self, entries: Vector, size: int) -> Any:
        return csc_matrix((entries, (self.block.rows, self.block.columns)), shape=(size, size))

    def _solver(self, x: Vector) -> Any:
        """Solves with the Jacobian at x; None if that is undefined or exactly singular."""
        point, known, solve = self.factored or (None, None, None)
        slopes = known if point is x else self._entries(self.slopes, x)
        if slopes is None:
            return None
        if known is None or not np.array_equal(slopes, known):
            solve = self._factorised(slopes, x)
        self.factored = x, slopes, solve
        return solve

    def _factorised(self, slopes: Vector, x: Vector) -> Any:
        # Scaling each row by its terms makes the choice of pivots independent of units.
        scale = np.where(x == 0, abs(x).max() or 1.0, abs(x))
        sizes = np.bincount(self.block.rows, abs(slopes) * scale[self.block.columns], len(x))
        rows = 1 / np.where(sizes > TINY, sizes, 1.0)
        try:
            factors = splu(self._matrix(slopes * rows[self.block.rows], len(x)))
        except RuntimeError:
            return None
        return lambda right: factors.solve(right * rows)

    def newton(self, x: Vector) -> tuple[Vector | None, Vector]:
        """The root, if one is reached, and the last point."""
        state, before, stalls = self.evaluated(x), np.inf, 0
        for _ in range(_MOST_STEPS):
            if state is None:
                break
            error = float((abs(state[0]) / state[1]).max())
            # A residual that only creeps down may be following an asymptote, with no root at the end.
            if converged(error, np.inf if 0.01 * before < error < before else before):
                return x, x
            solve = self._solver(x)
            if solve is None or (not self.regular and self._singular(x)):
                self.record.singular = not self.regular and self._singular(x)
                break
            self.regular, self.record.singular = True, False
            step = -solve(state[0])
            # Beside large values, a zero comes out as noise that no further step makes exact.
            noise = (abs(step) > 0.1 * abs(x + step)) & (abs(x) < 1e-12 * abs(x).max())
            zeroed = self.evaluated(np.where(noise, 0.0, x)) if noise.any() else None
            if zeroed and converged((abs(zeroed[0]) / zeroed[1]).max(), 0.0):
                return np.where(noise, 0.0, x), x
            before = error
            x, state, nearer = self._damped(x, step, state, error)
            if (stalls := stalls + (not nearer)) > _MOST_STALLS:
                break
        return None, x

    def _damped(
        self, x: Vector, step: Vector, state: tuple[Vector, Vector], error: float
    ) -> tuple[Vector, tuple[Vector, Vector] | None, bool]:
        """The next point, its residuals and sizes, and whether they are any better."""
        longest = None
        for halvings in range(_MOST_HALVINGS):
            trial = x + step / 2**halvings
            trial[abs(trial) < CANCELLED * abs(x)] = 0.0
            if new := self.evaluated(trial):
                sizes = state[1] + new[1]
                # Half the gain that the slopes promise: with less, the step may have passed the nearest root.
                wanted = (1 - 0.5 / 2**halvings) * np.linalg.norm(state[0] / sizes)
                nearer = bool(np.linalg.norm(new[0] / sizes) < wanted)
                if nearer or self.block.linear or error < 1e-8:
                    return trial, new, nearer
                longest = longest or (trial, new, False)
        # Across a switch no step may help at once, yet the full one enters the next regime.
        return longest or (x, None, False)

    def by_scipy(self, x: Vector, method: str) -> Vector:
        """Where `scipy.optimize.root` gets to, in units that make every unknown and equation about 1."""
        from scipy.optimize import root

        state, solve = self.evaluated(x), self._solver(x)
        assert state is not None
        scale = np.fmax(abs(x), abs(solve(state[0])) if solve and not x.all() else 0.0)
        scale = np.where((scale > 0) & np.isfinite(scale), scale, abs(state[0]).max() or 1.0)
        spreads = self._entries(self.spreads, x)
        sizes = state[1] + (scale if spreads is None else self._matrix(spreads, len(x)) @ scale)

        def residuals(scaled: Vector) -> Vector:
            found = self.evaluated(scaled * scale)
            return np.full(len(x), 1e6) if found is None else found[0] / sizes

        def jacobian(scaled: Vector) -> Any:
            slopes = self._entries(self.slopes, scaled * scale)
            if slopes is None:
                return np.eye(len(x))
            return self._matrix(slopes, len(x)).toarray() * scale / sizes[:, None]

        limit = "maxfev" if method in ("hybr", "df-sane") else "maxiter"
        options = {"options": {limit: 30 if method == "krylov" else 200}, "tol": 1e-13}
        options |= {"jac": jacobian} if method in ("hybr", "lm") else {}
        try:
            with warnings.catch_warnings(action="ignore"):
                reached: Vector = root(residuals, x / scale, method=method, **options).x * scale
        except UNDEFINED:
            return x
        return reached

    def sound(self, root: Vector) -> bool:
        """Whether a root stands up to rounding. Raises `Unsolved` if it is one of a continuum."""
        state, solve = self.evaluated(root), self._solver(root)
        assert state is not None
        uneven = self.block.weights[: len(root)]
        if singular := self._singular(root):
            # A double root is singular too, but Newton's method comes back to it from nearby.
            nudge = 1e-3 * uneven * np.where(root == 0, abs(root).max() or 1.0, abs(root))
            self.regular = False
            if not (abs(self.newton(root + nudge)[1] - root) < 1e-3 * nudge).all() or self.block.linear:
                raise Unsolved(singular=True, satisfied=True, closest=root, errors=np.zeros(len(root)))
        if self.block.linear:
            return True
        # A divisor that differs from zero only by rounding, or by underflow, is zero.
        resolution = _RESOLVED * abs(solve(state[1] * uneven)) if solve and not singular else 0.0
        noise = (root != 0) & (abs(root) < resolution + TINY)
        return not noise.any() or self.evaluated(np.where(noise, 0.0, root)) is not None

    def _singular(self, x: Vector) -> bool:
        """Whether rounding in the terms of the slopes could make the Jacobian singular.

        The measure is the largest eigenvalue of inverse(J) times those terms, which units do not alter.
        """
        solve, spreads = self._solver(x), self._entries(self.spreads, x)
        if spreads is None or solve is None:
            return spreads is not None
        terms = self._matrix(spreads * self.block.weights[len(x) :], len(x))
        direction, growth = self.block.weights[: len(x)], np.inf
        for _ in range(4):
            direction = solve(terms @ direction)
            growth = abs(direction).max()
            direction = direction / growth
        return not growth < _SINGULAR
