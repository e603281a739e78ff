"""Readings as intervals with counts. A rounded reading is an interval, and a long sample is few of them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats
from tolcli.model import normal

_WIDTH = 0.12  # in sigmas: cells this wide lose a thousandth of the information
_FINE_WIDTH, _LONG_SAMPLE = 0.06, 2000
_STRAIGHT = 3.0  # in sigmas: further out the cells widen, so that a far value needs few
_ON_GRID = 0.06  # of a step: what converting the unit and rounding again may move a reading by
_MOST_LEVELS = 2000  # a gauge that gave more different readings is fine enough to ignore


def resolution_of(ordered: Floats) -> float:
    """The step of the gauge, or 0 if the sorted readings show none."""
    steps = np.diff(ordered)
    steps = steps[steps > 1e-9 * (ordered[-1] - ordered[0])]
    if not 0 < len(steps) <= _MOST_LEVELS:
        return 0.0
    multiples = np.rint(steps / steps.min())
    step = float(steps.sum() / multiples.sum())
    return step if np.abs(steps / step - multiples).max() < _ON_GRID else 0.0


def robust_scale(values: Floats) -> float:
    """A sigma that a few far values do not move, and that ties do not bring to 0."""
    low, lower, upper, high = np.percentile(values[:: max(len(values) // 50_000, 1)], [5, 25, 75, 95])
    return float(max((upper - lower) / 1.349, (high - low) / 3.29 / 2) or values.std())


def _stretched(z: Floats) -> Floats:
    return _STRAIGHT * np.arcsinh(z / _STRAIGHT)


def _unstretched(t: Floats) -> Floats:
    return _STRAIGHT * np.sinh(t / _STRAIGHT)


@dataclass(frozen=True, eq=False)
class Cells:
    """In units of `unit` about `origin`.

    Each reading is a true value plus a normal error of sigma `blurs`.
    """

    origin: float
    unit: float
    lows: Floats
    highs: Floats
    counts: Floats  # as many as independent readings would be
    blurs: Floats
    step: float  # of the gauge
    sorted_to: tuple[float, float] | None = None  # parts outside these never came to be measured

    @classmethod
    def of(
        cls,
        values: Floats,
        blurs: Floats | float,
        step: float = 0.0,
        worth: float = 1.0,
        sorted_to: tuple[float, float] | None = None,
    ) -> "Cells":
        """`worth` is how much of an independent reading each one is."""
        origin = float(np.median(values))
        unit = max(robust_scale(values), step / 2, float(np.mean(blurs))) or 1.0
        z, step, width = (
            (values - origin) / unit,
            step / unit,
            _WIDTH if len(values) < _LONG_SAMPLE else _FINE_WIDTH,
        )
        # Readings share a cell if they share a place and a class of error, which spans a fifth.
        classes = np.rint(np.log(np.broadcast_to(blurs, z.shape) / unit + 1e-3) / 0.2)
        coarse = step > width / 4
        places = np.rint(z / min(step / 4, width)) if coarse else np.floor(_stretched(z) / width)
        _, first, member, counts = np.unique(
            places * 128 + classes, return_index=True, return_inverse=True, return_counts=True
        )
        if coarse:
            middles = np.bincount(member, z) / counts
            lows, highs = middles - step / 2, middles + step / 2
        else:
            lows, highs = (_unstretched((places[first] + end) * width) for end in (0, 1))
        errors = np.sqrt(np.bincount(member, np.broadcast_to(blurs, z.shape) ** 2) / counts) / unit
        if sorted_to:
            sorted_to = (sorted_to[0] - origin) / unit, (sorted_to[1] - origin) / unit
            if not coarse:
                lows, highs = np.maximum(lows, sorted_to[0] - 1e-3), np.minimum(highs, sorted_to[1] + 1e-3)
            # One more cell, counted against the rest, divides the likelihood by the share that is kept.
            lows = np.append(lows, np.clip(sorted_to[0], lows.min() - 50, lows.min()))
            highs = np.append(highs, np.clip(sorted_to[1], highs.max(), highs.max() + 50))
            counts, errors = np.append(counts, -counts.sum()), np.append(errors, errors.mean())
        return cls(origin, unit, lows, highs, worth * counts, errors, step, sorted_to)

    @cached_property
    def seen(self) -> tuple[Floats, Floats]:
        """The middles of the cells that hold readings, and their shares."""
        held = self.counts > 0
        return (self.lows + self.highs)[held] / 2, self.counts[held] / self.count

    @cached_property
    def count(self) -> float:
        return float(np.maximum(self.counts, 0).sum())

    @cached_property
    def noise(self) -> float:
        """The sigma that measuring adds."""
        return math.sqrt(self.seen[1] @ self.blurs[self.counts > 0] ** 2 + self.step**2 / 12)

    @cached_property
    def moments(self) -> tuple[float, float, float]:
        """Roughly, of the true values: their mean, sigma and skew."""
        middles, shares = self.seen
        mean = float(shares @ middles)
        variance = float(shares @ (middles - mean) ** 2)
        sigma = math.sqrt(max(variance - self.noise**2, self.noise**2 / 10, 1e-4))
        return mean, sigma, float(shares @ (middles - mean) ** 3) / sigma**3

    @property
    def kurtosis(self) -> float:
        """Of the readings; 3 for a normal."""
        middles, shares = self.seen
        squares = (middles - self.moments[0]) ** 2
        return float(shares @ squares**2 / max(float(shares @ squares), 1e-30) ** 2)

    @cached_property
    def grid(self) -> tuple[Floats, Floats]:
        """Edges of true values, and the chance that one between each two is read in each cell."""
        if not self.blurs.any():
            edges = np.unique([self.lows, self.highs])
            middles = (edges[1:] + edges[:-1])[:, None] / 2
            return edges, ((self.lows < middles) & (middles < self.highs)) * 1.0
        ends = _stretched(np.array([(self.lows - 4 * self.blurs).min(), (self.highs + 4 * self.blurs).max()]))
        width = _WIDTH if self.count < _LONG_SAMPLE else _FINE_WIDTH
        edges = _unstretched(np.linspace(ends[0], ends[1], int(np.ptp(ends) / width) + 2))
        blurs = np.maximum(self.blurs, 1e-3)
        below = [
            normal.cdf_integral((end - edges[:, None]) / blurs) * blurs for end in (self.highs, self.lows)
        ]
        return edges, np.maximum(-np.diff(below[0] - below[1], axis=0) / np.diff(edges)[:, None], 0.0)
