"""CSV, TSV and the like, and columns aligned by spaces."""

import csv
import io
import re
from bisect import bisect
from collections.abc import Iterator
from itertools import pairwise

from tolcli.errors import InputError, Problem
from tolcli.tables.formats.text import readings_of
from tolcli.tables.grid import ALIGNED, MAX_CELLS, SPACED, Grid, Request, Row

_DELIMITERS = ("\t", ";", ",", "|")
_MOST_PLACED = 200


def recognises(request: Request) -> bool:
    return True


def grids(request: Request) -> Iterator[Grid]:
    last_resorts = []
    for source, page in readings_of(request):
        codec, body, first = source.encoding, request.content[len(source.mark) :], source.text[:8]
        delimiters = [first[4]] if re.match(r"(?i)sep=[^\r\n\"][\r\n]", first) else _DELIMITERS
        if max(map(source.text.count, delimiters)) + source.text.count("\n") > MAX_CELLS:
            raise InputError(Problem(f"a table may have {MAX_CELLS} cells; split it", request.name))
        yield from (Grid(_csv_rows(request.name, body, codec, each), None, each, page) for each in delimiters)
        last_resorts += [
            Grid(rows(_lines(body, codec)), None, delimiter, page, is_last_resort=True)
            for rows, delimiter in ((_aligned_rows, ALIGNED), (_spaced_rows, SPACED))
        ]
    yield from last_resorts


def _lines(body: bytes, encoding: str) -> Iterator[str]:
    return io.TextIOWrapper(
        io.BytesIO(body.rstrip(b"\x1a") if "16" not in encoding else body), encoding, newline=""
    )


def _spaced_rows(lines: Iterator[str]) -> Iterator[Row]:
    return (line.split() for line in lines)


def _aligned_rows(lines: Iterator[str]) -> Iterator[Row]:
    """A line with cells missing is placed by the last line that had them all."""
    middles: list[float] = []
    for line in lines:
        cells = [] if re.fullmatch(r"[-=_+| \r\n]*", line) else list(re.finditer(r"\S+(?: \S+)*", line))
        own = [sum(cell.span()) / 2 for cell in cells]
        middles = own if len(own) >= len(middles) else middles
        places = (
            [bisect([(a + b) / 2 for a, b in pairwise(middles)], each) for each in own]
            if len(own) < len(middles) <= _MOST_PLACED
            else []
        )
        if places and len(set(places)) == len(places):
            placed = {place: cell[0] for place, cell in zip(places, cells, strict=True)}
            yield [placed.get(place, "") for place in range(len(middles))]
        else:
            yield [cell[0] for cell in cells]


def _csv_rows(name: str, body: bytes, encoding: str, delimiter: str) -> Iterator[Row]:
    # Strict, since a quotation mark left open would otherwise swallow the rows after it.
    reader = csv.reader(_lines(body, encoding), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from reader
    except csv.Error as error:
        message = f"cannot be read as a table ({error}); check the quotation marks on and above this line"
        raise InputError(Problem(message, name, reader.line_num)) from None
