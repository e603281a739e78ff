"""Enclosures of a loop's unknowns and their derivatives, by the interval Newton step of Krawczyk 1969.

Matrices here are stacks, one for each box, and are held as a middle and a radius.
"""

from typing import Any

import numpy as np

from tolcli.arrays import Flags, Floats
from tolcli.engine.loops.equations import Equations
from tolcli.model.formula.intervals import Interval
from tolcli.solvers.small_systems import solved

_INFLATIONS = 6
_WIDER = 1.2


def _split(ends: Interval) -> tuple[Floats, Floats]:
    low, high = (np.moveaxis(end, -1, 0) for end in (ends.low, ends.high))
    return (low + high) / 2, (high - low) / 2


def _inverses(matrices: Floats) -> Floats:
    """NaN for a singular one."""
    identity = np.broadcast_to(np.eye(matrices.shape[1]), matrices.shape)
    return np.moveaxis(solved(np.moveaxis(matrices, 0, -1), np.moveaxis(identity, 0, -1))[0], -1, 0)


def _leftover(inverse: Floats, jacobian: Interval) -> Floats:
    """A bound on |I - inverse J|."""
    middle, radius = _split(jacobian)
    return np.abs(np.eye(middle.shape[1]) - inverse @ middle) + np.abs(inverse) @ radius


def unknowns_within(equations: Equations, centres: Floats, inputs: Interval) -> tuple[Interval, Flags]:
    """`centres` solve the equations at the middles. Where the flag is set, every assembly in the box has one
    solution in the enclosure, on the same branch.
    """
    inverse = _inverses(np.moveaxis(equations.at(centres, (inputs.low + inputs.high) / 2)[1], -1, 0))
    middle, radius = _split(equations.enclosed(Interval(centres, centres), inputs))
    reach = np.abs(inverse @ middle[..., None]) + np.abs(inverse) @ radius[..., None]
    needed, found = reach, np.full(reach.shape, np.inf)
    for _ in range(_INFLATIONS):
        tried = _WIDER * needed + 1e-300
        spans = tried[..., 0].T
        jacobian = equations.enclosed_derivatives(Interval(centres - spans, centres + spans), inputs)[0]
        needed = reach + _leftover(inverse, jacobian) @ tried
        found = np.where((needed < tried).all(axis=1, keepdims=True), np.minimum(needed, found), found)
        if (np.isfinite(found) | ~np.isfinite(needed)).all():
            break
    spans = found[..., 0].T
    proven: Any = np.isfinite(spans).all(axis=0)
    low, high = np.where(proven, centres - spans, -np.inf), np.where(proven, centres + spans, np.inf)
    return Interval(low, high), proven


def derivatives_within(equations: Equations, unknowns: Interval, inputs: Interval) -> Interval:
    """Of -J⁻¹ B, by the implicit function theorem."""
    by_unknowns, by_inputs = equations.enclosed_derivatives(unknowns, inputs)
    inverse = _inverses(_split(by_unknowns)[0])
    middle, radius = _split(by_inputs)
    leftover = _leftover(inverse, by_unknowns)
    derivatives = -inverse @ middle
    growth = _inverses(np.eye(leftover.shape[1]) - leftover)
    spans = growth @ (np.abs(inverse) @ radius + leftover @ np.abs(derivatives))
    # That inverse has no negative entry exactly when the series behind it converges.
    sound = (growth >= -1e-12).all(axis=(1, 2), keepdims=True) & np.isfinite(spans)
    low, high = np.where(sound, derivatives - spans, -np.inf), np.where(sound, derivatives + spans, np.inf)
    return Interval(np.moveaxis(low, 0, -1), np.moveaxis(high, 0, -1))
