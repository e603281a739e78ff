"""Several densities as one, each of which draws its share of the points."""

from collections.abc import Iterator, Sequence

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.engine.densities.leaning import Leaning
from tolcli.engine.densities.proposal import Density, Drawn

_DOMINANT = 0.8  # of the points: from here, drawing them all is quicker than picking those out


def sample(density: Density, picks: Floats, scores: Floats) -> Drawn:
    """Like its `draw`, but leaning wherever it can."""
    if isinstance(density, Blend | Leaning):
        return density.sample(picks, scores)
    return Drawn(density.draw(picks, scores), np.ones(len(picks)))


class Blend:
    def __init__(self, densities: Sequence[Density], shares: Floats, served: Flags | None = None) -> None:
        """`served` has a row for each density, which marks the margins whose failures it is made for."""
        self._densities, self._served = densities, served
        self._shares = shares / shares.sum()
        self._starts = np.cumsum(self._shares) - self._shares
        self.cost = sum(each.cost for each in densities)

    def owners(self, picks: Floats) -> Indices:
        return np.searchsorted(self._starts, picks, "right") - 1

    def _parts(
        self, picks: Floats, scores: Floats
    ) -> Iterator[tuple[Indices | slice, Density, Floats, Floats]]:
        """Each density with its columns, picks and scores. Later ones may take columns from the first."""
        owners = self.owners(picks)
        picks = (picks - self._starts[owners]) / self._shares[owners]
        for index in np.argsort(-self._shares):
            if self._shares[index] > _DOMINANT:
                yield slice(None), self._densities[index], picks, scores
            elif len(columns := np.flatnonzero(owners == index)):
                yield columns, self._densities[index], picks[columns], scores.take(columns, axis=1)

    def draw(self, picks: Floats, scores: Floats) -> Floats:
        points = np.empty(scores.shape)
        for columns, density, own_picks, own_scores in self._parts(picks, scores):
            points[:, columns] = density.draw(own_picks, own_scores)
        return points

    def sample(self, picks: Floats, scores: Floats) -> Drawn:
        points, factors = np.empty(scores.shape), np.empty(len(picks))
        for columns, density, own_picks, own_scores in self._parts(picks, scores):
            points[:, columns], factors[columns] = sample(density, own_picks, own_scores)
        return Drawn(points, factors)

    def likelihood_ratios(self, points: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return 1 / (
                self._shares @ np.reciprocal([each.likelihood_ratios(points) for each in self._densities])
            )

    def weights(self, picks: Floats, points: Floats, fails: Flags) -> Floats:
        """Of failing points. Each counts only among the densities that serve a margin which it fails.

        That is as unbiased as their whole blend, and spares a costly density the others' failures.
        """
        if self._served is None:
            return self.likelihood_ratios(points)
        serving = self._served @ fails
        serving &= serving[self.owners(picks), np.arange(len(picks))]
        densities = np.zeros(len(picks))
        with np.errstate(over="ignore", divide="ignore"):
            for each, share, columns in zip(self._densities, self._shares, serving, strict=True):
                densities[columns] += share / each.likelihood_ratios(points.compress(columns, axis=1))
            return np.where(serving.any(axis=0), 1 / densities, 0.0)
