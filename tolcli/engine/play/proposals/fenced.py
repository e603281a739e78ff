"""A proposal for one convex set of failures, fenced in by its tangent planes.

The planes stand in for the solver while the proposal is fitted, and each round adds some where it now draws.
Kinks, levers that vary and parts that are not normal can leave failures outside the fence, which a sample
would seldom meet. So the solver checks the fence itself, and a share is drawn without it.
"""

from dataclasses import replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.beyond_planes import BeyondPlanes, Fence
from tolcli.engine.densities.blend import Blend
from tolcli.engine.densities.proposal import Component, Density, Proposal, Tried
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.proposals.fitting import (
    ENOUGH_PER_SCORE,
    active_directions,
    fitted,
    pilot,
    tempered_weights,
)
from tolcli.engine.play.proposals.tangents import TangentFinder, Tangents, resampled

_NEAREST = 0.3  # to the origin, in standard scores: a nearer set has no direction to speak of
_POINTS_PER_AXIS, _POINTS, _PILOT = 200, (2000, 12_000), 2048
_ROUNDS, _FITS_PER_ROUND, _PLANES_PER_ROUND = 3, 2, 128
_SLACKS = (0.002, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6)  # in standard scores
_UNFENCED_SHARE = 0.06  # for each density that has no fence


def proposal_for(
    centre: Floats,
    others: list[Density],
    state: LimitState,
    rng: np.random.Generator,
    effort: float,
    softness: float,
) -> Tried | None:
    """From a design point, and `others` that cover any further ones. None if no failure was met."""
    space, finder = state.space, TangentFinder(state)
    active = active_directions(state, centre[:, None])
    count = int(np.clip(effort * _POINTS_PER_AXIS * active.shape[1], *_POINTS))
    touched = centre[:, None] + rng.standard_normal((space.size, _PLANES_PER_ROUND))
    found: list[Tangents] = []
    across = Component(np.zeros(space.size))

    def fence() -> Fence:
        planes = sum(found[1:], found[0])
        return Fence(space, planes.thresholds, planes.losses, centre)

    for _ in range(max(round(_ROUNDS * effort), 2)):
        found.append(finder.at(touched, np.zeros(touched.shape[1], dtype=int)))
        for _ in range(_FITS_PER_ROUND):
            if np.linalg.norm(centre) < _NEAREST:
                return None
            points, ratios = BeyondPlanes(fence(), across).weighted(rng.standard_normal((space.size, count)))
            if not ratios.any():
                return None
            weights = tempered_weights(ratios, min(ENOUGH_PER_SCORE * active.shape[1], count / 2))[0]
            centre = fitted(Component(centre), points, weights, active).mean
            across = _across(centre, points, weights, active)
        touched = points[:, resampled(weights, _PLANES_PER_ROUND, rng)[0]]
    if (sound := _without_leaks(fence(), across, state, rng)) is None:
        return None
    unfenced = [Proposal([Component(centre)], np.ones(1)), *others]
    shares = [_UNFENCED_SHARE] * len(unfenced)
    blend = Blend([BeyondPlanes(sound, across, softness), *unfenced], np.array([1 - sum(shares), *shares]))
    tried = Tried.of(blend, pilot(state, blend, rng, _PILOT)[1], _PILOT)
    return tried if tried.chance else None


def _without_leaks(
    fence: Fence, across: Component, state: LimitState, rng: np.random.Generator
) -> Fence | None:
    """Moved back until no point on it fails, and one step more if it had to move. None if that is too far."""
    points = BeyondPlanes(fence, across).weighted(rng.standard_normal((state.space.size, _PILOT)))[0]
    for step, slack in enumerate(_SLACKS[:-1]):
        fence.slack = slack
        points = points[:, state.fails(fence.onto(points))]
        if not points.shape[1]:
            fence.slack = _SLACKS[step + 1] if step else slack
            return fence
    return None


def _across(centre: Floats, points: Floats, weights: Floats, active: Floats) -> Component:
    """A normal at the origin, shaped like these points but for the direction of their centre."""
    direction = centre / (np.linalg.norm(centre) + 1e-100)
    axes, sizes, _ = np.linalg.svd(active - np.outer(direction, direction @ active), full_matrices=False)
    shaped = fitted(Component(centre), points, weights, axes[:, sizes > 0.5])
    return replace(shaped, mean=np.zeros(len(centre)))
