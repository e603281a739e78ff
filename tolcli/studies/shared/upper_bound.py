"""The defect probability at the worst conforming batches, for `apta` and `bound` alike."""

from dataclasses import dataclass, field

from tolcli.engine.probability import (
    PPM,
    Answer,
    MethodSettings,
    Probability,
    is_clearly_over,
)
from tolcli.errors import listing
from tolcli.model.assembly import Assembly
from tolcli.model.assumptions import any_conforming_batches, assume
from tolcli.model.margin import names_of
from tolcli.studies.shared.evaluation import Evaluation, evaluate, missing_cp_max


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
        return self.maximum.system.worst.proven

    @property
    def ceiling_ppm(self) -> float | None:
        """A proven ceiling, for a maximum that comes from a search."""
        ceiling = self.maximum.system.worst.ceiling
        return None if ceiling is None else ceiling * PPM

    @property
    def exceeds_corner(self) -> bool:
        return is_clearly_over(self.probability, self.corner.system.probability, 1.001)


def upper_bound(assembly: Assembly, settings: MethodSettings, every_requirement: bool = True) -> UpperBound:
    corner = evaluate(assembly, assume(assembly, "worst-batch"), settings, every_requirement)
    maximum = evaluate(assembly, any_conforming_batches(assembly), settings, every_requirement, hints=corner)
    notes = list(maximum.notes)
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
