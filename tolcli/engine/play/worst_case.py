"""The least of a margin that is solved for its play, over all parts within their limits."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from tolcli.engine.extremes import lowest as without_play
from tolcli.engine.extremes import searches
from tolcli.engine.extremes.branch_and_bound import Lowest
from tolcli.engine.extremes.conic import highest_least
from tolcli.engine.extremes.lowest import middles_of, with_floor
from tolcli.engine.play.best_position import BestPosition
from tolcli.engine.play.farthest_position import FarthestPosition
from tolcli.model.formula.modes import operands
from tolcli.model.formula.nodes import SOLVED_PLAY, Node, substitute, variable
from tolcli.model.formula.tape import Tape
from tolcli.model.play import HELPER
from tolcli.model.zones import Region
from tolcli.solvers.direction_cells import chords

_MOST_CORNERED = 14  # dimensions whose every corner is tried
_HALVINGS = {2: 2, 3: 3}  # of a sweep's cells: the chords then lie 0.5% and 8% inside


def lowest(formula: Node, region: Region, enough: float = math.inf) -> Lowest:
    """Of any formula. A floor of `enough` ends the search."""
    if not formula.has_solved_play:
        return without_play.lowest(formula, region, enough)
    if formula.op != SOLVED_PLAY or formula.operation is None:
        own = [lowest(each, region, enough).floor for each in operands(formula)[:1] if formula.op == "max"]
        return with_floor(searches.by_descent(formula, region), max(own, default=-math.inf))
    solver, arguments = formula.operation.payload, formula.args[1:]
    if isinstance(solver, FarthestPosition):
        found = searches.by_descent(formula, region)
        if found.value < 0:
            return found
        sizes = {name.name: each for name, each in zip(solver.arguments, arguments, strict=True)}
        sides = [
            substitute(solver.toward(way).formula, sizes)
            for way in chords(solver.size, _HALVINGS[solver.size])
        ]
        # Each side counts in its own units, so only the sign of that floor holds.
        return replace(
            found, floor=0.0 if all(lowest(each, region, 0.0).floor >= 0 for each in sides) else -math.inf
        )
    if solver.missed:
        constraints = solver.constraints_at(arguments, [variable(f"{HELPER} {name}") for name in solver.gaps])
        if all(constraint.is_linear for constraint in constraints) and (
            best := highest_least(constraints, region)
        ):
            return Lowest(-best[0], -best[0], middles_of(formula, region) | best[1], True, 0.0)
        return searches.by_descent(formula, region)
    return _in_best_position(formula, solver, region, enough)


def _in_best_position(formula: Node, solver: BestPosition, region: Region, enough: float) -> Lowest:
    """It is concave, so its least is at a corner. Where those are too many, any rule for the position gives a
    floor: standing still is the rule behind the virtual conditions of a drawing.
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
    for follows in (False, True):
        if (
            found.proven
            or found.floor >= enough - found.rounding
            or found.value < enough - found.rounding < math.inf
        ):
            break
        constraints = solver.constraints_at(arguments, solver.rule(arguments, follows))
        each = [lowest(constraint.margin, region, min(enough, found.value)) for constraint in constraints]
        rounding = max(found.rounding, *(one.rounding for one in each))
        found = with_floor(
            replace(found, rounding=rounding), max(found.floor, min(one.floor for one in each))
        )
    return found
