"""The probability that a linear margin fails, without sampling."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from tolcli.arrays import EPSILON, Floats
from tolcli.engine.exact.inversion import invert
from tolcli.engine.exact.terms import Term, moments
from tolcli.engine.probability import Probability
from tolcli.model import normal
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import Margin, are_opposite, linear_value, names_of
from tolcli.model.population import Population

_MAX_COMBINATIONS = 20_000
_MAX_ATOMS = 1_000_000
_WORTH_MERGING = 64  # components; with fewer, the sort costs more than it saves


def is_computable(formula: Node, population: Population) -> bool:
    """Linear, and any parts that are correlated are plain normals."""
    if not formula.is_linear:
        return False
    return population.is_normal(population.correlated_among(formula.names))


def exclusive_groups(margins: Sequence[Margin]) -> list[list[int]]:
    """The margins by index: the two sides of a range together, and every other one alone."""
    by_names: dict[frozenset[str], list[int]] = {}
    for index, margin in enumerate(margins):
        by_names.setdefault(margin.formula.names, []).append(index)
    groups = []
    for indices in by_names.values():
        if are_opposite([margins[index] for index in indices]):
            groups.append(indices)
        else:
            groups += [[index] for index in indices]
    return groups


def are_independent(margins: Sequence[Margin], groups: list[list[int]], population: Population) -> bool:
    names = names_of(margins)
    apart = sum(len(margins[group[0]].formula.names) for group in groups) == len(names)
    return len(groups) == 1 or (apart and not population.correlated_among(names))


def joined(values: Sequence[float], groups: list[list[int]]) -> float:
    """The probability that any margin fails, for groups that `are_independent`."""
    totals = [sum(values[index] for index in group) for group in groups]
    if len(totals) == 1 or max(totals, default=0.0) >= 1:
        return min(max(totals), 1.0)
    return 0.0 - math.expm1(sum(math.log1p(-total) for total in totals))


def failure(formula: Node, population: Population) -> Probability:
    """P(formula < 0), for a formula that `is_computable`."""
    threshold, rounding = linear_value(formula, population.targets)
    return exceedance(loss_terms(formula, population), threshold, rounding)


def loss_terms(formula: Node, population: Population) -> list[Term]:
    """What the parts take from the margin, as independent terms. The first is all the normal parts."""
    weights = {name: -weight for name, weight in formula.coefficients.items()}
    parts = population.deviations
    normals = [name for name in weights if isinstance(parts[name], Normal)]
    spreads = {name: weights[name] * parts[name].sigma for name in normals}
    variance = [spread**2 for spread in spreads.values()]
    variance += [
        2 * rho * spreads[a] * spreads[b] for a, b, rho in population.correlations if {a, b} <= spreads.keys()
    ]
    net = math.fsum(variance)
    sigma = math.sqrt(net) if net > 4 * EPSILON * math.fsum(map(abs, variance)) else 0.0
    merged = Normal(math.fsum(weights[name] * parts[name].mean for name in normals), sigma)
    others = Counter(
        (w, each) for name, w in weights.items() if name not in spreads for each in parts[name].addends
    )
    return [Term(1.0, merged), *(Term(weight, part, copies) for (weight, part), copies in others.items())]


def exceedance(terms: Sequence[Term], threshold: float, rounding: float = 0.0) -> Probability:
    """P(sum > threshold). A sum within `rounding` of the threshold is taken to meet it."""
    mirrored = [term._replace(coefficient=-term.coefficient) for term in terms]
    reaches = [term.reach for term in terms]
    rounding += 2 * EPSILON * sum(abs(reach) for reach in reaches if math.isfinite(reach))
    if math.fsum(reaches) <= threshold + rounding:
        return Probability.within(0.0, 0.0, "closed-form")
    if -math.fsum(term.reach for term in mirrored) > threshold + rounding:
        return Probability.within(1.0, 0.0, "closed-form")
    if (enumerated := _enumerated(terms, threshold, rounding)) is not None:
        return enumerated
    if threshold >= moments(terms)[0]:
        return Probability.within(*_upper_tail(terms, threshold, rounding), "inversion")
    short, error = _upper_tail(mirrored, -threshold, rounding)
    return Probability.within(1 - short, error + EPSILON, "inversion")


def _enumerated(terms: Sequence[Term], threshold: float, rounding: float) -> Probability | None:
    """Where every part is a finite mixture of normals and atoms, so is the sum."""
    found = (term.distribution.normal_components for term in terms)
    groups = [each for each in found if each is not None]
    if len(groups) < len(terms):
        return None
    # Inversion serves smooth sums as well and faster, but it cannot resolve atoms.
    most = _MAX_COMBINATIONS if any(group.sigmas.all() for group in groups) else _MAX_ATOMS
    unit = 1e-13 * moments(terms)[1] or 1.0
    weights: Floats
    weights, means, variances = np.ones(1), np.zeros(1), np.zeros(1)
    for (coefficient, _, copies), group in zip(terms, groups, strict=True):
        for _ in range(copies):
            if len(weights) * len(group.weights) > most:
                return None
            weights = np.outer(weights, group.weights).ravel()
            means = np.add.outer(means, coefficient * group.means).ravel()
            variances = np.add.outer(variances, (coefficient * group.sigmas) ** 2).ravel()
            if len(weights) > _WORTH_MERGING:
                keys = np.rint(means / unit) + 1j * np.rint(np.sqrt(variances) / unit)
                _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
                weights, means, variances = np.bincount(inverse, weights), means[first], variances[first]
                rounding += unit
    sigmas = np.sqrt(variances)
    spread = sigmas > 0
    atoms = weights[~spread & (means > threshold + rounding)].sum()
    scores = np.clip((threshold - means[spread]) / sigmas[spread], -40, 40)
    value = atoms + weights[spread] @ normal.tails(scores)
    density = weights[spread] @ (np.exp(normal.log_density(scores)) / sigmas[spread])
    return Probability.within(value, 1e-13 * value + density * rounding, "closed-form")


def _upper_tail(terms: Sequence[Term], threshold: float, rounding: float) -> tuple[float, float]:
    terms, log_kept = without_heavy_tails(terms, threshold)
    cut_off = -math.expm1(log_kept)
    if math.fsum(term.reach for term in terms) <= threshold + rounding:
        return cut_off, 1e-11 * cut_off
    contour = invert(terms, threshold)
    error = contour.error + abs(contour.value) * contour.tilt * rounding
    return cut_off + math.exp(log_kept) * contour.value, error + 1e-11 * cut_off


def without_heavy_tails(terms: Sequence[Term], threshold: float) -> tuple[list[Term], float]:
    """Cuts each heavy tail where that one part fails the assembly whatever the rest do.

    Returns the terms, and the log of the probability that is kept.
    """
    heavy = [(c > 0 and part.heavy_upper_tail) or (c < 0 and part.heavy_lower_tail) for c, part, _ in terms]
    if not any(heavy):
        return list(terms), 0.0
    far = 7.5  # standard scores: the rest is lower than this for 3e-14 of the parts
    falls = np.array(
        [c * (part.mean - part.from_normal(np.array([-math.copysign(far, c)]))[0]) for c, part, _ in terms]
    )
    normal_falls = np.maximum(falls, [far * abs(c) * part.sigma for c, part, _ in terms])
    slack = threshold - moments(terms)[0]
    kept, log_kept = list(terms), 0.0
    for index in np.flatnonzero(heavy).tolist():
        coefficient, part, copies = terms[index]
        others = np.array([term.copies for term in terms])
        others[index] -= 1
        fall = min(others @ falls, math.sqrt(others @ normal_falls**2))
        cut = part.mean + (slack + fall) / coefficient
        ends, beyond = ((-math.inf, cut), part.sf) if coefficient > 0 else ((cut, math.inf), part.cdf)
        kept[index] = Term(coefficient, part.truncated(*ends), copies)
        log_kept += copies * math.log1p(-float(beyond(np.array([cut]))[0]))
    return kept, log_kept
