"""Features as drawn, and how a small rigid motion shows on them.

A motion is six numbers: the slide of the assembly's centre, and the turn times the assembly's reach.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import quoted, suggest
from tolcli.geometry.linear import Linear, Mismatch
from tolcli.notation.frames import Frame

Place = tuple[str | int, ...]  # in the file
PLANES, AXES, SIZED = ("plane", "slot", "tab"), ("hole", "pin"), ("hole", "pin", "slot", "tab")
INTERNAL = ("hole", "slot")
PARALLEL = 1e-3  # radians: directions this close are one, typed with rounded figures
_MEETS = 3e-5  # of the assembly's reach


class DrawingError(ValueError):
    """The message holds the mend."""

    def __init__(self, place: Place, message: str) -> None:
        super().__init__(message)
        self.place = place


def cross(first: Floats, second: Floats) -> Floats:
    """np.cross takes twenty times as long on single vectors."""
    (a, b, c), (x, y, z) = first.tolist(), second.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])


def unit(vector: Floats) -> Floats:
    return vector / math.hypot(*vector)


def across(vector: Floats, direction: Floats) -> Floats:
    return vector - (vector @ direction) * direction


def axis_name(direction: Floats) -> str | None:
    index = int(np.abs(direction).argmax())
    return "xyz"[index] if abs(direction[index]) > 1 - 1e-12 else None


def direction_text(direction: Floats) -> str:
    return axis_name(direction) or "[" + ", ".join(f"{round(each, 3) + 0.0:g}" for each in direction) + "]"


@dataclass(frozen=True, eq=False)
class Space:
    centre: Floats
    reach: float

    @property
    def meets(self) -> float:
        """Places this close are one."""
        return _MEETS * self.reach

    def slide(self, direction: Floats, point: Floats) -> Floats:
        """The row that gives how far a motion moves a point along a direction."""
        return np.concatenate([direction, cross(point - self.centre, direction) / self.reach])

    def turn(self, axis: Floats) -> Floats:
        """The row that gives a motion's turn about an axis, in radians."""
        return np.concatenate([np.zeros(3), axis / self.reach])

    def turning(self, turn: Floats, point: Floats) -> Floats:
        """The motion that is this turn about a point."""
        return np.concatenate([cross(point - self.centre, turn), turn * self.reach])


@dataclass(frozen=True, eq=False)
class Shape:
    """One plane, axis or point."""

    name: str
    kind: str
    middle: Floats
    direction: Floats = field(default_factory=lambda: np.array([0.0, 0.0, 1.0]))  # its normal or its axis
    sides: Floats = field(default_factory=lambda: np.eye(3)[:2])  # two directions across that
    halves: tuple[float, float] = (0.0, 0.0)  # along those: of a rectangle, or a disc's radius twice
    is_disc: bool = False
    half_length: float = 0.0
    size: float = 0.0  # nominal

    @property
    def part(self) -> str:
        return self.name.partition(".")[0]

    @property
    def area(self) -> float:
        return self.halves[0] * self.halves[1] * (math.pi if self.is_disc else 4)

    @property
    def shifts(self) -> Floats:
        """The directions in which it can be seen to move."""
        return (
            np.eye(3) if self.kind == "point" else self.sides if self.kind in AXES else self.direction[None]
        )

    @property
    def corners(self) -> list[Floats]:
        return [
            self.middle + np.multiply(signs, self.halves) @ self.sides
            for signs in ((-1, -1), (1, -1), (1, 1), (-1, 1))
        ]

    @property
    def ends(self) -> list[Floats]:
        return [self.middle + side * self.half_length * self.direction for side in (-1, 1)]

    def reach(self, way: Floats) -> float:
        """From the middle to the farthest point: of a plane along this way, or of an axis along itself."""
        if self.kind in AXES:
            return self.half_length
        lengths = np.abs(self.sides @ way) * self.halves
        return float(math.hypot(*lengths) if self.is_disc else lengths.sum())

    def tilt_axis(self, way: Floats) -> Floats:
        """A turn about it moves the far end of an axis this way, or lifts the edge of a plane there."""
        return cross(self.direction, way) * (1.0 if self.kind in AXES else -1.0)

    def tilts(self, space: Space, ways: Sequence[Floats] | Floats) -> Floats:
        """The rows that give its slope in each of these ways."""
        return np.array([space.turn(self.tilt_axis(way)) for way in ways]).reshape(-1, 6)

    def rows(self, space: Space) -> Floats:
        """Unit motions: its shifts, and then its tilts."""
        slides = np.array([space.slide(way, self.middle) for way in self.shifts])
        return (
            slides
            if self.kind == "point"
            else np.vstack([slides, self.tilts(space, self.sides) * space.reach])
        )

    def mismatch(self, space: Space, motion: Linear) -> Mismatch:
        """Over the whole of it, weighed by its area or its length."""
        spans = [self.half_length] * 2 if self.kind in AXES else [] if self.kind == "point" else self.halves
        gyration = np.array(spans) / (2.0 if self.is_disc else math.sqrt(3)) / space.reach
        extent = self.area / space.reach**2 or self.half_length / space.reach or 1.0
        return Mismatch(
            self.rows(space) @ motion, np.append(np.ones(len(self.shifts)), gyration) * math.sqrt(extent)
        )


@dataclass(frozen=True, eq=False)
class Feature:
    name: str  # part.feature
    place: Place
    members: tuple[Shape, ...]  # several for a pattern
    frames: dict[str, Frame]  # by the callout's key
    of: str | None = None  # what a point moves with
    has_size: bool = False

    @property
    def kind(self) -> str:
        return self.members[0].kind

    @property
    def part(self) -> str:
        return self.members[0].part


class Directions:
    """Directions that are meant to be parallel or square, made exactly so."""

    def __init__(self) -> None:
        self._known = np.zeros((0, 3))

    def snapped(self, vector: Floats) -> Floats:
        found = unit(vector)
        cosines = self._known @ found
        if len(cosines) and np.abs(cosines).max() > math.cos(PARALLEL):
            nearest = int(np.abs(cosines).argmax())
            return self._known[nearest] * np.sign(cosines[nearest])
        square: list[Floats] = []
        for other in self._known[np.abs(cosines) < PARALLEL]:
            rest = across(other, square[0]) if square else other
            if len(square) < 2 and math.hypot(*rest) > 0.1:
                square.append(unit(rest))
                found = unit(across(found, square[-1]))
        self._known = np.vstack([self._known, found])
        return found


def sides_across(direction: Floats, hints: Iterable[Floats] = ()) -> Floats:
    """Two square directions across one, the first toward the first hint that is not along it."""
    first = next(
        unit(rest) for hint in chain(hints, np.eye(3)) if math.hypot(*(rest := across(hint, direction))) > 0.1
    )
    sides = [first, cross(direction, first)]
    if all(map(axis_name, sides)):
        return np.array(sorted(np.abs(sides).round(), key=np.argmax))
    return np.array(sides)


class Catalogue:
    """The features of an assembly, by name."""

    def __init__(self, features: Sequence[Feature], parts: Sequence[str]) -> None:
        self.parts, self.features = list(parts), {each.name: each for each in features}
        self._by_part: dict[str, list[Feature]] = {part: [] for part in parts}
        for each in features:
            self._by_part[each.part].append(each)
        self.homes = {member.name: each for each in features for member in each.members}
        self._members = {member.name: member for each in features for member in each.members}
        spans = np.array([[max(*m.halves, m.half_length)] for m in self._members.values()])
        middles = np.array([each.middle for each in self._members.values()])
        centre = middles.mean(axis=0)
        self.space = Space(
            centre, float((np.linalg.norm(middles - centre, axis=1) + spans[:, 0]).max()) or 1.0
        )

    def middle_of(self, part: str) -> Floats:
        return np.mean([member.middle for each in self._by_part[part] for member in each.members], axis=0)

    def bearings(self, part: str) -> Iterator[Floats]:
        """The directions that a part's own features give it."""
        shapes = [each.members[0] for each in self._by_part[part] if each.kind != "point"]
        yield from (each.sides[0] for each in shapes if each.kind in PLANES and not each.is_disc)
        yield from (each.direction for each in shapes)

    def members(self, name: str, place: Place) -> tuple[Shape, ...]:
        """Of a feature, or one member of a pattern. Raises DrawingError."""
        if name in self.features:
            return self.features[name].members
        if name in self._members:
            return (self._members[name],)
        part, _, rest = name.partition(".")
        if (pattern := self.features.get(name.rpartition(".")[0])) is not None:
            raise DrawingError(place, f"{pattern.name} has {len(pattern.members)} member(s), numbered from 1")
        if part not in self.parts or not rest:
            mend = suggest(part, self.parts) if rest else "write it as part.feature"
            raise DrawingError(place, f"unknown {'part' if rest else 'feature'} {quoted(part)}; {mend}")
        own = [each.name.partition(".")[2] for each in self._by_part[part]]
        raise DrawingError(place, f"{part} has no feature {quoted(rest)}; {suggest(rest, own)}")
