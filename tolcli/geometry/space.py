"""Directions, and small rigid motions.

A motion is six numbers: the slide of the assembly's centre, and the turn times the assembly's reach. Both are
then lengths of one scale. A row is six numbers too, which multiply a motion to give one of its effects.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from tolcli.arrays import Floats

PARALLEL = 1e-3  # radians: directions this close are one, typed with rounded figures
_SAME_PLACE = 3e-5  # of the assembly's reach
_CLEARLY_ACROSS = 0.1  # the sine of an angle


def cross(first: Floats, second: Floats) -> Floats:
    """np.cross takes twenty times as long on single vectors."""
    (a, b, c), (x, y, z) = first.tolist(), second.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])


def length(vector: Floats) -> float:
    return math.hypot(*vector)


def unit(vector: Floats) -> Floats:
    return vector / length(vector)


def across(vector: Floats, direction: Floats) -> Floats:
    """The part of a vector that is square to a unit direction."""
    return vector - (vector @ direction) * direction


def axis_name(direction: Floats) -> str | None:
    index = int(np.abs(direction).argmax())
    return "xyz"[index] if abs(direction[index]) > 1 - 1e-12 else None


def direction_text(direction: Floats) -> str:
    return axis_name(direction) or "[" + ", ".join(f"{round(each, 3) + 0.0:g}" for each in direction) + "]"


def sides_across(direction: Floats, hints: Iterable[Floats] = ()) -> Floats:
    """Two square directions across one, the first toward the first hint that is not along it."""
    candidates = (across(hint, direction) for hint in chain(hints, np.eye(3)))
    first = unit(next(each for each in candidates if length(each) > _CLEARLY_ACROSS))
    sides = [first, cross(direction, first)]
    if all(map(axis_name, sides)):
        return np.array(sorted(np.abs(sides).round(), key=np.argmax))
    return np.array(sides)


def sliding(direction: Floats) -> Floats:
    """The motion that is this slide."""
    return np.append(direction, np.zeros(3))


@dataclass(frozen=True, eq=False)
class Space:
    centre: Floats
    reach: float

    @property
    def same_place(self) -> float:
        """Places this close are one."""
        return _SAME_PLACE * self.reach

    def slide(self, direction: Floats, point: Floats) -> Floats:
        """The row that gives how far a motion moves a point along a direction."""
        return np.concatenate([direction, cross(point - self.centre, direction) / self.reach])

    def slides(self, directions: Iterable[Floats], point: Floats) -> Floats:
        return np.array([self.slide(direction, point) for direction in directions]).reshape(-1, 6)

    def turn(self, axis: Floats) -> Floats:
        """The row that gives a motion's turn about an axis, in radians."""
        return np.concatenate([np.zeros(3), axis / self.reach])

    def turning(self, turn: Floats, point: Floats) -> Floats:
        """The motion that is this turn about a point."""
        return np.concatenate([cross(point - self.centre, turn), turn * self.reach])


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
            if len(square) < 2 and length(rest) > _CLEARLY_ACROSS:
                square.append(unit(rest))
                found = unit(across(found, square[-1]))
        self._known = np.vstack([self._known, found])
        return found


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a part stands in the assembly: it is turned about its own origin, and then moved."""

    rotation: Floats
    move: Floats

    def point(self, point: Floats) -> Floats:
        return self.rotation @ point + self.move

    def directions(self, directions: Floats) -> Floats:
        """Of one direction, or of a row for each of several."""
        return directions @ self.rotation.T

    def then(self, later: "Placement") -> "Placement":
        return Placement(later.rotation @ self.rotation, later.point(self.move))

    @property
    def undone(self) -> "Placement":
        return Placement(self.rotation.T, -self.rotation.T @ self.move)

    def of_motions(self, space: Space) -> Floats:
        """The matrix that takes a motion from the part's own coordinates into those of the assembly."""
        centre = self.point(space.centre)
        turns = [space.turning(axis / space.reach, centre) for axis in self.rotation.T]
        return np.array([*map(sliding, self.rotation.T), *turns]).T


def rotation_about(axis: Floats, angle: float) -> Floats:
    """Anticlockwise. Quarter turns are exact."""
    cosine, sine = (each if abs(each) > 1e-14 else 0.0 for each in (math.cos(angle), math.sin(angle)))
    crossing = np.array([cross(axis, each) for each in np.eye(3)]).T
    return cosine * np.eye(3) + sine * crossing + (1 - cosine) * np.outer(axis, axis)


AS_TYPED = Placement(np.eye(3), np.zeros(3))
