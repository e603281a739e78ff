"""Where two features meet."""

from dataclasses import dataclass, replace

import numpy as np

# Only a disc that is cut by another outline becomes a polygon, whose edge is 4e-5 of the radius too far in.
RIM_POINTS = 360


@dataclass
class Patch:
    """A convex piece of a face: a polygon, a line, a point, or a disc, which is a point with a radius."""

    middle: np.ndarray
    normal: np.ndarray
    across: np.ndarray
    corners: np.ndarray  # along `across`, from the middle
    radius: float
    area: float
    moments: np.ndarray  # the mean of the outer products of its points

    def lowest(self, fields):
        """The least over the patch of each field, which is a height at the middle and two slopes."""
        at_corners = (self.corners @ fields[:, 1:].T).min(axis=0)
        return fields[:, 0] + at_corners - self.radius * np.hypot(fields[:, 1], fields[:, 2])


def whole(face):
    if face.kind == "point":
        return Patch(face.middle, face.way, face.across, np.zeros((1, 2)), 0.0, 1.0, np.zeros((2, 2)))
    if face.kind == "line":
        half = face.reach[0]
        ends, moments = np.array([[half, 0], [-half, 0]]), np.diag([half**2 / 3, 0])
        return Patch(face.middle, face.way, face.across, ends, 0.0, 2 * half, moments)
    if face.is_rectangle:
        return _polygon(face, _rim(face, face))
    radius = face.reach[0]
    area, moments = np.pi * radius**2, np.eye(2) * radius**2 / 4
    return Patch(face.middle, face.way, face.across, np.zeros((1, 2)), radius, area, moments)


def smaller(first, second):
    return min(whole(first), whole(second), key=lambda patch: patch.area)


def overlap(first, second):
    """None if the faces miss each other."""
    for inner, outer in ((first, second), (second, first)):
        if inner.kind == "line":
            return whole(inner)
        if inner.kind == "point":
            aside = outer.across @ (inner.middle - outer.middle)
            is_on = np.allclose(aside, 0) if outer.kind == "point" else _inside(aside[None], outer)
            return whole(inner) if is_on else None
    for inner, outer in ((first, second), (second, first)):
        if _inside(_rim(inner, outer), outer):
            return whole(inner)
    corners, knife = _rim(first, first), _rim(second, first)
    if _cross(knife[1] - knife[0], knife[2] - knife[1]) < 0:
        knife = knife[::-1]
    for start, end in zip(knife, np.roll(knife, -1, axis=0), strict=True):
        corners = _left_of(corners, start, end)
    return _polygon(first, corners) if len(corners) > 2 else None


def side(pin, face):
    """The line of a pin that lies on a face, as far as the face reaches."""
    middle = pin.middle - ((pin.middle - face.middle) @ face.way) * face.way
    across = np.array([pin.way, np.cross(-face.way, pin.way)])
    strip = replace(pin, middle=middle, way=-face.way, across=across, callouts=[], is_rectangle=True)
    strip.kind, strip.reach = "plane", np.array([pin.reach[0], 1e-6])
    patch = overlap(strip, face)
    along = (patch.middle + patch.corners @ patch.across - middle) @ pin.way
    middle, reach = middle + pin.way * (along.min() + along.max()) / 2, np.array([np.ptp(along) / 2, 0])
    return replace(strip, kind="line", middle=middle, reach=reach, pin=pin)


def shared_length(first, second):
    """The two ends, on the second axis, of the stretch beside the first; None if there is none."""
    centre = (first.middle - second.middle) @ second.way
    low = max(centre - first.reach[0], -second.reach[0])
    high = min(centre + first.reach[0], second.reach[0])
    return second.middle + np.outer([low, high], second.way) if high > low else None


def off_axis(first, second):
    return np.linalg.norm(first.across @ (second.middle - first.middle))


def _rim(face, seen_from):
    if face.is_rectangle:
        unit = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
    else:
        angles = np.linspace(0, 2 * np.pi, RIM_POINTS, endpoint=False)
        unit = np.column_stack([np.cos(angles), np.sin(angles)])
    return (face.middle + (unit * face.reach) @ face.across - seen_from.middle) @ seen_from.across.T


def _inside(points, face):
    shares = np.abs(points / face.reach) if face.is_rectangle else np.hypot(*(points / face.reach).T)
    return shares.max() <= 1 + 1e-9


def _cross(first, second):
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _left_of(corners, start, end):
    depths = _cross(end - start, corners - start)
    if (depths >= 0).all():
        return corners
    following, next_depths = np.roll(corners, -1, axis=0), np.roll(depths, -1)
    crosses = depths * next_depths < 0
    shares = depths / np.where(crosses, depths - next_depths, 1)
    cuts = corners + shares[:, None] * (following - corners)
    return np.stack([corners, cuts], axis=1)[np.column_stack([depths >= 0, crosses])]


def _polygon(face, corners):
    """Sums over the triangles between the origin and each edge."""
    following = np.roll(corners, -1, axis=0)
    areas = _cross(corners, following) / 2
    shares, sums = areas / areas.sum(), corners + following
    centre = shares @ sums / 3
    squares = sum(np.einsum("k,ki,kj->ij", shares, each, each) for each in (corners, following, sums)) / 12
    middle, moments = face.middle + centre @ face.across, squares - np.outer(centre, centre)
    return Patch(middle, face.way, face.across, corners - centre, 0.0, abs(areas.sum()), moments)
