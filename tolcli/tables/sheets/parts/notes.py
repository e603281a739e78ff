"""Words in the row of a part that may overrule its figures."""

import re
from collections.abc import Iterator
from math import isclose

from tolcli.errors import quoted
from tolcli.notation.numbers import plain_signs
from tolcli.tables.sheets.answers import BOTH, NOMINAL, Answers, Doubt
from tolcli.tables.sheets.layout.blocks import holds_a_figure
from tolcli.tables.sheets.layout.columns import Columns
from tolcli.tables.sheets.layout.headings import FIGURES
from tolcli.tables.sheets.parts.contributor import Contributor
from tolcli.tables.sheets.parts.directions import plus_or_minus
from tolcli.tables.sheets.words import (
    asks_for_adjustment,
    direction_of,
    quantity_in,
    says_one_sided,
    says_to_subtract,
    says_two_sided,
    unit_named_in,
    withdrawal_in,
)

_NUMBER = r"[0-9]*[.,]?[0-9]+"
_QUOTED = re.compile(rf"({_NUMBER})? ?(?:±|\+/-) ?({_NUMBER})(?![.,]?[0-9]| ?(?:[°%σ]|deg|sigma|[uµμ]m))")


def doubts_from_notes(columns: Columns, part: Contributor, row: list[str], answers: Answers) -> list[Doubt]:
    bears_on = frozenset({NOMINAL}) if part.size else BOTH
    return [
        Doubt(columns.table.problem(part.row, index, question), bears_on)
        for index, cell in enumerate(row)
        if cell and index not in columns.ignored
        for question in _questions(columns, part, row, index, part.row in answers.rows)
    ]


def _quotes_another_tolerance(note: str, part: Contributor) -> bool:
    """For this size, or for none. That of another size may be a diameter's, or in another unit."""
    quotes = [
        [float(each.replace(",", ".")) if each else part.size for each in figures]
        for figures in _QUOTED.findall(plain_signs(note[:300]))
    ]
    halves = [half for size, half in quotes if isclose(size, part.size) and half < size]
    return bool(halves and part.half_width) and not any(isclose(half, part.half_width) for half in halves)


def _questions(
    columns: Columns, part: Contributor, row: list[str], index: int, is_answered: bool
) -> Iterator[str]:
    cell, role, name = row[index], columns.role_at(index), columns.table.row_label(part.row)
    is_words = role not in (*FIGURES, "count", "unit", "include", "exclude") and not holds_a_figure(cell)
    is_reference = role in (*FIGURES, "type") and re.search(r"(?i)\bref(erence)?\b", cell)
    if is_reference or (is_words and withdrawal_in(cell)):
        yield f"does this row count? It says {quoted(cell)}. Say --row {name}=part or --row {name}=out"
    is_one_sided = says_one_sided(cell) and role != "name"
    if role in ("type", None) and direction_of(cell):  # in a column that says ± of other rows
        is_one_sided = any(map(says_two_sided, columns.texts(index)))
    if is_words and is_one_sided and part.nominal is not None and part.ends[0] == -part.ends[1] != 0:
        yield (
            f"is the tolerance ±? It says {quoted(cell)}. Say --row {name}=part if so, or write it like "
            "+0/-0.1 with --cell"
        )
    if is_answered or role in (*FIGURES, "count") or not part.size:
        return
    if _quotes_another_tolerance(cell, part):
        yield (
            f"is the tolerance ±{part.half_width:g}? It says {quoted(cell)}. Say --row {name}=part if so, or "
            "mend it with --cell or --column"
        )
    is_unsigned = part.coefficient > 0 and not part.has_direction
    if is_unsigned and is_words and says_to_subtract(cell):
        yield f"does this part subtract? It says {quoted(cell)}. {plus_or_minus(name)}"
    is_single = not columns.cell(row, "count") and abs(part.coefficient) == 1
    if is_single and (count := quantity_in(cell)):
        yield (
            f"is the size that of one of {count}, or of all? Say --row {name}={count}x for one, or --row "
            f"{name}=part for all"
        )
    elif is_single and is_words and asks_for_adjustment(cell):
        yield (
            f"do the figures already allow for {quoted(cell)}? Say --row {name}=part if so, or mend them "
            "with --cell"
        )
    if is_words and (unit := unit_named_in(cell)) and unit != part.unit and not columns.cell(row, "unit"):
        yield (
            f"is the unit of this row {quoted(part.unit)} or {quoted(unit)}? Say --row {name}=part for "
            f"{part.unit}; "
            "or give --units, or write the unit after the size with --cell"
        )
