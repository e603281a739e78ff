"""A proposal for a requirement in every position whose failures are several convex sets, or a curved one.

A design point is often a sharp corner, where many contacts must all be open. So the components are fitted to
the failures of one pilot run after another, with the weights tempered until enough of them count.
"""

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.blend import Blend
from tolcli.engine.densities.components import Components
from tolcli.engine.densities.plane_mixture import Mixture
from tolcli.engine.densities.proposal import Component, Proposal, Tried
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.proposals.fitting import (
    ENOUGH_PER_SCORE,
    active_directions,
    fitted,
    pilot,
    tempered_weights,
)
from tolcli.engine.play.proposals.tangents import has_kinks

MOST_COMPONENTS = 16
_APART = 1.5  # in standard scores: design points closer than this share a component
_ROUNDS = 12
_POINTS_PER_SCORE, _POINTS = 250, (4000, 24_000)
_DEEPER = (1.0, 1.1, 1.25, 1.5, 2.0)  # than the design points, until enough points fail
_EVERY_WAY_SHARE = 0.3
_ROUND_SHARE = 0.12  # of components that keep their full width, which bounds the weights
_STALLED, _ROUGH_VARIANCE = 0.85, 10.0


def distinct_points(means: Floats, weights: Floats) -> Proposal:
    kept: list[int] = []
    for index in np.argsort(-weights).tolist():
        is_apart = all(np.linalg.norm(means[:, index] - means[:, other]) > _APART for other in kept)
        if is_apart and len(kept) < MOST_COMPONENTS:
            kept.append(index)
    return Proposal([Component(means[:, index]) for index in kept], weights[kept] ** 0.5)


def by_cross_entropy(
    components: Components, weights: Floats, state: LimitState, rng: np.random.Generator, effort: float
) -> Tried | None:
    size, is_kinked = state.space.size, has_kinks(state)
    every_way = Mixture(components, weights)
    count = int(effort * np.clip(_POINTS_PER_SCORE * size, *_POINTS)) // (2 if is_kinked else 1)
    for depth in _DEEPER:
        shaped = proposal = distinct_points(depth * components.means, weights)
        points, ratios = pilot(state, proposal, rng, count // 2)
        if len(ratios) > 2 * ENOUGH_PER_SCORE * size:
            break
    best = Tried.of(proposal, ratios, count // 2)
    axes = active_directions(state, components.means)
    for _ in range(_ROUNDS):
        if not ratios.any() or (effort < 1 and best.variance * effort < _ROUGH_VARIANCE):
            break
        tempered, is_whole = tempered_weights(
            ratios,
            min(2 * ENOUGH_PER_SCORE * axes.shape[1] * len(shaped.components) ** 0.5, len(ratios) / 2),
        )
        shares = shaped.shares(points, tempered)
        masses = shares.sum(axis=1) / tempered.sum()
        kept = np.flatnonzero(masses > 1e-4)
        shaped = Proposal(
            [fitted(shaped.components[index], points, shares[index], axes) for index in kept],
            masses[kept] ** 0.8,
        )
        proposal = shaped.blended(
            Proposal([Component(each.mean) for each in shaped.components], shaped.weights), _ROUND_SHARE
        )
        points, ratios = pilot(state, proposal, rng, count)
        before, best = best, Tried.of(proposal, ratios, count)
        if is_whole and best.variance > _STALLED * before.variance:
            break
    if is_kinked:  # the shaped components may not cover each side of each kink
        blend = Blend([best.density, every_way], np.array([1 - _EVERY_WAY_SHARE, _EVERY_WAY_SHARE]))
        best = Tried.of(blend, pilot(state, blend, rng, count)[1], count)
    return best if best.chance else None
