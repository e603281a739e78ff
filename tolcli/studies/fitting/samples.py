"""Readings as samples in working units, once they are seen to be what the stack describes."""

from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.bounds.ranges import chain_of, value_for
from tolcli.errors import InputError, Problem, quoted
from tolcli.model.assembly import Assembly
from tolcli.model.dimension import Unit
from tolcli.notation.units import MILLIMETRES, RADIANS, conversion
from tolcli.tables.readings import Measurements, Readings


@dataclass(frozen=True)
class Reading:
    """How the user says that values are to be read."""

    unit: str | None = None
    deviations: bool = False
    as_is: bool = False


@dataclass(frozen=True, eq=False)
class Sample:
    values: Floats  # sizes: a dimension's in working units, a requirement's in its own
    batches: Indices | None
    assemblies: Indices | None  # equal for values of one assembly; None if that cannot be told
    remark: str | None
    gauge: float = 0.0  # the sigma of measuring, in the unit of the values


def shared(first: Indices, second: Indices) -> Indices:
    return first if np.array_equal(first, second) else np.intersect1d(first, second, assume_unique=True)


def positions(sample: Sample, keys: Indices) -> Indices:
    """Where these assemblies stand in a sample."""
    assert sample.assemblies is not None
    if np.array_equal(sample.assemblies, keys):
        return np.arange(len(keys))
    order = np.argsort(sample.assemblies, kind="stable")
    return order[np.searchsorted(sample.assemblies[order], keys)]


@dataclass(frozen=True)
class _Expected:
    """In the characteristic's own unit."""

    unit: Unit
    nominal: float
    middle: float
    reach: float  # a half-width, or the like

    def fits(self, centre: float, scatter: float) -> bool:
        return abs(centre - self.middle) <= 5 * self.reach and scatter <= 6 * self.reach


def units_of(assembly: Assembly) -> dict[str, str]:
    """Each name that can be measured, and its unit. A dimension goes before a requirement of its name."""
    return {n: r.unit.name for n, r in assembly.requirements.items()} | {
        n: d.unit.name for n, d in assembly.dimensions.items()
    }


def _expected(assembly: Assembly, name: str) -> _Expected:
    if dimension := assembly.dimensions.get(name):
        scale, process = dimension.unit.scale, dimension.unscreened
        reach = (
            max(dimension.half_width or 0.0, 3 * process.sigma, abs(process.mean))
            or 0.01 * abs(dimension.target)
            or 1.0
        )
        # One limit says little of how far from it the parts lie.
        reach = max(reach, 0.1 * abs(dimension.target)) if dimension.is_open_ended else reach
        return _Expected(dimension.unit, dimension.nominal / scale, dimension.target / scale, reach / scale)
    requirement = assembly.requirements[name]
    sizes = {n: each.nominal for n, each in assembly.dimensions.items()} | dict.fromkeys(assembly.gaps, 0.0)
    nominal = value_for(requirement.formula, sizes)
    chain = None if assembly.has_play(requirement) else chain_of(assembly, requirement.formula)
    rooms = [
        abs(limit - nominal) for limit in (requirement.minimum, requirement.maximum) if limit is not None
    ]
    return _Expected(
        requirement.unit, nominal, nominal, max([chain.worst_case if chain else 0.0, *rooms]) or np.inf
    )


def samples_of(assembly: Assembly, found: Measurements, how: Reading) -> dict[str, Sample]:
    readings, problems, sizes = found.readings, [], []
    for each in readings:
        try:
            sizes.append(_sizes(each, _expected(assembly, each.name), how))
        except ValueError as error:
            problems.append(Problem(str(error), each.file, int(each.rows[0]), each.heading))
    if problems:
        raise InputError(*problems)
    assemblies, samples = _assemblies(readings), {}
    for name in dict.fromkeys(each.name for each in readings):
        own = [index for index, each in enumerate(readings) if each.name == name]
        batches = [readings[index].batches for index in own]
        if len({each is None for each in batches}) > 1:
            raise InputError(
                f"{name} has batches in one table and none in another; give each a batch column, or ignore it"
            )
        scale = assembly.dimensions[name].unit.scale if name in assembly.dimensions else 1.0
        single = name not in assembly.dimensions or assembly.dimensions[name].count == 1
        order = (
            _serial_order([readings[index] for index in own], found) if batches[0] is None else slice(None)
        )
        samples[name] = Sample(
            scale * np.concatenate([sizes[index] for index in own])[order],
            None if batches[0] is None else np.concatenate([each for each in batches if each is not None]),
            np.concatenate([assemblies[index] for index in own])[order] if assemblies and single else None,
            next(filter(None, (_outlier(readings[index], sizes[index]) for index in own)), None),
        )
    return samples


def _serial_order(readings: list[Readings], found: Measurements) -> Indices | slice:
    """By serial where each is the same text and a number of its own; else as the rows come."""
    serials = [each.serials for each in readings if each.serials is not None and (each.serials >= 0).all()]
    labels = list(found.serial_labels)
    if len(serials) < len(readings) or not labels:
        return slice(None)
    prefix = labels[0].rstrip("0123456789")
    digits = [label.removeprefix(prefix) for label in labels] if prefix else labels
    if not all(each.isdecimal() for each in digits):
        return slice(None)
    numbers = np.array([*map(float, digits)])[np.concatenate(serials)]
    order = np.argsort(numbers, kind="stable")
    return order if np.diff(numbers[order]).all() else slice(None)


def _robust(values: Floats) -> tuple[float, float]:
    centre = float(np.median(values))
    return centre, 1.4826 * float(np.median(np.abs(values - centre)))


def _sizes(readings: Readings, expected: _Expected, how: Reading) -> Floats:
    own = expected.unit.name
    family = next((table for table in (MILLIMETRES, RADIANS) if own in table), {own: 1.0})
    stated = readings.unit if own != "none" else None
    asked = (stated or (how.unit if how.unit in family else own) or own, how.deviations)
    centre, scatter = _robust(readings.values)

    def fits(unit: str, deviations: bool) -> bool:
        factor = conversion(unit, own)
        # About a nominal of 0 only the scatter can show a wrong unit.
        too_fine = 0 < factor * scatter < expected.reach / 250 and abs(expected.middle) < expected.reach
        return (
            expected.fits(factor * centre + deviations * expected.nominal, factor * scatter) and not too_fine
        )

    # An option applies to the columns that need it: a table may mix sizes and deviations.
    ways = [
        (stated or unit, deviations) for unit in (asked[0], own) for deviations in (how.deviations, False)
    ]
    chosen = asked if how.as_is else next((way for way in ways if fits(*way)), None)
    if chosen is None:
        others = [
            (unit, deviations)
            for deviations in (False, True)
            for unit in ([stated] if stated else [own, *family])
        ]
        others.sort(key=lambda way: way[0] != asked[0] and way[0] != own)
        opening = (
            f"the values lie around {centre:.4g} ±{3 * scatter:.2g}, but {readings.name} is "
            f"{expected.middle:.6g} ±{expected.reach:.2g} {own}"
        )
        if (likely := next((way for way in others if fits(*way)), None)) is None:
            raise ValueError(f"{opening}. Is this the right column? If they are right, add --as-is")
        kinds = ["deviations from the nominal"] * likely[1] + [f"in {likely[0]}"] * (
            likely[0] != (stated or own)
        )
        flags = ["--deviations"] * likely[1] + [f"--unit {likely[0]}"] * (likely[0] != (stated or own))
        raise ValueError(
            f"{opening}. Are they {', '.join(kinds)}? Then add {' '.join(flags)}; "
            "if they are right as they stand, --as-is"
        )
    return readings.values * conversion(chosen[0], own) + chosen[1] * expected.nominal


def _outlier(readings: Readings, sizes: Floats) -> str | None:
    centre, scatter = _robust(sizes)
    low, high = np.percentile(sizes, [10, 90])
    scatter = max(scatter, float(high - low) / 2.56)
    far = np.abs(sizes - centre) > 8 * scatter
    if len(sizes) < 10 or not scatter or not far.any():
        return None
    worst = int(np.abs(sizes - centre).argmax())
    more = f" and {far.sum() - 1} more" if far.sum() > 1 else ""
    value = quoted(f"{readings.values[worst]:.10g}")
    return (
        f"{readings.name}: {value} in row {readings.rows[worst]} of {readings.file}{more} stands far from "
        "the rest; it is counted, so check it"
    )


def _assemblies(readings: list[Readings]) -> list[Indices] | None:
    """By row within one table of columns; else by serial, or by batch and serial where serials repeat."""
    files = {file: number for number, file in enumerate(dict.fromkeys(each.file for each in readings))}
    by_row = (
        [files[each.file] * 2**32 + each.rows for each in readings]
        if all(r.side_by_side for r in readings)
        else None
    )
    if len(files) == 1 and by_row:
        return by_row
    for with_batch in (False, True):
        keys = []
        for number, each in enumerate(readings):
            if each.serials is None or (with_batch and each.batches is None):
                return by_row
            key = each.serials + (2**32 * each.batches if with_batch and each.batches is not None else 0)
            keys.append(np.where(each.serials < 0, -(number * 2**32 + each.rows), key))
        joined = [
            np.concatenate([k for k, r in zip(keys, readings, strict=True) if r.name == name])
            for name in {r.name for r in readings}
        ]
        if all(len(np.unique(each)) == len(each) for each in joined):
            return keys
    return by_row
