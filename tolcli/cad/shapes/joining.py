"""The faces of a solid, from the pieces into which an exporter cut them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.kernel.messages import Piece
from tolcli.cad.model import SAME, Face, Indices
from tolcli.geometry.space import cross, length, sides_across
from tolcli.model.connected import grouped

_MORE_THAN_HALF = math.radians(190)
_ONE_SURFACE = 2e-3  # mm; a little over what a recognised spline may be off
_ONE_DIRECTION = 1e-4  # radians


def faces_of(pieces: Sequence[Piece]) -> dict[str, Face]:
    """They are numbered by direction and place, so that another export gives the same names."""
    tidy = [piece._replace(axis=_forward(piece.axis)) for piece in pieces]
    alone = [_face(piece, piece.points, piece.triangles, piece.entities) for piece in tidy]
    groups = grouped(range(len(tidy)), _labels(tidy, alone))
    faces = [alone[group[0]] if len(group) == 1 else _joined([tidy[at] for at in group]) for group in groups]
    counts: Counter[str] = Counter()
    named = {}
    for face in sorted((_with_kind(face) for face in faces if face.area > 0), key=_order):
        counts[face.kind] += 1
        name = f"{face.kind}_{counts[face.kind]}"
        named[name] = replace(face, name=name)
    return named


def _forward(axis: Floats) -> Floats:
    return -axis if max(axis.round(6).tolist(), key=abs) < 0 else axis


def _order(face: Face) -> tuple[object, ...]:
    direction = _forward(face.direction)
    along = round(float(direction @ face.at), 3)
    first = round(face.diameter, 3) if face.is_cylinder else along
    return face.kind, *(-direction.round(3)).tolist(), first, *face.at.round(3).tolist(), round(face.area, 3)


def _labels(pieces: Sequence[Piece], faces: Sequence[Face]) -> list[list[str]]:
    """Pieces that share a label are one face."""
    labels: list[list[str]] = [[] for _ in pieces]
    for number, same in enumerate(_on_one_surface(pieces, faces)):
        if pieces[same[0]].surface == "cylinder":
            # A slit may part the halves of a bore, so they need only lie side by side.
            axis, reached, run = pieces[same[0]].axis, -math.inf, 0
            for at in sorted(same, key=lambda at: faces[at].at @ axis - faces[at].length / 2):
                middle, half = float(faces[at].at @ axis), faces[at].length / 2
                run += middle - half > reached + SAME
                reached = max(reached, middle + half)
                labels[at].append(f"{number} {run}")
        else:
            for at in same:
                ends = np.round(pieces[at].points[faces[at].edges] / SAME).astype(np.int64)
                labels[at] += [f"{number} {middle}" for middle in ends.sum(axis=1).tolist()]
    return labels


def _on_one_surface(pieces: Sequence[Piece], faces: Sequence[Face]) -> Iterator[list[int]]:
    """Groups of two or more. They are split figure by figure, at each gap, so no rounding parts them."""
    by_kind: dict[object, list[int]] = defaultdict(list)
    figures = np.zeros((len(pieces), 7))
    for at, (piece, face) in enumerate(zip(pieces, faces, strict=True)):
        origin, axis = piece.origin, face.direction if piece.surface == "plane" else piece.axis
        along = (origin @ axis) * axis
        origin = {"plane": along, "cylinder": origin - along}.get(piece.surface, origin)
        figures[at] = [*axis / _ONE_DIRECTION, *origin / _ONE_SURFACE, piece.radius / _ONE_SURFACE]
        if piece.surface != "surface":
            by_kind[piece.surface, face.is_internal].append(at)
    groups = [np.array(group) for group in by_kind.values() if len(group) > 1]
    for column in figures.T:
        groups = [part for group in groups for part in _split(group, column) if len(part) > 1]
    return (group.tolist() for group in groups)


def _split(group: Indices, values: Floats) -> list[Indices]:
    ordered = group[np.argsort(values[group], kind="stable")]
    cuts = (np.flatnonzero(np.diff(values[ordered]) > 1) + 1).tolist()
    return [ordered[start:end] for start, end in pairwise([0, *cuts, len(ordered)])]


def _joined(pieces: Sequence[Piece]) -> Face:
    starts = np.cumsum([0, *(len(piece.points) for piece in pieces)])
    triangles = np.vstack([piece.triangles + start for piece, start in zip(pieces, starts, strict=False)])
    entities = tuple(sorted({number for piece in pieces for number in piece.entities}))
    return _face(pieces[0], *_welded(np.vstack([piece.points for piece in pieces]), triangles), entities)


def _welded(points: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """With each point once, so that a seam is no edge."""
    seen: dict[tuple[float, ...], int] = {}
    firsts = np.array([seen.setdefault(tuple(p), at) for at, p in enumerate(points.round(6).tolist())])
    kept = np.array(list(seen.values()))
    return points[kept], np.searchsorted(kept, firsts)[triangles]


def _face(piece: Piece, points: Floats, triangles: Indices, entities: tuple[int, ...]) -> Face:
    corners = points[triangles]
    one, other = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    normals = (one[:, [1, 2, 0]] * other[:, [2, 0, 1]] - one[:, [2, 0, 1]] * other[:, [1, 2, 0]]) / 2
    areas, middles = np.sqrt((normals**2).sum(axis=1)), corners.sum(axis=1) / 3
    area, outward, axis = float(areas.sum()), normals.sum(axis=0), piece.axis
    centroid = areas @ middles / area if area else points[0]
    if piece.surface == "plane":
        on_it = centroid - ((centroid - piece.origin) @ axis) * axis
        return Face(
            "", "plane", on_it, axis if outward @ axis > 0 else -axis, area, points, triangles, entities
        )
    if piece.surface == "cylinder":
        along, spokes = (points - piece.origin) @ axis, middles - piece.origin
        low, high = float(along.min()), float(along.max())
        return Face(
            *(
                "",
                "cylinder",
                piece.origin + axis * (low + high) / 2,
                axis,
                area,
                points,
                triangles,
                entities,
            ),
            diameter=2 * piece.radius,
            length=high - low,
            is_internal=bool((normals * (spokes - np.outer(spokes @ axis, axis))).sum() < 0),
        )
    if piece.surface != "cone" and length(outward) > 1e-6 * area:
        axis = outward / length(outward)
    return Face("", piece.surface, centroid, axis, area, points, triangles, entities)


def _with_kind(face: Face) -> Face:
    if face.kind in ("cylinder", "cone", "sphere", "torus"):
        points, triangles = _welded(face.points, face.triangles)
        face = replace(face, points=points, triangles=triangles)
    if face.kind != "cylinder":
        return face
    side = sides_across(face.direction)[0]
    spokes = face.points - face.at
    angles = np.sort(np.arctan2(spokes @ cross(face.direction, side), spokes @ side))
    widest = float(np.diff(angles, append=angles[0] + math.tau).max())
    sweep = math.tau if widest < 0.6 else math.tau - widest  # the steps of a mesh are shorter than that
    kind = "arc" if sweep < _MORE_THAN_HALF else "hole" if face.is_internal else "pin"
    return replace(face, kind=kind, sweep=sweep)
