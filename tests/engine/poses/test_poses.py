"""Poses against closed forms. A design point of a sum lies along its coefficients times their variances."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tolcli
from tests.helpers import example, one, system
from tests.viewed import FLOATING
from tolcli.engine.poses.finding import Poses


def poses(stack, name="y"):
    analysis = tolcli.analyze(stack, precision=0.3)
    finder, own = Poses(stack.assembly, 100.0), analysis.requirements[name]
    found = [
        finder.likeliest(own.requirement, analysis.evaluation.requirements[name]),
        *finder.worst_cases(own.requirement, own.extremes),
    ]
    return {each.kind: each for each in found if each}


@settings(max_examples=10)
@given(st.floats(0.01, 0.05), st.floats(0.01, 0.05), st.floats(1.0, 5.0))
def test_a_chain_at_a_real_scale(first, second, sigmas):
    short = sigmas * math.hypot(first, second) / 3
    sizes = {"A": {"nominal": 120, "tol": first}, "B": {"nominal": 119, "tol": second}}
    found = poses(one("A - B", sizes, low=1 - short))
    assert found.keys() == {"likeliest", "lowest"}  # the high end has no limit
    share = first**2 / (first**2 + second**2)
    assert 120 - found["likeliest"].values["A"] == pytest.approx(share * short, rel=0.002)
    assert found["likeliest"].value < 1 - short
    assert found["lowest"].values == pytest.approx({"A": 120 - first, "B": 119 + second}, abs=1e-9)


def test_a_failure_that_needs_two_things_at_once_lies_in_their_corner():
    values = poses(one("max(A, B)", {"A": "3 ±3", "B": "2 ±3"}, low=0))["likeliest"].values
    assert values == pytest.approx({"A": 0, "B": 0}, abs=0.03)


def test_a_failure_all_round_lies_on_its_circle():
    pose = poses(one("hypot(A, B)", {"A": "0 ±3", "B": "0 ±1.5"}, high=4))["likeliest"]
    assert (abs(pose.values["A"]), pose.values["B"]) == pytest.approx((4, 0), abs=0.05)


def test_where_most_fail_the_typical_parts_are_shown():
    pose = poses(one("A", {"A": "5 ±0.3"}, low=6))["likeliest"]
    assert (pose.is_typical, pose.value) == (True, 5)


def test_what_all_but_never_fails_has_no_likeliest_failure():
    assert poses(one("A", {"A": "5 ±0.3"}, low=4)).keys() == {"lowest"}


def test_play_is_pushed_to_the_wall():
    found = poses(tolcli.loads(FLOATING), "off")
    # The plate moves by half the clearance, which must grow by 0.05, shared as 3² to 4².
    failure = found["likeliest"].values
    assert (failure["base.pin.size"], failure["plate.hole.size"]) == pytest.approx((9.782, 10.032), abs=5e-4)
    assert (failure["plate.slide_x"], failure["plate.slide_y"]) == pytest.approx((0.125, 0), abs=5e-4)
    assert found["highest"].value == pytest.approx((10.04 - 9.77) / 2, abs=1e-5)


def test_a_joint_is_shown_with_its_tightest_parts_best_placed():
    pose = poses(tolcli.loads(FLOATING), "fit")["tightest"]
    assert pose.value == pytest.approx((9.96 - 9.83) / 2, abs=1e-5)


def test_a_radial_requirement_is_pushed_to_the_wall_too():
    stack = tolcli.loads(FLOATING.replace("x(plate.hole)", '"distance(base.pin, plate.hole)"'))
    found = poses(stack, "off")
    assert found["likeliest"].value == pytest.approx(0.125, abs=1e-3)
    assert found["highest"].value == pytest.approx(0.135, abs=1e-4)


def test_play_that_is_adjusted_is_put_where_it_helps():
    demand = {"y": {"expr": "A + g", "min": 9.5, "holds": "some"}}
    values = poses(system({"A": "10 ±0.6"}, demand, gaps={"g": {"min": -0.2, "max": 0.1}}))[
        "likeliest"
    ].values
    assert values == pytest.approx({"A": 9.4, "g": 0.1}, abs=2e-3)


def test_play_that_sits_anywhere_is_put_where_it_fails():
    pose = poses(tolcli.loads(FLOATING.replace("0.125, holds: every", "0.09, holds: random")), "off")[
        "likeliest"
    ]
    room = (pose.values["plate.hole.size"] - pose.values["base.pin.size"]) / 2
    assert pose.value == pytest.approx(0.09, abs=1e-3)
    assert math.hypot(pose.values["plate.slide_x"], pose.values["plate.slide_y"]) <= room + 1e-5


def test_the_operating_point_is_the_worst():
    turning = {"t": {"min": 0, "max": 3}}
    found = poses(one("A * sin(t)", {"A": "10 ±0.3"}, high=10.25, operating=turning))
    assert found["likeliest"].values == pytest.approx({"A": 10.25, "t": math.pi / 2}, abs=0.03)
    assert found["highest"].value == pytest.approx(10.3, abs=0.01)


def test_the_worst_mast_leans_by_both_its_zones():
    """Half the parallelism of 0.02, ten times over, and half the position of 0.1."""
    found = poses(example("sensor-mast"), "lean")
    assert (found["lowest"].value, found["highest"].value) == pytest.approx((-0.15, 0.15), abs=1e-5)
