import math

import numpy as np
import pytest
from hypothesis import given

import tolcli
from tests.helpers import one, system
from tests.model.formula.test_formula import formulas, read
from tolcli.engine.extremes.branch_and_bound import lowest
from tolcli.model.formula.tape import Tape


@pytest.mark.parametrize(
    ("expr", "parts", "span"),
    [
        ("10*cos(a)", {"a": "0 ±2 deg"}, (10 * math.cos(math.radians(2)), 10)),
        ("a*(1 - a)", {"a": "0.1..0.7"}, (0.09, 0.25)),
        (
            "hypot(a - b, c - 0.013)",
            {"a": "5 ±0.1", "b": "5.07 ±0.1", "c": "0 ±0.1"},
            (0, math.hypot(0.27, 0.113)),
        ),
        ("a*b - a", {"a": "-1..2", "b": "-1..3"}, (-4, 4)),
        ("where(a < 1, a, a - 3)", {"a": "0..1.5"}, (-2, 1)),
        ("sin(a) + sin(b)*cos(a)", {"a": "0..3", "b": "0..6"}, (-1, math.sqrt(2))),
    ],
)
def test_true_ranges_are_proven(expr, parts, span):
    extremes = tolcli.analyze(one(expr, parts, low=-100)).requirements["y"].extremes
    assert extremes.range == pytest.approx(span, abs=2e-6)
    assert extremes.proven


def test_a_pole_within_the_limits_is_not_passed_off_as_a_range():
    result = tolcli.analyze(one("1/a", {"a": "0.3 ±0.5"}, high=50))
    assert not result.requirements["y"].extremes.proven
    assert result.requirements["y"].worst_case == (-math.inf, math.inf)


@given(formulas)
def test_no_point_is_under_the_lower_bound(text):
    formula = read(text)
    grid = np.meshgrid(np.linspace(0.1, 0.9, 41), np.linspace(-0.5, 0.7, 41))
    values = Tape([formula]).evaluate(dict(zip("AB", grid, strict=True)))[0] + np.zeros((41, 41))
    least = lowest(formula, {"A": (0.1, 0.9), "B": (-0.5, 0.7)})
    assert (
        least.lower_bound
        <= values[np.isfinite(values)].min(initial=np.inf) + 1e-6 * (1 + abs(least.lower_bound))
        or least.lower_bound == -np.inf
    )


@pytest.mark.parametrize(("limit", "passed"), [(0.6, True), (0.5999, False)])
def test_a_worst_case_that_is_met_exactly_is_met(limit, passed):
    parts = {"a": "10.1 ±0.1", "b": "20.2 ±0.2", "c": "30.3 ±0.3"}
    stack = system(parts, {"y": {"expr": "a + b - c", "min": -limit, "max": limit, "worst_case": True}})
    assert tolcli.analyze(stack).passed is passed


def test_being_undefined_within_the_limits_fails_the_worst_case():
    assert (
        tolcli.analyze(
            system({"a": "0.97 ±0.05"}, {"y": {"expr": "acos(a)", "max": 3, "worst_case": True}})
        ).passed
        is False
    )


@pytest.mark.parametrize(("tol", "passed"), [(0.5, True), (0.6, False)])
def test_requirements_with_play_hold_at_worst_case_only_together(tol, passed):
    requirements = {
        "left": {"expr": "g + a", "min": 0, "worst_case": True},
        "right": {"expr": "g + b", "max": 1, "worst_case": True},
    }
    assert (
        tolcli.analyze(system({"a": f"0 ±{tol}", "b": f"0 ±{tol}"}, requirements, gaps={"g": {}})).passed
        is passed
    )
