"""A point to measure to. It moves with its part, or with the feature that it is `of`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import SMALL, LowPoints, Shape
from tolcli.geometry.space import Space


@dataclass(frozen=True, eq=False, kw_only=True)
class Point(Shape):
    kind: ClassVar = "point"

    @classmethod
    def fault_of(cls, callout: str) -> str:
        return (
            f"a point cannot have a {callout}; give it a normal, or put that on the feature that 'of' names"
        )

    @property
    def shifts(self) -> Floats:
        return np.eye(3)

    def low_points(self, normal: Floats) -> LowPoints:
        return LowPoints([self.middle])

    def lines(self, space: Space) -> list[Floats]:
        return [self.middle + np.array([-axis, axis]) * (SMALL * space.reach) for axis in np.eye(3)]
