"""Normals fitted to weighted failures. The contacts depend on far fewer directions than there are parts, and
a normal is shaped only in those.
"""

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.proposal import FEWEST_POINTS, Component, Density
from tolcli.engine.limit_state import LimitState
from tolcli.model.formula.nodes import SOLVED_PLAY, walk

ENOUGH_PER_SCORE = 6  # effective failures, to move a mean by
_PRIOR_POINTS_PER_SCORE = 2  # a spread of 1 weighs as much as so many points
_WIDER, _NARROWEST = 1.08, 0.4  # failures have longer tails than a normal


def pilot(state: LimitState, density: Density, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    """The failures among so many points, and their weights."""
    points = density.draw(rng.random(count), rng.standard_normal((state.space.size, count)))
    points = points[:, state.fails(points)]
    return points, density.likelihood_ratios(points)


def tempered_weights(ratios: Floats, wanted: float) -> tuple[Floats, bool]:
    """The highest power of the weights that leaves so many effective ones, and whether that is 1."""
    logs = np.log(np.maximum(ratios, 1e-300) / ratios.max())
    for power in np.linspace(1.0, 0.0, 21):
        weights = np.exp(power * logs)
        if weights.sum() ** 2 >= wanted * (weights @ weights):
            break
    return weights, power == 1


def active_directions(state: LimitState, points: Floats) -> Floats:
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


def fitted(component: Component, points: Floats, weights: Floats, axes: Floats) -> Component:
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
