"""The parts that are correlated with some given ones, where they are not all plain normals.

A part is its batch's shift plus its own scatter, and each of the two has a Gaussian copula. A given size may
be any split between them, so the splits are weighed, and each other part's distribution is the sum over them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from tolcli.arrays import Floats
from tolcli.model import normal
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.distributions.tabulated import Tabulated
from tolcli.model.population import Population, correlation_matrix, symmetric_root

_POINTS = 2**12
_SCORES = np.linspace(-8, 8, 161)
_KNOTS = np.linspace(-3.5, 3.5, 57)  # the scores, in a widened sample, at which a distribution is tabulated
_WIDER = 1.7  # than what they stand for, so that the points reach the tails
_ROUNDS = 4
_LEAST = 0.02  # the sigma of a score that is left open; also that of a batch, over its part's
_AT_AN_EDGE = 3.5  # the score of a size at the end of its shape, or beyond it


def given(population: Population, sizes: Mapping[str, float]) -> Population:
    """As `Population.knowing`, for any shapes."""
    linked = population.linked_to(sizes)
    if population.is_normal(linked):
        return population.knowing(sizes)
    apart = replace(
        population,
        correlations=tuple(pair for pair in population.correlations if pair[0] not in linked),
        shift_correlations=tuple(pair for pair in population.shift_correlations if pair[0] not in linked),
    ).knowing(sizes)
    rest = [name for name in linked if name not in sizes and population.deviations[name].sigma]
    known = {name: sizes[name] - population.targets[name] for name in linked if name in sizes}
    known = {name: size for name, size in known.items() if population.deviations[name].sigma}
    if not (rest and known):
        return population.replacing({n: apart.deviations[n] for n in sizes}) if rest else apart
    parts, rho = _Splits(population, known).others(rest)
    pairs = [(rest[i], rest[j], float(rho[i, j])) for i, j in combinations(range(len(rest)), 2)]
    return replace(
        apart.replacing(dict(zip(rest, parts, strict=True))), correlations=(*apart.correlations, *pairs)
    )


def approximated(population: Population, names: Sequence[str]) -> list[str]:
    """The other parts, if `given` has each one right, but can only approximate how they go together."""
    linked = population.linked_to(names)
    rest = [name for name in linked if name not in names]
    return rest if len(rest) > 1 and any(_drifts(population, name) for name in linked) else []


def _drifts(population: Population, name: str) -> bool:
    return name in population.drifting and not isinstance(population.deviations[name], Normal)


@cache
def _points(size: int) -> Floats:
    """Standard normal, evenly spread, and the same each time, so that a search sees no noise."""
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    return ndtri(Sobol(size, rng=0).random(_POINTS).T.clip(1e-9, 1 - 1e-9))


class _Part:
    """As shift + sigma * scatter. One that does not drift is all scatter."""

    def __init__(self, population: Population, name: str) -> None:
        self.whole, self.drifts = population.deviations[name], _drifts(population, name)
        table = self.whole.within_batch(_SCORES) if self.drifts else self.whole.from_normal(_SCORES)
        # It rises throughout, and goes on beyond its ends, so that every size has a score.
        sigma = 1.0 if self.drifts else self.whole.sigma
        ends = 32 * np.maximum(np.diff(table)[[0, -1]] / (_SCORES[1] - _SCORES[0]), 0.1 * sigma)
        self._scores = np.array([-40, *_SCORES, 40])
        self._table = (
            np.array([table[0] - ends[0], *table, table[-1] + ends[1]]) + 1e-4 * sigma * self._scores
        )

    def batches(self, sigma_scores: Floats, shift_scores: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        if not self.drifts:
            return np.zeros_like(shift_scores), np.ones_like(shift_scores)
        shifts, sigmas = self.whole.batches_at(*ndtr(np.clip([sigma_scores, shift_scores], -8, 8)))
        return shifts, np.maximum(sigmas, _LEAST * self.whole.sigma)

    def scatter(self, scores: Floats) -> Floats:
        return np.interp(scores, self._scores, self._table)

    def score(self, scatters: Floats) -> Floats:
        return np.interp(scatters, self._table, self._scores)

    def given_score(self, scatters: Floats) -> Floats:
        """A flatness of 0 lies at the very end of its shape, and is still no sign of wild neighbours."""
        if self.drifts:
            return self.score(scatters)
        low, high = np.isfinite(self.whole.support)
        return self.score(scatters).clip(-_AT_AN_EDGE if low else -40, _AT_AN_EDGE if high else 40)


class _Splits:
    """Weighted points: the scores of the given parts' shifts, and those of their scatter."""

    def __init__(self, population: Population, known: Mapping[str, float]) -> None:
        self._population, self._known = population, known
        self._parts = {name: _Part(population, name) for name in known}
        self._drifting = [name for name, part in self._parts.items() if part.drifts]
        self._root = population.shift_root(self._drifting)
        self._precision = np.linalg.inv(_regular(population.correlation_matrix(list(known))))
        size = 2 * len(self._drifting)
        points = _points(size + 3)
        self._own, points = points[size:], points[:size]
        centre, axes = np.zeros((size, 1)), 1.5 * np.eye(size)
        for _ in range(_ROUNDS):
            latent = centre + _WIDER * axes @ points
            logs = self._log_likelihood(latent) + ((points**2 - latent**2) / 2).sum(axis=0)
            self._weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
            centre = (latent @ self._weights)[:, None]
            spread = (latent - centre) * self._weights @ (latent - centre).T
            axes = symmetric_root(spread + 0.05 * axes @ axes)

    def _log_likelihood(self, latent: Floats) -> Floats:
        """Of the given sizes. It leaves the scores of these points in place."""
        count, logs, scores = len(self._drifting), np.zeros(_POINTS), []
        self._shift_scores = self._root @ latent[:count]
        of_batch = dict(
            zip(self._drifting, zip(latent[count:], self._shift_scores, strict=True), strict=True)
        )
        for name, part in self._parts.items():
            shifts, sigmas = part.batches(*of_batch.get(name, (logs, logs)))
            scores.append(part.given_score((self._known[name] - shifts) / sigmas))
            if part.drifts:
                steps = part.scatter(scores[-1] + 0.05) - part.scatter(scores[-1] - 0.05)
                logs = logs - np.log(sigmas * steps)
        self._scores = np.array(scores)
        return logs - (self._scores * (self._precision @ self._scores)).sum(axis=0) / 2

    def others(self, names: list[str]) -> tuple[list[Distribution], Floats]:
        """The distribution of each, and their correlations."""
        population, parts = self._population, [_Part(self._population, name) for name in names]
        means, within = _conditional(population.correlation_matrix([*self._known, *names]), self._scores)
        shift_means, between = _conditional(
            correlation_matrix([*self._drifting, *names], population.shift_pairs), self._shift_scores
        )
        found = [
            self._distribution(
                part, means[row], within[row, row] ** 0.5, shift_means[row], between[row, row] ** 0.5
            )
            for row, part in enumerate(parts)
        ]
        covariance = within
        if len(names) > 1 and (self._drifting or any(part.drifts for part in parts)):
            own = np.random.default_rng(0).standard_normal((3, len(names), 8, _POINTS)).swapaxes(1, 2)
            scores = (means + symmetric_root(within) @ own[0]).swapaxes(0, 1).reshape(len(names), -1)
            of_shifts = (
                (shift_means + symmetric_root(between) @ own[1]).swapaxes(0, 1).reshape(len(names), -1)
            )
            sizes = []
            for row, part in enumerate(parts):
                shifts, sigmas = part.batches(own[2, :, row].ravel(), of_shifts[row])
                sizes.append(shifts + sigmas * part.scatter(scores[row]))
            covariance = np.cov(sizes, aweights=np.tile(self._weights, 8), ddof=0)
        sigmas = np.sqrt(covariance.diagonal()) + 1e-300
        return found, np.clip(covariance / np.outer(sigmas, sigmas), -1, 1)

    def _distribution(
        self, part: _Part, means: Floats, spread: float, shift_means: Floats, shift_spread: float
    ) -> Distribution:
        from scipy.special import ndtr, ndtri

        spread = max(spread, _LEAST)
        if not (self._drifting or part.drifts):
            return _tabulated(_SCORES, part.scatter(means[0] + spread * _SCORES))
        own = _WIDER * self._own
        weights = self._weights * np.exp(((self._own[:2] ** 2 - own[:2] ** 2) / 2).sum(axis=0) * part.drifts)
        shifts, sigmas = part.batches(own[0], shift_means + shift_spread * own[1])
        wide = shifts + sigmas * part.scatter(means + spread * own[2])
        kept = weights > 1e-14 * weights.max()
        sizes = np.quantile(wide[kept], ndtr(_KNOTS))
        scores = (part.score((sizes[:, None] - shifts[kept]) / sigmas[kept]) - means[kept]) / spread
        below, above = (normal.tails(side * scores) @ weights[kept] / weights.sum() for side in (-1, 1))
        return _tabulated(np.where(below < above, 1, -1) * ndtri(np.minimum(below, above).clip(1e-99)), sizes)


def _regular(matrix: Floats) -> Floats:
    return matrix + 1e-6 * np.eye(len(matrix))


def _conditional(matrix: Floats, scores: Floats) -> tuple[Floats, Floats]:
    """The means and the covariance of the last of some correlated scores, given the first."""
    count = len(scores)
    gains = matrix[count:, :count] @ np.linalg.inv(_regular(matrix[:count, :count]))
    return gains @ scores, matrix[count:, count:] - gains @ matrix[:count, count:]


def _tabulated(scores: Floats, sizes: Floats) -> Distribution:
    kept = [0]
    for index in range(1, len(scores)):
        if scores[index] > scores[kept[-1]] + 0.01 and sizes[index] > sizes[kept[-1]] + 1e-9 * np.ptp(sizes):
            kept.append(index)
    if len(kept) < 2:
        return Normal(float(np.median(sizes)), 0.0)
    return Tabulated(tuple(scores[kept].tolist()), tuple(sizes[kept].tolist()))
