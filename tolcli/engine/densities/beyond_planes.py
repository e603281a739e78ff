"""A proposal for a convex set of failures, which lies beyond each of its tangent planes.

A point is drawn across one direction, and then along it from the tail of the standard normal that passes all
the planes. Nearly every point fails, and how deep it lies has no say in its weight.
"""

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.proposal import Component, Proposal
from tolcli.engine.space import StandardSpace

_LEAST_SLOPE = 0.05  # of the steepest: a plane that runs along the lines bounds none of them
_CHORD = 0.5  # in standard scores
_CHORD_STEPS = 2  # where parts are not normal, so that a line of scores is a curve of sizes
_ROUNDING = 5e-4  # in standard scores
_STEPS, _SHARES = np.array([0.0, 0.5, 1.5, 3.0]), np.array([0.35, 0.35, 0.2, 0.1])  # of a soft fence
_FARTHEST = 36.0
_AT_ONCE = 1024  # points, whose products with the planes stay in the cache


class Fence:
    """Some planes, as seen along the lines of one direction."""

    def __init__(self, space: StandardSpace, thresholds: Floats, losses: Floats, centre: Floats) -> None:
        """The planes are as for `components_on`. The lines are parallel to `centre`, a typical failure."""
        self._space, self._start = space, float(np.linalg.norm(centre))
        self.direction = centre / self._start
        ends = space.standardised(np.outer(self.direction, self._start + np.array([-_CHORD, _CHORD])))
        slopes = (ends[:, 1] - ends[:, 0]) @ losses / (2 * _CHORD)
        used = slopes > max(_LEAST_SLOPE * slopes.max(), 1e-6)
        self._thresholds = (thresholds[used] / slopes[used]).astype(np.float32)[:, None]
        self._losses = (losses[:, used] / slopes[used]).T.astype(np.float32, order="C")
        self.slack = 0.0  # by which it stands back from the planes, in standard scores
        self.cost = self._losses.size // 200 + space.size

    def split(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's score along the direction, and that at which its line has passed all the planes."""
        along = self.direction @ points
        if not self._space.shaped_apart:
            entries = along + self._shortfalls(points)
        else:
            entries = np.full(len(along), self._start)
            for _ in range(_CHORD_STEPS):
                there = points + np.outer(self.direction, entries - along)
                entries += np.clip(self._shortfalls(self._space.standardised(there)), -3.0, 3.0)
        return along, np.clip(entries - self.slack, -_FARTHEST, _FARTHEST)

    def onto(self, points: Floats) -> Floats:
        """Where the line of each point meets it."""
        along, entries = self.split(points)
        return points + np.outer(self.direction, entries - along)

    def _shortfalls(self, points: Floats) -> Floats:
        single, shortfalls = points.astype(np.float32), np.empty(points.shape[1])
        for start in range(0, len(shortfalls), _AT_ONCE):
            rows = self._losses @ single[:, start : start + _AT_ONCE]
            np.subtract(self._thresholds, rows, out=rows)
            shortfalls[start : start + _AT_ONCE] = rows.max(axis=0, initial=-np.inf)
        return shortfalls


class BeyondPlanes:
    def __init__(self, fence: Fence, across: Component, softness: float = 0.0) -> None:
        """`across` must be the standard normal along the fence's direction.

        With a `softness`, in standard scores, some points start about so far short of the fence.
        """
        self._fence, self._across = fence, Proposal([across], np.ones(1))
        self._steps: Floats = softness * _STEPS if softness else np.zeros(1)
        self._shares: Floats = _SHARES if softness else np.ones(1)
        self.cost = fence.cost

    def _drawn(self, steps: Floats, scores: Floats) -> tuple[Floats, Floats]:
        """With the chance of each line's tail."""
        from scipy.special import ndtr, ndtri

        points = self._across.draw(np.zeros(scores.shape[1]), scores)
        along, entries = self._fence.split(points)
        tails = ndtr(steps - entries)
        beyond = -ndtri(np.clip(tails * ndtr(-along), 1e-300, 1 - 1e-16))
        points += np.outer(self._fence.direction, beyond - along)
        return points, tails

    def draw(self, picks: Floats, scores: Floats) -> Floats:
        return self._drawn(self._steps[np.searchsorted(np.cumsum(self._shares)[:-1], picks)], scores)[0]

    def weighted(self, scores: Floats) -> tuple[Floats, Floats]:
        """Points that are all beyond the fence, with their likelihood ratios."""
        points, tails = self._drawn(np.zeros(1), scores)
        return points, self._across.likelihood_ratios(points) * tails

    def likelihood_ratios(self, points: Floats) -> Floats:
        from scipy.special import ndtr

        along, entries = self._fence.split(points)
        ratios, starts = np.full(len(along), np.inf), entries - self._steps[:, None]
        passed = along > starts - _ROUNDING
        near = np.flatnonzero(passed[-1])
        densities = self._shares @ (passed[:, near] / ndtr(-starts[:, near]))
        ratios[near] = self._across.likelihood_ratios(points.take(near, axis=1)) / densities
        return ratios
