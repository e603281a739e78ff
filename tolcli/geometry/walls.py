"""Where the material between two features of a part is thinnest, as drawn. The functions raise ValueError."""

from collections.abc import Sequence

import numpy as np

from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.hole import Hole
from tolcli.geometry.features.pin import Pin
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.joints.contact_regions import offset
from tolcli.geometry.space import PARALLEL, across, cross, length

_RIVAL = 2.0  # times the least distance between members: a pair further apart is never the thinnest


def thinnest_pairs(firsts: Sequence[Shape], seconds: Sequence[Shape]) -> list[tuple[Directed, Directed]]:
    """The members that may have the thinnest wall, each with the face or the outer cylinder first."""
    if firsts[0].part != seconds[0].part:
        raise ValueError("a wall lies within one part; between two parts, use clearance or distance")
    if not _bounds_a_wall(firsts[0], seconds[0]):
        firsts, seconds = seconds, firsts
    if not _bounds_a_wall(firsts[0], seconds[0]):
        raise ValueError(
            "a wall lies between a hole and a plane, a pin or another hole, or a slot and a plane"
        )
    pairs = [
        (one, other)
        for one in firsts
        for other in seconds
        if one is not other and isinstance(one, Directed) and isinstance(other, Directed)
    ]
    if not pairs:
        raise ValueError("a wall lies between two features; name another")
    _check(*pairs[0])
    pairs.sort(key=lambda pair: offset(*pair))
    if not isinstance(pairs[0][0], Hole):
        return pairs
    return [pair for pair in pairs if offset(*pair) <= _RIVAL * offset(*pairs[0]) + pair[0].size]


def _bounds_a_wall(outer: Shape, inner: Shape) -> bool:
    return (
        inner.is_internal
        if isinstance(outer, Plane)
        else isinstance(outer, Cylinder) and isinstance(inner, Hole)
    )


def _check(outer: Directed, inner: Directed) -> None:
    for each in (outer, inner):
        if each.has_size and not each.size:
            raise ValueError(f"a wall needs the size of {each.name}; give it one")
    is_parallel = length(cross(outer.direction, inner.direction)) <= PARALLEL
    if isinstance(outer, Plane) and isinstance(inner, Cylinder) and is_parallel:
        raise ValueError(
            f"{inner.name} runs square to {outer.name}; for the material under it, give its bottom a plane, "
            "and take the distance"
        )
    if isinstance(outer, Plane) and (inner.middle - outer.middle) @ outer.direction > 0:
        raise ValueError(f"{inner.name} lies outside {outer.name}; a normal points out of the material")
    if isinstance(outer, Pin) and not (is_parallel and offset(outer, inner) <= outer.size / 2):
        raise ValueError(f"{inner.name} does not run along inside {outer.name}, so they have no wall")


def nearest_places(outer: Cylinder, inner: Cylinder) -> list[Cylinder]:
    """On the axis of the second: where it passes the first, or else both ends of their common length."""
    slant, step = across(inner.direction, outer.direction), outer.middle - inner.middle
    if length(slant) > PARALLEL:
        along = np.array([step @ slant / (slant @ slant)])
    else:
        along = step @ inner.direction + np.array([-1, 1]) * outer.half_length
    return [inner.between(each, each) for each in np.clip(along, -inner.half_length, inner.half_length)]
