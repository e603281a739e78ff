"""ISO 286 tolerance classes for sizes up to 500 mm. All deviations are in micrometres.

A size range holds its upper end and not its lower one. A dash marks what the standard does not define.
"""

import re
from bisect import bisect_left
from decimal import Decimal

_MAIN = (3, 6, 10, 18, 30, 50, 80, 120, 180, 250, 315, 400, 500)
_FINE = (
    3, 6, 10, 14, 18, 24, 30, 40, 50, 65, 80, 100, 120, 140, 160, 180, 200, 225, 250, 280, 315, 355, 400, 450,
    500,
)  # fmt: skip

# Grades 12 to 18 are ten times the grade five below.
_GRADES = {
    1: "0.8 1 1 1.2 1.5 1.5 2 2.5 3.5 4.5 6 7 8",
    2: "1.2 1.5 1.5 2 2.5 2.5 3 4 5 7 8 9 10",
    3: "2 2.5 2.5 3 4 4 5 6 8 10 12 13 15",
    4: "3 4 4 5 6 7 8 10 12 14 16 18 20",
    5: "4 5 6 8 9 11 13 15 18 20 23 25 27",
    6: "6 8 9 11 13 16 19 22 25 29 32 36 40",
    7: "10 12 15 18 21 25 30 35 40 46 52 57 63",
    8: "14 18 22 27 33 39 46 54 63 72 81 89 97",
    9: "25 30 36 43 52 62 74 87 100 115 130 140 155",
    10: "40 48 58 70 84 100 120 140 160 185 210 230 250",
    11: "60 75 90 110 130 160 190 220 250 290 320 360 400",
}
# How far a shaft's upper limit lies under the nominal.
_CLEARANCE = {
    "a": (
        "270 270 280 290 290 300 300 310 320 340 360 380 410 460 520 580 660 740 "
        "820 920 1050 1200 1350 1500 1650"
    ),
    "b": (
        "140 140 150 150 150 160 160 170 180 190 200 220 240 260 280 310 340 380 420 480 540 600 680 760 840"
    ),
    "c": "60 70 80 95 95 110 110 120 130 140 150 170 180 200 210 230 240 260 280 300 330 360 400 440 480",
    "cd": "34 46 56 70 85 100 - - - - - - -",
    "d": "20 30 40 50 65 80 100 120 145 170 190 210 230",
    "e": "14 20 25 32 40 50 60 72 85 100 110 125 135",
    "ef": "10 14 18 23 28 35 - - - - - - -",
    "f": "6 10 13 16 20 25 30 36 43 50 56 62 68",
    "fg": "4 6 8 10 12 15 - - - - - - -",
    "g": "2 4 5 6 7 9 10 12 14 15 17 18 20",
    "h": "0 0 0 0 0 0 0 0 0 0 0 0 0",
}
# How far a shaft's lower limit lies over the nominal. That of k is for grades 4 to 7.
_INTERFERENCE = {
    "k": "0 1 1 1 2 2 2 3 3 4 4 4 5",
    "m": "2 4 6 7 8 9 11 13 15 17 20 21 23",
    "n": "4 8 10 12 15 17 20 23 27 31 34 37 40",
    "p": "6 12 15 18 22 26 32 37 43 50 56 62 68",
    "r": "10 15 19 23 23 28 28 34 34 41 43 51 54 63 65 68 77 80 84 94 98 108 114 126 132",
    "s": "14 19 23 28 28 35 35 43 43 53 59 71 79 92 100 108 122 130 140 158 170 190 208 232 252",
    "t": "- - - - - - 41 48 54 66 75 91 104 122 134 146 166 180 196 218 240 268 294 330 360",
    "u": "18 23 28 33 33 41 48 60 70 87 102 124 144 170 190 210 236 258 284 315 350 390 435 490 540",
    "v": "- - - - 39 47 55 68 81 102 120 146 172 202 228 252 284 310 340 385 425 475 530 595 660",
    "x": "20 28 34 40 45 54 64 80 97 122 146 178 210 248 280 310 350 385 425 475 525 590 660 740 820",
    "y": "- - - - - 63 75 94 114 144 174 214 254 300 340 380 425 470 520 580 650 730 820 920 1000",
    "z": "26 35 42 50 60 73 88 112 136 172 210 258 310 365 415 465 520 575 640 710 790 900 1000 1100 1250",
    "za": (
        "32 42 52 64 77 98 118 148 180 226 274 335 400 470 535 600 670 740 820 920 1000 1150 1300 1450 1600"
    ),
    "zb": (
        "40 50 67 90 108 136 160 200 242 300 360 445 525 620 700 780 880 960 1050 "
        "1200 1300 1500 1650 1850 2100"
    ),
    "zc": (
        "60 80 97 130 150 188 218 274 325 405 480 585 690 800 900 1000 1150 1250 "
        "1350 1550 1700 1900 2100 2400 2600"
    ),
}
# The j shafts by their lower deviation, and the J holes by their upper one.
_J = {
    "j5": "-2 -2 -2 -3 -4 -5 -7 -9 -11 -13 -16 -18 -20",
    "j6": "-2 -2 -2 -3 -4 -5 -7 -9 -11 -13 -16 -18 -20",
    "j7": "-4 -4 -5 -6 -8 -10 -12 -15 -18 -21 -26 -28 -32",
    "j8": "-6 - - - - - - - - - - - -",
    "J6": "2 5 5 6 8 10 13 16 18 22 25 29 33",
    "J7": "4 6 8 10 12 14 18 22 26 30 36 39 43",
    "J8": "6 10 12 15 20 24 28 34 41 47 55 60 66",
}


def deviations(nominal: Decimal, tolerance_class: str, millimetres: Decimal) -> tuple[Decimal, Decimal]:
    """The lower and upper deviation, in the nominal's unit, which is so many millimetres.

    Raises ValueError for a class that the tables lack.
    """
    size = nominal * millimetres
    try:
        low, high = _micrometres(size, tolerance_class)
    except LookupError:
        reason = "" if 0 < size <= _MAIN[-1] else " (sizes go up to 500 mm)"
        raise ValueError(
            f"ISO 286 class {tolerance_class} is not in the table at {size.normalize():f} mm{reason}; "
            "state the deviations, as in 25 +0.021/-0"
        ) from None
    return low / 1000 / millimetres, high / 1000 / millimetres


def _entry(row: str, size: Decimal) -> Decimal:
    entries = row.split()
    entry = entries[bisect_left(_MAIN if len(entries) == len(_MAIN) else _FINE, size)]
    if entry == "-":
        raise LookupError
    return Decimal(entry)


def _width(size: Decimal, grade: int) -> Decimal:
    return 10 * _width(size, grade - 5) if 12 <= grade <= 18 else _entry(_GRADES[grade], size)


def _micrometres(size: Decimal, tolerance_class: str) -> tuple[Decimal, Decimal]:
    match = re.fullmatch(r"([a-z]+|[A-Z]+|Js)([1-9][0-9]?)", tolerance_class)
    if not match or size <= 0:
        raise LookupError
    letters, grade, is_hole = match[1].lower(), int(match[2]), match[1][0].isupper()
    if size <= 1 and (letters in ("a", "b") or grade >= 14 or (match[1] == "N" and grade > 8)):
        raise LookupError
    width = _width(size, grade)
    if letters == "js":
        return -width / 2, width / 2
    if letters in _CLEARANCE:
        clearance = _entry(_CLEARANCE[letters], size)
        return (clearance, clearance + width) if is_hole else (-clearance - width, -clearance)
    if is_hole:
        upper = _entry(_J[tolerance_class], size) if letters == "j" else _hole_upper(size, letters, grade)
        return upper - width, upper
    lower = _entry(_J[tolerance_class] if letters == "j" else _INTERFERENCE[letters], size)
    lower = Decimal(0) if letters == "k" and not 4 <= grade <= 7 else lower
    return lower, lower + width


def _hole_upper(size: Decimal, letters: str, grade: int) -> Decimal:
    """Fine holes are moved so that, with a shaft one grade finer, they fit as the hole-basis pair does."""
    mirrored = -_entry(_INTERFERENCE[letters], size)
    if grade < 3 or (letters == "k" and grade > 8 and size > 3):
        raise LookupError
    if size <= 3:
        return mirrored
    if (letters, grade) == ("m", 6) and 250 < size <= 315:
        return Decimal(-9)  # the standard's one exception
    if grade <= (8 if letters in ("k", "m", "n") else 7):
        return mirrored + _width(size, grade) - _width(size, grade - 1)
    return Decimal(0) if letters == "n" else mirrored
