"""How many assemblies fail, and how each requirement is spread."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Unpack

from tolcli.engine.assembling import Assembling
from tolcli.engine.bounds import ranges
from tolcli.engine.bounds.ranges import Range, WorstCase
from tolcli.engine.evaluation import Evaluation, assembling_of, why_undefined
from tolcli.engine.events import Event
from tolcli.engine.moments import moments_of
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import Probability, likeliest_first
from tolcli.engine.statistics.reliability import Reliability, reliability_of
from tolcli.engine.statistics.variance_shares import shares_at_failure, variance_shares
from tolcli.model.assembly import EVERY, LOOPS, Assembly, Requirement
from tolcli.model.assumptions import MODELS
from tolcli.model.domain import Batch
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.text import formula_text
from tolcli.model.margin import Margin
from tolcli.model.population import Population
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared import moving, zone_notes
from tolcli.studies.shared.evaluation import evaluate_model, for_side_figures, worst_case_checks
from tolcli.studies.shared.setup import StudyKeywords, StudySetup
from tolcli.studies.shared.verdict import Outcome, WithProbability

if TYPE_CHECKING:
    from tolcli.engine.bounds.travel import Spread, Travel
    from tolcli.engine.operating.worst_places import WorstPlace

_MOST_WITH_PLAY = 10  # requirements whose sizes are solved for, without --details


@dataclass(frozen=True, kw_only=True)
class RequirementAnalysis(WithProbability):
    """Sizes are in the requirement's unit.

    One that play or an operating name moves has a `travel` in place of a mean and a sigma, unless that play
    sits at random. Those of a joint are of its least clearance in the best position. With both play and
    operating names, the travel is that of the play, at the first place in `worst_at`.
    """

    requirement: Requirement = field(repr=False)
    below: Probability | None = None
    above: Probability | None = None
    undefined: Probability | None = None
    nominal: float | None = None
    mean: float | None = None
    sigma: float | None = None
    extremes: WorstCase | None = None
    rss: Range | None = None
    mrss: Range | None = None
    contributors: dict[str, float] = field(default_factory=dict)  # shares of the variance, largest first
    travel: Travel | None = None
    spread: Spread | None = field(default=None, repr=False)  # with play: what decides it
    worst_at: dict[str, WorstPlace] = field(default_factory=dict)  # for each limit, the likelier first
    is_travel_in_service: bool = False  # its travel is over the operating ranges, and not over the play
    float_error: float | None = None  # of its outer tails, where a float is spread only nearly evenly

    @property
    def worst_case(self) -> Range | None:
        return self.extremes.range if self.extremes else None

    def holds(self, span: Range) -> bool:
        low, high, slack = self.requirement.minimum, self.requirement.maximum, 1e-12 * max(map(abs, span))
        return (low is None or span[0] >= low - slack) and (high is None or span[1] <= high + slack)

    @property
    def cp(self) -> float | None:
        low, high = self.requirement.minimum, self.requirement.maximum
        return (
            (high - low) / (6 * self.sigma) if self.sigma and low is not None and high is not None else None
        )

    @property
    def cpk(self) -> float | None:
        if not self.sigma or self.mean is None or self.spread:  # a least clearance is far from normal
            return None
        low, high = self.requirement.minimum, self.requirement.maximum
        above_min = math.inf if low is None else self.mean - low
        under_max = math.inf if high is None else high - self.mean
        return min(above_min, under_max) / (3 * self.sigma)


@dataclass(frozen=True)
class Condition:
    """A gap-free condition: the assembly fails where `formula` is negative."""

    name: str
    formula: str
    sources: tuple[str, ...]
    probability: Probability | None


@dataclass(frozen=True, kw_only=True)
class Analysis(Outcome, WithProbability):
    setup: StudySetup
    requirements: dict[str, RequirementAnalysis]
    conditions: tuple[Condition, ...]  # empty without gaps; the likeliest first
    batches: dict[str, Batch]  # of the worst direction, for a model that has one
    reliability: Reliability | None
    comparison: dict[str, Evaluation] = field(repr=False)
    evaluation: Evaluation = field(repr=False)
    readings: dict[float, Evaluation] = field(default_factory=dict, repr=False)  # with all tilts 0, and 1
    assembling: Assembling | None = None  # of a mechanism
    unknowns: dict[str, float] = field(default_factory=dict)  # at the nominal sizes, each in its own unit

    @property
    def is_listed(self) -> bool:
        """Whether `conditions` alone say what jams."""
        assembly = self.stack.assembly
        has_joints = any(each.contacts for each in assembly.assembling)
        return not has_joints and play_of(assembly.demands).is_listed


def analyze(
    stack: Stack, *, compare: bool = False, details: bool = False, **options: Unpack[StudyKeywords]
) -> Analysis:
    """How many assemblies per million fail, and how each requirement is spread.

    Parameters
    ----------
    stack : Stack
        From `load` or `loads`.
    compare : bool, default False
        Also compute the ppm under each of the six models, as --compare does.
    details : bool, default False
        Also find the likeliest sizes at which each limit is missed, and the travel of every requirement that
        play moves, as --details does.
    **options
        The shared options, such as `model` and `seed`; see ``help(tolcli)``.

    Returns
    -------
    Analysis
        With the shared attributes, and `requirements`. For each name, that has its own `ppm`, `ci` and
        `method`; its `nominal`, `mean` and `sigma`; and the ranges `worst_case`, `rss` and `mrss` (modified
        RSS), each as (low, high). A figure that does not apply is None.

    Raises
    ------
    InputError
        If an option is not valid, or an outside program has too few runs.

    Examples
    --------
    >>> result = tolcli.analyze(tolcli.load("stacks/pin.yaml"), model="centered")
    >>> round(result.requirements["contact"].sigma, 4)
    0.0727
    """
    return analysis_of(stack, StudySetup.of(options), compare, details)


def analysis_of(
    stack: Stack, setup: StudySetup, compare: bool = False, details: bool = False, in_brief: bool = False
) -> Analysis:
    """`in_brief`, the models are compared only on the assembly, and on requirements that have limits."""
    assembly = stack.assembly
    evaluation, notes = evaluate_model(assembly, setup)
    system = evaluation.system
    checks = (*evaluation.ppm_checks, *worst_case_checks(stack, assembly))
    missed = {check.requirement for check in checks if check.max_ppm is None and check.met is False}
    requirements = {
        name: _requirement(assembly, assembly.requirements[name], event, system)
        for name, event in evaluation.requirements.items()
    }
    moved = [name for name, each in assembly.requirements.items() if assembly.has_play(each)]
    moved.sort(key=lambda name: (name not in missed, likeliest_first(requirements[name].probability)))
    for name in moved if details else moved[:_MOST_WITH_PLAY]:
        requirements[name] = _with_play(
            requirements[name], assembly, evaluation.requirements[name], name in missed
        )
    for name, each in requirements.items():
        if each.extremes and each.extremes.undefined:
            notes.append(
                f"{why_undefined(assembly, name)} for some parts within their limits; its "
                f"worst case leaves them out"
            )
        if each.extremes and not each.extremes.proven and not assembly.has_play(each.requirement):
            notes.append(f"the worst case of {name} was found by a search, and is not proven")
    beside = for_side_figures(assembly, setup)
    comparison = _by_model(assembly, beside, evaluation, in_brief) if compare else {}
    for model, other in comparison.items():
        if model != setup.model:
            notes += [f"{model} model: {caveat}" for caveat in other.caveats]
    readings = _by_tilt(assembly, beside, in_brief) if compare and assembly.callouts.tilts else {}
    for tilt, other in readings.items():
        notes += [f"tilt {tilt:g}: {caveat}" for caveat in other.caveats]
    if assembly.callouts.spreads:
        holding = [name for name, each in requirements.items() if each.extremes and each.extremes.holds]
        holding += [c.requirement for c in checks if c.requirement and c.met and c.max_ppm is None]
        notes += filter(None, [zone_notes.outside_zones_note(evaluation, list(dict.fromkeys(holding)))])
        if all(check.met for check in checks if check.max_ppm is None):  # else no tilt could make it pass
            notes += filter(None, [zone_notes.tilt_note(evaluation, setup, readings)])
    conditions = conditions_of(assembly, system)
    names = margin_names(assembly, system.margins)
    wants_details = details or setup.settings.method in ("form", "sorm")
    return Analysis(
        stack=stack,
        setup=setup,
        probability=system.probability,
        requirements=requirements,
        conditions=conditions,
        batches=assembly.of_single_parts(system.worst.batches),
        reliability=reliability_of(system, names, setup.settings.seed) if wants_details else None,
        comparison=comparison,
        readings=readings,
        evaluation=evaluation,
        assembling=assembling_of(evaluation, setup.settings),
        unknowns=ranges.nominal_position(assembly),
        checks=checks,
        notes=tuple(notes),
        method_caveats=evaluation.caveats,
    )


def _by_model(
    assembly: Assembly, setup: StudySetup, chosen: Evaluation, in_brief: bool
) -> dict[str, Evaluation]:
    return {
        model: chosen
        if model == setup.model
        else evaluate_model(assembly, replace(setup, model=model), not in_brief)[0]
        for model in MODELS
    }


def _by_tilt(assembly: Assembly, setup: StudySetup, in_brief: bool) -> dict[float, Evaluation]:
    found = {}
    for tilt in (0.0, 1.0):
        with suppress(ImpossibleDimension):  # batches that are given outright may not fit
            tilted = assembly.with_tilts(dict.fromkeys(assembly.callouts.tilts, tilt))
            found[tilt] = evaluate_model(tilted, setup, not in_brief)[0]
    return found


def _requirement(
    assembly: Assembly, requirement: Requirement, event: Event, system: Event
) -> RequirementAnalysis:
    estimate = event.worst.estimate
    result = RequirementAnalysis(
        requirement=requirement, probability=event.probability, undefined=estimate.undefined
    )
    result = replace(result, worst_at=moving.worst_places(assembly, requirement, event))
    if assembly.has_play(requirement) and not requirement.as_it_sits:
        return result
    result = replace(
        result,
        below=event.side("min"),
        above=event.side("max"),
        extremes=ranges.worst_case_of(assembly, requirement),
        float_error=moving.float_error(assembly, requirement, event.worst.population),
    )
    formula = requirement.as_it_sits or requirement.formula
    if not formula.names.isdisjoint(assembly.operating):
        return _in_service(result, assembly, event.worst.population)
    if requirement.as_it_sits:
        return _as_it_sits(result, assembly, formula, event.worst.population, system.probability.ppm or 0.0)
    shares = assembly.by_tolerance(variance_shares(formula, event.worst.population))
    moments, chain = moments_of(formula, event.worst.population), ranges.chain_of(assembly, formula)
    return replace(
        result,
        nominal=ranges.value_for(formula, assembly.nominals),
        mean=moments.mean,
        sigma=moments.sigma,
        rss=chain.about_middle(chain.rss) if chain else None,
        mrss=chain.about_middle(chain.modified_rss)
        if chain and not ranges.has_zones(assembly, formula)
        else None,
        contributors=_largest_first(shares),
    )


def _as_it_sits(
    result: RequirementAnalysis, assembly: Assembly, formula: Node, population: Population, failing: float
) -> RequirementAnalysis:
    moments = moving.moments_as_it_sits(assembly, formula, population, failing)
    shares = assembly.by_tolerance(moving.shares_as_it_sits(assembly, formula, population))
    return replace(
        result,
        nominal=ranges.value_for(formula, assembly.nominals),
        mean=moments.mean,
        sigma=moments.sigma,
        contributors=_largest_first(shares),
    )


def _in_service(
    result: RequirementAnalysis, assembly: Assembly, population: Population
) -> RequirementAnalysis:
    from tolcli.engine.bounds.travel import Travel

    if (spreads := moving.spreads_in_service(assembly, result.requirement, population)) is None:
        return result
    travel = Travel(*spreads, result.extremes, None)
    spread = travel.deciding(replace(result.requirement, holds=EVERY))
    shares = assembly.by_tolerance(spread.shares)
    return replace(
        result, travel=travel, spread=spread, is_travel_in_service=True, contributors=_largest_first(shares)
    )


def _largest_first(shares: dict[str, float]) -> dict[str, float]:
    return dict(sorted(shares.items(), key=lambda pair: -round(pair[1], 12)))


def _with_play(
    result: RequirementAnalysis, assembly: Assembly, event: Event, is_missed: bool
) -> RequirementAnalysis:
    """The range of a joint takes a long search, which is worth it where its worst case `is_missed`."""
    from tolcli.engine.bounds import travel

    requirement = result.requirement
    population = moving.held_at(event.worst.population, assembly, result.worst_at)
    if requirement.as_it_sits:
        worst = assembly.at_worst
        found = travel.travel_of(worst, worst.requirements[requirement.name], population)
        return replace(result, extremes=found.extremes if found else None)
    clearance = travel.least_clearance(assembly, requirement) if requirement.contacts else None
    sizes = {name: each.nominal for name, each in assembly.dimensions.items()}
    if clearance is not None and (spread := travel.spread_of(clearance, population)):
        result = replace(
            result,
            nominal=ranges.value_for(clearance, population.targets | sizes),
            mean=spread.mean,
            sigma=spread.sigma,
            extremes=travel.clearance_range(assembly, requirement, clearance) if is_missed else None,
            spread=spread,
        )
    elif not requirement.contacts and (found := travel.travel_of(assembly, requirement, population)):
        result = replace(result, travel=found, extremes=found.extremes, spread=found.deciding(requirement))
        result = replace(result, nominal=_as_drawn(assembly, requirement, population.targets | sizes))
    shares = result.spread.shares if result.spread else {}
    if result.spread and not result.spread.sigma:  # only the rare assemblies that fail differ in it
        shares = shares_at_failure([each.formula for each in event.margins], event.worst.population)
    shares = assembly.by_tolerance(shares)
    return replace(
        result, contributors=_largest_first({n: shares[n] for n in shares if n not in assembly.operating})
    )


def _as_drawn(assembly: Assembly, requirement: Requirement, sizes: dict[str, float]) -> float | None:
    """With every gap at 0, if the gaps' own ranges allow that. In a drawing it is the position as drawn."""
    at = sizes | dict.fromkeys(assembly.gaps, 0.0)
    ranges_of_gaps = (margin.formula for gap in assembly.gaps.values() for margin in gap.margins)
    if any(ranges.value_for(each, at) < 0 for each in ranges_of_gaps):
        return None
    return ranges.value_for(requirement.formula, at)


def margin_names(assembly: Assembly, margins: Sequence[Margin]) -> list[str]:
    """G1, G2, ... for derived conditions, and the requirement and side for the others."""
    names, derived = [], 0
    for margin in margins:
        name, side = margin.sources[0]
        requirement = assembly.requirements.get(name)
        if name == LOOPS or (requirement and (requirement.as_it_sits or not assembly.has_play(requirement))):
            names.append(f"{name} {side}")
        else:
            derived += 1
            names.append(f"G{derived}")
    return names


def conditions_of(assembly: Assembly, system: Event) -> tuple[Condition, ...]:
    if not assembly.gaps:
        return ()
    probabilities = system.worst.estimate.by_margin or (None,) * len(system.margins)
    conditions = [
        Condition(name, formula_text(margin.formula), tuple(dict(margin.sources)), probability)
        for name, margin, probability in zip(
            margin_names(assembly, system.margins), system.margins, probabilities, strict=True
        )
    ]
    return tuple(sorted(conditions, key=lambda c: -c.probability.value if c.probability else 0.0))
