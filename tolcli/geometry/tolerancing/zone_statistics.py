"""The statistical reading of a feature's zones, and the zones themselves as drawn.

The farthest point of a feature scatters, in any one direction, as a ± tolerance of half the zone does.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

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
        bow = callout_rules.bow_label(feature)
        return cls(
            feature.tolerance("size"), 1.0 if grows_with_size else -1.0, bow and feature.tolerance(bow)
        )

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
    """One callout of a feature: how wide its zone is."""

    tolerance: str
    bonus: Bonus | None
    locates: bool
    cap: float  # on half the zone with its bonus

    @classmethod
    def of(cls, feature: Feature, label: str, locates: bool) -> "Control":
        frame = feature.frames[label]
        bonus = Bonus.at(frame.material, feature) if frame.material else None
        return cls(feature.tolerance(label), bonus, locates, math.inf if frame.cap is None else frame.cap / 2)

    @property
    def tolerances(self) -> tuple[str, ...]:
        return (self.tolerance, self.bonus.size) if self.bonus else (self.tolerance,)

    def half(self, tolerances: Tolerances, bonuses: int = 1) -> float:
        """Half the zone, with the bonus of the middle size."""
        bonus = self.bonus.at_middle(tolerances) if self.bonus else 0.0
        return min((tolerances[self.tolerance].half_width or 0.0) + bonuses * bonus, self.cap)

    def largest_half(self, tolerances: Tolerances) -> float:
        """With all of its bonus."""
        return self.half(tolerances, 2)

    def halves(self, member: str, tolerances: Tolerances, is_bow: bool = False) -> list[Node]:
        """Half the zone of one member is the least of these linear formulas."""
        half = self.half(tolerances, 0)
        if not self.bonus:
            return [constant(half)]
        bonuses = [self.bonus.by_size(member, tolerances)] if is_bow else self.bonus.of(member, tolerances)
        return [each + half for each in bonuses] + ([constant(self.cap)] if math.isfinite(self.cap) else [])


class Bounded(NamedTuple):
    """What one callout bounds of one member."""

    shifts: Sequence[int]
    caps: dict[int, float]  # of an orientation, for each tilt: its largest half-width, over half the zone
    constraints: Callable[[], Sequence[ConeConstraint]]  # each clearance still lacks half the zone


class Along(NamedTuple):
    """A ± dimension as a deviation component, which is `origin + sign * distance`."""

    component: str
    origin: float
    sign: float


@dataclass(frozen=True, eq=False)
class Member:
    """Its deviation components, by the number of their direction."""

    shape: Directed
    shifts: dict[int, DeviationComponent]
    tilts: dict[int, DeviationComponent]
    bounded: dict[Control, Bounded]  # the locations first, and the tightest first of all
    overhang: float = 1.0  # how much further than half a zone a tilt may go, at a slant to a rectangle
    along: dict[Control, Along | str] = field(default_factory=dict)  # each distance, or why it has none

    @property
    def name(self) -> str:
        return self.shape.name

    @property
    def components(self) -> list[DeviationComponent]:
        return [*self.shifts.values(), *self.tilts.values()]

    def constraints_of(self, control: Control, tolerances: Tolerances) -> list[ConeConstraint]:
        return [
            ConeConstraint(each.clearance + half, each.offsets)
            for half in control.halves(self.name, tolerances)
            for each in self.bounded[control].constraints()
        ]

    def _locations(self, direction: int) -> list[Control]:
        return [control for control, own in self.bounded.items() if direction in own.shifts]

    def _locations_of_tilt(self, side: int) -> list[Control]:
        """The zone of an axis that lies between two planes leaves its other tilt alone."""
        return self._locations(side if isinstance(self.shape, Cylinder) else 0)

    def _caps(self, side: int) -> dict[Control, float]:
        return {control: own.caps[side] for control, own in self.bounded.items() if side in own.caps}

    def shares(self, halves: Mapping[Control, float], tilt: float) -> dict[str, Share]:
        """A tilt has the least of its part of each location's zone, and of what each orientation allows."""
        of_location, tilts, shifts = math.sqrt(tilt / self.shape.tilts_at_once), {}, {}
        for side in self.tilts:
            parts = dict.fromkeys(self._locations_of_tilt(side), of_location) | self._caps(side)
            tightest = min(parts, key=lambda control: halves[control] * parts[control])
            tilts[side] = Share(halves[tightest] * parts[tightest], tightest.tolerance)
        half_widths = {side: share.half_width for side, share in tilts.items()}
        for direction, component in self.shifts.items():
            half, owner = min(Share(halves[each], each.tolerance) for each in self._locations(direction))
            rest = math.sqrt(max(half**2 - self.shape.farthest_tilt(half_widths, direction) ** 2, 0.0))
            shifts[component.name] = Share(0.0 if rest <= _NOTHING_LEFT * half else rest, owner)
        return shifts | {self.tilts[side].name: share for side, share in tilts.items()}

    def zone(self, tolerances: Tolerances) -> Zone:
        halves, reaches = {control: control.largest_half(tolerances) for control in self.bounded}, {}
        for direction, component in self.shifts.items():
            half = halves[self._locations(direction)[0]]
            reaches[component.name] = (component.middle - half, component.middle + half)
        for side, component in self.tilts.items():
            caps = [halves[control] * cap * math.sqrt(2) for control, cap in self._caps(side).items()]
            reach = self.overhang * (max(caps) if caps else halves[self._locations_of_tilt(side)[0]])
            reaches[component.name] = (-reach, reach)
        constraints = [each for control in self.bounded for each in self.constraints_of(control, tolerances)]
        return Zone(reaches, tuple(constraints))


@dataclass(frozen=True, eq=False)
class Deviations:
    """Of one feature or pattern."""

    name: str
    members: tuple[Member, ...]

    @cached_property
    def controls(self) -> tuple[Control, ...]:
        return tuple(dict.fromkeys(control for member in self.members for control in member.bounded))

    @property
    def tolerances(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for control in self.controls for name in control.tolerances))

    @property
    def feature(self) -> str:
        return self.name

    @property
    def has_tilt_share(self) -> bool:
        """Whether the key `tilt` has a say in it."""
        return any(member.shifts and member.tilts for member in self.members)

    @property
    def refinements(self) -> dict[str, str]:
        """Each orientation, and the location whose zone lies all round its own."""
        first = self.members[0]
        around = [c for c, own in first.bounded.items() if len(own.shifts) == len(first.shifts) and c.locates]
        return {each.tolerance: around[0].tolerance for each in self.controls if around and not each.locates}

    def shares(self, tolerances: Tolerances, tilt: float) -> dict[str, Share]:
        """`tilt` is the share of the variance at the farthest point that the tilts make."""
        halves = {control: control.half(tolerances) for control in self.controls}
        return {name: share for member in self.members for name, share in member.shares(halves, tilt).items()}

    def zones(self, tolerances: Tolerances) -> list[Zone]:
        return [member.zone(tolerances) for member in self.members]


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
