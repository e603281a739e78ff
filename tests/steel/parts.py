"""Parts, made from a row of settings for each assembly.

A setting is a length: a shift, a tilt at the end or the edge, a size from its middle, a bow, or the float of
the gauge in which features are made. Any settings give a part; the gauges say whether it conforms.
"""

from dataclasses import dataclass

import numpy as np

from tests.steel.cones import margins, with_room
from tests.steel.contact import MeanSquare, settle
from tests.steel.gauge import SLACK, Caliper, Gauge
from tests.steel.motions import STILL, inverse, lean_probe, probe, screw, side_by_side, slide, turn
from tests.steel.zones import bonus


class Settings:
    """Hands out the columns."""

    def __init__(self):
        self.count = 0

    def take(self, count):
        self.count += count
        return np.arange(self.count - count, self.count)


@dataclass
class Freedoms:
    """The columns of one member's settings, and what they do."""

    zones: list
    leans: np.ndarray  # the direction of each tilt
    twists: np.ndarray  # the shifts, and then the tilts
    centre: np.ndarray  # the twist to the middle of an unequal zone
    follows: list  # with distances: each contact that carries it, and the frames of its places
    moves: np.ndarray
    size: np.ndarray
    bow: np.ndarray

    @property
    def columns(self):
        return np.concatenate([self.moves, self.size, self.bow])


class Part:
    def __init__(self, features, average, settings):
        self.features = features
        self.members = [each for pattern in self.features.values() for each in pattern]
        frames = dict.fromkeys(c.frame for m in self.members for c in m.callouts if c.controls != "form")
        self.gauges = {f: (Caliper if f.is_distance else Gauge)(f, features, average) for f in frames}
        self.floats = {frame: settings.take(gauge.float_count) for frame, gauge in self.gauges.items()}
        self.freedoms = {each: self._freedoms(each, settings) for each in self.members}

    def _freedoms(self, member, settings):
        zones = [zone for gauge in self.gauges.values() for zone in gauge.zones if zone.member is member]
        is_located = member.callout("location") is not None
        leans = _leans(member, zones, is_located)
        twists = [slide(way) for way in member.shifts if is_located]
        offsets = [each.offset for each in member.distances or [member.leader] * is_located]
        for lean in leans:
            arm = np.linalg.norm(member.reach * (member.across @ lean)) / np.linalg.norm(lean)
            twists.append(turn(np.cross(member.way, lean), member.middle) / arm)
        return Freedoms(
            zones=zones,
            leans=leans,
            twists=np.reshape(twists, (-1, 6)),
            centre=sum((by * way for by, way in zip(offsets, twists, strict=False)), np.zeros(6)),
            follows=_follows(member, zones) if member.distances else [],
            moves=settings.take(len(twists)),
            size=settings.take(int(member.half_tolerance > 0)),
            bow=settings.take(int(member.callout("form") is not None and member.kind != "plane")),
        )


def _leans(member, zones, is_located):
    """The tilts that some callout controls. A rectangle's are along its edges."""
    if member.kind == "point":
        return np.zeros((0, 3))
    if member.is_axis and member.distances:
        return member.shifts
    held = next((zone.leans for zone in zones if zone.leans is not None), np.zeros((0, 3)))
    if len(held) != 1:
        return member.across if is_located or len(held) else held
    if member.is_rectangle and np.abs(member.across @ held[0]).min() > 1e-9:
        raise NotImplementedError("an orientation that holds one tilt, askew to a rectangle's edges")
    return np.array([held[0], np.cross(member.way, held[0])]) if is_located else held


def _follows(member, zones):
    """Its tilts go with the datums of its orientation, and what is left with the origin of each distance."""

    def tilts(way):
        if member.is_axis:
            return [lean_probe(member.way, way)]
        return [lean_probe(arm, way) for arm in member.across if member.kind != "point"]

    turns = [turn(way, member.middle) for way in member.across]
    free, found = np.array([*map(slide, member.across if member.is_axis else [member.way]), *turns]), []
    for zone in (each for each in zones if each.leans is not None):
        contact = MeanSquare([np.array([lean_probe(member.way, way) for way in zone.leans])], free)
        free = contact.leaves
        found.append((contact, [zone.callout.frame]))
    probes = [np.array([probe(member.middle, d.direction), *tilts(d.direction)]) for d in member.distances]
    return [*found, (MeanSquare(probes, free), [each.frame for each in member.distances])]


class Made:
    """Copies of a part. The points of a member are those drawn, carried by its motion."""

    def __init__(self, part, settings):
        self.part, self.settings = part, settings
        self._motions, self._placements = {}, {}

    def size(self, member):
        if member.limits is None:
            return 0.0
        return member.middle_size + self.settings[:, self.part.freedoms[member].size].sum(axis=1)

    def bow(self, member):
        return self.settings[:, self.part.freedoms[member].bow].sum(axis=1)

    def mating_size(self, member):
        return self.size(member) + member.outward * 2 * np.abs(self.bow(member))

    def deviation(self, member):
        """Its motion within the gauge that it is made in."""
        freedoms = self.part.freedoms[member]
        return screw(self.settings[:, freedoms.moves] @ freedoms.twists + freedoms.centre)

    def placement(self, frame):
        if frame not in self._placements:
            floats = self.settings[:, self.part.floats[frame]]
            self._placements[frame] = self.part.gauges[frame].place(self, floats)
        return self._placements[frame]

    def motion(self, member):
        if member.of:
            return self.motion(self.part.features[member.of][0])
        if member.pin:
            drawn = (member.middle - member.pin.middle) @ member.way
            growth = np.atleast_1d(self.mating_size(member.pin) / 2 - drawn)
            return self.motion(member.pin) @ screw(np.outer(growth, slide(member.way)))
        if member.leader is None:
            return STILL
        if member not in self._motions:
            self._motions[member] = self._carried(member) @ self.deviation(member)
        return self._motions[member]

    def _carried(self, member):
        """Where it would be if only its datums had errors."""
        if not member.distances:
            return self.placement(member.leader.frame)
        return settle(
            [
                (contact, [(inverse(self.placement(each)), STILL) for each in frames], None)
                for contact, frames in self.part.freedoms[member].follows
            ]
        )

    def size_cones(self, member):
        """What a micrometer and a straight edge check."""
        rooms = [bonus(member, end, self.size(member)) for end in "ML" if member.half_tolerance]
        if len(self.part.freedoms[member].bow):
            form = member.callout("form")
            rooms.append(
                (form.zone + bonus(member, form.modifier, self.size(member))) / 2 - abs(self.bow(member))
            )
        return [with_room(np.zeros((1, 1, 3)), room) for room in rooms]

    def cones(self):
        """Every check, with each gauge where the part was made."""
        found = [each for member in self.part.members for each in self.size_cones(member)]
        return found + [gauge.cones(self, self.placement(frame)) for frame, gauge in self.part.gauges.items()]

    def is_accepted(self):
        """Of a single copy."""
        sizes = [each for member in self.part.members for each in self.size_cones(member)]
        if sizes and margins(side_by_side(sizes)).min() < -SLACK:
            return False
        return all(
            gauge.accepts(self, hint=self.settings[0, self.part.floats[frame]])
            for frame, gauge in self.part.gauges.items()
        )
