"""A stack under the model that the user chose, and the worst cases that it demands."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from tolcli.engine.evaluation import Evaluation, evaluate, for_solves, missing_cp_max
from tolcli.engine.limit_checks import LimitCheck, all_met
from tolcli.engine.play.interface import Play, play_of
from tolcli.engine.probability import Answer
from tolcli.errors import listing
from tolcli.model.assembly import Assembly, Requirement
from tolcli.model.assumptions import assume
from tolcli.model.margin import Margin, names_of
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared.setup import StudySetup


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
        notes.append(
            f"the {setup.model} model's worst shifts were found by a search, so worse ones may exist"
        )
    return evaluation, notes


def for_side_figures(assembly: Assembly, setup: StudySetup) -> StudySetup:
    return replace(setup, settings=for_solves(play_of(assembly.demands).margins, setup.settings))


def system_probability(assembly: Assembly, setup: StudySetup) -> Answer:
    return evaluate_model(assembly, setup, every_requirement=False)[0].system.probability


def listed_conditions(stack: Stack, needed_by: str) -> tuple[Margin, ...]:
    """For a method of allocation that works on each condition."""
    if stack.assembly.operating or stack.assembly.draws:
        place, key = (
            ("operating", "operating") if stack.assembly.operating else ("requirements", "holds: random")
        )
        message = f"{needed_by} works on one fixed chain of sizes, and '{key}' moves it"
        raise stack.error((place,), f"{message}; use --method scale or cost")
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
    return play.margins


def worst_case_conditions(stack: Stack, assembly: Assembly) -> Play:
    """What must hold for all parts within their limits.

    Requirements with play must hold at one position together.
    """
    from tolcli.engine.bounds import ranges

    assembly = assembly.at_worst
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
    ).margins
    for each in filter(assembly.is_for_every_position, demanded.values()):
        alone = play_of(replace(assembly.demands_of(each), once_assembled=False))
        margins += tuple(margin for margin in alone.margins if margin.sources[0][0] == each.name)
    return Play(margins)


def worst_case_checks(stack: Stack, assembly: Assembly) -> list[LimitCheck]:
    if not any(each.worst_case for each in assembly.requirements.values()):
        return []
    from tolcli.engine.bounds import ranges

    assembly = assembly.at_worst
    conditions, checks = worst_case_conditions(stack, assembly), []
    hold = cache(lambda *formulas: ranges.conditions_hold(assembly, list(formulas)))
    for name, each in assembly.requirements.items():
        if each.worst_case:
            playing = assembly.has_play(each) and not each.in_every_position
            formulas = [
                margin.formula
                for margin in conditions.margins
                if _is_condition_of(assembly, name, margin)
                or (playing and dict(margin.sources).keys() <= assembly.gaps.keys())
            ]
            checks.append(LimitCheck(name, hold(*formulas)))
    return _with_each_fit_by_itself(assembly, checks, hold)


def _with_each_fit_by_itself(
    assembly: Assembly, checks: list[LimitCheck], hold: Callable[..., bool | None]
) -> list[LimitCheck]:
    """A fit is missed only if it can fail alone. Fits that fail only together fail the assembly."""
    joints = {each.name: each for each in assembly.joints_with_play}
    together = [check for check in checks if check.requirement in joints and not check.met]
    if len(together) < 2:
        return checks
    alone = {}
    for name in (check.requirement or "" for check in together):
        margins = play_of(assembly.demands_of(joints[name])).margins
        alone[name] = hold(*(margin.formula for margin in margins))
    own = [LimitCheck(c.requirement, alone.get(c.requirement or "", c.met)) for c in checks]
    verdict = all_met([check.met for check in together])
    return own if all_met(list(alone.values())) in (False, verdict) else [*own, LimitCheck(None, verdict)]


def _is_condition_of(assembly: Assembly, name: str, margin: Margin) -> bool:
    """The margin of a requirement for every position also lists the contacts, but is not theirs."""
    first = assembly.requirements.get(margin.sources[0][0])
    if first and assembly.is_for_every_position(first):
        return first.name == name
    return name in dict(margin.sources)


def _names_behind(assembly: Assembly, requirement: Requirement) -> frozenset[str]:
    demands = assembly.demands_of(requirement)
    return names_of(demands.all_margins)
