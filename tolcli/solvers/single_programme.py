"""One cone programme at a time, by Clarabel. A row is affine: its first entry is the constant."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats


class Least(NamedTuple):
    bound: float  # infinite if no point meets the constraints; NaN if the solver failed
    point: Floats  # it starts with a 1, for the constants
    pressures: Floats  # the dual of each inequality


def least(objective: Floats, zeros: Floats, positives: Floats, cones: Sequence[Floats]) -> Least:
    """Some rows must be 0, and some at least 0. The first row of a cone bounds the length of its others."""
    import clarabel
    from scipy.sparse import csc_matrix

    rows, size = np.vstack([zeros, positives, *cones]), len(objective) - 1
    kinds = [clarabel.ZeroConeT(len(zeros)), clarabel.NonnegativeConeT(len(positives))]
    kinds += [clarabel.SecondOrderConeT(len(cone)) for cone in cones]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    columns, places = np.nonzero(rows[:, 1:].T)
    starts = np.searchsorted(columns, np.arange(size + 1))
    matrix = csc_matrix((-rows[places, columns + 1], places, starts), shape=(len(rows), size))
    found = clarabel.DefaultSolver(
        _no_curvature(size), objective[1:], matrix, rows[:, 0], kinds, settings
    ).solve()
    status = str(found.status)
    if status in ("Solved", "AlmostSolved"):
        bound = objective[0] + min(found.obj_val, found.obj_val_dual)
    else:
        bound = math.inf if status == "PrimalInfeasible" else math.nan
    pressures = np.array(found.z[len(zeros) : len(zeros) + len(positives)])
    return Least(bound, np.array([1.0, *found.x]), pressures)


@lru_cache(maxsize=16)
def _no_curvature(size: int) -> object:
    from scipy.sparse import csc_matrix

    return csc_matrix((size, size))
