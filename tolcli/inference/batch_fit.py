"""A density of (shift, sigma) from measured batches.

A batch's mean and standard deviation scatter even if every batch is the same. So the fit maximises the
likelihood of what was observed, with that sampling scatter and the domain's edges both in the model.
"""

import math
from dataclasses import dataclass

import numpy as np

from tolcli.engine.solvers import descend_in_box, least_between
from tolcli.inference.capability import Subgroups
from tolcli.model import normal
from tolcli.model.arrays import Floats, composite_rule, log_sum
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Batch, Domain
from tolcli.model.process.batches import BatchMixture, SpreadBatches

_MAX_BATCHES = 1500
_MIN_FOR_LIKELIHOOD = 5
_NONCONFORMING = 4.0  # in log likelihood: how much better the fit must be without the domain's edges
_NO_SPREAD = 0.02  # of sigma


@dataclass(frozen=True)
class Bells:
    shift_mean: float
    shift_sd: float
    sigma_mean: float
    sigma_sd: float


@dataclass(frozen=True)
class BatchFit:
    density: BatchMixture
    smallest_sigma: float | None  # that the process reaches; None if it does not stay in the domain


def corrected_moments(groups: Subgroups) -> Bells:
    """The batches' scatter, less what small samples add by themselves."""
    from scipy.special import gammaln

    several = groups.counts > 1
    spare = groups.counts[several] - 1
    c4 = np.sqrt(2 / spare) * np.exp(gammaln((spare + 1) / 2) - gammaln(spare / 2))
    sigmas, variance = groups.sigmas[several] / c4, groups.pooled_sigma**2
    shift_variance = groups.means.var(ddof=1) - variance * (1 / groups.counts).mean()
    sigma_variance = sigmas.var(ddof=1) - variance * (1 / c4**2 - 1).mean() if len(sigmas) > 1 else 0.0
    sigma_variance = min(max(sigma_variance, 0.0), variance / 2)
    return Bells(
        float(groups.means.mean()),
        math.sqrt(max(shift_variance, 0.0)),
        math.sqrt(variance - sigma_variance),
        math.sqrt(sigma_variance),
    )


def fit_batches(groups: Subgroups, area: Domain | None) -> BatchFit:
    """`area` is the conformity area down to sigma 0."""
    start = corrected_moments(groups)
    if (
        area is None
        or len(groups.counts) < _MIN_FOR_LIKELIHOOD
        or not area.conforms(Batch(start.shift_mean, start.sigma_mean))
    ):
        return BatchFit(_unbounded(start), None)
    likelihood = _Likelihood(groups)
    bells, bounded = likelihood.best_bells(start, area)
    if likelihood.best_bells(start, None)[1] > bounded + _NONCONFORMING:
        return BatchFit(_unbounded(start), None)
    smallest, flat = likelihood.best_flat(area)
    if not likelihood.converged:
        return BatchFit(_unbounded(start), None)
    if flat > bounded - 3:  # Akaike: it has three parameters fewer
        return BatchFit(BatchMixture(((1.0, SpreadBatches()),)), smallest)
    shift = Normal(bells.shift_mean, max(bells.shift_sd, _NO_SPREAD * bells.sigma_mean))
    if bells.sigma_sd < _NO_SPREAD * bells.sigma_mean and bells.sigma_mean < area.largest_sigma:
        return BatchFit(BatchMixture(((1.0, SpreadBatches(bells.sigma_mean, shift)),)), bells.sigma_mean)
    density = SpreadBatches(None, shift, Normal(bells.sigma_mean, bells.sigma_sd))
    return BatchFit(BatchMixture(((1.0, density),)), _sigma_range(bells, area)[0])


def _unbounded(bells: Bells) -> BatchMixture:
    """Normal shifts and lognormal sigmas as Gauss-Hermite points, since every other kind stops
    at the domain.
    """

    def points(count: int) -> list[tuple[float, float]]:
        scores, weights = np.polynomial.hermite_e.hermegauss(count)
        return list(zip(scores.tolist(), (weights / weights.sum()).tolist(), strict=True))

    ratio = bells.shift_sd / bells.sigma_mean
    shape = math.sqrt(math.log1p((bells.sigma_sd / bells.sigma_mean) ** 2))
    return BatchMixture(
        tuple(
            (
                first * second,
                Batch(
                    bells.shift_mean + bells.shift_sd * u,
                    bells.sigma_mean * math.exp(shape * v - shape**2 / 2),
                ),
            )
            for u, first in points(1 if ratio < _NO_SPREAD else 7 if ratio < 0.7 else 15)
            for v, second in points(1 if shape < _NO_SPREAD else 3)
        )
    )


def _sigma_range(bells: Bells, area: Domain | None) -> tuple[float, float]:
    """Three standard deviations under the mean sigma is taken as the best that the process does."""
    high = min(bells.sigma_mean + 6 * bells.sigma_sd, area.largest_sigma if area else math.inf)
    return min(max(bells.sigma_mean - 3 * bells.sigma_sd, 0.2 * bells.sigma_mean), 0.99 * high), high


class _Likelihood:
    def __init__(self, groups: Subgroups) -> None:
        kept = np.linspace(0, len(groups.counts) - 1, min(len(groups.counts), _MAX_BATCHES)).astype(int)
        self._counts, self._means = groups.counts[kept], groups.means[kept]
        self._squares = np.nan_to_num(groups.sigmas[kept]) ** 2 * (self._counts - 1)
        self._unit = groups.pooled_sigma
        self.converged = True
        # Large batches pin their sigma down, and the quadrature has to resolve that.
        self._rule = composite_rule(
            np.linspace(0, 1, int(np.clip(math.sqrt(self._counts.max()) / 2, 3, 24)) + 1), 8
        )

    def _log(self, low: float, high: float, area: Domain | None, bells: Bells | None) -> float:
        sigmas, weights = (low + (high - low) * self._rule[0])[:, None], self._rule[1][:, None]
        reach = area.largest_shift(sigmas) if area else np.full_like(sigmas, np.inf)
        noise = sigmas / np.sqrt(self._counts)
        logs = -(self._counts - 1) * np.log(sigmas / self._unit) - self._squares / (2 * sigmas**2)
        centre, mass = self._means, 2 * reach
        if bells:
            weights = weights * (
                np.exp(normal.log_density((sigmas - bells.sigma_mean) / bells.sigma_sd)) + 1e-200
            )
            total = np.hypot(noise, bells.shift_sd)
            logs = logs + normal.log_density((centre - bells.shift_mean) / total) - np.log(total)
            # Given its observed mean, a batch's true shift is normal again.
            centre = bells.shift_mean + (centre - bells.shift_mean) * (bells.shift_sd / total) ** 2
            noise = noise * bells.shift_sd / total
            mass = normal.mass_between(
                *((end - bells.shift_mean) / bells.shift_sd for end in (-reach, reach))
            )
        inside = normal.mass_between((-reach - centre) / noise, (reach - centre) / noise)
        share = float((weights * mass).sum())
        each = log_sum(logs + np.log(weights) + np.log(inside + 1e-300)) - math.log(share + 1e-300)
        return float(each.sum())

    def best_bells(self, start: Bells, area: Domain | None) -> tuple[Bells, float]:
        unit = self._unit
        widest = area.reach(0.0) / unit if area else 1e6

        def bells(x: Floats) -> Bells:
            return Bells(*(unit * x).tolist())

        def loss(x: Floats) -> float:
            return -self._log(*_sigma_range(bells(x), area), area, bells(x)) / len(self._counts)

        largest = area.largest_sigma / unit if area else 10.0
        bounds = [(-widest, widest), (0.005, 3 * widest), (0.1, largest), (0.005, 2.0)]
        guess = [
            start.shift_mean / unit,
            max(start.shift_sd / unit, 0.1),
            start.sigma_mean / unit,
            max(start.sigma_sd / unit, 0.05),
        ]
        box = np.transpose(bounds)
        solved = descend_in_box(loss, np.clip(guess, *box), box[0], box[1], gradient=False, maxfun=400)
        self.converged &= solved.converged
        return bells(solved.point), -solved.value * len(self._counts)

    def best_flat(self, area: Domain) -> tuple[float, float]:
        """The smallest sigma of a uniform density, and its log likelihood."""
        high = area.largest_sigma
        solved = least_between(lambda share: -self._log(share * high, high, area, None), 0.02, 0.98)
        self.converged &= solved.converged
        return float(solved.point[0]) * high, -solved.value
