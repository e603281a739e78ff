"""Clearances as cones. A cone is three numbers: the room, and the two components of what must fit in it."""

import clarabel
import numpy as np
from scipy import sparse

_SETTINGS = clarabel.DefaultSettings()
_SETTINGS.verbose = False


def margins(cones):
    return cones[..., 0] - np.hypot(cones[..., 1], cones[..., 2])


def with_room(cones, room):
    """`room` is one number, or one for each assembly."""
    return cones + np.multiply.outer(np.atleast_1d(room), [1, 0, 0])[:, None]


def maximise(gain, rows, bounds, flat, spring=0.0):
    """The x with most gain for which `bounds + rows @ x` is `flat` numbers of at least 0, and then cones.

    `spring` takes that much of half the square of x off the gain. The solver's multipliers come with x.
    """
    kinds = [clarabel.NonnegativeConeT(flat)] + [clarabel.SecondOrderConeT(3)] * ((len(bounds) - flat) // 3)
    squares = sparse.csc_matrix(spring * np.eye(len(gain)))
    found = clarabel.DefaultSolver(squares, -gain, sparse.csc_matrix(-rows), bounds, kinds, _SETTINGS).solve()
    if "Solved" not in str(found.status):
        raise ArithmeticError(f"the cone solver ended with {found.status}")
    return np.array(found.x), np.array(found.z)


def roomiest(cones, slopes):
    """The move that makes the least margin greatest, and the weights that give that margin from `cones`."""
    scale = np.abs(cones).max() or 1.0
    least = np.tile([-1.0, 0, 0], len(cones))
    rows = np.column_stack([slopes.reshape(len(slopes), cones.size).T, least])
    found, weights = maximise(np.eye(len(slopes) + 1)[-1], rows, cones.ravel() / scale, 0)
    return found[:-1] * scale, weights.reshape(-1, 3)
