"""A flat face in its own plane: its exact region, and the rectangle or circle that stands for it."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from tolcli.arrays import Floats
from tolcli.cad.model import SAME, Face
from tolcli.geometry.space import axis_name, cross, sides_across

Region = Any  # a polygon of shapely's, or several

_CURVED = 0.6  # radians: a mesh turns by less than this along a curve
_MOST_CORNERS = 8
_WORTH_TURNING = 0.8  # of the area of a rectangle along the axes


class Outline(NamedTuple):
    at: Floats
    diameter: float = 0.0
    extent: tuple[float, float] = (0.0, 0.0)
    along: Floats | None = None  # the direction of the first length, where it is slanted


def region(face: Face, sides: Floats) -> Region:
    """As seen with these two directions for x and y."""
    flat = face.points @ sides.T
    area = shapely.build_area(shapely.multilinestrings(flat[face.edges]))
    if area.is_valid and math.isclose(area.area, face.area, rel_tol=1e-3):
        return area
    return shapely.union_all(shapely.make_valid(shapely.polygons(flat[face.triangles])), grid_size=SAME / 100)


def shared(first: Region, second: Region) -> Region:
    """What both cover, without the slivers that two meshes of one curved edge leave. It may be empty."""
    pieces = [each for each in shapely.get_parts(first.intersection(second)) if each.area > 0]
    if not pieces:
        return shapely.Polygon()
    corners, sags = (np.concatenate(each) for each in zip(_sags(first), _sags(second), strict=True))
    kept = []
    for piece in pieces:
        if piece.area < piece.length * sags.max(initial=5 * SAME):  # else it is plainly no sliver
            near = shapely.dwithin(piece, shapely.points(corners), 10 * sags)
            if piece.buffer(-sags[near].max(initial=5 * SAME)).is_empty:
                continue
        kept.append(piece)
    return shapely.MultiPolygon([polygon for each in kept for polygon in shapely.get_parts(each)])


def _sags(area: Region) -> tuple[Floats, Floats]:
    """The corners that lie on curves, and how far the curve may be from the sides that meet there."""
    found = [np.zeros((0, 3))]
    for ring in shapely.get_rings(shapely.get_parts(area)):
        corners = shapely.get_coordinates(ring)
        steps = np.diff(corners, axis=0) @ [1, 1j]
        before = np.roll(steps, 1)
        turns = abs(np.angle(steps * before.conj()))
        sags = np.minimum(abs(steps), abs(before)) * turns / 8
        found.append(np.column_stack([corners[:-1], sags])[turns < _CURVED])
    return np.vstack(found)[:, :2], np.vstack(found)[:, 2]


def outline(points: Floats, normal: Floats) -> Outline:
    """Of points in one plane."""
    sides = sides_across(normal)
    level = float((points @ normal).mean()) * normal
    hull = shapely.convex_hull(shapely.multipoints(points @ sides.T))
    corners = shapely.get_coordinates(hull)[:-1] if hull.area else shapely.get_coordinates(hull)
    if circle := _circle(corners):
        return Outline(level + circle[0] @ sides, diameter=2 * circle[1])
    steps = np.diff(corners, axis=0, append=corners[:1])
    angles = np.arctan2(steps[:, 1], steps[:, 0]) % (math.pi / 2)
    turned = [np.array([[math.cos(a), math.sin(a)], [-math.sin(a), math.cos(a)]]) for a in (0.0, *angles)]
    areas = np.array([np.ptp(corners @ each.T, axis=0).prod() for each in turned])
    is_worth_it = areas.min() < _WORTH_TURNING * areas[0] or areas.min() < 1.001 * hull.area < areas[0]
    turn = turned[int(areas.argmin()) if is_worth_it else 0]
    own, reach = turn @ sides, corners @ turn.T
    low, high = reach.min(axis=0), reach.max(axis=0)
    is_square = not is_worth_it and axis_name(normal) is not None
    extent = float(high[0] - low[0]), float(high[1] - low[1])
    return Outline(level + (low + high) / 2 @ own, extent=extent, along=None if is_square else own[0])


def _circle(corners: Floats) -> tuple[Floats, float] | None:
    """The centre and the radius, if they lie all round one."""
    if len(corners) < math.tau / _CURVED:
        return None
    middle = corners.mean(axis=0)
    near = corners - middle
    fitted = np.linalg.lstsq(np.column_stack([2 * near, np.ones(len(near))]), (near**2).sum(axis=1))[0]
    spokes = (near - fitted[:2]) @ [1, 1j]
    radius, widest = float(abs(spokes).mean()), abs(np.angle(spokes / np.roll(spokes, 1))).max()
    is_round = np.ptp(abs(spokes)) < 2e-3 * radius and widest < _CURVED
    return (middle + fitted[:2], radius) if is_round else None


def in_space(area: Region, sides: Floats, on_plane: Floats) -> Floats:
    """The corners of a region, in the plane through a point."""
    normal = cross(*sides)
    return shapely.get_coordinates(area) @ sides + (on_plane @ normal) * normal


def corners(area: Region, sides: Floats, on_plane: Floats) -> Floats:
    """Of its hull, and few enough to be read."""
    hull, slack = area.convex_hull, 10 * SAME
    while len((simple := shapely.simplify(hull, slack)).exterior.coords) > _MOST_CORNERS + 1:
        slack *= 1.5
    return in_space(shapely.normalize(simple), sides, on_plane)[:-1]
