"""A proposal for a round requirement in every position.

Its failures are a ring of convex sets, one for each direction in which the offset can pass its limit. Each of
some directions gets the proposal of a plain requirement along it, whose solves are far cheaper.
"""

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.engine.densities.blend import Blend
from tolcli.engine.densities.proposal import Tried
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.farthest_position import FarthestPosition
from tolcli.engine.play.proposals.every_position import design_points, proposal_on
from tolcli.engine.play.proposals.fitting import pilot
from tolcli.model.formula.nodes import Node, walk
from tolcli.model.formula.tape import Tape
from tolcli.solvers.direction_cells import first_cells, halved

_APART = {2: 0.2, 3: 0.3}  # radians between two directions, in a plane and in space
_IDLE = 9.0  # a direction whose chance is less by this logarithm gets no component
_EFFORT, _FOR_FINER = 0.6, 0.6  # for each direction; and the least for which there are twice as many
_SOFTNESS = 0.4  # standard scores: a failure between two directions falls a little short in both
_FLATTER = 0.8
_PILOT = 4096


def round_margin_in(formula: Node) -> Node | None:
    for node in walk([formula]):
        if node.operation and isinstance(node.operation.payload, FarthestPosition):
            return node
    return None


def _directions(margin: Node, state: LimitState, rng: np.random.Generator, is_fine: bool) -> list[Floats]:
    """The likeliest come first, since a limit far from its centre fails within a very narrow angle."""
    assert margin.operation
    solver: FarthestPosition = margin.operation.payload
    components, weights = design_points(LimitState([margin], state.space), rng)
    named = dict(zip(state.space.names, state.space.sizes(components.means), strict=True))
    likeliest = solver.directions_of(as_rows(Tape(margin.args[1:]).evaluate(named), len(weights)))
    cells = first_cells(solver.size)
    even = (halved(cells) if is_fine else cells).sum(axis=1)
    kept: list[Floats] = []
    for each in (*likeliest[np.argsort(-weights)], *(even / np.linalg.norm(even, axis=1, keepdims=True))):
        apart = np.cos(_APART[solver.size] * (1 if is_fine else 2))
        if np.isfinite(each).all() and all(each @ other < apart for other in kept):
            kept.append(each)
    return kept


def proposal_for(margin: Node, state: LimitState, rng: np.random.Generator, effort: float) -> Tried | None:
    """`margin` is the round one behind the state's formula. None if no failure was met."""
    assert margin.operation
    sides = [
        LimitState([margin.operation.payload.margin_toward(each, margin.args[1:])], state.space)
        for each in _directions(margin, state, rng, effort >= _FOR_FINER)
    ]
    points = [design_points(each, rng, _EFFORT * effort) for each in sides]
    logs = np.array([weights @ components.log_chances for components, weights in points])
    found = [
        proposal_on(*points[index], sides[index], rng, _EFFORT * effort, softness=_SOFTNESS)
        for index in np.flatnonzero(logs > logs.max() - _IDLE)
    ]
    if not (met := [each for each in found if each]):
        return None
    blend = Blend([each.density for each in met], np.array([each.chance for each in met]) ** _FLATTER)
    count = int(effort * _PILOT)
    tried = Tried.of(blend, pilot(state, blend, rng, count)[1], count)
    return tried if tried.chance else None
