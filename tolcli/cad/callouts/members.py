"""The things of a part that a callout can be on: a face, a width between two faces, or a point on a face."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.callouts.reading.datums import Target
from tolcli.cad.callouts.reading.measures import Unusable
from tolcli.cad.callouts.surface_points import CLOSE, nearest_on, plane_through, spread_over
from tolcli.cad.contacts.contact import are_parallel
from tolcli.cad.model import Face, Part
from tolcli.cad.shapes.outlines import Outline, outline
from tolcli.geometry.space import Placement, across, cross, length, sides_across, unit

_POINTS_OF_A_CONTOUR = 24
_POINTS_OF_A_FACE = 5


@dataclass(frozen=True, eq=False)
class Member:
    """A feature of a stack, or one of a pattern."""

    name: str
    kind: str  # as a stack file has it
    at: Floats
    direction: Floats
    faces: tuple[Face, ...] = ()
    size: float = 0.0  # as modelled
    rim: Floats | None = None  # points along the outline of a slot, a tab or a target
    is_contour: bool = False  # it is one of the points that stand for a curved face

    @classmethod
    def of(cls, face: Face) -> "Member":
        """A plane or a cylinder."""
        kind = ("hole" if face.is_internal else "pin") if face.is_cylinder else "plane"
        return cls(face.name, kind, face.at, face.direction, (face,), face.diameter)

    @property
    def is_cylinder(self) -> bool:
        return self.kind in ("hole", "pin")

    @cached_property
    def outline(self) -> Outline:
        """Of a plane, a slot or a tab."""
        return outline(self.faces[0].points if self.rim is None else self.rim, self.direction)

    def placed(self, placement: Placement) -> "Member":
        return replace(
            self,
            at=placement.point(self.at),
            direction=placement.directions(self.direction),
            faces=tuple(face.placed(placement) for face in self.faces),
            rim=None if self.rim is None else placement.directions(self.rim) + placement.move,
        )


class Members:
    """Those of one part. Each is made once, so that the callouts which share it can be told."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self.by_face_name: dict[str, Member] = {}
        self._widths: dict[frozenset[Face], Member] = {}
        self._points: dict[Face, list[Member]] = {}

    def of_face(self, face: Face) -> Member:
        return self.by_face_name.setdefault(face.name, Member.of(face))

    def widths(self, faces: Sequence[Face], only_known: bool = False) -> list[Member]:
        """The slots and tabs that these faces are the walls of."""
        found = []
        for pair in _walls(faces):
            if not only_known and frozenset(pair) not in self._widths:
                self._widths[frozenset(pair)] = _width(*pair)
            if known := self._widths.get(frozenset(pair)):
                found.append(known)
        return found

    def points_on(self, faces: Sequence[Face]) -> list[Member]:
        count = int(np.clip(_POINTS_OF_A_CONTOUR // max(len(faces), 1), 1, _POINTS_OF_A_FACE))
        for face in faces:
            if face not in self._points:
                self._points[face] = [
                    Member(f"{face.name}_p{number}", "point", at, normal, (face,), is_contour=True)
                    for number, (at, normal) in enumerate(spread_over(face, count), 1)
                ]
        return [point for face in faces for point in self._points[face]]

    def of_target(self, target: Target) -> list[Member]:
        """A line is its two ends. Raises Unusable."""
        is_area = target.shape in ("circle", "rectangle")
        face, normal = self._under(target, is_area)
        if not is_area:
            places = [target.at, *(target.at + target.z * each for each in target.lengths)]
            return [Member("target", "point", place, normal, (face,)) for place in places]
        if target.shape == "circle":
            turns = np.linspace(0, math.tau, 36, endpoint=False)
            steps = np.column_stack([np.cos(turns), np.sin(turns)]) * target.lengths[0]
        else:
            steps = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]]) * target.lengths
        first = sides_across(normal, [target.x])[0] if are_parallel(normal, target.x) else target.x
        first = unit(across(first, normal))
        rim = target.at + steps / 2 @ np.array([first, cross(normal, first)])
        return [Member("target", "plane", target.at, normal, (face,), rim=rim)]

    def _under(self, target: Target, is_area: bool) -> tuple[Face, Floats]:
        """The face that it lies on, and the way out of the material. Its middle may be over a hole."""
        flat, near = plane_through(self.part, target.at, target.z), nearest_on(self.part, target.at)
        if flat and (is_area or not near):
            return flat, flat.direction
        if not near:
            raise Unusable("one of its targets lies on no face")
        face, outward = near
        agreement = float(outward @ target.z)
        is_rough = face.kind != "plane" and not face.is_cylinder  # as its normal comes from a mesh
        return face, target.z * np.sign(agreement) if is_rough and abs(agreement) > 0.95 else outward


def _outward(face: Face) -> Floats:
    """Of a plane; or of an arc, at its middle."""
    if face.kind == "plane":
        return face.direction
    spokes = face.points - face.at
    spokes = spokes - np.outer(spokes @ face.direction, face.direction)
    ends = spokes[(spokes @ spokes.mean(axis=0)).argmin()]
    middle = unit(ends + spokes[(spokes @ ends).argmin()]) if face.sweep < 3 else unit(spokes.mean(axis=0))
    return -middle if face.is_internal else middle


def _walls(faces: Sequence[Face]) -> list[tuple[Face, Face]]:
    """The pairs that stand opposite each other, the nearest first. The round ends of a slot are one."""
    sides = [face for face in faces if face.kind in ("plane", "arc")]
    pairs = [(one, other) for at, one in enumerate(sides) for other in sides[:at] if _opposite(one, other)]
    found, taken = [], set[Face]()
    for pair in sorted(pairs, key=lambda pair: length(pair[0].at - pair[1].at)):
        if taken.isdisjoint(pair):
            found.append(pair)
            taken.update(pair)
    return found


def _opposite(one: Face, other: Face) -> bool:
    step = other.at - one.at
    if one.kind != other.kind or not are_parallel(one.direction, other.direction):
        return False
    if one.kind == "plane":
        return bool(one.direction @ other.direction < 0 and abs(step @ one.direction) > CLOSE)
    if one.is_internal != other.is_internal or length(step := across(step, one.direction)) < CLOSE:
        return False
    toward = unit(step) if one.is_internal else -unit(step)
    is_alike = abs(one.diameter - other.diameter) < CLOSE
    return bool(is_alike and _outward(one) @ toward > 0.9 and _outward(other) @ toward < -0.9)


def _width(one: Face, other: Face) -> Member:
    step, middle = other.at - one.at, (one.at + other.at) / 2
    if one.kind == "plane":
        normal, is_slot = one.direction, step @ one.direction > 0
        size = abs(float(step @ normal))
    else:
        normal, is_slot = unit(across(step, one.direction)), one.is_internal
        size = float(step @ normal) + one.diameter
    normal = normal if max(normal.round(6).tolist(), key=abs) > 0 else -normal
    points = np.vstack([one.points, other.points])
    rim, kind = points - np.outer((points - middle) @ normal, normal), "slot" if is_slot else "tab"
    return Member(kind, kind, outline(rim, normal).at, normal, (other, one), size, rim)
