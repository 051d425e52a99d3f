"""Excel workbooks. openpyxl is imported on first use."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sfcmatrix._errors import InputError
from sfcmatrix._expressions.tokens import UNCALCULATED
from sfcmatrix._files.atomic import write_atomically
from sfcmatrix._files.grid import Formula, Grid, Line, cell_text, check_size
from sfcmatrix._files.text import read_bytes
from sfcmatrix._files.titles import Document, Unread, check_not_misspelt, table_titled
from sfcmatrix._limits import MAX_CELLS, MAX_UNPACKED_BYTES

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_REFERENCE = re.compile(r"(?<![\w.])\$?([A-Z]{1,3})\$?([0-9]{1,7})(?![\w(])")
_RANGE_OR_SHEET = re.compile(r"[\w$]:\$?\w|[\w']!\$?[A-Z]")
_SHEET = re.compile(rb'<(?:\w+:)?sheet\s[^>]*?\bname="([^"]*)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):([A-Z]{1,3})[0-9]+"')
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767

_Values = dict[tuple[int, int], Any]


def read_sheets(path: Path) -> dict[str, Grid]:
    """Every sheet that holds anything, by title."""
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path.name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB"
                )
            # openpyxl warns of styles and extensions that it drops, none of which holds a value.
            warnings.simplefilter("ignore")
            return _sheets(data, archive, path.name)
    except InputError:
        raise
    except Exception as error:
        # A damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl, with any exception.
        raise InputError(
            f"{path.name} is not a workbook that can be read ({error}). Save it again as .xlsx."
        ) from None


def sheet_names(path: Path) -> list[str]:
    """Without reading the sheets; none if the file is not a workbook."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as index:
            return [name.decode(errors="replace") for name in _SHEET.findall(index.read(MAX_UNPACKED_BYTES))]
    except Exception:
        # As in reading, a damaged file can fail with any exception.
        return []


def _sheets(data: bytes, archive: zipfile.ZipFile, name: str) -> dict[str, Grid]:
    from openpyxl import load_workbook
    from openpyxl.utils import column_index_from_string as position

    # Read-only mode, because the other creates every cell of a merged range, however large.
    book: Any = load_workbook(io.BytesIO(data), read_only=True)
    grids, computed = {}, None
    contents = [_values(sheet, name) for sheet in book.worksheets]
    words = _typed_words(contents) if any(formulas for _, formulas in contents) else set()
    for sheet, (values, formulas) in zip(book.worksheets, contents, strict=True):
        if formulas:
            computed = computed or load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            results = _values(computed[sheet.title], name)[0]
            values |= {key: _meant(key, results.get(key), values, words) for key in formulas}
        lines: dict[int, Line] = {}
        for (row, column), value in values.items():
            if text := cell_text(value):
                lines.setdefault(row, Line(row, {})).cells[column - 1] = text
        for first, row, last in _MERGED.findall(archive.read(sheet._worksheet_path)):
            if first != last and int(row) in lines:
                start = position(first.decode())
                lines[int(row)].spans[start - 1] = position(last.decode()) - start + 1
        if lines:
            grids[sheet.title] = Grid(f"{name}, sheet {sheet.title}", list(lines.values()), unit="row")
    return grids


def _values(sheet: Any, name: str) -> tuple[_Values, list[tuple[int, int]]]:
    """The cells that hold something, by row and column from 1, and which of them are formulas."""
    # Some programs write a wrong extent, which would cut the table short.
    sheet.reset_dimensions()
    values, formulas, scanned = {}, [], 0
    for row in sheet.iter_rows():
        scanned += len(row) + 1
        if scanned > MAX_CELLS:
            raise InputError(f"{name}, sheet {sheet.title}: this is over the limit of {MAX_CELLS:,} cells")
        for cell in row:
            if cell.value is not None:
                values[cell.row, cell.column] = getattr(cell.value, "text", cell.value)
                formulas += [(cell.row, cell.column)] if cell.data_type == "f" else []
    return values, formulas


def _typed_words(contents: Iterable[tuple[_Values, object]]) -> set[str]:
    """The words outside formulas, in capitals, as Excel writes a name that it takes for a cell."""
    texts = (value for values, _ in contents for value in values.values() if isinstance(value, str))
    return {word for text in texts if text[:1] != "=" for word in re.findall(r"\w+", text.upper())}


def _meant(key: tuple[int, int], result: object, values: _Values, words: Collection[str]) -> object:
    """A formula's result if it is a calculation; its text if it is a typed ``+C`` that Excel took for one."""
    from openpyxl.utils import column_index_from_string as position

    text = re.sub(r"_xl[a-z]+\.|(?<!\w)@(?![a-z]+\()", "", str(values[key]).removeprefix("="))
    cells = {col + row: values.get((int(row), position(col))) for col, row in _REFERENCE.findall(text)}
    refers = bool(_RANGE_OR_SHEET.search(text)) or any(
        name not in words and _is_entry(cell) and name not in _addresses(cell) for name, cell in cells.items()
    )
    # +M1 is a name where cell M1 is empty, or holds text that Excel could not have added up.
    calculates = not cells or any(cell is not None for cell in cells.values())
    if isinstance(result, str) and cells and text[:1] in "+-":
        calculates = False
    if (refers or calculates) and result is not None and not str(result).startswith("#"):
        return result
    if refers or (result is None and any(isinstance(cell, int | float) for cell in cells.values())):
        return f"={text}{UNCALCULATED}"
    return text


def _is_entry(cell: object) -> bool:
    return isinstance(cell, int | float) or str(cell).lstrip().startswith(("=", "+", "-", "−"))


def _addresses(cell: object) -> set[str]:
    """A cell cannot refer to itself, so its own address in it is a name."""
    return {column + row for column, row in _REFERENCE.findall(str(cell))}


def read_workbook(path: Path) -> Document:
    sheets = read_sheets(path)
    tables: dict[str, list[Grid]] = {}
    for sheet, grid in sheets.items():
        if title := table_titled(sheet):
            if title in tables:
                raise InputError(f"{grid.name}: another sheet already holds the {title} table. Rename one.")
            tables[title] = [grid]
    unread = [Unread(sheet, grid.name, grid) for sheet, grid in sheets.items() if not table_titled(sheet)]
    for part in unread:
        check_not_misspelt(part.title, path.name, tables)
    return Document(tables, unread=unread)


def write_workbook(path: Path, tables: Mapping[str, Sequence[Sequence[Any]]]) -> None:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    for title, rows in tables.items():
        check_size(title, len(rows), len(rows[0]))
        longest = max(len(value) for row in rows for value in ("", *row) if isinstance(value, str))
        if len(rows) > _SHEET_ROWS or len(rows[0]) > _SHEET_COLUMNS or longest > _CELL_LENGTH:
            raise InputError(f"cannot write {path}: {title} is too large for a sheet. Save it as CSV.")
    book = Workbook(write_only=True)
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for column, values in enumerate(zip(*rows[:200], strict=True), 1):
            width = max(len(value) if isinstance(value, str) else 10 for value in values)
            sheet.column_dimensions[get_column_letter(column)].width = min(80, max(10, width + 2))
        for number, row in enumerate(rows):
            sheet.append(list(_cells(sheet, row, header=number == 0)))
    buffer = io.BytesIO()
    book.save(buffer)
    write_atomically(path, buffer.getvalue())


def _cells(sheet: Any, row: Sequence[Any], *, header: bool) -> Iterable[Any]:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    for value in row:
        if isinstance(value, float) and abs(value) < float("inf"):
            # openpyxl would round a float to 16 digits, one short of what reads back the same.
            cell = WriteOnlyCell(sheet, repr(float(value)))
            cell.data_type = "n"
            yield cell
        elif isinstance(value, float):
            yield None if value != value else str(value)
        elif isinstance(value, str) and (value or isinstance(value, Formula)):
            cell = WriteOnlyCell(sheet, _CONTROL.sub(" ", value) or None)
            # Formatted as text, so that what is typed into the cell later is not made a formula either.
            cell.data_type, cell.number_format = "s" if value else "n", "@"
            if header:
                cell.font = Font(bold=True)
            yield cell
        else:
            yield None if value == "" else value
