"""The limits of the sum, where a sheet states them above, below or beside its table."""

import re
from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import NamedTuple

from tolcli.errors import listing, quoted
from tolcli.notation.sizes import Size, parse_size
from tolcli.tables.grid import cell_at
from tolcli.tables.labels import split_unit, squeezed
from tolcli.tables.table import Table

_DEMAND = (
    "goal|requirements?|required|req|specification|spec|allowed|allowable|limits?|target"
    "|grenzwert|grenze|vorgabe|soll|zulassig|limite|要求|规格|規格|限"
)
_SUBJECT = "gap|clearance|play|assembly|stack|design|value|spiel|jeu|间隙|隙間|值|値"
_ENDS = {
    "min": ("minimum|min|lower|untere?r?|inferi(?:eure|ore?)|最小|下", "lsl|ugw|usg"),
    "max": ("maximum|max|upper|obere?r?|superi(?:eure|ore?)|最大|上", "usl|ogw|osg"),
}


class Limit(NamedTuple):
    side: str  # "min" or "max"
    value: Decimal
    unit: str | None
    row: int


def _words(label: str) -> str:
    return re.sub(_SUBJECT + "|[-=]", "", squeezed(split_unit(label[:60])[0]))


def side_of(label: str) -> str | None:
    """Which limit a label demands: "min", "max" or "both". "Min gap" demands none, as it may be a result."""
    word = _words(label)
    for side, (ends, short) in _ENDS.items():
        if re.fullmatch(
            f"{short}|(?:{_DEMAND})*(?:{ends})(?:{_DEMAND})+(?:{short})?|(?:{_DEMAND})+(?:{ends})", word
        ):
            return side
    return "both" if re.fullmatch(f"(?:{_DEMAND})+", word) else None


def _size(text: str) -> Size | None:
    try:
        return parse_size(text.lstrip(":= ")) if text else None
    except ValueError:
        return None


def stated_limits(
    table: Table, rows: list[tuple[int, list[str]]], part_rows: Collection[int]
) -> tuple[list[Limit], list[str]]:
    """The limits; or, if there are none, a note on whatever looks like one."""
    found: list[Limit] = []
    unclear = []
    for number, label, size in _labelled_sizes(table, dict(rows), part_rows):
        side = side_of(label)
        unit = size.unit or split_unit(label)[1]
        if side in ("min", "max") and size.form == "bare":
            found.append(Limit(side, size.nominal, unit, number))
        elif side and size.deviations:
            lower, upper = size.deviations
            found.append(Limit("min", size.nominal + lower, unit, number))
            found.append(Limit("max", size.nominal + upper, unit, number))
        elif side and size.only_limit:
            found.append(Limit(size.only_limit, size.nominal, unit, number))
        else:
            unclear.append(f"{quoted(label)} in {table.place(number)}")
    if found or not unclear:
        return found, []
    note = (
        f"not taken as limits, since they may be results or aims: {listing(unclear)}; "
        "--min and --max state limits"
    )
    return [], [note]


def _labelled_sizes(
    table: Table, rows: dict[int, list[str]], part_rows: Collection[int]
) -> Iterator[tuple[int, str, Size]]:
    """Each label that may be of a limit, with its row and the size that follows it or stands under it."""
    for number, row in sorted(rows.items()):
        for index, cell in enumerate(row):
            label, rest = re.split("[:=]|$", cell, maxsplit=1)
            if not cell or not (side_of(label) or _is_an_end(label)):
                continue
            if (
                number == table.heading_row
                and sum(bool(cell_at(rows[each], index)) for each in part_rows) > 1
            ):
                continue  # it heads a column of the parts
            after = next(filter(None, [rest.strip(), *row[index + 1 : index + 4]]), "")
            under = cell_at(rows.get(number + 1, []), index)
            if size := _size(after) or _size(under):
                yield number, label, size


def _is_an_end(label: str) -> bool:
    """Such as "Min gap"."""
    return any(re.fullmatch(ends, _words(label)) for ends, _ in _ENDS.values())
