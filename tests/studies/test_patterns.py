"""The other studies on stacks with many ways to fail, and on parts that a plain search gets wrong."""

import json
import math
from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

import tolcli
from tests.helpers import one, standard, system, text_of
from tests.many_modes import DRIFT, any_of, coordinates, steps_over, worst_of
from tests.random_stacks import random_stack
from tests.seeds import first_seeds
from tolcli.engine.statistics.interchangeable import interchangeable_dimensions

PHI = stats.norm.cdf
EDGE = [(side * (3 - 3 * sigma), sigma) for sigma in np.linspace(2 / 3, 1, 5) for side in (1, -1)]


def outside(first, second, radius):
    def strip(x):
        reach = math.sqrt(radius**2 - x**2)
        return stats.norm.pdf(x, *first) * (stats.norm.sf(reach, *second) + PHI(-reach, *second))

    beyond = stats.norm.sf(radius, *first) + PHI(-radius, *first)
    return beyond + integrate.quad(strip, -radius, radius, epsabs=0, epsrel=1e-5)[0]


def test_the_bound_of_twenty_holes_is_the_worst_of_a_grid_of_batches():
    worst = max(outside(first, second, 5.5) for first, second in product(EDGE[::2], repeat=2))
    found = tolcli.bound(one(worst_of(20), coordinates(20, part=DRIFT), high=5.5))
    assert found.upper_bound_ppm == pytest.approx(1e6 * any_of([worst] * 20), rel=2e-3)
    assert found.upper_bound_ppm < found.bound.ceiling_ppm < 20 * found.upper_bound_ppm


def test_alternating_shifts_are_found():
    steps = {f"g{i}": {"expr": f"z{i + 1} - z{i}", "min": -6, "max": 6} for i in range(13)}
    found = tolcli.bound(system(coordinates(14, "z", DRIFT), steps))
    assert found.upper_bound_ppm >= 0.995e6 * steps_over([1, -1] * 7, 2 / 3, 6)
    assert found.bound.ceiling_ppm >= found.upper_bound_ppm


def test_the_worst_batch_of_a_screened_part():
    def rate(shift, sigma):
        law = stats.truncnorm((-0.1 - shift) / sigma, (0.1 - shift) / sigma, shift, sigma)
        return integrate.quad(
            lambda a: law.pdf(a) * (PHI((a - 0.135) / 0.01) + PHI((-a - 0.135) / 0.01)), -0.1, 0.1
        )[0]

    parts = {
        "a": {"size": "0 ±0.1", "screened": True, "cp": 1, "cpk": 0.67, "cp_max": 2, "batches": "uniform"},
        "b": {"mean": 0, "sigma": 0.01},
    }
    worst = 1e6 * max(rate(0.1 - 2.01 * sigma, sigma) for sigma in np.linspace(0.1 / 6, 0.1 / 3, 7))
    found = tolcli.bound(one("a + b", parts, -0.135, 0.135))
    assert found.upper_bound_ppm == pytest.approx(worst, rel=0.01)
    assert found.bound.ceiling_ppm >= worst


def test_uniform_parts_are_not_bounded_by_normal_batches():
    parts = {name: {"size": "10 ±0.1", "distribution": "uniform", "cp": 1.33, "cp_max": 2} for name in "ab"}
    found = tolcli.bound(one("a + b", parts, 19.82, 20.18, max_ppm=100))
    assert found.upper_bound_ppm == pytest.approx(10_000)
    assert found.exit_code == 1


@pytest.mark.parametrize("seed", first_seeds(4, of=8))
def test_a_bound_is_never_under_what_the_file_declares(seed):
    mapping = random_stack(seed, gaps=False)
    shaped = {name: {"cp_max": 2.5} | part for name, part in list(mapping["dimensions"].items())}
    found = tolcli.bound(tolcli.loads(json.dumps(mapping | {"dimensions": shaped})), precision=0.1)
    assert found.bound.probability.ends[1] >= 0.99 * found.modelled.ends[0]


def test_safe_for_any_batches_needs_a_proven_upper_bound(tol):
    def decision(limit):
        text = text_of(coordinates(4, part=DRIFT), {"y": {"expr": worst_of(4), "max": 5.5}}, max_ppm=limit)
        return tol("apta - --json", text).json, tol("apta -", text).words

    bound = decision(1)[0]["upper_bound"]
    searched, words = decision(1.5 * bound["ppm"])
    assert searched["decision"] == "safe-for-these-processes"
    assert "not proven" in words and "Safe for any" not in words
    assert decision(1.01 * bound["ceiling_ppm"])[0]["decision"] == "safe-for-any-batches"


def shares(expr, parts, **others):
    found = tolcli.sensitivity(one(expr, parts, high=1e3, **others)).requirements["y"]
    return [found[name].variance_share for name in parts]


@pytest.mark.parametrize(
    ("expr", "variances"),
    [
        ("hypot(x1, x2) + 0.7*x3", [1 - math.pi / 4, 1 - math.pi / 4, 0.49]),
        ("abs(x1) + 0.8*x2 + 0*x3 + x3/9", [1 - 2 / math.pi, 0.64, 1 / 81]),
        ("where(x1 > 0, 3, 0) + x2 + x3", [2.25, 1, 1]),
        ("x1*x2 + x1 + x3", [1.5, 0.5, 1]),
        ("abs(50 + x1*x2 + x3)", [0.5, 0.5, 1]),
    ],
)
def test_shares_of_variance(expr, variances):
    found = shares(expr, standard(3))
    assert found == pytest.approx(np.divide(variances, sum(variances)), abs=0.015)
    assert sum(found) == pytest.approx(1)


def test_correlated_parts_share_what_they_cause_together():
    tied = [{"between": ["x1", "x2"], "rho": 0.99}]
    assert shares("x1 - x2 + 0.3*x3", standard(3), correlations=tied) == pytest.approx(
        [1 / 11, 1 / 11, 9 / 11]
    )
    curved = shares("abs(50 + x1 - x2 + 0.3*x3)", standard(3), correlations=tied)
    assert curved == pytest.approx([1 / 11, 1 / 11, 9 / 11], abs=0.02)


@pytest.mark.parametrize("term", ["hypot(x{0}, y{0})", "hypot(x{0}, y{0}, z{0})"])
@pytest.mark.validation
def test_the_elasticities_of_holes_add_up_to_that_of_the_radius(term):
    axes = "xyz"[: term.count("{")]
    found = tolcli.sensitivity(one(worst_of(5, term), coordinates(5, axes), high=5.5))
    whole = 5.5 * stats.chi.pdf(5.5, len(axes)) / stats.chi.sf(5.5, len(axes))
    assert [each.elasticity for each in found.dimensions.values()] == pytest.approx(
        [whole / 5 / len(axes)] * 5 * len(axes), rel=0.06
    )


@pytest.mark.parametrize("width", [0.03, 0.004])
def test_risk_does_not_step_over_a_band(width, tol):
    parts = {"k": "100 ±10", "m": f"1 ±{width / 5}"}
    text = text_of(parts, {"g": {"expr": "abs(sqrt(k/m) - 10.25)", "min": width}}, max_ppm=100)
    found = tol("risk - --part k=105 --json", text).json["dimensions"]["k"]
    reach = stats.norm.isf(1e-4) * width / 15
    assert found["accept"][1] == pytest.approx((10.25 - width) ** 2 * (1 - reach), rel=1e-4)
    assert [ends[0] for ends in found["also_accept"]] == pytest.approx(
        [(10.25 + width) ** 2 * (1 + reach)], rel=1e-4
    )


def test_the_range_of_one_hole_in_a_pattern_holds_for_those_like_it():
    parts = {f"{axis}{i}": f"{10 * i} ±3" for i in range(1, 7) for axis in "xy"}
    expr = f"max({', '.join(f'hypot(x{i} - {10 * i}, y{i} - {10 * i})' for i in range(1, 7))})"
    found = tolcli.risk(one(expr, parts, high=5.5, max_ppm=100))
    reach = math.sqrt(5.5**2 - stats.norm.isf((1e-4 - 5 * math.exp(-(5.5**2) / 2)) / 2) ** 2)
    assert found.dimensions["y6"].accept == pytest.approx((60 - reach, 60 + reach), abs=2e-3)


@pytest.mark.parametrize(
    ("expr", "changes", "expected"),
    [
        ("max(hypot(x1, x2), hypot(x3, x4))", {}, "1 1 1 1"),
        ("max(hypot(x1, x2), hypot(x3, x4))", {"x4": "0 ±2"}, "1 1 3 4"),
        ("max(hypot(x1, x2), hypot(x3 - 1, x4))", {}, "1 1 3 4"),
        ("max(hypot(x1, x2), hypot(x3, x4))", {"x3": "1 ±3"}, "1 1 3 4"),
        ("x1/(9 + x2) + x3/(9 + x4)", {}, "1 2 1 2"),
        ("max(abs(x1 + x2), abs(x2 + x3), abs(x3 + x4))", {}, "1 2 2 1"),
    ],
)
def test_which_dimensions_are_interchangeable(expr, changes, expected):
    found = interchangeable_dimensions(one(expr, standard(4) | changes, high=6).assembly)
    assert " ".join(name[1:] for name in found.values()) == expected
