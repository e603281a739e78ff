"""Sizes far from the origin, with fine tolerances. `make validate` runs many more of the random stacks."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import tolcli
from tests.benchmarks import differential
from tests.engineers_stacks import FORMS, random_case, simulated
from tests.helpers import one, probability, system
from tests.many_modes import MANY_MODES
from tolcli.engine.moments import moments_of
from tolcli.model.population import Population


def test_each_form_against_simulation_and_the_last_release(tmp_path):
    # A clone with no history has the simulation alone.
    trees = [tree for tree in [differential.unpacked(differential.RELEASES[-1], tmp_path)] if tree]
    rows = differential.compare(range(len(FORMS)), trees, assemblies=150_000)
    assert [(case.form, fault) for case, _, fault, *_ in rows if fault] == []
    assert [case.form for case, *_, differences in rows if differential.UNEXPLAINED in differences] == []


def test_the_comparison_notices_a_wrong_answer():
    case = random_case(1)
    truth = simulated(case, 400_000)
    right, wrong = (
        {"ppm": 1e6 * factor * truth[0], "ci": None, "doubts": [], "warnings": [], "range": None}
        for factor in (1, 2)
    )
    assert [differential.fault_of(each, case, truth) for each in (right, wrong)] == [None, "wrong"]
    assert differential.difference(right, wrong, case, truth) == "the release is wrong"


@given(st.floats(0.1, 5000), st.floats(0.01, 1.56), st.floats(-6, -4), st.floats(-2, 6.5))
def test_a_centre_distance_is_as_good_as_straight(length, angle, fineness, index):
    a, b, tol = length * math.cos(angle), length * math.sin(angle), length * 10**fineness
    parts = {"a": {"nominal": a, "tol": tol}, "b": {"nominal": b, "tol": tol}}
    found = probability(one("hypot(a, b)", parts, high=length + index * tol / 3))
    assert (found.method, found.notes) == ("quadrature", ())
    assert found.value == pytest.approx(special.ndtr(-index), rel=2e-3)


@pytest.mark.parametrize("capabilities", [{"cp": 1, "cp_max": 2}, {"cp": 1.33, "cpk": 1, "cp_max": 3}])
def test_the_worst_batches_of_a_centre_distance_are_those_of_its_tangent(capabilities):
    parts = {"a": "120 ±0.02", "b": "50 ±0.02"}
    curved, straight = (
        tolcli.bound(one(formula, parts, high=130.028, defaults=capabilities)).upper_bound_ppm
        for formula in ("hypot(a, b)", "(12*a + 5*b)/13")
    )
    assert curved == pytest.approx(straight, rel=0.01)


def test_a_figure_under_the_floor_is_refined_only_on_request():
    problem = MANY_MODES["49 drifting"]
    rough, fine = probability(problem.stack), probability(problem.stack, precision=0.01)
    assert (rough.value, rough.caveat) == (pytest.approx(problem.reference, rel=0.2), None)
    assert rough.error > 0.03 * rough.value and fine.error <= 0.01 * fine.value


def test_the_sigma_of_a_curved_formula_of_many_parts_is_right_to_its_third_digit():
    parts = {f"d{index}": "120 ±0.03" for index in range(300)}
    stack = system(parts, {"y": {"expr": f"hypot({' + '.join(parts)}, 1)", "max": 36_001}})
    found = moments_of(stack.assembly.requirements["y"].formula, Population.declared(stack.assembly))
    assert found.sigma == pytest.approx(0.01 * 300**0.5, rel=1e-3)
