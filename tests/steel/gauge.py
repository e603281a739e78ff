"""The gauge of one datum reference frame: boundaries for its datums, and zones for what cites it."""

import numpy as np

from tests.steel.cones import margins, roomiest, with_room
from tests.steel.contact import HighPoints, MeanSquare, over_whole, settle
from tests.steel.motions import (
    ALL_TWISTS,
    NEGLIGIBLE,
    STILL,
    inverse,
    lean_probe,
    rates,
    read,
    screw,
    side_by_side,
    split,
    turn,
)
from tests.steel.outlines import whole
from tests.steel.zones import Boundary, Float, Zone

# How far outside a zone a point may lie and pass, for the solver's rounding.
SLACK = 1e-9


class Gauge:
    def __init__(self, frame, features, average):
        self.frame, self.datums, self.boundaries, free = frame, [], [], ALL_TWISTS
        for datum in frame.datums:
            members = [each for name in datum.features for each in features[name]]
            if members[0].kind in ("plane", "point") and not average:
                contact = HighPoints([whole(each) for each in members], members[0].way, free)
            else:
                contact = MeanSquare([over_whole(each) for each in members], free)
            boundary = Boundary(members, datum.modifier, free) if datum.modifier else None
            self.datums.append((contact, members, boundary))
            self.boundaries += [boundary] if boundary else []
            free = contact.leaves
        if frame.only_orients:
            free = np.concatenate([ALL_TWISTS[:3], split(free, free[:, 3:])[0]])
        self.zones = [
            Zone(member, callout, free)
            for members in features.values()
            for member in members
            for callout in member.callouts
            if callout.frame == frame and callout.controls != "form"
        ]
        led = [over_whole(z.member) for z in self.zones if z.member.leader.controls == z.callout.controls]
        self.stay = MeanSquare(led, free) if led else None
        probes = np.concatenate([zone.probes for zone in self.zones])
        self.open = free[:0] if frame.upper or frame.is_distance else split(free, rates(free, probes))[0]
        # Within a wider frame, what these datums leave open moves the pattern as a whole.
        self.pattern = Float([zone.member for zone in self.zones], free) if frame.upper else None
        self.float_count = sum(len(each.floats) for each in [*self.boundaries, self.pattern] if each)

    def place(self, made, floats):
        """On the datums of `made`, floating by `floats`. What they leave open moves the features least."""
        contacts = []
        for contact, members, boundary in self.datums:
            floated = None
            if boundary:
                own, floats = np.split(floats, [len(boundary.floats)], axis=1)
                floated = own @ boundary.floats
            contacts.append((contact, [(inverse(made.motion(each)), STILL) for each in members], floated))
        if self.pattern:
            upper = made.placement(self.frame.upper)
            places = [(inverse(upper), STILL)] * len(self.stay.places)
            return settle([(self.stay, places, floats @ self.pattern.floats)], settle(contacts, upper))
        if self.stay:
            contacts.append((self.stay, [(STILL, STILL)] * len(self.stay.places), None))
        return settle(contacts)

    def cones(self, made, placement):
        back, found = inverse(placement), []
        for boundary in self.boundaries:
            for member, probes in zip(boundary.members, boundary.probes, strict=True):
                room = boundary.room(member, made.size(member), made.bow(member))
                found.append(with_room(read(back @ made.motion(member), probes), room))
        for zone in self.zones:
            member = zone.member
            found.append(zone.cones(back @ made.motion(member), made.size(member), made.bow(member)))
        return side_by_side(found)

    def accepts(self, made, hint):
        """Searches for a placement on one part: from the middle, and failing that from the floats `hint`.

        High points can leave the search in a hollow, so a part that passes is sure, and one that fails
        is very likely bad.
        """
        return any(self._search(made, start) for start in (np.zeros(self.float_count), hint))

    def _search(self, made, floats):
        where = np.concatenate([floats, np.zeros(len(self.open))])
        steps = np.concatenate([np.zeros((1, len(where))), NEGLIGIBLE * np.eye(len(where))])
        for _ in range(4):
            floats, moves = np.split(where + steps, [self.float_count], axis=1)
            cones = self.cones(made, self.place(made, floats) @ screw(moves @ self.open))
            if margins(cones[0]).min() >= -SLACK:
                return True
            if not len(where):
                break
            where = where + roomiest(cones[0], (cones[1:] - cones[0]) / NEGLIGIBLE)[0]
        return False


class Caliper(Gauge):
    """For the distances from one feature. It is held on that feature, and has nothing to adjust."""

    def place(self, made, floats):
        _, (origin,), _ = self.datums[0]
        way, motion = self.zones[0].callout.direction, made.motion(origin)
        for before in origin.distances if origin.is_axis else []:
            # A hole does not say which way is along. So a chain keeps the direction of its first link.
            if abs(before.direction @ way) > 1 - NEGLIGIBLE:
                spin = read(made.placement(before.frame), lean_probe(way, np.cross(origin.way, way))[None])
                return motion @ screw(spin * turn(origin.way, origin.middle))
        return motion
