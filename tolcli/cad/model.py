"""A CAD model as plain data. Lengths are in millimetres."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tolcli.arrays import Floats
from tolcli.geometry.space import Placement

Indices = NDArray[np.int64]
SAME = 1e-4  # mm: places this close are one


@dataclass(frozen=True, eq=False)
class Face:
    """One surface of a part. The pieces into which an exporter cut it are joined.

    Its kind is plane, hole, pin, arc (half a cylinder or less), cone, sphere, torus or surface.
    """

    name: str
    kind: str
    at: Floats  # the middle of a cylinder's axis; of any other face, its centroid
    direction: Floats  # out of a plane, or along the axis of a cylinder or a cone; else the mean normal
    area: float
    points: Floats
    triangles: Indices  # into the points, anticlockwise as seen from outside
    entities: tuple[int, ...]  # the numbers of its pieces in the STEP file
    diameter: float = 0.0  # of a cylinder, like the next three
    length: float = 0.0
    sweep: float = 0.0  # how far it reaches round its axis, in radians
    is_internal: bool = False

    @property
    def is_cylinder(self) -> bool:
        return self.kind in ("hole", "pin", "arc")

    @property
    def ends(self) -> Floats:
        """Of a cylinder's axis."""
        return self.at + np.outer([-0.5, 0.5], self.direction) * self.length

    @property
    def far_points(self) -> Floats:
        """Those of its mesh, and the ones furthest along x, y and z, which the mesh of a cylinder misses."""
        if self.sweep < math.tau or abs(self.direction).max() < 1 - 1e-9:
            return self.points
        spokes = (np.eye(3) - np.outer(self.direction, self.direction)) * self.diameter / 2
        return np.vstack([self.points, self.at + spokes, self.at - spokes])

    @cached_property
    def edges(self) -> Indices:
        """Its boundary, as pairs of points."""
        sides = np.sort(self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        codes, counts = np.unique(sides[:, 0] * len(self.points) + sides[:, 1], return_counts=True)
        return np.column_stack(np.divmod(codes[counts == 1], len(self.points)))

    def placed(self, placement: Placement) -> Face:
        return replace(
            self,
            at=placement.point(self.at),
            direction=placement.directions(self.direction),
            points=placement.directions(self.points) + placement.move,
        )


@dataclass(frozen=True, eq=False)
class Part:
    """One solid, in its own coordinates."""

    name: str
    label: str  # as the file has it: any text
    faces: dict[str, Face]

    @cached_property
    def box(self) -> Floats:
        """Its lowest and its highest corner."""
        points = np.vstack([face.far_points for face in self.faces.values()])
        return np.array([points.min(axis=0), points.max(axis=0)])


@dataclass(frozen=True, eq=False)
class Instance:
    """A part in its place."""

    name: str
    part: Part
    placement: Placement
    _placed: dict[str, Face] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def faces(self) -> dict[str, Face]:
        """In the coordinates of the assembly."""
        return {name: self.face(name) for name in self.part.faces}

    def face(self, name: str) -> Face:
        """One of those, without placing the rest."""
        if name not in self._placed:
            self._placed[name] = self.part.faces[name].placed(self.placement)
        return self._placed[name]

    @cached_property
    def box(self) -> Floats:
        """One that holds it, in the coordinates of the assembly."""
        low, high = self.part.box
        middle, reach = (
            self.placement.point((low + high) / 2),
            abs(self.placement.rotation) @ (high - low) / 2,
        )
        return np.array([middle - reach, middle + reach])


@dataclass(frozen=True, eq=False)
class Model:
    path: str
    sha256: str
    instances: dict[str, Instance]
    warnings: tuple[str, ...] = ()

    @cached_property
    def parts(self) -> dict[str, Part]:
        return {each.part.name: each.part for each in self.instances.values()}

    @cached_property
    def by_entity(self) -> dict[int, tuple[Part, Face]]:
        """The face that holds an entity such as an ADVANCED_FACE, by the number after its #."""
        return {
            number: (part, face)
            for part in self.parts.values()
            for face in part.faces.values()
            for number in face.entities
        }
