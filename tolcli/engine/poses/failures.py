"""The likeliest sizes at which some margins fail."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.design_points.hlrf import descend
from tolcli.engine.limit_state import LimitState
from tolcli.engine.space import StandardSpace
from tolcli.model.margin import Margin, names_of
from tolcli.model.population import Population

_STARTS = 48  # at random, shared by the margins that are not linear
_SCATTER = 2.0
_ITERATIONS, _ITERATIONS_IF_SOLVED = 30, 6
_MOST_RAYS = 8
_BEYOND = np.array([0.8, 0.95, 0.999, 1.001, 1.02, 1.05, 1.1, 1.2, 1.5, 2.0])  # times a tangent's distance


class FailingSizes(NamedTuple):
    sizes: dict[str, float]
    distance: float  # from the typical parts, in standard deviations; 0 if those fail


def likeliest_sizes(margins: Sequence[Margin], population: Population) -> FailingSizes | None:
    """Just past a design point. They are checked to fail, so a search that goes astray gives None."""
    if not (names := names_of(margins)):
        return None
    space = StandardSpace(population.unsorted, names)
    state = LimitState([each.formula for each in margins], space)
    scores: Floats | None = np.zeros((space.size, 1))
    if not state.fails(np.zeros((space.size, 1)))[0]:
        scores = _first_failing(state, _design_points(state))
    if scores is None:
        return None
    sizes = dict(zip(space.names, space.sizes(scores)[:, 0].tolist(), strict=True))
    return FailingSizes(sizes, float(np.linalg.norm(scores)))


def _design_points(state: LimitState) -> Floats:
    """The nearest that a short search finds: a column of scores for each."""
    space = state.space
    curved = [row for row, formula in enumerate(state.formulas) if not formula.is_linear]
    rows = np.array([*range(len(state.formulas)), *(curved * _STARTS)[: max(_STARTS, len(curved))]])
    starts = _SCATTER * np.random.default_rng(0).standard_normal((space.size, len(rows)))
    starts[:, : len(state.formulas)] = 0.0

    def values(scores: Floats, which: Indices) -> Floats:
        return state.picked(space.sizes(scores), rows[which])

    def gradients(scores: Floats, which: Indices) -> tuple[Floats, Floats]:
        value, gradient = state.picked_with_gradient(space.sizes(scores), rows[which])
        return value, space.pull_back(scores, gradient)

    iterations = _ITERATIONS_IF_SOLVED if state.has_solved_play else _ITERATIONS
    descent = descend(values, gradients, starts, 0.01, iterations)
    betas = descent.planes.betas
    usable = np.flatnonzero(np.isfinite(betas) & (betas > 0))
    nearest = usable[np.argsort(betas[usable], kind="stable")]
    chosen = np.union1d(nearest[:_MOST_RAYS], nearest[descent.converged[nearest]][:1])
    return descent.planes.directions[chosen].T * betas[chosen]


def _first_failing(state: LimitState, points: Floats) -> Floats | None:
    """The nearest failure on the lines from the origin through these points."""
    tried = (points[:, :, None] * _BEYOND).reshape(len(points), -1)
    if not tried.size or not (fails := state.fails(tried)).any():
        return None
    distances = np.where(fails, np.linalg.norm(tried, axis=0), np.inf)
    return tried[:, [distances.argmin()]]
