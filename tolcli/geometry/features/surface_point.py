"""A point on a surface: a datum target, a locator, or a spot on a contour."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import SMALL, Extreme, Keys
from tolcli.geometry.features.outlines import Line
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.space import Space, sides_across


@dataclass(frozen=True, eq=False, kw_only=True)
class SurfacePoint(Plane):
    """A face with no extent: it moves along its normal, and no tilt shows on it."""

    kind: ClassVar = "point"
    callouts: ClassVar = ("profile", "distance")

    @classmethod
    def read(cls, keys: Keys) -> dict[str, Any]:
        normal = keys.direction("normal")
        return {"direction": normal, "sides": sides_across(normal), "outline": Line(0.0)}

    @classmethod
    def fault_of(cls, callout: str) -> str:
        return f"a point cannot have a {callout}; use profile"

    @property
    def has_own_sides(self) -> bool:
        return False

    @property
    def tilting_sides(self) -> Floats:
        return np.zeros((0, 3))

    @property
    def extremes(self) -> list[Extreme]:
        return [Extreme("point", self.middle)]

    def tilts(self, space: Space, sides: Iterable[Floats]) -> Floats:
        return 0 * super().tilts(space, sides)

    def lines(self, space: Space) -> list[Floats]:
        cross = [self.middle + np.array([-side, side]) * (SMALL * space.reach) for side in self.sides]
        return [*cross, super().lines(space)[1]]
