import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import tolcli
from tests.helpers import estimate, example, probability, standard, system
from tests.mechanisms import plate
from tests.random_stacks import draw_parts, failures, random_stack
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.play import elimination, without_gaps
from tolcli.engine.play.interface import play_of
from tolcli.engine.space import StandardSpace
from tolcli.model.population import Population
from tolcli.solvers import interior_point


def test_the_wiper_gives_the_papers_three_conditions():
    result = tolcli.analyze(example("wiper"), model="capable", details=True)
    found = [margin.formula for margin in result.evaluation.system.margins]
    # Equations 11 to 13, and that neither gap's range is empty.
    assert [(formula.coefficients, round(formula.constant, 12)) for formula in found] == [
        ({"E1": -1, "E3": -1, "E4": 1, "H3": 1}, 0.2),
        ({"E3": -1, "E5": 1, "H1": 1, "H2": 1, "H3": 1, "S1": -1}, 0.1),
        ({"E1": -1, "E2": 1, "E4": 1, "E5": -1, "H2": -1, "S1": -1}, 0.1),
        ({"H1": 1, "S1": -1}, 0),
        ({"E2": 1, "S1": -1}, 0),
    ]
    assert result.reliability.names[:3] == ("G3", "G1", "G2")
    assert [point.beta for point in result.reliability.points[:3]] == pytest.approx(
        [4.46, 5.35, 6.25], abs=0.005
    )
    assert result.reliability.correlation[0][1:3] == pytest.approx([0.54, -0.48], abs=0.005)
    assert result.conditions[0].sources == ("fc1", "g1", "g2")


@pytest.mark.parametrize(("holes", "sides"), [(4, 6), (6, 4), (2, 3)])
def test_elimination_agrees_with_a_linear_programme_on_every_sample(holes, sides):
    stack = plate(holes, sides, play=0.05 if holes > 2 else 0.02)
    assembly = tolcli.loads(json.dumps(stack)).assembly
    sizes = draw_parts(stack, np.random.default_rng(0), 1000)
    space = StandardSpace(Population.declared(assembly), sizes)
    state = LimitState([margin.formula for margin in play_of(assembly.demands).margins], space)
    ours = failing(state.at_sizes(np.array([sizes[name] for name in space.names])))
    assert 20 < ours.sum() < 980
    assert (ours == failures(stack, sizes)).all()


@pytest.fixture
def never_listed(monkeypatch):
    def forget():
        for cached in (
            play_of,
            elimination.eliminate,
            without_gaps._in_best_position,
            without_gaps._in_worst_position,
        ):
            cached.cache_clear()

    def start():
        monkeypatch.setattr(elimination, "_MAX_BLENDS", 0)
        forget()

    yield start
    forget()


def test_solving_for_the_gaps_gives_the_listed_answer(never_listed):
    stack = plate(3, 4, play=0.08)
    stack["requirements"]["y"] = {"expr": "u + 20*t", "max": 0.17, "holds": "every"}
    listed = tolcli.analyze(tolcli.loads(json.dumps(stack)))
    assert listed.is_listed
    never_listed()
    solved = tolcli.analyze(tolcli.loads(json.dumps(stack)))
    assert not solved.is_listed
    assert solved.ppm == pytest.approx(listed.ppm, rel=0.02)
    assert solved.requirements["y"].ppm == pytest.approx(listed.requirements["y"].ppm, rel=0.02)


def test_a_position_between_the_extremes_counts():
    """Neither end of the gap's range meets this window."""
    stack = system(
        standard(1), {"y": {"expr": "g - x1", "min": -0.1, "max": 0.1}}, gaps={"g": {"min": -3, "max": 3}}
    )
    assert probability(stack).value == pytest.approx(2 * special.ndtr(-3.1))


def test_gaps_beside_non_linear_terms():
    stack = system(
        standard(2), {"y": {"expr": "hypot(x1, x2) - 2*g", "max": 1}}, gaps={"g": {"min": 0, "max": 1.5}}
    )
    assert probability(stack).value == pytest.approx(math.exp(-8), rel=0.02)


def test_a_free_gap_does_not_hide_undefined_parts():
    stack = system(standard(1), {"y": {"expr": "sqrt(x1 + 2) + g", "min": 0}}, gaps={"g": {}})
    assert probability(stack).value == pytest.approx(special.ndtr(-2), rel=0.02)


def test_implied_conditions_are_pruned():
    requirements = {
        name: {"expr": f"{expr} + g", "min": 0}
        for name, expr in (("a", "x1"), ("b", "x2"), ("c", "(x1 + x2)/2 + 1"))
    }
    result = tolcli.analyze(system(standard(2), requirements, gaps={"g": {"max": 3}}))
    assert {condition.sources[0] for condition in result.conditions} == {"a", "b"}


def test_a_programme_that_fails_is_a_caveat_and_not_a_fit(monkeypatch):
    for pace in ("_BOLD", "_CAUTIOUS"):
        monkeypatch.setattr(interior_point, pace, getattr(interior_point, pace)._replace(iterations=2))
    result = tolcli.analyze(tolcli.loads(json.dumps(plate(3, play=0.08))), precision=0.2)
    assert result.exit_code == 3
    assert "the solver failed" in result.doubts[0]


def _coupled_gaps(count):
    """Too many conditions to list."""
    rng = np.random.default_rng(0)
    parts = {
        f"d{index}": {"nominal": 0, "tol": round(rng.uniform(0.05, 0.15), 3)} for index in range(2 * count)
    }
    chains = ["{} - {} + {} - {}".format(*rng.choice(list(parts), 4, replace=False)) for _ in range(count)]
    requirements = {
        f"r{i}": {
            "expr": f"{chain} + g{i} - g{(i + 1) % count} + 0.5*g{(i + 7) % count}",
            "min": -0.15,
            "max": 0.15,
        }
        for i, chain in enumerate(chains)
    }
    gaps = {f"g{index}": {"min": -0.03, "max": 0.03} for index in range(count)}
    return {"dimensions": parts, "gaps": gaps, "requirements": requirements}


@pytest.mark.validation
def test_a_far_limit_hides_no_failure_from_the_solver():
    stack = _coupled_gaps(24)
    share = failures(stack, draw_parts(stack, np.random.default_rng(1), 4000)).mean()
    stack["requirements"]["loose"] = {"expr": "d0 + g0", "max": 1e9}
    result = tolcli.analyze(tolcli.loads(json.dumps(stack)), precision=0.1)
    assert not result.is_listed
    assert result.probability.value == pytest.approx(
        share, abs=3 * math.sqrt(share / 4000) + result.probability.error
    )


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.sampled_from([1, 1e3, 1e9, 1e15]))
def test_a_new_requirement_never_lowers_the_ppm(seed, limit):
    stack = random_stack(seed, gaps=seed % 2 == 0)
    before = estimate(tolcli.loads(json.dumps(stack)), precision=0.05)
    nominal = stack["dimensions"]["d0"]["nominal"]
    stack["requirements"]["new"] = {"expr": "d0" + " + g0" * ("gaps" in stack), "max": nominal + limit}
    after = estimate(tolcli.loads(json.dumps(stack)), precision=0.05)
    assert after.value >= before.value - 2 * (before.error + after.error)


@pytest.mark.parametrize("inner", ["abs(u)", "max(u, 0.5*u, 0)"])
def test_a_kink_inside_a_hypot_of_gaps_still_binds(inner):
    gaps = {"u": {"min": 1, "max": 2}, "v": {"min": 0, "max": 2}}
    stack = system({"A": "1.1 ±0.3"}, {"r": {"expr": f"hypot({inner}, v) - A", "max": 0}}, gaps=gaps)
    # The least reach is 1, which is one sigma under the mean of A.
    assert estimate(stack).value == pytest.approx(special.ndtr(-1), rel=0.02)
