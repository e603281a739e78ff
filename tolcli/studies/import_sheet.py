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
from tolcli.tables.sheets.limits import Limit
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
    """The text of a stack file, from a spreadsheet with a row for each part.

    Parameters
    ----------
    path : str or path
        A workbook, or a CSV or TSV file.
    minus : {"signed", "unsigned"}, optional
        "unsigned" if 0.1 in the minus column means 0.1 under the nominal. Needed only where that is unclear.
    units : str, optional
        The unit of sizes for which the sheet states none.
    min, max : float, optional
        The limits of the sum, in place of any that the sheet states.
    max_ppm : float, optional
        How many assemblies per million may fail.
    columns : mapping, optional
        From a heading to its role, such as "name", "nominal", "tol", "direction" or "ignore".
    sheet : str, optional
        The sheet of a workbook to read. By default, the one whose headings fit best.
    encoding : str, optional
        The code page of a text file, such as "cp1251". By default it is detected.
    range : str, optional
        The cells to read, headings included, such as "A5:H20".
    brackets : {"negative", "reference"}, optional
        Whether a size such as (25) is negative, or for reference only.

    Returns
    -------
    NewFile
        With the file's `text`, the `warnings` on what was assumed or left out, and `write` to save it.

    Raises
    ------
    InputError
        If the sheet cannot be read, or can be read in two ways; the message names the option that decides.

    Examples
    --------
    >>> made = tolcli.import_sheet("stacks/gearbox-sheet.csv", min=0.1)
    >>> gap = tolcli.analyze(tolcli.loads(made.text)).requirements["gap"]
    >>> [round(end, 3) for end in gap.worst_case]
    [-0.2, 0.64]
    """
    minus = None if minus is None else one_of(minus, ("signed", "unsigned"), "--minus")
    units = None if units is None else one_of(BY_SPELLING.get(units.lower(), units), MILLIMETRES, "--units")
    require(min is None or max is None or min <= max, "--min", "is above --max; swap them")
    brackets = None if brackets is None else one_of(brackets, ("negative", "reference"), "--brackets")
    answers = Answers(minus, brackets, None if range is None else Area.of(range))
    found = read_sheet(path, answers, columns or {}, sheet, encoding)
    stated = Counter(each.unit for each in found.contributors if each.unit in MILLIMETRES)
    commonest = stated.most_common(1)[0][0] if stated else None
    unit = units or commonest or "mm"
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
        stated = {_in_unit(each, unit): each.row for each in found.limits if each.side == side}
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
        if value is not None:
            limits[side] = value
    return limits


def _in_unit(limit: Limit, unit: str) -> float:
    if limit.unit and limit.unit in MILLIMETRES:
        return float(limit.value) * conversion(limit.unit, unit)
    return float(limit.value)
