"""How the defect probability varies from one combination of batches to the next."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.choice import Engine
from tolcli.engine.plain_sample import stream
from tolcli.engine.probability import Answer, MethodSettings, Probability
from tolcli.engine.worst_batches.frontier import Window
from tolcli.model.assumptions import BatchRange
from tolcli.model.dimension import Dimension
from tolcli.model.domain import Batch
from tolcli.model.margin import Margin, are_opposite, linear_value, names_of
from tolcli.model.population import Population

PERCENTILES = (50, 95, 99)
_COMBINATIONS = 20_000
_NEIGHBOURS = 5
_MOST_RANKED = 4_000_000  # planes times combinations


@dataclass(frozen=True)
class _Draws:
    names: list[str]
    shifts: Floats
    sigmas: Floats


def spread(
    margins: Sequence[Margin],
    population: Population,
    dimensions: Mapping[str, Dimension],
    settings: MethodSettings,
) -> dict[int, Probability] | None:
    """Percentiles of the probability over combinations of batches; None if nothing drifts."""
    used = names_of(margins)
    names = [name for name in population.in_order(used) if name in dimensions and dimensions[name].batches]
    names = [name for name in names if population.deviations[name] is dimensions[name].distribution]
    if not names:
        return None
    count = int(np.clip(4e6 // max(len(names), len(margins)), 2000, _COMBINATIONS))
    draws = _draw(names, dimensions, population, settings.seed, count)
    formula = margins[0].formula
    are_normal_within = all(dimensions[name].is_normal_within_batches for name in names)
    are_normal = (
        are_normal_within and population.is_normal(used - set(names)) and not population.screens_behind(used)
    )
    if formula.is_linear and (len(margins) == 1 or are_opposite(margins)) and are_normal:
        ordered = np.sort(_exact(margins, population, draws))
        return {percentile: _percentile(ordered, percentile / 100) for percentile in PERCENTILES}
    return _ranked_then_computed(margins, population, dimensions, draws, settings)


def _draw(
    names: list[str], dimensions: Mapping[str, Dimension], population: Population, seed: int, count: int
) -> _Draws:
    """A Latin hypercube."""
    strata = (np.arange(count) + 0.5) / count
    shares = np.empty((2, len(names), count))
    for row, name in enumerate(names):
        rng = stream(seed, name, 0)
        order = rng.permutation(count)
        shares[:, row] = strata[order], rng.permutation(strata)[order]
    if population.shift_pairs:
        from scipy.special import ndtr, ndtri

        shares[1] = ndtr(population.shift_root(names) @ ndtri(shares[1]))
        if population.batch_pairs:
            shares[0] = ndtr(population.batch_root(names) @ ndtri(shares[0]))
    drawn = [dimensions[name].unscreened.batches_at(*shares[:, row]) for row, name in enumerate(names)]
    shifts, sigmas = (np.array(column) for column in zip(*drawn, strict=True))
    return _Draws(names, shifts, sigmas * [[dimensions[name].shrink] for name in names])


def _exact(margins: Sequence[Margin], population: Population, draws: _Draws) -> Floats:
    weights = margins[0].formula.coefficients
    moments = {name: population.deviations[name].moments for name in weights}
    shifts: dict[str, Floats | float] = {name: mean for name, (mean, _) in moments.items()}
    sigmas: dict[str, Floats | float] = {name: sigma for name, (_, sigma) in moments.items()}
    shifts.update(zip(draws.names, draws.shifts, strict=True))
    sigmas.update(zip(draws.names, draws.sigmas, strict=True))
    loss, variance = np.zeros((2, draws.shifts.shape[1]))
    for name, weight in weights.items():
        loss -= weight * shifts[name]
        variance += (weight * sigmas[name]) ** 2
    for first, second, rho in population.correlations:
        if first in weights and second in weights:
            variance += 2 * rho * weights[first] * weights[second] * sigmas[first] * sigmas[second]
    clearances = (sum(linear_value(margin.formula, population.targets)) for margin in margins)
    return Window(*clearances).failure(loss, variance)


def _percentile(ordered: Floats, share: float) -> Probability:
    """With the interval that the order statistics give."""
    rank = share * len(ordered)
    reach = 1.96 * math.sqrt(len(ordered) * share * (1 - share))
    low, value, high = (float(ordered[int(rank + offset)]) for offset in (-reach, 0, reach))
    return Probability(value, (low, high), "nested")


def _ranked_then_computed(
    margins: Sequence[Margin],
    population: Population,
    dimensions: Mapping[str, Dimension],
    draws: _Draws,
    settings: MethodSettings,
) -> dict[int, Probability] | None:
    """Combinations ranked by tangent planes, and a few at each percentile computed in full.

    None if a percentile could not be computed.
    """
    from scipy.special import ndtr

    from tolcli.engine.worst_batches.linearisation import Linearisation

    batch_ranges = {
        name: BatchRange(dimensions[name], screened=dimensions[name].screened) for name in draws.names
    }
    planes = Linearisation.around(
        [margin.formula for margin in margins], population, batch_ranges, settings.seed
    )
    count = min(draws.shifts.shape[1], max(_MOST_RANKED // len(planes.offsets), 1000))
    shifts, sigmas = draws.shifts[:, :count], draws.sigmas[:, :count]
    variances = planes.derivatives**2 @ sigmas**2 + (planes.kept_loadings**2).sum(axis=1)[:, None]
    betas = (planes.offsets[:, None] + planes.derivatives @ shifts) / np.sqrt(np.maximum(variances, 1e-200))
    order = np.lexsort((-betas.min(axis=0), ndtr(-betas).sum(axis=0)))
    rough = settings.for_search(precision=0.1, samples=2**15)

    def computed(index: int) -> Answer:
        made = {
            name: dimensions[name].in_batch(Batch(float(shift), float(sigma)))
            for name, shift, sigma in zip(
                draws.names, draws.shifts[:, index], draws.sigmas[:, index], strict=True
            )
        }
        return Engine(population.replacing(made), rough).estimate(margins).overall

    starts = [int(percentile / 100 * len(order)) - _NEIGHBOURS // 2 for percentile in PERCENTILES]
    answers = [[computed(index) for index in order[start : start + _NEIGHBOURS]] for start in starts]
    known = [[each.value for each in group if isinstance(each, Probability)] for group in answers]
    if not all(known):
        return None
    values = sorted(float(np.median(group)) for group in known)
    return {
        percentile: Probability(value, None, "nested")
        for percentile, value in zip(PERCENTILES, values, strict=True)
    }
