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
from tolcli.tables.grid import Grid, Request, Row, cell_at
from tolcli.tables.labels import cell_text, column_letters, column_number

MAX_BYTES = 256 * 2**20
MAX_TITLE_ROWS = 100
_MOST_COLUMNS = 16_384


def _quoted_listing(cells: list[str]) -> str:
    return listing(map(quoted, cells))


@dataclass(frozen=True)
class Wanted:
    """The headings that a caller looks for."""

    score: Callable[[list[str]], float]  # how much a row looks like them; 0 if not at all
    words: str  # describes them in the error
    shown: Callable[[list[str]], str] = _quoted_listing  # lists in the error what was found instead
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
        if match:
            area = cls(int(match[2]), column_number(match[1]), int(match[4]), column_number(match[3]))
            if area.top < area.foot and area.left <= area.right:
                return area
        message = f"cannot read {quoted(text)}; write it like A5:H20, headings included"
        raise InputError(Problem(message, key="--range"))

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
    other_sheets: Sequence[str] = ()  # which have such headings too

    @property
    def delimiter(self) -> str | None:
        return self.grid.delimiter

    @property
    def width(self) -> int:
        """The number of columns, up to the last that has a heading."""
        return max(index + 1 for index, heading in enumerate(self.headings) if heading)

    @property
    def row_word(self) -> str:
        return "column" if self.is_turned else "row"

    def row_label(self, row: int) -> str:
        return column_letters(row - 1) if self.is_turned else str(row)

    def place(self, row: int) -> str:
        """A row as the user sees it: "row 3", or "column C" if the table is turned."""
        return f"{self.row_word} {self.row_label(row)}"

    def withdrawal_of(self, row: int) -> str | None:
        return (self.grid.withdrawn_columns if self.is_turned else self.grid.withdrawn).get(row)

    def problem(self, row: int, column: int | None, message: str) -> Problem:
        """At a cell, or at a whole row."""
        if self.grid.lines is not None:
            line = self.grid.lines[row - self.heading_row - 1] if row > self.heading_row else None
            return Problem(message, self.name, line)
        if column is None:
            return Problem(message, self.name, None if self.is_turned else row, self.place(row))
        heading = cell_at(self.headings, column)
        if self.is_turned:
            row, column = column + 1, row - 1
        place = f"row {row}, column {column_letters(column)}"
        if heading:
            place += f" ({heading[:40]})"
        return Problem(message, self.name, row, place)


class _Candidate(NamedTuple):
    """The row of a grid that looks most like the headings."""

    score: float
    grid: Grid
    top: list[Row]  # the rows that have been taken from the grid
    heading: int  # its index among those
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
    candidates = _candidates(Request(name, content, sheet, encoding, wanted.is_stack_sheet), wanted, area)
    best = max(candidates, key=lambda each: each.score)
    top = best.top
    rows_cut_off = area.top - 1 if area else 0
    if best.is_turned:
        # The file's rows above the area are now columns left of it.
        top = [("",) * rows_cut_off + tuple(row) for row in top]
        rows_cut_off = 0
    return Table(
        name,
        headings=[cell_text(cell) for cell in top[best.heading]],
        heading_row=rows_cut_off + best.heading + 1,
        rows=chain(top[best.heading + 1 :], best.grid.rows),
        grid=best.grid,
        above=top[: best.heading],
        warnings=_warnings(name, best, candidates),
        is_turned=best.is_turned,
        other_sheets=sorted({each.grid.sheet or "" for each in candidates} - {best.grid.sheet or ""}),
    )


def _candidates(request: Request, wanted: Wanted, area: Area | None) -> list[_Candidate]:
    """At least one, or else an InputError says what was found instead."""
    candidates: list[_Candidate] = []
    longest_row: list[str] = []
    failure = None
    is_guessed = False
    for grid in grids_of(request):
        if grid.is_last_resort and candidates:
            break
        if area:
            grid = replace(grid, rows=area.cut(grid.rows))
        try:
            top = list(islice(grid.rows, 1 if grid.roles else MAX_TITLE_ROWS))
        except InputError as error:
            failure = error  # as likely the fault of the delimiter being tried
            continue
        is_guessed = is_guessed or bool(grid.guessed_encoding)
        texts = _texts(top)
        if not grid.is_last_resort:
            filled = ([cell for cell in row if cell] for row in texts[:10])
            longest_row = max([longest_row, *filled], key=len)
        scores = [1.0] if grid.roles else [wanted.score(row) for row in texts]
        if any(score > 0 for score in scores):
            candidates.append(_Candidate(max(scores), grid, top, scores.index(max(scores)), False))
        if wanted.is_stack_sheet and len(top) < MAX_TITLE_ROWS and (turned := _turned(grid, top, wanted)):
            candidates.append(turned)
    if candidates:
        return candidates
    found = f"found {wanted.shown(longest_row)}" if longest_row else "the table is empty"
    if is_guessed:
        found += "; it is not UTF-8, so try --encoding"
    message = f"no row in the first {MAX_TITLE_ROWS} has {wanted.words}; {found}"
    raise failure or InputError(Problem(message, request.name))


def _texts(rows: list[Row]) -> list[list[str]]:
    return [[cell_text(cell) for cell in row[:_MOST_COLUMNS]] for row in rows[:MAX_TITLE_ROWS]]


def _turned(grid: Grid, top: list[Row], wanted: Wanted) -> _Candidate | None:
    """For a stack sheet that has its headings in a column. An upright reading that scores alike wins."""
    columns: list[Row] = list(zip_longest(*top, fillvalue=""))
    if len(columns) < 2:
        return None
    scores = []
    for column in _texts(columns):
        score = wanted.score(column)
        # A few labels over a long column of parts are a table of measurements.
        scores.append(score if score >= sum(map(bool, column)) / 4 else 0)
    highest = max(scores, default=0)
    return _Candidate(highest - 0.5, grid, columns, scores.index(highest), True) if highest > 0 else None


def _warnings(name: str, best: _Candidate, candidates: list[_Candidate]) -> tuple[str, ...]:
    grid = best.grid
    warnings = [f"{name}: {note}" for note in grid.notes]
    others = [f"sheet {quoted(each.grid.sheet)}" for each in candidates if each.grid.sheet != grid.sheet]
    if others:
        unread = ", ".join(dict.fromkeys(others))
        warnings.append(f"{name}: sheet {quoted(grid.sheet)} was read, and not {unread}; choose with --sheet")
    if grid.guessed_encoding and (
        grid.roles or not all(cell.isascii() for row in best.top[best.heading :] for cell in row)
    ):
        page = "Windows-1252" if grid.guessed_encoding == FALLBACK_ENCODING else grid.guessed_encoding
        warnings.append(f"{name} is not UTF-8 and was read as {page}; if names look wrong, give --encoding")
    return tuple(warnings)
