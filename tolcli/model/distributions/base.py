"""What every distribution can do, with numerical defaults for all but its density and tails."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Complexes, Floats
from tolcli.model.distributions.flat_slices import FlatSlices
from tolcli.model.distributions.panels import tilted_panels
from tolcli.model.distributions.quantile_table import QuantileTable

# Standard normal scores at which a density is first cut into panels; 37 is the last that a double holds.
_SCORES = np.array([0.0, 1.5, 3.0, 5.0, 8.0, 12.0, 18.0, 26.0, 37.0])
LANDMARK_SCORES = np.concatenate([-_SCORES[:0:-1], _SCORES])


class NormalComponents(NamedTuple):
    weights: Floats
    means: Floats
    sigmas: Floats


class Distribution(ABC):
    """Subclasses are frozen dataclasses, so that equal parts share their work."""

    @property
    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""

    @abstractmethod
    def log_pdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, x: Floats) -> Floats:
        """P(X <= x)."""

    @abstractmethod
    def sf(self, x: Floats) -> Floats:
        """P(X > x), never taken as 1 - cdf."""

    @property
    def mean(self) -> float:
        return self.moments[0]

    @property
    def sigma(self) -> float:
        return self.moments[1]

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    @property
    def heavy_upper_tail(self) -> bool:
        """Whether the moment generating function may stop existing on the positive side."""
        return False

    @property
    def heavy_lower_tail(self) -> bool:
        return False

    @property
    def addends(self) -> tuple[Distribution, ...]:
        """Independent distributions whose sum this is."""
        return (self,)

    @property
    def unimodal(self) -> bool:
        return True

    @property
    def grain(self) -> float:
        """The size of its features: sigma, or less for a mixture of narrow sources."""
        return self.sigma

    @property
    def table_error(self) -> float:
        """For one that is known only from a table: a relative error of a tail that is not worth removing."""
        return 0.0

    @property
    def normal_components(self) -> NormalComponents | None:
        """The distribution as a finite mixture of normals and atoms, if it is one."""
        return None

    @property
    def flat_slices(self) -> FlatSlices | None:
        """The distribution about its mean as "uniform plus normal" slices, if it is made of them."""
        return None

    @property
    def landmarks(self) -> Floats:
        """Increasing points that span the distribution and mark each of its features."""
        return np.unique(self.from_normal(LANDMARK_SCORES))

    def refined(self) -> Distribution:
        """The same with a finer internal quadrature; equal to itself where there is none."""
        return self

    def from_normal(self, scores: Floats) -> Floats:
        """The quantile whose probability is that of a standard normal score."""
        return self._quantiles.at(scores)

    def from_normal_derivative(self, scores: Floats) -> Floats:
        step = 0.02  # wide enough to smooth over the knots of a quantile table
        return (self.from_normal(scores + step) - self.from_normal(scores - step)) / (2 * step)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        return self.from_normal(rng.standard_normal(count))

    def batches_at(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """The (mean shift, sigma) of batches, from two uniform numbers for each.

        Unless a subclass knows better, each part is a batch of its own.
        """
        from scipy.special import ndtri

        return self.from_normal(np.clip(ndtri(second), -9, 9)), np.zeros_like(first)

    def within_batch(self, scores: Floats) -> Floats:
        """For a drifting part: how many of its batch's sigmas it lies from that batch's mean."""
        return scores

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        """log E[exp((tilt + i frequency) X)]."""
        return tilted_panels(self, tilt).log_transform(frequencies)

    def mass_between(self, low: Floats, high: Floats) -> Floats:
        above = self.sf(low)
        return np.maximum(np.where(above < 0.5, above - self.sf(high), self.cdf(high) - self.cdf(low)), 0.0)

    def mass_within(self, low: float, high: float) -> float:
        """P(low <= X <= high), atoms on either end included."""
        return float(self.mass_between(np.array([np.nextafter(low, -np.inf)]), np.array([high]))[0])

    def truncated(self, low: float, high: float) -> Distribution:
        """What is left once values outside the range are sorted out."""

        start, end = self.support
        return self if low <= start and end <= high else Truncated(self, max(low, start), min(high, end))

    @cached_property
    def _quantiles(self) -> QuantileTable:
        return _table_of(self)


@lru_cache(maxsize=256)
def _table_of(distribution: Distribution) -> QuantileTable:
    """Like parts share one."""
    return QuantileTable.of(distribution)


@dataclass(frozen=True)
class Truncated(Distribution):
    """The default for any distribution with the values outside a range sorted out."""

    whole: Distribution
    low: float
    high: float

    @cached_property
    def _kept(self) -> float:
        return self.whole.mass_within(self.low, self.high)

    @cached_property
    def moments(self) -> tuple[float, float]:
        return tilted_panels(self, 0.0).moments()

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def heavy_upper_tail(self) -> bool:
        return self.whole.heavy_upper_tail and self.high == math.inf

    @property
    def heavy_lower_tail(self) -> bool:
        return self.whole.heavy_lower_tail and self.low == -math.inf

    @property
    def unimodal(self) -> bool:
        return self.whole.unimodal

    @cached_property
    def landmarks(self) -> Floats:
        return np.unique(np.clip(self.whole.landmarks, self.low, self.high))

    def refined(self) -> Distribution:
        return replace(self, whole=self.whole.refined())

    def truncated(self, low: float, high: float) -> Distribution:
        return self.whole.truncated(max(low, self.low), min(high, self.high))

    def log_pdf(self, x: Floats) -> Floats:
        return np.where(
            (x >= self.low) & (x <= self.high), self.whole.log_pdf(x) - math.log(self._kept), -np.inf
        )

    def cdf(self, x: Floats) -> Floats:
        inside = np.clip(x, self.low, self.high)
        return np.minimum(self.whole.mass_between(np.array([self.low]), inside) / self._kept, 1.0)

    def sf(self, x: Floats) -> Floats:
        inside = np.clip(x, self.low, self.high)
        return np.minimum(self.whole.mass_between(inside, np.array([self.high])) / self._kept, 1.0)

    def from_normal(self, scores: Floats) -> Floats:
        from scipy.special import ndtr, ndtri

        below = self.whole.cdf(np.array([self.low]))[0] + ndtr(scores) * self._kept
        above = self.whole.sf(np.array([self.high]))[0] + ndtr(-scores) * self._kept
        whole_scores = np.where(below < above, 1.0, -1.0) * ndtri(
            np.maximum(np.minimum(below, above), 1e-300)
        )
        return np.clip(self.whole.from_normal(whole_scores), self.low, self.high)
