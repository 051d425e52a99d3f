"""The roots of a transition matrix, and the subspaces that its unit roots and its accounts mark out.

Every matrix here is free of units, so that one tolerance serves for all. Repeated roots are split off by
singular values, which rounding moves by 1e-16, and not by eigenvalues, which it moves by 1e-8 or more.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from sfcmatrix._analysis.slopes import Array

SINGULAR = 1e-10
_BINDING = 1e-7


def _split(matrix: Array, tolerance: float) -> tuple[Array, Array]:
    """Orthonormal bases of what the matrix sends to zero, and of the rest."""
    if not matrix.size:
        return np.eye(matrix.shape[1]), np.zeros((matrix.shape[1], 0))
    _, values, vectors = linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    rank = int((values > tolerance).sum())
    return vectors[rank:].T, vectors[:rank].T


def consistent_states(transition: Array, leaks: Array, tolerance: float) -> Array:
    """A basis of the changes of state after which the accounts hold for ever.

    The roots outside it belong to states that the balance sheet rules out. They are 1 where a gap would
    last, and more where it would earn interest.
    """
    tolerance = max(tolerance, _BINDING)
    basis, excluded = _split(leaks, tolerance)
    while excluded.size:
        moved = transition @ basis
        kept, excluded = _split(moved - basis @ (basis.T @ moved), tolerance)
        basis = basis @ kept
    return basis


def _deflated(matrix: Array, root: float, tolerance: float, once: bool = False) -> tuple[Array, Array]:
    """A basis of the root's eigenspace, generalised unless ``once``, and the matrix without it."""
    rest = np.eye(len(matrix))
    found = [rest[:, :0]]
    while True:
        null, others = _split(matrix - root * np.eye(len(matrix)), tolerance)
        found.append(rest @ null)
        matrix, rest = others.T @ matrix @ others, rest @ others
        if once or not null.size:
            return np.hstack(found), matrix


def lasting_part(transition: Array, tolerance: float) -> Array:
    """The projection of a change on the unit roots, along the other roots."""
    right, left = (_deflated(each, 1, tolerance)[0] for each in (transition, transition.T))
    if not right.size or not left.size:
        return np.zeros(transition.shape)
    projection: Array = right @ linalg.pinv(left.T @ right) @ left.T
    return projection


def roots(transition: Array, tolerance: float, growing: bool) -> tuple[NDArray[np.complex128], int]:
    """The roots that are neither 0 nor 1, largest first, and how many are 1.

    A unit root that feeds another turns a nudge into a drift. At rest that is instability, so it is kept;
    on a growth path it is only another rate of growth.
    """
    units, rest = _deflated(transition, 1, tolerance, once=not growing)
    found = np.linalg.eigvals(_deflated(rest, 0, SINGULAR)[1]).astype(complex)
    return found[np.lexsort((-found.imag, -found.real, -abs(found).round(12)))], units.shape[1]
