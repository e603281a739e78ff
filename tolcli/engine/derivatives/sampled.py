"""The derivatives of any margins. Changed and unchanged parts share their random numbers, against noise."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.derivatives.changes import Change, Derivatives, Variation
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.probability import MethodSettings
from tolcli.engine.sampling.importance import draws, stream_for
from tolcli.engine.sampling.shaping import search
from tolcli.engine.screens import Sorting
from tolcli.engine.sobol import REPLICATES, by_replicate, half_width
from tolcli.engine.space import StandardSpace
from tolcli.model.formula.calculus import domain_guards
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import Margin, names_of
from tolcli.model.operating import sweeps_in
from tolcli.model.population import Population

_PILOT_STEP, _LARGEST_STEP = 0.03, 0.15
_LOG_CHANGE = 0.25  # what a sampled difference aims at: clear of the noise, and still straight
_WORK = 6e9
_OF_A_WALK = 0.1  # a precision. Its tangent takes some thirty walks.
_FULL_SOLVE = 30  # times the cost of a sign, with a smaller budget to suit


def derivatives(
    margins: Sequence[Margin],
    population: Population,
    variations: Sequence[Variation],
    settings: MethodSettings,
) -> Derivatives:
    """A zone that sorts features widens with them, so the same parts pass before and after a change."""
    sorting = Sorting(population, names_of(margins))
    space = sorting.space
    state = LimitState([margin.formula for margin in margins], space)
    is_solved = any(map(_is_solved, state.formulas))
    rng = np.random.default_rng(settings.seed)
    zeros = np.zeros(len(variations))
    searched = LimitState(sorting.passing_and_failing(state.formulas), space) if sorting.screens else state
    proposal = search(searched, rng).chosen(settings.wanted_precision).proposal if variations else None
    if proposal is None:
        return Derivatives(zeros, zeros, sampled=True)

    def differences(steps: Floats, precision: float, most: float) -> Derivatives:
        changes = [
            variation(side * step)
            for variation, step in zip(variations, steps, strict=True)
            for side in (-1, 1)
        ]
        possible = np.reshape([change is not None for change in changes], (-1, 2))
        spans = steps * np.maximum(possible.sum(axis=1), 1)
        movers = [
            _mover(space, change) if change and change.name in space.names else None for change in changes
        ]
        stream = stream_for(state, rng)
        sums = np.zeros((len(changes), REPLICATES))
        while True:
            for points in draws(state, proposal, stream, first=256):
                sizes = space.sizes(points)
                weights = proposal.likelihood_ratios(points) * sorting.passes(sizes)
                margins_at = _along_tangents(state, sizes) if is_solved else state.at_sizes
                unmoved = by_replicate(weights * failing(margins_at(sizes)))
                for row, mover in zip(sums, movers, strict=True):
                    if mover:
                        row += by_replicate(weights * failing(margins_at(mover(points, sizes))))
                    else:
                        row += unmoved
            means = np.maximum(sums.mean(axis=1, keepdims=True), 1e-3 * sums.mean() + 1e-300)
            values = np.log(means[1::2, 0] / means[::2, 0]) / spans
            errors = half_width((sums / means)[1::2] - (sums / means)[::2]) / spans
            samples = REPLICATES * stream.taken
            settings.progress(f"derivatives: {samples:,} samples")
            if errors.max() <= precision * np.abs(values).max() or 2 * samples > most:
                return Derivatives(values, errors, sampled=True)

    pilot = differences(zeros + _PILOT_STEP, 1.0, 0)
    steps = np.clip(_LOG_CHANGE / (np.abs(pilot.values) + pilot.errors + 1e-9), 1e-4, _LARGEST_STEP)
    cost = state.cost * len(variations)
    if is_solved:
        cost = (_FULL_SOLVE if state.has_solved_play else 1) * state.cost + state.breadth * len(variations)
    if any(each.has_walk for each in state.formulas):
        settings = replace(settings, default_precision=max(settings.default_precision, _OF_A_WALK))
    return differences(steps, settings.wanted_precision, settings.samples or min(2**21, _WORK / cost))


def _is_solved(formula: Node) -> bool:
    """For its play, or for its worst operating point. A tangent would not see a loop jam."""
    return formula.has_solved_play or (bool(sweeps_in([formula])) and not domain_guards([formula]))


def _along_tangents(state: LimitState, sizes: Floats) -> Callable[[Floats], Floats]:
    """One solve serves every change. What it leaves out is even in the step, and cancels in a difference."""
    parts = [LimitState([each], state.space) for each in state.formulas if _is_solved(each)]
    tangents = [each.picked_with_gradient(sizes, np.zeros(sizes.shape[1], dtype=int)) for each in parts]
    plain = [each for each in state.formulas if not _is_solved(each)]
    others = [LimitState(plain, state.space)] if plain else []

    def margins_at(moved: Floats) -> Floats:
        rows = np.flatnonzero((moved[:, :64] != sizes[:, :64]).any(axis=1))
        solved = [
            value + (derivatives[rows] * (moved[rows] - sizes[rows])).sum(axis=0)
            for value, derivatives in tangents
        ]
        return np.vstack([*solved, *(each.at_sizes(moved) for each in others)])

    return margins_at


def _mover(space: StandardSpace, change: Change) -> Callable[[Floats, Floats], Floats]:
    """From scores and the sizes that they give, the sizes with one part changed."""
    row = space.names.index(change.name)
    population = space.population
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
