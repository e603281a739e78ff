"""Datum shift: a datum at a material boundary floats in its gauge, and the frame with the gauge.

The frame is the mean-square fit to the datum feature, and then a float in each degree of freedom that the
datum takes. The feature must stay within its boundary, so that float and its own deviation share a clearance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from tolcli.geometry.tolerancing.datums.boundaries import Boundary
from tolcli.geometry.tolerancing.datums.floating import Float, Floating, shares_of_floats, slides_and_turns
from tolcli.geometry.tolerancing.zone_statistics import Tolerances
from tolcli.model.callouts import Share
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.zones import Zone


class InGauge(NamedTuple):
    """One member of the datum."""

    name: str
    boundary: Boundary
    constraints: Sequence[ConeConstraint]  # each clearance still lacks that to the boundary


@dataclass(frozen=True, eq=False)
class DatumShift:
    name: str
    feature: str
    frame: str  # its datums, as text
    floating: Floating
    members: tuple[InGauge, ...]

    @property
    def floats(self) -> dict[str, Float]:
        return {f"{self.name}_{each.label}": each for each in self.floating.floats}

    @property
    def tolerances(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for member in self.members for name in member.boundary.tolerances))

    @property
    def has_tilt_share(self) -> bool:
        return slides_and_turns(self.floats)

    @property
    def refinements(self) -> dict[str, str]:
        return {}

    def shares(self, tolerances: Tolerances, tilt: float) -> dict[str, Share]:
        """By the rule for zones, with the clearance of the middle size for half the zone."""
        boundaries = [member.boundary for member in self.members]
        clearance = min(Share(each.clearance_at_middle(tolerances), each.bonus.size) for each in boundaries)
        return shares_of_floats(self.floats, clearance, tilt, self.floating.turns_together)

    def zones(self, tolerances: Tolerances) -> list[Zone]:
        constraints = [
            ConeConstraint(each.clearance + bonus + boundary.beyond_size(tolerances), each.offsets)
            for name, boundary, own in self.members
            for bonus in boundary.bonus.of(name, tolerances)
            for each in own
        ]
        clearance = max(member.boundary.largest_clearance(tolerances) for member in self.members)
        reaches = (clearance * self.floating.reaches).tolist()
        return [
            Zone({name: (-r, r) for name, r in zip(self.floats, reaches, strict=True)}, tuple(constraints))
        ]
