"""The bends that some runs cannot show.

A fit learns how much a function bends from what its trend leaves over. A quadratic that the runs cannot tell
from a plane leaves nothing, however large it is: a square at two levels, the difference of two squares
with only a centre point, or a product when one input moves at a time. Too few scattered runs leave
quadratics open too, but only mixtures of very many terms, which no function is by chance.
"""

import math
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Flags, Floats
from tolcli.engine.surrogate.fit.coordinates import Coordinates

# A leverage: the variance of a least-squares prediction, in that of one run.
_MOST_LEVERAGE = 25.0
_RIDGE = 1e-10  # in the runs' spreads, squared: a term as small at the points too is no term
_MOST_POINTS = 256


@dataclass(frozen=True, eq=False)
class BlindSpot:
    """The two terms of second order that the runs show least, for their size at some points."""

    terms: tuple[tuple[int, ...], ...]  # the rows of each one's inputs; none for a bend in many
    is_open: Flags  # for each point


class Support:
    def __init__(self, coordinates: Coordinates, runs: Floats) -> None:
        """`runs` are in the coordinates's standard coordinates."""
        self._coordinates = coordinates
        rows = np.flatnonzero(coordinates.varies)
        self._first, self._second = (rows[each] for each in np.triu_indices(len(rows)))
        terms, trend = self._terms(runs), coordinates.trend(runs)
        self._planes = np.linalg.lstsq(trend.T, terms.T)[0].T
        rests = terms - self._planes @ trend
        self._shown = rests @ rests.T + _RIDGE * len(runs.T) * np.eye(len(rests))

    def _terms(self, standard: Floats) -> Floats:
        """Each product of two inputs; the square along each of the runs' own axes; and their sum."""
        squares = (self._coordinates.axes @ standard) ** 2
        products = standard[self._first] * standard[self._second]
        return np.vstack([products, squares, squares.mean(axis=0)])

    def blind_spot(self, inputs: Floats) -> BlindSpot:
        standard = np.nan_to_num(self._coordinates.standard(inputs))
        rests = self._terms(standard) - self._planes @ self._coordinates.trend(standard)
        some = rests[:, :: math.ceil(rests.shape[1] / _MOST_POINTS)]
        shown = self._shown
        needed = some @ some.T
        # For each pair of terms, the points' summed leverage: the trace of needed / shown, both 2 by 2.
        crossed = np.outer(shown.diagonal(), needed.diagonal())
        determinants = np.outer(shown.diagonal(), shown.diagonal()) - shown**2
        np.fill_diagonal(determinants, np.inf)
        leverages = (crossed + crossed.T - 2 * shown * needed) / determinants
        pair = list(np.unravel_index(leverages.argmax(), leverages.shape))
        by_point = (rests[pair] * np.linalg.solve(shown[np.ix_(pair, pair)], rests[pair])).sum(axis=0)
        # One term that has a name makes the plainest message.
        alone = (needed.diagonal() / shown.diagonal())[: len(self._first)] / some.shape[1]
        blamed = [alone.argmax()] if alone.max() > _MOST_LEVERAGE else pair
        return BlindSpot(tuple(map(self._inputs_of, blamed)), by_point > _MOST_LEVERAGE)

    def _inputs_of(self, term: np.intp) -> tuple[int, ...]:
        return (int(self._first[term]), int(self._second[term])) if term < len(self._first) else ()
