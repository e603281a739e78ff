"""± dimensions between features. Each is a zone between two planes that move with its origin."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import listing
from tolcli.geometry.errors import DrawingError, Warnings
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.parts import Catalogue, Feature
from tolcli.geometry.space import PARALLEL, length, sides_across
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.callouts import Callout
from tolcli.geometry.tolerancing.datums.gauges import Gauges
from tolcli.notation.frames import PlusMinus


class _Way(NamedTuple):
    """One direction in which a distance may be meant."""

    direction: Floats  # away from the origin
    as_drawn: float


class Distances:
    """Those of one feature. The methods raise DrawingError."""

    def __init__(self, feature: Feature, catalogue: Catalogue, gauges: Gauges, warnings: Warnings) -> None:
        self._feature, self._catalogue, self._gauges, self._warnings = feature, catalogue, gauges, warnings
        self._frames = {label: each for label, each in feature.frames.items() if isinstance(each, PlusMinus)}
        self._members = [member for member in feature.members if isinstance(member, Directed)]
        self._found: dict[Directed, list[Callout]] = {member: [] for member in self._members}

    def callouts(self) -> dict[Directed, list[Callout]]:
        """A figure is for each member of a pattern that lies at that distance."""
        ways = {label: self._by_its_figure(label) for label in self._frames}
        others = self._feature.frames.keys() - self._frames.keys()
        if not any(callout_rules.locates(label, self._feature.first) for label in others):
            for label, way in ways.items():
                self._for_the_rest(label, way)
        return self._found

    def _by_its_figure(self, label: str) -> int:
        """Returns which of the ways it is meant in."""
        frame, slack, meant = self._frames[label], self._catalogue.space.same_place, []
        ways = {member: self._ways(member, label) for member in self._members}
        for member, own in ways.items():
            agreeing = [
                (self._has(member, label, way), round(abs(way.as_drawn - frame.nominal) / slack), index)
                for index, way in enumerate(own)
                if abs(way.as_drawn - frame.target) <= frame.width / 2 + slack
                or abs(way.as_drawn - frame.nominal) <= slack
            ]
            if agreeing:
                meant.append(min(agreeing)[2])
                self._add(member, label, own[meant[-1]].direction, frame.target - own[meant[-1]].as_drawn)
        if not meant:
            drawn = sorted(
                {round(way.as_drawn, 6) for own in ways.values() for way in own},
                key=lambda each: abs(each - frame.nominal),
            )
            figures = " or ".join(f"{each:.7g}" for each in drawn[:3])
            raise DrawingError(
                self._feature.place_of(label),
                f"the coordinates put it {figures} from {frame.datums[0]}, and not {frame.nominal:.7g}; "
                "mend the one or the other",
            )
        return max(meant)

    def _for_the_rest(self, label: str, index: int) -> None:
        """A member with no figure of its own from this origin takes the first one's tolerance."""
        frame, rest = self._frames[label], []
        for member in self._members:
            ways = self._ways(member, label)
            if index < len(ways) and not self._has(member, label, ways[index]):
                self._add(member, label, ways[index].direction, frame.target - frame.nominal)
                rest.append(member.name)
        if rest:
            message = (
                f"this tolerance is taken for {listing(rest, 4)} too, at another distance from "
                f"{frame.datums[0]}; to be sure of it, list each distance"
            )
            self._warnings.append((self._feature.place_of(label), message))

    def _has(self, member: Directed, label: str, way: _Way) -> bool:
        return any(
            each.frame.datums == self._frames[label].datums and each.bounded_shifts(way.direction[None])
            for each in self._found[member]
        )

    def _add(self, member: Directed, label: str, direction: Floats, middle: float) -> None:
        gauge, shifts = self._gauges.of_origin(self._feature, label, direction), direction[None]
        tilts = shifts if isinstance(member, Cylinder) else member.tilting_sides
        middle = float(f"{middle:.12g}") if abs(middle) > 1e-12 * self._catalogue.space.reach else 0.0
        self._found[member].append(Callout(label, self._frames[label], gauge, shifts, tilts, middle))

    def _ways(self, member: Directed, label: str) -> list[_Way]:
        place, (datum,) = self._feature.place_of(label), self._frames[label].datums
        origins = self._gauges.members_of(member.part, datum, place)
        ways = [list(self._from(member, origin)) for origin in origins]
        if not ways[0]:
            raise DrawingError(place, _no_distance(member, origins[0]))
        if not _agree(ways, self._catalogue.space.same_place):
            raise DrawingError(
                place,
                f"the members of {datum} lie at different distances; name one, such as {datum.names[0]}.1",
            )
        return ways[0]

    def _from(self, member: Directed, origin: Shape) -> Iterator[_Way]:
        """Between two axes there are three: along each direction of the part, and straight."""
        mixes, cosines, _ = np.linalg.svd(member.shifts @ origin.shifts.T)
        count, step = int((cosines > math.cos(PARALLEL)).sum()), member.middle - origin.middle
        directions = list(mixes.T[:count] @ member.shifts)
        if count == 2:
            directions, straight = (
                list(sides_across(member.direction, self._catalogue.bearings(member.part))),
                member.shifts.T @ member.shifts @ step,
            )
            if length(straight) > self._catalogue.space.same_place:
                directions.append(straight / length(straight))
        for direction in directions:
            along = float(step @ direction)
            is_behind = (
                along < 0
                if abs(along) > self._catalogue.space.same_place
                else _points_back(direction, member)
            )
            yield _Way(-direction if is_behind else direction, abs(along))


def _points_back(direction: Floats, member: Directed) -> bool:
    """At a distance of 0, + is out of the material, or else along the coordinate."""
    return float(direction @ member.direction) < -PARALLEL or (
        isinstance(member, Cylinder) and direction[np.abs(direction).argmax()] < 0
    )


def _agree(ways: Sequence[Sequence[_Way]], slack: float) -> bool:
    steps = [np.array([way.direction * way.as_drawn for way in own]) for own in ways]
    return all(each.shape == steps[0].shape and np.abs(each - steps[0]).max() <= slack for each in steps)


def _no_distance(member: Directed, origin: Shape) -> str:
    mend = "use a position" if member.has_size else "use a profile"
    if isinstance(member, Cylinder):
        mend += f", or give the end of the {member.kind} a plane of its own"
    return f"{member.name} is not parallel to {origin.name}, so it has no one distance from it; {mend}"
