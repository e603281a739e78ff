"""The range and the spread of what play moves, against closed forms."""

import math

import numpy as np
import pytest

import tolcli
from tests.assemblies import axis, loaded, plane, point
from tests.helpers import system


def slide(holds, **parts):
    dimensions = {"hole": "120.2 ±0.06", "pin": "120 ±0.03", "dx": "0 ±0.09"} | parts
    gaps = {"u": {"min": "-(hole - pin)/2", "max": "(hole - pin)/2"}}
    return system(dimensions, {"y": {"expr": "dx + u", "max": 0.22, "holds": holds}}, gaps=gaps)


@pytest.mark.parametrize("holds", ["every", "some"])
def test_a_slide_adds_half_its_clearance_to_each_side(holds):
    found = tolcli.analyze(slide(holds)).requirements["y"]
    assert found.worst_case == pytest.approx((-0.235, 0.235), abs=1e-6)
    assert found.extremes.proven
    assert found.travel.play_share == pytest.approx(0.29 / 0.47, abs=1e-5)
    assert found.extremes.holds is (False if holds == "every" else None)
    sigma = math.hypot(0.03, 0.01, 0.005)
    for end, mean in ((found.travel.lowest, -0.1), (found.travel.highest, 0.1)):
        assert (end.mean, end.sigma) == pytest.approx((mean, sigma), rel=0.02)
    shares = {"dx": 0.03**2, "hole": 0.01**2, "pin": 0.005**2}
    assert found.contributors == pytest.approx(
        {name: each / sigma**2 for name, each in shares.items()}, abs=1e-4
    )


def test_parts_that_do_not_assemble_are_no_part_of_the_range():
    found = tolcli.analyze(slide("every", hole="120 ±0.06")).requirements["y"]
    assert found.worst_case == pytest.approx((-0.135, 0.135), abs=1e-6)


def lid(hole="8.3 +0.1/-0", **keys):
    at = [[0, 0, 2], [100, 0, 2]]
    base = {"A": plane([0, 0, 0], "z", [200, 100]), "pins": axis("pin", at, 4, "8 +0/-0.04")}
    top = {
        "A": plane([0, 0, 0], "-z", [200, 100]),
        "holes": axis("hole", at, 4, hole, **keys),
        "mark": point([200, 0, 0]),
    }
    return {
        "parts": {"base": {"features": base}, "lid": {"features": top}},
        "joints": [{"flush": ["base.A", "lid.A"]}, {"fit": ["base.pins", "lid.holes"], "name": "pins"}],
    }


def test_a_lid_on_two_pins_swings_by_the_lever_rule():
    text = lid() | {"requirements": {"y": {"expr": "y(lid.mark)", "min": -0.6, "max": 0.6, "holds": "every"}}}
    found = tolcli.analyze(loaded(text), precision=0.2).requirements["y"]
    assert found.worst_case == pytest.approx((-0.66, 0.66), abs=1e-5)
    assert found.extremes.holds is False
    sigma = math.sqrt(5) * math.hypot(0.05, 0.02) / 6
    assert (found.travel.highest.mean, found.travel.highest.sigma) == pytest.approx((0.555, sigma), rel=0.02)


def test_a_fit_has_the_least_of_its_clearances():
    # The lesser of two like normals lies 1/√π of a sigma under their mean.
    sigma = math.hypot(0.05, 0.02) / 6
    found = tolcli.analyze(loaded(lid())).requirements["pins"]
    assert found.nominal == pytest.approx(0.15, abs=1e-5)
    assert found.mean == pytest.approx(0.185 - sigma / math.sqrt(math.pi), abs=2e-4)
    assert found.sigma == pytest.approx(sigma * math.sqrt(1 - 1 / math.pi), rel=0.03)


def test_a_fit_that_misses_its_worst_case_says_by_how_much():
    text = lid("8.26 +0.1/-0", position="Ø0.3 | A")
    text["joints"][1]["worst_case"] = True
    found = tolcli.analyze(loaded(text), precision=0.2).requirements["pins"]
    assert found.worst_case[0] == pytest.approx(0.13 - 0.15, abs=1e-3)
    assert found.worst_case[1] == pytest.approx(0.2, abs=1e-5)


def test_a_distance_from_a_target_travels_by_the_radius_of_its_play():
    parts = {"hole": "8.2 ±0.06", "pin": "8 ±0.03", "dx": "0 ±0.09", "dy": "0 ±0.09"}
    requirements = {
        "clears": {"expr": "(hole - pin)/2 - hypot(u, v)", "min": 0},
        "centred": {"expr": "hypot(dx + u, dy + v)", "max": 0.25, "holds": "every"},
    }
    found = tolcli.analyze(system(parts, requirements, gaps={"u": {}, "v": {}})).requirements["centred"]
    assert found.worst_case == pytest.approx((0, math.hypot(0.09, 0.09) + 0.145), abs=1e-4)
    assert found.extremes.proven
    # One assembly can reach the whole range: its largest play covers its largest offset.
    assert found.travel.play_share == pytest.approx(1.0, abs=1e-3)
    # A Rayleigh distance, plus the radius.
    mean, variance = 0.03 * math.sqrt(math.pi / 2) + 0.1, 0.03**2 * (2 - math.pi / 2) + 0.01**2 + 0.005**2
    assert (found.travel.highest.mean, found.travel.highest.sigma) == pytest.approx(
        (mean, variance**0.5), rel=0.04
    )
    assert found.travel.lowest.mean < 1e-3


def test_a_long_distance_with_round_play_has_a_proven_range():
    parts = {"hole": "8.2 ±0.06", "pin": "8 ±0.03", "dx": "96 ±0.02", "dy": "72 ±0.02"}
    requirements = {
        "clears": {"expr": "(hole - pin)/2 - hypot(u, v)", "min": 0},
        "reach": {"expr": "hypot(dx + u, dy + v)", "max": 120.18, "holds": "every"},
    }
    found = tolcli.analyze(system(parts, requirements, gaps={"u": {}, "v": {}})).requirements["reach"]
    ends = math.hypot(95.98, 71.98) - 0.145, math.hypot(96.02, 72.02) + 0.145
    assert found.worst_case == pytest.approx(ends, abs=2e-5)
    assert found.extremes.holds is True
    assert found.travel.play_share == pytest.approx(0.29 / (ends[1] - ends[0]), abs=1e-3)


def test_details_give_every_requirement_its_travel():
    gaps = {"u": {"min": "-play", "max": "play"}}
    requirements = {f"y{k}": {"expr": f"{k}*u", "max": 0.14 * k, "holds": "every"} for k in range(1, 13)}
    stack = system({"play": "0.1 ±0.03"}, requirements, gaps=gaps)
    found = tolcli.analyze(stack, details=True).requirements
    assert [each.worst_case[1] for each in found.values()] == pytest.approx([0.13 * k for k in range(1, 13)])


@pytest.mark.parametrize(
    ("formula", "ends", "nominal"),
    [
        ("abs(dx + u)", (0, 0.235), 0),
        ("120 - abs(dx + u)", (119.765, 120), 120),
        ("min(dx + u, 0.1 - u, 0.5)", (-0.235, 0.095), 0),
        ("min(dx + u, 0.05)", (-0.235, 0.05), 0),
        ("max(u, -2*u)", (0, 0.29), 0),
    ],
)
def test_the_least_or_the_largest_of_some_sums_has_a_range(formula, ends, nominal):
    gaps = {"u": {"min": "-(hole - pin)/2", "max": "(hole - pin)/2"}}
    limit = {"max": ends[1] + 1} if formula.startswith(("abs", "max")) else {"min": ends[0] - 1}
    parts = {"hole": "120.2 ±0.06", "pin": "120 ±0.03", "dx": "0 ±0.09"}
    found = tolcli.analyze(
        system(parts, {"y": {"expr": formula, "holds": "every"} | limit}, gaps=gaps)
    ).requirements["y"]
    assert found.worst_case == pytest.approx(ends, abs=1e-5)
    assert (found.extremes.holds, found.nominal) == (True, nominal)


def disc(holds, limit):
    parts = {"hole": "120.2 ±0.02", "pin": "120 ±0.02", "dx": "0 ±0.06", "dy": "0 ±0.06"}
    requirements = {
        "clears": {"expr": "(hole - pin)/2 - hypot(u, v)", "min": 0},
        "centred": {"expr": "hypot(dx + u, dy + v)", "max": limit, "holds": holds},
    }
    return system(parts, requirements, gaps={"u": {}, "v": {}})


def test_a_distance_that_can_always_be_brought_to_nothing_shows_no_noise():
    found = tolcli.analyze(disc("every", 0.2)).requirements["centred"]
    assert (found.travel.lowest.mean, found.travel.lowest.sigma) == (0, 0)
    assert found.worst_case == pytest.approx((0, math.hypot(0.06, 0.06) + 0.12), abs=1e-4)


def test_the_stops_share_in_the_variance_of_a_requirement_for_every_position():
    shares = tolcli.sensitivity(slide("every")).requirements["y"]
    variances = {"dx": 0.03**2, "hole": 0.01**2, "pin": 0.005**2}
    for name, variance in variances.items():
        assert shares[name].variance_share == pytest.approx(variance / sum(variances.values()), abs=1e-3)


def test_the_farthest_corner_of_square_play_is_found():
    parts = {"dx": "0 ±0.03", "dy": "0 ±0.03"}
    gaps = {name: {"min": -0.1, "max": 0.1} for name in "uv"}
    requirement = {"expr": "hypot(dx + u, dy + v)", "max": 0.19, "holds": "every"}
    found = tolcli.analyze(system(parts, {"y": requirement}, gaps=gaps), precision=0.2).requirements["y"]
    farthest = np.hypot(*(0.1 + np.abs(np.random.default_rng(0).normal(0, 0.01, (2, 10**5)))))
    assert found.travel.highest.mean == pytest.approx(farthest.mean(), abs=0.04 * farthest.std())
    assert found.contributors["dx"] == pytest.approx(0.5, abs=0.02)


def lens_reaches(first, second, radius):
    """How far from the origin the lens between two like discs reaches; -1 where they do not meet."""
    apart, middle = np.abs(second - first), (first + second) / 2
    across = 1j * (second - first) / apart * np.sqrt(np.maximum(radius**2 - apart**2 / 4, 0))
    reaches = [np.abs(middle + across), np.abs(middle - across)]
    for own, other in ((first, second), (second, first)):
        rim = own * (1 + radius / np.abs(own))
        reaches.append(np.abs(rim) * (np.abs(rim - other) <= radius))
    return np.where(apart <= 2 * radius, np.max(reaches, axis=0), -1.0)


@pytest.mark.validation
def test_a_ring_of_failures_is_sampled_all_round():
    precision, millions = 0.01, 60
    parts = {"h": "8.05 ±0.02"} | dict.fromkeys(("x1", "y1", "x2", "y2"), "0 ±0.03")
    requirements = {f"c{k}": {"expr": f"(h - 7.95)/2 - hypot(u - x{k}, v - y{k})", "min": 0} for k in (1, 2)}
    requirements["r"] = {"expr": "hypot(u, v)", "max": 0.075, "holds": "every"}
    found = tolcli.analyze(system(parts, requirements, gaps={"u": {}, "v": {}}), precision=precision)
    rng, failures = np.random.default_rng(0), 0
    for _ in range(millions):
        x1, y1, x2, y2, h = 0.01 * rng.standard_normal((5, 10**6))
        failures += (lens_reaches(x1 + 1j * y1, x2 + 1j * y2, 0.05 + h / 3) > 0.075).sum()
    assert found.ppm == pytest.approx(failures / millions, rel=1.5 * math.hypot(precision, 2 / failures**0.5))
    assert found.assembling.assembles_but_fails.ppm == pytest.approx(found.ppm, rel=precision)
