"""CSV, TSV and the like."""

import csv
import io
import re
from collections.abc import Iterator

from tolcli.errors import InputError, Problem
from tolcli.files.source import FALLBACK_ENCODING, decode
from tolcli.tables.grid import Grid, Request, Row

_DELIMITERS = ("\t", ";", ",", "|")


def recognises(request: Request) -> bool:
    return True


def grids(request: Request) -> Iterator[Grid]:
    source = decode(request.name, request.content, request.encoding)
    codec, body, first = source.encoding, request.content[len(source.mark) :], source.text[:8]
    guessed = codec == FALLBACK_ENCODING and not request.encoding
    delimiters = [first[4]] if re.match(r"(?i)sep=[^\r\n\"][\r\n]", first) else _DELIMITERS
    return (Grid(_csv_rows(request.name, body, codec, each), None, each, guessed) for each in delimiters)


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
