"""The least of a margin that is solved for its play, over all parts within their limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from tolcli.engine.extremes import lowest as without_play
from tolcli.engine.extremes import searches
from tolcli.engine.extremes.branch_and_bound import Lowest, falls_short, with_worst_points
from tolcli.engine.extremes.conic import highest_least
from tolcli.engine.extremes.lowest import middles_of, with_lower_bound
from tolcli.engine.play.best_position import BestPosition
from tolcli.engine.play.farthest_position import FarthestPosition
from tolcli.model.formula.modes import operands
from tolcli.model.formula.nodes import SOLVED_PLAY, Node, variable
from tolcli.model.formula.tape import Tape
from tolcli.model.operating import sweeps_in
from tolcli.model.play import HELPER
from tolcli.model.zones import Region
from tolcli.solvers.direction_cells import chords

_MOST_CORNERED = 14  # dimensions whose every corner is tried
_HALVINGS = {2: 2, 3: 3}  # of a sweep's cells: the chords then lie 0.5% and 8% inside


def lowest(formula: Node, region: Region, enough: float = math.inf) -> Lowest:
    """Of any formula. A lower bound of `enough` ends the search."""
    if sweeps_in([formula]):
        return with_worst_points(
            formula, region.box, lambda f, box: lowest(f, Region(box, region.zones), enough)
        )
    if not formula.has_solved_play:
        return without_play.lowest(formula, region, enough)
    if formula.op != SOLVED_PLAY or formula.operation is None:
        # The largest of some margins is no less than the first.
        bound = lowest(operands(formula)[0], region, enough).lower_bound if formula.op == "max" else -math.inf
        return with_lower_bound(searches.by_descent(formula, region), bound)
    solver, arguments = formula.operation.payload, formula.args[1:]
    if isinstance(solver, FarthestPosition):
        return _in_farthest_position(formula, solver, region)
    if not solver.seeks_failure:
        return _in_best_position(formula, solver, region, enough)
    # The sizes and the position are sought together, which is one cone programme if all is linear.
    constraints = solver.constraints_at(arguments, [variable(f"{HELPER} {name}") for name in solver.gaps])
    best = highest_least(constraints, region) if all(each.is_linear for each in constraints) else None
    if best is None:
        return searches.by_descent(formula, region)
    reach, sizes = best
    return Lowest(-reach, -reach, middles_of(formula, region) | sizes, True, 0.0)


def _in_farthest_position(formula: Node, solver: FarthestPosition, region: Region) -> Lowest:
    """It is proven to hold if no position passes any side of a polygon within its circle."""
    found = searches.by_descent(formula, region)
    if found.value < 0:
        return found
    normals = chords(solver.size, _HALVINGS[solver.size])
    sides = [solver.margin_toward(normal, formula.args[1:]) for normal in normals]
    # Each side counts in its own units, so only the sign of its lower bound carries over.
    holds = all(lowest(each, region, 0.0).lower_bound >= 0 for each in sides)
    return replace(found, lower_bound=0.0 if holds else -math.inf)


def _in_best_position(formula: Node, solver: BestPosition, region: Region, enough: float) -> Lowest:
    """It is concave, so its least is at a corner.

    Where the corners are too many, any rule for the position gives a lower bound.
    """
    arguments, names = formula.args[1:], sorted(formula.names)
    is_concave = solver.has_constant_derivatives and all(each.is_linear for each in arguments)
    if is_concave and formula.names.isdisjoint(region.zoned) and len(names) <= _MOST_CORNERED:
        corners = np.array(list(product(*(region.box[name] for name in names)))).T
        (values,) = Tape([formula]).evaluate(dict(zip(names, corners, strict=True)))
        if not np.isnan(values).any():
            sizes = dict(zip(names, corners[:, values.argmin()].tolist(), strict=True))
            return Lowest(float(values.min()), float(values.min()), sizes, True, 0.0)
    found = searches.by_descent(formula, region)
    for rule in _rules(solver, arguments, region):
        if (
            found.proven
            or found.lower_bound >= enough - found.rounding
            or falls_short(found.value, enough, found.rounding)
        ):
            break
        constraints = solver.constraints_at(arguments, rule)
        each = [lowest(constraint.margin, region, min(enough, found.value)) for constraint in constraints]
        rounding = max(found.rounding, *(one.rounding for one in each))
        found = with_lower_bound(
            replace(found, rounding=rounding), max(found.lower_bound, min(one.lower_bound for one in each))
        )
    return found


def _rules(solver: BestPosition, arguments: Sequence[Node], region: Region) -> Iterator[list[Node]]:
    """With the gauges together, as virtual conditions assume; standing still; and following the parts."""
    gauged, still = solver.gauged_rule(), solver.rule(arguments, follows=False)
    names = frozenset().union(*(each.names for each in gauged or ()))
    if gauged and names and names <= region.box.keys():
        yield gauged
    yield still
    yield solver.rule(arguments, follows=True)
