"""The defect probability over drifting batches, and the decision of Gayton et al. 2011, figure 9."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Unpack

from tolcli.engine.bounds.upper_bound import UpperBound, upper_bound
from tolcli.engine.evaluation import Evaluation
from tolcli.engine.probability import Answer, MethodSettings, Probability
from tolcli.engine.statistics.batch_spread import spread
from tolcli.errors import InputError
from tolcli.model.margin import names_of
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared.evaluation import evaluate_model, worst_case_checks
from tolcli.studies.shared.setup import StudyKeywords, StudySetup, require
from tolcli.studies.shared.verdict import Outcome, WithProbability

MAX_SWEEP = 1000

Decision = Literal["safe-for-any-batches", "safe-for-these-processes", "not-safe", "undecided", "no-limit"]


@dataclass(frozen=True, kw_only=True)
class SweepPoint(WithProbability):
    value: float
    upper_bound: Answer
    passed: bool | None


@dataclass(frozen=True, kw_only=True)
class Apta(Outcome, WithProbability):
    setup: StudySetup
    bound: UpperBound
    requirements: dict[str, WithProbability]
    percentiles: dict[int, Probability] | None  # of the ppm, over combinations of batches
    sweep_name: str | None = None
    sweep: tuple[SweepPoint, ...] = ()
    evaluation: Evaluation = field(repr=False)

    @property
    def upper_bound_ppm(self) -> float | None:
        return self.bound.probability.ppm

    @property
    def decision(self) -> Decision:
        if self.passed is False:
            return "not-safe"
        if self.caveats:
            return "undecided"
        if not self.evaluation.ppm_checks:
            return "no-limit"
        return "safe-for-any-batches" if self.bound.is_surely_within_limits else "safe-for-these-processes"


def apta(
    stack: Stack, *, sweep: tuple[str, Sequence[float]] | None = None, **options: Unpack[StudyKeywords]
) -> Apta:
    """The ppm over drifting batches (P_D), its upper bound (P_D^U), and the decision that follows.

    Parameters
    ----------
    stack : Stack
        From `load` or `loads`.
    sweep : (str, sequence of float), optional
        A name that --set takes, and values for it. Both figures are computed at each value too.
    **options
        The shared options, such as `model` and `seed`; see ``help(tolcli)``.

    Returns
    -------
    Apta
        With the shared attributes, of which `ppm` is P_D, and:

        upper_bound_ppm : float or None
            P_D^U, the ppm with the worst batches that meet the required capability.
        decision : str
            "safe-for-any-batches", "safe-for-these-processes", "not-safe", "undecided" or "no-limit".
        requirements : dict
            For each name, its `ppm`.
        sweep : tuple
            For each value, that `value` and its `ppm`.

    Raises
    ------
    InputError
        If an option is not valid, or an outside program has too few runs.

    Examples
    --------
    >>> result = tolcli.apta(tolcli.load("stacks/pin.yaml"), sweep=("S", [1.7, 1.8]))
    >>> round(result.ppm, 2), result.decision
    (8.22, 'safe-for-these-processes')
    >>> [(point.value, round(point.ppm)) for point in result.sweep]
    [(1.7, 0), (1.8, 173)]
    """
    setup = StudySetup.of(options)
    assembly = stack.assembly
    points = _sweep(stack, setup, *sweep) if sweep else ()
    evaluation, notes = evaluate_model(assembly, setup)
    bound = upper_bound(assembly, _for_the_bound(setup.settings), every_requirement=False)
    system = evaluation.system
    percentiles = spread(system.margins, system.worst.population, assembly.dimensions, setup.settings)
    if not any(
        assembly.dimensions[name].batches for name in names_of(system.margins) - assembly.draws.keys()
    ):
        notes.append(
            "no dimension declares batches, so P_D assumes that no process drifts; "
            "to allow for drift, add 'defaults: {batches: uniform}'"
        )
    notes += [*bound.notes, *(f"upper bound: {caveat}" for caveat in bound.maximum.caveats)]
    sweep_caveats = [
        f"at {point.value:g}: {caveat}" for point in points if (caveat := point.probability.caveat)
    ]
    return Apta(
        stack=stack,
        setup=setup,
        probability=system.probability,
        bound=bound,
        requirements={
            name: WithProbability(probability=each.probability)
            for name, each in evaluation.requirements.items()
        },
        percentiles=percentiles,
        sweep_name=sweep[0] if sweep else None,
        sweep=points,
        evaluation=evaluation,
        checks=(*evaluation.ppm_checks, *worst_case_checks(stack, assembly)),
        notes=tuple(notes),
        method_caveats=(*evaluation.caveats, *sweep_caveats),
    )


def _for_the_bound(settings: MethodSettings) -> MethodSettings:
    """--method is a choice about P_D. The bound has one batch of each part, and nothing to nest."""
    return replace(settings, method="auto", samples=settings.samples if settings.method == "auto" else None)


def _swept_to(stack: Stack, name: str, value: float) -> Stack:
    try:
        return stack.with_set({name: value})
    except InputError as error:
        where = f"at {name} = {value:g}"
        raise InputError(*(replace(p, message=f"{where}: {p.message}") for p in error.problems)) from None


def _sweep(stack: Stack, setup: StudySetup, name: str, values: Sequence[float]) -> tuple[SweepPoint, ...]:
    require(1 <= len(values) <= MAX_SWEEP, "--sweep", f"give from 1 to {MAX_SWEEP} values")
    # All are loaded first, so that a bad value is found before any work is done.
    stacks = [(value, _swept_to(stack, name, value)) for value in map(float, values)]
    points = []
    for value, changed in stacks:
        setup.settings.progress(f"sweep: {name} = {value:g}")
        evaluation = evaluate_model(changed.assembly, setup, every_requirement=False)[0]
        bound = upper_bound(changed.assembly, _for_the_bound(setup.settings), every_requirement=False)
        passed = Outcome(
            stack=changed, checks=evaluation.ppm_checks, method_caveats=evaluation.caveats
        ).passed
        points.append(
            SweepPoint(
                value=value,
                probability=evaluation.system.probability,
                upper_bound=bound.probability,
                passed=passed,
            )
        )
    return tuple(points)
