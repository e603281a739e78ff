"""The mean and sigma of a formula."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.limit_state import LimitState
from tolcli.engine.screens import Sorting
from tolcli.engine.sobol import REPLICATES, SobolStream
from tolcli.model.connected import grouped
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.formula.nodes import Node, constant, weighted_sum
from tolcli.model.margin import linear_value
from tolcli.model.population import Population

# Points in each replicate. Those that are wanted give a sigma to about 1%, and to a few percent.
_FEWEST, _WANTED, _WANTED_WITH_SOLVES = 2**3, 2**8, 2**5
_WORK_PER_POINT, _MOST_WORK = 2**8, 2**20
_MOST_EVEN = 24  # dimensions in which so few Sobol points are even enough as they stand


@dataclass(frozen=True)
class Moments:
    """A non-linear formula's are sampled, over the parts for which it is defined."""

    mean: float | None
    sigma: float | None


def moments_of(formula: Node, population: Population) -> Moments:
    if not formula.is_linear or population.screens_behind(formula.names):
        return _sampled(formula, population)
    weights = formula.coefficients
    variances = [(weight * population.deviations[name].sigma) ** 2 for name, weight in weights.items()]
    shared = [
        2 * weights[a] * weights[b] * _covariance(population, a, b, rho)
        for a, b, rho in population.correlations
        if a in weights and b in weights
    ]
    shared += [
        2 * weights[a] * weights[b] * _shift_covariance(population, a, b, rho)
        for a, b, rho in population.shift_pairs
        if a in weights and b in weights
    ]
    sigma = math.sqrt(max(math.fsum([*variances, *shared]), 0.0))
    return Moments(linear_value(formula, population.means)[0], sigma)


def independent_pieces(
    formula: Node, population: Population, is_plain: Callable[[Node], bool] = lambda _: True
) -> tuple[Node, list[Node]]:
    """Sums that share no part, and have none correlated: the plain linear ones together, and the others."""
    terms, ties = formula.terms, population.ties
    groups = grouped(terms, [*(term.names for term in terms), *ties])
    pieces = [weighted_sum((terms[term], term) for term in group) for group in groups]
    plain = dict.fromkeys(
        piece
        for piece in pieces
        if piece.is_linear and is_plain(piece) and not population.screens_behind(piece.names)
    )
    linear = weighted_sum((1.0, piece) for piece in plain) + formula.constant
    return linear, [piece for piece in pieces if piece not in plain]


def _sampled(formula: Node, population: Population) -> Moments:
    """A sample of each piece by itself covers its few dimensions far more evenly."""
    linear, pieces = independent_pieces(formula, population)
    if len(pieces) == 1:
        linear, pieces = constant(0.0), [formula]
    samples = [sample_of(piece, population, points_for(len(pieces)))[1] for piece in pieces]
    if not all(map(len, samples)):
        return Moments(None, None)
    exact = moments_of(linear, population)
    mean = math.fsum([exact.mean or 0.0, *(values.mean() for values in samples)])
    return Moments(mean, math.hypot(exact.sigma or 0.0, *(values.std() for values in samples)))


def points_for(pieces: int) -> int:
    """In each replicate. The more pieces there are, the less each matters."""
    return 2**9 if pieces <= 4 else 2**7 if pieces <= 24 else 2**5


def within_batch_share(population: Population, name: str) -> float:
    """How much of a part's variance is scatter within a batch, rather than shift between batches."""
    part = population.deviations[name]
    if name not in population.drifting or part.sigma == 0:
        return 1.0
    return min(float((_batch_sigmas(population, name) ** 2).mean()) / part.sigma**2, 1.0)


def _batch_sigmas(population: Population, name: str) -> Floats:
    strata = (np.arange(16384) + 0.5) / 16384
    return population.deviations[name].batches_at(strata, strata)[1]


def _covariance(population: Population, first: str, second: str, rho: float) -> float:
    scores, weights = np.polynomial.hermite_e.hermegauss(64)
    grids = {first: scores[:, None], second: rho * scores[:, None] + math.sqrt(1 - rho * rho) * scores}
    product = np.outer(weights, weights) / weights.sum() ** 2
    for name, grid in grids.items():
        part = population.deviations[name]
        if name in population.drifting and not isinstance(part, Normal):
            product = product * _batch_sigmas(population, name).mean() * part.within_batch(grid)
        else:
            product = product * (part.from_normal(grid) - part.mean)
    return float(product.sum())


def _shift_covariance(population: Population, first: str, second: str, rho: float) -> float:
    from scipy.special import ndtr

    if population.are_of_one_batch(first, second):
        return population.deviations[first].sigma ** 2 * (1 - within_batch_share(population, first))
    scores, weights = np.polynomial.hermite_e.hermegauss(32)
    grids = {
        first: scores[:, None] + 0 * scores,
        second: rho * scores[:, None] + math.sqrt(1 - rho * rho) * scores,
    }
    product = np.outer(weights, weights).ravel() / weights.sum() ** 2
    for name, grid in grids.items():
        part = population.deviations[name]
        strata = np.repeat((np.arange(64) + 0.5) / 64, grid.size)
        shifts = part.batches_at(strata, np.tile(ndtr(grid.ravel()), 64))[0]
        product = product * (shifts.reshape(64, -1).mean(axis=0) - part.mean)
    return float(product.sum())


def sample_of(formula: Node, population: Population, most: int = 2**9) -> tuple[Floats, Floats, LimitState]:
    """Evenly spread sizes for which the formula is defined, and its values there.

    `most` is for each replicate.
    """
    sorting = Sorting(population, formula.names)
    space = sorting.space
    state = LimitState([formula], space)
    wanted = _WANTED_WITH_SOLVES if state.has_solved_play else _WANTED
    affordable = max(_WORK_PER_POINT * most / state.cost, min(_MOST_WORK / state.cost, wanted), _FEWEST)
    count = min(2 ** int(math.log2(affordable)), most)
    sizes = space.sizes((_mirrored_scores if state.has_solved_play else _even_scores)(space.size, count))
    values = state.at_sizes(sizes)[0]
    defined = (np.abs(values) < 1e90) & sorting.passes(sizes)
    return sizes[:, defined], values[defined], state


@lru_cache(maxsize=4)
def _even_scores(size: int, count: int) -> Floats:
    from scipy.special import ndtri

    scores = ndtri(SobolStream(size, np.random.default_rng(0)).take(count))
    return scores if size <= _MOST_EVEN else _whitened(scores - scores.mean(axis=1, keepdims=True))


@lru_cache(maxsize=4)
def _mirrored_scores(size: int, count: int) -> Floats:
    """In opposite pairs. That makes the mean of a quadratic exact, which suits a solved margin."""
    half = _whitened(np.random.default_rng(0).standard_normal((size, REPLICATES * count // 2)))
    return np.hstack([half, -half])


def _whitened(scores: Floats) -> Floats:
    """With exactly the right variances and no correlation, if they are many enough."""
    if 4 * len(scores) > scores.shape[1]:
        return scores
    return np.linalg.solve(np.linalg.cholesky(scores @ scores.T / scores.shape[1]), scores)
