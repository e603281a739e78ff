"""What a format is given, and what it gives back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

MAX_CELLS = 30_000_000
Row = Sequence[Any]  # text, or numbers from a workbook


@dataclass(frozen=True)
class Request:
    name: str
    content: bytes
    sheet: str | None = None
    encoding: str | None = None


@dataclass(frozen=True, eq=False)
class Grid:
    """One way to read a file as rows of cells: one of its sheets, or by one delimiter."""

    rows: Iterator[Row]
    sheet: str | None = None
    delimiter: str | None = None
    guessed_encoding: bool = False
