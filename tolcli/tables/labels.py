"""Cells as text, and headings as names."""

import re
import unicodedata
from typing import Any

from tolcli.notation.numbers import plain_signs
from tolcli.notation.text import clean
from tolcli.notation.units import BY_SPELLING, NO_UNIT

UNCALCULATED = "#UNCALCULATED"  # stands for a formula with no stored value
_UNIT_AT_END = re.compile(r"(.*?\S)(?:\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]|(?:\s*[/,_]\s*|\s+in\s+|\s+)(\S+))")


def column_letters(index: int) -> str:
    """A for 0, and AA for 26."""
    leading = column_letters(index // 26 - 1) if index >= 26 else ""
    return leading + chr(ord("A") + index % 26)


def column_number(letters: str) -> int:
    """0 for A, and 26 for AA."""
    count = 0
    for letter in letters.upper():
        count = 26 * count + ord(letter) - ord("A") + 1
    return count - 1


def cell_text(cell: Any) -> str:
    """A leading apostrophe is a spreadsheet's mark for "this is text"."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return " ".join(clean(str(cell)).removeprefix("'").split())


def split_unit(heading: str) -> tuple[str, str | None]:
    """`Bore (mm)`, `Bore [mm]`, `Bore/mm` or `bore_mm` as a name and a unit."""
    if len(heading) <= 200 and (match := _UNIT_AT_END.fullmatch(plain_signs(heading))):
        unit = BY_SPELLING.get((match[2] or match[3] or "").lower())
        if unit and unit != NO_UNIT:
            return match[1], unit
    return heading, None


def folded(text: str) -> str:
    """What is left of a heading when case, spaces and punctuation do not count."""
    return re.sub(r"[\s_.:#°*-]+", "", plain_signs(text).casefold())


def squeezed(heading: str) -> str:
    """As `folded`, but signs count: `Tol +` and `Tol -` differ by nothing else. Accents do not."""
    text = plain_signs(heading).casefold()
    if not text.isascii():
        text = unicodedata.normalize(
            "NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        )
    return re.sub(r"[\s_.:()\[\]*'’]+", "", text)


def is_error(text: str) -> bool:
    """Whether a spreadsheet shows this for a formula that has no value."""
    return text == UNCALCULATED or bool(
        re.fullmatch(r"#[A-Z¡¿ÀÈÉÜ/0_]{2,14}[!?]|#N/?[AVD]|#{3,}|Err:[0-9]{3}", text)
    )


def error_mend(text: str) -> str:
    if text == UNCALCULATED:
        return "this formula was never calculated; open the workbook in a spreadsheet program and save it"
    return f"this cell shows the error {text}; mend its formula"
