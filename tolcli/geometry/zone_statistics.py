"""The statistical reading of a feature's zones, and the zones themselves as drawn.

The farthest point of a feature scatters, in any one direction, as a ± tolerance of half the zone does.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from tolcli.model.callouts import Share
from tolcli.model.dimension import Dimension
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, constant, variable
from tolcli.model.zones import Zone
from tolcli.notation.frames import Material

DEFAULT_TILT = 0.5  # the two ends of an axis are then independent
Tolerances = Mapping[str, Dimension]


@dataclass(frozen=True, eq=False)
class Freedom:
    """One direction of a feature's shift or tilt, which is one dimension."""

    name: str
    feature: str
    label: str  # its name within the feature
    meaning: str
    nominal: float = 0.0
    middle: float = 0.0  # of its zone


def towards(internal: bool, material: Material) -> float:
    """1 if a larger size is further from this material condition."""
    return 1.0 if internal == (material == "M") else -1.0


@dataclass(frozen=True, eq=False)
class Bonus:
    """Half the distance of a size from one of its limits."""

    size: str  # the tolerance
    sign: float

    def at_middle(self, tolerances: Tolerances) -> float:
        return (tolerances[self.size].half_width or 0.0) / 2

    def of(self, member: str, tolerances: Tolerances) -> Node:
        return (variable(f"{member}.size") - tolerances[self.size].target) * (self.sign / 2) + self.at_middle(
            tolerances
        )


@dataclass(frozen=True, eq=False)
class Control:
    """One callout of a feature."""

    tolerance: str
    bonus: Bonus | None
    locates: bool
    caps: dict[int, float]  # for each tilt that it controls: the cap, over half the zone
    # For each member: what must stay within half the zone. Each ring's room lacks that half.
    constraints: Callable[[], Sequence[Sequence[ConeConstraint]]]

    def half(self, tolerances: Tolerances) -> float:
        return (tolerances[self.tolerance].half_width or 0.0) + (
            self.bonus.at_middle(tolerances) if self.bonus else 0.0
        )

    @cached_property
    def _constraints(self) -> Sequence[Sequence[ConeConstraint]]:
        return self.constraints()

    def constraints_of(self, index: int, member: str, tolerances: Tolerances) -> list[ConeConstraint]:
        half = tolerances[self.tolerance].half_width or 0.0
        clearance = self.bonus.of(member, tolerances) + half if self.bonus else constant(half)
        return [
            ConeConstraint(constraint.clearance + clearance, constraint.offsets)
            for constraint in self._constraints[index]
        ]


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    shifts: dict[int, Freedom]
    tilts: dict[int, Freedom]


@dataclass(frozen=True, eq=False)
class Deviations:
    """Of one feature or pattern."""

    name: str
    outline: str  # "axis", "disc" or "rectangle"
    members: tuple[Member, ...]
    controls: tuple[Control, ...]
    overhang: float = 1.0  # how much further than half a zone a tilt may go, at a slant to a rectangle

    @property
    def tolerances(self) -> tuple[str, ...]:
        sizes = [each.bonus.size for each in self.controls if each.bonus]
        return tuple(dict.fromkeys([*(each.tolerance for each in self.controls), *sizes]))

    @property
    def is_located(self) -> bool:
        return any(each.locates for each in self.controls)

    def shares(self, tolerances: Tolerances, tilt: float) -> dict[str, Share]:
        first = self.members[0]
        located = min(
            (Share(c.half(tolerances), c.tolerance) for c in self.controls if c.locates), default=None
        )
        tilts = {}
        for way in first.tilts:
            caps = [
                Share(c.half(tolerances) * c.caps[way], c.tolerance) for c in self.controls if way in c.caps
            ]
            share = tilt / 2 if self.outline == "rectangle" else tilt
            own = (
                [Share(located.half_width * math.sqrt(share), located.owner)]
                if located and (way in first.shifts or self.outline != "axis")
                else []
            )
            tilts[way] = min([*own, *caps], key=lambda each: each.half_width)
        widths = [each.half_width for each in tilts.values()]
        found = {m.tilts[way].name: share for m in self.members for way, share in tilts.items()}
        for way in first.shifts if located else ():
            assert located
            farthest = {"axis": tilts[way].half_width, "disc": max(widths), "rectangle": math.hypot(*widths)}[
                self.outline
            ]
            rest = math.sqrt(max(located.half_width**2 - farthest**2, 0.0))
            shift = Share(rest if rest > 1e-7 * located.half_width else 0.0, located.owner)
            found |= {m.shifts[way].name: shift for m in self.members}
        return {
            each.name: found[each.name]
            for m in self.members
            for each in (*m.shifts.values(), *m.tilts.values())
        }

    def zones(self, tolerances: Tolerances) -> list[Zone]:
        # With all of its bonus.
        halves = {
            c: c.half(tolerances) + (c.bonus.at_middle(tolerances) if c.bonus else 0.0) for c in self.controls
        }
        located = next((half for each, half in halves.items() if each.locates), math.inf)
        found = []
        for index, member in enumerate(self.members):
            reaches = {
                each.name: (each.middle - located, each.middle + located) for each in member.shifts.values()
            }
            for way, each in member.tilts.items():
                caps = [half * c.caps[way] * math.sqrt(2) for c, half in halves.items() if way in c.caps]
                reach = self.overhang * (max(caps) if caps else located)
                reaches[each.name] = (-reach, reach)
            found.append(
                Zone(
                    reaches,
                    tuple(r for c in self.controls for r in c.constraints_of(index, member.name, tolerances)),
                )
            )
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


@dataclass(frozen=True, eq=False)
class DatumShift:
    """A datum at a material boundary may float on its gauge, by what its size leaves over."""

    name: str
    frame: str  # its datums, as text
    shifts: tuple[Freedom, ...]
    turn: Freedom | None  # of a pattern, which only the worst case takes up
    members: dict[
        str, tuple[Bonus, tuple[str, ...], tuple[Node, ...]]
    ]  # with the callouts that move its boundary, and its move

    @property
    def tolerances(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(
                name for bonus, others, _ in self.members.values() for name in (bonus.size, *others)
            )
        )

    def _beyond(self, others: Sequence[str], tolerances: Tolerances) -> float:
        return min((tolerances[name].half_width or 0.0 for name in others), default=0.0)

    def shares(self, tolerances: Tolerances, tilt: float) -> dict[str, Share]:
        share = min(
            Share(bonus.at_middle(tolerances) + self._beyond(others, tolerances), bonus.size)
            for bonus, others, _ in self.members.values()
        )
        return dict.fromkeys((each.name for each in self.shifts), share) | (
            {self.turn.name: Share(0.0, share.owner)} if self.turn else {}
        )

    def zones(self, tolerances: Tolerances) -> list[Zone]:
        clearances = {
            n: (bonus, self._beyond(others, tolerances)) for n, (bonus, others, _) in self.members.items()
        }
        constraints = [
            ConeConstraint(bonus.of(n, tolerances) + beyond, self.members[n][2])
            for n, (bonus, beyond) in clearances.items()
        ]
        reach = max(2 * bonus.at_middle(tolerances) + beyond for bonus, beyond in clearances.values())
        reaches = dict.fromkeys((each.name for each in self.shifts), (-reach, reach))
        return [
            Zone(
                reaches | ({self.turn.name: (-2 * reach, 2 * reach)} if self.turn else {}), tuple(constraints)
            )
        ]
