"""Values that a format has taken out of its own structure, as a table with a row for each."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from tolcli.tables.grid import Grid


class Record(NamedTuple):
    characteristic: str
    axis: str  # whatever tells it from others of that name
    value: float | str
    unit: str = ""
    nominal: str = ""
    upper: str = ""
    lower: str = ""
    serial: str = ""
    batch: str = ""


def as_grid(
    records: Sequence[Record], lines: Sequence[int], notes: Sequence[str], guessed: str | None = None
) -> Grid:
    """A column is offered only if it has something in it, and batches only if every value has one."""
    lotted = sum(bool(each.batch) for each in records)
    if 0 < lotted < len(records):
        notes = [*notes, f"only {lotted} of {len(records)} values have a batch, so none is used"]
    filled = [any(column) for column in zip(*records, strict=True)] or [False] * len(Record._fields)
    filled[0], filled[2], filled[-1] = True, True, 0 < lotted == len(records)
    headings = [role * kept for role, kept in zip(Record._fields, filled, strict=True)]
    roles = {index: role for index, role in enumerate(headings) if role}
    rows = chain([headings], records if filled[-1] or not lotted else (each[:-1] for each in records))
    return Grid(rows, guessed_encoding=guessed, notes=notes, roles=roles, lines=lines)
