"""The cheapest tolerances that meet every limit."""

import math
from dataclasses import replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import listing
from tolcli.model.dimension import Dimension
from tolcli.model.process.sourcing import DiscreteCost
from tolcli.stackfile.stack import Stack
from tolcli.studies.allocation.continuous import Optimiser
from tolcli.studies.allocation.design_space import DesignSpace, Limits
from tolcli.studies.allocation.discrete import cheapest_choice
from tolcli.studies.allocation.grid import cheapest_on_grid
from tolcli.studies.allocation.proposal import Proposed
from tolcli.studies.shared.scenario import Scenario
from tolcli.studies.shared.setup import StudySetup

MAX_FREE = 300
_GRID = np.log(2) * np.arange(-4, 5) / 3


def allocate(stack: Stack, setup: StudySetup, step: float | None = None) -> Proposed:
    limits = Limits(stack)
    effective = limits.effective_tolerances(Scenario(setup))
    free, notes = _free_tolerances(stack, effective)
    space = DesignSpace(stack, setup, limits, free)
    is_effective = [each.name in effective for each in free]
    start = np.where(is_effective, space.start, space.high)
    space.refuse_if_unbounded(start)
    grids = {
        index: _options(space, index)
        for index, each in enumerate(free)
        if isinstance(each.sourcing.cost, DiscreteCost)
    }
    for index, grid in grids.items():
        space.low[index], space.high[index] = grid[0], grid[-1]

    steps = {index: _prices(free[index], grid) for index, grid in grids.items()}

    def smooth_cost(point: Floats) -> Floats:
        """With each list of options taken as the line through them."""
        costs = np.array([_price(each, x) for each, x in zip(free, point, strict=True)])
        for index, grid in grids.items():
            costs[index] = np.interp(point[index], grid, steps[index])
        return costs

    optimiser, curved = (
        Optimiser(space, smooth_cost),
        np.array([index not in grids for index in range(len(free))]),
    )
    start = np.clip(start, space.low, space.high)
    point = optimiser.cheapest(start, np.array(is_effective)) if curved.any() else space.scaled(start)[0]
    space.refuse_if_unbounded(point)
    optimality = "local" if optimiser.converged else "heuristic"
    if grids:
        every = [
            grids.get(i, np.unique(np.clip(point[i] + _GRID, space.low[i], space.high[i])))
            for i in range(len(free))
        ]
        prices = [_prices(each, grid) for each, grid in zip(free, every, strict=True)]
        settle = (lambda choice: optimiser.cheapest(choice, curved & is_effective)) if curved.any() else None
        point, proven = cheapest_choice(space, every, prices, point, settle)
        optimality = "proven" if proven else "heuristic"
    if step is None or not curved.any():
        return Proposed(space.half_widths(point), notes, optimality)
    stepped = cheapest_on_grid(
        space, point, grids, step, lambda i, grid: _prices(free[i], grid), optimiser.sampled
    )
    if stepped is None:
        note = "the steps of --round were not searched to an end, so each tolerance is cut down to one"
        return Proposed(space.half_widths(point), (*notes, note), "heuristic")
    return Proposed(space.half_widths(point), notes, "heuristic", space.half_widths(stepped))


def _free_tolerances(stack: Stack, effective: frozenset[str]) -> tuple[list[Dimension], tuple[str, ...]]:
    """Those that may change and have a cost; and a note on any that lack one."""
    # A drawing has callouts for other purposes than this stack's, and those are left alone.
    callouts = stack.assembly.callouts.tolerances
    unfixed = [
        each
        for name, each in stack.assembly.tolerances.items()
        if not each.sourcing.fixed and (name in effective or name not in callouts)
    ]
    free = [_within_options(stack, each) for each in unfixed if each.sourcing.cost and each.half_width]
    if not free and any(each.sourcing.cost for each in unfixed):
        raise stack.error(("dimensions",), "no dimension with a cost has a tolerance; give one to start from")
    if not free:
        message = "no free tolerance has a cost; add one, as in 'defaults: {cost: {kind: reciprocal, b: 1}}'"
        raise stack.error(("dimensions",), message)
    if len(free) > MAX_FREE:
        message = f"--method cost takes {MAX_FREE} free tolerances; fix some, or use --method scale"
        raise stack.error(("dimensions",), message)
    if priceless := [each.name for each in unfixed if not (each.sourcing.cost and each.half_width)]:
        return free, (f"{listing(priceless)} have no cost or no tolerance, and are left as they are",)
    return free, ()


def _price(dimension: Dimension, log_half_width: float) -> float:
    cost = dimension.sourcing.cost
    return dimension.count * cost.at(math.exp(log_half_width)) if cost else 0.0


def _prices(dimension: Dimension, grid: Floats) -> Floats:
    return np.array([_price(dimension, value) for value in grid])


def _within_options(stack: Stack, dimension: Dimension) -> Dimension:
    """A list of processes is a range of its own."""
    if not isinstance(cost := dimension.sourcing.cost, DiscreteCost):
        return dimension
    low, high = dimension.sourcing.half_width_range or (0.0, math.inf)
    allowed = [
        option.half_width
        for option in cost.options
        if low * (1 - 1e-9) <= option.half_width <= high * (1 + 1e-9)
    ]
    if not allowed:
        raise stack.error(
            (*stack.place_of(dimension.name), "cost"), "none of the options lies within tol_range; widen it"
        )
    return replace(
        dimension, sourcing=replace(dimension.sourcing, half_width_range=(min(allowed), max(allowed)))
    )


def _options(space: DesignSpace, index: int) -> Floats:
    """One part's options from tight to loose, without those that are looser and yet no cheaper."""
    dimension = space.free[index]
    assert isinstance(dimension.sourcing.cost, DiscreteCost)
    kept, cheapest = [], math.inf
    for option in sorted(dimension.sourcing.cost.options, key=lambda each: (each.half_width, each.cost)):
        value = math.log(option.half_width)
        if space.low[index] - 1e-4 <= value <= space.high[index] + 1e-4 and option.cost < cheapest:
            kept.append(value)
            cheapest = option.cost
    if not kept:
        raise space.stack.error(
            (*space.stack.place_of(dimension.name), "cost"),
            "none of the options is wide enough for the batches; add one",
        )
    return np.array(kept)
