"""Geometry that is drawn beside the solid for a callout to hang on: a thread's circles, or a limited area."""

import math
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.callouts.reading.measures import Unusable, axes_of, vector_of
from tolcli.cad.step_text import Entity
from tolcli.geometry.space import cross, length

_STEP = math.radians(10)  # between the points that stand for an arc


class Circle(NamedTuple):
    centre: Floats
    axis: Floats
    diameter: float


class Patch(NamedTuple):
    """A flat area."""

    normal: Floats  # to either side
    points: Floats  # along its edges


def circle_of(entity: Entity, scale: float) -> Circle:
    centre, axis, _ = axes_of(entity.record().entity(1), scale)
    return Circle(centre, axis, 2 * scale * (entity.record().number(2) or 0.0))


def patch_of(face: Entity, edges: list[Entity], scale: float) -> Patch:
    surface = face.record().entity(2)
    if not (surface and surface.is_a("PLANE") and edges):
        raise Unusable("it is not flat")
    _, normal, _ = axes_of(surface.record().entity(1), scale)
    return Patch(normal, np.vstack([_along(edge, scale) for edge in edges]))


def _along(edge: Entity, scale: float) -> Floats:
    """The ends of an edge, and points between them if it is an arc."""
    record = edge.record()
    start, end = (
        vector_of(v.record().entity(1) if (v := record.entity(at)) else None) * scale for at in (1, 2)
    )
    curve = record.entity(3)
    if curve and curve.is_a("SURFACE_CURVE"):
        curve = curve.record().entity(1)
    if not (curve and curve.is_a("CIRCLE")):
        return np.array([start, end])
    centre, axis, _ = circle_of(curve, scale)
    first, last = start - centre, end - centre
    side = cross(-axis if record.text(4) == "F" else axis, first)
    sweep = math.atan2(last @ side, last @ first) % math.tau if length(end - start) > 1e-6 else math.tau
    angles = np.linspace(0, sweep, math.ceil(sweep / _STEP) + 1)[:, None]
    return centre + np.cos(angles) * first + np.sin(angles) * side
