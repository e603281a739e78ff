"""The parts of the ranges in which some assembly may be at its worst, cut so fine that no peak can hide.

Interval arithmetic judges a cell for a whole box of assemblies at once. A cell is dropped if the formula only
falls toward a neighbour, or is surely lower elsewhere. It is halved while the formula may change much across
it.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.engine.operating.landscape import Landscape
from tolcli.model.formula.intervals import Interval
from tolcli.model.formula.operations import Ability

_FIRST = {1: 64, 2: 16, 3: 4, 4: 4}  # cells along each range, by the number of ranges
_MOST = {1: 2048, 2: 4096, 3: 4096, 4: 4096}
_ROUNDS, _AT_ONCE = 120, 128
_FINEST, _FINEST_IF_UNDEFINED = 2.0**-30, 2.0**-9
_APART = 0.05  # of a range
_OUTLIER, _OUTLIERS = 8.0, 16  # times the median: so many such cells are halved even beyond the most


@dataclass(frozen=True, eq=False)
class Cells:
    """A column for each. One that only falls toward an end of a range is flattened onto that end."""

    low: Floats
    high: Floats
    widths: Floats  # before any flattening
    floors: Floats  # no assembly is lower in it
    changes: Floats  # the most that the formula may change from its middle, along each range
    undefined: Flags  # whether it may be

    @property
    def middles(self) -> Floats:
        return (self.low + self.high) / 2

    def __len__(self) -> int:
        return len(self.floors)

    def __getitem__(self, which: Indices) -> Cells:
        return Cells(*(each[..., which] for each in vars(self).values()))

    def __add__(self, other: Cells) -> Cells:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Cells(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def clusters(self, most: int) -> list[Cells]:
        """Parted at the widest empty stretches of the ranges."""
        order = np.argsort(self.low, axis=1)
        reached = np.maximum.accumulate(np.take_along_axis(self.high, order, axis=1), axis=1)
        empty = np.take_along_axis(self.low, order, axis=1)[:, 1:] - reached[:, :-1]
        if most < 2 or not empty.max(initial=0.0) > _APART:
            return [self]
        axis, last = np.unravel_index(empty.argmax(), empty.shape)
        return [each for half in np.split(order[axis], [last + 1]) for each in self[half].clusters(most // 2)]

    def are_finer_than(self, tolerance: float) -> bool:
        return bool((self.changes.sum(axis=0)[~self.undefined] <= tolerance).all())


def grid(size: int) -> Cells:
    """Even cells, of which nothing is known."""
    count = _FIRST[size]
    low = np.array(list(product(range(count), repeat=size))).T / count
    widths, unknown = np.full(low.shape, 1 / count), np.full(low.shape, np.inf)
    return Cells(low, low + widths, widths, -unknown[0], unknown, np.ones(low.shape[1], dtype=bool))


def cells_for(landscape: Landscape, box: Interval, tolerance: float) -> Cells:
    """Across each the formula changes by at most `tolerance`, unless that would take too many."""
    first = grid(landscape.size)
    if Ability.ENCLOSURES not in landscape.formula.abilities:
        return first
    cells, ceiling = _judged(landscape, box, first.low, first.high, first.widths)
    for _ in range(_ROUNDS):
        cells = cells[(cells.floors <= ceiling) | cells.undefined]
        if not len(rough := _roughest(cells, tolerance)):
            break
        fresh, top = _judged(landscape, box, *_halved(cells[rough]))
        cells, ceiling = cells[np.delete(np.arange(len(cells)), rough)] + fresh, min(ceiling, top)
    return cells if len(cells) else first


def _judged(
    landscape: Landscape, box: Interval, low: Floats, high: Floats, widths: Floats
) -> tuple[Cells, float]:
    """Those that may hold a lowest point; and a height that no assembly's lowest point is above."""
    with np.errstate(all="ignore"):
        value, slopes = landscape.enclosed(box, low, high)
        is_unbroken = ~(value.undefined | value.jumps)
        rises, falls = is_unbroken & (slopes.low > 0), is_unbroken & (slopes.high < 0)
        is_passed = ((rises & (low > 0)) | (falls & (high < 1))).any(axis=0)
        low, high = np.where(falls, high, low), np.where(rises, low, high)
        steepest = np.nan_to_num(np.maximum(-slopes.low, slopes.high), nan=1e100, posinf=1e100)
        changes = np.where(is_unbroken, np.minimum(steepest, 1e100), 1e100) * (high - low) / 2
    cells = Cells(low, high, widths, value.low, changes, value.undefined)
    return cells[~is_passed], float(value.high[~value.undefined].min(initial=np.inf))


def _roughest(cells: Cells, tolerance: float) -> Indices:
    changes = cells.changes.sum(axis=0)
    lengths = np.take_along_axis(cells.high - cells.low, cells.changes.argmax(axis=0)[None], axis=0)[0]
    is_rough = (changes > tolerance) & (lengths > np.where(cells.undefined, _FINEST_IF_UNDEFINED, _FINEST))
    is_full = len(cells) >= _MOST[len(cells.low)]
    if is_full:
        is_rough &= (changes > _OUTLIER * np.median(changes)) & ~cells.undefined
    rough = np.flatnonzero(is_rough)
    return rough[np.argsort(-changes[rough], kind="stable")[: _OUTLIERS if is_full else _AT_ONCE]]


def _halved(cells: Cells) -> tuple[Floats, Floats, Floats]:
    cut = np.arange(len(cells.low))[:, None] == cells.changes.argmax(axis=0)
    return (
        np.hstack([cells.low, np.where(cut, cells.middles, cells.low)]),
        np.hstack([np.where(cut, cells.middles, cells.high), cells.high]),
        np.tile(np.where(cut, cells.widths / 2, cells.widths), 2),
    )
