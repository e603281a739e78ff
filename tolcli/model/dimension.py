"""One dimension: its limits, the capability asked of its process, and what is known of that process."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Batch, Domain, HalfDisc, Trapezoid
from tolcli.model.process.batches import BatchMixture, ImpossibleDimension
from tolcli.model.process.shapes import NamedShape, Shape, ShapeDefaults
from tolcli.model.process.sourcing import Sourcing


@dataclass(frozen=True)
class Unit:
    """The unit that the user wrote, and how many working units (the file's, or radians) it is."""

    name: str
    scale: float = 1.0

    @property
    def is_angle(self) -> bool:
        return self.name in ("deg", "rad")

    @property
    def reported_scale(self) -> float:
        """Results give lengths in the file's unit, and angles in their own."""
        return self.scale if self.is_angle else 1.0


@dataclass(frozen=True)
class Capability:
    cp: float = 1.0
    cpk: float = 1.0
    cpm: float | None = None
    inertia: float | None = None
    cp_max: float | None = None

    def conformity_area(self, half_width: float | None) -> Domain | None:
        smallest = half_width / (3 * self.cp_max) if self.cp_max and half_width else 0.0
        if self.inertia is not None:
            if smallest > self.inertia * (1 + 1e-9):
                raise ImpossibleDimension(
                    "cp_max", "even at cp_max, sigma is above the inertia; raise one of them"
                )
            return HalfDisc(min(smallest, self.inertia), self.inertia, self.inertia)
        if half_width is None:
            return None
        if self.cpm is not None:
            return HalfDisc(smallest, half_width / (3 * self.cpm), half_width / (3 * self.cpm))
        return Trapezoid(smallest, half_width / (3 * max(self.cp, self.cpk)), half_width, self.cpk)


@dataclass(frozen=True)
class Dimension:
    """All figures are in working units. Distributions are of the deviation from `target`."""

    name: str
    nominal: float
    target: float  # the middle of the limits
    half_width: float | None
    unit: Unit
    capability: Capability = field(default_factory=Capability)
    shape: Shape | None = None
    batches: BatchMixture | None = None
    screened: bool = False
    sourcing: Sourcing = field(default_factory=Sourcing)
    description: str | None = None

    @property
    def limits(self) -> tuple[float, float] | None:
        return (
            None
            if self.half_width is None
            else (self.target - self.half_width, self.target + self.half_width)
        )

    @cached_property
    def conformity_area(self) -> Domain | None:
        return self.capability.conformity_area(self.half_width)

    @cached_property
    def unscreened(self) -> Distribution:
        area = self.conformity_area
        if self.batches:
            return self.batches.distribution(area)
        defaults = ShapeDefaults(self.target, self.half_width, area.largest_sigma if area else None)
        return (self.shape or NamedShape()).distribution(defaults)

    @cached_property
    def distribution(self) -> Distribution:
        """What the file declares."""
        return self._screen(self.unscreened)

    def resized(self, half_width: float) -> Dimension:
        """With another tolerance about the same middle.

        Raises ImpossibleDimension if its batches do not fit.
        """
        resized = replace(self, half_width=half_width)
        _ = resized.distribution
        return resized

    def rejects(self, half_width: float) -> float:
        """The share of today's process that a tolerance would leave outside."""
        return float(
            self.unscreened.cdf(np.array([-half_width]))[0] + self.unscreened.sf(np.array([half_width]))[0]
        )

    def in_batch(self, batch: Batch) -> Distribution:
        return self._screen(Normal(*batch))

    def _screen(self, distribution: Distribution) -> Distribution:
        if not self.screened:
            return distribution
        if self.half_width is None:
            raise ImpossibleDimension("screened", "screening sorts parts by their limits; give a tolerance")
        reach = self.half_width * (1 + 1e-15)
        if distribution.mass_within(-reach, reach) < 1e-9:
            raise ImpossibleDimension("screened", "next to no part lies within the limits; check the mean")
        return distribution.truncated(-reach, reach)

    @cached_property
    def variability(self) -> tuple[list[Domain], list[Batch]]:
        """Where its batches may lie: domains, and single batches beside them.

        Both are empty for a dimension that keeps its own distribution.
        """
        area = self.conformity_area
        if self.batches:
            points = self.batches.points
            if area is None:
                return [], points
            domains = [spread.variability_domain(area) for spread in self.batches.spreads]
            # A few known batches do not show that the next one will be like them.
            return list(dict.fromkeys([*domains, area] if points else domains)), points
        if area is None or ((self.shape or self.screened) and self.capability.cp_max is None):
            return [], []
        known = self.unscreened
        return [area], [Batch(*known.moments)] if self.shape and isinstance(known, Normal) else []
