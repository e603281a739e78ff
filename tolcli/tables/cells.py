"""A column of cells as numbers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import quoted
from tolcli.notation.numbers import looks_numeric, parse_decimal, plain_signs
from tolcli.notation.units import BY_SPELLING
from tolcli.tables.labels import cell_text, error_mend, is_error

_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none"}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:{re.escape(mark)}[0-9]{{3}})+") for mark in ",."}
_LARGEST = 1e30
_OPEN_END = re.compile(r"([<>≤≥≦≧＜＞])=? ?([-+−]?[.,]?[0-9].{0,50})")
_WITH_UNIT = re.compile(r"(.{0,40}[0-9]) ?([^0-9 ]{1,12})")
_MEND = "mend the cell, or leave it blank"


class BadCells(ValueError):
    """`faults` has a message for the index of each cell that is no number."""

    def __init__(self, faults: dict[int, str]) -> None:
        self.faults = faults


def numbers(cells: Sequence[Any], unit: str | None = None) -> Floats:
    """NaN where a cell is blank. Cells may repeat the column's unit. Raises BadCells."""
    if (quick := _quickly(cells)) is not None:
        return quick
    texts = [_without_unit(plain_signs(cell_text(cell)), unit) for cell in cells]
    typed = [text for text, cell in zip(texts, cells, strict=True) if isinstance(cell, str)]
    marks = {mark for text in typed if (mark := _decimal_mark(text))}
    has_hundreds = any(map(_is_in_the_hundreds, texts, cells))
    values = np.full(len(cells), np.nan)
    faults = {}
    for index, (text, cell) in enumerate(zip(texts, cells, strict=True)):
        if text.casefold() in _MISSING:
            continue
        try:
            values[index] = _number(text, marks, has_hundreds) if isinstance(cell, str) else _checked(text)
        except ValueError as error:
            faults[index] = str(error)
    if faults:
        raise BadCells(faults)
    return values


def figure(cell: Any) -> float | None:
    """A nominal or a limit, if the cell plainly holds one."""
    text = re.sub(r"^(±|\+/?-) ?", "", with_sign_first(cell_text(cell)))
    return float(parse_decimal(text, True)) if is_figure(text) else None


def open_end(cell: Any) -> tuple[int, str] | None:
    """Of a reading such as `>10.1`: the side on which the part lies, and the size as written."""
    match = _OPEN_END.fullmatch(cell_text(cell)) if isinstance(cell, str) else None
    return (1 if match[1] in ">≥≧＞" else -1, match[2]) if match else None


def readings(cells: Sequence[Any], unit: str | None = None) -> tuple[Floats, dict[int, int]]:
    """As `numbers`, with the side of each cell that gives only a size which its part lies beyond."""
    with suppress(BadCells):
        return numbers(cells, unit), {}
    ends = {index: end for index, cell in enumerate(cells) if (end := open_end(cell))}
    try:
        values = numbers(
            [ends[index][1] if index in ends else cell for index, cell in enumerate(cells)], unit
        )
    except BadCells as bad:
        raise BadCells(
            {
                index: message.replace(_MEND, _mend_of_reading(cell_text(cells[index]), unit))
                for index, message in bad.faults.items()
            }
        ) from None
    return values, {index: side for index, (side, _) in ends.items()}


def _mend_of_reading(text: str, unit: str | None) -> str:
    """A word in place of a size often marks a bad part, which must not be lost."""
    match = _WITH_UNIT.fullmatch(text)
    if match and (own := BY_SPELLING.get(match[2].lower())):
        return f"convert it from {own} to {unit or 'the unit of the others'}, or give the unit in the heading"
    return "write the size, or the size that the part lies beyond, such as >10.1; n/a if it was not measured"


def is_bracketed(text: str) -> bool:
    return bool(re.fullmatch(r"\( ?[0-9.,]+ ?%? ?\)", plain_signs(text)))


def with_sign_first(text: str) -> str:
    """(0.1) and 0.1- are how accounts write -0.1."""
    text = plain_signs(text)
    if is_bracketed(text):
        return f"-{text[1:-1].strip()}"
    return re.sub(r"^([0-9.,]*[0-9] ?%?) ?([-+])$", r"\2\1", text)


def has_digit(text: str) -> bool:
    return bool(re.search("[0-9]", text))


def is_figure(text: str) -> bool:
    with suppress(ValueError):
        return parse_decimal(text, True).is_finite()
    return False


def _quickly(cells: Sequence[Any]) -> Floats | None:
    """The common cases, without a Python step for each cell: blanks, and numbers with one decimal mark."""
    kinds = set(map(type, cells))
    try:
        if kinds <= {float, int}:
            values = np.array(cells, dtype=float)
        elif kinds == {str}:
            joined = "\0".join(cells)
            if re.search(r"[^-+.,0-9eE \0]", joined):
                return None
            if "," in joined:
                # Beside a point, or a whole number such as 998, a comma may mark thousands.
                if "." in joined or re.search(r"(?:^|\0) *[-+]?[0-9]{3,} *(?:\0|$)", joined):
                    return None
                cells = joined.replace(",", ".").split("\0")
            values = np.array([float(cell) if cell else np.nan for cell in cells])
        elif kinds <= {float, int, str} and all(cell == "" for cell in cells if isinstance(cell, str)):
            values = np.array([np.nan if cell == "" else cell for cell in cells], dtype=float)
        else:
            return None
    except ValueError:
        return None
    return None if (np.abs(values) > _LARGEST).any() else values


def _without_unit(text: str, unit: str | None) -> str:
    if match := re.fullmatch(r'="(.*)"', text):  # how Excel keeps a cell as text
        text = match[1]
    match = _WITH_UNIT.fullmatch(text)
    if match and BY_SPELLING.get(match[2].lower(), "") == unit:
        text = match[1]
    # Spaces and apostrophes group thousands, as in 1 002.5 and 1'002.5.
    return re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))", "", text)


def _decimal_mark(text: str) -> str | None:
    """The mark that this cell proves to be the decimal one."""
    last = max(",.", key=text.rfind)
    return last if last in text and not _GROUPED[last].fullmatch(text) else None


def _is_in_the_hundreds(text: str, cell: Any) -> bool:
    """Whether this cell is surely 100 or more, so that 1,002 beside it may well be 1002."""
    if re.fullmatch(r"[-+]?[0-9]{3,}", text):
        return True
    return not isinstance(cell, str) and text.lstrip("+-")[:3].isdigit()


def _number(text: str, marks: set[str], has_hundreds: bool) -> float:
    """`marks` are the decimal marks that other cells of the column prove."""
    for mark, other in ((",", "."), (".", ",")):
        whole, _, fraction = text.partition(other)
        if mark in whole and fraction and _GROUPED[mark].fullmatch(whole):  # as in 1,002.5
            return _checked(f"{whole.replace(mark, '')}.{fraction}")
        may_be_grouped = mark not in marks and _GROUPED[mark].fullmatch(text)
        if may_be_grouped and (other in marks or (has_hundreds and mark == ",")):
            raise ValueError(
                f"in {quoted(text)} the '{mark}' may mark decimals or thousands; "
                "export numbers without grouping"
            )
    return _checked(text)


def _checked(text: str) -> float:
    if is_error(text):
        raise ValueError(error_mend(text))
    if looks_numeric(text):
        value = float(text.replace(",", ".").replace(" ", ""))
        if abs(value) <= _LARGEST:
            return value
    raise ValueError(f"{quoted(text)} is not a number; {_MEND}")
