"""Runs added to a table, which keeps its own columns, units, separators and encoding."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tolcli.errors import InputError, Problem, quoted
from tolcli.files.atomic import write_atomically
from tolcli.files.locking import locked
from tolcli.files.source import Source, decode, read_bytes
from tolcli.tables.grid import ALIGNED, SPACED
from tolcli.tables.labels import cell_text
from tolcli.tables.runs.columns import ERROR, Column, Sheet, open_sheet
from tolcli.tables.runs.reading import values_of
from tolcli.tables.table import MAX_BYTES

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
# A spreadsheet splits at its own delimiter, whatever ours is, and then takes these signs for a formula.
_BEFORE_A_FORMULA = re.compile(r"""(?:^|[,;|\t])[\s"]*(?=[-+=@])|[ :]"*(?=[=@]\S|[-+][^-\s0-9.])""")
_LIKE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2},[0-9]{3}")


@dataclass(frozen=True)
class Run:
    """With neither results nor an error, it is a row to be filled in."""

    sizes: Mapping[str, float]
    results: Mapping[str, float] = field(default_factory=dict)
    error: str | None = None
    omits_a_result: bool = False  # the program ran, and did not mention one


def add_runs(
    path: str,
    inputs: Sequence[str],
    results: Sequence[str],
    file_unit: str,
    runs: Sequence[Run],
    others: Iterable[str] = (),
) -> None:
    """A row that waits with the same sizes is filled in. The file is read afresh, since people edit it."""
    with locked(path):
        write_atomically(path, _with_runs(path, inputs, results, file_unit, runs, others))


def runs_in(
    path: str, inputs: Sequence[str], results: Sequence[str], file_unit: str, others: Iterable[str]
) -> tuple[list[str], list[Run]]:
    """The results that a table of `add_runs` has columns for, and the runs that it was given."""
    if (sheet := open_sheet(path, [*inputs, *results], file_unit, others)) is None:
        return [], []
    given = [name for name in results if sheet.column(name)]
    errors = sheet.column(ERROR)
    values = {name: values_of(sheet, sheet.needed(name)).tolist() for name in (*inputs, *given)}
    runs = []
    for index, row in enumerate(sheet.rows.values()):
        sizes = {name: values[name][index] for name in inputs}
        found = {name: values[name][index] for name in given if not np.isnan(values[name][index])}
        error = cell_text(errors.cell(row)) if errors else ""
        runs.append(Run(sizes, found, error or None))
    return given, runs


def _with_runs(
    path: str,
    inputs: Sequence[str],
    results: Sequence[str],
    file_unit: str,
    runs: Sequence[Run],
    others: Iterable[str],
) -> bytes:
    """The new content of the file."""
    usual = _DELIMITERS.get(path[-4:].lower())
    sheet = open_sheet(path, [*inputs, *results], file_unit, others) if usual else None
    delimiter = sheet.table.delimiter if sheet else usual
    if not delimiter or delimiter in (ALIGNED, SPACED):
        raise InputError(Problem("runs can be added only to a CSV file; save it as one, and name that", path))
    source = Source(path, "")
    rows: list[list[str]] = [[]]
    if sheet:
        content = read_bytes(path, MAX_BYTES)[1]
        if not runs:
            return content
        source = decode(path, content, sheet.table.grid.guessed_encoding)
        rows = list(
            csv.reader(io.StringIO(source.text, newline=""), delimiter=delimiter, skipinitialspace=True)
        )
    headings = rows[sheet.table.heading_row - 1 if sheet else 0]
    columns = {name: sheet.needed(name) for name in inputs} if sheet else {}
    names = [*inputs, *results]
    if any(run.error for run in runs):
        names.append(ERROR)
    for name in names:
        existing = sheet.column(name) if sheet else None
        columns[name] = existing or _new_column(path, rows, headings, name)
    marks = _decimal_marks(sheet, {name: columns[name] for name in (*inputs, *results)}, delimiter)
    waiting = _Waiting(sheet, inputs) if sheet else None
    for run in runs:
        found = {name: run.results[name] for name in results if name in run.results}
        number = None
        if waiting and (found or run.error):
            number = waiting.take(run, [columns[name] for name in found or results])
        if number:
            row = rows[number - 1]
            values = found
        else:
            row = []
            rows.append(row)
            values = {name: run.sizes[name] for name in inputs} | found
        row += [""] * (len(headings) - len(row))
        for name, value in values.items():
            if not cell_text(row[columns[name].index]):
                row[columns[name].index] = _as_number(value / columns[name].scale, marks[name])
        if run.error and len(found) < len(results):
            row[columns[ERROR].index] = _BEFORE_A_FORMULA.sub(r"\g<0>'", run.error)
    text = io.StringIO()
    ending = re.search(r"\r\n|\r|\n", source.text)
    csv.writer(text, delimiter=delimiter, lineterminator=ending[0] if ending else "\n").writerows(rows)
    return source.encoded(text.getvalue())


def _new_column(path: str, rows: list[list[str]], headings: list[str], name: str) -> Column:
    """Adds the name to the headings, right of every cell in the rows."""
    if _BEFORE_A_FORMULA.search(name):
        message = f"a spreadsheet may take the heading {quoted(name)} for a formula; rename it in the stack"
        raise InputError(Problem(message, path))
    headings += [""] * (max(map(len, rows)) - len(headings))
    headings.append(name)
    return Column(len(headings) - 1, None, 1.0)


def _decimal_marks(sheet: Sheet | None, columns: Mapping[str, Column], delimiter: str) -> dict[str, str]:
    """That of each column's numbers, or of the others'. With none to go by, semicolons mean commas."""
    found = {}
    for name, column in columns.items():
        cells = "\n".join(cell_text(column.cell(row)) for row in sheet.rows.values()) if sheet else ""
        if match := re.search(r"(?m)([.,])[0-9]+[^.,\n]*$", cells):
            found[name] = match[1]
    usual = next(iter(found.values()), "," if delimiter == ";" else ".")
    return {name: found.get(name, usual) for name in columns}


def _as_number(value: float, mark: str) -> str:
    text = f"{value:.15g}".replace(".", mark)
    return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text


class _Waiting:
    """The rows of a table that a run may fill in, each once."""

    def __init__(self, sheet: Sheet, inputs: Sequence[str]) -> None:
        self._inputs, self._rows = inputs, dict(sheet.rows)
        self._numbers = np.array(list(sheet.rows), dtype=int)
        self._sizes = np.array([values_of(sheet, sheet.needed(name)) for name in inputs])
        self._errors = sheet.column(ERROR)

    def take(self, run: Run, results: Sequence[Column]) -> int | None:
        """The number of a row with these sizes, no error, and a blank in one of these columns."""
        sizes = np.array([[run.sizes[name]] for name in self._inputs])
        is_same = np.isclose(self._sizes, sizes, rtol=1e-12, atol=0.0).all(axis=0)
        for number in self._numbers[is_same].tolist():
            row = self._rows.get(number)
            if not row or (self._errors and cell_text(self._errors.cell(row))):
                continue
            if not all(cell_text(each.cell(row)) for each in results):
                del self._rows[number]
                return number
        return None
