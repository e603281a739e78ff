"""The features of a stack's dict. What the simulator does not know, it refuses."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from tests.steel.callouts import CALLOUTS, distance, framed, limits

SHAPE = ("kind", "at", "normal", "axis", "along", "extent", "diameter", "length", "size", "of")


@dataclass(eq=False)
class Member:
    """One feature, or one place of a pattern, as drawn."""

    kind: str
    middle: np.ndarray
    way: np.ndarray  # its axis, or its normal
    across: np.ndarray  # two directions square to that; a rectangle's edges
    reach: np.ndarray  # for a tilt towards each of those, the arm from the middle to the end or the edge
    is_rectangle: bool
    limits: tuple | None
    callouts: list
    tilt: float
    screened: bool
    of: str | None
    pin: "Member | None" = None  # for the line along which a pin lies on a plane

    @property
    def is_axis(self):
        return self.kind in ("hole", "pin")

    @property
    def outward(self):
        """+1 if a greater size is more material."""
        return 1 if self.kind in ("pin", "tab") else -1

    @property
    def half_tolerance(self):
        return (self.limits[1] - self.limits[0]) / 2 if self.limits else 0.0

    @property
    def middle_size(self):
        return sum(self.limits) / 2

    @property
    def shifts(self):
        """The directions in which a slide moves it. With distances, each changes one of them by 1."""
        if self.distances:
            return np.linalg.pinv([each.direction for each in self.distances]).T
        return self.across if self.is_axis else self.way[None]

    @property
    def distances(self):
        return [each for each in self.callouts if each.frame.is_distance]

    @property
    def leader(self):
        """The callout with whose frame it moves."""
        return self.callout("location") or self.callout("tilt")

    def callout(self, controls):
        """Of several, the tightest."""
        return next((each for each in reversed(self.callouts) if each.controls == controls), None)


def features(stack, part):
    """The members of each feature of a part, where they are assembled."""
    spec = stack["parts"][part]
    if "like" in spec:
        found = features(stack, spec["like"])
        for member in (each for pattern in found.values() for each in pattern):
            _carry(member, spec.get("turn", {"about": "z", "by": "0 deg"}), spec.get("move", 0))
        return found
    is_iso, specs = stack.get("standard") == "iso", spec["features"]
    found = {name: _members(name, each, is_iso) for name, each in specs.items()}
    for name, pattern in found.items():
        for member in pattern:
            for text in np.atleast_1d(specs[name].get("distance", [])):
                member.callouts.append(distance(text, member, found, stack.get("general_tolerance")))
            if member.distances and member.distances == member.callouts:
                member.tilt = specs[name].get("tilt", 0)
            _check_frames(member)
    return found


def _members(name, spec, is_iso):
    if unknown := set(spec) - {*SHAPE, *CALLOUTS, "distance", "tilt", "screened"}:
        raise NotImplementedError(f"the keys {unknown}")
    way = _direction(spec.get("normal", spec.get("axis", "z")))
    reach = np.divide(spec.get("extent") or [spec.get("diameter", spec.get("length", 0))] * 2, 2)
    return [
        Member(
            kind=spec["kind"],
            middle=place,
            way=way,
            across=_across(way, spec.get("along")),
            reach=reach,
            is_rectangle="extent" in spec,
            limits=limits(str(spec["size"])) if "size" in spec else None,
            callouts=framed(spec, (name, number), is_iso),
            tilt=spec.get("tilt", 0.5),
            screened=spec.get("screened", False),
            of=spec.get("of"),
        )
        for number, place in enumerate(_places(spec["at"], way))
    ]


def _places(at, way):
    if not isinstance(at, dict):
        return np.atleast_2d(np.array(at, dtype=float))
    if "circle" in at:
        angles = _radians(at.get("start", "0 deg")) + np.arange(at["count"]) * 2 * np.pi / at["count"]
        around = np.column_stack([np.cos(angles), np.sin(angles)]) @ _across(way, None)
        return at["around"] + at["circle"] / 2 * around
    steps = [(along, row) for row in range(at["grid"][1]) for along in range(at["grid"][0])]
    return at["from"] + np.multiply(steps, at["pitch"]) @ _other_axes(way)


def _radians(text):
    return np.radians(float(text.removesuffix(" deg")))


def _carry(member, turn, move):
    turned = Rotation.from_rotvec(_direction(turn["about"]) * _radians(turn["by"])).apply
    member.middle, member.way = turned(member.middle) + move, turned(member.way)
    member.across = turned(member.across)
    member.callouts = [
        each if each.direction is None else replace(each, direction=turned(each.direction))
        for each in member.callouts
    ]


def _direction(given):
    if isinstance(given, str):
        return np.eye(3)["xyz".index(given[-1])] * (-1 if given[0] == "-" else 1)
    return np.divide(given, np.linalg.norm(given))


def _other_axes(way):
    return np.delete(np.eye(3), np.abs(way).argmax(), axis=0)


def _across(way, along):
    """With no `along`, from the first other axis of the file."""
    first = _other_axes(way)[0] if along is None else _direction(along)
    first = _direction(first - (first @ way) * way)
    return np.array([first, np.cross(way, first)])


def _check_frames(member):
    """A member is made in one placement, so its orientation must be judged in one that has the same tilts."""
    kinds = [each.controls for each in member.callouts if not (each.frame.upper or each.frame.is_distance)]
    if len(set(kinds)) < len(kinds) or (member.distances and "location" in kinds):
        raise NotImplementedError("two callouts of one kind")
    if member.screened and any(each.frame.upper for each in member.callouts):
        raise NotImplementedError("screening to several frames")
    if {"location", "tilt"} <= set(kinds):
        located, oriented = member.callout("location").frame, member.callout("tilt").frame
        first = located.datums[: len(oriented.datums)]
        if located != oriented and (first != oriented.datums or any(each.modifier for each in first)):
            raise NotImplementedError("an orientation whose frame can tilt against the location's")
