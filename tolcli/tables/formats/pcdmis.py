"""The text report of PC-DMIS: a block for each dimension, with a line for each axis.

Its tables, with the columns Dimension and Axis, need no more than any table with a row for each value.
"""

import re
from collections.abc import Iterator
from unicodedata import east_asian_width

from tolcli.errors import InputError, Problem
from tolcli.notation.text import ODD_SPACES
from tolcli.tables.cells import figure
from tolcli.tables.formats.records import Record, as_grid
from tolcli.tables.formats.text import decodings_of, head_of, lines_of
from tolcli.tables.grid import Grid, Request
from tolcli.tables.words import UNITS, meaning_of, unit_in_english

ANGLES = ("A", "PA")
_LONGEST_LINE = 400
_DIMENSION = re.compile(r"(?m)^ *(?:DIM|ABM|MERKMAL|COTE|COTA|尺寸|寸法) +([^=\r\n]{1,200})=(.{0,400})")
_AXIS = "(?:AX|AXE|ACH|ACHSE|EJE|ASSE|轴|軸)"
_MEASURED = (
    "(?:MEAS|MESS|MESSWERT|ISTWERT|MES|MESURE|MED|MEDIDO|MIS|MISURATO"
    "|[实実][测測][值値]?|[测測][定量][值値]?)"
)
_HEADINGS = re.compile(rf"(?m)^ *{_AXIS} .{{0,200}}(?<= ){_MEASURED}(?!\S)")
_UNIT = re.compile(rf"(?i)(?:{UNITS}) *= *(\w+)")
_SERIAL = re.compile(
    r"(?i)(?:SER(?:IAL)? NUMBER|SERIENN(?:UMMER|R)|N\S{0,6} D[EI] S[EÉ]RIE"
    r"|序列号|シリアル番号)\.? *[:：] *(\S*)"
)


def recognises(request: Request) -> bool:
    heads = [head_of(request)]
    if "=" in heads[0] and not heads[0].isascii():
        start = request.content[: len(heads[0])]
        heads += [start.decode(each, "ignore") for each in ("utf-8", "utf-16", "gb18030", "cp932")]
    return any(map(_is_a_report, heads))


def _is_a_report(text: str) -> bool:
    return bool(_DIMENSION.search(text) and _HEADINGS.search(text))


def grids(request: Request) -> Iterator[Grid]:
    fitting = (each for each in decodings_of(request) if _is_a_report(each[0].text))
    source, guessed = next(fitting, None) or next(decodings_of(request))
    records: list[Record] = []
    lines: list[int] = []
    name = unit = feature = serial = ""
    heading_ends: dict[str, int] = {}  # of the block that is being read
    for number, line in enumerate(lines_of(ODD_SPACES.sub(" ", source.text)), 1):
        words = list(re.finditer(r"\S+", line[:_LONGEST_LINE]))
        axis = words[0][0] if words else ""
        if dimension := _DIMENSION.match(line):
            stated = _UNIT.search(dimension[2])
            name = dimension[1].strip()
            unit = unit_in_english(stated[1]) if stated else ""
            feature = _feature(dimension[2][: stated.start() if stated else None])
            heading_ends = {}
        elif _HEADINGS.match(line):
            heading_ends = {_role(word[0]): _width(line[: word.end()]) for word in words[1:]}
        elif name and "value" in heading_ends and re.fullmatch(r"[A-Z][A-Z0-9]{0,2}|[^\x00-\xff]{1,4}", axis):
            cells = _by_heading(words[1:], heading_ends)
            if "value" not in cells:
                message = "the figures do not stand under their headings; export the report again"
                raise InputError(Problem(message, request.name, number))
            drawn = (cells.get(role, "") for role in ("nominal", "upper", "lower"))
            record = Record(name, axis, cells["value"], "deg" if axis in ANGLES else unit, *drawn)
            records.append(record._replace(serial=serial, feature=feature))
            lines.append(number)
        else:
            heading_ends = {}
            if stated := _SERIAL.search(line[:_LONGEST_LINE]):
                serial = stated[1]
    yield as_grid(records, lines, (), guessed)


def _role(heading: str) -> str:
    if re.fullmatch(_MEASURED, heading):
        return "value"
    known = {"OTOL": "upper", "UTOL": "lower", "MAX": "MAX", "MIN": "MIN"}  # those two are of the points
    return known.get(heading) or meaning_of(heading) or heading


def _width(text: str) -> int:
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)


def _feature(description: str) -> str:
    """CIR1 of "LOCATION OF CIRCLE CIR1". If no word looks like a name, all of them."""
    words = description.split()
    names = [word for word in words if re.search("[0-9_]", word) and word not in ("2D", "3D")]
    return " ".join(names if names and names[-1] == words[-1] else words)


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
