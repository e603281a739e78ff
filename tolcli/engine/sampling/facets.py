"""The planes along which a mechanism with play fails, and a proposal made of them.

Round play has no few design points: each dual solution is a half-space that fails, and they form a continuum.
So planes are taken at random points, then at points drawn for those planes, and last at failures picked by
their weight, until the mixture holds each way of failing about as often as it happens.
"""

import math
from dataclasses import dataclass

import numpy as np

from tolcli.engine.limit_state import LimitState
from tolcli.engine.sampling.mixture import Bells, Mixture, bells_on
from tolcli.model.arrays import Floats, Indices, log_sum

_SCATTERS = (1.0, 2.0, 3.0, 6.0)
_PER_SCORE, _PLANES = 16, (192, 2400)
_PLAIN_PLANES = 8  # for a margin that needs no solver
_ROUNDS = 4
_PILOT_PER_PLANE = 6
_FEWEST_HITS = 20
_GOOD_VARIANCE = 8.0
_EARLIER_SHARE, _WIDE_SHARE = 0.2, 0.04
_NO_CHANCE = -650.0


@dataclass(frozen=True, eq=False)
class Tangents:
    """A column for each: which margin it touches, where, and that margin's value and slopes by the sizes."""

    rows: Indices
    sizes: Floats
    values: Floats
    gradients: Floats
    bells: Bells


@dataclass(frozen=True, eq=False)
class Facets:
    tangents: tuple[Tangents, ...]  # of the last rounds
    mixture: Mixture
    chance: float  # a rough probability of failing
    variance: float  # relative, of one sample


class _Toucher:
    """Each solved margin has a state of its own, so that it is solved only at its own points."""

    def __init__(self, state: LimitState) -> None:
        self._space = state.space
        self.solved = np.array([formula.has_solved_play for formula in state.formulas])
        groups = [np.flatnonzero(~self.solved), *np.flatnonzero(self.solved)[:, None]]
        self._states = [
            (rows, LimitState([state.formulas[row] for row in rows], state.space))
            for rows in groups
            if len(rows)
        ]

    def at(self, points: Floats, rows: Indices) -> Tangents:
        space, sizes = self._space, self._space.sizes(points)
        values, gradients = np.zeros(len(rows)), np.zeros(sizes.shape)
        for members, state in self._states:
            if (own := np.isin(rows, members)).any():
                values[own], gradients[:, own] = state.picked_with_gradient(
                    sizes[:, own], np.searchsorted(members, rows[own])
                )
        slopes, standard = space.pull_back(points, gradients), points.copy()
        for row in space.shaped_apart:
            part = space.parts[row]
            slopes[row] = gradients[row] * part.sigma
            standard[row] = (sizes[row] - space.targets[row] - part.mean) / (part.sigma or 1.0)
        # An undefined margin has no plane, so its bell stands where it was seen.
        lost = ~np.isfinite(values)
        slopes[:, lost], values[lost] = -standard[:, lost], 0.0
        bells = bells_on(space, values - (slopes * standard).sum(axis=0), -slopes)
        return Tangents(rows, sizes, values, gradients, bells)


def _first_weights(tangents: Tangents, power: float) -> Floats:
    """Planes by their own chances; and margins far more evenly, since such chances can be far out."""
    logs, weights = np.maximum(tangents.bells.log_chances, 2 * _NO_CHANCE), np.zeros(len(tangents.rows))
    for row in np.unique(tangents.rows):
        own = tangents.rows == row
        weights[own] = power * logs[own] - log_sum(power * logs[own]) + 0.25 * logs[own].max()
    weights = np.exp(weights - weights.max())
    return weights / weights.sum()


def _mixture(groups: list[tuple[Bells, Floats]]) -> Mixture:
    """With one bell round the origin that reaches the failures' distance in every direction."""
    bells, weights = (
        sum((each for each, _ in groups[1:]), groups[0][0]),
        np.concatenate([w for _, w in groups]),
    )
    size = len(bells.means)
    spread = math.sqrt(1 + float((bells.means**2).sum(axis=0) @ weights) / weights.sum() / size)
    wide = Bells(np.zeros((size, 1)), np.full((size, 1), spread), np.zeros(1))
    return Mixture(bells + wide, np.append(weights / weights.sum(), _WIDE_SHARE))


def _resampled(weights: Floats, count: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
    """About so many distinct ones, with weights that stand for all (Fearnhead and Clifford 2003)."""
    weights = weights / weights.sum()
    ends = np.cumsum(weights) * count + rng.random()
    kept = np.flatnonzero(np.diff(np.floor(ends), prepend=0.0) > 0)
    return kept, np.maximum(weights[kept], 1 / count)


def facets_of(state: LimitState, rng: np.random.Generator) -> Facets | None:
    """None if no failure was met."""
    toucher, size = _Toucher(state), state.space.size
    count = int(np.clip(_PER_SCORE * size, *_PLANES))
    rows = np.repeat(np.arange(len(state.formulas)), np.where(toucher.solved, count // 2, _PLAIN_PLANES))
    tangents = toucher.at(np.resize(_SCATTERS, len(rows)) * rng.standard_normal((size, len(rows))), rows)
    if tangents.bells.log_chances.max() < _NO_CHANCE:
        return None
    for power in (0.3, 0.5):
        weights = _first_weights(tangents, power)
        owners = rng.choice(len(weights), len(rows), p=weights)
        bells = tangents.bells[owners]
        points = bells.means + bells.spreads * rng.standard_normal(bells.means.shape)
        tangents = toucher.at(points, tangents.rows[owners])
    kept, weights = _resampled(_first_weights(tangents, 0.5), count, rng)
    latest, mixture = (tangents.bells[kept], weights), _mixture([(tangents.bells[kept], weights)])
    found, best = [tangents], None
    for number in range(_ROUNDS):
        tried = _PILOT_PER_PLANE * count
        points = mixture.draw(rng.random(tried), rng.standard_normal((size, tried)))
        failed = ~(state.signs(state.space.sizes(points)) >= 0)
        hits = np.flatnonzero(failed.any(axis=0))
        ratios = mixture.likelihood_ratios(points[:, hits])
        if not ratios.any():
            break
        variance = (
            tried * float(((ratios / ratios.sum()) ** 2).sum()) - 1 if len(hits) >= _FEWEST_HITS else math.inf
        )
        best = Facets(tuple(found[-2:]), mixture, float(ratios.sum()) / tried, variance)
        if number == _ROUNDS - 1 or (number > 0 and variance < _GOOD_VARIANCE):
            break
        kept, weights = _resampled(np.minimum(ratios, math.sqrt(len(ratios)) * ratios.mean()), count, rng)
        culprits = (failed[:, hits[kept]] * (0.5 + rng.random((len(failed), len(kept))))).argmax(axis=0)
        found.append(toucher.at(points[:, hits[kept]], culprits))
        # Some of the last round stay, so that a way of failing is not lost by chance.
        stay, shares = _resampled(np.sqrt(latest[1]), count // 3, rng)
        groups = [
            (found[-1].bells, weights / weights.sum()),
            (latest[0][stay], _EARLIER_SHARE * shares / shares.sum()),
        ]
        latest, mixture = (
            (groups[0][0] + groups[1][0], np.concatenate([w for _, w in groups])),
            _mixture(groups),
        )
    return best
