"""Weighted assemblies that cover wherever the true program may fail, and what the surrogates say of each."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tolcli.arrays import Flags, Floats, Indices, as_rows
from tolcli.engine.densities.blend import Blend
from tolcli.engine.densities.proposal import Component, Density, Proposal
from tolcli.engine.limit_state import LimitState
from tolcli.engine.sampling.shaping import search
from tolcli.engine.sobol import REPLICATES, SobolStream
from tolcli.engine.space import StandardSpace
from tolcli.engine.surrogate.model import leaning, surrogates_in
from tolcli.model.formula.nodes import Node, replaced, variable
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape
from tolcli.model.population import Population

_POINTS = 2**14
_LEAN = 2.5  # standard errors
_PRECISION = 0.1  # the precision that the proposal is shaped for
_PLAIN = 2048
FARTHEST = 7.0  # in standard scores: no run is asked for beyond this


class Pool:
    """Arrays hold a column for each assembly, and `means` and `errors` a row for each surrogate."""

    def __init__(self, formulas: Sequence[Node], population: Population, seed: int) -> None:
        from scipy.special import ndtri

        self.rng = np.random.default_rng(seed)
        self._nodes = nodes = surrogates_in(formulas)
        self.surrogates = list(nodes.values())
        self.space = space = StandardSpace(
            population.collapsed, frozenset().union(*(f.names for f in formulas))
        )
        slots = {node: variable(f"\0{row}") for row, node in enumerate(nodes)}
        self._margins = Tape([replaced(each, slots.get) for each in formulas], Operation.on_signs)
        self.state = LimitState(formulas, space)
        near_failures = (
            search(LimitState(leaning(formulas, _LEAN), space), self.rng).chosen(_PRECISION).proposal
        )
        origin = np.zeros(space.size)
        density: Density = Proposal(
            [Component(origin), Component(origin, math.sqrt(1 + 16 / space.size))], np.ones(2)
        )
        self.has_found_failures = near_failures is not None
        if near_failures:
            density = Blend([near_failures, density], np.array([0.85, 0.15]))
        uniforms = SobolStream(space.size + 1, self.rng).take(_POINTS // REPLICATES)
        self.scores = density.draw(uniforms[0], ndtri(uniforms[1:]))
        self.weights = density.likelihood_ratios(self.scores) / _POINTS
        self.sizes = space.sizes(self.scores)
        self.inputs = self.inputs_at(self.scores)
        pairs = list(zip(self.surrogates, self.inputs, strict=True))
        fits = [each.process.mean_and_deviation(inputs) for each, inputs in pairs]
        self.means, self.errors = np.stack(fits, axis=1)
        self.margins_failed = self.margins_failed_with(np.arange(_POINTS), np.zeros((len(nodes), 1, 1)))[:, 0]

    def inputs_at(self, scores: Floats) -> list[Floats]:
        """What each surrogate is given."""
        sizes = dict(zip(self.space.names, self.space.sizes(scores), strict=True))
        return [as_rows(Tape(node.args).evaluate(sizes), scores.shape[1]) for node in self._nodes]

    def margins_failed_with(self, columns: Indices, offsets: Floats) -> Flags:
        """Which margins fail if the results are off by `offsets`, by margin, trial and assembly.

        The offsets are by surrogate, trial and assembly.
        """
        results = self.means[:, None, columns] + offsets
        trials = results.shape[1]
        named = dict(zip(self.space.names, np.tile(self.sizes[:, columns], trials), strict=True))
        named |= {f"\0{row}": values.ravel() for row, values in enumerate(results)}
        margins = as_rows(self._margins.evaluate(named), results[0].size)
        return ~(margins.reshape(-1, trials, len(columns)) >= 0)

    @cached_property
    def fails(self) -> Flags:
        return np.asarray(self.margins_failed.any(axis=0))

    @cached_property
    def plain(self) -> Floats:
        """The scores of assemblies as they come."""
        return self.rng.standard_normal((self.space.size, _PLAIN))

    def picked(self, weights: Floats, count: int) -> tuple[Indices, Floats]:
        """Up to so many assemblies that stand for all those with weight, and the share that each has."""
        if not weights.any():
            return np.zeros(0, dtype=int), np.zeros(0)
        edges = np.cumsum(weights / weights.sum())
        found = np.searchsorted(edges / edges[-1], (np.arange(count) + self.rng.random()) / count)
        columns, counts = np.unique(found, return_counts=True)
        return columns, counts / count
