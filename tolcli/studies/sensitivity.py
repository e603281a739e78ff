"""Which tolerance is to blame."""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Unpack

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.bounds.ranges import chain_of, has_zones, worst_case_shares
from tolcli.engine.derivatives import choice
from tolcli.engine.evaluation import Evaluation
from tolcli.engine.events import Event
from tolcli.engine.probability import PPM, Answer, Failure, Probability, is_clearly_over
from tolcli.engine.statistics.interchangeable import averaged, interchangeable_dimensions
from tolcli.engine.statistics.moments import moments_of, within_batch_share
from tolcli.engine.statistics.variance_shares import shares_at_failure, variance_shares
from tolcli.errors import listing
from tolcli.model.assembly import Assembly, Requirement
from tolcli.model.callouts import Callout
from tolcli.model.dimension import Dimension
from tolcli.model.formula.nodes import constant, substitute
from tolcli.model.formula.tape import gradient_at
from tolcli.model.margin import names_of
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.stackfile.stack import Stack
from tolcli.studies.shared.evaluation import evaluate_model, system_probability, worst_case_checks
from tolcli.studies.shared.scenario import Scenario
from tolcli.studies.shared.setup import StudyKeywords, StudySetup
from tolcli.studies.shared.verdict import Outcome, WithProbability

TIGHTER = 0.2
_MAX_RECOMPUTED, _MAX_SOLVED_AGAIN = 60, 8
_NO_INFLUENCE = 1e-6  # of the largest
_CLEAR_OF_NOISE = 0.25  # an elasticity at which 20% tighter moves the ppm by five times its 1% error
_MAX_CENTRINGS = 5


@dataclass(frozen=True)
class Influence:
    """Derivatives are per reported unit: the file's for a length, and its own for an angle."""

    ppm_per_width: float | None  # None without a tolerance
    ppm_per_width_error: float
    ppm_per_nominal: float | None  # None, like all the rest, if the method failed
    ppm_per_nominal_error: float
    index: float | None  # Beaucaire et al. 2012, equation 20
    elasticity: float | None  # % of ppm for 1% of width
    tighter: Answer | None
    influential: bool


@dataclass(frozen=True)
class Share:
    coefficient: float | None
    variance_share: float
    within_batch_share: float  # the two parts of variance_share
    between_batch_share: float
    worst_case_share: float | None


@dataclass(frozen=True)
class Centring:
    """A move of one nominal that puts a requirement's mean in the middle of its limits."""

    requirement: str
    offset: float  # of the mean from the middle, in the requirement's unit
    dimension: str
    move: float  # in working units
    probability: Answer


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Outcome, WithProbability):
    setup: StudySetup
    dimensions: dict[str, Influence]  # the most to blame first
    requirements: dict[str, dict[str, Share]]
    centring: tuple[Centring, ...]
    sampled: bool
    evaluation: Evaluation = field(repr=False)


def sensitivity(stack: Stack, **options: Unpack[StudyKeywords]) -> Sensitivity:
    setup, assembly = StudySetup.of(options), stack.assembly
    evaluation, notes = evaluate_model(assembly, setup)
    system = evaluation.system
    scenario = Scenario.at(setup, system.worst.batches)
    influences, sampled = _influences(evaluation, scenario)
    names = names_of(system.margins)
    used = [each for name, each in assembly.dimensions.items() if name in names]
    if given := [each.name for each in used if each.half_width and not scenario.follows_tolerance(each)]:
        notes.append(
            f"the process of {listing(given)} is given outright, so a new tolerance alone changes nothing"
        )
    if system.probability.ppm in (0, PPM):
        notes.append(
            "the ppm does not move with small changes here, so the derivatives rank nothing; see the shares"
        )
    if len({each.unit.reported_scale for each in used}) > 1:
        notes.append(
            "lengths and angles are mixed, so the index depends on their units; the elasticity does not"
        )
    shares = {
        name: _shares(assembly, assembly.requirements[name], event)
        for name, event in evaluation.requirements.items()
    }
    return Sensitivity(
        stack=stack,
        setup=setup,
        probability=system.probability,
        dimensions=influences,
        requirements=shares,
        centring=tuple(_centrings(evaluation, setup, shares)),
        sampled=sampled,
        evaluation=evaluation,
        checks=(*evaluation.ppm_checks, *worst_case_checks(stack, assembly)),
        notes=tuple(notes),
        method_caveats=evaluation.caveats,
    )


def _influences(evaluation: Evaluation, scenario: Scenario) -> tuple[dict[str, Influence], bool]:
    assembly, system = evaluation.assembly, evaluation.system
    tolerances, base = list(assembly.tolerances.values()), system.probability
    if isinstance(base, Failure):
        return dict.fromkeys(
            assembly.tolerances, Influence(None, 0.0, None, 0.0, None, None, None, False)
        ), False
    representatives = interchangeable_dimensions(assembly, frozenset(system.worst.batches))
    values, errors, distances, sampled = _derivatives(evaluation, scenario, representatives)
    is_costly, setup = any(margin.formula.has_solved_play for margin in system.margins), scenario.setup
    if is_costly:
        setup = replace(
            setup, settings=setup.settings.for_search(min(3 * setup.settings.wanted_precision, 0.3))
        )
    tightened = cache(lambda name: _tightened(assembly, assembly.tolerances[name], setup))
    relative_error = base.error / base.value if base.value else 0.0

    def per_unit(row: int, index: int, length: float) -> tuple[float, float]:
        scale = PPM * base.value * tolerances[index].unit.reported_scale / length
        value = float(values[row, index])
        return scale * value, scale * math.hypot(errors[row, index], value * relative_error)

    per_width = {i: per_unit(0, i, 2 * d.half_width) for i, d in enumerate(tolerances) if d.half_width}
    largest = max((abs(value) for value, _ in per_width.values()), default=0.0)
    felt = abs(values).max(axis=0, initial=0.0) > _NO_INFLUENCE * abs(values).max(initial=0.0)
    recomputed = sorted(per_width, key=lambda index: -abs(values[0, index]))[
        : _MAX_SOLVED_AGAIN if is_costly else _MAX_RECOMPUTED
    ]
    moving = scenario.moved_by_tolerance(assembly, names_of(system.margins))
    influences = {}
    for index, tolerance in enumerate(tolerances):
        width, elasticity = per_width.get(index), float(values[0, index])
        nominal = per_unit(1, index, distances[index])
        tighter: Answer | None = None
        if width and tolerance.name not in moving:
            tighter = base
        elif width and index in recomputed and (not sampled or abs(elasticity) > _CLEAR_OF_NOISE):
            first = representatives.get(tolerance.name, tolerance.name)
            tighter = tightened(
                first if {first, tolerance.name}.isdisjoint(assembly.callouts.owners) else tolerance.name
            )
        elif width:
            # A change this small would drown in a second run's own error.
            tighter = Probability(base.value * (1 - TIGHTER) ** elasticity, None, "extrapolated")
        influences[tolerance.name] = Influence(
            ppm_per_width=width[0] if width else None,
            ppm_per_width_error=width[1] if width else 0.0,
            ppm_per_nominal=None if isinstance(tolerance, Callout) else nominal[0],
            ppm_per_nominal_error=nominal[1],
            index=(width[0] / largest if largest else 0.0) if width else None,
            elasticity=elasticity if width else None,
            tighter=tighter,
            influential=bool(felt[index]),
        )
    return dict(sorted(influences.items(), key=lambda pair: -round(abs(pair[1].index or 0.0), 7))), sampled


def _derivatives(
    evaluation: Evaluation, scenario: Scenario, representatives: dict[str, str]
) -> tuple[Floats, Floats, list[float], bool]:
    """Of log(ppm) for each tolerance, with their errors: by its log width, and by a move of its nominal.

    Then the length of each move, and whether they were sampled.
    """
    assembly, system = evaluation.assembly, evaluation.system
    population, owners, used = system.worst.population, assembly.callouts.owners, names_of(system.margins)
    dimensions = [each for name, each in assembly.dimensions.items() if name not in owners or name in used]
    homes = [assembly.tolerances[owners.get(each.name, each.name)] for each in dimensions]
    distances = {
        name: (0.0 if name in assembly.callouts.tolerances else 3 * population.deviations[name].sigma)
        or each.half_width
        or 1e-3 * (abs(each.target) or 1)
        for name, each in assembly.tolerances.items()
    }
    variations = [scenario.widening(d) if d.half_width else lambda _: None for d in dimensions]
    moved = [not each.is_deviation_component for each in dimensions]
    variations += [
        scenario.moving(d, distances[home.name])
        for d, home, has in zip(dimensions, homes, moved, strict=True)
        if has
    ]
    derivatives = choice.derivatives(system.margins, population, variations, scenario.setup.settings)
    found = np.zeros((2, 2, len(dimensions)))
    found[:, np.array([[True] * len(moved), moved], dtype=bool)] = derivatives.values, derivatives.errors
    found[0] = [averaged(row, [representatives[each.name] for each in dimensions]) for row in found[0]]
    column, row = (
        {name: index for index, name in enumerate(each)}
        for each in ([d.name for d in dimensions], assembly.tolerances)
    )
    pairs = [(0, row[t], column[n], w) for t in row for n, w in assembly.stretches(t).items() if n in column]
    pairs += [(1, row[home.name], index, 1.0) for index, home in enumerate(homes)]
    values, errors = np.zeros((2, 2, len(row)))
    for kind, tolerance, dimension, weight in pairs:
        values[kind, tolerance] += weight * found[0, kind, dimension]
        errors[kind, tolerance] = math.hypot(errors[kind, tolerance], weight * found[1, kind, dimension])
    return values, errors, list(distances.values()), derivatives.sampled


def _tightened(assembly: Assembly, dimension: Dimension, setup: StudySetup) -> Answer | None:
    """Computed in full, since the worst direction may change. None if the declared batches would not fit."""
    setup.settings.progress(f"trying {dimension.name} tighter")
    try:
        return system_probability(
            assembly.with_tolerances(dimension.resized((dimension.half_width or 0.0) * (1 - TIGHTER))), setup
        )
    except ImpossibleDimension:
        return None


def _shares(assembly: Assembly, requirement: Requirement, event: Event) -> dict[str, Share]:
    """Of the formula with any gaps held at 0. The play of a drawing has no such place, and is solved for."""
    population, formula = event.worst.population, requirement.formula
    if assembly.callouts.spreads and assembly.has_play(requirement):
        formula, variances = (
            constant(0.0),
            shares_at_failure([each.formula for each in event.margins], population),
        )
    else:
        formula = substitute(formula, dict.fromkeys(assembly.gaps, 0.0)) if assembly.gaps else formula
        variances = variance_shares(formula, population)
    chain, derivatives = chain_of(assembly, formula), gradient_at(formula, population.targets)
    within = assembly.by_tolerance(
        {n: share * within_batch_share(population, n) for n, share in variances.items()}
    )
    if has_zones(assembly, formula):
        worst = worst_case_shares(assembly, formula) if chain and formula.is_linear else {}
    else:
        worst = (
            assembly.by_tolerance({n: w / chain.worst_case for n, w in chain.half_widths.items()})
            if chain and chain.worst_case
            else {}
        )
    shares = {
        name: Share(
            derivatives[name] if math.isfinite(derivatives.get(name, math.nan)) else None,
            share,
            within[name],
            share - within[name],
            worst.get(name),
        )
        for name, share in assembly.by_tolerance(variances).items()
    }
    return dict(sorted(shares.items(), key=lambda pair: -round(pair[1].variance_share, 12)))


def _centrings(
    evaluation: Evaluation, setup: StudySetup, shares: dict[str, dict[str, Share]]
) -> list[Centring]:
    assembly = evaluation.assembly
    found: list[Centring] = []
    # A model that shifts parts the worst way does so about the middle, which is what a drawing can move.
    about = StudySetup(
        "centered" if evaluation.system.worst.batches else setup.model, setup.eta, setup.settings
    )
    population = Scenario(about).population(assembly)
    for name, requirement in assembly.requirements.items():
        low, high = requirement.minimum, requirement.maximum
        movable = [
            n
            for n, share in shares[name].items()
            if share.coefficient and not assembly.dimensions[n].sourcing.fixed
        ]
        if (
            low is None
            or high is None
            or assembly.has_play(requirement)
            or not movable
            or len(found) >= _MAX_CENTRINGS
        ):
            continue
        moments = moments_of(requirement.formula, population)
        if moments.mean is None or abs(offset := moments.mean - (low + high) / 2) <= 0.05 * (
            moments.sigma or high - low
        ):
            continue
        # The part that disturbs the fewest other requirements.
        chosen = min(movable, key=lambda n: sum(n in each for each in shares.values()))
        move = -offset / (shares[name][chosen].coefficient or 1.0)
        after = system_probability(assembly.with_nominal_moved(chosen, move), setup)
        if is_clearly_over(evaluation.system.probability, after, 1 / 0.98):
            found.append(Centring(name, offset, chosen, move, after))
    return found
