"""The figures that stand round the parts, each with the words that say what it is."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from tolcli.notation.sizes import Size
from tolcli.tables.grid import cell_at
from tolcli.tables.labels import split_unit
from tolcli.tables.sheets.layout.blocks import Cells, holds_a_figure
from tolcli.tables.sheets.parts.figures import PLUS_MINUS, size_in, tidy
from tolcli.tables.sheets.words import direction_of, words_of

_ROWS_UNDER_A_HEADING = 8


class Statement(NamedTuple):
    row: int
    column: int
    label: str  # the nearest words to its left
    lead: str  # the first words of its row, which may hold for several labels
    heading: str  # the words over it
    role: str | None  # of its column, if it stands in a table among other figures
    size: Size

    @property
    def unit(self) -> str | None:
        return self.size.unit or split_unit(self.label)[1] or split_unit(self.heading)[1]

    @property
    def figures(self) -> list[Decimal]:
        """What it states: one number, two limits, or a nominal and its tolerance."""
        nominal, ends = self.size.nominal, self.size.deviations
        if ends is None:
            return [nominal]
        if self.size.form == "limits":
            return [nominal + ends[0], nominal + ends[1]]
        return [nominal, ends[1]] if ends[0] == -ends[1] else [nominal, *ends]


def statements_in(cells: Cells, roles: Mapping[int, Mapping[int, tuple[str, str | None]]]) -> list[Statement]:
    """`cells` has blanks where the parts are. `roles` has each table cell's heading and role."""
    found = []
    for number, row in cells.items():
        in_table = roles.get(number, {})
        own = list(_labelled(row))
        is_a_table_row = sum(index in in_table for index, *_ in own) > 1
        for index, label, lead, size in own:
            heading, role = in_table.get(index, ("", None))
            over = _words_over(cells, number, index)
            is_clear = is_a_table_row and not over and label == lead
            found.append(
                Statement(
                    number,
                    index,
                    label,
                    lead,
                    over or (heading if is_clear or not role else ""),
                    role if is_clear else None,
                    size,
                )
            )
    return found


def _labelled(row: list[str]) -> Iterator[tuple[int, str, str, Size]]:
    label = lead = ""
    blanks = 0
    for index, cell in enumerate(row):
        blanks = 0 if cell else blanks + 1
        if size := _size(cell):
            yield index, label, lead, size
        elif words_of(cell) and not direction_of(cell) and not holds_a_figure(cell):
            pairs = [re.split("[:=]|(?=[≥≤<>])", each, maxsplit=1) for each in re.split(r"; |, (?=\D)", cell)]
            stated = [
                (each[0].strip(), size) for each in pairs if len(each) == 2 and (size := _size(each[1]))
            ]
            for words, size in stated:
                yield index, words, lead or stated[0][0], size
            if not stated and cell.lower() not in ("mm", "in", "to"):
                label, lead = cell, lead or cell


def _size(text: str) -> Size | None:
    text = re.sub(PLUS_MINUS, "", tidy(text.strip(":= "))).replace(">=", "≥").replace("<=", "≤")
    text = text.replace(">", "≥").replace("<", "≤")
    try:
        return size_in(text, True) if re.search("[0-9]", text) else None
    except ValueError:
        return None


def _words_over(cells: Cells, number: int, index: int) -> str:
    """The heading of a small table of results: words over it, with nothing but figures between."""
    for above in range(number - 1, number - _ROWS_UNDER_A_HEADING, -1):
        if above not in cells:
            break
        cell = cell_at(cells[above], index)
        if cell and not holds_a_figure(cell):
            return "" if any(map(holds_a_figure, cells[above][index + 1 : index + 2])) else cell
    return ""
