"""The first-article layout, with a row for each characteristic and a column for each part."""

import math
from dataclasses import replace
from itertools import islice
from typing import Any

from tolcli.errors import InputError, Problem
from tolcli.tables import cells
from tolcli.tables.grid import Row
from tolcli.tables.labels import cell_text
from tolcli.tables.layouts.headings import DRAWN_ROLES, KEY_ROLES, Meaning, Vocabulary
from tolcli.tables.special_rows import overflow_message
from tolcli.tables.table import Table

_MOST_ROWS = 100_000


def unpivoted(table: Table, vocabulary: Vocabulary) -> Table:
    """A table in this layout, with a row for each value instead. Any other is returned as it is."""
    meanings = [vocabulary.meaning(heading) if heading else None for heading in table.headings]
    if table.grid.roles or any(each and not each.is_role for each in meanings):
        return table
    parts = vocabulary.part_columns(table.headings)
    if not parts:
        return table
    rows = _padded_rows(table)
    width = len(table.headings)
    others = [index for index in range(width) if index not in parts]
    roles = _roles({index: meanings[index] for index in others}, rows, vocabulary)
    if "characteristic" not in roles:
        return replace(table, rows=iter(rows))
    long_rows: list[Row] = []
    lines = []
    feature = ""
    for number, row in enumerate(rows, table.heading_row + 1):
        if table.delimiter and any(cell.strip() for cell in row[width:]):
            raise InputError(table.problem(number, width, overflow_message(table.delimiter)))
        values = [row[index] for index in parts]
        if not any(map(cell_text, values)):
            feature = _feature_of([row[other] for other in others], row, roles, vocabulary) or feature
            continue
        if _is_in_the_stack(row[roles["characteristic"]], vocabulary):
            values = _numbers(table, number, parts, values)
        if any(cell != "" for cell in values):
            for index, value in zip(parts, values, strict=True):
                serial = f"{table.name} {table.headings[index]} #{index}#"
                long_rows.append([*(row[other] for other in others), value, serial, feature])
                lines.append(number)
    span = f"{table.headings[parts[0]]} to {table.headings[parts[-1]]}"
    long_roles = {others.index(index): role for role, index in roles.items()}
    long_roles |= {len(others): "value", len(others) + 1: "serial"}
    has_features = "feature" not in roles and any(row[-1] for row in long_rows)
    if has_features:
        long_roles[len(others) + 2] = "feature"
    added = [span, "each of those columns", "the rows of features" if has_features else ""]
    return replace(
        table,
        headings=[*(table.headings[index] for index in others), *added],
        rows=iter(long_rows),
        grid=replace(table.grid, roles=long_roles, lines=lines, delimiter=None),
    )


def _padded_rows(table: Table) -> list[Row]:
    width = len(table.headings)
    rows: list[Row] = [[*row, *[""] * (width - len(row))] for row in islice(table.rows, _MOST_ROWS + 1)]
    if len(rows) > _MOST_ROWS:
        message = f"a table with a column for each part may have {_MOST_ROWS} rows; split it"
        raise InputError(Problem(message, table.name))
    return rows


def _feature_of(labels: list[Any], row: Row, roles: dict[str, int], vocabulary: Vocabulary) -> str:
    """A row with a name, and neither values nor limits, is the feature of the characteristics below it."""
    name = cell_text(row[roles["characteristic"]])
    if any(cell_text(row[roles[role]]) for role in DRAWN_ROLES if role in roles):
        return ""
    texts = [text for cell in labels if (text := cell_text(cell))]
    if len(texts) == 1:
        return texts[0]
    return "" if _is_in_the_stack(name, vocabulary) else name


def _is_in_the_stack(cell: Any, vocabulary: Vocabulary) -> bool:
    return vocabulary.meaning(cell_text(cell), roles=False) is not None


def _roles(meanings: dict[int, Meaning | None], rows: list[Row], vocabulary: Vocabulary) -> dict[str, int]:
    """The column of each role, among those that are no parts."""
    ranked = sorted((each.rank, index, each.name) for index, each in meanings.items() if each)
    roles = {role: index for _, index, role in reversed(ranked) if role not in (*KEY_ROLES, "ignore")}
    # The names may stand under any heading, such as Description. Their column is the one that has most.
    names = {
        index: sum(_is_in_the_stack(row[index], vocabulary) for row in rows if row[index])
        for index in meanings
    }
    best = max(names, key=names.__getitem__, default=None)
    if best is not None and ("characteristic" not in roles or names[best] > names[roles["characteristic"]]):
        roles = {role: index for role, index in roles.items() if index != best} | {"characteristic": best}
    return roles


def _numbers(table: Table, row: int, columns: list[int], written: list[Any]) -> list[Any]:
    """Read here, while a bad cell's place is still known. Blanks stay blank."""
    try:
        values, sides = cells.readings(written)
    except cells.BadCells as bad:
        problems = (table.problem(row, columns[place], message) for place, message in bad.faults.items())
        raise InputError(*problems) from None
    read = ["" if math.isnan(value) else value for value in values.tolist()]
    for place, side in sides.items():
        read[place] = f"{'>' if side > 0 else '<'}{read[place]}"
    return read
