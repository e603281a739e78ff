"""Numbers as people type them: decimal commas, a typographic minus, a leading point."""

import re
from decimal import Decimal

from tolcli.errors import quoted
from tolcli.model.formula.parser import FULL_WIDTH

UNSIGNED = r"(?:[0-9]+(?:[.,][0-9]+|\.(?!\.))?|[.,][0-9]+)(?:[eE][-+]?0?[0-9]{1,3})?"
LARGEST = Decimal("1e30")

_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑", "-")) | FULL_WIDTH
_NUMBER = re.compile(rf"[-+]? ?{UNSIGNED}")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


def plain_signs(text: str) -> str:
    return text.translate(_SIGNS)


def looks_numeric(text: str) -> bool:
    return len(text) <= 400 and bool(_NUMBER.fullmatch(plain_signs(text)))


def has_decimal_comma(text: str) -> bool:
    """Whether the text has a comma that cannot be marking thousands."""
    return "," in text and not _MAYBE_THOUSANDS.fullmatch(text)


def parse_decimal(text: str, comma_is_decimal: bool = False) -> Decimal:
    if not looks_numeric(text):
        raise ValueError(f"{quoted(text)} is not a number; write one such as 0.05 or 1e-3, with no unit")
    text = plain_signs(text).replace(" ", "")
    if _MAYBE_THOUSANDS.fullmatch(text) and not comma_is_decimal:
        raise ValueError(
            f"the comma in {quoted(text)} may be a decimal comma or mark thousands; "
            f"write {text.replace(',', '.')} or {text.replace(',', '')}"
        )
    number = Decimal(text.replace(",", "."))
    if number and not 1 / LARGEST <= abs(number) <= LARGEST:
        raise ValueError(f"{quoted(text)} is out of range; keep numbers between 1e-30 and 1e30")
    return number


def exact(value: float) -> Decimal:
    """The decimal that was typed, so that 10000.001 - 9999.999 is exactly 0.002."""
    return Decimal(repr(float(value)))
