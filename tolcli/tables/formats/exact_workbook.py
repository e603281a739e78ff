"""A small workbook as its author sees it: with percentages, errors, merged cells and hidden rows."""

import io
import struct
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any

from tolcli.errors import InputError, Problem
from tolcli.tables.formats import workbook
from tolcli.tables.formats.looks import ods, xls
from tolcli.tables.formats.looks.formulas import recalculated
from tolcli.tables.formats.looks.marks import GREYS, PERCENT, Looks, Place, affixes_of, is_grey
from tolcli.tables.formats.workbook import FAULTS_OF_AN_ARCHIVE, titles_to_read, unopened
from tolcli.tables.formats.xlsx_marks import Marks, sheet_parts
from tolcli.tables.grid import Grid, Merged, Request, Row
from tolcli.tables.labels import cell_text

MAX_UNPACKED_BYTES = 64 * 2**20
_MOST_CELLS = 20_000_000
_TALLEST_MERGE = 5000
_Values = dict[Place, Any]


def recognises(request: Request) -> bool:
    return workbook.recognises(request)


def grids(request: Request) -> Iterator[Grid]:
    try:
        if not request.content.startswith(b"PK"):
            return iter(_with_looks(request, xls.looks_of(request.content)))
        archive = zipfile.ZipFile(io.BytesIO(request.content))
        unpacked = sum(each.file_size for each in archive.infolist() if each.filename.endswith(".xml"))
        if unpacked > MAX_UNPACKED_BYTES:
            message = "a stack workbook may unpack to 64 MB; save the stack's sheet by itself"
            raise InputError(Problem(message, request.name))
        if "xl/workbook.xml" in archive.namelist():
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions that are not read
                return iter(_of_xlsx(request, archive))
        if "content.xml" in archive.namelist():
            return iter(_with_looks(request, ods.looks_of(archive)))
    except (*FAULTS_OF_AN_ARCHIVE, TypeError, IndexError, AttributeError, struct.error) as error:
        raise unopened(request.name, error) from None
    return workbook.grids(request)  # xlsb, which says what it cannot see


def _with_looks(request: Request, looks: list[Looks]) -> list[Grid]:
    """The quick reader has the values."""
    is_visible = workbook.sheets_of(request)
    by_title = dict(zip(is_visible, looks, strict=True))
    _, notes = titles_to_read(request, is_visible)
    found = []
    for grid in workbook.grids(request):
        values = {
            (number, column): value
            for number, row in enumerate(grid.rows, 1)
            for column, value in enumerate(row)
            if value != ""
        }
        found.append(_grid(grid.sheet or "", values, by_title[grid.sheet or ""], notes))
    return found


def _of_xlsx(request: Request, archive: zipfile.ZipFile) -> list[Grid]:
    import openpyxl

    def opened(data_only: bool) -> Any:
        content = io.BytesIO(request.content)
        return openpyxl.load_workbook(content, read_only=True, data_only=data_only, keep_links=False)

    book, with_formulas = opened(True), None
    is_visible = {each.title: each.sheet_state == "visible" for each in book.worksheets}
    titles, notes = titles_to_read(request, is_visible)
    parts = sheet_parts(archive)
    found = []
    for title in titles:
        marks = Marks(archive.read(parts[title]))
        looks = Looks(hidden_rows=marks.hidden_rows, merged_downward=marks.merged_downward)
        values = {}
        for place, cell in _filled_cells(book[title], request.name):
            values[place] = cell.value
            if affixes := affixes_of(cell.number_format or ""):
                looks.affixes[place] = affixes
            if cell.font and cell.font.strike:
                looks.struck_out.add(place)
            if cell.font and cell.font.color and _is_grey(cell.font.color):
                looks.grey.add(place)
        if marks.has_formulas:
            with_formulas = with_formulas or opened(False)
            for place, cell in _filled_cells(with_formulas[title], request.name):
                if cell.data_type == "f":
                    looks.formulas[place] = str(getattr(cell.value, "text", cell.value))
                    if affixes := affixes_of(cell.number_format or ""):
                        looks.affixes[place] = affixes
        for number, faults in marks.faults.items():
            looks.errors |= {(number, column): text for column, text in faults.items()}
        found.append(_grid(title, values, looks, notes))
    return found


def _is_grey(colour: Any) -> bool:
    """The first three colours of a theme are white, black and a pale background; the seventh is a grey."""
    if colour.type == "theme":
        level = {0: 255, 1: 0, 2: 230, 6: 165}.get(colour.theme)
        if level is None:
            return False
        level += (255 - level if colour.tint > 0 else level) * colour.tint
        return is_grey(f"{round(level):02x}" * 3)
    return colour.indexed in GREYS if colour.type == "indexed" else is_grey(str(colour.rgb))


def _filled_cells(sheet: Any, name: str) -> Iterator[tuple[Place, Any]]:
    sheet.reset_dimensions()  # a formatted empty cell may lie a million rows down
    seen = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        seen += len(row) + 1
        if seen > _MOST_CELLS:
            message = f"sheet {sheet.title} spans over {_MOST_CELLS} cells; delete stray cells"
            raise InputError(Problem(message, name))
        yield from (((number, column), cell) for column, cell in enumerate(row) if cell.value is not None)


def _grid(title: str, values: _Values, looks: Looks, notes: list[str]) -> Grid:
    values = values | looks.errors
    worked_out, unchecked = recalculated(values, looks.formulas)
    values |= worked_out
    cells: dict[int, dict[int, Any]] = {}
    for (number, column), value in values.items():
        cells.setdefault(number, {})[column] = _as_shown(value, looks.affixes.get((number, column)))
    by_row = _withdrawn(values, looks, lambda place: place[0])
    hidden = [number for number in looks.hidden_rows if by_row.get(number, "grey") == "grey"]
    for column, top, foot in looks.merged_downward:
        if column in cells.get(top, {}):
            for number in cells.keys() & range(top + 1, min(foot, top + _TALLEST_MERGE) + 1):
                cells[number][column] = Merged(cell_text(cells[top][column]))
    return Grid(
        _rows(cells.get(each, {}) for each in range(1, max(cells, default=0) + 1)),
        title,
        notes=notes,
        withdrawn=by_row | dict.fromkeys(hidden, "hidden"),
        withdrawn_columns=_withdrawn(values, looks, lambda place: place[1] + 1),
        unchecked_zeros=unchecked,
    )


def _withdrawn(values: _Values, looks: Looks, line_of: Callable[[Place], int]) -> dict[int, str]:
    """The rows or the columns that are struck out, or mostly grey."""
    filled, struck, grey = (
        Counter(map(line_of, values.keys() & places))
        for places in (values.keys(), looks.struck_out, looks.grey)
    )
    return {line: "grey" for line, count in grey.items() if count >= filled[line] / 2} | {
        line: "struck out" if count > filled[line] / 2 else "partly struck out"
        for line, count in struck.items()
    }


def _as_shown(value: Any, affixes: tuple[str, str] | None) -> Any:
    if not affixes or type(value) not in (int, float):
        return value
    before, after = affixes
    figure = 100 * value if affixes == PERCENT else value  # 5% is stored as 0.05
    return f"{before if figure >= 0 else ''}{Decimal(f'{figure:.12g}'):f}{after}"


def _rows(rows: Iterable[dict[int, Any]]) -> Iterator[Row]:
    for filled in rows:
        yield [filled.get(column, "") for column in range(max(filled, default=-1) + 1)]
