"""Ordinary drawings, typed as they read. Each value is worked out by hand."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tolcli
from tests.assemblies import axis, loaded, plane, plate, point

PAIR = [[-20, 0, 5], [20, 0, 5]]


def drawing(*exprs, top=None, **features):
    requirements = {f"r{n}": {"expr": expr, "max": 1e4} for n, expr in enumerate(exprs)}
    return {"parts": {"p": plate("-z", **features)}, "requirements": requirements, **(top or {})}


def results(text, **changes):
    return list(tolcli.analyze(loaded(text, **changes)).requirements.values())


def ranges(text, **changes):
    found = results(text, **changes)
    assert all(each.extremes.proven for each in found)
    return [end for each in found for end in each.worst_case]


def about(*pairs, within=2e-4):
    return pytest.approx(
        [end for middle, half in pairs for end in (middle - half, middle + half)], abs=within
    )


def hole(at, **callouts):
    return axis("hole", at, 10, "6 +0.1/-0", **callouts)


def refusal(text):
    with pytest.raises(tolcli.InputError) as error:
        loaded(text)
    return str(error.value)


@pytest.mark.parametrize(
    ("size", "low", "high"),
    [
        ("20 ±0.1", 19.9, 20.1),
        ("20 +0.2/-0", 20, 20.2),
        ("20 +0.3/+0.1", 20.1, 20.3),
        ("19.9..20.3", 19.9, 20.3),
        ("20 h11", 19.87, 20),
        ("20", 19.8, 20.2),
        ("0.7874 ±0.004 in", 19.89836, 20.10156),
    ],
)
@pytest.mark.parametrize("side", [1, -1])
def test_a_distance_is_any_size_and_plus_is_further_away(size, low, high, side):
    face = plane([0, 0, 20 * side], "z", [80, 60], distance=f"{size} | A")
    text = drawing(f"{side} * z(p.f)", f=face, top={"general_tolerance": "ISO 2768-m"})
    assert ranges(text) == pytest.approx([low, high], abs=1e-5)
    assert results(text)[0].mean == pytest.approx((low + high) / 2, abs=1e-5)


def test_chained_distances_add_up_and_the_whole_face_stays_between_the_planes():
    steps = {
        "f": plane([0, 0, 120], "z", [80, 60], distance="120 ±0.02 | A", tilt=0),
        "g": plane([0, 0, 150], "z", [80, 60], distance="30 ±0.05 | f", tilt=0),
        "corner": point([40, 30, 150], of="g"),
    }
    text = drawing("z(p.g)", "z(p.corner)", **steps)
    assert ranges(text) == about((150, 0.07), (150, 0.07))
    assert results(text)[0].sigma == pytest.approx(math.hypot(0.02, 0.05) / 3)


def test_coordinates_make_a_rectangular_zone():
    text = drawing("x(p.h) + y(p.h)", "x(p.h)", h=hole([0, 0, 5], distance=["100 ±0.1 | B", "150 ±0.2 | C"]))
    assert ranges(text) == about((0, 0.3), (0, 0.2))


@pytest.mark.parametrize(
    ("distances", "expr", "middle", "half"),
    [
        (["30 ±0.1 | g", "40 ±0.2 | g"], "x(p.h)", 30, 0.1 + 0.05),
        (["30 ±0.1 | g", "40 ±0.2 | g"], "y(p.h) - y(p.g)", 40, 0.2),
        (["50 ±0.1 | g"], "distance(p.g, p.h)", 50, 0.1),
        # 0.6 dx + 0.8 dy = a and dy = b, both from g; and g is within 0.05 of B.
        (["50 ±0.1 | g", "140 ±0.2 | B"], "x(p.h) - x(p.g)", 30, (0.1 + 0.8 * (0.2 + 0.05)) / 0.6),
    ],
)
def test_a_distance_between_axes_goes_the_way_that_its_figure_says(distances, expr, middle, half):
    first = hole([0, 0, 5], distance=["100 ±0.05 | B", "150 ±0.05 | C"])
    assert ranges(drawing(expr, g=first, h=hole([30, 40, 5], distance=distances))) == about((middle, half))


def test_each_member_takes_the_figure_that_is_its_own():
    distances = ["130 ±0.1 | C", "170 ±0.3 | C", "2X 100 ±0.2 | B"]
    text = drawing("x(p.h.1)", "x(p.h.2)", "y(p.h.2) - y(p.h.1)", h=hole(PAIR, distance=distances))
    assert ranges(text) == about((-20, 0.1), (20, 0.3), (0, 0.4))
    assert not loaded(text).warnings
    text = drawing("x(p.h.2)", h=hole(PAIR, distance="130 ±0.1 | C"))
    assert ranges(text) == about((20, 0.1))
    assert "taken for p.h.2 too" in loaded(text).warnings[0]


def test_a_direction_that_no_distance_holds_is_said():
    text = drawing("y(p.h)", h=hole([0, 0, 5], distance="150 ±0.2 | C"))
    assert "slide along y, and no callout limits that" in loaded(text).warnings[0]


def test_distances_place_a_pattern_that_a_frame_ties_together():
    holes = hole(PAIR, position="Ø0.1 | A", distance=["130 ±0.3 | C", "100 ±0.2 | B"])
    text = drawing("x(p.h.1)", "x(p.h.2)", "x(p.h.2) - x(p.h.1)", "y(p.h.2)", h=holes)
    assert ranges(text) == about((-20, 0.3), (20, 0.4), (40, 0.1), (0, 0.2), within=5e-4)


@pytest.mark.parametrize(
    ("lower", "across"), [("Ø0.2 | A | B", 0.2), ("Ø0.2 | A", 0.8), ("Ø0.2 | A | B | C", 0.2)]
)
def test_a_lower_segment_orients_and_does_not_locate(lower, across):
    holes = hole(PAIR, position={"frame": "Ø0.8 | A | B | C", "lower": lower}, tilt=0)
    text = drawing("x(p.h.2) - x(p.h.1)", "y(p.h.2) - y(p.h.1)", "y(p.h.1)", h=holes)
    assert ranges(text) == about((40, 0.2), (0, across), (0, 0.4), within=1e-3)
    pitch, _, place = results(text)
    assert (pitch.sigma, place.sigma) == pytest.approx((math.sqrt(2) * 0.1 / 3, 0.4 / 3))


def test_separate_frames_each_locate():
    holes = hole(PAIR, position=["Ø0.8 | A | B | C", "Ø0.2 | A | B"])
    text = drawing("x(p.h.2) - x(p.h.1)", "y(p.h.1)", "x(p.h.1)", h=holes)
    assert ranges(text) == about((40, 0.2), (0, 0.1), (-20, 0.4), within=5e-4)


def test_a_position_in_each_direction():
    text = drawing("x(p.h)", "y(p.h)", h=hole([0, 0, 5], position=["0.4 | A | C", "0.1 | A | B"]))
    assert ranges(text) == about((0, 0.2), (0, 0.05))
    assert not loaded(text).warnings


@pytest.mark.parametrize(
    ("profile", "step", "height"),
    [
        ({"frame": "0.6 | A", "lower": "0.1 | A"}, 0.1, (10, 0.3)),
        ({"frame": "0.6 U 0.6 | A", "lower": "0.1 | A"}, 0.1, (10.3, 0.3)),
        ({"frame": "0.6 | A", "lower": "0.1"}, 0.6, (10, 0.3)),
    ],
)
def test_a_composite_profile_on_pads(profile, step, height):
    pads = point([[-50, 0, 10], [50, 0, 10]], normal="z", profile=profile)
    text = drawing("z(p.f.2) - z(p.f.1)", "z(p.f.1)", f=pads)
    assert ranges(text) == about((0, step), height, within=5e-4)
    assert results(text)[1].mean == pytest.approx(height[0])


def test_a_position_to_one_plane_is_an_orientation_and_a_profile_alone_is_form():
    features = {"h": hole([0, 0, 5], position="Ø0.1 | A"), "f": plane([0, 0, 9], "z", 30, profile="0.2")}
    text = drawing("x(p.end) - x(p.h)", end=point([0, 0, 55], of="h"), **features)
    assert ranges(text) == about((0, 0.5))
    assert tolcli.explain(loaded(text)).left_out == ("p.f.profile",)


@pytest.mark.parametrize(
    ("standard", "modifier", "half"),
    [("asme", "", 0.1), ("asme", "SEP REQT", 0.3), ("iso", "", 0.3), ("ISO 1101", "SIM", 0.1)],
)
def test_the_standard_says_which_features_are_gauged_together(standard, modifier, half):
    frame = f"Ø0.1 | A | D M | B {modifier}"
    holes = {name: hole([x, 0, 5], position=frame) for name, x in (("g", 30), ("h", 70))}
    text = drawing(
        "x(p.h) - x(p.g)", D=axis("hole", [0, 0, 5], 10, "10 +0.2/-0"), top={"standard": standard}, **holes
    )
    assert ranges(text) == about((40, half), within=5e-4)
    assert loaded(text).assembly.callouts.standard == standard.lower()[:4].strip()


@pytest.mark.parametrize(("zone", "half"), [("CZ", 0.1), ("SZ", 0.3)])
def test_separate_zones_gauge_each_member_apart(zone, half):
    holes = hole([[30, 0, 5], [70, 0, 5]], position=f"2X Ø0.1 {zone} | A | D M | B")
    text = drawing("x(p.h.2) - x(p.h.1)", D=axis("hole", [0, 0, 5], 10, "10 +0.2/-0"), h=holes)
    assert ranges(text) == about((40, half), within=5e-4)


@pytest.mark.parametrize(("frame", "half"), [("Ø0 M Ø0.04 MAX", 0.02), ("Ø0 M Ø0.5 MAX", 0.05)])
def test_max_caps_the_bonus(frame, half):
    text = drawing("x(p.h)", h=hole([0, 0, 5], position=f"{frame} | A | B | C", tilt=0))
    assert ranges(text) == about((0, half))
    assert results(text)[0].sigma == pytest.approx(min(half, 0.025) / 3)


@pytest.mark.parametrize(("size", "smallest"), [("10 +0/-0.04", 0.0), ("10 +0/-0.04 Ⓔ", 0.01)])
def test_the_envelope_keeps_a_bow_within_maximum_material(size, smallest):
    rod = axis("pin", [0, 0, 20], 30, size, straightness="Ø0.02")
    text = drawing("clearance(p.f, p.r)", r=rod, f=plane([-5.01, 0, 20], "x", [20, 30]))
    assert ranges(text)[0] == pytest.approx(smallest, abs=1e-4)


def test_three_targets_carry_a_plane():
    places = np.array([[-40, -20, 10], [40, -20, 10], [0, 30, 10]])
    text = drawing("z(w.q)", pads=point(places.tolist(), normal="z", profile="0.1 | A"))
    text["parts"]["w"] = {"features": {"A": plane([0, 0, 10], "-z", [300, 200]), "q": point([60, 10, 30])}}
    text["joints"] = [{"flush": ["p.pads", "w.A"]}]
    levers = np.linalg.solve(np.vstack([places.T[:2], np.ones(3)]), [60, 10, 1])
    assert ranges(text) == about((30, 0.05 * np.abs(levers).sum()))
    assert results(text)[0].sigma == pytest.approx(0.05 / 3 * np.linalg.norm(levers))


def test_a_panel_on_its_locators_follows_the_lever_rule():
    result = tolcli.analyze(tolcli.load("stacks/panel-fixture.yaml")).requirements
    rests = np.linalg.solve([[150, 150, 850], [100, 700, 400], [1, 1, 1]], [6, 50, 1])
    assert result["flush_below"].sigma == pytest.approx(np.linalg.norm([*0.1 * rests, 0.4, 0.5]) / 3.99)
    # The stops turn the skin by their difference over 600, and the two gaps are 700 apart.
    taper = math.sqrt(2) * np.linalg.norm([0.1 * 700 / 600, 0.5, 0.3]) / 3.99
    assert result["taper"].sigma == pytest.approx(taper)


@settings(max_examples=8)
@given(st.floats(20, 70), st.floats(5, 400), st.sampled_from([(0.05, -0.05), (0.0, -0.021), (-0.02, -0.04)]))
def test_a_bar_in_a_v_rises_by_its_radius_over_the_sine(half_angle, diameter, deviations):
    sine, cosine = math.sin(math.radians(half_angle)), math.cos(math.radians(half_angle))
    normals = {"l": np.array([0, cosine, sine]), "r": np.array([0, -cosine, sine])}
    faces = {
        name: plane((-diameter / 2 * each).tolist(), each.tolist(), [60, 4], along="x")
        for name, each in normals.items()
    }
    bar = axis("pin", [0, 0, 0], 200, f"{diameter!r} {deviations[0]:+}/{deviations[1]:+}", "x")
    text = {
        "parts": {"v": {"features": faces}, "bar": {"features": {"d": bar}}},
        "joints": [{"flush": ["v.l", "bar.d"]}, {"flush": ["bar.d", "v.r"]}],
        "requirements": {"z": {"expr": "z(bar.d)", "max": 9}},
    }
    assert ranges(text) == pytest.approx([each / 2 / sine for each in deviations[::-1]], abs=1e-6)


@pytest.mark.parametrize(("last", "holds"), [("5.3 +0.1/-0", True), ("5.2 +0.1/-0", False)])
def test_one_bolt_through_three_plates(last, holds):
    parts = {}
    for n, size in enumerate(["5.3 +0.1/-0", "5.3 +0.1/-0", last]):
        holes = axis("hole", [[0, 0, 4 * n + 2], [60, 0, 4 * n + 2]], 4, size, position="Ø0.3 M | A")
        faces = {"A": plane([30, 0, 4 * n], "-z", [80, 20]), "top": plane([30, 0, 4 * n + 4], "z", [80, 20])}
        parts[f"p{n}"] = {"features": faces | {"h": holes}}
    bolts = {"fit": ["p0.h", "p1.h", "p2.h"], "fastener": "5 +0/-0.05", "worst_case": True}
    text = {"parts": parts, "joints": [{"flush": ["p0.top", "p1.A"]}, {"flush": ["p1.top", "p2.A"]}, bolts]}
    stack = loaded(text)
    assert tolcli.explain(stack).joints[-1].contacts == 2 * 3 * 2
    assert tolcli.analyze(stack, precision=0.3).passed is holds


@pytest.mark.parametrize(
    ("at", "way", "second"),
    [
        ({"circle": "Ø100", "count": 4, "around": [1, 2, 5], "start": "30 deg"}, "z", [-24, 45.30127, 5]),
        ({"circle": 100, "count": 4, "around": [0, 0, 5]}, "-z", [0, -50, 5]),
        ({"circle": 100, "count": 3, "around": [0, 0, 0], "step": "90 deg"}, "x", [0, 0, 50]),
        ({"grid": [3, 2], "pitch": [20, 30], "from": [1, 2, 5]}, "z", [21, 2, 5]),
        ({"grid": [1, 2], "pitch": [20, 30], "from": [1, 2, 5]}, "y", [1, 2, 35]),
    ],
)
def test_circles_and_grids(at, way, second):
    text = drawing(*(f"{each}(p.h.2)" for each in "xyz"), h=axis("hole", at, 10, "6 H7", way))
    assert [each.mean for each in results(text)] == pytest.approx(second, abs=1e-5)


@pytest.mark.parametrize(
    ("expr", "low", "high"),
    [
        ("wall(p.B, p.h)", 8 - 0.1 - 3.05, 8 + 0.1 - 3),
        ("wall(p.h, p.B)", 8 - 0.1 - 3.05, 8 + 0.1 - 3),
        ("wall(p.h, p.h)", 10 - 0.2 - 6.1, 10 + 0.2 - 6),
        ("wall(p.boss, p.h.1)", 9.95 / 2 - 0.1 - 3.05, 5 - 3),
        ("wall(p.cross, p.h.2)", 9 - 0.1 - 3.05 - 2, 9 + 0.1 - 3 - 2),
    ],
)
def test_walls(expr, low, high):
    features = {
        "h": hole([[0, -92, 5], [10, -92, 5]], position="Ø0.2 | A | B | C"),
        "boss": axis("pin", [0, -92, 5], 10, "10 +0/-0.05"),
        "cross": axis("hole", [19, -80, 6], 60, "4 ±0", "y"),
    }
    assert results(drawing(expr, **features))[0].worst_case == pytest.approx((low, high), abs=3e-3)


@pytest.mark.parametrize(
    ("features", "says"),
    [
        ({"f": plane([0, 0, 20], "z", 9, distance="25 ±0.1 | A")}, "put it 20 from A, and not 25"),
        ({"f": plane([0, 0, 20], "z", 9, distance="20 | A")}, "has no tolerance"),
        ({"f": plane([0, 0, 20], "z", 9, distance="20 ±0.1")}, "the one feature that it is from"),
        ({"f": plane([0, 0, 20], "z", 9, distance="20 max | A")}, "two limits"),
        ({"f": plane([0, 0, 20], "z", 9, distance="100 ±0.1 | B")}, "not parallel to p.B"),
        ({"f": hole([0, 0, 5], distance="5 ±0.1 | A")}, "a plane of its own"),
        (
            {"f": hole(PAIR, position={"frame": "Ø1 | A | B | C", "lower": "Ø0.1 | B"})},
            "repeats the first datums",
        ),
        ({"f": hole(PAIR, position=["Ø1 | A | B | C", {"frme": "Ø0.1"}])}, "did you mean 'frame'"),
        ({"f": hole({"circle": 9, "count": 3})}, "write a circle as"),
        ({"f": hole({"circle": 9, "count": 3, "around": [0, 0, 0], "start": 30})}, "30 deg"),
        ({"f": hole({"circle": 9, "cuont": 3})}, "did you mean 'count'"),
        ({"f": hole({"grid": [100, 100], "pitch": [1, 1], "from": [0, 0, 0]})}, "200 members"),
        ({"f": {"kind": "cone", "at": [0, 0, 0]}}, "a cone is not modelled; use"),
        ({"f": {"kind": "sphere", "at": [0, 0, 0]}}, "a sphere is not modelled; use a point"),
        ({"f": hole([0, 0, 5], position="Ø0.1 Ⓕ | A | B | C")}, "free state"),
        ({"f": hole([0, 0, 5], position="Ø0.1 | A | B ▷ | C")}, "datum translation"),
    ],
)
def test_what_cannot_be_meant_or_modelled_is_refused_by_its_name(features, says):
    assert says in refusal(drawing("z(p.A)", **features))


def test_three_features_in_a_flush_are_no_decimal_commas():
    message = refusal(drawing("z(p.A)", top={"joints": [{"flush": ["p.A", "p.B", "p.C"]}]}))
    assert "between two features" in message
    assert "comma" not in message


def test_a_count_that_the_places_deny_is_said():
    (warning,) = loaded(drawing("x(p.h.1)", h=hole(PAIR, position="4X Ø0.2 | A | B | C"))).warnings
    assert "says 4X, but 'at' gives 2" in warning


@pytest.mark.parametrize("start", ["0 deg", "17 deg"])
def test_a_regular_pattern_turns_alike_in_every_direction(start):
    at = {"circle": 60, "count": 3, "around": [0, 0, 40], "start": start}
    pads = point(at, normal="z", tilt=1, profile={"frame": "0.5 | A", "lower": "0"})
    text = drawing("z(p.f.2) - z(p.f.1)", "z(p.f.3) - z(p.f.2)", f=pads)
    assert [each.sigma for each in results(text)] == pytest.approx([0.25 / 3 * math.sqrt(3)] * 2)


def test_a_keyway_follows_the_seat_that_is_its_only_datum():
    features = {
        "seat": axis("pin", [0, 0, 50], 40, "30 h6", "x", position="Ø0.04 | A | B"),
        "key": {
            "kind": "slot",
            "at": [0, 0, 63],
            "normal": "y",
            "extent": [30, 4],
            "symmetry": "0.06 | seat",
        },
    }
    assert ranges(drawing("y(p.key) - y(p.seat)", **features)) == about((0, 0.03))


def test_plain_distances_scatter_as_in_a_handbook():
    steps = {
        "f": plane([0, 0, 20], "z", [80, 60], distance="20 ±0.1 TYP | A"),
        "g": plane([0, 0, 50], "z", [80, 60], distance="30 ±0.2 | f"),
    }
    assert results(drawing("z(p.g)", **steps))[0].sigma == pytest.approx(math.hypot(0.1, 0.2) / 3)


def test_a_centre_distance_that_is_dimensioned_gets_no_warning():
    holes = {"g": hole([0, 0, 5]), "h": hole([30, 40, 5], distance="50 ±0.05 | g")}
    assert not loaded(drawing("distance(p.g, p.h)", **holes)).warnings


@pytest.mark.parametrize(
    ("size", "says"), [("M10x1.5-6H", "a thread is not modelled"), ("10-0.2", "one deviation")]
)
def test_a_size_that_cannot_be_read_is_bad_input(size, says):
    assert says in refusal(drawing("z(p.A)", h=axis("hole", [0, 0, 5], 10, size)))


@pytest.mark.parametrize("order", [1, -1])
def test_a_chain_from_hole_to_hole_keeps_its_direction(order):
    features = {
        "C": plane([-150, 0, 0], "-x", [40, 10], perpendicularity="0.2 | A | B"),
        "g": hole([0, 0, 5], distance=["150 ±0.1 | C", "100 ±0.1 | B"][::order]),
        "h": hole([40, 30, 5], distance=["40 ±0.05 | g", "30 ±0.05 | g"]),
    }
    text = drawing("-distance(p.B, p.h)", "-distance(p.C, p.h)", **features)
    assert ranges(text) == about((130, 0.15), (190, 0.15), within=1e-3)
