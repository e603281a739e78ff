"""Randomised Sobol points in independent replicates, whose scatter gives an honest interval."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from tolcli.arrays import EPSILON, Floats

REPLICATES = 32
_STUDENT = 2.04  # 97.5% for 31 degrees of freedom
_BITS = 30


class Stream(ABC):
    """Random points in independent replicates. The first number of a point is uniform."""

    taken = 0  # in each replicate

    @abstractmethod
    def take(self, count: int) -> Floats:
        """A row for each dimension; `count` columns of one replicate after another."""

    @abstractmethod
    def scores(self, rows: Floats) -> Floats:
        """Standard normal scores from any rows but the first."""

    def doubling(self, first: int, cost: int, stages: int = 1) -> Iterator[Floats]:
        """As many points again as were taken so far, in chunks that stay in the cache.

        Costly points are doubled in a few `stages`, of which one call gives one. It has at least two chunks,
        so that two cores can share it.
        """
        wanted = max(2 ** int(math.log2(self.taken)) // stages, first) if self.taken else first
        chunk = min(wanted, 2 ** int(np.clip(math.log2(2**21 / (REPLICATES * cost)), 2, 9)))
        if stages > 1:
            chunk = min(chunk, wanted // 2)
        for _ in range(wanted // chunk):
            yield self.take(chunk)


class SobolStream(Stream):
    """Uniform numbers: one scrambled sequence under several random digital shifts, each of them unbiased."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        from scipy.stats.qmc import Sobol

        self._sequence = Sobol(dimension, bits=_BITS, rng=rng)
        self._shifts = rng.integers(2**_BITS, size=(dimension, REPLICATES, 1), dtype=np.int32)

    def take(self, count: int) -> Floats:
        digits = (self._sequence.random(count).T * 2**_BITS).astype(np.int32)
        self.taken += count
        return ((digits[:, None, :] ^ self._shifts).reshape(len(digits), -1) + 0.5) * 2.0**-_BITS

    def scores(self, rows: Floats) -> Floats:
        from scipy.special import ndtri

        return ndtri(rows)


class StratifiedStream(Stream):
    """Only the first two numbers are spread evenly, for where Sobol points cost more than they gain."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self._dimension, self._rng = dimension, np.random.Generator(np.random.SFC64(rng.integers(2**63)))

    def take(self, count: int) -> Floats:
        from scipy.special import ndtri

        self.taken += count
        points = self._rng.standard_normal((self._dimension, REPLICATES * count))
        strata = self._rng.permuted(np.tile(np.arange(count), (2, REPLICATES, 1)), axis=2)
        first, second = ((strata + self._rng.random(strata.shape)) / count).reshape(2, -1)
        points[0], points[1] = first, ndtri(np.clip(second, EPSILON, 1 - EPSILON))
        return points

    def scores(self, rows: Floats) -> Floats:
        return rows


def by_replicate(values: Floats) -> Floats:
    """Sums over the columns of each replicate."""
    return values.reshape(*values.shape[:-1], REPLICATES, -1).sum(axis=-1)


def half_width(replicates: Floats) -> Floats:
    """Of the 95% interval of the mean of the replicates, which lie along the last axis."""
    scale = np.abs(replicates).max(axis=-1, keepdims=True) + 1e-300  # squares of rare events underflow
    return _STUDENT * (replicates / scale).std(axis=-1, ddof=1) * scale[..., 0] / math.sqrt(REPLICATES)
