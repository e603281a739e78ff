"""Cone programmes over a region. Each size is counted in half-widths from the middle of its box."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.connected import grouped
from tolcli.model.formula.modes import ConeConstraint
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


class Supported(Protocol):
    """A convex set of sizes, known by its lowest points."""

    names: list[str]
    middles: Floats  # a column, like the half-widths
    halves: Floats

    def lowest(self, weights: Floats) -> Floats:
        """The sizes, a column for each column of weights; NaN where the solver failed."""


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

    def __init__(
        self, constraints: Sequence[ConeConstraint], region: Region, further: frozenset[str] = frozenset()
    ) -> None:
        used = further.union(
            *(part.names for each in constraints for part in (each.clearance, *each.offsets))
        )
        clusters = clusters_behind(used, region)
        self._zones = [zone for each in clusters for zone in each.zones]
        self._constraints, self.box = constraints, region.box
        self.names = list(dict.fromkeys([*(name for each in clusters for name in each.names), *sorted(used)]))
        self.is_solvable = len(self.names) <= MOST_JOINED and all(zone.is_linear for zone in self._zones)

    @cached_property
    def arrays(self) -> tuple[Floats, Floats, float]:
        """The walls and then the constraints: their rows at the middle, their derivatives, and their unit."""
        rows = _rows([*self._constraints, *(each for zone in self._zones for each in zone.constraints)])
        offsets, derivatives = _arrays(self._constraints, self.names, self.box, rows)
        ends, sides = _walls(self._zones, self.names, self.box, rows)
        limited = [name in self.box for name in self.names]
        unit = float(np.abs(derivatives[..., limited]).sum(axis=2).max(initial=0.0)) or 1.0
        return np.hstack([ends, offsets / unit]), np.hstack([sides, derivatives / unit]), unit

    def solve(self) -> Solution:
        """For the least of its constraints. The walls only have to be met."""
        offsets, derivatives, _ = self.arrays
        walls = offsets.shape[1] - len(self._constraints)
        programme = Programme(derivatives, np.zeros((0, 3), dtype=int), hard=walls)
        return programme.solve(offsets[..., None], np.zeros((0, 1)), np.zeros((len(self.names), 1)), False)


def highest_least(
    constraints: Sequence[ConeConstraint], region: Region
) -> tuple[float, dict[str, float]] | None:
    """The most that the least of some linear constraints can be, and where; None if it is not solved."""
    joined = _Joined(constraints, region)
    if not joined.is_solvable or np.isnan((found := joined.solve()).margins[0]):
        return None
    middles, halves = _middles_and_halves(region.box, joined.names)
    sizes = zip(joined.names, (middles + halves * found.positions[:, 0]).tolist(), strict=True)
    return float(found.margins[0]) * joined.arrays[2], {
        name: size for name, size in sizes if name in region.box
    }


class SupportWithin:
    """Like `Support`, where some linear constraints must hold too. Their gaps count among the sizes."""

    def __init__(self, joined: _Joined, inside: Floats) -> None:
        self.names, self._inside = joined.names, inside
        self.middles, self._steps = (each[:, None] for each in _middles_and_halves(joined.box, self.names))
        self._offsets, self._derivatives, _ = joined.arrays
        # A gap has no limits of its own, and counts as far as it takes to cross the constraints' scatter.
        self.halves = self._steps / np.maximum(np.abs(self._derivatives).max(axis=(0, 1)), 1.0)[:, None]

    @classmethod
    def of(
        cls, constraints: Sequence[ConeConstraint], names: frozenset[str], region: Region
    ) -> "SupportWithin | None":
        """None if the constraints leave no room, or cannot be solved."""
        joined = _Joined(constraints, region, names)
        if not joined.is_solvable:
            return None
        offsets, derivatives, _ = joined.arrays
        # The point with the most room lies on some walls, and the method must start well inside them.
        best, shares = joined.solve().positions, np.linspace(0.0, 0.999, 40)
        is_size = np.array([[name in joined.box] for name in joined.names])
        starts = np.hstack([best * shares, best * np.where(is_size, shares, 1.0)])
        rows = offsets[..., None] + derivatives @ starts
        margins = (rows[0] - np.linalg.norm(rows[1:], axis=0)).min(axis=0)
        return cls(joined, starts[:, [margins.argmax()]]) if margins.max() > 0 else None

    def lowest(self, weights: Floats) -> Floats:
        pulls = -weights * self._steps
        pulled, count = np.flatnonzero(pulls.any(axis=1)), weights.shape[1]
        with_objective = ((0, 0), (0, 1), (0, 0))
        cones = self._offsets.shape[1]
        varying = np.array([(0, cones, column) for column in pulled], dtype=int).reshape(-1, 3)
        programme = Programme(np.pad(self._derivatives, with_objective), varying, hard=cones)
        offsets = np.repeat(np.pad(self._offsets[..., None], with_objective), count, axis=2)
        scales = np.abs(weights * self.halves).sum(axis=0) + 1e-300
        found = programme.solve(
            offsets, pulls[pulled] / scales, np.repeat(self._inside, count, axis=1), False
        )
        return self.middles + self._steps * np.where(found.margins < RUNAWAY, found.positions, np.nan)
