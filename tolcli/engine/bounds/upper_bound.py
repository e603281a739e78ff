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

_FEW_ODD = 3  # parts that are tried both as declared and as normal batches, in every combination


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
        """A proven ceiling, for a maximum that comes from a search."""
        top = self.maximum.system.worst.upper_bound
        return None if top is None else top * PPM

    @property
    def is_surely_within_limits(self) -> bool:
        """By a proven maximum or a ceiling, and not only as far as a search went."""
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
    odd = [name for name in beyond_normal_batches(conforming) if name in free]
    every_way = len(odd) <= _FEW_ODD and all(each.formula.is_linear for each in maximum.system.margins)
    kept = (
        [set(names) for count in range(len(odd)) for names in combinations(odd, count + 1)]
        if every_way
        else [set(odd)]
    )
    for names in filter(None, kept):
        batch_ranges = {
            name: batch_range for name, batch_range in conforming.batch_ranges.items() if name not in names
        }
        other = evaluate(
            assembly, replace(conforming, batch_ranges=batch_ranges), settings, every_requirement, maximum
        )
        maximum = higher(maximum, other, complete=every_way or len(odd) == 1)
    if not all(event.worst.proven for event in (maximum.system, *maximum.requirements.values())):
        # A search can fall short even of the average batch.
        declared = evaluate(assembly, assume(assembly, "declared"), settings, every_requirement)
        maximum = higher(maximum, declared, complete=True)
    notes = list(maximum.notes)
    if worse := [name for name in free if name not in maximum.system.worst.batches]:
        notes.append(
            f"{listing(assembly.owners_of(worse))} as declared fail more often than any "
            f"normal batches found for them"
        )
    limit = min([0.01, *(check.max_ppm / PPM for check in maximum.ppm_checks if check.max_ppm is not None)])
    found = maximum.system.probability
    if (
        isinstance(found, Probability)
        and found.value > limit
        and (note := missing_cp_max(assembly, names_of(maximum.system.margins)))
    ):
        notes.append(note)
    if lopsided := [name for name in maximum.system.worst.batches if assembly.dimensions[name].only_limit]:
        notes.append(
            f"with one limit, the batches of {listing(lopsided)} are taken to stray no further from "
            "their aim on the open side than on the other"
        )
    return UpperBound(maximum, corner, tuple(notes))


def higher(first: Evaluation, second: Evaluation, complete: bool) -> Evaluation:
    """Event by event. `complete` if no case between the two is left untried."""

    def worse(one: Event, other: Event) -> Event:
        best = min((one, other), key=lambda event: likeliest_first(event.probability))
        best = next((event for event in (one, other) if isinstance(event.probability, Failure)), best)
        tops = [event.worst.top for event in (one, other)]
        proven = complete and one.worst.proven and other.worst.proven
        top = max(each or 0.0 for each in tops) if complete and None not in tops else None
        return replace(best, worst=replace(best.worst, proven=proven, upper_bound=None if proven else top))

    system = worse(first.system, second.system)
    own = {
        name: system if event is first.system else worse(event, second.requirements[name])
        for name, event in first.requirements.items()
    }
    return replace(first, system=system, requirements=own)
