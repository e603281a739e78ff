"""The one place that picks a method for the derivatives of a probability."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from tolcli import defaults
from tolcli.engine.choice import LOOSEST, Engine
from tolcli.engine.exact import linear
from tolcli.engine.probability import Answer, MethodSettings, Probability
from tolcli.engine.witness import Witness
from tolcli.model.margin import Margin, names_of
from tolcli.model.population import Population

if TYPE_CHECKING:
    from tolcli.engine.derivatives.changes import Derivatives, SmoothResponse, Variation
    from tolcli.engine.modes.groups import Group
    from tolcli.engine.modes.joining import Estimator

ROUGH_DERIVATIVES = (0.03, 2**16)  # the precision and the samples that one step of an optimiser needs
_SMOOTH_ERROR = 0.01  # relative, at most


def smooth_response(margins: Sequence[Margin], population: Population) -> SmoothResponse | None:
    """The probability as a smooth function of the parts.

    None where only sampling will do, or where the witness contradicts it.
    """
    if population.screens_behind(names_of(margins)):
        return None
    response = _exact_response(margins, population)
    if response is None or not margins:
        return response
    claim = Probability.within(response.value, _SMOOTH_ERROR * response.value, "smooth")
    return response if Witness(margins, population, defaults.SEED).allows(claim) else None


def _exact_response(margins: Sequence[Margin], population: Population) -> SmoothResponse | None:
    from tolcli.engine.derivatives import smooth

    formulas = [margin.formula for margin in margins]
    if not all(linear.is_computable(formula, population) for formula in formulas):
        from tolcli.engine.modes.groups import groups_of

        return smooth.of_circles(groups_of(margins, population), population)
    groups = linear.exclusive_groups(margins)
    if linear.are_independent(margins, groups, population):
        return smooth.of_independent(margins, groups, population)
    names = population.in_order(names_of(margins))
    return smooth.of_gaussian(formulas, population, names) if population.is_normal(names) else None


def derivatives(
    margins: Sequence[Margin],
    population: Population,
    variations: Sequence[Variation],
    settings: MethodSettings,
) -> Derivatives:
    """Of the log of the probability: exactly if it can be, else by groups of modes, else by sampling."""
    if (response := smooth_response(margins, population)) is not None:
        return response.derivatives(variations)
    from tolcli.engine.derivatives import by_groups, by_modes, reweighted, sampled
    from tolcli.engine.modes.groups import MANY_MODES, groups_of, have_structure
    from tolcli.engine.modes.sampler import ModeSampler, sampler_for

    is_sorted = bool(population.screens_behind(names_of(margins)))
    if not is_sorted and (found := reweighted.derivatives(margins, population, variations, settings)):
        return found
    groups = groups_of(margins, population)
    if not variations or is_sorted or not have_structure(groups, population, margins):
        return sampled.derivatives(margins, population, variations, settings)
    engine = Engine(population, settings.for_search())
    if engine.estimate(margins).overruled_a_route:
        return sampled.derivatives(margins, population, variations, settings)

    def chance(group: Group) -> float:
        answer = engine.estimator(group).estimate.overall
        return answer.value if isinstance(answer, Probability) else 0.0

    def of_group(
        group: Group, varied: Sequence[Variation], share_of_work: float, slack: float
    ) -> Derivatives:
        if (response := smooth_response(group.margins, population)) is not None:
            return response.derivatives(varied)
        loose = replace(settings, precision=min(slack * settings.wanted_precision, LOOSEST))
        sampler: Estimator | None = engine.estimator(group)
        if not isinstance(sampler, ModeSampler) and len(group.margins) >= MANY_MODES:
            sampler = sampler_for(group, population, np.random.default_rng(settings.seed))
            while sampler and sampler.may_refine and not loose.is_settled(sampler.estimate.overall, ()):
                sampler.refine()
        if isinstance(sampler, ModeSampler) and not population.correlated_among(group.names):
            return by_modes.derivatives(sampler, varied, loose, share_of_work, group.names)
        return sampled.derivatives(group.margins, population, varied, loose)

    return by_groups.derivatives(groups, population, variations, np.array([*map(chance, groups)]), of_group)


def rough_derivatives(
    margins: Sequence[Margin],
    population: Population,
    variations: Sequence[Variation],
    settings: MethodSettings,
) -> tuple[Answer, Derivatives]:
    """With the probability, and as precise as one step of an optimiser needs."""
    if (response := smooth_response(margins, population)) is not None:
        return Probability(response.value, None, "smooth"), response.derivatives(variations)
    answer = Engine(population, settings.for_search()).estimate(margins).overall
    return answer, derivatives(margins, population, variations, settings.for_search(*ROUGH_DERIVATIVES))
