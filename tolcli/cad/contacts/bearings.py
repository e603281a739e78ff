"""The two rings of a ball bearing, which hold each other though they do not touch."""

import math
from collections.abc import Sequence

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Contact, Side, are_parallel, made_up_plane
from tolcli.cad.model import Face, Instance, Part
from tolcli.geometry.space import across, cross, length, unit

_FEWEST_BALLS = 5
_SLACK = 0.02  # mm


def is_a_ball(part: Part) -> bool:
    return all(face.kind == "sphere" for face in part.faces.values())


def on_balls(first: Instance, second: Instance, balls: Sequence[Instance]) -> list[Contact]:
    """A coaxial, and a flush of two planes through the balls, if these run between the two parts."""
    if len(balls) < _FEWEST_BALLS:
        return []
    centres = np.array([each.box.mean(axis=0) for each in balls])
    radius = float(np.ptp(balls[0].part.box, axis=0).max()) / 2
    for inner, outer in ((first, second), (second, first)):
        for pin in _shoulders(inner, "pin", centres, radius):
            for hole in _shoulders(outer, "hole", centres, radius):
                if are_parallel(pin.direction, hole.direction) and pin.diameter < hole.diameter:
                    return _contacts(Side.of(inner, pin), Side.of(outer, hole), centres, radius)
    return []


def _shoulders(ring: Instance, kind: str, centres: Floats, radius: float) -> list[Face]:
    """Its cylinders beside the raceway: the balls stand round them, and reach them."""
    found = []
    for face in (each for each in ring.faces.values() if each.kind == kind):
        off = np.linalg.norm(np.cross(centres - face.at, face.direction), axis=1) - face.diameter / 2
        off *= -1 if face.is_internal else 1
        is_beside = abs((centres - face.at) @ face.direction) < face.length / 2 + 1.5 * radius
        if (is_beside & (off > 0) & (off < 1.05 * radius)).sum() >= _FEWEST_BALLS:
            found.append(face)
    return sorted(found, key=lambda face: round(float(face.at @ face.direction), 3))


def _contacts(inner: Side, outer: Side, centres: Floats, radius: float) -> list[Contact]:
    (pin,), (hole,), axis = inner.faces, outer.faces, inner.direction
    if length(across(hole.at - pin.at, axis)) > _SLACK:
        return []
    # The mesh gives the balls' centres only roughly, and most often they are in the middle of the ring.
    ring = outer.instance.box.mean(axis=0)
    middle = (
        pin.at + (float((ring - pin.at) @ axis) + round(float(np.mean((centres - ring) @ axis)), 1)) * axis
    )
    pitch = round((pin.diameter + hole.diameter) / 2, 1)
    outward = unit(across(centres[0] - middle, axis))
    points = middle + pitch / 2 * np.array([outward, cross(axis, outward), -outward, -cross(axis, outward)])
    planes = tuple(
        made_up_plane(side.instance, "raceway", points, way) for side, way in ((inner, axis), (outer, -axis))
    )
    area = math.pi * pitch * radius
    return [
        Contact("coaxial", (inner, outer), axis, pin.ends, area, is_rolling=True),
        Contact("flush", (planes[0], planes[1]), axis, points, area, is_rolling=True),
    ]
