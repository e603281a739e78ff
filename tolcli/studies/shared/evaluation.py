"""The defect probability of an assembly and of each requirement, under one assumption about the parts."""

from __future__ import annotations

from dataclasses import dataclass, replace

from tolcli.engine.choice import play_of
from tolcli.engine.events import Event, event_of
from tolcli.engine.play.interface import Play
from tolcli.engine.probability import PPM, Answer, Failure, MethodSettings
from tolcli.errors import about, listing
from tolcli.model.assembly import LOOPS, Assembly, Requirement
from tolcli.model.assumptions import Assumption, assume
from tolcli.model.formula.nodes import walk
from tolcli.model.margin import Margin, names_of
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared.setup import StudySetup
from tolcli.studies.shared.verdict import LimitCheck

LOST_BESIDE = 0.01  # of the system's own error


@dataclass(frozen=True)
class Evaluation:
    assembly: Assembly
    system: Event
    requirements: dict[str, Event]

    def _named(self) -> list[tuple[str, Event]]:
        own = [(f"{name}: ", event) for name, event in self.requirements.items() if event is not self.system]
        return [("", self.system), *own]

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(prefix + doubt for prefix, event in self._named() if (doubt := event.probability.doubt))

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [note for _, event in self._named() for note in event.probability.notes]
        for name, event in self.requirements.items():
            if (undefined := event.worst.estimate.undefined) is not None:
                share = "under 1e-6" if undefined.is_under_floor else f"about {about(undefined.ppm)}"
                why = why_undefined(self.assembly, name)
                notes.append(f"{why} for {share} ppm of the parts; they count as defects")
        return tuple(notes)

    @property
    def ppm_checks(self) -> tuple[LimitCheck, ...]:
        limits = [(None, self.system, self.assembly.max_ppm)]
        own = [
            (name, event, self.assembly.requirements[name].max_ppm)
            for name, event in self.requirements.items()
        ]
        return tuple(
            LimitCheck.of(n, event.probability, limit)
            for n, event, limit in (*limits, *own)
            if limit is not None
        )


def why_undefined(assembly: Assembly, name: str) -> str:
    own = {node.operation for node in walk([assembly.requirements[name].formula]) if node.operation}
    culprits = {
        each.guards_are_complete for each in own if not each.defined_everywhere and each.name != "pow"
    }
    if False not in culprits:
        return f"{name} is undefined"
    return f"the loop behind {name} cannot close" + (
        ", or the formula is undefined," if True in culprits else ""
    )


def evaluate(
    assembly: Assembly,
    assumption: Assumption,
    settings: MethodSettings,
    every_requirement: bool = True,
    hints: Evaluation | None = None,
) -> Evaluation:
    """Without `every_requirement`, only those with a limit of their own are computed."""
    alone = next(iter(assembly.requirements.values())) if len(assembly.requirements) == 1 else None
    if alone and (assembly.demands.always or LOOPS in (m.sources[0][0] for m in assembly.demands.margins)):
        alone = None  # the assembly has ways to fail that are not this requirement's
    # Where others have a limit, a figure with none decides nothing, and its width is only worth a note.
    stated = (assembly.max_ppm, *(each.max_ppm for each in assembly.requirements.values()))
    idle = PPM if any(ppm is not None for ppm in stated) else None
    limits = [assembly.max_ppm, alone.max_ppm if alone else None, idle]
    system = event_of(assembly.demands, assumption, settings, limits, hints.system if hints else None)
    own = {
        name: system
        if alone
        else event_of(
            assembly.demands_of(each),
            assumption,
            _beside(system, settings) if each.max_ppm is None else settings,
            [each.max_ppm, idle],
            hints.requirements.get(name) if hints else None,
        )
        for name, each in assembly.requirements.items()
        if every_requirement or each.max_ppm is not None
    }
    return Evaluation(assembly, system, own)


def _beside(system: Event, settings: MethodSettings) -> MethodSettings:
    """For a figure that is a part of the system's. Solves and runs are too costly to refine a tiny one."""
    is_costly = any(m.formula.has_solved_play or m.formula.has_stand_in for m in system.margins)
    if isinstance(system.probability, Failure) or not is_costly:
        return settings
    idle_error = LOST_BESIDE * settings.wanted_precision * system.probability.value
    return replace(settings, idle_error=idle_error, is_a_part=True)


def evaluate_model(
    assembly: Assembly, setup: StudySetup, every_requirement: bool = True
) -> tuple[Evaluation, list[str]]:
    """Under one of the six models, with what the user should know of how it was applied."""
    assumption = assume(assembly, setup.model, setup.eta)
    evaluation = evaluate(assembly, assumption, setup.settings, every_requirement)
    notes = list(evaluation.notes)
    used = names_of(evaluation.system.margins)
    if kept := [name for name in assumption.kept if name in used]:
        needs = "cp_max" if setup.model == "worst-batch" else "tolerance"
        notes.append(
            f"the {setup.model} model leaves {listing(assembly.owners_of(kept))} as "
            f"declared, with no {needs} to go on"
        )
    if setup.model == "worst-batch" and (note := missing_cp_max(assembly, used)):
        notes.append(note)
    if idle := [
        name
        for name, event in evaluation.requirements.items()
        if assembly.requirements[name].max_ppm is not None and assembly.gaps and not event.margins
    ]:
        notes.append(
            f"by itself, {listing(idle)} is met by some position whatever the parts, "
            f"so its own max_ppm limits "
            "nothing; state max_ppm for the whole assembly"
        )
    if not evaluation.system.worst.proven:
        notes.append(f"the worst direction of the {setup.model} model comes from a search, and is not proven")
    return evaluation, notes


def system_probability(assembly: Assembly, setup: StudySetup) -> Answer:
    return evaluate_model(assembly, setup, every_requirement=False)[0].system.probability


def missing_cp_max(assembly: Assembly, used: frozenset[str]) -> str | None:
    names = [
        name
        for name, each in assembly.dimensions.items()
        if name in used and any(d.smallest_sigma == 0 and not d.is_segment for d in each.variability[0])
    ]
    if not names:
        return None
    return (
        f"without cp_max, a whole batch of {listing(assembly.owners_of(names))} may sit on a limit; "
        "add cp_max, the best Cp that the process reaches, as in 'defaults: {cp_max: 2}'"
    )


def listed_conditions(stack: Stack, needed_by: str) -> tuple[Margin, ...]:
    """For a method of allocation that works on each condition."""
    play = play_of(stack.assembly.demands)
    if not play.names.isdisjoint(stack.assembly.callouts.owners):
        raise stack.error(
            ("parts",), f"{needed_by} works on plain dimensions, not on callouts; use --method scale or cost"
        )
    if not play.is_listed:
        raise stack.error(
            ("gaps",),
            f"{needed_by} needs the gaps' conditions listed, and they are round or too "
            f"many; use --method scale or cost",
        )
    return play.known


def worst_case_conditions(stack: Stack, assembly: Assembly) -> Play:
    """What must hold for all parts within their limits.

    Requirements with play must hold at one position together.
    """
    from tolcli.engine.bounds import ranges

    demanded = {name: each for name, each in assembly.requirements.items() if each.worst_case}
    for each in demanded.values():
        if names := ranges.unlimited(assembly, _names_behind(assembly, each)):
            message = f"a worst case needs limits; give {listing(names)} a tolerance"
            raise stack.error((*stack.place_of_requirement(each.name), "worst_case"), message)
    some = [each for each in demanded.values() if not assembly.is_for_every_position(each)]
    if any(assembly.has_play(each) and not each.contacts for each in some):
        some += [each for each in assembly.joints_with_play if each.name not in demanded]
    gaps = assembly.gaps if any(map(assembly.has_play, some)) else {}
    margins = play_of(
        replace(assembly, requirements={e.name: e for e in some}, gaps=gaps, unknowns={}).demands
    ).known
    for each in filter(assembly.is_for_every_position, demanded.values()):
        own = play_of(replace(assembly.demands_of(each), once_assembled=False)).known
        margins += tuple(margin for margin in own if margin.sources[0][0] == each.name)
    return Play(margins)


def worst_case_checks(stack: Stack, assembly: Assembly) -> list[LimitCheck]:
    if not any(each.worst_case for each in assembly.requirements.values()):
        return []
    from tolcli.engine.bounds import ranges

    conditions, checks = worst_case_conditions(stack, assembly), []
    for name, each in assembly.requirements.items():
        if each.worst_case:
            playing = assembly.has_play(each) and not each.in_every_position
            own = [
                margin.formula
                for margin in conditions.known
                if _is_condition_of(assembly, name, margin)
                or (playing and dict(margin.sources).keys() <= assembly.gaps.keys())
            ]
            holds = ranges.conditions_hold(assembly, own)
            checks.append(LimitCheck(name, holds))
    return checks


def _is_condition_of(assembly: Assembly, name: str, margin: Margin) -> bool:
    """A miss in some position lists the contacts that allow it, but is no fault of theirs."""
    first = assembly.requirements.get(margin.sources[0][0])
    return (
        first.name == name
        if first and assembly.is_for_every_position(first)
        else name in dict(margin.sources)
    )


def _names_behind(assembly: Assembly, requirement: Requirement) -> frozenset[str]:
    demands = assembly.demands_of(requirement)
    return names_of(demands.all_margins)
