"""The planes along which a mechanism with play fails, and a proposal made of them.

Round play has no few design points: each dual solution is a half-space that fails, and they form a continuum.
So many walkers each go their own way toward likely planes. None is dropped for another, and a plane counts
for less the more like ones there are. Planes at the failures of a pilot run then fill in between them.

The sizes that miss a requirement in some position are convex instead. There a walker narrows in on the design
point, and the pilot's failures are clustered.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tolcli.engine.limit_state import LimitState
from tolcli.engine.sampling.mixture import Bells, Mixture, bells_on, crowding
from tolcli.model.arrays import Floats, Indices
from tolcli.model.play.cones import is_best_margin

_SCATTERS = (1.0, 2.0, 3.0, 6.0)
_WALKERS_PER_SCORE, _WALKERS = 40, (1000, 2400)
_CONVEX_WALKERS, _PLAIN_WALKERS = 48, 8
_JITTERS = (1.0, 1.0, 0.0, 0.0)  # of each step
_CONVEX_STEPS = 10
_FEWEST_PLANES, _MOST_PLANES, _MOST_ENTRIES = 500, 3000, 180_000
_COMMON_BETA = 3.3  # further out, a bell covers less of the continuum
_FLATTER = 0.15  # of the logarithm of a plane's chance, so that rare ways of failing keep some samples
_ROUNDS = 3
_MOST_CLUSTERS = 12
_PILOT_PER_PLANE = 4
_FEWEST_HITS = 20
_GOOD_VARIANCE = 10.0
_WALKERS_SHARE, _WIDE_SHARE = 0.5, 0.03
_NO_CHANCE = -650.0


@dataclass(frozen=True, eq=False)
class Tangents:
    """A column for each: which margin it touches, where, and that margin's value and slopes by the sizes."""

    rows: Indices
    sizes: Floats
    values: Floats
    gradients: Floats
    # The same plane in standard sizes and scores: it fails where losses @ point > room.
    rooms: Floats
    losses: Floats

    def __getitem__(self, which: Indices) -> "Tangents":
        return Tangents(*(each[..., which] for each in vars(self).values()))

    def __add__(self, other: "Tangents") -> "Tangents":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Tangents(*(np.concatenate(pair, axis=-1) for pair in pairs))


@dataclass(frozen=True, eq=False)
class Facets:
    mixture: Mixture
    chance: float  # a rough probability of failing
    variance: float  # relative, of one sample


class _Toucher:
    """Each solved margin has a state of its own, so that it is solved only at its own points."""

    def __init__(self, state: LimitState) -> None:
        self._space = state.space
        self.solved = np.array([formula.has_solved_play for formula in state.formulas])
        self.convex = self.solved & ~np.array([is_best_margin(formula) for formula in state.formulas])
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
        lengths = np.linalg.norm(slopes, axis=0) + 1e-100
        rooms = np.clip((values - (slopes * standard).sum(axis=0)) / lengths, -1e6, 1e6)
        return Tangents(rows, sizes, values, gradients, rooms, -slopes / lengths)

    def walked(self, rows: Indices, jitters: Sequence[float], rng: np.random.Generator) -> list[Tangents]:
        """The planes after each step. The next point is at the last plane's design point, or near it."""
        space = self._space
        found = [
            self.at(np.resize(_SCATTERS, len(rows)) * rng.standard_normal((space.size, len(rows))), rows)
        ]
        for jitter in jitters:
            bells = bells_on(space, found[-1].rooms, found[-1].losses)
            fresh = self.at(
                bells.means + jitter * bells.spreads * rng.standard_normal(bells.means.shape), rows
            )
            found.append(_beyond_both(found[-1], fresh) if self.convex[rows[0]] else fresh)
        return found


def _beyond_both(old: Tangents, new: Tangents) -> Tangents:
    """The blend of two planes round a convex set that lies farthest out (Haugazeau 1968)."""
    cosines = (old.losses * new.losses).sum(axis=0)
    shares = np.maximum([old.rooms - cosines * new.rooms, new.rooms - cosines * old.rooms], [[0.0], [1e-12]])
    shares[0, (old.rooms > 1e3) | (cosines < -0.999)] = 0.0
    losses = shares[0] * old.losses + shares[1] * new.losses
    lengths = np.linalg.norm(losses, axis=0) + 1e-100
    return replace(
        new,
        rooms=np.minimum((shares[0] * old.rooms + shares[1] * new.rooms) / lengths, 1e6),
        losses=losses / lengths,
    )


def likely_tangents(state: LimitState, rng: np.random.Generator, most: int) -> tuple[Tangents, Floats]:
    """At most about so many planes, and the share of the failures that each stands for."""
    toucher, space = _Toucher(state), state.space
    concave = toucher.solved & ~toucher.convex
    walkers = int(np.clip(_WALKERS_PER_SCORE * space.size, *_WALKERS)) // max(math.isqrt(concave.sum()), 1)
    found = []
    if len(rows := np.repeat(np.arange(len(concave)), concave * walkers + ~toucher.solved * _PLAIN_WALKERS)):
        steps = toucher.walked(rows, _JITTERS, rng)
        found += [steps[-3], steps[-1]]
    if len(rows := np.repeat(np.flatnonzero(toucher.convex), _CONVEX_WALKERS)):
        found.append(toucher.walked(rows, [0.0] * _CONVEX_STEPS, rng)[-1])
    tangents = sum(found[1:], found[0])
    bells = bells_on(space, tangents.rooms, tangents.losses)
    logs = np.maximum(bells.log_chances, 2 * _NO_CHANCE)
    weights = np.exp((1 - _FLATTER) * (logs - logs.max())) / crowding(bells)
    # Each margin keeps a few, for its own figure.
    for row in np.flatnonzero(toucher.solved):
        own = tangents.rows == row
        weights[own] *= max(1.0, 0.01 * weights.sum() / (weights[own].sum() + 1e-200))
    kept, weights = _resampled(weights, most, rng)
    return tangents[kept], weights / weights.sum()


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
    toucher, space = _Toucher(state), state.space
    most = int(np.clip(_MOST_ENTRIES // space.size, _FEWEST_PLANES, _MOST_PLANES))
    tangents, weights = likely_tangents(state, rng, most)
    walkers = bells_on(space, tangents.rooms, tangents.losses)
    if walkers.log_chances.max() < _NO_CHANCE:
        return None
    rarity = max(float(np.linalg.norm(walkers.means, axis=0) @ weights) / _COMMON_BETA, 1.0) ** 3
    count = int(min(rarity * max(_FEWEST_PLANES, state.cost), most))
    kept, weights = _resampled(weights, count, rng)
    walkers, weights = walkers[kept], weights / weights.sum()
    mixture, best, tried = _mixture([(walkers, weights)]), None, _PILOT_PER_PLANE * count
    for number in range(_ROUNDS + 1):
        points = mixture.draw(rng.random(tried), rng.standard_normal((space.size, tried)))
        failed = ~(state.signs(space.sizes(points)) >= 0)
        points, failed = points[:, failed.any(axis=0)], failed[:, failed.any(axis=0)]
        ratios = mixture.likelihood_ratios(points)
        if not ratios.any():
            break
        variance = (
            tried * float(((ratios / ratios.sum()) ** 2).sum()) - 1
            if len(ratios) >= _FEWEST_HITS
            else math.inf
        )
        best = Facets(mixture, float(ratios.sum()) / tried, variance)
        if number == _ROUNDS or (number > 0 and variance < _GOOD_VARIANCE):
            break
        ratios = np.minimum(ratios, math.sqrt(len(ratios)) * ratios.mean())
        ratios *= (1 - _WALKERS_SHARE) / ratios.sum()
        culprits = (failed * (0.5 + rng.random(failed.shape))).argmax(axis=0)
        groups = [(walkers, _WALKERS_SHARE * weights)]
        for row in np.intersect1d(culprits, np.flatnonzero(toucher.convex)):
            groups.append(_clustered(points[:, culprits == row], ratios[culprits == row]))
        if (own := ratios * ~toucher.convex[culprits]).any():
            kept, shares = _resampled(own, count, rng)
            fresh = toucher.at(points[:, kept], culprits[kept])
            groups.append((bells_on(space, fresh.rooms, fresh.losses), shares * own.sum() / shares.sum()))
        mixture = _mixture(groups)
    return best


def _clustered(points: Floats, weights: Floats) -> tuple[Bells, Floats]:
    """A bell at the weighted mean of each set of points that lie in much the same direction."""
    ways = points / np.linalg.norm(points, axis=0)
    centres = ways[:, [weights.argmax()]]
    while centres.shape[1] < min(len(weights) // (2 * len(points)), _MOST_CLUSTERS):
        nearness = (centres.T @ ways).max(axis=0)
        centres = np.hstack([centres, ways[:, [nearness.argmin()]]])
    for _ in range(3):
        owners = (centres.T @ ways).argmax(axis=0)
        members = (np.unique(owners)[:, None] == owners) * (weights + 1e-300)
        means = points @ members.T / members.sum(axis=1)
        centres = means / np.linalg.norm(means, axis=0)
    return Bells(means, np.ones(means.shape), np.zeros(len(members))), members.sum(axis=1)
