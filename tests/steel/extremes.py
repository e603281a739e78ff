"""The search for the accepted parts that give the most.

High points make a result piecewise linear in the settings, with ridges and with several peaks. Each climber
keeps the tangent planes that it has met, and goes to where the lowest of them is highest. The best of
their parts are then mixed, and further climbers start near that mixture.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tests.steel.cones import margins, maximise
from tests.steel.reading import half_widths

# Shares of a typical half-width. Slopes are taken a little off the point, which mostly lies on a ridge.
ASIDE, STEP = 1e-3, 1e-6
CLOSE_ENOUGH = 2e-4


class Conforming:
    """The settings that stay within every zone and boundary, to first order, in units of `scale`."""

    def __init__(self, assembly):
        self.assembly, self.count = assembly, assembly.setting_count
        self.scale = half_widths(assembly).mean()
        steps = np.concatenate([np.zeros((1, self.count)), 1e-4 * np.eye(self.count)])
        cones = assembly.cones(steps * self.scale) / self.scale
        base, slopes = cones[0], (cones[1:] - cones[0]) / 1e-4
        slopes[np.abs(slopes) < 1e-4] = 0
        self.is_round = is_round = slopes[:, :, 1:].any(axis=(0, 2))
        # A bow does the same to either side, so one side is searched.
        self.bows = [i for part in assembly.parts.values() for own in part.freedoms.values() for i in own.bow]
        flat = np.concatenate([slopes[:, ~is_round, 0].T, np.eye(self.count)[self.bows]])
        self.flat_count = len(flat)
        self.rows = np.concatenate([flat, slopes[:, is_round].reshape(self.count, -1).T])
        self.bounds = self._in_rows(base, steps[0])
        # Settings that share no check can be taken from different parts.
        touches = sparse.csr_matrix(slopes.any(axis=2).astype(float))
        self.group_count, self.groups = connected_components(touches @ touches.T)

    def _in_rows(self, cones, point):
        return np.concatenate([cones[~self.is_round, 0], point[self.bows], cones[self.is_round].ravel()])

    def highest(self, heights, slopes):
        """Where the lowest of these planes is highest, and how high."""
        unit = np.abs(slopes).max() or 1.0
        rows = np.zeros((len(heights) + len(self.rows), self.count + 1))
        rows[:, :-1] = np.concatenate([slopes / unit, self.rows])
        rows[: len(heights), -1] = -1
        bounds = np.concatenate([heights / unit, self.bounds])
        found, _ = maximise(np.eye(self.count + 1)[-1], rows, bounds, len(heights) + self.flat_count)
        return found[:-1], found[-1] * unit

    def accepted(self, point):
        """The nearest settings that allow for the second-order terms, drawn in until the gauges pass."""
        cones = self.assembly.cones(point[None] * self.scale)[0] / self.scale
        bounds = self._in_rows(cones, point)
        point = point + maximise(np.zeros(self.count), self.rows, bounds, self.flat_count, spring=1.0)[0]
        tries = np.outer(1 - np.geomspace(1e-6, 1, 41), point * self.scale)
        inside = margins(self.assembly.cones(tries)).min(axis=1) >= 0
        return next(each for each in tries[inside] if self.assembly.accepts(each))


class Climber:
    def __init__(self, start):
        """`start` need not conform: it only gives the first plane."""
        self.next, self.is_done = start, False
        self.best, self.height = None, -np.inf
        self.heights, self.slopes = np.zeros(0), np.zeros((0, len(start)))

    def learn(self, region, height, plane_height, slope):
        has_climbed = len(self.heights) > 0 and height > self.height
        if has_climbed:
            self.best, self.height = self.next, height
        heights, slopes = np.append(self.heights, plane_height), np.vstack([self.slopes, slope])
        margin, kept = CLOSE_ENOUGH * abs(height), np.ones(len(heights), dtype=bool)
        if self.best is not None:
            # A plane that passes under the best point belongs to another peak.
            kept = heights + slopes @ self.best >= self.height - 10 * margin
            kept[-1] |= has_climbed
        self.heights, self.slopes = heights[kept], slopes[kept]
        if kept[-1]:
            self.next, hope = region.highest(self.heights, self.slopes)
            self.is_done = hope - self.height < margin
        else:
            self.next = (self.next + self.best) / 2


class Search:
    """`gain` takes groups of settings that are nearly alike, and gives a number for each setting."""

    def __init__(self, region, gain, rng):
        self.region, self.rng = region, rng
        nominal = gain(np.zeros((1, 1, region.count)))
        self.gain = lambda points: gain(points * region.scale) - nominal
        self.best, self.height = np.zeros(region.count), 0.0
        self.met = []

    def run(self, climbers, steps):
        """One more round, which starts from the best so far with some or all of its groups drawn afresh."""
        region, rng = self.region, self.rng
        fresh = rng.random((climbers, region.group_count)) < (0.3 if self.met else 1)
        fresh[0] = True
        starts = np.where(fresh[:, region.groups], rng.standard_normal((climbers, region.count)), self.best)
        self._climb(list(map(Climber, starts)), steps)
        if self._mix():
            self._climb([Climber(self.best)], steps)
        return region.accepted(self.best)

    def _climb(self, climbers, steps):
        count = self.region.count
        for _ in range(steps):
            if not (busy := [each for each in climbers if not each.is_done]):
                break
            points = np.array([each.next for each in busy])[:, None]
            aside = points + ASIDE * self.rng.standard_normal(points.shape)
            gains = self.gain(np.concatenate([aside, aside + STEP * np.eye(count), points], axis=1))
            for climber, at, found in zip(busy, aside[:, 0], gains, strict=True):
                slope = (found[1:-1] - found[0]) / STEP
                climber.learn(self.region, found[-1], found[0] - slope @ at, slope)
        for climber in climbers:
            self.met.append(climber.best)
            if climber.height > self.height:
                self.best, self.height = climber.best, climber.height

    def _mix(self):
        """Takes one group of settings at a time from where other climbers ended, while that gains."""
        masks, before = self.region.groups == np.arange(self.region.group_count)[:, None], self.height
        for _ in range(6):
            tries = np.concatenate([np.where(masks, other, self.best) for other in self.met[-6:]])
            gains = self.gain(tries[:, None])[:, 0]
            if gains.max() <= self.height * (1 + CLOSE_ENOUGH):
                break
            self.best, self.height = tries[gains.argmax()], gains.max()
        return self.height > before


def towards_end(region, column, side, rng):
    """The search for the least (`side` −1) or the most (+1) of a requirement."""

    def gain(settings):
        results = region.assembly.results(settings.reshape(-1, region.count))
        return side * results[:, column].reshape(settings.shape[:2])

    return Search(region, gain, rng)


def towards_jam(region, fits, rng):
    return Search(region, lambda settings: -fits.nearby_clearances(settings), rng)
