"""A proposal for many contacts that share a few gaps, as the pins of a connector do.

Nearly every jam is then between two contacts that push opposite ways. There are too many such pairs to
find one by one, but all of them can be written down.
"""

import numpy as np

from tolcli.arrays import Floats, log_sum
from tolcli.engine.densities.components import tilted_by
from tolcli.engine.densities.pair_mixture import PairMixture
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.best_position import BestPosition, is_best_margin
from tolcli.model.formula.nodes import Node

_CONTACTS = (16, 200)  # fewer have few enough planes; more would take too much memory
_MOST_GAPS = 6
_DIRECTIONS = 16
_SECANT = 2.0  # sigmas
# The share of the play that eases a pair whose pushes do not cancel: for each unit of what is left over, and
# for its square. A little is taken up by one of the many other contacts, at next to no cost.
_EASINGS = ((0.06, 0.1), (0.0, 0.07), (0.2, 0.1))
_STRIDE = 0.95  # of the move to a jam
_TILTS = np.geomspace(0.5, 4.0, 19)  # times that of normal parts
_PILOT, _FEWEST_FAILURES = 4096, 100


def has_many_contacts(formula: Node) -> bool:
    if not (is_best_margin(formula) and formula.operation):
        return False
    solver: BestPosition = formula.operation.payload
    is_plain = solver.has_constant_derivatives and all(each.is_linear for each in formula.args[1:])
    is_flat = all(len(each.constraint.offsets) <= 2 for each in solver.contacts)
    return (
        is_plain
        and is_flat
        and len(solver.gaps) <= _MOST_GAPS
        and _CONTACTS[0] <= len(solver.contacts) <= _CONTACTS[1]
    )


class _Pushes:
    """Each contact, touched from each direction."""

    def __init__(self, guide: Node, state: LimitState) -> None:
        assert guide.operation
        size = state.space.size
        steps = _SECANT * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
        rows, by_gaps = guide.operation.payload.rows_in_best_place(
            LimitState(guide.args[1:], state.space).at(steps)
        )
        self._space, standard = state.space, state.space.standardised(steps)
        spans = (standard[:, 1 : size + 1] - standard[:, size + 1 :]).diagonal() + 1e-100
        slopes = (rows[..., 1 : size + 1] - rows[..., size + 1 :]) / spans
        rows[..., 0] -= slopes @ standard[:, 0]  # from the medians to the means
        # What the position can follow jams nothing.
        flat = by_gaps.reshape(-1, by_gaps.shape[2])
        slopes -= by_gaps @ (np.linalg.pinv(flat) @ slopes.reshape(len(flat), size))
        directions = _DIRECTIONS if len(rows) > 1 else 1
        angles = 2 * np.pi * np.arange(directions) / directions
        sides = np.column_stack([np.ones(directions), np.cos(angles), np.sin(angles)])[:, : len(rows)]
        self._sides, self._slopes = sides, slopes
        self._slacks, forces = (
            (sides @ rows[..., 0]).ravel(),
            np.tensordot(sides, by_gaps, 1).reshape(-1, flat.shape[1]),
        )
        # A contact that is no circle would count once for each direction.
        is_round = np.abs(by_gaps[1:]).sum(axis=(0, 2)) > 0
        self._repeats = np.tile(np.where(is_round, 0.0, np.log(directions)), directions)
        self._scatters = _lengths_of_sums(np.tensordot(sides, slopes, 1).reshape(-1, size)) + 1e-6
        self._unbalanced = _lengths_of_sums(
            np.linalg.svd(forces, full_matrices=False)[0] * np.sqrt(len(forces))
        )

    def mixture(self, easing: tuple[float, float]) -> PairMixture:
        eased = (easing[0] + easing[1] * self._unbalanced) * self._unbalanced
        slacks = self._slacks[:, None] + self._slacks + np.median(self._slacks) * eased
        betas = np.maximum(slacks / self._scatters, 0.0)
        logs = -(betas**2) / 2 - np.log(1 + betas) - self._repeats[:, None] - self._repeats
        weights = np.exp(logs - logs.max())
        step = float((weights * betas / self._scatters).sum() / weights.sum())
        if self._space.shaped_apart:
            return self._of_shaped_parts(slacks, step)
        return PairMixture(-_STRIDE * step * self._sides, self._slopes, logs)

    def _of_shaped_parts(self, slacks: Floats, step: float) -> PairMixture:
        """At the one tilt that gives the least Chernoff bound on all the pairs."""
        halves = np.tensordot(self._sides, self._slopes, 1)
        # Two pushes on one part add up only if it is normal.
        squares = (halves**2).sum(axis=2).ravel()
        squares = np.minimum(self._scatters**2, squares[:, None] + squares)
        contacts = np.tile(np.arange(halves.shape[1]), len(halves))
        squares[contacts[:, None] == contacts] = -np.inf

        def at(tilt: float) -> tuple[Floats, Floats]:
            means, excesses = tilted_by(self._space, -tilt * halves.reshape(-1, self._space.size).T)
            own = excesses - self._repeats
            return means, tilt**2 * squares / 2 - tilt * slacks + own[:, None] + own

        tilt = min(step * _TILTS, key=lambda each: float(log_sum(at(each)[1].ravel())))
        means = at(_STRIDE * tilt)[0].T.reshape(halves.shape)
        return PairMixture(np.eye(len(halves)), means, at(tilt)[1])


def _lengths_of_sums(vectors: Floats) -> Floats:
    """Of each two rows."""
    products = vectors @ vectors.T
    squares = products.diagonal()
    return np.sqrt(np.maximum(squares[:, None] + squares + 2 * products, 0.0))


def mixture_for(guide: Node, state: LimitState, rng: np.random.Generator) -> PairMixture | None:
    """The candidate that suits the failures of a pilot run best. None if it meets too few."""
    pushes = _Pushes(guide, state)
    first = pushes.mixture(_EASINGS[0])
    points = first.draw(rng.random(_PILOT), rng.standard_normal((state.space.size, _PILOT)))
    points = points[:, state.fails(points)]
    if points.shape[1] < _FEWEST_FAILURES:
        return None
    ratios = first.likelihood_ratios(points)
    ratios /= ratios.max()
    candidates = [first, *map(pushes.mixture, _EASINGS[1:])]
    return min(candidates, key=lambda each: float(ratios @ np.log(each.likelihood_ratios(points))))
