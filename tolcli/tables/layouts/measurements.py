"""Measurements read from tables: a column for each characteristic, or a row for each measurement."""

import gc
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, islice, zip_longest
from typing import Any

import numpy as np

from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.model.arrays import Flags, Floats, Indices
from tolcli.notation.units import BY_SPELLING
from tolcli.tables import cells
from tolcli.tables.grid import Row
from tolcli.tables.labels import cell_text, column_letters
from tolcli.tables.layouts.headings import Meaning, Vocabulary
from tolcli.tables.layouts.rows import is_statistic, overflow_message, units_in
from tolcli.tables.readings import Measurements, Readings
from tolcli.tables.table import Table, read_table

_CHUNK_CELLS = 200_000
_MAX_PROBLEMS = 20
_WANTED = (
    "a heading that names a dimension or requirement, or the headings 'characteristic' and 'value' "
    "(map your own with --column HEADING=NAME)"
)


def read_measurements(
    paths: Iterable[str | os.PathLike[str]],
    units: Mapping[str, str],
    columns: Mapping[str, str],
    sheet: str | None = None,
    encoding: str | None = None,
) -> Measurements:
    """`units` has each name that may be measured, with its unit; `columns` maps further headings to them."""
    vocabulary, found = Vocabulary(units, columns), Measurements()
    collecting = gc.isenabled()
    gc.disable()  # millions of small lists, none in a cycle: looking for cycles would double the time
    try:
        for path in paths:
            _Reader(
                read_table(path, vocabulary.score, _WANTED, sheet, encoding), vocabulary, units, found
            ).read()
    finally:
        if collecting:
            gc.enable()
    vocabulary.refuse_unused_mappings()
    return found


class _Reader:
    def __init__(
        self, table: Table, vocabulary: Vocabulary, units: Mapping[str, str], found: Measurements
    ) -> None:
        self._table, self._vocabulary, self._units, self._found = table, vocabulary, units, found
        self._problems: list[Problem] = []
        self._pieces: dict[tuple[str, str, str | None], list[tuple[Any, ...]]] = {}
        self._skipped: dict[str, list[int]] = {}
        self._blanks: Counter[str] = Counter()
        self._strangers: Counter[str] = Counter()
        self._last_batch = -1
        meanings = {
            i: m for i, heading in enumerate(table.headings) if heading and (m := vocabulary.meaning(heading))
        }
        by_rank = sorted(meanings.items(), key=lambda pair: (pair[1].rank, pair[0]), reverse=True)
        self._roles = {
            meaning.name: index for index, meaning in by_rank if meaning.is_role and meaning.name != "ignore"
        }
        self._long = {"characteristic", "value"} <= self._roles.keys()
        if self._long:
            self._values = {self._roles["value"]: meanings[self._roles["value"]]}
        else:
            self._values = {index: meaning for index, meaning in meanings.items() if not meaning.is_role}
            self._roles = {role: index for role, index in self._roles.items() if role in ("batch", "serial")}
        self._width = max(index + 1 for index, heading in enumerate(table.headings) if heading)

    def read(self) -> None:
        table, found = self._table, self._found
        if table.name in found.used:
            raise InputError(
                Problem("is given twice, which would count every part twice; give it once", table.name)
            )
        for name, count in Counter(meaning.name for meaning in self._values.values()).items():
            if count > 1:
                letters = " and ".join(
                    column_letters(i) for i, meaning in self._values.items() if meaning.name == name
                )
                raise InputError(
                    table.problem(
                        table.heading_row, None, f"columns {letters} are both {name}; rename or remove one"
                    )
                )
        first = table.heading_row + 1
        while chunk := list(islice(table.rows, max(_CHUNK_CELLS // max(len(table.headings), 1), 10))):
            self._chunk(chunk, first)
            first += len(chunk)
            if len(self._problems) >= _MAX_PROBLEMS:
                break
        if self._problems:
            raise InputError(*sorted(self._problems, key=lambda problem: problem.line or 0)[:_MAX_PROBLEMS])
        for (name, heading, unit), pieces in self._pieces.items():
            columns = [
                None if column[0] is None else np.concatenate(column) for column in zip(*pieces, strict=True)
            ]
            values, rows, batches, serials = columns
            assert values is not None and rows is not None
            if len(values):
                found.readings.append(
                    Readings(name, table.name, heading, unit, values, rows, batches, serials, not self._long)
                )
        if not any(each.file == table.name for each in found.readings):
            known = f"; it has {listing(self._strangers)}, which --column can map" if self._strangers else ""
            raise InputError(
                Problem(f"holds no measurement of any dimension or requirement{known}", table.name)
            )
        self._report()

    def _report(self) -> None:
        table, found = self._table, self._found
        used = {index: role for role, index in self._roles.items()} | {
            i: m.name for i, m in self._values.items()
        }
        found.used[table.name] = {table.headings[index]: used[index] for index in sorted(used)}
        found.unused[table.name] = [h for index, h in enumerate(table.headings) if h and index not in used]
        notes = [
            f"{what} {'row' if len(rows) == 1 else 'rows'} {listing(map(str, rows))}"
            for what, rows in self._skipped.items()
        ]
        if blanks := [f"{count} in {heading}" for heading, count in self._blanks.items() if count]:
            notes.append(f"cells with no value were passed over: {listing(blanks)}")
        if self._strangers:
            counts = (f"{quoted(label)} ({count})" for label, count in self._strangers.items())
            notes.append(
                f"rows of characteristics that the stack lacks were left out: {listing(counts)}; "
                "--column can map them"
            )
        found.warnings += [*table.warnings, *(f"{table.name}: {note}" for note in notes)]

    def _chunk(self, chunk: list[Row], first: int) -> None:
        columns: list[Sequence[Any]] = list(zip_longest(*chunk, fillvalue=""))
        columns += [[""] * len(chunk)] * (self._width - len(columns))
        rows = first + np.arange(len(chunk))
        kept = self._data_rows(chunk, columns, first)
        self._refuse_overflow(columns, rows, kept)
        if not kept.all():
            wanted = {*self._roles.values(), *self._values}
            columns = [
                list(compress(column, kept)) if n in wanted else () for n, column in enumerate(columns)
            ]
            rows = rows[kept]
        labels = {role: _coded(columns[index]) for role, index in self._roles.items() if role != "value"}
        values = {index: self._numbers(columns[index], index, rows) for index in self._values}
        filled = np.logical_or.reduce([~np.isnan(each) for each in values.values()])
        batches = self._batches(*labels["batch"], rows, filled) if "batch" in labels else None
        serials = _numbered(*labels["serial"], self._found.serial_labels) if "serial" in labels else None
        labelled = np.logical_or.reduce(
            [filled, *(np.array([*map(bool, texts)], dtype=bool)[codes] for texts, codes in labels.values())]
        )

        def keep(name: str, heading: str, unit: str | None, numbers: Floats, chosen: Flags) -> None:
            self._blanks[heading] += int((chosen & np.isnan(numbers)).sum())
            chosen = chosen & ~np.isnan(numbers)
            piece = tuple(
                None if each is None else each[chosen] for each in (numbers, rows, batches, serials)
            )
            self._pieces.setdefault((name, heading, unit), []).append(piece)

        for index, meaning in self._values.items():
            if not self._long:
                keep(meaning.name, self._table.headings[index], meaning.unit, values[index], labelled)
                continue
            names, name_codes = labels["characteristic"]
            units, unit_codes = labels.get("unit", ([""], np.zeros(len(rows), dtype=int)))
            pairs = name_codes * len(units) + unit_codes
            for pair in np.unique(pairs[labelled]).tolist():
                label, unit, chosen = (
                    names[pair // len(units)],
                    units[pair % len(units)],
                    labelled & (pairs == pair),
                )
                own = self._vocabulary.meaning(label, roles=False) if label else None
                if own is None or own.is_role:
                    self._strangers[label] += int(chosen.sum())
                elif unit and unit.lower() not in BY_SPELLING and self._units[own.name] != "none":
                    self._complain(
                        int(rows[chosen][0]),
                        self._roles["unit"],
                        f"unknown unit {quoted(unit)}; use mm, um, m, in, deg or rad",
                    )
                else:
                    keep(
                        own.name,
                        label,
                        BY_SPELLING.get(unit.lower()) or own.unit or meaning.unit,
                        values[index],
                        chosen,
                    )

    def _data_rows(self, chunk: list[Row], columns: list[Sequence[Any]], first: int) -> Flags:
        """Which rows hold parts. Those that hold something else are named in a warning."""
        kept, headings = np.ones(len(chunk), dtype=bool), self._table.headings

        def skip(position: int, what: str) -> None:
            if kept[position]:
                kept[position] = False
                self._skipped.setdefault(what, []).append(first + position)

        # A summary is labelled left of the numbers, or in the first column.
        for index in {0, *range(min(self._values))} - {self._roles.get("characteristic")}:
            odd = {
                cell: kind
                for cell in set(columns[index])
                if isinstance(cell, str) and (kind := _not_data(cell, index))
            }
            for position in (p for p, cell in enumerate(columns[index]) if cell in odd) if odd else ():
                skip(position, odd[columns[index][position]])
        leading = min(self._values)
        if headings[leading] in columns[leading]:
            for position in (p for p, cell in enumerate(columns[leading]) if cell == headings[leading]):
                skip(position, "left out the repeated headings in")
        at_top = first == self._table.heading_row + 1
        if at_top and (units := units_in([columns[index][0] for index in self._values])):
            for (index, meaning), unit in zip(list(self._values.items()), units, strict=True):
                self._values[index] = Meaning(meaning.name, meaning.is_role, unit or meaning.unit)
            skip(0, "took the units from")
        return kept

    def _refuse_overflow(self, columns: list[Sequence[Any]], rows: Indices, kept: Flags) -> None:
        """In a text file, more cells than headings means that the columns have slipped."""
        for index in range(self._width, len(columns)) if self._table.delimiter else ():
            if position := [p for p, cell in enumerate(columns[index]) if cell.strip() and kept[p]][:1]:
                return self._complain(int(rows[position[0]]), index, overflow_message(self._table.delimiter))
        return None

    def _complain(self, row: int, column: int | None, message: str) -> None:
        self._problems.append(self._table.problem(row, column, message))

    def _numbers(self, column: Sequence[Any], index: int, rows: Indices) -> Floats:
        meaning = self._values[index]
        try:
            return cells.numbers(column, meaning.unit or self._units.get(meaning.name))
        except cells.BadCells as bad:
            for position, message in islice(bad.faults.items(), _MAX_PROBLEMS):
                self._complain(int(rows[position]), index, message)
            return np.full(len(column), np.nan)

    def _batches(self, texts: list[str], codes: Indices, rows: Indices, filled: Flags) -> Indices:
        """A blank takes the batch above it, as under a merged cell."""
        numbers = np.append(self._last_batch, _numbered(texts, codes, self._found.batch_labels))
        source = np.maximum.accumulate(np.where(numbers >= 0, np.arange(len(numbers)), 0))
        if (blank := filled & (numbers[1:] < 0)).any():
            self._skipped.setdefault("took the batch from the row above in", []).extend(rows[blank].tolist())
        batches, self._last_batch = numbers[source][1:], int(numbers[source][-1])
        if (orphans := filled & (batches < 0)).any():
            self._complain(
                int(rows[orphans][0]),
                self._roles["batch"],
                "has no batch; fill it in, or give --column HEADING=ignore",
            )
        return batches


def _not_data(cell: str, column: int) -> str | None:
    if (
        column == 0
        and cell.lstrip().startswith("#")
        and not cell.lstrip()[1:2].isdigit()
        and cell.strip().upper() != "#N/A"
    ):
        return "left out the comment in"
    return "left out the summary in" if is_statistic(cell) else None


def _coded(column: Sequence[Any]) -> tuple[list[str], Indices]:
    """The distinct texts of a column, and which one each cell has."""
    distinct = {cell: code for code, cell in enumerate(dict.fromkeys(column))}
    texts = [
        cell if type(cell) is str and cell.isalnum() and cell.isascii() else cell_text(cell)
        for cell in distinct
    ]
    return texts, np.fromiter(map(distinct.__getitem__, column), int, len(column))


def _numbered(texts: list[str], codes: Indices, known: dict[str, int]) -> Indices:
    return np.array([known.setdefault(text, len(known)) if text else -1 for text in texts], dtype=int)[codes]
