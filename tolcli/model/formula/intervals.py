"""Interval arithmetic on many boxes at once: enclosures of a formula, true to rounding."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Interval:
    """Holds every value that is defined in the box. The flags say what else may happen there."""

    low: Any
    high: Any
    undefined: Any = np.False_
    jumps: Any = np.False_

    __array_ufunc__ = None  # so that array * Interval comes to __rmul__

    def __add__(self, other: Any) -> Interval:
        other = as_interval(other)
        return inheriting(Interval(self.low + other.low, self.high + other.high), self, other)

    def __mul__(self, other: Any) -> Interval:
        other = as_interval(other)
        ends = [np.multiply(a, b) for a in (self.low, self.high) for b in (other.low, other.high)]
        ends = [np.where(np.isnan(end), 0.0, end) for end in ends]  # 0 * inf
        return inheriting(_hull(ends), self, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def holds(self, value: float) -> Any:
        return (self.low <= value) & (self.high >= value)


def as_interval(value: Any) -> Interval:
    if isinstance(value, Interval):
        return value
    number = np.asarray(value, dtype=float)
    return Interval(number, number, undefined=np.isnan(number))


def _hull(ends: list[Any]) -> Interval:
    return Interval(reduce(np.minimum, ends), reduce(np.maximum, ends))


def inheriting(result: Interval, *args: Interval) -> Interval:
    undefined, jumps = result.undefined, result.jumps
    for arg in args:
        undefined, jumps = undefined | arg.undefined, jumps | arg.jumps
    # An end lost to inf - inf or the like is unknown, so it is unbounded.
    return Interval(np.fmax(result.low, -np.inf), np.fmin(result.high, np.inf), undefined, jumps)


def monotone(
    function: Callable[[Any], Any], low: float = -np.inf, high: float = np.inf
) -> Callable[..., Interval]:
    def enclose(x: Interval) -> Interval:
        ends = [function(np.clip(end, low, high)) for end in (x.low, x.high)]
        return replace(_hull(ends), undefined=(x.low < low) | (x.high > high))

    return enclose


def _meets(x: Interval, phase: float, period: float) -> Any:
    return np.floor((x.high - phase) / period) >= np.ceil((x.low - phase) / period)


def wave(function: Callable[[Any], Any], crest: float) -> Callable[..., Interval]:
    def enclose(x: Interval) -> Interval:
        ends = _hull([function(x.low), function(x.high)])
        return Interval(
            np.where(_meets(x, crest + np.pi, 2 * np.pi), -1.0, ends.low),
            np.where(_meets(x, crest, 2 * np.pi), 1.0, ends.high),
        )

    return enclose


def tangent(x: Interval) -> Interval:
    pole = _meets(x, np.pi / 2, np.pi)
    return Interval(
        np.where(pole, -np.inf, np.tan(x.low)), np.where(pole, np.inf, np.tan(x.high)), jumps=pole
    )


def reciprocal(x: Interval) -> Interval:
    low = np.where((x.low < 0) & (x.high >= 0) | (x.high == 0), -np.inf, np.divide(1.0, x.high))
    high = np.where((x.low <= 0) & (x.high > 0) | (x.low == 0), np.inf, np.divide(1.0, x.low))
    return Interval(low, high, jumps=x.holds(0))


def magnitude(x: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(x.low, -x.high), 0.0), np.maximum(-x.low, x.high))


def power(base: Interval, exponent: Interval) -> Interval:
    if np.ndim(exponent.low) or exponent.low != exponent.high:
        # A negative base is defined at whole exponents only; nothing is claimed of its value there.
        positive = exponential(exponent * logarithm(base))
        negative = base.low < 0
        return Interval(
            np.where(negative, -np.inf, positive.low), np.where(negative, np.inf, positive.high), negative
        )
    order = float(exponent.low)
    if order < 0:
        inverse = power(base, as_interval(-order))
        return inheriting(reciprocal(inverse), inverse)
    if not order.is_integer():
        return monotone(lambda x: np.power(x, order), low=0.0)(base)
    return monotone(lambda x: np.power(x, order))(magnitude(base) if order % 2 == 0 else base)


def angle(y: Interval, x: Interval) -> Interval:
    cut = (x.low <= 0) & y.holds(0)
    corners = _hull([np.arctan2(a, b) for a in (y.low, y.high) for b in (x.low, x.high)])
    return Interval(np.where(cut, -np.pi, corners.low), np.where(cut, np.pi, corners.high), jumps=cut)


def hypot(x: Interval, y: Interval) -> Interval:
    x, y = magnitude(x), magnitude(y)
    return Interval(np.hypot(x.low, y.low), np.hypot(x.high, y.high))


def choice(may_hold: Any, may_fail: Any, then: Interval, otherwise: Interval) -> Interval:
    return Interval(
        np.minimum(np.where(may_hold, then.low, np.inf), np.where(may_fail, otherwise.low, np.inf)),
        np.maximum(np.where(may_hold, then.high, -np.inf), np.where(may_fail, otherwise.high, -np.inf)),
        may_hold & then.undefined | may_fail & otherwise.undefined,
        may_hold & may_fail | may_hold & then.jumps | may_fail & otherwise.jumps,
    )


exponential = monotone(np.exp)
logarithm = monotone(np.log, low=0.0)
UNBOUNDED = Interval(-np.inf, np.inf, undefined=np.True_, jumps=np.True_)
