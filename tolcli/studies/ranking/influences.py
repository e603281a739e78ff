"""How the ppm moves with each tolerance's width, and with its nominal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.derivatives import choice
from tolcli.engine.evaluation import Evaluation
from tolcli.engine.probability import PPM, Answer, Failure, Probability
from tolcli.engine.statistics.interchangeable import averaged, interchangeable_dimensions
from tolcli.model.assembly import Assembly
from tolcli.model.callouts import Callout, Distance
from tolcli.model.dimension import Dimension
from tolcli.model.margin import names_of
from tolcli.model.population import Population
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.studies.shared.evaluation import system_probability
from tolcli.studies.shared.scenario import Scenario
from tolcli.studies.shared.setup import StudySetup

TIGHTER = 0.2
_MAX_RECOMPUTED, _MAX_SOLVED_AGAIN = 60, 8
_NO_INFLUENCE = 1e-6  # of the largest
_CLEAR_OF_NOISE = 0.25  # an elasticity at which 20% tighter moves the ppm by five times its 1% error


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


class _Derivative(NamedTuple):
    value: float
    error: float


@dataclass(frozen=True)
class _LogDerivatives:
    """Of log(ppm), for each tolerance."""

    by_width: dict[str, _Derivative]  # by the logarithm of its width, which is the elasticity
    by_move: dict[str, _Derivative]  # for a move of its nominal by its distance
    distances: dict[str, float]
    sampled: bool


def influences_of(evaluation: Evaluation, scenario: Scenario) -> tuple[dict[str, Influence], bool]:
    """The most to blame first; and whether the derivatives were sampled."""
    assembly, system = evaluation.assembly, evaluation.system
    base = system.probability
    if isinstance(base, Failure):
        unknown = Influence(None, 0.0, None, 0.0, None, None, None, False)
        return dict.fromkeys(assembly.tolerances, unknown), False
    representatives = interchangeable_dimensions(assembly, frozenset(system.worst.batches))
    logs = _log_derivatives(evaluation, scenario, representatives)
    tighter = _when_tighter(evaluation, base, scenario, logs, representatives)
    relative_error = base.error / base.value if base.value else 0.0

    def in_ppm(name: str, of_log: _Derivative, length: float) -> _Derivative:
        scale = PPM * base.value * assembly.tolerances[name].unit.reported_scale / length
        return _Derivative(
            scale * of_log.value, scale * math.hypot(of_log.error, of_log.value * relative_error)
        )

    per_width = {
        name: in_ppm(name, logs.by_width[name], 2 * each.half_width)
        for name, each in assembly.tolerances.items()
        if each.half_width
    }
    largest = max((abs(each.value) for each in per_width.values()), default=0.0)
    strengths = {
        name: max(abs(logs.by_width[name].value), abs(logs.by_move[name].value)) for name in logs.by_width
    }
    least_strength = _NO_INFLUENCE * max(strengths.values(), default=0.0)
    influences = {}
    for name, tolerance in assembly.tolerances.items():
        width = per_width.get(name)
        nominal = in_ppm(name, logs.by_move[name], logs.distances[name])
        index = None
        if width:
            index = width.value / largest if largest else 0.0
        influences[name] = Influence(
            ppm_per_width=width.value if width else None,
            ppm_per_width_error=width.error if width else 0.0,
            ppm_per_nominal=None if isinstance(tolerance, Callout | Distance) else nominal.value,
            ppm_per_nominal_error=nominal.error,
            index=index,
            elasticity=logs.by_width[name].value if width else None,
            tighter=tighter.get(name),
            influential=strengths[name] > least_strength,
        )
    ranked = sorted(influences.items(), key=lambda pair: -round(abs(pair[1].index or 0.0), 7))
    return dict(ranked), logs.sampled


def _log_derivatives(
    evaluation: Evaluation, scenario: Scenario, representatives: dict[str, str]
) -> _LogDerivatives:
    """They are taken by dimension, and then gathered: a callout stretches several deviation components."""
    assembly, system = evaluation.assembly, evaluation.system
    population, owners = system.worst.population, assembly.callouts.owners
    used = names_of(system.margins)
    dimensions = {
        name: each for name, each in assembly.dimensions.items() if name not in owners or name in used
    }
    movable = {name: each for name, each in dimensions.items() if not each.is_deviation_component}
    distances = {name: _distance(assembly, population, name) for name in assembly.tolerances}
    widenings = [
        scenario.widening(each) if each.half_width else lambda _: None for each in dimensions.values()
    ]
    moves = [scenario.moving(each, distances[owners.get(name, name)]) for name, each in movable.items()]
    found = choice.derivatives(system.margins, population, [*widenings, *moves], scenario.setup.settings)
    count = len(dimensions)
    is_movable = np.array([name in movable for name in dimensions], dtype=bool)
    move_values, move_errors = np.zeros((2, count))
    move_values[is_movable] = found.values[count:]
    move_errors[is_movable] = found.errors[count:]

    def by_dimension(values: Floats, errors: Floats) -> dict[str, _Derivative]:
        """Interchangeable dimensions get the mean of their values."""
        values = averaged(values, [representatives[name] for name in dimensions])
        return dict(zip(dimensions, map(_Derivative, values.tolist(), errors.tolist()), strict=True))

    by_width = by_dimension(found.values[:count], found.errors[:count])
    by_move = by_dimension(move_values, move_errors)
    moved: dict[str, dict[str, float]] = {name: {} for name in assembly.tolerances}
    for name in dimensions:
        moved[owners.get(name, name)][name] = 1.0
    return _LogDerivatives(
        {name: _weighted_sum(by_width, assembly.stretches(name)) for name in assembly.tolerances},
        {name: _weighted_sum(by_move, moved[name]) for name in assembly.tolerances},
        distances,
        found.sampled,
    )


def _distance(assembly: Assembly, population: Population, name: str) -> float:
    """A natural length by which to move this tolerance's nominal."""
    tolerance = assembly.tolerances[name]
    spread = 0.0 if name in assembly.callouts.tolerances else 3 * population.deviations[name].sigma
    return spread or tolerance.half_width or 1e-3 * (abs(tolerance.target) or 1)


def _weighted_sum(derivatives: dict[str, _Derivative], weights: Mapping[str, float]) -> _Derivative:
    value = error = 0.0
    for name, weight in weights.items():
        if name in derivatives:
            value += weight * derivatives[name].value
            error = math.hypot(error, weight * derivatives[name].error)
    return _Derivative(value, error)


def _when_tighter(
    evaluation: Evaluation,
    base: Probability,
    scenario: Scenario,
    logs: _LogDerivatives,
    representatives: dict[str, str],
) -> dict[str, Answer | None]:
    """The probability with each tolerance alone 20% tighter. The strongest are computed in full."""
    assembly, margins, setup = evaluation.assembly, evaluation.system.margins, scenario.setup
    most = _MAX_RECOMPUTED
    if any(margin.formula.has_solved_play for margin in margins):
        most = _MAX_SOLVED_AGAIN
        setup = replace(
            setup, settings=setup.settings.for_search(min(3 * setup.settings.wanted_precision, 0.3))
        )
    tightened = cache(lambda name: _tightened(assembly, assembly.tolerances[name], setup))
    elasticities = {
        name: logs.by_width[name].value for name, each in assembly.tolerances.items() if each.half_width
    }
    strongest = sorted(elasticities, key=lambda name: -abs(elasticities[name]))[:most]
    effective = scenario.moved_by_tolerance(assembly, names_of(margins))
    found: dict[str, Answer | None] = {}
    for name, elasticity in elasticities.items():
        if name not in effective:
            found[name] = base
        elif name in strongest and (not logs.sampled or abs(elasticity) > _CLEAR_OF_NOISE):
            # One answer serves for interchangeable dimensions, unless they belong to callouts.
            representative = representatives.get(name, name)
            is_plain = {representative, name}.isdisjoint(assembly.callouts.owners)
            found[name] = tightened(representative if is_plain else name)
        else:
            # A change this small would drown in a second run's own error.
            found[name] = Probability(base.value * (1 - TIGHTER) ** elasticity, None, "extrapolated")
    return found


def _tightened(assembly: Assembly, dimension: Dimension, setup: StudySetup) -> Answer | None:
    """Computed in full, since the worst direction may change. None if the declared batches would not fit."""
    setup.settings.progress(f"trying {dimension.name} tighter")
    try:
        return system_probability(
            assembly.with_tolerances(dimension.resized((dimension.half_width or 0.0) * (1 - TIGHTER))), setup
        )
    except ImpossibleDimension:
        return None
