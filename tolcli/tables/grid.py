"""What a format is given, and what it gives back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

MAX_CELLS = 30_000_000
ALIGNED, SPACED = "  ", " "  # as delimiters: two or more spaces, and any
Row = Sequence[Any]  # text, or numbers from a workbook


@dataclass(frozen=True)
class Request:
    name: str
    content: bytes
    sheet: str | None = None
    encoding: str | None = None
    is_stack_sheet: bool = False  # small, and every cell of it counts; else it holds measurements


@dataclass(frozen=True, eq=False)
class Grid:
    """One way to read a file as rows of cells: one of its sheets, or by one delimiter."""

    rows: Iterator[Row]
    sheet: str | None = None
    delimiter: str | None = None
    guessed_encoding: str | None = None
    is_last_resort: bool = False  # not tried, nor any after it, once another way has worked
    notes: Sequence[str] = ()
    # What a format knows, where its users have no say in the headings.
    roles: Mapping[int, str] = field(
        default_factory=dict
    )  # of the columns; the headings are then the first row
    limit_rows: Sequence[str] = ()  # what the rows under the headings hold
    lines: Sequence[int] | None = None  # where in the file each row under the headings comes from
    withdrawn: Mapping[int, str] = field(
        default_factory=dict
    )  # rows by number, and how: hidden or struck out


class Merged(str):
    """The text of a merged cell, in a row under its first."""
