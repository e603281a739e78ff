"""The least of a formula of sums, lengths and maxima over its zones, as high points make it.

Each kink involves only a few features, so the formula falls into pieces that share no zone, and the search
for each piece is small.
"""

import math
from collections.abc import Sequence

import numpy as np

from tolcli.engine.extremes import kinks, searches
from tolcli.engine.extremes.branch_and_bound import Lowest, falls_short
from tolcli.engine.extremes.conic import clusters_behind
from tolcli.model.connected import grouped
from tolcli.model.formula.fixed_points import fixed_point_of, is_piecewise
from tolcli.model.formula.modes import ConeConstraint, as_constraint, operands
from tolcli.model.formula.nodes import Node, constant, walk, weighted_sum
from tolcli.model.formula.tape import value_at
from tolcli.model.zones import Region, Zone
from tolcli.solvers.direction_cells import chords_of, first_cells, halved

_FEW_KINKS = 8  # more are searched together only if nothing parts them


def lowest(formula: Node, region: Region, enough: float) -> Lowest:
    return _by_pieces(formula, region, enough, kinks.Budget())


def has_many_kinks(formula: Node) -> bool:
    """So many that halving a box would not get far."""
    is_on_pads = any(map(fixed_point_of, walk([formula])))
    return is_piecewise(formula) and (is_on_pads or _count_of_kinks(formula) > _FEW_KINKS)


def _zones_behind(names: frozenset[str], region: Region) -> list[Zone]:
    return [zone for cluster in clusters_behind(names, region) for zone in cluster.zones]


def _by_pieces(formula: Node, region: Region, enough: float, budget: kinks.Budget) -> Lowest:
    terms = formula.terms
    ties = [cluster.names for cluster in clusters_behind(formula.names, region)]
    plain: list[Node] = []
    kinked: list[Node] = []
    for own in grouped(terms, [*(term.names for term in terms), *ties]):
        piece = weighted_sum((terms[term], term) for term in own)
        is_plain = piece.is_linear and all(zone.is_linear for zone in _zones_behind(piece.names, region))
        (plain if is_plain else kinked).append(piece)
    linear = weighted_sum([(1.0, piece) for piece in (*plain, constant(formula.constant))])
    found = (
        [searches.of_linear(linear, region)]
        if plain
        else [Lowest(linear.constant, linear.constant, {}, True, 0.0)]
    )
    for piece in kinked:
        rest = enough - sum(each.lower_bound for each in found) if piece is kinked[-1] else math.inf
        found.append(_of_piece(piece, region, rest, budget))
    return kinks.closely(
        math.fsum(each.value for each in found),
        math.fsum(each.lower_bound for each in found),
        {name: size for each in found for name, size in each.sizes.items()},
        math.fsum(each.rounding for each in found),
    )


def _of_piece(piece: Node, region: Region, enough: float, budget: kinks.Budget) -> Lowest:
    """One kink round all the others, as in a radial distance or a least clearance, is opened first."""
    if _count_of_kinks(piece) > _FEW_KINKS:
        outer = max(piece.terms, key=_count_of_kinks)
        weight = piece.terms[outer]
        rest, is_concave = piece - outer * weight, (weight > 0) == (outer.op == "min")
        if _count_of_kinks(outer) > _FEW_KINKS and outer.op in ("abs", "max", "min"):
            options = [outer.args[0], -outer.args[0]] if outer.op == "abs" else operands(outer)
            options = [rest + option * weight for option in options]
            if is_concave:
                return _least_of([_by_pieces(each, region, enough, budget) for each in options])
            return _of_largest(piece, options, region, enough, budget)
        if _count_of_kinks(outer) > _FEW_KINKS and (constraint := as_constraint(outer * weight)).offsets:
            return _by_directions(ConeConstraint(rest, constraint.offsets), region, enough, budget)
    return kinks.lowest(piece, _zones_behind(piece.names, region), region.box, enough, budget)


def _count_of_kinks(formula: Node) -> int:
    return sum(1 for node in walk([formula]) if node.operation)


def _least_of(found: Sequence[Lowest]) -> Lowest:
    best, bound = min(found, key=lambda each: each.value), min(each.lower_bound for each in found)
    return kinks.closely(best.value, bound, best.sizes, max(each.rounding for each in found))


def _value(formula: Node, found: Lowest, region: Region) -> tuple[float, dict[str, float]]:
    """At the sizes that were found for another formula."""
    sizes = {name: sum(region.box[name]) / 2 for name in formula.names} | found.sizes
    return value_at(formula, sizes), sizes


def _of_largest(
    piece: Node, options: Sequence[Node], region: Region, enough: float, budget: kinks.Budget
) -> Lowest:
    """It is no less than their mean, and equals that where the best assembly is level."""
    mean = _by_pieces(weighted_sum((1 / len(options), each) for each in options), region, math.inf, budget)
    value, sizes = _value(piece, mean, region)
    found = kinks.closely(value, min(mean.lower_bound, value), sizes, mean.rounding)
    if found.proven or found.lower_bound >= enough:
        return found
    searched = kinks.lowest(piece, _zones_behind(piece.names, region), region.box, enough, budget)
    best = min(found, searched, key=lambda each: each.value)
    return kinks.closely(best.value, max(found.lower_bound, searched.lower_bound), best.sizes, found.rounding)


def _by_directions(constraint: ConeConstraint, region: Region, enough: float, budget: kinks.Budget) -> Lowest:
    """Within a cell of directions, a length is at most its chord's projection.

    So over all cells, the least of those projections is a lower bound, and the lowest cell is halved.
    """

    def along(cell: np.ndarray) -> tuple[Lowest, np.ndarray]:
        (side,) = constraint.sides(chords_of(cell[None]))
        return _by_pieces(side, region, math.inf, budget), cell

    cells = [along(cell) for cell in first_cells(len(constraint.offsets))]
    best, sizes = min(
        (_value(constraint.margin, found, region) for found, _ in cells), key=lambda pair: pair[0]
    )
    while True:
        found, cell = cells.pop(min(range(len(cells)), key=lambda index: cells[index][0].lower_bound))
        rounding = 2 * found.rounding
        gap = kinks.CLOSE * found.rounding if enough == math.inf else rounding
        is_settled = found.lower_bound >= min(best - gap, enough) or falls_short(best, enough, rounding)
        if is_settled or budget.left <= 0:
            return kinks.closely(best, min(found.lower_bound, best), sizes, rounding)
        for half in map(along, halved(cell[None])):
            cells.append(half)
            best, sizes = min(
                (best, sizes), _value(constraint.margin, half[0], region), key=lambda pair: pair[0]
            )
