"""Which rows of a table of measurements hold parts. The others are named, and their limits are kept."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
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
_SAID = {
    "comment": "left out the comment in",
    "statistic": "left out the summary in",
    "headings": "left out the repeated headings in",
    "units": "took the units from",
    **dict.fromkeys(DRAWN_ROLES, "left out the nominals and limits in"),
}


class PartRows:
    def __init__(self, table: Table, columns: Columns) -> None:
        self._table, self._columns = table, columns
        self._remarks: dict[str, list[int]] = {}
        self.drawn: dict[int, dict[str, float]] = {}  # for each column of values
        self.nominals: dict[int, list[tuple[int, float]]] = {}  # with their rows
        for index in columns.values:
            for word, number in re.findall(r"(\w{1,20}) ?= ?([-+]?[0-9.]+)", table.headings[index][:400]):
                if (kind := meaning_of(word, bare=True)) in DRAWN_ROLES and (
                    value := figure(number)
                ) is not None:
                    self.drawn.setdefault(index, {})[str(kind)] = value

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
        table, own = self._table, self._columns
        kept, is_first = np.ones(len(columns[0]), dtype=bool), first == table.heading_row + 1
        if table.grid.lines is not None:
            return kept

        def skip(place: int, kind: str, said: str | None = None) -> None:
            if not kept[place]:
                return
            kept[place] = False
            self.remark(said or _SAID[kind], [first + place])
            for index in own.values if kind in DRAWN_ROLES and not own.is_long else ():
                if (value := figure(columns[index][place])) is not None:
                    self.drawn.setdefault(index, {})[kind] = value
                    self.nominals.setdefault(index, []).extend([(first + place, value)] * (kind == "nominal"))

        leading = min(own.values)
        if table.headings[leading] in columns[leading]:
            for place in (p for p, cell in enumerate(columns[leading]) if cell == table.headings[leading]):
                skip(place, "headings")
        for place in range(min(_UNITS_WITHIN, len(kept)) if is_first else 0):
            if units := units_in([columns[index][place] for index in own.values]):
                for (index, meaning), unit in zip(list(own.values.items()), units, strict=True):
                    own.values[index] = replace(meaning, unit=unit or meaning.unit)
                skip(place, "units")
        # A summary is labelled left of the numbers, or in the first column.
        naming = {own.roles.get(role) for role in ("characteristic", "axis", "unit", *DRAWN_ROLES)}
        for index in sorted({0, *range(leading)} - naming):
            odd = {
                cell: kind
                for cell in set(columns[index])
                if isinstance(cell, str) and (kind := _kind(cell, index))
            }
            for place in (p for p, cell in enumerate(columns[index]) if cell in odd) if odd else ():
                skip(place, odd[columns[index][place]])
        for place, kind in enumerate(table.grid.limit_rows[: len(kept)] if is_first else ()):
            skip(place, kind)
        if not own.is_long and (is_first or is_last):
            for place, label in self._by_shape(columns, kept, first, is_first, is_last):
                said = f"left out {quoted(label) if label else 'figures'}, unlike any part, in"
                skip(place, meaning_of(label, bare=True) or "statistic", said)
        shown = table.grid.withdrawn
        self.remark(
            "counted the hidden", [row for row in shown if 0 <= row - first < len(kept) and kept[row - first]]
        )
        return kept

    def _by_shape(
        self, columns: list[Sequence[Any]], kept: Flags, first: int, is_first: bool, is_last: bool
    ) -> list[tuple[int, str]]:
        own = self._columns
        labels = [each for index, each in enumerate(columns[: own.width]) if index not in own.values]
        values = max((columns[index] for index in own.values), key=lambda each: -each[-200:].count(""))
        filled = np.logical_or.reduce(
            [np.array([cell != "" for cell in columns[index]]) for index in own.values]
        )
        parts = np.flatnonzero(kept & filled).tolist()
        edges = Edges(labels, values, parts)
        found = [(place, edges.label(place) or "") for place in (edges.at_head() if is_first else ())]
        if is_first and not found and kept[0]:
            limits, unsure = edges.limits_at_head()
            found = [(place, "") for place in limits]
            self.remark(
                "counted as parts, though they look like a nominal and its limits,",
                [first + place for place in unsure],
            )
        if is_last and len(parts := parts[len(found) :]) > 1:
            edges = Edges(labels, values, parts)
            summary, late = edges.at_foot(follows_a_summary=not kept[parts[-2] :].all())
            found += [(place, edges.label(place) or "") for place in summary]
            for place in late:
                self.remark(f"counted {quoted(edges.label(place))} as a part, in", [first + place])
        return found


def _kind(cell: str, column: int) -> str | None:
    text = cell.strip()
    if column == 0 and text.startswith("#") and not text[1:2].isdigit() and not is_error(text.upper()):
        return "comment"
    return meaning_of(text if text.isascii() else cell_text(text))
