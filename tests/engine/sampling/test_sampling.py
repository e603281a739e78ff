import json

import pytest
from scipy import special, stats

import tolcli
from tests.helpers import estimate, example, one, probability, seeds, standard
from tests.random_stacks import disagreement, random_stack
from tests.reliability_problems import HARDER, STANDARD
from tolcli.engine.probability import Failure

PROBLEMS = STANDARD | HARDER


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.validation] * (n % 2)) for n, name in enumerate(PROBLEMS)]
)
def test_the_default_method_needs_no_tuning(name):
    problem = PROBLEMS[name]
    found = estimate(problem.stack)
    assert found.caveat is None
    assert found.error <= 0.01 * found.value
    assert found.value == pytest.approx(problem.reference, rel=0.02 + problem.rel)


@pytest.mark.validation
def test_intervals_cover_about_95_percent():
    covered = []
    for name in ("RP22", "RP24", "RP75", "heavy product", "step"):
        stack, truth = PROBLEMS[name].stack, PROBLEMS[name].reference
        covered += [
            low <= truth <= high
            for low, high in (estimate(stack, seed=seed, precision=0.02).interval for seed in range(80))
        ]
    # 400 intervals at 95% scatter by 1.1%; all 400 would mean that they are too wide.
    assert 0.92 <= sum(covered) / len(covered) <= 0.995


@pytest.mark.parametrize("method", ["monte-carlo", "nested", "subset", "importance"])
@pytest.mark.validation
def test_the_cross_checks_cover_too(method):
    stack = example("two-part", **{"length.min": 9.7, "length.max": 10.3})
    truth = estimate(stack).value
    runs = [estimate(stack, method=method, seed=seed, samples=40_000) for seed in range(40)]
    assert sum(run.ends[0] <= truth <= run.ends[1] for run in runs) >= 34
    assert len({run.value for run in runs}) > 30


@pytest.mark.parametrize("seed", seeds(8, 24))
def test_random_stacks_against_brute_force(seed):
    stack = random_stack(seed)
    found = estimate(tolcli.loads(json.dumps(stack)), precision=0.02)
    assert abs(disagreement(stack, found, 1500 if "gaps" in stack else 100_000)) < 4


def test_monte_carlo_is_the_same_on_any_number_of_cores(monkeypatch):
    results = []
    for cores in (1, 5):
        monkeypatch.setattr("os.cpu_count", lambda cores=cores: cores)
        results.append(
            estimate(example("clearance", S=0.42), method="monte-carlo", samples=200_000, precision=1e-4)
        )
    assert results[0] == results[1]
    assert results[0].value > 0


def test_monte_carlo_that_sees_nothing_does_not_claim_zero():
    result = tolcli.analyze(one("x1", standard(1), high=7), method="monte-carlo", samples=1000)
    assert result.ci == pytest.approx((0, 1e6 * (1 - 0.025**0.001)))
    assert result.exit_code == 3


def test_nested_sampling_gives_the_papers_pin():
    found = probability(example("pin"), method="nested", precision=0.1)
    assert found.value == pytest.approx(8.22319785e-6, abs=1.5 * found.error)


def test_nested_form_on_the_clearance_is_marked_as_an_approximation():
    found = probability(example("clearance"), method="nested", samples=20_000)
    assert found.interval is None
    assert found.ppm == pytest.approx(0.345, rel=0.15)


@pytest.mark.parametrize("name", ["undefined side", "hidden cliff", "RP111"])
def test_nested_form_is_refused_where_it_would_miss_a_way_to_fail(name):
    found = estimate(PROBLEMS[name].stack, method="nested", samples=1000)
    assert isinstance(found, Failure)
    assert "default method" in found.caveat


def test_sampling_goes_on_while_a_limit_is_straddled():
    truth = 1e6 * PROBLEMS["RP22"].reference
    loose = tolcli.analyze(PROBLEMS["RP22"].stack.with_set({"max_ppm": truth * 1.001}), precision=0.05)
    assert loose.passed is True
    assert loose.probability.error < 0.002 * loose.probability.value
    starved = tolcli.analyze(
        PROBLEMS["RP22"].stack.with_set({"max_ppm": truth}), samples=10_000, precision=0.05
    )
    assert (starved.passed, starved.exit_code) == (None, 3)
    assert "straddles" in starved.doubts[0]


def test_a_precision_out_of_reach_is_said():
    result = tolcli.analyze(PROBLEMS["RP22"].stack, precision=1e-6, samples=10_000)
    assert result.exit_code == 3
    assert "budget" in result.doubts[0]


@pytest.mark.parametrize(
    ("expr", "low", "part"),
    [
        ("hypot(a, b)", 0, "0 ±1"),
        ("10*cos(a*b)", -10.5, "0 ±1"),
        ("a*b - a^2", -2.1, {"size": "0 ±1", "distribution": "uniform"}),
    ],
)
def test_an_impossible_failure_is_proven(expr, low, part):
    found = probability(one(expr, {"a": part, "b": part}, low=low))
    assert (found.value, found.interval, found.method) == (0, (0, 0), "interval-proof")


def test_a_kink_that_nearly_touches_the_limit_is_no_failure():
    found = probability(one("0.58*x1 + abs(x1)", standard(1), low=-0.0002))
    assert found.caveat is None
    assert found.ends[1] < 1e-18


def test_undefined_parts_are_defects_and_are_named():
    result = tolcli.analyze(one("acos(a)", {"a": "0.97 ±0.03"}, high=3))
    assert result.ppm == pytest.approx(1e6 * special.ndtr(-3), rel=0.02)
    assert any("undefined" in warning for warning in result.warnings)


def test_form_gives_the_design_point_in_the_users_units():
    parts = {"R": {"mean": 10, "sigma": 3}, "a": {"mean": 30, "sigma": 4, "unit": "deg"}}
    result = tolcli.analyze(one("(R + a*180/pi)^3", parts, high=60**3), method="form")
    (point,) = result.reliability.points
    assert (result.ci, result.method) == (None, "form")
    assert point.beta == pytest.approx(4, rel=1e-6)
    assert point.cosines == pytest.approx({"R": 0.6, "a": 0.8}, rel=1e-4)
    assert point.sizes["R"] == pytest.approx(17.2, rel=1e-5)


def test_form_is_exact_for_correlated_lognormals_in_a_product():
    part = {"mean": 1, "sigma": 0.5, "distribution": "lognormal"}
    stack = one("a*b", {"a": part, "b": part}, high=20, correlations=[{"between": ["a", "b"], "rho": 0.5}])
    spread = special.log1p(0.25)
    truth = stats.lognorm((3 * spread) ** 0.5, scale=special.expm1(-spread) + 1).sf(20)
    assert probability(stack, method="form").value == pytest.approx(truth, rel=1e-4)


def test_sorm_corrects_for_curvature():
    problem = PROBLEMS["RP22"]
    assert probability(problem.stack, method="form").value == pytest.approx(special.ndtr(-2.5), rel=1e-5)
    assert probability(problem.stack, method="sorm").value == pytest.approx(problem.reference, rel=0.02)


@pytest.mark.parametrize(("name", "method"), [("step", "form"), ("ring at 1 ppb", "sorm")])
def test_a_method_that_breaks_down_gives_no_number(name, method):
    result = tolcli.analyze(PROBLEMS[name].stack, method=method)
    assert (result.ppm, result.exit_code) == (None, 3)
