"""The failures of one costly sample, kept so that further questions need no further solves.

A tolerance changes how often each size occurs, and not which sizes fail. So the same failures, weighted by
the new density over the old, give the probability for other parts; and of any of the margins by themselves.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import Estimate, MethodSettings, Probability
from tolcli.engine.sampling.weights import Evenness
from tolcli.engine.sobol import REPLICATES, half_width
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.formula.nodes import Node
from tolcli.model.population import Population

_MEMO = "kept failures"
_MOST_KEPT, _MOST_NUMBERS = 6, 15_000_000  # samples in a study; sizes in the first, and in the rest together
# Further than this, the likeliest way to fail may be one that the sample hardly met.
_WIDEST, _FARTHEST, _RAREST = (
    1.3,
    0.5,
    1e-3,
)  # a sigma's factor; a mean's move in sigmas; a share of the first
_WORTH_EXTENDING = 1.6  # times the wanted error; else a sample of its own costs less
_WORTH_SHARING = 0.2  # of the failures; the same holds for margins that have fewer
_KNOTS = 513


class Judged(NamedTuple):
    """Some assemblies, a column each, and one replicate after another."""

    sizes: Floats
    values: Floats  # of each margin, right in their signs
    weights: Floats  # 0 for those that do not fail


class KeptFailures:
    def __init__(self, state: LimitState, method: str, more: Callable[[], Iterable[Judged]]) -> None:
        """`more` draws the next stage of the same sample."""
        self._state, self._method, self._more = state, method, more
        self._pieces: list[tuple[Floats, Floats, Floats, Floats]] = []
        self.count = 0  # of all the assemblies, failing or not
        self.is_usable, self._is_full = True, False

    @property
    def numbers(self) -> int:
        return sum(piece[0].size for piece in self._pieces)

    def add(self, judged: Judged) -> None:
        """Once it is full, the first part of the sample stays, which is a sample too."""
        self._is_full = self.numbers > _MOST_NUMBERS
        failed = np.flatnonzero(judged.weights)
        # One that the solver left undecided needs its caveat, which only a sample of its own can give.
        if np.isnan(judged.values[:, failed]).any(axis=0).sum() > 1e-4 * len(failed) + 1:
            self.is_usable, self._pieces = False, []
        if self.is_usable and not self._is_full:
            self.count += len(judged.weights)
            deviations = (judged.sizes.take(failed, axis=1) - self._state.space.targets).astype(np.float32)
            replicates = failed // (len(judged.weights) // REPLICATES)
            self._pieces.append(
                (deviations, ~(judged.values[:, failed] >= 0), judged.weights[failed], replicates)
            )

    def extend(self) -> None:
        for judged in self._more():
            self.add(judged)

    def _whole(self) -> tuple[Floats, Floats, Floats, Floats]:
        if len(self._pieces) > 1:
            first, second, third, fourth = (
                np.concatenate(each, axis=-1) for each in zip(*self._pieces, strict=True)
            )
            self._pieces = [(first, second, third, fourth)]
        return self._pieces[0]

    def suits(self, formulas: Sequence[Node], population: Population) -> bool:
        own = self._state.space.population
        if not (self.is_usable and set(formulas) <= set(self._state.formulas)):
            return False
        if (own.correlations, own.shift_pairs) != (population.correlations, population.shift_pairs):
            return False
        names = frozenset().union(*(each.names for each in formulas))
        return all(self.can_weigh(n, population.deviations[n], population.targets[n]) for n in names)

    def can_weigh(self, name: str, part: Distribution, target: float) -> bool:
        """Not if the density has an edge, which a change would move; nor if it is tied to another."""
        population = self._state.space.population
        old, shift = population.deviations[name], target - population.targets[name]
        if old == part and not shift:
            return True
        is_smooth = all(each.sigma and np.isinf(each.support).all() and each.unimodal for each in (old, part))
        is_near = (
            part.sigma <= _WIDEST * old.sigma and abs(part.mean + shift - old.mean) <= _FARTHEST * old.sigma
        )
        return is_smooth and is_near and not population.linked_to([name])

    def log_ratios(self, name: str, part: Distribution, target: float) -> Floats | float:
        """Of the density that this part would have over the one that it had, at each failure."""
        space = self._state.space
        old, shift = space.population.deviations[name], target - space.population.targets[name]
        if old == part and not shift:
            return 0.0
        deviations = self._whole()[0][space.names.index(name)].astype(float)
        if isinstance(old, Normal) and isinstance(part, Normal):
            return part.log_pdf(deviations - shift) - old.log_pdf(deviations)
        knots = np.linspace(deviations.min(), deviations.max(), _KNOTS)
        return np.interp(deviations, knots, part.log_pdf(knots - shift) - old.log_pdf(knots))

    def weights(self, formulas: Sequence[Node], population: Population) -> tuple[Floats, Floats]:
        """Of each failure, for these margins and parts; and a row for each margin, of whether it fails."""
        _, fails, weights, _ = self._whole()
        fails = fails[[self._state.formulas.index(each) for each in formulas]]
        names = population.in_order(frozenset().union(*(each.names for each in formulas)))
        logs = sum(self.log_ratios(n, population.deviations[n], population.targets[n]) for n in names)
        return weights * np.exp(logs) * fails.any(axis=0), fails

    def sizes(self, names: Sequence[str], failures: Indices) -> Floats:
        space = self._state.space
        return (self._whole()[0][:, failures] + space.targets)[[space.names.index(name) for name in names]]

    def by_replicate(self, values: Floats) -> Floats:
        """The mean over each replicate of something that is 0 for an assembly that does not fail."""
        return np.bincount(self._whole()[3], values, REPLICATES) * (REPLICATES / self.count)

    def estimate(
        self, state: LimitState, settings: MethodSettings, limits: Sequence[float]
    ) -> Estimate | None:
        """None where the weights are too uneven for it."""
        while self.is_usable:
            weights, fails = self.weights(state.formulas, state.space.population)
            evenness = Evenness()
            evenness.add(weights)

            def probability(own: Floats, least_error: float = evenness.heaviest / self.count) -> Probability:
                replicates = self.by_replicate(own)
                return Probability.within(
                    replicates.mean(), math.hypot(half_width(replicates), least_error), self._method
                )

            total = probability(weights)
            if not evenness.is_enough or weights.sum() < _RAREST * self._whole()[2].sum():
                return None
            if settings.is_settled(total, limits):
                return Estimate(total, tuple(probability(weights * row) for row in fails))
            is_near = total.is_precise(_WORTH_EXTENDING * settings.wanted_precision) and total.decides(limits)
            is_near &= bool(fails.any(axis=0).mean() > _WORTH_SHARING)
            if not is_near or self._is_full or self.count >= (settings.samples or np.inf):
                return None
            self.extend()
        return None


def keep(kept: KeptFailures, settings: MethodSettings) -> None:
    """The first of a study stays, since most questions are about parts like its own."""
    samples = settings.memo.setdefault((_MEMO, settings.seed), [])
    samples.append(kept)
    while len(samples) > 2 and (
        len(samples) > _MOST_KEPT or sum(each.numbers for each in samples[1:]) > _MOST_NUMBERS
    ):
        del samples[1]


def kept_for(
    formulas: Sequence[Node], population: Population, settings: MethodSettings
) -> list[KeptFailures]:
    """The newest first."""
    samples = settings.memo.get((_MEMO, settings.seed), [])
    return [each for each in reversed(samples) if each.suits(formulas, population)]
