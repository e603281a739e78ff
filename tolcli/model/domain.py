"""Where a batch may lie in the plane of mean shift and sigma (Gayton et al. 2011, figures 3 to 8)."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats

# Figures typed to a few digits may land a hair outside the domain that they were meant to touch.
_ROUNDING = 1e-6


class Batch(NamedTuple):
    mean_shift: float
    sigma: float


@dataclass(frozen=True)
class Domain(ABC):
    smallest_sigma: float
    largest_sigma: float

    @abstractmethod
    def largest_shift(self, sigmas: Floats) -> Floats: ...

    @abstractmethod
    def sigma_allowing(self, shifts: Floats) -> Floats:
        """The inverse of `largest_shift`."""

    @abstractmethod
    def along(self, path: Floats) -> tuple[Floats, Floats]:
        """Sigma, and its derivative, on a path from 0 to 1 along which the edge of the domain is smooth."""

    @abstractmethod
    def path_at(self, sigmas: Floats) -> Floats:
        """The inverse of `along`, held to the domain."""

    @property
    def is_segment(self) -> bool:
        return self.largest_sigma - self.smallest_sigma <= 1e-12 * self.largest_sigma

    @property
    def corner(self) -> Batch:
        """The smallest sigma with the largest shift."""
        return Batch(self.reach(self.smallest_sigma), self.smallest_sigma)

    def reach(self, sigma: float) -> float:
        return float(self.largest_shift(np.array(sigma)))

    def segment(self, sigma: float) -> Domain:
        return replace(self, smallest_sigma=sigma, largest_sigma=sigma)

    def conforms(self, batch: Batch) -> bool:
        """Whether the capability requirement is met. A batch better than `cp_max` conforms."""
        allowed = self.reach(batch.sigma * (1 - _ROUNDING)) + _ROUNDING * self.reach(0.0)
        return batch.sigma <= self.largest_sigma * (1 + _ROUNDING) and abs(batch.mean_shift) <= allowed


@dataclass(frozen=True)
class Trapezoid(Domain):
    """Cp and Cpk: a triangle where they are equal."""

    half_width: float
    cpk: float

    def largest_shift(self, sigmas: Floats) -> Floats:
        return np.maximum(self.half_width - 3 * self.cpk * sigmas, 0.0)

    def sigma_allowing(self, shifts: Floats) -> Floats:
        return (self.half_width - shifts) / (3 * self.cpk)

    def along(self, path: Floats) -> tuple[Floats, Floats]:
        span = self.largest_sigma - self.smallest_sigma
        return self.smallest_sigma + span * path, np.full_like(path, span)

    def path_at(self, sigmas: Floats) -> Floats:
        return ((sigmas - self.smallest_sigma) / (self.largest_sigma - self.smallest_sigma)).clip(0, 1)


@dataclass(frozen=True)
class HalfDisc(Domain):
    """A Taguchi or inertial requirement: shift² + sigma² <= radius²."""

    radius: float

    def largest_shift(self, sigmas: Floats) -> Floats:
        return np.sqrt(np.maximum(self.radius**2 - sigmas**2, 0.0))

    def sigma_allowing(self, shifts: Floats) -> Floats:
        return self.largest_shift(shifts)

    @property
    def _start(self) -> float:
        return math.asin(min(self.smallest_sigma / self.radius, 1.0))

    def along(self, path: Floats) -> tuple[Floats, Floats]:
        span = math.asin(min(self.largest_sigma / self.radius, 1.0)) - self._start
        angles = self._start + span * path
        return self.radius * np.sin(angles), self.radius * span * np.cos(angles)

    def path_at(self, sigmas: Floats) -> Floats:
        angles = np.arcsin(np.clip(sigmas / self.radius, 0, 1))
        return np.clip((angles - self._start) / (math.pi / 2 - self._start), 0, 1)
