"""Readings as sizes. Values that look like deviations, or like another unit, get a question."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Flags, Floats
from tolcli.engine.bounds.ranges import chain_of, value_for
from tolcli.errors import listing
from tolcli.inference.process.serial import is_in_order
from tolcli.model.assembly import Assembly
from tolcli.notation.units import MILLIMETRES, NO_UNIT, RADIANS, conversion
from tolcli.tables.readings import Readings

_TELLING = 8  # half-widths: a nominal nearer to 0 says little of the unit
_FEWEST_IN_A_UNIT = 10
_MIXED_MEND = (
    "convert them, or put them in a table of their own with the unit in its heading. "
    "If they are right as they stand, add --as-is"
)
_UNIT_WORDS = {
    "mm": "millimetres", "um": "microns", "m": "metres", "in": "inches", "cm": "centimetres", "mil": "mils",
    "deg": "degrees", "rad": "radians",
}  # fmt: skip


@dataclass(frozen=True)
class ValueOptions:
    """How the user says that values are to be read."""

    unit: str | None = None
    deviations: bool = False
    as_is: bool = False


class _Form(NamedTuple):
    """How the values of one column may be written."""

    unit: str
    are_deviations: bool


@dataclass(frozen=True)
class _Expected:
    """In the characteristic's own unit."""

    unit: str
    nominal: float
    middle: float
    reach: float  # a half-width, or the like

    def origin(self, form: _Form) -> float:
        return self.nominal if form.are_deviations else 0.0

    def suits(self, form: _Form, centre: float, scatter: float) -> bool:
        """Whether values with this centre and scatter are plausible, if they are written in this form."""
        factor = conversion(form.unit, self.unit)
        centre = factor * centre + self.origin(form)
        scatter = factor * scatter
        # About a nominal of 0 only the scatter can show a wrong unit.
        is_too_fine = 0 < scatter < self.reach / 250 and abs(self.middle) < self.reach
        return abs(centre - self.middle) <= 5 * self.reach and scatter <= 6 * self.reach and not is_too_fine


def centre_and_scatter(values: Floats) -> tuple[float, float]:
    """The median, and a sigma that a few far values do not move."""
    centre = float(np.median(values))
    return centre, 1.4826 * float(np.median(np.abs(values - centre)))


def as_sizes(readings: Readings, assembly: Assembly, options: ValueOptions) -> Floats:
    """In the characteristic's own unit. Raises ValueError, with the likely mend."""
    expected = _expected(assembly, readings.name)
    stated = None if expected.unit == NO_UNIT else readings.unit
    given = options.unit if options.unit in _units_like(expected.unit) else None
    unit = stated or given or expected.unit
    # An option applies to the columns that need it: a table may mix sizes and deviations.
    forms = [
        _Form(each, are_deviations)
        for each in (unit, stated or expected.unit)
        for are_deviations in (options.deviations, False)
    ]
    if not options.as_is:
        _refuse_mixed_forms(readings, expected, forms[0])
    centre, scatter = centre_and_scatter(readings.values)
    for form in forms:
        if options.as_is or expected.suits(form, centre, scatter):
            return readings.values * conversion(form.unit, expected.unit) + expected.origin(form)
    raise ValueError(
        f"the values lie around {centre:.4g} ±{3 * scatter:.2g}, but {readings.name} is "
        f"{expected.middle:.6g} ±{expected.reach:.2g} {expected.unit}. "
        + _question(expected, centre, scatter, stated, unit)
    )


def _refuse_mixed_forms(readings: Readings, expected: _Expected, asked: _Form) -> None:
    """Rows in another unit, or deviations among sizes, would pass for a second hump or for strays."""
    values = readings.values
    if expected.unit == NO_UNIT or not np.isfinite(expected.reach):
        return
    if abs(expected.middle) < _TELLING * expected.reach or asked.are_deviations:
        _refuse_two_scales(readings)
    if abs(expected.middle) < _TELLING * expected.reach:
        return
    forms = [_Form(unit, False) for unit in _units_like(expected.unit)] + [_Form(expected.unit, True)]
    left = np.ones(len(values), dtype=bool)
    groups = []
    for form in sorted(forms, key=lambda form: form != asked):
        sizes = values * conversion(form.unit, expected.unit) + expected.origin(form)
        fits = left & (np.abs(sizes - expected.middle) <= (5 if form == asked else 2) * expected.reach)
        # A lone 0 is a gauge that missed its part, and is remarked on as a far value.
        if len(np.unique(values[fits])) >= (3 if form.are_deviations else 1):
            groups.append((form, fits))
            left &= ~fits
    groups.sort(key=lambda group: -int(group[1].sum()))
    if len(groups) > 1 and left.mean() < 0.2:
        (most, _), (other, rows) = groups[:2]
        raise ValueError(
            f"{_some(readings, rows)} {_in_words(other)}, and the rest {_in_words(most)}; {_MIXED_MEND}"
        )


def _refuse_two_scales(readings: Readings) -> None:
    """About 0, inches show only as rows at one end that are some 25 times smaller than the others."""
    values = np.abs(readings.values)
    if len(values) < 2 * _FEWEST_IN_A_UNIT or not is_in_order(values) or not is_in_order(readings.values):
        return
    before = np.arange(1, len(values))
    squares = values**2 + (1e-6 * values.max()) ** 2
    first, last = np.cumsum(squares)[:-1] / before, np.cumsum(squares[::-1])[-2::-1] / before[::-1]
    split = int((before * np.log(first) + before[::-1] * np.log(last)).argmin()) + 1
    if min(split, len(values) - split) < _FEWEST_IN_A_UNIT:
        return
    small, large = sorted((values[:split], values[split:]), key=np.mean)
    pairs = [(np.median(large), np.median(small)), (large.std(), small.std())]
    if all(10 * less < more < 70 * less for more, less in pairs):
        rows = (np.arange(len(values)) < split) == (first[split - 1] < last[split - 1])
        raise ValueError(
            f"{_some(readings, rows)} inches among millimetres, some 25 times smaller than the rest; "
            + _MIXED_MEND
        )


def _some(readings: Readings, chosen: Flags) -> str:
    rows = np.unique(readings.rows[chosen]).tolist()
    where = f"row {rows[0]}" if len(rows) == 1 else f"rows {listing(map(str, rows), 3)}"
    example = readings.values[chosen][0]
    return f"{chosen.sum()} of {len(chosen)} values, such as {example:.6g} ({where}), look like"


def _in_words(form: _Form) -> str:
    return "deviations from the nominal" if form.are_deviations else _UNIT_WORDS[form.unit]


def _question(expected: _Expected, centre: float, scatter: float, stated: str | None, asked: str) -> str:
    """`stated` is the unit that the table states, if any; `asked` is the one that was tried first."""
    units = [stated] if stated else [expected.unit, *_units_like(expected.unit)]
    forms = [_Form(unit, are_deviations) for are_deviations in (False, True) for unit in units]
    forms.sort(key=lambda form: form.unit not in (asked, expected.unit))
    likely = next((form for form in forms if expected.suits(form, centre, scatter)), None)
    if likely is None:
        return "Is this the right column? If they are right, add --as-is"
    kinds, flags = [], []
    if likely.are_deviations:
        kinds.append("deviations from the nominal")
        flags.append("--deviations")
    if likely.unit != (stated or expected.unit):
        kinds.append(f"in {likely.unit}")
        flags.append(f"--unit {likely.unit}")
    return (
        f"Are they {', '.join(kinds)}? Then add {' '.join(flags)}; if they are right as they stand, --as-is"
    )


def _units_like(unit: str) -> list[str]:
    return next((list(table) for table in (MILLIMETRES, RADIANS) if unit in table), [unit])


def _expected(assembly: Assembly, name: str) -> _Expected:
    if dimension := assembly.dimensions.get(name):
        scale, process = dimension.unit.scale, dimension.unscreened
        reach = max(dimension.half_width or 0.0, 3 * process.sigma, abs(process.mean))
        reach = reach or 0.01 * abs(dimension.target) or 1.0
        if dimension.is_open_ended:  # one limit says little of how far from it the parts lie
            reach = max(reach, 0.1 * abs(dimension.target))
        return _Expected(
            dimension.unit.name, dimension.nominal / scale, dimension.target / scale, reach / scale
        )
    requirement = assembly.requirements[name]
    nominal = value_for(requirement.formula, assembly.nominals)
    chain = None if assembly.has_play(requirement) else chain_of(assembly, requirement.formula)
    limits = [limit for limit in (requirement.minimum, requirement.maximum) if limit is not None]
    reach = max([chain.worst_case if chain else 0.0, *(abs(limit - nominal) for limit in limits)])
    return _Expected(requirement.unit.name, nominal, nominal, reach or np.inf)
