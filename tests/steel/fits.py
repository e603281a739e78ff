"""Pins in holes: the clearance that is left when the last part is moved to suit them best."""

import numpy as np

from tests.steel.assembly import Built
from tests.steel.cones import margins, roomiest, with_room
from tests.steel.motions import probe, rates, read, screw, side_by_side, split
from tests.steel.outlines import shared_length


class Fits:
    def __init__(self, assembly):
        self.assembly, self.last = assembly, list(assembly.parts)[-1]
        if any(joint.parts[1] != self.last for joint in assembly.fits):
            raise NotImplementedError("a fit that does not hold the last part")
        self.probes, self.offsets = [], []
        for fixed, moving in (pair for joint in assembly.fits for pair in joint.pairs):
            ends = shared_length(fixed, moving)
            self.probes.append(np.array([[np.zeros(16), *(probe(p, e) for e in fixed.across)] for p in ends]))
            self.offsets.append([0, *fixed.across @ (moving.middle - fixed.middle)])
        free, probes = assembly.play[self.last], np.concatenate(self.probes)
        self.play, _ = split(free, rates(free, probes))
        self.slopes = rates(self.play, probes)

    def cones(self, built, moves=None):
        """At both ends of each overlap, with the last part moved within its play."""
        placed = built.placed[self.last]
        if moves is not None:
            placed = placed @ screw(moves @ self.play)
        seen, rooms = [], []
        for joint in self.assembly.fits:
            seen += [back @ placed @ own for back, own in built.places(joint)]
            made = [built.made[name] for name in joint.parts]
            for pair in joint.pairs:
                material = sum(m.outward * part.mating_size(m) for m, part in zip(pair, made, strict=True))
                rooms.append(-material / 2)
        each_pair = zip(seen, self.probes, self.offsets, rooms, strict=True)
        return side_by_side([with_room(read(m, probes) + off, room) for m, probes, off, room in each_pair])

    def clearances(self, settings, enough=np.inf):
        """The least radial clearance of each assembly. Where it is over `enough`, it may be understated."""
        built = Built(self.assembly, settings)
        cones = self.cones(built)
        if not len(self.play):
            return margins(cones).min(axis=1)
        moves = -np.tensordot(cones, self.slopes, [(1, 2), (1, 2)])
        centred = cones + np.tensordot(moves, self.slopes, 1)
        for index in np.flatnonzero(margins(centred).min(axis=1) <= enough):
            moves[index] = roomiest(cones[index], self.slopes)[0]
        return margins(self.cones(built, moves)).min(axis=1)

    def nearby_clearances(self, settings):
        """For groups of assemblies that are nearly alike. The contacts of a group's first serve for all."""
        groups, size, count = settings.shape
        cones = self.cones(Built(self.assembly, settings.reshape(-1, count))).reshape(groups, size, -1, 3)
        return np.array([np.tensordot(each, roomiest(each[0], self.slopes)[1], 2) for each in cones])
