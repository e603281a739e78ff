"""General tolerances of ISO 2768-1, for lengths and angles that state none of their own."""

import re
from bisect import bisect_left
from decimal import Decimal

from tolcli.errors import quoted

_SHORTEST = Decimal("0.5")
_LENGTHS = (3, 6, 30, 120, 400, 1000, 2000, 4000)
_MILLIMETRES = {
    "f": "0.05 0.05 0.1 0.15 0.2 0.3 0.5 -",
    "m": "0.1 0.1 0.2 0.3 0.5 0.8 1.2 2",
    "c": "0.2 0.3 0.5 0.8 1.2 2 3 4",
    "v": "- 0.5 1 1.5 2.5 4 6 8",
}
_LEGS = (10, 50, 120, 400)
_MINUTES = {
    "f": (60, 30, 20, 10, 5),
    "m": (60, 30, 20, 10, 5),
    "c": (90, 60, 30, 15, 10),
    "v": (180, 120, 60, 30, 20),
}


def tolerance_class(text: str) -> str:
    """From `ISO 2768-m`, `DIN ISO 2768-mK` and the like.

    The second letter is for form, which a stack does not use.
    """
    match = re.fullmatch(
        r"(?:(?:DIN|EN|BS|NF) ?)*ISO ?2768(?:-1)?(?::1989)?[-–— ]*([fmcv])[-– ]?[HKL]?", text, re.IGNORECASE
    )
    if not match:
        raise ValueError(f"{quoted(text)} is not a known general tolerance; write ISO 2768-f, -m, -c or -v")
    return match[1].lower()


def length_half_width(size: Decimal, grade: str) -> Decimal:
    """Both in mm."""
    entry = [*_MILLIMETRES[grade].split(), "-"][bisect_left(_LENGTHS, size)]
    if entry == "-" or size < _SHORTEST:
        raise ValueError(f"ISO 2768-{grade} gives no tolerance for {size.normalize():f} mm; state one")
    return Decimal(entry)


def angle_half_width(shorter_leg: Decimal, grade: str) -> Decimal:
    """In degrees, for a leg in mm."""
    return Decimal(_MINUTES[grade][bisect_left(_LEGS, shorter_leg)]) / 60
