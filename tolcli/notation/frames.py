"""Feature control frames as people type or paste them: `Ø0.2 M | A | B M | C`, `+0.2/-0 | A`."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from tolcli.errors import quoted
from tolcli.notation.numbers import UNSIGNED, exact, has_decimal_comma, parse_decimal, plain_signs
from tolcli.notation.units import BY_SPELLING, MILLIMETRES, conversion

MAX_LENGTH = 300
Material = Literal["M", "L"]

_BAR = "[|│┃¦｜]"
_SYMBOL = "[⌖⊕⊥⟂∥⫽∠◎↗⌰⌓⌒⏥▱⏤⌭○◯/]"
_DIAMETER = r"[Øø⌀∅φΦϕ]|%%c|(?<![a-z])dia(?:m|meter)?(?![a-z])\.?"
_ZONE = re.compile(
    rf"(?P<sign>±|\+ ?/? ?-|[-+])? ?(?P<first>{UNSIGNED})(?: ?/? ?(?P<second>[-+] "
    rf"?{UNSIGNED})| ?/ ?(?P<zero>0))?"
)
_CIRCLED = re.compile(r"[ⓂⓁⓅⓊⓈⓜⓛⓟⓤⓢ]\ufe0f?|\(([MLPUSmlpus])\)")
_WORDS = {"m": "M", "mmc": "M", "mmb": "M", "l": "L", "lmc": "L", "lmb": "L", "s": "", "rfs": "", "rmb": ""}


@dataclass(frozen=True)
class Datum:
    names: tuple[str, ...]  # several for a common datum, A-B
    material: Material | None = None

    def __str__(self) -> str:
        return "-".join(self.names) + (f" {self.material}" if self.material else "")


@dataclass(frozen=True)
class Frame:
    """In the file's unit."""

    width: float
    middle: float = 0.0  # of a profile's zone, out of the material
    is_round: bool = False
    is_signed: bool = False  # written as only a profile may be
    material: Material | None = None
    projected: float | None = None
    datums: tuple[Datum, ...] = ()


def _spelt(text: str) -> str:
    """With each circled letter as a word of its own."""
    return _CIRCLED.sub(lambda m: f" {(m[1] or unicodedata.normalize('NFKC', m[0][0])).upper()} ", text)


def _zone_match(text: str) -> re.Match[str]:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a frame may have {MAX_LENGTH} characters; give one frame")
    found = _ZONE.search(text)
    lead = re.sub(f"(?i){_DIAMETER}|{_BAR}|{_SYMBOL}|\\s", "", text[: found.start()] if found else text)
    if not found or lead:
        spherical = "a spherical zone is not modelled; " if lead.upper() == "S" else ""
        raise ValueError(f"{spherical}start with the zone, and then the datums, as in Ø0.2 M | A | B")
    return found


def _unit_of(rest: str, file_unit: str) -> float:
    word = re.match(r' ?([a-zµμ]+\b|["″])', rest)
    name = BY_SPELLING.get(word[1]) if word and word[1] != "m" else None
    return conversion(name, file_unit) if name in MILLIMETRES else 0.0


def _without_unit(rest: str) -> str:
    return re.sub(r'^ ?([a-zµμ]+|["″])', "", rest) if _unit_of(rest, "mm") else rest


def parse_frame(given: str, file_unit: str = "mm") -> Frame:
    """Raises ValueError."""
    text = plain_signs(given)
    zone = _zone_match(text)
    comma = any(has_decimal_comma(each) for each in re.findall(UNSIGNED, text))
    first, *cells = re.split(_BAR, text[zone.end() :])
    scale, first = _unit_of(first, file_unit), _without_unit(first)
    is_round = bool(re.search(f"(?i){_DIAMETER}", text[: zone.start()] + " " + first.replace("%%c", "")))
    words = re.findall(
        rf"{UNSIGNED}|[^\s\d.,]\S*",
        re.sub(r"(?<![^\s])([PU])(?=[\d.,])", r"\1 ", _spelt(re.sub(f"(?i){_DIAMETER}", " ", first))),
    )
    low, high = _ends(zone, comma)
    material, lengths = None, {}
    while words and (
        words[0].lower() in _WORDS
        or (words[0].upper() in "PU" and words[1:] and re.fullmatch(UNSIGNED, words[1]))
    ):
        if (word := words.pop(0)).lower() in _WORDS:
            material = _WORDS[word.lower()] or None
        else:
            lengths[word.upper()] = parse_decimal(words.pop(0), comma)
    if words and (cells or not all(word[0].isalpha() for word in words) or words[0].upper() == "P"):
        raise ValueError(
            f"cannot read {quoted(words[0])} after the zone; only M, L, or P and a length may follow it"
        )
    if "U" in lengths:
        low, high = lengths["U"] - (high - low), lengths["U"]
    if lengths.get("P") == 0:
        raise ValueError("a projected zone needs a length above 0, as in P 12")
    factor = exact(scale or 1.0)
    return Frame(
        float((high - low) * factor),
        float((high + low) / 2 * factor),
        is_round,
        bool(zone["sign"] or "U" in lengths),
        "M" if material == "M" else "L" if material else None,
        float(lengths["P"]) if "P" in lengths else None,
        tuple(_datum(cell) for cell in cells or _cells(words) if cell.strip()),
    )


def _ends(zone: re.Match[str], comma: bool) -> tuple[Decimal, Decimal]:
    first, sign = parse_decimal(zone["first"], comma), zone["sign"] or ""
    if (second := zone["second"] or zone["zero"]) is not None:
        low, high = sorted([-first if sign == "-" else first, parse_decimal(second, comma)])
        return low, high
    if sign in ("+", "-"):
        raise ValueError("a zone has no sign; write its width, ±0.1, or both ends, as in +0.2/-0")
    return (-first, first) if sign else (-first / 2, first / 2)


def _cells(words: list[str]) -> list[str]:
    """Of a frame that has spaces in place of its bars."""
    cells: list[str] = []
    for word in words:
        if cells and word.lower() in _WORDS:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _datum(cell: str) -> Datum:
    words, materials = [], set()
    for piece in _spelt(cell).split("-"):
        name, *modifiers = piece.split() or [""]
        if not name or len(modifiers) > 1 or any(each.lower() not in _WORDS for each in modifiers):
            raise ValueError(
                f"cannot read the datum {quoted(cell.strip())}; write one such as B, B M or A-B between bars"
            )
        words.append(name)
        materials |= {_WORDS[each.lower()] for each in modifiers} - {""}
    return Datum(tuple(words), "M" if "M" in materials else "L" if materials else None)


def with_zone(frame: str, zone: str) -> str:
    """The frame with another zone. A bare width keeps the modifiers too."""
    old, new = _zone_match(plain_signs(frame)), _zone_match(plain_signs(zone))
    if re.search(_BAR, zone):
        return zone
    if not zone[new.end() :].strip() and not re.search(
        " ?[UⓊ]|\\(U\\)", re.split(_BAR, frame[old.end() :])[0]
    ):
        lead = zone[: new.start()] or frame[: old.start()]
        return lead + zone[new.start() : new.end()] + _without_unit(frame[old.end() :])
    return " | ".join([zone, *map(str, parse_frame(frame).datums)])


def with_half_width(
    frame: str, half_width: float, file_unit: str, written: Callable[[Decimal, str], str]
) -> str:
    """The same frame about the same middle. `written` gives a number in the style of another."""
    zone, read = _zone_match(plain_signs(frame)), parse_frame(frame, file_unit)
    scale = _unit_of(frame[zone.end() :], file_unit) or 1.0
    half, middle = (Decimal(f"{each / scale:.12g}") for each in (half_width, read.middle))
    rest = frame[zone.end() :]
    if middle or zone["second"]:
        ends = (
            f"{'-' if end < 0 else '+'}{written(abs(end), zone['first'])}"
            for end in (middle + half, middle - half)
        )
        text, rest = "/".join(ends), re.sub(rf"^ ?(?:[UⓊ]|\(U\)) ?{UNSIGNED}", "", rest)
    else:
        text = (zone["sign"] or "") + written(half if zone["sign"] else 2 * half, zone["first"])
    start = zone.start("sign") if zone["sign"] else zone.start("first")
    return frame[:start] + text + rest
