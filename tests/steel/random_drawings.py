"""Synthetic drawings: chains of one to four parts, and pairs of parts with fits."""

import copy
from dataclasses import dataclass

import numpy as np

from tests.steel import datums
from tests.steel.mates import mates
from tests.steel.sketch import Sketch, X, Z


@dataclass
class Drawing:
    stack: dict
    traits: set
    holes: list  # of its fits, each as a part and a feature

    def opened(self, by):
        """The stack with the holes of its fits larger, which adds half as much to every clearance."""
        stack = copy.deepcopy(self.stack)
        for part, name in self.holes:
            spec = stack["parts"][part]["features"][name]
            nominal, tolerance = spec["size"].split(" ")
            spec["size"] = f"{float(nominal) + by:.7f} {tolerance}"
        return stack


def required(*formulas):
    return {f"r{i}": {"expr": formula, "unit": "none"} for i, formula in enumerate(formulas)}


def random_drawing(seed):
    """Every sixth has fits."""
    sketch = Sketch(np.random.default_rng(seed), set()).elsewhere()
    holes = []
    if seed % 6 == 5:
        stack, holes = sketch.pick(_bolted, _piloted, _plugged, _hinged, _closed_loop)(sketch)
    else:
        stack = measured_chain(sketch, sketch.pick(1, 2, 2, 3, 4))
    if sketch.chance(0.12, "contact: average for the file"):
        stack["contact"] = "average"
    for spec in (each for part in stack["parts"].values() for each in part["features"].values()):
        if spec["kind"] != "point" and sketch.chance(0.3):
            spec["tilt"] = sketch.pick(0, 0.2, 0.35, 0.7, 0.9, 1)
    return Drawing(stack, sketch.traits, holes)


def measured_chain(sketch, count):
    stack, first, last = chain(sketch, count)
    return stack | {"requirements": _measures(sketch, stack["parts"], first, last)}


def any_scheme(sketch, choices):
    chosen = sketch.pick(*choices)
    sketch.traits.add(f"datums: {chosen.__name__.replace('_', ' ')}")
    return chosen(sketch)


def _toleranced(sketch, spec, scheme, frame, may_screen):
    """Located to `frame`, and perhaps held tighter in tilt."""
    if "axis" in spec and sketch.chance(0.15):
        spec = sketch.located(sketch.bent(spec), frame, modifiers=(" M",))
    else:
        spec = sketch.located(spec, frame)
        if sketch.chance(0.35, "an orientation within a location"):
            spec = _refined(sketch, spec, scheme, frame)
    return spec | ({"screened": True} if may_screen and sketch.chance(0.3, "screened") else {})


def _refined(sketch, spec, scheme, frame):
    primary = scheme.features.get(frame[0], {})
    if primary.get("kind") == "plane":
        cosine = abs(np.dot(primary["normal"], spec.get("normal", spec.get("axis"))))
        if cosine > 1 - 1e-9:
            key = "perpendicularity" if "axis" in spec else "parallelism"
            return sketch.oriented(spec, frame[:1], key, share=0.4)
        if cosine < 1e-9 and "diameter" in spec:
            return sketch.oriented(spec, frame[:1], share=0.4)
    return sketch.oriented(spec, frame, "angularity", share=0.4)


def chain(sketch, count):
    """The stack; and of its first part and its last, the sketch and the scheme."""
    sketch.traits.add(f"a chain of {count}")
    may_screen = sketch.chance(0.2)
    parts, joints, drawn = {}, [], []
    for index in range(count):
        sketch = sketch.elsewhere(slanted=sketch.chance(0.6))
        scheme = any_scheme(sketch, datums.SCHEMES)
        parts[f"p{index}"] = {"features": scheme.features}
        if index:
            site, seat, names = _seat(sketch, scheme)
            below = drawn[-1][1]
            is_average = sketch.chance(0.1, "contact: average on a joint")
            for number, (spec, met) in enumerate(mates(site, seat)):
                below.features[f"m{number}"] = _toleranced(site, spec, below, below.frame, may_screen)
                kind = "coaxial" if "axis" in spec else "flush"
                keys = {"contact": "average"} if is_average and kind == "flush" else {}
                joints += [{kind: [f"p{index - 1}.m{number}", f"p{index}.{names[m]}"], **keys} for m in met]
        drawn.append((sketch, scheme))
    sketch, scheme = drawn[-1]
    site = sketch.elsewhere()
    if site.chance(0.5):
        target = site.face((0, 0, 0), Z, X, 20, 50)
    else:
        target = site.axis((0, 0, 0), Z, site.length(15, 40), 10)
    scheme.features["target"] = _toleranced(site, target, scheme, scheme.frame, may_screen)
    scheme.features["tip"] = {"kind": "point", "at": site.at(site.rng.uniform(-15, 15, 3)), "of": "target"}
    return {"parts": parts, "joints": joints}, drawn[0], drawn[-1]


def _seat(sketch, scheme):
    """The part's own datums; or if they cannot be joined, other features that are located to them."""
    if scheme.seat:
        return sketch, {name: scheme.features[name] for name in scheme.seat}, {n: n for n in scheme.seat}
    site = sketch.elsewhere()
    site.traits.add("seated on features that are not datums")
    # Only the shapes are kept, so what that scheme would have exercised does not count.
    other = site.pick(datums.three_planes, datums.two_dowels)(Sketch(site.rng, set(), site.centre, site.turn))
    callouts = ("position", "perpendicularity", "angularity")
    seat = {name: {k: v for k, v in other.features[name].items() if k not in callouts} for name in other.seat}
    frame = site.pick(scheme.plain, scheme.frame)
    scheme.features |= {f"s{name}": site.located(spec, frame) for name, spec in seat.items()}
    return site, seat, {name: f"s{name}" for name in seat}


def _measures(sketch, parts, first, last):
    """From faces of the first part, so that they rest on no freedom that a frame leaves open."""
    (start, scheme), end = first, list(parts)[-1]
    target = last[1].features["target"]
    site = start.elsewhere()
    while abs(np.dot(site.way(Z), target.get("normal", target.get("axis")))) > 0.9:
        site = start.elsewhere()
    scheme.features["ref"] = site.located(site.face((0, 0, 0), Z, X, 80, 120), scheme.plain, share=0.3)
    faces = [name for name in "ABC" if scheme.features.get(name, {}).get("kind") == "plane"]
    others = [f"angle(p0.ref, {end}.target)", *(f"distance(p0.{name}, {end}.tip)" for name in faces)]
    if len(faces) == 3:
        others.append(f"{sketch.pick(*'xyz')}({end}.tip)")
    formulas = {"reach": f"distance(p0.ref, {end}.tip)", "other": sketch.pick(*others)}
    return {name: {"expr": formula, "unit": "none"} for name, formula in formulas.items()}


def mating_pair(sketch, features, joints):
    """`features(kind, side)` gives the part with the pins and the one with the holes."""
    parts = {"p0": {"features": features("pin", 1)}, "p1": {"features": features("hole", -1)}}
    holes = [("p1", name) for kind, name in joints if kind == "fit"]
    return {"parts": parts, "joints": [{kind: [f"p0.{n}", f"p1.{n}"]} for kind, n in joints]}, holes


def _bolted(sketch):
    sketch.traits.add("fit: a pattern")
    places = [(x, y, 5) for x, y in datums.pad_places(sketch, sketch.pick(2, 3, 4, 5))]

    def features(kind, side):
        studs = sketch.located(sketch.axis(places, Z, sketch.length(10, 16), 8, kind), "A")
        return {"A": sketch.face((0, 0, 0), side * Z, X, 125, 160), "studs": studs}

    return mating_pair(sketch, features, [("flush", "A"), ("fit", "studs")])


def _piloted(sketch):
    sketch.traits.add("fit: a pilot and its bolt circle")
    places = [(x, y, 5) for x, y in datums.pad_places(sketch, sketch.pick(2, 3, 4))]

    def features(kind, side):
        pilot = sketch.oriented(sketch.axis((0, 0, 4), Z, 8, 30, kind), "A", share=0.5)
        frame = ["A", datums.cite(sketch, "B", "secondary", pilot)]
        studs = sketch.located(sketch.axis(places, Z, 10, 8, kind), frame)
        return {"A": sketch.face((0, 0, 0), side * Z, X, 125, 160), "B": pilot, "studs": studs}

    return mating_pair(sketch, features, [("flush", "A"), ("fit", "B"), ("fit", "studs")])


def _plugged(sketch):
    sketch.traits.add("fit: a stepped plug")
    step = sketch.length(40, 70)

    def features(kind, side):
        body = sketch.axis((0, 0, 0), Z, sketch.length(25, 40), 20, kind)
        if sketch.chance(0.5):
            body, primary = sketch.bent(body), datums.cite(sketch, "A", "primary", body, (" M",))
        else:
            primary = datums.cite(sketch, "A", "primary", body)
        return {"A": body, "nose": sketch.located(sketch.axis((0, 0, step), Z, 15, 10, kind), [primary])}

    return mating_pair(sketch, features, [("fit", "A"), ("fit", "nose")])


def _hinged(sketch):
    sketch.traits.add("fit: one pin in several knuckles")
    places = [(0, 0, z) for z in np.linspace(-40, 40, sketch.pick(2, 3, 4))]

    def features(kind, side):
        if kind == "hole":
            return {"hinge": sketch.located(sketch.axis(places, Z, 18, 6, kind), [])}
        pin = sketch.axis((0, 0, 0), Z, 100, 6, kind)
        return {"hinge": sketch.bent(pin) if sketch.chance(0.5) else pin}

    return mating_pair(sketch, features, [("fit", "hinge")])


def _closed_loop(sketch):
    """The last part of a chain has no play, and must still pass over a pin of the first."""
    sketch.traits.add("fit: a pin that closes a chain")
    stack, (_, first), (site, last) = chain(sketch, sketch.pick(2, 3))
    site, end = site.elsewhere(), list(stack["parts"])[-1]
    first.features["post"] = site.located(site.axis((0, 0, 0), Z, 30, 8, "pin"), first.frame)
    last.features["eye"] = site.located(site.axis((0, 0, 3), Z, 15, 8, "hole"), last.frame)
    stack["joints"].append({"fit": ["p0.post", f"{end}.eye"]})
    return stack, [(end, "eye")]
