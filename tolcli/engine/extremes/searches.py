"""The least of a formula over a region, from the region's lowest points for linear formulas."""

import math

import numpy as np

from tolcli.arrays import EPSILON, Floats, as_rows
from tolcli.engine.extremes.branch_and_bound import Lowest, falls_short
from tolcli.engine.extremes.conic import ACCURACY, Support, clusters_behind
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import Tape
from tolcli.model.zones import Region, pulled_into
from tolcli.solvers.direction_cells import chords_of, first_cells, halved

ROUND_ACCURACY = 2e-5  # of the span: where every direction is as bad, this takes 512 of them
_MOST_SUPPORTS = 400_000  # sizes times directions, in one round
_STARTS = 48
_ROUNDS = 12
_STRIDES = np.array([1.0, 0.5, 0.2, 0.05])


def _weights(formulas: list[Node], support: Support) -> Floats:
    return np.array([[each.coefficients.get(name, 0.0) for each in formulas] for name in support.names])


def tidy(value: float, rounding: float) -> float:
    """Without the digits that are only the solver's, where the figure is a short one."""
    if not (math.isfinite(value) and rounding > 0):
        return value
    short = round(value, -math.ceil(math.log10(100 * rounding)))
    return short + 0.0 if abs(short - value) <= rounding else value


def _found(value: float, lower_bound: float, sizes: Floats, support: Support, rounding: float) -> Lowest:
    return settled(value, lower_bound, dict(zip(support.names, sizes.tolist(), strict=True)), rounding)


def settled(value: float, lower_bound: float, named: dict[str, float], rounding: float) -> Lowest:
    """It is proven if the bound is within rounding of the value."""
    if math.isnan(value + lower_bound):
        return Lowest(math.inf if math.isnan(value) else value, -math.inf, named, False, rounding)
    proven = value - lower_bound <= rounding
    value = tidy(value, rounding)
    return Lowest(value, value if proven else lower_bound, named, proven, rounding)


def of_linear(formula: Node, region: Region) -> Lowest:
    support = Support(formula.names, region)
    weights = _weights([formula], support)
    sizes = support.lowest(weights)
    value = formula.constant + float((weights * sizes).sum())
    rounding = float(
        np.abs(weights[:, 0]) @ (ACCURACY * support.halves + 4 * EPSILON * np.abs(support.middles))[:, 0]
    )
    return _found(value, value, sizes[:, 0], support, rounding)


def of_constraint(constraint: ConeConstraint, region: Region, enough: float) -> Lowest:
    """Along one direction the constraint is linear. Its least is concave in the direction, so over a cell of
    directions it is never under that at the corners of a polytope round the cell.
    """
    parts = [constraint.clearance, *constraint.offsets]
    support = Support(frozenset().union(*(each.names for each in parts)), region)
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
        open_ = bounds < min(best - rounding, enough)
        if falls_short(best, enough, rounding) or 4 * open_.sum() * len(support.names) > _MOST_SUPPORTS:
            open_[:] = False
        lower_bound = min(lower_bound, float(bounds[~open_].min(initial=math.inf)))
        cells = halved(cells[open_])
    return _found(best, min(lower_bound, best), best_at, support, rounding)


def by_descent(formula: Node, region: Region, starts: int = _STARTS, rounds: int = _ROUNDS) -> Lowest:
    """From many starts, each going toward the lowest point for its tangent. It proves nothing."""
    support, tape = Support(formula.names, region), Tape([formula])
    pulls = np.random.default_rng(0).standard_normal((len(support.names), starts))
    here = np.hstack([support.middles, support.lowest(pulls / np.maximum(support.halves, 1e-300))])
    least, columns = np.full(here.shape[1], np.inf), np.arange(here.shape[1])
    for _ in range(rounds):
        gradient = tape.differentiate(dict(zip(support.names, here, strict=True)), [np.ones(len(columns))])[1]
        derivatives = as_rows([gradient.get(name, 0.0) for name in support.names], len(columns))
        goals = support.lowest(np.nan_to_num(derivatives, posinf=0.0, neginf=0.0))
        trials = here[:, None] + np.append(_STRIDES, 0.0)[:, None] * (goals - here)[:, None]
        (values,) = tape.evaluate(dict(zip(support.names, trials.reshape(len(here), -1), strict=True)))
        values = np.where(np.isnan(values), np.inf, values).reshape(-1, len(columns))
        before, least = least, values.min(axis=0)
        here = trials[:, values.argmin(axis=0), columns]
        if (least >= before - ACCURACY * np.abs(least)).all():
            break
    if not all(zone.is_linear for zone in region.zones):  # the support knows only their linear terms
        sizes = dict(zip(support.names, np.hstack([support.middles, here]), strict=True))
        zones = [zone for each in clusters_behind(formula.names, region) for zone in each.zones]
        sizes |= pulled_into(zones, sizes, len(columns) + 1)
        here, least = as_rows(list(sizes.values()), len(columns) + 1), tape.evaluate(sizes)[0]
        least = np.where(np.isnan(least), np.inf, least)
    rounding = ACCURACY * float(np.ptp(np.append(least[np.isfinite(least)], least.min())))
    return _found(float(least.min()), -math.inf, here[:, least.argmin()], support, rounding)
