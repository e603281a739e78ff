import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import tolcli
from tests.helpers import example, one, probability, standard, system
from tests.random_stacks import draw_parts

KINDS = [
    {}, {"distribution": "uniform"}, {"distribution": "triangular"}, {"distribution": "gumbel"},
    {"screened": True, "cp": 0.7}, {"batches": "uniform", "cp_max": 2}, {"batches": "uniform", "cpm": 1},
    {"batches": "uniform", "cp": 1.5, "cpk": 1},
]  # fmt: skip
parts = st.lists(
    st.tuples(st.sampled_from(KINDS), st.integers(1, 500), st.sampled_from([-2, -1, 0.5, 1])),
    min_size=1,
    max_size=6,
)


def chain(chosen, sigmas, factor=1, **others):
    dimensions = {
        f"p{i}": {"nominal": 10 * factor, "tol": tol / 1000 * factor, **kind}
        for i, (kind, tol, _) in enumerate(chosen)
    }
    limit = factor * (
        10 * sum(w for _, _, w in chosen) + sigmas * math.hypot(*(w * tol / 3000 for _, tol, w in chosen))
    )
    return system(
        dimensions,
        {"y": {"terms": {f"p{i}": w for i, (_, _, w) in enumerate(chosen)}, "max": limit}},
        **others,
    )


@given(parts, st.floats(0.5, 6), st.randoms())
def test_the_unit_and_the_order_change_nothing(chosen, sigmas, random):
    base = probability(chain(chosen, sigmas))
    for other in (chain(chosen, sigmas, 1000, units="um"), chain(random.sample(chosen, len(chosen)), sigmas)):
        assert probability(other).value == pytest.approx(base.value, rel=1e-6, abs=base.error + 1e-25)


@given(parts, st.floats(0.5, 2.5))
def test_exact_and_sampled_answers_agree(chosen, sigmas):
    stack = chain(chosen, sigmas)
    sampled = probability(stack, method="monte-carlo", samples=60_000)
    assert probability(stack).value == pytest.approx(sampled.value, abs=2.2 * sampled.error)


def test_a_process_centres_on_the_middle_of_its_limits():
    y = tolcli.analyze(one("A", {"A": "10 +5/-1"}, low=9, high=16)).requirements["y"]
    assert (y.nominal, y.mean, y.sigma, y.cp, y.cpk) == pytest.approx((10, 12, 1, 7 / 6, 1))
    assert (y.below.value, y.above.value) == pytest.approx(special.ndtr([-3, -4]))
    assert y.mrss == y.rss == y.worst_case == (9, 15)


def test_contributors():
    y = tolcli.analyze(
        one("A - 2*B + C - C", {"A": "1 ±0.3", "B": "1 ±0.2", "C": "1 ±9"}, low=-5)
    ).requirements["y"]
    assert y.contributors == pytest.approx({"B": 0.64, "A": 0.36})


def test_moments_of_a_non_linear_requirement():
    y = tolcli.analyze(one("hypot(x1, x2)", standard(2), high=5)).requirements["y"]
    assert (y.mean, y.sigma) == pytest.approx((math.sqrt(math.pi / 2), math.sqrt(2 - math.pi / 2)), rel=2e-3)
    assert y.rss is None


def test_correlation_acts_within_a_batch():
    part = {"size": "0 ±0.3", "batches": {"kind": "uniform", "sigma": 0.05}}
    y = tolcli.analyze(
        one("A - B", {"A": part, "B": part}, high=0.2, correlations=[{"between": ["A", "B"], "rho": 1}])
    ).requirements["y"]
    # The scatter cancels, and the two uniform shifts are left.
    assert y.sigma == pytest.approx(0.15 * math.sqrt(2 / 3), rel=1e-6)
    assert y.probability.value == pytest.approx(0.1**2 / 2 / 0.3**2, rel=0.02)


def test_each_limit_is_held():
    stack = system(
        standard(2),
        {"a": {"expr": "x1", "max": 3, "max_ppm": 1000}, "b": {"expr": "x2", "max": 4, "max_ppm": 50}},
        max_ppm=2000,
    )
    result = tolcli.analyze(stack)
    assert [(check.requirement, check.met) for check in result.checks] == [
        (None, True),
        ("a", False),
        ("b", True),
    ]
    assert (result.passed, result.exit_code) == (False, 1)


def test_a_part_with_no_limits_keeps_its_process_under_every_model():
    result = tolcli.analyze(one("A", {"A": {"mean": 0, "sigma": 1}}, high=3), model="uniform")
    assert result.probability.value == pytest.approx(special.ndtr(-3))
    assert "as declared" in result.warnings[0]


@pytest.mark.parametrize(
    ("limit", "decision", "code"),
    [(2000, "safe-for-any-batches", 0), (50, "safe-for-these-processes", 0), (5, "not-safe", 1)],
)
def test_the_decision_of_figure_9(limit, decision, code):
    result = tolcli.apta(example("two-part", max_ppm=limit))
    assert (result.decision, result.exit_code) == (decision, code)


def test_apta_says_when_nothing_drifts():
    result = tolcli.apta(example("frame"))
    assert (result.percentiles, result.decision) == (None, "no-limit")
    assert "no dimension declares batches" in result.warnings[0]


@pytest.mark.parametrize("expr", ["A", "A^3/0.09"])
def test_percentiles_over_batches(expr):
    """With one sigma and a uniform shift, the percentiles are those of the shift."""
    stack = one(expr, {"A": {"size": "0 ±0.3", "batches": {"kind": "uniform", "sigma": 0.05}}}, high=0.3)
    for percentile, found in tolcli.apta(stack).percentiles.items():
        assert found.value == pytest.approx(special.ndtr((0.003 * percentile - 0.15 - 0.3) / 0.05), rel=0.1)


def test_the_sweep_of_figure_13():
    points = tolcli.apta(example("pin"), sweep=("S", [1.535, 1.65, 1.75])).sweep
    assert [point.ppm for point in points[1:]] == pytest.approx([0.00633252948, 8.22319785], rel=1e-6)
    assert points[0].upper_bound.ppm == pytest.approx(1202.458, rel=1e-6)


def test_a_5000_term_sum():
    stack = one(" + ".join(f"x{i}" for i in range(1, 5001)), standard(5000), high=4 * math.sqrt(5000))
    assert tolcli.analyze(stack).probability.value == pytest.approx(special.ndtr(-4))


def test_the_starter_against_a_plain_simulation():
    dimensions = {
        "housing": {
            "nominal": 50.1,
            "tol": 0.1,
            "cp": 1.33,
            "cpk": 1.33,
            "cp_max": 2,
            "batches": {"kind": "uniform"},
        },
        "shaft": {
            "nominal": 47.8,
            "tol": 0.05,
            "cp": 1.67,
            "cpk": 1.33,
            "cp_max": 2,
            "batches": {"kind": "uniform"},
        },
        "shim": {"nominal": 1, "tol": 0.02, "distribution": "uniform"},
    }
    sizes = draw_parts({"dimensions": dimensions}, np.random.default_rng(0), 200_000)
    play = sizes["housing"] - sizes["shaft"] - 2 * sizes["shim"]
    assert probability(example("starter", play=0.24)).value == pytest.approx(
        np.mean((play < 0.24) | (play > 0.45)), rel=0.04
    )
