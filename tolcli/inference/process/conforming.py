"""Batches that stay within the conformity area (Gayton et al. 2011), since the others are held back.

A batch's mean and standard deviation scatter even if every batch is the same. So the likelihood has that
scatter in it, and the area's edges too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats, composite_rule, log_sum
from tolcli.inference import posterior
from tolcli.inference.capability import Subgroups
from tolcli.inference.process import tables
from tolcli.model import normal
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Domain
from tolcli.model.process.batches import SpreadBatches
from tolcli.solvers.optimisers import Peak

FEWEST_BATCHES = 5
_MOST_BATCHES = 200
_NONCONFORMING = 4.0  # in log likelihood: how much better the fit must be without the area's edges
_NO_SPREAD = 0.05  # of sigma
_PER_PARAMETER = 1.0  # in log likelihood, after Akaike
_SMALLEST_SIGMAS = np.linspace(0.04, 0.96, 24)  # of the largest, for an even density


@dataclass(frozen=True)
class _Normals:
    """A density of batches: their shifts are normal, and so are their sigmas."""

    shift_mean: float
    shift_sd: float
    sigma_mean: float
    sigma_sd: float

    def sigma_range(self, area: Domain | None) -> tuple[float, float]:
        """Three standard deviations under the mean sigma is taken as the best that the process does."""
        high = min(self.sigma_mean + 6 * self.sigma_sd, area.largest_sigma if area else math.inf)
        return min(max(self.sigma_mean - 3 * self.sigma_sd, 0.2 * self.sigma_mean), 0.97 * high), high


@dataclass(frozen=True, eq=False)
class Conforming:
    density: SpreadBatches
    smallest_sigma: float
    table: Floats
    drawn: Callable[[int, np.random.Generator], Floats]
    holds_strays: bool = False  # the data include batches that would be held back


class Likelihood:
    """`area` is the conformity area down to sigma 0. The gauge's error is in each sigma that was read."""

    def __init__(self, groups: Subgroups, area: Domain, noise: float) -> None:
        kept = slice(None, None, math.ceil(len(groups.counts) / _MOST_BATCHES))
        self._counts, self._means = groups.counts[kept], groups.means[kept]
        self._squares = np.nan_to_num(groups.sigmas[kept]) ** 2 * (self._counts - 1)
        self._area, self._unit, self._noise = area, groups.pooled_sigma, noise
        # Large batches pin their sigma down, and the quadrature has to resolve that.
        panels = int(np.clip(math.sqrt(self._counts.max()) / 2, 2, 24))
        self._rule = composite_rule(np.linspace(0, 1, panels + 1), 8)
        variance = self._means.var(ddof=1) - self._unit**2 * (1 / self._counts).mean()
        shift_sd = math.sqrt(max(variance, 0.01 * self._unit**2))
        self._start = np.array(
            [[self._means.mean() / self._unit, math.log(shift_sd / self._unit), 0.0, s] for s in (-2, 0, 1)]
        )

    def _log(self, low: float, high: float, area: Domain | None, normals: _Normals | None) -> float:
        """The log likelihood, for sigmas from `low` to `high`. Without `normals` the density is even."""
        sigmas, weights = (low + (high - low) * self._rule[0])[:, None], self._rule[1][:, None]
        reach = area.largest_shift(sigmas) if area else np.full_like(sigmas, np.inf)
        read = np.hypot(sigmas, self._noise)
        noise = read / np.sqrt(self._counts)
        logs = -(self._counts - 1) * np.log(read / self._unit) - self._squares / (2 * read**2)
        centre, mass = self._means, 2 * reach
        if normals:
            weights = weights * (
                np.exp(normal.log_density((sigmas - normals.sigma_mean) / normals.sigma_sd)) + 1e-200
            )
            total = np.hypot(noise, normals.shift_sd)
            logs = logs + normal.log_density((centre - normals.shift_mean) / total) - np.log(total)
            # Given its observed mean, a batch's true shift is normal again.
            centre = normals.shift_mean + (centre - normals.shift_mean) * (normals.shift_sd / total) ** 2
            noise = noise * normals.shift_sd / total
            mass = normal.mass_between(
                *((end - normals.shift_mean) / normals.shift_sd for end in (-reach, reach))
            )
        share = float((weights * mass).sum())  # of the density that lies in the area
        if normals and share < 1e-4 * float(weights.sum()):
            return -math.inf
        inside = normal.mass_between((-reach - centre) / noise, (reach - centre) / noise)
        return float((log_sum(logs + np.log(weights) + np.log(inside + 1e-300)) - math.log(share)).sum())

    def _normals(self, row: Floats) -> _Normals:
        shift_sd, sigma, spread = np.exp(np.clip([row[1], row[2], 0.7 * row[3] - 2], -6, 6)).tolist()
        return _Normals(*(self._unit * each for each in (float(row[0]), shift_sd, sigma, sigma * spread)))

    def _density(self, area: Domain | None) -> posterior.LogDensity:
        def one(row: Floats) -> float:
            normals, widest = self._normals(row), self._area.reach(0.0)
            # Normals much wider than the area, or far outside it, all look alike within it.
            wide = (
                (normals.shift_sd / widest) ** 2
                + (normals.shift_mean / widest) ** 2
                + (2 * row[2]) ** 2
                + row[3] ** 2
            )
            hidden = math.log1p(self._unit**2 / self._counts.mean() / normals.shift_sd**2)
            return self._log(*normals.sigma_range(area), area, normals) - (wide + hidden) / 2

        return lambda rows: np.array([one(row) for row in rows])

    def _peak(self, area: Domain | None) -> Peak:
        return posterior.peak_of(self._density(area), self._start, np.array([0.2, 0.2, 0.1, 0.5]))

    def _table(self, low: float, high: float, normals: _Normals | None) -> Floats:
        sigmas, weights = composite_rule(np.array([low, high]), 6)
        reaches = self._area.largest_shift(sigmas)[:, None]
        ends = (-reaches, reaches)
        if normals:
            ends = tuple(np.clip(normals.shift_mean + side * 7 * normals.shift_sd, *ends) for side in (-1, 1))
        fractions, rule = composite_rule(np.array([0.0, 1.0]), 20)
        shifts, masses = (
            ends[0] + (ends[1] - ends[0]) * fractions,
            weights[:, None] * (ends[1] - ends[0]) * rule,
        )
        if normals:
            scores = np.hypot(
                (shifts - normals.shift_mean) / normals.shift_sd,
                (sigmas[:, None] - normals.sigma_mean) / normals.sigma_sd,
            )
            masses = masses * np.exp(normal.log_density(scores)) + 1e-300
        return tables.of_normal_mixture(
            (masses / masses.sum()).ravel(), shifts.ravel(), np.repeat(sigmas, 20)
        )

    def even(self) -> tuple[Conforming, float]:
        """The even density, and the log of its odds against batches with no edge."""
        high = self._area.largest_sigma
        logs = np.array([self._log(share * high, high, self._area, None) for share in _SMALLEST_SIGMAS])
        best = float(_SMALLEST_SIGMAS[logs.argmax()]) * high

        def drawn(count: int, rng: np.random.Generator) -> Floats:
            picks = posterior.apportioned(np.exp(logs - logs.max()), count, rng)
            made = {
                pick: self._table(_SMALLEST_SIGMAS[pick] * high, high, None) for pick in set(picks.tolist())
            }
            return np.array([made[pick] for pick in picks.tolist()])

        starts = [self._normals(row) for row in self._start]
        free = max(self._log(*each.sigma_range(None), None, each) for each in starts)
        odds = float(logs.max()) - free + 3 * _PER_PARAMETER
        return Conforming(SpreadBatches(), best, self._table(best, high, None), drawn), odds

    def fitted(self, rng: np.random.Generator) -> Conforming | None:
        """None if next to no batch of this process conforms."""
        area, free, cut = self._area, self._peak(None), self._peak(self._area)
        holds_strays = free.value > cut.value + _NONCONFORMING
        density, peak = (self._density(None), free) if holds_strays else (self._density(area), cut)
        normals = self._normals(peak.point)
        low, high = normals.sigma_range(area)
        if (
            abs(normals.shift_mean) > area.reach(low) + 2 * normals.shift_sd
            or normals.sigma_mean > high + 2 * normals.sigma_sd
        ):
            return None
        found = posterior.sampled(density, peak, rng)
        even, _ = self.even()
        log_of_even = self._log(even.smallest_sigma, area.largest_sigma, area, None)
        lead = log_of_even - self._log(low, high, area, normals)
        # The chance that the even density, which has three parameters fewer, is the true one.
        share = 0.0 if holds_strays else 1 / (1 + math.exp(min(-lead - 3 * _PER_PARAMETER, 50)))

        def drawn(count: int, rng: np.random.Generator) -> Floats:
            flat = round(count * min(share, 0.6))
            rows = [self._normals(row) for row in found.drawn(count - flat, rng)]
            made = [self._table(*each.sigma_range(area), each) for each in rows]
            return rng.permutation(np.array([*made, *(even.drawn(flat, rng) if flat else ())]))

        if share > 0.5:
            return Conforming(even.density, even.smallest_sigma, even.table, drawn)
        shift = Normal(normals.shift_mean, max(normals.shift_sd, _NO_SPREAD * normals.sigma_mean))
        spread = SpreadBatches(None, shift, Normal(normals.sigma_mean, normals.sigma_sd))
        return Conforming(spread, low, self._table(low, high, normals), drawn, holds_strays)
