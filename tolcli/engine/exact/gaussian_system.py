"""The probability that any of several linear Gaussian margins fails.

It is summed from its small side, as P(margin j fails and no likelier one does). Along margin j's own
direction that event is an interval, whose probability is exact; only the other directions are sampled.
Nothing is inverted, so a singular correlation matrix is no special case.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.exact.system_bounds import ditlevsen
from tolcli.engine.probability import MethodSettings, Probability
from tolcli.engine.sobol import REPLICATES, SobolStream, by_replicate, half_width
from tolcli.model import normal
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import linear_value
from tolcli.model.population import Population

METHOD = "multivariate-normal"
_TARGET = 5e-4
_MAX_PAIRED = 100
_MAX_LINES = 130  # each holds a matrix over all those before it
_WORK = 1.5e9


@dataclass(frozen=True, eq=False)
class HalfSpaces:
    """Margin j fails where directions[j] @ scores > betas[j]. One that cannot vary has an infinite beta."""

    betas: Floats
    directions: Floats

    @classmethod
    def of(cls, means: Floats, loadings: Floats) -> "HalfSpaces":
        """From margins that are `means + loadings @ scores`."""
        sigmas = np.linalg.norm(loadings, axis=1)
        safe = np.where(sigmas > 0, sigmas, 1.0)
        return cls(
            np.where(sigmas > 0, means / safe, np.where(means >= 0, np.inf, -np.inf)),
            -loadings / safe[:, None],
        )

    def likeliest(self, share: float, most: int | None = None) -> tuple["HalfSpaces", float]:
        """The likeliest first, without those that add less than `share`; and the sum of those left out."""
        order = np.argsort(self.betas, kind="stable")
        singles = normal.tails(self.betas[order])
        rest = np.append(np.cumsum(singles[::-1])[::-1], 0.0)
        count = min(max(int((rest > share * singles[0]).sum()), 1), most or len(order))
        return HalfSpaces(self.betas[order[:count]], self.directions[order[:count]]), float(rest[count])


def half_spaces(formulas: Sequence[Node], population: Population, names: Sequence[str]) -> HalfSpaces:
    """Of linear margins, with every part taken as normal."""
    column = {name: index for index, name in enumerate(names)}
    loadings = np.zeros((len(formulas), len(names)))
    for row, formula in zip(loadings, formulas, strict=True):
        for name, weight in formula.coefficients.items():
            row[column[name]] = weight * population.deviations[name].sigma
    if correlated := population.correlated_among(names):
        columns = [column[name] for name in correlated]
        loadings[:, columns] = loadings[:, columns] @ population.correlation_root(correlated)
    means = population.means
    return HalfSpaces.of(np.array([sum(linear_value(formula, means)) for formula in formulas]), loadings)


class Line:
    """The event "margin `index` fails and none before it", seen along that margin's direction."""

    def __init__(self, spaces: HalfSpaces, index: int, principal: bool = False) -> None:
        direction, earlier = spaces.directions[index], spaces.directions[:index]
        rho = earlier @ direction
        across = earlier - np.outer(rho, direction)
        if principal:
            # Sobol points are most even in their first coordinates, so those get the largest effects.
            left, singular, _ = np.linalg.svd(across, full_matrices=False)
            across = (left * singular)[:, singular > 1e-9]
        rho = np.where(np.abs(rho) < 1e-12, 1e-12, rho)
        order = np.argsort(rho < 0, kind="stable")
        self._beta = float(spaces.betas[index])
        # Each earlier margin ends the interval at one side. Those that end it above come first.
        self._upper_ends = int((rho > 0).sum())
        self._offsets = (spaces.betas[:index] / rho)[order, None]
        self._derivatives = -(across / rho[:, None])[order]
        self.rank = across.shape[1]
        self.work = index + 20

    def probabilities(self, scores: Floats) -> Floats:
        ends = self._derivatives @ scores[: self.rank]
        ends += self._offsets
        low = ends[self._upper_ends :].max(axis=0, initial=self._beta)
        high = ends[: self._upper_ends].min(axis=0, initial=np.inf)
        return normal.mass_between(low, np.maximum(high, low))


def rough_union(spaces: HalfSpaces, scores: Floats, most: int = 24) -> float:
    """On given scores, so that nearby systems compare without noise."""
    spaces, dropped = spaces.likeliest(1e-7, most)
    first = normal.tail(spaces.betas[0])
    if first in (0.0, 1.0):
        return first
    others = sum(float(Line(spaces, j).probabilities(scores).mean()) for j in range(1, len(spaces.betas)))
    # Those left out are taken to overlap as much as the last that were counted.
    last = normal.tails(spaces.betas[1:]).sum()
    return first + others + (dropped * others / last if last else 0.0)


def union(spaces: HalfSpaces, settings: MethodSettings, limits: Sequence[float] = ()) -> Probability:
    spaces, dropped = spaces.likeliest(1e-7)
    first = normal.tail(spaces.betas[0])
    if len(spaces.betas) == 1 or first in (0.0, 1.0):
        rounding = 1e-12 * first if first < 1 else 0.0
        return Probability.within(first, dropped + rounding, METHOD)
    target = min(_TARGET, settings.wanted_precision)
    if len(spaces.betas) <= _MAX_PAIRED:
        low, high = ditlevsen(spaces.betas, spaces.directions)
        bounded = Probability.within((low + high) / 2, (high - low) / 2 + dropped + 1e-8 * high, METHOD)
        if bounded.is_precise(target / 10) and settings.is_settled(bounded, limits):
            return bounded
    if len(spaces.betas) > _MAX_LINES:
        return _one_by_one(spaces, dropped, settings, limits)
    result = _sampled(spaces, dropped, target, settings)
    if not result.decides(limits):
        result = _sampled(spaces, dropped, target / 30, settings)
    return result


def _sampled(spaces: HalfSpaces, dropped: float, target: float, settings: MethodSettings) -> Probability:
    from scipy.special import ndtri

    lines = [Line(spaces, index, principal=True) for index in range(1, len(spaces.betas))]
    first, singles = normal.tail(spaces.betas[0]), normal.tails(spaces.betas[1:])
    stream = SobolStream(max(1, *(line.rank for line in lines)), np.random.default_rng(settings.seed))
    sums = np.zeros((len(lines), REPLICATES))
    taken = np.zeros(len(lines))
    active = list(range(len(lines)))
    work = 0.0
    while True:
        cost = sum(lines[j].work for j in active)
        for uniforms in stream.doubling(32, len(lines) + 20):
            scores = ndtri(uniforms)
            for j in active:
                sums[j] += by_replicate(lines[j].probabilities(scores))
        work += cost * REPLICATES * (stream.taken - taken[active[0]])
        taken[active] = stream.taken
        terms = sums / taken[:, None]
        unseen = singles / (REPLICATES * taken)  # an overlap too rare to have been drawn
        value = first + float(terms.mean(axis=1).sum())
        error = float(np.hypot(half_width(terms.sum(axis=0)), np.linalg.norm(unseen))) + dropped
        result = Probability.within(value, error, METHOD)
        samples = REPLICATES * stream.taken
        settings.report(result, samples)
        errors = half_width(terms) + unseen
        active = [j for j in active if errors[j] > 0.5 * target * value / len(lines)]
        if settings.samples:
            is_spent = 2 * samples > settings.samples
        else:
            # The target leaves a margin of two, which is not worth the whole budget.
            is_close = result.is_precise(min(2 * target, settings.wanted_precision))
            is_spent = work > (_WORK / 3 if is_close else _WORK)
        if result.is_precise(target) or not active or is_spent:
            return result


def _one_by_one(
    spaces: HalfSpaces, dropped: float, settings: MethodSettings, limits: Sequence[float]
) -> Probability:
    """Each point fails one margin for certain, and counts as one over the number that it fails.

    Owen, Maximov and Chertkov 2019.
    """
    from scipy.special import ndtri

    rng = np.random.default_rng(settings.seed)
    singles = normal.tails(spaces.betas)
    directions, betas = spaces.directions.astype(np.float32), spaces.betas.astype(np.float32)[:, None]
    ends = np.cumsum(singles) / singles.sum()
    stream = SobolStream(2, rng)
    sums = np.zeros(REPLICATES)
    cost = len(singles) * (1 + directions.shape[1] / 30) + 10 * directions.shape[1]
    while True:
        for uniforms in stream.doubling(32, len(singles) + directions.shape[1]):
            picks = np.minimum(np.searchsorted(ends, uniforms[0]), len(ends) - 1)
            picked = directions[picks].T
            scores = rng.standard_normal((directions.shape[1], len(picks)), np.float32)
            # Along its margin's direction, each point is moved into the tail that fails.
            tails = ndtri(uniforms[1] * singles[picks]).astype(np.float32)
            scores -= picked * ((picked * scores).sum(axis=0) + tails)
            failed = directions @ scores > betas
            failed[picks, np.arange(len(picks))] = True
            sums += by_replicate(1 / np.count_nonzero(failed, axis=0))
        replicates = singles.sum() * sums / stream.taken
        samples = REPLICATES * stream.taken
        error = float(np.hypot(half_width(replicates), singles.sum() / samples)) + dropped
        result = Probability.within(float(replicates.mean()), error, METHOD)
        settings.report(result, samples)
        if settings.is_settled(result, limits) or 2 * samples > (settings.samples or 2 * _WORK / cost):
            return result
