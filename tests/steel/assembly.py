"""Parts put together in the order of the file, and measured."""

from dataclasses import dataclass, replace

import numpy as np

from tests.steel import outlines
from tests.steel.callouts import limits
from tests.steel.contact import HighPoints, MeanSquare, over_area, over_length, settle
from tests.steel.drawing import Member, features
from tests.steel.measures import Measures
from tests.steel.motions import ALL_TWISTS, STILL, inverse, side_by_side, slide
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


def _touching(member, other):
    return outlines.side(member, other) if member.kind == "pin" else member


def _meet(first, second):
    if not first.is_axis:
        return outlines.overlap(first, second) is not None
    is_beside = outlines.shared_length(first, second) is not None
    return is_beside and outlines.off_axis(first, second) < first.middle_size / 2


class Assembly:
    """What a stack's dict draws. Each part is joined only to parts that come before it."""

    def __init__(self, stack):
        self.average, self.settings = stack.get("contact") == "average", Settings()
        self.parts = {n: Part(features(stack, n), self.average, self.settings) for n in stack["parts"]}
        self.formulas = {name: each["expr"] for name, each in stack.get("requirements", {}).items()}
        self.play = dict.fromkeys(self.parts, ALL_TWISTS) | {next(iter(self.parts)): ALL_TWISTS[:0]}
        self.carriers = {}  # the part from whose place each other one is settled
        joints = []
        for joint in (each for spec in stack.get("joints", []) for each in self._joints(spec)):
            if joints and joints[-1].goes_with(joint):
                joints[-1].pairs += joint.pairs
            else:
                joints.append(joint)
        self.fits = [each for each in joints if each.kind == "fit"]
        self.seats = {name: [] for name in self.parts}
        self.setting_count = self.settings.count
        for joint in joints:
            if joint.kind != "fit":
                fixed, moving = joint.parts
                self.carriers.setdefault(moving, fixed)
                contact = joint.contact(self.play[moving])
                self.seats[moving].append((joint, contact))
                self.play[moving] = contact.leaves

    def _joints(self, spec):
        if unknown := set(spec) - {*JOINTS, "contact", "name", "worst_case", "fastener"}:
            raise NotImplementedError(f"the keys {unknown}")
        (kind,) = set(spec) & set(JOINTS)
        if "fastener" in spec:
            return self._bolts(list(map(self.named, spec[kind])), limits(spec["fastener"]))
        sides = sorted(map(self.named, spec[kind]), key=lambda side: list(self.parts).index(side[0]))
        (fixed, firsts), (moving, seconds) = sides
        pairs = [(first, second) for first in firsts for second in seconds]
        if kind == "flush":
            pairs = [(_touching(first, second), _touching(second, first)) for first, second in pairs]
        average = spec["contact"] == "average" if "contact" in spec else self.average
        return [Joint(kind, (fixed, moving), [pair for pair in pairs if _meet(*pair)], average)]

    def _bolts(self, sides, size):
        """Each bolt is one more part: a long pin that can slide sideways in the first hole's part."""
        joints, (carrier, firsts) = [], sides[0]
        for first in firsts:
            name = f"bolt {len(self.parts)}"
            shank = replace(
                first, kind="pin", limits=size, reach=np.full(2, 1e3), callouts=[], screened=False
            )
            self.parts[name] = Part({"shank": [shank]}, self.average, self.settings)
            self.carriers[name], self.play[name] = carrier, np.array([slide(way) for way in shank.across])
            for part, holes in sides:
                pairs = [(hole, shank) for hole in holes if _meet(hole, shank)]
                joints.append(Joint("fit", (part, name), pairs, self.average))
        return joints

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
        measures = Measures(Built(self, settings))
        return np.column_stack([measures.of(each) for each in self.formulas.values()])


class Built:
    def __init__(self, assembly, settings):
        self.assembly, self.count = assembly, len(settings)
        self.made = {name: Made(part, settings) for name, part in assembly.parts.items()}
        self.placed = {}
        for name, seats in assembly.seats.items():
            contacts = [(contact, self.places(joint), None) for joint, contact in seats]
            self.placed[name] = settle(contacts, self.placed.get(assembly.carriers.get(name), STILL))

    def motion(self, part, member):
        return self.placed[part] @ self.made[part].motion(member)

    def places(self, joint):
        fixed, moving = joint.parts
        return [(inverse(self.motion(fixed, a)), self.made[moving].motion(b)) for a, b in joint.pairs]
