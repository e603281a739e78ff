"""Drawings with several frames on a pattern, with separate gauges, and with modified zones."""

from itertools import count

from tests.steel import datums
from tests.steel.notation.shapes import block, patterned
from tests.steel.random_drawings import any_scheme, mating_pair, measured_chain, required
from tests.steel.sketch import X, Z

SCHEMES = (datums.three_planes, datums.three_planes, datums.two_dowels, datums.wall_and_dowel)


def _two_frames(sketch, spec, upper, lower, is_composite):
    modifiers = (sketch.pick("", " M"),)
    wide, tight = (sketch.callout(spec, f, share, modifiers) for f, share in ((upper, 3), (lower, 0.5)))
    wide = wide if not wide.startswith("Ø0 ") else wide.replace("Ø0 ", f"Ø{sketch.zone(3)} ", 1)
    sketch.traits.add(f"a lower frame with {len(lower)} datums")
    key = "position" if "axis" in spec else "profile"
    return spec | {key: {"frame": wide, "lower": tight} if is_composite else [wide, tight]}


def _reference(sketch, scheme, way):
    """A face to measure from, since the file's own axes rest on the turn that a dowel's frame leaves open."""
    scheme.features["ref"] = sketch.located(sketch.disc((0, 0, 20), way, 150), scheme.plain, share=0.1)


def composite(sketch, is_composite=True):
    sketch = sketch.squared()
    scheme = any_scheme(sketch, SCHEMES)
    plain = next((i for i, each in enumerate(scheme.frame) if " " in each), 3 if is_composite else 2)
    lower = scheme.frame[: sketch.pick(*range(min(plain, 3 if is_composite else 2) + 1))]
    if sketch.chance(0.3, "several frames on pads"):
        spec, way = sketch.face((0, 0, 0), Z, X, 8, 12), Z
        # A lower frame that locates must leave the pads something to do.
        lower = lower if is_composite else []
    else:
        spec, way = datums.dowel(sketch, (0, 0, 0)), sketch.rng.standard_normal(3) * (1, 1, 0)
        if not is_composite and scheme.features["B"]["kind"] == scheme.features["C"]["kind"] == "plane":
            lower = ["A", "C"] if sketch.chance(0.4, "a second frame with other datums") else lower
    spec = _two_frames(sketch, patterned(sketch, spec, 40), scheme.frame, lower, is_composite)
    _reference(sketch, scheme, way)
    first, second = (f"distance(p.ref, p.h.{number})" for number in (1, 2))
    features = scheme.features | {"h": spec}
    other = f"{second} - ({first})"
    if "axis" in spec and lower == ["A"] and sketch.chance(0.6, "a pattern with two frames as a datum"):
        features["g"] = sketch.located(datums.dowel(sketch, (60, -50, 40)), ["A", sketch.pick("h", "h M")])
        other = f"distance(p.ref, p.g) - {first}"
    stack = {"parts": {"p": {"features": features}}, "requirements": required(first, other)}
    # High points would put kinks between the two gauges, and the search takes every zone to be smooth.
    return stack | ({"contact": "average"} if lower == ["A", "C"] else {})


def several(sketch):
    return composite(sketch, is_composite=False)


def mating_patterns(sketch):
    """Studs in holes, with composite frames. The part may float, or stand against the walls."""
    sketch = sketch.squared()
    at = patterned(sketch, datums.dowel(sketch, (0, 0, 0)), 5)["at"]

    def features(kind, side):
        studs = sketch.axis((0, 0, 0), Z, sketch.length(10, 16), 8, kind) | {"at": at}
        found = block(sketch) | {"A": sketch.face((0, 0, 0), side * Z, X, 125, 160)}
        return found | {
            "studs": _two_frames(sketch, studs, "ABC", sketch.pick("A", "AB"), sketch.chance(0.6))
        }

    return mating_pair(sketch, features, [("flush", "A"), ("fit", "studs")])[0]


def apart(sketch):
    """Two features that cite one frame, whose gauge can float."""
    sketch = sketch.squared()
    schemes = (any_scheme(sketch, SCHEMES[2:]) for _ in count())
    scheme = next(each for each in schemes if each.frame != each.plain)
    standard = sketch.pick("iso", "asme")
    pattern = patterned(sketch, datums.dowel(sketch, (0, 0, 0)), 40)
    features = {"g": datums.dowel(sketch, (55, -20, 40)), "h": pattern}
    word = sketch.pick("", " SIM" if standard == "iso" else " SEP REQT")
    zones = sketch.pick("", " CZ", " SZ") if standard == "iso" and not word else ""
    is_on_both = sketch.chance(0.7)
    sketch.traits.add(f"gauged by {standard}{word}{zones}")
    for name, spec in features.items():
        zone, _, cited = sketch.callout(spec, scheme.frame).partition(" | ")
        spec["position"] = f"{zone}{zones * (name == 'h')} | {cited}{word * (name == 'g' or is_on_both)}"
    _reference(sketch, scheme, sketch.rng.standard_normal(3) * (1, 1, 0))
    lone, first, second = (f"distance(p.ref, {name})" for name in ("p.g", "p.h.1", "p.h.2"))
    return {
        "standard": standard,
        "parts": {"p": {"features": scheme.features | features}},
        "requirements": required(f"{lone} - ({first})", f"{second} - ({first})"),
    }


def modified(sketch):
    """A chain, some of whose profiles are unequal, and some of whose bonuses have a limit."""
    stack = measured_chain(sketch, sketch.pick(1, 2))
    for spec in (each for part in stack["parts"].values() for each in part["features"].values()):
        if "profile" in spec and sketch.chance(0.6, "UZ"):
            offset = f" UZ{sketch.pick('+', '-')}{sketch.zone(0.4)} |"
            spec["profile"] = spec["profile"].replace(" |", offset, 1)
        zone, *cited = spec.get("position", "").split(" | ")
        if zone.endswith(" M") and "straightness" not in spec and sketch.chance(0.8, "MAX"):
            most = float(zone.strip("Ø M")) + float(sketch.zone(0.3))
            spec["position"] = " | ".join([f"{zone} {'Ø' * ('axis' in spec)}{most:.5f} MAX", *cited])
    return stack
