"""Many small linear systems, solved at once. The last axis runs over the systems."""

import math

import numpy as np

from tolcli.arrays import Floats


def solved(matrices: Floats, sides: Floats) -> tuple[Floats, Floats]:
    """The solutions and the determinants. `sides` may have further axes before the last."""
    if len(matrices) == 1:
        return sides / matrices[0, 0], matrices[0, 0]
    if len(matrices) == 2:
        (a, b), (c, d) = matrices
        determinants = a * d - b * c
        numerators = np.array([d * sides[0] - b * sides[1], a * sides[1] - c * sides[0]])
        return numerators / determinants, determinants
    stack = np.moveaxis(matrices, -1, 0)
    determinants = np.linalg.det(stack)
    sound = np.isfinite(determinants) & (determinants != 0)
    flat = np.moveaxis(sides, -1, 0).reshape(len(stack), len(matrices), math.prod(sides.shape[1:-1]))
    found = np.linalg.solve(np.where(sound[:, None, None], stack, np.eye(len(matrices))), flat)
    return np.where(sound, np.moveaxis(found, 0, -1).reshape(sides.shape), np.nan), determinants
