"""The directions of a circle or a sphere, cut into cells that can be halved again and again."""

from functools import cache
from itertools import combinations, product

import numpy as np

from tolcli.arrays import Floats


@cache
def first_cells(size: int) -> Floats:
    """A row of unit vectors at the corners of each: the quadrants or octants, halved."""
    return halved(np.array([np.diag(signs) for signs in product((1.0, -1.0), repeat=size)]))


def halved(cells: Floats) -> Floats:
    """Across their longest edges."""
    edges, rows = np.array(list(combinations(range(cells.shape[1]), 2))), np.arange(len(cells))
    ends = edges[(cells[:, edges[:, 0]] * cells[:, edges[:, 1]]).sum(axis=2).argmin(axis=1)].T
    middles = cells[rows, ends[0]] + cells[rows, ends[1]]
    halves = [cells.copy(), cells.copy()]
    for half, end in zip(halves, ends, strict=True):
        half[rows, end] = middles / np.linalg.norm(middles, axis=1, keepdims=True)
    return np.concatenate(halves)


def chords(size: int, halvings: int) -> Floats:
    """The ways of a polygon within the circle: a position outside the circle passes one of its sides."""
    cells = first_cells(size)
    for _ in range(halvings):
        cells = halved(cells)
    return chords_of(cells)


def chords_of(cells: Floats) -> Floats:
    """For each cell, the way whose plane passes through all its corners."""
    return np.linalg.solve(cells, np.ones((*cells.shape[:2], 1)))[..., 0]
