"""Where two features meet as drawn. Each function raises ValueError, with the distance, if they do not."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from tolcli.geometry.features.base import Directed
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.features.outlines import Rectangle
from tolcli.geometry.space import PARALLEL, Space, across, cross, length

_TURNS = np.linspace(0, 2 * np.pi, 72, endpoint=False)
_ALL_ROUND = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_SHORTEST = 1e-3  # of the shorter axis: the overlap of two that only touch end to end
Face = TypeVar("Face", bound=Flat)


def _apart(first: Directed, second: Directed, distance: float, how: str = "") -> ValueError:
    return ValueError(
        f"{first.name} and {second.name} do not meet as drawn: they are {distance:.6g} apart{how}; "
        "mend a coordinate"
    )


def require_parallel(first: Directed, second: Directed) -> None:
    angle = math.asin(min(length(cross(first.direction, second.direction)), 1.0))
    if isinstance(first, Cylinder) != isinstance(second, Cylinder):
        angle = math.pi / 2 - angle  # the direction of a plane is its normal
    if angle > PARALLEL:
        raise ValueError(
            f"{first.name} and {second.name} do not meet as drawn: they stand at "
            f"{math.degrees(angle):.4g} deg; mend a direction"
        )


def offset(first: Directed, second: Directed) -> float:
    """Along the normal of a plane, or else across the axes."""
    step = second.middle - first.middle
    for shape in (first, second):
        if isinstance(shape, Flat):
            return abs(float(step @ shape.direction))
    return length(across(step, first.direction))


def require_in_line(first: Directed, second: Directed, space: Space) -> None:
    require_parallel(first, second)
    distance = offset(first, second)
    if distance > space.same_place:
        raise _apart(first, second, distance)


def _sideways(first: Flat, second: Flat) -> float:
    """The distance between two faces, seen along their normal. It is negative where they overlap."""
    directions = np.vstack([_ALL_ROUND @ first.sides, second.sides, -second.sides])
    reaches = sum(face.outline.reach(directions @ face.sides.T) for face in (first, second))
    return float((directions @ (second.middle - first.middle) - reaches).max())


def smaller_face(first: Face, second: Face, space: Space) -> Face:
    """Of two that face each other."""
    require_parallel(first, second)
    if first.direction @ second.direction > 0:
        raise ValueError(
            f"{first.name} and {second.name} face the same way, so they cannot meet; "
            "a normal points out of the material"
        )
    distance = _sideways(first, second)
    if distance > space.same_place:
        raise _apart(first, second, distance, " sideways")
    return second if second.extent < first.extent * (1 - 1e-9) else first


def _overlap(first: Cylinder, second: Cylinder) -> tuple[float, float]:
    """Along the first, from its middle. The low end is above the high one if they do not overlap."""
    centre = float((second.middle - first.middle) @ first.direction)
    low = max(-first.half_length, centre - second.half_length)
    high = min(first.half_length, centre + second.half_length)
    return low, high


def shared_axis(first: Cylinder, second: Cylinder, space: Space) -> Cylinder:
    require_in_line(first, second, space)
    low, high = _overlap(first, second)
    if low - high > space.same_place:
        raise _apart(first, second, low - high, " along their axis")
    least = _SHORTEST * min(first.half_length, second.half_length)
    return first.between(low, high) if high - low > 2 * least else first.between(low - least, low + least)


def in_hole(pin: Cylinder, hole: Cylinder, space: Space) -> Cylinder:
    """Their overlap, or else the whole hole."""
    require_in_line(hole, pin, space)
    low, high = _overlap(hole, pin)
    return hole.between(low, high) if high - low > space.same_place else hole


def in_slot(inner: Directed, slot: Flat, space: Space) -> Directed:
    """The part of a pin's axis, or of a tab, that lies in a slot; or else all that it points at."""
    require_in_line(slot, inner, space)
    if isinstance(inner, Cylinder):
        low, high = _chord(inner, slot, space)
        own_low, own_high = max(low, -inner.half_length), min(high, inner.half_length)
        is_inside = own_high - own_low > space.same_place
        return inner.between(own_low, own_high) if is_inside else inner.between(low, high)
    assert isinstance(inner, Flat)
    if _sideways(inner, slot) > -space.same_place:
        return slot
    are_aligned = np.abs(slot.sides @ inner.sides[0]).max() >= math.cos(PARALLEL)
    if not (inner.has_own_sides and slot.has_own_sides and are_aligned):
        return min(inner, slot, key=lambda face: face.extent)
    centre = slot.sides @ (inner.middle - slot.middle)
    reaches, own = np.array([inner.reach(side) for side in slot.sides]), np.array(slot.outline.halves)
    low_ends, high_ends = np.maximum(centre - reaches, -own), np.minimum(centre + reaches, own)
    halves = (high_ends - low_ends) / 2
    return replace(slot, middle=slot.middle + (low_ends + halves) @ slot.sides, outline=Rectangle(*halves))


def _chord(pin: Cylinder, slot: Flat, space: Space) -> tuple[float, float]:
    """Where a pin's line enters and leaves the outline of a slot, from the pin's middle."""
    start, direction = slot.sides @ (pin.middle - slot.middle), slot.sides @ pin.direction
    beside = abs(float(start[0] * direction[1] - start[1] * direction[0]))
    distance = beside - slot.reach(cross(pin.direction, slot.direction))
    if distance > space.same_place:
        raise _apart(pin, slot, distance, " along the slot")
    if slot.outline.rim:
        nearest, half = -float(start @ direction), math.sqrt(max(slot.outline.rim**2 - beside**2, 0.0))
        return nearest - half, nearest + half
    crossings = [
        sorted(((-half - at) / step, (half - at) / step))
        for at, step, half in zip(start, direction, slot.outline.halves, strict=True)
        if abs(step) > PARALLEL
    ]
    return max(low for low, _ in crossings), min(high for _, high in crossings)


def paired(
    firsts: Sequence[Directed], seconds: Sequence[Directed], space: Space
) -> list[tuple[Directed, Directed]]:
    """Each of the smaller pattern with the member of the other that is at its place."""
    if len(firsts) > len(seconds):
        return [(first, second) for second, first in paired(seconds, firsts, space)]

    def nearness(first: Directed, second: Directed) -> tuple[float, float]:
        return max(offset(first, second), space.same_place), math.dist(first.middle, second.middle)

    return [(first, min(seconds, key=lambda second: nearness(first, second))) for first in firsts]
