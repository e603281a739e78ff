"""Features that are sorted by their zones: which parts pass, and what share of them.

An assembly of sorted parts fails as often as unsorted parts both pass and fail, over the share that pass.
"""

import math
from collections.abc import Hashable, Sequence
from functools import reduce

import numpy as np

from tolcli.arrays import Flags, Floats
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.sobol import SobolStream, by_replicate, half_width
from tolcli.engine.space import StandardSpace
from tolcli.model.connected import grouped
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import Tape
from tolcli.model.population import Population
from tolcli.model.zones import Zone

_POINTS = (2**12, 2**14, 2**16)  # in each replicate, for the share that pass
_PROBES = 64
_known_shares: dict[Hashable, tuple[float, float]] = {}


def conformity(screens: Sequence[Zone]) -> list[Node]:
    """Margins, none of which is negative for a part that passes."""
    return [constraint.margin for zone in screens for constraint in zone.constraints]


class Sorting:
    """The screens that bear on some dimensions, and a space of all that they and those dimensions hold."""

    def __init__(self, population: Population, names: frozenset[str]) -> None:
        self.screens = population.screens_behind(names)
        self.space = StandardSpace(population, names.union(*(zone.names for zone in self.screens)))
        self._state = LimitState(conformity(self.screens), self.space) if self.screens else None

    def passes(self, sizes: Floats) -> Flags:
        return ~failing(self._state.at_sizes(sizes)) if self._state else np.ones(sizes.shape[1], dtype=bool)

    def share_that_pass(self, precision: float = math.inf) -> tuple[float, float]:
        """With its relative error, which is within the precision if a few million points can bring that."""
        population, names = self.space.population, [zone.names for zone in self.screens]
        groups = grouped(self.screens, [*names, *population.links])
        for points in _POINTS:
            found = [_share(tied, population, points) for tied in groups]
            if (error := sum(own / (share or 1.0) for share, own in found)) <= precision:
                break
        return math.prod(share for share, _ in found), error

    def passing_and_failing(self, margins: Sequence[Node]) -> list[Node]:
        """Each is negative only where its own margin is, and all parts pass.

        A search for failures weighs the two against each other, so each counts in its own scatter.
        """
        scores = np.random.default_rng(0).standard_normal((self.space.size, _PROBES))
        sizes = dict(zip(self.space.names, self.space.sizes(scores), strict=True))

        def scaled(formulas: Sequence[Node]) -> list[Node]:
            scatters = [float(np.std(np.nan_to_num(values))) for values in Tape(formulas).evaluate(sizes)]
            return [each / (scatter or 1.0) for each, scatter in zip(formulas, scatters, strict=True)]

        rejection = reduce(
            lambda left, right: left.into("max", right), [-each for each in scaled(conformity(self.screens))]
        )
        return [margin.into("max", rejection) for margin in scaled(margins)]


def _share(screens: Sequence[Zone], population: Population, points: int) -> tuple[float, float]:
    """The members of a pattern are alike, and are sampled once."""
    from scipy.special import ndtri

    formulas = conformity(screens)
    space = StandardSpace(population, frozenset().union(*(each.names for each in formulas)))
    state, rng = LimitState(formulas, space), np.random.default_rng(0)
    probe = state.at(rng.standard_normal((space.size, _PROBES)))
    likeness = points, tuple(space.parts), np.round(probe / (np.abs(probe).max() or 1.0), 7).tobytes()
    if likeness not in _known_shares:
        if len(_known_shares) > 1000:
            _known_shares.clear()
        stream = SobolStream(space.size, rng)
        passed = sum(
            by_replicate(~state.fails(ndtri(each))) for each in stream.doubling(points, state.breadth)
        )
        shares = np.asarray(passed) / stream.taken
        _known_shares[likeness] = float(shares.mean()), float(half_width(shares))
    return _known_shares[likeness]
