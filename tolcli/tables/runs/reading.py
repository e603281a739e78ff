"""The runs in a table, as a program or a person filled it in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from tolcli.arrays import Flags, Floats
from tolcli.errors import InputError, quoted
from tolcli.tables.cells import BadCells, has_digit, numbers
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
    columns = {name: sheet.needed(name) for name in inputs}
    result_column, error_column = sheet.column(result), sheet.column(ERROR)
    if result_column:
        columns[result] = result_column
    if len({each.index for each in columns.values()}) < len(inputs) + bool(result_column):
        message = "one column fits two names; head each with its name exactly as the stack spells it"
        raise InputError(sheet.table.problem(sheet.table.heading_row, None, message))
    input_columns = [columns[name] for name in inputs]
    sizes = np.array([values_of(sheet, each) for each in input_columns])
    results = np.full(len(sheet.rows), np.nan)
    if result_column:
        results = values_of(sheet, result_column, may_be_words=True)
    has_result = ~np.isnan(results)
    is_run = has_result | ~np.isnan(sizes).all(axis=0)
    _refuse_missing_sizes(sheet, input_columns, np.isnan(sizes) & is_run)
    if has_result.sum() > MAX_RUNS:
        raise too_many(path)
    warnings = list(sheet.table.warnings)
    if result_column is None and sheet.rows:
        warnings.append(f"{path}: no column is headed {quoted(result)}, so its rows count as not yet run")
    # A word in place of a result, or an error beside a blank, marks a run that failed.
    marks = [each for each in (result_column, error_column) if each]
    is_marked = np.array(
        [any(cell_text(each.cell(row)) for each in marks) for row in sheet.rows.values()], bool
    )
    lacks_result = is_run & ~has_result
    return Runs(
        inputs=sizes[:, has_result],
        results=results[has_result],
        failed=sizes[:, lacks_result & is_marked],
        waiting=sizes[:, lacks_result & ~is_marked],
        warnings=tuple(warnings),
        rows=tuple(compress(sheet.rows, has_result)),
        columns=columns,
    )


def _refuse_missing_sizes(sheet: Sheet, columns: list[Column], is_missing: Flags) -> None:
    """`is_missing` is by input, and then by run. Each run's first gap is named."""
    problems = [
        sheet.table.problem(
            number, columns[int(gaps.argmax())].index, "has no size; give one, or remove the row"
        )
        for number, gaps in zip(sheet.rows, is_missing.T, strict=True)
        if gaps.any()
    ]
    if problems:
        raise InputError(*problems)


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
    return is_error(text) or not has_digit(text)
