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
_STRIPS = 1024  # on each side
_ROUNDING = 1 + 1e-14  # a point on the circle is inside


_Spans = tuple[float, float, float, float]  # of angles: two ranges, with no failure between them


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


def _ends(each: _Coordinate) -> Floats:
    """A hair beyond where it can lie."""
    ends = each.offset + each.scale * np.array(each.part.support)
    return ends + np.array([-1e-9, 1e-9]) * each.scale * each.part.sigma


def _angles(spans: _Spans) -> Floats:
    left, right = np.linspace(*spans[:2], _STRIPS + 1), np.linspace(*spans[2:], _STRIPS + 1)
    return np.concatenate([left, [(spans[1] + spans[2]) / 2], right])


@lru_cache(maxsize=512)
def _strips(each: _Coordinate, radius: float, spans: _Spans) -> tuple[Floats, float]:
    """The mass in each strip, and beyond them all."""
    edges = (radius * np.sin(_angles(spans)) - each.offset) / each.scale
    lower = int(np.searchsorted(edges, each.part.mean))
    # Each tail from its own side, so that small masses keep their digits.
    below, above = each.part.cdf(edges[:lower]), each.part.sf(edges[lower:])
    middle = 1 - (below[-1] if len(below) else 0.0) - (above[0] if len(above) else 0.0)
    masses = np.concatenate([np.diff(below, prepend=0.0), [middle], -np.diff(above, append=0.0)])
    return np.maximum(masses[1:-1], 0.0), float(masses[0] + masses[-1])


@lru_cache(maxsize=512)
def _at_edges(each: _Coordinate, radius: float, spans: _Spans) -> Floats:
    reaches, places = np.unique(np.cos(_angles(spans)).round(15), return_inverse=True)
    return _beyond(each, radius * reaches)[places]


def _outside(first: _Coordinate, second: _Coordinate, radius: float) -> Probability:
    # Bounded parts may fail only in the corners of their square, and all the strips then go there.
    safe = float(np.arccos(min(np.abs(_ends(second)).max() / radius, 1.0)))
    low, high = np.arcsin(np.clip(_ends(first) / radius, -1, 1)).tolist()
    spans = low, min(max(-safe, low), high), min(max(safe, low), high), high
    (masses, beyond), chances = _strips(first, radius, spans), _at_edges(second, radius, spans)
    fine = (masses * (chances[:-1] + chances[1:]) / 2).reshape(-1, 2).sum(axis=1)
    coarse = masses.reshape(-1, 2).sum(axis=1) * (chances[:-2:2] + chances[2::2]) / 2
    # Richardson's step gives the value; the error is the whole of each pair's change, whatever its sign.
    value = beyond + float(fine.sum() + (fine - coarse).sum() / 3)
    return Probability.within(value, float(np.abs(fine - coarse).sum()) + 1e-7 * value, METHOD)
