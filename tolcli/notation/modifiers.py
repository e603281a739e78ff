"""The words and symbols of a frame other than its zone, its material conditions and its datums."""

import re
from collections.abc import Collection
from typing import NamedTuple

from tolcli.notation.numbers import UNSIGNED

BAR = "[|│┃¦｜]"
COUNT = r"(?P<count>[0-9]{1,3}) ?[xX×](?![A-Za-z]) *"
DIAMETER = r"[Øø⌀∅φΦϕ]|%%c|(?<![a-z])dia(?:m|meter)?(?![a-z])\.?"


def _word(pattern: str) -> str:
    return rf"(?<![A-Za-z_])(?:{pattern})(?![\w])"


def _letter(letter: str) -> str:
    """Circled or in brackets; or bare, where the bar after it shows that it is no datum."""
    circled = chr(ord("Ⓐ") + ord(letter) - ord("A"))
    return rf"{circled}\ufe0f?|\({letter}\)|\A[^|│┃¦｜]*?[\d\sⓂⓁ](?P<bare>{letter})(?=[^|│┃¦｜\w]*{BAR})"


_READ = {
    "count": rf"\A\s*{COUNT}",
    "cap": rf"(?:{DIAMETER})? ?(?P<cap>{UNSIGNED}) ?{_word('MAX')}",
    "offset": rf"(?<![A-Za-z_])UZ ?(?P<offset>[-+]? ?{UNSIGNED})",
    "combined": _word("CZR?|UF"),
    "separate": _word("SZ"),
    "apart": _word(r"SEP\.? ?REQ(?:T|UIREMENT)?\.?"),
    "together": _word(r"SIM(?P<together>[0-9]*)(?: ?REQT)?"),
    "tangent": _letter("T"),  # a face has no form here, so it is its own tangent plane
}
# What each is called, and the nearest thing that works.
_FITTED = "an associated feature is not modelled; remove its letter, since features here have no form error"
_REFUSED = {
    _letter("F"): "the free state (F) is not modelled, as parts are rigid; give the restrained tolerance",
    _word("ST") + "|⟨ST⟩": "a statistical tolerance (ST) is no modifier here; remove it, and give 'cpk'",
    "[▷▶⊳]": "a datum translation (▷) is not modelled; make that datum a slot, which locates one way only",
    "[△Δ▲]": "a dynamic profile (△) is not modelled; remove this frame, since it controls only form",
    _letter("R"): "reciprocity (R) is not modelled; widen the size to the boundary, and write Ø0 M",
    _letter("I"): "independency (I) is not modelled; give the straightness that limits the bow",
    _letter("A"): "a derived feature (A) needs no letter here; put the frame on the hole, pin, slot or tab",
    "[ⒸⒼⓃⓍ]": _FITTED,
    _word("OZ"): "an offset zone (OZ) is not modelled; use a parallelism, which floats likewise",
    "> ?<": "a datum for orientation only (><) is not modelled; write the frame as 'lower' in a composite",
    _word("ALL[ -]?(?:AROUND|OVER)") + "|[↔⟷]": (
        "a profile all around, all over or between points is not read as such; give each face the profile, "
        "and a contour its points"
    ),
    r"\[ ?(?:BSC|BASIC|[0-9.,]+|[xyzuvw, ]+) ?\]": (
        "a datum with a stated boundary or stated degrees of freedom is not modelled; cite it plain, or at M"
    ),
    rf"[0-9] ?/ ?(?:{DIAMETER})? ?[1-9][0-9.,]*(?: ?[xX×] ?[0-9.,]+)? *(?:{BAR}|$)": (
        "a zone per unit of length or area is not modelled; give the zone of the whole feature"
    ),
    _word("BOUNDARY"): "a boundary is not modelled as such; give the slot or the tab its position at M",
}


class Modifiers(NamedTuple):
    rest: str  # the frame with spaces in their place, so that every other character stays where it was
    found: dict[str, str]  # each with its number, if it has one


def modifiers_of(text: str, features: Collection[str] = ()) -> Modifiers:
    """A word that names one of the `features` is a datum. Raises ValueError."""
    for pattern, message in _REFUSED.items():
        if (match := _search(pattern, text)) and match[0] not in features:
            raise ValueError(message)
    found = {}
    for name, pattern in _READ.items():
        if (match := _search(pattern, text)) and match[0] not in features:
            start, end = match.span("bare" if match.groupdict().get("bare") else 0)
            found[name] = match.groupdict().get(name) or ""
            text = text[:start] + " " * (end - start) + text[end:]
    return Modifiers(text, found)


def _search(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text, re.IGNORECASE)
