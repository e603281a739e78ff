"""A stack file from a spreadsheet, with a receipt of what was read."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from tolcli.errors import InputError, Problem
from tolcli.notation.numbers import exact
from tolcli.notation.units import BY_SPELLING, MILLIMETRES, RADIANS
from tolcli.stackfile.stack import loads
from tolcli.stackfile.standards import iso286, iso2768
from tolcli.stackfile.starters import NewFile
from tolcli.stackfile.writing.composing import Summed, compose, names_of
from tolcli.studies.shared.setup import one_of, require
from tolcli.tables.sheets.answers import Answers, Standards, cells_said, rows_said
from tolcli.tables.sheets.parts.contributor import Contributor, Ends, scale
from tolcli.tables.sheets.parts.sums import Sum
from tolcli.tables.sheets.reading import Chain, Sheet, Unused, read_sheet, roles_said
from tolcli.tables.table import Area


@dataclass(frozen=True)
class PartRead:
    row: str  # a column's letter, where each part has a column
    label: str
    dimension: str  # its name in the stack file
    coefficient: float
    count: int
    nominal: float | None
    limits: tuple[float, float]
    unit: str
    remark: str


@dataclass(frozen=True)
class StackRead:
    requirement: str
    parts: tuple[PartRead, ...]
    unit: str
    nominal: float
    worst_case: tuple[float, float]
    agreed: dict[str, list[str]]  # the rows of the sheet's own totals that agree, by what they are


@dataclass(frozen=True)
class Receipt:
    row_word: str = "row"
    stacks: tuple[StackRead, ...] = ()
    unused: tuple[Unused, ...] = ()
    are_totals_checked: bool = True


@dataclass(frozen=True)
class Imported(NewFile):
    receipt: Receipt = field(default_factory=Receipt)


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
    stack: str | None = None,
    rows: Mapping[str, str] | Mapping[int, str] | None = None,
    cells: Mapping[str, str] | None = None,
    zones: str | None = None,
    totals: str | None = None,
) -> Imported:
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
        From a heading or a column's letter to its role, such as "nominal", "direction" or "ignore".
    sheet : str, optional
        The sheet of a workbook to read. Needed only where several hold a stack.
    encoding : str, optional
        The code page of a text file, such as "cp1251". By default it is detected.
    range : str, optional
        The cells to read, headings included, such as "A5:H20".
    brackets : {"negative", "reference"}, optional
        Whether a size such as (25) is negative, or for reference only.
    stack : str, optional
        Of several stacks on the sheet: the name or the number of one, "all" for a requirement each,
        or "joined" if they are one chain.
    rows : mapping, optional
        From rows, such as 5 or "7-9", to "part", "out", "plus", "minus" or a quantity such as "2x".
    cells : mapping, optional
        From a cell, such as "C5", to the text that stands in its place.
    zones : {"width", "half"}, optional
        Whether a bare figure for a position or a profile is the zone's full width, or its ±.
    totals : {"check", "ignore"}, optional
        "ignore" goes by the parts, whatever totals the sheet has.

    Returns
    -------
    Imported
        With the file's `text`, the `receipt` of what was read, the `warnings` on what was assumed,
        and `write` to save it.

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
    >>> made.receipt.stacks[0].parts[1].label
    'Bearing A'
    """
    units = None if units is None else one_of(BY_SPELLING.get(units.lower(), units), MILLIMETRES, "--units")
    require(min is None or max is None or min <= max, "--min", "is above --max; swap them")
    answers = Answers(
        minus=None if minus is None else one_of(minus, ("signed", "unsigned"), "--minus"),
        brackets=None if brackets is None else one_of(brackets, ("negative", "reference"), "--brackets"),
        zones=None if zones is None else one_of(zones, ("width", "half"), "--zones"),
        units=units,
        area=None if range is None else Area.of(range),
        stack=stack,
        checks_totals=one_of(totals or "check", ("check", "ignore"), "--totals") == "check",
        limits=tuple(each for each in (min, max) if each is not None),
        columns=roles_said(columns or {}),
        rows=rows_said(rows or {}),
        cells=cells_said(cells or {}),
    )
    found = read_sheet(path, answers, Standards(_fit, _general), sheet, encoding)
    unit = units or next((each.unit for each in found.chains if each.unit in MILLIMETRES), "mm")
    warnings = [*found.warnings, *_assumptions(found, units)]
    given = {"min": min, "max": max}
    sums = [
        Summed(each.title, each.contributors, _limits(found.name, each, unit, given, warnings))
        for each in found.chains
    ]
    if not all(each.limits for each in sums):
        warnings.append(
            "the sum is taken to need at least 0; state its limits with --min and --max, or in the file"
        )
    text = compose(Path(found.name).stem, sums, unit, max_ppm)
    try:
        loads(text)
    except InputError as error:
        raise InputError(
            *(Problem(each.message, found.name, key=each.key) for each in error.problems)
        ) from None
    return Imported(text, tuple(dict.fromkeys(warnings)), receipt=_receipt(found, sums, unit, answers))


def _millimetres(unit: str) -> Decimal:
    if unit not in MILLIMETRES:
        raise ValueError(f"a size in {unit} needs a tolerance of its own")
    return exact(MILLIMETRES[unit])


def _fit(nominal: Decimal, name: str, unit: str) -> Ends:
    return iso286.deviations(nominal, name, _millimetres(unit))


def _general(nominal: Decimal, name: str, unit: str) -> Ends:
    millimetres = _millimetres(unit)
    half = iso2768.length_half_width(nominal * millimetres, iso2768.tolerance_class(name)) / millimetres
    return -half, half


def _assumptions(found: Sheet, units: str | None) -> list[str]:
    warnings = []
    for chain in found.chains:
        parts = chain.contributors
        if not units and (plain := next((each for each in parts if not each.has_unit), None)):
            warnings.append(f"sizes with no unit are taken to be in {plain.unit}; --units says otherwise")
        is_unsigned = all(each.coefficient > 0 and not each.has_direction for each in parts)
        if is_unsigned and len(parts) > 1 and "nominal" not in chain.agreed:
            warnings.append("every part adds to the sum; if some subtract, give the sheet a direction column")
        if chain.unit in RADIANS:
            warnings.append(
                "the sum is an angle, so the file has its limits in radians, as --min and --max do"
            )
    return warnings


def _limits(
    name: str, chain: Chain, unit: str, given: dict[str, float | None], warnings: list[str]
) -> dict[str, float]:
    """An option goes before what the sheet states."""
    limits: dict[str, float] = {}
    target = "rad" if chain.unit in RADIANS else unit
    for side, value in given.items():
        stated = {
            float(each.value * scale(each.unit or chain.unit, target)): each.row
            for each in chain.limits
            if each.side == side
        }
        shown = " and ".join(f"{each:g}" for each in stated)
        if value is None and len(stated) > 1:
            message = f"the sheet gives the {side} of the sum as {shown}; say which with --{side}"
            raise InputError(Problem(message, name, list(stated.values())[1]))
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


def _receipt(found: Sheet, sums: list[Summed], unit: str, answers: Answers) -> Receipt:
    names, titles = names_of(sums)

    def read(part: Contributor) -> PartRead:
        nominal = None if part.nominal is None else float(part.nominal)
        row, coefficient = found.row_labels[part.row], float(part.coefficient)
        return PartRead(
            row,
            part.label,
            names[part],
            coefficient,
            part.count,
            nominal,
            part.limits,
            part.unit,
            part.remark,
        )

    stacks = []
    for title, chain in zip(titles, found.chains, strict=True):
        its_unit = unit if chain.unit in MILLIMETRES else chain.unit
        whole = Sum(chain.contributors, its_unit)
        parts = tuple(map(read, chain.contributors))
        stacks.append(StackRead(title, parts, its_unit, whole.nominal, whole.worst_case, chain.agreed))
    return Receipt(found.row_word, tuple(stacks), tuple(found.unused), answers.checks_totals)
