"""Tables with a row a period: data coming in, results going out."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sfcmatrix._errors import InputError
from sfcmatrix._expressions.symbols import Spellings
from sfcmatrix._expressions.tokens import UNCALCULATED, no_result
from sfcmatrix._files.atomic import write_atomically
from sfcmatrix._files.delimited import csv_text
from sfcmatrix._files.grid import Grid, Line, cell_text, check_size, grid_of
from sfcmatrix._files.numbers import decimal_mark, is_blank, plain_number
from sfcmatrix._files.overwriting import check_not_overwritten
from sfcmatrix._files.periods import check_no_gap, check_not_backwards, is_dated, period_index, period_label
from sfcmatrix._files.sources import grids_in_file
from sfcmatrix._files.text import as_path
from sfcmatrix._files.workbook import write_workbook
from sfcmatrix._wording import listing

__all__ = ["check_results_path", "frame_table", "period_label", "read_data", "series_table", "write_results"]

_PERIOD_HEADINGS = (
    "period",
    "periods",
    "date",
    "observation_date",
    "time_period",
    "quarter",
    "month",
    "year",
    "time",
    "obs",
    "t",
)
_MISSING = {"na", "n/a", "n.a.", "nan", "#n/a", "null", "none", "<na>", ":"}
_CALENDAR_LIKE = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}")


def read_data(source: str | os.PathLike[str] | pd.DataFrame, known: Collection[str] = ()) -> pd.DataFrame:
    """Floats by period, oldest first, with NaN for what is missing.

    ``known`` holds the model's names. They tell series in rows from series in columns, and a series
    that is not among them is dropped if it holds text.
    """
    if isinstance(source, pd.DataFrame):
        name, frame = "data", frame_table(source, "data", set(known))
    elif not isinstance(source, str | os.PathLike):
        raise InputError(
            f"data is a DataFrame, such as run.data, or the path of a file, not {type(source).__name__}"
        )
    else:
        grid = _data_grid(grids_in_file(as_path(source)), known, as_path(source).name)
        name, frame = grid.name, series_table(grid, set(known))
    check_no_gap(frame.index, name)
    check_not_backwards(frame.index, name)
    return frame


def _data_grid(grids: list[tuple[str, Grid]], known: Collection[str], name: str) -> Grid:
    if len(grids) > 1:
        named = [grid for title, grid in grids if title.casefold() in ("data", "results")]
        known = set(known)
        found = named or [
            g for _, g in grids if any(not known.isdisjoint(line.cells.values()) for line in g.lines)
        ]
        if len(found) != 1:
            titles = listing(title for title, _ in grids)
            raise InputError(f"{name} holds several tables: {titles}. Name the one to read Data.")
        return found[0]
    if not grids:
        raise InputError(f"{name} holds no data")
    return grids[0][1]


def frame_table(frame: pd.DataFrame, name: str, known: set[str]) -> pd.DataFrame:
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        raise InputError(f"{name}: give one column a series and one row a period, with no MultiIndex")
    headings = [cell_text(label) for label in frame.columns]
    counts_rows = frame.index.name is None and frame.index.equals(pd.RangeIndex(len(frame)))
    column = _period_column(dict(enumerate(headings)), known)
    if column is not None and (counts_rows or headings[column].casefold() == "period"):
        kept = [position for position in range(len(headings)) if position != column]
        frame = frame.iloc[:, kept].set_axis(pd.Index(frame.iloc[:, column]))
        headings, counts_rows = [headings[position] for position in kept], False
    if known.isdisjoint(headings) and not known.isdisjoint(map(cell_text, frame.index)):
        return frame_table(frame.T.rename_axis("period"), name, known)
    numeric = all(dtype.kind in "fiub" for dtype in frame.dtypes)
    if counts_rows and (not numeric or headings[:1] == ["Unnamed: 0"]):
        return series_table(grid_of(frame, name), known)
    if frame.empty:
        raise InputError(f"{name} holds no data")
    index = period_index(frame.index, [name] * len(frame))
    if not numeric:
        rows = [Line(0, dict(enumerate(map(cell_text, row)))) for row in frame.itertuples(index=False)]
        return _numbers(Grid(name, rows), dict(enumerate(headings)), index, known)
    values = frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    return _finished(values, _series_names(headings, known, name), index, name)


def series_table(grid: Grid, known: set[str]) -> pd.DataFrame:
    """A grid of series, in columns or in rows, under any titles."""
    lines = [
        line
        for line in grid.lines
        if not next(iter(line.cells.values())).startswith("#") or len(line.cells) > 2
    ]
    if len(lines) < 2:
        raise InputError(f"{grid.name} holds no data: it needs a row of names and a row for each period")
    lines = lines[_header_row(grid, lines, known) :]
    # Notes under the table.
    while len(lines) > 2 and len(lines[-1].cells) == 1 < len(lines[0].cells) and _is_note(lines[-1], known):
        lines.pop()
    check_size(grid.name, len(lines), max(max(line.cells) for line in lines))
    places = [grid.place(line) for line in lines[1:]]
    if (names := _names_column(grid, lines, known)) is not None:
        lines, places = _transposed(lines, names), []
    headings = {column: grid.label(lines[0], column) for column in lines[0].cells}
    body = lines[1:]
    column = _period_column(headings, known)
    first = min((min(line.cells) for line in body), default=0)
    if column is None and (first not in headings or _holds_periods(headings[first], body, first, known)):
        column = first
    if not body:
        raise InputError(f"{grid.name} holds no data: it needs a row of names and a row for each period")
    for line in body:
        if max(line.cells) > max(headings):
            advice = "If its numbers have decimal commas or thousands separators, put them in quotes."
            raise grid.error(line, f"this row has more cells than there are headings. {advice}")
    if column is None:
        _check_no_blank_row(grid, body)
        index: pd.Index = pd.RangeIndex(len(body), name="period")
    else:
        index = period_index([grid.label(line, column) for line in body], places or [grid.name] * len(body))
        headings.pop(column, None)
    for heading in headings.values():
        if re.fullmatch(r"[-+]?[0-9.,]+", heading):
            raise grid.error(
                lines[0], f"{heading} stands where a series' name should. Give every column a heading."
            )
    return _numbers(replace(grid, lines=body), headings, index, known)


def _check_no_blank_row(grid: Grid, body: Sequence[Line]) -> None:
    """Where rows only count the periods, to skip one would move all that follow."""
    filled = {line.number for line in grid.lines}
    below_blank = [line for line in body[1:] if line.number and line.number - 1 not in filled]
    double_spaced = len(below_blank) == len(body) - 1
    if below_blank and not double_spaced:
        raise grid.error(
            below_blank[0], "the row above is blank. Delete it, fill it, or add a column headed period."
        )


def _is_period(text: str) -> bool:
    return _CALENDAR_LIKE.match(text) is not None or not isinstance(period_label(text), str)


def _is_note(line: Line, known: set[str]) -> bool:
    text = next(iter(line.cells.values()))
    return not _is_period(text) and text not in known and (" " in text or ":" in text)


def _header_row(grid: Grid, lines: Sequence[Line], known: set[str]) -> int:
    """The first line that is about as wide as the table, or that names a series."""
    widest = max(len(line.cells) for line in lines)
    for row, line in enumerate(lines[:-1]):
        labels = [grid.label(line, column) for column in line.cells]
        if len(labels) > 2 or len(labels) == widest or not known.isdisjoint(labels[-1:]):
            return row
        if widest <= 3 and min(line.cells) > min(lines[-1].cells):
            return row
    return 0


def _names_column(grid: Grid, lines: Sequence[Line], known: set[str]) -> int | None:
    """The column that holds the names, if the series are in rows."""
    header = [grid.label(lines[0], column) for column in lines[0].cells]
    if not known.isdisjoint(header[1:]):
        return None
    left = min(min(line.cells) for line in lines)
    for column in range(left, left + 4):
        if not known.isdisjoint(grid.label(line, column) for line in lines[1:]):
            return column
    return left if _is_period(header[-1]) and not _is_period(lines[-1].cells.get(left, "0")) else None


def _transposed(lines: Sequence[Line], names: int) -> list[Line]:
    header = lines[0].cells
    periods = [column for column in header if column > names]
    # Columns of units or descriptions may stand between the names and the first period.
    start = next((position for position, column in enumerate(periods) if _is_period(header[column])), 0)
    turned = [
        Line(0, {row: line.cells[column] for row, line in enumerate(lines) if column in line.cells})
        for column in (names, *periods[start:])
    ]
    turned[0].cells[0] = "period"
    return turned


def _period_column(headings: dict[int, str], known: set[str]) -> int | None:
    columns = {text.casefold(): column for column, text in reversed(headings.items()) if text not in known}
    words = [word for word in _PERIOD_HEADINGS if word in columns]
    if words and words[0] in ("quarter", "month") and "year" in columns:
        raise InputError(
            f"the data have both a year and a {words[0]} column. Give one period column, as 2005Q2."
        )
    # A lone t heads the periods only in first place and in lower case: T is usually taxes.
    if words == ["t"] and next(iter(headings.values())) != "t":
        words = []
    exact = [column for column, text in headings.items() if text == "period"]
    return next(iter(exact + [columns[word] for word in words]), None)


def _holds_periods(heading: str, body: Sequence[Line], column: int, known: set[str]) -> bool:
    """Whether a first column with some other heading holds periods: dates, or a run of years."""
    texts = [line.cells.get(column, "") for line in body]
    if heading in known or not all(map(_is_period, texts)):
        return False
    if not all(text.isdecimal() for text in texts):
        return not any(
            isinstance(period_label(text), int) for text in texts if not _CALENDAR_LIKE.match(text)
        )
    return len(texts) > 1 and all(1500 < int(text) < 2500 for text in texts) and len(set(texts)) == len(texts)


def _series_names(headings: Iterable[str], known: set[str], place: str) -> list[str]:
    spellings = Spellings(known)
    names = [spellings.resolved(heading) for heading in headings]
    seen: set[str] = set()
    for name in names:
        if name in seen and (name in known or not known):
            raise InputError(f"{place}: the series {name} is given twice")
        seen.add(name)
    return names


def _numbers(grid: Grid, headings: dict[int, str], index: pd.Index, known: set[str]) -> pd.DataFrame:
    columns = [[line.cells.get(column, "") for line in grid.lines] for column in headings]
    mark = decimal_mark((text for texts in columns for text in texts), semicolons=grid.semicolons)
    series = {}
    for name, texts in zip(_series_names(headings.values(), known, grid.name), columns, strict=True):
        values = []
        try:
            for text in texts:
                values.append(_number(text, mark))
            series[name] = values
        except InputError as error:
            if name in known or not known:
                where = (
                    f"{grid.place(grid.lines[len(values)])}, {name} in period {cell_text(index[len(values)])}"
                )
                raise InputError(f"{where}{error}") from None
    table = np.array(list(series.values()), dtype=float).reshape(len(series), len(index)).T
    return _finished(table, list(series), index, grid.name)


def _number(text: str, mark: str) -> float:
    if plain := plain_number(text, mark, ""):
        return float(plain)
    if is_blank(text) or text.casefold() in _MISSING:
        return math.nan
    if text.casefold() in ("true", "false"):
        return float(text.casefold() == "true")
    if text.endswith(UNCALCULATED):
        raise InputError(f": {no_result(text)}")
    raise InputError(f": {text[:60]} is not a number")


def _finished(values: np.ndarray, names: list[str], index: pd.Index, place: str) -> pd.DataFrame:
    for row, column in np.argwhere(np.isinf(values))[:1]:
        raise InputError(f"{place}: {names[column]} is infinite in period {cell_text(index[row])}")
    frame = pd.DataFrame(values, index=index, columns=names)
    frame = frame if frame.columns.is_unique else frame.loc[:, ~frame.columns.duplicated()]
    return frame.sort_index() if is_dated(index) else frame


def check_results_path(path: str | os.PathLike[str]) -> None:
    if as_path(path).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"cannot write {path}: results are saved as .csv or .xlsx")
    check_not_overwritten(path)


def write_results(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Save a table at full precision, with its index as the first columns."""
    check_results_path(path)
    header = [*(name or "period" for name in frame.index.names), *frame.columns]
    labels = frame.index if frame.index.nlevels > 1 else [(label,) for label in frame.index]
    rows: list[list[Any]] = [[cell_text(name) for name in header]]
    for label, values in zip(labels, frame.to_numpy().tolist(), strict=True):
        rows.append([value if type(value) in (int, float) else _plain(value) for value in (*label, *values)])
    if as_path(path).suffix.lower() == ".xlsx":
        write_workbook(as_path(path), {"Results": rows})
    else:
        write_atomically(as_path(path), csv_text(rows))


def _plain(value: object) -> str | float:
    return value.item() if isinstance(value, np.integer | np.floating) else cell_text(value)
