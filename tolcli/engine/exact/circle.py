"""The probability that a point with two independent coordinates lies outside a circle, by quadrature.

The circle is cut into strips. Each has the exact mass of the first coordinate, and the second's chance of
lying outside at its two edges, so no density is needed and a jump shows in the error. That chance only
rises or only falls across a strip, which bounds the strip's part of the answer. Strips with loose bounds are
cut again: far from the origin, all parts lie within one of the first strips.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.exact import linear
from tolcli.engine.probability import Probability
from tolcli.model.distributions.base import Distribution
from tolcli.model.formula.modes import as_constraint
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import linear_value
from tolcli.model.population import Population

METHOD = "quadrature"
_STRIPS = 1024  # on each side
_ROUNDING = 1 + 1e-14  # a point on the circle is inside
_LOOSE = 2e-4  # of the answer: a pair of strips that leaves more open is cut again
_PIECES = 16
_MOST_CUTS = 10  # enough to resolve an angle to its last digit

_Spans = tuple[float, float, float, float]  # of angles: two ranges, with no failure between them


class _Coordinate(NamedTuple):
    """offset + scale * part, with a positive scale: a circle is its own mirror image."""

    offset: float
    scale: float
    part: Distribution


def _coordinate(formula: Node, population: Population) -> _Coordinate | None:
    offset = linear_value(formula, population.targets)[0]
    if len(formula.names) == 1:
        ((name, weight),) = formula.coefficients.items()
        return _Coordinate(offset if weight > 0 else -offset, abs(weight), population.deviations[name])
    if population.is_normal(formula.names):
        return _Coordinate(-offset, 1.0, linear.loss_terms(formula, population)[0].distribution)
    return None


def failure(formula: Node, population: Population) -> Probability | None:
    """None unless the margin is a radius less the hypot of two parts, or of two sums of normal ones."""
    constraint = as_constraint(formula)
    if len(constraint.offsets) != 2 or not constraint.is_linear:
        return None
    if not (constraint.clearance.is_constant and constraint.clearance.constant > 0):
        return None
    across, along = constraint.offsets
    if not across.names.isdisjoint(along.names) or population.correlated_among(formula.names):
        return None
    first, second = _coordinate(across, population), _coordinate(along, population)
    if first is None or second is None:
        return None
    narrow, wide = sorted((first, second), key=lambda each: each.scale * each.part.sigma)
    radius = constraint.clearance.constant * _ROUNDING
    if narrow.part.sigma == 0:
        left = radius**2 - (narrow.offset + narrow.scale * narrow.part.mean) ** 2
        value = 1.0 if left < 0 else float(_beyond(wide, np.sqrt([left]))[0])
        return Probability.within(value, 1e-7 * value, METHOD)
    return _outside(wide, narrow, radius)


def _beyond(each: _Coordinate, reaches: Floats) -> Floats:
    """The chance that the coordinate lies further from 0 than each of these."""
    offset, scale, part = each
    return part.sf((reaches - offset) / scale) + part.cdf(np.nextafter((-reaches - offset) / scale, -np.inf))


def _ends(each: _Coordinate) -> Floats:
    """A hair beyond where it can lie."""
    ends = each.offset + each.scale * np.array(each.part.support)
    return ends + np.array([-1e-9, 1e-9]) * each.scale * each.part.sigma


def _angles(spans: _Spans) -> Floats:
    left, right = np.linspace(*spans[:2], _STRIPS + 1), np.linspace(*spans[2:], _STRIPS + 1)
    return np.concatenate([left, [(spans[1] + spans[2]) / 2], right])


def _masses(each: _Coordinate, radius: float, angles: Floats) -> Floats:
    """Between neighbouring angles, which lie along the last axis."""
    edges = (radius * np.sin(angles) - each.offset) / each.scale
    # Each tail from its own side, so that small masses keep their digits.
    is_low = edges < each.part.mean
    tails = np.empty(edges.shape)
    tails[is_low], tails[~is_low] = each.part.cdf(edges[is_low]), -each.part.sf(edges[~is_low])
    holds_the_mean = is_low[..., :-1] & ~is_low[..., 1:]
    return np.maximum(np.diff(tails) + holds_the_mean, 0.0)


@lru_cache(maxsize=512)
def _first_masses(each: _Coordinate, radius: float, spans: _Spans) -> tuple[Floats, float]:
    """The mass in each strip, and beyond them all."""
    low, high = (radius * np.sin([spans[0], spans[3]]) - each.offset) / each.scale
    beyond = each.part.cdf(np.array([low]))[0] + each.part.sf(np.array([high]))[0]
    return _masses(each, radius, _angles(spans)), float(beyond)


@lru_cache(maxsize=512)
def _first_chances(each: _Coordinate, radius: float, spans: _Spans) -> Floats:
    reaches, places = np.unique(np.cos(_angles(spans)).round(15), return_inverse=True)
    return _beyond(each, radius * reaches)[places]


class _Pairs(NamedTuple):
    """Pairs of neighbouring strips, with an entry for each."""

    starts: Floats  # angles
    ends: Floats
    values: Floats
    errors: Floats  # as they are where the parts are smooth on the scale of a strip
    ranges: Floats  # between the bounds, which hold in any case

    @classmethod
    def of(cls, angles: Floats, masses: Floats, chances: Floats) -> "_Pairs":
        near, middle, far = chances[..., :-2:2], chances[..., 1::2], chances[..., 2::2]
        first, second = masses[..., ::2], masses[..., 1::2]
        fine = (first * (near + middle) + second * (middle + far)) / 2
        coarse = (first + second) * (near + far) / 2
        ranges = first * np.abs(middle - near) + second * np.abs(far - middle)
        # Richardson's step gives the value; the error is the whole of each pair's change, whatever its sign.
        columns = (
            angles[..., :-2:2],
            angles[..., 2::2],
            fine + (fine - coarse) / 3,
            np.abs(fine - coarse),
            ranges,
        )
        return cls(*(each.ravel() for each in columns))


def _outside(first: _Coordinate, second: _Coordinate, radius: float) -> Probability:
    # Bounded parts may fail only in the corners of their square, and all the strips then go there.
    safe = float(np.arccos(min(np.abs(_ends(second)).max() / radius, 1.0)))
    low, high = np.arcsin(np.clip(_ends(first) / radius, -1, 1)).tolist()
    spans = low, min(max(-safe, low), high), min(max(safe, low), high), high
    masses, beyond = _first_masses(first, radius, spans)
    pairs = _Pairs.of(_angles(spans), masses, _first_chances(second, radius, spans))
    for cuts in range(_MOST_CUTS + 1):
        value = beyond + float(pairs.values.sum())
        is_loose = pairs.ranges > _LOOSE * (value + pairs.ranges.sum())
        if cuts == _MOST_CUTS or not is_loose.any():
            break
        angles = np.linspace(pairs.starts[is_loose], pairs.ends[is_loose], 2 * _PIECES + 1, axis=1)
        chances = _beyond(second, radius * np.cos(angles).ravel()).reshape(angles.shape)
        finer = _Pairs.of(angles, _masses(first, radius, angles), chances)
        pairs = _Pairs(*(np.append(old[~is_loose], new) for old, new in zip(pairs, finer, strict=True)))
    error = float(np.where(is_loose, pairs.ranges, pairs.errors).sum())
    return Probability.within(value, error + 1e-7 * value, METHOD)
