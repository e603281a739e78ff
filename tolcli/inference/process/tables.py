"""Distributions as their quantiles at fixed normal scores, a row for each of many."""

import numpy as np

from tolcli.arrays import Floats
from tolcli.model import normal

STEP = 0.05
SCORES = np.arange(-180, 181) * STEP
WEIGHTS = np.exp(normal.log_density(SCORES)) * STEP
_MARKS = np.arange(-9.5, 9.6, 0.5)
_FEW_SOURCES = 4
_LAST_SEEN = 3  # parts


def at(table: Floats, scores: Floats) -> Floats:
    """One row's sizes. The scores are evenly spaced, so nothing is searched."""
    places = np.clip(scores / STEP + len(SCORES) // 2, 0, len(SCORES) - 1.000001)
    index = places.astype(int)
    return table[index] + np.diff(table)[index] * (places - index)


def moments(tables: Floats) -> tuple[Floats, Floats]:
    """The mean and the sigma of each row."""
    means = tables @ WEIGHTS
    return means, np.sqrt((tables - means[:, None]) ** 2 @ WEIGHTS)


def of_normal_mixture(weights: Floats, means: Floats, sigmas: Floats) -> Floats:
    """One row."""
    from scipy.special import ndtr

    if len(weights) > _FEW_SOURCES:
        sizes = np.linspace((means - 9 * sigmas).min(), (means + 9 * sigmas).max(), 48)
        mean = weights @ means
        sizes = np.union1d(sizes, mean + np.sqrt(weights @ (sigmas**2 + (means - mean) ** 2)) * _MARKS[7:-7])
    else:
        sizes = np.unique(means[:, None] + sigmas[:, None] * _MARKS)
    reduced = (sizes[:, None] - means) / sigmas
    return from_tails(sizes, ndtr(reduced) @ weights, ndtr(-reduced) @ weights)


def from_tails(sizes: Floats, below: Floats, above: Floats) -> Floats:
    """One row, from the probability below and above each size. The smaller of the two is the more exact."""
    from scipy.special import ndtri

    scores = np.where(below < above, 1, -1) * ndtri(np.clip(np.minimum(below, above), 1e-300, 0.5))
    return np.interp(SCORES, np.maximum.accumulate(scores), sizes)


def mixture(rows: Floats, shares: Floats) -> Floats:
    """One row, from several with these shares."""
    from scipy.special import ndtr

    sizes = np.unique(rows)
    if len(rows) > 2:
        sizes = np.union1d(sizes[:: 3 * len(rows)], [rows.min(axis=0)[:180:6], rows.max(axis=0)[:180:-6]])
    scores = np.array([np.interp(sizes, row, SCORES, -40, 40) for row in rows])
    return from_tails(sizes, *(shares @ ndtr(side * scores) for side in (1, -1)))


def _reach(count: float) -> float:
    """The score at which a sample of this count stops showing the shape."""
    return normal.reliability_index(min(_LAST_SEEN / count, 0.25))


def bent(tables: Floats, count: float, mean: float, sigma: float, rng: np.random.Generator) -> Floats:
    """With each tail bent a little, outward if the bend is positive."""
    beyond = np.sign(SCORES) * np.maximum(np.abs(SCORES) - _reach(count), 0) ** 2
    bends = np.where(SCORES < 0, *np.maximum(rng.normal(mean, sigma, (2, len(tables), 1)), -0.06))
    return np.array([at(row, scores) for row, scores in zip(tables, SCORES + bends * beyond, strict=True)])


def without_edges(tables: Floats, least_steps: Floats, count: float) -> Floats:
    """With tails that go on by at least these steps, beyond where the sample ends."""
    steps, middle = np.diff(tables), len(SCORES) // 2
    least = least_steps * (np.abs(SCORES[1:] - STEP / 2) > _reach(count))
    rising = np.hstack([np.zeros((len(tables), 1)), np.cumsum(np.maximum(steps, least), axis=1)])
    return rising + (tables - rising)[:, middle, None]


def times_lognormal(table: Floats, spread: float) -> Floats:
    """One row, times an independent lognormal of mean 1."""
    from scipy.special import ndtr

    if spread < 1e-3:
        return table
    factors, weights = np.exp(spread * (SCORES[80:321:8] - spread / 2)), WEIGHTS[80:321:8] * 8
    sizes = np.sort(table[::8] * np.exp(spread * np.maximum(SCORES[::8], 0) / 2))
    scores = np.interp(sizes[:, None] / factors, table, SCORES)
    return from_tails(sizes, ndtr(scores) @ weights, ndtr(-scores) @ weights)


def quantiles_of_sum(first: Floats, second: Floats, shares: Floats) -> Floats:
    """Of two independent rows."""
    from scipy.special import ndtr, ndtri

    if np.ptp(first) < np.ptp(second):
        first, second = second, first
    if not np.ptp(second):
        return at(first, ndtri(shares)) + second[0]
    sizes, narrow = (first + second)[90:271:4], slice(70, 291, 5)
    below = ndtr(np.interp(sizes[:, None] - second[narrow], first, SCORES)) @ WEIGHTS[narrow] * 5
    return np.interp(ndtri(shares), ndtri(np.clip(below, 1e-12, 1 - 1e-6)), sizes)
