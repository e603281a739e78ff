"""A part conforms if a gauge accepts it: datum shift, boundaries, bows and sorting."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import tolcli
from tests.assemblies import BY_HAND, axis, by_hand, loaded, plane, plate, point


def analyzed(text, changes=None, **options):
    return tolcli.analyze(loaded(text, **(changes or {})), **options)


def only(result):
    (requirement,) = result.requirements.values()
    return requirement


def at_worst_case(text):
    text["joints"] = [each | {"worst_case": True} if "fit" in each else each for each in text["joints"]]
    return text


@pytest.mark.parametrize("name", [name for name, case in BY_HAND.items() if "range" in case])
def test_the_worst_cases_that_were_worked_out_by_hand(name):
    text = by_hand(name)
    for requirement in text["requirements"].values():
        requirement["min"] = -100
    found = only(analyzed(text))
    assert found.worst_case == pytest.approx(BY_HAND[name]["range"], abs=5e-4)
    assert found.extremes.proven


@settings(max_examples=10)
@given(st.floats(8, 60), st.floats(0.01, 0.2), st.floats(40, 900), st.sampled_from("ML"))
def test_a_primary_datum_rocks_by_its_clearance_over_its_length(length, clearance, distance, material):
    features = {
        "A": axis("pin", [1200, 0, 0], length, f"120 +0/-{clearance:.6f}", "x"),
        "tip": axis("pin", [1200 + distance, 0, 0], 10, "10", "x", position=f"Ø0.1 | A {material}"),
    }
    text = {"parts": {"s": {"features": features}}, "requirements": {"y": {"expr": "y(s.tip)", "min": -99}}}
    reach = 0.05 + clearance * distance / length
    assert only(analyzed(text)).worst_case == pytest.approx((-reach, reach), rel=1e-3)


def test_a_pattern_datum_turns_in_production():
    # The gauge's slide, its turn at an arm of 20, and the far hole's shift each have the half-width 0.05/√2.
    text = by_hand("a pattern datum turns in production too")
    only_one = next(iter(text["requirements"].values()))
    only_one["min"] = -9
    sigma = np.linalg.norm([1, 200 / 20, 1]) * 0.05 / math.sqrt(2) / 3
    assert only(analyzed(text)).sigma == pytest.approx(sigma, rel=1e-6)


@pytest.mark.parametrize(("holes", "holds"), [("8.2 +0.1/-0", True), ("8.19 +0.1/-0", False)])
def test_parts_mate_if_their_gauges_do_and_only_then(holes, holds):
    text = at_worst_case(by_hand("parts whose gauges mate, mate"))
    assert analyzed(text, {"b.h.size": holes}, precision=0.3).passed is holds


@pytest.mark.parametrize(("hole", "holds"), [("16.04 +0.02/-0", True), ("16.039 +0.02/-0", False)])
def test_a_bent_pin_needs_a_hole_of_its_virtual_condition(hole, holds):
    assert analyzed(at_worst_case(by_hand("a bent pin")), {"a.h.size": hole}, precision=0.3).passed is holds


def test_a_bow_takes_twice_its_size_from_the_clearance():
    parts = {
        "a": {"features": {"h": axis("hole", [0, 0, 0], 50, "120.04 ±0.03")}},
        "b": {"features": {"p": axis("pin", [0, 0, 0], 50, "120", straightness="Ø0.03")}},
    }
    bow = stats.halfnorm(scale=2 * 0.015 / 3)
    expected = integrate.quad(lambda each: bow.pdf(each) * stats.norm.cdf(each, 0.04, 0.01), 0, 0.2)[0]
    found = analyzed({"parts": parts, "joints": [{"fit": ["b.p", "a.h"]}]})
    assert found.ppm == pytest.approx(1e6 * expected, rel=0.02)


def test_one_pin_must_pass_every_knuckle():
    # Their axes scatter by several times the clearance, and a straight pin cannot follow all three.
    found = analyzed(at_worst_case(by_hand("one pin meets every knuckle")), precision=0.3)
    assert found.passed is False and found.ppm > 900_000


def screened_hole(position, size, limit, **keys):
    hole = axis(
        "hole", [40, 0, 5], 10, size, position=f"{position} | A | B | C", screened=True, tilt=0, **keys
    )
    requirement = {"expr": "hypot(x(p.h) - 40, y(p.h))", "max": limit}
    return {"parts": {"p": plate("-z", h=hole)}, "requirements": {"r": requirement}}


def rayleigh_tail(radius, sigma):
    return math.exp(-((radius / sigma) ** 2) / 2)


@pytest.mark.parametrize("cp", [0.6, 1.0])
def test_screening_cuts_a_position_at_its_round_zone(cp):
    inside, rejected = (rayleigh_tail(radius, 0.1 / 3 / cp) for radius in (0.09, 0.1))
    found = analyzed(screened_hole("Ø0.2", "6", 0.09, cp=cp))
    assert found.ppm == pytest.approx(1e6 * (inside - rejected) / (1 - rejected), rel=0.02)


def test_a_screened_feature_keeps_the_bonus_of_its_own_size():
    # The zone's radius is 0.05 at the smallest hole and 0.15 at the largest.
    def passing_beyond(least):
        def density(size):
            kept = rayleigh_tail(least, 0.1 / 3) - rayleigh_tail(0.05 + size / 2, 0.1 / 3)
            return stats.norm.pdf(size, 0.1, 0.1 / 3) * max(kept, 0)

        return integrate.quad(density, 0, 0.2, points=[0.1])[0]

    found = analyzed(screened_hole("Ø0.1 M", "6 +0.2/-0", 0.1))
    assert found.ppm == pytest.approx(1e6 * passing_beyond(0.1) / passing_beyond(0), rel=0.02)


def test_no_screened_feature_lies_outside_its_zone():
    found = analyzed(screened_hole("Ø0.2", "6", 0.1))
    assert (found.ppm, found.method) == (0, "interval-proof")


def test_the_sigma_of_a_screened_face_is_that_of_a_cut_normal():
    top = plane([0, 0, 120], "z", 40, profile="0.04 | A", tilt=0, cp=0.5, screened=True)
    features = {"A": plane([0, 0, 0], "-z", 40), "top": top, "q": point([0, 0, 120], of="top")}
    text = {"parts": {"p": {"features": features}}, "requirements": {"z": {"expr": "z(p.q)", "max": 120.01}}}
    cut = stats.truncnorm(-1.5, 1.5, 120, 0.02 / 1.5)
    found = only(analyzed(text))
    assert (found.sigma, found.ppm) == pytest.approx((cut.std(), 1e6 * cut.sf(120.01)), rel=0.02)


def test_a_screened_bow_fails_to_either_side():
    rod = axis("pin", [0, 0, 0], 60, "10 +0/-0.04", straightness="Ø0.04 M", screened=True)
    parts = {
        "h": {"features": {"b": axis("hole", [0, 0, 0], 60, "10.03 +0.05/-0")}},
        "p": {"features": {"r": rod}},
    }
    size, bow = np.meshgrid(np.linspace(9.96, 10, 801), (np.arange(1600) + 0.5) * 0.04 / 1600)
    density = stats.norm.pdf(size, 9.98, 0.02 / 3) * stats.norm.pdf(bow, 0, 0.01) * (size + 2 * bow <= 10.04)
    truth = 1e6 * (density * stats.norm.cdf(size + 2 * bow, 10.055, 0.025 / 3)).sum() / density.sum()
    found = analyzed({"parts": parts, "joints": [{"fit": ["p.r", "h.b"]}]}, precision=0.05)
    assert found.ppm == pytest.approx(truth, rel=0.08)


def test_a_kink_in_every_position_fails_to_either_side():
    bores = {name: axis("hole", [0, 0, z], 20, "10.1 +0.05/-0") for name, z in (("b", 0), ("c", 60))}
    shaft = {"r": axis("pin", [0, 0, 30], 100, "10 +0/-0.04"), "tip": point([0, 0, 100])}
    text = {
        "dimensions": {"k": "0 ±0.1"},
        "parts": {"h": {"features": bores}, "p": {"features": shaft}},
        "joints": [{"fit": ["p.r", "h.b", "h.c"]}],
        "requirements": {"y": {"expr": "x(p.tip) + abs(k)", "max": 0.28, "holds": "every"}},
    }
    # The shaft touches at z = -10 and z = 70.
    mean, sigma = 0.145 * 140 / 160, np.linalg.norm([0.05 * 110, 0.05 * 30, 0.04 * 140]) / 6 / 160
    truth = 2e6 * stats.norm.sf(0.28, mean, math.hypot(sigma, 0.1 / 3))
    assert analyzed(text, precision=0.1).ppm == pytest.approx(truth, rel=0.15)


def test_a_long_bow_in_a_short_bush_is_said():
    rod = axis("pin", [0, 0, 0], 300, "12 +0/-0.02", straightness="Ø0.2 M")
    parts = {
        "h": {"features": {"b": axis("hole", [0, 0, 0], 15, "12.02 +0.03/-0")}},
        "p": {"features": {"r": rod}},
    }
    (warning,) = loaded({"parts": parts, "joints": [{"fit": ["p.r", "h.b"]}]}).warnings
    assert "covers 5% of its length" in warning


def test_a_screened_feature_is_not_sorted_by_the_float_of_its_gauge():
    features = {
        "D": axis("hole", [0, 0, 5], 10, "10 +0.2/-0", tilt=0),
        "h": axis("hole", [50, 0, 5], 10, "6", position="Ø0.01 | A | D M | B", screened=True, tilt=0),
    }
    text = {"parts": {"p": plate("-z", **features)}, "requirements": {"x": {"expr": "x(p.h)", "max": 51}}}
    result = analyzed(text)
    assert only(result).sigma == pytest.approx(math.hypot(0.05, 0.005) / 3, rel=0.01)
    assert any("sorted in one placement" in warning for warning in result.warnings)


def test_an_open_turn_takes_up_a_datum_shift():
    features = {
        "D": axis("hole", [0, 0, 5], 10, "8 +0.2/-0"),
        "h": axis("hole", [50, 0, 5], 10, "8", position="Ø0.1 | A | D M"),
    }
    requirements = {axis: {"expr": f"{axis}(p.h)", "max": 99} for axis in "xy"}
    found = analyzed({"parts": {"p": plate("-z", **features)}, "requirements": requirements}).requirements
    assert (*found["x"].worst_case, *found["y"].worst_case) == pytest.approx(
        (49.85, 50.15, -0.05, 0.05), abs=1e-4
    )
