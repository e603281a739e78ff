"""Batches whose shifts and sigmas are random, and bound to no domain: X = shift + sigma E."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tolcli.arrays import Complexes, Floats, gauss_rule
from tolcli.model import normal
from tolcli.model.distributions.base import Distribution, NormalComponents
from tolcli.model.distributions.mixture import mix
from tolcli.model.distributions.scaled import with_moments
from tolcli.model.distributions.symmetric import Normal

# The trapezoid rule over the score of log(sigma). It reaches further up, where the far tails come from.
_SIGMA_SCORES = np.arange(-30, 41) / 5
_ORDER = 16
_CHUNK = 256  # sizes at a time, each with its own panels
_REACH = 8.2  # the last score that a uniform number can tell from 1


@dataclass(frozen=True)
class Lots(Distribution):
    shift: Distribution
    shape: Distribution  # within a batch, with mean 0 and sigma 1
    mean_sigma: float
    sigma_sd: float = 0.0  # the sigmas are lognormal
    shift_per_sigma: float = 0.0  # as for a runout, whose mean and sigma grow together

    @property
    def is_normal(self) -> bool:
        return isinstance(self.shift, Normal) and isinstance(self.shape, Normal) and not self.sigma_sd

    def _sigmas(self, scores: Floats) -> Floats:
        spread = math.sqrt(math.log1p((self.sigma_sd / self.mean_sigma) ** 2))
        return self.mean_sigma * np.exp(spread * (scores - spread / 2))

    def _shift_from_sigma(self, sigmas: Any) -> Any:
        return self.shift_per_sigma * (sigmas - self.mean_sigma)

    @cached_property
    def scatter(self) -> Distribution:
        """All but the batch's own shift, over all batches."""
        return self._scatter_about(0.0)

    def _scatter_about(self, mean: float) -> Distribution:
        if not self.sigma_sd:
            return with_moments(self.shape, mean, self.mean_sigma)
        weights = np.exp(normal.log_density(_SIGMA_SCORES))
        sigmas = self._sigmas(_SIGMA_SCORES)
        return mix(
            [
                (w, with_moments(self.shape, mean + self._shift_from_sigma(s), s))
                for w, s in zip(weights.tolist(), sigmas.tolist(), strict=True)
            ]
        )

    @cached_property
    def _closed_form(self) -> Distribution | None:
        if self.shift.sigma == 0:
            return self._scatter_about(self.mean)
        shift, scatter = self.shift.normal_components, self.scatter.normal_components
        if shift is None or scatter is None:
            return None
        return mix(
            [
                (shift_weight * weight, Normal(shift_mean + mean, math.hypot(shift_sigma, sigma)))
                for shift_weight, shift_mean, shift_sigma in np.transpose(shift).tolist()
                for weight, mean, sigma in np.transpose(scatter).tolist()
            ]
        )

    @property
    def addends(self) -> tuple[Distribution, ...]:
        return self.shift, self.scatter

    @property
    def moments(self) -> tuple[float, float]:
        return self.shift.mean, math.hypot(
            self.shift.sigma,
            self.mean_sigma,
            self.sigma_sd,
            self._shift_from_sigma(self.mean_sigma + self.sigma_sd),
        )

    @property
    def support(self) -> tuple[float, float]:
        low, high = np.add(self.shift.support, self.scatter.support).tolist()
        return low, high

    @property
    def heavy_upper_tail(self) -> bool:
        return self.shift.heavy_upper_tail or self.shape.heavy_upper_tail

    @property
    def heavy_lower_tail(self) -> bool:
        return self.shift.heavy_lower_tail or self.shape.heavy_lower_tail

    @property
    def unimodal(self) -> bool:
        return self.shift.unimodal and self.shape.unimodal

    @property
    def grain(self) -> float:
        return math.hypot(self.shift.grain, self.scatter.grain)

    @property
    def normal_components(self) -> NormalComponents | None:
        return self._closed_form.normal_components if self._closed_form else None

    @cached_property
    def _marks(self) -> tuple[Floats, Floats]:
        """The landmarks of the shift and of the scatter. Two sigmas serve: all would give a thousand."""
        if not self.sigma_sd:
            return self.shift.landmarks, self.scatter.landmarks
        sigmas = self._sigmas(np.array([[-2.0], [4.0]]))
        return self.shift.landmarks, np.unique(self._shift_from_sigma(sigmas) + sigmas * self.shape.landmarks)

    @cached_property
    def landmarks(self) -> Floats:
        shifts, scatters = self._marks
        ends = [shifts[0] + scatters[0], shifts[-1] + scatters[-1]]
        return np.unique([*shifts, *(self.mean + scatters), *ends])

    def _over_shifts(self, function: Callable[[Floats], Floats], x: Floats) -> Floats:
        """The mean, over the shifts, of a function of the scatter, on panels that follow both."""
        shifts, scatters = self._marks
        nodes, weights = gauss_rule(_ORDER)
        flat = np.ravel(x)
        found = np.empty(len(flat))
        for start in range(0, len(flat), _CHUNK):
            here = flat[start : start + _CHUNK, None]
            marks = np.hstack([np.broadcast_to(shifts, (len(here), len(shifts))), here - scatters])
            edges = np.sort(np.clip(marks, shifts[0], shifts[-1]), axis=1)
            halves = np.diff(edges)[..., None] / 2
            points = edges[:, :-1, None] + halves * (nodes + 1)
            values = function(here[..., None] - points)
            masses = _density(self.shift, points) * halves * weights
            # Divided by the rule's own total, which mends most of its error where a density is infinite.
            found[start : start + _CHUNK] = (values * masses).sum(axis=(1, 2)) / masses.sum(axis=(1, 2))
        return found.reshape(np.shape(x))

    def log_pdf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            if self._closed_form:
                return self._closed_form.log_pdf(x)
            return np.log(self._over_shifts(lambda at: _density(self.scatter, at), x))

    def cdf(self, x: Floats) -> Floats:
        return self._closed_form.cdf(x) if self._closed_form else self._over_shifts(self.scatter.cdf, x)

    def sf(self, x: Floats) -> Floats:
        return self._closed_form.sf(x) if self._closed_form else self._over_shifts(self.scatter.sf, x)

    def from_normal(self, scores: Floats) -> Floats:
        return self._closed_form.from_normal(scores) if self._closed_form else super().from_normal(scores)

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        return self.shift.log_mgf(tilt, frequencies) + self.scatter.log_mgf(tilt, frequencies)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        sigmas = self._sigmas(rng.standard_normal(count))
        return (
            self.shift.sample(rng, count)
            + self._shift_from_sigma(sigmas)
            + sigmas * self.shape.sample(rng, count)
        )

    def batches_at(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtri

        sigma_scores, shift_scores = (np.clip(ndtri(each), -_REACH, _REACH) for each in (first, second))
        sigmas = self._sigmas(sigma_scores)
        return self.shift.from_normal(shift_scores) + self._shift_from_sigma(sigmas), sigmas

    def within_batch(self, scores: Floats) -> Floats:
        return self.shape.from_normal(scores)


def _density(distribution: Distribution, x: Floats) -> Floats:
    """Kept finite where it has a pole."""
    return np.exp(np.minimum(distribution.log_pdf(x), 300))
