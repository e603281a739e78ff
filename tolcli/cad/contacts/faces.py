"""The contacts between single faces of two parts, near misses included."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import shapely

from tolcli.arrays import Floats
from tolcli.cad.contacts.boxes import PlacedFaces
from tolcli.cad.contacts.contact import Contact, Side
from tolcli.cad.model import Face, Instance
from tolcli.cad.shapes import outlines
from tolcli.geometry.space import PARALLEL, across, cross, length, sides_across

EXACT = 2e-3  # mm: faces this close touch
_DEEPEST = 0.25  # mm: faces that overlap by more are more likely the far sides of thin parts
THREAD = 0.72  # of a screw's diameter: its hole is no smaller
THICKEST_SCREW = 24.0  # mm
_HALF = math.radians(170)


def widest_clearance(size: float) -> float:
    """A hole that is wider still only makes room for a pin, and does not guide it."""
    return min(0.35 * size, 1 + 0.06 * size)


def _deepest_bite(size: float) -> float:
    """Of a thread that is modelled as a pin in its tap hole, or of a press fit."""
    return (1 - THREAD) * size if size <= THICKEST_SCREW else 1.0


class FaceContacts:
    def __init__(self, reach: float, touch: float) -> None:
        self._reach, self._deepest = reach, max(_DEEPEST, touch)
        self._regions: dict[Face, tuple[Floats, outlines.Region]] = {}

    def between(self, first: PlacedFaces, second: PlacedFaces, has_a_screw: bool) -> Iterator[Contact]:
        """A screw is in its hole even if that is twice as wide."""
        close = first.boxes.near(second.instance.box, 2 * self._reach)[:, 1]
        pairs = second.boxes.near(first.boxes.corners[close], self._reach)
        ones, others = close[pairs[:, 0]], pairs[:, 1]
        directions, other_directions = first.directions[ones], second.directions[others]
        radii, other_radii = first.radii[ones], second.radii[others]
        cosines, steps = (
            (directions * other_directions).sum(axis=1),
            second.places[others] - first.places[ones],
        )
        heights, other_heights = (steps * directions).sum(axis=1), -(steps * other_directions).sum(axis=1)
        is_parallel, is_square = abs(cosines) > math.cos(PARALLEL), abs(cosines) < PARALLEL
        off_axis = np.linalg.norm(steps - heights[:, None] * directions, axis=1)
        is_flat, is_other_flat = radii == 0, other_radii == 0
        tests: tuple[tuple[Callable[[Side, Side], Contact | None], Floats], ...] = (
            (self._flat, is_flat & is_other_flat & is_parallel & (cosines < 0) & self._is_near(heights)),
            (self._line, is_flat & (other_radii > 0) & is_square & self._is_near(heights - other_radii)),
            (self._line, is_other_flat & (radii > 0) & is_square & self._is_near(other_heights - radii)),
            (
                partial(_round, is_a_screw=has_a_screw),
                (radii * other_radii < 0) & is_parallel & (off_axis < abs(radii + other_radii) + 0.1),
            ),
        )
        for test, is_worth_it in tests:
            for one, other in zip(ones[is_worth_it], others[is_worth_it], strict=True):
                sides = _side(first.instance, first.names[one]), _side(second.instance, second.names[other])
                if contact := test(
                    *sorted(sides, key=lambda side: ("plane", "pin", "hole").index(side.kind))
                ):
                    yield contact

    def _is_near(self, gaps: Floats) -> Floats:
        return (gaps <= self._reach) & (gaps >= -self._deepest)

    def _region(self, face: Face, sides: Floats) -> outlines.Region:
        if face not in self._regions:
            own = sides_across(face.direction)
            self._regions[face] = own, outlines.region(face, own)
        own, found = self._regions[face]
        if np.array_equal(own, sides):
            return found
        shift = (face.at @ face.direction) * face.direction @ sides.T
        return shapely.transform(found, lambda flat: flat @ own @ sides.T + shift)

    def _flat(self, first: Side, second: Side) -> Contact | None:
        (one,), (other,) = first.faces, second.faces
        sides = sides_across(one.direction)
        area = outlines.shared(self._region(one, sides), self._region(other, sides))
        if area.is_empty:
            return None
        points = outlines.in_space(area.convex_hull, sides, one.at)
        gap = float((other.at - points.mean(axis=0)) @ other.direction / (one.direction @ other.direction))
        return Contact("flush", (first, second), one.direction, points, area.area, gap)

    def _line(self, flat: Side, curved: Side) -> Contact | None:
        """A pin that lies on a plane."""
        (plane,), (pin,) = flat.faces, curved.faces
        if not _reaches(pin, -plane.direction):
            return None
        sides = sides_across(plane.direction)
        line = self._region(plane, sides).intersection(shapely.LineString(pin.ends @ sides.T))
        if line.length < 10 * EXACT:
            return None
        gap = float((pin.at - plane.at) @ plane.direction) - pin.diameter / 2
        points = outlines.in_space(line, sides, plane.at)
        return Contact("flush", (flat, curved), plane.direction, points, line.length * pin.diameter / 10, gap)


def _side(instance: Instance, name: str) -> Side:
    return Side.of(instance, instance.face(name))


def _reaches(cylinder: Face, direction: Floats) -> bool:
    """Whether it goes on to both sides of this direction, as a fillet that runs into a flat does not."""
    spokes = (cylinder.points - cylinder.at) / (cylinder.diameter / 2)
    sideways = (spokes @ cross(cylinder.direction, direction))[spokes @ direction > 0.8]
    return bool(len(sideways)) and sideways.min() < -0.05 and sideways.max() > 0.05


def _round(inner: Side, outer: Side, is_a_screw: bool) -> Contact | None:
    (pin,), (hole,) = inner.faces, outer.faces
    axis, clearance = hole.direction, hole.diameter - pin.diameter
    if min(pin.sweep, hole.sweep) < _HALF or ("arc" in (pin.kind, hole.kind) and abs(clearance) > EXACT):
        return None
    widest = pin.diameter if is_a_screw else widest_clearance(pin.diameter)
    if not -_deepest_bite(pin.diameter) <= clearance <= widest:
        return None
    if length(across(pin.at - hole.at, axis)) > max(clearance / 2, 0) + EXACT:
        return None
    low, high = np.clip(np.sort((pin.ends - hole.at) @ axis), -hole.length / 2, hole.length / 2)
    if high - low < 10 * EXACT:
        return None
    kind, points = "fit" if clearance > EXACT / 2 else "coaxial", hole.at + np.outer([low, high], axis)
    return Contact(kind, (inner, outer), axis, points, (high - low) * pin.diameter, clearance)
