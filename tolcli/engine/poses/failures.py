"""The likeliest sizes at which some margins fail."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.design_points.hlrf import descend
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.best_position import is_best_margin
from tolcli.engine.space import StandardSpace
from tolcli.model.margin import Margin, names_of
from tolcli.model.population import Population
from tolcli.solvers.single_programme import least

_STARTS = 48  # at random, shared by the margins that are not linear
_SCATTER = 2.0
_ITERATIONS, _ITERATIONS_IF_SOLVED = 30, 6
_MOST_RAYS = 8
_CUTS, _PLANES = 20, 8
_AROUND, _DEPTH, _FAR = 1.0, 0.005, 0.3  # in standard scores
_BEYOND = np.array([0.8, 0.95, 0.999, 1.001, 1.02, 1.05, 1.1, 1.2, 1.5, 2.0])  # times a tangent's distance
_BACK = 1 - np.geomspace(0.002, 0.3, 24)


class FailingSizes(NamedTuple):
    sizes: dict[str, float]
    are_typical: bool  # even the middling parts fail, and these are they


def likeliest_sizes(margins: Sequence[Margin], population: Population) -> FailingSizes | None:
    """Just past a design point. They are checked to fail, so a search that goes astray gives None."""
    if not (names := names_of(margins)):
        return None
    space, formulas = StandardSpace(population.unsorted, names), [each.formula for each in margins]
    state, scores = LimitState(formulas, space), np.zeros((space.size, 1))
    is_typical = bool(state.fails(scores)[0])
    if not is_typical:
        # A descent zigzags in a corner, where several things must go wrong at once.
        cornered = [each for each in formulas if not (each.smooth or is_best_margin(each))]
        others = [each for each in formulas if not (each in cornered and each.has_solved_play)]
        points = [_cut_down(LimitState([each], space)) for each in cornered[:_MOST_RAYS]]
        points += [_design_points(LimitState(others, space))] if others else []
        if (rough := _nearest_failure(state, np.hstack(points), _BEYOND)) is None:
            return None
        fine = _nearest_failure(state, rough, _BACK)
        scores = rough if fine is None else fine
    return FailingSizes(dict(zip(space.names, space.sizes(scores)[:, 0].tolist(), strict=True)), is_typical)


def _nearest_failure(state: LimitState, points: Floats, factors: Floats) -> Floats | None:
    """Among these multiples of the points."""
    tried = (points[:, :, None] * factors).reshape(len(points), -1)
    if not tried.size or not (fails := state.fails(tried)).any():
        return None
    return tried[:, [np.where(fails, np.linalg.norm(tried, axis=0), np.inf).argmin()]]


def _tangents(state: LimitState, scores: Floats, rows: Indices) -> tuple[Floats, Floats]:
    value, gradient = state.picked_with_gradient(state.space.sizes(scores), rows)
    return value, state.space.pull_back(scores, gradient)


def _design_points(state: LimitState) -> Floats:
    """The nearest that a short search finds: a column of scores for each."""
    space = state.space
    curved = [row for row, formula in enumerate(state.formulas) if not formula.is_linear]
    rows = np.array([*range(len(state.formulas)), *(curved * _STARTS)[: max(_STARTS, len(curved))]])
    starts = _SCATTER * np.random.default_rng(0).standard_normal((space.size, len(rows)))
    starts[:, : len(state.formulas)] = 0.0
    descent = descend(
        lambda scores, which: state.picked(space.sizes(scores), rows[which]),
        lambda scores, which: _tangents(state, scores, rows[which]),
        starts,
        0.01,
        _ITERATIONS_IF_SOLVED if state.has_solved_play else _ITERATIONS,
    )
    betas = descent.planes.betas
    usable = np.flatnonzero(np.isfinite(betas) & (betas > 0))
    nearest = usable[np.argsort(betas[usable], kind="stable")]
    chosen = np.union1d(nearest[:_MOST_RAYS], nearest[descent.converged[nearest]][:1])
    return descent.planes.directions[chosen].T * betas[chosen]


def _cut_down(state: LimitState) -> Floats:
    """The nearest point that is beyond all tangent planes so far, until that fails."""
    size = state.space.size
    scores, planes = np.zeros((size, 1)), np.zeros((0, size + 2))
    columns = np.eye(size + 2)  # a constant, the scores, and their length
    # Planes at points round about bound the set from more sides, at no more cost.
    around = _AROUND / np.sqrt(size) * np.random.default_rng(0).standard_normal((size, _PLANES))
    around[:, 0] = 0.0
    for _ in range(_CUTS):
        points = scores + around
        values, slopes = _tangents(state, points, np.zeros(_PLANES, dtype=int))
        if values[0] < 0:
            break
        lengths = np.linalg.norm(slopes, axis=0) + 1e-300
        fresh = np.vstack([(slopes * points).sum(axis=0) - values - _DEPTH * lengths, -slopes, 0 * values])
        planes = np.vstack([planes, (fresh / lengths).T[np.isfinite(values)]])
        found = least(columns[-1], columns[:0], planes, [np.vstack([columns[-1], columns[1:-1]])])
        if not math.isfinite(found.bound):
            break
        scores, planes = found.point[1:-1, None], planes[planes @ found.point < _FAR]
    return scores
