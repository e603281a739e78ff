"""A proposal for the sizes that no position suits: a mixture on their likely planes, with planes at the
failures of a pilot run to fill in between them.
"""

import math

import numpy as np

from tolcli.arrays import Flags, Floats
from tolcli.engine.densities.blend import Blend
from tolcli.engine.densities.components import Components, components_on
from tolcli.engine.densities.leaning import Centred, Leaning
from tolcli.engine.densities.plane_mixture import Mixture
from tolcli.engine.densities.proposal import Tried
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.best_position import is_best_margin
from tolcli.engine.play.proposals import contact_pairs
from tolcli.engine.play.proposals.tangents import NO_CHANCE, TangentFinder, likely_tangents, resampled
from tolcli.model.formula.nodes import Node

_FEWEST_PLANES, _MOST_PLANES = 500, 3000
_MOST_ENTRIES = 180_000  # planes times scores
_COMMON_BETA = 3.3  # further out, a component covers less of the continuum
_ROUNDS = 3
_PILOT_PER_PLANE = 4
_GOOD_VARIANCE = 10.0
_WALKERS_SHARE, _WIDE_SHARE = 0.5, 0.03
_BESIDE_PAIRS, _PLANES_SHARE = 0.15, 0.1  # the effort of the walkers, and their share of the samples
_PILOT_OF_PAIRS, _GOOD_PAIRS = 4096, 15.0


def _mixture(groups: list[tuple[Components, Floats]]) -> Mixture:
    """With one more component, round the origin, that reaches as far as the failures in every direction."""
    components = sum((each for each, _ in groups[1:]), groups[0][0])
    weights = np.concatenate([each for _, each in groups])
    size = len(components.means)
    spread = math.sqrt(1 + float((components.means**2).sum(axis=0) @ weights) / weights.sum() / size)
    wide = Components(np.zeros((size, 1)), np.full((size, 1), spread), np.zeros(1))
    return Mixture(components + wide, np.append(weights / weights.sum(), _WIDE_SHARE))


def guide_of(formula: Node) -> Node:
    """Whose planes lead to its failures. With sorted parts, it fails only where the unsorted margin does."""
    first = next(iter(formula.args[0].terms)) if formula.op == "max" and formula.args[0].terms else formula
    return first if is_best_margin(first) and formula.args[0].terms.get(first, 0.0) > 0 else formula


def on_pairs(state: LimitState, rng: np.random.Generator) -> Tried | None:
    """With a few walkers, which find any likely jam of more contacts. None if pairs hardly ever jam."""
    space, guide = state.space, guide_of(state.formulas[0])
    if (pairs := contact_pairs.mixture_for(guide, state, rng)) is None:
        return None
    tangents, weights = likely_tangents(LimitState([guide], space), rng, _FEWEST_PLANES, _BESIDE_PAIRS)
    planes = _mixture([(components_on(space, tangents.thresholds, tangents.losses), weights)])
    tried = _leaned([pairs, planes], [1 - _PLANES_SHARE, _PLANES_SHARE], state, rng, _PILOT_OF_PAIRS)[0]
    if tried.variance < _GOOD_PAIRS or (many := on_planes(state, rng, 1.0)) is None:
        return tried
    # Planes suit the likeliest jams better, and pairs keep the weights of all the rest in bounds.
    both = Blend([tried.density, many.density], np.ones(2))
    picks, scores = rng.random(_PILOT_OF_PAIRS), rng.standard_normal((space.size, _PILOT_OF_PAIRS))
    points, factors = both.sample(picks, scores)
    failed = state.fails(points)
    return Tried.of(both, both.likelihood_ratios(points[:, failed]) * factors[failed], _PILOT_OF_PAIRS)


def _leaned(
    mixtures: list[Centred], shares: list[float], state: LimitState, rng: np.random.Generator, count: int
) -> tuple[Tried, Floats, Flags, Floats]:
    """By a pilot run; and its failures, with the margins that each fails, and their weights."""
    leaning = [Leaning(each) for each in mixtures]
    blend = Blend(leaning, np.array(shares))
    picks, scores = rng.random(count), rng.standard_normal((state.space.size, count))
    points = blend.sample(picks, scores).points
    fails = ~(state.signs(state.space.sizes(points)) >= 0)
    failed = fails.any(axis=0)
    points, weights, factors = points[:, failed], np.zeros(count), np.ones(count)
    weights[failed] = blend.likelihood_ratios(points)
    for index, each in enumerate(leaning):
        own = blend.owners(picks) == index
        factors[own] = each.fit(scores[0, own], weights[own])
    return Tried.of(blend, weights[failed], count, factors[failed]), points, fails[:, failed], weights[failed]


def on_planes(state: LimitState, rng: np.random.Generator, effort: float) -> Tried | None:
    space = state.space
    guides = tuple(map(guide_of, state.formulas))
    guide = state if guides == state.formulas else LimitState(guides, space)
    finder = TangentFinder(guide)
    most = int(np.clip(_MOST_ENTRIES // space.size, _FEWEST_PLANES, _MOST_PLANES))
    tangents, weights = likely_tangents(guide, rng, most, effort)
    walkers = components_on(space, tangents.thresholds, tangents.losses)
    if walkers.log_chances.max() < NO_CHANCE:
        return None
    rarity = max(float(np.linalg.norm(walkers.means, axis=0) @ weights) / _COMMON_BETA, 1.0) ** 3
    count = int(min(rarity * max(_FEWEST_PLANES, state.cost), most))
    kept, weights = resampled(weights, count, rng)
    walkers, weights = walkers[kept], weights / weights.sum()
    mixture = _mixture([(walkers, weights)])
    tried = _PILOT_PER_PLANE * count
    best = None
    for number in range(_ROUNDS + 1):
        found, points, failed, ratios = _leaned([mixture], [1.0], state, rng, tried)
        if not ratios.any():
            break
        best = found
        if number == _ROUNDS or ((number > 0 or effort < 1) and best.variance * effort < _GOOD_VARIANCE):
            break
        ratios = np.minimum(ratios, math.sqrt(len(ratios)) * ratios.mean())
        kept, shares = resampled(ratios, count, rng)
        # For each point, one of the margins that it fails, at random.
        culprits = (failed[:, kept] * (0.5 + rng.random((len(failed), len(kept))))).argmax(axis=0)
        fresh = finder.at(points[:, kept], culprits)
        filling = (
            components_on(space, fresh.thresholds, fresh.losses),
            (1 - _WALKERS_SHARE) * shares / shares.sum(),
        )
        mixture = _mixture([(walkers, _WALKERS_SHARE * weights), filling])
    return best
