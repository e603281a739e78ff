"""Synthetic drawings."""

import copy
import json
import math
from pathlib import Path

import numpy as np
import yaml
from scipy.spatial.transform import Rotation

import tolcli

BY_HAND = yaml.safe_load((Path(__file__).parent / "steel" / "by_hand.yaml").read_text("utf-8"))


def by_hand(name):
    """One of those drawings, without its answer."""
    return copy.deepcopy(
        {key: each for key, each in BY_HAND[name].items() if key not in ("range", "clearance")}
    )


def loaded(text, **changes):
    return tolcli.loads(json.dumps(text, ensure_ascii=False), set=changes)


def plane(at, normal, outline, **callouts):
    size = {"extent": outline} if isinstance(outline, list) else {"diameter": outline}
    return {"kind": "plane", "at": at, "normal": normal, **size, **callouts}


def axis(kind, at, length, size, way="z", **callouts):
    return {"kind": kind, "at": at, "axis": way, "length": length, "size": size, **callouts}


def point(at, **keys):
    return {"kind": "point", "at": at, **keys}


def plate(normal, **features):
    """A part with the datums A, B and C."""
    datums = {
        "A": plane([0, 0, 0], normal, [300, 200]),
        "B": plane([0, -100, 0], "-y", [300, 10]),
        "C": plane([-150, 0, 0], "-x", [200, 10]),
    }
    return {"features": datums | features}


def studs(places, hole="8.36 +0.1/-0", zone="Ø0.3 M", **keys):
    at, frame = [[x, y, 5] for x, y in places], {"position": f"{zone} | A | B | C", **keys}
    return {
        "parts": {
            "base": plate("z", pins=axis("pin", at, 10, "8 +0/-0.04", **frame)),
            "cover": plate("-z", holes=axis("hole", at, 10, hole, **frame), mark=point([50, 0, 10])),
        },
        "joints": [{"flush": ["base.A", "cover.A"]}, {"fit": ["base.pins", "cover.holes"]}],
    }


FOUR = [(-60, -40), (60, -40), (60, 40), (-60, 40)]


def flange(bolts, hole="8.3 +0.1/-0", **keys):
    circle = [
        (round(80 * math.cos(t), 3), round(80 * math.sin(t), 3))
        for t in np.arange(bolts) * 2 * math.pi / bolts
    ]

    def holes(z):
        return axis("hole", [[x, y, z] for x, y in circle], 10, hole, position="Ø0.3 M | A | B | C", **keys)

    return {
        "parts": {"pipe": plate("z", holes=holes(-5)), "flange": plate("-z", holes=holes(5))},
        "joints": [
            {"flush": ["pipe.A", "flange.A"]},
            {"fit": ["pipe.holes", "flange.holes"], "fastener": "8 +0/-0.06"},
        ],
    }


def tower(count):
    """Exactly located parts with ten features each."""
    parts, joints = {}, []
    for k in range(count):
        z, frame = 20 * k, "| A | B | C"
        features = {
            "A": plane([0, 0, z], "-z", [200, 120]),
            "B": axis("hole", [-80, 0, z + 3], 6, "8 H7", perpendicularity="Ø0.01 | A"),
            "C": axis("hole", [80, 0, z + 3], 6, "8 H7", position="Ø0.03 | A | B"),
            "top": plane([0, 0, z + 20], "z", [200, 120], profile=f"0.1 {frame}", parallelism="0.02 | A"),
            **{
                name: axis("pin", [x, 0, z + 23], 6, "8 m6", position=f"Ø0.04 {frame}")
                for name, x in (("left", -80), ("right", 80))
            },
            **{
                f"hole{i}": axis("hole", [30 * i - 30, 40, z + 10], 20, "6 ±0.1", position=f"Ø0.3 M {frame}")
                for i in range(3)
            },
            "mark": point([0, 0, z + 20], of="top"),
        }
        parts[f"p{k}"] = {"features": features}
        pairs = (("flush", "top", "A"), ("coaxial", "left", "B"), ("coaxial", "right", "C"))
        joints += [{kind: [f"p{k - 1}.{a}", f"p{k}.{b}"]} for kind, a, b in pairs if k]
    reach = 0.02 * count**1.5 + 0.1
    return {
        "parts": parts,
        "joints": joints,
        "requirements": {"lean": {"expr": f"x(p{count - 1}.mark)", "min": -reach / 8, "max": reach / 8}},
    }


def row_of_blocks(count, **end_keys):
    """Blocks 30 long on one floor, each pushed against the one before; `length` is to the last one's end."""
    parts = {"floor": {"features": {"A": plane([15 * count, 0, 0], "z", [30 * count, 60])}}}
    parts["floor"]["features"]["end"] = plane([0, 0, 20], "x", [60, 40])
    joints, before = [], "floor"
    for number in range(count):
        start, name = 30 * number, f"b{number}"
        features = {
            "A": plane([start + 15, 0, 0], "-z", [30, 60]),
            "B": plane([start, 0, 20], "-x", [60, 40], perpendicularity="0.2 | A"),
            "end": plane([start + 30, 0, 20], "x", [60, 40], profile="0.2 | A | B", **end_keys),
        }
        parts[name] = {"features": features}
        joints += [{"flush": ["floor.A", f"{name}.A"]}, {"flush": [f"{before}.end", f"{name}.B"]}]
        before = name
    return {
        "parts": parts,
        "joints": joints,
        "requirements": {"length": {"expr": f"x({before}.end)", "min": 0}},
    }


def on_pads(places, diameter=6, **keys):
    """A plate on pads that are 10 high; `height` is that of a point 20 above their middle."""
    pads = {
        f"pad{number}": plane([x, y, 10], "z", diameter, profile="0.1 | A", **keys)
        for number, (x, y) in enumerate(places)
    }
    top = {"A": plane([0, 0, 10], "-z", [200, 160]), "q": point([*np.mean(places, axis=0).tolist(), 30])}
    return {
        "parts": {"base": {"features": {"A": plane([0, 0, 0], "-z", 200), **pads}}, "top": {"features": top}},
        "joints": [{"flush": [f"base.{pad}", "top.A"]} for pad in pads],
        "requirements": {"height": {"expr": "z(top.q)", "min": 29.9}},
    }


def random_drawing(seed):
    """A chain of parts, each seated in one of three ways and at any slant."""
    rng = np.random.default_rng(seed)
    parts, joints = {"p0": {"features": {}}}, []

    def zone():
        return round(rng.uniform(0.02, 0.1), 3)

    def seat(scheme, centre, turn, side):
        """Three features, which mate with those of the other side."""

        def at(*local):
            return (centre + turn.apply(local)).tolist()

        def way(*local):
            return turn.apply(local).tolist()

        def face(place, normal, along):
            size = rng.uniform(20, 60, 2).round(1).tolist()
            outline = {"extent": size, "along": way(*along)} if rng.random() < 0.6 else {"diameter": size[0]}
            return {"kind": "plane", "at": at(*place), "normal": way(*np.multiply(side, normal)), **outline}

        def pin(x):
            return axis(
                "pin" if side > 0 else "hole",
                at(x, 0, 5 + side),
                round(rng.uniform(14, 30), 1),
                "8 ±0.01",
                way(0, 0, 1),
            )

        floor, wall = face((0, 0, 0), (0, 0, 1), (1, 0, 0)), face((30, -30, 10), (0, 1, 0), (1, 0, 0))
        end = face((-30, 0, 10), (1, 0, 0), (0, 1, 0))
        return [[floor, wall, end], [floor, pin(-25), pin(25)], [pin(0), floor, wall]][scheme]

    scheme, centre, turn = int(rng.integers(3)), np.zeros(3), Rotation.random(random_state=rng)
    count = int(rng.integers(2, 5))
    for k in range(count):
        features = parts.setdefault(f"p{k}", {"features": {}})["features"]
        features |= dict(zip("ABC", seat(scheme, centre, turn, -1), strict=True))
        if scheme == 1:
            features["B"]["perpendicularity"] = f"Ø{zone()} | A"
            features["C"]["position"] = f"Ø{zone()} | A | B"
        elif scheme == 2:
            features["B"]["runout"] = f"{zone()} | A"
        scheme, centre, turn = (
            int(rng.integers(3)),
            centre + rng.uniform(-60, 60, 3),
            Rotation.random(random_state=rng),
        )
        for name, each in zip("DEF", seat(scheme, centre, turn, 1), strict=True):
            is_plane = each["kind"] == "plane"
            each["profile" if is_plane else "position"] = f"{'Ø' * (not is_plane)}{zone()} | A | B | C"
            each |= (
                {"angularity": f"{'Ø' * (not is_plane)}{zone() / 5:.4f} | A | B | C"}
                if rng.random() < 0.4
                else {}
            )
            features[name] = each | {"tilt": round(rng.uniform(0, 1), 2)}
            if k < count - 1:
                joints.append(
                    {
                        "flush" if is_plane else "coaxial": [
                            f"p{k}.{name}",
                            f"p{k + 1}.{'ABC'['DEF'.index(name)]}",
                        ]
                    }
                )
    last = f"p{count - 1}"
    parts[last]["features"]["tip"] = point((centre + rng.uniform(-50, 50, 3)).tolist())
    floor = "A" if parts["p0"]["features"]["A"]["kind"] == "plane" else "B"
    measures = [
        f"x({last}.tip)",
        f"y({last}.tip)",
        f"z({last}.tip)",
        f"distance(p0.{floor}, {last}.tip)",
        f"angle(p0.D, {last}.D)",
    ]
    requirements = {
        f"m{index}": {"expr": each, "min": -1000, "unit": "none"} for index, each in enumerate(measures)
    }
    return {"parts": parts, "joints": joints, "requirements": requirements}
