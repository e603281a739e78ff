"""The usual stack spreadsheet, read as a list of contributors."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from tolcli.errors import InputError, Problem, listing, quoted, suggest
from tolcli.model.assembly import MAX_DIMENSIONS
from tolcli.notation.numbers import plain_signs
from tolcli.tables.cells import has_digit
from tolcli.tables.grid import Merged, Row, cell_at
from tolcli.tables.labels import cell_text, column_letters, squeezed
from tolcli.tables.sheets.closing_row import closing_row
from tolcli.tables.sheets.columns import Columns
from tolcli.tables.sheets.headings import ROLES, role_of
from tolcli.tables.sheets.limits import Limit, stated_limits
from tolcli.tables.sheets.parts import BadCell, Contributor, Parts
from tolcli.tables.sheets.rows import Numbered, SortedRows, sort_rows
from tolcli.tables.table import Area, Table, Wanted, read_table

_WANTED = (
    "the headings of a stack: nominal with a tolerance, or min and max (map your "
    "own with --column HEADING=ROLE)"
)
_MAX_ROWS = 1_100_000


@dataclass(frozen=True)
class Sheet:
    name: str
    contributors: list[Contributor]
    warnings: list[str]
    limits: list[Limit]  # of the sum, as stated round the table


@dataclass(frozen=True)
class Answers:
    """What the user has said of a sheet that leaves it open."""

    minus: str | None = None  # "signed" or "unsigned"
    brackets: str | None = None  # "negative" or "reference"
    area: Area | None = None


def read_sheet(
    path: str | os.PathLike[str],
    answers: Answers,
    columns: Mapping[str, str],
    sheet: str | None,
    encoding: str | None,
) -> Sheet:
    mapped = _mapped_roles(columns)
    wanted = Wanted(lambda row: _score(row, mapped), _WANTED, is_stack_sheet=True)
    table = read_table(path, wanted, sheet, encoding, answers.area)
    below = _filled(islice(table.rows, _MAX_ROWS), table.heading_row + 1)
    if len(below) > MAX_DIMENSIONS:
        message = f"a stack may have {MAX_DIMENSIONS} dimensions; is this a table of measurements?"
        raise InputError(Problem(message, table.name))
    table, below = _with_subheadings(table, below, mapped)
    # Which rows are parts depends on the columns, and what some columns are depends on the parts.
    first_guess = Columns(table, [row for _, row in below], mapped)
    units_row = [below.pop(0)] if first_guess.has_units_row else []
    rows = sort_rows(table, first_guess, below, answers.brackets)
    settled = Columns(table, [row for _, row in (*units_row, *rows.parts)], mapped)
    limits, limit_notes = stated_limits(table, _round_the_parts(table, settled, rows), dict(rows.parts))
    contributors, part_notes = _contributors(table, settled, rows.parts, answers)
    warnings = [
        *table.warnings,
        *_unused_columns(table, settled, rows.parts),
        *settled.notes,
        *rows.notes,
        *limit_notes,
        *part_notes,
    ]
    return Sheet(table.name, contributors, warnings, limits)


def _mapped_roles(columns: Mapping[str, str]) -> dict[str, str]:
    for heading, role in columns.items():
        if role.lower() not in ROLES:
            raise InputError(
                Problem(f"unknown role {quoted(role)}; {suggest(role, ROLES)}", key=f"--column {heading}")
            )
    return {squeezed(heading): role.lower() for heading, role in columns.items()}


def _score(row: list[str], mapped: dict[str, str]) -> float:
    """Of a row as the headings."""
    roles = {role_of(cell, mapped) for cell in row} - {None}
    if len(roles) < 2 or not roles & {"nominal", "tol", "plus", "max", "upper"}:
        return 0
    # A bare sign may as well be a direction, in a sheet with a column for each part.
    return len(roles) - 0.75 * len({plain_signs(cell) for cell in row} & {"+", "-"})


def _filled(rows: Iterable[Row], first: int) -> list[Numbered]:
    """The rows that are not blank, as text; at most one more than a stack may have."""
    found = []
    for number, row in enumerate(rows, first):
        if any(cell != "" for cell in row):
            texts = [cell if isinstance(cell, Merged) else cell_text(cell) for cell in row]
            if any(texts):
                found.append((number, texts))
            if len(found) > MAX_DIMENSIONS:
                break
    return found


def _with_subheadings(
    table: Table, below: list[Numbered], mapped: dict[str, str]
) -> tuple[Table, list[Numbered]]:
    """A second row of headings, as Upper and Lower under one Tolerance, or the same in another language."""
    if not below:
        return table, below
    second = ["" if isinstance(cell, Merged) else cell for cell in below[0][1]]
    roles = {role_of(cell, mapped) for cell in second} - {None}
    if any(map(has_digit, second)) or len(roles) < 2:
        return table, below
    pairs = zip_longest(table.headings, second, fillvalue="")
    headings = [lower if role_of(lower, mapped) else upper for upper, lower in pairs]
    return replace(table, headings=headings), below[1:]


def _round_the_parts(table: Table, columns: Columns, rows: SortedRows) -> list[Numbered]:
    """The cells that may state limits: those above, below and beside the parts."""
    above = _filled(table.above, table.heading_row - len(table.above))
    beside = [
        (number, columns.unused_cells(row))
        for number, row in [(table.heading_row, table.headings), *rows.parts]
    ]
    return [*above, *beside, *rows.others]


def _unused_columns(table: Table, columns: Columns, rows: list[Numbered]) -> list[str]:
    """A warning, if there are any."""
    filled = {index for _, row in rows for index, cell in enumerate(columns.unused_cells(row)) if cell}
    unused = list(columns.unused)
    for index in sorted(filled):
        if not cell_at(table.headings, index):
            place = f"row {index + 1}" if table.is_turned else column_letters(index)
            unused.append(f"{place}, which has no heading")
    return [f"columns that were not used: {listing(unused, 20)}; --column can map them"] if unused else []


def _contributors(
    table: Table, columns: Columns, rows: list[Numbered], answers: Answers
) -> tuple[list[Contributor], list[str]]:
    """And warnings. The problems of all rows are raised together."""
    parts = Parts(table, columns, rows, answers.minus, answers.brackets)
    read: dict[int, Contributor | BadCell] = {}
    for number, row in rows:
        try:
            read[number] = parts.contributor(number, row)
        except BadCell as bad:
            read[number] = bad
    warnings = []
    closing = closing_row(table, columns, rows, read) if answers.area is None else None
    if closing:
        number, note = closing
        del read[number]
        warnings.append(note)
    if not read:
        raise InputError(Problem("has headings but no dimensions; fill it in", table.name, table.heading_row))
    problems = [
        table.problem(number, columns.index.get(each.role), str(each))
        for number, each in read.items()
        if isinstance(each, BadCell)
    ]
    if problems:
        raise InputError(*problems)
    warnings += [text for number, text in parts.warnings if number in read]
    return [each for each in read.values() if isinstance(each, Contributor)], warnings
