"""Skewed parts: lognormal, gamma, Gumbel, the Weibull family, beta and Johnson's."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tolcli.arrays import Floats
from tolcli.model import normal
from tolcli.model.distributions.base import LANDMARK_SCORES, Distribution


@dataclass(frozen=True)
class _RightTailed(Distribution):
    centre: float
    spread: float

    @property
    def moments(self) -> tuple[float, float]:
        return self.centre, self.spread

    @property
    def heavy_upper_tail(self) -> bool:
        return True


@dataclass(frozen=True)
class _Positive(_RightTailed):
    """Starts `reach` below its mean. Ratios to the mean go through log1p, for sizes far from the start."""

    reach: float

    @property
    def support(self) -> tuple[float, float]:
        return self.centre - self.reach, math.inf

    def _log_ratio(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum((x - self.centre) / self.reach, -1.0))

    def _from_log_ratio(self, log_ratio: Floats) -> Floats:
        return self.centre + self.reach * np.expm1(np.minimum(log_ratio, 300.0))


@dataclass(frozen=True)
class Lognormal(_Positive):
    @property
    def _shape(self) -> float:
        return math.sqrt(math.log1p((self.spread / self.reach) ** 2))

    def _score(self, x: Floats) -> Floats:
        return self._log_ratio(x) / self._shape + self._shape / 2

    def log_pdf(self, x: Floats) -> Floats:
        log_ratio = np.maximum(self._log_ratio(x), -700.0)
        return normal.log_density(self._score(x)) - log_ratio - math.log(self._shape * self.reach)

    def cdf(self, x: Floats) -> Floats:
        return normal.tails(-self._score(x))

    def sf(self, x: Floats) -> Floats:
        return normal.tails(self._score(x))

    def from_normal(self, scores: Floats) -> Floats:
        return self._from_log_ratio(self._shape * (scores - self._shape / 2))


@dataclass(frozen=True)
class Gamma(_Positive):
    @property
    def _shape(self) -> float:
        return (self.reach / self.spread) ** 2

    def log_pdf(self, x: Floats) -> Floats:
        shape, log_ratio = self._shape, np.maximum(self._log_ratio(x), -700.0)
        height = shape * math.log(shape) - shape - math.lgamma(shape) - math.log(self.reach)
        inside = height + (shape - 1) * log_ratio - shape * np.expm1(log_ratio)
        return np.where(x > self.support[0], inside, -np.inf)

    def cdf(self, x: Floats) -> Floats:
        from scipy.special import gammainc

        return gammainc(self._shape, self._shape * np.exp(self._log_ratio(x)))

    def sf(self, x: Floats) -> Floats:
        from scipy.special import gammaincc

        return gammaincc(self._shape, self._shape * np.exp(self._log_ratio(x)))

    @cached_property
    def landmarks(self) -> Floats:
        from scipy.special import gammainccinv, gammaincinv

        tails = normal.tails(np.abs(LANDMARK_SCORES))
        reduced = np.where(
            LANDMARK_SCORES < 0, gammaincinv(self._shape, tails), gammainccinv(self._shape, tails)
        )
        return np.unique(self.centre + self.reach * (reduced / self._shape - 1))


@dataclass(frozen=True)
class Weibull(_Positive):
    """Shape 1 is the exponential distribution, and shape 2 is Rayleigh's."""

    shape: float

    @classmethod
    def with_shape(cls, centre: float, spread: float, shape: float) -> Weibull:
        return cls(centre, spread, spread / weibull_variation(shape), shape)

    @classmethod
    def with_reach(cls, centre: float, spread: float, reach: float) -> Weibull:
        low, high = math.log(0.02), math.log(1e15)
        for _ in range(60):
            middle = (low + high) / 2
            if weibull_variation(math.exp(middle)) > spread / reach:
                low = middle
            else:
                high = middle
        return cls(centre, spread, reach, math.exp(low))

    def _log_hazard(self, x: Floats) -> Floats:
        return np.minimum(self.shape * (self._log_ratio(x) + math.lgamma(1 + 1 / self.shape)), 600.0)

    def log_pdf(self, x: Floats) -> Floats:
        log_hazard, log_ratio = self._log_hazard(x), np.maximum(self._log_ratio(x), -700.0)
        return math.log(self.shape / self.reach) + log_hazard - log_ratio - np.exp(log_hazard)

    def cdf(self, x: Floats) -> Floats:
        return -np.expm1(-np.exp(self._log_hazard(x)))

    def sf(self, x: Floats) -> Floats:
        return np.exp(-np.exp(self._log_hazard(x)))

    def from_normal(self, scores: Floats) -> Floats:
        return self._from_log_ratio(_log_hazard_at(scores) / self.shape - math.lgamma(1 + 1 / self.shape))


def weibull_variation(shape: float) -> float:
    """Standard deviation over mean."""
    x = 1 / shape
    if x < 1e-3:
        # The two lgamma values cancel here; this is the series of their difference.
        zeta2, zeta3, zeta4 = math.pi**2 / 6, 1.2020569031595942, math.pi**4 / 90
        return math.sqrt(math.expm1(x * x * (zeta2 - 2 * zeta3 * x + 3.5 * zeta4 * x * x)))
    return math.sqrt(math.expm1(math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x)))


def _log_hazard_at(scores: Floats) -> Floats:
    """log(-log P(Z > score))."""
    from scipy.special import log_ndtr

    return np.log(-log_ndtr(-np.maximum(scores, -37.0)))


@dataclass(frozen=True)
class Gumbel(_RightTailed):
    """The law of largest values."""

    @property
    def _scale(self) -> float:
        return self.spread * math.sqrt(6) / math.pi

    def _reduced(self, x: Floats) -> Floats:
        return np.maximum((x - self.centre) / self._scale + np.euler_gamma, -600.0)

    def log_pdf(self, x: Floats) -> Floats:
        reduced = self._reduced(x)
        return -reduced - np.exp(-reduced) - math.log(self._scale)

    def cdf(self, x: Floats) -> Floats:
        return np.exp(-np.exp(-self._reduced(x)))

    def sf(self, x: Floats) -> Floats:
        return -np.expm1(-np.exp(-self._reduced(x)))

    def from_normal(self, scores: Floats) -> Floats:
        return self.centre - self._scale * (_log_hazard_at(-scores) + np.euler_gamma)


@dataclass(frozen=True)
class Johnson(_RightTailed):
    """Johnson's unbounded family, sinh(tail Z + lean): heavy on both sides, and normal as `tail` nears 0."""

    tail: float
    lean: float

    @property
    def heavy_lower_tail(self) -> bool:
        return True

    def _reduced(self, x: Floats) -> tuple[Floats, float]:
        """The value of the sinh, and its derivative."""
        mean, sigma = johnson_moments(self.tail, self.lean)
        return mean + (x - self.centre) * (sigma / self.spread), sigma / self.spread

    def _score(self, x: Floats) -> Floats:
        return (np.arcsinh(self._reduced(x)[0]) - self.lean) / self.tail

    def log_pdf(self, x: Floats) -> Floats:
        reduced, derivative = self._reduced(x)
        return normal.log_density(self._score(x)) + np.log(derivative / self.tail / np.hypot(1, reduced))

    def cdf(self, x: Floats) -> Floats:
        return normal.tails(-self._score(x))

    def sf(self, x: Floats) -> Floats:
        return normal.tails(self._score(x))

    def from_normal(self, scores: Floats) -> Floats:
        mean, sigma = johnson_moments(self.tail, self.lean)
        return self.centre + (np.sinh(self.tail * scores + self.lean) - mean) * (self.spread / sigma)


def johnson_moments(tail: Any, lean: Any) -> tuple[Any, Any]:
    """The mean and sigma of sinh(tail Z + lean)."""
    growth = np.expm1(tail * tail)
    return np.sqrt(growth + 1) * np.sinh(lean), np.sqrt(growth * ((growth + 1) * np.cosh(2 * lean) + 1) / 2)


@dataclass(frozen=True)
class Beta(Distribution):
    half_width: float
    alpha: float
    beta: float

    @property
    def moments(self) -> tuple[float, float]:
        total = self.alpha + self.beta
        sigma = 2 * math.sqrt(self.alpha * self.beta / (total + 1)) / total
        return self.half_width * (self.alpha - self.beta) / total, self.half_width * sigma

    @property
    def support(self) -> tuple[float, float]:
        return -self.half_width, self.half_width

    @property
    def unimodal(self) -> bool:
        return max(self.alpha, self.beta) >= 1

    @property
    def landmarks(self) -> Floats:
        inner = self.mean + self.sigma * LANDMARK_SCORES
        return np.union1d(self.support, inner[np.abs(inner) < self.half_width])

    def _from_start(self, x: Floats) -> Floats:
        return np.clip((x + self.half_width) / (2 * self.half_width), 0, 1)

    def log_pdf(self, x: Floats) -> Floats:
        from scipy.special import betaln, xlogy

        shape = xlogy(self.alpha - 1, self._from_start(x)) + xlogy(self.beta - 1, self._from_start(-x))
        inside = shape - betaln(self.alpha, self.beta) - math.log(2 * self.half_width)
        return np.where(np.abs(x) <= self.half_width, inside, -np.inf)

    def cdf(self, x: Floats) -> Floats:
        from scipy.special import betainc

        return betainc(self.alpha, self.beta, self._from_start(x))

    def sf(self, x: Floats) -> Floats:
        from scipy.special import betainc

        return betainc(self.beta, self.alpha, self._from_start(-x))

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        return self.half_width * (2 * rng.beta(self.alpha, self.beta, count) - 1)
