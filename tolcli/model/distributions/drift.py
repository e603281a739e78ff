"""A drifting part: X = shift + sigma Z, with (shift, sigma) drawn from a density over a domain.

Averaging over batches (Gayton et al. 2011, equation 9) is the same as taking this one distribution
for the part. It is a quadrature over sigma of slices, each a normal spread over a range of shifts.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Complexes, Floats, composite_rule, log_sum
from tolcli.model import normal
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.flat_slices import FlatSlices
from tolcli.model.distributions.panels import tail_panels
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Domain

_ORDER = 16
_THIRDS = 3.0 ** -np.arange(1, 8)
_NORMAL_MARKS = np.array([-11.0, -7.0, -4.0, -2.0, 0.0, 2.0, 4.0, 7.0, 11.0])


class _Slices(NamedTuple):
    """Columns, one row for each slice."""

    weights: Floats  # of the unnormalised density of shifts
    sigmas: Floats
    reaches: Floats  # the largest shift


@dataclass(frozen=True)
class Drift(Distribution):
    """The density is flat over the domain, except where a normal is given for the shift or the sigma."""

    domain: Domain
    shift_normal: Normal | None = None
    sigma_normal: Normal | None = None
    halvings: int = 0
    shrink: float = 1.0  # of each sigma, for the mean of several parts from one batch

    @cached_property
    def _edges(self) -> Floats:
        """Panels for the quadrature, in the domain's `path` from its smallest sigma to its largest."""
        domain = self.domain
        # The far tails depend on the smallest sigmas, so the panels shrink toward 0.
        marks = [domain.largest_sigma * _THIRDS]
        if self.sigma_normal:
            marks.append(self.sigma_normal.from_normal(_NORMAL_MARKS))
        if self.shift_normal:
            marks.append(domain.sigma_allowing(np.abs(self.shift_normal.from_normal(_NORMAL_MARKS))))
        edges = np.array(sorted({0.0, 1.0, *domain.path_at(np.concatenate(marks)).tolist()}))
        return _subdivided(edges, 2**self.halvings) if self.halvings else edges

    def _sigma_weight(self, sigmas: Floats) -> Floats | float:
        return np.exp(self.sigma_normal.log_pdf(sigmas)) if self.sigma_normal else 1.0

    def _shift_mass(self, reaches: Floats) -> Floats:
        return normal.mass_between(*self._standard_range(reaches)) if self.shift_normal else 2 * reaches

    def _standard_range(self, reaches: Floats) -> tuple[Floats, Floats]:
        assert self.shift_normal
        centre, spread = self.shift_normal.moments
        return (-reaches - centre) / spread, (reaches - centre) / spread

    @cached_property
    def _raw_slices(self) -> _Slices:
        if self.domain.is_segment:
            weights, sigmas = np.ones(1), np.array([self.domain.largest_sigma])
        else:
            path, weights = composite_rule(self._edges, _ORDER)
            sigmas, speeds = self.domain.along(path)
            weights = weights * speeds * self._sigma_weight(sigmas)
        return _Slices(weights, self.shrink * sigmas, self.domain.largest_shift(sigmas))

    @cached_property
    def share_in_domain(self) -> float:
        """The integral of the density before it is scaled to 1."""
        weights, _, reaches = self._raw_slices
        return float(weights @ self._shift_mass(reaches))

    @cached_property
    def _slices(self) -> _Slices:
        weights, sigmas, reaches = self._raw_slices
        kept = weights * self._shift_mass(reaches) > 1e-60 * self.share_in_domain
        return _Slices(weights[kept, None] / self.share_in_domain, sigmas[kept, None], reaches[kept, None])

    @cached_property
    def moments(self) -> tuple[float, float]:
        if flat := self.flat_slices:
            return 0.0, math.sqrt(flat.shares @ (flat.reaches**2 / 3 + flat.sigmas**2))
        assert self.shift_normal
        weights, sigmas, reaches = self._slices
        centre, spread = self.shift_normal.moments
        low, high = (np.clip(end, -40, 40) for end in self._standard_range(reaches))
        fractions, rule = composite_rule(np.linspace(0, 1, 17), _ORDER)
        scores = low + (high - low) * fractions
        mass = weights * (high - low) * rule * np.exp(normal.log_density(scores))
        shifts = centre + spread * scores
        mean = float((mass * shifts).sum())
        return mean, math.sqrt((mass * ((shifts - mean) ** 2 + sigmas**2)).sum())

    @property
    def mean(self) -> float:
        return self.moments[0] if self.shift_normal else 0.0

    @cached_property
    def landmarks(self) -> Floats:
        widest = float(self._slices.reaches.max())
        largest = self.shrink * self.domain.largest_sigma
        steps = np.array([-4.0, -1.0, 0.0, 1.0, 4.0]) * self.shrink * self.domain.smallest_sigma
        outer = widest + largest * np.array([2.0, 5.0, 9.0, 14.0])
        marks = np.concatenate([[0.0], widest + steps, outer])
        marks = np.concatenate([marks, -marks, self.mean + self.sigma * _NORMAL_MARKS])
        return np.unique(np.clip(marks, -outer[-1], outer[-1]))

    def refined(self) -> Distribution:
        return self if self.domain.is_segment else replace(self, halvings=self.halvings + 1)

    @cached_property
    def flat_slices(self) -> FlatSlices | None:
        if self.shift_normal:
            return None
        weights, sigmas, reaches = self._raw_slices
        masses = weights * reaches
        shares = masses / masses.sum()
        kept = shares > 1e-60
        return FlatSlices(shares[kept], sigmas[kept], reaches[kept], np.array([np.count_nonzero(kept)]))

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        if self.flat_slices:
            return self.flat_slices.log_mgf(tilt, frequencies)[0]
        assert self.shift_normal
        weights, sigmas, reaches = self._slices
        z = tilt + 1j * frequencies
        shifts = _log_truncated_mgf(*self._standard_range(reaches), z * self.shift_normal.spread)
        return z * self.shift_normal.centre + log_sum(np.log(weights) + (sigmas * z) ** 2 / 2 + shifts)

    def log_pdf(self, x: Floats) -> Floats:
        weights, sigmas, reaches = self._slices
        flat = x.ravel()
        height: Floats | float = 1.0
        if self.shift_normal:
            # Given X, the shift is normal again; what counts is the share of it inside the domain.
            centre, spread = self.shift_normal.moments
            total = np.hypot(sigmas, spread)
            height = np.exp(normal.log_density((flat - centre) / total)) / total
            flat = centre + (flat - centre) * (spread / total) ** 2
            sigmas = sigmas * spread / total
        density = (
            weights * height * normal.mass_between((-reaches - flat) / sigmas, (reaches - flat) / sigmas)
        )
        with np.errstate(divide="ignore"):
            return np.log(density.sum(axis=0)).reshape(x.shape)

    def cdf(self, x: Floats) -> Floats:
        return tail_panels(self).share_below(x)

    def sf(self, x: Floats) -> Floats:
        return tail_panels(self).mirrored.share_below(-x)

    @cached_property
    def _sigma_table(self) -> tuple[Floats, Floats]:
        path = _subdivided(self._edges, 1024)
        sigmas, speeds = self.domain.along(path)
        density = speeds * self._sigma_weight(sigmas) * self._shift_mass(self.domain.largest_shift(sigmas))
        shares = np.concatenate([[0.0], np.cumsum(np.diff(path) * (density[1:] + density[:-1]))])
        return shares / shares[-1], sigmas

    def batches_at(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        if self.domain.is_segment:
            sigmas = np.full_like(first, self.domain.largest_sigma)
        else:
            sigmas = np.interp(first, *self._sigma_table)
        reaches = self.domain.largest_shift(sigmas)
        sigmas = self.shrink * sigmas
        if not self.shift_normal:
            return reaches * (2 * second - 1), sigmas
        from scipy.special import ndtr, ndtri

        side = -1.0 if self.shift_normal.centre < 0 else 1.0  # work in the lower tail, where ndtr is accurate
        low, high = (ndtr(side * end) for end in self._standard_range(reaches))
        shifts = self.shift_normal.from_normal(side * ndtri(low + second * (high - low)))
        return np.clip(shifts, -reaches, reaches), sigmas

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        if self.shift_normal or self.sigma_normal:
            shifts, sigmas = self.batches_at(rng.random(count), rng.random(count))
        else:
            shifts, sigmas = self._even_batches(rng, count)
        return shifts + sigmas * rng.standard_normal(count)

    def _even_batches(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Batches spread evenly over the domain, by rejection from a box round it, which needs no table."""
        domain = self.domain
        widest, smallest = domain.corner
        tries = int(2.1 * count) + 64  # the domain fills at least half of the box
        while True:
            across, up = rng.random((2, tries))
            shifts, sigmas = widest * (2 * across - 1), smallest + (domain.largest_sigma - smallest) * up
            inside = np.flatnonzero(np.abs(shifts) <= domain.largest_shift(sigmas))[:count]
            if len(inside) == count:
                return shifts[inside], self.shrink * sigmas[inside]
            tries += tries // 8


def _subdivided(edges: Floats, pieces: int) -> Floats:
    return np.interp(np.arange((len(edges) - 1) * pieces + 1) / pieces, np.arange(len(edges)), edges)


def _log_truncated_mgf(low: Floats, high: Floats, z: Complexes) -> Complexes:
    """log of the integral of the standard normal density times exp(z y) from low to high."""
    from scipy.special import erfcx

    holds_peak = (low < z.real) & (z.real <= high)
    terms = [np.where(holds_peak, z * z / 2, -np.inf)]
    for end, sign in ((low, 1.0), (high, -1.0)):
        side = np.where(end >= z.real, 1.0, -1.0)  # erfcx is bounded on the right half-plane
        terms.append(
            z * end - end * end / 2 + np.log(sign * side * erfcx(side * (end - z) / math.sqrt(2)) / 2)
        )
    return log_sum(np.array(terms))
