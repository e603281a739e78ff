"""Readings that stand together, across a row or down a run of rows: one part, or a subgroup of parts?"""

from dataclasses import replace

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.errors import quoted
from tolcli.studies.fitting.readings.repeats import CLOSE, SURELY_CLOSE, Parts
from tolcli.tables.layouts.blocks import numbered
from tolcli.tables.readings import Measurements, Readings

_FEWEST_RUNS, _SOME_RUNS, _MANY_RUNS = 5, 10, 200
_LONGEST_RUN = 30
_CHANCE = 1e-5  # so small because many lengths are tried
_JUMP = 2.0  # the usual step between runs, over the root mean square of those inside them
_NO_SERIAL = "Add a serial column if that is so, or a lot column if they are different parts"


def with_neighbours_told(read: dict[Readings, Floats], found: Measurements) -> dict[Readings, Floats]:
    """Repeats that have a serial are left as they are, for that to join them."""
    told = ((_across if each.is_across else _down)(each, sizes, found) for each, sizes in read.items())
    return dict(told)


def _across(readings: Readings, sizes: Floats, found: Measurements) -> tuple[Readings, Floats]:
    """Several columns of one name."""
    rows, lots = readings.rows, readings.batches
    column = found.serial_columns.get(readings.file)
    if readings.serials is None or (readings.serials < 0).all():
        column = None
    are_lots = lots is not None and len(np.unique(lots)) == len(np.unique(rows))
    if are_lots and not (column and column.is_sure):
        return replace(readings, serials=None), sizes
    parts = _by(sizes if lots is None or are_lots else _about_their_lots(sizes, lots), rows)
    is_close = parts.share < CLOSE
    if column and (column.is_mapped or parts.share < (CLOSE if column.is_sure else SURELY_CLOSE)):
        assert readings.serials is not None
        serials, blank = readings.serials.copy(), readings.serials < 0
        serials[blank] = _of_rows(readings.file, rows[blank], found.serial_labels)
        return replace(readings, serials=serials, side_by_side=True), sizes
    if column and (column.is_sure or (is_close and parts.differ)):
        as_part = quoted(f"{column.heading}=serial")
        as_subgroup = quoted(f"{column.heading}={'batch' if lots is None else 'ignore'}")
        found.doubts.append(
            f"{readings.name}: is a row of {readings.heading} one part, or a subgroup? Each reading counts "
            f"as a part here; give --column {as_part} for one part, or --column {as_subgroup} for a subgroup"
        )
    elif parts.share < SURELY_CLOSE and parts.chance < _CHANCE and not parts.changed.any():
        found.doubts.append(
            f"{readings.name}: the readings in each row of {readings.heading} are nearly equal, so they are "
            f"taken as repeats of one part. {_NO_SERIAL}"
        )
        return _means(replace(readings, side_by_side=True), sizes, rows)
    batches = _of_rows(readings.file, rows, found.batch_labels) if lots is None else lots
    return replace(readings, serials=None, batches=batches), sizes


def _down(readings: Readings, sizes: Floats, found: Measurements) -> tuple[Readings, Floats]:
    """One column. A serial that is surely a part's, or that comes again, says which part a reading is of."""
    if (serials := readings.serials) is not None and len(stated := serials[serials >= 0]):
        column = found.serial_columns.get(readings.file)
        if column is None or column.is_sure or len(np.unique(stated)) < len(stated):
            return readings, sizes
    count = len(sizes)
    for length in range(min(_LONGEST_RUN, count // _FEWEST_RUNS), 1, -1):
        runs = np.arange(count) // length
        opening = f"{readings.name}: {readings.file} has runs of {length} nearly equal readings"
        is_regular = _come_in_runs(readings, sizes, slice(_MANY_RUNS * length), length)
        if is_regular and (parts := _by(sizes, runs)).share < SURELY_CLOSE and not parts.changed.any():
            found.doubts.append(
                f"{opening}, which are taken as repeats of {runs[-1] + 1} parts. {_NO_SERIAL}"
            )
            return _means(readings, sizes, runs)
        # One reading more or less puts all the later runs out of step.
        some = _SOME_RUNS * length
        ends = (slice(some), slice(-some, None)) if count > some else ()
        if is_regular or any(_come_in_runs(readings, sizes, end, length) for end in ends):
            found.doubts.append(
                f"{opening}, at least in part; they may be repeats of far fewer parts. {_NO_SERIAL}"
            )
            break
    return readings, sizes


def _come_in_runs(readings: Readings, sizes: Floats, where: slice, length: int) -> bool:
    """A mean that wanders, and a sorted column, step no further between runs than inside them."""
    values = sizes[where]
    steps = np.abs(np.diff(values))
    is_between = np.arange(1, len(values)) % length == 0
    if np.median(steps[is_between]) <= _JUMP * np.sqrt(np.mean(steps[~is_between] ** 2)):
        return False
    for labels in (readings.batches, readings.cavities):
        if labels is not None and np.mean(np.diff(labels[where])[is_between] != 0) > 0.75:
            return False
    parts = _by(values, np.arange(len(values)) // length)
    return parts.share < SURELY_CLOSE and parts.chance < _CHANCE


def _by(sizes: Floats, groups: Indices) -> Parts:
    return Parts(sizes, groups, np.zeros(len(sizes), dtype=int))


def _about_their_lots(sizes: Floats, lots: Indices) -> Floats:
    member = np.unique(lots, return_inverse=True)[1]
    return sizes - (np.bincount(member, sizes) / np.bincount(member))[member]


def _of_rows(file: str, rows: Indices, known: dict[str, int]) -> Indices:
    return numbered([f"{file} {row}" for row in rows.tolist()], known)


def _means(readings: Readings, sizes: Floats, groups: Indices) -> tuple[Readings, Floats]:
    """`groups` rise down the table."""
    parts = _by(sizes, groups)
    return readings.only(np.isin(np.arange(len(sizes)), parts.firsts)), parts.means
