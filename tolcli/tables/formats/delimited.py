"""CSV, TSV and the like, and columns aligned by spaces."""

import csv
import io
import re
from bisect import bisect
from collections.abc import Iterator
from itertools import pairwise

from tolcli.errors import InputError, Problem
from tolcli.tables.formats.text import decodings_of
from tolcli.tables.grid import ALIGNED, MAX_CELLS, SPACED, Grid, Request, Row

_DELIMITERS = ("\t", ";", ",", "|")
_MOST_ALIGNED_COLUMNS = 200


def recognises(request: Request) -> bool:
    return True


def grids(request: Request) -> Iterator[Grid]:
    last_resorts = []
    for source, guessed in decodings_of(request):
        body = request.content[len(source.mark) :]
        # Excel's first line `sep=;` names the delimiter.
        stated = re.match(r"(?i)sep=([^\r\n\"])[\r\n]", source.text)
        delimiters = (stated[1],) if stated else _DELIMITERS
        if max(map(source.text.count, delimiters)) + source.text.count("\n") > MAX_CELLS:
            raise InputError(Problem(f"a table may have {MAX_CELLS} cells; split it", request.name))
        for delimiter in delimiters:
            rows = _csv_rows(request.name, body, source.encoding, delimiter)
            yield Grid(rows, delimiter=delimiter, guessed_encoding=guessed)
        for split, delimiter in ((_aligned_rows, ALIGNED), (_spaced_rows, SPACED)):
            rows = split(_lines(body, source.encoding))
            last_resorts.append(
                Grid(rows, delimiter=delimiter, guessed_encoding=guessed, is_last_resort=True)
            )
    yield from last_resorts


def _lines(body: bytes, encoding: str) -> Iterator[str]:
    if "16" not in encoding:
        body = body.rstrip(b"\x1a")  # DOS marks the end of a file with it
    return io.TextIOWrapper(io.BytesIO(body), encoding, newline="")


def _spaced_rows(lines: Iterator[str]) -> Iterator[Row]:
    return (line.split() for line in lines)


def _aligned_rows(lines: Iterator[str]) -> Iterator[Row]:
    """In a line with cells missing, each goes under the nearest cell of the last line that had them all."""
    column_middles: list[float] = []
    for line in lines:
        is_rule = re.fullmatch(r"[-=_+| \r\n]*", line)
        cells = [] if is_rule else list(re.finditer(r"\S+(?: \S+)*", line))
        row = [cell[0] for cell in cells]
        middles = [sum(cell.span()) / 2 for cell in cells]
        if len(cells) >= len(column_middles):
            column_middles = middles
        elif cells and len(column_middles) <= _MOST_ALIGNED_COLUMNS:
            borders = [(left + right) / 2 for left, right in pairwise(column_middles)]
            by_column = {bisect(borders, middle): text for middle, text in zip(middles, row, strict=True)}
            if len(by_column) == len(row):
                row = [by_column.get(column, "") for column in range(len(column_middles))]
        yield row


def _csv_rows(name: str, body: bytes, encoding: str, delimiter: str) -> Iterator[Row]:
    # Strict, since a quotation mark left open would otherwise swallow the rows after it.
    reader = csv.reader(_lines(body, encoding), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from reader
    except csv.Error as error:
        message = f"cannot be read as a table ({error}); check the quotation marks on and above this line"
        raise InputError(Problem(message, name, reader.line_num)) from None
