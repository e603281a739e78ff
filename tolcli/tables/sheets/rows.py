"""Which rows of a stack spreadsheet are parts, and which are results or notes."""

import re
from typing import NamedTuple

from tolcli.errors import InputError, listing, quoted
from tolcli.tables.cells import figure, has_digit, is_bracketed
from tolcli.tables.grid import Merged, cell_at
from tolcli.tables.labels import folded, is_error
from tolcli.tables.sheets.columns import Columns
from tolcli.tables.sheets.headings import FIGURES
from tolcli.tables.sheets.limits import side_of
from tolcli.tables.special_rows import is_result, overflow_message
from tolcli.tables.table import Table
from tolcli.tables.words import meaning_of

Numbered = tuple[int, list[str]]
_FIGURE_OF_MERIT = re.compile(
    r"\w*(yield|ppm|dpmo|rejects?|rss|worstcase|sigma|ausschuss)\w*|(min|max|mean|nominal)\w*gap|gap(min|max)\w*"
)
_TOTALS = "left out as totals or notes"


class SortedRows(NamedTuple):
    parts: list[Numbered]
    others: list[Numbered]  # but for those that are hidden or struck out
    notes: list[str]  # they name every row that is left out


def sort_rows(table: Table, columns: Columns, rows: list[Numbered], brackets: str | None) -> SortedRows:
    judge = _Judge(table, columns, brackets)
    parts: list[Numbered] = []
    others: list[Numbered] = []
    left_out: dict[str, list[str]] = {}  # by reason
    for number, row in rows:
        judge.move_to(number)
        if _figures(columns, row) and all(isinstance(cell, Merged) for cell in row if cell):
            continue  # the lower half of a tall row
        withdrawn = None if table.is_turned else table.grid.withdrawn.get(number)
        reason = f"left out as {withdrawn}" if withdrawn else judge.reason_to_leave_out(number, row)
        if reason is None:
            parts.append((number, row))
            continue
        if not withdrawn:
            others.append((number, row))
        first_cell = next(filter(None, row))
        left_out.setdefault(reason, []).append(f"{table.row_label(number)} ({quoted(first_cell)})")
    notes = [f"{reason}: {table.row_word} {listing(places, 20)}" for reason, places in left_out.items()]
    return SortedRows(parts, others, notes)


class _Judge:
    """Goes down a sheet, since what a row is depends on those above it."""

    def __init__(self, table: Table, columns: Columns, brackets: str | None) -> None:
        self._table, self._columns, self._brackets = table, columns, brackets
        starts = [index for role, index in columns.index.items() if role in FIGURES]
        self._label_columns = max(min(starts, default=table.width), 1)
        self._last_row = 0
        self._has_parts = False
        self._is_broken = False  # past a blank row or a total, a row may as well be a result as a part
        self._is_over = False  # past the heading of another block, no row is a part

    def move_to(self, number: int) -> None:
        if self._has_parts and number > self._last_row + 1:
            self._is_broken = True
        self._last_row = number

    def reason_to_leave_out(self, number: int, row: list[str]) -> str | None:
        table, columns = self._table, self._columns
        if self._is_total_or_note(row):
            return _TOTALS
        if self._brackets == "reference" and is_bracketed(columns.cell(row, "nominal")):
            return "left out as reference sizes"
        if figure(columns.cell(row, "count")) == 0:
            return "left out for a quantity of 0"
        if table.delimiter == "," and figure(cell_at(row, table.width)):
            raise InputError(table.problem(number, table.width, overflow_message(table.delimiter)))
        self._has_parts = True
        return None

    def _is_total_or_note(self, row: list[str]) -> bool:
        labels = [cell for cell in row[: self._label_columns] if cell]
        figures = _figures(self._columns, row)
        has_number = any(has_digit(cell) or is_error(cell) for cell in figures)
        if any(map(is_result, labels)):
            if self._has_parts:
                self._is_broken = True
                self._is_over = self._is_over or not has_number
            return True
        width = self._table.width
        if self._is_over or not figures or row[:width] == self._table.headings[:width]:
            return True
        if any(side_of(label) in ("min", "max") for label in labels):
            return True
        if self._is_broken and any(map(_is_about_the_sum, labels)):
            return True
        if self._has_parts and not has_number:
            # Words in place of figures may head another block.
            self._is_over = any(_is_about_the_sum(cell) or is_result(cell) for cell in figures)
        return self._is_over


def _figures(columns: Columns, row: list[str]) -> list[str]:
    """What stands in the columns of sizes and tolerances."""
    return [cell for role in FIGURES if (cell := columns.cell(row, role))]


def _is_about_the_sum(label: str) -> bool:
    return bool(meaning_of(label) or side_of(label) or _FIGURE_OF_MERIT.fullmatch(folded(label[:60])))
