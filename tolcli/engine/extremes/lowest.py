"""The least of a formula over any region, by whichever method suits it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tolcli.engine.extremes import branch_and_bound, searches
from tolcli.engine.extremes.branch_and_bound import Lowest
from tolcli.engine.extremes.conic import ACCURACY, highest_least
from tolcli.model.formula.modes import as_constraint, modes_of
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import value_at
from tolcli.model.play import Lowering, NotConcave, is_never_negative
from tolcli.model.zones import Region

_MOST_MODES = 256


def lowest(formula: Node, region: Region, enough: float = math.inf) -> Lowest:
    if formula.names.isdisjoint(region.zoned):
        return branch_and_bound.lowest(formula, region.box, enough)
    if formula.is_linear:
        return searches.of_linear(formula, region)
    modes = modes_of(formula, _MOST_MODES)
    if modes != (formula,) and formula.defined_everywhere:
        return _least_of([lowest(mode, region, enough) for mode in modes], formula, region)
    constraint = as_constraint(formula)
    if constraint.offsets and constraint.is_linear:
        return searches.of_constraint(constraint, region, enough)
    if (convex := _of_convex(formula, region)) is not None:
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


def _of_convex(formula: Node, region: Region) -> Lowest | None:
    """Such as a radial distance, whose least is one cone programme."""
    middles = middles_of(formula, region)
    value = value_at(formula, middles)
    is_size = is_never_negative(formula - formula.constant, formula.names)
    if is_size and value <= formula.constant + 1e-12 * abs(formula.constant):
        return Lowest(value, value, middles, True, 0.0)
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
