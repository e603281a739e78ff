"""Batches as a random effect with no edge: X = shift + sigma E."""

import math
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

    def _with_sigma(self, sigmas: Any) -> Any:
        return self.shift_per_sigma * (sigmas - self.mean_sigma)

    @cached_property
    def scatter(self) -> Distribution:
        """All but the batch's own shift, over all batches."""
        return self._scatter_about(0.0)

    def _scatter_about(self, mean: float) -> Distribution:
        if not self.sigma_sd:
            return with_moments(self.shape, mean, self.mean_sigma)
        weights, sigmas = np.exp(normal.log_density(_SIGMA_SCORES)), self._sigmas(_SIGMA_SCORES)
        return mix(
            [
                (w, with_moments(self.shape, mean + self._with_sigma(s), s))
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
        pairs = [(a, b) for a in np.transpose(shift).tolist() for b in np.transpose(scatter).tolist()]
        return mix([(a[0] * b[0], Normal(a[1] + b[1], math.hypot(a[2], b[2]))) for a, b in pairs])

    @property
    def addends(self) -> tuple[Distribution, ...]:
        return self.shift, self.scatter

    @property
    def moments(self) -> tuple[float, float]:
        return self.shift.mean, math.hypot(
            self.shift.sigma,
            self.mean_sigma,
            self.sigma_sd,
            self._with_sigma(self.mean_sigma + self.sigma_sd),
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
        """Of the shift and of the scatter. Those of every sigma would be a thousand."""
        if not self.sigma_sd:
            return self.shift.landmarks, self.scatter.landmarks
        sigmas = self._sigmas(np.array([[-2.0], [4.0]]))
        return self.shift.landmarks, np.unique(self._with_sigma(sigmas) + sigmas * self.shape.landmarks)

    @cached_property
    def landmarks(self) -> Floats:
        shifts, scatters = self._marks
        ends = [shifts[0] + scatters[0], shifts[-1] + scatters[-1]]
        return np.unique([*shifts, *(self.mean + scatters), *ends])

    def _over_shifts(self, function: str, x: Floats) -> Floats:
        """The mean, over the shifts, of a function of the scatter, on panels that follow both."""
        (shifts, scatters), (nodes, weights), flat = self._marks, gauss_rule(_ORDER), np.ravel(x)
        found = np.empty(len(flat))
        for start in range(0, len(flat), _CHUNK):
            here = flat[start : start + _CHUNK, None]
            marks = np.hstack([np.broadcast_to(shifts, (len(here), len(shifts))), here - scatters])
            edges = np.sort(np.clip(marks, shifts[0], shifts[-1]), axis=1)
            halves = np.diff(edges)[..., None] / 2
            points = edges[:, :-1, None] + halves * (nodes + 1)
            values = getattr(self.scatter, function)(here[..., None] - points)
            values = np.exp(np.minimum(values, 300)) if function == "log_pdf" else values
            masses = np.exp(np.minimum(self.shift.log_pdf(points), 300)) * halves * weights
            # Divided by the rule's own total, which mends most of its error where a density is infinite.
            found[start : start + _CHUNK] = (values * masses).sum(axis=(1, 2)) / masses.sum(axis=(1, 2))
        return found.reshape(np.shape(x))

    def log_pdf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return (
                self._closed_form.log_pdf(x) if self._closed_form else np.log(self._over_shifts("log_pdf", x))
            )

    def cdf(self, x: Floats) -> Floats:
        return self._closed_form.cdf(x) if self._closed_form else self._over_shifts("cdf", x)

    def sf(self, x: Floats) -> Floats:
        return self._closed_form.sf(x) if self._closed_form else self._over_shifts("sf", x)

    def from_normal(self, scores: Floats) -> Floats:
        return self._closed_form.from_normal(scores) if self._closed_form else super().from_normal(scores)

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        return self.shift.log_mgf(tilt, frequencies) + self.scatter.log_mgf(tilt, frequencies)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        sigmas = self._sigmas(rng.standard_normal(count))
        return (
            self.shift.sample(rng, count) + self._with_sigma(sigmas) + sigmas * self.shape.sample(rng, count)
        )

    def batches_at(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtri

        sigma_scores, shift_scores = (np.clip(ndtri(each), -_REACH, _REACH) for each in (first, second))
        sigmas = self._sigmas(sigma_scores)
        return self.shift.from_normal(shift_scores) + self._with_sigma(sigmas), sigmas

    def within_batch(self, scores: Floats) -> Floats:
        return self.shape.from_normal(scores)
