"""The defect probability of an assembly and of each requirement, under one assumption about the parts."""

from __future__ import annotations

from dataclasses import dataclass, replace

from tolcli.engine.events import Event, event_of
from tolcli.engine.limit_checks import LimitCheck
from tolcli.engine.play.assembling import Assembling, assembled_and_failing, jams_in
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import PPM, Failure, MethodSettings, Probability
from tolcli.errors import about, listing
from tolcli.model.assembly import LOOPS, Assembly
from tolcli.model.assumptions import Assumption
from tolcli.model.formula.nodes import walk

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
    def caveats(self) -> tuple[str, ...]:
        return tuple(
            prefix + caveat for prefix, event in self._named() if (caveat := event.probability.caveat)
        )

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
    is_costly = any(m.formula.has_solved_play or m.formula.has_surrogate for m in system.margins)
    if isinstance(system.probability, Failure) or not is_costly:
        return settings
    idle_error = LOST_BESIDE * settings.wanted_precision * system.probability.value
    return replace(settings, idle_error=idle_error, is_a_part=True)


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


def assembling_of(evaluation: Evaluation, settings: MethodSettings) -> Assembling | None:
    """How a mechanism's failures divide. None where any parts go together, or the method failed."""
    assembly, system = evaluation.assembly, evaluation.system
    total, population = system.probability, system.worst.population
    if not assembly.to_assemble.margins or isinstance(total, Failure):
        return None
    margins = play_of(assembly.to_assemble).margins
    if not (assembly.gaps or assembly.assembling):
        from tolcli.engine.failure_bound import failure_upper_bound

        upper_bounds = [
            c for each in margins if (c := failure_upper_bound(each.formula, population)) is not None
        ]
        if len(upper_bounds) == len(margins):
            return Assembling(Probability(0.0, (0.0, sum(upper_bounds)), "interval-proof"), total, ())
    if {each.formula for each in margins} == {each.formula for each in system.margins}:
        jams = jams_in(assembly, system.margins, system.worst.estimate, population, settings)
        return Assembling(total, Probability(0.0, (0.0, 0.0), "closed-form"), jams)
    same_parts = {
        n: each for n, each in evaluation.requirements.items() if each.worst.population is population
    }
    found = next((each.worst.estimate for each in same_parts.values() if each.margins == margins), None)
    if found is None:
        idle_error = LOST_BESIDE * settings.wanted_precision * total.value
        rough = replace(settings, idle_error=idle_error, is_a_part=True)
        found = event_of(assembly.to_assemble, Assumption(population, {}), rough, [PPM]).worst.estimate
    rest = found.overall
    if isinstance(found.overall, Probability):
        own = {name: each.probability for name, each in same_parts.items()}
        rest = assembled_and_failing(assembly, total, found.overall, own)
    return Assembling(found.overall, rest, jams_in(assembly, margins, found, population, settings))
