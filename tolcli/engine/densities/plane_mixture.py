"""A proposal of up to thousands of normals, each tilted onto one plane.

A part that is not normal is tilted exponentially in its size, and its score is then drawn from the normal
with the same mean and about the same spread.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.space import StandardSpace
from tolcli.model.distributions.base import Distribution

_SCORES = np.linspace(-8.0, 8.0, 161)
_FARTHEST_SIZE = 9.0  # sigmas: beyond this a heavy tail would take all of the tilt
_TILT_STEP, _TILTS = 0.02, 350  # in asinh(tilt), on each side of 0
_TILT_RANGE = (-5.0, 6.3)  # of its logarithm
_BISECTIONS = 11
_SPREADS = (0.8, 2.0)  # under 0.71 the weights would have no variance
_CACHED = 250_000  # components times points


@dataclass(frozen=True, eq=False)
class Components:
    """The normals of a mixture, with a column for each."""

    means: Floats
    spreads: Floats
    log_chances: Floats  # roughly, of failing its plane

    def __getitem__(self, which: Indices) -> "Components":
        return Components(*(each[..., which] for each in vars(self).values()))

    def __add__(self, other: "Components") -> "Components":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Components(*(np.concatenate(pair, axis=-1) for pair in pairs))


@lru_cache(maxsize=512)
def _tilted(part: Distribution) -> Floats:
    """For each tilt: the mean standard size, its cumulant, and the mean and spread of the score."""
    sizes = np.clip(
        (part.from_normal(_SCORES) - part.mean) / (part.sigma or 1.0), -_FARTHEST_SIZE, _FARTHEST_SIZE
    )
    logs = np.outer(np.sinh(_TILT_STEP * np.arange(-_TILTS, _TILTS + 1)), sizes) - _SCORES**2 / 2
    peaks = logs.max(axis=1)
    chances = np.exp(logs - peaks[:, None])
    cumulants = peaks + np.log(chances.sum(axis=1) / np.exp(-(_SCORES**2) / 2).sum())
    chances /= chances.sum(axis=1, keepdims=True)
    means = chances @ _SCORES
    spreads = np.clip(1.1 * np.sqrt(np.abs(chances @ _SCORES**2 - means**2)), *_SPREADS)
    return np.array(
        [chances @ sizes, cumulants, means, np.where(np.abs(spreads - 1.05) < 0.07, 1.0, spreads)]
    )


def components_on(space: StandardSpace, thresholds: Floats, losses: Floats) -> Components:
    """A normal on each plane. A plane fails where `losses @ sizes > threshold`.

    Sizes are standard ones for the parts that are shaped apart, and scores for the rest.
    """
    lengths = np.linalg.norm(losses, axis=0) + 1e-100
    thresholds = np.clip(thresholds / lengths, 0.0, 37.0)
    losses = losses / lengths
    rows = space.shaped_apart
    if not rows:
        log_chances = -(thresholds**2) / 2 - np.log(2 + 2.5 * thresholds)
        return Components(losses * thresholds, np.ones(losses.shape), log_chances)
    tables = np.stack([_tilted(space.parts[row]) for row in rows], axis=1).reshape(4, -1)
    starts = (2 * _TILTS + 1) * np.arange(len(rows))[:, None] + _TILTS  # where each part's table has no tilt
    shaped = losses[rows]
    normal = np.maximum((losses**2).sum(axis=0) - (shaped**2).sum(axis=0), 0.0)
    low, high = (np.full(len(thresholds), end) for end in _TILT_RANGE)
    for _ in range(_BISECTIONS):
        tilts = np.exp((low + high) / 2)
        places = starts + np.rint(np.arcsinh((tilts * shaped).astype(np.float32)) / _TILT_STEP).astype(int)
        short = tilts * normal + (shaped * tables[0, places]).sum(axis=0) < thresholds
        low, high = np.where(short, np.log(tilts), low), np.where(short, high, np.log(tilts))
    means, spreads = losses * tilts, np.ones(losses.shape)
    means[rows], spreads[rows] = tables[2:, places]
    used = np.sinh((places - starts) * _TILT_STEP)
    logs = (tables[1, places] - used * tables[0, places]).sum(axis=0) - tilts**2 * normal / 2
    # A plane that bounded parts cannot reach has next to no chance.
    beyond = 100.0 * (high == _TILT_RANGE[1])
    return Components(
        means, spreads, np.minimum(logs, 0) - np.log(2 + 2.5 * np.sqrt(2 * np.abs(logs))) - beyond
    )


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
