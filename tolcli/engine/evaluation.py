"""The defect probability of an assembly and of each requirement, under one assumption about the parts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tolcli.engine.events import Event, event_of
from tolcli.engine.jams.assembling import Assembling, assembled_and_failing, jams_in
from tolcli.engine.limit_checks import LimitCheck
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import PPM, Failure, MethodSettings, Probability
from tolcli.errors import about, listing
from tolcli.model.assembly import LOOPS, Assembly, Requirement
from tolcli.model.assumptions import Assumption
from tolcli.model.formula.nodes import walk
from tolcli.model.margin import Margin
from tolcli.model.operating import Swept, sweeps_in

_OF_A_SIDE_FIGURE = 0.05  # its precision, where each sample needs a solve
_IDLE_SHARE = 0.01  # of the system's error: an error under this is lost beside it


@dataclass(frozen=True)
class Evaluation:
    assembly: Assembly
    system: Event
    requirements: dict[str, Event]

    def _named(self) -> list[tuple[str, Event]]:
        """Each distinct event, with the prefix for its messages."""
        distinct = {name: event for name, event in self.requirements.items() if event is not self.system}
        return [("", self.system), *((f"{name}: ", event) for name, event in distinct.items())]

    @property
    def caveats(self) -> tuple[str, ...]:
        of_methods = [
            prefix + event.probability.caveat for prefix, event in self._named() if event.probability.caveat
        ]
        return (*of_methods, *(each.doubt for each in self._sweeps if each.doubt))

    @property
    def _sweeps(self) -> list[Swept]:
        formulas = (margin.formula for _, event in self._named() for margin in event.margins)
        return sweeps_in(formulas) if self.assembly.operating else []

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [note for _, event in self._named() for note in event.probability.notes]
        for name, event in self.requirements.items():
            if (undefined := event.worst.estimate.undefined) is not None:
                share = "under 1e-6" if undefined.is_under_floor else f"about {about(undefined.ppm)}"
                why = why_undefined(self.assembly, name)
                notes.append(f"{why} for {share} ppm of the assemblies; they count as defects")
        notes += [
            f"with this play, the search over {listing(own.name for own in each.operating)} rests on "
            f"{each.grid} even points; a narrower peak could be missed"
            for each in self._sweeps
            if each.grid
        ]
        return tuple(notes)

    @property
    def ppm_checks(self) -> tuple[LimitCheck, ...]:
        limits: list[tuple[str | None, Event, float | None]] = [(None, self.system, self.assembly.max_ppm)]
        for name, event in self.requirements.items():
            limits.append((name, event, self.assembly.requirements[name].max_ppm))
        return tuple(
            LimitCheck.of(name, event.probability, limit)
            for name, event, limit in limits
            if limit is not None
        )


def why_undefined(assembly: Assembly, name: str) -> str:
    operations = {node.operation for node in walk([assembly.requirements[name].formula]) if node.operation}
    culprits = [each for each in operations if not each.defined_everywhere and each.name != "pow"]
    # Only a loop has guards that are not complete.
    loops = [each for each in culprits if not each.guards_are_complete]
    if not loops:
        return f"{name} is undefined"
    if len(loops) < len(culprits):
        return f"the loop behind {name} cannot close, or the formula is undefined,"
    return f"the loop behind {name} cannot close"


def evaluate(
    assembly: Assembly,
    assumption: Assumption,
    settings: MethodSettings,
    every_requirement: bool = True,
    hints: Evaluation | None = None,
) -> Evaluation:
    """Without `every_requirement`, only those with a limit of their own are computed."""
    alone = _only_way_to_fail(assembly)
    # Where others have a limit, a figure with none decides nothing, and its width is only worth a note.
    stated = (assembly.max_ppm, *(each.max_ppm for each in assembly.requirements.values()))
    idle = PPM if any(ppm is not None for ppm in stated) else None
    limits = [assembly.max_ppm, alone.max_ppm if alone else None, idle]
    system = event_of(assembly.demands, assumption, settings, limits, hints.system if hints else None)
    events = {}
    for name, requirement in assembly.requirements.items():
        if requirement.max_ppm is None and not every_requirement:
            continue
        if alone:
            events[name] = system
            continue
        events[name] = event_of(
            assembly.demands_of(requirement),
            assumption,
            _beside(system, settings) if requirement.max_ppm is None else settings,
            [requirement.max_ppm, idle],
            hints.requirements.get(name) if hints else None,
        )
    return Evaluation(assembly, system, events)


def _only_way_to_fail(assembly: Assembly) -> Requirement | None:
    """The one requirement, if the assembly fails exactly when that does."""
    if len(assembly.requirements) != 1 or assembly.demands.always:
        return None
    if any(margin.sources[0][0] == LOOPS for margin in assembly.demands.margins):
        return None
    return next(iter(assembly.requirements.values()))


def _beside(system: Event, settings: MethodSettings) -> MethodSettings:
    """For a figure that is a part of the system's. Solves and runs are too costly to refine a tiny one."""
    is_costly = any(m.formula.has_solved_play or m.formula.has_surrogate for m in system.margins)
    if isinstance(system.probability, Failure) or not is_costly:
        return settings
    return _for_a_part_of(system.probability, for_solves(system.margins, settings))


def for_solves(
    margins: Sequence[Margin], settings: MethodSettings, precision: float = _OF_A_SIDE_FIGURE
) -> MethodSettings:
    """For a figure that is not the answer itself: it is rougher, if each sample needs a solve."""
    formulas = [margin.formula for margin in margins]
    is_solved = any(each.has_solved_play for each in formulas) and not any(
        each.has_surrogate for each in formulas
    )
    return (
        replace(settings, default_precision=max(precision, settings.default_precision))
        if is_solved
        else settings
    )


def _for_a_part_of(total: Probability, settings: MethodSettings) -> MethodSettings:
    return replace(settings, idle_error=_IDLE_SHARE * settings.wanted_precision * total.value, is_a_part=True)


def missing_cp_max(assembly: Assembly, used: frozenset[str]) -> str | None:
    """A note on those of these dimensions whose batches may have no scatter; None if there are none."""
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
    total = system.probability
    population = system.worst.population
    if not assembly.to_assemble.margins or isinstance(total, Failure):
        return None
    margins = play_of(assembly.to_assemble).margins
    if not (assembly.gaps or assembly.assembling):
        from tolcli.engine.failure_bound import proven_negligible

        # Only loops can keep these parts from going together.
        if (proven := proven_negligible([each.formula for each in margins], population)) is not None:
            return Assembling(proven.overall, total, ())
    if {each.formula for each in margins} == {each.formula for each in system.margins}:
        jams = jams_in(assembly, system.margins, system.worst.estimate, population, settings)
        return Assembling(total, Probability(0.0, (0.0, 0.0), "closed-form"), jams)
    same_parts = {
        n: each for n, each in evaluation.requirements.items() if each.worst.population is population
    }
    found = next((each.worst.estimate for each in same_parts.values() if each.margins == margins), None)
    if found is None:
        rough = _for_a_part_of(total, for_solves(margins, settings))
        found = event_of(assembly.to_assemble, Assumption(population, {}), rough, [PPM]).worst.estimate
    rest = found.overall
    if isinstance(found.overall, Probability):
        by_requirement = {name: each.probability for name, each in same_parts.items()}
        rest = assembled_and_failing(assembly, total, found.overall, by_requirement)
    return Assembling(found.overall, rest, jams_in(assembly, margins, found, population, settings))
