"""Points spread evenly within cone constraints, for thousands of assemblies at once.

Each point is a continuous function of its normal draws, so a sampler can steer it into a corner. It starts on
a ray from the analytic centre, which is already even in an ellipsoid. It then jumps to anywhere along its
chord, along each axis in turn: that keeps an even spread, and brings any other closer to it. A last jump
along its ray from the centre reaches as far into a sharp corner as it should.

`rows` run over the assemblies, a cone's rows (its clearance, then its offsets) and the cones. `slopes` have
one more axis, for the coordinates; their first may have a length of 1.
"""

import numpy as np

from tolcli.arrays import Floats

_NEWTON_STEPS = 30
_STRIDE = 0.6  # of the way to the nearest wall


def moved(rows: Floats, slopes: Floats, points: Floats) -> Floats:
    return rows + _along(slopes, points)


def _along(slopes: Floats, directions: Floats) -> Floats:
    flat = slopes.reshape(len(slopes), -1, slopes.shape[-1])
    found = directions @ flat[0].T if len(slopes) == 1 else flat @ directions[..., None]
    return found.reshape(len(directions), *slopes.shape[1:3])


def _product(first: Floats, second: Floats) -> Floats:
    """Of clearances, less that of the offsets."""
    total = first[:, 0] * second[:, 0]
    for row in range(1, first.shape[1]):
        total -= first[:, row] * second[:, row]
    return total


def is_inside(rows: Floats) -> Floats:
    return np.minimum(rows[:, 0], _product(rows, rows)).min(axis=1) > 0


def _chord(rows: Floats, move: Floats) -> tuple[Floats, Floats]:
    """The multiples of a move, backward and forward, that reach a wall."""
    squares, mixed = np.maximum(_product(rows, rows), 1e-100), _product(rows, move)
    root = np.sqrt(np.maximum(mixed * mixed - _product(move, move) * squares, 0.0))
    back, forth = (((root + side * mixed) / squares).max(axis=1) for side in (1.0, -1.0))
    return -1 / np.maximum(back, 1e-100), 1 / np.maximum(forth, 1e-100)


def centres(rows: Floats, slopes: Floats, starts: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """By Newton's method from inside; and axes in which the region is about round, as columns."""
    points, size = starts.copy(), starts.shape[1]
    curvatures = np.empty((len(points), size, size))
    mirror = np.where(np.arange(rows.shape[1]) > 0, -1.0, 1.0)
    bends = np.einsum("nrci,r,nrcj->ncij", slopes, mirror, slopes).reshape(len(slopes), rows.shape[2], -1)
    going = np.arange(len(points))
    for _ in range(_NEWTON_STEPS):
        own, own_bends = (each if len(slopes) == 1 else each[going] for each in (slopes, bends))
        here = moved(rows[going], own, points[going])
        weights = 1 / _product(here, here)
        pulls = (here * (mirror[:, None] * weights[:, None])).transpose(0, 2, 1)
        if len(slopes) == 1:
            pulls = (pulls.swapaxes(0, 1) @ own[0].swapaxes(0, 1)).swapaxes(0, 1)
        else:
            pulls = np.einsum("ncr,nrci->nci", pulls, own)
        curvature = 2 * pulls.swapaxes(1, 2) @ pulls - (weights[:, None] @ own_bends).reshape(-1, size, size)
        curvature[:, range(size), range(size)] *= 1 + 1e-12  # a region can be as thin as rounding
        curvatures[going], pull = curvature, pulls.sum(axis=1)
        step = np.linalg.solve(curvature, pull[..., None])[..., 0]
        points[going] += step * np.minimum(_STRIDE * _chord(here, _along(own, step))[1], 1.0)[:, None]
        going = going[(step * pull).sum(axis=1) > tolerance**2]
        if not len(going):
            break
    return points, np.linalg.inv(np.linalg.cholesky(curvatures)).swapaxes(1, 2)


def walk(rows: Floats, slopes: Floats, axes: Floats, draws: Floats) -> Floats:
    """The move from the centre, at which `rows` are taken.

    `draws` has a row for each coordinate at the start and in each round, and one for the last jump.
    """
    from scipy.special import chdtr, ndtr

    size = axes.shape[1]

    def on_the_ray(direction: Floats, share: Floats) -> Floats:
        reach = _chord(rows, _along(slopes, direction))[1]
        return direction * (reach * share ** (1 / size))[:, None]

    first = draws[:size].T
    point = on_the_ray((axes @ first[..., None])[..., 0], chdtr(size, (first * first).sum(axis=1)))
    here = moved(rows, slopes, point)
    moves = [_along(slopes, axes[..., axis]) for axis in range(size)]
    for number, share in enumerate(ndtr(draws[size:-1])):
        axis = number % size
        back, forth = _chord(here, moves[axis])
        jump = back + (forth - back) * share
        point += jump[:, None] * axes[..., axis]
        here += jump[:, None, None] * moves[axis]
    return on_the_ray(point, ndtr(draws[-1]))
