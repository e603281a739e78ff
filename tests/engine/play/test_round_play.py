"""Round play, levers and requirements for every position, against closed forms and Clarabel."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import tolcli
from tests.benchmarks import round_play
from tests.helpers import example, probability, standard, system
from tests.mechanisms import places, plate
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.interface import play_of
from tolcli.engine.space import StandardSpace
from tolcli.model.population import Population

PIN = {"hole": "8.2 ±0.06", "pin": "8 ±0.03", "dx": "0 ±0.09", "dy": "0 ±0.09"}
CLEARANCE = stats.norm(0.1, math.hypot(0.02, 0.01) / 2)
CLEARS = {"clears": {"expr": "(hole - pin)/2 - hypot(u, v)", "min": 0}}
FREE = {"u": {}, "v": {}}


def over_clearance(chance):
    return integrate.quad(
        lambda clearance: CLEARANCE.pdf(clearance) * chance(clearance), 0, 0.25, points=[0.1]
    )[0]


def beyond(radius):
    return math.exp(-(max(radius, 0) ** 2) / (2 * 0.03**2))


def signs(stack, sizes, requirement=None):
    assembly = stack.assembly
    demands = assembly.demands_of(assembly.requirements[requirement]) if requirement else assembly.demands
    space = StandardSpace(Population.declared(assembly), sizes)
    state = LimitState([each.formula for each in play_of(demands).margins], space)
    table = np.array([sizes[name] for name in space.names])
    quick, full = state.signs(table).min(axis=0), state.at_sizes(table).min(axis=0)
    assert ((quick < 0) == (full < 0)).all()
    return quick


def random_mechanism(rng, count):
    """Its stack, its sizes, and the same as arrays."""
    gaps = int(rng.integers(2, 6))
    contacts = int(rng.integers(gaps, 8))
    coefficients = np.round(rng.normal(size=(contacts, 3, gaps)) * 10.0 ** rng.integers(-1, 3, gaps), 3)
    coefficients[:, 0] *= 0.25 * rng.integers(2)
    sizes = {
        f"{part}{cone}": rng.normal(1.4 * (part == "r"), 0.7, count)
        for cone in range(contacts)
        for part in "rxy"
    }

    def row(name, weights):
        return name + "".join(f" + ({weight})*g{index}" for index, weight in enumerate(weights))

    requirements = {
        f"c{cone}": {
            "expr": f"{row(f'r{cone}', clearance)} - hypot({row(f'x{cone}', x)}, {row(f'y{cone}', y)})",
            "min": 0,
        }
        for cone, (clearance, x, y) in enumerate(coefficients)
    }
    dimensions = {name: f"{1.4 * (name[0] == 'r')} ±2.1" for name in sizes}
    text = {
        "dimensions": dimensions,
        "requirements": requirements,
        "gaps": {f"g{i}": {} for i in range(gaps)},
    }
    return text, sizes, np.array(list(sizes.values())).T.reshape(count, contacts, 3), coefficients


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_random_round_play_agrees_with_clarabel_on_every_assembly(seed):
    text, sizes, offsets, coefficients = random_mechanism(np.random.default_rng(seed), 150)
    theirs = round_play.best_margins(offsets, coefficients)
    clear = np.abs(theirs) > 1e-4
    assert ((signs(tolcli.loads(json.dumps(text)), sizes) < 0) == (theirs < 0))[clear].all()


@pytest.mark.parametrize("seed", range(3))
def test_a_circle_in_every_position_agrees_with_clarabel_in_many_directions(seed):
    rng, count, limit = np.random.default_rng(seed), 60, 0.13
    text = plate(3, play=0.09)
    text["requirements"]["y"] = {"expr": "hypot(u + x0, v + 40*t)", "max": limit, "holds": "every"}
    sizes = {"d0": rng.normal(0.09, 0.007, count)} | {
        f"{a}{h}": rng.normal(0, 0.035, count) for h in range(3) for a in "xy"
    }
    coefficients = np.array([[[0, 0, 0], [1, 0, -y], [0, 1, x]] for x, y in places(3)], dtype=float)
    turns = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    reaches = []
    for k in range(count):
        offsets = np.array([[sizes[name][k] for name in ("d0", f"x{h}", f"y{h}")] for h in range(3)])
        directions = zip(np.cos(turns), np.sin(turns), strict=True)
        reaches.append(
            max(
                round_play.farthest(offsets, coefficients, (c, s, 40 * s)) + c * sizes["x0"][k]
                for c, s in directions
            )
        )
    reaches = np.array(reaches)
    clear = np.abs(reaches - limit) > 0.003 * limit  # what 48 directions can tell
    assert 5 < (reaches > limit).sum() < count - 5
    assert ((signs(tolcli.loads(json.dumps(text)), sizes, "y") < 0) == (reaches > limit))[clear].all()


def test_a_plate_on_round_pins_agrees_with_plain_simulation():
    rng, count = np.random.default_rng(0), 8000
    offsets = rng.normal(0, 0.1 / 3, (count, 4, 3))
    offsets[..., 0] = rng.normal(0.05, 0.02 / 3, (count, 1))
    coefficients = np.array([[[0, 0, 0], [1, 0, -y], [0, 1, x]] for x, y in places(4)], dtype=float)
    share = (round_play.best_margins(offsets, coefficients) < 0).mean()
    ours = probability(tolcli.loads(json.dumps(plate(4, play=0.05)))).value
    assert abs(ours - share) < 3.5 * math.sqrt(share * (1 - share) / count) + 0.01 * share


@pytest.mark.parametrize(
    "spelling",
    ["hypot(dx + u, dy + v)", "sqrt((dx + u)^2 + (dy + v)^2)", "max(hypot(dx + u, dy + v), abs(dx + u))"],
)
def test_a_pin_that_floats_to_suit(spelling):
    stack = system(PIN, CLEARS | {"y": {"expr": spelling, "max": 0.03}}, gaps=FREE)
    assert probability(stack).value == pytest.approx(
        over_clearance(lambda clearance: beyond(clearance + 0.03)), rel=0.02
    )


def test_squares_under_a_limit_are_a_circle():
    requirements = {
        "in": {"expr": "u^2 + v^2", "max": 0.01},
        "y": {"expr": "(dx + u)^2 + (dy + v)^2", "max": 0.0009},
    }
    assert probability(system(PIN, requirements, gaps=FREE)).value == pytest.approx(beyond(0.13), rel=1e-3)


@pytest.mark.parametrize("gaps", [FREE, {"u": {"min": -9, "max": 9}, "v": {}}], ids=["closed form", "solved"])
def test_a_pin_wherever_it_floats(gaps):
    requirements = CLEARS | {"y": {"expr": "hypot(dx + u, dy + v)", "min": 0, "max": 0.2, "holds": "every"}}
    found = probability(system(PIN, requirements, gaps=gaps), precision=0.03)
    assert found.value == pytest.approx(over_clearance(lambda clearance: beyond(0.2 - clearance)), rel=0.06)


def test_a_ball_in_every_position():
    offset = "hypot(x1 + u, x2 + v, x3 + w)"
    requirements = {
        "in": {"expr": "hypot(u, v, w)", "max": 1},
        "y": {"expr": offset, "max": 4, "holds": "every"},
    }
    stack = system(standard(3), requirements, gaps={"u": {"max": 9}, "v": {}, "w": {}})
    radii = np.array([2.0, 2.9, 3.1, 5.0])
    assert (signs(stack, {"x1": radii * 0.6, "x2": -radii * 0.48, "x3": radii * 0.64}, "y") < 0).tolist() == [
        0,
        0,
        1,
        1,
    ]


def test_its_own_figure_leaves_out_what_does_not_assemble():
    gaps = {"u": {"min": "-(x1 + 1)", "max": "x1 + 1"}}
    result = tolcli.analyze(
        system(standard(2), {"y": {"expr": "x2 + u", "max": 2, "holds": "every"}}, gaps=gaps)
    )
    assembled_and_failing = integrate.quad(lambda x: stats.norm.pdf(x) * special.ndtr(x - 1), -1, 9)[0]
    assert result.requirements["y"].probability.value == pytest.approx(assembled_and_failing, rel=0.02)
    assert result.probability.value == pytest.approx(assembled_and_failing + special.ndtr(-1), rel=0.02)
    assert result.assembling.fails.value == pytest.approx(special.ndtr(-1))
    assert result.assembling.assembles_but_fails.value == pytest.approx(assembled_and_failing, rel=0.02)


@pytest.mark.parametrize("lever", ["1", "(1 + 0*sqrt(x1 + 50))"], ids=["listed", "solved"])
def test_a_limit_that_the_play_just_reaches_is_met(lever):
    requirements = {"y": {"expr": f"{lever}*u", "max": 0.3, "holds": "every"}, "z": {"expr": "x1", "max": 3}}
    result = tolcli.analyze(system(standard(1), requirements, gaps={"u": {"min": 0.1, "max": 0.3}}))
    assert result.requirements["y"].ppm == 0
    assert result.probability.value == pytest.approx(special.ndtr(-3), rel=0.02)


def test_play_of_no_width_still_has_a_position():
    requirements = {
        "at": {"expr": "hypot(u, v)", "max": 0},
        "y": {"expr": "x1 + u + v", "max": 2, "holds": "every"},
    }
    stack = system(standard(1), requirements, gaps={"u": {"max": 9}, "v": {}})
    assert probability(stack).value == pytest.approx(special.ndtr(-2), rel=0.02)


@pytest.mark.parametrize(("holds", "limit", "sign"), [("some", 0, 1), ("every", -0.25, -1)])
def test_a_lever_whose_length_varies(holds, limit, sign):
    requirement = {"expr": "dx + arm*turn", "min": limit, "holds": holds}
    stack = system(
        {"arm": "60 ±12", "dx": "0 ±0.09"}, {"y": requirement}, gaps={"turn": {"min": -0.002, "max": 0.002}}
    )
    beta = (sign * 0.12 - limit) / math.hypot(0.03, 0.008)
    assert probability(stack).value == pytest.approx(special.ndtr(-beta), rel=0.02)


def test_sums_of_absolute_values_are_eliminated_exactly():
    stack = system(standard(2), {"y": {"expr": "abs(x1 - g) + abs(x2 - g)", "max": 5}}, gaps={"g": {}})
    assert probability(stack).value == pytest.approx(2 * special.ndtr(-5 / math.sqrt(2)), rel=1e-4)


def test_a_sum_of_distances_is_least_on_the_line_between():
    expr = "hypot(x1 - u, x2 - v) + hypot(x3 - u, x4 - v)"
    stack = system(standard(4), {"y": {"expr": expr, "max": 6}}, gaps=FREE)
    assert probability(stack).value == pytest.approx(math.exp(-9), rel=0.02)


@pytest.mark.parametrize(
    "keys",
    [
        {"distribution": "uniform"},
        {"batches": "uniform", "cp_max": 2},
        {"distribution": {"kind": "johnson", "tail": 0.5}},
    ],
)
@pytest.mark.validation
def test_other_processes_agree_with_the_formula_without_gaps(keys):
    """Two circles share a point exactly when their centres are near enough."""
    circles = {n: {"expr": f"hypot(x{k} - u, x{k + 1} - v)", "max": 3.2} for n, k in (("a", 1), ("b", 3))}
    solved = system(standard(4), circles, gaps={"u": {"max": 99}, "v": {}}, defaults=keys)
    plain = system(standard(4), {"y": {"expr": "hypot(x1 - x3, x2 - x4)", "max": 6.4}}, defaults=keys)
    assert probability(solved).value == pytest.approx(probability(plain).value, rel=0.03)


def test_the_cover_jams_at_one_pin_or_between_the_tops():
    result = tolcli.analyze(example("cover"), precision=0.03)
    assert result.assembling.assembles_but_fails.value == 0
    assert {each.contacts for each in result.assembling.jams[:3]} == {
        ("A_foot", "A_top"),
        ("B_foot", "B_top"),
        ("A_top", "B_top"),
    }
    assert sum(each.share for each in result.assembling.jams) == pytest.approx(1, abs=0.01)
    assert result.ppm == pytest.approx(552.1, rel=0.06)  # computed apart from tolcli; see docs/validation.md


@pytest.mark.parametrize(("play", "holds"), [(0.02 + 0.1 * math.sqrt(2), True), (0.13, False)])
@pytest.mark.parametrize("holes", [3, 8], ids=["every corner", "a rule"])
def test_worst_case_of_round_play(play, holds, holes):
    text = plate(holes, play=play)
    for each in text["requirements"].values():
        each["worst_case"] = True
    assert tolcli.analyze(tolcli.loads(json.dumps(text)), model="uniform", precision=0.3).passed is holds


@pytest.mark.parametrize(("limit", "holds"), [(0.2351, True), (0.2349, False)])
def test_worst_case_in_every_position(limit, holds):
    requirements = CLEARS | {"y": {"expr": "dx + u", "max": limit, "holds": "every", "worst_case": True}}
    for gaps in (FREE, {"u": {"min": -9}, "v": {}}):
        assert tolcli.analyze(system(PIN, requirements, gaps=gaps), precision=0.2).passed is holds


def test_sensitivity_agrees_with_the_formula_without_gaps():
    circles = {n: {"expr": f"hypot(x{k} - u, x{k + 1} - v)", "max": 2.5} for n, k in (("a", 1), ("b", 3))}
    found = tolcli.sensitivity(system(standard(4), circles, gaps={"u": {"max": 99}, "v": {}}), precision=0.03)
    # log P = -25 / (4 s²), and the four parts share its derivative.
    assert [each.elasticity for each in found.dimensions.values()] == pytest.approx([12.5 / 4] * 4, rel=0.08)


@pytest.mark.parametrize(
    ("requirement", "says"),
    [
        ({"expr": "hypot(u, v) + dx", "min": 0.1}, "pushed up"),
        ({"expr": "min(u, v)", "max": 1}, "pushed down"),
        ({"expr": "u*v + dx", "max": 1}, "not concave"),
        ({"expr": "sin(u)", "max": 1}, "Linearise"),
        ({"expr": "dx/(1 + u)", "max": 1}, "not concave"),
        ({"expr": "hypot(u, v) + hypot(u - dx, v)", "max": 1, "holds": "every"}, "one hypot"),
        ({"expr": "dx + w", "max": 1, "holds": "every"}, "gap w from rising"),
        ({"expr": "hypot(u, w)", "max": 1, "holds": "every"}, "gap w"),
        ({"expr": "u", "max": 1, "holds": "all"}, "some, every or random"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_reason(requirement, says):
    with pytest.raises(tolcli.InputError, match=says):
        system(PIN, CLEARS | {"y": requirement}, gaps=FREE | {"w": {"min": 0}})


def test_an_own_limit_that_limits_nothing_is_pointed_out():
    requirements = CLEARS | {"y": {"expr": "hypot(dx + u, dy + v)", "max": 0.03, "max_ppm": 10}}
    assert any(
        "limits nothing" in each for each in tolcli.analyze(system(PIN, requirements, gaps=FREE)).warnings
    )


def test_positions_that_fill_a_circle_are_no_failure_of_the_solver():
    """A shaft in a bush tilts by the clearance over the length, alike in every direction."""
    stack = system(
        {"hole": "10.05 ±0.015", "pin": "10 ±0.009"},
        {
            "near": {"expr": "(hole - pin)/2 - hypot(u, v)", "min": 0},
            "far": {"expr": "(hole - pin)/2 - hypot(u + 20*p, v + 20*q)", "min": 0},
            "tilt": {"expr": "hypot(p, q)", "max": 0.003, "holds": "every"},
        },
        gaps={name: {} for name in "uvpq"},
    )
    clearances = 0.06 * (1 + np.array([-1e-3, -5e-5, -1e-5, 5e-5, 1e-3]))
    found = signs(stack, {"hole": 10 + clearances, "pin": np.full(5, 10.0)}, "tilt")
    assert found.tolist() == [1, 1, 1, -1, -1]


def test_a_long_distance_in_every_position_is_resolved_to_its_own_scatter():
    """Two square floats reach farthest at a corner."""
    stack = system(
        {"a": "1200 ±0.002", "b": "500 ±0.002"},
        {"y": {"expr": "hypot(a + u, b + v)", "max": 1300.016, "holds": "every"}},
        gaps={name: {"min": -0.01, "max": 0.01} for name in "uv"},
    )
    reaches = 1300.016 + np.array([-1e-4, -1e-5, 1e-5, 1e-4])
    sizes = {"a": np.sqrt(reaches**2 - 500.01**2) - 0.01, "b": np.full(4, 500.0)}
    assert signs(stack, sizes, "y").tolist() == [1, 1, -1, -1]
