"""A face."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import ORIENTATIONS, SMALL
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.space import Space


@dataclass(frozen=True, eq=False, kw_only=True)
class Plane(Flat):
    """Its `direction` points out of the material."""

    kind: ClassVar = "plane"
    callouts: ClassVar = ("profile", "runout", *ORIENTATIONS, "flatness", "straightness")

    @classmethod
    def fault_of_pattern(cls) -> str | None:
        return "a plane has one place; name each face, and cite two as a common datum, A-B"

    @classmethod
    def fault_of(cls, callout: str) -> str:
        if callout in ("position", "concentricity"):
            return f"a plane cannot have a {callout}; use profile"
        return super().fault_of(callout)

    def lines(self, space: Space) -> list[Floats]:
        tick = self.middle + 2 * (SMALL * space.reach) * self.direction
        return [self.edge, np.array([self.middle, tick])]
