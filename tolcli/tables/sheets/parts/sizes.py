"""A row's size and tolerance, in whichever form the sheet gives them."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal

from tolcli.errors import quoted
from tolcli.notation.numbers import UNSIGNED, looks_numeric
from tolcli.notation.sizes import Size
from tolcli.tables.grid import cell_at
from tolcli.tables.sheets.answers import Standards
from tolcli.tables.sheets.layout.headings import SIZES
from tolcli.tables.sheets.parts.contributor import BadCell, Ends
from tolcli.tables.sheets.parts.figures import PLUS_MINUS, Figures, size_in, tidy
from tolcli.tables.sheets.words import has_no_size, switch_of

ZERO = Decimal(0)
FROM_ZERO = "a maximum, so from 0"
_CLASS = re.compile(r"[A-Za-z]{1,2}[0-9]{1,2}")
# As in Ø0.4, "⌖ Ø0.4 (M) A B", "profile 0.6" and "0.2 total".
_ZONE = re.compile(rf"(?P<before>[^0-9.,±+-]*)(?P<width>{UNSIGNED})(?P<after>[^0-9±+]*)")
_WHOLE = re.compile(r"(?i)[Øø⌀∅⌖⌓⌒◎⌯⏥∥⟂⊥↗⌰Ⓜ]|\b(dia|total|tir|fim|zone|wide|[ml]mc)\b|\([ML]\)")


@dataclass(frozen=True)
class Sized:
    nominal: Decimal | None
    ends: Ends | None  # deviations if there is a nominal, else limits; None if the row has no tolerance
    role: str  # of the column that the tolerance is in
    fit: str | None = None
    remark: str = ""
    is_bare: bool = False  # a figure with no ± before it, which may be the width of a zone
    is_swapped: bool = False  # its min is above its max

    @property
    def limits(self) -> Ends:
        low, high = self.ends or (ZERO, ZERO)
        return (self.nominal or 0) + low, (self.nominal or 0) + high


def as_zone(width: Decimal, nominal: Decimal | None, role: str) -> Sized:
    remark = f"zone {width.normalize():f} wide"
    return Sized(nominal or ZERO, (-width / 2, width / 2), role, remark=remark)


def as_total(width: Decimal, nominal: Decimal | None, role: str) -> Sized:
    return replace(as_zone(width, nominal, role), remark=f"total {width.normalize():f}")


def sizes_of(cells: Figures, minus_is_signed: bool, standards: Standards) -> list[Sized]:
    """Each way in which the row states its limits, the preferred first. Raises BadCell."""
    role = _size_role(cells)
    size = _drawn(cells, role) if role else None
    nominal = None if size is None else cells.converted(size.nominal, role, size.unit)
    found = [
        _whole(cells, size, role, standards) if size else None,
        _from_deviations(cells, nominal, minus_is_signed),
        _from_one_cell(cells, "tol", nominal, standards),
        _from_one_cell(cells, "width", nominal, standards),
        _from_one_cell(cells, "fit", nominal, standards),
        _from_limits(cells, nominal),
    ]
    ways = [each for each in found if each]
    if len(ways) > 1 and ways[0].is_bare and found[-1] and _is_the_width_of(ways[0], found[-1]):
        return ways[1:]
    if nominal is None and found[-1]:  # a tolerance beside two limits and no nominal should repeat them
        ways = [found[-1], *ways[:-1]]
    elif nominal is None and cells.has("min", "max"):
        ways = [_from_one_limit(cells)]
    if not ways and nominal is None and not cells.has("extra", "zone"):
        message = "a row needs a nominal with a tolerance, or both min and max; fill in what is missing"
        raise BadCell("nominal", message)
    ways = ways or [Sized(nominal or ZERO, None, "tol")]
    if extra := _extra(cells, nominal):
        low, high = ways[0].ends or (ZERO, ZERO)
        remark = f"with ±{extra.normalize():f} more"
        return [replace(ways[0], ends=(low - extra, high + extra), fit=None, remark=remark)]
    return ways


def _extra(cells: Figures, nominal: Decimal | None) -> Decimal:
    texts = [(role, cells.text(role)) for role in ("extra", "zone")]
    texts += [(role, tidy(cell_at(cells.row, index))) for role, index in cells.columns.more]
    halves = (abs(cells.number(role, nominal, text) or ZERO) / (1 + (role == "zone")) for role, text in texts)
    return sum(halves, ZERO)


def _from_one_limit(cells: Figures) -> Sized:
    role, other = ("min", "max") if cells.has("min") else ("max", "min")
    limit, width = cells.number(role) or ZERO, cells.number("width")
    if width is None or limit < 0:
        raise BadCell(role, f"a {role} needs its {other}, or a total tolerance; fill in what is missing")
    return Sized(None, (limit, limit + width) if role == "min" else (limit - width, limit), "min")


def _is_the_width_of(tolerance: Sized, limits: Sized) -> bool:
    """Beside two limits, a bare tolerance may be their difference."""
    return tolerance.ends is not None and tolerance.ends[1] == limits.limits[1] - limits.limits[0]


def side_of_size(cells: Figures) -> int | None:
    """1 or -1, where the size stands in a column of those that add or of those that subtract."""
    texts = {role: cells.text(role) for role in ("add", "subtract")}
    filled = [role for role, text in texts.items() if re.search("[1-9]", text) or switch_of(text)]
    if not filled and (denied := [role for role, text in texts.items() if text.isalpha()]):
        return None if len(denied) == 2 else {"add": -1, "subtract": 1}[denied[0]]  # a No under Subtract
    if len(filled) == 2:
        raise BadCell("subtract", "this row both adds and subtracts a size; give each a row of its own")
    return {"add": 1, "subtract": -1}[filled[0]] if filled else cells.columns.side_of_limits(cells.row)


def _size_role(cells: Figures) -> str:
    filled = [role for role in SIZES if cells.text(role)]
    return next(
        (role for role in filled if re.search("[1-9]", cells.text(role))), filled[0] if filled else ""
    )


def _drawn(cells: Figures, role: str) -> Size:
    text = cells.text(role)
    try:
        return size_in(f"0 {text}" if re.match(PLUS_MINUS, text) else text, cells.commas)
    except ValueError as error:
        raise BadCell(role, str(error)) from None


def _whole(cells: Figures, size: Size, role: str, standards: Standards) -> Sized | None:
    """Size and tolerance in one cell, as on the drawing."""
    nominal = cells.converted(size.nominal, role, size.unit)
    if size.fit:
        return _from_class(size.fit, nominal, cells.unit, role, standards)
    if size.only_limit == "max" and nominal > 0:
        return Sized(None, (ZERO, nominal), role, remark=FROM_ZERO)
    if size.only_limit:
        raise BadCell(role, f"{quoted(cells.text(role))} has only one limit; give both")
    if size.deviations is None:
        return None
    low, high = (cells.converted(end, role, size.unit) for end in size.deviations)
    return Sized(nominal, (low, high), role)


def _from_class(name: str, nominal: Decimal | None, unit: str, role: str, standards: Standards) -> Sized:
    try:
        return Sized(nominal, standards.fit(abs(nominal or ZERO), name, unit), role, fit=name, remark=name)
    except ValueError as error:
        raise BadCell(role, str(error)) from None


def _from_one_cell(cells: Figures, role: str, nominal: Decimal | None, standards: Standards) -> Sized | None:
    text = cells.text(role)
    if not text:
        return None
    if _CLASS.fullmatch(text):
        return _from_class(text, nominal, cells.unit, role, standards)
    if grade := re.fullmatch(r"(?i)(?:DIN )?ISO ?2768(?:-1)?[- ]*([fmcv])[- ]?[hkl]?", text):
        name = f"ISO 2768-{grade[1].lower()}"
        try:
            return Sized(
                nominal, standards.general(abs(nominal or ZERO), name, cells.unit), role, remark=name
            )
        except ValueError as error:
            raise BadCell(role, str(error)) from None
    zone = _ZONE.fullmatch(text)
    if zone and (_WHOLE.search(text) or has_no_size(zone["before"] + " " + zone["after"])):
        return as_zone(cells.number(role, None, zone["width"]) or ZERO, nominal, role)
    if len(re.findall(UNSIGNED, text)) == 2:
        return _from_pair(cells, role, nominal or ZERO)
    value = cells.number(role, nominal) or ZERO
    if value < 0 or (value and text.startswith("+") and not re.match(PLUS_MINUS, text)):
        raise BadCell(role, f"is {text} one-sided, or ±? Write it like +0/-0.1, +0.1/-0 or ±0.1")
    if role == "width":
        return as_total(value, nominal, role)
    return Sized(nominal or ZERO, (-value, value), role, is_bare=bool(value) and looks_numeric(text))


def _from_pair(cells: Figures, role: str, nominal: Decimal) -> Sized:
    """Two deviations in one cell, as +0.2/-0, or two limits."""
    text = cells.text(role).strip("()")
    ends = sorted(cells.number(role, None, each) or ZERO for each in re.findall(UNSIGNED, text))
    if not re.search("[+±]|^-", text) and all(abs(end - nominal) < nominal / 5 for end in ends):  # limits
        return Sized(nominal, (ends[0] - nominal, ends[1] - nominal), role)
    try:
        size = size_in("1 " + re.sub(r" ?; ?|, | ?\.\.+ ?| to ", "/", text), cells.commas)
    except ValueError:
        size = None
    if size is None or size.deviations is None:
        raise BadCell(role, f"cannot read the tolerance {quoted(text)}; write it like ±0.1 or +0.2/-0.1")
    low, high = (cells.converted(end, role, size.unit) for end in size.deviations)
    return Sized(nominal, (low, high), role)


def _from_deviations(cells: Figures, nominal: Decimal | None, minus_is_signed: bool) -> Sized | None:
    if not cells.has("plus", "minus"):
        return None
    if re.match(PLUS_MINUS, cells.text("plus")) and not cells.has("minus"):  # merged across the two
        half = cells.number("plus", nominal, re.sub(PLUS_MINUS, "", cells.text("plus"))) or ZERO
        return Sized(nominal or ZERO, (-half, half), "plus")
    plus, minus = (cells.number(role, nominal) or ZERO for role in ("plus", "minus"))
    lower = minus if minus_is_signed else -abs(minus)
    if lower > plus:
        message = f"{lower} is above the upper deviation {plus}; check the signs, or give --minus unsigned"
        raise BadCell("minus", message)
    is_whole = all(cells.columns.cell(cells.row, role) for role in ("plus", "minus"))
    return Sized(nominal or ZERO, (lower, plus), "plus", remark="" if is_whole else "blank taken as 0")


def _from_limits(cells: Figures, nominal: Decimal | None) -> Sized | None:
    low, high = cells.number("min"), cells.number("max")
    if low is None or high is None:
        return None
    is_alone = not cells.has("tol", "plus", "minus", "width", "fit")
    is_by_material = "mc" in cells.columns.heading("max").lower()  # a hole's MMC is its smaller limit
    is_swapped = low > high and low > 0 and not is_by_material
    low, high = sorted((low, high))
    if nominal and is_alone and max(abs(low), abs(high)) < abs(nominal) / 2:
        raise BadCell(
            "min",
            "min and max are far from the nominal; if they are deviations, map them with --column to "
            "minus and plus",
        )
    if nominal and is_alone and low * high > 0:
        near, far = (end - abs(nominal) for end in sorted((abs(low), abs(high))))
        if max(near, -far) > max(far - near, abs(nominal) / 50):
            raise BadCell("nominal", f"{nominal} is far outside its min and max; mend one of them")
        return Sized(nominal, (near, far), "min", is_swapped=is_swapped)
    ends = (-high, -low) if nominal and nominal < 0 <= low else (low, high)
    return Sized(None, ends, "min", is_swapped=is_swapped)
