"""Points on a part's faces, with the direction that is out of the material."""

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import are_parallel
from tolcli.cad.model import SAME, Face, Part
from tolcli.geometry.space import across, length, unit

CLOSE = 0.01  # mm: figures this close agree
_OFF_THE_MESH = 0.005  # of a part's diagonal


def spread_over(face: Face, count: int) -> list[tuple[Floats, Floats]]:
    """Corners of its mesh, which are on the true surface: one near the middle, and the rest far apart."""
    inner = np.setdiff1d(face.triangles, face.edges)  # there the triangles all round give a good normal
    choices = inner if len(inner) >= count else np.unique(face.triangles)
    points = face.points[choices]
    chosen = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmin())]
    while len(chosen) < count:
        gaps = np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1)
        if gaps.max() < 100 * SAME:
            break
        chosen.append(int(gaps.argmax()))
    return [(points[at], _normal_at_corner(face, choices[at])) for at in chosen]


def nearest_on(part: Part, point: Floats) -> tuple[Face, Floats] | None:
    """The face that the point is on, as far as its mesh can tell, and its normal there."""
    gaps = {face: _gaps(face, point) for face in part.faces.values()}
    face = min(gaps, key=lambda each: gaps[each].min())
    reach = _OFF_THE_MESH * length(np.ptp(part.box, axis=0))
    if gaps[face].min() > min(reach, face.diameter / 4 or reach):
        return None
    if face.kind == "plane":
        return face, face.direction
    if face.is_cylinder:
        return face, _radial(face, point)
    return face, unit(_normals(face.points[face.triangles])[gaps[face].argmin()])


def plane_through(part: Part, point: Floats, normal: Floats) -> Face | None:
    """The nearest flat face that lies in that plane. The point may be over a hole in it."""
    level = [
        face
        for face in part.faces.values()
        if face.kind == "plane"
        and are_parallel(face.direction, normal)
        and abs((face.at - point) @ normal) < CLOSE
    ]
    return min(level, key=lambda face: _gaps(face, point).min(), default=None)


def is_open(part: Part, start: Floats, direction: Floats) -> bool:
    """Whether a ray leaves without meeting the part."""
    for face in part.faces.values():
        corners = face.points[face.triangles] - start
        turns = np.cross(corners, np.roll(corners, 1, axis=1)) @ direction
        is_round_it = ((turns >= 0).all(axis=1) | (turns <= 0).all(axis=1)) & (abs(turns.sum(axis=1)) > SAME)
        if (is_round_it & (corners.mean(axis=1) @ direction > 0)).any():
            return False
    return True


def _radial(cylinder: Face, point: Floats) -> Floats:
    spoke = unit(across(point - cylinder.at, cylinder.direction))
    return -spoke if cylinder.is_internal else spoke


def _normals(corners: Floats) -> Floats:
    """Each is as long as twice its triangle's area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def _normal_at_corner(face: Face, corner: int) -> Floats:
    if face.is_cylinder:
        return _radial(face, face.points[corner])
    around = face.triangles[(face.triangles == corner).any(axis=1)]
    # Weighted so that it is exact on a sphere, however uneven the mesh.
    spokes = np.linalg.norm(face.points[around] - face.points[corner], axis=2)
    weights = 1 / np.sort(spokes, axis=1)[:, 1:].clip(min=SAME).prod(axis=1) ** 2
    normal = weights @ _normals(face.points[around])
    return unit(normal) if normal.any() else face.direction


def _gaps(face: Face, point: Floats) -> Floats:
    """From the point to each triangle."""
    corners = face.points[face.triangles] - point
    sides, normals = np.roll(corners, -1, axis=1) - corners, _normals(corners)
    shares = (-(corners * sides).sum(axis=2) / (sides**2).sum(axis=2).clip(min=SAME**2)).clip(0, 1)
    to_sides = np.linalg.norm(corners + shares[..., None] * sides, axis=2).min(axis=1)
    areas = np.linalg.norm(normals, axis=1)
    is_over = (np.einsum("tck,tk->tc", np.cross(corners, sides), normals) >= 0).all(axis=1) & (
        areas > SAME**2
    )
    heights = abs((corners[:, 0] * normals).sum(axis=1)) / areas.clip(min=SAME**2)
    return np.where(is_over, heights, to_sides)
