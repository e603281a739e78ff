"""A proven ceiling on the probability at any batches: the sum of each plane's own worst."""

import math
from collections.abc import Hashable, Mapping

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.worst_batches.frontier import Window, both_edges, worst_choice
from tolcli.engine.worst_batches.linearisation import Surrogate
from tolcli.engine.worst_batches.planes import Planes
from tolcli.model import normal
from tolcli.model.assumptions import Freedom
from tolcli.model.population import Population

_MOST_SOLVED = 200  # unlike planes; the rest get their largest shifts and sigmas at once
_NODES = 50


def ceiling(planes: Planes, population: Population, freedoms: Mapping[str, Freedom]) -> float | None:
    """`population` has the free parts as normal. None unless all parts are normal, before any screening."""
    formulas = planes.inward
    names = frozenset().union(*(formula.names for formula in formulas))
    if not (planes.are_linear and population.is_normal(names)) or population.correlated_among(names):
        return None
    if any(
        f.screened and (f.dimension.count > 1 or not f.dimension.has_normal_batches)
        for f in freedoms.values()
    ):
        return None
    flat = Surrogate.tangent(formulas, population, freedoms)
    reaches = np.array([np.abs(_edges(freedom)).max(axis=0) for freedom in flat.freedoms])
    variances = (flat.kept_loadings**2).sum(axis=1)
    rooms = flat.offsets - np.abs(flat.slopes) @ reaches[:, 0]
    sigmas = np.sqrt(variances + flat.slopes**2 @ reaches[:, 1] ** 2)
    each = np.where(rooms > 0, normal.tails(rooms / np.maximum(sigmas, 1e-200)), 1.0)
    number: dict[Hashable, int] = {}
    kinds = [number.setdefault((f.domains, f.batches, f.dimension.count), len(number)) for f in flat.freedoms]
    kept = np.array([_least_kept(freedom) for freedom in flat.freedoms])
    solved: dict[Hashable, float] = {}
    for plane in np.argsort(-each, kind="stable").tolist():
        parts = np.flatnonzero(flat.slopes[plane]).tolist()
        own, losses = [flat.freedoms[part] for part in parts], (-flat.slopes[plane, parts]).tolist()
        terms = sorted(
            (kinds[part], f"{loss if freedom.batches else abs(loss):.12g}")
            for part, loss, freedom in zip(parts, losses, own, strict=True)
        )
        key = (f"{flat.offsets[plane]:.12g} {variances[plane]:.12g}", *terms)
        if parts and key not in solved and len(solved) < _MOST_SOLVED:
            window = Window(float(flat.offsets[plane]), variance=float(variances[plane]))
            solved[key] = worst_choice(losses, own, window, _NODES).ceiling
        # Screening raises the chance of any set of sizes by no more than one over the share that it keeps.
        each[plane] = solved.get(key, each[plane]) / max(math.prod(kept[parts]), 1e-300)
    return min(float(each.sum()), 1.0)


def _edges(freedom: Freedom) -> Floats:
    return both_edges(freedom, arc_points=257)


def _least_kept(freedom: Freedom) -> float:
    if not freedom.screened:
        return 1.0
    shifts, sigmas = _edges(freedom).T
    rooms = (freedom.dimension.half_width or 0.0) - np.abs(shifts)
    # Twice the nearer tail, which is largest at a corner.
    return max(1 - 2 * normal.tail(float((rooms / np.maximum(sigmas, 1e-200)).min())), 0.0)
