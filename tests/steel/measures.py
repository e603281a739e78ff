"""The measures of a formula, taken on assemblies that are built."""

import re

import numpy as np

from tests.steel.motions import inverse
from tests.steel.outlines import shared_length


class Measures:
    def __init__(self, built):
        self.built, self.named = built, built.assembly.named

    def of(self, formula):
        names = {axis: lambda f, i=i: self._middle_and_way(f)[0][:, i] for i, axis in enumerate("xyz")}
        names |= {"distance": self._distance, "angle": self._angle, "wall": self._wall, "hypot": np.hypot}
        quoted = re.sub(r"[A-Za-z]\w*(\.\w+)+", r"'\g<0>'", formula)
        return np.broadcast_to(eval(quoted, {"__builtins__": {}}, names), self.built.count)

    def _middle_and_way(self, name):
        part, (member,) = self.named(name)
        motion = self.built.motion(part, member)[:, :3]
        return motion @ [*member.middle, 1], motion @ [*member.way, 0]

    def _distance(self, plane, other):
        if self.named(plane)[1][0].kind != "plane":
            raise NotImplementedError("a distance from anything but a plane")
        (start, normal), (end, _) = self._middle_and_way(plane), self._middle_and_way(other)
        return ((end - start) * normal).sum(axis=1)

    def _angle(self, first, second):
        return np.arccos((self._middle_and_way(first)[1] * self._middle_and_way(second)[1]).sum(axis=1))

    def _wall(self, first, second):
        """The least over both ends of every hole. Two holes must be parallel."""
        (part, firsts), (_, seconds) = self.named(first), self.named(second)
        made, walls = self.built.made[part], []
        for pair in ((a, b) for a in firsts for b in seconds if a is not b):
            other, hole = sorted(pair, key=lambda each: each.is_axis)
            seen = inverse(made.motion(other)) @ made.motion(hole)
            for end in shared_length(other if other.is_axis else hole, hole):
                arm = seen[:, :3] @ [*end, 1] - other.middle
                span = np.linalg.norm(arm @ other.across.T, axis=1) if other.is_axis else -arm @ other.way
                walls.append(span - (made.size(hole) + made.size(other)) / 2)
        return np.min(np.broadcast_arrays(*walls), axis=0)
