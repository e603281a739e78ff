"""The probability that a point with two independent coordinates lies outside a circle, by quadrature.

The circle is cut into strips. Each has the exact mass of the first coordinate, and the second's chance of
lying outside at its two edges, so no density is needed and a jump shows in the error.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tolcli.engine.exact import linear
from tolcli.engine.probability import Probability
from tolcli.model.arrays import Floats
from tolcli.model.distributions.base import Distribution
from tolcli.model.formula.modes import as_ring
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import linear_value
from tolcli.model.population import Population

METHOD = "quadrature"
_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 2049)
_ACROSS, _ALONG = np.sin(_ANGLES), np.maximum(np.cos(_ANGLES[: len(_ANGLES) // 2 + 1]), 0.0)
_ROUNDING = 1 + 1e-14  # a point on the circle is inside


class _Coordinate(NamedTuple):
    """offset + scale * part, with a positive scale: a circle is its own mirror image."""

    offset: float
    scale: float
    part: Distribution


def _coordinate(arm: Node, population: Population) -> _Coordinate | None:
    offset = linear_value(arm, population.targets)[0]
    if len(arm.names) == 1:
        ((name, weight),) = arm.coefficients.items()
        return _Coordinate(offset if weight > 0 else -offset, abs(weight), population.deviations[name])
    if population.is_normal(arm.names):
        return _Coordinate(-offset, 1.0, linear.loss_terms(arm, population)[0].distribution)
    return None


def failure(formula: Node, population: Population) -> Probability | None:
    """None unless the margin is a radius less the hypot of two parts, or of two sums of normal ones."""
    ring = as_ring(formula)
    if len(ring.arms) != 2 or not (ring.is_linear and ring.room.is_constant and ring.room.constant > 0):
        return None
    if not ring.arms[0].names.isdisjoint(ring.arms[1].names) or population.correlated_among(formula.names):
        return None
    first, second = (_coordinate(arm, population) for arm in ring.arms)
    if first is None or second is None:
        return None
    narrow, wide = sorted((first, second), key=lambda each: each.scale * each.part.sigma)
    radius = ring.room.constant * _ROUNDING
    if narrow.part.sigma == 0:
        left = radius**2 - (narrow.offset + narrow.scale * narrow.part.mean) ** 2
        value = 1.0 if left < 0 else float(_beyond(wide, np.sqrt([left]))[0])
        return Probability.within(value, 1e-7 * value, METHOD)
    return _outside(wide, narrow, radius)


def _beyond(each: _Coordinate, reaches: Floats) -> Floats:
    offset, scale, part = each
    return part.sf((reaches - offset) / scale) + part.cdf(np.nextafter((-reaches - offset) / scale, -np.inf))


@lru_cache(maxsize=1024)
def _strips(each: _Coordinate, radius: float) -> tuple[Floats, float]:
    """The mass in each strip, and beyond them all."""
    edges = (radius * _ACROSS - each.offset) / each.scale
    lower = int(np.searchsorted(edges, each.part.mean))
    # Each tail from its own side, so that small masses keep their digits.
    below, above = each.part.cdf(edges[:lower]), each.part.sf(edges[lower:])
    middle = 1 - (below[-1] if len(below) else 0.0) - (above[0] if len(above) else 0.0)
    masses = np.concatenate([np.diff(below, prepend=0.0), [middle], -np.diff(above, append=0.0)])
    return np.maximum(masses[1:-1], 0.0), float(masses[0] + masses[-1])


@lru_cache(maxsize=1024)
def _at_edges(each: _Coordinate, radius: float) -> Floats:
    half = _beyond(each, radius * _ALONG)
    return np.concatenate([half, half[-2::-1]])


def _outside(first: _Coordinate, second: _Coordinate, radius: float) -> Probability:
    (masses, beyond), chances = _strips(first, radius), _at_edges(second, radius)
    fine = (masses * (chances[:-1] + chances[1:]) / 2).reshape(-1, 2).sum(axis=1)
    coarse = masses.reshape(-1, 2).sum(axis=1) * (chances[:-2:2] + chances[2::2]) / 2
    # Richardson's step gives the value; the error is the whole of each pair's change, whatever its sign.
    value = beyond + float(fine.sum() + (fine - coarse).sum() / 3)
    return Probability.within(value, float(np.abs(fine - coarse).sum()) + 1e-7 * value, METHOD)
