"""A density as polynomials on adaptive panels.

The Fourier transform of a polynomial is known exactly, so this gives a generating function at any
frequency (Filon's idea), and tails of a density that has no closed-form integral.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre

from tolcli.arrays import Complexes, Flags, Floats, gauss_rule

_ORDER = 16
_MAX_PANELS = 4000
_FINEST = 1e-9  # of the sizes at hand: below this, rounding in x hides the shape of a density


class Density(Protocol):
    @property
    def landmarks(self) -> Floats: ...
    def log_pdf(self, x: Floats) -> Floats: ...
    def mass_between(self, low: Floats, high: Floats) -> Floats: ...
    def __hash__(self) -> int: ...


@cache
def _to_coefficients() -> Floats:
    nodes, weights = gauss_rule(_ORDER)
    return legendre.legvander(nodes, _ORDER - 1) * weights[:, None] * (np.arange(_ORDER) + 0.5)


@dataclass(frozen=True, eq=False)
class Panels:
    """A function that is exp(log_scale) times a Legendre series on each panel."""

    middles: Floats
    halves: Floats
    coefficients: Floats
    log_scale: float

    @property
    def masses(self) -> Floats:
        return 2 * self.halves * self.coefficients[:, 0]

    def moments(self) -> tuple[float, float]:
        nodes, weights = gauss_rule(_ORDER)
        x = self.middles[:, None] + self.halves[:, None] * nodes
        mass = legendre.legval(nodes, self.coefficients.T) * weights * self.halves[:, None]
        mean = (mass * x).sum() / mass.sum()
        return float(mean), float(np.sqrt((mass * (x - mean) ** 2).sum() / mass.sum()))

    def log_transform(self, frequencies: Floats) -> Complexes:
        """log of the integral of the function times exp(i frequency x)."""
        total = np.full(len(frequencies), self.masses.sum(), dtype=complex)
        if frequencies.any():
            total[:] = 0
            for index in np.flatnonzero(self.masses > 1e-19 * self.masses.sum()):
                half = self.halves[index]
                shape = _series_transform(self.coefficients[index], frequencies * half)
                total += half * shape * np.exp(1j * frequencies * self.middles[index])
        with np.errstate(divide="ignore"):
            return np.log(total) + self.log_scale

    def share_below(self, x: Floats) -> Floats:
        lows = self.middles - self.halves
        index = np.clip(np.searchsorted(lows, x, side="right") - 1, 0, len(lows) - 1)
        within = np.clip((x - self.middles[index]) / self.halves[index], -1, 1)
        partial = legendre.legval(within, self._integrals[:, index], tensor=False) * self.halves[index]
        before = np.concatenate([[0.0], np.cumsum(self.masses)])
        return np.where(x <= lows[0], 0.0, np.clip((before[index] + partial) / before[-1], 0, 1))

    @cached_property
    def mirrored(self) -> Panels:
        flipped = self.coefficients[::-1] * (-1.0) ** np.arange(_ORDER)
        return Panels(-self.middles[::-1], self.halves[::-1], flipped, self.log_scale)

    @cached_property
    def _integrals(self) -> Floats:
        return legendre.legint(self.coefficients.T, lbnd=-1)


def _series_transform(coefficients: Floats, omega: Floats) -> Complexes:
    """The integral over [-1, 1] of a Legendre series times exp(i omega s)."""
    result = np.empty(len(omega), dtype=complex)
    slow = np.abs(omega) <= _ORDER
    nodes, weights = gauss_rule(2 * _ORDER)
    values = legendre.legval(nodes, coefficients) * weights
    result[slow] = (np.exp(1j * omega[slow, None] * nodes) * values).sum(axis=1)
    if not slow.all():
        # Degree n gives 2 i^n j_n(omega). The upward recurrence for j_n is stable while n < omega.
        fast = omega[~slow]
        previous, current = np.cos(fast) / fast, np.sin(fast) / fast
        total = np.zeros(len(fast), dtype=complex)
        for degree, coefficient in enumerate(coefficients):
            total += 2 * 1j**degree * coefficient * current
            previous, current = current, (2 * degree + 1) / fast * current - previous
        result[~slow] = total
    return result


def _fit(
    log_function: Callable[[Floats], Floats], edges: Floats, finest: float, relative: bool
) -> tuple[Panels, Flags]:
    """Panels halved until their last coefficients vanish, and which of them never got there."""
    nodes = gauss_rule(_ORDER)[0]
    middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    logs = np.empty((0, _ORDER))
    while True:
        fresh = log_function(middles[len(logs) :, None] + halves[len(logs) :, None] * nodes)
        logs = np.concatenate([logs, np.where(fresh < np.inf, fresh, -np.inf)])
        log_scale = float(np.max(logs + np.log(halves)[:, None]))
        values = np.exp(logs - log_scale)
        coefficients = values @ _to_coefficients()
        errors = np.abs(coefficients[:, -2:]).sum(axis=1) * halves
        # Rounding in a large logarithm is noise that no halving removes.
        noise = 1e-13 + 4e-15 * abs(log_scale)
        if relative:
            rough = errors > np.maximum(1e-9 * values.min(axis=1) * halves, 1e-60)
        else:
            rough = errors > noise * (halves @ coefficients[:, 0])
        split = rough & (halves > finest)
        if not split.any() or len(middles) > _MAX_PANELS:
            order = np.argsort(middles)
            return Panels(middles[order], halves[order], coefficients[order], log_scale), rough[order]
        quarter = halves[split] / 2
        middles = np.concatenate([middles[~split], middles[split] - quarter, middles[split] + quarter])
        halves = np.concatenate([halves[~split], quarter, quarter])
        logs = logs[~split]


def _spaced(edges: Floats, gap: float) -> Floats:
    """The edges without those that crowd a neighbour; both ends stay."""
    kept = [edges[0]]
    for edge in edges[1:-1]:
        if edge - kept[-1] > gap and edges[-1] - edge > gap:
            kept.append(edge)
    return np.array([*kept, edges[-1]])


@lru_cache(maxsize=512)
def tilted_panels(density: Density, tilt: float) -> Panels:
    """Panels of pdf(x) exp(tilt x), accurate against its whole integral."""
    edges = density.landmarks
    scale = float(np.median(np.abs(edges - np.median(edges)))) or float(np.ptp(edges))
    if tilt:
        # A strong tilt piles everything up against one end.
        end = edges[-1] if tilt > 0 else edges[0]
        near_end = end - np.array([2.0, 8.0, 32.0, 128.0]) / tilt
        edges = np.union1d(edges, near_end[(near_end > edges[0]) & (near_end < edges[-1])])
        scale = min(scale, 1 / abs(tilt))
    finest = _FINEST * scale
    panels, rough = _fit(
        lambda x: density.log_pdf(x) + tilt * x, _spaced(edges, finest), finest, relative=False
    )
    singular = rough & (panels.halves <= finest)
    if singular.any():
        # Where the density is infinite, keep the panel's exact mass and spread it evenly.
        middles, halves = panels.middles[singular], panels.halves[singular]
        with np.errstate(divide="ignore"):
            log_mass = np.log(density.mass_between(middles - halves, middles + halves))
        panels.coefficients[singular] = 0.0
        panels.coefficients[singular, 0] = np.exp(log_mass + tilt * middles - panels.log_scale) / (2 * halves)
    return panels


@lru_cache(maxsize=512)
def tail_panels(density: Density) -> Panels:
    """Panels of a density, each accurate against its own smallest value."""
    edges = density.landmarks
    finest = 1e-7 * float(np.ptp(edges))
    return _fit(density.log_pdf, _spaced(edges, finest), finest, relative=True)[0]
