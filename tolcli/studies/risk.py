"""May this part be used? The ppm given measured values (Diet et al. 2020, section 3.1)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Unpack

import numpy as np

from tolcli.engine.probability import PPM, Answer, Failure, Probability
from tolcli.engine.solvers import last_not_above
from tolcli.errors import InputError, Problem, quoted, suggest
from tolcli.model import normal
from tolcli.model.assembly import Assembly
from tolcli.model.assumptions import Assumption, assume
from tolcli.model.margin import names_of
from tolcli.notation.sizes import parse_size
from tolcli.notation.units import conversion
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared.evaluation import evaluate
from tolcli.studies.shared.setup import StudyKeywords, StudySetup, require
from tolcli.studies.shared.verdict import Outcome, WithProbability

_MAX_RANGES = 60
_REACHES = (1, 2, 4, 8, 20, 60, 300, 3000)  # in units of a dimension's own scatter


@dataclass(frozen=True)
class Acceptance:
    """In working units."""

    given: float | None
    in_tolerance: bool | None
    accept: tuple[float, float] | None  # an end is infinite if there is none; None if no value will do
    searched: bool


@dataclass(frozen=True, kw_only=True)
class Risk(Outcome, WithProbability):
    setup: StudySetup
    unconditional: Answer
    dimensions: dict[str, Acceptance]
    requirements: dict[str, Answer]


def risk(
    stack: Stack,
    parts: Mapping[str, float | str] | None = None,
    *,
    max_ppm: float | None = None,
    **options: Unpack[StudyKeywords],
) -> Risk:
    """`parts` are measured sizes, each in its dimension's own unit unless it names another."""
    setup = StudySetup.of(options)
    stack = stack if max_ppm is None else stack.with_set({"max_ppm": max_ppm})
    assembly, settings = stack.assembly, setup.settings
    given = {name: _size(assembly, name, value) for name, value in (parts or {}).items()}
    assumption = assume(assembly, setup.model, setup.eta)
    if not assumption.freedoms:
        assumption = replace(assumption, population=assumption.population.collapsed)
    evaluation = evaluate(assembly, _knowing(assumption, given), settings)
    limited = bool(evaluation.ppm_checks)
    require(
        bool(given) or limited,
        "--part",
        "give a measured value, as in --part shaft=10.02, or a limit with --max-ppm",
    )
    notes = [*evaluation.notes] + ([] if limited else ["give --max-ppm to see which values may be accepted"])
    used = names_of(evaluation.system.margins)
    searched = (
        [*given, *[name for name in assembly.dimensions if name in used and name not in given][:_MAX_RANGES]]
        if limited
        else []
    )
    if limited and len(used - given.keys()) > _MAX_RANGES:
        notes.append(
            f"ranges are found for the given parts and the first {_MAX_RANGES} others; "
            "give another as --part to see its own"
        )
    dimensions = {}
    for name, dimension in assembly.dimensions.items():
        value, accept = given.get(name), None
        inside = (
            None
            if value is None or dimension.half_width is None
            else dimension.toward_limit(value - dimension.target) <= dimension.half_width + 1e-12 * abs(value)
        )
        if value is not None and abs(value - dimension.target) > 20 * (
            dimension.half_width or 3 * dimension.distribution.sigma
        ):
            notes.append(
                f"{name} is far from its limits; "
                f"--part takes a size, not a deviation, in {dimension.unit.name}"
            )
        if known := name in searched and _can_know(assumption, [*given, name]):
            settings.progress(f"acceptable values of {name}")
            accept = _acceptable(assembly, assumption, given, name, setup)
        elif name in searched:
            notes.append(f"{name} has no range: a correlated part can be given only among plain normal parts")
        dimensions[name] = Acceptance(value, inside, accept, known)
    return Risk(
        stack=stack,
        setup=setup,
        probability=evaluation.system.probability,
        unconditional=evaluate(assembly, assumption, settings, every_requirement=False).system.probability,
        dimensions=dimensions,
        requirements={name: event.probability for name, event in evaluation.requirements.items()},
        checks=evaluation.ppm_checks,
        notes=tuple(notes),
        method_doubts=evaluation.doubts,
    )


def _size(assembly: Assembly, name: str, value: float | str) -> float:
    try:
        if name not in assembly.dimensions:
            raise ValueError(
                f"the file has no dimension {quoted(name)}; {suggest(name, assembly.dimensions)}"
            )
        unit, size = assembly.dimensions[name].unit, parse_size(str(value))
        if size.form != "bare":
            raise ValueError("give one measured value, with no tolerance")
        return float(size.nominal) * conversion(size.unit or unit.name, unit.name) * unit.scale
    except ValueError as error:
        raise InputError(Problem(str(error), key=f"--part {name}")) from None


def _can_know(assumption: Assumption, names: list[str]) -> bool:
    linked = assumption.population.linked_to(names)
    return assumption.population.is_normal(linked) and assumption.freedoms.keys().isdisjoint(linked)


def _knowing(assumption: Assumption, given: Mapping[str, float]) -> Assumption:
    require(
        _can_know(assumption, list(given)),
        "--part",
        "a correlated part can be given only among plain normal parts; try --model capable",
    )
    freedoms = {name: freedom for name, freedom in assumption.freedoms.items() if name not in given}
    return replace(assumption, population=assumption.population.knowing(given), freedoms=freedoms)


def _acceptable(
    assembly: Assembly, assumption: Assumption, given: dict[str, float], name: str, setup: StudySetup
) -> tuple[float, float] | None:
    """The stretch of values, around the best one, that meets every limit."""
    dimension = assembly.dimensions[name]
    unit = 3 * dimension.distribution.sigma or dimension.half_width or 1e-3 * abs(dimension.target) or 1e-3
    # No limit is passed on: a value at the edge would make a sampler spend its whole budget.
    unlimited = {
        n: replace(each, max_ppm=PPM if each.max_ppm is not None else None)
        for n, each in assembly.requirements.items()
    }
    relaxed = replace(assembly, max_ppm=None, requirements=unlimited)
    settings = replace(
        setup.settings, precision=setup.settings.precision or 0.03, samples=setup.settings.samples or 2**18
    )
    limits = [(None, assembly.max_ppm), *((n, each.max_ppm) for n, each in assembly.requirements.items())]
    sampled = False

    @cache
    def excess(step: float) -> float:
        """In reliability indices, which are nearly straight in a size."""
        nonlocal sampled
        found = evaluate(
            relaxed,
            _knowing(assumption, given | {name: dimension.target + step * unit}),
            settings,
            every_requirement=False,
        )
        pairs = [
            ((found.requirements[n] if n else found.system).probability, ppm)
            for n, ppm in limits
            if ppm is not None
        ]
        sampled = sampled or any(
            isinstance(each, Probability) and not each.is_precise(1e-4) for each, _ in pairs
        )
        highs = [(1.0 if isinstance(each, Failure) else each.ends[1], ppm / PPM) for each, ppm in pairs]
        return max(_over(high, limit) for high, limit in highs)

    start = _best_step(excess, [0.0, *([(given[name] - dimension.target) / unit] if name in given else [])])
    if start is None:
        return None
    ends = []
    for side in (-1.0, 1.0):
        inside, end = start, side * math.inf
        for reach in _REACHES:
            if excess(outside := start + side * reach) > 0:
                end = last_not_above(
                    excess, inside, outside, tolerance=0.01 if sampled else 1e-8, steps=12 if sampled else 60
                )
                break
            inside = outside
        ends.append(dimension.target + end * unit)
    return ends[0], ends[1]


def _over(probability: float, limit: float) -> float:
    if 0 < limit < 1:
        return normal.reliability_index(limit) - normal.reliability_index(probability)
    return math.inf if probability > limit else -math.inf


def _best_step(excess: Callable[[float], float], guesses: list[float]) -> float | None:
    """Any acceptable value: a guess, one further out, or the bottom of the valley that those show."""
    steps = [*guesses, *(side * reach for reach in _REACHES[:6] for side in (1.0, -1.0))]
    for _ in range(10):
        if (found := next((step for step in steps if excess(step) <= 0), None)) is not None:
            return found
        steps.sort()
        best = int(np.argmin([excess(step) for step in steps]))
        steps = np.linspace(steps[max(best - 1, 0)], steps[min(best + 1, len(steps) - 1)], 5).tolist()
    return None
