"""Spreadsheet workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.tables.grid import MAX_CELLS, Grid, Request

MAX_UNPACKED_BYTES = 1024 * 2**20
_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def recognises(request: Request) -> bool:
    return request.content.startswith(_MARKS)


def grids(request: Request) -> Iterator[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    name, content, wanted = request.name, request.content, request.sheet
    try:
        if content.startswith(b"PK"):
            _refuse_if_huge(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [
            title for title in book.sheet_names if wanted is None or title.casefold() == wanted.casefold()
        ]
        if wanted is not None and not titles:
            raise InputError(
                Problem(f"there is no sheet {quoted(wanted)}; {suggest(wanted, book.sheet_names)}", name)
            )
        for title in titles:
            sheet = book.get_sheet_by_name(title)
            if sheet.start is not None:
                margin: list[Any] = [""] * sheet.start[1]
                yield Grid(
                    (margin + row for row in sheet.iter_rows()) if margin else sheet.iter_rows(), title
                )
    except (CalamineError, zipfile.BadZipFile, OSError, RuntimeError) as error:
        raise InputError(
            Problem(f"cannot be opened as a workbook ({error}); save it again as xlsx or CSV", name)
        ) from None


def _refuse_if_huge(name: str, content: bytes) -> None:
    """A small file can unpack without end, and one stray cell far out makes a sheet of billions."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        too_large = sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES
        for member in (
            ()
            if too_large
            else (n for n in archive.namelist() if n.startswith("xl/worksheets/") and n.endswith(".xml"))
        ):
            with archive.open(member) as part:
                if extent := re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,8})"', part.read(4096)):
                    columns = sum(
                        (letter - 64) * 26**place for place, letter in enumerate(reversed(extent[1]))
                    )
                    too_large = too_large or columns * int(extent[2]) > MAX_CELLS
    if too_large:
        message = (
            f"a workbook may span {MAX_CELLS} cells and unpack to 1 GB; "
            "delete stray cells, or save the sheet as CSV"
        )
        raise InputError(Problem(message, name))
