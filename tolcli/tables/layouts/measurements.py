"""Measurements read from tables: a column for each characteristic, or a row for each measurement."""

import gc
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress, islice, zip_longest
from typing import Any

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.errors import InputError, Problem, listing, quoted
from tolcli.notation.units import BY_SPELLING, UNITS
from tolcli.tables import cells
from tolcli.tables.gathering import data_files
from tolcli.tables.grid import ALIGNED, SPACED, Row
from tolcli.tables.labels import cell_text, column_letters
from tolcli.tables.layouts.by_part import unpivoted
from tolcli.tables.layouts.characteristics import Characteristics, joined
from tolcli.tables.layouts.columns import Columns
from tolcli.tables.layouts.headings import DRAWN_ROLES, Vocabulary
from tolcli.tables.layouts.part_rows import PartRows
from tolcli.tables.readings import Drawn, Measurements, Readings
from tolcli.tables.special_rows import overflow_message
from tolcli.tables.table import Table, Wanted, read_table

_CHUNK_CELLS = 200_000
_LOOK_AHEAD = 200
_SPARE_COLUMNS = 50
_MAX_PROBLEMS = 20
_Labels = dict[str, tuple[list[str], Indices]]  # for each role, its distinct texts and which each row has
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
    measured_as: Mapping[str, str] | None = None,
) -> Measurements:
    """`units` has each name that may be measured, with its unit; `columns` maps further headings to them."""
    vocabulary, (files, warnings) = Vocabulary(units, columns, measured_as or {}), data_files(paths)
    wanted, characteristics = (
        Wanted(vocabulary.score, _WANTED, vocabulary.with_nearest),
        Characteristics(vocabulary),
    )
    found, seen, notes = Measurements(warnings=warnings), set[str](), dict[str, list[str]]()
    collecting = gc.isenabled()
    gc.disable()  # millions of small lists, none in a cycle: looking for cycles would double the time
    try:
        for path in files:
            if os.path.realpath(path) in seen:
                raise InputError(
                    Problem("is given twice, which would count every part twice; give it once", path)
                )
            seen.add(os.path.realpath(path))
            table = unpivoted(read_table(path, wanted, sheet, encoding), vocabulary)
            for note in _Reader(table, vocabulary, characteristics, units, found).read():
                notes.setdefault(note.removeprefix(table.name), []).append(table.name)
    finally:
        if collecting:
            gc.enable()
    vocabulary.refuse_unused_mappings()
    # A file for each part would say the same thing for each.
    found.warnings += [listing(names, 1) + note for note, names in notes.items()]
    return found


class _Reader:
    def __init__(
        self,
        table: Table,
        vocabulary: Vocabulary,
        characteristics: Characteristics,
        units: Mapping[str, str],
        found: Measurements,
    ) -> None:
        self._table, self._vocabulary, self._units, self._found = table, vocabulary, units, found
        self._characteristics = characteristics
        self._problems: list[Problem] = []
        self._pieces: dict[tuple[str, str, str | None], list[tuple[Any, ...]]] = {}
        self._drawn: dict[str, Drawn] = {}
        self._blanks: Counter[str] = Counter()
        self._strangers: Counter[str] = Counter()
        self._unheaded: set[int] = set()
        self._last_batch, self._last_label = -1, ""
        self._columns = Columns(table, vocabulary)
        self._rows = PartRows(table, self._columns)

    def read(self) -> list[str]:
        """Returns what the user should know, each note starting with the file's name."""
        table, first = self._table, self._table.heading_row + 1
        size, chunk = max(_CHUNK_CELLS // max(len(table.headings), 1), 50), list[Row]()
        while (chunk := chunk + list(islice(table.rows, size))) and len(self._problems) < _MAX_PROBLEMS:
            # The last chunk must hold the whole foot of the table, and some parts to tell it from.
            ahead = list(islice(table.rows, _LOOK_AHEAD))
            is_last = len(ahead) < _LOOK_AHEAD
            self._chunk(chunk + ahead if is_last else chunk, first, is_last)
            first, chunk = first + len(chunk), [] if is_last else ahead
        if self._problems:
            raise InputError(*sorted(self._problems, key=lambda problem: problem.line or 0)[:_MAX_PROBLEMS])
        if not (readings := self._readings()):
            known = (
                f"; it has {self._vocabulary.with_nearest(self._strangers)}. Map one with --column "
                f"NAME=DIMENSION, or measured_as"
                if self._strangers
                else ""
            )
            page = "; it is not UTF-8, so try --encoding" * bool(table.grid.guessed_encoding)
            raise InputError(
                Problem(f"holds no measurement of any dimension or requirement{known}{page}", table.name)
            )
        self._found.readings += readings
        return self._report()

    def _readings(self) -> list[Readings]:
        table, columns, found = self._table, self._columns, []
        for (name, heading, unit), pieces in self._pieces.items():
            values, rows, batches, serials = (
                None if each[0] is None else np.concatenate(each) for each in zip(*pieces, strict=True)
            )
            assert values is not None and rows is not None
            if table.grid.lines is not None:
                rows = np.array(
                    [table.grid.lines[row] for row in (rows - table.heading_row - 1).tolist()], dtype=int
                )
            if len(values):
                together = not columns.is_long and name not in columns.across
                drawn = self._drawn.get(heading, Drawn())
                found.append(
                    Readings(name, table.name, heading, unit, values, rows, batches, serials, together, drawn)
                )
        if columns.is_long and all(
            len(each.values) == 1 and (each.serials is None or each.serials[0] < 0) for each in found
        ):
            part = _numbered([table.name], np.zeros(1, dtype=int), self._found.serial_labels)
            return [replace(each, serials=part) for each in found]
        return found

    def _report(self) -> list[str]:
        table, found, used = self._table, self._found, self._columns.used
        found.used[table.name] = {table.headings[index]: used[index] for index in sorted(used)}
        found.unused[table.name] = [h for index, h in enumerate(table.headings) if h and index not in used]
        found.unused[table.name] += [f"column {column_letters(index)}" for index in sorted(self._unheaded)]
        notes = self._rows.notes
        if blanks := [f"{count} in {heading}" for heading, count in self._blanks.items() if count]:
            notes.append(f"cells with no value were passed over: {listing(blanks)}")
        if self._strangers:
            counts = (f"{quoted(label)} ({count})" for label, count in self._strangers.items())
            notes.append(
                f"rows of characteristics that the stack lacks were left out: "
                f"{listing(counts)}; --column can map them"
            )
        return [*table.warnings, *(f"{table.name}: {note}" for note in notes)]

    def _chunk(self, chunk: list[Row], first: int, is_last: bool) -> None:
        own, width = self._columns, self._columns.width
        if max(map(len, chunk)) > width + _SPARE_COLUMNS:
            chunk = [[*row[:width], *islice(filter(None, row[width:]), 1)] for row in chunk]
        columns: list[Sequence[Any]] = list(zip_longest(*chunk, fillvalue=""))
        columns += [[""] * len(chunk)] * (width - len(columns))
        rows = first + np.arange(len(chunk))
        if first == self._table.heading_row + 1:
            own.settle(columns)
        kept = self._rows.kept(columns, first, is_last)
        self._refuse_slips(chunk, columns, rows, kept)
        if not kept.all():
            columns = [
                list(compress(column, kept)) if n in own.used else () for n, column in enumerate(columns)
            ]
            rows = rows[kept]
        labels = {role: _coded(columns[index]) for role, index in own.roles.items() if role != "value"}
        if own.is_long:
            self._long_rows(columns[own.roles["value"]], labels, rows)
        else:
            self._wide_rows(columns, labels, rows)

    def _keys(
        self, labels: _Labels, rows: Indices, filled: Flags
    ) -> tuple[Indices | None, Indices | None, Flags]:
        """Each row's batch and serial, and whether it has anything in it."""
        batches = self._batches(*labels["batch"], rows, filled) if "batch" in labels else None
        serials = _numbered(*labels["serial"], self._found.serial_labels) if "serial" in labels else None
        named = (np.array([*map(bool, texts)], dtype=bool)[codes] for texts, codes in labels.values())
        return batches, serials, np.logical_or.reduce([filled, *named])

    def _keep(
        self, key: tuple[str, str, str | None], chosen: Indices, values: Floats, *columns: Indices | None
    ) -> None:
        """`values` are those of the chosen rows."""
        given = ~np.isnan(values)
        self._blanks[key[1]] += int((~given).sum())
        piece = (values[given], *(None if each is None else each[chosen[given]] for each in columns))
        self._pieces.setdefault(key, []).append(piece)

    def _wide_rows(self, columns: list[Sequence[Any]], labels: _Labels, rows: Indices) -> None:
        own, headings = self._columns, self._table.headings
        values = {
            i: self._numbers(columns[i], i, rows, m.unit or self._units[m.name])
            for i, m in own.values.items()
        }
        batches, serials, labelled = self._keys(
            labels, rows, np.logical_or.reduce([~np.isnan(each) for each in values.values()])
        )
        chosen = np.flatnonzero(labelled)
        for index, meaning in own.values.items():
            heading, across = headings[index], own.across.get(meaning.name)
            if across is None:
                self._keep(
                    (meaning.name, heading, meaning.unit),
                    chosen,
                    values[index][chosen],
                    rows,
                    batches,
                    serials,
                )
            elif index == across[0]:
                heading = f"{heading} to {headings[across[-1]]}"
                # Each row is a subgroup, unless the table has batches of its own.
                lots = (
                    batches
                    if batches is not None
                    else _numbered(
                        [f"{self._table.name} {row}" for row in rows.tolist()],
                        np.arange(len(rows)),
                        self._found.batch_labels,
                    )
                )
                block = np.column_stack([values[each][chosen] for each in across]).ravel()
                self._keep(
                    (meaning.name, heading, meaning.unit),
                    np.repeat(chosen, len(across)),
                    block,
                    rows,
                    lots,
                    None,
                )
            for row, nominal in self._rows.nominals.pop(index, ()):
                self._admit(meaning.name, nominal, meaning.unit, row, index)
            self._drawn[heading] = Drawn(**self._rows.drawn.get(index, {}))

    def _admit(
        self, name: str, nominal: float | None, unit: str | None, row: int, column: int | None
    ) -> None:
        try:
            self._characteristics.admit(name, nominal, unit or self._units[name], self._table.name)
        except ValueError as error:
            raise InputError(self._table.problem(row, column, str(error))) from None

    def _long_rows(self, column: Sequence[Any], labels: _Labels, rows: Indices) -> None:
        roles, stated = self._columns.roles, self._columns.values[self._columns.roles["value"]].unit
        filled = np.array([cell != "" for cell in column], dtype=bool)
        batches, serials, labelled = self._keys(labels, rows, filled)
        if "axis" in labels:
            labels["characteristic"] = self._carried_down(*labels["characteristic"])
        kinds = np.zeros(len(rows), dtype=int)
        for texts, codes in (
            labels[role] for role in ("characteristic", "axis", "unit", "nominal") if role in labels
        ):
            kinds = kinds * len(texts) + codes
            kinds = np.unique(kinds, return_inverse=True)[1] if len(labels) > 3 else kinds
        order = np.flatnonzero(labelled)[np.argsort(kinds[labelled], kind="stable")]
        for chosen in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1) if len(order) else ():
            row, cell = (
                int(rows[chosen[0]]),
                {role: texts[codes[chosen[0]]] for role, (texts, codes) in labels.items()},
            )
            label, axis, unit = cell["characteristic"], cell.get("axis", ""), cell.get("unit", "")
            try:
                own = self._characteristics.meaning(label, axis) if label else None
            except ValueError as error:
                raise InputError(self._table.problem(row, roles["axis"], str(error))) from None
            if own is None or own.is_role:
                self._strangers[joined(label, axis)] += len(chosen)
            elif unit and unit.lower() not in BY_SPELLING and self._units[own.name] != "none":
                mend = (
                    f"use {', '.join(UNITS[:-1])}, or give --column "
                    f"{quoted(self._table.headings[roles['unit']] + '=ignore')}"
                )
                self._complain(row, roles["unit"], f"unknown unit {quoted(unit)}; {mend}")
            else:
                heading, its_unit = joined(label, axis), BY_SPELLING.get(unit.lower()) or own.unit or stated
                drawn = Drawn(*(cells.figure(cell.get(role, "")) for role in DRAWN_ROLES))
                self._admit(own.name, drawn.nominal, its_unit, row, roles.get("nominal"))
                self._drawn.setdefault(heading, drawn)
                values = self._numbers(
                    [column[place] for place in chosen.tolist()],
                    roles["value"],
                    rows[chosen],
                    its_unit or self._units[own.name],
                )
                self._keep((own.name, heading, its_unit), chosen, values, rows, batches, serials)

    def _carried_down(self, texts: list[str], codes: Indices) -> tuple[list[str], Indices]:
        """A feature may be named only on the row of its first axis."""
        texts, codes = [*texts, self._last_label], np.append(len(texts), codes)
        named = np.array([*map(bool, texts)], dtype=bool)[codes]
        codes = codes[np.maximum.accumulate(np.where(named, np.arange(len(codes)), 0))]
        self._last_label = texts[codes[-1]]
        return texts, codes[1:]

    def _refuse_slips(
        self, chunk: list[Row], columns: list[Sequence[Any]], rows: Indices, kept: Flags
    ) -> None:
        """In a text file, more cells than headings means that the columns have slipped."""
        table, width = self._table, self._columns.width
        for index in range(len(columns)) if not table.grid.roles or table.grid.lines is None else ():
            if index < width and table.headings[index]:
                continue
            if position := [p for p, cell in enumerate(columns[index]) if str(cell).strip() and kept[p]][:1]:
                if table.delimiter and index >= width:
                    return self._complain(int(rows[position[0]]), index, overflow_message(table.delimiter))
                self._unheaded.add(index)
        if table.delimiter in (ALIGNED, SPACED) and (
            short := [p for p, row in enumerate(chunk) if 0 < len(row) < width and kept[p]]
        ):
            self._complain(int(rows[short[0]]), None, overflow_message(table.delimiter))
        return None

    def _complain(self, row: int, column: int | None, message: str) -> None:
        self._problems.append(self._table.problem(row, column, message))

    def _numbers(self, column: Sequence[Any], index: int, rows: Indices, unit: str | None) -> Floats:
        try:
            return cells.numbers(column, unit)
        except cells.BadCells as bad:
            for position, message in islice(bad.faults.items(), _MAX_PROBLEMS):
                self._complain(int(rows[position]), index, message)
            return np.full(len(column), np.nan)

    def _batches(self, texts: list[str], codes: Indices, rows: Indices, filled: Flags) -> Indices:
        """A blank takes the batch above it, as under a merged cell."""
        numbers = np.append(self._last_batch, _numbered(texts, codes, self._found.batch_labels))
        source = np.maximum.accumulate(np.where(numbers >= 0, np.arange(len(numbers)), 0))
        if (blank := filled & (numbers[1:] < 0)).any():
            self._rows.remark("took the batch from the row above in", rows[blank].tolist())
        batches, self._last_batch = numbers[source][1:], int(numbers[source][-1])
        if (orphans := filled & (batches < 0)).any():
            self._complain(
                int(rows[orphans][0]),
                self._columns.roles["batch"],
                "has no batch; fill it in, or give --column HEADING=ignore",
            )
        return batches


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
