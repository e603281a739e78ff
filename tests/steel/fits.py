"""Pins in holes: the clearance that is left when the parts with play are moved to suit them best."""

import numpy as np

from tests.steel.assembly import Built
from tests.steel.cones import margins, roomiest, with_room
from tests.steel.motions import inverse, probe, rates, read, screw, side_by_side, split
from tests.steel.outlines import shared_length


class Fits:
    def __init__(self, assembly):
        self.assembly, self.probes, self.offsets = assembly, [], []
        loose = [name for name, play in assembly.play.items() if len(play)]
        for name, carrier in assembly.carriers.items():
            both = np.concatenate([assembly.play[name], assembly.play[carrier]])
            if assembly.seats[name] and len(split(both, both)[0]) > len(assembly.play[name]):
                raise NotImplementedError("a part that is carried along by the play of another")
        twists = np.concatenate(list(assembly.play.values()))
        owners = np.array([name for name in loose for _ in assembly.play[name]], dtype=str)
        slopes = []
        for joint in assembly.fits:
            signs = 1.0 * (owners == joint.parts[1]) - (owners == joint.parts[0])
            for fixed, moving in joint.pairs:
                ends = shared_length(fixed, moving)
                probes = np.array([[np.zeros(16), *(probe(p, e) for e in fixed.across)] for p in ends])
                self.probes.append(probes)
                self.offsets.append([0, *fixed.across @ (moving.middle - fixed.middle)])
                slopes.append(rates(signs[:, None] * twists, probes))
        slopes = np.concatenate(slopes, axis=1)
        mixtures, _ = split(np.eye(len(twists)), slopes)
        self.slopes = np.tensordot(mixtures, slopes, 1)
        self.play = {name: (mixtures * (owners == name)) @ twists for name in loose}

    def cones(self, built, moves=None):
        """At both ends of each overlap, with the parts moved within their play."""
        placed = dict(built.placed)
        if moves is not None:
            placed |= {name: placed[name] @ screw(moves @ play) for name, play in self.play.items()}
        seen, rooms = [], []
        for joint in self.assembly.fits:
            made = [built.made[name] for name in joint.parts]
            between = inverse(placed[joint.parts[0]]) @ placed[joint.parts[1]]
            seen += [inverse(made[0].motion(a)) @ between @ made[1].motion(b) for a, b in joint.pairs]
            for pair in joint.pairs:
                material = sum(m.outward * part.mating_size(m) for m, part in zip(pair, made, strict=True))
                rooms.append(-material / 2)
        each_pair = zip(seen, self.probes, self.offsets, rooms, strict=True)
        return side_by_side([with_room(read(m, probes) + off, room) for m, probes, off, room in each_pair])

    def clearances(self, settings, enough=np.inf):
        """The least radial clearance of each assembly. Where it is over `enough`, it may be understated."""
        built = Built(self.assembly, settings)
        cones = self.cones(built)
        if not len(self.slopes):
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
