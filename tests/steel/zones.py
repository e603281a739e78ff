"""The room that a gauge gives: a boundary for a datum at M or L, and a zone for a feature."""

import numpy as np

from tests.steel.cones import with_room
from tests.steel.contact import over_whole
from tests.steel.motions import lean_probe, probe, rates, read, side_by_side, slide, split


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


def _outline(member):
    """As `far_points`, with the rim of a disc as points."""
    if member.is_axis or member.is_rectangle:
        return far_points(member)
    angles = np.radians(np.arange(0, 360, 5))
    rim = member.middle + member.reach * np.column_stack([np.cos(angles), np.sin(angles)]) @ member.across
    return np.array([np.outer([1, 0, 0], probe(point, member.way)) for point in rim])


class Float:
    """Those of the twists `free` that move the members, each scaled to move their farthest point by 1.

    They are slides, and then turns about the principal axes through the middle of the members.
    """

    def __init__(self, members, free):
        self.members, self.probes = members, [far_points(each) for each in members]
        probes = np.concatenate([over_whole(each) for each in members])
        turns, slides = split(free, free[:, 3:])
        slides, _ = split(slides, rates(slides, probes))
        turns = turns - rates(turns, probes) @ rates(slides, probes).T @ slides
        turns, _ = split(turns, rates(turns, probes))
        self.points = np.concatenate([_outline(each) for each in members])
        # Axes of equal inertia are any two, so those turns get one scale.
        angles = np.linalg.norm(turns[:, 3:], axis=1)
        scaled = [each / self.farthest(each[None]) for each in slides]
        for twist, angle in zip(turns, angles, strict=True):
            scaled.append(twist / self.farthest(turns[np.isclose(angles, angle, rtol=1e-6, atol=0)]))
        self.slides, self.floats = len(slides), np.reshape(scaled, (-1, 6))

    def farthest(self, twists):
        """How far a mixture of the twists, of length 1, can move a point."""
        return np.linalg.norm(rates(twists, self.points).transpose(1, 0, 2), ord=2, axis=(1, 2)).max()


class Boundary(Float):
    """A datum at M or L, on which the gauge can float."""

    def __init__(self, members, modifier, free):
        super().__init__(members, free)
        self.modifier = modifier
        self.growth = self._growth(free)

    def _growth(self, free):
        """How far the boundary lies beyond the limit of size."""
        member = self.members[0]
        if len(self.members) > 1 or self._is_located(free):
            counted = ["location"] if member.callout("location") else ["tilt"]
        else:
            counted = ["location", "tilt"] if len(fixed_leans(member, free)) else ["form"]
        zones = [
            min(each.zone + 2 * member.half_tolerance * (each.modifier not in ("", self.modifier)), each.most)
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

    def room(self, member, size, bow=0.0):
        return (self.growth + bonus(member, self.modifier, size, bow)) / 2


class Zone:
    def __init__(self, member, callout, free):
        self.member, self.callout = member, callout
        self.leans = fixed_leans(member, free) if callout.controls == "tilt" else None
        self.probes = far_points(member, self.leans)
        if member.is_axis and callout.frame.is_distance:
            ends = member.middle + np.outer([1, -1], member.way) * member.reach[0]
            gaps = [side * probe(end, callout.direction) for end in ends for side in (1, -1)]
            self.probes = np.array([[gap, 0 * gap, 0 * gap] for gap in gaps])
        self.offset = callout.offset * (member.way if callout.direction is None else callout.direction)

    def room(self, size, bow=0.0):
        return (self.callout.zone + bonus(self.member, self.callout.modifier, size, bow)) / 2

    def cones(self, seen, size, bow):
        misses = read(seen, self.probes) - rates(slide(self.offset)[None], self.probes)
        rooms = [self.room(size, bow), *[self.callout.most / 2] * (self.callout.most < np.inf)]
        return side_by_side([with_room(misses, room) for room in rooms])
