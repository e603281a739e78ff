"""How much each part adds to the variance of a formula. The shares add up to one.

Pieces of a sum that share no part, and have none correlated, have their own variances. Within a non-linear
piece, an input has the variance that it causes alone, and of what arises only jointly, a part in proportion
to the joint variance that it is involved in. Correlated parts count as one input, whose share they divide as
they would if independent.
"""

import math
from collections.abc import Sequence

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.limit_state import LimitState
from tolcli.engine.moments import moments_of, points_for, sample_of
from tolcli.engine.space import StandardSpace
from tolcli.model.connected import connected, grouped
from tolcli.model.formula.nodes import Node, weighted_sum
from tolcli.model.population import Population

_WORK = 1e8
_FEWEST_PAIRS = 128
_MOST_PLANES = 2000


def variance_shares(
    formula: Node, population: Population, together: Sequence[Sequence[str]] = ()
) -> dict[str, float]:
    """All are 0 if the formula does not vary. They are those from before any features are sorted.

    Each set that goes `together` counts as one input, as correlated parts do.
    """
    population = population.unsorted
    names = population.in_order(formula.names)
    links = [*together, *(pair for pair in population.links if formula.names.issuperset(pair))]
    terms = formula.terms
    inputs = dict(zip(names, connected([*([name] for name in names), *links]), strict=False))
    variances = dict.fromkeys(names, 0.0)
    groups = grouped(terms, [*(term.names for term in terms), *links])
    points = points_for(sum(any(term.op != "variable" for term in tied) for tied in groups))
    for tied in groups:
        if len(tied) == 1 and tied[0].op == "variable":
            variances[tied[0].name] = (terms[tied[0]] * population.deviations[tied[0].name].sigma) ** 2
            continue
        piece = weighted_sum((terms[term], term) for term in tied)
        variances |= (
            _linear(piece, population) if piece.is_linear else _sampled(piece, population, inputs, points)
        )
    return _divided(1.0, variances)


def shares_at_failure(formulas: Sequence[Node], population: Population) -> dict[str, float]:
    """Those of the margins' tangent planes where they are likely to fail, for a mechanism with play."""
    from tolcli.engine.play.proposals.tangents import likely_tangents

    if not (names := frozenset().union(*(each.names for each in formulas))):
        return {}
    space = StandardSpace(population, names)
    tangents, weights = likely_tangents(LimitState(formulas, space), np.random.default_rng(0), _MOST_PLANES)
    squares = (tangents.gradients.T * [part.sigma for part in space.parts]) ** 2
    shares = weights @ (squares / (squares.sum(axis=1, keepdims=True) + 1e-300))
    return _divided(1.0, dict(zip(space.names, shares.tolist(), strict=True)))


def _divided(whole: float, weights: dict[str, float]) -> dict[str, float]:
    """The whole, divided in proportion to the weights."""
    total = math.fsum(weights.values())
    return {name: whole * (weight / total) if total else 0.0 for name, weight in weights.items()}


def _linear(piece: Node, population: Population) -> dict[str, float]:
    variances = {name: (w * population.deviations[name].sigma) ** 2 for name, w in piece.coefficients.items()}
    return _divided((moments_of(piece, population).sigma or 0.0) ** 2, variances)


def _sampled(piece: Node, population: Population, inputs: dict[str, int], points: int) -> dict[str, float]:
    """From pairs of assemblies that exchange one input."""
    sizes, values, state = sample_of(piece, population, points)
    if len(values) < 2 or not (variance := float(values.var())):
        return {}
    names = state.space.names
    count = min(max(int(_WORK / (2 * len(names) * state.cost)), _FEWEST_PAIRS), len(values))
    rng = np.random.default_rng(0)
    # The first are the most evenly spread. Each is paired with one at random.
    picks = np.arange(count), rng.permutation(len(values))[:count]
    mixed = [sizes[:, each] for each in picks]

    def exchanged(rows: list[int]) -> tuple[float, float]:
        """The variance that these parts are involved in: in all, and jointly with others."""
        changes: list[Floats] = []
        for assemblies, mine, theirs in zip(mixed, picks, picks[::-1], strict=True):
            assemblies[rows] = sizes[rows][:, theirs]
            changes.append(state.at_sizes(assemblies)[0] - values[mine])
            assemblies[rows] = sizes[rows][:, mine]
        first, second = (each[(np.abs(changes) < 1e90).all(axis=0)] for each in changes)
        pairs = 4 * max(len(first), 1)
        return float(first @ first + second @ second) / pairs, float(np.square(first + second).sum()) / pairs

    members: dict[int, list[int]] = {}
    for row, name in enumerate(names):
        members.setdefault(inputs[name], []).append(row)
    involved, joint = np.array([exchanged(rows) for rows in members.values()]).T
    # What arises jointly is counted by each of at least two inputs.
    surplus = float(np.clip((involved.sum() - variance) / max(joint.sum(), 1e-300), 0.5, 1.0))
    weights: dict[str, float] = {}
    for rows, share in zip(
        members.values(), np.maximum(involved - surplus * joint, 0.0).tolist(), strict=True
    ):
        weights |= _divided(
            share, {names[row]: exchanged([row])[0] if len(rows) > 1 else 1.0 for row in rows}
        )
    return _divided(variance, weights)
