"""Measures, such as `distance(a, b)`, as formulas of the freedoms and the gaps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features import (
    AXES,
    PARALLEL,
    PLANES,
    Catalogue,
    Shape,
    across,
    cross,
    unit,
)
from tolcli.geometry.joints import size_of
from tolcli.geometry.placement import Placing
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, constant
from tolcli.model.formula.parser import MEASURES

_STRAIGHT = 30.0  # times its scatter: a distance this long is linear in what moves its ends
_STEEP = 0.1  # a slope that no deviation overturns


@dataclass(frozen=True, eq=False)
class Measured:
    function: str
    shapes: tuple[Shape, ...]
    text: str
    formula: Node


class Measures:
    def __init__(self, catalogue: Catalogue, placing: Placing, half_widths: Mapping[str, float]) -> None:
        self._catalogue, self._placing, self._space = catalogue, placing, catalogue.space
        self._half_widths = half_widths
        self.taken: dict[str, Measured] = {}
        self.warnings: list[str] = []

    def __call__(self, function: str, names: Sequence[str]) -> Node:
        """Raises ValueError."""
        text = f"{function}({', '.join(names)})"
        if len(names) != MEASURES[function]:
            example = ", ".join(["base.top", "cover.rim"][: MEASURES[function]])
            raise ValueError(f"{function} takes {MEASURES[function]} feature(s), as in {function}({example})")
        if text not in self.taken:
            groups = [self._catalogue.members(name, ()) for name in names]
            for name, members in list(zip(names, groups, strict=True))[: 1 if function == "clearance" else 2]:
                if len(members) > 1:
                    raise ValueError(f"{name} is a pattern; name one member, such as {name}.1")
            shapes = tuple(each for members in groups for each in members)
            self.taken[text] = Measured(function, shapes, text, self._measure(function, *shapes))
        return self.taken[text].formula

    def _measure(self, function: str, first: Shape, *others: Shape) -> Node:
        if function in "xyz":
            way = np.eye(3)["xyz".index(function)]
            (move,) = self._placing.formulas(
                [self._space.slide(way, first.middle)], self._placing.motion(first)
            )
            return move + float(first.middle @ way)
        if function == "size":
            if not first.size:
                raise ValueError(f"{first.name} has no size")
            return size_of(first)
        if function == "clearance":
            if first.kind not in PLANES:
                raise ValueError(
                    f"a clearance is from a plane, and {first.name} is a {first.kind}; put the plane first"
                )
            return least([each for other in others for each in self._heights(first, other)])
        return self._distance(first, others[0]) if function == "distance" else self._angle(first, others[0])

    def _moves(
        self, first: Shape, second: Shape, ways: Sequence[Floats] | Floats, point: Floats
    ) -> list[Node]:
        """From the middle of the first to a point of the second, along each way."""
        moves = self._placing.formulas(
            [self._space.slide(way, point) for way in ways], self._placing.between(first, second)
        )
        return [
            move + float(f"{(point - first.middle) @ way:.13g}")
            for move, way in zip(moves, ways, strict=True)
        ]

    def _distance(self, first: Shape, second: Shape) -> Node:
        if first.kind in PLANES:
            return self._moves(first, second, first.shifts, second.middle)[0]
        step = first.shifts.T @ first.shifts @ (second.middle - first.middle)
        offsets = self._moves(first, second, first.shifts, second.middle)
        scatter = math.hypot(
            *(w * self._half_widths.get(n, 0.0) for offset in offsets for n, w in offset.coefficients.items())
        )
        if math.hypot(*step) > max(_STRAIGHT * scatter, _STRAIGHT * self._space.meets):
            return self._moves(first, second, [unit(step)], second.middle)[0]
        if math.hypot(*step) < self._space.meets:
            offsets = [
                offset - float((second.middle - first.middle) @ way)
                for offset, way in zip(offsets, first.shifts, strict=True)
            ]
        return _length(offsets)

    def _angle(self, first: Shape, second: Shape) -> Node:
        if "point" in (first.kind, second.kind):
            raise ValueError("a point has no direction; take the angle between planes or axes")
        motion, square = self._placing.between(first, second), cross(first.direction, second.direction)
        nominal = math.atan2(math.hypot(*square), float(first.direction @ second.direction))
        if math.hypot(*square) > PARALLEL:
            return self._placing.formulas([self._space.turn(unit(square))], motion)[0] + nominal
        tilt = _length(self._placing.formulas(first.tilts(self._space, first.sides), motion))
        if nominal < 1 or {first.kind, second.kind} != {"plane"}:
            return tilt
        self.warnings.append(
            f"{first.name} and {second.name} face opposite ways, so their angle is near 180 deg; "
            "for how far they are from parallel, write 180 deg - angle(...)"
        )
        return math.pi - tilt

    def _heights(self, plane: Shape, other: Shape) -> list[Node]:
        """Formulas whose least is the height of the other's lowest point, its material included."""
        normal, cosine = plane.direction, abs(float(plane.direction @ other.direction))
        sine, half_size = math.hypot(*cross(normal, other.direction)), size_of(other) / 2
        if other.kind == "point":
            return self._moves(plane, other, [normal], other.middle)
        is_round = other.kind in AXES or other.is_disc
        centres = other.ends if other.kind in AXES else [other.middle] if is_round else other.corners
        radius = other.size / 2 if other.kind in AXES else other.halves[0] * is_round
        rim = -radius * unit(across(normal, other.direction)) if sine > PARALLEL else np.zeros(3)
        lowest = min(centres, key=lambda each: float(each @ normal))
        kept = [each for each in centres if (each - lowest) @ normal <= _STEEP * math.dist(each, lowest)]
        heights = [self._moves(plane, other, [normal], each + rim)[0] for each in kept]
        if is_round and sine <= PARALLEL:
            tilts = self._placing.formulas(
                radius * other.tilts(self._space, other.sides), self._placing.between(plane, other)
            )
            heights = [each - _length(tilts) for each in heights]
        grown = (half_size - other.size / 2) * sine if other.kind in AXES else half_size * cosine
        return [each - grown for each in heights]


def _length(offsets: Sequence[Node]) -> Node:
    felt = tuple(each for each in offsets if each is not constant(0.0))
    return -ConeConstraint(constant(0.0), felt).margin


def least(formulas: Sequence[Node]) -> Node:
    return reduce(lambda left, right: left.into("min", right), dict.fromkeys(formulas))
