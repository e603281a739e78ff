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
    probe,
    rates,
    read,
    screw,
    side_by_side,
    slide,
    split,
)
from tests.steel.outlines import whole

# How far outside a zone a point may lie and pass, for the solver's rounding.
SLACK = 1e-9


def far_points(member, leans=None):
    """Probes, in threes as for cones, at the ends, the corners or the rim.

    With `leans`, they feel only the tilts towards those directions, and no shift.
    """
    nothing, way = np.zeros(16), member.way
    kept = np.eye(3) if leans is None else leans.T @ leans

    def at_middle(towards):
        return probe(member.middle, towards) if leans is None else nothing

    if member.is_axis:
        ends = (member.reach[0] * way, -member.reach[0] * way)
        return np.array(
            [[nothing, *(at_middle(e) + lean_probe(end, kept @ e) for e in member.across)] for end in ends]
        )
    first, second = (lean_probe(kept @ arm, way) for arm in member.reach[:, None] * member.across)
    if not member.is_rectangle:
        return np.array([[side * at_middle(way), first, second] for side in (1, -1)])
    corners = [at_middle(way) + a * first + b * second for a in (1, -1) for b in (1, -1)]
    return np.array([[side * corner, nothing, nothing] for corner in corners for side in (1, -1)])


def fixed_leans(member, free):
    """The directions towards which none of the twists `free` can tilt the member."""
    moves = np.cross(free[:, 3:], member.way) @ member.across.T
    _, fixed = split(member.across, moves.T)
    return fixed


def bonus(member, modifier, size, bow=0.0):
    """How far the size is from the limit that the modifier names. A bow uses that up on either side."""
    if not modifier:
        return 0.0
    towards = member.outward if modifier == "M" else -member.outward
    return member.half_tolerance - towards * (size - member.middle_size) - 2 * np.abs(bow)


class Boundary:
    """A datum at M or L, and the twists by which the gauge can float on it."""

    def __init__(self, members, modifier, free):
        self.members, self.modifier = members, modifier
        self.probes = [far_points(each) for each in members]
        self.growth = self._growth(free)
        slides, turns = self._motions(free)
        self.slides = len(slides)
        twists = np.concatenate([slides, turns])
        farthest = np.linalg.norm(rates(twists, np.concatenate(self.probes)), axis=2).max(axis=1)
        self.floats = twists / farthest[:, None]

    def _growth(self, free):
        """How far the boundary lies beyond the limit of size."""
        member = self.members[0]
        if len(self.members) > 1 or self._is_located(free):
            counted = ["location"] if member.callout("location") else ["tilt"]
        else:
            counted = ["location", "tilt"] if len(fixed_leans(member, free)) else ["form"]
        zones = [
            each.zone + 2 * member.half_tolerance * (each.modifier not in ("", self.modifier))
            for each in member.callouts
            if each.controls in counted
        ]
        return min(zones, default=0.0)

    def _is_located(self, free):
        """Whether it has a shift which the gauge cannot follow."""
        member = self.members[0]
        twists = np.concatenate([free, [slide(way) for way in member.shifts]])
        ranks = [len(split(each, rates(each, over_whole(member)))[0]) for each in (free, twists)]
        return ranks[1] > ranks[0]

    def _motions(self, free):
        """Slides, and turns about the principal axes through the middle of the datum."""
        probes = np.concatenate([over_whole(each) for each in self.members])
        turns, slides = split(free, free[:, 3:])
        slides, _ = split(slides, rates(slides, probes))
        turns = turns - rates(turns, probes) @ rates(slides, probes).T @ slides
        return slides, split(turns, rates(turns, probes))[0]

    def room(self, member, size, bow=0.0):
        return (self.growth + bonus(member, self.modifier, size, bow)) / 2


class Zone:
    def __init__(self, member, callout, free):
        self.member, self.callout = member, callout
        self.leans = fixed_leans(member, free) if callout.controls == "tilt" else None
        self.probes = far_points(member, self.leans)

    def room(self, size, bow=0.0):
        return (self.callout.zone + bonus(self.member, self.callout.modifier, size, bow)) / 2

    def cones(self, seen, size, bow):
        return with_room(read(seen, self.probes), self.room(size, bow))


class Gauge:
    def __init__(self, frame, features, average):
        self.datums, self.boundaries, free = [], [], ALL_TWISTS
        for datum in frame:
            members = [each for name in datum.features for each in features[name]]
            if members[0].kind == "plane" and not average:
                contact = HighPoints([whole(each) for each in members], members[0].way, free)
            else:
                contact = MeanSquare([over_whole(each) for each in members], free)
            boundary = Boundary(members, datum.modifier, free) if datum.modifier else None
            self.datums.append((contact, members, boundary))
            self.boundaries += [boundary] if boundary else []
            free = contact.leaves
        self.zones = [
            Zone(member, callout, free)
            for members in features.values()
            for member in members
            for callout in member.callouts
            if callout.frame == frame and callout.controls != "form"
        ]
        led = [over_whole(zone.member) for zone in self.zones if zone.member.leader is zone.callout]
        self.stay = MeanSquare(led, free) if led else None
        probes = np.concatenate([zone.probes for zone in self.zones])
        self.open, _ = split(free, rates(free, probes))
        self.float_count = sum(len(each.floats) for each in self.boundaries)

    def place(self, made, floats):
        """On the datums of `made`, floating by `floats`. What they leave open moves the features least."""
        contacts = []
        for contact, members, boundary in self.datums:
            floated = None
            if boundary:
                own, floats = np.split(floats, [len(boundary.floats)], axis=1)
                floated = own @ boundary.floats
            contacts.append((contact, [(inverse(made.motion(each)), STILL) for each in members], floated))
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
