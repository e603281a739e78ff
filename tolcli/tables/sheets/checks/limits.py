"""The limits of the sum, where a sheet states them above, below or beside its table."""

import re
from decimal import Decimal
from typing import NamedTuple

from tolcli.tables.labels import split_unit, squeezed
from tolcli.tables.sheets.checks.statements import Statement
from tolcli.tables.sheets.words import words_of

_DEMAND = (
    "goal|requirements?|required|req|specification|spec|allowed|allowable|permissible|limits?|target|mustbe|intent|desired"
    "|grenzwert|grenze|vorgabe|soll|zulassig|anforderung|forderung|limite|exigence|requisito|要求|规格|規格|限"
)
_SUBJECT = (
    "gap|clearance|endplay|play|endfloat|float|axial|radial|assembly|stack|design|functional|value|spiel|jeu"
    "|间隙|隙間|值|値"
)
_REQUIRED = re.compile("(?i)req|spec|anford|forder|exig")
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


def may_state_limits(text: str) -> bool:
    """As a sentence does that has a demand and a number in it."""
    has_a_demand = any(re.fullmatch(f"{_DEMAND}|must|shall|lsl|usl", word) for word in words_of(text))
    return has_a_demand and bool(re.search(r"(?<![\w-])-?[0-9]", text))


def end_of(label: str) -> str | None:
    """The side that "Min gap" is on."""
    return next((side for side, (ends, _) in _ENDS.items() if re.fullmatch(ends, _words(label))), None)


def is_a_demand(statement: Statement) -> bool:
    """A heading such as "Lower limit" demands nothing of a row that is named as a result."""
    return bool(
        side_of(statement.label)
        or side_of(statement.lead)
        or (side_of(statement.heading) and (not statement.label or _REQUIRED.match(statement.heading)))
    )


def limits_in(statements: list[Statement]) -> tuple[list[Limit], list[Statement]]:
    """The limits, and the demands that could not be read as any."""
    found: list[Limit] = []
    unclear = []
    demands = [each for each in statements if is_a_demand(each) or each.size.only_limit]
    tolerances = {each.row: each for each in demands if each.role == "tol"}
    for each in demands:
        size, ends = each.size, each.size.deviations
        sides = (side_of(each.label), end_of(each.label), side_of(each.heading), end_of(each.heading))
        side: str | None = size.only_limit
        side = side or next((side for side in sides if side in _ENDS), None)
        if each.role == "nominal" and each.row in tolerances and not side:
            half = tolerances[each.row].size.nominal
            ends = -half, half
        if ends and (is_a_demand(each)):
            found += [
                Limit(name, size.nominal + end, each.unit, each.row)
                for name, end in zip(_ENDS, ends, strict=True)
            ]
        elif side and (is_a_demand(each) or not _words(each.label)):
            found.append(Limit(side, size.nominal, each.unit, each.row))
        elif is_a_demand(each):
            unclear.append(each)
    return found, unclear
