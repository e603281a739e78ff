"""The limits of the sum, where a sheet states them above, below or beside its table."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from tolcli.errors import listing, quoted
from tolcli.notation.sizes import Size, parse_size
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
    """ "min", "max" or "both", for a label that says that it is demanded.

    "Min gap" may as well be a result.
    """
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
    table: Table, rows: list[tuple[int, list[str]]], among_parts: Collection[int]
) -> tuple[list[Limit], list[str]]:
    """And notes on what looks like a limit, and was not taken.

    A figure follows its label, or stands under it.
    """
    by_number, found, unclear = dict(rows), list[Limit](), []
    for number, row in sorted(rows):
        for index, cell in ((index, cell) for index, cell in enumerate(row) if cell):
            label, rest = re.split("[:=]|$", cell, maxsplit=1)
            after = next(filter(None, [rest.strip(), *row[index + 1 : index + 4]]), "")
            under = "".join(by_number.get(number + 1, [])[index : index + 1])
            # A heading over the parts is a column of theirs.
            is_column = (
                number == table.heading_row
                and sum(bool("".join(by_number[n][index : index + 1])) for n in among_parts) > 1
            )
            side = side_of(label)
            is_end = side is None and any(re.fullmatch(ends, _words(label)) for ends, _ in _ENDS.values())
            if not (side or is_end) or is_column or not (size := _size(after) or _size(under)):
                continue
            unit = size.unit or split_unit(label)[1]
            if side in _ENDS and size.form == "bare":
                found.append(Limit(str(side), size.nominal, unit, number))
            elif side and size.deviations:
                found += [
                    Limit(end, size.nominal + each, unit, number)
                    for end, each in zip(_ENDS, size.deviations, strict=True)
                ]
            elif side and size.only_limit:
                found.append(Limit(size.only_limit, size.nominal, unit, number))
            else:
                unclear.append(f"{quoted(label)} in {table.place(number)}")
    note = (
        f"not taken as limits, since they may be results or aims: {listing(unclear)}; "
        f"--min and --max state limits"
    )
    return found, [note] * bool(unclear and not found)
