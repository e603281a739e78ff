"""Tolerances in whole steps."""

import math
from collections.abc import Callable

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.dimension import Dimension
from tolcli.studies.allocation.design_space import DesignSpace
from tolcli.studies.allocation.discrete import cheapest_choice

_MANY_PARTS = 60
_MOST_SAMPLED = 12  # with more, one step of one part is lost in the noise


def grain_of(dimension: Dimension, step: float) -> float:
    """Of the half-width, in its own unit, so that the figure on the drawing moves by whole steps."""
    if dimension.anchor is None or not (dimension.limits and dimension.half_width):
        return step
    reach = max(abs(end - dimension.anchor) for end in dimension.limits if math.isfinite(end))
    return float(f"{step * dimension.half_width / reach:.12g}")


def _choices(space: DesignSpace, index: int, exact: float, step: float, few: bool) -> Floats:
    """From tight to loose. The tight end of a tol_range is a choice too, on the grid or not."""
    grain = grain_of(space.free[index], step) * space.free[index].unit.scale
    below = math.floor(math.exp(exact) / grain * (1 + 1e-9))
    counts = [below, below + 1]
    if not few:
        counts += [*range(below - 2, below + 4), *(round(below * share) for share in (0.5, 0.75, 1.5))]
    values = np.log(np.unique(np.maximum(counts, 1)) * grain)
    inside = values[values <= space.high[index] + 1e-9]
    return np.unique(np.maximum(inside, space.low[index]))


def cheapest_on_grid(
    space: DesignSpace,
    point: Floats,
    listed: dict[int, Floats],
    step: float,
    price: Callable[[int, Floats], Floats],
    sampled: bool,
) -> Floats | None:
    """Near the best `point` of all; `listed` are the options of parts that have a list.

    None if none is found.
    """
    if sampled and len(point) > _MOST_SAMPLED:
        return None
    few = sampled or len(point) > _MANY_PARTS
    grids = [
        listed[index] if index in listed else _choices(space, index, exact, step, few)
        for index, exact in enumerate(point.tolist())
    ]
    if not all(map(len, grids)):
        return None
    prices = [price(index, grid) for index, grid in enumerate(grids)]

    def at(places: list[int]) -> Floats:
        return np.array([grid[place] for grid, place in zip(grids, places, strict=True)])

    def cost(places: list[int]) -> float:
        return sum(part[place] for part, place in zip(prices, places, strict=True))

    def meets(places: list[int]) -> bool:
        return space.standing(at(places)).excess <= 0

    def places_under(near: Floats) -> list[int]:
        return [
            max(int(np.searchsorted(grid, value + 1e-9)) - 1, 0)
            for grid, value in zip(grids, near, strict=True)
        ]

    starts = [places_under(cheapest_choice(space, grids, prices, point, None)[0]), places_under(point)]
    best = next(filter(meets, sorted(starts, key=cost)), None)
    if best is None:
        return None
    # What the limits still allow goes to the steps that save the most.
    loose = [] if few else [index for index, place in enumerate(best) if place + 1 < len(grids[index])]
    for _, index in sorted((np.diff(prices[index])[best[index]], index) for index in loose):
        trial = best.copy()
        trial[index] += 1
        if meets(trial):
            best = trial
    return at(best)
