"""From some starts to each assembly's lowest point."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.operating.cells import Cells
from tolcli.engine.operating.landscape import Landscape

_ROUNDS, _USUAL_ROUNDS = 60, 3
_REACH = 2.0  # steps: how far a parabola is trusted
_SHORTEST = 1e-13
_ACCURACY = 1e-4  # of the scatter between assemblies
_MEAN_SHORTFALL, _MOST_SHORTFALL = 5e-4, 0.02  # likewise, of fewer starts against all
_TRIES = (1, 4)
_COARSEST = 16  # doublings of a cell
_HEIGHTS = 2**19  # in memory at once


@dataclass(frozen=True, eq=False)
class Search:
    """Each assembly is tried at all the starts, and goes downhill from its best few."""

    landscape: Landscape
    starts: Floats
    steps: Floats
    tries: int
    scatter: float

    @property
    def evaluations(self) -> int:
        size = self.landscape.size
        return self.starts.shape[1] + self.tries * _USUAL_ROUNDS * (1 + size * (size + 3) // 2)

    def lowest(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The heights, and the points."""
        blocks = np.array_split(inputs, 1 + inputs.shape[1] * self.evaluations // _HEIGHTS, axis=1)
        heights, points = zip(*map(self._of_block, blocks), strict=True)
        return np.concatenate(heights), np.hstack(points)

    def _of_block(self, inputs: Floats) -> tuple[Floats, Floats]:
        heights, columns = self.landscape.heights(inputs, self.starts[..., None]), np.arange(inputs.shape[1])
        best = heights.argmin(axis=0)[None] if self.tries == 1 else heights.argsort(axis=0)[: self.tries]
        found, points = _downhill(
            self.landscape,
            np.tile(inputs, len(best)),
            heights[best, columns].ravel(),
            self.starts[:, best.ravel()],
            self.steps[:, best.ravel()],
            _ACCURACY * self.scatter,
        )
        winners = found.reshape(best.shape).argmin(axis=0) * len(columns) + columns
        return found[winners], points[:, winners]


def quickest_search(landscape: Landscape, cells: Cells, probes: Floats, scatter: float) -> Search:
    """With neighbouring cells merged, as far as these assemblies still find what they do from all cells."""
    searches, order = [], landscape.heights(probes[:, :1], cells.middles[..., None])[:, 0].argsort()
    middles, widths, counts = cells.middles[:, order], cells.widths[:, order], set()
    for doublings in range(_COARSEST):
        merged = np.minimum(widths * 2**doublings, np.maximum(widths, 0.25))
        places = np.vstack([np.minimum(middles, 1 - _SHORTEST) // merged, merged])
        kept = np.unique(places, axis=1, return_index=True)[1]
        if len(kept) not in counts:
            counts.add(len(kept))
            searches += [Search(landscape, middles[:, kept], merged[:, kept] / 2, n, scatter) for n in _TRIES]
    searches.sort(key=lambda each: each.evaluations)
    thorough = searches.pop()
    truth = np.maximum(thorough.lowest(probes)[0], -1e100)
    for search in searches:
        shortfalls = np.maximum(np.maximum(search.lowest(probes)[0], -1e100) - truth, 0.0)
        if shortfalls.mean() <= _MEAN_SHORTFALL * scatter and shortfalls.max() <= _MOST_SHORTFALL * scatter:
            return search
    return thorough


def _downhill(
    landscape: Landscape, inputs: Floats, heights: Floats, points: Floats, steps: Floats, accuracy: float
) -> tuple[Floats, Floats]:
    """Toward the vertex of a parabola through some neighbours. At a kink the steps shrink instead.

    It ends once the parabola has been right twice running, since once may be chance.
    """
    going = np.flatnonzero(np.isfinite(heights))
    steps, was_right = steps[:, going], np.zeros(len(going), dtype=bool)
    for _ in range(_ROUNDS):
        if not len(going):
            break
        own, here, height, columns = inputs[:, going], points[:, going], heights[going], np.arange(len(going))
        back, forth = np.maximum(-steps, -here), np.minimum(steps, 1 - here)
        back, forth = (
            np.where(back > -steps / 8, forth / 2, back),
            np.where(forth < steps / 8, back / 2, forth),
        )
        tried = here[:, None] + _neighbours(back, forth)
        seen = landscape.heights(own, tried)
        move, gain = _to_vertex(np.clip(seen - height, -1e50, 1e50), back / steps, forth / steps, here, steps)
        vertex = (here + move * steps).clip(0.0, 1.0)[:, None]
        tried, seen = (
            np.hstack([here[:, None], vertex, tried]),
            np.vstack([height, landscape.heights(own, vertex), seen]),
        )
        best = seen.argmin(axis=0)
        heights[going], points[:, going] = seen[best, columns], tried[:, best, columns]
        length = np.abs((points[:, going] - here) / steps).max(axis=0)
        is_right = (np.abs(height - gain - heights[going]) <= accuracy + 0.1 * gain) & (length < 0.99)
        is_right &= np.abs(height - gain - seen[1]) <= accuracy + 0.1 * gain
        is_done = is_right & was_right & (gain <= 30 * accuracy)
        is_done |= ~(np.ptp(seen, axis=0) > accuracy) | (steps.max(axis=0) < _SHORTEST)
        steps = np.minimum(steps * np.where(length > 0.99, 1.5, np.clip(length / 2, 0.125, 0.5)), 0.25)
        goes_on = ~is_done & np.isfinite(heights[going])
        going, steps, was_right = going[goes_on], steps[:, goes_on], is_right[goes_on]
    return heights, points


def _neighbours(back: Floats, forth: Floats) -> Floats:
    """Back along each range, forth along each, and forth along each pair."""
    units = np.eye(len(back))
    pairs = np.reshape([a + b for a, b in combinations(units, 2)], (-1, len(back))).T
    return np.hstack(
        [units[..., None] * back[:, None], np.hstack([units, pairs])[..., None] * forth[:, None]]
    )


def _to_vertex(
    rises: Floats, back: Floats, forth: Floats, here: Floats, steps: Floats
) -> tuple[Floats, Floats]:
    """The move, in steps, and by how much it should lower the height. It keeps within the ranges."""
    size, count = back.shape
    behind, ahead = rises[:size] / back, rises[size : 2 * size] / forth
    bends = 2 * (ahead - behind) / (forth - back)
    slopes = ahead - bends * forth / 2
    curvature = np.zeros((count, size, size))
    curvature[:, range(size), range(size)] = bends.T
    for rise, (a, b) in zip(rises[2 * size :], combinations(range(size), 2), strict=True):
        curvature[:, a, b] = curvature[:, b, a] = (rise - rises[size + a] - rises[size + b]) / (
            forth[a] * forth[b]
        )
    is_free = ~(((here <= 0) & (slopes > 0)) | ((here >= 1) & (slopes < 0))).T
    curvature *= is_free[:, None] & is_free[..., None]
    bends, axes = np.linalg.eigh(curvature) if size > 1 else (curvature[:, 0], np.ones(curvature.shape))
    along = np.einsum("nij,ni->nj", axes, slopes.T * is_free)
    move = -np.einsum("nij,nj->in", axes, along / np.maximum(bends, np.abs(along) / _REACH + 1e-300))
    move = np.clip(move, -here / steps, (1 - here) / steps)
    return move, np.maximum(
        -(slopes * move).sum(axis=0) - np.einsum("in,nij,jn->n", move, curvature, move) / 2, 0
    )
