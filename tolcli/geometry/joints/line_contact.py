"""A cylinder that lies on a plane, as in a V or against a stop."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Extreme
from tolcli.geometry.features.outlines import Line
from tolcli.geometry.features.pin import Pin
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.high_points import Touching
from tolcli.geometry.joints import contact_regions
from tolcli.geometry.placement import PartMotions
from tolcli.geometry.space import Space, cross, sliding

_DRAWN_OFF = 0.05  # of the radius: a pin is drawn at its nominal size, which may lie outside its limits


@dataclass(frozen=True, eq=False, kw_only=True)
class ContactLine(Plane):
    """It lies along its first side, and a roll about that does not show on it."""

    @property
    def extremes(self) -> list[Extreme]:
        return [Extreme(f"end {number}", end) for number, end in enumerate(self.corners[:2], 1)]

    def tilts(self, space: Space, sides: Iterable[Floats]) -> Floats:
        along = self.sides[0]
        return super().tilts(space, [along * (along @ side) for side in sides])


def slack(pin: Pin) -> float:
    """How far its axis may be drawn from the plane."""
    return pin.size / 2 * (1 + _DRAWN_OFF)


def touching(plane: Plane, pin: Pin, motions: PartMotions) -> Touching:
    """Raises ValueError."""
    contact_regions.require_parallel(plane, pin)
    normal, radius = plane.direction, pin.size / 2
    height = float((pin.middle - plane.middle) @ normal)
    if abs(height - radius) > _DRAWN_OFF * radius:
        raise ValueError(
            f"{plane.name} and {pin.name} do not meet as drawn: the axis is {height:.6g} above the plane, "
            f"and the radius is {radius:.6g}; mend a coordinate, or the normal"
        )
    piece = contact_regions.in_slot(pin, plane, motions.space)
    line = ContactLine(
        name=pin.name,
        middle=piece.middle - height * normal,
        direction=normal,
        sides=np.array([pin.direction, cross(normal, pin.direction)]),
        outline=Line(piece.extent),
    )
    gap = motions.kinks.named(float(f"{height:.12g}") - motions.deviations.mating_size(pin) / 2)
    return Touching(line, motions.between(plane, pin) + sliding(normal)[:, None] @ gap)
