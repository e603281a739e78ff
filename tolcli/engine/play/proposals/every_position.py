"""A proposal for the sizes that fail a requirement in some position.

Those sizes are a convex set, unless the contacts have kinks; `every_direction` joins many such for a round
requirement.
"""

import math

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.components import Components, components_on
from tolcli.engine.densities.plane_mixture import Mixture
from tolcli.engine.densities.proposal import Density, Tried
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.proposals import fenced
from tolcli.engine.play.proposals.cross_entropy import MOST_COMPONENTS, by_cross_entropy, distinct_points
from tolcli.engine.play.proposals.tangents import NO_CHANCE, has_kinks, likely_tangents

_GOOD_VARIANCE = 8.0


def design_points(
    state: LimitState, rng: np.random.Generator, effort: float = 1.0
) -> tuple[Components, Floats]:
    """Of one margin, with their weights."""
    tangents, weights = likely_tangents(state, rng, (16 if has_kinks(state) else 4) * MOST_COMPONENTS, effort)
    return components_on(state.space, tangents.thresholds, tangents.losses), weights


def proposal_on(
    components: Components,
    weights: Floats,
    state: LimitState,
    rng: np.random.Generator,
    effort: float,
    idle_chance: float = 0.0,
    softness: float = 0.0,
) -> Tried | None:
    """From the design points of one margin. None if no failure was met.

    Under `idle_chance`, the normals on the design points will do as they are. `softness` is for failures of
    another margin that lie a little outside those of this one.
    """
    if components.log_chances.max() < NO_CHANCE:
        return None
    every_way: list[Density] = [Mixture(components, weights)]
    if not has_kinks(state):  # every plane lies short of the failures, so the farthest is the best
        components, weights, every_way = components[np.argsort(components.log_chances)[:1]], np.ones(1), []
    if (chance := math.exp(components.log_chances.max())) < idle_chance:
        return Tried(Mixture(components, weights), chance, _GOOD_VARIANCE)
    points, within_fence = distinct_points(components.means, weights).components, None
    if len(points) == 1:
        within_fence = fenced.proposal_for(points[0].mean, every_way, state, rng, effort, softness)
        if within_fence and within_fence.variance * effort < _GOOD_VARIANCE:
            return within_fence
    found = [within_fence, by_cross_entropy(components, weights, state, rng, effort)]
    return min(filter(None, found), key=lambda each: each.variance, default=None)
