"""Each route is broken in turn. The answer must still be right, or else carry a caveat."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import tolcli
from tests.helpers import example, one, standard, system, text_of
from tolcli.engine import choice, failure_bound
from tolcli.engine.bounds import lowest as range_witness
from tolcli.engine.bounds.ranges import within_limits
from tolcli.engine.exact import circle, gaussian_system, linear
from tolcli.engine.extremes import branch_and_bound, searches
from tolcli.engine.modes import joining
from tolcli.engine.play import discs, elimination, without_gaps
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import Estimate, Probability
from tolcli.engine.sampling import importance, monte_carlo
from tolcli.engine.witness import Witness
from tolcli.model.formula.nodes import constant
from tolcli.model.margin import Margin
from tolcli.model.population import Population

UNIFORMS = {name: {"size": "120 ±0.02", "distribution": "uniform"} for name in "ab"}
HOLES = ", ".join(f"hypot(x{2 * k + 1}, x{2 * k + 2})" for k in range(4))


def claiming(value):
    return lambda *_: Probability.within(value, 1e-9 * value, "closed-form")


def estimating(value):
    return lambda *_: Estimate(Probability.within(value, 1e-3 * value, "importance-sampling"))


# The route, what takes its place, a stack that reaches it, and that stack's true probability.
ROUTES = {
    "closed form": (linear, "_enumerated", claiming, ("x1", standard(1), None, 1.5), special.ndtr(-1.5)),
    "inversion": (linear, "exceedance", claiming, ("a + b", UNIFORMS, None, 240.02), 1 / 8),
    "quadrature": (circle, "_outside", claiming, ("hypot(x1, x2)", standard(2), None, 2.2), math.exp(-2.42)),
    "gaussian system": (
        gaussian_system,
        "union",
        claiming,
        ("max(x1 + x3, x2 + x3)", standard(3), None, 2),
        1 - stats.multivariate_normal(cov=[[2, 1], [1, 2]]).cdf([2, 2]),
    ),
    "groups of modes": (
        joining,
        "joined",
        estimating,
        (f"max({HOLES})", standard(8), None, 2.8),
        1 - (1 - math.exp(-3.92)) ** 4,
    ),
    "importance sampling": (
        importance,
        "estimate",
        estimating,
        ("exp(x1 + x2)", standard(2), None, math.exp(2)),
        special.ndtr(-(2**0.5)),
    ),
}


@pytest.mark.parametrize("wrong", [3e-6, 0.5])
@pytest.mark.parametrize("route", ROUTES)
def test_a_broken_route_gives_way_to_the_next(route, wrong, monkeypatch):
    module, function, broken, stack, truth = ROUTES[route]
    monkeypatch.setattr(module, function, broken(wrong))
    result = tolcli.analyze(one(*stack))
    assert result.probability.value == pytest.approx(truth, rel=0.02)
    assert "plain sample" in result.warnings[0]
    assert result.exit_code == 0


def test_a_false_proof_is_overruled(monkeypatch):
    search = importance.search
    monkeypatch.setattr(importance, "search", lambda *a, **k: replace(search(*a, **k), is_within_reach=False))
    monkeypatch.setattr(failure_bound, "failure_upper_bound", lambda *_: 0.0)
    *_, stack, truth = ROUTES["importance sampling"]
    found = tolcli.analyze(one(*stack)).probability
    assert (found.method, found.value) == ("monte-carlo", pytest.approx(truth, rel=0.02))


def test_a_wrong_simplification_is_overruled(monkeypatch):
    monkeypatch.setattr(choice.Engine, "_without_idle_options", lambda _, m: replace(m, formula=constant(1)))
    found = tolcli.analyze(one("x1", standard(1), high=1.5)).probability
    assert found.value == pytest.approx(special.ndtr(-1.5), rel=0.02)


@pytest.mark.parametrize("line", ["analyze -", "apta -", "bound -", "sensitivity -", "risk - --part x1=0"])
@pytest.mark.parametrize("wrong", [1e-9, 0.9])
def test_with_every_route_broken_nothing_is_decided(line, wrong, tol, monkeypatch):
    monkeypatch.setattr(linear, "exceedance", claiming(wrong))
    monkeypatch.setattr(importance, "estimate", estimating(wrong))
    monkeypatch.setattr(monte_carlo, "estimate", estimating(wrong))
    parts = {name: {"size": "0 ±3", "cp_max": 1} for name in ("x1", "x2")}
    run = tol(f"{line} --json", text_of(parts, {"y": {"expr": "x1 + x2", "max": 1.5}}, max_ppm=100))
    assert (run.code, run.json["passed"]) == (3, None)
    assert "no other method agrees" in run.words


def test_a_method_picked_by_hand_gets_a_caveat_and_is_not_replaced():
    """FORM sees one side of a sphere in eight dimensions: 0.5% where 56% fail."""
    squares = " + ".join(f"x{index}*x{index}" for index in range(1, 9))
    result = tolcli.analyze(one(f"sqrt({squares})", standard(8), high=2.6), method="form")
    assert (result.method, result.exit_code) == ("form", 3)
    assert "plain sample" in result.doubts[0]


def test_derivatives_do_not_rest_on_a_broken_route(monkeypatch):
    monkeypatch.setattr(circle, "_outside", claiming(0.5))
    result = tolcli.sensitivity(one("hypot(x1, x2)", standard(2), high=2.2))
    # With both widths scaled by s, the probability is exp(-2.42/s²). Each has half of that derivative.
    truth = 1e6 * 2.42 * math.exp(-2.42) / 6
    assert result.dimensions["x1"].ppm_per_width == pytest.approx(truth, rel=0.05)


def test_acceptable_values_do_not_rest_on_a_broken_route(monkeypatch):
    monkeypatch.setattr(linear, "_enumerated", claiming(0.5))
    stack = one("x1 + x2", standard(2), high=3, max_ppm=1e6 * special.ndtr(-2))
    assert tolcli.risk(stack).dimensions["x1"].accept == (-math.inf, pytest.approx(1, abs=0.05))


@given(st.integers(-30, 60).map(lambda tenths: tenths / 10), st.integers(0, 10**6))
def test_the_truth_is_never_contradicted(limit, seed):
    assembly = one("x1", standard(1), high=limit).assembly
    witness = Witness(assembly.demands.margins, Population.declared(assembly), seed)
    assert witness.allows(Probability.within(special.ndtr(-limit), 0.0, "closed-form"))


def test_parts_that_sit_on_a_limit_contradict_nothing():
    result = tolcli.analyze(one("a + b", {"a": "0.1 ±0", "b": "0.2 ±0"}, high=0.3))
    assert (result.ppm, result.warnings) == (0, ())


@pytest.fixture
def fresh_play():
    caches = (play_of, without_gaps._in_best_position, without_gaps._in_worst_position)
    yield
    for each in caches:
        each.cache_clear()


def always_holds(given, *_):
    return [Margin(constant(1.0), given[0].sources)]


SLOT = {"room": {"expr": "x1 + g", "min": 0}, "stop": {"expr": "x2 + g", "max": 2}}
DISC = {"room": {"expr": "hypot(u, v)", "max": 1}}
OFFSET = {"expr": "hypot(x1 + u, x2 + v)"}


@pytest.mark.parametrize(
    ("module", "function", "broken", "requirements", "gaps", "truth"),
    [
        (elimination, "eliminate", always_holds, SLOT, "g", special.ndtr(-(2**0.5))),
        (discs, "in_best_position", always_holds, DISC | {"y": OFFSET | {"max": 1.2}}, "uv", math.exp(-2.42)),
        (
            discs,
            "in_worst_position",
            lambda *_: constant(1.0),
            DISC | {"y": OFFSET | {"max": 3.2, "holds": "every"}},
            "uv",
            math.exp(-2.42),
        ),
    ],
)
def test_a_broken_formula_for_play_gives_way_to_the_solver(
    module, function, broken, requirements, gaps, truth, monkeypatch, fresh_play
):
    monkeypatch.setattr(module, function, broken)
    stack = system(standard(2), requirements, gaps={name: {} for name in gaps})
    found = tolcli.analyze(stack, method="monte-carlo", samples=4000).probability
    assert (found.value, found.caveat) == (pytest.approx(truth, rel=0.15), None)


def too_high(route):
    def broken(*given):
        found = route(*given)
        return replace(found, value=found.value + 0.02, lower_bound=found.lower_bound + 0.02, proven=True)

    return broken


@pytest.mark.parametrize(
    ("formula", "truth"),
    [("a - b", (69.96, 70.04)), ("hypot(a, b)", (math.hypot(119.98, 49.98), math.hypot(120.02, 50.02)))],
)
def test_a_range_that_a_sampled_assembly_leaves_is_not_proven(formula, truth, tol, monkeypatch):
    monkeypatch.setattr(branch_and_bound, "lowest", too_high(branch_and_bound.lowest))
    requirement = {"expr": formula, "max": truth[1] - 0.01, "worst_case": True}
    run = tol("analyze - --json", text_of({"a": "120 ±0.02", "b": "50 ±0.02"}, {"y": requirement}))
    found = run.json["requirements"]["y"]
    assert (run.code, found["worst_case_proven"], found["worst_case"]) == (1, False, pytest.approx(truth))


def test_a_range_over_zones_is_witnessed_too(monkeypatch):
    monkeypatch.setattr(searches, "of_linear", too_high(searches.of_linear))
    found = tolcli.analyze(example("sensor-mast")).requirements["lean"].extremes
    # Ten times the seat's tilt of 0.01, and half the bore's position.
    assert (found.proven, found.range) == (False, pytest.approx((-0.15, 0.15), abs=1e-5))


def test_the_sample_for_a_range_stays_in_a_round_zone_and_reaches_its_edge():
    features = {
        "A": {"kind": "plane", "at": [0, 0, 0], "normal": "-z", "extent": [80, 80]},
        "B": {"kind": "hole", "at": [30, 0, 5], "axis": "z", "length": 10},
        "bore": {"kind": "hole", "at": [0, 0, 5], "axis": "z", "length": 10, "position": "Ø0.2 | A | B"},
    }
    requirement = {"expr": "hypot(x(p.bore), y(p.bore))", "max": 1}
    assembly = tolcli.loads(
        json.dumps({"parts": {"p": {"features": features}}, "requirements": {"y": requirement}})
    ).assembly
    formula = assembly.requirements["y"].formula
    region = within_limits(assembly, formula.names)
    assert 0.07 < np.max(range_witness._sampled(formula, region)[0]) <= 0.1 + 1e-12
