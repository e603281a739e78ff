"""One callout held against its datums: which shifts and tilts of its feature it bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.errors import DrawingError, Warnings
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.linear import NOTICEABLE
from tolcli.geometry.parts import Feature
from tolcli.geometry.space import PARALLEL, cross, direction_text
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.datums.datum_reference_frame import DatumReferenceFrame
from tolcli.geometry.tolerancing.datums.gauges import Gauge
from tolcli.notation.frames import Frame, PlusMinus

_ALONG = 0.7  # the cosine from which a direction counts as one of those that a zone bounds
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Callout:
    label: str
    frame: Frame
    gauge: Gauge
    shifts: Floats  # the directions in which its zone bounds the feature's shift; none for an orientation
    tilts: Floats  # the sides toward which it bounds the tilt
    middle: float = 0.0  # of its zone, along its one shift

    @property
    def datums(self) -> DatumReferenceFrame:
        return self.gauge.frame

    @property
    def locates(self) -> bool:
        return bool(len(self.shifts))

    @property
    def is_distance(self) -> bool:
        return isinstance(self.frame, PlusMinus)

    def middle_along(self, direction: Floats) -> float:
        return self.middle * float(self.shifts[0] @ direction) if self.middle else 0.0

    def bounded_shifts(self, directions: Floats) -> list[int]:
        return _among(directions, self.shifts, math.cos(PARALLEL))

    def bounded_tilts(self, sides: Floats) -> list[int]:
        return _among(sides, self.tilts, _ALONG)

    def rows(self, shape: Directed) -> Floats:
        """How a motion shows in its zone: each is at most half the zone."""
        space, held = self.datums.space, shape.in_zone(self.frame)
        levers = np.array([held.reach(side) for side in self.tilts])[:, None]
        return np.vstack([space.slides(self.shifts, held.middle), held.tilts(space, self.tilts) * levers])

    def stopped(self, shapes: Sequence[Directed]) -> Floats:
        """Rows that show every motion of these members together, but for those that it leaves open."""
        rows = np.vstack([self.rows(shape) for shape in shapes])
        if self.is_distance:
            return rows
        shown = rows @ self.datums.open_motions
        return (
            rows - shown @ np.linalg.pinv(np.where(np.abs(shown) > _ROUNDING, shown, 0.0), _ROUNDING) @ rows
        )


def _among(directions: Floats, bounded: Floats, cosine: float) -> list[int]:
    return [index for index, each in enumerate(directions) if np.linalg.norm(bounded @ each) > cosine]


def callout_of(feature: Feature, shape: Directed, label: str, gauge: Gauge, warnings: Warnings) -> Callout:
    """`shape` is the first of the feature's members that this gauge holds. Raises DrawingError."""
    frame, place, datums = feature.frames[label], feature.place_of(label), gauge.frame
    key, cited = callout_rules.key_of(label), " | ".join(map(str, frame.datums))
    shifts = datums.fixed_shifts(shape)
    may_only_tie = key in callout_rules.OF_PATTERNS and bool(cited)
    # With nothing to locate it from, a zone still holds a feature to the others in its gauge.
    is_tied = gauge.members > 1 and (len(feature.members) > 1 or may_only_tie)
    if callout_rules.locates(label, shape) and (len(shifts) or is_tied):
        if isinstance(shape, Cylinder):
            is_located_one_way = len(shifts) == 1 and datums.slides_past(shape)
            if key in ("position", "symmetry") and not frame.is_round:
                if is_located_one_way:  # its zone lies between two planes
                    return Callout(label, frame, gauge, shifts, shifts)
                message = "the zone has no Ø, and is taken as round all the same; write it if that is meant"
                warnings.append((place, message))
            elif is_located_one_way and not is_tied and len(_locations(feature)) == 1:
                free = direction_text(cross(shape.direction, shifts[0]))
                message = (
                    f"{cited} does not locate it along {free}, so there it is taken from its nominal place"
                )
                warnings.append((place, message))
        return Callout(label, frame, gauge, shape.shifts, shape.tilting_sides, frame.middle)
    tilts = datums.fixed_tilts(shape)
    if callout_rules.locates(label, shape) and not (may_only_tie and len(tilts)):
        reason = f"{cited} cannot locate this {feature.kind}" if cited else f"a {key} needs datums"
        raise DrawingError(
            place, f"{reason}; cite datums that fix where it lies, or use an orientation or form callout"
        )
    if not len(tilts):
        reason = f"{cited} fixes no tilt of this {feature.kind}" if cited else f"a {key} needs a datum"
        raise DrawingError(place, f"{reason}; cite one that does, as in {frame.width:g} | A")
    return Callout(label, frame, gauge, np.zeros((0, 3)), tilts)


def _locations(feature: Feature) -> list[str]:
    return [label for label in feature.frames if callout_rules.locates(label, feature.first)]


def in_order(callouts: Sequence[Callout], shape: Directed, pattern: Sequence[Directed]) -> list[Callout]:
    """Of one member: the locations first, and the tightest of them first of all.

    In a pattern, frames come before distances, since they hold the members to each other. A wider zone can
    follow the feature where its own datums leave it open, so there it says nothing beside a tighter one.
    """
    found: list[Callout] = []
    for each in sorted(
        callouts, key=lambda c: (not c.locates, c.is_distance and len(pattern) > 1, c.frame.width)
    ):
        if found and each.locates and not each.is_distance:
            shifts, tighter = each.datums.fixed_shifts(shape), [c.stopped(pattern) for c in found]
            is_stopped = np.abs(np.vstack(tighter) @ each.datums.open_motions).max(initial=0.0) > NOTICEABLE
            if is_stopped and len(shifts) < len(each.shifts):
                found += [replace(each, shifts=shifts, tilts=shifts)] if len(shifts) else []
                continue
        found.append(each)
    return found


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


def wide_refinements(feature: Feature, callouts: Sequence[Callout]) -> Warnings:
    """Orientations and lower segments that are wider than the zone round them."""
    outer = [c for c in callouts if len(c.shifts) == len(feature.first.shifts)]
    outer = [c for c in outer if not callout_rules.is_lower(c.label)]
    if not outer:
        return []
    lead = min(outer, key=lambda callout: callout.frame.width)
    message = (
        f"this zone is wider than that of the {callout_rules.key_of(lead.label)}, {lead.frame.width:g}, and "
        "refines nothing; narrow or remove it"
    )
    return [
        (feature.place_of(each.label), message)
        for each in callouts
        if (not each.locates or callout_rules.is_lower(each.label))
        and each.frame.width > lead.frame.width
        and each.frame.projected == lead.frame.projected
    ]
