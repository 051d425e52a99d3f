"""Keeping rounding from compounding in a long run.

The identity that Walras's law leaves out is off by rounding, and where that gap earns interest it grows
without limit, in a model that is perfectly sound. The cure is to go back to a period in which the gap was
still rounding, and move its values by as little onto the accounts. A true leak comes back all the same.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import lsqr

from sfcmatrix._closure.system import Condition, System
from sfcmatrix._expressions.derivative import gradient
from sfcmatrix._expressions.evaluate import evaluate, magnitude
from sfcmatrix._expressions.tree import symbols
from sfcmatrix._solver.checks import INHERITED, TOLERANCE, checks, gap_and_size
from sfcmatrix._solver.paths import Paths


def last_clean(failed: Sequence[Condition], paths: Paths, first: int, leak: int) -> int | None:
    """The last period, from ``first`` to the leak, in which these checks' gaps were only rounding."""
    clean = np.ones(leak, bool)
    for condition in failed:
        gap, size = gap_and_size(condition.equation.residual, paths, leak - 1)
        rounding = gap <= INHERITED * size
        # A run that continues another may inherit a gap that has grown already.
        rounding[first : first + 1] |= gap[first : first + 1] <= 2 * gap[first - 1]
        clean &= rounding
    periods = np.flatnonzero(clean[first:])
    return first + int(periods[-1]) if len(periods) else None


def settle(system: System, paths: Paths, period: int) -> None:
    """Make the smallest relative change to a period's variables that closes the checks which have no lags."""
    row = paths.values[paths.opening + period]
    unknowns = {(name, 0) for name in system.unknowns}

    def lookup(name: str, lag: int) -> np.float64:
        return np.float64(row[paths.columns[name]])

    gaps: list[float] = []
    entries = []
    for residual in checks(system).residuals:
        if not any(lag for _, lag in symbols(residual)) and (size := magnitude(residual, lookup)):
            entries += [
                (evaluate(slope, lookup) * lookup(*symbol) / size, len(gaps), paths.columns[symbol[0]])
                for symbol, slope in gradient(residual, unknowns).items()
            ]
            gap = evaluate(residual, lookup) / size
            # A row whose cells are all rounding has a relative gap that means nothing.
            gaps.append(gap if abs(gap) <= TOLERANCE else 0.0)
    if entries:
        slopes, *places = zip(*entries, strict=True)
        matrix = csr_matrix((np.nan_to_num(slopes), tuple(places)), shape=(len(gaps), len(row)))
        shares = lsqr(matrix, np.array(gaps))[0]
        if abs(shares).max() <= 10 * TOLERANCE:
            row -= row * shares
