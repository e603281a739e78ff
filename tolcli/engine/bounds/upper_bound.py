"""The defect probability at the worst conforming batches, for `apta` and `bound` alike."""

from dataclasses import dataclass, field, replace
from itertools import combinations

from tolcli.engine.evaluation import Evaluation, evaluate, missing_cp_max
from tolcli.engine.events import Event
from tolcli.engine.probability import (
    PPM,
    Answer,
    Failure,
    MethodSettings,
    Probability,
    is_clearly_over,
    likeliest_first,
)
from tolcli.errors import listing
from tolcli.model.assembly import Assembly
from tolcli.model.assumptions import any_conforming_batches, assume, beyond_normal_batches
from tolcli.model.margin import names_of

_FEW_SHAPED = 3  # up to so many parts are tried both as declared and as normal batches, in every combination


@dataclass(frozen=True)
class UpperBound:
    maximum: Evaluation = field(repr=False)
    corner: Evaluation = field(repr=False)  # the paper's: smallest sigma, largest shift
    notes: tuple[str, ...]

    @property
    def probability(self) -> Answer:
        return self.maximum.system.probability

    @property
    def proven(self) -> bool:
        system = self.maximum.system
        return system.worst.proven and not any(each.formula.has_surrogate for each in system.margins)

    @property
    def ceiling_ppm(self) -> float | None:
        """A proven upper bound, for a maximum that comes from a search."""
        bound = self.maximum.system.worst.upper_bound
        return None if bound is None else bound * PPM

    @property
    def is_surely_within_limits(self) -> bool:
        """By a proven maximum or a proven upper bound, and not only as far as a search went."""
        maximum = self.maximum
        for check in maximum.ppm_checks:
            worst = (maximum.requirements[check.requirement] if check.requirement else maximum.system).worst
            under = worst.upper_bound is not None and worst.upper_bound * PPM <= (check.max_ppm or 0.0)
            if not (check.met and (worst.proven or under)):
                return False
        return not maximum.caveats

    @property
    def exceeds_corner(self) -> bool:
        return is_clearly_over(self.probability, self.corner.system.probability, 1.001)


def upper_bound(assembly: Assembly, settings: MethodSettings, every_requirement: bool = True) -> UpperBound:
    corner = evaluate(assembly, assume(assembly, "worst-batch"), settings, every_requirement)
    conforming = any_conforming_batches(assembly)
    maximum = evaluate(assembly, conforming, settings, every_requirement, hints=corner)
    free = maximum.system.worst.batches
    # A part that is not normal, such as a uniform one, may do worse as declared than in any normal batch.
    shaped = [name for name in beyond_normal_batches(conforming) if name in free]
    is_linear = all(each.formula.is_linear for each in maximum.system.margins)
    every_combination = is_linear and len(shaped) <= _FEW_SHAPED
    counts = range(1, len(shaped) + 1)
    for count in counts if every_combination else counts[-1:]:
        for as_declared in combinations(shaped, count):
            ranges = {name: each for name, each in conforming.batch_ranges.items() if name not in as_declared}
            assumption = replace(conforming, batch_ranges=ranges)
            other = evaluate(assembly, assumption, settings, every_requirement, hints=maximum)
            maximum = higher(maximum, other, complete=every_combination or len(shaped) == 1)
    if not all(event.worst.proven for event in (maximum.system, *maximum.requirements.values())):
        # A search can fall short even of the average batch.
        declared = evaluate(assembly, assume(assembly, "declared"), settings, every_requirement)
        maximum = higher(maximum, declared, complete=True)
    return UpperBound(maximum, corner, _notes(assembly, maximum, list(free)))


def _notes(assembly: Assembly, maximum: Evaluation, free: list[str]) -> tuple[str, ...]:
    notes = list(maximum.notes)
    batches = maximum.system.worst.batches
    if as_declared := assembly.owners_of(name for name in free if name not in batches):
        distributions = "distribution" if len(as_declared) == 1 else "distributions"
        notes.append(
            f"the worst-batch figure, P_D^U, keeps the {distributions} that the file gives for "
            f"{listing(as_declared)}, because more assemblies fail that way than with any normally "
            "distributed batches that were tried instead; nothing needs to be changed"
        )
    limit = min([0.01, *(check.max_ppm / PPM for check in maximum.ppm_checks if check.max_ppm is not None)])
    found = maximum.system.probability
    is_high = isinstance(found, Probability) and found.value > limit
    if is_high and (note := missing_cp_max(assembly, names_of(maximum.system.margins))):
        notes.append(note)
    if one_sided := [name for name in batches if assembly.dimensions[name].only_limit]:
        has = "has" if len(one_sided) == 1 else "each have"
        notes.append(
            f"{listing(one_sided)} {has} only one limit, so batches are taken to drift no further "
            "toward the open side than they may drift toward that limit"
        )
    return tuple(notes)


def higher(first: Evaluation, second: Evaluation, complete: bool) -> Evaluation:
    """The likelier of the two, event by event. `complete` if no case between them is left untried."""

    def worse(one: Event, other: Event) -> Event:
        failed = [event for event in (one, other) if isinstance(event.probability, Failure)]
        kept = (
            failed[0] if failed else min((one, other), key=lambda event: likeliest_first(event.probability))
        )
        proven = complete and one.worst.proven and other.worst.proven
        bounds = [event.worst.at_most for event in (one, other)]
        bound = None
        if complete and not proven and None not in bounds:
            bound = max(each or 0.0 for each in bounds)
        return replace(kept, worst=replace(kept.worst, proven=proven, upper_bound=bound))

    system = worse(first.system, second.system)
    requirements = {
        name: system if event is first.system else worse(event, second.requirements[name])
        for name, event in first.requirements.items()
    }
    return replace(first, system=system, requirements=requirements)
