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
    cavity: str = ""
    feature: str = ""


def as_grid(
    records: Sequence[Record], lines: Sequence[int], notes: Sequence[str], guessed: str | None = None
) -> Grid:
    """A column is offered only if it has something in it, and batches only if every value has one."""
    batched = sum(bool(each.batch) for each in records)
    lacks_batches = 0 < batched < len(records)
    if lacks_batches:
        notes = [*notes, f"only {batched} of {len(records)} values have a batch, so none is used"]
    roles = {
        index: role
        for index, role in enumerate(Record._fields)
        if role in ("characteristic", "value") or any(each[index] for each in records)
    }
    if lacks_batches:
        del roles[Record._fields.index("batch")]
    headings = [roles.get(index, "") for index in range(len(Record._fields))]
    return Grid(chain([headings], records), guessed_encoding=guessed, notes=notes, roles=roles, lines=lines)
