"""The rows of parts in a table, taken a block at a time so that a large file fits in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from tolcli.arrays import Flags, Indices
from tolcli.tables.grid import ALIGNED, SPACED, Row, cell_at
from tolcli.tables.labels import cell_text
from tolcli.tables.layouts.collector import Collector, Keys
from tolcli.tables.layouts.columns import Columns
from tolcli.tables.layouts.part_rows import PartRows
from tolcli.tables.special_rows import overflow_message
from tolcli.tables.table import Table

_BLOCK_CELLS = 200_000
_LOOK_AHEAD = 200
_SPARE_COLUMNS = 50


class Labels(NamedTuple):
    """A column of text: row i has `texts[codes[i]]`."""

    texts: list[str]
    codes: Indices

    @classmethod
    def of(cls, column: Sequence[Any]) -> "Labels":
        distinct = {cell: code for code, cell in enumerate(dict.fromkeys(column))}
        # Most serials need no cleaning, and there may be a million.
        texts = [
            cell if type(cell) is str and cell.isalnum() and cell.isascii() else cell_text(cell)
            for cell in distinct
        ]
        return cls(texts, np.fromiter(map(distinct.__getitem__, column), int, len(column)))

    def at(self, place: int) -> str:
        return self.texts[self.codes[place]]

    @property
    def is_filled(self) -> Flags:
        return np.array([bool(text) for text in self.texts], dtype=bool)[self.codes]

    def numbered(self, known: dict[str, int]) -> Indices:
        return numbered(self.texts, known)[self.codes]


def numbered(texts: Sequence[str], known: dict[str, int]) -> Indices:
    """The number of each text in `known`, which gains those that are new. A blank has -1."""
    return np.array([known.setdefault(text, len(known)) if text else -1 for text in texts], dtype=int)


def filled_down(values: Indices, is_given: Flags, above: int) -> Indices:
    """Each value that is not given takes the last one that is. `above` stands before the first."""
    sources = np.maximum.accumulate(np.where(is_given, np.arange(1, len(values) + 1), 0))
    return np.append(above, values)[sources]


@dataclass(frozen=True, eq=False)
class Block:
    columns: list[Sequence[Any]]  # only those that have a use are sure to be filled
    rows: Indices  # the number of each row in the table
    labels: dict[str, Labels]  # the column of each role but "value"


class Blocks:
    def __init__(self, table: Table, columns: Columns, part_rows: PartRows, collector: Collector) -> None:
        self._table, self._columns, self._part_rows, self._collector = table, columns, part_rows, collector
        self._last_batch = -1
        self.unheaded: set[int] = set()  # columns that have cells and no heading

    def __iter__(self) -> Iterator[Block]:
        table = self._table
        size = max(_BLOCK_CELLS // len(table.headings), 50)
        first = table.heading_row + 1
        chunk = list(islice(table.rows, size))
        while chunk and not self._collector.has_too_many_problems:
            # The last block must hold the whole foot of the table, and some parts to tell it from.
            ahead = list(islice(table.rows, _LOOK_AHEAD))
            if len(ahead) < _LOOK_AHEAD:
                yield self._block(chunk + ahead, first, is_last=True)
                return
            yield self._block(chunk, first, is_last=False)
            first += len(chunk)
            chunk = ahead + list(islice(table.rows, size))

    def _block(self, chunk: list[Row], first: int, is_last: bool) -> Block:
        width = self._table.width
        if max(map(len, chunk)) > width + _SPARE_COLUMNS:
            # One stray cell is enough to complain of.
            chunk = [[*row[:width], *islice(filter(None, row[width:]), 1)] for row in chunk]
        columns: list[Sequence[Any]] = list(zip_longest(*chunk, fillvalue=""))
        while len(columns) < width:
            columns.append([""] * len(chunk))
        rows = first + np.arange(len(chunk))
        if first == self._table.heading_row + 1:
            self._columns.find_serial(columns)
            self._columns.find_axis(columns)
        kept = self._part_rows.kept(columns, first, is_last)
        self._refuse_slips(chunk, columns, rows, kept)
        if not kept.all():
            used = self._columns.used
            columns = [
                list(compress(each, kept)) if index in used else () for index, each in enumerate(columns)
            ]
            rows = rows[kept]
        roles = self._columns.roles
        labels = {role: Labels.of(columns[index]) for role, index in roles.items() if role != "value"}
        return Block(columns, rows, labels)

    def _refuse_slips(
        self, chunk: list[Row], columns: list[Sequence[Any]], rows: Indices, kept: Flags
    ) -> None:
        """In a text file, more cells than headings means that the columns have slipped."""
        table = self._table
        if table.grid.lines is not None:
            return
        width = table.width
        message = overflow_message(table.delimiter)
        for index, column in enumerate(columns):
            if cell_at(table.headings, index):
                continue
            place = next(
                (place for place, cell in enumerate(column) if str(cell).strip() and kept[place]), None
            )
            if place is None:
                continue
            if table.delimiter and index >= width:
                self._collector.complain(int(rows[place]), index, message)
                return
            self.unheaded.add(index)
        # Where spaces part the columns, so does a missing cell.
        if table.delimiter in (ALIGNED, SPACED):
            short = [place for place, row in enumerate(chunk) if 0 < len(row) < width and kept[place]]
            if short:
                self._collector.complain(int(rows[short[0]]), None, message)

    def keys(self, block: Block, has_value: Flags) -> Keys:
        labels = block.labels
        batches = self._batches(block, has_value) if "batch" in labels else None
        serials = labels["serial"].numbered(self._collector.serial_labels) if "serial" in labels else None
        cavities = labels["cavity"].numbered(self._collector.cavity_labels) if "cavity" in labels else None
        is_used = np.logical_or.reduce([has_value, *(each.is_filled for each in labels.values())])
        return Keys(batches, cavities, serials, is_used)

    def _batches(self, block: Block, has_value: Flags) -> Indices:
        """A blank takes the batch above it, as under a merged cell."""
        stated = block.labels["batch"].numbered(self._collector.batch_labels)
        batches = filled_down(stated, stated >= 0, self._last_batch)
        if len(batches):
            self._last_batch = int(batches[-1])
        blanks = block.rows[has_value & (stated < 0)]
        if len(blanks):
            self._part_rows.remark("took the batch from the row above in", blanks.tolist())
        orphans = block.rows[has_value & (batches < 0)]
        if len(orphans):
            message = "has no batch; fill it in, or give --column HEADING=ignore"
            self._collector.complain(int(orphans[0]), self._columns.roles["batch"], message)
        return batches
