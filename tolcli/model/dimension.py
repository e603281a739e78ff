"""One dimension: its limits, the capability asked of its process, and what is known of that process."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from tolcli.model.distributions.average import average
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.lots import Lots
from tolcli.model.distributions.scaled import with_moments
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Batch, Domain, HalfDisc, Trapezoid
from tolcli.model.process.batches import BatchMixture
from tolcli.model.process.shapes import ImpossibleDimension, NamedShape, Shape, ShapeDefaults
from tolcli.model.process.sourcing import Sourcing

_NEXT_TO_NONE = 1e-9
_FAR = 1e3  # how far out the open side of a screened part with one limit is cut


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
    # Of a dimension with one limit: "min" or "max". `target` is then where its process aims, and `half_width`
    # the distance from there to the limit. A positive maximum, such as a flatness, runs from 0.
    only_limit: Literal["min", "max"] | None = None
    anchor: float | None = None  # the size that stays in place when the tolerance changes, if not the middle
    # A formula takes `count` parts from one batch as their mean times their number. `distribution`, and
    # batches in the engine, are those of that mean; everything else here is of one part.
    count: int = 1
    # Such as the shift or the tilt of a feature. Its half-width is a statistical reading, and no limit.
    is_deviation_component: bool = False

    @property
    def shrink(self) -> float:
        """The sigma of the mean of its parts, over that of one."""
        return self.count**-0.5

    def of_one_part(self, batch: Batch) -> Batch:
        return Batch(batch.mean_shift, batch.sigma / self.shrink)

    @property
    def limits(self) -> tuple[float, float] | None:
        """The sizes that a part within its tolerance may have."""
        if self.half_width is None:
            return None
        low, high = self.allowed(self.half_width)
        if self.only_limit == "max" and self.anchor == 0:
            return 0.0, self.target + high
        return self.target + low, self.target + high

    @property
    def is_open_ended(self) -> bool:
        return self.limits is not None and not all(map(math.isfinite, self.limits))

    def allowed(self, half_width: float) -> tuple[float, float]:
        """The deviations that inspection passes."""
        return (
            -math.inf if self.only_limit == "max" else -half_width,
            math.inf if self.only_limit == "min" else half_width,
        )

    def toward_limit(self, deviations: Any) -> Any:
        """How far a deviation goes toward the nearer limit, or the only one."""
        if self.only_limit is None:
            return abs(deviations)
        return deviations if self.only_limit == "max" else -deviations

    @cached_property
    def conformity_area(self) -> Domain | None:
        return self.capability.conformity_area(self.half_width)

    @cached_property
    def unscreened(self) -> Distribution:
        """The distribution of one part, before any screening."""
        area = self.conformity_area
        if self.batches:
            return self.batches.distribution(area, self.target)
        sigma = area.largest_sigma if area else None
        if self.only_limit and isinstance(self.shape, NamedShape) and self.shape.mean is not None:
            to_limit = (self.half_width or 0.0) - self.toward_limit(self.shape.mean - self.target)
            sigma = to_limit / (3 * self.capability.cpk) if to_limit > 0 else None
        defaults = ShapeDefaults(self.target, self.half_width, sigma)
        return (self.shape or NamedShape()).distribution(defaults)

    @cached_property
    def distribution(self) -> Distribution:
        """What the file declares."""
        if not self.batches or self.count == 1:
            return average(self._screen(self.unscreened), self.count)
        if self.screened:
            raise ImpossibleDimension(
                "count", "several parts cannot be screened and drifting at once; drop one of these"
            )
        return self.batches.distribution(self.conformity_area, self.target, self.count)

    def target_at(self, half_width: float) -> float:
        """Where the target would lie with another tolerance."""
        if self.anchor is None or not self.half_width:
            return self.target
        return self.anchor + (self.target - self.anchor) * (half_width / self.half_width)

    def resized(self, half_width: float) -> Dimension:
        """With another tolerance about the same middle, or the same anchor.

        Raises ImpossibleDimension if its batches do not fit.
        """
        resized = replace(self, half_width=half_width, target=self.target_at(half_width))
        _ = resized.distribution
        return resized

    def rejects(self, half_width: float) -> float:
        """The share of today's process that a tolerance would leave outside."""
        low, high = np.add(self.allowed(half_width), self.target_at(half_width) - self.target)
        below = self.unscreened.cdf(np.array([low]))[0] if math.isfinite(low) else 0.0
        above = self.unscreened.sf(np.array([high]))[0] if math.isfinite(high) else 0.0
        return float(below + above)

    @property
    def is_normal_within_batches(self) -> bool:
        return not self.screened and self.has_normal_batches

    @property
    def has_normal_batches(self) -> bool:
        """Before any screening."""
        lots = self.unscreened
        return not isinstance(lots, Lots) or isinstance(lots.shape, Normal)

    def in_batch(self, batch: Batch) -> Distribution:
        lots = self.unscreened
        batch = self.of_one_part(batch)
        one = with_moments(lots.shape, *batch) if isinstance(lots, Lots) else Normal(*batch)
        return average(self._screen(one), self.count)

    def _screen(self, distribution: Distribution) -> Distribution:
        if not self.screened:
            return distribution
        if self.half_width is None:
            raise ImpossibleDimension("screened", "screening sorts parts by their limits; give a tolerance")
        low, high = self.allowed(self.half_width * (1 + 1e-15))
        far = _FAR * (distribution.sigma + self.half_width)
        low, high = max(low, -far), min(high, far)
        if distribution.mass_within(low, high) < _NEXT_TO_NONE:
            raise ImpossibleDimension("screened", "almost no part lies within the limits; check the mean")
        return distribution.truncated(low, high)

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
            if len(domains) < len(self.batches.sources):
                # A few known batches do not show that the next one will be like them.
                domains.append(area)
            return list(dict.fromkeys(domains)), points
        if area is None or ((self.shape or self.screened) and self.capability.cp_max is None):
            return [], []
        known = self.unscreened
        if self.shape and isinstance(known, Normal):
            return [area], [Batch(*known.moments)]
        return [area], []
