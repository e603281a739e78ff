"""Batches that stay within the conformity area (Gayton et al. 2011), for a supplier who holds the others
back.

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
class _Components:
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
        kept = slice(None, None, -(-len(groups.counts) // _MOST_BATCHES))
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

    def _log(self, low: float, high: float, area: Domain | None, components: _Components | None) -> float:
        sigmas, weights = (low + (high - low) * self._rule[0])[:, None], self._rule[1][:, None]
        reach = area.largest_shift(sigmas) if area else np.full_like(sigmas, np.inf)
        read = np.hypot(sigmas, self._noise)
        noise = read / np.sqrt(self._counts)
        logs = -(self._counts - 1) * np.log(read / self._unit) - self._squares / (2 * read**2)
        centre, mass = self._means, 2 * reach
        if components:
            weights = weights * (
                np.exp(normal.log_density((sigmas - components.sigma_mean) / components.sigma_sd)) + 1e-200
            )
            total = np.hypot(noise, components.shift_sd)
            logs = logs + normal.log_density((centre - components.shift_mean) / total) - np.log(total)
            # Given its observed mean, a batch's true shift is normal again.
            centre = (
                components.shift_mean + (centre - components.shift_mean) * (components.shift_sd / total) ** 2
            )
            noise = noise * components.shift_sd / total
            mass = normal.mass_between(
                *((end - components.shift_mean) / components.shift_sd for end in (-reach, reach))
            )
        if (share := float((weights * mass).sum())) < 1e-4 * float(weights.sum()) and components:
            return -math.inf
        inside = normal.mass_between((-reach - centre) / noise, (reach - centre) / noise)
        return float((log_sum(logs + np.log(weights) + np.log(inside + 1e-300)) - math.log(share)).sum())

    def _components(self, row: Floats) -> _Components:
        shift_sd, sigma, spread = np.exp(np.clip([row[1], row[2], 0.7 * row[3] - 2], -6, 6)).tolist()
        return _Components(*(self._unit * each for each in (float(row[0]), shift_sd, sigma, sigma * spread)))

    def _density(self, area: Domain | None) -> posterior.LogDensity:
        def one(row: Floats) -> float:
            components, widest = self._components(row), self._area.reach(0.0)
            # Bells much wider than the area, or far outside it, all look alike within it.
            wide = (
                (components.shift_sd / widest) ** 2
                + (components.shift_mean / widest) ** 2
                + (2 * row[2]) ** 2
                + row[3] ** 2
            )
            hidden = math.log1p(self._unit**2 / self._counts.mean() / components.shift_sd**2)
            return self._log(*components.sigma_range(area), area, components) - (wide + hidden) / 2

        return lambda rows: np.array([one(row) for row in rows])

    def _peak(self, area: Domain | None) -> Peak:
        return posterior.peak_of(self._density(area), self._start, np.array([0.2, 0.2, 0.1, 0.5]))

    def _table(self, low: float, high: float, components: _Components | None) -> Floats:
        sigmas, weights = composite_rule(np.array([low, high]), 6)
        reaches = self._area.largest_shift(sigmas)[:, None]
        ends = (-reaches, reaches)
        if components:
            ends = tuple(
                np.clip(components.shift_mean + side * 7 * components.shift_sd, *ends) for side in (-1, 1)
            )
        fractions, rule = composite_rule(np.array([0.0, 1.0]), 20)
        shifts, masses = (
            ends[0] + (ends[1] - ends[0]) * fractions,
            weights[:, None] * (ends[1] - ends[0]) * rule,
        )
        if components:
            scores = np.hypot(
                (shifts - components.shift_mean) / components.shift_sd,
                (sigmas[:, None] - components.sigma_mean) / components.sigma_sd,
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

        free = max(
            self._log(*(components := self._components(row)).sigma_range(None), None, components)
            for row in self._start
        )
        odds = float(logs.max()) - free + 3 * _PER_PARAMETER
        return Conforming(SpreadBatches(), best, self._table(best, high, None), drawn), odds

    def fitted(self, rng: np.random.Generator) -> Conforming | None:
        """None if next to no batch of this process conforms."""
        area, free, cut = self._area, self._peak(None), self._peak(self._area)
        holds_strays = free.value > cut.value + _NONCONFORMING
        density, peak = (self._density(None), free) if holds_strays else (self._density(area), cut)
        components = self._components(peak.point)
        low, high = components.sigma_range(area)
        if (
            abs(components.shift_mean) > area.reach(low) + 2 * components.shift_sd
            or components.sigma_mean > high + 2 * components.sigma_sd
        ):
            return None
        found, (even, _) = posterior.sampled(density, peak, rng), self.even()
        lead = self._log(even.smallest_sigma, area.largest_sigma, area, None) - self._log(
            low, high, area, components
        )
        share = 0.0 if holds_strays else 1 / (1 + math.exp(min(-lead - 3 * _PER_PARAMETER, 50)))

        def drawn(count: int, rng: np.random.Generator) -> Floats:
            flat = round(count * min(share, 0.6))
            rows = [self._components(row) for row in found.drawn(count - flat, rng)]
            made = [self._table(*each.sigma_range(area), each) for each in rows]
            return rng.permutation(np.array([*made, *(even.drawn(flat, rng) if flat else ())]))

        if share > 0.5:
            return Conforming(even.density, even.smallest_sigma, even.table, drawn)
        shift = Normal(components.shift_mean, max(components.shift_sd, _NO_SPREAD * components.sigma_mean))
        spread = SpreadBatches(None, shift, Normal(components.sigma_mean, components.sigma_sd))
        return Conforming(spread, low, self._table(low, high, components), drawn, holds_strays)
