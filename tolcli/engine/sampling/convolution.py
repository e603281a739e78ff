"""The probability that a sum of independent pieces fails, as high points make it.

Each piece holds only a few dimensions, and is sampled by itself, toward the side where the sum fails. What is
linear in normal parts needs no sample. `sampled_sums.py` then adds them up.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats, log_sum
from tolcli.engine.limit_state import LimitState
from tolcli.engine.moments import independent_pieces, moments_of
from tolcli.engine.probability import Estimate, MethodSettings, Probability
from tolcli.engine.sampling.sampled_sums import METHOD, Tail
from tolcli.engine.screens import Sorting
from tolcli.engine.sobol import REPLICATES, SobolStream
from tolcli.model.distributions.base import Distribution
from tolcli.model.formula.fixed_points import fixed_point_of, is_piecewise
from tolcli.model.formula.nodes import Node, walk
from tolcli.model.population import Population

_ROUGH = 0.3
_FEWEST, _MOST_IN_PILOT = 32, 512  # points in each replicate
_MOST_ADAPTATIONS = 5
_EVEN = 0.5  # the share of a pilot that carries its weight, from which it needs no more adapting
_MOST_NUMBERS = 2**23  # points times pieces
_WORK = 2e9
_FEW_DIMENSIONS = 12  # in more, a small pilot cannot tell the shape of a piece's tail
_ONE_WAY_TO_FAIL = 6  # dimensions of a piece, as two faces have. A part on pads has more.
_FEWEST_PASSING = 0.2
_STEEPER = 2.0  # a piece whose far slope is so many times its near one may hide a way to fail


def is_suitable(formula: Node, population: Population) -> bool:
    """With fewer kinks the failure modes can be listed, which is better."""
    kinks = [term for term in formula.terms if term.op != "variable"]
    is_sorted = bool(population.screens_behind(formula.names))
    if not (len(kinks) > 2 or any(map(fixed_point_of, kinks)) or is_sorted) or not is_piecewise(formula):
        return False
    return all(map(_has_mild_tails, {population.deviations[name] for name in formula.names}))


def _has_mild_tails(part: Distribution) -> bool:
    """No rare part lies far out, where a small sample would miss it."""
    scores = np.array([-7.0, -5.0, -3.0, 3.0, 5.0, 7.0])
    is_near = np.abs(part.from_normal(scores) - part.mean) <= 1.5 * np.abs(scores) * part.sigma
    return bool(is_near.all()) and not (part.heavy_upper_tail or part.heavy_lower_tail)


def _partly_widened(points: Floats, chooser: Floats) -> tuple[Floats, Floats]:
    """Half of them spread wider, for a way to fail that the pilot missed; and the log density of the mix."""
    size = len(points)
    wider = 1 + 1 / math.sqrt(size)
    points = np.where(chooser > 0, wider * points, points)
    squares = (points**2).sum(axis=0)
    return points, np.logaddexp(-squares / 2, -squares / (2 * wider**2) - size * math.log(wider)) - math.log(
        2
    )


class _Sample(NamedTuple):
    points: Floats
    losses: Floats
    log_weights: Floats


class _Piece:
    """What it takes from the margin, as a function of as few standard normals as it needs."""

    def __init__(self, formula: Node, population: Population, rng: np.random.Generator) -> None:
        self._sorting = Sorting(population, formula.names)
        self._space = self._sorting.space
        self._passing, self.sorting_error = self._sorting.share_that_pass()
        self._state = LimitState([formula], self._space)
        self._axes, self.normal_variance = np.eye(self._space.size), 0.0
        if population.is_normal(formula.names) and not self._sorting.screens:
            self._split_off_normal_part(formula)
        self.size = self._axes.shape[1]
        self.breadth = self._state.breadth
        self.cost = self._state.cost + self.size * self._space.size // 8
        # Pieces share their Sobol points, and each takes them in an order of its own.
        self._mirror = np.eye(self.size)[rng.permutation(self.size)] * rng.choice([-1.0, 1.0], self.size)
        self._centre, self._root = np.zeros((self.size, 1)), np.eye(self.size)

    def _split_off_normal_part(self, formula: Node) -> None:
        """Along the directions that no kink feels, the piece is linear."""
        space, inner = self._space, [arg for node in walk([formula]) if node.operation for arg in node.args]
        by_scores = space.sizes(np.eye(space.size)) - space.sizes(np.zeros((space.size, 1)))
        rows = np.array(
            [[each.coefficients.get(name, 0.0) for name in space.names] for each in (formula, *inner)]
        )
        slope, kinked = rows[0] @ by_scores, rows[1:] @ by_scores
        kinked /= np.linalg.norm(kinked, axis=1, keepdims=True) + 1e-300
        _, sizes, directions = np.linalg.svd(np.vstack([kinked, np.zeros(space.size)]), full_matrices=False)
        self._axes = directions[sizes > 1e-7].T
        self.normal_variance = float(np.sum((slope - self._axes @ (slope @ self._axes)) ** 2))

    def _losses(self, points: Floats) -> Floats:
        return -self._state.at(self._axes @ points)[0]

    def sample(self, normals: Floats) -> _Sample:
        own = self._mirror @ normals[: self.size]
        log_density = -(own**2).sum(axis=0) / 2
        if self.size > _ONE_WAY_TO_FAIL:
            own, log_density = _partly_widened(own, normals[-1])
        points = self._centre + self._root @ own
        log_weights = -(points**2).sum(axis=0) / 2 - log_density + np.linalg.slogdet(self._root)[1]
        sizes = self._space.sizes(self._axes @ points)
        losses = -self._state.at_sizes(sizes)[0]
        if self._sorting.screens:
            passes = self._sorting.passes(sizes)
            log_weights = np.where(passes, log_weights - math.log(self._passing), -np.inf)
            losses = np.where(passes, losses, losses[passes.argmax()])  # so that rejects stretch no bins
        return _Sample(points, losses, log_weights)

    def is_unfit(self, normals: Floats) -> bool:
        """If few of its parts pass their screens, or it is much steeper far out than near its middle."""
        points = normals[: self.size, ::4]
        changes = self._losses(np.hstack([0 * points[:, :1], points, 5 * points]))
        near, far = np.abs(changes[1:] - changes[0]).reshape(2, -1).max(axis=1)
        return bool(self._passing < _FEWEST_PASSING or far > 5 * _STEEPER * near)

    def lean(self, sample: _Sample, tilt: float) -> float:
        """Toward the points that matter when the sum is tilted so. It never gets narrower than the parts.

        Returns the share of the sample that carried the weight.
        """
        logs = sample.log_weights + tilt * sample.losses
        shares = np.exp(logs - log_sum(logs))
        centre, noise = sample.points @ shares, float(shares @ shares)
        self._centre = centre[:, None] * max(1 - self.size * noise / (centre @ centre + 1e-300), 0.0)
        if self.size <= max(_FEW_DIMENSIONS, len(shares) // 128):
            steps = sample.points - self._centre
            variances, axes = np.linalg.eigh(steps * shares @ steps.T)
            self._root = axes * np.sqrt(np.where(variances > 1.15, 1.2 * variances, 1.0)) @ axes.T
        return 1 / (noise * len(shares))


def _points_in_pilot(pieces: Sequence[_Piece]) -> int:
    """A pilot must see each way to fail, the more so if one piece does most of the failing."""
    if all(piece.size <= _ONE_WAY_TO_FAIL for piece in pieces):
        return _FEWEST
    return _MOST_IN_PILOT if len(pieces) <= 4 else _MOST_IN_PILOT // 4 if len(pieces) <= 16 else _FEWEST


class Convolution:
    """P(formula < 0), for a formula that `is_suitable`. `estimate` is None where the method does not suit."""

    def __init__(self, formula: Node, population: Population, settings: MethodSettings) -> None:
        from scipy.special import ndtri

        rng = np.random.default_rng(settings.seed)
        linear, others = independent_pieces(
            formula, population, lambda piece: population.is_normal(piece.names)
        )
        self._pieces = [_Piece(each, population, rng) for each in others]
        normal = moments_of(linear, population)
        variance = (normal.sigma or 0.0) ** 2 + sum(piece.normal_variance for piece in self._pieces)
        self._tail, self._size = Tail(normal.mean or 0.0, variance), max(1, *(p.size for p in self._pieces))
        self._most = settings.samples or _WORK / sum(piece.cost for piece in self._pieces)
        self._stream = SobolStream(self._size + 1, rng)
        self._samples = np.zeros((2, len(self._pieces), REPLICATES, 0))  # the losses, and their log weights
        self.estimate: Probability | None = None
        self._first = 2 * _points_in_pilot(self._pieces)
        pilot = ndtri(SobolStream(self._size + 1, rng).take(self._first // 2))
        if not any(piece.is_unfit(pilot) for piece in self._pieces):
            self._adapt(pilot)
            while self.estimate is None and self._stream.taken < 8 * self._first:
                self.refine()

    def _adapt(self, pilot: Floats) -> None:
        for _ in range(_MOST_ADAPTATIONS):
            samples, before = [piece.sample(pilot) for piece in self._pieces], self._tail.tilt
            self._tail.aim(*(np.array([each[k] for each in samples]) for k in (1, 2)))
            evenness = min(
                piece.lean(sample, self._tail.tilt)
                for piece, sample in zip(self._pieces, samples, strict=True)
            )
            if evenness > _EVEN or (before and abs(self._tail.tilt / before - 1) < 0.05):
                return

    @property
    def error(self) -> float:
        return self.estimate.error if self.estimate else math.inf

    def can_reach(self, error: float) -> bool:
        """Within its budget. Doubling the points at best halves the error."""
        points, most = REPLICATES * self._stream.taken, min(self._most, _MOST_NUMBERS / len(self._pieces))
        return error > 0 and points * max(self.error / error, 2) <= most

    def refine(self) -> None:
        """With as many points again."""
        from scipy.special import ndtri

        fresh = [self._samples]
        for uniforms in self._stream.doubling(self._first, max(piece.breadth for piece in self._pieces)):
            normals = ndtri(uniforms)
            rows = np.array([piece.sample(normals)[1:] for piece in self._pieces])
            fresh.append(rows.swapaxes(0, 1).reshape(2, len(self._pieces), REPLICATES, -1))
        self._samples = np.concatenate(fresh, axis=3)
        before, found = (
            self.estimate,
            self._tail.probability(*self._samples.reshape(2, len(self._pieces), -1)),
        )
        if found and (of_sorting := sum(piece.sorting_error for piece in self._pieces)):
            found = Probability.within(found.value, math.hypot(found.error, of_sorting * found.value), METHOD)
        if before and found and before.is_precise(0.1):  # a drop of more than half is luck
            found = Probability.within(found.value, max(found.error, 0.55 * before.error), METHOD)
        self.estimate = found


def estimate(
    margins: Sequence[Probability | Convolution],
    joined: Callable[[list[Probability]], Probability | None],
    settings: MethodSettings,
    limits: Sequence[float],
) -> Estimate | None:
    """Further samples go to the margin with the largest error. `joined` may not know the union yet."""
    runs = [each for each in margins if isinstance(each, Convolution)]
    while runs:
        found = [each.estimate if isinstance(each, Convolution) else each for each in margins]
        singles = [each for each in found if each is not None]
        if len(singles) < len(margins):
            return None
        total, wanted = joined(singles), settings.wanted_precision * sum(each.value for each in singles)
        if total is None and sum(each.error for each in singles) < wanted / 2:
            return None  # it is their dependence that is not known
        roughest = max(runs, key=lambda run: run.error)
        is_precise = total is not None and settings.is_precise(total)
        is_settled = total is not None and is_precise and total.decides(limits)
        if is_settled or not roughest.can_reach(roughest.error / 2 if is_precise else wanted):
            # A side that is lost beside the others may be known only roughly.
            known = tuple(
                each if each.is_precise(_ROUGH) or each.is_under_floor else None for each in singles
            )
            return Estimate(total, known) if total and is_precise else None
        roughest.refine()
    return None
