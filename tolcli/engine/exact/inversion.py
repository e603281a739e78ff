"""The tail of a sum of independent parts, from its moment generating function M.

P(S > x) is the integral of M(z) exp(-zx) / (2 pi i z) up any line with Re z > 0. On the line through
the saddle point the integrand is about as large as the answer, so relative accuracy survives far out
in the tail. The trapezoid rule errs there only by aliasing, which Chernov's inequality bounds, and a
smooth window speeds up the slow decay that a few uniform parts cause.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from tolcli.arrays import EPSILON, Complexes, Floats
from tolcli.engine.exact.terms import Sum, Term, moments

_ALIASING = 1e-11
_TOLERANCE = 1e-9
_MAX_POINTS = 2**16
_LOG_SMALLEST = -690  # of 1e-300, near the end of the doubles
_LONG_CONTOUR = 4096  # points; past this, a hundred times the tolerance is not worth another doubling


@dataclass(frozen=True, eq=False)
class Contour:
    """The integrand at equal steps up the line, and the sum that it gives."""

    tilt: float
    step: float
    logs: Complexes
    windowed: bool
    error: float = 0.0

    @property
    def frequencies(self) -> Floats:
        return self.step * np.arange(len(self.logs))

    @cached_property
    def summands(self) -> Complexes:
        summands = np.exp(self.logs) * (self.step / math.pi)
        summands[0] /= 2
        return summands

    @cached_property
    def value(self) -> float:
        window = np.exp(-36 * (np.arange(len(self.logs)) / len(self.logs)) ** 8) if self.windowed else 1.0
        return float((self.summands.real * window).sum())


def _log_integrand(total: Sum, threshold: float, tilt: float, frequencies: Floats) -> Complexes:
    z = tilt + 1j * frequencies
    return total.log_mgf(tilt, frequencies) - z * threshold - np.log(z)


def invert(terms: Sequence[Term], threshold: float) -> Contour:
    """For a threshold below the top of the support, and terms that all have a generating function."""
    total = Sum(terms)

    @cache
    def height(tilt: float) -> float:
        return float(_log_integrand(total, threshold, tilt, np.zeros(1))[0].real)

    mean, sigma = moments(terms)
    score = min(max((threshold - mean) / sigma, 0.0), 40.0)
    tilt = _lowest(height, (score + math.hypot(score, 2)) / (2 * sigma))
    log_bound = height(tilt) + math.log(tilt)
    if log_bound < _LOG_SMALLEST:
        return Contour(tilt, 0.0, np.zeros(1, dtype=complex), False, error=1e-299)
    # The answer is seldom under a thousandth of Chernov's bound; the error below allows for when it is.
    log_aliasing = log_bound + math.log(1e-3 * _ALIASING)
    beyond = min(
        (height(tilt * k) + math.log(tilt * k) - log_aliasing) / (tilt * (k - 1)) for k in (1.2, 2.0)
    )
    period = max(-log_aliasing / tilt, min(beyond, math.fsum(term.reach for term in terms) - threshold))
    contour = _extended(total, threshold, tilt, 2 * math.pi / period)
    contour = _refined(terms, threshold, contour)
    rounding = (1e-13 + 8 * EPSILON * abs(tilt * threshold)) * float(np.abs(contour.summands).sum())
    return replace(contour, error=contour.error + rounding + 2 * math.exp(log_aliasing))


def _lowest(height: Callable[[float], float], start: float) -> float:
    """Near the minimum of a convex function; being within 0.3 of its height is enough."""
    low, middle, high = start / 1.2, start, start * 1.2
    for _ in range(200):
        if height(middle) < -750 + min(-math.log(middle), 0):
            break
        if height(high) < height(middle):
            low, middle, high = middle, high, high * min((high / middle) ** 2, 16)
        elif not height(low) > height(middle):
            low, middle, high = low / min((middle / low) ** 2, 16), low, middle
        elif max(height(low), height(high)) - height(middle) < 1.0:
            break
        elif height(high) > height(low):
            trial = math.sqrt(middle * high)
            low, middle, high = (
                (middle, trial, high) if height(trial) < height(middle) else (low, middle, trial)
            )
        else:
            trial = math.sqrt(low * middle)
            low, middle, high = (
                (low, trial, middle) if height(trial) < height(middle) else (trial, middle, high)
            )
    return middle


def _extended(total: Sum, threshold: float, tilt: float, step: float) -> Contour:
    """Points doubled until the rest of the line adds nothing."""
    # Narrow sources on a lattice make the integrand die away and then return.
    grain = math.sqrt(
        sum(copies * (coefficient * part.grain) ** 2 for coefficient, part, copies in total.terms)
    )
    needed = 7 / (grain * step) if grain else math.inf
    tolerance = max(_TOLERANCE, *(part.table_error for _, part, _ in total.terms))
    count = 32
    logs = _log_integrand(total, threshold, tilt, step * np.arange(count))
    values: list[float] = []
    while True:
        plain, windowed = Contour(tilt, step, logs, False), Contour(tilt, step, logs, True)
        last_octave = float(np.abs(plain.summands[count // 2 :]).sum())
        values.append(windowed.value)
        change = float(np.abs(np.diff(values[-3:])).max()) if len(values) >= 3 else math.inf
        if count >= min(needed, _MAX_POINTS / 4):
            if last_octave <= tolerance * plain.value / 4:
                return replace(plain, error=4 * last_octave)
            if change <= max(tolerance, 0 if count < _LONG_CONTOUR else 100 * _TOLERANCE) * values[-1]:
                return replace(windowed, error=4 * change)
        if count >= _MAX_POINTS:
            # An atom on the threshold moves no partial sum, but it shows in the size of the terms.
            return replace(windowed, error=max(4 * change, 3 * last_octave))
        logs = np.append(logs, _log_integrand(total, threshold, tilt, step * np.arange(count, 2 * count)))
        count *= 2


def _refined(terms: Sequence[Term], threshold: float, contour: Contour) -> Contour:
    """With the parts' own quadratures doubled until the answer stands still."""
    change = 0.0
    for _ in range(3):
        finer = [term._replace(distribution=term.distribution.refined()) for term in terms]
        if finer == list(terms):
            break
        again = replace(
            contour, logs=_log_integrand(Sum(finer), threshold, contour.tilt, contour.frequencies)
        )
        change = abs(again.value - contour.value)
        terms, contour = finer, again
        if change <= 10 * _TOLERANCE * contour.value:
            break
    return replace(contour, error=contour.error + change)
