"""The values of one part for which an assembly still meets its limits."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.evaluation import Evaluation, evaluate
from tolcli.engine.events import Event
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import PPM, Answer, Failure, MethodSettings, Probability
from tolcli.engine.space import StandardSpace
from tolcli.engine.statistics import conditioning
from tolcli.engine.witness import Witness
from tolcli.engine.worst_batches.planes import planes_of
from tolcli.model import normal
from tolcli.model.assembly import Assembly
from tolcli.model.assumptions import Assumption
from tolcli.model.population import Population
from tolcli.solvers.optimisers import last_not_above

_REACHES = (1, 2, 4, 8, 20, 60, 300, 3000)  # in units of a dimension's own scatter
_MOST_BANDS = 4
_SCAN = np.sinh(np.linspace(-1, 1, 1201) * math.asinh(_REACHES[-1]))
_MOST_SCANNED = 2e7
_TOO_FAR = 10.0  # a reliability index that no error of the tangent brings near a limit


def can_know(assumption: Assumption, names: list[str]) -> bool:
    """Whether the distribution of the other parts can be found, given the sizes of these."""
    return assumption.batch_ranges.keys().isdisjoint(assumption.population.linked_to(names))


def knowing(assumption: Assumption, given: Mapping[str, float]) -> Assumption:
    """With these parts' sizes given, which `can_know` must allow."""
    batch_ranges = {
        name: batch_range for name, batch_range in assumption.batch_ranges.items() if name not in given
    }
    return replace(
        assumption, population=conditioning.given(assumption.population, given), batch_ranges=batch_ranges
    )


def acceptable(
    assembly: Assembly, assumption: Assumption, given: dict[str, float], name: str, settings: MethodSettings
) -> list[tuple[float, float]]:
    """Stretches of deviations from the middle: first the one at the process's mean, or nearest to it."""
    quick = replace(settings, is_witnessed=False)
    stretches, deciding = _searched(assembly, assumption, given, name, quick)
    for event in deciding:
        if event.margins:
            witness = Witness(event.margins, event.worst.population, settings.seed)
            if witness.objection(event.worst.estimate):
                return _searched(assembly, assumption, given, name, settings)[0]
    return stretches


def _searched(
    assembly: Assembly, assumption: Assumption, given: dict[str, float], name: str, settings: MethodSettings
) -> tuple[list[tuple[float, float]], list[Event]]:
    """The stretches, and the events at their ends, or else at the process's mean.

    The search counts in steps of `unit` from the dimension's target.
    """
    dimension = assembly.dimensions[name]
    unit = 3 * dimension.distribution.sigma or dimension.half_width or 1e-3 * abs(dimension.target) or 1e-3
    relaxed = _without_limits(assembly)
    is_outside = any(each.formula.has_surrogate for each in assembly.demands.margins)
    precision = settings.precision or (0.1 if is_outside else 0.03)
    settings = replace(settings, precision=precision, samples=settings.samples or 2**18)
    stated = [(None, assembly.max_ppm), *((n, each.max_ppm) for n, each in assembly.requirements.items())]
    limits = {requirement: ppm for requirement, ppm in stated if ppm is not None}
    sampled = False

    @cache
    def evaluated(step: float) -> Evaluation:
        known = knowing(assumption, given | {name: dimension.target + step * unit})
        return evaluate(relaxed, known, settings, every_requirement=False)

    def limited_events(step: float) -> list[Event]:
        found = evaluated(step)
        return [found.requirements[requirement] if requirement else found.system for requirement in limits]

    def excess(step: float) -> float:
        """How far the worst limit is missed, in reliability indices, which are nearly straight in a size."""
        nonlocal sampled
        answers = [event.probability for event in limited_events(step)]
        sampled = sampled or any(map(_is_noisy, answers))
        return max(_over(each, ppm / PPM) for each, ppm in zip(answers, limits.values(), strict=True))

    def edge_between(inside: float, outside: float) -> float:
        tolerance, steps = (0.01, 20) if sampled else (1e-8, 60)
        return last_not_above(excess, inside, outside, tolerance, 10 if is_outside else steps)

    def end(start: float, side: float, probes: Sequence[float]) -> float:
        inside = start
        ahead = {start + side * reach for reach in _REACHES}
        beside = [probe + sign * reach for probe in probes for sign in (-1, 0, 1) for reach in (0.3, 3)]
        ahead |= {probe for probe in beside if side * (probe - start) > 0}
        for outside in sorted(ahead, reverse=side < 0):
            if excess(outside) > 0:
                return edge_between(inside, outside)
            inside = outside
        return side * math.inf

    mean = assumption.population.deviations[name].mean / unit
    dips, peaks = _bands(assembly, knowing(assumption, given).population, name, unit)
    measured = [(given[name] - dimension.target) / unit] if name in given else []
    guesses = [mean, *measured, *peaks]
    found: list[tuple[float, float]] = []
    for start in (_best_step(excess, guesses), *(guesses if dips else ())):
        if start is not None and not any(low <= start <= high for low, high in found) and excess(start) <= 0:
            found = _with_stretch(found, end(start, -1.0, dips), end(start, 1.0, dips))
    found.sort(key=lambda ends: max(ends[0] - mean, mean - ends[1]))
    ends = [end for stretch in found for end in stretch if math.isfinite(end)] or [mean]
    deciding = [event for step in ends for event in limited_events(step)]
    return [(low * unit, high * unit) for low, high in found], deciding


def _without_limits(assembly: Assembly) -> Assembly:
    """With limits that are always met: a value at the edge of a true one would use up a sampler's budget."""
    requirements = {
        name: each if each.max_ppm is None else replace(each, max_ppm=PPM)
        for name, each in assembly.requirements.items()
    }
    return replace(assembly, max_ppm=None, requirements=requirements)


def _is_noisy(answer: Answer) -> bool:
    return isinstance(answer, Probability) and answer.method != "quadrature" and not answer.is_precise(1e-4)


def _with_stretch(found: list[tuple[float, float]], low: float, high: float) -> list[tuple[float, float]]:
    """Overlaps are joined: an end is found only to a tolerance, so one stretch may be found twice."""
    same = [ends for ends in found if ends[0] <= high and low <= ends[1]]
    joined = min([low, *(ends[0] for ends in same)]), max([high, *(ends[1] for ends in same)])
    return [*(ends for ends in found if ends not in same), joined]


def _bands(assembly: Assembly, known: Population, name: str, unit: float) -> tuple[list[float], list[float]]:
    """The steps at which a band of bad values may lie between good ones, and the best steps beside them.

    They are the dips and peaks of a first-order reliability index, which can be scanned finely.
    """
    formulas = [each.formula for each in play_of(assembly.demands).margins if name in each.formula.names]
    formulas = [each for each in formulas if not (each.has_solved_play or each.has_surrogate)]
    planes = planes_of(formulas) if formulas else None
    if not formulas or (planes and planes.are_linear):
        return [], []  # the good region is convex
    space = StandardSpace(known, frozenset().union(*(formula.names for formula in formulas)))
    state = LimitState(formulas, space)
    row = space.names.index(name)
    means = known.means
    sigmas = np.array([[known.deviations[each].sigma] for each in space.names], dtype=float)
    sigmas[row] = 0.0

    def indices(steps: Floats) -> Floats:
        sizes = np.repeat([[means[each]] for each in space.names], len(steps), axis=1)
        sizes[row] = assembly.dimensions[name].target + unit * steps
        least = np.full(len(steps), np.inf)
        for index in range(len(formulas)):
            values, derivatives = state.picked_with_gradient(sizes, np.full(len(steps), index))
            # With no other scatter, the margin itself shows its dips.
            scatter = np.linalg.norm(np.nan_to_num(derivatives) * sigmas, axis=0) + 1e-12
            least = np.minimum(least, np.nan_to_num(values, nan=-1e90) / scatter)
        return least

    steps = _SCAN[:: max(int(len(_SCAN) * len(formulas) * state.cost / _MOST_SCANNED), 1)]
    scan = indices(steps)
    changes = np.flatnonzero(np.abs(np.diff(scan)) > 1e-9 * np.abs(scan[1:]))
    rising = np.diff(scan)[changes] > 0
    turns = [
        (changes[k], changes[k + 1] + 1, rising[k + 1]) for k in np.flatnonzero(rising[1:] != rising[:-1])
    ]
    dips, peaks = [], []
    for before, after, is_dip in sorted(turns, key=lambda turn: abs(steps[turn[0]]))[: 4 * _MOST_BANDS]:
        low, high = steps[before], steps[after]
        for _ in range(3):
            finer = np.linspace(low, high, 65)
            values = indices(finer) * (1 if is_dip else -1)
            best = int(np.median(np.flatnonzero(values == values.min())))
            low, high = finer[max(best - 1, 0)], finer[min(best + 1, 64)]
        if is_dip and values[best] < _TOO_FAR:
            dips.append(float(finer[best]))
        elif not is_dip and values[best] < 0:
            peaks.append(float(finer[best]))
    if not dips:
        return [], []
    return dips[:_MOST_BANDS], [*peaks[: _MOST_BANDS + 1], float(steps[0]), float(steps[-1])]


def _over(answer: Answer, limit: float) -> float:
    probability = 1.0 if isinstance(answer, Failure) or answer.is_guess else answer.ends[1]
    if 0 < limit < 1:
        return normal.reliability_index(limit) - normal.reliability_index(probability)
    return math.inf if probability > limit else -math.inf


def _best_step(excess: Callable[[float], float], guesses: list[float]) -> float | None:
    """Any acceptable value: a guess, one further out, or the bottom of the valley that those show."""
    steps = [*guesses, *(side * reach for reach in _REACHES[:6] for side in (1.0, -1.0))]
    for _ in range(10):
        for step in steps:
            if excess(step) <= 0:
                return step
        steps.sort()
        best = int(np.argmin([excess(step) for step in steps]))
        steps = np.linspace(steps[max(best - 1, 0)], steps[min(best + 1, len(steps) - 1)], 5).tolist()
    return None
