"""A change to an input for some periods."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Shock:
    """Set the parameter or exogenous variable ``name`` to ``value`` from ``start`` to ``end``, inclusive.

    ``start`` and ``end`` are period labels; left out, they are the first solved period and the last.
    ``value`` is a number, or a Series indexed by period. Where shocks overlap, the later one listed wins.
    """

    name: str
    value: float | pd.Series
    start: Hashable = None
    end: Hashable = None
