"""Draws that crowd where the weights are, along the line from the origin through their own component.

Half the points of a normal on a plane fall short of it, and most of the rest lie so deep that they weigh
next to nothing. So that one score is drawn more narrowly, and a factor on the weight makes up for it. The
mixture's density is left as it is: it only has to divide each failure among the components.
"""

from typing import Protocol

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.proposal import Density, Drawn

_EDGES = np.concatenate([[-np.inf], np.arange(-2.0, 2.1, 0.25), [np.inf]])
_UNLEANED = 0.2  # the share that is drawn as before, which bounds the factors
_FEWEST_FAILURES = 100
_NEAREST = 0.5  # to the origin, in standard scores: a nearer component has no direction to speak of


class Centred(Density, Protocol):
    def centres(self, picks: Floats) -> Floats:
        """The mean of each point's component."""


class Leaning:
    def __init__(self, mixture: Centred) -> None:
        from scipy.special import ndtr

        self.draw, self.likelihood_ratios = mixture.draw, mixture.likelihood_ratios
        self._centres, self.cost = mixture.centres, mixture.cost
        self._plain = self._leaned = ndtr(_EDGES)  # the share of the draws under each edge

    def sample(self, picks: Floats, scores: Floats) -> Drawn:
        """The first score, which is the most even one, becomes the one along the line."""
        from scipy.special import ndtr, ndtri

        mirrors = self._centres(picks)
        lengths = np.sqrt(np.einsum("in,in->n", mirrors, mirrors, dtype=float))
        is_far = lengths > _NEAREST
        shares = np.interp(ndtr(scores[0]), self._leaned, self._plain)
        along = np.where(is_far, ndtri(np.clip(shares, 1e-16, 1 - 1e-16)), scores[0])
        sides = np.where(mirrors[0] < 0, -1.0, 1.0)
        mirrors = mirrors.astype(float, copy=False)
        mirrors[0] += sides * (lengths + 1e-12)
        first = -sides * along
        reach = np.einsum("in,in->n", mirrors, scores) + mirrors[0] * (first - scores[0])
        mirrors *= -2 * reach / np.einsum("in,in->n", mirrors, mirrors)
        mirrors += scores
        mirrors[0] += first - scores[0]
        return Drawn(self.draw(picks, mirrors), np.where(is_far, self._factors(along), 1.0))

    def _factors(self, along: Floats) -> Floats:
        return (np.diff(self._plain) / np.diff(self._leaned))[np.searchsorted(_EDGES[1:-1], along)]

    def fit(self, along: Floats, weights: Floats) -> Floats:
        """To the first scores and the weights of a pilot run. Returns the factors that they would now get."""
        if np.count_nonzero(weights) >= _FEWEST_FAILURES:
            bins, count = np.searchsorted(_EDGES[1:-1], along), len(_EDGES) - 1
            squares = np.bincount(bins, (weights / weights.max()) ** 2, count)
            sizes = np.sqrt(squares / (np.bincount(bins, minlength=count) + 1))
            # A bin that met no heavy weight by luck is raised to those farther out.
            sizes = np.minimum(np.maximum.accumulate(sizes), np.maximum.accumulate(sizes[::-1])[::-1])
            masses = sizes * np.diff(self._plain)
            best = np.append(0.0, np.cumsum(masses)) / masses.sum()
            self._leaned = (1 - _UNLEANED) * best + _UNLEANED * self._plain
        return self._factors(along)
