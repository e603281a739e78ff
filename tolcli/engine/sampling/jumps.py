"""Mixture components for the slivers that fail beside a jump, as where a shim was only just the nearest.

Such a sliver lies between two planes, the jump and the margin on one side of it. It has no design point
that a descent would find.
"""

from itertools import chain, islice

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.proposal import Component
from tolcli.engine.limit_state import LimitState
from tolcli.model import normal
from tolcli.model.formula.nodes import Node, replaced, walk

_MOST_SIDES = 400
_STEPS = 6
_DEPTHS = np.geomspace(1e-5, 6.0, 100)  # from the jump, in standard scores
_WIDER = 1.5  # than the sliver, whose tails are longer than a normal's
_PARALLEL = 1e-4


def _sides(formula: Node) -> list[tuple[Node, Node]]:
    """For each side of each jump: what is negative on that side, and the margin there."""
    return [
        (jump.args[0] * sign, replaced(formula, {jump: branch}.get))
        for jump in walk([formula])
        if jump.op in ("if_negative", "if_not_positive")
        for sign, branch in zip((1.0, -1.0), jump.args[1:], strict=True)
    ]


def slivers(state: LimitState) -> tuple[list[Component], Floats]:
    """With a rough probability for each."""
    jumpy = (formula for formula in state.formulas if not formula.smooth)
    pairs = list(islice(chain.from_iterable(map(_sides, jumpy)), _MOST_SIDES))
    space = state.space
    if not pairs or space.size < 2:
        return [], np.zeros(0)
    both = LimitState([each for side in zip(*pairs, strict=True) for each in side], space)
    points = np.zeros((space.size, len(pairs)))
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            twice = np.tile(points, 2)
            values, gradients = both.picked_with_gradient(space.sizes(twice), np.arange(2 * len(pairs)))
            derivatives = space.pull_back(twice, gradients)
            lengths = np.linalg.norm(derivatives, axis=0)
            across, toward = np.split(-derivatives / lengths, 2, axis=1)
            jump, limit = np.split((values - (derivatives * twice).sum(axis=0)) / lengths, 2)
            cosines = (across * toward).sum(axis=0)
            sines = np.sqrt(1 - cosines**2)
            along = (toward - cosines * across) / sines
            reach = (limit - cosines * jump) / sines
            points = np.clip(np.nan_to_num(across * jump + along * np.maximum(reach, 0.0)), -12, 12)
        # Where failure grows likelier away from the jump, an ordinary design point has it.
        fading = jump - cosines / sines * np.maximum(reach, 0.8) > 0
    kept = np.flatnonzero((sines > _PARALLEL) & fading & (np.hypot(jump, np.maximum(reach, 0)) < 12))
    found = [
        _fitted(np.column_stack([across[:, k], along[:, k]]), jump[k], reach[k], cosines[k] / sines[k])
        for k in kept
    ]
    return [component for component, _ in found], np.array([chance for _, chance in found])


def _fitted(axes: Floats, jump: float, reach: float, slant: float) -> tuple[Component, float]:
    """To the standard normal beyond `jump` on the first axis, and beyond a slanted line on the second."""
    first = jump + _DEPTHS
    starts = np.clip(reach - slant * _DEPTHS, -30, 30)
    tails = normal.tails(starts)
    weights = np.exp(normal.log_density(first)) * tails * np.gradient(_DEPTHS)
    chance = float(weights.sum())
    second = np.exp(normal.log_density(starts)) / tails  # its mean beyond the line
    covariance = np.cov([first, second], aweights=weights / chance, bias=True)
    covariance[1, 1] += (1 + starts * second - second**2) @ weights / chance
    values, turn = np.linalg.eigh(covariance)
    spreads = np.clip(_WIDER * np.sqrt(np.abs(values)), 1e-6, 1.1)
    return Component(axes @ (np.array([first, second]) @ weights / chance), 1.0, axes @ turn, spreads), chance
