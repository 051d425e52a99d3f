"""One table out of a file of any kind."""

from __future__ import annotations

from pathlib import Path

from sfcmatrix._errors import InputError
from sfcmatrix._files.delimited import csv_grid
from sfcmatrix._files.grid import Grid
from sfcmatrix._files.latex import holds_table, latex_grids
from sfcmatrix._files.markdown_blocks import blocks_of, is_ruled, table_grid
from sfcmatrix._files.text import read_text
from sfcmatrix._files.workbook import OTHER_SPREADSHEETS, WORKBOOK_SUFFIXES, read_sheets


def check_not_other_spreadsheet(path: Path) -> None:
    if path.suffix.lower() in OTHER_SPREADSHEETS:
        raise InputError(f"{path.name}: {path.suffix} files are not supported. Use .xlsx.")


def grids_in_file(path: Path) -> list[tuple[str, Grid]]:
    """Each table, with the name of its sheet or the heading above it."""
    check_not_other_spreadsheet(path)
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return list(read_sheets(path).items())
    text = read_text(path)
    if path.suffix.lower() in (".csv", ".tsv") and not text.lstrip().startswith("|"):
        return [("", csv_grid(text, path.name))]
    return grids_in_text(text, path.name)


def grids_in_text(text: str, name: str) -> list[tuple[str, Grid]]:
    if holds_table(text):
        return [("", grid) for grid in latex_grids(text, name)]
    grids, heading = [], ""
    for block in blocks_of(text) if "|" in text else ():
        heading = block.title or heading
        if block.kind == "table" and (is_ruled(block) or len(block.lines) > 1):
            grids.append((heading, table_grid(block, name)))
    return grids or [("", csv_grid(text, name))]
