"""A table in a file of any format: its headings, and the rows under them."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.files.source import FALLBACK_ENCODING, read_bytes
from tolcli.tables.formats import grids_of
from tolcli.tables.grid import Grid, Request, Row
from tolcli.tables.labels import cell_text, column_letters, column_number

MAX_BYTES = 256 * 2**20
MAX_TITLE_ROWS = 100
_MOST_COLUMNS = 16_384


@dataclass(frozen=True)
class Wanted:
    """The headings that a caller looks for."""

    score: Callable[[list[str]], float]  # how much a row looks like them
    words: str  # for the error
    shown: Callable[[list[str]], str] = lambda cells: listing(
        map(quoted, cells)
    )  # those that were found instead
    is_stack_sheet: bool = False


@dataclass(frozen=True)
class Area:
    """Rows count from 1 and columns from 0; both ends are included."""

    top: int
    left: int
    foot: int
    right: int

    @classmethod
    def of(cls, text: str) -> "Area":
        match = re.fullmatch(
            r"([A-Z]{1,3})([1-9][0-9]{0,6}):([A-Z]{1,3})([1-9][0-9]{0,6})", re.sub(r"[$ ]", "", text.upper())
        )
        area = match and cls(int(match[2]), column_number(match[1]), int(match[4]), column_number(match[3]))
        if not area or area.top >= area.foot or area.left > area.right:
            raise InputError(
                Problem(f"cannot read {quoted(text)}; write it like A5:H20, headings included", key="--range")
            )
        return area

    def cut(self, rows: Iterator[Row]) -> Iterator[Row]:
        return (
            [""] * self.left + list(row[self.left : self.right + 1])
            for row in islice(rows, self.top - 1, self.foot)
        )


@dataclass(frozen=True)
class Table:
    name: str
    headings: list[str]
    heading_row: int  # from 1, as a spreadsheet counts
    rows: Iterator[Row]  # those after the headings, blank ones included
    grid: Grid  # its own rows are used up
    above: Sequence[Row] = ()
    warnings: tuple[str, ...] = ()
    is_turned: bool = False  # its rows are the file's columns

    @property
    def delimiter(self) -> str | None:
        return self.grid.delimiter

    def place(self, row: int) -> str:
        return f"column {column_letters(row - 1)}" if self.is_turned else f"row {row}"

    def problem(self, row: int, column: int | None, message: str) -> Problem:
        if self.grid.lines is not None:
            return Problem(
                message,
                self.name,
                self.grid.lines[row - self.heading_row - 1] if row > self.heading_row else None,
            )
        if column is None:
            return Problem(message, self.name, None if self.is_turned else row, self.place(row))
        heading = self.headings[column] if column < len(self.headings) else ""
        row, column = (column + 1, row - 1) if self.is_turned else (row, column)
        return Problem(
            message,
            self.name,
            row,
            f"row {row}, column {column_letters(column)}" + f" ({heading[:40]})" * bool(heading),
        )


class _Candidate(NamedTuple):
    score: float
    grid: Grid
    top: list[Row]
    heading: int  # its index among the top rows
    is_turned: bool


def read_table(
    path: str | os.PathLike[str],
    wanted: Wanted,
    sheet: str | None = None,
    encoding: str | None = None,
    area: Area | None = None,
) -> Table:
    """The heading row, the delimiter, the code page and the sheet are those that score best."""
    name, content = read_bytes(path, MAX_BYTES)
    candidates: list[_Candidate] = []
    seen: list[str] = []
    failure = guessed = None
    for grid in grids_of(Request(name, content, sheet, encoding, wanted.is_stack_sheet)):
        if grid.is_last_resort and candidates:
            break
        grid = replace(grid, rows=area.cut(grid.rows)) if area else grid
        try:
            top = list(islice(grid.rows, 1 if grid.roles else MAX_TITLE_ROWS))
        except InputError as error:
            failure = error  # as likely the fault of the delimiter being tried
            continue
        guessed = guessed or grid.guessed_encoding
        for is_turned in (False, True)[: 1 + (wanted.is_stack_sheet and len(top) < MAX_TITLE_ROWS)]:
            rows: list[Row] = list(zip_longest(*top, fillvalue="")) if is_turned else top
            texts = [[cell_text(cell) for cell in row[:_MOST_COLUMNS]] for row in rows[:MAX_TITLE_ROWS]]
            scores = [1.0] if grid.roles else [wanted.score(row) for row in texts]
            if is_turned:
                # Labels over a long column of parts are a table of measurements.
                scores = [
                    score * (4 * score >= sum(map(bool, row)))
                    for score, row in zip(scores, texts, strict=True)
                ]
            if not (is_turned or grid.is_last_resort):
                seen = max([seen, *([cell for cell in row if cell] for row in texts[:10])], key=len)
            if (highest := max(scores, default=0)) > 0:
                candidates.append(
                    _Candidate(highest - is_turned / 2, grid, rows, scores.index(highest), is_turned)
                )
    if not candidates:
        found = f"; found {wanted.shown(seen)}" if seen else "; the table is empty"
        found += "; it is not UTF-8, so try --encoding" * bool(guessed)
        raise failure or InputError(
            Problem(f"no row in the first {MAX_TITLE_ROWS} has {wanted.words}{found}", name)
        )
    _, grid, top, index, is_turned = max(candidates, key=lambda each: each.score)
    warnings = [f"{name}: {note}" for note in grid.notes]
    if others := dict.fromkeys(
        f"sheet {quoted(each.grid.sheet)}" for each in candidates if each.grid.sheet != grid.sheet
    ):
        warnings.append(
            f"{name}: sheet {quoted(grid.sheet)} was read, and not {', '.join(others)}; choose with --sheet"
        )
    if grid.guessed_encoding and (
        grid.roles or not all(cell.isascii() for row in top[index:] for cell in row)
    ):
        page = "Windows-1252" if grid.guessed_encoding == FALLBACK_ENCODING else grid.guessed_encoding
        warnings.append(f"{name} is not UTF-8 and was read as {page}; if names look wrong, give --encoding")
    skipped = 0 if area is None else area.top - 1
    if is_turned:
        top, skipped = [("",) * skipped + tuple(row) for row in top], 0
    headings = [cell_text(cell) for cell in top[index]]
    rows_below = chain(top[index + 1 :], grid.rows)
    return Table(
        name, headings, skipped + index + 1, rows_below, grid, top[:index], tuple(warnings), is_turned
    )
