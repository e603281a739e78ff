"""Drawings with locators, a V, copies of a part, and bolts through several plates."""

import numpy as np
from scipy.spatial.transform import Rotation

from tests.steel import datums
from tests.steel.notation.shapes import block, distance, patterned
from tests.steel.random_drawings import required
from tests.steel.sketch import X, Y, Z


def fixture(sketch):
    """A panel on 3-2-1 locators, or on four and then 2-1. Its datums are faces, or targets."""
    sketch = sketch.elsewhere()
    count = 4 if sketch.chance(0.25, "four locators") else 3
    places = {
        "A": ([(x, y, 20) for x, y in datums.pad_places(sketch, count)], Z),
        "B": ([(-25, -55, 30), (30, -55, sketch.pick(30, 35))], Y),
        "C": ((-55, 5, 30), X),
    }
    base = block(sketch) | {f"m{n}": sketch.located(sketch.point(*at), "ABC") for n, at in places.items()}
    if sketch.chance(0.5, "datum targets"):
        panel = {name: sketch.point(at, -way) for name, (at, way) in places.items()}
        if sketch.chance(0.5, "datum targets with a profile"):
            panel = {name: sketch.located(spec, "PQR") for name, spec in panel.items()}
            for name, way in zip("PQR", (Z, Y, X), strict=True):
                panel[name] = sketch.disc(80 * way, way, 50)
    else:
        panel = {
            "A": sketch.face((0, 0, 20), -Z, X, 125, 160),
            "B": sketch.oriented(sketch.rectangle((0, -55, 32), -Y, X, [90, 20]), "A"),
            "C": sketch.oriented(sketch.rectangle((-55, 0, 32), -X, Y, [90, 20]), "AB"),
        }
    at, normal = sketch.rng.uniform(-70, 70, 3), sketch.rng.standard_normal(3)
    panel["spot"] = sketch.located(sketch.point(at, normal), "ABC")
    base["spot"] = sketch.located(sketch.point(at - 3 * normal, normal), "ABC")
    on_panel, on_base = sketch.along(normal, "panel.spot"), sketch.along(normal, "base.spot")
    return {
        "parts": {"base": {"features": base}, "panel": {"features": panel}},
        "joints": [{"flush": [f"base.m{name}", f"panel.{name}"]} for name in "ABC"],
        "requirements": required(on_panel, f"{on_panel} - ({on_base})"),
    }


def bar_in_a_v(sketch):
    """The bar lies along x. It may first stand on its end, and then touches each flank at one end."""
    sketch = sketch.elsewhere()
    base, centre = block(sketch), np.array([0, 0, 40])
    for name, side in (("left", 1), ("right", -1)):
        angle = np.radians(sketch.length(30, 60))
        normal = np.array([0, side * np.sin(angle), np.cos(angle)])
        at = centre - 10 * normal + sketch.length(-10, 10) * X
        base[name] = sketch.located(sketch.rectangle(at, normal, X, [sketch.length(40, 90), 12]), "ABC")
    base["stop"] = sketch.located(sketch.disc(centre - 40 * X, X, 30), "ABC")
    bar = {"A": sketch.axis(centre, X, 80, 20, "pin"), "tip": sketch.point(centre + 70 * X)}
    bar["end"] = sketch.disc(centre - 40 * X, -X, 20)
    joints = [{"flush": [f"v.{name}", "bar.A"]} for name in ("left", "right")]
    joints.insert(
        0 if sketch.chance(0.3, "a pin on a plane, after a face") else 2, {"flush": ["v.stop", "bar.end"]}
    )
    return {
        "parts": {"v": {"features": base}, "bar": {"features": bar}},
        "joints": joints,
        "requirements": required(
            sketch.along(Z, "bar.A"), sketch.along(sketch.rng.standard_normal(3), "bar.tip")
        ),
    }


def pins_on_a_wall(sketch):
    """A part stands on a floor, and is pushed with two pins against a wall and with one against a stop."""
    sketch = sketch.elsewhere()
    base = block(sketch) | {"top": sketch.located(sketch.face((0, 0, 10), Z, X, 125, 160), "A")}
    base["wall"] = sketch.located(sketch.rectangle((0, -44, 22), Y, X, [100, sketch.length(10, 24)]), "ABC")
    base["stop"] = sketch.located(sketch.rectangle((-44, 20, 22), X, Y, [30, sketch.length(10, 24)]), "ABC")
    part = block(sketch) | {"A": sketch.face((0, 0, 10), -Z, X, 100, 120), "tip": sketch.point((40, 50, 40))}
    for name, at in (("pair", [(-30, -40, 20), (35, -40, 20)]), ("lone", (-40, 20, 20))):
        part[name] = sketch.located(sketch.axis(at, Z, 20, 8, "pin"), "ABC")
    return {
        "parts": {"base": {"features": base}, "p": {"features": part}},
        "joints": [
            {"flush": [f"base.{a}", f"p.{b}"]} for a, b in (("top", "A"), ("wall", "pair"), ("stop", "lone"))
        ],
        "requirements": required(
            sketch.along(sketch.rng.standard_normal(3), "p.tip"), sketch.along(Y, "p.pair.1")
        ),
    }


def copies(sketch):
    """Spacers on a shaft, with a flat against a wall. Some are upside down, or show the wall another flat."""
    sketch, thickness = sketch.squared(), sketch.length(8, 15)
    middle = np.array([0, 0, 10 + thickness / 2])
    base = block(sketch)
    base["top"] = sketch.located(sketch.face((0, 0, 10), Z, X, 80, 90), "A")
    base["shaft"] = sketch.located(sketch.axis((0, 0, 40), Z, 70, 20, "pin"), "ABC")
    base["wall"] = sketch.located(sketch.rectangle((-30, 0, 40), X, Y, [120, 70]), "ABC")
    top = sketch.face((3, -2, 10 + thickness), Z, X, 50, 60)
    spacer = {
        "A": sketch.face((0, 0, 10), -Z, X, 50, 60),
        "B": sketch.oriented(sketch.axis(middle, Z, thickness, 20, "hole"), "A"),
        "C": sketch.located(sketch.rectangle(middle - 30 * X + 25 * Y, -X, Y, [20, thickness]), "AB"),
        "top": sketch.located(top, "A")
        if sketch.chance(0.5)
        else top | {"distance": distance(sketch, thickness, "A")},
    }
    spacer["D"] = sketch.located(sketch.rectangle(middle + 30 * Y + 25 * X, Y, X, [20, thickness]), "ABC")
    spacer["mark"] = sketch.located(sketch.point(middle + 25 * X - 10 * Y, (1, -1, 1)), "ABC")
    parts, joints, below = {"base": {"features": base}, "s0": {"features": spacer}}, [], "base.top"
    for index in range(sketch.pick(2, 2, 3)):
        about, by = sketch.pick((X, 0), (X, 180), (Z, 90)) if index else (X, 0)
        name, axis = f"s{index}", np.array(sketch.way(about))
        turned = Rotation.from_rotvec(axis * by, degrees=True).apply
        if index:
            sketch.traits.add(f"a copy turned by {by}°")
            move = sketch.at(middle + index * thickness * Z) - turned(sketch.at(middle))
            turn = {"turn": {"about": sketch.letter(about), "by": f"{by * axis.sum():g} deg"}} if by else {}
            parts[name] = {"like": "s0", **turn, "move": move.round(9).tolist()}
        down, up = ("top", "A") if by == 180 else ("A", "top")
        joints += [{"flush": [below, f"{name}.{down}"]}, {"coaxial": ["base.shaft", f"{name}.B"]}]
        joints.append({"flush": ["base.wall", f"{name}.{'D' if by == 90 else 'C'}"]})
        below = f"{name}.{up}"
    mark = sketch.along(turned(sketch.way((1, -1, 1))) @ sketch.turn, f"{name}.mark")
    return {"parts": parts, "joints": joints, "requirements": required(f"distance(base.A, {below})", mark)}


def bolted_plates(sketch):
    sketch, parts, joints = sketch.squared(), {}, []
    pattern = patterned(sketch, datums.dowel(sketch, (0, 0, 0)), 0)["at"]
    for index in range(3):
        at, lift = pattern, np.multiply(sketch.way(Z), 8 * index + 4)
        if isinstance(at, dict):
            at = at | {key: (at[key] + lift).tolist() for key in ("around", "from") if key in at}
        else:
            at = (at + lift).tolist()
        features = {
            "A": sketch.face((0, 0, 8 * index), -Z, X, 180, 200),
            "top": sketch.located(sketch.face((0, 0, 8 * index + 8), Z, X, 180, 200), "A"),
            "h": sketch.located(sketch.axis((0, 0, 0), Z, 8, 8, "hole") | {"at": at}, "A"),
        }
        parts[f"p{index}"] = {"features": features}
        joints += [{"flush": [f"p{index - 1}.top", f"p{index}.A"]}] * bool(index)
    joints.append({"fit": [f"{name}.h" for name in parts], "fastener": sketch.size(8)})
    return {"parts": parts, "joints": joints}
