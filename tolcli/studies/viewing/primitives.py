"""Meshes of simple shapes. Patches share no points, so each is shaded by itself and has its own edges."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.outlines import CIRCLE
from tolcli.studies.viewing.solids import Mesh

RING = CIRCLE[:-1]
_LATITUDES = np.linspace(0, np.pi, 9)


def band(*rings: Floats) -> Mesh:
    """One smooth patch through closed rings of as many points each."""
    count = len(rings[0])
    here, after = np.arange(count), (np.arange(count) + 1) % count
    row = np.vstack(
        [np.column_stack([here, after, after + count]), np.column_stack([here, after + count, here + count])]
    )
    return Mesh(np.vstack(rings), np.vstack([row + count * level for level in range(len(rings) - 1)]))


def fan(outline: Floats) -> Mesh:
    """Of a convex outline."""
    seconds = np.arange(1, len(outline) - 1)
    return Mesh(outline, np.column_stack([0 * seconds, seconds, seconds + 1]))


def pierced(outline: Floats, rims: Sequence[Floats], sides: Floats) -> Mesh:
    """A convex outline with round holes, in the plane of two directions."""
    if not rims:
        return fan(outline)
    from scipy.spatial import Delaunay

    points = np.vstack([outline, *rims])
    rim_of = np.repeat(np.arange(-1, len(rims)), [len(outline), *map(len, rims)])
    triangles = Delaunay((points - points[0]) @ sides.T).simplices
    # No other point lies within a rim, so its own points alone fill it.
    corners = rim_of[triangles]
    return Mesh(points, triangles[(corners[:, 0] < 0) | (np.ptp(corners, axis=1) > 0)])


def prism(outline: Floats, depth: Floats) -> Mesh:
    """A convex outline, drawn out along a vector."""
    if len(outline) == len(RING):
        walls = [band(outline, outline + depth)]
    else:
        ends = pairwise([*outline, outline[0]])
        walls = [fan(np.array([start, end, end + depth, start + depth])) for start, end in ends]
    return Mesh.joined([fan(outline), fan(outline + depth), *walls])


def tube(middle: Floats, sides: Floats, radii: tuple[float, float], depth: Floats) -> Mesh:
    inner, outer = (middle + radius * RING @ sides for radius in radii)
    corners = [inner, outer, outer + depth, inner + depth, inner]
    return Mesh.joined([band(*pair) for pair in pairwise(corners)])


def ball(middle: Floats, radius: float) -> Mesh:
    rings = [
        np.column_stack([RING[::2] * np.sin(each), np.full(len(RING) // 2, np.cos(each))])
        for each in _LATITUDES
    ]
    return band(*(middle + radius * ring for ring in rings))
