"""The least of a formula over any region, by whichever method suits it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tolcli.engine.extremes import branch_and_bound, piecewise, searches
from tolcli.engine.extremes.branch_and_bound import Lowest
from tolcli.engine.extremes.conic import ACCURACY, clusters_behind, highest_least
from tolcli.model.formula.fixed_points import is_piecewise
from tolcli.model.formula.modes import as_constraint, modes_of
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import value_at
from tolcli.model.play import Lowering, NotConcave, is_never_negative
from tolcli.model.zones import Region

_MOST_MODES = 256


def lowest(formula: Node, region: Region, enough: float = math.inf) -> Lowest:
    if formula.names.isdisjoint(region.zoned):
        if math.isfinite(enough) and piecewise.has_many_kinks(formula):
            return piecewise.lowest(formula, region, enough)
        return branch_and_bound.lowest(formula, region.box, enough)
    zones_are_linear = all(
        zone.is_linear for each in clusters_behind(formula.names, region) for zone in each.zones
    )
    if formula.is_linear and zones_are_linear:
        return searches.of_linear(formula, region)
    if _is_least_at_the_middle(formula, region):
        middles = middles_of(formula, region)
        return Lowest(value_at(formula, middles), value_at(formula, middles), middles, True, 0.0)
    modes = modes_of(formula, _MOST_MODES)
    are_simple = zones_are_linear and all(as_constraint(mode).is_linear for mode in modes)
    if is_piecewise(formula) and not (are_simple and (len(modes) <= 2 or _has_one_kink(formula))):
        return piecewise.lowest(formula, region, enough)
    if modes != (formula,) and formula.defined_everywhere:
        return _least_of([lowest(mode, region, enough) for mode in modes], formula, region)
    if are_simple:
        return searches.of_constraint(as_constraint(formula), region, enough)
    if zones_are_linear and (convex := _of_convex(formula, region)) is not None:
        return convex
    # The zones lie within the box, so the box gives a lower bound.
    found = searches.by_descent(formula, region)
    return with_lower_bound(found, branch_and_bound.lowest(formula, region.box, enough).lower_bound)


def middles_of(formula: Node, region: Region) -> dict[str, float]:
    return {name: sum(region.box[name]) / 2 for name in formula.names}


def _least_of(found: Sequence[Lowest], formula: Node, region: Region) -> Lowest:
    best = min(found, key=lambda each: each.value)
    joined = replace(
        best, sizes=middles_of(formula, region) | best.sizes, rounding=max(each.rounding for each in found)
    )
    return with_lower_bound(joined, min(each.lower_bound for each in found))


def with_lower_bound(found: Lowest, lower_bound: float) -> Lowest:
    return replace(
        found, lower_bound=min(lower_bound, found.value), proven=found.value - lower_bound <= found.rounding
    )


def _has_one_kink(formula: Node) -> bool:
    return sum(term.op != "variable" for term in formula.terms) == 1


def _is_least_at_the_middle(formula: Node, region: Region) -> bool:
    """As a radial distance is that is 0 as drawn."""
    if not is_never_negative(formula - formula.constant, formula.names):
        return False
    return value_at(formula, middles_of(formula, region)) <= formula.constant + 1e-12 * abs(formula.constant)


def _of_convex(formula: Node, region: Region) -> Lowest | None:
    """Such as a radial distance, whose least is one cone programme."""
    middles = middles_of(formula, region)
    value = value_at(formula, middles)
    try:
        constraints = Lowering(formula.names, middles).constraints(-formula)
    except NotConcave:
        return None
    if len(constraints) != len(modes_of(-formula)) or not all(each.is_linear for each in constraints):
        return None  # helpers keep the sign of a margin, and not its size
    if (found := highest_least(constraints, region)) is None:
        return None
    rounding = 10 * ACCURACY * abs(value + found[0])
    return Lowest(-found[0], -found[0], middles | found[1], True, rounding)
