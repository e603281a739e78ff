"""One callout held against its datums: which shifts and tilts of its feature it bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.errors import DrawingError, Warnings
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.parts import Feature
from tolcli.geometry.space import PARALLEL, cross, direction_text
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.datum_reference_frame import DatumReferenceFrame
from tolcli.geometry.tolerancing.gauges import Gauge
from tolcli.notation.frames import Frame

_ALONG = 0.7  # the cosine from which a direction counts as one of those that a zone bounds


@dataclass(frozen=True, eq=False)
class Callout:
    key: str
    frame: Frame
    gauge: Gauge
    shifts: Floats  # the directions in which its zone bounds the feature's shift; none for an orientation
    tilts: Floats  # the sides toward which it bounds the tilt

    @property
    def datums(self) -> DatumReferenceFrame:
        return self.gauge.frame

    @property
    def locates(self) -> bool:
        return bool(len(self.shifts))

    def bounded_shifts(self, directions: Floats) -> list[int]:
        return _among(directions, self.shifts)

    def bounded_tilts(self, sides: Floats) -> list[int]:
        return _among(sides, self.tilts)


def _among(directions: Floats, bounded: Floats) -> list[int]:
    return [index for index, each in enumerate(directions) if np.linalg.norm(bounded @ each) > _ALONG]


def callout_of(feature: Feature, shape: Directed, key: str, gauge: Gauge, warnings: Warnings) -> Callout:
    """`shape` is the feature's first member. Raises DrawingError."""
    frame, place, datums = feature.frames[key], (*feature.place, key), gauge.frame
    cited = " | ".join(map(str, frame.datums))
    if not callout_rules.locates(key, shape):
        tilts = datums.fixed_tilts(shape)
        if not len(tilts):
            reason = f"{cited} fixes no tilt of this {feature.kind}" if cited else f"a {key} needs a datum"
            raise DrawingError(place, f"{reason}; cite one that does, as in {frame.width:g} | A")
        return Callout(key, frame, gauge, np.zeros((0, 3)), tilts)
    shifts, is_pattern = datums.fixed_shifts(shape), len(feature.members) > 1
    if not len(shifts) and not is_pattern:
        reason = f"{cited} cannot locate this {feature.kind}" if cited else f"a {key} needs datums"
        raise DrawingError(
            place, f"{reason}; cite datums that fix where it lies, or use an orientation or form callout"
        )
    if isinstance(shape, Cylinder):
        is_located_one_way = len(shifts) == 1 and datums.slides_past(shape)
        if key == "position" and not frame.is_round:
            if is_located_one_way:  # its zone lies between two planes
                return Callout(key, frame, gauge, shifts, shifts)
            message = "the zone has no Ø, and is taken as round all the same; write it if that is meant"
            warnings.append((place, message))
        elif is_located_one_way and not is_pattern:
            free = direction_text(cross(shape.direction, shifts[0]))
            message = f"{cited} does not locate it along {free}, so there it is taken from its nominal place"
            warnings.append((place, message))
    return Callout(key, frame, gauge, shape.shifts, shape.sides)


def wrong_angle(shape: Directed, key: str, datum: Shape) -> str | None:
    """A warning for a parallelism or a perpendicularity that the coordinates deny."""
    wanted = {"parallelism": 0.0, "perpendicularity": 90.0}.get(key)
    if wanted is None or not isinstance(datum, Directed):
        return None
    angle = math.degrees(math.acos(min(abs(float(shape.direction @ datum.direction)), 1.0)))
    if isinstance(shape, Cylinder) != isinstance(datum, Cylinder):
        angle = 90 - angle  # the direction of a plane is its normal
    if abs(angle - wanted) <= math.degrees(PARALLEL):
        return None
    return f"as drawn it stands at {angle:.4g} deg to {datum.name}; check its direction"


def wide_orientations(feature: Feature, callouts: Sequence[Callout]) -> Warnings:
    """The first callout is the tightest location, if there is any."""
    lead = callouts[0]
    message = (
        f"this zone is wider than that of the {lead.key}, {lead.frame.width:g}, and refines nothing; "
        "narrow or remove it"
    )
    return [
        ((*feature.place, each.key), message)
        for each in callouts
        if lead.locates
        and not each.locates
        and each.frame.width > lead.frame.width
        and each.frame.projected == lead.frame.projected
    ]
