"""A distribution that is known by its quantiles."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats
from tolcli.model import normal
from tolcli.model.distributions.base import LANDMARK_SCORES, Distribution
from tolcli.model.distributions.panels import tilted_panels

_LAST_SCORE = 40.0


@dataclass(frozen=True)
class Tabulated(Distribution):
    """Straight between its points on normal probability paper, and beyond the last two. Both lists rise."""

    scores: tuple[float, ...]
    sizes: tuple[float, ...]

    @cached_property
    def _points(self) -> tuple[Floats, Floats]:
        slopes = np.diff(self.sizes) / np.diff(self.scores)
        low = self.sizes[0] - slopes[0] * (_LAST_SCORE + self.scores[0])
        high = self.sizes[-1] + slopes[-1] * (_LAST_SCORE - self.scores[-1])
        return np.array([-_LAST_SCORE, *self.scores, _LAST_SCORE]), np.array([low, *self.sizes, high])

    def _score(self, x: Floats) -> Floats:
        scores, sizes = self._points
        return np.interp(x, sizes, scores)

    @cached_property
    def moments(self) -> tuple[float, float]:
        return tilted_panels(self, 0.0).moments()

    @property
    def unimodal(self) -> bool:
        return False

    @property
    def table_error(self) -> float:
        return 3e-4

    @cached_property
    def landmarks(self) -> Floats:
        return np.union1d(self.sizes, self.from_normal(LANDMARK_SCORES))

    def log_pdf(self, x: Floats) -> Floats:
        scores, sizes = self._points
        piece = np.clip(np.searchsorted(sizes, x) - 1, 0, len(sizes) - 2)
        logs = normal.log_density(self._score(x)) + np.log(np.diff(scores) / np.diff(sizes))[piece]
        return np.where((x < sizes[0]) | (x > sizes[-1]), -math.inf, logs)

    def cdf(self, x: Floats) -> Floats:
        return normal.tails(-self._score(x))

    def sf(self, x: Floats) -> Floats:
        return normal.tails(self._score(x))

    def from_normal(self, scores: Floats) -> Floats:
        return np.interp(scores, *self._points)
