"""Solids for parts that have no CAD model: each feature as a sheet, a sleeve or a pin, within a block."""

from collections.abc import Iterator, Sequence

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.geometry.features.base import SMALL, Directed, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.flat import Flat, MidPlane
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.features.surface_point import SurfacePoint
from tolcli.geometry.space import PARALLEL, across, cross, length, sides_across
from tolcli.studies.viewing import primitives
from tolcli.studies.viewing.primitives import RING
from tolcli.studies.viewing.solids import Body, Mesh, Solid, Surface

# Of the assembly's reach. Surfaces that would coincide are drawn a hair apart, or they would flicker.
_WALL, _HAIR, _THINNEST = 0.008, 0.0006, 0.05
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


class Sketcher:
    def __init__(self, reach: float) -> None:
        self._small, self._wall, self._hair = SMALL * reach, _WALL * reach, _HAIR * reach
        self._thinnest = _THINNEST * reach

    def body(self, part: str, shapes: Sequence[Shape], has_block: bool = True) -> Body:
        holes = [each for each in shapes if isinstance(each, Cylinder) and each.is_internal]
        surfaces = [
            Surface(each.name.partition(".")[2], each.kind, self._mesh(each, holes), each.size)
            for each in shapes
        ]
        if has_block and (block := self._block(shapes)):
            surfaces.append(Surface("", "block", block))
        solid = Solid(tuple(surfaces))
        followers = dict(self._followers(shapes, solid))
        shows = {each.name: [index] for index, each in enumerate(shapes)}
        return Body(part, solid, part=part, shows=shows, followers=followers)

    def _radius(self, cylinder: Cylinder) -> float:
        return cylinder.size / 2 or self._small

    def _sleeve(self, hole: Cylinder) -> float:
        """Its outer radius."""
        return self._radius(hole) + min(self._wall, self._radius(hole) / 3)

    def _mesh(self, shape: Shape, holes: Sequence[Cylinder]) -> Mesh:
        if isinstance(shape, Cylinder):
            start, end = shape.ends
            if shape.is_internal:
                radii = self._radius(shape) + self._hair / 2, self._sleeve(shape)
                return primitives.tube(start, shape.sides, radii, end - start)
            spare = self._hair * shape.direction
            rim = start - spare + self._radius(shape) * RING @ shape.sides
            return primitives.prism(rim, end - start + 2 * spare)
        if isinstance(shape, SurfacePoint):
            rim = shape.middle - self._hair * shape.direction + self._small * RING @ shape.sides
            return primitives.prism(rim, -self._small / 2 * shape.direction)
        if isinstance(shape, MidPlane):
            half, outline = (shape.size / 2 or self._small) * shape.direction, shape.edge[:-1]
            if not shape.is_internal:
                return primitives.prism(outline - half, 2 * half)
            wall = self._wall * shape.direction
            return Mesh.joined([primitives.prism(outline + side * half, side * wall) for side in (-1, 1)])
        if isinstance(shape, Flat):
            return self._sheet(shape, holes)
        return primitives.ball(shape.middle, self._small)

    def _sheet(self, plane: Flat, holes: Sequence[Cylinder]) -> Mesh:
        """Just behind the face, and cut where a hole of its part comes through."""
        middle = plane.middle - self._hair * plane.direction
        halves = np.array(plane.outline.halves)
        inset = np.maximum(1 - 2 * self._hair / np.maximum(halves, 1e-300), 0.9)
        outline = middle + (plane.outline.edge[:-1] * inset) @ plane.sides
        cuts = np.zeros((0, 3))  # a centre and a radius
        for hole in holes:
            is_through = abs((hole.middle - middle) @ plane.direction) < hole.half_length + self._wall
            if not (is_through and _are_parallel(hole, plane)):
                continue
            centre, radius = plane.sides @ (hole.middle - middle), self._sleeve(hole) - self._hair / 2
            is_inside = (RING @ centre + 1.05 * radius < inset.min() * plane.outline.reach(RING)).all()
            if is_inside and (np.hypot(*(cuts[:, :2] - centre).T) > 1.05 * (radius + cuts[:, 2])).all():
                cuts = np.vstack([cuts, [*centre, radius]])
        rims = [middle + (cut[:2] + cut[2] * RING) @ plane.sides for cut in cuts]
        return primitives.pierced(outline, rims, plane.sides)

    def _followers(self, shapes: Sequence[Shape], solid: Solid) -> Iterator[tuple[str, Indices]]:
        """Each one's own points, and those of other surfaces that keep the part in one piece."""
        from scipy.spatial import KDTree

        points, owners = solid.mesh.points, solid.owners
        tree, is_of_a_face = (
            KDTree(points),
            np.array([each.kind == "plane" for each in solid.surfaces])[owners],
        )
        for index, shape in enumerate(shapes):
            near = np.array(
                tree.query_ball_point(shape.middle, 1.5 * shape.span + shape.size + self._small), dtype=int
            )
            near = near[is_of_a_face[near] != isinstance(shape, Plane)]
            own = np.arange(*np.searchsorted(owners, [index, index + 1]))
            yield shape.name, np.union1d(own, near[self._lie_on(shape, points[near])])

    def _lie_on(self, shape: Shape, points: Floats) -> Flags:
        steps = points - shape.middle
        if isinstance(shape, Cylinder) and shape.is_internal:
            along = steps @ shape.direction
            radii = np.linalg.norm(steps - np.outer(along, shape.direction), axis=1)
            is_on_a_rim = np.abs(radii - self._sleeve(shape) + self._hair / 2) < self._hair / 8
            return is_on_a_rim & (np.abs(along) < shape.half_length + self._wall)
        if isinstance(shape, Plane) and not isinstance(shape, SurfacePoint):
            within = np.abs(steps @ shape.sides.T) <= np.array(shape.outline.halves) + self._hair
            return (np.abs(steps @ shape.direction) < 4 * self._hair) & within.all(axis=1)
        return np.zeros(len(steps), dtype=bool)

    def _block(self, shapes: Sequence[Shape]) -> Mesh | None:
        """A box round the features, or a cylinder if they are round and in line. Pins stand out of it."""
        directed = [each for each in shapes if isinstance(each, Directed)]
        if len(shapes) == 1 and not isinstance(shapes[0], Plane):
            return None
        axes = _axes_of(directed)
        outside = [each for each in shapes if each.has_size and not each.is_internal]
        inside = [self._extent(each) for each in shapes if each.is_internal or not each.has_size]
        points = np.vstack(inside or [each.middle[None] for each in outside]) @ axes.T
        low, high = points.min(axis=0), points.max(axis=0)
        for pin in (each for each in outside if isinstance(each, Cylinder)):
            ends = np.array(pin.ends) @ axes.T
            root = ends[np.linalg.norm(ends - np.clip(ends, low, high), axis=1).argmin()]
            low, high = np.minimum(low, root), np.maximum(high, root)
        low, high = self._thickened(low, high, axes, directed)
        low, high = low + 2 * self._hair, high - 2 * self._hair
        section = RING if _is_turned(directed, self._hair) else _CORNERS
        outline = (low + high)[:2] / 2 + section * (high - low)[:2] / 2
        return primitives.prism(outline @ axes[:2] + low[2] * axes[2], (high - low)[2] * axes[2])

    def _extent(self, shape: Shape) -> Floats:
        if isinstance(shape, Cylinder):
            rim = (self._sleeve(shape) + self._radius(shape) / 4) * RING @ shape.sides
            return np.vstack([end + rim for end in shape.ends])
        if isinstance(shape, Flat):
            half = (shape.size / 2 + self._wall) * shape.direction if shape.has_size else 0.0
            return np.vstack([shape.edge - half, shape.edge + half])
        return shape.middle[None]

    def _thickened(
        self, low: Floats, high: Floats, axes: Floats, shapes: Sequence[Directed]
    ) -> tuple[Floats, Floats]:
        """Where the features give it no depth, it goes behind its faces."""
        faces = [axes @ each.direction for each in shapes if isinstance(each, Plane)]
        facing = np.sign(np.round(np.sum([np.zeros(3), *faces], axis=0), 3))
        lacking = np.where(high - low < self._wall, self._thinnest, 0.0)
        return low - lacking * (1 + facing) / 2, high + lacking * (1 - facing) / 2


def _are_parallel(first: Directed, second: Directed) -> bool:
    return length(cross(first.direction, second.direction)) < PARALLEL


def _is_turned(shapes: Sequence[Directed], slack: float) -> bool:
    return bool(shapes) and all(
        not (each.has_own_sides or isinstance(each, SurfacePoint))
        and _are_parallel(each, shapes[0])
        and length(across(each.middle - shapes[0].middle, each.direction)) < slack
        for each in shapes
    )


def _axes_of(shapes: Sequence[Directed]) -> Floats:
    """Three rows, of which the last is the direction of the part's first feature."""
    if not shapes:
        return np.eye(3)
    hints = [*(each.sides[0] for each in shapes if each.has_own_sides), *(each.direction for each in shapes)]
    return np.vstack([sides_across(shapes[0].direction, hints), shapes[0].direction])
