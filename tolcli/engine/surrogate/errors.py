"""How far a probability may be off because its surrogate models are, and where they lack runs."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.engine.surrogate.fit.support import BlindSpot
from tolcli.engine.surrogate.pool import FARTHEST, Pool
from tolcli.model import normal

_UNSURE, _TRIALS = 500, 400
_OFFSETS = np.array([0.2, 0.6, 1.0, 1.5, 2.1, 2.8, 3.8])  # in standard errors
_FRONT = 256
_MOST_PAST, _MOST_STRAY = 0.25, 0.01  # the shares of the failures, and of all assemblies, that lack runs
_RIPPLES = 3.0  # standard errors
_LEAST_RIPPLE = 1e-6  # of the results' range
OUT_OF_SIGHT = normal.tail(FARTHEST)


@dataclass(frozen=True, eq=False)
class Shortfall:
    scores: Floats  # of assemblies that the runs say too little about
    blind_spot: BlindSpot | None  # without one, they lie beyond the runs


class SurrogateErrors:
    """What the errors of the fits mean for the assemblies of a pool."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        every = np.arange(len(pool.weights))
        count = len(pool.surrogates)
        noises = np.array([[each.process.noise] for each in pool.surrogates])
        spreads = np.hypot(pool.errors, noises) * math.sqrt(count)
        chances = normal.tails(np.append(0.0, _OFFSETS[:-1])) - np.append(normal.tails(_OFFSETS[:-1]), 0.0)
        # By surrogate and assembly: roughly the chance that the fit's error changes the verdict.
        self.misjudging_chances = np.zeros(spreads.shape)
        for row, side in product(range(count), (-1, 1)):
            offsets = np.zeros((count, len(_OFFSETS), len(every)))
            offsets[row] = side * np.outer(_OFFSETS, spreads[row])
            flips = (pool.margins_failed_with(every, offsets) != pool.margins_failed[:, None]).any(axis=0)
            self.misjudging_chances[row] += chances @ flips
        importance = np.sqrt(self.misjudging_chances.sum(axis=0))
        # Some columns of the pool, which stand for all the assemblies that may be misjudged.
        self.unsure, shares = pool.picked(pool.weights * importance, _UNSURE)
        self.unsure_weights = shares * (pool.weights @ importance) / importance[self.unsure]
        self.covariances = [
            each.process.covariance(np.nan_to_num(inputs[:, self.unsure]))
            for each, inputs in zip(pool.surrogates, pool.inputs, strict=True)
        ]

    @cached_property
    def changes(self) -> Floats:
        """The two ends of the 95% interval, less the estimate: a column for each margin, and last for any."""
        pool, rng = self.pool, self.pool.rng
        count = len(self.unsure)
        if not count:
            return np.zeros((2, len(pool.margins_failed) + 1))
        offsets = []
        for each, covariance in zip(pool.surrogates, self.covariances, strict=True):
            variances, axes = np.linalg.eigh(covariance)
            half = rng.standard_normal((_TRIALS // 2, count)) @ (axes * np.sqrt(np.maximum(variances, 0.0))).T
            # Student's t, since the size of the error is itself estimated.
            degrees = each.process.degrees_of_freedom
            half /= np.sqrt(rng.chisquare(degrees, (len(half), 1)) / degrees)
            # What looks like a solver's noise may be real, so half of the trials have it.
            noise = each.process.noise * rng.standard_normal((_TRIALS, count))
            noise[::2] = 0.0
            offsets.append(np.vstack([half, -half]) + noise)
        before = pool.margins_failed[:, None, self.unsure]
        after = pool.margins_failed_with(self.unsure, np.array(offsets))
        moves = np.array([*(1.0 * after - before), 1.0 * after.any(axis=0) - before.any(axis=0)])
        low, high = np.quantile(moves @ self.unsure_weights, [0.025, 0.975], axis=1)
        # Rough trials all err upward, which is no ground to trust the estimate on its other side.
        return np.array([np.minimum(low, (low - high) / 2), np.maximum(high, (high - low) / 2)])

    @cached_property
    def most(self) -> float:
        """Roughly the upper end of the probability's interval."""
        return float(self.pool.weights @ self.pool.fails + self.changes[1, -1])

    @cached_property
    def front(self) -> tuple[Floats, Floats]:
        """The scores of assemblies on which the answer depends, and the share of each.

        They lie on the limits, where assemblies cross them most often. Where defects are out of sight, they
        are the assemblies that come nearest.
        """
        from scipy.special import ndtri

        pool = self.pool
        rare = pool.fails if pool.weights @ pool.fails < 0.5 else ~pool.fails
        weights = pool.weights * np.maximum(rare, self.misjudging_chances.sum(axis=0))
        if not pool.has_found_failures or weights.sum() < 1e-300:
            scores = pool.plain * math.sqrt(1 + FARTHEST**2 / pool.space.size)
            scores /= np.maximum(np.linalg.norm(scores, axis=0) / math.sqrt(FARTHEST**2 + len(scores)), 1.0)
            nearest = np.argsort(np.abs(pool.state.at(scores).min(axis=0)))[:16]
            return scores[:, nearest], np.full(len(nearest), 1 / len(nearest))
        columns, shares = pool.picked(weights, _FRONT)
        beta = -float(ndtri(min(weights.sum(), 0.5)))
        scores = pool.scores[:, columns]
        return (scores * FARTHEST / beta if beta > FARTHEST else self._onto_limit(scores)), shares

    def _onto_limit(self, scores: Floats) -> Floats:
        """Each moved toward the middle until it meets a limit: what lies deeper is not in question."""
        state = self.pool.state
        low, high = np.zeros(scores.shape[1]), np.ones(scores.shape[1])
        at_middle = state.fails(0 * scores[:, :1])
        for _ in range(7):
            between = (low + high) / 2
            is_across = state.fails(scores * between) != at_middle
            low, high = np.where(is_across, low, between), np.where(is_across, between, high)
        return scores * high

    @cached_property
    def uncovered(self) -> dict[int, Shortfall]:
        """By the row of each surrogate whose runs fall short."""
        front, shares = self.front
        plain = self.pool.plain
        of_plain = np.full(plain.shape[1], 1 / plain.shape[1])
        crossing, coming = self.pool.inputs_at(front), self.pool.inputs_at(plain)
        found = {}
        for row, each in enumerate(self.pool.surrogates):
            past = each.is_beyond(crossing[row]) | each.is_past(crossing[row])
            beyond, blind, spot = [], [], None
            for scores, inputs, weights, is_beyond, most in (
                (front, crossing[row], shares, past, _MOST_PAST),
                (plain, coming[row], of_plain, each.is_beyond(coming[row]), _MOST_STRAY),
            ):
                if weights @ is_beyond > most:
                    beyond.append(scores[:, is_beyond])
                    continue
                blind_spot = each.support.blind_spot(inputs[:, ~is_beyond])
                if weights[~is_beyond] @ blind_spot.is_open > most:
                    blind.append(scores[:, ~is_beyond][:, blind_spot.is_open])
                    spot = blind_spot
            if beyond or blind:
                found[row] = Shortfall(np.hstack([*beyond, *blind]), spot)
        return found

    @cached_property
    def flattened(self) -> dict[int, float]:
        """For each result with a plateau, the probability that the fit's ripples on it are misjudged."""
        pool = self.pool
        found = {}
        for row, each in enumerate(pool.surrogates):
            if each.plateau:
                ripples = _RIPPLES * np.hypot(pool.errors[row], each.process.noise)
                if each.is_mostly_flat:  # the fit rounds off the edge, and does not know it
                    ripples = np.maximum(ripples, each.process.left_out_error)
                is_on_it = np.abs(pool.means[row] - each.plateau[0]) < ripples
                differs = self._fails_at(row, each.plateau[0]) != pool.fails
                found[row] = float(pool.weights @ (is_on_it & differs))
        return found

    def is_flat_at_limit(self, row: int) -> bool:
        """Whether the least ripple on this result's plateau changes most verdicts. No run can mend that."""
        each = self.pool.surrogates[row]
        if not (each.plateau and each.is_mostly_flat):
            return False
        value = each.plateau[0]
        ripple = _LEAST_RIPPLE * float(np.ptp(each.results))
        differs = self._fails_at(row, value - ripple) != self._fails_at(row, value + ripple)
        return bool(self.pool.weights @ differs > 0.5)

    def _fails_at(self, row: int, result: float) -> Flags:
        pool = self.pool
        offsets = np.zeros(pool.means.shape)
        offsets[row] = result - pool.means[row]
        return np.asarray(
            pool.margins_failed_with(np.arange(len(pool.weights)), offsets[:, None]).any(axis=(0, 1))
        )

    @cached_property
    def unknown(self) -> Indices:
        """The assemblies for which the program is likely to give no result."""
        pairs = zip(self.pool.surrogates, self.pool.inputs, strict=True)
        return np.flatnonzero(np.any([each.is_unknown(np.nan_to_num(at)) for each, at in pairs], axis=0))

    @cached_property
    def unknown_shares(self) -> tuple[float, float]:
        """Their probability: of those that the surrogates call defects, and of the rest."""
        weights, fails = self.pool.weights[self.unknown], self.pool.fails[self.unknown]
        return float(weights @ fails), float(weights @ ~fails)
