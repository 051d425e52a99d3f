"""Finding the headings, labels and cells of a matrix in a table, however it is laid out."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sfcmatrix._errors import InputError
from sfcmatrix._files.grid import Grid, Line
from sfcmatrix._files.numbers import decimal_mark, is_blank

_ACCOUNT = re.compile(r"\(?(current|capital|curr?\.|cap\.)(?: (?:account|acct?\.?|a/c))?\)?", re.IGNORECASE)
_TOTAL = re.compile(r"(?:(?:row|column) )?(?:sum|total)s?|[σ∑]|\\(?:sum|sigma)")
_NOTES = re.compile(r"(?:note|comment|remark|description)s?", re.IGNORECASE)
_ENTRY = re.compile(r"[$`\s=']*(?:[-+−–]|\[?[-+]?[0-9.]+\]?\$?$|\[)")


@dataclass(frozen=True)
class LabelledRow:
    label: str
    place: str
    cells: dict[int, str]
    """By position among the headings. A row with none may be a heading for the rows below."""


@dataclass(frozen=True)
class Layout:
    headings: list[str]
    """One a column; two rows of them are joined as ``Firms: Current``."""
    place: str
    rows: list[LabelledRow]
    mark: str
    """The decimal mark of its numbers."""


def is_total(label: str) -> bool:
    return _TOTAL.fullmatch(label.strip("$*:. ").lower()) is not None


def account_named(text: str) -> str | None:
    match = _ACCOUNT.fullmatch(text)
    return None if match is None else "current" if match[1].lower().startswith("cur") else "capital"


def layout_of(grid: Grid) -> Layout:
    header, body = _header(grid)
    left = min(next(iter(line.cells)) for line in body)
    headings = {column: text for column, text in _headings(grid, header).items() if column > left}
    if not headings:
        raise grid.error(
            header[0], "this matrix has no sectors. Put them across the top, right of the row labels."
        )
    label_columns = range(left, min(headings))
    notes = {column for column, text in headings.items() if _NOTES.fullmatch(text)}
    headings = {column: text for column, text in headings.items() if column not in notes}
    positions = {column: position for position, column in enumerate(headings)}
    _check_labels(grid, body, label_columns)
    rows, group = [], ""
    for line in body:
        labels = [label for column in label_columns if (label := grid.label(line, column))]
        if len(labels) > 1 and labels[0] != group and labels[0] != labels[1]:
            group = labels[0]
            rows.append(LabelledRow(group, grid.place(line), {}))
        label = labels[-1] if labels else ""
        cells = {
            column: text
            for column, text in line.cells.items()
            if column >= label_columns.stop and column not in notes
        }
        if line.short and any(not is_blank(text) and text != "0" for text in cells.values()):
            raise grid.error(
                line, f"row {label} has fewer cells than the header. Add a | for each empty cell."
            )
        for column, text in cells.items():
            if (column not in positions or column in line.spans) and not is_blank(text) and text != "0":
                fault = (
                    "is merged across columns" if column in positions else "is in a column with no heading"
                )
                raise grid.error(line, f"{text}, in row {label or '(no label)'}, {fault}")
        kept = {positions[column]: text for column, text in cells.items() if column in positions}
        rows.append(LabelledRow(label, grid.place(line), kept))
    mark = decimal_mark((text for row in rows for text in row.cells.values()), semicolons=grid.semicolons)
    return Layout(list(headings.values()), grid.place(header[-1]), rows, mark)


def _check_labels(grid: Grid, body: Sequence[Line], columns: range) -> None:
    """Entries that were taken for labels would drop a sector without a word."""
    for column in columns:
        lines = [line for line in body if column in line.cells]
        signed = [line for line in lines if re.match(r"[$`\s=']*[-+−–]", line.cells[column])]
        if len(signed) * 2 > len(lines) or (column > columns.start and signed):
            raise grid.error(
                signed[0],
                f"{signed[0].cells[column]} looks like an entry, but stands where a row's label should. "
                "Give every row a label, and every column after the labels a heading.",
            )


def _header(grid: Grid) -> tuple[Sequence[Line], Sequence[Line]]:
    """The one or two lines of headings, and the lines below. Titles above them are dropped."""
    lines = grid.lines
    columns = sorted({column for line in lines for column in line.cells})
    for start, line in enumerate(lines[:-1]):
        below = lines[start + 1]
        if max(line.cells) == columns[0]:
            continue
        if start + 2 < len(lines) and _is_second_header(grid, line, below, columns[0]):
            return lines[start : start + 2], lines[start + 2 :]
        is_title = len(line.cells) <= 2 and (len(below.cells) > 2 or len(columns) > 3)
        if is_title and not any(_ENTRY.match(text) for text in below.cells.values()):
            continue
        for column, text in line.cells.items():
            if column > columns[0] and re.match(r"[$`\s]*[-+−–].", text):
                raise grid.error(line, f"{text} stands where a sector's name should. Add a row of headings.")
        return [line], lines[start + 1 :]
    raise InputError(
        f"{grid.name}: a matrix needs a row of sectors, and under it rows that start with a label"
    )


def _is_second_header(grid: Grid, top: Line, line: Line, left: int) -> bool:
    labels = [grid.label(line, column) for column in line.cells if column > left]
    if not labels or any(_ENTRY.match(label) for label in labels):
        return False
    if left in top.cells and len(top.cells) == 1:
        return False
    return any(map(account_named, labels)) or (left not in line.cells and len(top.cells.keys() - {left}) > 1)


def _headings(grid: Grid, header: Sequence[Line]) -> dict[int, str]:
    top, under = header[0], header[-1]
    above = {column: grid.label(top, column) for column in top.cells}
    if len(header) == 1:
        return {column: text for column, text in above.items() if text}
    for column, width in top.spans.items():
        above |= dict.fromkeys(range(column + 1, column + width), above.get(column, ""))
    headings, sector, previous = {}, "", ""
    for column in sorted({*above, *under.cells}):
        account = grid.label(under, column)
        # A merged heading is saved in its first cell only.
        continues = (
            previous and not is_total(account) and (account_named(account) or not account_named(previous))
        )
        sector = above.get(column) or (sector if continues else "")
        if not sector and account_named(account):
            raise grid.error(under, f"no sector is named above {account}. Name it over its first account.")
        both = sector and account and sector != account
        previous = account if both else ""
        if sector or account:
            headings[column] = f"{sector}: {account}" if both else sector or account
    return headings
