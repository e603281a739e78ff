"""The readings of all the tables, as one sample for each name, tied together by assembly."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.errors import InputError, Problem, quoted
from tolcli.model.assembly import Assembly
from tolcli.studies.fitting.readings.neighbours import with_neighbours_told
from tolcli.studies.fitting.readings.open_ends import with_open_ends_placed
from tolcli.studies.fitting.readings.repeats import Repeats, one_for_each_part, pasted_again
from tolcli.studies.fitting.readings.sizes import ValueOptions, as_sizes, centre_and_scatter
from tolcli.studies.fitting.readings.sorting import sorted_apart
from tolcli.tables.readings import Measurements, Readings

_APART = 2**32  # more than any row or serial, so that a * _APART + b stands for the pair


@dataclass(frozen=True, eq=False)
class Sample:
    values: Floats  # sizes: a dimension's in working units, a requirement's in its own
    batches: Indices | None
    assemblies: Indices | None  # equal for values of one assembly; None if that cannot be told
    remark: str | None  # on a value that stands far from the rest
    gauge: float = 0.0  # the sigma of measuring, in the unit of the values
    cavities: Indices | None = None  # each value's place in `Measurements.cavity_labels`
    repeats: Repeats | None = None  # if some values are the means of several readings of one part


def shared(first: Indices, second: Indices) -> Indices:
    """The assemblies that both have."""
    return first if np.array_equal(first, second) else np.intersect1d(first, second, assume_unique=True)


def positions(sample: Sample, keys: Indices) -> Indices:
    """Where these assemblies stand in a sample."""
    assert sample.assemblies is not None
    if np.array_equal(sample.assemblies, keys):
        return np.arange(len(keys))
    order = np.argsort(sample.assemblies, kind="stable")
    return order[np.searchsorted(sample.assemblies[order], keys)]


def units_of(assembly: Assembly) -> dict[str, str]:
    """Each name that can be measured, and its unit. A dimension goes before a requirement of its name."""
    requirements = {name: each.unit.name for name, each in assembly.requirements.items()}
    return requirements | {name: each.unit.name for name, each in assembly.dimensions.items()}


def samples_of(assembly: Assembly, found: Measurements, options: ValueOptions) -> dict[str, Sample]:
    sizes: dict[Readings, Floats] = {}
    problems = []
    for each in found.readings:
        try:
            sizes[each] = as_sizes(each, assembly, options)
        except ValueError as error:
            problems.append(Problem(str(error), each.file, int(each.rows[0]), each.heading))
    if problems:
        raise InputError(*problems)
    by_name: dict[str, list[Readings]] = {}
    for each in found.readings:
        by_name.setdefault(each.name, []).append(each)
    remarks, repeats = {}, {}
    for name, readings in by_name.items():
        remarks[name] = next(filter(None, (_outlier(each, sizes[each]) for each in readings)), None)
        read = with_open_ends_placed({each: sizes[each] for each in readings}, found)
        read = with_neighbours_told(read, found)
        read, repeats[name] = one_for_each_part(read, assembly.dimensions.get(name), found)
        by_name[name] = list(read)
        sizes |= read
        found.doubts += [*filter(None, map(pasted_again, read))][:1]
    every = [each for readings in by_name.values() for each in readings]
    keys = _assembly_keys(every, by_name.values())
    apart = sorted_apart(every, found)
    samples = {}
    for name, readings in by_name.items():
        batches = [each.batches for each in readings if each.batches is not None]
        if batches and len(batches) < len(readings):
            raise InputError(
                f"{name} has batches in one table and none in another; give each a batch column, or ignore it"
            )
        dimension = assembly.dimensions.get(name)
        scale = dimension.unit.scale if dimension else 1.0
        is_tied = keys and name not in apart and (dimension is None or dimension.count == 1)
        order = slice(None) if batches else _serial_order(readings, found)
        values = scale * np.concatenate([sizes[each] for each in readings])
        if name in apart and not batches:  # so that several sorted runs do not pass for tool wear
            order = np.argsort(values)
        cavities = _cavities(readings, found)
        repeated = repeats[name]
        samples[name] = Sample(
            values=values[order],
            batches=np.concatenate(batches) if batches else None,
            assemblies=np.concatenate([keys[each] for each in readings])[order] if is_tied else None,
            remark=remarks[name],
            gauge=scale * repeated.error_of_means if repeated else 0.0,
            cavities=None if cavities is None else cavities[order],
            repeats=repeated,
        )
    return samples


def _cavities(readings: list[Readings], found: Measurements) -> Indices | None:
    """None unless every value has one."""
    stated = [each.cavities for each in readings if each.cavities is not None]
    known, count = sum(int((each >= 0).sum()) for each in stated), sum(len(each.values) for each in readings)
    if 0 < known < count:
        found.warnings.append(
            f"{readings[0].name}: only {known} of {count} values have a cavity, so none is used"
        )
    return np.concatenate(stated) if known == count else None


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


def _outlier(readings: Readings, sizes: Floats) -> str | None:
    centre, scatter = centre_and_scatter(sizes)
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


def _assembly_keys(readings: list[Readings], by_name: Collection[list[Readings]]) -> dict[Readings, Indices]:
    """For each value, a number that those of one assembly share. Empty if that cannot be told.

    They go by row within one wide table; else by serial, or by batch and serial where serials repeat.
    """
    files = {file: number for number, file in enumerate(dict.fromkeys(each.file for each in readings))}
    by_row = {}
    if all(each.side_by_side for each in readings):
        by_row = {each: files[each.file] * _APART + each.rows for each in readings}
    if by_row and len(files) == 1:
        return by_row
    for with_batch in (False, True):
        keys = _serial_keys(readings, with_batch)
        if keys and all(_are_distinct([keys[each] for each in group]) for group in by_name):
            return keys
    return by_row


def _serial_keys(readings: list[Readings], with_batch: bool) -> dict[Readings, Indices]:
    """Empty if a table lacks the column. A value with a blank serial gets a key that no other has."""
    keys = {}
    for number, each in enumerate(readings):
        batches = each.batches if with_batch else 0
        if each.serials is None or batches is None:
            return {}
        keys[each] = np.where(
            each.serials < 0, -(number * _APART + each.rows), each.serials + _APART * batches
        )
    return keys


def _are_distinct(keys: list[Indices]) -> bool:
    joined = np.concatenate(keys)
    return len(np.unique(joined)) == len(joined)
