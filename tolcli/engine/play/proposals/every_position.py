"""A proposal for the sizes that fail a requirement in some position.

Those sizes are a convex set; `every_direction` joins many such for a round requirement. The design point is
often a sharp corner, where many contacts must all be open, so the mixture components are fitted to weighted
failures: by cross-entropy, with the weights tempered until enough of them count. The contacts depend on far
fewer directions than there are parts, and the components are shaped only in those.
"""

from dataclasses import replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.beyond_planes import BeyondPlanes, Fence
from tolcli.engine.densities.blend import Blend
from tolcli.engine.densities.plane_mixture import Components, Mixture, components_on
from tolcli.engine.densities.proposal import FEWEST_POINTS, Component, Density, Proposal, Tried
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.proposals.tangents import (
    NO_CHANCE,
    TangentFinder,
    has_kinks,
    likely_tangents,
    resampled,
)
from tolcli.model.formula.nodes import SOLVED_PLAY, walk

_MOST_COMPONENTS = 16
_GOOD_VARIANCE, _NEAREST, _LITTLE_EFFORT = 8.0, 0.3, 0.5
_POINTS_PER_AXIS, _FENCED_POINTS = 200, (2000, 12_000)
_PLANES_PER_ROUND, _FENCE_ROUNDS, _UNFENCED_SHARE = 128, 3, 0.06
_APART = 1.5  # in standard scores: design points closer than this share a component
_ROUNDS = 12
_POINTS_PER_SCORE, _POINTS = 250, (4000, 24_000)
_DEEPER = (1.0, 1.1, 1.25, 1.5, 2.0)  # than the design points, until enough points fail
_ENOUGH_PER_SCORE = 6  # effective failures, to move a mean by
_EVERY_WAY_SHARE = 0.3
_ROUND_SHARE = 0.12  # of components that keep their full width, which bounds the weights
_STALLED, _ROUGH_VARIANCE = 0.85, 10.0
_PRIOR_POINTS_PER_SCORE = 2  # a spread of 1 weighs as much as so many points
_WIDER, _NARROWEST = 1.08, 0.4  # failures have longer tails than a normal


def _tempered(ratios: Floats, wanted: float) -> tuple[Floats, bool]:
    """The highest power of the weights that leaves so many effective ones, and whether that is 1."""
    logs = np.log(np.maximum(ratios, 1e-300) / ratios.max())
    for power in np.linspace(1.0, 0.0, 21):
        weights = np.exp(power * logs)
        if weights.sum() ** 2 >= wanted * (weights @ weights):
            break
    return weights, power == 1


def _apart(means: Floats, weights: Floats) -> Proposal:
    kept: list[int] = []
    for index in np.argsort(-weights).tolist():
        is_apart = all(np.linalg.norm(means[:, index] - means[:, other]) > _APART for other in kept)
        if is_apart and len(kept) < _MOST_COMPONENTS:
            kept.append(index)
    return Proposal([Component(means[:, index]) for index in kept], weights[kept] ** 0.5)


def _active_directions(state: LimitState, points: Floats) -> Floats:
    """Orthonormal columns, along which the solver's arguments change at these points."""
    solved = [node for node in walk(state.formulas) if node.op == SOLVED_PLAY]
    arguments = [each for node in solved for each in node.args[1:]] if state.formulas[0].op != "max" else []
    arguments = [each for each in dict.fromkeys(arguments) if each.names]
    if not arguments or not all(each.is_linear for each in arguments):
        return np.eye(state.space.size)
    scores = np.repeat(points.mean(axis=1, keepdims=True), len(arguments), axis=1)
    gradients = LimitState(arguments, state.space).picked_with_gradient(
        state.space.sizes(scores), np.arange(len(arguments))
    )[1]
    derivatives = state.space.pull_back(scores, gradients)
    directions, sizes, _ = np.linalg.svd(
        derivatives / (np.linalg.norm(derivatives, axis=0) + 1e-100), full_matrices=False
    )
    return directions[:, sizes > 1e-6]


def _fitted(component: Component, points: Floats, weights: Floats, axes: Floats) -> Component:
    weights = weights / weights.sum()
    count = 1 / float(weights @ weights)
    if count < FEWEST_POINTS:
        return component
    within = axes.T @ points
    mean = within @ weights
    values, turn = np.linalg.eigh((within - mean[:, None]) * weights @ (within - mean[:, None]).T)
    # Few points spread the eigenvalues by chance, so they are drawn toward 1.
    trust = count / (count + _PRIOR_POINTS_PER_SCORE * len(mean))
    spreads = np.maximum(_WIDER * np.sqrt(trust * np.abs(values) + 1 - trust), _NARROWEST)
    spreads = np.where(np.abs(spreads - _WIDER) < 0.12, 1.0, spreads)
    rest = Component(component.mean).fitted(points, weights).mean
    return Component(
        axes @ mean + rest - axes @ (axes.T @ rest), 1.0, axes @ turn[:, spreads != 1], spreads[spreads != 1]
    )


def design_points(
    state: LimitState, rng: np.random.Generator, effort: float = 1.0
) -> tuple[Components, Floats]:
    """Of one margin, with their weights."""
    tangents, weights = likely_tangents(
        state, rng, (16 if has_kinks(state) else 4) * _MOST_COMPONENTS, effort
    )
    return components_on(state.space, tangents.thresholds, tangents.losses), weights


def proposal_on(
    components: Components, weights: Floats, state: LimitState, rng: np.random.Generator, effort: float
) -> Tried | None:
    """From the design points of one margin. None if no failure was met."""
    if components.log_chances.max() < NO_CHANCE:
        return None
    fenced = None
    if not has_kinks(state):  # every plane lies short of the failures, so the farthest is the best
        components, weights = components[np.argsort(components.log_chances)[:1]], np.ones(1)
        fenced = _beyond_planes(components.means[:, 0], None, state, rng, effort)
    elif len((likely := _apart(components.means, weights)).components) == 1:
        fenced = _beyond_planes(likely.components[0].mean, Mixture(components, weights), state, rng, effort)
    if fenced and fenced.variance * effort < _GOOD_VARIANCE:
        return fenced
    found = [fenced, _by_cross_entropy(components, weights, state, rng, effort)]
    return min(filter(None, found), key=lambda each: each.variance, default=None)


def _beyond_planes(
    centre: Floats, every_way: Density | None, state: LimitState, rng: np.random.Generator, effort: float
) -> Tried | None:
    """From a design point. The planes stand in for the solver, which only touches a few points of each round."""
    space, finder = state.space, TangentFinder(state)
    if np.linalg.norm(centre) < _NEAREST:
        return None
    active = _active_directions(state, centre[:, None])
    count = int(np.clip(effort * _POINTS_PER_AXIS * active.shape[1], *_FENCED_POINTS))
    touched = centre[:, None] + rng.standard_normal((space.size, _PLANES_PER_ROUND))
    planes, across = None, Component(np.zeros(space.size))
    for _ in range(_FENCE_ROUNDS if effort > _LITTLE_EFFORT else 2):
        fresh = finder.at(touched, np.zeros(touched.shape[1], dtype=int))
        planes = planes + fresh if planes else fresh
        for _ in range(2):
            density = BeyondPlanes(Fence(space, planes.thresholds, planes.losses, centre), across)
            points = density.draw(np.zeros(count), rng.standard_normal((space.size, count)))
            ratios = np.nan_to_num(density.likelihood_ratios(points), posinf=0.0)
            if not ratios.any():
                return None
            weights = _tempered(ratios, min(_ENOUGH_PER_SCORE * active.shape[1], count / 2))[0]
            centre, across = _across(centre, points, weights, active)
        touched = points[:, resampled(weights, _PLANES_PER_ROUND, rng)[0]]
    assert planes
    density = BeyondPlanes(Fence(space, planes.thresholds, planes.losses, centre), across)
    guards = [Proposal([Component(centre)], np.ones(1)), *filter(None, [every_way])]
    shares = [_UNFENCED_SHARE] * len(guards)
    blend = Blend([density, *guards], np.array([1 - sum(shares), *shares]))
    tried = Tried.of(blend, _failures(state, blend, rng, _FENCED_POINTS[0])[1], _FENCED_POINTS[0])
    return tried if tried.chance else None


def _across(centre: Floats, points: Floats, weights: Floats, active: Floats) -> tuple[Floats, Component]:
    """The new centre of these failures, and a normal fitted to them across its direction."""
    centre = _fitted(Component(centre), points, weights, active).mean
    direction = centre / np.linalg.norm(centre)
    axes, sizes, _ = np.linalg.svd(active - np.outer(direction, direction @ active), full_matrices=False)
    fitted = _fitted(Component(centre), points, weights, axes[:, sizes > 0.5])
    return centre, replace(fitted, mean=np.zeros(len(centre)))


def _failures(
    state: LimitState, density: Density, rng: np.random.Generator, count: int
) -> tuple[Floats, Floats]:
    points = density.draw(rng.random(count), rng.standard_normal((state.space.size, count)))
    points = points[:, state.fails(points)]
    return points, density.likelihood_ratios(points)


def _by_cross_entropy(
    components: Components, weights: Floats, state: LimitState, rng: np.random.Generator, effort: float
) -> Tried | None:
    size, is_kinked = state.space.size, has_kinks(state)
    every_way = Mixture(components, weights)
    count = int(effort * np.clip(_POINTS_PER_SCORE * size, *_POINTS)) // (2 if is_kinked else 1)
    for depth in _DEEPER:
        shaped = proposal = _apart(depth * components.means, weights)
        points, ratios = _failures(state, proposal, rng, count // 2)
        if len(ratios) > 2 * _ENOUGH_PER_SCORE * size:
            break
    best = Tried.of(proposal, ratios, count // 2)
    axes = _active_directions(state, components.means)
    for _ in range(_ROUNDS):
        if not ratios.any() or (effort < 1 and best.variance * effort < _ROUGH_VARIANCE):
            break
        tempered, is_whole = _tempered(
            ratios,
            min(2 * _ENOUGH_PER_SCORE * axes.shape[1] * len(shaped.components) ** 0.5, len(ratios) / 2),
        )
        shares = shaped.shares(points, tempered)
        masses = shares.sum(axis=1) / tempered.sum()
        kept = np.flatnonzero(masses > 1e-4)
        shaped = Proposal(
            [_fitted(shaped.components[index], points, shares[index], axes) for index in kept],
            masses[kept] ** 0.8,
        )
        proposal = shaped.blended(
            Proposal([Component(each.mean) for each in shaped.components], shaped.weights), _ROUND_SHARE
        )
        points, ratios = _failures(state, proposal, rng, count)
        before, best = best, Tried.of(proposal, ratios, count)
        if is_whole and best.variance > _STALLED * before.variance:
            break
    if is_kinked:  # the shaped components may not cover each side of each kink
        blend = Blend([best.density, every_way], np.array([1 - _EVERY_WAY_SHARE, _EVERY_WAY_SHARE]))
        best = Tried.of(blend, _failures(state, blend, rng, count)[1], count)
    return best if best.chance else None
