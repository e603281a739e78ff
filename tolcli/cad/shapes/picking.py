"""The faces that a user means, by a name or by a point."""

import math
import re
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.model import Face, Instance, Model
from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.notation.numbers import plain_signs

_ON_IT = 0.01  # mm
_NEAR_IT = 0.2
_BULGE = 0.032  # of a radius: how far a mesh may lie from its cylinder


class Picked(NamedTuple):
    instance: Instance
    face: Face
    off: float = 0.0  # how far the point lies from it

    @property
    def name(self) -> str:
        return f"{self.instance.name}.{self.face.name}"


def picked(model: Model, text: str, scale: float) -> list[Picked]:
    """Several, where a point lies on an edge or between faces that touch. `scale` is its unit in mm."""
    words = re.split(r"\s*[,;\s]\s*", plain_signs(text).strip("[]() "))
    try:
        point = np.array([float(word) for word in words]) * scale
    except ValueError:
        return [_named(model, text.strip())]
    if len(point) != 3 or not np.all(abs(point) < 1e9):
        raise _bad(f"{quoted(text)} is no point; write three numbers with decimal points, as 60,10.5,5")
    found = _nearest(model, point)
    if found[0].off > _NEAR_IT:
        raise _bad(
            f"the point {text} lies on no face; the nearest is {found[0].name}, "
            f"{found[0].off / scale:.3g} away; check it and --units, or give that name"
        )
    return found


def _bad(message: str) -> InputError:
    return InputError(Problem(message, key="--between"))


def _named(model: Model, text: str) -> Picked:
    part, dot, name = text.lower().rpartition(".")
    if not dot:
        raise _bad(
            f"{quoted(text)} is no face; give a name from 'tol view', as lid.plane_3, or a point, as 60,10,5"
        )
    if part not in model.instances:
        raise _bad(f"the model has no part {quoted(part)}; {suggest(part, model.instances)}")
    instance = model.instances[part]
    if name not in instance.part.faces:
        raise _bad(f"{part} has no face {quoted(name)}; {suggest(name, instance.part.faces)}")
    return Picked(instance, instance.face(name))


def _nearest(model: Model, point: Floats) -> list[Picked]:
    """Boxes rule out the parts and faces that lie further off than one already found."""
    found: list[Picked] = []
    least = math.inf
    for instance in sorted(model.instances.values(), key=lambda each: from_box(each.box, point)):
        if from_box(instance.box, point) > least + _ON_IT + _BULGE * np.ptp(instance.box, axis=0).max():
            continue
        own = (point - instance.placement.move) @ instance.placement.rotation
        bounds = {face: from_box(face.points, own) - _slack(face) for face in instance.part.faces.values()}
        for face in sorted(bounds, key=bounds.__getitem__):
            if bounds[face] <= least + _ON_IT:
                found.append(Picked(instance, face, distance_to(face, own)))
                least = min(least, found[-1].off)
    nearest = sorted((each for each in found if each.off <= least + _ON_IT), key=lambda each: each.off)
    return [each._replace(face=each.instance.face(each.face.name)) for each in nearest]


def from_box(points: Floats, point: Floats) -> float:
    """How far a point lies from the box round some others."""
    return math.dist(point, np.clip(point, points.min(axis=0), points.max(axis=0)))


def _slack(face: Face) -> float:
    return _BULGE * face.diameter / 2


def distance_to(face: Face, point: Floats) -> float:
    corners = face.points[face.triangles] - point
    sides = np.roll(corners, -1, axis=1) - corners
    shares = np.clip(-(corners * sides).sum(axis=2) / np.maximum((sides**2).sum(axis=2), 1e-30), 0, 1)
    found = float(np.linalg.norm(corners + shares[..., None] * sides, axis=2).min())
    normals = np.cross(sides[:, 0], sides[:, 1])
    is_over = ((np.cross(corners, sides) * normals[:, None]).sum(axis=2) > 0).all(axis=1)
    heights = abs((corners[is_over, 0] * normals[is_over]).sum(axis=1)) / np.linalg.norm(
        normals[is_over], axis=1
    )
    found = float(heights.min(initial=found))
    if face.is_cylinder:
        radius = float(np.linalg.norm(np.cross(point - face.at, face.direction)))
        return max(abs(radius - face.diameter / 2), found - _slack(face))
    return found


def is_inside(instance: Instance, point: Floats) -> bool:
    """By the solid angle that its faces fill, as seen from the point."""
    own = (point - instance.placement.move) @ instance.placement.rotation
    corners = np.vstack([face.points[face.triangles] for face in instance.part.faces.values()]) - own
    rays = corners / np.maximum(np.linalg.norm(corners, axis=2, keepdims=True), 1e-30)
    cosines = (rays * np.roll(rays, 1, axis=1)).sum(axis=(1, 2))
    return bool(np.arctan2(np.linalg.det(rays), 1 + cosines).sum() > math.pi)
