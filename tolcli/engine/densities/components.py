"""A normal in standard scores for each of many planes, which lies where that plane's failures do.

A part that is not normal is tilted exponentially in its size, and its score is then drawn from the normal
with the same mean and about the same spread. One with a long tail may instead make the failure nearly alone.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tolcli.arrays import Floats, Indices, log_sum
from tolcli.engine.space import StandardSpace
from tolcli.model.distributions.base import Distribution

_SCORES = np.linspace(-8.0, 8.0, 161)
_FARTHEST_SIZE = 9.0  # sigmas: beyond this a heavy tail would take all of the tilt
_TILT_STEP, _TILTS = 0.02, 350  # in asinh(tilt), on each side of 0
_TILT_RANGE = (-5.0, 6.3)  # of its logarithm
_BISECTIONS = 11
_SPREADS = (0.8, 2.0)  # under 0.71 the weights would have no variance
_LONG_TAIL = 7.0  # the score at which a long tail has passed the farthest size
_LONE_SCORES = np.arange(2.5, 9.1, 0.25)
_MOST_LONE = 4  # parts of one plane that are tried alone


@dataclass(frozen=True, eq=False)
class Components:
    """The normals of a mixture, with a column for each."""

    means: Floats
    spreads: Floats
    log_chances: Floats  # roughly, of failing its plane

    def __getitem__(self, which: Indices) -> "Components":
        return Components(*(each[..., which] for each in vars(self).values()))

    def __add__(self, other: "Components") -> "Components":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Components(*(np.concatenate(pair, axis=-1) for pair in pairs))


@lru_cache(maxsize=512)
def _tilted(part: Distribution) -> Floats:
    """For each tilt: the mean standard size, its cumulant, and the mean and spread of the score."""
    sizes = np.clip(
        (part.from_normal(_SCORES) - part.mean) / (part.sigma or 1.0), -_FARTHEST_SIZE, _FARTHEST_SIZE
    )
    logs = np.outer(np.sinh(_TILT_STEP * np.arange(-_TILTS, _TILTS + 1)), sizes) - _SCORES**2 / 2
    peaks = logs.max(axis=1)
    chances = np.exp(logs - peaks[:, None])
    cumulants = peaks + np.log(chances.sum(axis=1) / np.exp(-(_SCORES**2) / 2).sum())
    chances /= chances.sum(axis=1, keepdims=True)
    means = chances @ _SCORES
    spreads = np.clip(1.1 * np.sqrt(np.abs(chances @ _SCORES**2 - means**2)), *_SPREADS)
    return np.array(
        [chances @ sizes, cumulants, means, np.where(np.abs(spreads - 1.05) < 0.07, 1.0, spreads)]
    )


def _tables(space: StandardSpace) -> tuple[Floats, Indices]:
    """Those of the shaped parts side by side, and where each has no tilt."""
    rows = space.shaped_apart
    tables = np.stack([_tilted(space.parts[row]) for row in rows], axis=1).reshape(4, -1)
    return tables, (2 * _TILTS + 1) * np.arange(len(rows))[:, None] + _TILTS


def _steps(tilts: Floats) -> Indices:
    return np.clip(np.rint(np.arcsinh(tilts.astype(np.float32)) / _TILT_STEP), -_TILTS, _TILTS).astype(int)


def tilted_by(space: StandardSpace, tilts: Floats) -> tuple[Floats, Floats]:
    """For each column of tilts: the mean scores, and how far the cumulant exceeds that of normal parts."""
    rows, (tables, starts) = space.shaped_apart, _tables(space)
    steps, means = _steps(tilts[rows]), tilts.copy()
    means[rows] = tables[2, starts + steps]
    rounded = tables[0, starts + steps] * (tilts[rows] - np.sinh(steps * _TILT_STEP))
    return means, (tables[1, starts + steps] + rounded - tilts[rows] ** 2 / 2).sum(axis=0)


def components_on(space: StandardSpace, thresholds: Floats, losses: Floats) -> Components:
    """A normal on each plane. A plane fails where `losses @ sizes > threshold`.

    Sizes are standard ones for the parts that are shaped apart, and scores for the rest.
    """
    lengths = np.linalg.norm(losses, axis=0) + 1e-100
    thresholds, losses = np.maximum(thresholds / lengths, 0.0), losses / lengths
    together = _together(space, np.minimum(thresholds, 37.0), losses)
    return _or_alone(space, thresholds, losses, together) if long_tailed(space) else together


def _rough_log_tails(betas: Floats) -> Floats:
    return -(betas**2) / 2 - np.log(2 + 2.5 * betas)


def _together(space: StandardSpace, thresholds: Floats, losses: Floats) -> Components:
    rows = space.shaped_apart
    if not rows:
        return Components(losses * thresholds, np.ones(losses.shape), _rough_log_tails(thresholds))
    (tables, starts), shaped = _tables(space), losses[rows]
    normal = np.maximum((losses**2).sum(axis=0) - (shaped**2).sum(axis=0), 0.0)
    low, high = (np.full(len(thresholds), end) for end in _TILT_RANGE)
    for _ in range(_BISECTIONS):
        tilts = np.exp((low + high) / 2)
        places = starts + _steps(tilts * shaped)
        short = tilts * normal + (shaped * tables[0, places]).sum(axis=0) < thresholds
        low, high = np.where(short, np.log(tilts), low), np.where(short, high, np.log(tilts))
    means, spreads = losses * tilts, np.ones(losses.shape)
    means[rows], spreads[rows] = tables[2:, places]
    used = np.sinh((places - starts) * _TILT_STEP)
    logs = (tables[1, places] - used * tables[0, places]).sum(axis=0) - tilts**2 * normal / 2
    # A plane that bounded parts cannot reach has next to no chance.
    beyond = 100.0 * (high == _TILT_RANGE[1])
    return Components(
        means, spreads, np.minimum(logs, 0) - np.log(2 + 2.5 * np.sqrt(2 * np.abs(logs))) - beyond
    )


@lru_cache(maxsize=512)
def _far_sizes(part: Distribution) -> Floats:
    """In sigmas from the mean, at the lone scores: a row for the upper tail, and one for the lower."""
    sides = np.array([[1.0], [-1.0]])
    sizes = part.from_normal((sides * _LONE_SCORES).ravel()).reshape(2, -1)
    return np.clip(sides * (sizes - part.mean) / (part.sigma or 1.0), 0.0, 1e12)


def long_tailed(space: StandardSpace) -> list[int]:
    """The rows of the parts that are likely to lie farther out than a tilt can take them."""
    place = int(np.searchsorted(_LONE_SCORES, _LONG_TAIL))
    return [
        row for row in space.shaped_apart if _far_sizes(space.parts[row])[:, place].max() > _FARTHEST_SIZE
    ]


def _or_alone(space: StandardSpace, thresholds: Floats, losses: Floats, together: Components) -> Components:
    """Each plane takes one of its ways to fail, at random; many like planes then cover them all."""
    rows, planes = np.array(long_tailed(space)), np.arange(len(thresholds))
    far = np.array([_far_sizes(space.parts[row]) for row in rows])
    reaches = np.abs(losses[rows]) * far[np.arange(len(rows))[:, None], (losses[rows] < 0) * 1, -1]
    tried = np.argsort(-reaches, axis=0)[:_MOST_LONE]
    own = losses[rows[tried], planes]
    # The other parts, taken as normal, make up what is left.
    rest = np.sqrt(np.maximum(1 - own**2, 1e-6))
    left = thresholds[:, None] - np.abs(own)[..., None] * far[tried, (own < 0) * 1]
    left = np.maximum(left, 0.0) / rest[..., None]
    best = (_LONE_SCORES**2 + left**2).argmin(axis=2)
    scores, left = _LONE_SCORES[best], np.take_along_axis(left, best[..., None], axis=2)[..., 0]
    logs = np.where(best > 0, _rough_log_tails(np.hypot(scores, left)), -np.inf)  # else it is no way apart
    logs = np.vstack([together.log_chances, logs])
    ways = (logs / 2 + np.random.default_rng(0).gumbel(size=logs.shape)).argmax(axis=0)
    lone = np.flatnonzero(ways)
    chosen = ways[lone] - 1, lone
    means, spreads = together.means.copy(), together.spreads.copy()
    means[:, lone], spreads[:, lone] = losses[:, lone] * np.minimum(left / rest, 1e3)[chosen], 1.0
    means[rows[tried[chosen]], lone] = (np.sign(own) * scores)[chosen]
    return Components(means, spreads, log_sum(logs))
