"""A solved run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcmatrix._solver.checks import gap_and_size

if TYPE_CHECKING:
    from sfcmatrix._closure.closed_model import ClosedModel
    from sfcmatrix._closure.system import Condition
    from sfcmatrix._simulation.shocks import Setting
    from sfcmatrix._solver.paths import Paths


@dataclass(frozen=True, eq=False)
class Solution:
    model: ClosedModel
    paths: Paths
    settings: tuple[Setting, ...]
    """What data and shocks did to the inputs, so that a run that continues this one can carry them on."""
    data: pd.DataFrame
    """A copy of the paths, which the user is free to change."""

    def series(self, name: str, lag: int = 0) -> NDArray[np.float64]:
        """A variable at a lag, aligned with ``data``."""
        return self.paths.series(name, lag)

    def largest_gap(self, condition: Condition) -> tuple[float, float]:
        """The largest gap in a solved period: absolute, and relative to its terms' greatest size by then."""
        gap, size = gap_and_size(condition.equation.residual, self.paths, self.paths.periods)
        peak = np.fmax.accumulate(size)
        with np.errstate(all="ignore"):
            relative = np.where(peak > 0, gap / peak, gap)
        return float(gap[1:].max(initial=0.0)), float(relative[1:].max(initial=0.0))


class Undated(Solution):
    """A state that belongs to no period, such as a steady one. A run from it has its own calendar."""
