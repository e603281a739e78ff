"""A proven upper bound on the probability at any batches: the sum of what each plane can be at worst."""

import math
from collections.abc import Hashable, Mapping

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.worst_batches.frontier import Window, both_edges, worst_choice
from tolcli.engine.worst_batches.linearisation import Linearisation
from tolcli.engine.worst_batches.planes import Planes
from tolcli.model import normal
from tolcli.model.assumptions import BatchRange
from tolcli.model.population import Population

_MOST_SOLVED = 200  # unlike planes; the rest get their largest shifts and sigmas at once
_NODES = 50


def proven_upper_bound(
    planes: Planes, population: Population, batch_ranges: Mapping[str, BatchRange]
) -> float | None:
    """`population` has the free parts as normal. None unless all parts are normal, before any screening."""
    formulas = planes.inward
    names = frozenset().union(*(formula.names for formula in formulas))
    if not (planes.are_linear and population.is_normal(names)) or population.correlated_among(names):
        return None
    if any(
        each.screened and (each.dimension.count > 1 or not each.dimension.has_normal_batches)
        for each in batch_ranges.values()
    ):
        return None
    flat = Linearisation.tangent(formulas, population, batch_ranges)
    reaches = np.array([np.abs(_edges(batch_range)).max(axis=0) for batch_range in flat.batch_ranges])
    variances = (flat.kept_loadings**2).sum(axis=1)
    clearances = flat.offsets - np.abs(flat.derivatives) @ reaches[:, 0]
    sigmas = np.sqrt(variances + flat.derivatives**2 @ reaches[:, 1] ** 2)
    chances = np.where(clearances > 0, normal.tails(clearances / np.maximum(sigmas, 1e-200)), 1.0)
    number: dict[Hashable, int] = {}
    kinds = [
        number.setdefault((each.domains, each.batches, each.dimension.count), len(number))
        for each in flat.batch_ranges
    ]
    kept = np.array([_least_kept(batch_range) for batch_range in flat.batch_ranges])
    solved: dict[Hashable, float] = {}
    for plane in np.argsort(-chances, kind="stable").tolist():
        parts = np.flatnonzero(flat.derivatives[plane]).tolist()
        ranges = [flat.batch_ranges[part] for part in parts]
        losses = (-flat.derivatives[plane, parts]).tolist()
        terms = sorted(
            (kinds[part], f"{loss if batch_range.batches else abs(loss):.12g}")
            for part, loss, batch_range in zip(parts, losses, ranges, strict=True)
        )
        key = (f"{flat.offsets[plane]:.12g} {variances[plane]:.12g}", *terms)
        if parts and key not in solved and len(solved) < _MOST_SOLVED:
            window = Window(float(flat.offsets[plane]), variance=float(variances[plane]))
            solved[key] = worst_choice(losses, ranges, window, _NODES).upper_bound
        # Screening raises the chance of any set of sizes by no more than one over the share that it keeps.
        chances[plane] = solved.get(key, chances[plane]) / max(math.prod(kept[parts]), 1e-300)
    return min(float(chances.sum()), 1.0)


def _edges(batch_range: BatchRange) -> Floats:
    return both_edges(batch_range, arc_points=257)


def _least_kept(batch_range: BatchRange) -> float:
    if not batch_range.screened:
        return 1.0
    shifts, sigmas = _edges(batch_range).T
    clearances = (batch_range.dimension.half_width or 0.0) - np.abs(shifts)
    # Twice the nearer tail, which is largest at a corner.
    return max(1 - 2 * normal.tail(float((clearances / np.maximum(sigmas, 1e-200)).min())), 0.0)
