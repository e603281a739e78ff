"""Parts put together in the order of the file, and measured."""

import re
from dataclasses import dataclass

import numpy as np

from tests.steel import outlines
from tests.steel.contact import HighPoints, MeanSquare, over_area, over_length, settle
from tests.steel.drawing import Member
from tests.steel.motions import ALL_TWISTS, STILL, inverse, side_by_side
from tests.steel.parts import Made, Part, Settings

JOINTS = ("flush", "coaxial", "fit")


@dataclass
class Joint:
    kind: str
    parts: tuple  # the earlier in the file, and the later, which moves
    pairs: list[tuple[Member, Member]]
    average: bool

    def goes_with(self, other):
        if (self.kind, self.parts, self.average) != (other.kind, other.parts, other.average):
            return False
        first, second = self.pairs[0][0], other.pairs[0][0]
        is_parallel = np.linalg.norm(np.cross(first.way, second.way)) < 1e-6
        return is_parallel and (self.kind == "flush" or outlines.off_axis(first, second) < 1e-6)

    def contact(self, free):
        if self.kind == "coaxial":
            return MeanSquare(
                [over_length(outlines.shared_length(*p), p[0].across) for p in self.pairs], free
            )
        if self.average:
            return MeanSquare([over_area(outlines.smaller(*pair)) for pair in self.pairs], free)
        return HighPoints([outlines.overlap(*pair) for pair in self.pairs], self.pairs[0][0].way, free)


def _meet(first, second):
    if not first.is_axis:
        return outlines.overlap(first, second) is not None
    is_beside = outlines.shared_length(first, second) is not None
    return is_beside and outlines.off_axis(first, second) < first.middle_size / 2


class Assembly:
    """What a stack's dict draws. Each part is joined only to parts that come before it."""

    def __init__(self, stack):
        self.average, settings = stack.get("contact") == "average", Settings()
        self.parts = {name: Part(spec, self.average, settings) for name, spec in stack["parts"].items()}
        self.setting_count = settings.count
        self.formulas = {name: each["expr"] for name, each in stack.get("requirements", {}).items()}
        joints = []
        for joint in map(self._joint, stack.get("joints", [])):
            if joints and joints[-1].goes_with(joint):
                joints[-1].pairs += joint.pairs
            else:
                joints.append(joint)
        self.fits = [each for each in joints if each.kind == "fit"]
        self.seats = {name: [] for name in self.parts}
        self.play = dict.fromkeys(self.parts, ALL_TWISTS)
        for joint in joints:
            if joint.kind != "fit":
                moving = joint.parts[1]
                contact = joint.contact(self.play[moving])
                self.seats[moving].append((joint, contact))
                self.play[moving] = contact.leaves

    def _joint(self, spec):
        if unknown := set(spec) - {*JOINTS, "contact", "name", "worst_case"}:
            raise NotImplementedError(f"the keys {unknown}")
        (kind,) = set(spec) & set(JOINTS)
        sides = sorted(map(self.named, spec[kind]), key=lambda side: list(self.parts).index(side[0]))
        (fixed, firsts), (moving, seconds) = sides
        pairs = [(first, second) for first in firsts for second in seconds if _meet(first, second)]
        average = spec["contact"] == "average" if "contact" in spec else self.average
        return Joint(kind, (fixed, moving), pairs, average)

    def named(self, name):
        """The part and the members of `part.feature` or `part.feature.2`."""
        part, feature, *number = name.split(".")
        pattern = self.parts[part].features[feature]
        return part, [pattern[int(number[0]) - 1]] if number else pattern

    def cones(self, settings):
        return side_by_side([each for part in self.parts.values() for each in Made(part, settings).cones()])

    def accepts(self, settings):
        """Whether every part of one assembly passes its gauges."""
        return all(Made(part, settings[None]).is_accepted() for part in self.parts.values())

    def results(self, settings):
        """A column for each requirement."""
        built = Built(self, settings)
        return np.column_stack([built.measure(each) for each in self.formulas.values()])


class Built:
    def __init__(self, assembly, settings):
        self.assembly, self.count = assembly, len(settings)
        self.made = {name: Made(part, settings) for name, part in assembly.parts.items()}
        self.placed = {}
        for name, seats in assembly.seats.items():
            contacts = [(contact, self.places(joint), None) for joint, contact in seats]
            self.placed[name] = settle(contacts, self.placed[seats[0][0].parts[0]] if seats else STILL)

    def motion(self, part, member):
        return self.placed[part] @ self.made[part].motion(member)

    def places(self, joint):
        fixed, moving = joint.parts
        return [(inverse(self.motion(fixed, a)), self.made[moving].motion(b)) for a, b in joint.pairs]

    def measure(self, formula):
        names = {axis: lambda f, i=i: self._middle_and_way(f)[0][:, i] for i, axis in enumerate("xyz")}
        names |= {"distance": self._distance, "angle": self._angle, "hypot": np.hypot}
        quoted = re.sub(r"[A-Za-z]\w*(\.\w+)+", r"'\g<0>'", formula)
        return np.broadcast_to(eval(quoted, {"__builtins__": {}}, names), self.count)

    def _middle_and_way(self, name):
        part, (member,) = self.assembly.named(name)
        motion = self.motion(part, member)[:, :3]
        return motion @ [*member.middle, 1], motion @ [*member.way, 0]

    def _distance(self, plane, other):
        if self.assembly.named(plane)[1][0].kind != "plane":
            raise NotImplementedError("a distance from anything but a plane")
        (start, normal), (end, _) = self._middle_and_way(plane), self._middle_and_way(other)
        return ((end - start) * normal).sum(axis=1)

    def _angle(self, first, second):
        return np.arccos((self._middle_and_way(first)[1] * self._middle_and_way(second)[1]).sum(axis=1))
