"""The entry to every worst case, and its witness: no assembly within its limits may lie beyond it."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tolcli.arrays import EPSILON, Floats
from tolcli.engine.extremes import branch_and_bound, searches
from tolcli.engine.extremes.branch_and_bound import Lowest
from tolcli.engine.play import worst_case
from tolcli.model.connected import grouped
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape, gradient_at
from tolcli.model.zones import Region, Zone, pulled_into

_COUNT, _COUNT_IF_SOLVED = 256, 48
_AT_A_LIMIT = 0.6  # the share of sizes that are put on one of their limits
_SLACK = 1e-6  # of the sample's span, which a proof may leave unsettled
_ROUNDINGS = 64


def lowest(formula: Node, region: Region, enough: float = math.inf) -> Lowest:
    """By the route that suits the formula, or by a search if a sampled assembly disproves that."""
    found = worst_case.lowest(formula, region, enough)
    values, sizes = _sampled(formula, region)
    finite = np.flatnonzero(np.isfinite(values))
    if not len(finite):
        return found
    at = finite[values[finite].argmin()]
    least = float(values[at])
    where = {name: float(row[at]) for name, row in sizes.items()}
    if formula.has_solved_play:
        # Only the sign of these margins is certain.
        is_beaten = least < 0 and found.value >= -found.rounding
        is_disproven = is_beaten and found.lower_bound >= -found.rounding
    else:
        largest = max(map(abs, [formula.constant, least, *where.values()]))
        slack = found.rounding + _SLACK * float(np.ptp(values[finite])) + _ROUNDINGS * EPSILON * largest
        is_beaten = least < found.value - slack
        is_disproven = least < found.lower_bound - slack
    if is_disproven:
        searched = searches.by_descent(formula, region)
        return searched if searched.value <= least else replace(searched, value=least, sizes=where)
    is_still_proven = (
        found.proven and not formula.has_solved_play
    )  # a value above the bound only closes the gap
    return replace(found, value=least, sizes=where, proven=is_still_proven) if is_beaten else found


def undefined_within(formula: Node, region: Region) -> bool | None:
    """Whether the formula is undefined somewhere in the region; None if that could not be settled."""
    found = branch_and_bound.undefined_within(formula, region.box)
    if found is False and np.isnan(_sampled(formula, region)[0]).any():
        return None
    return found


@lru_cache(maxsize=4)
def _sampled(formula: Node, region: Region) -> tuple[Floats, dict[str, Floats]]:
    """The formula's values, and the sizes: within their limits and zones, and many on the edge."""
    groups = [group for group in _tied(region) if any(formula.names.intersection(z.names) for z in group)]
    names = sorted(formula.names.union(*(zone.names for group in groups for zone in group)))
    low, high = np.array([region.box[name] for name in names]).reshape(-1, 2).T[..., None]
    middles = (low + high) / 2
    count = _COUNT_IF_SOLVED if formula.has_solved_play else _COUNT
    rng = np.random.Generator(np.random.SFC64(0))
    steps = np.clip(rng.uniform(-1, 1, (len(names), count)) / (1 - _AT_A_LIMIT), -1, 1)
    if not formula.has_solved_play:
        # By chance, a long chain never comes near its worst case. So half of the assemblies go downhill.
        derivatives = gradient_at(formula, dict(zip(names, middles[:, 0], strict=True)))
        downhill = -np.sign(np.nan_to_num([derivatives.get(name, 0.0) for name in names])).reshape(-1, 1)
        steps[:, 1::2] = downhill * np.abs(steps[:, 1::2])
        steps[:, 1:2] = downhill
    steps[:, 0] = 0.0
    sizes = dict(zip(names, np.clip(middles + steps * (high - low) / 2, low, high), strict=True))
    for group in groups:
        sizes |= pulled_into(group, sizes, count)
    (values,) = Tape([formula], Operation.on_signs).evaluate(sizes)
    return np.atleast_1d(values), sizes


@lru_cache(maxsize=4)
def _tied(region: Region) -> list[list[Zone]]:
    return grouped(region.zones, [zone.names for zone in region.zones])
