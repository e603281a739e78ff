"""A distribution moved, stretched or mirrored."""

import math
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Complexes, Floats
from tolcli.model.distributions.base import Distribution, NormalComponents
from tolcli.model.distributions.symmetric import Normal


@dataclass(frozen=True)
class Scaled(Distribution):
    """offset + factor X. A negative factor swaps the tails."""

    inner: Distribution
    factor: float
    offset: float

    def _inside(self, x: Floats) -> Floats:
        return (x - self.offset) / self.factor

    @property
    def moments(self) -> tuple[float, float]:
        return self.offset + self.factor * self.inner.mean, abs(self.factor) * self.inner.sigma

    @property
    def support(self) -> tuple[float, float]:
        low, high = sorted(self.offset + self.factor * end for end in self.inner.support)
        return low, high

    @property
    def heavy_upper_tail(self) -> bool:
        return self.inner.heavy_upper_tail if self.factor > 0 else self.inner.heavy_lower_tail

    @property
    def heavy_lower_tail(self) -> bool:
        return self.inner.heavy_lower_tail if self.factor > 0 else self.inner.heavy_upper_tail

    @property
    def unimodal(self) -> bool:
        return self.inner.unimodal

    @property
    def grain(self) -> float:
        return abs(self.factor) * self.inner.grain

    @property
    def normal_components(self) -> NormalComponents | None:
        if (inner := self.inner.normal_components) is None:
            return None
        return NormalComponents(
            inner.weights, self.offset + self.factor * inner.means, abs(self.factor) * inner.sigmas
        )

    @property
    def landmarks(self) -> Floats:
        return np.unique(self.offset + self.factor * self.inner.landmarks)

    def log_pdf(self, x: Floats) -> Floats:
        return self.inner.log_pdf(self._inside(x)) - math.log(abs(self.factor))

    def cdf(self, x: Floats) -> Floats:
        return (self.inner.cdf if self.factor > 0 else self.inner.sf)(self._inside(x))

    def sf(self, x: Floats) -> Floats:
        return (self.inner.sf if self.factor > 0 else self.inner.cdf)(self._inside(x))

    def from_normal(self, scores: Floats) -> Floats:
        return self.offset + self.factor * self.inner.from_normal(math.copysign(1, self.factor) * scores)

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        unmoved = self.inner.log_mgf(self.factor * tilt, self.factor * frequencies)
        return unmoved + (tilt + 1j * frequencies) * self.offset


def with_moments(shape: Distribution, mean: float, sigma: float) -> Distribution:
    if isinstance(shape, Normal) or sigma == 0:
        return Normal(mean, sigma)
    factor = sigma / shape.sigma
    return Scaled(shape, factor, mean - factor * shape.mean)
