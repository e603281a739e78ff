"""Points spread evenly within cone constraints, for thousands of assemblies at once.

Each point is a continuous function of its normal draws, so a sampler can steer it into a corner. It starts on
a ray from the analytic centre, which is already even in an ellipsoid. It then jumps to anywhere along its
chord, along each axis in turn: that keeps an even spread, and brings any other closer to it.

`rows` run over a cone's rows (its clearance, then its offsets), the cones, and the assemblies. `slopes` have
the coordinates before the assemblies, of which there may be one for all.
"""

import numpy as np

from tolcli.arrays import Flags, Floats

_NEWTON_STEPS = 30
_STRIDE = 0.6  # of the way to the nearest wall
_TINY = 1e-100


def along(slopes: Floats, moves: Floats) -> Floats:
    """What these moves add to the rows."""
    if slopes.shape[-1] > 1:
        return np.einsum("rcin,in->rcn", slopes, moves)
    return (slopes.reshape(-1, len(moves)) @ moves).reshape(*slopes.shape[:2], -1)


def _product(first: Floats, second: Floats) -> Floats:
    """Of the clearances, less that of the offsets."""
    total = first[0] * second[0]
    for mine, theirs in zip(first[1:], second[1:], strict=True):
        total -= mine * theirs
    return total


def is_inside(rows: Floats) -> Flags:
    return np.minimum(rows[0], _product(rows, rows)).min(axis=0) > 0


def _chord(squares: Floats, mixed: Floats, move_squares: Floats) -> tuple[Floats, Floats]:
    """The multiples of a move, back and forth, that reach a wall. It takes the products of rows and move."""
    root = np.sqrt(np.abs(mixed * mixed - move_squares * squares))
    back, forth = (((root + side) / squares).max(axis=0) for side in (mixed, -mixed))
    return -1 / np.maximum(back, _TINY), 1 / np.maximum(forth, _TINY)


def _reach(rows: Floats, move: Floats) -> Floats:
    return _chord(_product(rows, rows), _product(rows, move), _product(move, move))[1]


def _round_axes(curvature: Floats) -> Floats:
    """Axes, a row for each, along which the curvature is 1, and between which it is 0."""
    size = len(curvature)
    axes, bent = np.repeat(np.eye(size)[..., None], curvature.shape[-1], axis=2), curvature.copy()
    for row in range(size):
        # A region can be as thin as rounding.
        length = np.sqrt(np.maximum(bent[row, row], 1e-14 * curvature[row, row]))
        axes[row] /= length
        shares = bent[row, row + 1 :] / length
        axes[row + 1 :] -= shares[:, None] * axes[row]
        bent[row + 1 :, row + 1 :] -= shares[:, None] * shares
    return axes


def centres(rows: Floats, slopes: Floats, starts: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """By Newton's method from inside; and axes in which the region is about round."""
    points, (size, count) = starts.copy(), starts.shape
    axes, going = np.empty((size, size, count)), np.arange(count)
    mirrored = slopes * np.where(np.arange(len(rows)) > 0, -1.0, 1.0)[:, None, None, None]
    bends = np.einsum("rcin,rcjn->ijcn", mirrored, slopes)
    is_shared = slopes.shape[-1] == 1
    rows = rows + along(slopes, points)
    for _ in range(_NEWTON_STEPS):
        weights = 1 / _product(rows, rows)
        if is_shared:
            pulls = mirrored[..., 0].transpose(1, 2, 0) @ (rows * weights).swapaxes(0, 1)
            bending = bends[..., 0] @ weights
        else:
            pulls = np.einsum("rcin,rcn->cin", mirrored[..., going], rows * weights)
            bending = np.einsum("ijcn,cn->ijn", bends[..., going], weights)
        axes[..., going] = own = _round_axes(2 * np.einsum("cin,cjn->ijn", pulls, pulls) - bending)
        lengths = np.einsum("ain,in->an", own, pulls.sum(axis=0))
        step = np.einsum("ain,an->in", own, lengths)
        move = along(slopes if is_shared else slopes[..., going], step)
        stride = np.minimum(_STRIDE * _reach(rows, move), 1.0)
        points[:, going] += stride * step
        kept = np.flatnonzero((lengths * lengths).sum(axis=0) > tolerance**2)
        if not len(kept):
            break
        going, rows = going[kept], (rows + stride * move).take(kept, axis=-1)
    return points, axes


def walk(rows: Floats, slopes: Floats, axes: Floats, draws: Floats) -> Floats:
    """The move from the centre, at which `rows` are taken.

    `draws` has a row for each coordinate, at the start and in each round.
    """
    from scipy.special import chdtr, ndtr

    size = len(axes)
    direction = np.einsum("ain,an->in", axes, draws[:size])
    share = chdtr(size, (draws[:size] ** 2).sum(axis=0)) ** (1 / size)
    point = direction * (share * _reach(rows, along(slopes, direction)))
    here, moves = rows + along(slopes, point), [along(slopes, axis) for axis in axes]
    move_squares = [_product(move, move) for move in moves]
    for number, share in enumerate(ndtr(draws[size:])):
        axis = number % size
        squares = np.maximum(_product(here, here), _TINY)
        back, forth = _chord(squares, _product(here, moves[axis]), move_squares[axis])
        jump = back + (forth - back) * share
        point += jump * axes[axis]
        here += jump * moves[axis]
    return point
