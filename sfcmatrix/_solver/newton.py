"""Newton's method on a torn block, for one run and for many at once.

It is the quick way, and gives up at the first sign of trouble; `whole` then takes over. The two versions
follow the same rules, and a run's result in a batch never depends on the other runs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import mul
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgesv

from sfcmatrix._solver.block_code import Function, torn_factory
from sfcmatrix._solver.blocks import Block
from sfcmatrix._solver.code import UNDEFINED
from sfcmatrix._solver.warm_start import SEEDS, WarmStart

TINY = 1e-300
"""Added to sizes, so that 0 = 0 holds and no division by a size can fail."""
CANCELLED = 1e-14
"""A step that leaves less than this share of a value has made it zero."""
_ROUNDING = 4e-15
_MOST_STEPS = 20
_ILL_CONDITIONED = 1e10
_NEAR = 1e-6
"""Within this relative residual, a rise is rounding and not a step astray."""


def converged(error: Any, error_before: Any) -> Any:
    """Whether a relative residual is rounding: either plainly, or since a step from close by left it."""
    return (error <= _ROUNDING) | ((error <= 1e-11) & (error_before <= 1e-8))


class TornBlock:
    """Solves a block on floats."""

    def __init__(self, block: Block) -> None:
        self._factory = torn_factory(block, arrays=False)
        self._warm = WarmStart(block, arrays=False)
        self._linear, self._smooth = block.linear, block.smooth
        self._size = len(block.torn)
        self._identity = np.eye(self._size, order="F")

    def solve(self, last: list[float], known: Sequence[float]) -> list[float] | None:
        """Every unknown, from its value last period; None if this method fails."""
        try:
            functions = self._factory(known)
            if self._linear and self._size == 1 and (found := _closed_form(*functions)):
                return found
        except UNDEFINED:
            return None
        if self._linear:
            # From zero the result is exact at any scale, and the same whatever came before.
            return self._iterate([0.0] * self._size, False, *functions)
        found = self._iterate(last[-self._size :], self._smooth, *functions)
        if found is None and 0.0 in last:
            for seed in SEEDS:
                found = found or self._iterate(
                    self._warm(last, known, seed)[-self._size :], False, *functions
                )
        return found

    def _iterate(
        self, x: list[float], strict: bool, values: Function, slopes: Function, spreads: Function
    ) -> list[float] | None:
        inverse: list[list[float]] = []
        before, residuals_before = math.inf, None
        try:
            for _ in range(_MOST_STEPS):
                unknowns, residuals, sizes = values(x)
                error = _relative(residuals, sizes)
                done = converged(error, before)
                # Last step's slopes will do if they cut this error down to rounding.
                if (
                    not inverse
                    or not self._smooth
                    or not (done or self._linear or error * before <= _ROUNDING)
                ):
                    inverse = self._inverse(slopes(unknowns))
                if done:
                    return (
                        unknowns if self._condition(inverse, spreads(unknowns)) < _ILL_CONDITIONED else None
                    )
                # A step that makes things worse may be on its way to another root.
                if strict and residuals_before and error > max(_NEAR, _relative(residuals_before, sizes)):
                    return None
                before, residuals_before = error, residuals
                moved = [value - sum(map(mul, row, residuals)) for value, row in zip(x, inverse, strict=True)]
                x = [
                    0.0 if abs(new) < CANCELLED * abs(old) else new for new, old in zip(moved, x, strict=True)
                ]
        except UNDEFINED:
            pass
        return None

    def _inverse(self, slopes: list[float]) -> list[list[float]]:
        if self._size == 1:
            return [[1 / slopes[0]]]
        _, _, inverse, singular = dgesv(np.array(slopes).reshape(self._size, -1), self._identity)
        if singular:
            raise ZeroDivisionError
        rows: list[list[float]] = inverse.tolist()
        return rows

    def _condition(self, inverse: list[list[float]], spreads: list[float]) -> float:
        """The condition number of the determinant, which no change of units alters."""
        size = self._size
        return float(sum([sum(map(mul, map(abs, row), spreads[at::size])) for at, row in enumerate(inverse)]))


def _closed_form(values: Function, slopes: Function, spreads: Function) -> list[float] | None:
    """The commonest block, linear with one tear, in a third of the time that the general loop takes."""
    unknowns, (residual,), _ = values((0.0,))
    (slope,), (spread,) = slopes(unknowns), spreads(unknowns)
    found, (residual,), (size,) = values((0.0 - residual / slope,))
    return found if abs(residual) <= _ROUNDING * size and spread < _ILL_CONDITIONED * abs(slope) else None


def _relative(residuals: list[float], sizes: list[float]) -> float:
    return sum([abs(residual) / (size + TINY) for residual, size in zip(residuals, sizes, strict=True)])


class TornBatch:
    """Solves a block on arrays with an element a run. A run that fails gets NaN."""

    def __init__(self, block: Block) -> None:
        self._factory = torn_factory(block, arrays=True)
        self._warm, self._size = WarmStart(block, arrays=True), len(block.torn)
        self._linear, self._smooth = block.linear, block.smooth

    def solve(self, last: list[Any], known: Sequence[Any]) -> list[Any]:
        functions, shape = self._factory(known), last[-1].shape
        x = np.zeros((self._size, *shape)) if self._linear else np.array(last[-self._size :])
        unknowns, solved = self._iterate(x, self._smooth and not self._linear, *functions)
        if solved.all():
            return unknowns
        cold = (_stacked(last, shape) == 0).any(axis=0)
        for seed in () if self._linear else SEEDS:
            if (cold & ~solved).any():
                x = _stacked(self._warm(last, known, seed)[-self._size :], shape)
                again, found = self._iterate(x, False, *functions)
                found &= cold & ~solved
                unknowns = [np.where(found, new, old) for new, old in zip(again, unknowns, strict=True)]
                solved |= found
        return [np.where(solved, value, np.nan) for value in unknowns]

    def _iterate(
        self, x: Any, strict: bool, values: Function, slopes: Function, spreads: Function
    ) -> tuple[list[Any], Any]:
        size, runs = x.shape
        active, solved = np.ones(runs, bool), np.zeros(runs, bool)
        before: Any = np.inf
        inverse: Any = None
        gaps_before: Any = None
        for _ in range(_MOST_STEPS):
            unknowns, residuals, sizes = values(x)
            gaps, sizes = [abs(residual) for residual in residuals], [each + TINY for each in sizes]
            error = _summed(gaps, sizes)
            solved |= active & converged(error, before)
            stale = np.True_ if inverse is None or not self._smooth else np.False_
            active &= ~solved & np.isfinite(error)
            if gaps_before is not None and active.any():
                if strict:
                    active &= error <= np.maximum(_NEAR, _summed(gaps_before, sizes))
                stale = stale if self._linear else stale | (active & (error * before > _ROUNDING))
            if stale.any():
                fresh = _inverses(_stacked(slopes(unknowns), (runs,)).reshape(size, size, runs))
                inverse = fresh if stale.all() else np.where(stale, fresh, inverse)
            if not active.any():
                break
            before, gaps_before = error, gaps
            moved = x - sum(inverse[:, at] * residual for at, residual in enumerate(residuals))
            moved[abs(moved) < CANCELLED * abs(x)] = 0.0
            x = moved if active.all() else np.where(active, moved, x)
        weights = abs(inverse).transpose(1, 0, 2).reshape(-1, runs)
        return unknowns, solved & (sum(map(mul, weights, spreads(unknowns))) < _ILL_CONDITIONED)


def _summed(gaps: list[Any], sizes: list[Any]) -> Any:
    first, *rest = (gap / size for gap, size in zip(gaps, sizes, strict=True))
    return sum(rest, first)


def _stacked(values: Sequence[Any], shape: tuple[int, ...]) -> Any:
    stack = np.empty((len(values), *shape))
    for at, value in enumerate(values):
        stack[at] = value
    return stack


def _inverses(matrices: Any) -> Any:
    """The inverse for each run along the last axis; not finite where there is none.

    Gauss-Jordan with partial pivoting. LAPACK would round differently on workers with fewer threads.
    """
    size, _, runs = matrices.shape
    if size == 1:
        return 1 / matrices
    rows = np.concatenate([matrices, np.broadcast_to(np.eye(size)[:, :, None], matrices.shape)], axis=1)
    for at in range(size):
        best = at + abs(rows[at:, at]).argmax(axis=0)
        rest, each = rows[:, at:], np.arange(runs)
        pivot = rest[best, :, each].T.copy()
        rest[best, :, each] = rest[at].T.copy()
        pivot /= pivot[0].copy()
        for row in rest:
            row -= row[0] * pivot
        rest[at] = pivot
    return rows[:, size:]
