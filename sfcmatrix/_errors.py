"""The one family of exceptions."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


class SFCError(Exception):
    """The base of every error that sfcmatrix raises for a mistake in a model, a file or a call."""


class InputError(SFCError):
    """A file, table, expression or argument cannot be read."""


class ModelError(SFCError):
    """The model can be read, but its accounts or its closure are at fault."""


class SolveError(SFCError):
    """A period, or a steady state, cannot be solved, or its accounts do not close.

    ``period`` is the label of the period that failed and ``data`` holds the periods solved before it.
    """

    def __init__(self, message: str, period: Hashable = None, data: pd.DataFrame | None = None) -> None:
        super().__init__(message)
        self.period = period
        self.data = data
