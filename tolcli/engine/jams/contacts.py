"""Which contacts are tight together in the assemblies that have no position."""

import numpy as np

from tolcli.arrays import Floats, as_table
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.proposals.combined import ROUGH_EFFORT, proposal_for
from tolcli.engine.play.proposals.fitting import pilot
from tolcli.engine.play.proposals.tangents import resampled
from tolcli.engine.probability import MethodSettings
from tolcli.engine.sampling.kept_failures import kept_for
from tolcli.engine.sampling.weights import Evenness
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
    sizes, weights = _failures(state, settings)
    if not weights.any():
        return {}
    cones, named = margin.operation.payload, dict(zip(state.space.names, sizes, strict=True))
    touching = cones.solve(as_table(Tape(margin.args[1:]).evaluate(named))).duals[0] > _TOUCHING
    sets, owners = np.unique(touching.T, axis=0, return_inverse=True)
    shares: dict[Sources, float] = {}
    for used, weight in zip(sets, np.bincount(owners.ravel(), weights / weights.sum()).tolist(), strict=True):
        sources = tuple(
            dict.fromkeys(s for index in np.flatnonzero(used) for s in cones.contacts[index].sources)
        )
        shares[sources] = shares.get(sources, 0.0) + weight
    return shares


def _failures(state: LimitState, settings: MethodSettings) -> tuple[Floats, Floats]:
    """The sizes of some assemblies that jam, and their weights. Those that gave the ppm will mostly do."""
    rng = np.random.default_rng(settings.seed)
    count = int(np.clip(_WORK / state.cost, *_SAMPLES))
    for kept in kept_for(state.formulas, state.space.population, settings):
        weights = kept.weights(state.formulas, state.space.population)[0]
        evenness = Evenness()
        evenness.add(weights)
        if evenness.is_enough:
            chosen, weights = resampled(weights, count // 2, rng)
            return kept.sizes(state.space.names, chosen), weights
    if (proposal := proposal_for(state, rng, ROUGH_EFFORT)) is None:
        return np.zeros((0, 0)), np.zeros(0)
    points, weights = pilot(state, proposal.density, rng, count)
    return state.space.sizes(points), weights
