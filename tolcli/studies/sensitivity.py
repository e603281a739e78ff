"""Which tolerance is to blame."""

from dataclasses import dataclass, field
from typing import Unpack

from tolcli.engine.evaluation import Evaluation
from tolcli.engine.probability import PPM
from tolcli.errors import listing
from tolcli.model.margin import names_of
from tolcli.stackfile.stack import Stack
from tolcli.studies.ranking.centring import Centring, centrings
from tolcli.studies.ranking.influences import Influence, influences_of
from tolcli.studies.ranking.shares import Share, shares_of
from tolcli.studies.shared.evaluation import evaluate_model, worst_case_checks
from tolcli.studies.shared.scenario import Scenario
from tolcli.studies.shared.setup import StudyKeywords, StudySetup
from tolcli.studies.shared.verdict import Outcome, WithProbability


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Outcome, WithProbability):
    setup: StudySetup
    dimensions: dict[str, Influence]  # the most to blame first
    requirements: dict[str, dict[str, Share]]
    centring: tuple[Centring, ...]
    sampled: bool
    evaluation: Evaluation = field(repr=False)


def sensitivity(stack: Stack, **options: Unpack[StudyKeywords]) -> Sensitivity:
    """Which tolerance is to blame: how the ppm moves with each width and each nominal.

    Parameters
    ----------
    stack : Stack
        From `load` or `loads`.
    **options
        The shared options, such as `model` and `seed`; see ``help(tolcli)``.

    Returns
    -------
    Sensitivity
        With the shared attributes, and:

        dimensions : dict
            For each tolerance, the most to blame first: `ppm_per_width` and `ppm_per_nominal`, the
            derivatives of the ppm by its full width and by its nominal (for an angle, in its own unit); and
            `index`, the first of these over the largest of any tolerance.
        requirements : dict
            For each requirement, and in it each tolerance: its `coefficient`, and its `variance_share` (0 to
            1).

    Raises
    ------
    InputError
        If an option is not valid, or an outside program has too few runs.

    Examples
    --------
    >>> result = tolcli.sensitivity(tolcli.load("stacks/three-part.yaml"))
    >>> {name: round(each.variance_share, 2) for name, each in result.requirements["top"].items()}
    {'X2': 0.73, 'X3': 0.21, 'X1': 0.07}
    """
    setup, assembly = StudySetup.of(options), stack.assembly
    evaluation, notes = evaluate_model(assembly, setup)
    system = evaluation.system
    scenario = Scenario.at(setup, system.worst.batches)
    influences, sampled = influences_of(evaluation, scenario)
    names = names_of(system.margins)
    used = [each for name, each in assembly.dimensions.items() if name in names]
    if given := [each.name for each in used if each.half_width and not scenario.follows_tolerance(each)]:
        notes.append(
            f"the process of {listing(given)} is given outright, so a new tolerance alone changes nothing"
        )
    if system.probability.ppm in (0, PPM):
        notes.append(
            "small changes do not move the ppm here, so it ranks no tolerance; see the shares of variance"
        )
    if len({each.unit.reported_scale for each in used}) > 1:
        notes.append(
            "lengths and angles are mixed, so the index depends on their units; the elasticity does not"
        )
    shares = {
        name: shares_of(assembly, assembly.requirements[name], event)
        for name, event in evaluation.requirements.items()
    }
    checks = (*evaluation.ppm_checks, *worst_case_checks(stack, assembly))
    is_missed = any(check.met is False for check in checks)
    return Sensitivity(
        stack=stack,
        setup=setup,
        probability=system.probability,
        dimensions=influences,
        requirements=shares,
        centring=tuple(centrings(stack, evaluation, setup, shares, is_missed)),
        sampled=sampled,
        evaluation=evaluation,
        checks=checks,
        notes=tuple(notes),
        method_caveats=evaluation.caveats,
    )
