"""The least of a formula over a region, from the region's lowest points for linear formulas."""

import math
from collections.abc import Sequence

import numpy as np

from tolcli.arrays import EPSILON, Floats, as_rows
from tolcli.engine.extremes.branch_and_bound import Lowest, falls_short
from tolcli.engine.extremes.conic import ACCURACY, Support, Supported, clusters_behind
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, weighted_sum
from tolcli.model.formula.tape import Tape
from tolcli.model.zones import Region, pulled_into
from tolcli.solvers.direction_cells import chords_of, first_cells, halved

ROUND_ACCURACY = 2e-5  # of the span: where every direction is as bad, this takes 512 of them
_MOST_SUPPORTS = 400_000  # sizes times directions, in one round
_MOST_ROUNDS = 64  # circles and spheres of zones behind one constraint
_GAIN_WITH_SOLVES = 1e-4  # of the values' span: a start that gains less is not worth more solves
_STARTS = 48
_ROUNDS = 12
_STRIDES = np.array([1.0, 0.5, 0.2, 0.05])


def _weights(formulas: list[Node], support: Supported) -> Floats:
    return np.array([[each.coefficients.get(name, 0.0) for each in formulas] for name in support.names])


def tidy(value: float, rounding: float) -> float:
    """Without the digits that are only the solver's, where the figure is a short one."""
    if not (math.isfinite(value) and rounding > 0):
        return value
    short = round(value, -math.ceil(math.log10(100 * rounding)))
    return short + 0.0 if abs(short - value) <= rounding else value


def _found(value: float, lower_bound: float, sizes: Floats, support: Supported, rounding: float) -> Lowest:
    return settled(value, lower_bound, dict(zip(support.names, sizes.tolist(), strict=True)), rounding)


def settled(value: float, lower_bound: float, named: dict[str, float], rounding: float) -> Lowest:
    """It is proven if the bound is within rounding of the value."""
    if math.isnan(value + lower_bound):
        return Lowest(math.inf if math.isnan(value) else value, -math.inf, named, False, rounding)
    proven = value - lower_bound <= rounding
    value = tidy(value, rounding)
    return Lowest(value, value if proven else lower_bound, named, proven, rounding)


def of_linear(formula: Node, region: Region) -> Lowest:
    return of_linear_on(formula, Support(formula.names, region))


def of_linear_on(formula: Node, support: Supported) -> Lowest:
    weights = _weights([formula], support)
    sizes = support.lowest(weights)
    value = formula.constant + float((weights * sizes).sum())
    rounding = float(
        np.abs(weights[:, 0]) @ (ACCURACY * support.halves + 4 * EPSILON * np.abs(support.middles))[:, 0]
    )
    return _found(value, value, sizes[:, 0], support, rounding)


def of_constraint(constraint: ConeConstraint, region: Region, enough: float) -> Lowest:
    names = constraint.clearance.names.union(*(each.names for each in constraint.offsets))
    support = Support(names, region)
    return of_constraint_on(constraint, support, enough, _by_radii(constraint, support, region))


def _by_radii(constraint: ConeConstraint, support: Support, region: Region) -> float:
    """A lower bound by the triangle inequality, where its offset is a blend of the offsets of round zones.

    That is the rule of virtual conditions, which a search would need hundreds of directions to confirm.
    """
    zones = [zone for each in clusters_behind(frozenset(support.names), region) for zone in each.zones]
    rounds = [each for zone in zones for each in zone.constraints if each.offsets]
    if not 0 < len(rounds) <= _MOST_ROUNDS:
        return -math.inf

    def rows(formulas: list[Node]) -> Floats:
        weights = _weights(formulas, support)
        at_middle = support.middles.T @ weights + [each.constant for each in formulas]
        return np.vstack([weights * support.halves, at_middle])

    known = rows([offset for each in rounds for offset in each.offsets])
    wanted = rows(list(constraint.offsets))
    blend = np.linalg.lstsq(known, wanted, rcond=1e-9)[0]
    pieces = np.split(blend, np.cumsum([len(each.offsets) for each in rounds])[:-1])
    radii = weighted_sum(
        (float(np.linalg.norm(m, 2)), each.clearance) for m, each in zip(pieces, rounds, strict=True)
    )
    unexplained = float(np.linalg.norm(wanted - known @ blend, axis=1).sum())
    least = of_linear_on(constraint.clearance - radii, support)
    return least.lower_bound - unexplained


def of_constraint_on(
    constraint: ConeConstraint, support: Supported, enough: float = math.inf, floor: float = -math.inf
) -> Lowest:
    """Along one direction the constraint is linear. Its least is concave in the direction, so over a cell of
    directions it is never under that at the corners of a polytope round the cell.

    `floor` is a lower bound that is known already.
    """
    parts = [constraint.clearance, *constraint.offsets]
    weights, constants = _weights(parts, support), np.array([each.constant for each in parts])
    rounding = ROUND_ACCURACY * float((np.abs(weights) * support.halves).sum(axis=0).max())
    cells = first_cells(len(constraint.offsets))
    best, best_at = math.inf, support.middles[:, 0]
    lower_bound = math.inf
    while len(cells):
        stretches = np.linalg.norm(chords_of(cells), axis=1)[:, None, None]
        corners = np.concatenate([cells, cells * stretches], axis=1).reshape(-1, len(constraint.offsets))
        directions, places = np.unique(corners.round(13), axis=0, return_inverse=True)
        blends = np.vstack([np.ones(len(directions)), -directions.T])
        sizes = support.lowest(weights @ blends)
        rows = constants[:, None] + weights.T @ sizes
        values = rows[0] - np.linalg.norm(rows[1:], axis=0)
        if np.isnan(values).any():
            return _found(best, math.nan, best_at, support, rounding)
        if values.min() < best:
            best, best_at = float(values.min()), sizes[:, values.argmin()]
        bounds = (blends * rows).sum(axis=0)[places.ravel()].reshape(len(cells), -1).min(axis=1)
        bounds = np.maximum(bounds, floor)
        open_ = bounds < min(best - rounding, enough)
        if falls_short(best, enough, rounding) or 4 * open_.sum() * len(support.names) > _MOST_SUPPORTS:
            open_[:] = False
        lower_bound = min(lower_bound, float(bounds[~open_].min(initial=math.inf)))
        cells = halved(cells[open_])
    return _found(best, min(lower_bound, best), best_at, support, rounding)


def by_descent(formula: Node, region: Region, starts: int = _STARTS, rounds: int = _ROUNDS) -> Lowest:
    """From many starts, each going toward the lowest point for its tangent. It proves nothing."""
    return each_by_descent([formula], region, starts, rounds)[0]


def each_by_descent(
    formulas: Sequence[Node], region: Region, count: int = _STARTS, rounds: int = _ROUNDS
) -> list[Lowest]:
    """Formulas that share costly pieces descend side by side, and share the `count` starts between them."""
    names = frozenset().union(*(each.names for each in formulas))
    support, tape = Support(names, region), Tape(formulas)
    pulls = np.random.default_rng(0).standard_normal((len(support.names), count // min(len(formulas), 2)))
    starts = np.hstack([support.middles, support.lowest(pulls / np.maximum(support.halves, 1e-300))])
    here, owners = np.tile(starts, len(formulas)), np.repeat(np.arange(len(formulas)), starts.shape[1])

    def own_values(sizes: Floats, owners: Floats) -> Floats:
        named = dict(zip(support.names, sizes, strict=True))
        values = as_rows(tape.evaluate(named), len(owners))[owners, np.arange(len(owners))]
        return np.where(np.isnan(values), np.inf, values)

    least, going = own_values(here, owners), np.arange(len(owners))
    seen = [least[np.isfinite(least) & (owners == index)] for index in range(len(formulas))]
    spans = [
        np.ptp(own) if each.has_solved_play and len(own) else 0.0
        for each, own in zip(formulas, seen, strict=True)
    ]
    least_gains = _GAIN_WITH_SOLVES * np.array(spans)[owners]
    for _ in range(rounds):
        now, weights = here[:, going], [1.0 * (owners[going] == index) for index in range(len(formulas))]
        gradient = tape.differentiate(dict(zip(support.names, now, strict=True)), weights)[1]
        derivatives = as_rows([gradient.get(name, 0.0) for name in support.names], len(going))
        goals = support.lowest(np.nan_to_num(derivatives, posinf=0.0, neginf=0.0))
        trials = now[:, None] + _STRIDES[:, None] * (goals - now)[:, None]
        values = own_values(trials.reshape(len(now), -1), np.tile(owners[going], len(_STRIDES)))
        values = values.reshape(len(_STRIDES), -1)
        before, best, strides = least[going], values.min(axis=0), values.argmin(axis=0)
        moved = np.flatnonzero(best <= before)
        here[:, going[moved]], least[going[moved]] = trials[:, strides[moved], moved], best[moved]
        with np.errstate(invalid="ignore"):
            going = going[best < before - np.maximum(ACCURACY * np.abs(best), least_gains[going])]
        if not len(going):
            break
    if not all(zone.is_linear for zone in region.zones):  # the support knows only their linear terms
        sizes = dict(zip(support.names, np.hstack([support.middles, here]), strict=True))
        zones = [zone for each in clusters_behind(names, region) for zone in each.zones]
        sizes |= pulled_into(zones, sizes, len(owners) + 1)
        pulled = as_rows(list(sizes.values()), len(owners) + 1)[:, 1:]
        here = np.hstack([np.repeat(support.middles, len(formulas), axis=1), pulled])
        owners = np.append(np.arange(len(formulas)), owners)
        least = own_values(here, owners)
    found = []
    for index in range(len(formulas)):
        own, places = least[owners == index], here[:, owners == index]
        rounding = ACCURACY * float(np.ptp(np.append(own[np.isfinite(own)], own.min())))
        found.append(_found(float(own.min()), -math.inf, places[:, own.argmin()], support, rounding))
    return found
