"""What a run takes from ``data``: its calendar, its opening state and the paths of its inputs."""

from __future__ import annotations

import math
import os
import warnings
from dataclasses import dataclass

import pandas as pd

from sfcmatrix._closure.closed_model import ClosedModel
from sfcmatrix._errors import InputError
from sfcmatrix._files.data import read_data
from sfcmatrix._simulation.shocks import Setting
from sfcmatrix._wording import listing, nearest

Data = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Observed:
    labels: pd.Index
    opening: dict[str, float]
    settings: list[Setting]


def observed(model: ClosedModel, data: Data) -> Observed:
    inputs = model.specification.inputs
    known = {*model.variables, *inputs}
    frame = read_data(data, known)
    columns = dict(zip(frame.columns, frame.to_numpy(dtype=float).T, strict=True))
    strangers = [str(name) for name in columns if name not in known]
    _look_for_misspellings(strangers, [name for name in inputs if name not in columns])
    if len(strangers) == len(columns):
        raise InputError(
            f"the data has no column that the model knows: it has {listing(strangers) or 'none'},"
            f" and the model's inputs are {listing(inputs) or 'none'}."
        )
    if len(frame) < 2:
        raise InputError(
            "the data has only the opening period, so there is nothing to solve."
            " Give a row for every period, or give the opening state as initial values."
        )
    return Observed(
        labels=frame.index,
        opening={
            name: float(path[0]) for name, path in columns.items() if name in known and math.isfinite(path[0])
        },
        settings=[Setting(name, columns[name], 1, None, "the data") for name in inputs if name in columns],
    )


def _look_for_misspellings(strangers: list[str], absent: list[str]) -> None:
    """A misspelt input would leave the model's own value in force, and the run would look right."""
    for column in strangers if absent else ():
        match = nearest(column, absent)
        if match is not None and match.casefold() == column.casefold():
            raise InputError(
                f"the data has a column {column}, but the model's input is {match}, and"
                " names are case-sensitive. Rename the column, or remove it if it is something else."
            )
        if match is not None:
            warnings.warn(
                f"the data's column {column} is ignored, and {match} keeps the model's value."
                f" If it is meant to be {match}, rename it.",
                stacklevel=2,
            )
