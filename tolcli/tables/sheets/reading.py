"""The usual stack spreadsheet, read as a list of contributors."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

from tolcli.errors import InputError, Problem, listing, quoted, suggest
from tolcli.model.assembly import MAX_DIMENSIONS
from tolcli.notation.numbers import plain_signs
from tolcli.tables.grid import Merged, Row
from tolcli.tables.labels import cell_text, column_letters, squeezed
from tolcli.tables.sheets.columns import Columns
from tolcli.tables.sheets.headings import ROLES, role_of
from tolcli.tables.sheets.limits import Limit, stated_limits
from tolcli.tables.sheets.parts import BadCell, Contributor, Parts
from tolcli.tables.sheets.rows import Numbered, closing_row, part_rows
from tolcli.tables.table import Area, Table, Wanted, read_table

_WANTED = (
    "the headings of a stack: nominal with a tolerance, or min and max (map your "
    "own with --column HEADING=ROLE)"
)
_MAX_ROWS = 1_100_000


@dataclass
class Sheet:
    name: str
    contributors: list[Contributor] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)  # of the sum, as stated round the table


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
    for heading, role in columns.items():
        if role.lower() not in ROLES:
            raise InputError(
                Problem(f"unknown role {quoted(role)}; {suggest(role, ROLES)}", key=f"--column {heading}")
            )
    mapped = {squeezed(heading): role.lower() for heading, role in columns.items()}

    def score(row: list[str]) -> float:
        roles = {found[0] for cell in row if cell and (found := role_of(cell, mapped))}
        if len(roles) < 2 or not roles & {"nominal", "tol", "plus", "max", "upper"}:
            return 0
        # A bare sign may as well be a direction, in a sheet with a column for each part.
        return len(roles) - 0.75 * len({plain_signs(cell) for cell in row} & {"+", "-"})

    table = read_table(path, Wanted(score, _WANTED, is_stack_sheet=True), sheet, encoding, answers.area)
    below = _filled(islice(table.rows, _MAX_ROWS), table.heading_row + 1)
    if len(below) > MAX_DIMENSIONS:
        raise InputError(
            Problem(
                f"a stack may have {MAX_DIMENSIONS} dimensions; is this a table of measurements?", table.name
            )
        )
    table, below = _with_subheadings(table, below, mapped)
    found = Sheet(table.name, warnings=list(table.warnings))
    # Which rows are parts depends on the columns, and what some columns are depends on the parts.
    rough = Columns(table, [row for _, row in below], mapped)
    units_row, below = below[: rough.has_units_row], below[rough.has_units_row :]
    rows, others, notes = part_rows(table, rough, below, answers.brackets)
    own = Columns(table, [row for _, row in (*units_row, *rows)], mapped)
    beside = [
        (number, [cell * (index not in own.index.values()) for index, cell in enumerate(row)])
        for number, row in rows
    ]
    above = _filled(table.above, table.heading_row - len(table.above))
    spare = [cell * (index not in own.index.values()) for index, cell in enumerate(table.headings)]
    found.limits, remarks = stated_limits(
        table, [*above, (table.heading_row, spare), *others, *beside], {number for number, _ in rows}
    )
    headless = {
        index
        for _, row in beside
        for index, cell in enumerate(row)
        if cell and not "".join(table.headings[index : index + 1])
    }
    if unused := [
        *own.unused,
        *(
            f"{'row ' + str(i + 1) if table.is_turned else column_letters(i)}, which has no heading"
            for i in sorted(headless)
        ),
    ]:
        found.warnings.append(f"columns that were not used: {listing(unused, 20)}; --column can map them")
    found.warnings += [*own.notes, *notes, *remarks]
    parts = Parts(table, own, rows, answers.minus, answers.brackets)
    read: dict[int, Contributor | BadCell] = {}
    for number, row in rows:
        try:
            read[number] = parts.contributor(number, row)
        except BadCell as bad:
            read[number] = bad
    if answers.area is None and (closing := closing_row(table, own, rows, read)):
        del read[closing[0]]
        found.warnings.append(closing[1])
    found.contributors = [each for each in read.values() if isinstance(each, Contributor)]
    found.warnings += [text for number, text in parts.warnings if number in read]
    problems = [
        table.problem(n, own.index.get(bad.role), str(bad))
        for n, bad in read.items()
        if isinstance(bad, BadCell)
    ]
    if problems or not read:
        raise InputError(
            *problems
            or [Problem("has headings but no dimensions; fill it in", table.name, table.heading_row)]
        )
    return found


def _filled(rows: Iterable[Row], first: int) -> list[Numbered]:
    filled = ((number, row) for number, row in enumerate(rows, first) if any(cell != "" for cell in row))
    texts = (
        (n, [cell if isinstance(cell, Merged) else cell_text(cell) for cell in row]) for n, row in filled
    )
    return list(islice(((number, row) for number, row in texts if any(row)), MAX_DIMENSIONS + 1))


def _with_subheadings(
    table: Table, below: list[Numbered], mapped: dict[str, str]
) -> tuple[Table, list[Numbered]]:
    """A second row of headings, as Upper and Lower under one Tolerance, or the same in another language."""
    second = ["" if isinstance(cell, Merged) else cell for cell in below[0][1]] if below else []
    roles = [found[0] if cell and (found := role_of(cell, mapped)) else None for cell in second]
    if re.search("[0-9]", "".join(second)) or len(set(filter(None, roles))) < 2:
        return table, below
    pairs = zip_longest(table.headings, second, roles, fillvalue="")
    return replace(table, headings=[(lower if role else upper) or "" for upper, lower, role in pairs]), below[
        1:
    ]
