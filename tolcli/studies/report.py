"""Everything that a design review needs, gathered for one page."""

import hashlib
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.bounds.upper_bound import UpperBound, upper_bound
from tolcli.engine.choice import Engine
from tolcli.engine.moments import sample_of
from tolcli.engine.probability import Failure, MethodSettings, likeliest_first
from tolcli.model.assembly import Requirement
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import Margin
from tolcli.model.population import Population
from tolcli.stackfile.stack import Stack
from tolcli.studies.analyze import Analysis, analysis_of, margin_names
from tolcli.studies.shared.courses import Course, courses_of
from tolcli.studies.shared.evaluation import for_side_figures
from tolcli.studies.shared.moving import held_at
from tolcli.studies.shared.picture import Picture, blame_of, picture_of
from tolcli.studies.shared.setup import StudyKeywords, StudySetup
from tolcli.studies.shared.verdict import Outcome, WithProbability
from tolcli.studies.viewing.scene import Scene, scene_of_stack

MAX_PROFILES = 12
_MAX_CONDITIONS = 4
_BINS = 45
_FEWEST_SEEN = 5
_ENOUGH_SEEN = 50  # of the sample, to plot a tail from it


@dataclass(frozen=True, eq=False)
class Profile:
    """The distribution of a requirement, or of a gap-free condition, and its tails out to the limits."""

    name: str
    minimum: float | None
    maximum: float | None
    edges: Floats
    density: Floats
    below: Floats  # rows of (size, probability of less)
    above: Floats


@dataclass(frozen=True, kw_only=True)
class Report(Outcome, WithProbability):
    analysis: Analysis
    bound: UpperBound
    profiles: dict[str, Profile] = field(repr=False)
    condition_profiles: dict[str, Profile] = field(repr=False)
    courses: dict[str, tuple[Course, ...]] = field(
        default_factory=dict, repr=False
    )  # over each operating range
    file_hash: str
    picture: Picture | None = field(default=None, repr=False)
    scene: Scene | None = field(default=None, repr=False)
    written: str | None = None


def report(stack: Stack, **options: Unpack[StudyKeywords]) -> Report:
    setup, assembly = StudySetup.of(options), stack.assembly
    analysis = analysis_of(stack, setup, compare=True, in_brief=True)
    bound = upper_bound(
        assembly, for_side_figures(assembly, setup).settings.for_search(), every_requirement=False
    )
    events, system = analysis.evaluation.requirements, analysis.evaluation.system
    drawn = [
        each
        for each in analysis.requirements.values()
        if each.spread or each.requirement.as_it_sits or assembly.has_one_value(each.requirement)
    ]
    profiles = []
    for each in sorted(drawn, key=lambda each: likeliest_first(each.probability))[:MAX_PROFILES]:
        own, population = each.requirement, events[each.requirement.name].worst.population
        formula = own.as_it_sits or own.formula
        if each.spread:
            profiles.append(_of_sample(own, each.spread.values))
        elif formula.has_walk:
            profiles.append(_of_sample(own, sample_of(formula, population, 2**11)[1]))
        elif formula.names.isdisjoint(assembly.operating):
            profiles.append(_profile(own.name, formula, own.minimum, own.maximum, population, setup.settings))
    formulas = dict(
        zip(
            margin_names(assembly, system.margins), (margin.formula for margin in system.margins), strict=True
        )
    )
    derived = [
        each.name
        for each in analysis.conditions
        if " " not in each.name and not formulas[each.name].has_solved_play
    ][:_MAX_CONDITIONS]
    conditions = [
        _profile(name, formulas[name], 0.0, None, system.worst.population, setup.settings) for name in derived
    ]
    source = stack.document.source
    shares = blame_of(stack, system.worst.population) if stack.geometry else {}
    return Report(
        stack=stack,
        probability=analysis.probability,
        analysis=analysis,
        bound=bound,
        profiles={each.name: each for each in profiles if each},
        condition_profiles={each.name: each for each in conditions if each},
        courses=_courses(analysis),
        file_hash=hashlib.sha256(source.encoded(source.text)).hexdigest(),
        picture=picture_of(stack, shares),
        scene=scene_of_stack(stack, stack.geometry, analysis, shares) if stack.geometry else None,
        checks=analysis.checks,
        notes=(*analysis.notes, *(f"upper bound: {note}" for note in (*bound.notes, *bound.maximum.caveats))),
        method_caveats=analysis.method_caveats,
    )


def _courses(analysis: Analysis) -> dict[str, tuple[Course, ...]]:
    assembly, found = analysis.stack.assembly, {}
    moved = [each for each in analysis.requirements.values() if assembly.operating_behind(each.requirement)]
    for each in sorted(moved, key=lambda each: likeliest_first(each.probability))[:MAX_PROFILES]:
        name = each.requirement.name
        held = held_at(analysis.evaluation.requirements[name].worst.population, assembly, each.worst_at)
        found[name] = tuple(courses_of(assembly, each.requirement, held))
    return found


def _of_sample(requirement: Requirement, values: Floats) -> Profile | None:
    """Of one that play moves, where each further value would need a solve."""
    if not np.ptp(values) > 1e-6 * np.abs(values).max():
        return None
    density, edges = np.histogram(values, _BINS // 2, density=True)
    shares = np.geomspace(0.5, _FEWEST_SEEN / len(values), 12)
    below, above = (np.column_stack([np.quantile(values, each), shares]) for each in (shares, 1 - shares))
    return Profile(requirement.name, requirement.minimum, requirement.maximum, edges, density, below, above)


def _profile(
    name: str,
    formula: Node,
    low: float | None,
    high: float | None,
    population: Population,
    settings: MethodSettings,
) -> Profile | None:
    """None for a formula that does not vary."""
    values = sample_of(formula, population, 2**11)[1] if formula.names else np.zeros(0)
    if len(values) < 100:
        return None
    lowest, median, highest = np.quantile(values, [5e-4, 0.5, 1 - 5e-4])
    if lowest == highest:
        return None
    counts, edges = np.histogram(values, _BINS, (lowest, highest))
    engine = Engine(population, settings.for_search(precision=0.1, samples=2**15))

    def tail(side: float, limit: float | None) -> Floats:
        settings.progress(f"the tails of {name}")
        reach = float(highest - median if side > 0 else median - lowest) or float(highest - lowest)
        to_limit = 0.0 if limit is None else side * (limit - median)
        farthest = np.clip(1.12 * to_limit, 1.6 * reach, 3.5 * reach)
        steps = np.linspace(0, farthest, 40 if formula.is_linear else 16)
        if 0 < to_limit < farthest:
            steps = np.union1d(steps, [to_limit])
        rows = []
        for size in median + side * steps:
            seen = 0 if formula.is_linear else np.count_nonzero(side * (values - size) > 0)
            if seen >= _ENOUGH_SEEN:
                rows.append((size, seen / len(values)))
                continue
            if limit is None and not formula.is_linear:
                break  # nothing hangs on this tail
            estimate = engine.estimate([Margin((formula - size) * -side, ((name, "max"),))])
            # Parts for which the formula is undefined have no size to plot.
            beyond = next(iter(estimate.by_margin), None) or estimate.overall
            if isinstance(beyond, Failure):
                break
            rows.append((size, beyond.value))
            if beyond.value < 1e-16:
                break
        return np.array(rows or [(median, np.nan)])

    return Profile(
        name, low, high, edges, counts / len(values) / np.diff(edges), tail(-1.0, low), tail(1.0, high)
    )
