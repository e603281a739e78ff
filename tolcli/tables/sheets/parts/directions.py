"""Whether a part adds or subtracts, and by what factor."""

import re
from decimal import Decimal
from typing import NamedTuple

from tolcli.errors import quoted
from tolcli.notation.numbers import parse_decimal, plain_signs
from tolcli.tables.cells import is_figure
from tolcli.tables.sheets.layout.columns import Columns
from tolcli.tables.sheets.parts.contributor import BadCell
from tolcli.tables.sheets.parts.figures import Figures, tidy
from tolcli.tables.sheets.parts.sizes import side_of_size
from tolcli.tables.sheets.words import TOTAL, direction_of, kind_of

_UNSAID = ("", "±", "+/-", "n/a", "na")
_HORIZONTAL, _VERTICAL = re.compile("(?i)left|right|[←→]"), re.compile("(?i)up|down|[↑↓]")


class Signed(NamedTuple):
    coefficient: Decimal
    is_stated: bool
    doubt: tuple[str, str] | None = None  # the role of a cell, and the question


def plus_or_minus(rows: str) -> str:
    return f"Say --row {rows}=plus or --row {rows}=minus"


class Directions:
    """A blank is a + only on a sheet that marks nothing but the parts that subtract."""

    def __init__(self, columns: Columns) -> None:
        def texts(role: str) -> list[str]:
            return columns.texts(columns.index[role]) if role in columns.index else []

        self._columns = columns
        axes = {each.strip("+- ") for each in texts("direction")}
        self._axis = axes.pop() if len(axes) == 1 and axes <= set("xyzXYZ") else ""  # as in +X and -X
        self._has_two_axes = any(map(_HORIZONTAL.search, texts("direction")))
        self._marks_plus = any(direction_of(each) == 1 or each in ("1", "+1") for each in texts("direction"))
        factors = [tidy(each) for each in texts("coefficient")]
        self._factors_are_signs = any(each.startswith("-") for each in factors) or "-" in texts("coefficient")
        self._marks_one = any(is_figure(each) and parse_decimal(each, True) == 1 for each in factors)
        self._signs_sizes = any(each.startswith("-") and len(each) > 1 for each in texts("nominal"))
        negative_sizes = sum(tidy(each).startswith("-") for each in texts("nominal"))
        subtracting = sum(direction_of(each) == -1 or each == "-1" for each in texts("direction"))
        self._repeats_signs = self._marks_plus and negative_sizes >= subtracting

    def of(self, cells: Figures, is_negative: bool, matters: bool, by_title: int | None) -> Signed:
        """`matters` is false for a tolerance about 0, which is the same either way. Raises BadCell."""
        direction = self._direction(cells)
        if self._columns.has_coded_directions and direction not in (None, 1):
            key = self._columns.key(self._columns.index["direction"])
            question = (
                f"if {direction} is a factor, say --column {key}=coefficient; if a code, does the part add?"
            )
            return Signed(abs(cells.number("coefficient") or Decimal(1)), True, ("direction", question))
        factor_sign = direction_of(self._columns.cell(cells.row, "coefficient"))
        factor = Decimal(factor_sign) if factor_sign else cells.number("coefficient")
        by_column = side_of_size(cells)
        size = abs(
            (Decimal(1) if direction is None else direction) * (Decimal(1) if factor is None else factor)
        )
        signs = [
            direction,
            factor if self._factors_are_signs else None,
            by_column,
            -1 if is_negative else None,
        ]
        said = [each for each in signs if each] or ([by_title] if by_title else [])
        negatives = sum(each < 0 for each in said)
        if not matters:
            return Signed(-size if negatives else size, bool(said))
        if self._has_two_axes and _VERTICAL.search(self._columns.cell(cells.row, "direction")):
            question = "this runs across the parts that go left and right; --row can leave it out"
            return Signed(-size if negatives else size, True, ("direction", question))
        if direction and factor and factor < 0:
            question = "a direction and a negative coefficient: does the part add? Keep one of the two"
            coefficient = direction * factor
            return Signed(coefficient, True, ("direction", question) if direction < 0 else None)
        if negatives and negatives < len(said):
            role = "direction" if direction else "nominal"
            return Signed(-size, True, (role, "the signs in this row disagree; keep one of the two"))
        if is_negative and not by_column and negatives > 1 and not (direction and self._repeats_signs):
            return Signed(
                -size,
                True,
                ("nominal", "a negative size that is subtracted: does it add? If not, keep one of the signs"),
            )
        if not said and self._marks_plus and not self._signs_sizes:
            return Signed(size, False, ("direction", "has no direction: does it add, or subtract?"))
        if factor is None and not said and self._marks_one and self._factors_are_signs:
            return Signed(size, False, ("coefficient", "has no coefficient: does it add, or subtract?"))
        return Signed(-size if negatives else size, bool(said))

    def _direction(self, cells: Figures) -> Decimal | None:
        text = plain_signs(self._columns.cell(cells.row, "direction"))
        if text.casefold() in _UNSAID or kind_of(text) == TOTAL:
            return None
        if sign := direction_of(text.strip(self._axis) or text):
            return Decimal(sign)
        if not is_figure(text):
            raise BadCell("direction", f"{quoted(text)} is no direction; write + or -")
        return parse_decimal(text, True)
