"""Runs added to a table, which keeps its own columns, units, separators and encoding."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tolcli.errors import InputError, Problem
from tolcli.files.atomic import write_atomically
from tolcli.files.source import Source, decode, read_bytes
from tolcli.tables.labels import cell_text
from tolcli.tables.runs.columns import ERROR, Column, Sheet, open_sheet
from tolcli.tables.runs.reading import values_of
from tolcli.tables.table import MAX_BYTES

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


@dataclass(frozen=True)
class Run:
    """With neither results nor an error, it is a row to be filled in."""

    sizes: Mapping[str, float]
    results: Mapping[str, float] = field(default_factory=dict)
    error: str | None = None


def add_runs(
    path: str,
    inputs: Sequence[str],
    results: Sequence[str],
    file_unit: str,
    runs: Sequence[Run],
    others: Iterable[str] = (),
) -> None:
    """A row that waits with the same sizes is filled in. The file is read afresh, since people edit it."""
    usual = _DELIMITERS.get(path[-4:].lower())
    sheet = open_sheet(path, [*inputs, *results], file_unit, others) if usual else None
    delimiter = sheet.table.delimiter if sheet else usual
    if not (delimiter and delimiter.strip(" ")):
        raise InputError(Problem("runs can be added only to a CSV file; save it as one, and name that", path))
    source = (
        decode(*read_bytes(path, MAX_BYTES), sheet.table.grid.guessed_encoding) if sheet else Source(path, "")
    )
    rows = list(csv.reader(io.StringIO(source.text, newline=""), delimiter=delimiter, skipinitialspace=True))
    rows = rows if sheet else [[]]
    headings = rows[sheet.table.heading_row - 1 if sheet else 0]
    columns = {name: sheet.needed(name) for name in inputs} if sheet else {}
    for name in (*inputs, *results, *[ERROR] * any(each.error for each in runs)):
        if (column := sheet.column(name) if sheet else None) is None:
            headings += [""] * (max(map(len, rows)) - len(headings))
            column = Column(len(headings), None, 1.0)
            headings.append(name)
        columns[name] = column
    mark = "," if sheet and _has_decimal_commas(sheet, [columns[name] for name in inputs]) else "."
    waiting = _Waiting(sheet, inputs) if sheet else None
    for run in runs:
        own = {name: run.results[name] for name in results if name in run.results}
        is_done = own or run.error
        number = (
            waiting.take(run, [columns[name] for name in own or results]) if waiting and is_done else None
        )
        if number is None:
            rows.append([])
        row, values = (
            rows[number - 1 if number else -1],
            own if number else {n: run.sizes[n] for n in inputs} | own,
        )
        row += [""] * (len(headings) - len(row))
        for name, value in values.items():
            if not cell_text(row[columns[name].index]):
                row[columns[name].index] = f"{value / columns[name].scale:.15g}".replace(".", mark)
        if run.error and len(own) < len(results):
            row[columns[ERROR].index] = run.error
    text, ending = io.StringIO(), re.search(r"\r\n|\r|\n", source.text)
    csv.writer(text, delimiter=delimiter, lineterminator=ending[0] if ending else "\n").writerows(rows)
    write_atomically(path, source.encoded(text.getvalue()))


def _has_decimal_commas(sheet: Sheet, columns: Sequence[Column]) -> bool:
    return any("," in cell_text(each.cell(row)) for row in sheet.rows.values() for each in columns)


class _Waiting:
    def __init__(self, sheet: Sheet, inputs: Sequence[str]) -> None:
        self._inputs, self._rows = inputs, dict(sheet.rows)
        self._numbers = np.array(list(sheet.rows), dtype=int)
        self._sizes = np.array([values_of(sheet, sheet.needed(name)) for name in inputs])
        self._errors = sheet.column(ERROR)

    def take(self, run: Run, results: Sequence[Column]) -> int | None:
        """The number of a row with these sizes, no error, and a blank in one of these columns."""
        sizes = np.array([[run.sizes[name]] for name in self._inputs])
        for number in self._numbers[np.isclose(self._sizes, sizes, 1e-12, 0.0).all(axis=0)].tolist():
            row = self._rows.get(number)
            is_open = row and not (self._errors and cell_text(self._errors.cell(row)))
            if row and is_open and not all(cell_text(each.cell(row)) for each in results):
                del self._rows[number]
                return number
        return None
