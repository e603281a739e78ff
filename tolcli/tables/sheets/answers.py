"""What a sheet leaves open, and what the user has said of it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from tolcli.errors import InputError, Problem, quoted
from tolcli.tables.labels import column_number
from tolcli.tables.table import Area

NOMINAL, SPREAD = "nominal", "spread"  # what a total can confirm
BOTH = frozenset({NOMINAL, SPREAD})
PART, OUT = "part", "out"  # what a row can be said to be
SIGNS = {"plus": 1, "minus": -1}  # or a part with this sign
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class Answers:
    minus: str | None = None  # "signed" or "unsigned"
    brackets: str | None = None  # "negative" or "reference"
    zones: str | None = None  # "width" or "half"
    units: str | None = None
    area: Area | None = None
    stack: str | None = None  # a name, a number, "all" or "joined"
    checks_totals: bool = True
    counts_hidden_rows: bool = False
    limits: tuple[float, ...] = ()  # those given as options
    columns: Mapping[str, str] = field(default_factory=dict)  # roles, by heading or letter
    rows: Mapping[int, str] = field(default_factory=dict)  # PART, OUT, one of SIGNS, or a quantity as "2x"
    cells: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by row and column


class Doubt(NamedTuple):
    """A question, which need not be asked if the sheet's totals confirm all that it `bears_on`."""

    problem: Problem
    bears_on: frozenset[str] | None = BOTH  # None if no total can settle it
    otherwise: tuple[str, str | bool] | None = None  # a field of Answers, and its value in the other reading


class Standards(NamedTuple):
    """Published tables, which give deviations for a size, a class and a unit. They raise ValueError."""

    fit: Callable[[Decimal, str, str], tuple[Decimal, Decimal]]
    general: Callable[[Decimal, str, str], tuple[Decimal, Decimal]]


def offering_out(message: str, row: str) -> str:
    """Whatever is asked about a row, it may be no part at all."""
    if f"--row {row}=out" in message:
        return message
    return f"{message}{'' if message.endswith('?') else '.'} --row {row}=out leaves it out"


def rows_said(given: Mapping[str, str] | Mapping[int, str]) -> dict[int, str]:
    """From the likes of 5=out and 7-9,12=part. Where each part has a column, letters stand for numbers."""
    found: dict[int, str] = {}
    for places, text in given.items():
        word = text.strip().lower()
        spans = [re.fullmatch(r"(\w+)(?:-(\w+))?", each) for each in str(places).replace(" ", "").split(",")]
        ends = [(_row(span[1]), _row(span[2] or span[1])) if span else (0, 0) for span in spans]
        if not re.fullmatch(f"{PART}|{OUT}|plus|minus|[1-9][0-9]{{0,3}}x", word) or not all(
            0 < first <= last < first + _MOST_ROWS for first, last in ends
        ):
            message = (
                f"cannot read {quoted(f'{places}={text}')}; write it like 5=out, 7-9=part, 6=minus or 4=2x"
            )
            raise InputError(Problem(message, key="--row"))
        for first, last in ends:
            found |= dict.fromkeys(range(first, last + 1), word)
    return found


def _row(text: str) -> int:
    if re.fullmatch("[A-Za-z]{1,3}", text):
        return column_number(text) + 1
    return int(text) if re.fullmatch("[0-9]{1,7}", text) else 0


def cells_said(given: Mapping[str, str]) -> dict[tuple[int, int], str]:
    found = {}
    for place, text in given.items():
        match = re.fullmatch(r"\$?([A-Za-z]{1,3})\$?([1-9][0-9]{0,6})", place.strip())
        if not match:
            raise InputError(Problem(f"{quoted(place)} is no cell; write it like C5=0.1", key="--cell"))
        found[int(match[2]), column_number(match[1])] = str(text)
    return found
