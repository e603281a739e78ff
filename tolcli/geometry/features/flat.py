"""What planes, slots and tabs have in common: a normal and an outline."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import (
    OF_CENTRES,
    ORIENTATIONS,
    Directed,
    Effects,
    Extreme,
    Keys,
    LowPoints,
)
from tolcli.geometry.features.outlines import Disc, Outline, Rectangle
from tolcli.geometry.linear import Linear, Mismatch
from tolcli.geometry.space import PARALLEL, Space, across, axis_name, cross, length, sides_across, unit
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import constant


@dataclass(frozen=True, eq=False, kw_only=True)
class Flat(Directed):
    outline: Outline

    @classmethod
    def read(cls, keys: Keys) -> dict[str, Any]:
        normal = keys.direction("normal")
        if not keys.has("extent"):
            return {
                "direction": normal,
                "sides": sides_across(normal),
                "outline": Disc(*keys.halves("diameter")),
            }
        outline = Rectangle(*keys.halves("extent"))
        if not keys.has("along") and not axis_name(normal):
            raise keys.refusal("this rectangle is slanted; give the first direction of its extent as 'along'")
        along = keys.direction("along") if keys.has("along") else sides_across(normal)[0]
        if (sine := abs(float(along @ normal))) > PARALLEL:
            angle = math.degrees(math.asin(min(sine, 1)))
            raise keys.refusal(f"must lie in the plane, but stands {angle:.3g} deg out of it", "along")
        sides = [np.abs(each).round() if axis_name(each) else each for each in (along, cross(normal, along))]
        return {"direction": normal, "sides": np.array(sides), "outline": outline}

    @property
    def shifts(self) -> Floats:
        return self.direction[None]

    @property
    def span(self) -> float:
        return max(self.outline.halves)

    @property
    def extent(self) -> float:
        return self.outline.area

    @property
    def has_own_sides(self) -> bool:
        return not self.outline.rim

    @property
    def corners(self) -> Floats:
        """Of a disc, its middle."""
        return self.middle + self.outline.corners @ self.sides

    @property
    def edge(self) -> Floats:
        return self.middle + self.outline.edge @ self.sides

    @property
    def extremes(self) -> list[Extreme]:
        if self.outline.rim:
            return [Extreme("rim", self.middle, self.outline.rim)]
        return [Extreme(f"corner {number}", corner) for number, corner in enumerate(self.corners, 1)]

    @property
    def far_points(self) -> Floats:
        return self.edge

    def reach(self, side: Floats) -> float:
        return float(self.outline.reach(self.sides @ side))

    def tilt_axis(self, side: Floats) -> Floats:
        return -cross(self.direction, side)

    def mismatch(self, space: Space, motion: Linear) -> Mismatch:
        weights = np.append(1.0, self.outline.gyration / space.reach)
        return Mismatch(self.rows(space) @ motion, weights * math.sqrt(self.outline.area / space.reach**2))

    def shift_directions(self, sides: Floats) -> Floats:
        return self.shifts

    def describe_tilt(self, side: str) -> str:
        return f"tilt: rise of the edge toward {side}"

    def farthest_tilt(self, tilts: dict[int, float], shift: int) -> float:
        return max(tilts.values(), default=0.0) if self.outline.rim else math.hypot(*tilts.values())

    @property
    def tilts_at_once(self) -> int:
        return 1 if self.outline.rim else 2

    def zone_constraints(
        self, space: Space, shifts: Floats, tilts: Floats, middle: float, effects: Effects
    ) -> list[ConeConstraint]:
        walls = [constant(0.0)]  # an orientation zone floats, so only the tilts count
        if len(shifts):
            (shift,) = effects(space.slides(shifts, self.middle))
            walls = [middle - shift, shift - middle]
        slopes = self.tilts(space, tilts)
        if self.outline.rim:
            return [ConeConstraint(wall, tuple(effects(self.outline.rim * slopes))) for wall in walls]
        rises = effects((self.corners - self.middle) @ tilts.T @ slopes)
        return list(dict.fromkeys(ConeConstraint(wall - rise) for wall in walls for rise in rises))

    def low_points(self, normal: Floats) -> LowPoints:
        cosine = abs(float(normal @ self.direction))
        if length(cross(normal, self.direction)) <= PARALLEL:
            return LowPoints(list(self.corners), self.outline.rim, cosine)
        downhill = -self.outline.rim * unit(across(normal, self.direction))
        return LowPoints(list(self.corners + downhill), 0.0, cosine)


@dataclass(frozen=True, eq=False, kw_only=True)
class MidPlane(Flat):
    """Between two parallel faces, whose distance is its size."""

    callouts: ClassVar = (*OF_CENTRES, *ORIENTATIONS, "flatness", "straightness")
    has_size: ClassVar = True

    @classmethod
    def fault_of(cls, callout: str) -> str:
        if callout == "profile":
            return f"a {cls.kind} cannot have a profile; use position"
        return super().fault_of(callout)

    def lines(self, space: Space) -> list[Floats]:
        return [self.edge + side * self.size / 2 * self.direction for side in (-1, 1)]
