"""Where two features meet as drawn. Each function raises ValueError, with the distance, if they do not."""

import math

from tolcli.geometry.features.base import Directed
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.joints.overlap import Face, overlap, sideways
from tolcli.geometry.space import PARALLEL, Space, across, cross, length

_SHORTEST = 1e-3  # of the shorter axis: the overlap of two that only touch end to end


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


def are_in_line(first: Cylinder, second: Cylinder, space: Space) -> bool:
    return (
        length(cross(first.direction, second.direction)) <= PARALLEL
        and offset(first, second) <= space.same_place
    )


def require_in_line(first: Directed, second: Directed, space: Space, slack: float = 0.0) -> None:
    require_parallel(first, second)
    distance = offset(first, second)
    if distance > max(slack, space.same_place):
        raise _apart(first, second, distance)


def smaller_face(first: Face, second: Face, space: Space) -> Face:
    """Of two that face each other."""
    require_parallel(first, second)
    if first.direction @ second.direction > 0:
        raise ValueError(
            f"{first.name} and {second.name} face the same way, so they cannot meet; "
            "a normal points out of the material"
        )
    distance = sideways(first, second)
    if distance > space.same_place:
        raise _apart(first, second, distance, " sideways")
    return second if second.extent < first.extent * (1 - 1e-9) else first


def shared_face(first: Face, second: Face, space: Space) -> Face:
    """The piece of the smaller that the larger covers; or all of it, if they only touch along an edge."""
    smaller = smaller_face(first, second, space)
    if sideways(first, second) > -space.same_place:
        return smaller
    return overlap(smaller, second if smaller is first else first, space)


def apart_along(first: Cylinder, second: Cylinder) -> float:
    """It is negative where they overlap."""
    low, high = _overlap(first, second)
    return low - high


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
    low, high = _overlap(hole, pin)
    return hole.between(low, high) if high - low > space.same_place else hole


def in_slot(inner: Directed, slot: Flat, space: Space) -> Directed:
    """The part of a pin's axis, or of a tab, that lies in a slot; or else all that it points at."""
    if isinstance(inner, Cylinder):
        low, high = _chord(inner, slot, space)
        own_low, own_high = max(low, -inner.half_length), min(high, inner.half_length)
        is_inside = own_high - own_low > space.same_place
        return inner.between(own_low, own_high) if is_inside else inner.between(low, high)
    assert isinstance(inner, Flat)
    return slot if sideways(inner, slot) > -space.same_place else overlap(slot, inner, space)


def _beside(pin: Cylinder, slot: Flat) -> float:
    """How far the pin's line passes from the middle of the slot."""
    return abs(float(cross(pin.direction, slot.direction) @ (pin.middle - slot.middle)))


def beyond_slot(pin: Cylinder, slot: Flat) -> float:
    """How far the pin's line passes beyond the end of the slot."""
    return _beside(pin, slot) - slot.reach(cross(pin.direction, slot.direction))


def is_in_slot(pin: Cylinder, slot: Flat, space: Space) -> bool:
    if abs(float(pin.direction @ slot.direction)) > PARALLEL or beyond_slot(pin, slot) > space.same_place:
        return False
    low, high = _chord(pin, slot, space)
    return min(high, pin.half_length) - max(low, -pin.half_length) > space.same_place


def _chord(pin: Cylinder, slot: Flat, space: Space) -> tuple[float, float]:
    """Where a pin's line enters and leaves the outline of a slot, from the pin's middle."""
    start, direction = slot.sides @ (pin.middle - slot.middle), slot.sides @ pin.direction
    beside, distance = _beside(pin, slot), beyond_slot(pin, slot)
    if distance > space.same_place:
        raise _apart(pin, slot, distance, f" along the {slot.kind}")
    if slot.outline.rim:
        nearest, half = -float(start @ direction), math.sqrt(max(slot.outline.rim**2 - beside**2, 0.0))
        return nearest - half, nearest + half
    crossings = [
        sorted(((-half - at) / step, (half - at) / step))
        for at, step, half in zip(start, direction, slot.outline.halves, strict=True)
        if abs(step) > PARALLEL
    ]
    return max(low for low, _ in crossings), min(high for _, high in crossings)
