"""Round play by one Clarabel programme for each assembly. It shares no code with tolcli."""

import clarabel
import numpy as np
from scipy import sparse

SETTINGS = clarabel.DefaultSettings()
SETTINGS.verbose = False


def _solved(costs, slopes, offsets, size):
    cones = [clarabel.SecondOrderConeT(size)] * (len(offsets) // size)
    nothing = sparse.csc_matrix((len(costs), len(costs)))
    return clarabel.DefaultSolver(nothing, costs, slopes, offsets, cones, SETTINGS).solve()


def best_margins(offsets, slopes):
    """`offsets` runs over assemblies, contacts and rows (a room, its arms); `slopes` over those and gaps."""
    least = np.zeros((*slopes.shape[:2], 1))
    least[:, 0] = -1
    matrix = sparse.csc_matrix(-np.concatenate([slopes, least], axis=2).reshape(-1, slopes.shape[2] + 1))
    costs = -np.eye(slopes.shape[2] + 1)[-1]
    return np.array([-_solved(costs, matrix, each.ravel(), slopes.shape[1]).obj_val for each in offsets])


def farthest(offsets, slopes, way):
    """How far the gaps of one assembly reach along a direction; -inf if it does not assemble."""
    matrix = sparse.csc_matrix(-slopes.reshape(-1, slopes.shape[2]))
    found = _solved(-np.asarray(way, dtype=float), matrix, offsets.ravel(), slopes.shape[1])
    return -found.obj_val if "Solved" in str(found.status) else -np.inf


def cover(rng, count):
    """The offsets and slopes of stacks/cover.yaml."""
    faces = np.sqrt(2) * 0.01 * rng.standard_normal((count, 3))
    tilt = faces @ np.array([[-0.014, 0.006, 0.008], [0.01, 0.01, -0.02]]).T
    holes, pins = 0.01 * rng.standard_normal((2, count, 2, 2, 2))
    rooms = (0.2 + np.sqrt(2) * 0.03 * rng.standard_normal((count, 2, 1, 1))) / 2
    foot = pins[:, :, 0] - holes[:, :, 0]
    top = 2.5 * pins[:, :, 0] - 1.5 * pins[:, :, 1] - holes[:, :, 1] - 30 * tilt[:, None]
    offsets = np.concatenate([np.repeat(rooms, 2, axis=2), np.stack([foot, top], axis=2)], axis=3)
    slopes = [[[0, 0, 0], [1, 0, -y], [0, 1, x]] for x, y in ((0, 0), (0, 0), (100, 40), (100, 40))]
    return offsets.reshape(count, 4, 3), np.array(slopes, dtype=float)
