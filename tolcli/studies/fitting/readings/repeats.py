"""Readings that share a serial. They are one part, and their scatter is the gauge's.

But a serial may also be a counter that starts again, or the number of a drawing. The readings tell which:
repeats of one part agree better than different parts do.
"""

import math
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.errors import about, quoted
from tolcli.inference.process.cells import resolution_of
from tolcli.model.dimension import Dimension
from tolcli.tables.readings import Measurements, Readings, SerialColumn

CLOSE, SURELY_CLOSE = 0.25, 0.1  # the variance of repeats, as a share of that of parts
_CHANCE = 0.002
_FEWEST_FOR_A_GAUGE = 5  # degrees of freedom
_CHANGED = 25.0  # times the usual variance of repeats: the part was reworked, or its serial mistyped
_PASTED = 12  # readings in a row
_ONE_PART = 0.25  # of the declared sigma: what a capable gauge shows of one part


@dataclass(frozen=True)
class Repeats:
    """In the unit of the readings."""

    readings: int
    sigma: float | None  # of one reading; None if the repeats are too few, or are copies
    averaging: float  # the error of a part's mean, over that of one reading
    error_of_means: float  # as much of it as may safely be taken out of their scatter


class Parts:
    """An analysis of variance of readings by their part. Parts are compared within their stratum."""

    def __init__(self, sizes: Floats, serials: Indices, strata: Indices) -> None:
        self.sizes = sizes
        _, self.firsts, self.member, self.counts = np.unique(
            _joined(strata, serials), return_index=True, return_inverse=True, return_counts=True
        )
        # Taken from the first reading, so that copies differ by exactly 0.
        offsets = sizes - sizes[self.firsts][self.member]
        shifts = np.bincount(self.member, offsets) / self.counts
        self.means = sizes[self.firsts] + shifts
        squares = np.bincount(self.member, (offsets - shifts[self.member]) ** 2)
        recur = len(np.unique(serials)) < len(self.counts)
        stratum = strata[self.firsts] if recur else np.zeros(len(self.counts), dtype=int)
        centres = np.bincount(stratum, self.counts * self.means) / np.bincount(stratum, self.counts)
        self.between_df = len(self.counts) - len(centres)
        apart = (self.means - centres[stratum]) ** 2
        self.between = float(self.counts @ apart) / max(self.between_df, 1)
        self.of_parts = float(apart.sum()) / max(self.between_df, 1)
        self.changed = self._changed(squares)
        self.within_df = int((self.counts - 1)[~self.changed].sum())
        self.within = float(squares[~self.changed].sum()) / max(self.within_df, 1)

    def _changed(self, squares: Floats) -> Flags:
        variances = squares / np.maximum(self.counts - 1, 1)
        repeated = variances[self.counts > 1]
        usual = float(np.median(repeated)) if len(repeated) > 3 else math.inf
        usual = max(
            usual, resolution_of(np.sort(self.sizes)) ** 2 / 12
        )  # a coarse gauge often repeats exactly
        changed = (variances > _CHANGED * usual) & (variances > self.of_parts)
        return changed & (changed.sum() <= len(repeated) / 5)

    @property
    def share(self) -> float:
        return self.within / self.of_parts if self.between_df and self.of_parts else math.inf

    @property
    def chance(self) -> float:
        """That parts would seem to differ so much, if the serials meant nothing."""
        from scipy import special

        if not self.between_df or not self.between:
            return 1.0
        return (
            float(special.fdtrc(self.between_df, self.within_df, self.between / self.within))
            if self.within
            else 0.0
        )

    @property
    def differ(self) -> bool:
        return self.chance < _CHANCE

    def are_repeats(self, column: SerialColumn) -> bool:
        if column.is_sure:
            return (
                self.share < CLOSE or self.differ or (self.share < 2 * CLOSE and self.chance < 10 * _CHANCE)
            )
        return self.share < SURELY_CLOSE


def _joined(first: Indices, second: Indices) -> Indices:
    """A number from 0 for each distinct pair."""
    return np.unique(first * (int(np.ptp(second)) + 1) + second, return_inverse=True)[1]


def _column(read: dict[Readings, Floats], role: str) -> Indices:
    stated = ((getattr(each, role), len(each.values)) for each in read)
    return np.concatenate([np.full(count, -1) if each is None else each for each, count in stated])


def one_for_each_part(
    read: dict[Readings, Floats], dimension: Dimension | None, found: Measurements
) -> tuple[dict[Readings, Floats], Repeats | None]:
    """The sizes of one name, with the mean of a part's readings in the place of its first."""
    serials = _column(read, "serials")
    if (serials < 0).all() or np.bincount(serials[serials >= 0]).max() < 2:
        return read, None
    serials = np.where(serials < 0, -1 - np.arange(len(serials)), serials)
    sizes = np.concatenate(list(read.values()))
    strata = _joined(_column(read, "batches"), _column(read, "cavities"))
    numbers: dict[str, int] = {}
    files = np.concatenate(
        [np.full(len(each.values), numbers.setdefault(each.file, len(numbers))) for each in read]
    )
    columns = (found.serial_columns[file] for file in numbers if file in found.serial_columns)
    column = min(columns, key=lambda each: each.is_sure, default=SerialColumn("serial", True))
    across = Parts(sizes, serials, strata)
    if across.counts.max() < 2:
        return read, None
    within = Parts(sizes, serials, _joined(strata, files)) if len(numbers) > 1 else across
    # Each file may count its parts from 1.
    is_by_file = within.counts.max() > 1 and within.share < across.share / 4
    is_told = column.is_mapped and any(each.is_across for each in read)
    for parts in (within, across) if is_by_file else (across, within):
        if parts.counts.max() > 1 and (is_told or parts.are_repeats(column)):
            return _merged(read, parts, column, found)
    if dimension is None or dimension.count == 1:
        _remark_on_others(read, across, within, dimension, column, found)
    return read, None


def pasted_again(readings: Readings) -> str | None:
    """A doubt, if the first readings come again further down with no serial to show it."""
    values = readings.values
    opening = values[:_PASTED]
    if len(values) < 2 * _PASTED or len(np.unique(opening)) < _PASTED / 2:
        return None
    starts = np.arange(_PASTED, len(values) - _PASTED + 1)
    for offset, value in enumerate(opening):
        starts = starts[values[starts + offset] == value]
    if not len(starts):
        return None
    return (
        f"{readings.name}: the readings of {readings.file} from row {readings.rows[0]} on come again "
        f"from row {readings.rows[starts[0]]}, and are counted twice; remove the copy"
    )


def _ignoring(column: SerialColumn) -> str:
    return f"--column {quoted(f'{column.heading}=ignore')}"


def _merged(
    read: dict[Readings, Floats], parts: Parts, column: SerialColumn, found: Measurements
) -> tuple[dict[Readings, Floats], Repeats]:
    name, sizes, means = next(iter(read)).name, parts.sizes, parts.means.copy()
    # A mean would hide a bad part behind its rework.
    outwards = np.argsort(np.abs(sizes - np.median(means)))
    furthest = np.zeros(len(means))
    furthest[parts.member[outwards]] = sizes[outwards]
    means[parts.changed] = furthest[parts.changed]
    is_first = np.zeros(len(sizes), dtype=bool)
    is_first[parts.firsts] = True
    in_order = means[parts.member]
    ends = np.cumsum([len(each.values) for each in read])[:-1]
    pieces = zip(read, np.split(in_order, ends), np.split(is_first, ends), strict=True)
    merged = {each.only(kept): values[kept] for each, values, kept in pieces if kept.any()}
    repeats = _repeats(parts, in_order[is_first], _column(read, "batches")[is_first])
    note = (
        f"{name}: its {len(sizes)} readings are of {len(means)} parts, by their serials, and each counts once"
    )
    if repeats.sigma:
        note += f"; the repeats give the gauge a sigma of {about(repeats.sigma)}"
    mend = (
        f"--column {quoted(f'{column.heading}=batch')}" if next(iter(read)).is_across else _ignoring(column)
    )
    found.warnings.append(f"{note}. If they are different parts, give {mend}")
    if parts.changed.any():
        serial = list(found.serial_labels)[_column(read, "serials")[parts.firsts[parts.changed][0]]]
        found.warnings.append(
            f"{name}: the repeats of {parts.changed.sum()} of its parts, such as {quoted(serial)}, disagree, "
            "as after rework; the reading furthest out is used"
        )
    return merged, repeats


def _repeats(parts: Parts, means: Floats, lots: Indices) -> Repeats:
    from scipy import special

    averaging = math.sqrt(float(np.mean(1 / parts.counts)))
    if parts.within_df < _FEWEST_FOR_A_GAUGE or not parts.within:
        return Repeats(len(parts.sizes), None, averaging, 0.0)
    # Taking out too much would flatter the process. So it is the least that the gauge has at 90% confidence,
    # and at most half of the variance between neighbours.
    least = math.sqrt(parts.within * parts.within_df / special.chdtri(parts.within_df, 0.1))
    order = np.argsort(lots, kind="stable")
    steps = np.diff(means[order])[np.diff(lots[order]) == 0]
    most = min(0.6 * float(np.abs(steps).mean()), 0.7 * float(means.std())) if len(steps) else 0.0
    return Repeats(len(parts.sizes), math.sqrt(parts.within), averaging, min(averaging * least, most))


def _remark_on_others(
    read: dict[Readings, Floats],
    across: Parts,
    within: Parts,
    dimension: Dimension | None,
    column: SerialColumn,
    found: Measurements,
) -> None:
    """For readings that share a serial, and are counted as different parts all the same."""
    name, heading = next(iter(read)).name, quoted(column.heading)
    declared = dimension.unscreened.sigma / dimension.unit.scale if dimension else math.inf
    if not across.between_df and across.sizes.std() < _ONE_PART * declared:
        found.doubts.append(
            f"{name}: its readings all have the same {heading}, so they may be one part, measured again and "
            f"again; if they are different parts, give {_ignoring(column)}"
        )
    elif across.differ:
        as_serial, as_batch = (quoted(f"{column.heading}={role}") for role in ("serial", "batch"))
        found.doubts.append(
            f"{name}: readings with the same {heading} are alike, so they tell less than so many parts "
            f"would; give --column {as_serial} if they are one part, or --column {as_batch} if a subgroup"
        )
    elif _differ_by_turn(within, _column(read, "rows")):
        found.doubts.append(
            f"{name}: each part has {within.counts[0]} readings of it, which run at different sizes, as "
            "different features would; give each a name of its own"
        )
    elif across.between_df:
        found.warnings.append(
            f"{name}: readings with the same {heading} differ as much as any others, so each counts as a part"
        )


def _differ_by_turn(parts: Parts, rows: Indices) -> bool:
    """Whether each part's first reading runs apart from its second, and so on.

    They must follow each other, or fill a row each: a counter that starts again is no such thing.
    """
    count, turns = len(parts.counts), int(parts.counts[0])
    if turns < 2 or np.ptp(parts.counts) or count < 3:
        return False
    if np.count_nonzero(np.diff(parts.member)) >= count and len(np.unique(rows)) > turns:
        return False
    by_part = parts.sizes[np.argsort(parts.member, kind="stable")]
    return Parts(by_part, np.tile(np.arange(turns), count), np.zeros(len(by_part), dtype=int)).differ
