"""What a format is given, and what it gives back."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

MAX_CELLS = 30_000_000
ALIGNED, SPACED = "  ", " "  # as delimiters: two or more spaces, and any
Row = Sequence[Any]  # text, or numbers from a workbook


def cell_at(row: Row, column: int) -> Any:
    """Blank beyond the end of the row."""
    return row[column] if column < len(row) else ""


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
    # Each column's role, where the format fixes it. The headings are then the first row.
    roles: Mapping[int, str] = field(default_factory=dict)
    # What the first rows under the headings hold, where the format fixes that.
    limit_rows: Sequence[str] = ()
    # If the rows were put together from a file that is no table: the line of each one under the headings.
    lines: Sequence[int] | None = None
    # Rows by their number, each "hidden", "struck out", "partly struck out" or "grey".
    withdrawn: Mapping[int, str] = field(default_factory=dict)
    withdrawn_columns: Mapping[int, str] = field(default_factory=dict)  # the same, numbered from 1
    # Formulas that hold a 0 which could not be worked out again, by row and column.
    unchecked_zeros: Collection[tuple[int, int]] = ()


class Merged(str):
    """The text of a merged cell, in a row under its first."""
