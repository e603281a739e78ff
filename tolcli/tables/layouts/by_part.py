"""The first-article layout, with a row for each characteristic and a column for each part."""

from dataclasses import replace
from itertools import islice

from tolcli.errors import InputError, Problem
from tolcli.tables import cells
from tolcli.tables.grid import Row
from tolcli.tables.labels import cell_text
from tolcli.tables.layouts.headings import Vocabulary
from tolcli.tables.special_rows import overflow_message
from tolcli.tables.table import Table

_MOST_ROWS = 100_000


def unpivoted(table: Table, vocabulary: Vocabulary) -> Table:
    """With a row for each value, if it has that layout."""
    meanings = [vocabulary.meaning(heading) if heading else None for heading in table.headings]
    if table.grid.roles or any(each and not each.is_role for each in meanings):
        return table
    if not (parts := vocabulary.part_columns(table.headings)):
        return table
    width = len(table.headings)
    rows = [[*row, *[""] * (width - len(row))] for row in islice(table.rows, _MOST_ROWS + 1)]
    if len(rows) > _MOST_ROWS:
        raise InputError(
            Problem(f"a table with a column for each part may have {_MOST_ROWS} rows; split it", table.name)
        )
    others = [index for index in range(width) if index not in parts]
    ranked = sorted((each.rank, index, each.name) for index in others if (each := meanings[index]))
    taken = {role: index for _, index, role in reversed(ranked) if role not in ("batch", "serial", "ignore")}

    def known(index: int) -> int:
        return sum(
            vocabulary.meaning(cell_text(row[index]), roles=False) is not None for row in rows if row[index]
        )

    # The names may stand under any heading, such as Description.
    best = max([*filter(None, [taken.get("characteristic")]), *others], key=known, default=None)
    if best is not None and ("characteristic" not in taken or known(best) > known(taken["characteristic"])):
        taken = {role: index for role, index in taken.items() if index != best} | {"characteristic": best}
    if "characteristic" not in taken:
        return replace(table, rows=iter(rows))
    long: list[Row] = []
    lines = []
    for number, row in enumerate(rows, table.heading_row + 1):
        if table.delimiter and any(cell.strip() for cell in row[width:]):
            raise InputError(table.problem(number, width, overflow_message(table.delimiter)))
        values = [row[index] for index in parts]
        if vocabulary.meaning(cell_text(row[taken["characteristic"]]), roles=False):
            try:
                values = ["" if value != value else value for value in cells.numbers(values).tolist()]
            except cells.BadCells as bad:
                raise InputError(
                    *(table.problem(number, parts[i], text) for i, text in bad.faults.items())
                ) from None
        if any(cell != "" for cell in values):
            serials = (f"{table.name} {table.headings[index]} #{index}#" for index in parts)
            long += [[*(row[index] for index in others), *pair] for pair in zip(values, serials, strict=True)]
            lines += [number] * len(parts)
    span = f"{table.headings[parts[0]]} to {table.headings[parts[-1]]}"
    roles = {others.index(index): role for role, index in taken.items()} | {
        len(others): "value",
        len(others) + 1: "serial",
    }
    headings = [*(table.headings[index] for index in others), span, "each of those columns"]
    return replace(
        table,
        headings=headings,
        rows=iter(long),
        grid=replace(table.grid, roles=roles, lines=lines, delimiter=None),
    )
