"""Cone programmes over a region. Each size is counted in half-widths from the middle of its box."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.connected import grouped
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node
from tolcli.model.zones import Box, Region, Zone
from tolcli.solvers.interior_point import RUNAWAY, Programme, Solution

ACCURACY = 1e-6  # of a formula's span
MOST_JOINED = 160  # sizes in one programme
_CLEARANCE = 1e-9  # so that a zone of no width has an inside


def _middles_and_halves(box: Box, names: Sequence[str]) -> tuple[Floats, Floats]:
    """The middles and the half-widths. A name with no limits is free, and counts in ones."""
    low, high = np.array([box.get(name, (-1.0, 1.0)) for name in names]).reshape(-1, 2).T
    return (low + high) / 2, (high - low) / 2


def _arrays(
    constraints: Sequence[ConeConstraint], names: Sequence[str], box: Box, rows: int
) -> tuple[Floats, Floats]:
    """The constraints at the middle of the box, and their derivatives by each size in half-widths."""
    middles, halves = _middles_and_halves(box, names)
    column = {name: index for index, name in enumerate(names)}
    offsets, derivatives = np.zeros((rows, len(constraints))), np.zeros((rows, len(constraints), len(names)))
    for cone, constraint in enumerate(constraints):
        for row, part in enumerate((constraint.clearance, *constraint.offsets)):
            offsets[row, cone] = part.constant
            for name, weight in part.coefficients.items():
                derivatives[row, cone, column[name]] = weight
    return offsets + derivatives @ middles, derivatives * halves


def _walls(zones: Sequence[Zone], names: Sequence[str], box: Box, rows: int) -> tuple[Floats, Floats]:
    """The zones' constraints and the limits of the other sizes, each scaled to about 1."""
    offsets, derivatives = _arrays(
        [constraint for zone in zones for constraint in zone.constraints], names, box, rows
    )
    scales = (
        np.maximum(np.abs(offsets).max(axis=0), np.abs(derivatives).max(axis=(0, 2), initial=0.0)) + 1e-300
    )
    zoned = {name for zone in zones for name in zone.reaches}
    is_boxed = [name in box and (name not in zoned or box[name][0] == box[name][1]) for name in names]
    boxed = np.eye(len(names))[is_boxed]
    sides = np.zeros((rows, 2 * len(boxed), len(names)))
    sides[0] = np.vstack([boxed, -boxed])
    ends = np.zeros(sides.shape[:2])
    ends[0] = 1.0
    offsets = offsets / scales
    offsets[0] = np.maximum(offsets[0], _CLEARANCE)
    return np.hstack([offsets, ends]), np.hstack([derivatives / scales[:, None], sides])


def _rows(constraints: Sequence[ConeConstraint]) -> int:
    return 1 + max((len(constraint.offsets) for constraint in constraints), default=0)


@dataclass(frozen=True, eq=False)
class _Cluster:
    """Zones that shared sizes tie together."""

    zones: tuple[Zone, ...]
    box: Box

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for zone in self.zones for name in zone.names))

    @cached_property
    def walls(self) -> tuple[Floats, Floats]:
        rows = _rows([constraint for zone in self.zones for constraint in zone.constraints])
        return _walls(self.zones, self.names, self.box, rows)

    @cached_property
    def shape(self) -> tuple[bytes, tuple[int, ...]]:
        """Clusters with the same pattern of coefficients are solved together."""
        return (self.walls[1] != 0).tobytes(), self.walls[1].shape


@lru_cache(maxsize=8)
def _clusters(region: Region) -> dict[str, _Cluster]:
    members = grouped(region.zones, [zone.names for zone in region.zones])
    clusters = [_Cluster(tuple(zones), region.box) for zones in members]
    return {name: each for each in clusters for name in each.names}


def clusters_behind(names: frozenset[str], region: Region) -> list[_Cluster]:
    return list(dict.fromkeys(_clusters(region)[name] for name in sorted(names & region.zoned)))


@lru_cache(maxsize=64)
def _programme(pattern: bytes, shape: tuple[int, ...]) -> Programme:
    """With a last cone whose clearance is the objective."""
    used = np.zeros((shape[0], shape[1] + 1, shape[2]), dtype=bool)
    used[:, :-1] = np.frombuffer(pattern, dtype=bool).reshape(shape)
    used[0, -1] = True
    return Programme(np.zeros(used.shape), np.argwhere(used), hard=shape[1])


class Support:
    """The lowest point of a region for many linear formulas of some names at once."""

    def __init__(self, names: frozenset[str], region: Region) -> None:
        clusters = clusters_behind(names, region)
        self.names = list(dict.fromkeys([*(n for each in clusters for n in each.names), *sorted(names)]))
        self.middles, self.halves = (each[:, None] for each in _middles_and_halves(region.box, self.names))
        row = {name: index for index, name in enumerate(self.names)}
        self._alike: dict[tuple[bytes, tuple[int, ...]], list[tuple[_Cluster, list[int]]]] = {}
        for each in clusters:
            self._alike.setdefault(each.shape, []).append((each, [row[name] for name in each.names]))

    def lowest(self, weights: Floats) -> Floats:
        """The sizes, a column for each column of weights; NaN where the solver failed."""
        pulls = -weights * self.halves
        steps = np.sign(pulls)
        for shape, members in self._alike.items():
            rows = np.array([places for _, places in members]).T
            columns = pulls[rows].reshape(len(rows), -1)
            lengths = np.abs(columns).sum(axis=0)
            pulled = np.flatnonzero(lengths > 0)
            which = pulled // weights.shape[1]
            offsets, derivatives = (np.stack([each.walls[k] for each, _ in members], axis=-1) for k in (0, 1))
            used = derivatives[..., 0] != 0
            # The coefficients are listed row by row, so the objective's follow those of the clearances.
            entries = derivatives[used][:, which]
            clearances = int(used[0].sum())
            entries = np.vstack(
                [entries[:clearances], columns[:, pulled] / lengths[pulled], entries[clearances:]]
            )
            offsets = np.pad(offsets[..., which], ((0, 0), (0, 1), (0, 0)))
            found = _programme(*shape).solve(offsets, entries, np.zeros((len(rows), len(pulled))), False)
            columns[:, pulled] = np.where(np.isnan(found.margins), np.nan, found.positions)
            steps[rows] = columns.reshape(*rows.shape, -1)
        return self.middles + self.halves * steps


class _Joined:
    """Some linear constraints beside the walls of a region, over all their sizes at once."""

    def __init__(self, constraints: Sequence[ConeConstraint], region: Region) -> None:
        used = frozenset().union(
            *(part.names for each in constraints for part in (each.clearance, *each.offsets))
        )
        clusters = clusters_behind(used, region)
        self._zones = [zone for each in clusters for zone in each.zones]
        self._constraints, self._box = constraints, region.box
        self.names = list(dict.fromkeys([*(name for each in clusters for name in each.names), *sorted(used)]))
        self.is_solvable = len(self.names) <= MOST_JOINED and all(zone.is_linear for zone in self._zones)

    @cached_property
    def arrays(self) -> tuple[Floats, Floats, float]:
        """The walls and then the constraints: their rows at the middle, their derivatives, and their unit."""
        rows = _rows([*self._constraints, *(each for zone in self._zones for each in zone.constraints)])
        offsets, derivatives = _arrays(self._constraints, self.names, self._box, rows)
        ends, sides = _walls(self._zones, self.names, self._box, rows)
        limited = [name in self._box for name in self.names]
        unit = float(np.abs(derivatives[..., limited]).sum(axis=2).max(initial=0.0)) or 1.0
        return np.hstack([ends, offsets / unit]), np.hstack([sides, derivatives / unit]), unit

    def solve(self, soft: int, dropped: int = 0, start: Floats | None = None) -> Solution:
        """For the least of its last constraints but for those `dropped`. The others only have to be met."""
        offsets, derivatives, _ = self.arrays
        count = offsets.shape[1] - dropped
        programme = Programme(derivatives[:, :count], np.zeros((0, 3), dtype=int), hard=count - soft)
        start = np.zeros((len(self.names), 1)) if start is None else start
        return programme.solve(offsets[:, :count, None], np.zeros((0, 1)), start, False)


def highest_least(
    constraints: Sequence[ConeConstraint], region: Region
) -> tuple[float, dict[str, float]] | None:
    """The most that the least of some linear constraints can be, and where; None if it is not solved."""
    joined = _Joined(constraints, region)
    if not joined.is_solvable or np.isnan((found := joined.solve(len(constraints))).margins[0]):
        return None
    middles, halves = _middles_and_halves(region.box, joined.names)
    sizes = zip(joined.names, (middles + halves * found.positions[:, 0]).tolist(), strict=True)
    return float(found.margins[0]) * joined.arrays[2], {
        name: size for name, size in sizes if name in region.box
    }


def highest_within(formula: Node, constraints: Sequence[ConeConstraint], region: Region) -> float | None:
    """The most that a linear formula can be where the constraints hold; None if it is not solved."""
    joined = _Joined([*constraints, ConeConstraint(formula)], region)
    if not joined.is_solvable:
        return None
    offsets, derivatives, unit = joined.arrays
    best = joined.solve(len(constraints), dropped=1).positions
    # That point lies on some walls, and the method must start well inside them.
    starts = best * np.linspace(0.0, 0.999, 40)
    rows = offsets[:, :-1, None] + derivatives[:, :-1] @ starts
    margins = (rows[0] - np.linalg.norm(rows[1:], axis=0)).min(axis=0)
    if not margins.max() > 0:
        return None
    found = joined.solve(1, start=starts[:, [margins.argmax()]])
    return float(found.margins[0]) * unit if found.margins[0] < RUNAWAY else None
