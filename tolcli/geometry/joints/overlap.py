"""What two parallel outlines have in common, seen along their normal."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.features.outlines import CIRCLE, Polygon, Rectangle, moments
from tolcli.geometry.space import PARALLEL, Space

Face = TypeVar("Face", bound=Flat)
_TURNS = np.linspace(0, 2 * np.pi, 72, endpoint=False)
_ALL_ROUND = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
_ROUND_THE_CIRCLE = CIRCLE[:-1] / math.cos(math.pi / (len(CIRCLE) - 1))  # 0.5% too large at its corners


def _reaches(first: Flat, second: Flat) -> tuple[Floats, Floats, Floats]:
    """In many directions: how far each reaches from its middle, and how far the second's middle lies."""
    directions = np.vstack([_ALL_ROUND @ first.sides, second.sides, -second.sides])
    own, other = (face.outline.reach(directions @ face.sides.T) for face in (first, second))
    return own, other, directions @ (second.middle - first.middle)


def sideways(first: Flat, second: Flat) -> float:
    """The distance between them. It is negative where they overlap."""
    own, other, steps = _reaches(first, second)
    return float((steps - own - other).max())


def overlap(face: Face, other: Flat, space: Space) -> Face:
    """The piece of the first that the other covers. They must overlap."""
    own, others, steps = _reaches(face, other)
    if (own <= others + steps + space.same_place).all():
        return face
    centre = face.sides @ (other.middle - face.middle)
    if (others + steps <= own + space.same_place).all():
        return replace(
            face, middle=face.middle + centre @ face.sides, sides=other.sides, outline=other.outline
        )
    are_aligned = np.abs(face.sides @ other.sides[0]).max() >= math.cos(PARALLEL)
    if face.has_own_sides and other.has_own_sides and are_aligned:
        reaches, halves = np.array([other.reach(side) for side in face.sides]), np.array(face.outline.halves)
        low, high = np.maximum(centre - reaches, -halves), np.minimum(centre + reaches, halves)
        return replace(
            face, middle=face.middle + (low + high) / 2 @ face.sides, outline=Rectangle(*(high - low) / 2)
        )
    corners = _clipped(_polygon(face), centre + _polygon(other) @ other.sides @ face.sides.T)
    _, centroid, covariance = moments(corners)
    axes = np.linalg.eigh(covariance)[1].T
    return replace(
        face,
        middle=face.middle + centroid @ face.sides,
        sides=axes @ face.sides,
        outline=Polygon((corners - centroid) @ axes.T),
    )


def _polygon(face: Flat) -> Floats:
    return face.outline.rim * _ROUND_THE_CIRCLE if face.outline.rim else face.outline.corners


def _clipped(corners: Floats, window: Floats) -> Floats:
    """One convex polygon, cut along each side of another."""
    inner_point = window.mean(axis=0)
    for start, end in zip(window, np.roll(window, -1, axis=0), strict=True):
        normal = np.array([start[1] - end[1], end[0] - start[0]])
        depths = (corners - start) @ normal * np.sign((inner_point - start) @ normal)
        kept = []
        for index, (corner, depth) in enumerate(zip(corners, depths, strict=True)):
            before, depth_before = corners[index - 1], depths[index - 1]
            if depth * depth_before < 0:
                kept.append(before + (corner - before) * depth_before / (depth_before - depth))
            if depth >= 0:
                kept.append(corner)
        corners = np.array(kept).reshape(-1, 2)
    return corners
