"""Feature control frames as people type or paste them: `Ø0.2 M | A | B M | C`, `+0.2/-0 | A`."""

import re
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal

from tolcli.errors import quoted
from tolcli.notation.modifiers import BAR, DIAMETER, Modifiers, modifiers_of
from tolcli.notation.numbers import UNSIGNED, exact, has_decimal_comma, parse_decimal, plain_signs
from tolcli.notation.units import BY_SPELLING, MILLIMETRES, conversion

MAX_LENGTH = 300
Material = Literal["M", "L"]

_SYMBOL = "[⌖⊕⊥⟂∥⫽∠◎↗⌰⌓⌒⏥▱⏤⌭○◯⌯≡/]"
_ZONE = re.compile(
    rf"(?P<sign>±|\+ ?/? ?-|[-+])? ?(?P<first>{UNSIGNED})(?: ?/? ?(?P<second>[-+] "
    rf"?{UNSIGNED})| ?/ ?(?P<zero>0))?"
)
_CIRCLED = re.compile(r"[ⓂⓁⓅⓊⓈⓜⓛⓟⓤⓢ]\ufe0f?|\(([MLPUSmlpus])\)")
_UNIT = "|".join(
    re.escape(spelling)
    for spelling, name in sorted(BY_SPELLING.items(), key=lambda pair: -len(pair[0]))
    if name in MILLIMETRES and spelling != "m"  # that is a modifier
)
# The length of a projected zone, or how far an unequal one lies out of the material.
_LENGTH = rf"(?<!\S)(?P<letter>[PUpu]) *(?P<number>{UNSIGNED})(?: ?(?P<unit>{_UNIT})(?![a-z]))?"
_OUTWARD = (
    rf" ?(?:(?<![A-Za-z])[Uu]|[Ⓤⓤ]\ufe0f?|\([Uu]\)) ?(?P<number>{UNSIGNED})(?: ?(?P<unit>{_UNIT})(?![a-z]))?"
)
_MATERIALS: dict[str, Material | None] = {
    "m": "M", "mmc": "M", "mmb": "M", "l": "L", "lmc": "L", "lmb": "L", "s": None, "rfs": None, "rmb": None,
}  # fmt: skip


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
    cap: float | None = None  # MAX: the widest that a bonus may make the zone
    count: int | None = None  # 4X
    has_separate_zones: bool = False  # SZ: each member of a pattern is gauged by itself
    is_apart: bool = False  # SEP REQT
    together: str | None = None  # SIM, with its number if it has one


@dataclass(frozen=True, kw_only=True)
class PlusMinus(Frame):
    """A ± dimension from one datum, as a zone between two planes."""

    nominal: float
    target: float  # the middle of its limits


def _spelt(text: str) -> str:
    """With each circled letter as a word of its own."""
    return _CIRCLED.sub(lambda m: f" {(m[1] or unicodedata.normalize('NFKC', m[0][0])).upper()} ", text)


def _modifiers(given: str, features: Collection[str] = ()) -> Modifiers:
    if len(given) > MAX_LENGTH:
        raise ValueError(f"a frame may have {MAX_LENGTH} characters; give one frame")
    return modifiers_of(plain_signs(given), features)


def _zone_match(text: str) -> re.Match[str]:
    """In a frame that is without its `_modifiers`."""
    found = _ZONE.search(text)
    lead = re.sub(f"(?i){DIAMETER}|{BAR}|{_SYMBOL}|\\s", "", text[: found.start()] if found else text)
    if not found or lead:
        if lead.upper() == "S":
            raise ValueError("a spherical zone (SØ) is not modelled; use a point with a normal and a profile")
        raise ValueError("start with the zone, and then the datums, as in Ø0.2 M | A | B")
    return found


def _scale_of_unit(rest: str, file_unit: str) -> float | None:
    """File units to one of the unit that this text starts with, if it starts with one."""
    word = re.match(r' ?([a-zµμ]+\b|["″])', rest)
    name = BY_SPELLING.get(word[1]) if word and word[1] != "m" else None
    return conversion(name, file_unit) if name in MILLIMETRES else None


def _without_unit(rest: str) -> str:
    return re.sub(r'^ ?([a-zµμ]+|["″])', "", rest) if _scale_of_unit(rest, "mm") else rest


def parse_frame(given: str, file_unit: str = "mm", features: Collection[str] = ()) -> Frame:
    """`features` are those of its part, whose names are never modifiers. Raises ValueError."""
    text, found = _modifiers(given, features)
    zone = _zone_match(text)
    comma = any(has_decimal_comma(each) for each in re.findall(UNSIGNED, text))
    after_zone, *cells = re.split(BAR, text[zone.end() :])
    scale = exact(_scale_of_unit(after_zone, file_unit) or 1.0)
    after_zone = _without_unit(after_zone)
    is_round = bool(re.search(f"(?i){DIAMETER}", text[: zone.start()] + " " + after_zone.replace("%%c", "")))
    low, high = (end * scale for end in _ends(zone, comma))
    modifiers = _spelt(re.sub(f"(?i){DIAMETER}", " ", after_zone))
    lengths = {}
    for length in re.finditer(_LENGTH, modifiers):
        # With no unit of its own, it is in that of the zone.
        stated = _scale_of_unit(length["unit"] or "", file_unit)
        number = parse_decimal(length["number"], comma)
        lengths[length["letter"].upper()] = number * (exact(stated) if stated else scale)
    words = re.findall(rf"{UNSIGNED}|[^\s\d.,]\S*", re.sub(_LENGTH, " ", modifiers))
    material = None
    while words and words[0].lower() in _MATERIALS:
        material = _MATERIALS[words.pop(0).lower()]
    # What is left can only be the datums of a frame that has no bars.
    if words and (cells or not all(word[0].isalpha() for word in words) or words[0].upper() == "P"):
        raise ValueError(
            f"cannot read {quoted(words[0])} after the zone; M, L, T, CZ, SZ, UZ+0.1, or P and a length "
            "may follow it"
        )
    if "U" in lengths:
        low, high = lengths["U"] - (high - low), lengths["U"]
    if lengths.get("P") == 0:
        raise ValueError("a projected zone needs a length above 0, as in P 12")
    offset, cap = (
        parse_decimal(found[name].replace(" ", ""), comma) * scale if name in found else None
        for name in ("offset", "cap")
    )
    if offset is not None:
        if low != -high:
            raise ValueError("UZ places the zone, so give only its width before it, as in 0.3 UZ+0.1")
        low, high = low + offset, high + offset
    if cap is not None and not (material and cap >= high - low):
        raise ValueError("MAX limits a bonus, so it needs M or L and a smaller zone, as in Ø0 M Ø0.1 MAX")
    if {"combined", "separate"} <= found.keys() or {"apart", "together"} <= found.keys():
        raise ValueError("CZ contradicts SZ, and SIM contradicts SEP REQT; keep one")
    return Frame(
        width=float(high - low),
        middle=float((high + low) / 2),
        is_round=is_round,
        is_signed=bool(zone["sign"] or "U" in lengths or "offset" in found),
        material=material,
        projected=float(lengths["P"]) if "P" in lengths else None,
        datums=tuple(_datum(cell) for cell in cells or _cells(words) if cell.strip()),
        cap=None if cap is None else float(cap),
        count=int(found["count"]) if "count" in found else None,
        has_separate_zones="separate" in found,
        is_apart="apart" in found,
        together=found.get("together"),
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
        if cells and word.lower() in _MATERIALS:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _datum(cell: str) -> Datum:
    names = []
    materials: set[Material] = set()
    for piece in _spelt(cell).split("-"):
        name, *modifiers = piece.split() or [""]
        if not name or len(modifiers) > 1 or any(each.lower() not in _MATERIALS for each in modifiers):
            raise ValueError(
                f"cannot read the datum {quoted(cell.strip())}; write one such as B, B M or A-B between bars"
            )
        names.append(name)
        if modifiers and (material := _MATERIALS[modifiers[0].lower()]):
            materials.add(material)
    return Datum(tuple(names), "M" if "M" in materials else next(iter(materials), None))


def with_zone(frame: str, zone: str, file_unit: str) -> tuple[str, list[str]]:
    """The frame with another zone, and warnings. Whatever the new text does not state is kept.

    Raises ValueError.
    """
    if re.search(BAR, zone):
        return zone, []
    old, new = parse_frame(frame, file_unit), parse_frame(zone, file_unit)
    words = _spelt(zone[_zone_in(zone).end() :]).lower().split()
    names_material = any(word in _MATERIALS for word in words)
    changed = replace(
        new,
        is_round=new.is_round or old.is_round,
        material=new.material if names_material else old.material,
        projected=new.projected or old.projected,
        datums=new.datums or old.datums,
        has_separate_zones=new.has_separate_zones or old.has_separate_zones,
        is_apart=new.is_apart or (old.is_apart and new.together is None),
        together=old.together if new.together is None and not new.is_apart else new.together,
    )
    changed = replace(changed, cap=new.cap or (old.cap if changed.material else None))
    warnings = []
    old_scale, new_scale = (_scale_of(each, file_unit) for each in (frame, zone))
    if old_scale not in (None, 1.0) and new_scale is None:
        warnings.append(f"is read in {file_unit}, though its frame is not; put the unit after the number")
    if new.is_signed or not old.middle:
        return _text(changed), warnings
    if "offset" in _modifiers(frame).found:
        return _text(replace(changed, middle=old.middle, is_signed=True)), warnings
    # As on the drawing, what lies out of the material stays; so does a zone's lying wholly on one side.
    outward = old.middle + old.width / 2
    is_wholly_outside = outward >= old.width * (1 - 1e-12)
    high = outward + new.width - old.width if is_wholly_outside else outward
    if not is_wholly_outside and new.width < outward:
        raise ValueError(
            f"{outward:g} of this zone lies out of the material, which is more than its new width; "
            "give both ends, as in +0.02/-0.01"
        )
    changed = replace(changed, middle=high - new.width / 2, is_signed=True)
    warnings.append(f"stays unequal, at {_zone_text(changed)}; give both ends to place it otherwise")
    return _text(changed), warnings


def _scale_of(frame: str, file_unit: str) -> float | None:
    """Of the unit after its zone."""
    return _scale_of_unit(frame[_zone_in(frame).end() :], file_unit)


def _zone_in(frame: str) -> re.Match[str]:
    return _zone_match(_modifiers(frame).rest)


def _zone_text(frame: Frame) -> str:
    if not frame.is_signed:
        return f"{frame.width:.12g}"
    # Rounded, so that an end which is 0 on paper is 0.
    high, low = (round(frame.middle + side * frame.width / 2, 14) for side in (1, -1))
    return f"{high:+.12g}/{low or -0.0:+.12g}"


def _text(frame: Frame) -> str:
    """In the file's unit."""
    words = [("Ø" if frame.is_round else "") + _zone_text(frame)]
    if frame.material:
        words.append(frame.material)
    if frame.projected:
        words.append(f"P {frame.projected:.12g}")
    if frame.cap:
        words.append(f"{frame.cap:.12g} MAX")
    if frame.has_separate_zones:
        words.append("SZ")
    if frame.is_apart or frame.together is not None:
        words.append("SEP REQT" if frame.is_apart else f"SIM{frame.together}")
    return " | ".join([" ".join(words), *map(str, frame.datums)])


def with_half_width(
    frame: str, half_width: float, file_unit: str, written: Callable[[Decimal, str], str]
) -> str:
    """The same frame about the same middle. `written` gives a number in the style of another."""
    zone, read = _zone_in(frame), parse_frame(frame, file_unit)
    scale = _scale_of_unit(frame[zone.end() :], file_unit) or 1.0
    half, middle = (Decimal(f"{each / scale:.12g}") for each in (half_width, read.middle))
    outward = re.search(_OUTWARD, frame[zone.end() :])
    if outward and not outward["unit"] and abs(middle) <= half:
        start, end = (zone.end() + each for each in outward.span("number"))
        width, out = written(2 * half, zone["first"]), written(middle + half, outward["number"])
        return frame[: zone.start("first")] + width + frame[zone.end() : start] + out + frame[end:]
    if (middle and "offset" not in _modifiers(frame).found) or zone["second"]:
        ends = (
            f"{'-' if end < 0 else '+'}{written(abs(end), zone['first'])}"
            for end in (middle + half, middle - half)
        )
        text = "/".join(ends)
    else:
        text = (zone["sign"] or "") + written(half if zone["sign"] else 2 * half, zone["first"])
    start = zone.start("sign") if zone["sign"] else zone.start("first")
    # Its own ends now say what any U did.
    return frame[:start] + text + re.sub(_OUTWARD, "", frame[zone.end() :], count=1)
