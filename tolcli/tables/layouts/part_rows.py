"""Which rows of a table of measurements hold parts. The others are named, and their limits are kept."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tolcli.arrays import Flags
from tolcli.errors import listing, quoted
from tolcli.tables.cells import figure
from tolcli.tables.labels import cell_text, is_error
from tolcli.tables.layouts.columns import Columns
from tolcli.tables.layouts.edge_rows import Edges
from tolcli.tables.layouts.headings import DRAWN_ROLES
from tolcli.tables.special_rows import units_in
from tolcli.tables.table import Table
from tolcli.tables.words import meaning_of

_UNITS_WITHIN = 6  # rows under the headings
_REMARKS = {
    "comment": "left out the comment in",
    "statistic": "left out the summary in",
    "headings": "left out the repeated headings in",
    "units": "took the units from",
    **dict.fromkeys(DRAWN_ROLES, "left out the nominals and limits in"),
}


@dataclass(frozen=True, eq=False)
class _Chunk:
    """Some rows of a table. A row's place in them counts from 0."""

    columns: list[Sequence[Any]]
    first: int  # the number of the first row in the table
    kept: Flags  # the rows that are taken for parts so far


class PartRows:
    def __init__(self, table: Table, columns: Columns) -> None:
        self._table, self._columns = table, columns
        self._remarks: dict[str, list[int]] = {}
        # For each column of values: its nominal and limits by role, and all its nominals with their rows.
        self.drawn = {index: _drawn_in(table.headings[index]) for index in columns.values}
        self.nominals: dict[int, list[tuple[int, float]]] = {}

    def remark(self, what: str, rows: Iterable[int]) -> None:
        self._remarks.setdefault(what, []).extend(rows)

    @property
    def notes(self) -> list[str]:
        return [
            f"{what} {'row' if len(rows) == 1 else 'rows'} {listing(map(str, rows))}"
            for what, rows in self._remarks.items()
            if rows
        ]

    def kept(self, columns: list[Sequence[Any]], first: int, is_last: bool) -> Flags:
        """Which of these rows hold parts. `first` is the number of the first; the last may end the table."""
        grid = self._table.grid
        chunk = _Chunk(columns, first, np.ones(len(columns[0]), dtype=bool))
        if grid.lines is not None:
            return chunk.kept
        is_first = first == self._table.heading_row + 1
        self._skip_repeated_headings(chunk)
        if is_first:
            self._take_units(chunk)
        self._skip_by_label(chunk)
        if is_first:
            for place, kind in enumerate(grid.limit_rows[: len(chunk.kept)]):
                self._skip(chunk, place, kind)
        if not self._columns.is_long and (is_first or is_last):
            for place, label in self._odd_at_edges(chunk, is_first, is_last):
                remark = f"left out {quoted(label) if label else 'figures'}, unlike any part, in"
                self._skip(chunk, place, meaning_of(label, bare=True) or "statistic", remark)
        hidden = [row for row in grid.withdrawn if 0 <= row - first < len(chunk.kept)]
        self.remark("counted the hidden", [row for row in hidden if chunk.kept[row - first]])
        return chunk.kept

    def _skip(self, chunk: _Chunk, place: int, kind: str, remark: str | None = None) -> None:
        """Leaves a row out, and keeps its figures if they are nominals or limits."""
        if not chunk.kept[place]:
            return
        chunk.kept[place] = False
        row = chunk.first + place
        self.remark(remark or _REMARKS[kind], [row])
        if kind not in DRAWN_ROLES or self._columns.is_long:
            return
        for index in self._columns.values:
            if (value := figure(chunk.columns[index][place])) is not None:
                self.drawn[index][kind] = value
                if kind == "nominal":
                    self.nominals.setdefault(index, []).append((row, value))

    def _skip_repeated_headings(self, chunk: _Chunk) -> None:
        leading = min(self._columns.values)
        heading = self._table.headings[leading]
        if heading in chunk.columns[leading]:  # quicker than the loop
            for place, cell in enumerate(chunk.columns[leading]):
                if cell == heading:
                    self._skip(chunk, place, "headings")

    def _take_units(self, chunk: _Chunk) -> None:
        values = self._columns.values
        for place in range(min(_UNITS_WITHIN, len(chunk.kept))):
            if units := units_in([chunk.columns[index][place] for index in values]):
                for index, unit in zip(values, units, strict=True):
                    if unit:
                        values[index] = replace(values[index], unit=unit)
                self._skip(chunk, place, "units")

    def _skip_by_label(self, chunk: _Chunk) -> None:
        """A summary, a limit or a comment is labelled left of the values, or in the first column."""
        roles = self._columns.roles
        naming = {roles.get(role) for role in ("characteristic", "axis", "feature", "unit", *DRAWN_ROLES)}
        for index in sorted({0, *range(min(self._columns.values))} - naming):
            column = chunk.columns[index]
            kinds = {
                cell: kind for cell in set(column) if isinstance(cell, str) and (kind := _kind(cell, index))
            }
            if kinds:
                for place, cell in enumerate(column):
                    if cell in kinds:
                        self._skip(chunk, place, kinds[cell])

    def _odd_at_edges(self, chunk: _Chunk, is_first: bool, is_last: bool) -> list[tuple[int, str]]:
        """The places of rows that are unlike parts by their shape, each with its label if it has one."""
        of_values = self._columns.values
        labels = [
            each for index, each in enumerate(chunk.columns[: self._table.width]) if index not in of_values
        ]
        columns = [chunk.columns[index] for index in of_values]
        fullest = min(columns, key=lambda column: column[-200:].count(""))
        has_value = np.logical_or.reduce([np.array([cell != "" for cell in column]) for column in columns])
        parts = np.flatnonzero(chunk.kept & has_value).tolist()
        found = self._odd_at_head(chunk, Edges(labels, fullest, parts)) if is_first else []
        parts = parts[len(found) :]
        if is_last and len(parts) > 1:
            edges = Edges(labels, fullest, parts)
            summary, late = edges.at_foot(follows_a_summary=not chunk.kept[parts[-2] :].all())
            found += [(place, edges.label(place) or "") for place in summary]
            for place in late:
                self.remark(f"counted {quoted(edges.label(place))} as a part, in", [chunk.first + place])
        return found

    def _odd_at_head(self, chunk: _Chunk, edges: Edges) -> list[tuple[int, str]]:
        labelled = edges.at_head()
        if labelled or not chunk.kept[0]:
            return [(place, edges.label(place) or "") for place in labelled]
        limits, unsure = edges.limits_at_head()
        self.remark(
            "counted as parts, though they look like a nominal and its limits,",
            [chunk.first + place for place in unsure],
        )
        return [(place, "") for place in limits]


def _drawn_in(heading: str) -> dict[str, float]:
    """The nominal and limits in a heading such as `bore (lsl=7.9 usl=8.1)`."""
    drawn = {}
    for word, number in re.findall(r"(\w{1,20}) ?= ?([-+]?[0-9.]+)", heading[:400]):
        role, value = meaning_of(word, bare=True), figure(number)
        if role in DRAWN_ROLES and value is not None:
            drawn[role] = value
    return drawn


def _kind(cell: str, column: int) -> str | None:
    text = cell.strip()
    if column == 0 and text.startswith("#") and not text[1:2].isdigit() and not is_error(text.upper()):
        return "comment"
    return meaning_of(text if text.isascii() else cell_text(text))
