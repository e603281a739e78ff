"""What the page draws: solids of named surfaces, and the bodies that place them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.geometry.space import AS_TYPED, Placement

_SAME = 1e-6  # of a solid's size: points this close are one


@dataclass(frozen=True, eq=False)
class Mesh:
    points: Floats
    triangles: Indices

    @classmethod
    def joined(cls, meshes: Sequence[Mesh]) -> Mesh:
        starts = np.cumsum([0, *(len(each.points) for each in meshes)])
        triangles = [each.triangles + start for each, start in zip(meshes, starts, strict=False)]
        return cls(np.vstack([each.points for each in meshes]), np.vstack(triangles))


@dataclass(frozen=True, eq=False)
class Surface:
    name: str  # within its part; blank for the block that stands in for a part with no model
    kind: str
    mesh: Mesh
    size: float = 0.0  # a diameter or a width
    is_face: bool = False  # of a CAD model, so that `import` knows its name
    direction: Floats | None = None  # the normal or the axis, of a face that `import` can measure from


@dataclass(frozen=True, eq=False)
class Solid:
    surfaces: tuple[Surface, ...]

    @cached_property
    def mesh(self) -> Mesh:
        """The surfaces in order. They share no points."""
        return Mesh.joined([each.mesh for each in self.surfaces])

    @cached_property
    def owners(self) -> Indices:
        """The surface of each point."""
        return np.repeat(np.arange(len(self.surfaces)), [len(each.mesh.points) for each in self.surfaces])

    @cached_property
    def places(self) -> Indices:
        """A number for each point, which is the same for those that coincide."""
        points = self.mesh.points - self.mesh.points.min(axis=0)
        steps = np.round(points / (_SAME * points.max() or 1.0)).astype(np.int64)
        return np.unique(steps @ [1, 1 << 21, 1 << 42], return_inverse=True)[1]

    @cached_property
    def edges(self) -> Indices:
        """The boundary of each surface in turn, as pairs of points."""
        count = len(self.mesh.points)
        sides = np.sort(self.mesh.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1).astype(np.int64)
        codes, uses = np.unique(sides[:, 0] * count + sides[:, 1], return_counts=True)
        return np.column_stack(np.divmod(codes[uses == 1], count))


@dataclass(frozen=True, eq=False)
class Body:
    """A solid in its place."""

    name: str
    solid: Solid
    placement: Placement = AS_TYPED
    label: str = ""  # as a CAD model has it
    part: str | None = None  # of the stack
    # By the name of a feature or a member: the surfaces that show it, and the points that move with it.
    shows: dict[str, list[int]] = field(default_factory=dict)
    followers: dict[str, Indices] = field(default_factory=dict)
