"""`Calibration`: a model fitted to targets."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from sfcmatrix._analysis.calibration import Fit
from sfcmatrix._wording import count

if TYPE_CHECKING:
    from sfcmatrix._model import Model


class Calibration:
    """The result of `Model.calibrate`."""

    def __init__(self, model: Model, fit: Fit) -> None:
        self._model, self._fit = model, fit

    @property
    def model(self) -> Model:
        """The model with the fitted values."""
        return self._model

    @property
    def parameters(self) -> pd.Series:
        """The fitted values."""
        return pd.Series(self._fit.values, name="value")

    @property
    def fit(self) -> pd.DataFrame:
        """By variable and period: the ``target``, the ``fitted`` value, and the relative ``error``."""
        return self._fit.table.copy()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of parameters that the targets cannot tell apart or that sit at a bound, and of missed targets."""
        return self._fit.warnings

    def _summary(self) -> list[str]:
        errors = self._fit.table["error"]
        return [
            f"{self._model.name or 'The model'}: {count(len(self._fit.values), 'parameter')} fitted to"
            f" {count(len(errors), 'value')}, with an RMS error of {(errors**2).mean() ** 0.5:.2g}"
            " of their size.",
            *(f"Warning: {warning}" for warning in self.warnings),
        ]

    def __repr__(self) -> str:
        return "\n".join([*self._summary(), "", self.parameters.map("{:.8g}".format).to_string()])

    def _repr_html_(self) -> str:
        table = self.parameters.to_frame().to_html(float_format="{:.8g}".format)
        return f"<p>{'<br>'.join(map(escape, self._summary()))}</p>{table}"
