"""The shapes that a process may have. A new one is a class, and an entry in `shapes.py`.

A row of parameters is a place, the logarithm of a scale, and then scores: each is standard normal before the
data are seen, and maps to one figure of the shape. Sizes are in the units of the cells.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.inference.process import tables
from tolcli.inference.process.cells import Cells
from tolcli.inference.process.tables import SCORES
from tolcli.model import normal
from tolcli.model.distributions.skewed import johnson_moments
from tolcli.model.distributions.symmetric import flat_topped_cdf
from tolcli.model.process.shapes import WITH_THRESHOLD, NamedShape, Shape

_FARTHEST_SCORE = 6.0
_HALF_MEAN = math.sqrt(2 / math.pi)
# Sigma over the distance from the threshold is a + b exp(c score). The usual skew is then 0.8, and one in
# five has less than 0.3 or more than 2.
_RATIOS = {
    "weibull": (0.3, 0.26, 0.8),
    "gamma": (0.0, 0.4, 0.75),
    "lognormal": (0.0, 0.26, 0.75),
    "rayleigh": (0.0, math.sqrt(4 / math.pi - 1), 0.0),
    "half-normal": (0.0, math.sqrt(math.pi / 2 - 1), 0.0),
    "exponential": (0.0, 1.0, 0.0),
    "gumbel": (0.0, 1.0, 0.0),
}


def columns(rows: Floats) -> list[Floats]:
    """The place, the scale and each score, as columns that broadcast against cells."""
    place, log_scale, *scores = rows.T[:, :, None]
    return [place, np.exp(np.clip(log_scale, -12, 12)), *np.clip(scores, -_FARTHEST_SCORE, _FARTHEST_SCORE)]


def normal_masses(cells: Cells, mean: Floats, sigma: Floats) -> Floats:
    total = np.hypot(sigma, cells.blurs)
    return normal.mass_between((cells.lows - mean) / total, (cells.highs - mean) / total)


class Family(ABC):
    may_be_chosen = True

    @property
    @abstractmethod
    def words(self) -> str: ...

    @abstractmethod
    def starts(self, cells: Cells) -> Floats:
        """Rows from which to climb to the likeliest."""

    @abstractmethod
    def masses(self, rows: Floats, cells: Cells) -> Floats:
        """The chance of each cell, for each row."""

    @abstractmethod
    def tables(self, rows: Floats) -> Floats:
        """A table of quantiles for each row."""

    @abstractmethod
    def shape(self, row: Floats, origin: float, unit: float) -> Shape:
        """In sizes: the origin, plus so many units."""


def from_moments(cells: Cells, *scores: list[float]) -> Floats:
    """A row for each list of scores, with the readings' own mean and sigma."""
    mean, sigma, _ = cells.moments
    return np.array([[mean, math.log(sigma), *each] for each in scores or ([],)])


@dataclass(frozen=True)
class Gaussian(Family):
    words = "normal"

    def starts(self, cells: Cells) -> Floats:
        return from_moments(cells)

    def masses(self, rows: Floats, cells: Cells) -> Floats:
        return normal_masses(cells, *columns(rows))

    def tables(self, rows: Floats) -> Floats:
        mean, sigma = columns(rows)
        return mean + sigma * SCORES

    def shape(self, row: Floats, origin: float, unit: float) -> Shape:
        return NamedShape("normal", origin + unit * row[0], unit * math.exp(row[1]))


@dataclass(frozen=True)
class Skewed(Family):
    """A Weibull, gamma or lognormal with a threshold; or a shape whose skew is fixed, such as Rayleigh's."""

    kind: str
    side: int = 1  # of its long tail
    threshold: float | None = None  # if that is known, as 0 is for a flatness

    @property
    def words(self) -> str:
        if not self._has_score:
            return self.kind
        return f"{self.kind} with a threshold" + (" above it" if self.side < 0 else "")

    @property
    def _has_score(self) -> bool:
        return self.threshold is None and self.kind in WITH_THRESHOLD

    def starts(self, cells: Cells) -> Floats:
        if not self._has_score:
            wider = from_moments(cells)
            return np.vstack([wider + np.array([0, step]) for step in (0, 0.1, 0.3, 0.8)])
        return from_moments(cells, *([score] for score in np.arange(-2.5, 3.1, 0.5)))

    def _figures(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, the sigma, and the sigma over the distance from the threshold."""
        mean, sigma, *score = columns(rows)
        if self.threshold is not None:
            return mean, sigma, np.clip(sigma / np.maximum(mean - self.threshold, 1e-9), 2e-3, 10)
        least, usual, spread = _RATIOS[self.kind]
        ratio = least + usual * np.exp(spread * (score[0] if score else 0 * mean))
        return mean, sigma, np.clip(ratio, 0.01, 5)

    def _cdf(self, z: Floats, ratio: Floats) -> Floats:
        from scipy.special import gammainc, gammaln, ndtr

        if self.kind == "gumbel":
            return np.exp(-np.exp(np.minimum(-z * math.pi / math.sqrt(6) - np.euler_gamma, 50)))
        size = np.maximum(1 + z * ratio, 1e-200)  # over the mean, both from the threshold
        if self.kind == "half-normal":
            return 2 * ndtr(size * _HALF_MEAN) - 1
        if self.kind == "gamma":
            return gammainc(ratio**-2, size / ratio**2)
        if self.kind == "lognormal":
            spread = np.sqrt(np.log1p(ratio**2))
            return ndtr(np.log(size) / spread + spread / 2)
        power = _weibull_power(ratio)
        return -np.expm1(-np.exp(np.minimum((np.log(size) + gammaln(1 + power)) / power, 50)))

    def masses(self, rows: Floats, cells: Cells) -> Floats:
        mean, sigma, ratio = self._figures(rows)
        edges, chances = cells.grid
        return self.side * np.diff(self._cdf(self.side * (edges - mean) / sigma, ratio)) @ chances

    def tables(self, rows: Floats) -> Floats:
        from scipy.special import gammainccinv, gammaln, log_ndtr, ndtr, ndtri

        mean, sigma, ratio = self._figures(rows)
        scores = self.side * SCORES
        if self.kind == "gumbel":
            z = -(np.log(-log_ndtr(scores)) + np.euler_gamma) * math.sqrt(6) / math.pi
        elif self.kind == "half-normal":
            z = (-ndtri(ndtr(-scores) / 2) / _HALF_MEAN - 1) / ratio
        elif self.kind == "gamma":
            some = gammainccinv(ratio**-2, ndtr(-SCORES[::6])) * ratio**2
            z = (np.array([np.interp(scores, SCORES[::6], row) for row in some]) - 1) / ratio
        elif self.kind == "lognormal":
            spread = np.sqrt(np.log1p(ratio**2))
            z = np.expm1(spread * (scores - spread / 2)) / ratio
        else:
            power = _weibull_power(ratio)
            z = np.expm1(power * np.log(-log_ndtr(-scores)) - gammaln(1 + power)) / ratio
        return mean + self.side * sigma * z

    def shape(self, row: Floats, origin: float, unit: float) -> Shape:
        mean, sigma, ratio = (float(each[0, 0]) for each in self._figures(row[None]))
        threshold = origin + unit * (mean - self.side * sigma / ratio) if self._has_score else None
        return NamedShape(self.kind, origin + unit * mean, unit * sigma, threshold)


def _weibull_power(ratio: Floats) -> Floats:
    """One over the Weibull shape whose sigma is this share of its mean, by Newton's method."""
    from scipy.special import digamma, gammaln

    power, wanted = np.minimum(ratio, np.sqrt(ratio)), np.log1p(ratio**2)
    for _ in range(4):
        found = gammaln(1 + 2 * power) - 2 * gammaln(1 + power)
        power = power * (wanted / found) ** (
            found / (2 * power * (digamma(1 + 2 * power) - digamma(1 + power)))
        )
    return power


@dataclass(frozen=True)
class HeavyTailed(Family):
    words = "heavy-tailed (Johnson)"

    def starts(self, cells: Cells) -> Floats:
        return from_moments(cells, *([tail, lean] for tail in (-1.0, 0.5, 2.0) for lean in (-1.0, 0.0, 1.0)))

    def _figures(self, rows: Floats) -> tuple[Floats, ...]:
        """The usual tail, 0.42, is about as heavy as a t distribution with 10 degrees of freedom."""
        mean, sigma, tail, lean = columns(rows)
        tail, lean = np.clip(0.42 * np.exp(0.45 * tail), 0.05, 1.5), 0.4 * lean
        return mean, sigma, tail, lean, *johnson_moments(tail, lean)

    def masses(self, rows: Floats, cells: Cells) -> Floats:
        from scipy.special import ndtr

        (mean, sigma, tail, lean, centre, spread), (edges, chances) = self._figures(rows), cells.grid
        return np.diff(ndtr((np.arcsinh(centre + spread * (edges - mean) / sigma) - lean) / tail)) @ chances

    def tables(self, rows: Floats) -> Floats:
        mean, sigma, tail, lean, centre, spread = self._figures(rows)
        return mean + sigma * (np.sinh(tail * SCORES + lean) - centre) / spread

    def shape(self, row: Floats, origin: float, unit: float) -> Shape:
        mean, sigma, tail, lean = (float(each[0, 0]) for each in self._figures(row[None])[:4])
        return NamedShape("johnson", origin + unit * mean, unit * sigma, tail=tail, lean=lean)


@dataclass(frozen=True)
class Flat(Family):
    words = "flat, with normal edges"

    def starts(self, cells: Cells) -> Floats:
        return from_moments(cells, [-2.0], [-1.0], [0.0], [1.0])

    def _figures(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, the reach, and the edge: usually 0.3 of the sigma."""
        mean, sigma, score = columns(rows)
        edge = 0.01 + 0.98 / (1 + np.exp(0.85 - 1.1 * score))
        return mean, sigma * np.sqrt(3 * (1 - edge**2)), sigma * edge

    def masses(self, rows: Floats, cells: Cells) -> Floats:
        mean, reach, edge = self._figures(rows)
        near = -np.abs((cells.lows + cells.highs) / 2 - mean)  # mirrored to the side where nothing cancels
        half = (cells.highs - cells.lows) / 2
        edge = np.hypot(edge, cells.blurs)
        return flat_topped_cdf(near + half, reach, edge) - flat_topped_cdf(near - half, reach, edge)

    def tables(self, rows: Floats) -> Floats:
        mean, reach, edge = self._figures(rows)
        sizes = np.sort(
            np.hstack([reach * np.linspace(-1, 0, 16), np.minimum(edge * SCORES[:241:8] - reach, 0)])
        )
        below = flat_topped_cdf(sizes, reach, edge)
        halves = np.array([tables.from_tails(x, p, 1 - p) for x, p in zip(sizes, below, strict=True)])
        return mean + np.where(SCORES < 0, halves, -halves[:, ::-1])

    def shape(self, row: Floats, origin: float, unit: float) -> Shape:
        edge = float(self._figures(row[None])[2][0, 0])
        return NamedShape("uniform", origin + unit * row[0], unit * math.exp(row[1]), edge=unit * edge)


@dataclass(frozen=True)
class Peaked(Family):
    words = "peaked, with long tails"

    def starts(self, cells: Cells) -> Floats:
        return from_moments(cells, [-1.0], [0.0], [1.0])

    def _figures(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, the scale, and a power between 0.7 and 1.7."""
        from scipy.special import gammaln, ndtr

        mean, sigma, score = columns(rows)
        power = 0.7 + ndtr(score)
        return mean, sigma * np.exp((gammaln(1 / power) - gammaln(3 / power)) / 2), power

    def masses(self, rows: Floats, cells: Cells) -> Floats:
        from scipy.special import gammainc

        (mean, scale, power), (edges, chances) = self._figures(rows), cells.grid
        return (
            np.diff(np.sign(edges - mean) * gammainc(1 / power, np.abs((edges - mean) / scale) ** power) / 2)
            @ chances
        )

    def tables(self, rows: Floats) -> Floats:
        from scipy.special import gammainccinv, ndtr

        mean, scale, power = self._figures(rows)
        some = np.sign(SCORES[::4]) * gammainccinv(1 / power, 2 * ndtr(-np.abs(SCORES[::4]))) ** (1 / power)
        return mean + scale * np.array([np.interp(SCORES, SCORES[::4], row) for row in some])

    def shape(self, row: Floats, origin: float, unit: float) -> Shape:
        power = float(self._figures(row[None])[2][0, 0])
        return NamedShape("peaked", origin + unit * row[0], unit * math.exp(row[1]), power=power)


@dataclass(frozen=True)
class Bounded(Family):
    """A beta between two ends of its own.

    No sample proves that nothing lies beyond, so it is never chosen.
    """

    words = "bounded"
    may_be_chosen = False

    def starts(self, cells: Cells) -> Floats:
        return from_moments(cells, *([a, b] for a in (-1.0, 0.0, 1.5) for b in (-1.0, 0.0, 1.5)))

    def _figures(self, rows: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Its start, its length and its two shapes."""
        mean, sigma, first, second = columns(rows)
        a, b = 1 + 2 * np.exp(0.8 * first), 1 + 2 * np.exp(0.8 * second)
        length = sigma * (a + b) * np.sqrt((a + b + 1) / (a * b))
        return mean - length * a / (a + b), length, a, b

    def masses(self, rows: Floats, cells: Cells) -> Floats:
        from scipy.special import betainc

        (start, length, a, b), (edges, chances) = self._figures(rows), cells.grid
        return np.diff(betainc(a, b, np.clip((edges - start) / length, 0, 1))) @ chances

    def tables(self, rows: Floats) -> Floats:
        from scipy.special import betainc, expit

        start, length, a, b = self._figures(rows)
        shares = expit(3 * np.sinh(np.linspace(-2.2, 2.2, 49)))
        tails = zip(betainc(a, b, shares), betainc(b, a, 1 - shares), strict=True)
        return start + length * np.array([tables.from_tails(shares, *each) for each in tails])

    def shape(self, row: Floats, origin: float, unit: float) -> Shape:
        return Gaussian().shape(row, origin, unit)
