"""Readings in batches, split into what shows the scatter within them and what shows their shifts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.inference import posterior
from tolcli.inference.capability import Subgroups
from tolcli.inference.process import tables
from tolcli.inference.process.cells import robust_scale
from tolcli.inference.process.shapes import Fitted
from tolcli.model import normal
from tolcli.model.process.shapes import NamedShape

_FAR = 4.5  # sigmas from its batch's median: such a part says nothing of where the batch lies
_STRAY = 3.0  # sigmas of the batch means
_VARYING = 0.15  # the prior weight of sigmas that differ between batches
_MOST_BATCHES = 400
_SIGMA_SCORES = np.arange(-4.0, 7.1, 0.5)


@dataclass(frozen=True, eq=False)
class Split:
    """Sigmas here are as read, with the errors of the gauge in them."""

    means: Floats  # of each batch, without its far parts
    mean_errors: Floats
    offset: float  # what the far parts add to the mean
    shift_variance: float
    residuals: Floats  # each part less where the others put its batch
    residual_errors: Floats  # of that place
    worth: float  # of a residual, since those of one batch share their information


def split(values: Floats, groups: Subgroups, step: float) -> Split:
    member, counts = groups.member, groups.counts
    tamed = _tamed(values, groups, step)
    means = np.bincount(member, tamed) / counts
    within = float(((tamed - means[member]) ** 2).sum()) / groups.degrees_of_freedom
    middle, reach = (
        float(np.median(means)),
        _STRAY * max(robust_scale(means), math.sqrt(within / counts.mean())),
    )
    usual = np.clip(means, middle - reach, middle + reach)
    between, centre = _between(usual, counts, within), float(usual.mean())
    # The best linear guess of a batch's mean from its other parts, which leaves the part's own error apart.
    others = (counts - 1)[member]
    rest = ((means * counts)[member] - tamed) / np.maximum(others, 1) - centre
    trust = others * between / (others * between + within + 1e-300)
    trust[(others > 0) & (np.abs(rest) > 1.5 * reach)] = 1.0
    errors = np.sqrt((1 - trust) ** 2 * between + trust**2 * within / np.maximum(others, 1))
    return Split(
        means,
        mean_errors=np.sqrt(within / counts),
        offset=float((values - tamed).mean()),
        shift_variance=_between(means, counts, within),
        residuals=values - centre - trust * rest,
        residual_errors=errors,
        worth=1 - float((np.where(others > 0, trust, between / (between + within)) / counts[member]).mean()),
    )


def _between(means: Floats, counts: Floats, within: float) -> float:
    """The variance of the shifts, with each batch weighed by how well it is known (Paule and Mandel)."""
    variance = max(float(means.var(ddof=1) - within * (1 / counts).mean()), 0.0)
    if not np.ptp(counts):
        return variance
    for _ in range(8):
        weights = 1 / (variance + within / counts)
        squares = weights * (means - np.average(means, weights=weights)) ** 2
        variance = max(variance + float(squares.sum() - len(means) + 1) / float(weights.sum()), 0.0)
    return variance


def _tamed(values: Floats, groups: Subgroups, step: float) -> Floats:
    """With each part that lies far from its batch's median replaced by that median."""
    reach = _FAR * max(robust_scale(groups.residuals), step)
    if np.abs(groups.residuals).max() < reach * 0.7:
        return values
    odd = np.isin(groups.member, groups.member[np.abs(values - groups.means[groups.member]) > 0.7 * reach])
    _, batch, counts = np.unique(groups.member[odd], return_inverse=True, return_counts=True)
    ordered, starts = values[odd][np.lexsort((values[odd], batch))], np.cumsum(counts) - counts
    low, high = ordered[starts + (counts - 1) // 2], ordered[starts + counts // 2]
    # Of two parts, the one nearer to all the rest is the likelier to be sound.
    middle = np.median(groups.means)
    medians = np.where(np.abs(low - middle) < np.abs(high - middle), low, high)[batch]
    tamed = values.copy()
    tamed[odd] = np.where(np.abs(values[odd] - medians) > reach, medians, values[odd])
    return tamed


def varying_sigmas(groups: Subgroups, steady: Fitted, gauge: float, rng: np.random.Generator) -> Fitted:
    """Normal batches whose sigmas differ, weighed against `steady` by the batches' own variances.

    The variances are taken as inverse gamma, which has a closed form, and then as the lognormal that matches
    it.
    """
    from scipy.special import gammaln, ndtr, polygamma

    several = np.flatnonzero(groups.counts > 1)
    kept = several[:: math.ceil(len(several) / _MOST_BATCHES)]
    halves, worth = (groups.counts[kept] - 1) / 2, len(several) / len(kept)
    squares = (groups.sigmas[kept] / groups.pooled_sigma) ** 2 * halves

    def shape_of(rows: Floats) -> Floats:
        """The sigmas usually differ by a fifth."""
        return 0.5 + 0.25 / np.clip(0.2 * np.exp(0.55 * rows[:, 1:]), 0.01, 0.55) ** 2

    def varying(rows: Floats) -> Floats:
        shape = shape_of(rows)
        rate = (shape - 1) * np.exp(2 * np.clip(rows[:, :1], -9, 9))
        logs = (
            gammaln(shape + halves)
            - gammaln(shape)
            + shape * np.log(rate)
            - (shape + halves) * np.log(rate + squares)
        )
        return worth * logs.sum(axis=1) + normal.log_density(rows[:, 1])

    degrees_of_freedom, total = worth * halves.sum(), worth * squares.sum()
    steady_evidence = math.lgamma(degrees_of_freedom) - degrees_of_freedom * math.log(total) - math.log(2)
    peak = posterior.peak_of(
        varying, np.array([[0.0, -1.0], [0.0, 1.0]]), np.array([0.5 / degrees_of_freedom**0.5, 0.5])
    )
    found = posterior.sampled(varying, peak, rng)
    variance = max(groups.pooled_sigma**2 - gauge**2, groups.pooled_sigma**2 / 10)

    def spreads(rows: Floats) -> Floats:
        return np.minimum(
            np.sqrt(polygamma(1, shape_of(rows)[:, 0])) / 2 * groups.pooled_sigma**2 / variance, 0.7
        )

    def tables_of(rows: Floats) -> Floats:
        weights, sizes = np.exp(normal.log_density(_SIGMA_SCORES)) / 2, np.sinh(np.arange(-24, 25) / 6) * 1.5
        made = []
        for spread, log_size in zip(spreads(rows), rows[:, 0] - found.mode[0], strict=True):
            below = ndtr(sizes[:, None] / np.exp(spread * (_SIGMA_SCORES - spread))) @ weights
            made.append(math.exp(log_size) * tables.from_tails(sizes, below, below[::-1]))
        return math.sqrt(variance) * np.array(made)

    spread = float(spreads(found.mode[None])[0])
    sigma = math.sqrt(variance) * math.exp(-(spread**2) / 2)
    return replace(
        steady,
        words="normal, with a sigma that varies",
        log_prior=math.log(_VARYING),
        log_evidence=steady.log_evidence + found.log_evidence - steady_evidence,
        shape=NamedShape("normal", 0.0, sigma),
        table=tables_of(found.mode[None])[0],
        drawn=lambda count, rng: tables_of(found.drawn(count, rng)),
        sigma_sd=sigma * math.sqrt(math.expm1(spread**2)),
    )
