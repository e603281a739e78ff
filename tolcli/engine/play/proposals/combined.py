"""One proposal for margins that are solved for their play, joined from one for each way of failing."""

import math
from typing import NamedTuple

import numpy as np

from tolcli.engine.densities import walk_mixture
from tolcli.engine.densities.blend import Blend
from tolcli.engine.densities.proposal import Tried
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.best_position import is_best_margin
from tolcli.engine.play.proposals import contact_pairs, every_direction, every_position
from tolcli.engine.play.proposals.some_position import guide_of, on_pairs, on_planes
from tolcli.engine.probability import NEGLIGIBLE
from tolcli.model.formula.nodes import Node

ROUGH_EFFORT = 0.3
_MINOR = 0.1  # a variance, beside the square of the whole chance: a rough proposal does for less
_IDLE = 1e-4  # of the whole chance
# Of the samples, over the number of ways of failing. One that shows gets enough for a figure of its own.
_LEAST_SHARE, _SHOWN_SHARE, _SHOWN = 0.02, 0.27, 0.01


class _Way(NamedTuple):
    formulas: list[Node]
    tried: Tried | None


def proposal_for(state: LimitState, rng: np.random.Generator, effort: float = 1.0) -> Tried | None:
    """None if no failure was met. A rough figure needs less `effort`."""

    def of(formulas: list[Node]) -> LimitState:
        return state if tuple(formulas) == state.formulas else LimitState(formulas, state.space)

    def chance() -> float:
        return sum(each.tried.chance for each in ways if each.tried)

    convex = [each for each in state.formulas if each.has_solved_play and not is_best_margin(guide_of(each))]
    others = [each for each in state.formulas if each not in convex]
    ways: list[_Way] = []
    for each in [each for each in others if contact_pairs.has_many_contacts(guide_of(each))]:
        if paired := on_pairs(of([each]), rng):
            ways.append(_Way([each], paired))
            others.remove(each)
    # Beside other ways, a rough look tells whether these are worth a better one.
    first_effort = min(effort, ROUGH_EFFORT) if convex or ways else effort
    planes = on_planes(of(others), rng, first_effort) if others else None
    for each in convex:
        idle_chance = min(_IDLE * (chance() + (planes.chance if planes else 0.0)), _IDLE * NEGLIGIBLE)
        ways.append(_Way([each], _in_every_position(of([each]), rng, effort, idle_chance)))
    is_minor = planes and planes.chance * math.sqrt((1 + planes.variance) / _MINOR) < chance()
    if others and first_effort < effort and not is_minor:
        planes = on_planes(of(others), rng, effort)
    return _joined([*ways, _Way(others, planes)], state)


def _in_every_position(
    state: LimitState, rng: np.random.Generator, effort: float, idle_chance: float
) -> Tried | None:
    if state.formulas[0].has_walk:
        return walk_mixture.proposal_for(state, rng)
    if margin := every_direction.round_margin_in(state.formulas[0]):
        return every_direction.proposal_for(margin, state, rng, effort)
    components, weights = every_position.design_points(state, rng, effort)
    return every_position.proposal_on(components, weights, state, rng, effort, idle_chance)


def _joined(ways: list[_Way], state: LimitState) -> Tried | None:
    met = [each.tried for each in ways if each.tried]
    if len(met) <= 1:
        return next(iter(met), None)
    efforts = np.array([each.chance * math.sqrt(1 + min(each.variance, 1e4)) for each in met])
    shares = efforts / efforts.sum()
    shares = np.maximum(shares, np.where(shares > _SHOWN, _SHOWN_SHARE, _LEAST_SHARE) / len(met))
    shares /= shares.sum()
    chance = sum(each.chance for each in met)
    squares = [
        (each.chance / chance) ** 2 * (1 + min(each.variance, 1e9)) / share
        for each, share in zip(met, shares, strict=True)
    ]
    served = np.array([[each in way.formulas for each in state.formulas] for way in ways if way.tried])
    served |= ~served.any(axis=0)  # any of them may meet a margin that has no density of its own
    return Tried(Blend([each.density for each in met], shares, served), chance, sum(squares) - 1)
