"""Families of several normals: cavities side by side, and strays beside a core."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.inference.process import tables
from tolcli.inference.process.cells import Cells
from tolcli.inference.process.families import Family, columns, from_moments, normal_masses
from tolcli.model.process.shapes import MixedShape, NamedShape, Shape


class _Normals(Family):
    @abstractmethod
    def _sources(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """Their weights, means and sigmas, a column for each."""

    def masses(self, rows: Floats, cells: Cells) -> Floats:
        weights, means, sigmas = (each.T[:, :, None] for each in self._sources(rows))
        return (weights * normal_masses(cells, means, sigmas)).sum(axis=0)

    def tables(self, rows: Floats) -> Floats:
        return np.array([tables.of_normal_mixture(*each) for each in zip(*self._sources(rows), strict=True)])

    def shape(self, row: Floats, origin: float, unit: float) -> Shape:
        sources = zip(*(each[0].tolist() for each in self._sources(row[None])), strict=True)
        return MixedShape(
            tuple((w, NamedShape("normal", origin + unit * m, unit * s)) for w, m, s in sources)
        )


@dataclass(frozen=True)
class Humps(_Normals):
    """Several cavities, spindles or suppliers, with neighbours usually 3.5 of their own sigmas apart."""

    count: int

    @property
    def words(self) -> str:
        return f"{('two', 'three', 'four')[self.count - 2]}-humped"

    def starts(self, cells: Cells) -> Floats:
        """Evenly spaced, and where k-means puts them."""
        (middles, shares), others = cells.seen, self.count - 1
        even = [
            [*[share] * others, *[apart] * others, 0.0]
            for share in (-1.0, 0.0, 1.0)
            for apart in (-0.5, 0.5, 1.5, 3.0)
        ]
        order = np.argsort(middles)
        centres = np.interp(
            (np.arange(self.count) + 0.5) / self.count, np.cumsum(shares[order]), middles[order]
        )
        for _ in range(8):
            nearest = np.abs(middles[:, None] - centres).argmin(axis=1)
            weights = np.bincount(nearest, shares, self.count) + 1e-9
            centres = np.sort((np.bincount(nearest, shares * middles, self.count) + 1e-9 * centres) / weights)
        sigma = math.sqrt(max(shares @ (middles - centres[nearest]) ** 2 - cells.noise**2, 1e-3))
        found = [
            *np.log(weights[1:] / weights[0]) / 0.8,
            *2 * np.log(np.diff(centres) / sigma / 3.5 + 1e-3),
            0.0,
        ]
        return from_moments(cells, *even, np.clip(found, -5, 5).tolist())

    def _sources(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        mean, sigma, *scores, unlike = columns(rows)
        weights = np.exp(0.8 * np.hstack([0 * mean, *scores[: self.count - 1]]))
        weights /= weights.sum(axis=1, keepdims=True)
        means = np.cumsum(
            np.hstack([0 * mean, 3.5 * np.exp(0.5 * np.hstack(scores[self.count - 1 :]))]), axis=1
        )
        means -= (weights * means).sum(axis=1, keepdims=True)
        sigmas = np.exp(0.15 * unlike * np.linspace(-1, 1, self.count))
        scale = sigma / np.sqrt((weights * (means**2 + sigmas**2)).sum(axis=1, keepdims=True))
        return weights, mean + scale * means, scale * sigmas


@dataclass(frozen=True)
class Strays(_Normals):
    """A normal core, and a few from elsewhere: burrs, or a lot from a wrong setting."""

    count: float  # of the sample, since strays too rare to be in it cannot be fitted
    reach: float = 3.0  # in sigmas: how far from the core they usually lie
    wider: float = 1.0  # and how much more they scatter
    words = "normal, with a few strays"

    def _shares(self) -> tuple[float, float]:
        """The logarithms of the least and the greatest share that strays may have."""
        return math.log(min(0.3 / self.count, 0.05)), math.log(0.25)

    def starts(self, cells: Cells) -> Floats:
        from scipy.special import ndtri

        (middles, shares), (rarest, commonest) = cells.seen, self._shares()
        found = [[0.0, math.log(cells.moments[1]), 0.0, 0.0, 0.5]]
        for side in (1.0, -1.0):
            farthest = (side * middles).max()
            for cut in (2.5, 4.0, 8.0, math.inf):
                far = side * middles >= min(cut, farthest)
                if far.all():
                    continue
                mean = np.average(middles[~far], weights=shares[~far])
                variance = np.average((middles[~far] - mean) ** 2, weights=shares[~far])
                sigma = math.sqrt(max(variance - cells.noise**2, variance / 10, 1e-3))
                place = np.clip((math.log(shares[far].sum()) - rarest) / (commonest - rarest), 0.05, 0.95)
                offset = (
                    math.asinh((np.average(middles[far], weights=shares[far]) - mean) / sigma / self.reach)
                    / 1.3
                )
                found += [[mean, math.log(sigma), ndtri(place), offset, wider] for wider in (-0.5, 1.0)]
        return np.array(found)

    def _sources(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        from scipy.special import ndtr

        (mean, sigma, rarity, offset, wider), (rarest, commonest) = columns(rows), self._shares()
        share = np.exp(rarest + (commonest - rarest) * ndtr(rarity))
        return (
            np.hstack([1 - share, share]),
            np.hstack([mean, mean + self.reach * sigma * np.sinh(1.3 * offset)]),
            np.hstack([sigma, sigma * (0.7 + self.wider * np.exp(0.9 * wider))]),
        )
