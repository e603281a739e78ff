"""Rows that hold no part, by the same rules in a stack sheet and in a table of measurements."""

from collections.abc import Sequence
from typing import Any

from tolcli.notation.units import BY_SPELLING
from tolcli.tables.cells import has_digit
from tolcli.tables.grid import ALIGNED, SPACED
from tolcli.tables.labels import cell_text


def units_in(cells: Sequence[Any]) -> list[str | None]:
    """The unit of each column, if this row has units and no figure: it says what "Bore (mm)" would."""
    texts = [cell_text(cell).strip("[]()").lower() for cell in cells]
    units = [BY_SPELLING.get(text) for text in texts]
    return units if any(units) and not any(map(has_digit, texts)) else []


def overflow_message(delimiter: str | None) -> str:
    """For a cell to the right of the last heading."""
    if delimiter in (ALIGNED, SPACED):
        return "this line has other columns than the headings; save the table with tabs or semicolons"
    cause = "a decimal comma splits a number in a comma-separated file, so export with semicolons"
    return f"this cell has no heading; {cause if delimiter == ',' else 'give the column one'}"
