"""The directions of a circle or a sphere, cut into cells that can be halved again and again.

A cell is an arc or a spherical triangle, held as the unit vectors at its corners. Arrays run over cells,
corners and coordinates.
"""

from functools import cache
from itertools import combinations, product

import numpy as np

from tolcli.arrays import Floats


@cache
def first_cells(size: int) -> Floats:
    """The quadrants of a circle (`size` 2) or the octants of a sphere (3), each halved once."""
    return halved(np.array([np.diag(signs) for signs in product((1.0, -1.0), repeat=size)]))


def halved(cells: Floats) -> Floats:
    """Each cell cut in two across its longest edge."""
    edges = np.array(list(combinations(range(cells.shape[1]), 2)))
    cosines = (cells[:, edges[:, 0]] * cells[:, edges[:, 1]]).sum(axis=2)
    ends = edges[cosines.argmin(axis=1)].T
    rows = np.arange(len(cells))
    middles = cells[rows, ends[0]] + cells[rows, ends[1]]
    halves = [cells.copy(), cells.copy()]
    for half, end in zip(halves, ends, strict=True):
        half[rows, end] = middles / np.linalg.norm(middles, axis=1, keepdims=True)
    return np.concatenate(halves)


def chords(size: int, halvings: int) -> Floats:
    """The sides of a polygon inscribed in the circle. A point outside the circle lies beyond one of them."""
    cells = first_cells(size)
    for _ in range(halvings):
        cells = halved(cells)
    return chords_of(cells)


def chords_of(cells: Floats) -> Floats:
    """For each cell, the vector w for which the plane w @ x = 1 passes through all its corners."""
    return np.linalg.solve(cells, np.ones((*cells.shape[:2], 1)))[..., 0]
