"""Sizes as on a drawing: `6 ±0.3`, `10 +5/-1`, `4.63..4.76`, `100 ±1%`, `25 H7`, `30 ±1 deg`, `0.05 max`."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from tolcli.errors import quoted
from tolcli.notation.numbers import UNSIGNED, exact, has_decimal_comma, parse_decimal, plain_signs
from tolcli.notation.units import BY_SPELLING, NO_UNIT, conversion

MAX_LENGTH = 200
_CLOSE = 0.8  # 25.4-25.3 is two limits, the high one first; 10-0.2 is a size with one deviation

_PLAIN = r"[0-9]+(?:[.,][0-9]+)?"
_E_CLASS = "[Ee](?:[5-9]|1[0-8])"  # the tolerance classes that look like an exponent
_SIGNED = rf"[-+]? ?{UNSIGNED}"
_UNIT = "(?i:" + "|".join(map(re.escape, sorted(set(BY_SPELLING) - {NO_UNIT}, key=len, reverse=True))) + ")"
_START = rf"(?P<sign>[Øø⌀∅] ?)?(?P<first>{_SIGNED}) ?(?P<first_unit>{_UNIT})? ?"
_END = rf" ?(?P<last_unit>{_UNIT})?"
# Compiled on first use, since each is slow to compile and most files need few of them.
_FORMS = {
    "bare": _START,
    "symmetric": rf"{_START}(?:±|\+ ?/? ?-) ?(?P<second>{UNSIGNED}) ?(?P<percent>%)?{_END}",
    "limits": rf"{_START}(?P<joint>\.\.\.?|…|(?<= )to(?= )|[-/~]) ?(?P<second>{_SIGNED}){_END}",
    "deviations": (
        rf"{_START}(?P<second>(?:[-+] ?|(?<= )){UNSIGNED}) ?(?P<middle_unit>{_UNIT})?"
        rf"(?: ?/ ?| |(?=[-+]))(?P<third>{_SIGNED}){_END}"
    ),
    "one limit": rf"{_START}(?P<side>(?i:min|max))\.?{_END}",
    "limit first": rf"(?P<side>(?i:min|max)\.?|<=|>=|≤|≥) ?{_START}",
    "fit": rf"{_START}(?P<fit>[A-Za-z]{{1,2}}[0-9]{{1,2}}){_END}",
}


class UnreadableSize(ValueError):
    """Text that is in none of the forms of a size."""


@dataclass(frozen=True)
class Size:
    nominal: Decimal
    deviations: tuple[Decimal, Decimal] | None  # lower, upper
    unit: str | None
    form: str
    fit: str | None = None
    only_limit: Literal["min", "max"] | None = None  # the nominal is then that limit
    unit_follows_tolerance: bool = False  # as in 20 ±8 µm, where it may be meant for the tolerance alone

    def converted(self, unit: str) -> str:
        """The same size as text in another unit. A fit has none."""
        factor = exact(conversion(self.unit or unit, unit))
        nominal, *ends = (f"{value * factor:+.15g}" for value in (self.nominal, *(self.deviations or ())))
        tolerance = self.only_limit or "/".join(reversed(ends))
        return f"{nominal.lstrip('+')} {unit} {tolerance}".strip()


def may_be_a_fit(text: str) -> str | None:
    """25E9 is a number, but may be meant as the fit that is returned."""
    match = re.fullmatch(rf"([0-9]{{1,3}}(?:[.,][0-9]+)?)({_E_CLASS})", text.strip())
    return f"{match[1]} {match[2]}" if match else None


def _in_degrees(text: str) -> str:
    """Minutes and seconds of arc, as in 30°15' ±30", written as decimals."""

    def decimal(match: re.Match[str]) -> str:
        if not (match[2] or match[3]):
            return match[0]
        parts = [Decimal((each or "0").replace(",", ".")) for each in match.groups()]
        return f"{parts[0] + parts[1] / 60 + parts[2] / 3600:.15g}°"

    second, minute = "(?:[\"″”]|''|′′|arcsec)", "(?:['′’](?!['′])|arcmin)"
    return re.sub(
        rf"(?<![0-9.,])(?=[0-9])(?:({_PLAIN}) ?[°º])?(?: ?({_PLAIN}) ?{minute})?(?: ?({_PLAIN}) ?{second})?",
        decimal,
        text,
    )


def _value(number: str) -> float:
    return float(number.replace(" ", "").replace(",", "."))


def _are_limits(match: re.Match[str]) -> bool:
    """A dash may also be the sign of a deviation, and a slash that of a fraction."""
    if match["joint"] not in ("-", "/"):
        return True
    first, second = _value(match["first"]), _value(match["second"])
    if first <= 0 or match["second"][0] in "+-":
        return False
    if match["joint"] == "/":
        has_decimals = bool(re.search("[.,]", match["first"] + match["second"]))
        return has_decimals and first / 2 <= second <= 2 * first
    space_before, space_after = (
        match.string[at] == " " for at in (match.start("joint") - 1, match.end("joint"))
    )
    return space_before == space_after and second > _CLOSE * first


def _has_three_dots(match: re.Match[str]) -> bool:
    """Whether the last of them may be the second number's decimal point."""
    is_joined = match.end("joint") == match.start("second")
    return match["joint"] in ("...", "…") and is_joined and match["second"].isdigit()


def _is_point(first: str, digits: str) -> bool:
    """.124...128 is two dots and then .128, as inch drawings write it; 1...5 is three dots and then 5."""
    has_no_zero = first.lstrip("+- ").startswith(".")
    has_like_places = len(digits) == len(first.partition(".")[2]) > 1
    has_leading_zero = len(digits) > 1 and digits.startswith("0")
    is_written_so = has_no_zero or has_like_places or has_leading_zero
    return is_written_so and _value(f".{digits}") > _CLOSE * _value(first)


def _with_point(match: re.Match[str]) -> re.Match[str]:
    text = f"{match.string[: match.start('joint')]}...{match.string[match.start('second') :]}"
    return re.fullmatch(rf"{_START}(?P<joint>\.\.)(?P<second>\.[0-9]+){_END}", text) or match


def other_reading(text: str) -> str | None:
    """Where the last dot may or may not be a decimal point: the limits that are not taken."""
    match = re.fullmatch(_FORMS["limits"], " ".join(plain_signs(text).split()))
    if not match:
        return None
    first, digits = match["first"], match["second"]
    if match["joint"] == ".." and digits.isdigit() and _is_point(first, digits) and len(digits) > 1:
        return f"{first}..0.{digits}"
    if not _has_three_dots(match):
        return None
    if not first.startswith("0.") or digits.startswith("0") or _value(first) > _value(f".{digits}"):
        return None
    return f"{first}..{digits}" if _is_point(first, digits) else f"{first}..0.{digits}"


def match_size(text: str) -> tuple[str, re.Match[str]]:
    """Its form, and the match of that form's pattern. Raises ValueError."""
    tidy = " ".join(plain_signs(text).split())
    if len(tidy) <= MAX_LENGTH:
        tidy = re.sub(rf"^([Øø⌀∅] ?{_PLAIN})(?={_E_CLASS}[^0-9]*$)", r"\1 ", tidy)  # Ø25E9 is a fit
        if re.search("(?i)[°º]|deg", tidy):
            tidy = _in_degrees(tidy)
        for form, pattern in _FORMS.items():
            match = re.fullmatch(pattern, tidy)
            if match and form != "limits":
                return form, match
            if match and _are_limits(match):
                has_point = _has_three_dots(match) and _is_point(match["first"], match["second"])
                return form, _with_point(match) if has_point else match
        if re.fullmatch(rf"{_START}[-+] ?{UNSIGNED}{_END}", tidy):
            raise ValueError(
                f"{quoted(text)} has one deviation; give both, as in 10 +0.2/-0, or limits as in 9.8..10.2"
            )
        if re.fullmatch(rf"(?:[0-9]+[- ])?[0-9]+ ?/ ?[0-9]+{_END}(?: ?[±+].*)?", tidy):
            raise UnreadableSize(
                f"{quoted(text)} may hold a fraction or two limits; write decimals, as in 0.75 ±0.01 or 3..4"
            )
        if re.search(r"[A-Z][0-9]+ ?/ ?[a-z]+[0-9]", tidy):
            raise ValueError(
                f"{quoted(text)} is a fit of two parts; give the hole and the shaft a dimension each"
            )
        if re.search("[ÂÃ�]", tidy):
            raise ValueError(f"{quoted(text)} was saved in the wrong encoding; retype it, or write +- for ±")
    raise UnreadableSize(
        f"cannot read the size {quoted(text)}; write it like 6 ±0.3, 10 +5/-1, 4.63..4.76 or 25 H7"
    )


def parse_size(text: str) -> Size:
    form, match = match_size(text)
    found = match.groupdict()
    typed = [number.replace(" ", "") for key in ("first", "second", "third") if (number := found.get(key))]
    comma = any(map(has_decimal_comma, typed))
    nominal, *rest = (parse_decimal(number, comma) for number in typed)
    first_unit, middle_unit, last_unit = (
        BY_SPELLING.get((found.get(key) or "").lower()) for key in ("first_unit", "middle_unit", "last_unit")
    )
    unit = first_unit or middle_unit or last_unit
    unit_is_late = bool(unit and not first_unit and nominal)
    if middle_unit and last_unit and middle_unit != last_unit:
        raise ValueError(f"the deviations of {quoted(text)} are in two units; use one")
    if unit and not found.get("percent"):
        rest = [number * exact(conversion(middle_unit or last_unit or unit, unit)) for number in rest]
    if side := found.get("side"):
        is_max = side.lower().rstrip(".") in ("max", "<=", "≤")
        return Size(nominal, None, unit, form, only_limit="max" if is_max else "min")
    if form == "symmetric" and found["percent"]:
        if not nominal:
            raise ValueError("a percentage of 0 is no tolerance; give it as a size, as in 0 ±0.1")
        half_width = rest[0] * abs(nominal) / 100
        return Size(nominal, (-half_width, half_width), unit, form)
    if form == "symmetric":
        return Size(nominal, (-rest[0], rest[0]), unit, form, unit_follows_tolerance=unit_is_late)
    if form == "limits":
        # A drawing puts the high limit first, above the low one.
        is_as_drawn = found["joint"] in ("-", "/") or (found["joint"] == ".." and found["second"][0] == ".")
        if rest[0] < nominal and not is_as_drawn:
            raise ValueError(f"the limits in {quoted(text)} are the wrong way round; put the low one first")
        half_width = abs(rest[0] - nominal) / 2
        return Size(min(nominal, rest[0]) + half_width, (-half_width, half_width), unit, form)
    if form == "deviations":
        if any(number and written[0] not in "+-" for number, written in zip(rest, typed[1:], strict=True)):
            raise ValueError(f"a deviation in {quoted(text)} has no sign; sign both, as in 10 +0.2/-0.1")
        return Size(nominal, (min(rest), max(rest)), unit, form, unit_follows_tolerance=unit_is_late)
    return Size(nominal, None, unit, form, found.get("fit"))
