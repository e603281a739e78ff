"""Which faces of a part the features of a stack are. All is in the part's own coordinates, and in mm."""

import math
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.faces import THREAD
from tolcli.cad.model import Face, Part
from tolcli.cad.shapes.picking import distance_to, from_box
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.space import AS_TYPED, PARALLEL, Placement, across, length

_IN_PLACE = 2e-3  # mm
_UNLIKE = 1.3  # the cost beyond which a face is another one
_CLEARLY = 1.6  # times the cost of the best: a second that costs less leaves it open
_UNCHANGED = 0.03  # the cost of another mesh of the same face
_PIECE = 0.3
_MOST_OTHERS = 4
_BULGE = 4e-3  # of a part's diagonal: how far a point on a curved face may lie from its mesh


@dataclass(frozen=True, eq=False)
class Trace:
    """A feature, or a member of a pattern, as the stack has it."""

    name: str
    kind: str
    at: Floats
    direction: Floats
    sides: Floats  # of a flat one
    lengths: Floats  # along those, or along the axis
    size: float  # as it was modelled; 0 if that is not known
    is_piece: bool = False  # of a face, as a datum target is

    @property
    def is_a_spot(self) -> bool:
        """It has no outline of its own in the model, so it is known only by the face under it."""
        return self.kind == "point" or (self.is_piece and self.kind not in ("hole", "pin"))

    @classmethod
    def of(cls, shape: Shape, scale: float, size: float, into: Placement) -> "Trace":
        direction, sides, lengths = np.zeros(3), np.zeros((0, 3)), np.zeros(0)
        if isinstance(shape, Directed):
            direction = shape.direction
        if isinstance(shape, Cylinder):
            lengths = np.array([2 * shape.half_length])
        elif isinstance(shape, Flat) and shape.kind != "point":
            sides, lengths = shape.sides, np.array([2 * shape.reach(side) for side in shape.sides])
        place = into.point(shape.middle * scale)
        return cls(
            shape.name,
            shape.kind,
            place,
            into.directions(direction),
            into.directions(sides),
            lengths * scale,
            size,
        )


class Candidate(NamedTuple):
    cost: float
    faces: tuple[Face, ...]
    is_in_place: bool  # on the same plane or axis as before, and partly where it was


class _Unmatched(Exception):
    """Its text says whether the feature is lost or ambiguous."""


@dataclass
class Matcher:
    part: Part
    others: Collection[str] = ()  # the checksums of faces that were there before, beside those of the stack
    to_old: Placement = AS_TYPED  # the coordinates that those were taken in
    has_its_names: bool = False

    def __post_init__(self) -> None:
        self._candidates = cache(self._find_candidates)
        self._diagonal = length(np.ptp(self.part.box, axis=0))
        self._faces = [face for face in self.part.faces.values() if face.kind == "plane" or face.is_cylinder]
        self._directions = np.array([face.direction for face in self._faces]).reshape(-1, 3)

    def matches(self, traces: Sequence[Trace]) -> dict[Trace, Candidate | str]:
        """Or why there is none. The surest come first, so that none loses its face to one that moved."""
        found: dict[Trace, Candidate | str] = {}
        taken: dict[str, set[Face]] = defaultdict(set)
        for trace in sorted(traces, key=self._doubt):
            try:
                found[trace] = match = self._match(trace, taken[trace.kind])
                taken[trace.kind].update(() if trace.is_piece else match.faces)
            except _Unmatched as fault:
                found[trace] = str(fault)
        return found

    def _doubt(self, trace: Trace) -> tuple[bool, float]:
        found = self._candidates(trace) if trace.kind in ("plane", "hole", "pin") else []
        return min(((not each.is_in_place, each.cost) for each in found), default=(True, math.inf))

    def _match(self, trace: Trace, taken: Collection[Face] = ()) -> Candidate:
        """Raises _Unmatched. The faces of a slot or a tab are its two walls."""
        if trace.kind in ("slot", "tab"):
            one, other = (self._match(wall) for wall in _walls(trace))
            walls = tuple(max(each.faces, key=lambda face: face.area) for each in (one, other))
            return Candidate(one.cost + other.cost, walls, one.is_in_place and other.is_in_place)
        if trace.is_a_spot:
            return self._under(trace)
        found = [
            each
            for each in self._candidates(trace)
            if (each.is_in_place and each.cost < _UNCHANGED)
            or not (self._was_there(each) or all(face in taken for face in each.faces))
        ]
        found = [each for each in found if each.is_in_place] or [
            each for each in found if each.cost < _UNLIKE
        ]
        if not found:
            raise _Unmatched(f"is lost: {self.part.name} has no such {trace.kind} there or nearby")
        best = found[0]
        for other in found[1:] if not best.is_in_place else ():
            is_named = self.has_its_names and trace.name.endswith(f".{other.faces[0].name}")
            if not set(other.faces) & set(best.faces) and (is_named or other.cost < _CLEARLY * best.cost):
                raise _Unmatched(f"is ambiguous: it may now be {best.faces[0].name} or {other.faces[0].name}")
        return best

    def is_a_piece(self, trace: Trace) -> bool:
        """Of a face that has not moved."""
        if trace.kind in ("slot", "tab"):
            return not all(any(each.is_in_place for each in self._candidates(wall)) for wall in _walls(trace))
        if trace.kind == "point":
            return False
        costs = [each.cost for each in self._candidates(trace) if each.is_in_place]
        return bool(costs) and min(costs) > _PIECE

    def lookalikes(self, trace: Trace, own: Collection[Face]) -> Iterator[str]:
        """The checksums of the faces that it would be taken for, were it gone."""
        if trace.is_a_spot:
            return
        for each in _walls(trace) if trace.kind in ("slot", "tab") else [trace]:
            found = [c for c in self._candidates(each) if len(c.faces) == 1 and c.faces[0] not in own]
            yield from (
                self._checksum(c.faces[0]) for c in found[:_MOST_OTHERS] if c.cost < _UNLIKE or c.is_in_place
            )

    def _was_there(self, candidate: Candidate) -> bool:
        return bool(self.others) and all(self._checksum(face) in self.others for face in candidate.faces)

    def _checksum(self, face: Face) -> str:
        old = face.placed(self.to_old)
        middle = old.at if face.is_cylinder else (old.points.min(axis=0) + old.points.max(axis=0)) / 2
        figures = np.floor(np.array([*middle, *abs(old.direction)]) * 20 + 0.37)
        return f"{zlib.crc32(figures.astype('<i8').tobytes()) % 16**4:04x}"

    def _find_candidates(self, trace: Trace) -> list[Candidate]:
        cosines = self._directions @ trace.direction
        along = np.flatnonzero((cosines if trace.kind == "plane" else abs(cosines)) > math.cos(PARALLEL))
        faces = [self._faces[at] for at in along if self._faces[at].is_cylinder == (trace.kind != "plane")]
        found = (self._planes if trace.kind == "plane" else self._cylinders)(trace, faces)
        return sorted(found, key=lambda each: (round(each.cost, 6), len(each.faces)))

    def _planes(self, trace: Trace, faces: list[Face]) -> Iterator[Candidate]:
        """Each face; and the faces of one level that lie within the old outline, as one."""
        levels: dict[float, list[Face]] = {}
        for face in faces:
            yield self._plane(trace, (face,))
            if (abs((face.points - trace.at) @ trace.sides.T) < 0.6 * trace.lengths).all():
                levels.setdefault(round(float(face.at @ trace.direction), 3), []).append(face)
        yield from (self._plane(trace, tuple(level)) for level in levels.values() if len(level) > 1)

    def _plane(self, trace: Trace, faces: tuple[Face, ...]) -> Candidate:
        flat = (np.vstack([face.points for face in faces]) - trace.at) @ trace.sides.T
        low, high = flat.min(axis=0), flat.max(axis=0)
        rise = abs(float((faces[0].at - trace.at) @ trace.direction))
        unlikeness = float(abs(np.log(np.maximum(high - low, 1e-3) / trace.lengths)).sum())
        cost = 2 * math.hypot(rise, *(low + high) / 2) / self._diagonal + unlikeness
        overlaps = bool(
            (np.minimum(high, trace.lengths / 2) - np.maximum(low, -trace.lengths / 2) > 1e-3).all()
        )
        return Candidate(cost, faces, rise < _IN_PLACE and overlaps)

    def _cylinders(self, trace: Trace, faces: list[Face]) -> list[Candidate]:
        """A screw stands for the hole that holds it. One that was renamed is known by having no pin."""
        holes = [self._cylinder(trace, face) for face in faces if face.is_internal]
        if trace.kind == "hole" or trace.name.split(".")[1].startswith(("screw", "dowel")):
            return holes
        pins = [self._cylinder(trace, face) for face in faces if not face.is_internal]
        if any(each.is_in_place for each in pins):
            return pins
        return pins + [each for each in holes if _is_the_tap_hole(each, trace)]

    def _cylinder(self, trace: Trace, face: Face) -> Candidate:
        step = face.at - trace.at
        cost = 2 * length(step) / self._diagonal + abs(math.log(face.length / trace.lengths[0])) / 2
        if trace.size and face.is_internal == (trace.kind == "hole"):
            cost += 2 * abs(math.log(face.diameter / trace.size))
        cost += 0.5 * (face.kind == "arc" and cost > 1e-3)
        overlaps = abs(step @ trace.direction) < (face.length + trace.lengths[0]) / 2 - _IN_PLACE
        is_in_place = length(across(step, trace.direction)) < _IN_PLACE and overlaps and cost < _UNLIKE
        return Candidate(cost, (face,), bool(is_in_place))

    def _under(self, point: Trace) -> Candidate:
        """The curved face that it still lies on, or the plane that is nearest along its normal."""
        slack, near = _BULGE * self._diagonal, []
        for face in self.part.faces.values():
            if face.kind == "plane" and face.direction @ point.direction > math.cos(PARALLEL):
                rise = float((face.at - point.at) @ face.direction)
                is_within = (
                    len(point.sides) and (abs((face.at - point.at) @ point.sides.T) < point.lengths / 2).all()
                )
                if (
                    abs(rise) < _IN_PLACE
                    or is_within
                    or distance_to(face, point.at + rise * face.direction) < slack
                ):
                    near.append(Candidate(2 * abs(rise) / self._diagonal, (face,), abs(rise) < _IN_PLACE))
            elif face.kind != "plane" and from_box(face.points, point.at) < slack:
                off = distance_to(face, point.at)
                if off < (0.01 if face.is_cylinder else slack):
                    near.append(Candidate(off / self._diagonal, (face,), True))
        if not near or min(each.cost for each in near) > 0.2:
            raise _Unmatched(f"is lost: it no longer lies on {self.part.name}")
        return min(near, key=lambda each: each.cost)


def _is_the_tap_hole(hole: Candidate, screw: Trace) -> bool:
    return hole.cost < 1e-3 and THREAD * screw.size <= hole.faces[0].diameter <= screw.size + _IN_PLACE


def _walls(trace: Trace) -> list[Trace]:
    outward = 1 if trace.kind == "tab" else -1
    return [
        replace(trace, kind="plane", at=trace.at + side * trace.size / 2, direction=side * outward)
        for side in (trace.direction, -trace.direction)
    ]
