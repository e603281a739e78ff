"""What holes and pins have in common: an axis, a length and a diameter."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import (
    OF_CENTRES,
    ORIENTATIONS,
    SMALL,
    Directed,
    Effects,
    Extreme,
    Keys,
    LowPoints,
)
from tolcli.geometry.features.outlines import CIRCLE
from tolcli.geometry.linear import Linear, Mismatch
from tolcli.geometry.space import PARALLEL, Space, across, cross, length, sides_across, unit
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import constant
from tolcli.notation.frames import Frame

_INSTEAD = {"profile": "position", "flatness": "straightness"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Cylinder(Directed):
    callouts: ClassVar = (*OF_CENTRES, *ORIENTATIONS, "straightness", "circularity", "cylindricity")
    has_size: ClassVar = True

    half_length: float

    @classmethod
    def read(cls, keys: Keys) -> dict[str, Any]:
        axis = keys.direction("axis")
        return {"direction": axis, "sides": sides_across(axis), "half_length": keys.halves("length")[0]}

    @classmethod
    def fault_of(cls, callout: str) -> str:
        if callout in _INSTEAD:
            return f"a {cls.kind} cannot have a {callout}; use {_INSTEAD[callout]}"
        return super().fault_of(callout)

    @property
    def shifts(self) -> Floats:
        return self.sides

    @property
    def span(self) -> float:
        return self.half_length

    @property
    def extent(self) -> float:
        return self.half_length

    @property
    def ends(self) -> list[Floats]:
        return [self.middle + side * self.half_length * self.direction for side in (-1, 1)]

    @property
    def extremes(self) -> list[Extreme]:
        return [Extreme(f"end {number}", end) for number, end in enumerate(self.ends, 1)]

    @property
    def far_points(self) -> Floats:
        return np.array(self.ends)

    def between(self, low: float, high: float) -> Self:
        """The piece of its line between these distances from its middle."""
        return replace(
            self, middle=self.middle + (low + high) / 2 * self.direction, half_length=(high - low) / 2
        )

    def reach(self, side: Floats) -> float:
        return self.half_length

    def tilt_axis(self, side: Floats) -> Floats:
        return cross(self.direction, side)

    def mismatch(self, space: Space, motion: Linear) -> Mismatch:
        gyration = self.half_length / math.sqrt(3) / space.reach
        weights = np.array([1.0, 1.0, gyration, gyration]) * math.sqrt(self.half_length / space.reach or 1.0)
        return Mismatch(self.rows(space) @ motion, weights)

    def shift_directions(self, sides: Floats) -> Floats:
        return sides

    def describe_tilt(self, side: str) -> str:
        return f"tilt: move of the end along {side}"

    def farthest_tilt(self, tilts: dict[int, float], shift: int) -> float:
        return tilts[shift]

    def in_zone(self, frame: Frame) -> Self:
        if frame.projected is None:
            return self
        middle = self.middle + (self.half_length + frame.projected / 2) * self.direction
        return replace(self, middle=middle, half_length=frame.projected / 2)

    def zone_constraints(
        self, space: Space, shifts: Floats, tilts: Floats, middle: float, effects: Effects
    ) -> list[ConeConstraint]:
        leans = self.half_length * self.tilts(space, tilts)
        ends = [leans]  # an orientation zone floats, so only the tilts count
        if len(shifts):
            slides = space.slides(shifts, self.middle)
            ends = [slides - leans, slides + leans]
        return [
            ConeConstraint(constant(0.0), tuple(each - middle for each in effects(rows))) for rows in ends
        ]

    def low_points(self, normal: Floats) -> LowPoints:
        sine, radius = length(cross(normal, self.direction)), self.size / 2
        if sine <= PARALLEL:
            return LowPoints(self.ends, radius, sine, radius)
        downhill = -radius * unit(across(normal, self.direction))
        return LowPoints([end + downhill for end in self.ends], 0.0, sine, radius)

    def lines(self, space: Space) -> list[Floats]:
        rim, ends = CIRCLE @ self.sides * (self.size / 2 or SMALL * space.reach), np.array(self.ends)
        return [ends[0] + rim, ends[1] + rim, ends, *(ends + point for point in rim[:32:8])]
