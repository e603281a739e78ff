"""Where two features meet as drawn. Each function raises ValueError, with the distance, if they do not."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tolcli.geometry.features import AXES, PARALLEL, Shape, Space, across, cross

_TURNS = np.linspace(0, 2 * np.pi, 72, endpoint=False)
_SHORTEST = 1e-3  # of the shorter axis: two that only touch end to end


def _apart(first: Shape, second: Shape, distance: float, how: str = "") -> ValueError:
    return ValueError(
        f"{first.name} and {second.name} do not meet as drawn: they are {distance:.6g} "
        f"apart{how}; mend a coordinate"
    )


def require_parallel(first: Shape, second: Shape) -> None:
    sine = math.hypot(*cross(first.direction, second.direction))
    angle = (
        math.asin(min(sine, 1.0))
        if (first.kind in AXES) == (second.kind in AXES)
        else math.acos(min(sine, 1.0))
    )
    if angle > PARALLEL:
        raise ValueError(
            f"{first.name} and {second.name} do not meet as drawn: they stand at "
            f"{math.degrees(angle):.4g} deg; mend a direction"
        )


def offset(first: Shape, second: Shape) -> float:
    """Across an axis, or along the normal of a plane."""
    step, plane = (
        second.middle - first.middle,
        next((each for each in (first, second) if each.kind not in AXES), None),
    )
    return abs(float(step @ plane.direction)) if plane else math.hypot(*across(step, first.direction))


def require_in_line(first: Shape, second: Shape, space: Space) -> None:
    require_parallel(first, second)
    if (distance := offset(first, second)) > space.meets:
        raise _apart(first, second, distance)


def _sideways(first: Shape, second: Shape) -> float:
    """The distance between two faces, seen along their normal."""
    ways = np.vstack(
        [np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]) @ first.sides, second.sides, -second.sides]
    )
    reaches = [np.abs(ways @ each.sides.T) * each.halves for each in (first, second)]
    lengths = [
        np.linalg.norm(r, axis=1) if each.is_disc else r.sum(axis=1)
        for each, r in zip((first, second), reaches, strict=True)
    ]
    return float((ways @ (second.middle - first.middle) - lengths[0] - lengths[1]).max())


def smaller_face(first: Shape, second: Shape, space: Space) -> Shape:
    """Of two that face each other."""
    require_parallel(first, second)
    if first.direction @ second.direction > 0:
        raise ValueError(
            f"{first.name} and {second.name} face the same way, so they cannot meet; a "
            f"normal points out of the material"
        )
    if (distance := _sideways(first, second)) > space.meets:
        raise _apart(first, second, distance, " sideways")
    return second if second.area < first.area * (1 - 1e-9) else first


def _along(axis: Shape, low: float, high: float) -> Shape:
    return replace(axis, middle=axis.middle + (low + high) / 2 * axis.direction, half_length=(high - low) / 2)


def _overlap(first: Shape, second: Shape) -> tuple[float, float]:
    centre = float((second.middle - first.middle) @ first.direction)
    return max(-first.half_length, centre - second.half_length), min(
        first.half_length, centre + second.half_length
    )


def shared_axis(first: Shape, second: Shape, space: Space) -> Shape:
    require_in_line(first, second, space)
    low, high = _overlap(first, second)
    if low - high > space.meets:
        raise _apart(first, second, low - high, " along their axis")
    least = _SHORTEST * min(first.half_length, second.half_length)
    return _along(first, low, high) if high - low > 2 * least else _along(first, low - least, low + least)


def in_hole(pin: Shape, hole: Shape, space: Space) -> Shape:
    """Their overlap, or else the whole hole."""
    require_in_line(hole, pin, space)
    low, high = _overlap(hole, pin)
    return _along(hole, low, high) if high - low > space.meets else hole


def in_slot(inner: Shape, slot: Shape, space: Space) -> Shape:
    """The part of a pin's axis, or of a tab, that lies in a slot; or else all that it points at."""
    require_in_line(slot, inner, space)
    if inner.kind in AXES:
        low, high = _chord(inner, slot, space)
        inside = max(low, -inner.half_length), min(high, inner.half_length)
        return _along(inner, *(inside if inside[1] - inside[0] > space.meets else (low, high)))
    if _sideways(inner, slot) > -space.meets:
        return slot
    if inner.is_disc or slot.is_disc or np.abs(slot.sides @ inner.sides[0]).max() < math.cos(PARALLEL):
        return min(inner, slot, key=lambda each: each.area)
    centres, reaches = (
        slot.sides @ (inner.middle - slot.middle),
        np.array([inner.reach(way) for way in slot.sides]),
    )
    low_ends, high_ends = (
        np.maximum(centres - reaches, np.negative(slot.halves)),
        np.minimum(centres + reaches, slot.halves),
    )
    halves = (high_ends - low_ends) / 2
    return replace(slot, middle=slot.middle + (low_ends + halves) @ slot.sides, halves=(halves[0], halves[1]))


def _chord(pin: Shape, slot: Shape, space: Space) -> tuple[float, float]:
    """Where a pin's line enters and leaves the outline of a slot."""
    start, way = slot.sides @ (pin.middle - slot.middle), slot.sides @ pin.direction
    beside = abs(float(start[0] * way[1] - start[1] * way[0]))
    if (distance := beside - slot.reach(cross(pin.direction, slot.direction))) > space.meets:
        raise _apart(pin, slot, distance, " along the slot")
    if slot.is_disc:
        half = math.sqrt(max(slot.halves[0] ** 2 - beside**2, 0.0))
        return -float(start @ way) - half, -float(start @ way) + half
    ends = [
        sorted(((-h - s) / w, (h - s) / w))
        for s, w, h in zip(start, way, slot.halves, strict=True)
        if abs(w) > PARALLEL
    ]
    return max(low for low, _ in ends), min(high for _, high in ends)


def paired(firsts: Sequence[Shape], seconds: Sequence[Shape], space: Space) -> list[tuple[Shape, Shape]]:
    """Each of the smaller pattern with the member of the other that is at its place."""
    if len(firsts) > len(seconds):
        return [(first, second) for second, first in paired(seconds, firsts, space)]

    def nearness(first: Shape, second: Shape) -> tuple[float, float]:
        return max(offset(first, second), space.meets), math.dist(first.middle, second.middle)

    return [(first, min(seconds, key=lambda second: nearness(first, second))) for first in firsts]
