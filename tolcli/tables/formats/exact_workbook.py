"""A small xlsx workbook as its author sees it: with percentages, errors, merged cells and hidden rows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from tolcli.errors import InputError, Problem
from tolcli.tables.formats.workbook import FAULTS_OF_AN_ARCHIVE, titles_to_read, unopened
from tolcli.tables.formats.xlsx_marks import Marks, sheet_parts
from tolcli.tables.grid import Grid, Merged, Request, Row
from tolcli.tables.labels import cell_text

MAX_UNPACKED_BYTES = 64 * 2**20
_MOST_CELLS = 20_000_000
_TALLEST_MERGE = 5000
_Cells = dict[int, dict[int, Any]]  # by row from 1, and column from 0


def recognises(request: Request) -> bool:
    with suppress(*FAULTS_OF_AN_ARCHIVE):
        return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(request.content)).namelist()
    return False


def grids(request: Request) -> Iterator[Grid]:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(request.content))
        unpacked = sum(each.file_size for each in archive.infolist() if each.filename.endswith(".xml"))
        if unpacked > MAX_UNPACKED_BYTES:
            message = "a stack workbook may unpack to 64 MB; save the stack's sheet by itself"
            raise InputError(Problem(message, request.name))
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that are not read
            book = openpyxl.load_workbook(
                io.BytesIO(request.content), read_only=True, data_only=True, keep_links=False
            )
            titles, notes = titles_to_read(
                request, {each.title: each.sheet_state == "visible" for each in book.worksheets}
            )
            parts = sheet_parts(archive)
            found = [
                _grid(book[title], Marks(archive.read(parts[title])), notes, request.name) for title in titles
            ]
    except (*FAULTS_OF_AN_ARCHIVE, TypeError, IndexError, AttributeError) as error:
        raise unopened(request.name, error) from None
    return iter(found)


def _shown(cell: Any) -> Any:
    """5% is stored as 0.05."""
    is_figure = type(cell.value) in (int, float)
    is_share = is_figure and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    return f"{100 * cell.value:.12g}%" if is_share else cell.value


def _grid(sheet: Any, marks: Marks, notes: list[str], name: str) -> Grid:
    cells, struck_out = _filled_cells(sheet, name)
    for number, faults in marks.faults.items():
        cells.setdefault(number, {}).update(faults)
    for column, top, foot in marks.merged_downward:
        if column in cells.get(top, {}):
            for number in cells.keys() & range(top + 1, min(foot, top + _TALLEST_MERGE) + 1):
                cells[number][column] = Merged(cell_text(cells[top][column]))
    withdrawn = dict.fromkeys(marks.hidden_rows, "hidden") | dict.fromkeys(struck_out, "struck out")
    return Grid(_rows(cells), sheet.title, notes=notes, withdrawn=withdrawn)


def _filled_cells(sheet: Any, name: str) -> tuple[_Cells, list[int]]:
    """And the rows in which most cells are struck out."""
    sheet.reset_dimensions()  # a formatted empty cell may lie a million rows down
    cells: _Cells = {}
    struck_out = []
    seen = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        seen += len(row) + 1
        if seen > _MOST_CELLS:
            message = f"sheet {sheet.title} spans over {_MOST_CELLS} cells; delete stray cells"
            raise InputError(Problem(message, name))
        filled = {column: cell for column, cell in enumerate(row) if cell.value is not None}
        if filled:
            cells[number] = {column: _shown(cell) for column, cell in filled.items()}
            if sum(bool(cell.font and cell.font.strike) for cell in filled.values()) > len(filled) / 2:
                struck_out.append(number)
    return cells, struck_out


def _rows(cells: _Cells) -> Iterator[Row]:
    for number in range(1, max(cells, default=0) + 1):
        filled = cells.get(number, {})
        yield [filled.get(column, "") for column in range(max(filled, default=-1) + 1)]
