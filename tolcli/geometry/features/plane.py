"""A face."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import ORIENTATIONS, RUNOUTS, SMALL
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.space import Space


@dataclass(frozen=True, eq=False, kw_only=True)
class Plane(Flat):
    """Its `direction` points out of the material."""

    kind: ClassVar = "plane"
    callouts: ClassVar[tuple[str, ...]] = (
        "profile",
        "distance",
        *RUNOUTS,
        *ORIENTATIONS,
        "flatness",
        "straightness",
    )

    @classmethod
    def fault_of(cls, callout: str) -> str:
        if callout in ("position", "concentricity", "symmetry"):
            or_iso = ", or 'standard: iso' if the drawing follows that" if callout == "position" else ""
            return f"a {cls.kind} cannot have a {callout}; use profile{or_iso}"
        return super().fault_of(callout)

    def lines(self, space: Space) -> list[Floats]:
        tick = self.middle + 2 * (SMALL * space.reach) * self.direction
        return [self.edge, np.array([self.middle, tick])]
