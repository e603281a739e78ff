"""Which contacts are tight together in the assemblies that have no position."""

import numpy as np

from tolcli.arrays import as_table
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.proposals.combined import proposal_for
from tolcli.engine.probability import MethodSettings
from tolcli.engine.space import StandardSpace
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import Tape
from tolcli.model.margin import Sources
from tolcli.model.population import Population

_WORK = 4e6
_SAMPLES = (2000, 12_000)
_TOUCHING = 2e-3  # of the whole force: a contact with less takes no part


def jams_of(margin: Node, population: Population, settings: MethodSettings) -> dict[Sources, float]:
    """Of a margin solved in the best position: each set of contacts, and its share of the failures."""
    assert margin.operation
    population = population.collapsed
    state = LimitState([margin], StandardSpace(population, margin.names))
    rng = np.random.default_rng(settings.seed)
    # Importance sampling may have left the proposal for this very margin.
    formulas, parts, proposal = settings.memo.get("play proposal", ((), None, None))
    if formulas != state.formulas or parts is not population:
        proposal = proposal_for(state, rng)
    if proposal is None:
        return {}
    count = int(np.clip(_WORK / state.cost, *_SAMPLES))
    cones = margin.operation.payload
    points = proposal.density.draw(rng.random(count), rng.standard_normal((state.space.size, count)))
    points = points[:, state.fails(points)]
    sizes = dict(zip(state.space.names, state.space.sizes(points), strict=True))
    touching = cones.solve(as_table(Tape(margin.args[1:]).evaluate(sizes))).duals[0] > _TOUCHING
    weights = proposal.density.likelihood_ratios(points)
    sets, owners = np.unique(touching.T, axis=0, return_inverse=True)
    shares: dict[Sources, float] = {}
    for used, weight in zip(sets, np.bincount(owners.ravel(), weights / weights.sum()).tolist(), strict=True):
        sources = tuple(
            dict.fromkeys(s for index in np.flatnonzero(used) for s in cones.contacts[index].sources)
        )
        shares[sources] = shares.get(sources, 0.0) + weight
    return shares
