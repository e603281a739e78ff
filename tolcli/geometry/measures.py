"""Measures, such as `distance(a, b)`, as formulas of the deviation components and the gaps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry import walls
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.features.point import Point
from tolcli.geometry.features.surface_point import SurfacePoint
from tolcli.geometry.linear import Linear
from tolcli.geometry.parts import Catalogue
from tolcli.geometry.placement import PartMotions, describe
from tolcli.geometry.space import PARALLEL, cross, length, unit
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, constant, walk
from tolcli.model.formula.parser import MEASURES

_STRAIGHT = 30.0  # times its scatter: a distance this long is linear in what moves its ends
_STEEP = 0.1  # a slope that no deviation overturns


@dataclass(frozen=True, eq=False)
class Measured:
    function: str
    shapes: tuple[Shape, ...]
    text: str
    formula: Node

    @property
    def ends(self) -> Floats:
        """For a picture. They are one where it is of a single feature."""
        first, last = self.shapes[0], self.shapes[:2][-1]
        step = last.middle - first.middle
        if self.function in ("distance", "clearance", "wall"):
            step = first.shifts.T @ first.shifts @ step
        return np.array([last.middle - step, last.middle])


class Measures:
    def __init__(self, catalogue: Catalogue, motions: PartMotions, half_widths: Mapping[str, float]) -> None:
        self._catalogue, self._motions, self._space = catalogue, motions, catalogue.space
        self._half_widths = half_widths
        self.taken: dict[str, Measured] = {}
        self.warnings: list[str] = []
        self._unlocated: dict[str, Floats] = {}  # the features that the current measure feels, and how

    def __call__(self, function: str, names: Sequence[str]) -> Node:
        """Raises ValueError."""
        text = f"{function}({', '.join(names)})"
        if len(names) != MEASURES[function]:
            example = ", ".join(["base.top", "cover.rim"][: MEASURES[function]])
            raise ValueError(f"{function} takes {MEASURES[function]} feature(s), as in {function}({example})")
        if text not in self.taken:
            groups = self._groups(function, names)
            self._unlocated = {}
            if function == "wall":
                self.taken[text] = self._wall(text, *groups)
            else:
                shapes = tuple(member for members in groups for member in members)
                self.taken[text] = Measured(function, shapes, text, self._measure(function, *shapes))
            self.warnings += [
                f"{text} changes if {feature} can {describe(motion)}, and no callout limits that, so it "
                "is taken as perfect; give it a position or a profile to datums that locate it"
                for feature, motion in self._unlocated.items()
            ]
        return self.taken[text].formula

    def _formulas(self, rows: Sequence[Floats] | Floats, motion: Linear) -> list[Node]:
        self._unlocated |= self._motions.deviations.unlocated.behind(np.array(rows), motion)
        return self._motions.formulas(rows, motion)

    def _groups(self, function: str, names: Sequence[str]) -> list[tuple[Shape, ...]]:
        groups = [self._catalogue.members(name, ()) for name in names]
        for index, (name, members) in enumerate(zip(names, groups, strict=True)):
            may_be_a_pattern = (function, index) in (("clearance", 1), ("wall", 0), ("wall", 1))
            if len(members) > 1 and not may_be_a_pattern:
                raise ValueError(f"{name} is a pattern; name one member, such as {name}.1")
        return groups

    def _measure(self, function: str, first: Shape, *others: Shape) -> Node:
        if function == "size":
            if not first.size:
                raise ValueError(f"{first.name} has no size")
            return first.actual_size
        if function == "clearance":
            return self._clearance(first, others)
        if function == "distance":
            return self._distance(first, others[0])
        if function == "angle":
            return self._angle(first, others[0])
        axis = np.eye(3)["xyz".index(function)]
        (move,) = self._formulas([self._space.slide(axis, first.middle)], self._motions.motion(first))
        return move + float(first.middle @ axis)

    def _steps(self, first: Shape, second: Shape, directions: Floats, point: Floats) -> list[Node]:
        """From the middle of the first to a point of the second, along each direction."""
        moves = self._formulas(self._space.slides(directions, point), self._motions.between(first, second))
        as_drawn = [float(f"{(point - first.middle) @ direction:.13g}") for direction in directions]
        return [move + step for move, step in zip(moves, as_drawn, strict=True)]

    def _distance(self, first: Shape, second: Shape) -> Node:
        if isinstance(first, SurfacePoint):
            first = Point(name=first.name, middle=first.middle)
        felt_before = dict(self._unlocated)
        steps = self._steps(first, second, first.shifts, second.middle)
        if isinstance(first, Flat):
            return steps[0]
        as_drawn = first.shifts @ (second.middle - first.middle)
        scatter = math.hypot(*map(self._scatter, steps))
        if length(as_drawn) > _STRAIGHT * max(scatter, self._space.same_place):
            self._unlocated = felt_before  # a move across the line does not show
            return self._steps(first, second, unit(first.shifts.T @ as_drawn)[None], second.middle)[0]
        if length(as_drawn) < self._space.same_place:
            steps = [step - float(rounding) for step, rounding in zip(steps, as_drawn, strict=True)]
        return _length(steps)

    def _scatter(self, formula: Node) -> float:
        """Roughly, as a half-width."""
        found: dict[Node, float] = {}
        for node in walk([formula]):
            weights = node.weights or [1.0] * len(node.args)
            terms = (weight * found[arg] for weight, arg in zip(weights, node.args, strict=True))
            found[node] = (
                self._half_widths.get(node.name, 0.0) if node.op == "variable" else math.hypot(*terms)
            )
        return found[formula]

    def _angle(self, first: Shape, second: Shape) -> Node:
        if not (isinstance(first, Directed) and isinstance(second, Directed)) or "point" in (
            first.kind,
            second.kind,
        ):
            raise ValueError("a point has no direction; take the angle between planes or axes")
        motion, hinge = self._motions.between(first, second), cross(first.direction, second.direction)
        cosine = float(first.direction @ second.direction)
        if length(hinge) > PARALLEL:
            (turn,) = self._formulas([self._space.turn(unit(hinge))], motion)
            return turn + math.atan2(length(hinge), cosine)
        tilt = _length(self._formulas(first.tilts(self._space, first.sides), motion))
        if cosine > 0 or not (isinstance(first, Plane) and isinstance(second, Plane)):
            return tilt
        self.warnings.append(
            f"{first.name} and {second.name} face opposite ways, so their angle is near 180 deg; "
            "for how far they are from parallel, write 180 deg - angle(...)"
        )
        return math.pi - tilt

    def _clearance(self, plane: Shape, others: Sequence[Shape]) -> Node:
        if not isinstance(plane, Flat):
            raise ValueError(
                f"a clearance is from a plane, and {plane.name} is a {plane.kind}; put the plane first"
            )
        return least(
            [
                h
                for other in others
                for h in self._heights(plane, other, self._motions.deviations.mating_size(other))
            ]
        )

    def _heights(self, plane: Flat, other: Shape, size: Node) -> list[Node]:
        """Formulas whose least is the height of the other's lowest point, its material included."""
        normal, low = plane.direction, other.low_points(plane.direction)
        lowest = min(low.points, key=lambda point: float(point @ normal))
        rivals = [p for p in low.points if (p - lowest) @ normal <= _STEEP * math.dist(p, lowest)]
        heights = [self._steps(plane, other, normal[None], point)[0] for point in rivals]
        if low.rim and isinstance(other, Directed):
            tilts = low.rim * other.tilts(self._space, other.sides)
            dip = _length(self._formulas(tilts, self._motions.between(plane, other)))
            heights = [height - dip for height in heights]
        growth = (size / 2 - low.size_counted) * low.size_share
        return [height - growth for height in heights]

    def _wall(self, text: str, firsts: Sequence[Shape], seconds: Sequence[Shape]) -> Measured:
        pairs = walls.thinnest_pairs(firsts, seconds)
        return Measured(
            "wall", pairs[0], text, least([each for pair in pairs for each in self._walls(*pair)])
        )

    def _walls(self, outer: Directed, inner: Directed) -> list[Node]:
        """Formulas whose least is the material between them."""
        bow = self._motions.deviations.bow
        size = inner.actual_size + bow(inner) * 2
        if isinstance(outer, Plane):
            return self._heights(replace(outer, direction=-outer.direction), inner, size)
        assert isinstance(outer, Cylinder) and isinstance(inner, Cylinder)
        apart = [self._distance(outer, place) for place in walls.nearest_places(outer, inner)]
        radius = outer.actual_size / 2
        return [
            (each - radius if outer.is_internal else radius - each) - bow(outer) - size / 2 for each in apart
        ]


def _length(steps: Sequence[Node]) -> Node:
    moving = tuple(step for step in steps if step is not constant(0.0))
    return -ConeConstraint(constant(0.0), moving).margin


def least(formulas: Sequence[Node]) -> Node:
    return reduce(lambda left, right: left.into("min", right), dict.fromkeys(formulas))
