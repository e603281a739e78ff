"""Tables as people export them: CSV, TSV and workbooks, read row by row."""

import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.files.source import FALLBACK_ENCODING, decode, read_bytes
from tolcli.notation.numbers import plain_signs
from tolcli.notation.units import BY_SPELLING, NO_UNIT
from tolcli.stackfile.syntax.document import clean

MAX_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_CELLS = 30_000_000
MAX_TITLE_ROWS = 100

_DELIMITERS = ("\t", ";", ",", "|")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNIT_AT_END = re.compile(r"(.*?\S)(?:\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]|(?:\s*[/,_]\s*|\s+in\s+|\s+)(\S+))")

Row = Sequence[Any]  # text, or numbers from a workbook
Score = Callable[[list[str]], float]  # how much a row looks like the heading that the caller wants


@dataclass(frozen=True)
class Table:
    name: str
    headings: list[str]
    heading_row: int  # from 1, as a spreadsheet counts
    rows: Iterator[Row]  # those after the headings, blank ones included
    delimiter: str | None  # None for a workbook
    warnings: tuple[str, ...] = ()

    def problem(self, row: int, column: int | None, message: str) -> Problem:
        if column is None:
            return Problem(message, self.name, row, f"row {row}")
        heading = self.headings[column] if column < len(self.headings) else ""
        return Problem(
            message,
            self.name,
            row,
            f"row {row}, column {column_letters(column)}" + f" ({heading[:40]})" * bool(heading),
        )


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def cell_text(cell: Any) -> str:
    """A leading apostrophe is a spreadsheet's mark for "this is text"."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return " ".join(clean(str(cell)).removeprefix("'").split())


def split_unit(heading: str) -> tuple[str, str | None]:
    """`Bore (mm)`, `Bore [mm]`, `Bore/mm` or `bore_mm` as a name and a unit."""
    if len(heading) <= 200 and (match := _UNIT_AT_END.fullmatch(plain_signs(heading))):
        unit = BY_SPELLING.get((match[2] or match[3] or "").lower())
        if unit and unit != NO_UNIT:
            return match[1], unit
    return heading, None


def folded(text: str) -> str:
    """What is left of a heading when case, spaces and punctuation do not count."""
    return re.sub(r"[\s_.:#°*-]+", "", plain_signs(text).casefold())


def read_table(
    path: str | os.PathLike[str],
    score: Score,
    wanted: str,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The heading row, the delimiter and the sheet are those that `score` likes best.

    `wanted` words the error.
    """
    name, content = read_bytes(path, MAX_BYTES)
    warnings, guessed = [], False
    if content.startswith(_WORKBOOK_MARKS):
        readings = _sheets(name, content, sheet)
    else:
        source = decode(name, content, encoding)
        codec, body = source.encoding, content[len(source.mark) :]
        guessed = codec == FALLBACK_ENCODING and not encoding
        first = source.text[:8].lower()
        delimiters = [source.text[4]] if re.match(r"sep=[^\r\n\"][\r\n]", first) else _DELIMITERS
        del source, content
        readings = ((each, _csv_rows(name, body, codec, each)) for each in delimiters)
    best: tuple[float, str, int, list[Row], Iterator[Row]] | None = None
    seen: list[str] = []
    rivals, failure = [], None
    for label, rows in readings:
        try:
            top = list(islice(rows, MAX_TITLE_ROWS))
        except InputError as error:
            failure = error  # as likely the fault of the delimiter being tried
            continue
        texts = [[cell_text(cell) for cell in row] for row in top]
        scores = [score(row) for row in texts]
        seen = max([seen, *([cell for cell in row if cell] for row in texts[:10])], key=len)
        if (highest := max(scores, default=0)) > 0:
            rivals.append(label)
            if best is None or highest > best[0]:
                best = (highest, label, scores.index(highest), top, rows)
    if best is None:
        found = f"; found {', '.join(map(quoted, seen[:8]))}" if seen else "; the table is empty"
        raise failure or InputError(
            Problem(f"no row in the first {MAX_TITLE_ROWS} has {wanted}{found}", name)
        )
    _, label, index, top, rows = best
    headings = [cell_text(cell) for cell in top[index]]
    is_sheet = label.startswith("sheet ")
    if is_sheet and (others := [each for each in rivals if each != label]):
        warnings.append(f"{name}: {label} was read, and not {', '.join(others)}; choose with --sheet")
    if guessed and not all(cell.isascii() for row in top[index:] for cell in row):
        warnings.append(
            f"{name} is not UTF-8 and was read as Windows-1252; if names look wrong, give --encoding"
        )
    return Table(
        name, headings, index + 1, chain(top[index + 1 :], rows), None if is_sheet else label, tuple(warnings)
    )


def _csv_rows(name: str, body: bytes, encoding: str, delimiter: str) -> Iterator[Row]:
    # Strict, since a quotation mark left open would otherwise swallow the rows after it.
    lines = io.TextIOWrapper(
        io.BytesIO(body.rstrip(b"\x1a") if "16" not in encoding else body), encoding, newline=""
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from reader
    except csv.Error as error:
        message = f"cannot be read as a table ({error}); check the quotation marks on and above this line"
        raise InputError(Problem(message, name, reader.line_num)) from None


def _sheets(name: str, content: bytes, wanted: str | None) -> Iterator[tuple[str, Iterator[Row]]]:
    from python_calamine import CalamineError, CalamineWorkbook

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
                yield (
                    f"sheet {quoted(title)}",
                    (margin + row for row in sheet.iter_rows()) if margin else sheet.iter_rows(),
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
