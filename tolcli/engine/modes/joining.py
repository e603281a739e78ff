"""Independent groups joined, with further samples going to the group that adds most to the error."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from tolcli.engine.modes.groups import Group
from tolcli.engine.probability import Estimate, Failure, MethodSettings, Probability

_SAMPLED = ("multivariate-normal", "convolution", "subset", "importance-sampling")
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

    is_steady = True
    samples = 0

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
    """The union of independent events, each with the number of its copies.

    Copies share one estimate, so their errors add; the errors of unlike events add as squares.
    """
    if any(p.value >= 1 for p, _ in counted):
        value = 1.0
    else:
        value = -math.expm1(sum(n * math.log1p(-p.value) for p, n in counted))
    sampled = [n * p.error for p, n in counted if p.method in _SAMPLED]
    error = math.hypot(*sampled) + sum(n * p.error for p, n in counted if p.method not in _SAMPLED)
    method = max((p.method for p, _ in counted), key=_BY_COST.index)
    caveats = [p.caveat for p, n in counted if p.caveat and n * p.ends[1] > 1e-3 * value]
    return replace(Probability.within(value, error, method), caveat=next(iter(caveats), None))


def joined(
    groups: Sequence[Group],
    estimators: Sequence[Estimator],
    margins: int,
    settings: MethodSettings,
    limits: Sequence[float],
) -> Estimate:
    """`estimators` has one for each group; like groups have the same one."""
    counts = Counter(estimators)
    found = {each: each.estimate for each in counts}
    while True:
        known: dict[Estimator, Probability] = {}
        for each, estimate in found.items():
            if isinstance(estimate.overall, Failure):
                return Estimate(estimate.overall)
            known[each] = estimate.overall
        total = _any_of([(known[each], count) for each, count in counts.items()])
        chosen = _next_to_refine(known, counts, total, settings, limits)
        if chosen is None:
            break
        chosen.refine()
        found[chosen] = chosen.estimate
    by_margin = _by_margin(groups, [found[each] for each in estimators], margins)
    undefined = [(estimate.undefined, counts[each]) for each, estimate in found.items() if estimate.undefined]
    return Estimate(total, by_margin, _any_of(undefined) if undefined else None)


def _next_to_refine(
    known: Mapping[Estimator, Probability],
    counts: Mapping[Estimator, int],
    total: Probability,
    settings: MethodSettings,
    limits: Sequence[float],
) -> Estimator | None:
    """None once the total is good enough, or cannot be made much better."""

    def error(estimator: Estimator) -> float:
        return counts[estimator] * known[estimator].error

    samples = sum(each.samples for each in counts)
    settings.report(total, samples)
    budget = settings.samples or math.inf
    able = [each for each in counts if each.may_refine and samples + each.samples <= budget]
    # The error of an unsteady one cannot be believed yet, however small it seems.
    unsteady = [
        each for each in able if not each.is_steady and counts[each] * known[each].value > 1e-3 * total.value
    ]
    if unsteady:
        return max(unsteady, key=error)
    if (
        not able
        or settings.is_settled(total, limits)
        or total.is_precise(_FINEST * settings.wanted_precision)
    ):
        return None
    loosest = max(able, key=error)
    return None if error(loosest) < total.error / (4 * len(counts)) else loosest


def _by_margin(
    groups: Sequence[Group], estimates: Sequence[Estimate], margins: int
) -> tuple[Probability | None, ...]:
    """None for a margin whose share of some group is not known."""
    shares: list[Counter[Probability | None]] = [Counter() for _ in range(margins)]
    for group, estimate in zip(groups, estimates, strict=True):
        by_owner = estimate.by_margin or (None,) * len(group.distinct_owners)
        for owner, probability in zip(group.distinct_owners, by_owner, strict=True):
            shares[owner][probability] += 1
    return tuple(None if None in each else _any_of([(p, n) for p, n in each.items() if p]) for each in shares)


def by_owner(group: Group, found: Estimate) -> tuple[Probability | None, ...]:
    """A probability for each margin that the modes were opened from, where those of the modes give it."""
    if len(group.distinct_owners) == 1:
        return (found.overall if isinstance(found.overall, Probability) else None,)
    of_mode = dict(zip(group.owners, found.by_margin, strict=False))
    return tuple(
        of_mode.get(owner) if group.owners.count(owner) == 1 else None for owner in group.distinct_owners
    )
