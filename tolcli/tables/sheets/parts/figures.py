"""The cells of one row as numbers, in the row's unit."""

import re
from decimal import Decimal

from tolcli.errors import quoted
from tolcli.notation.numbers import exact, looks_numeric, parse_decimal, plain_signs
from tolcli.notation.sizes import Size, UnreadableSize, parse_size
from tolcli.notation.units import conversion
from tolcli.tables.cells import with_sign_first
from tolcli.tables.sheets.layout.columns import Columns
from tolcli.tables.sheets.layout.headings import FIGURES
from tolcli.tables.sheets.parts.contributor import BadCell

PLUS_MINUS = r"^(?:±|\+ ?/? ?-) ?"
_NOTHING = re.compile(r"(?i)-*|n/?a|n\.a\.|none|nil|basic|bsc|ted|ref\.?")
_MARKED = re.compile(r"(?i)\[ ?(.*?) ?\]|(.*?[0-9]) ?\(?(?:basic|bsc|ted|ref|typ|nom)\.?\)?")
_FRACTION = re.compile(
    r"(?P<sign>[-+± ]*)(?:(?P<whole>[0-9]{1,3})[ -])?"
    r'(?P<above>[0-9]?[13579])/(?P<below>2|4|8|16|32|64)(?P<unit> ?in|")?'
)
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([.,' ’])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]+))?")


def tidy(text: str) -> str:
    """With no thousands marks and no word such as BSC; blank for a dash or N/A."""
    text = with_sign_first(re.sub(r'^="(.*)"$', r"\1", text))
    if _NOTHING.fullmatch(text):
        return ""
    if marked := _MARKED.fullmatch(text):
        text = marked[1] or marked[2] or ""
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped[3] or grouped[2] not in ".,"):
        return grouped[1].replace(grouped[2], "") + (f".{grouped[4]}" if grouped[3] else "")
    return text


def size_in(text: str, commas: bool) -> Size:
    """`commas` if the sheet is known to have decimal commas. Raises ValueError."""
    text = re.sub(r"(?<=[0-9]),(?=[0-9])", ".", text) if commas else text
    text = re.sub(r"^R ?(?=[0-9.])", "", text)
    return parse_size(re.sub(r" ?\(([-+±0][^()]*)\)$", r" \1", text))


class Figures:
    def __init__(
        self, columns: Columns, row: list[str], commas: bool, unit: str, units: dict[str, str]
    ) -> None:
        """`units` has those that hold for a whole column."""
        self.columns, self.row, self.commas, self.unit, self._units = columns, row, commas, unit, units

    def text(self, role: str) -> str:
        text = tidy(self.columns.cell(self.row, role))
        fraction = _FRACTION.fullmatch(text) if role in FIGURES else None
        if not fraction or int(fraction["above"]) >= int(fraction["below"]):
            return text
        if self.unit == "in" or fraction["unit"]:
            value = Decimal(fraction["whole"] or 0) + Decimal(fraction["above"]) / Decimal(fraction["below"])
            return f"{fraction['sign']}{value}{fraction['unit'] or ''}"
        raise BadCell(
            role,
            f"is {text} a fraction of an inch? Say --units in, or give two limits with --cell, as in 15..16",
        )

    def has(self, *roles: str) -> bool:
        return any(map(self.text, roles))

    def number(self, role: str, of: Decimal | None = None, text: str | None = None) -> Decimal | None:
        """It may be a percentage `of` a size, and `text` stands for the cell. Raises BadCell."""
        text = self.text(role) if text is None else plain_signs(text)
        if not text:
            return None
        text = re.sub(PLUS_MINUS, "", text) if role in ("tol", "extra", "zone", "level") else text
        try:
            if self._is_a_share(role, text):
                return self._share(role, text, of)
            if role in ("level", "count"):
                text = re.sub(r"σ$|s$|^[x×]|[x×]$| off$", "", text).strip()
            if role == "coefficient" and (fraction := re.fullmatch(r"([-+]?[0-9]{1,3})/([1-9][0-9]?)", text)):
                return Decimal(fraction[1]) / Decimal(fraction[2])
            return self._plain(role, text)
        except UnreadableSize:
            raise BadCell(role, f"{quoted(text)} is not a number; mend the cell") from None
        except ValueError as error:
            raise BadCell(role, str(error)) from None

    def percentages(self, *roles: str) -> str:
        """Those of these cells that are shares of the size, as in "10%/5%"."""
        texts = [text for role in roles if (text := self.text(role)) and self._is_a_share(role, text)]
        return "/".join(re.sub(PLUS_MINUS, "", text).rstrip(" %") + "%" for text in texts)

    def _is_a_share(self, role: str, text: str) -> bool:
        return text.endswith("%") or ("%" in self.columns.heading(role) and role != "nominal")

    def converted(self, value: Decimal, role: str, written_in: str | None) -> Decimal:
        unit = written_in or self._units.get(role)
        return value * exact(conversion(unit, self.unit)) if unit and role in (*FIGURES, "sigma") else value

    def _plain(self, role: str, text: str) -> Decimal:
        if looks_numeric(text):
            return self.converted(parse_decimal(text, self.commas), role, None)
        size = size_in(text, self.commas)
        if size.form != "bare":
            raise ValueError(f"{quoted(text)} is not one number; mend the cell")
        return self.converted(size.nominal, role, size.unit)

    def _share(self, role: str, text: str, of: Decimal | None) -> Decimal:
        share = parse_decimal(text.rstrip(" %"), self.commas) / 100
        if role == "coefficient":
            return share
        if not of:
            raise ValueError(f"{quoted(text)} is a percentage of no size; give the figure itself")
        return share * abs(of)
