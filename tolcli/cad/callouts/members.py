"""The things of a part that a callout can be on: a face, a width between two faces, or a point on a face."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.callouts.reading.datums import Target
from tolcli.cad.callouts.surface_points import CLOSE, are_parallel, nearest_on, plane_through, spread_over
from tolcli.cad.model import Face, Part
from tolcli.cad.shapes.outlines import Outline, outline
from tolcli.geometry.space import across, cross, length, unit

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
    given_outline: Outline | None = field(default=None, repr=False)
    is_contour: bool = False  # it is one of the points that stand for a curved face

    @property
    def is_cylinder(self) -> bool:
        return self.kind in ("hole", "pin")

    @cached_property
    def outline(self) -> Outline:
        """Of a plane, a slot or a tab."""
        return self.given_outline or outline(self.faces[0].points, self.direction)


class Members:
    """Those of one part. Each is made once, so that the callouts which share it can be told."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self._of_faces: dict[Face, Member] = {}
        self._widths: dict[frozenset[Face], Member] = {}
        self._points: dict[Face, list[Member]] = {}

    def of_face(self, face: Face) -> Member:
        """Of a plane or a cylinder."""
        if face not in self._of_faces:
            kind = ("hole" if face.is_internal else "pin") if face.is_cylinder else "plane"
            self._of_faces[face] = Member(face.name, kind, face.at, face.direction, (face,), face.diameter)
        return self._of_faces[face]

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
        """A line is its two ends. The face that it lies on says which way is out of the material."""
        flat = (
            plane_through(self.part, target.at, target.z) if target.shape in ("circle", "rectangle") else None
        )
        face, outward = (flat, flat.direction) if flat else nearest_on(self.part, target.at)
        agreement = float(outward @ target.z)
        is_along_z = abs(agreement) > 0.95 and face.kind != "plane" and target.shape != "line"
        normal = target.z * np.sign(agreement) if is_along_z else outward
        if target.shape == "point":
            return [Member("target", "point", target.at, normal, (face,))]
        if target.shape == "line":
            ends = (target.at, target.at + target.z * target.lengths[0])
            return [Member("target", "point", end, normal, (face,)) for end in ends]
        if target.shape == "circle":
            area = Outline(target.at, diameter=target.lengths[0])
        else:
            sides = np.array([target.x, cross(target.z, target.x)]) * np.array(target.lengths)[:, None] / 2
            area = outline(target.at + np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]]) @ sides, normal)
        return [Member("target", "plane", target.at, normal, (face,), given_outline=area)]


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
    area = outline(points - np.outer((points - middle) @ normal, normal), normal)
    kind = "slot" if is_slot else "tab"
    return Member(kind, kind, area.at, normal, (other, one), size, area)
