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


def recognises(request: Request) -> bool:
    with suppress(*FAULTS_OF_AN_ARCHIVE):
        return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(request.content)).namelist()
    return False


def grids(request: Request) -> Iterator[Grid]:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(request.content))
        if (
            sum(each.file_size for each in archive.infolist() if each.filename.endswith(".xml"))
            > MAX_UNPACKED_BYTES
        ):
            raise InputError(
                Problem(
                    "a stack workbook may unpack to 64 MB; save the stack's sheet by itself", request.name
                )
            )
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
    sheet.reset_dimensions()  # a formatted empty cell may lie a million rows down
    cells: dict[int, dict[int, Any]] = {}
    withdrawn, seen = dict.fromkeys(marks.hidden_rows, "hidden"), 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        if (seen := seen + len(row) + 1) > _MOST_CELLS:
            raise InputError(
                Problem(f"sheet {sheet.title} spans over {_MOST_CELLS} cells; delete stray cells", name)
            )
        if filled := {column: cell for column, cell in enumerate(row) if cell.value is not None}:
            cells[number] = {column: _shown(cell) for column, cell in filled.items()}
            if 2 * sum(bool(cell.font and cell.font.strike) for cell in filled.values()) > len(filled):
                withdrawn[number] = "struck out"
    for number, faults in marks.faults.items():
        cells.setdefault(number, {}).update(faults)
    for column, top, foot in marks.merged_downward:
        if column in cells.get(top, {}):
            for number in cells.keys() & range(top + 1, min(foot, top + _TALLEST_MERGE) + 1):
                cells[number][column] = Merged(cell_text(cells[top][column]))

    def rows() -> Iterator[Row]:
        for number in range(1, max(cells, default=0) + 1):
            own = cells.get(number, {})
            yield [own.get(column, "") for column in range(max(own, default=-1) + 1)]

    return Grid(rows(), sheet.title, notes=notes, withdrawn=withdrawn)
