"""The inverse of a distribution that has none in closed form."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tolcli.arrays import Floats

_REACH = 13.0  # in standard scores: 6e-39
_TOLERANCE = 1e-5  # in standard scores, so about 5e-5 of a probability at parts per million


class Tails(Protocol):
    @property
    def landmarks(self) -> Floats: ...
    def cdf(self, x: Floats) -> Floats: ...
    def sf(self, x: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class QuantileTable:
    scores: Floats
    values: Floats

    @classmethod
    def of(cls, distribution: Tails) -> QuantileTable:
        marks = distribution.landmarks
        # The double just under each landmark makes an atom a flat stretch of the table.
        values = np.union1d(marks, np.nextafter(marks[1:], -np.inf))
        scores = _scores(distribution, values)
        central = values[np.abs(scores) < 6]
        finest = 1e-10 * float(np.ptp(central if len(central) > 2 else values))
        found = [(values, scores)]
        low, high, low_score, high_score = values[:-1], values[1:], scores[:-1], scores[1:]
        while len(low):
            middle = (low + high) / 2
            score = _scores(distribution, middle)
            found.append((middle, score))
            bent = np.abs(score - (low_score + high_score) / 2) > 4 * _TOLERANCE
            divisible = (high - low > finest) & (low < middle) & (middle < high)
            split = divisible & (bent | (high_score - low_score > 0.25))
            low, high = np.append(low[split], middle[split]), np.append(middle[split], high[split])
            low_score = np.append(low_score[split], score[split])
            high_score = np.append(score[split], high_score[split])
        values, scores = (np.concatenate(column) for column in zip(*found, strict=True))
        order = np.argsort(values)
        values, scores = values[order], np.maximum.accumulate(scores[order])
        first = max(int(np.searchsorted(scores, -_REACH, side="right")) - 1, 0)
        last = int(np.searchsorted(scores, _REACH)) + 1
        return cls(scores[first:last], values[first:last])

    def at(self, scores: Floats) -> Floats:
        return np.interp(scores, self.scores, self.values)


def _scores(distribution: Tails, x: Floats) -> Floats:
    from scipy.special import ndtri

    below, above = distribution.cdf(x), distribution.sf(x)
    return np.clip(np.where(below < above, ndtri(below), -ndtri(above)), -_REACH, _REACH)
