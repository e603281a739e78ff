"""The runs in a table, as a program or a person filled it in."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import InputError, quoted
from tolcli.tables.cells import BadCells, numbers
from tolcli.tables.labels import cell_text, is_error
from tolcli.tables.runs.columns import ERROR, MAX_RUNS, Column, Sheet, open_sheet, too_many


@dataclass(frozen=True, eq=False)
class Runs:
    """In working units, with a row for each input and a column for each run."""

    inputs: Floats
    results: Floats
    failed: Floats
    waiting: Floats  # for their results
    warnings: tuple[str, ...] = ()
    rows: tuple[int, ...] = ()  # the table's row of each result
    columns: Mapping[str, Column] = field(default_factory=dict)


def read_runs(
    path: str, inputs: Sequence[str], result: str, file_unit: str, others: Iterable[str] = ()
) -> Runs:
    """`others` are names that may have columns of their own."""
    if (sheet := open_sheet(path, [*inputs, result], file_unit, others)) is None:
        none = np.zeros((len(inputs), 0))
        return Runs(none, np.zeros(0), none, none)
    columns, own, errors = [sheet.needed(name) for name in inputs], sheet.column(result), sheet.column(ERROR)
    if len({each.index for each in (*columns, own) if each}) < len(columns) + bool(own):
        message = "one column fits two names; head each with its name exactly as the stack spells it"
        raise InputError(sheet.table.problem(sheet.table.heading_row, None, message))
    sizes = np.array([values_of(sheet, each) for each in columns])
    results = values_of(sheet, own, may_be_words=True) if own else np.full(len(sheet.rows), np.nan)
    has_result, missing = ~np.isnan(results), np.isnan(sizes)
    # A word in place of a result, or an error beside a blank, marks a run that failed.
    is_marked = np.array(
        [any(cell_text(each.cell(row)) for each in (own, errors) if each) for row in sheet.rows.values()],
        bool,
    )
    is_run = has_result | ~missing.all(axis=0)
    if gaps := [
        sheet.table.problem(
            number, columns[int(blank.argmax())].index, "has no size; give one, or remove the row"
        )
        for number, blank, counts in zip(sheet.rows, missing.T, is_run, strict=True)
        if counts and blank.any()
    ]:
        raise InputError(*gaps)
    if has_result.sum() > MAX_RUNS:
        raise too_many(path)
    warnings = list(sheet.table.warnings)
    if own is None and sheet.rows:
        warnings.append(f"{path}: no column is headed {quoted(result)}, so its rows count as not yet run")
    left = is_run & ~has_result
    return Runs(
        sizes[:, has_result],
        results[has_result],
        sizes[:, left & is_marked],
        sizes[:, left & ~is_marked],
        tuple(warnings),
        tuple(row for row, has in zip(sheet.rows, has_result, strict=True) if has),
        {name: each for name, each in zip((*inputs, result), (*columns, own), strict=True) if each},
    )


def values_of(sheet: Sheet, column: Column, may_be_words: bool = False) -> Floats:
    """NaN for a blank."""
    cells = [column.cell(row) for row in sheet.rows.values()]
    if may_be_words:
        cells = ["" if _is_words(cell_text(cell)) else cell for cell in cells]
    try:
        return numbers(cells, column.unit or sheet.file_unit) * column.scale
    except BadCells as error:
        rows = list(sheet.rows)
        raise InputError(
            *(sheet.table.problem(rows[index], column.index, fault) for index, fault in error.faults.items())
        ) from None


def _is_words(text: str) -> bool:
    return is_error(text) or not re.search("[0-9]", text)
