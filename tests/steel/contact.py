"""Where a body comes to rest, be it a part on its joints or a gauge on its datums.

Each contact is built with the twists that the earlier ones left `free`, and `leaves` some to the next.
Its `step` is given, for each place of contact, the motion of the body's feature as the fixed one sees it.
"""

from itertools import combinations

import numpy as np

from tests.steel.motions import (
    NEGLIGIBLE,
    STILL,
    lean_probe,
    probe,
    rates,
    read,
    screw,
    side_by_side,
    split,
)
from tests.steel.outlines import whole


def over_area(patch):
    """Probes whose squares add up to the integral of the squared gap."""
    squares, ways = np.linalg.eigh(patch.moments)
    arms = (ways * np.sqrt(squares * (squares > 1e-9))).T @ patch.across
    leans = [lean_probe(arm, patch.normal) for arm in arms]
    return np.sqrt(patch.area) * np.array([probe(patch.middle, patch.normal), *leans])


def over_length(ends, across):
    """The same along an axis, by Gauss's two points."""
    span = ends[1] - ends[0]
    points = ends.mean(axis=0) + np.outer([-1, 1], span) / np.sqrt(12)
    weight = np.sqrt(np.linalg.norm(span) / 2)
    return weight * np.array([probe(point, way) for point in points for way in across])


def over_whole(member):
    if member.is_axis:
        return over_length(member.middle + np.outer([-1, 1], member.way) * member.reach[0], member.across)
    return over_area(whole(member))


class MeanSquare:
    """Makes the squared mismatch least."""

    def __init__(self, probes, free):
        self.places, self.probes = probes, np.concatenate(probes)
        self.takes, self.leaves = split(free, rates(free, self.probes))
        self.remedy = -rates(self.takes, self.probes).T @ self.takes

    def step(self, seen):
        misses = [read(motion, probes) for motion, probes in zip(seen, self.places, strict=True)]
        return side_by_side(misses) @ self.remedy


class HighPoints(MeanSquare):
    """Presses parallel patches together until they rest. `normal` points out of the fixed ones."""

    def __init__(self, patches, normal, free):
        super().__init__([over_area(each) for each in patches], free)
        self.patches = patches
        self.gaps = np.array(
            [[probe(p.middle, normal), *(lean_probe(arm, normal) for arm in p.across)] for p in patches]
        )
        # Tilts that move no pad's middle stay as the mean square has them.
        self.lifts, _ = split(self.takes, rates(self.takes, self.gaps[:, 0]))
        self.effects = rates(self.lifts, self.gaps)
        self.stances = self._stances() if self._can_press() else []

    def _can_press(self):
        """Not if all that is left is a turn which closes one side of the contact as it opens the other."""
        if len(self.takes) != 1 or not len(self.lifts):
            return len(self.lifts) > 0
        return any((self._lowest(way * self.effects) > 0).all() for way in (1, -1))

    def _stances(self):
        """The sets of pads that can carry the load, if it is a hair to one side of the middle or the other.

        A part that can rock goes to either end of its rock, and any other to the same place twice.
        """
        middles = self.effects[:, :, 0]
        areas = np.array([each.area for each in self.patches])
        load = middles @ areas / areas.sum()
        hair = 1e-5 * np.linalg.norm(load) * np.cos(np.arange(len(load)) + 1)
        found = []
        for pressed in (load + hair, load - hair):
            forces, moves = [], []
            for pads in map(list, combinations(range(len(areas)), len(load))):
                if abs(np.linalg.det(middles[:, pads])) > NEGLIGIBLE:
                    closing = np.zeros(middles.T.shape)
                    closing[pads] = -np.linalg.inv(middles[:, pads])
                    if (closing @ pressed <= 0).all():
                        forces.append(-closing @ pressed)
                        moves.append(closing)
            found.append((np.array(forces), np.array(moves)))
        return found

    def _lowest(self, fields):
        return np.column_stack([patch.lowest(fields[:, i]) for i, patch in enumerate(self.patches)])

    def step(self, seen):
        twists = super().step(seen)
        if not self.stances:
            return twists
        fields = side_by_side([read(each, gaps[None]) for each, gaps in zip(seen, self.gaps, strict=True)])
        fields = fields + rates(twists, self.gaps)
        # Each move changes which point of a pad is highest, so it is repeated until nothing moves.
        enough = 1e-6 * np.abs(self._lowest(fields)).max() + 1e-13
        for _ in range(200):
            gaps = self._lowest(fields)
            # Of the sets that can carry the load, the one that holds the part highest is met first.
            ends = [
                np.einsum("nk,nkr->nr", gaps, moves[(gaps @ forces.T).argmin(axis=1)])
                for forces, moves in self.stances
            ]
            move = (ends[0] + ends[1]) / 2
            change = np.tensordot(move, self.effects, 1)
            twists, fields = twists + move @ self.lifts, fields + change
            if np.abs(change).max() < enough:
                return twists
        raise ArithmeticError("the pads are too large for their spacing: the part does not come to rest")


def settle(contacts, start=STILL):
    """The motion of a body that meets each of `contacts` in turn.

    Each is a contact; its places, as pairs of the inverse motion of the fixed feature and the motion of the
    body's own within the body; and a twist by which the body then floats off it, or None.
    """
    motion = start
    # Finite turns upset the earlier contacts in the second order. Another round leaves only the third.
    for _ in range(2):
        for contact, places, floated in contacts:
            if len(contact.takes):
                twists = contact.step([back @ motion @ own for back, own in places])
                motion = motion @ screw(twists if floated is None else twists + floated)
    return motion
