"""Datum shift: a datum at a material boundary may float on its gauge, by what its size leaves over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Directed
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.linear import Linear
from tolcli.geometry.parts import Feature
from tolcli.geometry.space import Space, axis_name, cross, direction_text, length, sliding
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.components import Components, DeviationComponent
from tolcli.geometry.tolerancing.zone_statistics import Bonus, Tolerances
from tolcli.model.callouts import Share
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node
from tolcli.model.zones import Zone
from tolcli.notation.frames import Datum


@dataclass(frozen=True, eq=False)
class _OnItsBoundary:
    """One member of the datum."""

    name: str
    bonus: Bonus
    callouts: tuple[str, ...]  # those that move its boundary
    offsets: tuple[Node, ...]

    def beyond_size(self, tolerances: Tolerances) -> float:
        return min((tolerances[name].half_width or 0.0 for name in self.callouts), default=0.0)


@dataclass(frozen=True, eq=False)
class DatumShift:
    name: str
    frame: str  # its datums, as text
    shifts: tuple[DeviationComponent, ...]
    turn: DeviationComponent | None  # of a pattern, which only the worst case takes up
    members: tuple[_OnItsBoundary, ...]

    @property
    def tolerances(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for m in self.members for name in (m.bonus.size, *m.callouts)))

    def shares(self, tolerances: Tolerances, tilt: float) -> dict[str, Share]:
        least = min(
            Share(m.bonus.at_middle(tolerances) + m.beyond_size(tolerances), m.bonus.size)
            for m in self.members
        )
        shares = {each.name: least for each in self.shifts}
        if self.turn:
            shares[self.turn.name] = Share(0.0, least.owner)
        return shares

    def zones(self, tolerances: Tolerances) -> list[Zone]:
        constraints = tuple(
            ConeConstraint(m.bonus.of(m.name, tolerances) + m.beyond_size(tolerances), m.offsets)
            for m in self.members
        )
        reach = max(2 * m.bonus.at_middle(tolerances) + m.beyond_size(tolerances) for m in self.members)
        reaches = {each.name: (-reach, reach) for each in self.shifts}
        if self.turn:
            reaches[self.turn.name] = (-2 * reach, 2 * reach)
        return [Zone(reaches, constraints)]


def datum_shift(
    name: str,
    datums: Sequence[Datum],
    index: int,
    members: Mapping[Directed, Feature],
    directions: Floats,
    space: Space,
    components: Components,
) -> tuple[DatumShift, Linear]:
    """Of the datum at this index, with the motion that it gives the frame."""
    first, owner = next(iter(members.items()))
    frame, material = " | ".join(map(str, datums)), datums[index].material
    assert material
    shifts = [
        components.add(
            f"{name}_{axis_name(direction) or number}",
            owner.name,
            f"float along {direction_text(direction)} in the frame {frame}",
        )
        for number, direction in enumerate(directions, 1)
    ]
    motion, turn = Linear(tuple(each.name for each in shifts), np.array([*map(sliding, directions)]).T), None
    middle = np.mean([member.middle for member in members], axis=0)
    lever = max(length(cross(member.middle - middle, member.direction)) for member in members)
    if isinstance(first, Cylinder) and lever > space.same_place:
        turn = components.add(f"{name}_turn", owner.name, f"turn of the pattern in the frame {frame}")
        motion += Linear((turn.name,), space.turning(first.direction / lever, middle)[:, None])
    earlier = {name for datum in datums[:index] for name in datum.names}
    floating = tuple(
        _OnItsBoundary(
            member.name,
            Bonus.at(material, feature),
            tuple(f"{feature.name}.{key}" for key in _boundary_callouts(feature, earlier)),
            tuple((member.rows(space)[: len(directions)] @ motion).formulas({}, {})),
        )
        for member, feature in members.items()
    )
    return DatumShift(name, frame, tuple(shifts), turn, floating), motion


def _boundary_callouts(datum: Feature, earlier: set[str]) -> list[str]:
    """Those that cite only the datums before it. If one locates it, its orientation has no say."""
    keys = [
        key
        for key, frame in datum.frames.items()
        if key not in callout_rules.FORMS
        and earlier.issuperset(name for each in frame.datums for name in each.names)
    ]
    return [key for key in keys if callout_rules.locates(key, datum.first)] or keys
