"""The text report of PC-DMIS: a block for each dimension, with a line for each axis.

Its tables, with the columns Dimension and Axis, need no more than any table with a row for each value.
"""

import re
from collections.abc import Iterator

from tolcli.errors import InputError, Problem
from tolcli.notation.text import ODD_SPACES
from tolcli.tables.cells import figure
from tolcli.tables.formats.records import Record, as_grid
from tolcli.tables.formats.text import decodings_of, head_of, lines_of
from tolcli.tables.grid import Grid, Request

_DIMENSION = re.compile(r"(?m)^ *DIM +([^=\r\n]{1,200})=")
_ANGLES = ("A", "PA")


def recognises(request: Request) -> bool:
    head = head_of(request)
    return bool(_DIMENSION.search(head) and re.search(r"(?m)^ *AX +.{0,200}\bMEAS\b", head))


def grids(request: Request) -> Iterator[Grid]:
    source, guessed = next(decodings_of(request))
    records: list[Record] = []
    lines: list[int] = []
    name = unit = ""
    heading_ends: dict[str, int] = {}  # of the block that is being read
    for number, line in enumerate(lines_of(ODD_SPACES.sub(" ", source.text)), 1):
        words = list(re.finditer(r"\S+", line))
        axis = words[0][0] if words else ""
        if dimension := _DIMENSION.match(line):
            stated = re.search(r"UNITS *= *(\w+)", line)
            name = dimension[1].strip()
            unit = stated[1] if stated else ""
            heading_ends = {}
        elif axis == "AX":
            heading_ends = {word[0]: word.end() for word in words[1:]}
        elif name and "MEAS" in heading_ends and re.fullmatch("[A-Z][A-Z0-9]{0,2}", axis):
            cells = _by_heading(words[1:], heading_ends)
            if "MEAS" not in cells:
                message = "the figures do not stand under their headings; export the report again"
                raise InputError(Problem(message, request.name, number))
            record = Record(
                name,
                axis,
                cells["MEAS"],
                unit="deg" if axis in _ANGLES else unit,
                nominal=cells.get("NOMINAL", ""),
                upper=cells.get("+TOL", ""),
                lower=cells.get("-TOL", ""),
            )
            records.append(record)
            lines.append(number)
        else:
            heading_ends = {}
    yield as_grid(records, lines, (), guessed)


def _by_heading(words: list[re.Match[str]], heading_ends: dict[str, int]) -> dict[str, str]:
    """The figures of one line. Empty if two of them stand under one heading."""
    figures = [word for word in words if figure(word[0]) is not None]
    if len(figures) >= len(heading_ends):
        return {heading: word[0] for heading, word in zip(heading_ends, figures, strict=False)}
    # An axis with no tolerance leaves gaps, but figures stand right-aligned under their headings.
    cells = {}
    for word in figures:
        nearest = min(heading_ends, key=lambda heading: abs(heading_ends[heading] - word.end()))
        cells[nearest] = word[0]
    return cells if len(cells) == len(figures) else {}
