"""Text as it looks, whatever was pasted."""

import re
import unicodedata

# Each becomes one space, so that columns stay true. The last three would otherwise break lines.
ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000\x0c\x1a\x85\u2028\u2029]")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\u00ad]")


def clean(text: str) -> str:
    """Text as it looks: composed accents, nothing invisible, and no typographic quotes around it."""
    if not text.isascii():
        text = _INVISIBLE.sub("", ODD_SPACES.sub(" ", unicodedata.normalize("NFC", text))).strip()
        if len(text) > 1 and text[0] in "“‘„" and text[-1] in "”’“":
            text = text[1:-1]
    return text.strip()
