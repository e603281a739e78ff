"""Responses of exact margins: changed and unchanged parts share a contour or a formula."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.derivatives.changes import Change, SmoothResponse
from tolcli.engine.exact import circle, gaussian_system, linear
from tolcli.engine.exact.gaussian_system import HalfSpaces, Line
from tolcli.engine.exact.inversion import invert
from tolcli.engine.exact.system_bounds import ditlevsen
from tolcli.engine.exact.terms import moments
from tolcli.engine.modes.groups import Group
from tolcli.engine.sobol import SobolStream
from tolcli.model import normal
from tolcli.model.distributions.base import Distribution
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import Margin, linear_value
from tolcli.model.population import Population

_MAX_LINES = 60
_ROUGHEST = 3e-3  # with more error, a quadrature has steps that a difference would fall into
_LONG_CHAIN = 4  # parts; a shorter one is as quickly computed again


def of_independent(
    margins: Sequence[Margin], groups: list[list[int]], population: Population
) -> SmoothResponse:
    responses = [_one_margin(margin.formula, population) for margin in margins]

    def changed(change: Change) -> float:
        return linear.joined([each.changed(change) for each in responses], groups)

    return SmoothResponse(linear.joined([each.value for each in responses], groups), changed)


def of_circles(groups: Sequence[Group], population: Population) -> SmoothResponse | None:
    """None unless each group is one circle that quadrature serves."""
    if any(len(group.margins) > 1 for group in groups):
        return None
    formulas = [group.margins[0].formula for group in groups]
    found = [circle.failure(formula, population) for formula in formulas]
    values = [each.value for each in found if each]
    apart = [[index] for index in range(len(groups))]
    if len(values) < len(groups) or sum(each.error for each in found if each) > _ROUGHEST * sum(values):
        return None
    place = {name: index for index, formula in enumerate(formulas) for name in formula.names}

    def changed(change: Change) -> float:
        moved = list(values)
        if (index := place.get(change.name)) is not None:
            again = circle.failure(formulas[index], change.applied(population))
            moved[index] = again.value if again else moved[index]
        return linear.joined(moved, apart)

    return SmoothResponse(linear.joined(values, apart), changed)


def _one_margin(formula: Node, population: Population) -> SmoothResponse:
    value = linear.failure(formula, population).value
    terms = linear.loss_terms(formula, population)
    threshold = linear_value(formula, population.targets)[0]
    weights = formula.coefficients

    def recomputed(change: Change) -> float:
        return linear.failure(formula, change.applied(population)).value if change.name in weights else value

    awkward = any(
        term.distribution.heavy_upper_tail
        or term.distribution.heavy_lower_tail
        or (term.distribution.grain == 0 and term.distribution.sigma > 0)  # several atoms
        for term in terms
    )
    if (
        awkward
        or len(weights) < _LONG_CHAIN
        or not 1e-290 < value < 1
        or population.correlated_among(weights)
    ):
        return SmoothResponse(value, recomputed)
    # A long chain: one factor of the generating function is swapped, and the rest is not computed again.
    side = 1.0 if threshold >= moments(terms)[0] else -1.0
    contour = invert([term._replace(coefficient=side * term.coefficient) for term in terms], side * threshold)
    frequencies, base = contour.frequencies, contour.value

    @cache
    def factor(weight: float, part: Distribution) -> Floats:
        return part.log_mgf(weight * contour.tilt, weight * frequencies)

    def swapped(change: Change) -> float:
        if change.name not in weights:
            return value
        weight = -side * weights[change.name]
        swap = factor(weight, change.distribution) - factor(weight, population.deviations[change.name])
        logs = contour.logs + swap + (contour.tilt + 1j * frequencies) * weight * change.shift
        return value + side * (replace(contour, logs=logs).value - base)

    return SmoothResponse(value, swapped)


@cache
def _fixed_scores(size: int) -> Floats:
    from scipy.special import ndtri

    return ndtri(SobolStream(size, np.random.default_rng(0)).take(256))


def of_gaussian(formulas: Sequence[Node], population: Population, names: list[str]) -> SmoothResponse | None:
    """None if too many margins matter."""
    whole = gaussian_system.half_spaces(formulas, population, names)
    count = len(whole.likeliest(1e-9)[0].betas)
    if count > _MAX_LINES:
        return None
    kept = [formulas[index] for index in np.argsort(whole.betas, kind="stable")[:count]]
    base = gaussian_system.half_spaces(kept, population, names)
    low, high = ditlevsen(base.betas, base.directions)

    def probability(spaces: HalfSpaces) -> float:
        if high - low <= 1e-3 * high:
            return sum(ditlevsen(spaces.betas, spaces.directions)) / 2
        others = (Line(spaces, j).probabilities(_fixed_scores(len(names))).mean() for j in range(1, count))
        return normal.tail(spaces.betas[0]) + float(sum(others))

    return SmoothResponse(
        probability(base),
        lambda change: probability(gaussian_system.half_spaces(kept, change.applied(population), names)),
    )
