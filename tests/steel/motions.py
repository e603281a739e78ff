"""Rigid motions as 4×4 matrices, and probes that read how far they move a point.

A twist is a slide and then a turn about the origin, as six numbers. Twists are the rows of their arrays.
"""

import numpy as np

STILL = np.eye(4)[None]
# Turns are counted at an arm of 100, so that they weigh about as much as slides when a rank is taken.
ALL_TWISTS = np.diag([1, 1, 1, 0.01, 0.01, 0.01])
NEGLIGIBLE = 1e-7

_RATES = np.zeros((6, 4, 4))
for _index, _way in enumerate(np.eye(3)):
    _RATES[_index, :3, 3] = _way
    _RATES[3 + _index, :3, :3] = np.cross(_way, np.eye(3)).T
_RATES = _RATES.reshape(6, 16)


def screw(twists):
    """The finite motion of each twist. The series are exact to rounding for turns of up to 2°."""
    rate = (twists @ _RATES).reshape(-1, 4, 4)
    square = (twists[:, 3:] ** 2).sum(axis=1)[:, None, None]
    second = 1 / 2 - square / 24 + square**2 / 720
    third = 1 / 6 - square / 120 + square**2 / 5040
    twice = rate @ rate
    return STILL + rate + second * twice + third * (twice @ rate)


def inverse(motions):
    back = np.zeros_like(motions)
    back[:, :3, :3] = motions[:, :3, :3].transpose(0, 2, 1)
    back[:, :3, 3] = -np.einsum("nji,nj->ni", motions[:, :3, :3], motions[:, :3, 3])
    back[:, 3, 3] = 1
    return back


def slide(way):
    return np.concatenate([way, np.zeros(3)])


def turn(way, through):
    return np.concatenate([np.cross(through, way), way])


def probe(point, way):
    """Reads how far `point` moves along `way`."""
    return np.outer([*way, 0], [*point, 1]).ravel()


def lean_probe(arm, way):
    """Reads how much further the tip of `arm` moves along `way` than its foot."""
    return np.outer([*way, 0], [*arm, 0]).ravel()


def read(motions, probes):
    return _through((motions - STILL).reshape(-1, 16), probes)


def rates(twists, probes):
    """What the probes read for a unit of each twist, while the motion is small. It only steers searches."""
    return _through(twists @ _RATES, probes)


def _through(rows, probes):
    return (rows @ probes.reshape(-1, 16).T).reshape(len(rows), *probes.shape[:-1])


def split(twists, effects):
    """The mixtures of `twists` that have an effect, scaled so that these are orthonormal; and the rest."""
    if not len(twists):
        return twists, twists
    mixtures, sizes, _ = np.linalg.svd(effects.reshape(len(twists), -1))
    rank = int((sizes > NEGLIGIBLE).sum())
    mixed = mixtures.T @ twists
    return mixed[:rank] / sizes[:rank, None], mixed[rank:]


def side_by_side(arrays):
    """Joins along the second axis. An array of one row stands for all assemblies."""
    count = max(len(each) for each in arrays)
    return np.concatenate([np.broadcast_to(each, (count, *each.shape[1:])) for each in arrays], axis=1)
