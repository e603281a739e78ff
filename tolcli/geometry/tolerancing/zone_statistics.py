"""The statistical reading of a feature's zones, and the zones themselves as drawn.

The farthest point of a feature scatters, in any one direction, as a ± tolerance of half the zone does.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from tolcli.geometry.features.base import Directed
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.parts import Feature
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.components import DeviationComponent
from tolcli.model.callouts import Share
from tolcli.model.dimension import Dimension
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, constant, variable
from tolcli.model.zones import Zone
from tolcli.notation.frames import Material

DEFAULT_TILT = 0.5  # the two ends of an axis are then independent
_NOTHING_LEFT = 1e-7  # of half the zone: a shift this small is only rounding
Tolerances = Mapping[str, Dimension]


@dataclass(frozen=True, eq=False)
class Bonus:
    """Half the distance of a size from its maximum or its least material limit."""

    size: str  # the tolerance
    sign: float  # 1 if a larger size lies further from that limit
    bow: str | None  # the callout that lets the feature bow, which uses up bonus

    @classmethod
    def at(cls, material: Material, feature: Feature) -> "Bonus":
        grows_with_size = feature.first.is_internal == (material == "M")
        key = callout_rules.bow_key(feature)
        return cls(f"{feature.name}.size", 1.0 if grows_with_size else -1.0, key and f"{feature.name}.{key}")

    def at_middle(self, tolerances: Tolerances) -> float:
        return (tolerances[self.size].half_width or 0.0) / 2

    def by_size(self, member: str, tolerances: Tolerances) -> Node:
        from_middle = variable(f"{member}.size") - tolerances[self.size].target
        return from_middle * (self.sign / 2) + self.at_middle(tolerances)

    def of(self, member: str, tolerances: Tolerances) -> list[Node]:
        """It is the least of these linear formulas."""
        bonus, bow = self.by_size(member, tolerances), variable(f"{member}.bow")
        return [bonus - bow, bonus + bow] if self.bow else [bonus]


@dataclass(frozen=True, eq=False)
class Control:
    """One callout of a feature, as a limit on its deviation components."""

    tolerance: str
    bonus: Bonus | None
    locates: bool
    caps: dict[int, float]  # of an orientation, for each tilt: its largest half-width, over half the zone
    # For each member: what must stay within half the zone. Each clearance still lacks that half.
    constraints: Callable[[], Sequence[Sequence[ConeConstraint]]]

    def half(self, tolerances: Tolerances) -> float:
        """Half the zone, with the bonus of the middle size."""
        return (tolerances[self.tolerance].half_width or 0.0) + self._middle_bonus(tolerances)

    def largest_half(self, tolerances: Tolerances) -> float:
        """With all of its bonus."""
        return self.half(tolerances) + self._middle_bonus(tolerances)

    def _middle_bonus(self, tolerances: Tolerances) -> float:
        return self.bonus.at_middle(tolerances) if self.bonus else 0.0

    @cached_property
    def _constraints(self) -> Sequence[Sequence[ConeConstraint]]:
        return self.constraints()

    def bare_constraints(self, index: int) -> Sequence[ConeConstraint]:
        """Of one member, for a zone of no width."""
        return self._constraints[index]

    def constraints_of(self, index: int, member: str, tolerances: Tolerances) -> list[ConeConstraint]:
        half = tolerances[self.tolerance].half_width or 0.0
        bonuses = self.bonus.of(member, tolerances) if self.bonus else [constant(0.0)]
        return [
            ConeConstraint(each.clearance + (bonus + half), each.offsets)
            for bonus in bonuses
            for each in self._constraints[index]
        ]


@dataclass(frozen=True, eq=False)
class Member:
    """Its deviation components, by the number of their direction."""

    name: str
    shifts: dict[int, DeviationComponent]
    tilts: dict[int, DeviationComponent]

    @property
    def components(self) -> list[DeviationComponent]:
        return [*self.shifts.values(), *self.tilts.values()]


@dataclass(frozen=True, eq=False)
class Deviations:
    """Of one feature or pattern."""

    name: str
    shape: Directed  # its first member
    members: tuple[Member, ...]
    controls: tuple[Control, ...]
    overhang: float = 1.0  # how much further than half a zone a tilt may go, at a slant to a rectangle

    @property
    def tolerances(self) -> tuple[str, ...]:
        sizes = [control.bonus.size for control in self.controls if control.bonus]
        return tuple(dict.fromkeys([*(control.tolerance for control in self.controls), *sizes]))

    @property
    def feature(self) -> str:
        return self.name

    @property
    def is_located(self) -> bool:
        return any(control.locates for control in self.controls)

    @property
    def refinements(self) -> dict[str, str]:
        """Each orientation, and the location whose zone lies round its own."""
        return {each.tolerance: self.controls[0].tolerance for each in self.controls if not each.locates}

    def shares(self, tolerances: Tolerances, tilt: float) -> dict[str, Share]:
        """`tilt` is the share of the variance at the farthest point that the tilts make."""
        first = self.members[0]
        locations = [Share(c.half(tolerances), c.tolerance) for c in self.controls if c.locates]
        location = min(locations, default=None)
        tilts = {side: self._tilt_share(side, location, tolerances, tilt) for side in first.tilts}
        shifts = {}
        if location:
            half_widths = {side: share.half_width for side, share in tilts.items()}
            for direction in first.shifts:
                farthest = self.shape.farthest_tilt(half_widths, direction)
                rest = math.sqrt(max(location.half_width**2 - farthest**2, 0.0))
                is_nothing = rest <= _NOTHING_LEFT * location.half_width
                shifts[direction] = Share(0.0 if is_nothing else rest, location.owner)
        found: dict[str, Share] = {}
        for member in self.members:
            found |= {each.name: shifts[direction] for direction, each in member.shifts.items()}
            found |= {each.name: tilts[side] for side, each in member.tilts.items()}
        return found

    def _tilt_share(self, side: int, location: Share | None, tolerances: Tolerances, tilt: float) -> Share:
        """The least of its part of the location's zone, and of what each orientation allows."""
        shares = []
        # The zone of an axis that lies between two planes leaves its other tilt alone.
        if location and (side in self.members[0].shifts or not isinstance(self.shape, Cylinder)):
            shares.append(
                Share(location.half_width * math.sqrt(tilt / self.shape.tilts_at_once), location.owner)
            )
        shares += [
            Share(c.half(tolerances) * c.caps[side], c.tolerance) for c in self.controls if side in c.caps
        ]
        return min(shares, key=lambda share: share.half_width)

    def zones(self, tolerances: Tolerances) -> list[Zone]:
        halves = {control: control.largest_half(tolerances) for control in self.controls}
        located = next((half for control, half in halves.items() if control.locates), math.inf)
        found = []
        for index, member in enumerate(self.members):
            reaches = {c.name: (c.middle - located, c.middle + located) for c in member.shifts.values()}
            for side, component in member.tilts.items():
                caps = [half * c.caps[side] * math.sqrt(2) for c, half in halves.items() if side in c.caps]
                reach = self.overhang * max(caps, default=located)
                reaches[component.name] = (-reach, reach)
            constraints = [
                each for c in self.controls for each in c.constraints_of(index, member.name, tolerances)
            ]
            found.append(Zone(reaches, tuple(constraints)))
        return found


@dataclass(frozen=True, eq=False)
class Sizes:
    """The members of a pattern share a tolerance, and each has a size of its own."""

    name: str
    dimensions: tuple[str, ...]

    @property
    def tolerances(self) -> tuple[str, ...]:
        return (self.name,)

    def shares(self, tolerances: Tolerances, tilt: float) -> dict[str, Share]:
        return dict.fromkeys(self.dimensions, Share(tolerances[self.name].half_width or 0.0, self.name))

    def zones(self, tolerances: Tolerances) -> list[Zone]:
        return []
