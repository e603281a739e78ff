"""A bowed axis or mid-plane, which adds to the size that mates."""

from dataclasses import dataclass

from tolcli.geometry.tolerancing.zone_statistics import Bonus, Tolerances
from tolcli.model.callouts import Share
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import constant, variable
from tolcli.model.zones import Zone


@dataclass(frozen=True, eq=False)
class Bows:
    """One for each member. It has either sign, and its size is half the width of the zone that it needs."""

    name: str  # of the callout
    feature: str
    members: tuple[str, ...]
    bonus: Bonus | None

    @property
    def tolerances(self) -> tuple[str, ...]:
        return (self.name, self.bonus.size) if self.bonus else (self.name,)

    def _half(self, tolerances: Tolerances, bonuses: int) -> float:
        bonus = self.bonus.at_middle(tolerances) if self.bonus else 0.0
        return (tolerances[self.name].half_width or 0.0) + bonuses * bonus

    def shares(self, tolerances: Tolerances, tilt: float) -> dict[str, Share]:
        return {f"{member}.bow": Share(self._half(tolerances, 1), self.name) for member in self.members}

    def zones(self, tolerances: Tolerances) -> list[Zone]:
        half, reach, found = self._half(tolerances, 0), self._half(tolerances, 2), []
        for member in self.members:
            allowed = self.bonus.by_size(member, tolerances) + half if self.bonus else constant(half)
            bow = variable(f"{member}.bow")
            found.append(
                Zone(
                    {bow.name: (-reach, reach)},
                    (ConeConstraint(allowed - bow), ConeConstraint(allowed + bow)),
                )
            )
        return found
