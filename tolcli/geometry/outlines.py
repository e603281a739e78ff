"""Features, joints and measures as lines and points, for a picture."""

from collections.abc import Sequence

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features import AXES, PLANES, Shape, Space, across

_ROUND = np.array([(np.cos(turn), np.sin(turn)) for turn in np.linspace(0, 2 * np.pi, 33)])
_SMALL = 0.02  # of the assembly's reach: the size of a point, and of a hole that has none


def lines_of(shape: Shape, space: Space) -> list[Floats]:
    small = _SMALL * space.reach
    if shape.kind == "point":
        return [shape.middle + np.array([-way, way]) * small for way in np.eye(3)]
    if shape.kind in AXES:
        rim, ends = _ROUND @ shape.sides * (shape.size / 2 or small), np.array(shape.ends)
        return [ends[0] + rim, ends[1] + rim, ends, *(ends + point for point in rim[:32:8])]
    edge = (
        shape.middle + _ROUND @ shape.sides * shape.halves[0]
        if shape.is_disc
        else np.array([*shape.corners, shape.corners[0]])
    )
    if shape.kind == "plane":
        return [edge, np.array([shape.middle, shape.middle + 2 * small * shape.direction])]
    return [edge + side * shape.size / 2 * shape.direction for side in (-1, 1)]


def meeting_point(first: Shape, second: Shape) -> Floats:
    return min(first, second, key=lambda each: each.area or each.half_length).middle


def span_of(function: str, shapes: Sequence[Shape]) -> Floats:
    """The two ends of a measure. They are one where it is of a single feature."""
    first, last = shapes[0], shapes[min(1, len(shapes) - 1)]
    step = last.middle - first.middle
    if function in ("distance", "clearance") and first.kind != "point":
        step = (
            (step @ first.direction) * first.direction
            if first.kind in PLANES
            else across(step, first.direction)
        )
    return np.array([last.middle - step, last.middle])
