"""Period labels: whole numbers, pandas Periods, dates or words."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import reduce
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcmatrix._errors import InputError
from sfcmatrix._files.grid import cell_text
from sfcmatrix._files.periods import check_no_gap, is_dated, period_label
from sfcmatrix._wording import listing

FIRST_YEAR = 1000
"""A smaller number counts periods."""
_LOOK_AHEAD = 200
"""How far past the horizon a date is still placed exactly, for a run that continues this one."""


def numbered(labels: pd.Index) -> bool:
    return labels.dtype.kind in "iu"


def plain(periods: int) -> pd.Index:
    return pd.RangeIndex(periods + 1, name="period")


def span(labels: pd.Index) -> str:
    return f"{cell_text(labels[0])} to {cell_text(labels[-1])}"


def resized(labels: pd.Index, periods: int) -> pd.Index:
    """The opening label and ``periods`` more, carrying on at the same pace where the labels run out."""
    more = periods + 1 - len(labels)
    if more <= 0:
        return labels[: periods + 1]
    last: Any = labels[-1]
    if isinstance(labels, pd.RangeIndex):
        return pd.RangeIndex(labels.start, last + more * labels.step + 1, labels.step, name="period")
    if numbered(labels):
        return labels.append(pd.Index(last + _step(labels) * np.arange(1, more + 1))).rename("period")
    if isinstance(labels, pd.PeriodIndex):
        return _periods(labels[0], periods, _step(labels))
    if isinstance(labels, pd.DatetimeIndex) and (pace := _pace(labels)):
        with suppress(OverflowError, pd.errors.OutOfBoundsDatetime):
            return labels.append(pd.date_range(last, periods=more + 1, freq=pace)[1:]).rename("period")
    raise InputError(
        f"there is no telling what period follows {cell_text(last)}. Give data with a row for every period."
    )


def _step(labels: Any) -> int:
    """The longest step on which numbers or Periods all lie: 3 for quarters that are labelled by a month."""
    ordinals = labels.asi8 if isinstance(labels, pd.PeriodIndex) else labels
    return int(np.gcd.reduce(np.diff(ordinals))) or 1


def _periods(opening: Any, periods: int, step: int) -> pd.Index:
    return pd.period_range(opening, periods=periods * step + 1, name="period")[::step]


def _pace(labels: Any) -> Any:
    if labels.freq:
        return labels.freq
    # Recent pandas warns that this will become an offset and not a string. Either will do.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return labels.inferred_freq


def in_order(series: pd.Series) -> pd.Series:
    return series.sort_index() if is_dated(series.index) else series


def aligned(series: pd.Series, labels: pd.Index) -> NDArray[np.float64]:
    """The series' value at each label, or NaN."""
    index = series.index
    if isinstance(index, pd.DatetimeIndex) and isinstance(labels, pd.PeriodIndex):
        index = index.to_period(_pace(labels))
    elif isinstance(index, pd.PeriodIndex) and isinstance(labels, pd.DatetimeIndex):
        labels = labels.to_period(_pace(index))
    if index.dtype != labels.dtype and not (numbered(index) and numbered(labels)):
        index, labels = index.astype(str), labels.astype(str)
    if index.has_duplicates:
        return np.full(len(labels), np.nan)
    return np.append(series.to_numpy(dtype=float), np.nan)[index.get_indexer(labels)]


def from_series(series: Mapping[str, pd.Series]) -> pd.Index:
    """The calendar that input series set, with any period that they skip put back."""
    (name, first), *others = series.items()
    for other, each in others:
        if (
            each.index.dtype != first.index.dtype
            and each.index.dtype.kind + first.index.dtype.kind not in "iiuuiMM"
        ):
            raise InputError(
                f"the series for {name} runs from {span(first.index)}, but that for {other}"
                f" from {span(each.index)}. Label their periods in the same way."
            )
    ordered = is_dated(first.index)
    labels = reduce(
        lambda a, b: a.union(b, sort=None if ordered else False), [s.index for s in series.values()]
    )
    if numbered(labels) and labels[0] in (0, 1):
        return plain(int(labels[-1]))
    if numbered(labels):
        return pd.RangeIndex(labels[0], labels[-1] + 1, _step(labels), name="period")
    if isinstance(labels, pd.PeriodIndex):
        return _periods(labels[0], (labels[-1].ordinal - labels[0].ordinal) // _step(labels), _step(labels))
    check_no_gap(labels, f"the series for {listing(series)}")
    return labels.rename("period")


def position(labels: pd.Index, label: Hashable, side: Literal["start", "end"]) -> int | None:
    """A label's period, counted from the opening; it may lie outside the run. None if it is no such label.

    A year among quarters stands for its first quarter as a start, and for its last as an end.
    """
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex):
        return _dated_position(labels, label, side)
    if not numbered(labels):
        words = [str(each) for each in labels]
        return words.index(str(label)) if str(label) in words else None
    number: Any = period_label(label) if isinstance(label, str) else label
    if isinstance(number, bool) or not isinstance(number, Real):
        return None
    if labels[0] <= number <= labels[-1]:
        found = np.flatnonzero(labels.to_numpy() == number)
        return int(found[0]) if len(found) else None
    if number < labels[0]:
        return -1
    beyond = (float(number) - int(labels[-1])) / _step(labels)
    return len(labels) - 1 + int(beyond) if float(beyond).is_integer() else None


def _dated_position(labels: pd.Index, label: Any, side: Literal["start", "end"]) -> int | None:
    try:
        when = label if isinstance(label, pd.Period) else pd.Period(str(label).split(" 00:00:00")[0])
    except (ValueError, OverflowError):
        return None
    if not when.year >= FIRST_YEAR:
        return None
    if isinstance(labels, pd.PeriodIndex):
        steps = (when.asfreq(_pace(labels), how=side).ordinal - labels[0].ordinal) / _step(labels)
        return math.ceil(steps) if side == "start" else math.floor(steps)
    labels = pd.DatetimeIndex(labels).tz_localize(None)
    if when.end_time < labels[0]:
        return -1
    with suppress(InputError):
        labels = resized(labels, len(labels) + _LOOK_AHEAD) if when.end_time > labels[-1] else labels
    if side == "start":
        return int(labels.searchsorted(when.start_time))
    return int(labels.searchsorted(when.end_time, side="right")) - 1
