"""A proposal of up to thousands of normals, each on one plane."""

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.components import Components

_CACHED = 250_000  # components times points


def crowding(components: Components) -> Floats:
    """How many components cover the middle of each, itself among them."""
    means = components.means.astype(np.float32)
    halves = (means**2).sum(axis=0) / 2
    counts = np.empty(means.shape[1])
    chunk = max(_CACHED // len(counts), 64)
    for start in range(0, len(counts), chunk):
        block = slice(start, start + chunk)
        logs = means[:, block].T @ means - halves - halves[block, None]
        counts[block] = np.exp(np.clip(logs, -60, 0)).sum(axis=1)
    return counts


class Mixture:
    def __init__(self, components: Components, weights: Floats) -> None:
        self.components = components
        self.weights = weights / weights.sum()
        self._edges = np.cumsum(self.weights)[:-1]
        means, precisions = components.means, components.spreads**-2.0
        normalisers = (np.log(components.spreads) + precisions * means**2 / 2).sum(axis=0)
        offsets = np.log(self.weights + 1e-300) - normalisers
        # Against the standard normal, each log density is linear in 1, the scores and their squares.
        squares = (1 - precisions) / 2
        self._is_round = bool((squares == squares[:1]).all())
        squares = squares[:1] if self._is_round else squares
        self._matrix = np.vstack([offsets, precisions * means, squares]).astype(np.float32)
        self.cost = len(weights) * (40 + len(self._matrix)) // 400

    def centres(self, picks: Floats) -> Floats:
        return self.components.means.take(np.searchsorted(self._edges, picks), axis=1)

    def draw(self, picks: Floats, scores: Floats) -> Floats:
        owners = np.searchsorted(self._edges, picks)
        spreads = self.components.spreads[:1] if self._is_round else self.components.spreads
        points = scores * spreads.take(owners, axis=1)
        points += self.components.means.take(owners, axis=1)
        return points

    def likelihood_ratios(self, points: Floats) -> Floats:
        """In single precision, which errs by about 1e-5."""
        squares = np.einsum("in,in->n", points, points) if self._is_round else points**2
        features = np.vstack([np.ones(points.shape[1]), points, squares], dtype=np.float32).T
        ratios = np.empty(len(features))
        chunk = max(_CACHED // len(self.weights), 64)
        for start in range(0, len(features), chunk):
            logs = features[start : start + chunk] @ self._matrix
            peaks = logs.max(axis=1, keepdims=True)
            logs -= peaks
            np.maximum(logs, -60, out=logs)  # subnormal numbers are slow
            sums = np.exp(logs, out=logs).sum(axis=1)
            ratios[start : start + chunk] = np.exp(-peaks[:, 0].astype(float)) / sums
        return ratios
