"""A bowed axis or mid-plane, which adds to the size that mates."""

from dataclasses import dataclass

from tolcli.geometry.tolerancing.zone_statistics import Bonus, Control, Tolerances
from tolcli.model.callouts import Share
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import variable
from tolcli.model.zones import Zone


@dataclass(frozen=True, eq=False)
class Bows:
    """One for each member. It has either sign, and its size is half the width of the zone that it needs."""

    name: str
    feature: str
    members: tuple[str, ...]
    control: Control
    envelope: Bonus | None  # if the feature must still have perfect form at maximum material

    @property
    def tolerances(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys([*self.control.tolerances, *([self.envelope.size] if self.envelope else [])])
        )

    @property
    def has_tilt_share(self) -> bool:
        return False

    @property
    def refinements(self) -> dict[str, str]:
        return {}

    def shares(self, tolerances: Tolerances, tilt: float) -> dict[str, Share]:
        share = Share(self.control.half(tolerances), self.control.tolerance)
        if self.envelope:
            share = min(share, Share(self.envelope.at_middle(tolerances), self.envelope.size))
        return {f"{member}.bow": share for member in self.members}

    def zones(self, tolerances: Tolerances) -> list[Zone]:
        reach, found = self.control.largest_half(tolerances), []
        for member in self.members:
            bow, allowed = variable(f"{member}.bow"), self.control.halves(member, tolerances, is_bow=True)
            if self.envelope:
                allowed.append(self.envelope.by_size(member, tolerances))
            constraints = (ConeConstraint(each + side) for each in allowed for side in (-bow, bow))
            found.append(Zone({bow.name: (-reach, reach)}, tuple(constraints)))
        return found
