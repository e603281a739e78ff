"""`allocate --shift`, against closed forms and a scan."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

import tolcli
from tests.assemblies import axis, loaded, plane
from tolcli.render.json.allocation import as_json

Z = norm.isf(1e-3)


def fit(bore="12.05 ±0.045", limits="min: 0", more="", ppm=1000):
    return tolcli.loads(
        f"max_ppm: {ppm}\ndimensions:\n  bore: {bore}  # reamed\n  axle: 12 ±0.06\n"
        f"requirements:\n  y: {{expr: bore - axle, {limits}}}\n{more}"
    )


def new(stack, *names, **options):
    found = tolcli.allocate(stack, shift=names, **options)
    return [found.nominals[name].after for name in names], found


@pytest.mark.parametrize("start", [12.05, 11.0, 2.0])
def test_it_moves_by_the_least_however_far_off_it_starts(start):
    (bore,), found = new(fit(f"{start} ±0.045"), "bore")
    assert bore == pytest.approx(12 + Z * 0.025, abs=2e-5)
    assert found.passed
    assert as_json(found)["dimensions"]["bore"]["nominal"] == pytest.approx(bore)
    assert all(each.after == each.before for each in found.dimensions.values())


def test_what_meets_its_limits_stays():
    assert new(fit("12.2 ±0.045"), "bore", round=0.5)[0] == [12.2]


@pytest.mark.parametrize("start", [12.0, 9.0, 12.3])
def test_too_narrow_a_window_is_centred_and_missed(start):
    (bore,), found = new(fit(f"{start} ±0.045", "min: 0, max: 0.12"), "bore")
    assert bore == pytest.approx(12.06, abs=3e-4)
    assert found.exit_code == 1
    assert found.ppm == pytest.approx(2e6 * norm.sf(2.4), rel=1e-3)


def test_a_window_is_found_from_far_beyond_it():
    truth = brentq(lambda m: norm.sf(m / 0.025) + norm.sf((0.17 - m) / 0.025) - 1e-3, 0.085, 0.17)
    assert new(fit("15 ±0.045", "min: 0, max: 0.17"), "bore")[0] == pytest.approx([12 + truth], abs=2e-5)


def test_a_limit_that_it_cannot_reach_does_not_send_it_away():
    (bore,), found = new(fit(more="  other: {expr: axle, max: 12.04}\n"), "bore")
    assert found.exit_code == 1
    assert 12.07 < bore < 12.13


def test_two_nominals_share_the_move_by_their_levers():
    text = (
        "max_ppm: 1000\ndimensions: {a: 120 ±0.03, b: 60 ±0.02}\nrequirements: {y: {expr: a - 2*b, min: 0}}"
    )
    needed = Z * math.hypot(0.01, 0.04 / 3)
    assert new(tolcli.loads(text), "a", "b")[0] == pytest.approx(
        [120 + needed / 5, 60 - 2 * needed / 5], abs=1e-4
    )


def test_two_nominals_meet_two_worst_cases():
    text = (
        "dimensions: {a: 10 ±0.1, b: 20 ±0.1, c: 30 ±0.1}\nrequirements:\n"
        "  p: {expr: c - a - b, min: 0, worst_case: true}\n  q: {expr: a, min: 10, worst_case: true}"
    )
    assert new(tolcli.loads(text), "a", "b", round=0.05)[0] == pytest.approx([10.1, 19.6])


def test_a_worst_case_is_met_exactly():
    (bore,), found = new(fit(limits="min: 0, worst_case: true", ppm=1e6), "bore")
    assert (bore, found.passed) == (12.105, True)


def test_it_works_under_the_chosen_model():
    # Two uniform parts: the tail of a trapezium is a parabola.
    truth = 0.105 - math.sqrt(1e-3 * 2 * 0.09 * 0.12)
    assert new(fit(), "bore", model="uniform")[0] == pytest.approx([12 + truth], abs=3e-5)


def test_steps_that_miss_the_window_are_said_to():
    found = new(fit(limits="min: 0, max: 0.17"), "bore", round=0.05)[1]
    assert found.exit_code == 1
    assert any("finer --round" in each for each in found.warnings)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("12.050 ±0.045", "12.080 ±0.045"),
        ("Ø12 +0.09/-0", "Ø12.04 +0.09/-0"),
        ("12.005..12.095", "12.035..12.125"),
        ("12,05 ±0,045", "12,08 ±0,045"),
        ("12 H11", "12.03 H11"),
        ("{nominal: 12.05, tol: 0.045, mean: 12.04}", "{nominal: 12.09, tol: 0.045, mean: 12.08}"),
        ("{limits: [12.005, 12.095]}", "{limits: [12.035, 12.125]}"),
    ],
)
def test_it_is_saved_in_the_notation_that_it_had(before, after, tmp_path):
    found = new(fit(before), "bore", round=0.01)[1].write(tmp_path / "new.yaml")
    assert f"bore: {after}  # reamed" in (tmp_path / "new.yaml").read_text(encoding="utf-8")
    assert tolcli.analyze(tolcli.load(found.written)).ppm == found.ppm


def test_a_parameter_keeps_its_unit(tmp_path):
    text = (
        "max_ppm: 1000\nparameters: {a: 10 deg}\ndimensions: {r: 120 ±0.3}\n"
        "requirements: {y: {expr: r*sin(a), min: 60}}"
    )
    (angle,), found = new(tolcli.loads(text), "a", round=0.01)
    assert angle == math.ceil(100 * math.degrees(math.asin(60 / (120 - Z * 0.1)))) / 100
    assert as_json(found)["dimensions"]["a"]["nominal"] == angle
    found.write(tmp_path / "new.yaml")
    assert f"a: {angle} deg" in (tmp_path / "new.yaml").read_text(encoding="utf-8")


def test_a_hole_grows_to_the_rule_for_fixed_fasteners():
    at, frame = [[0, 0, 2], [100, 0, 2]], "Ø0.2 M | A"
    base = {"A": plane([0, 0, 0], "z", [200, 100]), "pins": axis("pin", at, 4, "8 +0/-0.04", position=frame)}
    lid = {
        "A": plane([0, 0, 0], "-z", [200, 100]),
        "holes": axis("hole", at, 4, "8.2 +0.1/-0", position=frame),
    }
    joints = [{"flush": ["base.A", "lid.A"]}, {"fit": ["base.pins", "lid.holes"], "worst_case": True}]
    stack = loaded({"parts": {"base": {"features": base}, "lid": {"features": lid}}, "joints": joints})
    found = tolcli.allocate(stack, shift="lid.holes", round=0.01, precision=0.2)
    assert (found.nominals["lid.holes.size"].after, found.passed) == (8.4, True)
    with pytest.raises(tolcli.InputError, match="coordinates put it"):
        tolcli.allocate(stack, shift="lid.holes.position")


@pytest.mark.parametrize(
    ("name", "options", "says"),
    [
        ("bor", {}, "bore"),
        ("y", {}, "follows from the parts"),
        ("twice", {}, "formula"),
        ("bore", {"method": "scale"}, "without --method"),
    ],
)
def test_what_cannot_be_shifted_is_refused(name, options, says):
    with pytest.raises(tolcli.InputError, match=says):
        tolcli.allocate(fit(more="parameters: {one: 1, twice: 2*one}"), shift=name, **options)


@pytest.mark.parametrize(("limits", "meets"), [("min: 0, max: 0.2", True), ("min: 0, max: 0.13", False)])
def test_sensitivity_says_whether_centring_is_enough(limits, meets):
    assert tolcli.sensitivity(fit(limits=limits)).centring[0].meets_limits is meets


def test_a_class_keeps_its_deviations_past_a_step_in_size(tmp_path):
    text = (
        "max_ppm: 100\ndimensions: {bore: Ø50 H7, shaft: Ø50 p6}\n"
        "requirements: {y: {expr: shaft - bore, min: 0.02}}"
    )
    move = math.ceil(1000 * (0.02 + norm.isf(1e-4) * math.hypot(0.025, 0.016) / 6 - 0.0215)) / 1000
    new(tolcli.loads(text), "shaft", round=0.001)[1].write(tmp_path / "new.yaml")
    assert f"Ø{50 + move:g} +0.042/+0.026" in (tmp_path / "new.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize("figure", ["120 ±0.02 | A", "119.98..120.02 | A", {"frame": "120 ±0.02 | A"}])
def test_a_distance_moves_by_its_deviations(figure, tmp_path):
    top = plane([0, 0, 120], "z", [80, 80]) | {"distance": figure}
    parts = {"base": {"features": {"A": plane([0, 0, 0], "-z", [80, 80]), "top": top}}}
    stack = loaded(
        {"max_ppm": 100, "parts": parts, "requirements": {"h": {"expr": "z(base.top)", "min": 120.01}}}
    )
    found = tolcli.allocate(stack, shift="base.top", round=0.001).write(tmp_path / "new.yaml")
    assert as_json(found)["dimensions"]["base.top.distance"]["nominal"] == 120.035  # 120.01 + 3.719 sigma
    assert "120 +0.055/+0.015 | A" in (tmp_path / "new.yaml").read_text(encoding="utf-8")
    assert tolcli.analyze(tolcli.load(found.written)).ppm == pytest.approx(1e6 * norm.sf(3.75))


def test_a_nominal_with_fine_steps_only_makes_up_the_rest():
    text = (
        "max_ppm: 1000\ndimensions: {a: 120 ±0.03, b: 500 ±0.003 um}\n"
        "requirements: {y: {expr: a + b, min: 120.5}}"
    )
    a, b = new(tolcli.loads(text), "a", "b", round=0.01)[0]
    assert (a - 120) + (b - 500) / 1000 == pytest.approx(Z * 0.01, abs=2e-5)


def agrees_with_a_scan(seed):
    """Two requirements on parts of their own but for the shifted one, which is integrated out."""
    rng = np.random.default_rng(seed)
    sigmas, levers = rng.uniform(0.005, 0.03, 3).round(3), rng.choice([-2, -1, 0.5, 1], 2)
    spreads = np.hypot(levers * sigmas[0], sigmas[1:])
    middles = 120 * levers + 50 + spreads * rng.uniform(-2, 2, 2) + levers * rng.choice([0, 0.1, -3])
    ends = (middles[:, None] + np.outer(spreads * rng.uniform(3, 7, 2), [-1, 1])).round(4)
    text = {
        "max_ppm": 500,
        "dimensions": {n: f"{v} ±{3 * s:.3f}" for n, v, s in zip("abc", (120, 50, 50), sigmas, strict=True)},
        "requirements": {
            f"y{k}": {"expr": f"{levers[k]}*a + {'bc'[k]}", "min": ends[k, 0], "max": ends[k, 1]}
            for k in (0, 1)
        },
    }
    nominals, (scores, weights) = 120 + np.arange(-3.4, 0.5, 2e-4), np.polynomial.hermite_e.hermegauss(120)
    good = 1.0
    for lever, sigma, (low, high) in zip(levers, sigmas[1:], ends, strict=True):
        means = 50 + lever * (nominals[:, None] + sigmas[0] * scores)
        good = good * (norm.cdf(high, means, sigma) - norm.cdf(low, means, sigma))
    ppm = 1e6 * (1 - good @ weights / weights.sum())
    (found,), result = new(tolcli.loads(json.dumps(text)), "a")
    if ppm.min() > 520:
        assert result.exit_code == 1
        assert result.ppm == pytest.approx(ppm.min(), rel=0.03)
    elif ppm.min() < 480:
        assert result.passed
        assert np.interp(found, nominals, ppm) <= 505
        assert abs(found - 120) <= np.abs(nominals[ppm <= 475] - 120).min(initial=np.inf) + 3e-4


@settings(max_examples=2)
@given(st.integers(0, 10**6))
def test_it_agrees_with_a_scan(seed):
    agrees_with_a_scan(seed)


@pytest.mark.validation
@pytest.mark.parametrize("seed", range(100))
def test_it_agrees_with_a_scan_on_many_stacks(seed):
    agrees_with_a_scan(seed)
