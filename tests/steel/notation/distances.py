"""Drawings with ± distances, and walls."""

import numpy as np

from tests.steel import datums
from tests.steel.notation.shapes import block, distance
from tests.steel.random_drawings import mating_pair, required
from tests.steel.sketch import X, Y, Z


def steps(sketch):
    """Parts on top of each other, each of whose faces is dimensioned from an earlier one."""
    sketch, parts, base = sketch.elsewhere(), {}, 0.0
    is_general = sketch.chance(0.25, "the general tolerance")
    for index in range(count := sketch.pick(1, 2)):
        features, heights = {"A": sketch.face((0, 0, base), -Z, X, 125, 160)}, {"A": base}
        for name in [*sketch.pick("", "s", "st"), "top"]:
            height, origin = (
                round(base + sketch.length(-20, 60) + 0.01 * len(heights), 2),
                sketch.pick(*heights),
            )
            if name == "top" or abs(height - heights[origin]) < 1:
                height = round(max(heights.values()) + sketch.length(2, 40), 2)
            at = (sketch.length(-15, 15), sketch.length(-15, 15), height)
            spec = sketch.face(at, Z if name == "top" else sketch.pick(Z, -Z), X, 70, 90)
            figure = abs(height - heights[origin])
            if is_general:
                spec["distance"] = f"{figure:.8g} | {origin}"
            else:
                spec["distance"] = distance(sketch, figure, origin)
            if sketch.chance(0.25, "a distance with an orientation"):
                spec = sketch.oriented(spec, [origin], "parallelism", share=0.3)
            features[name], heights[name] = spec, height
            sketch.traits |= {"a chain of distances"} if origin != "A" else set()
        features["edge"] = sketch.point((25, -10, height), of="top")
        parts[f"p{index}"], base = {"features": features}, height
    last = f"p{count - 1}"
    stack = {"parts": parts, "joints": [{"flush": ["p0.top", "p1.A"]}] * (count - 1)}
    stack["requirements"] = required(
        f"distance(p0.A, {last}.edge)", f"distance(p0.{origin if count == 1 else 'A'}, p0.top)"
    )
    return stack | ({"general_tolerance": sketch.pick("ISO 2768-f", "ISO 2768-m")} if is_general else {})


def coordinates(sketch):
    """A hole from two walls, and another from that hole."""
    sketch = sketch.squared()
    features, x, y = block(sketch), sketch.length(-40, 0), sketch.length(-40, 0)
    first = datums.dowel(sketch, (x, y, 10))
    first["distance"] = [distance(sketch, y + 70, "B"), distance(sketch, x + 70, "C")]
    if sketch.chance(0.25, "a distance with an orientation"):
        first = sketch.oriented(first, "A", share=0.3)
    elif sketch.chance(0.3, "a distance from a hole with a position"):
        first = sketch.located(datums.dowel(sketch, (x, y, 10)), "ABC")
    step = sketch.length(5, 15)
    how = sketch.pick("in line", "radially", "by coordinates", "and from the same walls")
    sketch.traits.add(f"a hole from a hole, {how}")
    dx, dy = (4 * step, 0) if how == "in line" else (4 * step, 3 * step)
    z = 25 if sketch.chance(0.3, "a hole from a hole at another height") else 10
    second = datums.dowel(sketch, (x + dx, y + dy, z))
    figures = {
        "by coordinates": [(dx, "g"), (dy, "g")],
        "and from the same walls": [(x + dx + 70, "C"), (y + dy + 70, "B")],
    }.get(how, [(np.hypot(dx, dy), "g"), (y + dy + 70, "B")])
    second["distance"] = [distance(sketch, *each) for each in figures]
    mouth = sketch.point((x + dx, y + dy, z + second["length"] / 2), of="h")
    way = np.array([*sketch.rng.standard_normal(2), 0])
    return {
        "parts": {"p": {"features": features | {"g": first, "h": second, "mouth": mouth}}},
        "requirements": required(
            sketch.along(way, "p.mouth"), f"{sketch.along(X, 'p.h')} - ({sketch.along(X, 'p.g')})"
        ),
    }


def mating_holes(sketch):
    """Two studs in two holes, all by coordinates from the walls of their part."""
    sketch = sketch.squared()
    places = {"g": (sketch.length(-40, -10), sketch.length(-30, 30)), "h": (sketch.length(10, 40), 15)}

    def features(kind, side):
        found = block(sketch) | {"A": sketch.face((0, 0, 0), side * Z, X, 125, 160)}
        for name, (x, y) in places.items():
            figures = [distance(sketch, y + 70, "B"), distance(sketch, x + 70, "C")]
            found[name] = sketch.axis((x, y, 5), Z, sketch.length(10, 16), 8, kind) | {"distance": figures}
        return found

    return mating_pair(sketch, features, [("flush", "A"), ("fit", "g"), ("fit", "h")])[0]


def walls(sketch):
    sketch = sketch.elsewhere()
    features = block(sketch)
    for name, at in (("g", (0, -60, 30)), ("h", (sketch.length(10, 20), sketch.length(-60, -45), 30))):
        features[name] = sketch.located(sketch.axis(at, Z, 20, 8, "hole"), "ABC")
    features["side"] = sketch.located(sketch.face((5, -35, 30), Y, X, 50, 70), sketch.pick("B", "ABC"))
    if sketch.chance(0.3, "the wall of a pattern"):
        features["g"]["at"] = sketch.at([(0, -60, 30), (-25, -60, 30)])
    to_plane = sketch.pick("wall(p.B, p.g)", "wall(p.h, p.side)")
    return {"parts": {"p": {"features": features}}, "requirements": required(to_plane, "wall(p.g, p.h)")}
