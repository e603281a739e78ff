"""The text report of PC-DMIS: a block for each dimension, with a line for each axis.

Its tables, with the columns Dimension and Axis, need no more than any table with a row for each value.
"""

import re
from collections.abc import Iterator

from tolcli.errors import InputError, Problem
from tolcli.notation.text import ODD_SPACES
from tolcli.tables.cells import figure
from tolcli.tables.formats.records import Record, as_grid
from tolcli.tables.formats.text import head_of, lines_of, readings_of
from tolcli.tables.grid import Grid, Request

_DIMENSION = re.compile(r"(?m)^ *DIM +([^=\r\n]{1,200})=")


def recognises(request: Request) -> bool:
    return bool(
        _DIMENSION.search(head := head_of(request)) and re.search(r"(?m)^ *AX +.{0,200}\bMEAS\b", head)
    )


def grids(request: Request) -> Iterator[Grid]:
    source, guessed = next(readings_of(request))
    records: list[Record] = []
    lines: list[int] = []
    name, unit, ends = "", "", dict[str, int]()
    for number, line in enumerate(lines_of(ODD_SPACES.sub(" ", source.text)), 1):
        words = list(re.finditer(r"\S+", line))
        if dimension := _DIMENSION.match(line):
            stated = re.search(r"UNITS *= *(\w+)", line)
            name, unit, ends = dimension[1].strip(), stated[1] if stated else "", {}
        elif words and words[0][0] == "AX":
            ends = {word[0]: word.end() for word in words[1:]}
        elif name and "MEAS" in ends and words and re.fullmatch("[A-Z][A-Z0-9]{0,2}", axis := words[0][0]):
            figures = [word for word in words[1:] if figure(word[0]) is not None]
            # Figures stand right-aligned under their headings, and an axis with no tolerance leaves gaps.
            under = (
                [min(ends, key=lambda heading: abs(ends[heading] - word.end())) for word in figures]
                if len(figures) < len(ends)
                else list(ends)
            )
            cells = dict(zip(under, (word[0] for word in figures), strict=False))
            if "MEAS" not in cells or len(cells) < len(under):
                raise InputError(
                    Problem(
                        "the figures do not stand under their headings; export the report again",
                        request.name,
                        number,
                    )
                )
            is_angle = axis in ("A", "PA")
            drawn = cells.get("NOMINAL", ""), cells.get("+TOL", ""), cells.get("-TOL", "")
            records.append(Record(name, axis, cells["MEAS"], "deg" if is_angle else unit, *drawn))
            lines.append(number)
        else:
            ends = {}
    yield as_grid(records, lines, (), guessed)
