"""The features of a stack's dict. What the simulator does not know, it refuses."""

import re
from dataclasses import dataclass

import numpy as np

LOCATIONS = ("position", "concentricity", "profile")
ORIENTATIONS = ("parallelism", "perpendicularity", "angularity")
FORMS = ("straightness", "flatness")
CALLOUTS = (*LOCATIONS, "runout", *ORIENTATIONS, *FORMS)
SHAPE = ("kind", "at", "normal", "axis", "along", "extent", "diameter", "length", "size", "of")


@dataclass(frozen=True)
class Datum:
    features: tuple
    modifier: str


@dataclass(frozen=True)
class Callout:
    controls: str  # "location", "tilt" or "form"
    zone: float
    modifier: str
    frame: tuple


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
        """The directions in which a slide moves it."""
        return self.across if self.is_axis else self.way[None]

    @property
    def leader(self):
        """The callout with whose frame it moves."""
        return self.callout("location") or self.callout("tilt")

    def callout(self, controls):
        return next((each for each in self.callouts if each.controls == controls), None)


def members(spec):
    if unknown := set(spec) - {*SHAPE, *CALLOUTS, "tilt", "screened"}:
        raise NotImplementedError(f"the keys {unknown}")
    way = _direction(spec.get("normal", spec.get("axis", "z")))
    reach = np.divide(spec.get("extent") or [spec.get("diameter", spec.get("length", 0))] * 2, 2)
    callouts = [_callout(key, spec[key], spec["kind"]) for key in CALLOUTS if key in spec]
    _check_frames(callouts)
    return [
        Member(
            kind=spec["kind"],
            middle=place,
            way=way,
            across=_across(way, spec.get("along")),
            reach=reach,
            is_rectangle="extent" in spec,
            limits=_limits(str(spec["size"])) if "size" in spec else None,
            callouts=callouts,
            tilt=spec.get("tilt", 0.5),
            screened=spec.get("screened", False),
            of=spec.get("of"),
        )
        for place in np.atleast_2d(np.array(spec["at"], dtype=float))
    ]


def _direction(given):
    if isinstance(given, str):
        return np.eye(3)["xyz".index(given[-1])] * (-1 if given[0] == "-" else 1)
    return np.divide(given, np.linalg.norm(given))


def _across(way, along):
    """With no `along`, the two other axes of the file, in their order."""
    others = np.delete(np.eye(3), np.abs(way).argmax(), axis=0)
    first = others[0] if along is None else _direction(along)
    first = _direction(first - (first @ way) * way)
    return np.array([first, np.cross(way, first)])


def _limits(text):
    if found := re.fullmatch(r"([\d.]+) \+([\d.]+)/-([\d.]+)", text):
        nominal, above, below = map(float, found.groups())
        return nominal - below, nominal + above
    nominal, _, half = text.partition(" ±")
    return float(nominal) - float(half or 0), float(nominal) + float(half or 0)


def _callout(key, text, kind):
    zone, *datums = (each.strip() for each in str(text).split("|"))
    found = re.fullmatch(r"(Ø?)([\d.]+) ?([ML]?)", zone)
    if not found or (key != "runout" and bool(found[1]) != (kind in ("hole", "pin"))):
        raise NotImplementedError(f"the zone {zone} on a {kind}")
    if key in FORMS:
        controls = "form"
    elif key in ORIENTATIONS or (key == "runout" and kind == "plane"):
        controls = "tilt"
    else:
        controls = "location"
    cited = (each.partition(" ") for each in datums)
    frame = tuple(Datum(tuple(names.split("-")), modifier) for names, _, modifier in cited)
    return Callout(controls, float(found[2]), found[3], frame)


def _check_frames(callouts):
    """A member is made in one placement, so its orientation must be judged in one that has the same tilts."""
    by_kind = {each.controls: each.frame for each in callouts}
    if len(by_kind) < len(callouts):
        raise NotImplementedError("two callouts of one kind")
    if {"location", "tilt"} <= set(by_kind) and by_kind["location"] != by_kind["tilt"]:
        first = by_kind["location"][: len(by_kind["tilt"])]
        if first != by_kind["tilt"] or any(each.modifier for each in first):
            raise NotImplementedError("an orientation whose frame can tilt against the location's")
