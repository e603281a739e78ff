"""A stack file from a spreadsheet."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from tolcli.errors import InputError, Problem
from tolcli.notation.units import BY_SPELLING, MILLIMETRES
from tolcli.stackfile.stack import loads
from tolcli.stackfile.starters import NewFile
from tolcli.stackfile.writing.composing import compose
from tolcli.studies.shared.setup import one_of, require
from tolcli.tables.layouts.sheet import read_sheet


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
) -> NewFile:
    """`min` and `max` limit the sum. `units` is that of sizes for which the sheet states none."""
    minus = None if minus is None else one_of(minus, ("signed", "unsigned"), "--minus")
    units = None if units is None else one_of(BY_SPELLING.get(units.lower(), units), MILLIMETRES, "--units")
    require(min is None or max is None or min <= max, "--min", "is above --max; swap them")
    found = read_sheet(path, minus, columns or {}, sheet, encoding)
    stated = Counter(each.unit for each in found.contributors if each.unit in MILLIMETRES)
    unit = units or next((name for name, _ in stated.most_common(1)), None) or "mm"
    warnings = list(found.warnings)
    if not units and any(each.unit is None for each in found.contributors):
        warnings.append(f"sizes with no unit are taken to be in {unit}; --units says otherwise")
    if all(each.coefficient > 0 for each in found.contributors) and len(found.contributors) > 1:
        warnings.append("every part adds to the sum; if some subtract, give the sheet a direction column")
    limits = {key: value for key, value in (("min", min), ("max", max)) if value is not None}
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
