"""Independent groups joined, with the samples going to the group that leaves the most doubt."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from tolcli.engine.modes.groups import Group
from tolcli.engine.probability import Estimate, Failure, MethodSettings, Probability

_SAMPLED = ("multivariate-normal", "subset", "importance-sampling")
_BY_COST = ("closed-form", "interval-proof", "inversion", "quadrature", *_SAMPLED)
_FINEST = 0.05  # of the wanted precision: no straddled limit is worth more


class Estimator(Protocol):
    """Of one group, with a probability for each of its owners."""

    @property
    def estimate(self) -> Estimate: ...
    @property
    def samples(self) -> int: ...
    @property
    def is_steady(self) -> bool: ...
    @property
    def may_refine(self) -> bool: ...
    def refine(self) -> None: ...


class Repeated:
    """A method that cannot go on from where it stopped, so it starts again for a finer precision."""

    is_steady, samples = True, 0

    def __init__(self, run: Callable[[float], Estimate], precision: float, wanted: float) -> None:
        self._run, self._precision, self._wanted = run, precision, wanted
        self.estimate = run(precision)

    @property
    def may_refine(self) -> bool:
        found = self.estimate.overall
        reached = isinstance(found, Probability) and found.value > 0 and found.is_precise(self._precision)
        return reached and not found.caveat and self._precision > self._wanted / 4

    def refine(self) -> None:
        self._precision /= 2.5
        self.estimate = self._run(self._precision)


def _any_of(counted: Sequence[tuple[Probability, int]]) -> Probability:
    """Like groups share one estimate, so their errors add; those of unlike ones add as squares."""
    value = (
        1.0
        if any(p.value >= 1 for p, _ in counted)
        else -math.expm1(sum(n * math.log1p(-p.value) for p, n in counted))
    )
    sampled = [n * p.error for p, n in counted if p.method in _SAMPLED]
    error = math.hypot(*sampled) + sum(n * p.error for p, n in counted if p.method not in _SAMPLED)
    method = max((p.method for p, _ in counted), key=_BY_COST.index)
    doubted = [p.caveat for p, n in counted if p.caveat and n * p.ends[1] > 1e-3 * value]
    return replace(Probability.within(value, error, method), caveat=next(iter(doubted), None))


def joined(
    groups: Sequence[Group],
    estimators: Sequence[Estimator],
    margins: int,
    settings: MethodSettings,
    limits: Sequence[float],
) -> Estimate:
    """`estimators` has one for each group; like groups have the same one."""
    counts: dict[Estimator, int] = {}
    for each in estimators:
        counts[each] = counts.get(each, 0) + 1
    found = {each: each.estimate for each in counts}
    while True:
        answers = {each: estimate.overall for each, estimate in found.items()}
        if failure := next((answer for answer in answers.values() if isinstance(answer, Failure)), None):
            return Estimate(failure)
        known = {each: answer for each, answer in answers.items() if isinstance(answer, Probability)}
        total = _any_of([(known[each], count) for each, count in counts.items()])
        samples = sum(each.samples for each in counts)
        settings.report(total, samples)
        open_ = [
            each
            for each in counts
            if each.may_refine and samples + each.samples <= (settings.samples or math.inf)
        ]
        unsteady = [
            each
            for each in open_
            if not each.is_steady and counts[each] * known[each].value > 1e-3 * total.value
        ]
        done = settings.is_settled(total, limits) or total.is_precise(_FINEST * settings.wanted_precision)
        loosest = max(unsteady or open_, key=lambda each: counts[each] * known[each].error, default=None)
        if loosest is None or (
            not unsteady
            and (done or counts[loosest] * known[loosest].error < total.error / (4 * len(counts)))
        ):
            break
        loosest.refine()
        found[loosest] = loosest.estimate
    by_owner: list[dict[Probability | None, int]] = [{} for _ in range(margins)]
    for group, each in zip(groups, estimators, strict=True):
        owned = found[each].by_margin or (None,) * len(group.distinct_owners)
        for owner, probability in zip(group.distinct_owners, owned, strict=True):
            by_owner[owner][probability] = by_owner[owner].get(probability, 0) + 1
    by_margin = tuple(
        None if None in each else _any_of([(p, n) for p, n in each.items() if p]) for each in by_owner
    )
    undefined = [(own, counts[each]) for each, estimate in found.items() if (own := estimate.undefined)]
    return Estimate(total, by_margin, _any_of(undefined) if undefined else None)
