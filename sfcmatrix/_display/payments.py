"""The entries of the transactions matrix over a run, in one currency."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sfcmatrix._accounts.completion import at_rate
from sfcmatrix._closure.closed_model import ClosedModel
from sfcmatrix._display.evaluation import path_of
from sfcmatrix._errors import InputError
from sfcmatrix._expressions.tree import ONE
from sfcmatrix._simulation.solution import Solution


@dataclass(frozen=True)
class Payment:
    row: str
    sector: str
    financial: bool
    """It is in a change-in-stock row."""
    amounts: NDArray[np.float64]
    """In every period; positive for a receipt."""


def payments(model: ClosedModel, solution: Solution) -> list[Payment]:
    """Column by column."""
    accounts, matrix = model.accounts, model.accounts.transactions
    if matrix is None:
        raise InputError("this plot is drawn from the transactions matrix, and this model has none")
    return [
        Payment(
            matrix.rows[row].label,
            column.sector,
            row in accounts.change_rows,
            path_of(at_rate(cell.expr, accounts.currencies.get(column.sector, ONE)), solution),
        )
        for at, column in enumerate(matrix.columns)
        for row, cell in matrix.column_entries(at).items()
    ]
