"""A stack file from a spreadsheet."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from tolcli.errors import InputError, Problem
from tolcli.notation.units import BY_SPELLING, MILLIMETRES, conversion
from tolcli.stackfile.stack import loads
from tolcli.stackfile.starters import NewFile
from tolcli.stackfile.writing.composing import compose
from tolcli.studies.shared.setup import one_of, require
from tolcli.tables.sheets.reading import Answers, Sheet, read_sheet
from tolcli.tables.table import Area


def import_sheet(
    path: str | os.PathLike[str],
    *,
    minus: str | None = None,
    units: str | None = None,
    min: float | None = None,
    max: float | None = None,
    max_ppm: float | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    range: str | None = None,
    brackets: str | None = None,
) -> NewFile:
    """`min` and `max` limit the sum. `units` is that of sizes for which the sheet states none.

    `range` is the cells to read, as A5:H20. `brackets` says what a size such as (25) is.
    """
    minus = None if minus is None else one_of(minus, ("signed", "unsigned"), "--minus")
    units = None if units is None else one_of(BY_SPELLING.get(units.lower(), units), MILLIMETRES, "--units")
    require(min is None or max is None or min <= max, "--min", "is above --max; swap them")
    brackets = None if brackets is None else one_of(brackets, ("negative", "reference"), "--brackets")
    answers = Answers(minus, brackets, None if range is None else Area.of(range))
    found = read_sheet(path, answers, columns or {}, sheet, encoding)
    stated = Counter(each.unit for each in found.contributors if each.unit in MILLIMETRES)
    unit = units or next((name for name, _ in stated.most_common(1)), None) or "mm"
    warnings = list(found.warnings)
    if not units and any(each.unit is None for each in found.contributors):
        warnings.append(f"sizes with no unit are taken to be in {unit}; --units says otherwise")
    if all(each.coefficient > 0 for each in found.contributors) and len(found.contributors) > 1:
        warnings.append("every part adds to the sum; if some subtract, give the sheet a direction column")
    limits = _limits(found, unit, {"min": min, "max": max}, warnings)
    if not limits:
        warnings.append(
            "the sum is taken to need at least 0; state its limits with --min and --max, or in the file"
        )
    text = compose(Path(found.name).stem, found.contributors, unit, limits, max_ppm)
    try:
        loads(text)
    except InputError as error:
        raise InputError(
            *(Problem(each.message, found.name, key=each.key) for each in error.problems)
        ) from None
    return NewFile(text, tuple(warnings))


def _limits(found: Sheet, unit: str, given: dict[str, float | None], warnings: list[str]) -> dict[str, float]:
    """An option goes before what the sheet states."""
    limits: dict[str, float] = {}
    for side, value in given.items():
        stated = {
            float(each.value)
            * (conversion(each.unit, unit) if each.unit in MILLIMETRES and each.unit else 1.0): each.row
            for each in found.limits
            if each.side == side
        }
        shown = " and ".join(f"{each:g}" for each in stated)
        if value is None and len(stated) > 1:
            message = f"the sheet gives the {side} of the sum as {shown}; say which with --{side}"
            raise InputError(Problem(message, found.name, list(stated.values())[1]))
        if value is None and stated:
            value = next(iter(stated))
            warnings.append(
                f"the {side} of the sum, {shown}, is taken from the sheet; --{side} says otherwise"
            )
        elif stated and value not in stated:
            warnings.append(f"--{side} stands in place of the sheet's {shown}")
        limits |= {} if value is None else {side: value}
    return limits
