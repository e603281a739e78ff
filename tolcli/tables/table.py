"""A table in a file of any format: its headings, and the rows under them."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from tolcli.errors import InputError, Problem, quoted
from tolcli.files.source import read_bytes
from tolcli.tables.formats import grids_of
from tolcli.tables.grid import Grid, Request, Row
from tolcli.tables.labels import cell_text, column_letters

MAX_BYTES = 256 * 2**20
MAX_TITLE_ROWS = 100


Score = Callable[[list[str]], float]  # how much a row looks like the heading that the caller wants


@dataclass(frozen=True)
class Table:
    name: str
    headings: list[str]
    heading_row: int  # from 1, as a spreadsheet counts
    rows: Iterator[Row]  # those after the headings, blank ones included
    delimiter: str | None  # None for a workbook
    warnings: tuple[str, ...] = ()

    def problem(self, row: int, column: int | None, message: str) -> Problem:
        if column is None:
            return Problem(message, self.name, row, f"row {row}")
        heading = self.headings[column] if column < len(self.headings) else ""
        return Problem(
            message,
            self.name,
            row,
            f"row {row}, column {column_letters(column)}" + f" ({heading[:40]})" * bool(heading),
        )


def read_table(
    path: str | os.PathLike[str],
    score: Score,
    wanted: str,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The heading row, the delimiter and the sheet are those that `score` likes best.

    `wanted` words the error.
    """
    name, content = read_bytes(path, MAX_BYTES)
    warnings = []
    best: tuple[float, Grid, int, list[Row]] | None = None
    seen: list[str] = []
    rivals, failure = [], None
    for grid in grids_of(Request(name, content, sheet, encoding)):
        try:
            top = list(islice(grid.rows, MAX_TITLE_ROWS))
        except InputError as error:
            failure = error  # as likely the fault of the delimiter being tried
            continue
        texts = [[cell_text(cell) for cell in row] for row in top]
        scores = [score(row) for row in texts]
        seen = max([seen, *([cell for cell in row if cell] for row in texts[:10])], key=len)
        if (highest := max(scores, default=0)) > 0:
            rivals.append(grid)
            if best is None or highest > best[0]:
                best = (highest, grid, scores.index(highest), top)
    if best is None:
        found = f"; found {', '.join(map(quoted, seen[:8]))}" if seen else "; the table is empty"
        raise failure or InputError(
            Problem(f"no row in the first {MAX_TITLE_ROWS} has {wanted}{found}", name)
        )
    _, grid, index, top = best
    headings = [cell_text(cell) for cell in top[index]]
    if grid.sheet and (others := [f"sheet {quoted(each.sheet)}" for each in rivals if each is not grid]):
        warnings.append(
            f"{name}: sheet {quoted(grid.sheet)} was read, and not {', '.join(others)}; choose with --sheet"
        )
    if grid.guessed_encoding and not all(cell.isascii() for row in top[index:] for cell in row):
        warnings.append(
            f"{name} is not UTF-8 and was read as Windows-1252; if names look wrong, give --encoding"
        )
    return Table(
        name, headings, index + 1, chain(top[index + 1 :], grid.rows), grid.delimiter, tuple(warnings)
    )
