"""Moves of a nominal that lower the ppm with no tighter tolerance."""

from dataclasses import dataclass, replace

from tolcli.engine.evaluation import Evaluation
from tolcli.engine.moments import moments_of
from tolcli.engine.probability import Answer, is_clearly_over
from tolcli.stackfile.stack import Stack
from tolcli.studies.ranking.shares import Share
from tolcli.studies.shared.evaluation import evaluate_model, worst_case_checks
from tolcli.studies.shared.scenario import Scenario
from tolcli.studies.shared.setup import StudySetup

_MAX_CENTRINGS = 5


@dataclass(frozen=True)
class Centring:
    """A move of one nominal that puts a requirement's mean in the middle of its limits."""

    requirement: str
    offset: float  # of the mean from the middle, in the requirement's unit
    dimension: str
    move: float  # in working units
    probability: Answer
    meets_limits: bool  # which are missed without it


def centrings(
    stack: Stack,
    evaluation: Evaluation,
    setup: StudySetup,
    shares: dict[str, dict[str, Share]],
    is_missed: bool,
) -> list[Centring]:
    """`is_missed` says whether the stack misses some limit as it is."""
    assembly = evaluation.assembly
    # A model that shifts parts the worst way does so about the middle, which is what a drawing can move.
    unshifted = replace(setup, model="centered") if evaluation.system.worst.batches else setup
    population = Scenario(unshifted).population(assembly)
    found: list[Centring] = []
    for name, requirement in assembly.requirements.items():
        low, high = requirement.minimum, requirement.maximum
        movable = {
            part: share.coefficient
            for part, share in shares[name].items()
            if share.coefficient and not assembly.dimensions[part].sourcing.fixed
        }
        if low is None or high is None or not assembly.has_one_value(requirement) or not movable:
            continue
        moments = moments_of(requirement.formula, population)
        if moments.mean is None:
            continue
        offset = moments.mean - (low + high) / 2
        if abs(offset) <= 0.05 * (moments.sigma or high - low):
            continue
        # The part that disturbs the fewest other requirements.
        chosen = min(movable, key=lambda part: sum(part in each for each in shares.values()))
        move = -offset / movable[chosen]
        moved = assembly.with_nominal_moved(chosen, move)
        after = evaluate_model(moved, setup, every_requirement=False)[0]
        meets = is_missed and all(check.met for check in after.ppm_checks)
        meets = meets and all(check.met for check in worst_case_checks(stack, moved))
        if meets or is_clearly_over(evaluation.system.probability, after.system.probability, 1 / 0.98):
            found.append(Centring(name, offset, chosen, move, after.system.probability, meets))
        if len(found) == _MAX_CENTRINGS:
            break
    return found
