"""Several requirements, gaps, and the worst direction."""

import json
import math
from itertools import product

import numpy as np
import pytest
from scipy import integrate, special, stats

import tolcli
from tests.helpers import example, one, probability, standard, system
from tests.random_stacks import draw_parts, failures
from tests.reliability_problems import over_normal
from tolcli.engine.choice import play_of
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.play import elimination
from tolcli.engine.space import StandardSpace
from tolcli.model.population import Population


@pytest.mark.parametrize(
    ("count", "rho", "beta"), [(2, 0.999, 4), (5, 0.9, 4.5), (50, 0.5, 4), (12, 0.99, 7), (20, 0.3, 1)]
)
def test_equally_correlated_margins_to_a_tenth_of_a_percent(count, rho, beta):
    requirements = {
        f"r{i}": {"expr": f"sqrt({rho})*x1 + sqrt(1 - {rho})*x{i + 2}", "max": beta} for i in range(count)
    }
    truth = over_normal(
        lambda u: -np.expm1(count * special.log_ndtr((beta - rho**0.5 * u) / (1 - rho) ** 0.5))
    )()
    found = probability(system(standard(count + 1), requirements))
    assert found.value == pytest.approx(truth, rel=1e-3)
    assert found.error <= 1e-3 * truth


def test_sixty_margins_on_two_parts():
    requirements = {
        f"r{i}": {"expr": f"cos({i}*pi/30)*x1 + sin({i}*pi/30)*x2", "min": -4, "max": 4} for i in range(30)
    }
    outside_polygon = (
        integrate.quad(lambda angle: math.exp(-8 / math.cos(angle) ** 2), 0, math.pi / 60)[0] * 60 / math.pi
    )
    assert probability(system(standard(2), requirements)).value == pytest.approx(outside_polygon, rel=1e-3)


def test_a_repeated_requirement_counts_once():
    twice = {
        "a": {"expr": "x1", "max": 3},
        "b": {"expr": "2*x1", "max": 6},
        "c": {"expr": "x1 - x1", "max": 1},
    }
    assert probability(system(standard(1), twice)).value == pytest.approx(special.ndtr(-3), rel=1e-6)


def test_independent_requirements_are_joined_exactly():
    uniform = {"size": "0 ±1", "distribution": "uniform"}
    found = probability(
        system(
            {"a": uniform, "b": uniform},
            {"p": {"expr": "a", "max": 0.8}, "q": {"expr": "b", "min": -0.5, "max": 0.5}},
        )
    )
    assert (found.value, found.method) == (pytest.approx(1 - 0.9 * 0.5), "inversion")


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


def plate(holes, sides, play=0.06):
    """A plate on pins: each round hole is a polygon of conditions on two shifts and a turn."""
    dimensions, requirements = {"d0": {"nominal": play, "tol": 0.02}}, {}
    for hole, side in product(range(holes), range(sides)):
        x, y = (
            reach * wave(2 * math.pi * hole / holes + 0.3) for reach, wave in ((50, math.cos), (30, math.sin))
        )
        c, s = (wave(2 * math.pi * side / sides) for wave in (math.cos, math.sin))
        dimensions |= {f"{axis}{hole}": {"nominal": 0, "tol": 0.1} for axis in "xy"}
        expr = f"d0 - {c:.6f}*(x{hole} + u - {y:.3f}*t) - {s:.6f}*(y{hole} + v + {x:.3f}*t)"
        requirements[f"h{hole}_{side}"] = {"expr": expr, "min": 0}
    return {"dimensions": dimensions, "requirements": requirements, "gaps": {"u": {}, "v": {}, "t": {}}}


@pytest.mark.parametrize(("holes", "sides"), [(4, 6), (6, 4), (2, 3)])
def test_elimination_agrees_with_a_linear_programme_on_every_sample(holes, sides):
    stack = plate(holes, sides, play=0.05 if holes > 2 else 0.02)
    assembly = tolcli.loads(json.dumps(stack)).assembly
    sizes = draw_parts(stack, np.random.default_rng(0), 1000)
    space = StandardSpace(Population.declared(assembly), sizes)
    state = LimitState([margin.formula for margin in play_of(assembly.demands).known], space)
    ours = failing(state.at_sizes(np.array([sizes[name] for name in space.names])))
    assert 20 < ours.sum() < 980
    assert (ours == failures(stack, sizes)).all()


def test_conditions_found_by_programme_give_the_listed_answer(monkeypatch):
    text = json.dumps(plate(3, 5, play=0.08))
    listed = tolcli.analyze(tolcli.loads(text))
    monkeypatch.setattr(elimination, "_MAX_BLENDS", 5)
    play_of.cache_clear()
    searched = tolcli.analyze(tolcli.loads(text))
    play_of.cache_clear()
    assert any("linear programming" in warning for warning in searched.warnings)
    assert searched.ppm == pytest.approx(listed.ppm, rel=0.01)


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


@pytest.mark.parametrize("seed", range(6))
def test_the_worst_direction_against_every_combination(seed):
    rng = np.random.default_rng(seed)
    weights = np.round(rng.normal(size=(2, 11 if seed % 2 else 5)), 2)
    limits = 3.5 * np.linalg.norm(weights, axis=1) + 0.6 * np.abs(weights).sum(axis=1)
    requirements = {
        f"r{j}": {"terms": {f"x{i + 1}": w for i, w in enumerate(row)}, "max": limits[j]}
        for j, row in enumerate(weights)
    }
    sigmas = 0.8 * np.linalg.norm(weights, axis=1)
    rho = weights[0] @ weights[1] / np.linalg.norm(weights, axis=1).prod()
    betas = (limits - 0.6 * np.array(list(product((-1, 1), repeat=weights.shape[1]))) @ weights.T) / sigmas
    likeliest = betas[np.argsort(-special.ndtr(-betas).sum(axis=1))[:8]]
    truth = max(
        special.ndtr(-a)
        + integrate.quad(
            lambda u, a=a: stats.norm.pdf(u) * special.ndtr((a - rho * u) / math.sqrt(1 - rho**2)),
            b,
            15,
            epsabs=0,
        )[0]
        for a, b in likeliest
    )
    assert probability(
        system(standard(weights.shape[1]), requirements), model="shifted"
    ).value == pytest.approx(truth, rel=1e-3)


def test_the_worst_direction_of_a_product():
    """The mean has no slope, and the worst way is for both to move together."""
    truth = over_normal(
        lambda u: special.ndtr(-(7 / abs(0.6 + 0.8 * u) - math.copysign(0.6, 0.6 + 0.8 * u)) / 0.8), -0.75
    )()
    assert probability(one("x1*x2", standard(2), high=7), model="shifted").value == pytest.approx(
        truth, rel=0.02
    )


def test_a_two_sided_requirement_takes_its_worse_side():
    result = tolcli.analyze(one("x1", standard(1), low=-3, high=5), model="shifted")
    assert result.probability.value == pytest.approx(special.ndtr(-2.4 / 0.8) + special.ndtr(-5.6 / 0.8))
    assert result.requirements["y"].mean == pytest.approx(-0.6)
