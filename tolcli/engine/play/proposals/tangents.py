"""The planes along which a mechanism with play fails.

Round play does not have just a few design points: each dual solution is a half-space that fails, and they
form a continuum. So many walkers each move toward likely planes. None is dropped for another, and a plane
counts for less the more like ones there are. The sizes that fail a requirement in some position are convex
instead, and there a walker narrows in on the design point.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.densities.components import components_on, long_tailed
from tolcli.engine.densities.plane_mixture import crowding
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.best_position import is_best_margin
from tolcli.model.formula.nodes import SOLVED_PLAY, walk

_SCATTERS = (1.0, 2.0, 3.0, 6.0)
_WALKERS_PER_SCORE, _WALKERS = 40, (1000, 1200)
_CONVEX_WALKERS, _KINKED_WALKERS, _PLAIN_WALKERS = 32, 256, 8
_JITTERS = (1.0, 1.0, 0.0, 0.0)  # of each step
_CONVEX_STEPS = 12
_MOST_WALKERS, _SETTLED = 0.9, 0.03  # so many of them gain less than this, in standard scores, in a last step
_FLATTER = 0.15  # of the logarithm of a plane's chance, so that rare ways of failing keep some samples
NO_CHANCE = -650.0  # as a logarithm


@dataclass(frozen=True, eq=False)
class Tangents:
    """A column for each: which margin it touches, where, and that margin's value and gradient there."""

    rows: Indices
    sizes: Floats
    values: Floats
    gradients: Floats
    # The same plane in standard sizes and scores: it fails where losses @ point > threshold.
    thresholds: Floats
    losses: Floats

    def __getitem__(self, which: Indices) -> "Tangents":
        return Tangents(*(each[..., which] for each in vars(self).values()))

    def __add__(self, other: "Tangents") -> "Tangents":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Tangents(*(np.concatenate(pair, axis=-1) for pair in pairs))


class TangentFinder:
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
        space = self._space
        sizes = space.sizes(points)
        values, gradients = np.zeros(len(rows)), np.zeros(sizes.shape)
        for members, state in self._states:
            columns = np.isin(rows, members)
            if columns.any():
                values[columns], gradients[:, columns] = state.picked_with_gradient(
                    sizes[:, columns], np.searchsorted(members, rows[columns])
                )
        derivatives = space.pull_back(points, gradients)
        standard = points.copy()
        for row in space.shaped_apart:
            part = space.parts[row]
            derivatives[row] = gradients[row] * part.sigma
            standard[row] = (sizes[row] - space.targets[row] - part.mean) / (part.sigma or 1.0)
        # An undefined margin has no plane, so its component stands where it was seen.
        lost = ~np.isfinite(values)
        derivatives[:, lost] = -standard[:, lost]
        values[lost] = 0.0
        lengths = np.linalg.norm(derivatives, axis=0) + 1e-100
        thresholds = np.clip((values - (derivatives * standard).sum(axis=0)) / lengths, -1e6, 1e6)
        return Tangents(rows, sizes, values, gradients, thresholds, -derivatives / lengths)

    def walked(self, rows: Indices, jitters: Sequence[float], rng: np.random.Generator) -> list[Tangents]:
        """The planes after each step. The next point is at the last plane's design point, or near it."""
        space = self._space
        found = [
            self.at(np.resize(_SCATTERS, len(rows)) * rng.standard_normal((space.size, len(rows))), rows)
        ]
        for jitter in jitters:
            components = components_on(space, found[-1].thresholds, found[-1].losses)
            fresh = self.at(
                components.means + jitter * components.spreads * rng.standard_normal(components.means.shape),
                rows,
            )
            found.append(_beyond_both(found[-1], fresh) if self.convex[rows[0]] else fresh)
            gains = np.abs(found[-1].thresholds - found[-2].thresholds)
            if self.convex[rows[0]] and np.quantile(gains, _MOST_WALKERS) < _SETTLED:
                break
        return found


def _beyond_both(old: Tangents, new: Tangents) -> Tangents:
    """The blend of two planes round a convex set that lies farthest out (Haugazeau 1968)."""
    cosines = (old.losses * new.losses).sum(axis=0)
    shares = np.maximum(
        [old.thresholds - cosines * new.thresholds, new.thresholds - cosines * old.thresholds],
        [[0.0], [1e-12]],
    )
    shares[0, (old.thresholds > 1e3) | (cosines < -0.999)] = 0.0
    losses = shares[0] * old.losses + shares[1] * new.losses
    lengths = np.linalg.norm(losses, axis=0) + 1e-100
    return replace(
        new,
        thresholds=np.minimum((shares[0] * old.thresholds + shares[1] * new.thresholds) / lengths, 1e6),
        losses=losses / lengths,
    )


def has_kinks(state: LimitState) -> bool:
    """Or curves, in what its contacts are made of, or long tails. It may then have several design points."""
    solved = (node for node in walk(state.formulas) if node.op == SOLVED_PLAY)
    return bool(long_tailed(state.space)) or not all(e.is_linear for node in solved for e in node.args[1:])


def likely_tangents(
    state: LimitState, rng: np.random.Generator, most: int, effort: float = 1.0
) -> tuple[Tangents, Floats]:
    """At most about so many planes, and the share of the failures that each stands for."""
    space = state.space
    finder = TangentFinder(state)
    concave = finder.solved & ~finder.convex
    walkers = int(effort * np.clip(_WALKERS_PER_SCORE * space.size, *_WALKERS)) // max(
        math.isqrt(concave.sum()), 1
    )
    found = []
    counts = np.select([concave, ~finder.solved], [walkers, _PLAIN_WALKERS], 0)
    rows = np.repeat(np.arange(len(counts)), counts)
    if len(rows):
        steps = finder.walked(rows, _JITTERS, rng)
        found += [steps[-3], steps[-1]]
    rows = np.repeat(np.flatnonzero(finder.convex), _KINKED_WALKERS if has_kinks(state) else _CONVEX_WALKERS)
    if len(rows):
        found.append(finder.walked(rows, [0.0] * round(_CONVEX_STEPS * effort**0.5), rng)[-1])
    tangents = sum(found[1:], found[0])
    components = components_on(space, tangents.thresholds, tangents.losses)
    logs = np.maximum(components.log_chances, 2 * NO_CHANCE)
    weights = np.exp((1 - _FLATTER) * (logs - logs.max())) / crowding(components)
    # Each margin keeps a few, for its own figure.
    for row in np.flatnonzero(finder.solved):
        columns = tangents.rows == row
        weights[columns] *= max(1.0, 0.01 * weights.sum() / (weights[columns].sum() + 1e-200))
    kept, weights = resampled(weights, most, rng)
    return tangents[kept], weights / weights.sum()


def resampled(weights: Floats, count: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
    """About so many distinct ones, with weights that stand for all (Fearnhead and Clifford 2003)."""
    weights = weights / weights.sum()
    ends = np.cumsum(weights) * count + rng.random()
    kept = np.flatnonzero(np.diff(np.floor(ends), prepend=0.0) > 0)
    return kept, np.maximum(weights[kept], 1 / count)
