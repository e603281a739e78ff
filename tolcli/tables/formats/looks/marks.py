"""What a sheet says of its cells besides their values."""

import re
from dataclasses import dataclass, field

from tolcli.notation.units import BY_SPELLING

Place = tuple[int, int]  # row from 1, and column from 0


@dataclass
class Looks:
    affixes: dict[Place, tuple[str, str]] = field(default_factory=dict)  # shown before and after a number
    struck_out: set[Place] = field(default_factory=set)
    grey: set[Place] = field(default_factory=set)  # of the text
    errors: dict[Place, str] = field(default_factory=dict)
    formulas: dict[Place, str] = field(default_factory=dict)  # as in xlsx; blank where it cannot be read
    hidden_rows: list[int] = field(default_factory=list)
    merged_downward: list[tuple[int, int, int]] = field(default_factory=list)  # column, first and last row


PERCENT = ("", "%")
GREYS = (22, 23, 55)  # in Excel's standard palette


def is_grey(colour: str) -> bool:
    """Of RRGGBB, with anything before it. Dark grey is a common colour for plain text."""
    if not re.search("[0-9A-Fa-f]{6}$", colour):
        return False
    levels = bytes.fromhex(colour[-6:])
    return max(levels) - min(levels) <= 24 and 0x60 <= min(levels) < 0xF0


def affixes_of(number_format: str) -> tuple[str, str] | None:
    """What a format such as 0.0% or "Ø"0.00 adds to a number, where that changes its meaning."""
    first = number_format.split(";")[0]
    if "%" in re.sub(r'"[^"]*"|\\.', "", first):
        return PERCENT
    return affixes_in(re.sub(r'\\(.)|"|\[[^]]*]|_.', r"\1", first))


def affixes_in(shown: str) -> tuple[str, str] | None:
    """Of a number as it is shown. Millimetres are what a bare number has anyway."""
    unit = (
        BY_SPELLING.get(re.split("[0-9#]", shown)[-1].strip().lower()) if re.search("[0-9#]", shown) else None
    )
    before = next((each for each in "Øø⌀±" if each in shown), "")
    after = f" {unit}" if unit in ("in", "um", "mil", "cm") and shown.strip()[-1] != "%" else ""
    return (before, after) if before or after else None
