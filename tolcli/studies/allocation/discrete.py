"""The cheapest choice among listed processes.

An integer programme proposes the cheapest choice that has not been ruled out. One that fails rules out
itself and everything looser. With few choices that alone is exact; with many, a model in which the
parts' effects add up also keeps the programme near the limit, and the result is then a heuristic.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.probability import PPM, Probability
from tolcli.model import normal
from tolcli.solvers.optimisers import Solution, Status, binary_programme
from tolcli.studies.allocation.design_space import DesignSpace
from tolcli.studies.allocation.proposal import Infeasible

_EXHAUSTIVE = 300
_TRIALS = 40
_SLACK = 0.04  # how far past the limit the additive model may put a choice that is still worth trying


def cheapest_choice(
    space: DesignSpace,
    grids: list[Floats],
    costs: list[Floats],
    around: Floats,
    settle: Callable[[Floats], Floats] | None,
) -> tuple[Floats, bool]:
    """The best point, and whether it is proven so. Each grid holds one part's points, from tight to loose.

    `around` is a point at the limit. `settle` optimises any continuous tolerances of a choice.
    """
    sizes = [len(grid) for grid in grids]
    # All options stand in one row: `owner` has the part of each, and `rank` its place from the tightest.
    owner = np.repeat(np.arange(len(grids)), sizes)
    rank = np.concatenate([np.arange(size) for size in sizes])
    prices, values = np.concatenate(costs), np.concatenate(grids)
    exhaustive = settle is None and math.prod(sizes) <= _EXHAUSTIVE
    model = None if exhaustive else _additive_model(space, grids, around)
    cuts: list[Floats] = []
    for number in range(_EXHAUSTIVE if exhaustive else _TRIALS):
        # Later trials keep further inside the limits, so that a sound choice is sure to come.
        allowance = 1 + (_SLACK if settle is None else 0.0) - 0.01 * max(number - _TRIALS // 3, 0)
        proposed = _propose(prices, owner, cuts, model, allowance)
        if proposed.point is None:
            break
        picked = np.flatnonzero(proposed.point)
        space.setup.settings.progress(f"allocating: trying choice {number + 1}")
        if settle is not None:
            with suppress(Infeasible):
                return settle(values[picked]), False
        elif space.standing(values[picked]).excess <= 0:
            return values[picked], exhaustive and proposed.status is Status.SOLVED
        cuts.append((rank < rank[picked][owner]).astype(float))
    tightest = np.array([grid[0] for grid in grids])
    return (settle(tightest) if settle else tightest), False


def _loads(space: DesignSpace, point: Floats) -> Floats:
    """For each limit, a figure that is 1 there. It is additive for worst cases and centred normal parts."""
    loads = []
    for limit, event in zip(space.limits.rates, space.standing(point).events, strict=True):
        sides = 2.0 if len(event.margins) > 1 or limit.max_ppm > 0.3 * PPM else 1.0
        rate = event.probability.value if isinstance(event.probability, Probability) else 1.0
        found, wanted = (normal.reliability_index(p / sides) for p in (rate, limit.max_ppm / PPM))
        loads.append((wanted / max(found, 0.1 * wanted)) ** 2)
    assembly = space.assembly(point)
    return np.array(
        [*loads, *(1 - space.worst_case_margin(assembly, formula)[0] for formula in space.limits.certain)]
    )


def _additive_model(space: DesignSpace, grids: list[Floats], around: Floats) -> tuple[Floats, Floats]:
    """The loads at a point, and what each option alone adds to them."""
    base, effects = _loads(space, around), []
    for part, grid in enumerate(grids):
        space.setup.settings.progress(f"allocating: options of {space.free[part].name}")
        effects += [
            _loads(space, np.where(np.arange(len(grids)) == part, value, around)) - base for value in grid
        ]
    return base, np.array(effects).T


def _propose(
    prices: Floats, owner: Indices, cuts: list[Floats], model: tuple[Floats, Floats] | None, allowance: float
) -> Solution:
    rows: list[tuple[Floats, Any, Any]] = [((np.unique(owner)[:, None] == owner).astype(float), 1, 1)]
    if cuts:
        rows.append((np.array(cuts), 1, np.inf))
    if model:
        rows.append((model[1], -np.inf, allowance - model[0]))
    return binary_programme(prices, rows, mip_rel_gap=1e-4 if model else 0.0, node_limit=2000)
