"""Feature control frames and ± distances, read from their text."""

import re
from dataclasses import dataclass, replace

import numpy as np

LOCATIONS = ("position", "concentricity", "symmetry", "profile")
RUNOUTS = ("runout", "total_runout")
ORIENTATIONS = ("parallelism", "perpendicularity", "angularity")
FORMS = ("straightness", "flatness")
CALLOUTS = (*LOCATIONS, *RUNOUTS, *ORIENTATIONS, *FORMS)
ZONE = re.compile(
    r"(?:\d+X )?(?P<round>Ø?)(?P<zone>[\d.]+) ?(?P<modifier>[ML]?)"
    r"(?: Ø?(?P<most>[\d.]+) MAX)?(?: ?UZ(?P<offset>[+-][\d.]+))?(?: ?(?P<zones>[CS]Z))?"
)
# ISO 2768-1, for lengths up to each of the first row.
LENGTHS = (3, 6, 30, 120, 400)
GENERAL = {"ISO 2768-f": (0.05, 0.05, 0.1, 0.15, 0.2), "ISO 2768-m": (0.1, 0.1, 0.2, 0.3, 0.5)}


@dataclass(frozen=True)
class Datum:
    features: tuple
    modifier: str = ""


@dataclass(frozen=True)
class Frame:
    """Callouts with equal frames share a gauge."""

    datums: tuple
    owner: tuple = ()  # the feature, the member or the direction that has this gauge to itself
    upper: "Frame | None" = None  # the pattern's next wider frame
    only_orients: bool = False
    is_distance: bool = False


@dataclass(frozen=True, eq=False)
class Callout:
    controls: str  # "location", "tilt" or "form"
    zone: float
    modifier: str
    frame: Frame
    most: float = np.inf  # the zone with all the bonus that it may have
    offset: float = 0.0  # of the zone's middle, along `direction` or else out of the material
    direction: np.ndarray | None = None  # in which a distance grows


def limits(text):
    if found := re.fullmatch(r"([\d.]+) \+([\d.]+)/-([\d.]+)", text):
        nominal, above, below = map(float, found.groups())
        return nominal - below, nominal + above
    nominal, _, half = text.partition(" ±")
    return float(nominal) - float(half or 0), float(nominal) + float(half or 0)


def framed(spec, member, is_iso):
    """`member` is a feature's name and a number. Of several frames, the widest comes first."""
    found = []
    for key in (each for each in CALLOUTS if each in spec):
        given, upper = spec[key], None
        is_composite = isinstance(given, dict)
        for text in [given["frame"], given["lower"]] if is_composite else np.atleast_1d(given):
            callout = _callout(key, str(text), spec["kind"], member, is_iso)
            if upper:
                if callout.zone >= found[-1].zone:
                    raise NotImplementedError("a frame that is no tighter than the one before it")
                callout = replace(callout, frame=Frame(callout.frame.datums, member[:1], upper, is_composite))
            found.append(callout)
            upper = callout.frame
    return found


def _callout(key, text, kind, member, is_iso):
    text, gauged = re.fullmatch(r"(.*?)(?: (SIM|SEP REQT))?", text).groups()
    zone, *datums = (each.strip() for each in text.split("|"))
    found = ZONE.fullmatch(zone)
    if not found or (key not in RUNOUTS and bool(found["round"]) != (kind in ("hole", "pin"))):
        raise NotImplementedError(f"the zone {zone} on a {kind}")
    if key in FORMS:
        controls = "form"
    elif key in ORIENTATIONS or (key in RUNOUTS and kind == "plane"):
        controls = "tilt"
    else:
        controls = "location"
    is_apart = gauged == "SEP REQT" or (is_iso and gauged != "SIM")
    owner = member if found["zones"] == "SZ" else member[:1] if is_apart else ()
    cited = (each.partition(" ") for each in datums)
    frame = Frame(tuple(Datum(tuple(names.split("-")), modifier) for names, _, modifier in cited), owner)
    most, offset = float(found["most"] or np.inf), float(found["offset"] or 0)
    return Callout(controls, float(found["zone"]), found["modifier"], frame, most, offset)


def distance(text, member, features, general):
    """A zone between two planes, at the figure's limits from the other feature."""
    size, name = (each.strip() for each in text.split("|"))
    (origin,), figure = features[name], float(size.split()[0])
    span = member.middle - origin.middle
    if not origin.is_axis:
        ways = [origin.way]
    else:
        span = span - (span @ origin.way) * origin.way
        ways = [span / np.linalg.norm(span), *np.eye(3)]
    way = next((each for each in ways if abs(abs(span @ each) - figure) < 1e-6), None)
    if way is None:
        raise ValueError(f"the coordinates deny the distance {text}")
    low, high = limits(size)
    if low == high:
        half = GENERAL[general][np.searchsorted(LENGTHS, figure)]
        low, high = figure - half, figure + half
    frame, offset = Frame((Datum((name,)),), (*way.round(6),), is_distance=True), (low + high) / 2 - figure
    return Callout("location", high - low, "", frame, offset=offset, direction=way * np.sign(span @ way))
