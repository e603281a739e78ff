"""How a probability answers small changes to one part at a time.

Changed and unchanged parts share a contour, a formula or their random numbers, so that a difference
between them is the change and not noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from tolcli.engine.choice import Engine
from tolcli.engine.exact import gaussian_system, linear
from tolcli.engine.exact.gaussian_system import HalfSpaces, Line
from tolcli.engine.exact.inversion import invert
from tolcli.engine.exact.system_bounds import ditlevsen
from tolcli.engine.exact.terms import moments
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.probability import MethodSettings
from tolcli.engine.sobol import REPLICATES, SobolStream, by_replicate, half_width
from tolcli.engine.space import StandardSpace
from tolcli.model import normal
from tolcli.model.arrays import Floats
from tolcli.model.distributions.base import Distribution
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import Margin, linear_value, names_of
from tolcli.model.population import Population

_SMOOTH_STEP = 1e-4
_PILOT_STEP, _LARGEST_STEP = 0.03, 0.15
_LOG_CHANGE = 0.25  # what a sampled difference aims at: clear of the noise, and still straight
_MAX_LINES = 60
_WORK = 6e9


class Change(NamedTuple):
    name: str
    distribution: Distribution
    shift: float = 0.0  # of the target

    def applied(self, population: Population) -> Population:
        targets = population.targets | {self.name: population.targets[self.name] + self.shift}
        return replace(
            population, targets=targets, deviations=population.deviations | {self.name: self.distribution}
        )


# A way to vary one part: the change for a step, or None where that step is impossible. A step of 1 is large.
Variation = Callable[[float], Change | None]


@dataclass(frozen=True, eq=False)
class Slopes:
    """The derivatives of log(probability) along each variation, and their 95% errors."""

    values: Floats
    errors: Floats
    sampled: bool


@dataclass(frozen=True)
class SmoothResponse:
    """A probability that is a smooth function of the parts."""

    value: float
    changed: Callable[[Change], float]

    def slopes(self, variations: Sequence[Variation]) -> Slopes:
        values = np.zeros(len(variations))
        for index, variation in enumerate(variations if self.value > 0 else ()):
            ends = [variation(step) for step in (-_SMOOTH_STEP, _SMOOTH_STEP)]
            low, high = (self.changed(end) if end else self.value for end in ends)
            change = (high - low) / self.value
            values[index] = (change if abs(change) > 1e-12 else 0.0) / (
                _SMOOTH_STEP * max(sum(map(bool, ends)), 1)
            )
        return Slopes(values, np.zeros(len(values)), sampled=False)


def slopes(
    margins: Sequence[Margin],
    population: Population,
    variations: Sequence[Variation],
    settings: MethodSettings,
) -> Slopes:
    if (response := smooth_response(margins, population)) is not None:
        return response.slopes(variations)
    return _sampled_slopes(margins, population, variations, settings)


def rough_slopes(
    margins: Sequence[Margin],
    population: Population,
    variations: Sequence[Variation],
    settings: MethodSettings,
) -> tuple[float, Slopes]:
    """With the probability, and as precise as one step of an optimiser needs."""
    if (response := smooth_response(margins, population)) is not None:
        return response.value, response.slopes(variations)
    value = Engine(population, replace(settings, method="auto")).estimate(margins).overall.best
    if not variations:
        return value, Slopes(np.zeros(0), np.zeros(0), sampled=True)
    rough = replace(settings, precision=0.03, samples=2**16)
    return value, _sampled_slopes(margins, population, variations, rough)


def smooth_response(margins: Sequence[Margin], population: Population) -> SmoothResponse | None:
    """None where only sampling will do."""
    formulas = [margin.formula for margin in margins]
    if not all(linear.is_computable(formula, population) for formula in formulas):
        return None
    groups = linear.exclusive_groups(margins)
    if linear.are_independent(margins, groups, population):
        own = [_one_margin(formula, population) for formula in formulas]

        def changed(change: Change) -> float:
            return linear.joined([each.changed(change) for each in own], groups)

        return SmoothResponse(linear.joined([each.value for each in own], groups), changed)
    names = population.in_order(names_of(margins))
    return _gaussian(formulas, population, names) if population.is_normal(names) else None


def _one_margin(formula: Node, population: Population) -> SmoothResponse:
    value = linear.failure(formula, population).best
    terms, threshold = linear.loss_terms(formula, population), linear_value(formula, population.targets)[0]
    weights = formula.coefficients

    def recomputed(change: Change) -> float:
        return linear.failure(formula, change.applied(population)).best if change.name in weights else value

    awkward = any(
        term.distribution.heavy_upper_tail or term.distribution.grain == 0 < term.distribution.sigma
        for term in terms
    )
    if awkward or len(weights) < 4 or not 1e-290 < value < 1 or population.correlated_among(weights):
        return SmoothResponse(value, recomputed)
    # A long chain: one factor of the generating function is swapped, and the rest is not computed again.
    side = 1.0 if threshold >= moments(terms)[0] else -1.0
    contour = invert([term._replace(coefficient=side * term.coefficient) for term in terms], side * threshold)
    frequencies, base = contour.frequencies, contour.value

    @cache
    def factor(weight: float, part: Distribution) -> Floats:
        return part.log_mgf(weight * contour.tilt, weight * frequencies)

    def swapped(change: Change) -> float:
        if change.name not in weights:
            return value
        weight = -side * weights[change.name]
        swap = factor(weight, change.distribution) - factor(weight, population.deviations[change.name])
        logs = contour.logs + swap + (contour.tilt + 1j * frequencies) * weight * change.shift
        return value + side * (replace(contour, logs=logs).value - base)

    return SmoothResponse(value, swapped)


@cache
def _fixed_scores(size: int) -> Floats:
    from scipy.special import ndtri

    return ndtri(SobolStream(size, np.random.default_rng(0)).take(256))


def _gaussian(formulas: Sequence[Node], population: Population, names: list[str]) -> SmoothResponse | None:
    whole = gaussian_system.half_spaces(formulas, population, names)
    count = len(whole.likeliest(1e-9)[0].betas)
    if count > _MAX_LINES:
        return None
    kept = [formulas[index] for index in np.argsort(whole.betas, kind="stable")[:count]]
    base = gaussian_system.half_spaces(kept, population, names)
    low, high = ditlevsen(base.betas, base.directions)

    def probability(spaces: HalfSpaces) -> float:
        if high - low <= 1e-3 * high:
            return sum(ditlevsen(spaces.betas, spaces.directions)) / 2
        others = (Line(spaces, j).probabilities(_fixed_scores(len(names))).mean() for j in range(1, count))
        return normal.tail(spaces.betas[0]) + float(sum(others))

    return SmoothResponse(
        probability(base),
        lambda change: probability(gaussian_system.half_spaces(kept, change.applied(population), names)),
    )


def _sampled_slopes(
    margins: Sequence[Margin],
    population: Population,
    variations: Sequence[Variation],
    settings: MethodSettings,
) -> Slopes:
    from tolcli.engine.design_points.survey import survey
    from tolcli.engine.sampling.importance import draws
    from tolcli.engine.sampling.steering import steer

    space = StandardSpace(population, names_of(margins))
    state = LimitState([margin.formula for margin in margins], space)
    rng = np.random.default_rng(settings.seed)
    zeros = np.zeros(len(variations))
    if (proposal := steer(state, survey(state, rng), rng, settings.wanted_precision).proposal) is None:
        return Slopes(zeros, zeros, sampled=True)

    def differences(steps: Floats, precision: float, most: float) -> Slopes:
        changes = [
            variation(side * step)
            for variation, step in zip(variations, steps, strict=True)
            for side in (-1, 1)
        ]
        spans = steps * np.maximum(
            np.reshape([change is not None for change in changes], (-1, 2)).sum(axis=1), 1
        )
        movers = [
            _mover(space, change) if change and change.name in space.names else None for change in changes
        ]
        stream, sums = SobolStream(space.size + 1, rng), np.zeros((len(changes), REPLICATES))
        while True:
            for points in draws(state, proposal, stream, first=256):
                weights, sizes = proposal.likelihood_ratios(points), space.sizes(points)
                unmoved = by_replicate(weights * failing(state.at_sizes(sizes)))
                for row, mover in zip(sums, movers, strict=True):
                    row += (
                        by_replicate(weights * failing(state.at_sizes(mover(points, sizes))))
                        if mover
                        else unmoved
                    )
            means = np.maximum(sums.mean(axis=1, keepdims=True), 1e-3 * sums.mean() + 1e-300)
            values = np.log(means[1::2, 0] / means[::2, 0]) / spans
            errors = half_width((sums / means)[1::2] - (sums / means)[::2]) / spans
            samples = REPLICATES * stream.taken
            settings.progress(f"derivatives: {samples:,} samples")
            if errors.max() <= precision * np.abs(values).max() or 2 * samples > most:
                return Slopes(values, errors, sampled=True)

    pilot = differences(zeros + _PILOT_STEP, 1.0, 0)
    steps = np.clip(_LOG_CHANGE / (np.abs(pilot.values) + pilot.errors + 1e-9), 1e-4, _LARGEST_STEP)
    return differences(
        steps, settings.wanted_precision, settings.samples or min(2**21, _WORK / state.cost / len(variations))
    )


def _mover(space: StandardSpace, change: Change) -> Callable[[Floats, Floats], Floats]:
    """From scores and the sizes that they give, the sizes with one part changed."""
    row, population = space.names.index(change.name), space.population
    if change.name in population.correlated_among(space.names):
        moved = StandardSpace(change.applied(population), space.names)
        if moved.size == space.size:
            return lambda scores, _: moved.sizes(scores)
    unchanged = change.distribution == population.deviations[change.name]

    def move(scores: Floats, sizes: Floats) -> Floats:
        sizes = sizes.copy()
        if not unchanged:
            sizes[row] = population.targets[change.name] + change.distribution.from_normal(scores[row])
        sizes[row] += change.shift
        return sizes

    return move
