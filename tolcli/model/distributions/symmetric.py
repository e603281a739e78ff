"""Normal, uniform, triangular, flat-topped and peaked parts."""

import math
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Complexes, Floats
from tolcli.model import normal
from tolcli.model.distributions.base import LANDMARK_SCORES, Distribution, NormalComponents
from tolcli.model.distributions.flat_slices import FlatSlices


@dataclass(frozen=True)
class Normal(Distribution):
    """With a spread of 0, an atom: every part has the same size."""

    centre: float
    spread: float

    @property
    def moments(self) -> tuple[float, float]:
        return self.centre, self.spread

    @property
    def support(self) -> tuple[float, float]:
        return (-math.inf, math.inf) if self.spread else (self.centre, self.centre)

    @property
    def normal_components(self) -> NormalComponents:
        return NormalComponents(np.ones(1), np.array([self.centre]), np.array([self.spread]))

    def log_pdf(self, x: Floats) -> Floats:
        return normal.log_density((x - self.centre) / self.spread) - math.log(self.spread)

    def cdf(self, x: Floats) -> Floats:
        return normal.tails((self.centre - x) / self.spread) if self.spread else (x >= self.centre) * 1.0

    def sf(self, x: Floats) -> Floats:
        return normal.tails((x - self.centre) / self.spread) if self.spread else (x < self.centre) * 1.0

    def from_normal(self, scores: Floats) -> Floats:
        return self.centre + self.spread * scores

    def batches_at(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        return np.full_like(first, self.centre), np.full_like(first, self.spread)

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        z = tilt + 1j * frequencies
        return z * self.centre + (z * self.spread) ** 2 / 2


@dataclass(frozen=True)
class _Bounded(Distribution):
    centre: float
    half_width: float

    @property
    def support(self) -> tuple[float, float]:
        return self.centre - self.half_width, self.centre + self.half_width

    def sf(self, x: Floats) -> Floats:
        return self._within_reach((self.support[1] - x) / self.half_width)

    def cdf(self, x: Floats) -> Floats:
        return self._within_reach((x - self.support[0]) / self.half_width)

    def _within_reach(self, reach: Floats) -> Floats:
        """The share of parts within this many half-widths of an end."""
        raise NotImplementedError


@dataclass(frozen=True)
class Uniform(_Bounded):
    @property
    def moments(self) -> tuple[float, float]:
        return self.centre, self.half_width / math.sqrt(3)

    @property
    def landmarks(self) -> Floats:
        return np.array(self.support)

    def log_pdf(self, x: Floats) -> Floats:
        return np.where(np.abs(x - self.centre) <= self.half_width, -math.log(2 * self.half_width), -np.inf)

    def _within_reach(self, reach: Floats) -> Floats:
        return np.clip(reach / 2, 0, 1)

    def from_normal(self, scores: Floats) -> Floats:
        from scipy.special import erf

        return self.centre + self.half_width * erf(scores / math.sqrt(2))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(*self.support, count)

    def batches_at(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        return self.centre + self.half_width * (2 * second - 1), np.zeros_like(first)

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        return (tilt + 1j * frequencies) * self.centre + self.flat_slices.log_mgf(tilt, frequencies)[0]

    @property
    def flat_slices(self) -> FlatSlices:
        return FlatSlices(np.ones(1), np.zeros(1), np.array([self.half_width]), np.ones(1, dtype=int))

    def truncated(self, low: float, high: float) -> Distribution:
        low, high = max(low, self.support[0]), min(high, self.support[1])
        return self if (low, high) == self.support else Uniform((low + high) / 2, (high - low) / 2)


@dataclass(frozen=True)
class Triangular(_Bounded):
    @property
    def moments(self) -> tuple[float, float]:
        return self.centre, self.half_width / math.sqrt(6)

    def log_pdf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self.half_width - np.abs(x - self.centre), 0) / self.half_width**2)

    def _within_reach(self, reach: Floats) -> Floats:
        reach = np.clip(reach, 0, 2)
        return np.where(reach <= 1, reach**2 / 2, 1 - (2 - reach) ** 2 / 2)

    def from_normal(self, scores: Floats) -> Floats:
        from scipy.special import ndtr

        return self.centre + self.half_width * np.sign(scores) * (1 - np.sqrt(2 * ndtr(-np.abs(scores))))

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        half = Uniform(self.centre / 2, self.half_width / 2).log_mgf(tilt, frequencies)
        return half + half


@dataclass(frozen=True)
class FlatTopped(Distribution):
    """Uniform within ±reach, plus a normal scatter of sigma `edge`: a tool that wears and is reset."""

    centre: float
    reach: float
    edge: float

    @property
    def moments(self) -> tuple[float, float]:
        return self.centre, math.sqrt(self.reach**2 / 3 + self.edge**2)

    @property
    def landmarks(self) -> Floats:
        side = self.reach + self.edge * LANDMARK_SCORES
        return self.centre + np.unique([0.0, *side[side > 0], *-side[side > 0]])

    @property
    def flat_slices(self) -> FlatSlices:
        return FlatSlices(np.ones(1), np.array([self.edge]), np.array([self.reach]), np.ones(1, dtype=int))

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        return (tilt + 1j * frequencies) * self.centre + self.flat_slices.log_mgf(tilt, frequencies)[0]

    def log_pdf(self, x: Floats) -> Floats:
        low, high = ((x - self.centre + end) / self.edge for end in (-self.reach, self.reach))
        with np.errstate(divide="ignore"):
            return np.log(normal.mass_between(low, high) / (2 * self.reach))

    def cdf(self, x: Floats) -> Floats:
        return flat_topped_cdf(x - self.centre, self.reach, self.edge)

    def sf(self, x: Floats) -> Floats:
        return flat_topped_cdf(self.centre - x, self.reach, self.edge)


def flat_topped_cdf(x: Floats, reach: Floats | float, edge: Floats | float) -> Floats:
    """Of a uniform within ±reach plus a normal; accurate far into the lower tail."""
    near = -np.minimum(np.abs(x), reach + 40 * edge)
    area = normal.cdf_integral((near + reach) / edge) - normal.cdf_integral((near - reach) / edge)
    lower = np.maximum(area, 0) * edge / (2 * reach)
    return np.where(x < 0, lower, 1 - lower)


@dataclass(frozen=True)
class Peaked(Distribution):
    """A density of exp(-|x|^power): Laplace's at 1, and the normal at 2."""

    centre: float
    spread: float
    power: float

    @property
    def moments(self) -> tuple[float, float]:
        return self.centre, self.spread

    @property
    def heavy_upper_tail(self) -> bool:
        return True

    @property
    def heavy_lower_tail(self) -> bool:
        return True

    @property
    def _scale(self) -> float:
        return self.spread * math.exp((math.lgamma(1 / self.power) - math.lgamma(3 / self.power)) / 2)

    @property
    def landmarks(self) -> Floats:
        from scipy.special import gammainccinv

        reduced = gammainccinv(1 / self.power, 2 * normal.tails(np.abs(LANDMARK_SCORES))) ** (1 / self.power)
        return self.centre + self._scale * np.sign(LANDMARK_SCORES) * reduced

    def log_pdf(self, x: Floats) -> Floats:
        height = -math.log(2 * self._scale) - math.lgamma(1 + 1 / self.power)
        return height - np.abs((x - self.centre) / self._scale) ** self.power

    def cdf(self, x: Floats) -> Floats:
        return self.sf(2 * self.centre - x)

    def sf(self, x: Floats) -> Floats:
        from scipy.special import gammaincc

        outer = gammaincc(1 / self.power, np.abs((x - self.centre) / self._scale) ** self.power) / 2
        return np.where(x > self.centre, outer, 1 - outer)
