"""May this part be used? The ppm given measured values (Diet et al. 2020, section 3.1)."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from functools import cache
from typing import Unpack

from tolcli.engine.evaluation import Evaluation, evaluate
from tolcli.engine.probability import Answer
from tolcli.engine.statistics.acceptance import acceptable, can_know, knowing
from tolcli.engine.statistics.conditioning import approximated
from tolcli.engine.statistics.interchangeable import interchangeable_dimensions
from tolcli.errors import InputError, Problem, listing, quoted, suggest
from tolcli.geometry.gauged_callouts import gauged_callouts
from tolcli.geometry.tolerancing.gauged_distances import gauged_distances
from tolcli.model.assembly import Assembly
from tolcli.model.assumptions import Assumption, assume
from tolcli.model.dimension import Dimension
from tolcli.model.margin import names_of
from tolcli.model.operating import sweeps_in
from tolcli.notation.sizes import parse_size
from tolcli.notation.units import conversion
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared import evidence
from tolcli.studies.shared.setup import StudyKeywords, StudySetup, require
from tolcli.studies.shared.verdict import Outcome, WithProbability

_NOT_AT_WORST = "a correlated part cannot be given under a model that seeks the worst shifts"
_MAX_RANGES = 60
_MOST_TABULATED = 16  # parts that are correlated and not normal, over all ranges
_MOST_IF_COSTLY = 4  # each takes seconds
_LONG_CHAIN = 250  # parts that are not normal; with more, fewer ranges are found


@dataclass(frozen=True)
class Acceptance:
    """In working units."""

    given: float | None
    in_tolerance: bool | None
    accept: tuple[float, float] | None  # an end is infinite if there is none; None if no value will do
    searched: bool
    also_accept: tuple[tuple[float, float], ...] = ()  # stretches beyond a band of bad values


@dataclass(frozen=True, kw_only=True)
class Risk(Outcome, WithProbability):
    setup: StudySetup
    unconditional: Answer
    dimensions: dict[str, Acceptance]
    requirements: dict[str, Answer]
    rests_on: tuple[str, ...] = ()  # the samples of a fitted file that bear on this ppm

    @property
    def _has_given(self) -> bool:
        """The range that `fit` saved is then of another ppm: that of parts as they come."""
        return any(each.given is not None for each in self.dimensions.values())

    @property
    def fitted_to(self) -> str | None:
        if self.fitted and self._has_given:
            return evidence.summary(self.fitted, " with parts as they come")
        return super().fitted_to

    @property
    def data_doubt(self) -> str | None:
        if not self._has_given:
            return super().data_doubt
        return evidence.taken_as_exact(self.fitted, self.rests_on) if self.fitted and self.rests_on else None

    @property
    def _data_warnings(self) -> tuple[str, ...]:
        if not self._has_given:
            return super()._data_warnings
        return (self.data_doubt,) if self.data_doubt else ()


def risk(
    stack: Stack,
    parts: Mapping[str, float | str] | None = None,
    *,
    max_ppm: float | None = None,
    **options: Unpack[StudyKeywords],
) -> Risk:
    """May this part be used? The ppm given some measured sizes, and the sizes that may be accepted.

    Parameters
    ----------
    stack : Stack
        From `load` or `loads`.
    parts : mapping, optional
        From a dimension to its measured size: a number in its own unit, or text with a unit, such as "0.4
        in".
    max_ppm : float, optional
        The limit, in place of the file's. Acceptable sizes are found only if there is one.
    **options
        The shared options, such as `model` and `seed`; see ``help(tolcli)``.

    Returns
    -------
    Risk
        With the shared attributes, which are of the assemblies that have the given parts, and `dimensions`.
        For each name, `accept` is the (low, high) range of sizes that keeps the ppm within its limit. An open
        end is infinite, and it is None if no size will do or none was sought. `also_accept` has any further
        ranges.

    Raises
    ------
    InputError
        If an option or a part is not valid, or there is neither a part nor a limit.

    Examples
    --------
    >>> result = tolcli.risk(tolcli.load("stacks/three-part.yaml"), {"X2": 2.6}, max_ppm=100)
    >>> result.passed, [round(end, 2) for end in result.dimensions["X2"].accept]
    (True, [-3.92, 2.72])
    """
    setup = StudySetup.of(options)
    stack = stack if max_ppm is None else stack.with_set({"max_ppm": max_ppm})
    assembly, settings = stack.assembly, setup.settings
    given = {name: _size(assembly, name, value) for name, value in (parts or {}).items()}
    assumption = assume(assembly, setup.model, setup.eta)
    if not assumption.batch_ranges:
        assumption = replace(assumption, population=assumption.population.collapsed)
    require(
        can_know(assumption, list(given)),
        "--part",
        f"{_NOT_AT_WORST}; try --model capable",
    )
    evaluation = evaluate(assembly, knowing(assumption, given), settings)
    limited = bool(evaluation.ppm_checks)
    require(
        bool(given) or limited,
        "--part",
        "give a measured value, as in --part shaft=10.02, or a limit with --max-ppm",
    )
    notes = list(evaluation.notes)
    searched: list[str] = []
    if limited:
        searched = _worth_searching(evaluation, assumption, given, notes)
    else:
        notes.append("give --max-ppm to see which values may be accepted")
    if loosely := approximated(assumption.population, list(given)):
        notes.append(
            f"{listing(loosely)} drift with the given parts and are not normal, so the way that they go "
            "together is approximated; a ppm near its limit may be on the other side of it"
        )
    if several := [name for name in (*searched, *given) if assembly.dimensions[name].count > 1]:
        notes.append(f"sizes of {listing(dict.fromkeys(several))} are the mean of the parts in one assembly")
    representatives = interchangeable_dimensions(assembly, frozenset(given))
    stretches = cache(lambda name: acceptable(assembly, assumption, given, name, settings))
    dimensions = {}
    for name, dimension in assembly.dimensions.items():
        value = given.get(name)
        if value is not None and _is_far(dimension, value):
            notes.append(
                f"{name} is far from its limits; "
                f"--part takes a size, not a deviation, in {dimension.unit.name}"
            )
        is_searched = name in searched and can_know(assumption, [*given, name])
        found = []
        if is_searched:
            settings.progress(f"acceptable values of {name}")
            found = [
                (dimension.target + low, dimension.target + high)
                for low, high in stretches(representatives[name])
            ]
        elif name in searched:
            notes.append(f"{name} has no range: {_NOT_AT_WORST}")
        dimensions[name] = Acceptance(
            given=value,
            in_tolerance=_is_in_tolerance(dimension, value),
            accept=found[0] if found else None,
            searched=is_searched,
            also_accept=tuple(sorted(found[1:])),
        )
    return Risk(
        stack=stack,
        setup=setup,
        probability=evaluation.system.probability,
        unconditional=evaluate(assembly, assumption, settings, every_requirement=False).system.probability,
        dimensions=dimensions,
        requirements={name: event.probability for name, event in evaluation.requirements.items()},
        rests_on=_samples_behind(stack, names_of(evaluation.system.margins) - given.keys()),
        checks=evaluation.ppm_checks,
        notes=tuple(notes),
        method_caveats=evaluation.caveats,
    )


def _samples_behind(stack: Stack, names: Set[str]) -> tuple[str, ...]:
    """Those that `fit` used for these dimensions."""
    samples = stack.fitted.samples if stack.fitted else ()
    names = {*names, *(each[0] for each in stack.assembly.callouts.copies if not names.isdisjoint(each))}
    return tuple(
        each for each in samples if not names.isdisjoint(_components(stack.assembly, each) or [each])
    )


def _components(assembly: Assembly, name: str) -> list[str]:
    """Those that a callout or a ± dimension of a drawing bounds."""
    if name in assembly.dimensions or not assembly.callouts.spreads:
        return []
    if distance := gauged_distances(assembly).get(name):
        return list(distance.components) if isinstance(distance.along, str) else [distance.along.component]
    return [each for member in gauged_callouts(assembly).get(name, ()) for each in member.components]


def _worth_searching(
    evaluation: Evaluation, assumption: Assumption, given: Mapping[str, float], notes: list[str]
) -> list[str]:
    """The parts whose acceptable values are sought: the given ones, and as many others as time allows."""
    assembly, margins = evaluation.assembly, evaluation.system.margins
    used = {name for name in names_of(margins) if not assembly.is_still(name)}
    # A long chain of parts that are not normal is inverted again for every value tried.
    shaped = sum(not assumption.population.is_normal([name]) for name in used)
    most = min(_MAX_RANGES, max(int(_MAX_RANGES * (_LONG_CHAIN / max(shaped, 1)) ** 2), 1))
    linked = assumption.population.linked_to(used)
    if not assumption.population.is_normal(linked):
        most = min(most, _MOST_TABULATED // len(linked))
    has_surrogate = any(margin.formula.has_surrogate for margin in margins)
    is_searched = any(each.formula.has_solved_play for each in margins) or sweeps_in(
        m.formula for m in margins
    )
    if has_surrogate or is_searched:
        most = 0 if given else _MOST_IF_COSTLY
    if has_surrogate:
        notes.append("a range also ends where the runs of the outside program do")
    others = [name for name in assembly.dimensions if name in used and name not in given]
    if len(others) > most:
        also = f" and the first {most} others" if most else ""
        notes.append(f"ranges are found for the given parts{also}; give another as --part to see its own")
    return [*given, *others[:most]]


def _is_far(dimension: Dimension, value: float) -> bool:
    return abs(value - dimension.target) > 20 * (dimension.half_width or 3 * dimension.distribution.sigma)


def _is_in_tolerance(dimension: Dimension, value: float | None) -> bool | None:
    if value is None or dimension.half_width is None or dimension.is_deviation_component:
        return None
    return dimension.toward_limit(value - dimension.target) <= dimension.half_width + 1e-12 * abs(value)


def _size(assembly: Assembly, name: str, value: float | str) -> float:
    try:
        if components := _components(assembly, name):
            example = assembly.dimensions[components[0]]
            raise ValueError(
                f"this is a tolerance, and risk takes where its feature lies: {listing(components, 6)}. "
                f"Give each that was measured; as drawn, it is --part {example.name}={example.nominal:.8g}"
            )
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
