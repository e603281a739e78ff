"""The features on which a synthetic part is seated."""

import numpy as np

from tests.steel.datums import pads
from tests.steel.sketch import X, Z

OTHER_KIND = {"hole": "pin", "pin": "hole"}


def mates(sketch, seat):
    """Pairs of a feature for the part below and the names that it meets, in the order of the joints."""
    feet = [name for name in seat if name.startswith("A") and name != "A"]
    found = []
    if feet and sketch.chance(0.7):
        found, seat = [(sketch.face((0, 0, 0), Z, X, 130, 160), feet)], dict(list(seat.items())[len(feet) :])
    for name, spec in seat.items():
        if "axis" in spec:
            opposite = _axes(sketch, spec, is_first=name == "A")
        elif name == "A" and sketch.chance(0.5, "a face on pads"):
            opposite = pads(sketch, Z)
        elif name == "B" and "axis" not in seat.get("A", {}) and "extent" in spec and sketch.chance(0.3):
            opposite = _stops(sketch, spec)
        else:
            opposite = [_face(sketch, spec, is_foot=name in feet)]
        found += [(each, [name]) for each in opposite]
    return found


def _axes(sketch, spec, is_first):
    at, way, length = np.array(spec["at"]), np.array(spec["axis"]), spec["length"]
    mate = {"kind": OTHER_KIND[spec["kind"]], "axis": spec["axis"], "size": spec["size"]}
    if is_first and at.ndim > 1:
        sketch.traits.add("one shaft in two bores")
        return [mate | {"at": at.mean(axis=0).tolist(), "length": 100}]
    if is_first and sketch.chance(0.5, "one shaft in two bores"):
        places = [(at + side * 0.35 * length * way).tolist() for side in (-1, 1)]
        if sketch.chance(0.5):
            return [mate | {"at": places, "length": sketch.length(8, 12)}]
        return [mate | {"at": each, "length": sketch.length(8, 12)} for each in places]
    at = at + sketch.rng.uniform(-0.2, 0.2) * length * way
    return [mate | {"at": at.tolist(), "length": round(length * sketch.rng.uniform(0.7, 1.3), 1)}]


def _opposite(spec, at):
    return {"kind": "plane", "at": np.asarray(at).tolist(), "normal": np.negative(spec["normal"]).tolist()}


def _stops(sketch, spec):
    sketch.traits.add("a wall on two stops")
    step = 0.35 * spec["extent"][0] * np.array(spec["along"])
    return [_opposite(spec, spec["at"] + side * step) | {"diameter": 8} for side in (-1, 1)]


def _face(sketch, spec, is_foot):
    """Larger or smaller, of either shape, and now and then overhanging. A foot stands wholly on its pad."""
    normal, spans = np.array(spec["normal"]), np.array(spec.get("extent") or [spec["diameter"]] * 2)
    if is_foot:
        shape = {"extent": (spans + 4).tolist(), "along": spec["along"]} if "extent" in spec else {}
        return _opposite(spec, spec["at"]) | (shape or {"diameter": float(spans[0] + 4)})
    squarest = sketch.turn.T[np.abs(normal @ sketch.turn).argmin()]
    along, at = np.array(spec.get("along", squarest)), np.array(spec["at"])
    if sketch.chance(0.3, "faces that overhang"):
        at = at + (sketch.rng.uniform(-0.2, 0.2, 2) * spans) @ [along, np.cross(normal, along)]
    spans = (spans * sketch.rng.uniform(0.7, 1.3, 2)).round(1).tolist()
    shape = {"diameter": spans[0]} if sketch.chance(0.4) else {"extent": spans, "along": along.tolist()}
    return _opposite(spec, at) | shape
