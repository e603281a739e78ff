"""Whole drawings, against closed forms, and what must not matter."""

import copy
import json
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special
from scipy.spatial.transform import Rotation

import tolcli
from tests.assemblies import FOUR, axis, flange, loaded, plane, plate, point, random_drawing, studs, tower
from tests.engine.play.test_round_play import signs
from tests.helpers import example


def measured(features, expr, joints=(), **parts):
    text = {
        "parts": {"p": {"features": features}} | parts,
        "requirements": {"y": {"expr": expr, "min": -999, "unit": "none"}},
    }
    return tolcli.analyze(loaded(text | ({"joints": list(joints)} if joints else {}))).requirements["y"]


def figures(text):
    """Each requirement's sigma and worst case about its nominal, and the assembly's ppm."""
    result = tolcli.analyze(loaded(text))
    rows = [
        (each.sigma, *np.subtract(each.worst_case, each.nominal)) for each in result.requirements.values()
    ]
    return np.array(rows), result.ppm


def mapped(text, places=lambda at: at, ways=lambda way: way, lengths=lambda size: size):
    text = copy.deepcopy(text)
    for spec in (each for part in text["parts"].values() for each in part["features"].values()):
        for key, value in spec.items():
            if key == "at":
                spec[key] = np.asarray(places(np.array(value))).tolist()
            elif key in ("normal", "axis", "along"):
                spec[key] = np.asarray(ways(np.array(value))).tolist()
            elif key in ("extent", "diameter", "length"):
                spec[key] = np.asarray(lengths(np.array(value))).tolist()
            elif isinstance(value, str) and key != "kind":
                spec[key] = re.sub(r"[\d.]+", lambda number: f"{lengths(float(number[0])):.12f}", value)
    return text


def disguised(text, seed):
    """Turned and moved, in inches, and under other names; each with the size of its unit."""
    turn = Rotation.random(random_state=seed)
    turned = mapped(text, lambda at: np.add(turn.apply(at), (500, -20, 7)), turn.apply)
    inches = mapped(text, lambda at: at / 25.4, lengths=lambda size: size / 25.4) | {"units": "in"}
    inches["requirements"]["m3"]["min"] /= 25.4
    renamed = json.loads(re.sub(r"\bp(\d)", r"Teil_\1ä", re.sub(r"\bA\b", "zz", json.dumps(text))))
    return (turned, 1), (inches, 25.4), (renamed, 1)


@settings(max_examples=2, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_turning_the_assembly_changing_the_unit_or_renaming_changes_nothing(seed):
    text = random_drawing(seed) | {"defaults": {"batches": "uniform", "cp_max": 2}, "contact": "average"}
    text["requirements"] = {name: text["requirements"][name] for name in ("m3", "m4")}  # the relative ones
    reach = tolcli.analyze(loaded(text)).requirements["m3"]
    text["requirements"]["m3"]["min"] = reach.nominal - 3.5 * reach.sigma
    expected, ppm = figures(text)
    for other, unit in disguised(text, seed):
        found, found_ppm = figures(other)
        assert found * [[unit], [1]] == pytest.approx(expected, rel=1e-4)
        assert found_ppm == pytest.approx(ppm, rel=1e-4)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.validation
def test_nor_does_it_on_high_points(seed):
    text = random_drawing(seed)
    text["requirements"] = {"m3": text["requirements"]["m3"]}
    reach = tolcli.analyze(loaded(text)).requirements["m3"]
    text["requirements"]["m3"]["min"] = reach.mean - 3.5 * reach.sigma
    expected, ppm = figures(text)
    for other, unit in disguised(text, seed):
        found, found_ppm = figures(other)
        assert found * unit == pytest.approx(expected, rel=3e-3)
        assert found_ppm == pytest.approx(ppm, rel=0.03)


def test_directions_typed_to_three_places_are_parallel_and_square():
    def seat(rounded):
        up = [0.5, 0, round(0.75**0.5, rounded)]
        base = {
            "A": plane([0, 0, 0], up, 40),
            "B": axis("pin", [0, 0, 0], 10, "8 m6", [0.5, 0, 0.75**0.5], perpendicularity="Ø0.1 | A"),
        }
        arm = {
            "A": plane([0, 0, 0], [-each for each in up], 40),
            "B": axis("hole", [0, 0, 0], 10, "8 H7", up),
            "tip": point([50, 0, 100 * 0.75**0.5]),
        }
        joints = [{"coaxial": ["p.B", "arm.B"]}, {"flush": ["p.A", "arm.A"]}]
        return measured(base, "y(arm.tip)", joints, arm={"features": arm}).sigma

    assert [seat(3), seat(12)] == pytest.approx([0.05 * 100 / 5 / 3] * 2, rel=1e-3)


A, SIDE = plane([0, 0, 0], "-z", [100, 100]), plane([-50, 0, 10], "-x", [100, 20])
ABC = plate("-z")["features"]
H = 0.1  # half of each zone below


@pytest.mark.parametrize(
    ("top", "at", "sigmas", "reach"),
    [
        (plane([0, 0, 9], "z", 40, profile="0.2 | A"), [20, 0], H, H),
        (plane([0, 0, 9], "z", 40, profile="0.2 | A"), [0, 0], H / 2**0.5, H),
        (
            plane([0, 0, 9], "z", 40, profile="0.2 | A"),
            [60, 80],
            H * math.hypot(0.5**0.5, 5 * 0.5**0.5),
            5 * H,
        ),
        (plane([0, 0, 9], "z", [40, 20], profile="0.2 | A", tilt=1), [20, 10], H, H),
        (
            plane([0, 0, 9], "z", [40, 20], profile="0.2 | A", parallelism="0.04 | A"),
            [40, 0],
            (H**2 + 0.02**2) ** 0.5,
            H + 0.02,
        ),
        (plane([0, 0, 9], "z", [40, 20], parallelism="0.2 | A"), [20, 10], H, H),
        (plane([0, 0, 9], "z", [40, 20], perpendicularity="0.2 | S"), [20, 10], H, H),
        (plane([0, 0, 9], "z", [40, 20], perpendicularity="0.2 | S"), [0, 10], 0, 0),
    ],
)
def test_the_reading_and_the_zone_of_a_face(top, at, sigmas, reach):
    found = measured({"A": A, "S": SIDE, "top": top, "q": point([*at, 9], of="top")}, "z(p.q)")
    assert 3 * found.sigma == pytest.approx(sigmas)
    assert found.worst_case == pytest.approx((9 - reach, 9 + reach), abs=1e-6) and found.extremes.proven


@pytest.mark.parametrize(
    ("callouts", "height", "sigmas", "reach"),
    [
        ({"position": "Ø0.2 | A | B | C"}, 10, H, H),
        ({"position": "Ø0.2 | A | B | C"}, 20, H * (0.5 + 9 * 0.5) ** 0.5, 3 * H),
        ({"position": "Ø0.2 P 10 | A | B | C"}, 20, H, H),
        ({"position": "Ø0.1 M | A | B | C"}, 10, H, 0.15),
        ({"position": "Ø0 L | A | B | C"}, 10, 0.05, H),
        (
            {"position": "Ø0.2 | A | B | C", "perpendicularity": "Ø0.04 | A"},
            20,
            (H**2 + 8 * 0.02**2) ** 0.5,
            H + 0.04,
        ),
        ({"position": "0.2 | C"}, 10, H, H),
        ({"runout": "0.2 | A | B | C", "position": "Ø0.5 | A | B | C"}, 10, H, H),
    ],
)
def test_the_reading_and_the_zone_of_an_axis(callouts, height, sigmas, reach):
    found = measured(
        ABC | {"h": axis("hole", [0, 0, 5], 10, "8 ±0.1", **callouts), "q": point([0, 0, height], of="h")},
        "x(p.q)",
    )
    assert 3 * found.sigma == pytest.approx(sigmas)
    assert found.worst_case == pytest.approx((-reach, reach), abs=1e-6)


def test_a_tilt_follows_the_datum_of_its_orientation():
    features = {
        "A": A,
        "D": plane([0, 0, 5], "z", 20, parallelism="0.02 | A"),
        "top": plane([0, 0, 9], "z", 40, profile="0.4 | A", parallelism="0.02 | D"),
        "q": point([20, 0, 9], of="top"),
    }
    found = measured(features, "z(p.q) - z(p.top)")
    assert (3 * found.sigma, found.worst_case[1]) == pytest.approx((math.hypot(0.02, 0.01), 0.03), rel=1e-5)


def test_a_common_datum_is_the_line_through_both():
    journals = {
        name: axis("pin", [x, 0, 0], 1e-3, "20 h6", "x", position="Ø0.2 | A | B | C", tilt=0)
        for name, x in (("L", -50), ("R", 50))
    }
    found = measured(
        ABC | journals | {"g": axis("pin", [25, 0, 0], 9, "30 h6", "x", runout="0 | L-R")}, "y(p.g)"
    )
    assert 3 * found.sigma == pytest.approx(H * math.hypot(0.25, 0.75))


@pytest.mark.parametrize(("own", "boundary"), [({}, 0.0), ({"perpendicularity": "Ø0.04 M | A"}, 0.02)])
def test_a_datum_floats_on_its_boundary_and_carries_its_frame(own, boundary):
    holes = {
        n: axis("hole", [x, 0, 5], 10, "6 ±0.1", position="Ø0 | A | D M | B")
        for n, x in (("h", 50), ("k", 70))
    }
    features = ABC | {"D": axis("hole", [0, 0, 5], 10, "10 +0.2/-0", **own)} | holes
    found = measured(features, "x(p.h)")
    assert (3 * found.sigma, found.worst_case[1]) == pytest.approx((0.05 + boundary, 50.1 + boundary))
    assert measured(features, "x(p.k) - x(p.h)").sigma == 0


def test_a_closed_loop_of_parts_needs_nothing_more():
    """A hinged beam that rests on a shim, on a post."""
    shim = {
        "foot": plane([50, 0, 10], "-z", 9),
        "top": plane([50, 0, 12], "z", 9, profile="0.2 | foot", tilt=0),
    }
    beam = {
        "l": axis("hole", [-50, 0, 20], 9, "5 H7", "y"),
        "r": plane([50, 0, 12], "-z", 5),
        "tip": point([150, 0, 20]),
    }
    joints = [
        {"flush": ["p.r", "shim.foot"]},
        {"coaxial": ["p.hinge", "beam.l"]},
        {"flush": ["shim.top", "beam.r"]},
    ]
    features = {
        "A": A,
        "r": plane([50, 0, 10], "z", 9, profile="0.2 | A", tilt=0),
        "hinge": axis("pin", [-50, 0, 20], 9, "5 m6", "y"),
    }
    found = measured(features, "z(beam.tip)", joints, shim={"features": shim}, beam={"features": beam})
    assert 3 * found.sigma == pytest.approx(2 * H * 2**0.5, rel=1e-3)


def test_measures_of_round_things():
    features = ABC | {
        "disc": plane([0, 0, -5], "z", 40, profile="0.2 | A"),
        "rod": axis("pin", [0, 0, -20], 30, "10 ±0.1", "x", position="Ø0.2 | A | B | C"),
        "far": axis("hole", [0, 40, -50], 30, "10 ±0.1", "x", position="Ø0.2 | A | B | C"),
    }
    assert measured(features, "clearance(p.A, p.disc)").worst_case == pytest.approx((4.9, 5.1), abs=1e-5)
    assert measured(features, "clearance(p.A, p.rod)").worst_case == pytest.approx((14.85, 15.15), abs=1e-5)
    assert measured(features, "angle(p.disc, p.A)").worst_case == pytest.approx(
        (math.pi - 0.005, math.pi), abs=1e-6
    )
    assert measured(features, "angle(p.rod, p.far)").worst_case == pytest.approx((0, 0.4 / 30), abs=1e-6)
    assert measured(features, "distance(p.rod, p.far)").nominal == pytest.approx(50)
    assert measured(features, "size(p.rod)/2").worst_case == pytest.approx((4.95, 5.05))


def best_margin(sizes, loose):
    """Of four holes on pins or on loose bolts, with the cover turned by a real angle."""

    def ends(stem):
        middle = complex(sizes[f"{stem}.x"], sizes[f"{stem}.y"])
        return middle + np.array([-1, 1]) * complex(sizes[f"{stem}.tilt_x"], sizes[f"{stem}.tilt_y"])

    def margins(q):
        found = []
        for k in range(1, 5):
            lower, upper = (
                (f"pipe.holes.{k}", f"flange.holes.{k}") if loose else (f"base.pins.{k}", f"cover.holes.{k}")
            )
            moved = ends(upper) * np.exp(1j * q[2] / 100) + complex(*q[:2])
            if loose:
                bolt = complex(sizes[f"{lower}.x"], sizes[f"{lower}.y"]) + complex(*q[2 + 2 * k : 4 + 2 * k])
                for stem, at in ((lower, ends(lower)), (upper, moved)):
                    found += [*((sizes[f"{stem}.size"] - sizes[f"fit_2.{k}.fastener"]) / 2 - abs(at - bolt))]
            else:
                found += [*((sizes[f"{upper}.size"] - sizes[f"{lower}.size"]) / 2 - abs(moved - ends(lower)))]
        return np.array(found) - q[3]

    start = np.append([0.01, 0.01, 0, -1], np.full(8 * loose, 0.01))
    return optimize.minimize(
        lambda q: -q[3], start, constraints={"type": "ineq", "fun": margins}, method="SLSQP"
    ).x[3]


@pytest.mark.parametrize("loose", [False, True], ids=["studs", "loose bolts"])
def test_fits_agree_with_a_cover_that_is_really_turned(loose):
    stack, rng = (
        loaded(flange(4, "8.14 +0.1/-0") if loose else studs(FOUR, "8.22 +0.1/-0")),
        np.random.default_rng(0),
    )
    sizes = {
        n: rng.normal(each.target, each.half_width / 3, 60) for n, each in stack.assembly.dimensions.items()
    }
    theirs = np.array(
        [best_margin({name: each[k] for name, each in sizes.items()}, loose) for k in range(60)]
    )
    assert 8 < (theirs < 0).sum() < 52
    assert ((signs(stack, sizes) < 0) == (theirs < 0))[np.abs(theirs) > 1e-3].all()


def test_two_pins_fail_on_their_pitch():
    """With no tilt, only the error along their line counts, and each pin's own clearance."""
    found = tolcli.analyze(loaded(studs([(0, 0), (100, 0)], "8.3 +0.1/-0", tilt=0)))
    sigma = math.sqrt(2 * 0.16**2 + 2 * 0.175**2 + 2 * (0.02**2 + 0.05**2) / 4) / 3
    assert found.probability.value == pytest.approx(2 * special.ndtr(-0.37 / sigma), rel=0.02)


@pytest.mark.parametrize(("hole", "holds"), [("8.6 +0.1/-0", True), ("8.59 +0.1/-0", False)])
def test_the_rule_for_fixed_fasteners_is_exact(hole, holds):
    text = studs(FOUR, hole)
    text["joints"][1]["worst_case"] = True
    assert tolcli.analyze(loaded(text), precision=0.3).passed is holds


@pytest.mark.parametrize(("hole", "holds"), [("8.3 +0.1/-0", True), ("8.29 +0.1/-0", False)])
def test_so_is_the_rule_for_floating_ones(hole, holds):
    text = flange(2, hole, tilt=0)
    text["joints"][1]["worst_case"] = True
    assert tolcli.analyze(loaded(text), precision=0.3).passed is holds


@pytest.mark.parametrize("inner", ["tab", "pin"])
def test_a_slot_lets_its_tab_or_pin_slide_across(inner):
    slot = {"kind": "slot", "at": [0, 0, 5], "normal": "y", "extent": [40, 10], "size": "8.2 ±0.06"}
    key = (
        axis("pin", [0, 0, 5], 10, "8 ±0.03")
        if inner == "pin"
        else slot | {"kind": "tab", "extent": [20, 10], "size": "8 ±0.03"}
    )
    text = {
        "parts": {
            "base": plate("z", key=key),
            "slide": plate("-z", slot=slot, C=plane([-150, 0, 0], "x", [200, 10])),
        },
        "joints": [
            {"flush": ["base.A", "slide.A"]},
            {"flush": ["base.C", "slide.C"]},
            {"fit": ["slide.slot", "base.key"]},
        ],
        "requirements": {"y": {"expr": "y(slide.slot)", "max": 0.14, "holds": "every"}},
    }
    assert tolcli.analyze(loaded(text)).probability.value == pytest.approx(
        special.ndtr(-0.04 / (0.05**0.5 / 20)), rel=1e-3
    )


def test_faces_that_must_clear():
    lid = {
        "A": plane([0, 0, 0], "-z", [100, 100]),
        "rim": plane([0, 0, 5.1], "-z", 30, profile="0.2 | A", tilt=0),
    }
    base = {
        "A": plane([0, 0, 0], "z", [100, 100]),
        "boss": plane([0, 0, 5], "z", 20, profile="0.2 | A", tilt=0),
    }
    text = {
        "parts": {"base": {"features": base}, "lid": {"features": lid}},
        "joints": [{"flush": ["base.A", "lid.A"]}, {"clear": ["base.boss", "lid.rim"]}],
    }
    found = tolcli.analyze(loaded(text))
    assert found.probability.value == pytest.approx(special.ndtr(-3 / 2**0.5), rel=1e-6)
    assert found.requirements["clear_2"].worst_case == pytest.approx((-0.1, 0.3), abs=1e-5)


def test_a_tower_is_a_linear_stack():
    found = tolcli.analyze(loaded(tower(5)))
    # Each top tilts the parts above it about the dowels, and each first dowel shifts them.
    tilts = [0.01 / 2**0.5 / 100 * (20 * (4 - k) - 3) for k in range(4)]
    assert found.method == "closed-form"
    assert 3 * found.requirements["lean"].sigma == pytest.approx(math.hypot(*tilts, *[0.02 / 2**0.5] * 4))


def test_the_examples_keep_their_hand_figures():
    mast = tolcli.analyze(example("sensor-mast"))
    assert mast.probability.value == pytest.approx(2 * special.ndtr(-0.42 / math.hypot(0.1, 0.05 / 2**0.5)))


@pytest.mark.validation
def test_so_do_those_with_play():
    cover = tolcli.analyze(example("bolted-cover"), precision=0.2)
    assert [check.met for check in cover.checks] == [True, True]
    assert not tolcli.analyze(
        example("bolted-cover", **{"cover.holes.size": "6.58 +0.2/-0"}), precision=0.3
    ).passed
    # 0.3 ±0.15 by the profiles. One's datum rests on its high point, half its runout above its middle.
    gearbox = tolcli.analyze(example("gearbox-shaft"), precision=0.2)
    assert gearbox.requirements["end_play"].worst_case == pytest.approx((0.15, 0.45 + 0.02 / 2))
    assert tolcli.analyze(example("bracket"), precision=0.2).requirements[
        "height"
    ].worst_case == pytest.approx((49.9, 50.1))


def test_an_angle_that_is_zero_as_drawn_has_no_tangent():
    stack = tolcli.loads(
        """
parts:
  bed:
    features:
      A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [500, 200]}
      pad: {kind: plane, at: [-130.1, 0, 30.1], normal: z, extent: [160, 160], profile: 0.1 | A}
  motor:
    features:
      foot: {kind: plane, at: [-130.1, 0, 30.1], normal: -z, extent: [160, 160]}
      top: {kind: plane, at: [-25.3, 7, 120.7], normal: -z, diameter: 40, profile: 0.1 | foot}
      near: {kind: point, at: [-25.3, 7, 120.7]}
      far: {kind: point, at: [-25.3, 7, 120.7], of: top}
joints:
  - flush: [bed.pad, motor.foot]
requirements:
  apart: {expr: "distance(motor.near, motor.far)", max: 0.05}
  skew: {expr: "angle(bed.A, motor.top)", max: 0.15 deg}
"""
    )
    assert [each.rss for each in tolcli.analyze(stack).requirements.values()] == [None, None]
