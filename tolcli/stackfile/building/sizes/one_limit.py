"""A dimension with one limit, such as `0.05 max` or `12 min`: where its process aims."""

from dataclasses import replace
from typing import Literal

from tolcli.model.dimension import Dimension
from tolcli.model.process.batches import RandomBatches
from tolcli.model.process.shapes import ImpossibleDimension, NamedShape


def with_one_limit(dimension: Dimension, side: Literal["min", "max"], nominal: float | None) -> Dimension:
    """`dimension` comes with its limit as its target."""
    limit, capability = dimension.target, dimension.capability
    inward = -1.0 if side == "max" else 1.0
    if capability.cpm or capability.inertia:
        raise ImpossibleDimension(
            "cpm" if capability.cpm else "inertia", "one limit has no middle to aim at; give cpk"
        )
    if nominal is not None and inward * (nominal - limit) <= 0:
        raise ImpossibleDimension(
            "nominal", f"must lie {'under' if side == 'max' else 'over'} the limit; move it"
        )
    from_zero = side == "max" and limit > 0
    mean, sigma = _stated_moments(dimension)
    aim = mean if nominal is None else nominal
    if from_zero:
        half_width = limit / 2
    elif aim is not None and inward * (aim - limit) > 0:
        half_width = abs(aim - limit)
    else:
        half_width = 3 * capability.cpk * (sigma or 0.0)
    target = limit + inward * half_width
    return replace(
        dimension,
        nominal=target if nominal is None else nominal,
        target=target,
        half_width=half_width,
        capability=replace(capability, cp=capability.cpk),
        batches=dimension.batches if half_width else None,
        only_limit=side,
        anchor=0.0 if from_zero else None,
    )


def _stated_moments(dimension: Dimension) -> tuple[float | None, float | None]:
    """The mean size and the sigma, as far as the file gives them outright."""
    shape, batches = dimension.shape, dimension.batches
    if isinstance(shape, NamedShape):
        return shape.mean, shape.sigma
    placed = batches and all(
        isinstance(each, RandomBatches) and each.mean is not None for _, each in batches.sources
    )
    if not (shape or placed):
        return None, None
    return dimension.target + dimension.unscreened.mean, dimension.unscreened.sigma


def unknown_process(dimension: Dimension) -> str | None:
    """Why a ppm that uses this dimension cannot be trusted."""
    if not dimension.only_limit or dimension.half_width or dimension.distribution.sigma:
        return None
    return (
        f"{dimension.name} has one limit and nothing on its process, so every part is taken at that limit; "
        "give it a nominal, a mean or a sigma, or measure it with 'tol fit'"
    )
