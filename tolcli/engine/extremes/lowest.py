"""The least of any formula over any region, by whichever method suits it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from tolcli.engine.extremes import branch_and_bound, searches
from tolcli.engine.extremes.branch_and_bound import Lowest
from tolcli.engine.extremes.conic import ACCURACY, highest_least
from tolcli.engine.play.best_position import Cones
from tolcli.engine.play.farthest_position import Sweep, chords
from tolcli.model.formula.modes import as_ring, modes_of, operands
from tolcli.model.formula.nodes import Node, substitute, variable
from tolcli.model.formula.tape import Tape, value_at
from tolcli.model.play import HELPER, Lowering, NotConcave, is_never_negative
from tolcli.model.zones import Region

_MOST_MODES = 256
_MOST_CORNERED = 14  # dimensions whose every corner is tried
_HALVINGS = {2: 2, 3: 3}  # of a sweep's cells: the chords then lie 0.5% and 8% inside


def lowest(formula: Node, region: Region, enough: float = math.inf) -> Lowest:
    if formula.has_solved_play:
        return _with_play(formula, region, enough)
    if formula.names.isdisjoint(region.zoned):
        return branch_and_bound.lowest(formula, region.box, enough)
    if formula.is_linear:
        return searches.of_linear(formula, region)
    if (modes := modes_of(formula, _MOST_MODES)) != (formula,) and formula.defined_everywhere:
        return _least_of([lowest(mode, region, enough) for mode in modes], formula, region)
    if (ring := as_ring(formula)).arms and ring.is_linear:
        return searches.of_ring(ring, region, enough)
    if (convex := _of_convex(formula, region)) is not None:
        return convex
    return _with_floor(
        searches.by_descent(formula, region), branch_and_bound.lowest(formula, region.box, enough).floor
    )


def _middles(formula: Node, region: Region) -> dict[str, float]:
    return {name: sum(region.box[name]) / 2 for name in formula.names}


def _least_of(found: Sequence[Lowest], formula: Node, region: Region) -> Lowest:
    best = min(found, key=lambda each: each.value)
    joined = replace(
        best, sizes=_middles(formula, region) | best.sizes, rounding=max(each.rounding for each in found)
    )
    return _with_floor(joined, min(each.floor for each in found))


def _with_floor(found: Lowest, floor: float) -> Lowest:
    return replace(found, floor=min(floor, found.value), proven=found.value - floor <= found.rounding)


def _of_convex(formula: Node, region: Region) -> Lowest | None:
    """Such as a radial distance, whose least is one cone programme."""
    middles = _middles(formula, region)
    value = value_at(formula, middles)
    is_size = is_never_negative(formula - formula.constant, formula.names)
    if is_size and value <= formula.constant + 1e-12 * abs(formula.constant):
        return Lowest(value, value, middles, True, 0.0)
    try:
        rings = Lowering(formula.names, middles).rings(-formula)
    except NotConcave:
        return None
    if len(rings) != len(modes_of(-formula)) or not all(ring.is_linear for ring in rings):
        return None  # helpers keep the sign of a margin, and not its size
    if (found := highest_least(rings, region)) is None:
        return None
    rounding = 10 * ACCURACY * abs(value + found[0])
    return Lowest(-found[0], -found[0], middles | found[1], True, rounding)


def _with_play(formula: Node, region: Region, enough: float) -> Lowest:
    if formula.op != "best" or formula.operation is None:
        own = [lowest(each, region, enough).floor for each in operands(formula)[:1] if formula.op == "max"]
        return _with_floor(searches.by_descent(formula, region), max(own, default=-math.inf))
    solver, arguments = formula.operation.payload, formula.args[1:]
    if isinstance(solver, Sweep):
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
        rings = solver.rings_at(arguments, [variable(f"{HELPER} {name}") for name in solver.gaps])
        if all(ring.is_linear for ring in rings) and (best := highest_least(rings, region)):
            return Lowest(-best[0], -best[0], _middles(formula, region) | best[1], True, 0.0)
        return searches.by_descent(formula, region)
    return _in_best_position(formula, solver, region, enough)


def _in_best_position(formula: Node, solver: Cones, region: Region, enough: float) -> Lowest:
    """It is concave, so its least is at a corner. Where those are too many, any rule for the position gives a
    floor: standing still is the rule behind the virtual conditions of a drawing.
    """
    arguments, names = formula.args[1:], sorted(formula.names)
    is_concave = solver.has_constant_slopes and all(each.is_linear for each in arguments)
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
        rings = solver.rings_at(arguments, solver.rule(arguments, follows))
        each = [lowest(ring.margin, region, min(enough, found.value)) for ring in rings]
        rounding = max(found.rounding, *(one.rounding for one in each))
        found = _with_floor(
            replace(found, rounding=rounding), max(found.floor, min(one.floor for one in each))
        )
    return found
