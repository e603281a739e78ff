"""Text made safe for a terminal."""

import unicodedata

Cell = str | tuple[str, str]  # text, or text and a style

_PLAIN = {
    "±": "+/-",
    "σ": "sigma",
    "δ": "shift",
    "β": "beta",
    "≥": ">=",
    "≤": "<=",
    "█": "#",
    "░": ":",
    "µ": "u",
    "×": "x",
}


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 4] + " ..."


def printable(text: str, encoding: str = "utf-8") -> str:
    """Without control characters, which could steer the terminal, or any that the encoding lacks."""
    text = text.replace("##[", "## [").replace("##vso[", "##vso [")  # commands to the log of a CI run
    if text.isascii() and text.isprintable():
        return text
    shown = []
    for character in text:
        if unicodedata.category(character) in ("Cc", "Cs") or "\u202a" <= character <= "\u202e":
            character = " " if character.isspace() else ascii(character)[1:-1]
        try:
            character.encode(encoding)
        except UnicodeEncodeError:
            character = _PLAIN.get(character) or ascii(character)[1:-1]
        shown.append(character)
    return "".join(shown)
