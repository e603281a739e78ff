"""The mean of several independent parts of one distribution."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Complexes, Floats
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.scaled import with_moments
from tolcli.model.distributions.symmetric import Normal

_CELLS = 4096
_REACH = 8.5  # standard scores
_NOTHING = 1e-24  # a mass


class _Histogram(NamedTuple):
    first: float  # the middle of the first cell
    width: float
    masses: Floats


def average(part: Distribution, count: int) -> Distribution:
    if count == 1 or part.sigma == 0:
        return part
    if isinstance(part, Normal):
        return Normal(part.mean, part.sigma / math.sqrt(count))
    return Average(part, count)


@dataclass(frozen=True)
class Average(Distribution):
    """A linear chain takes its `addends`, which are exact. The rest comes from a fine histogram."""

    part: Distribution
    count: int

    @property
    def moments(self) -> tuple[float, float]:
        return self.part.mean, self.part.sigma / math.sqrt(self.count)

    @property
    def support(self) -> tuple[float, float]:
        return self.part.support

    @property
    def heavy_upper_tail(self) -> bool:
        return self.part.heavy_upper_tail

    @property
    def heavy_lower_tail(self) -> bool:
        return self.part.heavy_lower_tail

    @property
    def unimodal(self) -> bool:
        return self.part.unimodal

    @property
    def grain(self) -> float:
        return self.part.grain / math.sqrt(self.count)

    @cached_property
    def addends(self) -> tuple[Distribution, ...]:
        addend = with_moments(self.part, self.part.mean / self.count, self.part.sigma / self.count)
        return (addend,) * self.count

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        return self.count * self.part.log_mgf(tilt / self.count, frequencies / self.count)

    @cached_property
    def _histogram(self) -> tuple[Floats, Floats]:
        """Its edges and masses.

        Direct convolution keeps the digits of the tails, as a transform would not.
        """
        low, high = self.part.from_normal(np.array([-_REACH, _REACH])).tolist()
        edges = np.linspace(low, high, _CELLS + 1)
        below = np.append(np.nextafter(low, -np.inf), edges[1:-1])
        width = (high - low) / _CELLS
        one = total = _Histogram(low + width / 2, width, self.part.mass_between(below, edges[1:]))
        # The sum of `count` parts, by doubling and adding one as its binary digits say.
        for bit in f"{self.count:b}"[1:]:
            total = _added(total, total)
            if bit == "1":
                total = _added(total, one)
        first, width, masses = total
        edges = (first + width * (np.arange(len(masses) + 1) - 0.5)) / self.count
        return np.clip(edges, low, high), masses / masses.sum()

    @cached_property
    def landmarks(self) -> Floats:
        edges = self._histogram[0]
        return np.unique(np.append(edges[:: max(len(edges) // 64, 1)], edges[-1]))

    def log_pdf(self, x: Floats) -> Floats:
        edges, masses = self._histogram
        densities = masses / np.maximum(np.diff(edges), 1e-300)
        with np.errstate(divide="ignore"):
            return np.log(np.interp(x, (edges[:-1] + edges[1:]) / 2, densities, 0.0, 0.0))

    def cdf(self, x: Floats) -> Floats:
        edges, masses = self._histogram
        return np.interp(x, edges, np.append(0.0, np.cumsum(masses)))

    def sf(self, x: Floats) -> Floats:
        edges, masses = self._histogram
        return np.interp(x, edges, np.append(np.cumsum(masses[::-1])[::-1], 0.0))


def _added(left: _Histogram, right: _Histogram) -> _Histogram:
    while right.width < left.width:
        right = _coarser(right)
    masses = np.convolve(left.masses, right.masses)
    start, stop = np.flatnonzero(masses > _NOTHING)[[0, -1]].tolist()
    total = _Histogram(left.first + right.first + start * left.width, left.width, masses[start : stop + 1])
    return _coarser(total) if len(total.masses) > 3 * _CELLS else total


def _coarser(histogram: _Histogram) -> _Histogram:
    """With its cells joined in pairs."""
    first, width, masses = histogram
    if len(masses) % 2:
        masses = np.append(masses, 0.0)
    return _Histogram(first + width / 2, 2 * width, masses.reshape(-1, 2).sum(axis=1))
