"""How many assemblies fail, and how each requirement is spread."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Unpack

from tolcli.engine.bounds import ranges
from tolcli.engine.evaluation import Evaluation, assembling_of, why_undefined
from tolcli.engine.events import Event
from tolcli.engine.jams.assembling import Assembling
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import Probability, likeliest_first
from tolcli.engine.statistics.reliability import Reliability, reliability_of
from tolcli.model.assembly import LOOPS, Assembly
from tolcli.model.assumptions import MODELS
from tolcli.model.domain import Batch
from tolcli.model.formula.nodes import SOLVED_PLAY
from tolcli.model.formula.text import formula_text
from tolcli.model.margin import Margin
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared import zone_notes
from tolcli.studies.shared.evaluation import evaluate_model, for_side_figures, worst_case_checks
from tolcli.studies.shared.figures import RequirementAnalysis, figures_of, with_play
from tolcli.studies.shared.setup import StudyKeywords, StudySetup
from tolcli.studies.shared.verdict import Outcome, WithProbability

_MOST_WITH_PLAY = 10  # requirements whose sizes are solved for, without --details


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
        name: figures_of(assembly, assembly.requirements[name], event, system)
        for name, event in evaluation.requirements.items()
    }
    moved = [name for name, each in assembly.requirements.items() if assembly.has_play(each)]
    moved.sort(key=lambda name: (name not in missed, likeliest_first(requirements[name].probability)))
    for name in moved if details else moved[:_MOST_WITH_PLAY]:
        requirements[name] = with_play(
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


def _text_of(margin: Margin) -> str:
    """A solved margin has no formula to tell it from that of the other limit."""
    text, (name, side) = formula_text(margin.formula), margin.sources[0]
    solver = (
        margin.formula.operation.payload
        if margin.formula.op == SOLVED_PLAY and margin.formula.operation
        else None
    )
    return f"{text}, to the {side} of {name}" if solver and solver.seeks_failure else text


def conditions_of(assembly: Assembly, system: Event) -> tuple[Condition, ...]:
    if not assembly.gaps:
        return ()
    probabilities = system.worst.estimate.by_margin or (None,) * len(system.margins)
    conditions = [
        Condition(name, _text_of(margin), tuple(dict(margin.sources)), probability)
        for name, margin, probability in zip(
            margin_names(assembly, system.margins), system.margins, probabilities, strict=True
        )
    ]
    return tuple(sorted(conditions, key=lambda c: -c.probability.value if c.probability else 0.0))
