"""Spreadsheet workbooks of any kind and size, read quickly."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from itertools import chain, repeat
from typing import Any

from tolcli.errors import InputError, Problem, listing, quoted, suggest
from tolcli.tables.formats.xlsx_marks import Marks, sheet_parts
from tolcli.tables.grid import MAX_CELLS, Grid, Request, Row

MAX_UNPACKED_BYTES = 1024 * 2**20
FAULTS_OF_AN_ARCHIVE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    KeyError,
    SyntaxError,
    ValueError,
)
_TOO_LARGE = (
    f"a workbook may span {MAX_CELLS} cells and unpack to 1 GB; delete stray cells, or save the sheet as CSV"
)
_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def recognises(request: Request) -> bool:
    return request.content.startswith(_MARKS)


def titles_to_read(request: Request, is_visible: Mapping[str, bool]) -> tuple[list[str], list[str]]:
    """And a note on the hidden sheets, which are read only if named."""
    wanted = request.sheet
    if wanted is None:
        visible = [title for title in is_visible if is_visible[title]]
        hidden = [quoted(title) for title in is_visible if not is_visible[title]]
        note = f"hidden sheets were passed over: {listing(hidden)}; --sheet reads one"
        return visible, [note] if hidden else []
    titles = [title for title in is_visible if title.casefold() == wanted.casefold()]
    if not titles:
        raise InputError(
            Problem(f"there is no sheet {quoted(wanted)}; {suggest(wanted, is_visible)}", request.name)
        )
    return titles, []


def unopened(name: str, error: Exception) -> InputError:
    message = f"cannot be opened as a workbook ({error}); save it again as xlsx or CSV"
    return InputError(Problem(message, name))


def sheets_of(request: Request) -> dict[str, bool]:
    """Whether each is visible, in order."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(request.content))
    except CalamineError as error:
        raise unopened(request.name, error) from None
    return {each.name: each.visible == SheetVisibleEnum.Visible for each in book.sheets_metadata}


def grids(request: Request) -> Iterator[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    name, content = request.name, request.content
    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        if archive and sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(Problem(_TOO_LARGE, name))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        parts = sheet_parts(archive) if archive else {}
        titles, notes = titles_to_read(
            request, {s.name: s.visible == SheetVisibleEnum.Visible for s in book.sheets_metadata}
        )
        if not parts:
            notes.append(
                "in this kind of workbook, error cells look blank, and hidden rows and percentages are not "
                "seen; save it as xlsx to be sure"
            )
        for title in titles:
            marks = Marks(archive.read(parts[title]) if archive and title in parts else b"")
            faults = marks.faults
            hidden = dict.fromkeys(marks.hidden_rows, "hidden")
            del marks  # frees the XML before the cells are read
            try:
                sheet = book.get_sheet_by_name(title)
            except CalamineError as error:  # it has one class for a damaged sheet and for one too large
                mend = "delete any stray cells far from the table, and save it again as xlsx or CSV"
                message = f"sheet {quoted(title)} cannot be read ({error}); {mend}"
                raise InputError(Problem(message, name)) from None
            if sheet.start is None:
                continue
            if sheet.total_height * sheet.total_width > MAX_CELLS:
                raise InputError(Problem(_TOO_LARGE, name))
            margin: list[Any] = [""] * sheet.start[1]
            rows = (margin + row for row in sheet.iter_rows()) if margin else sheet.iter_rows()
            yield Grid(_with_faults(rows, faults) if faults else rows, title, notes=notes, withdrawn=hidden)
    except (CalamineError, *FAULTS_OF_AN_ARCHIVE) as error:
        raise unopened(name, error) from None


def _with_faults(rows: Iterator[Any], faults: dict[int, dict[int, str]]) -> Iterator[Row]:
    """The rows with the text of each fault in its cell, even under the last row that has a value."""
    last = max(faults)
    for number, row in enumerate(chain(rows, repeat(None)), 1):
        if row is None and number > last:
            return
        row = row or []
        for column, text in faults.get(number, {}).items():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        yield row
