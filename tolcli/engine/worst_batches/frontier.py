"""The worst batches for one linear requirement over normal parts, without listing the corners.

The defect probability depends on the batches only through the total shift D and the total variance V.
Mixing each part's batches traces a concave frontier of D against V that is found by one sort, and
whose corners are real choices. Its best point is an upper bound; branch and bound closes what gap is left.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.model import normal
from tolcli.model.assumptions import BatchRange
from tolcli.model.domain import Batch, HalfDisc

PROOF_GAP = 1e-4
_MAX_NODES = 400
_ARC_POINTS = 1025
_INNER = np.linspace(0, 1, 18)[1:-1]


class Candidates(NamedTuple):
    batches: list[dict[str, Batch]]  # each is one batch for every free part
    upper_bound: float | None = None  # proven, on the probability at any batches
    is_exhaustive: bool = False  # the worst is certainly among them


@dataclass(frozen=True)
class Window:
    """Failure is a total loss above `clearance`, or below `-opposite_clearance`."""

    clearance: float
    opposite_clearance: float = np.inf
    variance: float = 0.0  # of the parts that are not free

    def failure(self, shifts: Floats, variances: Floats) -> Floats:
        sigmas = np.sqrt(np.maximum(self.variance + variances, 0.0))
        total = np.zeros_like(shifts)
        gaps = [self.clearance - shifts]
        if self.opposite_clearance < np.inf:
            gaps.append(self.opposite_clearance + shifts)
        for gap in gaps:
            total += np.where(sigmas > 0, normal.tails(gap / np.where(sigmas > 0, sigmas, 1.0)), gap < 0)
        return total


@dataclass(frozen=True)
class Choice:
    batches: list[Batch]
    value: float
    upper_bound: float


def edge_batches(batch_range: BatchRange, side: float, arc_points: int, line_points: int = 2) -> Floats:
    """Rows of (shift, sigma) along the edge on one side, by rising sigma, one for each sigma."""
    rows = [np.array(batch_range.batches).reshape(-1, 2)]
    for domain in batch_range.domains:
        points = arc_points if isinstance(domain, HalfDisc) else line_points
        sigmas = domain.along(np.linspace(0, 1, 1 if domain.is_segment else points))[0]
        rows.append(
            np.column_stack([side * domain.largest_shift(sigmas), batch_range.dimension.shrink * sigmas])
        )
    batches = np.concatenate(rows)
    batches = batches[np.lexsort((-side * batches[:, 0], batches[:, 1]))]
    return batches[np.append(True, np.diff(batches[:, 1]) > 0)]


def both_edges(batch_range: BatchRange, arc_points: int, line_points: int = 2) -> Floats:
    return np.concatenate([edge_batches(batch_range, side, arc_points, line_points) for side in (1.0, -1.0)])


def worst_choice(
    losses: Sequence[float], batch_ranges: Sequence[BatchRange], window: Window, nodes: int = _MAX_NODES
) -> Choice:
    """Part i adds losses[i] times its deviation to the loss. Batches shift toward `window.clearance`."""
    kinds = [
        (loss, each.domains, each.batches, each.dimension.count)
        for loss, each in zip(losses, batch_ranges, strict=True)
    ]
    options = {
        kind: edge_batches(batch_range, -1.0 if kind[0] < 0 else 1.0, _ARC_POINTS)
        for kind, batch_range in dict(zip(kinds, batch_ranges, strict=True)).items()
    }
    number = {kind: index for index, kind in enumerate(options)}
    representatives = np.array([number[kind] for kind in kinds])
    scaled = [(kind[0] * batches[:, 0], (kind[0] * batches[:, 1]) ** 2) for kind, batches in options.items()]
    picks, value, upper_bound = _branch_and_bound(scaled, representatives, window, nodes)
    batches = [Batch(*options[kind][pick].tolist()) for kind, pick in zip(kinds, picks, strict=True)]
    return Choice(batches, value, upper_bound)


def _branch_and_bound(
    options: list[tuple[Floats, Floats]], representatives: Indices, window: Window, nodes: int
) -> tuple[Indices, float, float]:
    @cache
    def hull(kind: int, first: int, last: int) -> Floats:
        return _hull_edges(*options[kind], first, last)

    best = -1.0
    best_picks = np.zeros(len(representatives), dtype=int)
    # Each entry has minus an upper bound, a ticket for ties, and each part's first and last option.
    tickets = count()
    last_options = np.array([len(options[kind][0]) - 1 for kind in representatives])
    queue = [(-np.inf, next(tickets), best_picks, last_options)]
    closed = 0.0
    for _ in range(nodes):
        if not queue or -queue[0][0] <= best * (1 + PROOF_GAP / 100):
            break
        _, _, first, last = heapq.heappop(queue)
        hulls = [
            hull(*key) for key in zip(representatives.tolist(), first.tolist(), last.tolist(), strict=True)
        ]
        edges = np.concatenate(hulls)
        parts = np.repeat(np.arange(len(representatives)), [len(each) for each in hulls])
        order = np.argsort(-edges[:, 0] / np.maximum(edges[:, 1], 1e-200), kind="stable")
        edges, parts = edges[order], parts[order]
        start = np.sum(
            [(options[k][0][i], options[k][1][i]) for k, i in zip(representatives, first, strict=True)],
            axis=0,
        )
        corners = np.cumsum(np.vstack([start, edges[:, :2]]), axis=0)
        values = window.failure(*corners.T)
        top = int(values.argmax()) if values.any() else _nearest_corner(corners, window)
        if values[top] > best:
            best, best_picks = float(values[top]), first.copy()
            np.maximum.at(best_picks, parts[:top], edges[:top, 3].astype(int))
        upper_bound, edge = _edge_upper_bound(corners, top, window)
        if upper_bound <= best * (1 + PROOF_GAP / 100):
            closed = max(closed, upper_bound)
            continue
        part, cut = parts[edge], int(edges[edge, 2] + edges[edge, 3]) // 2
        # Equal parts are interchangeable, so the earlier ones may be taken to have the larger sigma.
        same = representatives == representatives[part]
        position = np.arange(len(representatives))
        lower = np.where(same & (position >= part), np.minimum(last, cut), last)
        upper = np.where(same & (position <= part), np.maximum(first, cut + 1), first)
        for child in ((first, lower), (upper, last)):
            if (child[0] <= child[1]).all():
                heapq.heappush(queue, (-upper_bound, next(tickets), *child))
    return best_picks, best, max(best, closed, -queue[0][0] if queue else 0.0)


def _hull_edges(shifts: Floats, variances: Floats, first: int, last: int) -> Floats:
    """Rows of (added shift, added variance, from, to) along the upper hull."""
    kept = np.arange(first, last + 1)
    while True:
        rises, runs = np.diff(shifts[kept]), np.diff(variances[kept])
        dents = rises[:-1] * runs[1:] < rises[1:] * runs[:-1]
        if not dents.any():
            return np.column_stack([rises, runs, kept[:-1], kept[1:]])
        kept = kept[~np.concatenate([[False], dents, [False]])]


def _nearest_corner(corners: Floats, window: Window) -> int:
    """For when every probability underflows to 0."""
    sigmas = np.sqrt(window.variance + np.maximum(corners[:, 1], 0.0))
    return int(((window.clearance - corners[:, 0]) / np.maximum(sigmas, 1e-200)).argmin())


def _edge_upper_bound(corners: Floats, top: int, window: Window) -> tuple[float, int]:
    """The highest probability between corners, and on which edge."""
    steps = np.diff(corners, axis=0)
    if not len(steps):
        return 0.0, 0
    near = np.clip([top - 1, top], 0, len(steps) - 1)
    edges = np.array(sorted({*np.argsort(-steps[:, 1])[:256], *near}), dtype=int)
    inner = corners[edges, None, :] + _INNER[:, None] * steps[edges, None, :]
    highest = edges[window.failure(inner[..., 0], inner[..., 1]).max(axis=1).argmax()]
    edges = np.append(near, highest)
    inner = corners[edges, None, :] + np.linspace(0, 1, 258)[1:-1, None] * steps[edges, None, :]
    peaks = window.failure(inner[..., 0], inner[..., 1]).max(axis=1)
    return float(peaks.max()), int(edges[peaks.argmax()])
