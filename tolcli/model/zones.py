"""The sizes that parts within their tolerances may have, where that is no box."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from tolcli.model.formula.modes import ConeConstraint

Box = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Zone:
    """Deviation components that are bounded together, by constraints that are linear in them and in sizes.

    All constraints hold where each of their names is at the middle of `reaches`, or of its limits.
    """

    reaches: Box  # of each component: a box round the zone
    constraints: tuple[ConeConstraint, ...]

    @cached_property
    def names(self) -> tuple[str, ...]:
        parts = (
            part for constraint in self.constraints for part in (constraint.clearance, *constraint.offsets)
        )
        return tuple(dict.fromkeys([*self.reaches, *(name for part in parts for name in part.coefficients)]))


@dataclass(frozen=True, eq=False)
class Region:
    box: Box
    zones: tuple[Zone, ...] = ()

    @cached_property
    def zoned(self) -> frozenset[str]:
        """The deviation components that a zone bounds."""
        return frozenset(name for zone in self.zones for name in zone.reaches)
