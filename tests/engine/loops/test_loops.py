"""Loops against the closed forms of their geometry."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import tolcli
from tests.helpers import example, one, probability, standard
from tolcli.model.formula.tape import Tape, gradient_at
from tolcli.solvers import newton

FOUR_BAR = ["a*cos(t) + b*cos(p) = d + c*cos(q)", "a*sin(t) + b*sin(p) = c*sin(q)"]
LINKS = {"a": "60 ±0.1", "b": "40 ±0.1", "c": "99.8 ±0.1"}
TRIANGLE = {
    "unknowns": {"p": "3 deg", "q": "4 deg"},
    "equations": ["a*cos(p) + b*cos(q) = c", "a*sin(p) = b*sin(q)"],
}


def four_bar(sizes, side):
    """Where two circles meet: the coupler's and the rocker's angle, or NaN."""
    a, b, c, d, t = (sizes[name] for name in "abcdt")
    line = d - a * np.exp(1j * t)
    with np.errstate(invalid="ignore"):
        coupler = np.angle(line) + side * np.arccos((b**2 + abs(line) ** 2 - c**2) / (2 * b * abs(line)))
    return coupler, np.angle(b * np.exp(1j * coupler) - line)


def linkage(nominal, side, spread, expr="q", **others):
    start = [float(each) + 0.03 for each in four_bar(nominal, side)]
    dimensions = {
        name: {"nominal": size, "tol": spread / (50 if name == "t" else 1)} for name, size in nominal.items()
    }
    return one(
        expr, dimensions, -99, unknowns=dict(zip("pq", start, strict=True)), equations=FOUR_BAR, **others
    )


lengths = st.floats(20, 100).map(lambda value: round(value, 2))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    lengths,
    lengths,
    lengths,
    lengths,
    st.floats(0.3, 2.8),
    st.sampled_from([1, -1]),
    st.sampled_from([0.1, 3, 9]),
)
def test_random_linkages_stay_on_their_branch_and_end_where_it_does(a, b, c, d, t, side, spread):
    nominal = {"a": a, "b": b, "c": c, "d": d, "t": round(t, 3)}
    coupler, rocker = four_bar(nominal, side)
    assume(abs(np.sin(coupler - rocker)) > 0.1 and abs(d - a * np.exp(1j * t)) > 5 * spread)
    formula = linkage(nominal, side, spread).assembly.unknowns["q"].formula
    rng = np.random.default_rng(0)
    sizes = {
        n: size + rng.uniform(-1, 1, 2000) * spread / (50 if n == "t" else 1) for n, size in nominal.items()
    }
    (ours,), theirs = Tape([formula]).evaluate(sizes), four_bar(sizes, side)[1]
    assert (np.isnan(ours) == np.isnan(theirs)).all()
    assert np.nanmax(np.abs(np.exp(1j * ours) - np.exp(1j * theirs))) < 1e-7
    assert np.nanmax(np.abs(ours - rocker)) < math.pi  # no whole turn is gained
    for name, slope in gradient_at(formula, nominal).items():
        ahead, behind = (four_bar(nominal | {name: nominal[name] + step}, side)[1] for step in (1e-6, -1e-6))
        assert slope == pytest.approx(np.angle(np.exp(1j * (ahead - behind))) / 2e-6, rel=1e-4, abs=1e-7)


@pytest.mark.xfail(strict=True, reason="it is followed from the nominal, and is given up at that toggle")
def test_links_that_close_are_solved_although_the_path_to_them_grazes_a_toggle():
    nominal = {"a": 81.0, "b": 20.0, "c": 81.0, "d": 21.0, "t": 0.3}
    sizes = {"a": 77.9562, "b": 20.9835, "c": 73.3349, "d": 29.7255, "t": 0.4554}
    formula = linkage(nominal, 1, 9).assembly.unknowns["q"].formula
    assert Tape([formula]).evaluate(sizes)[0] == pytest.approx(four_bar(sizes, 1)[1])


@pytest.mark.parametrize("side", [1, -1])
def test_the_worst_case_is_the_proven_true_range(side):
    nominal = {"a": 40, "b": 110, "c": 70, "d": 100, "t": 0.9}
    found = tolcli.analyze(linkage(nominal, side, 1.0)).requirements["y"].extremes
    grids = np.meshgrid(
        *(size + np.linspace(-1, 1, 5) / (50 if n == "t" else 1) for n, size in nominal.items())
    )
    angles = four_bar(dict(zip(nominal, grids, strict=True)), side)[1]
    assert found.proven and not found.undefined
    assert found.range == pytest.approx((angles.min(), angles.max()), rel=1e-6)


def test_an_extreme_inside_the_limits_is_found():
    stack = one("s", {"t": "1.5 ±0.2", "r": "10 ±0.1"}, 0, unknowns={"s": 3}, equations=["s^2 = r*sin(t)"])
    found = tolcli.analyze(stack).requirements["y"].extremes
    assert found.proven and found.range == pytest.approx((math.sqrt(9.9 * math.sin(1.3)), math.sqrt(10.1)))


def test_the_clutch_gives_what_its_formula_gives():
    loop, formula = (tolcli.analyze(example(name)) for name in ("clutch-loop", "clutch"))
    assert loop.ppm == pytest.approx(formula.ppm, rel=0.02)
    angle = math.acos(39.075 / 39.37)
    assert loop.unknowns == pytest.approx({"contact": 39.37 * math.sin(angle), "phi": math.degrees(angle)})
    assert loop.assembling.fails.value == 0


@pytest.mark.parametrize(
    ("expr", "c"),
    [
        pytest.param("p", 99.8, id="used"),
        pytest.param("a", 99.8, id="unused"),
        pytest.param("where(a > 0, a, p)", 99.8, id="hidden"),
        pytest.param("p", 99.65, id="used, rarely"),
        pytest.param("a", 99.65, id="unused, rarely", marks=pytest.mark.validation),
        pytest.param("where(a > 0, a, p)", 99.65, id="hidden, rarely", marks=pytest.mark.validation),
    ],
)
def test_links_too_short_to_close_are_defects(expr, c):
    result = tolcli.analyze(one(expr, LINKS | {"c": f"{c} ±0.1"}, high=70, **TRIANGLE))
    short = special.ndtr((c - 100) / (0.1 / math.sqrt(3)))
    assert result.exit_code == 0
    assert result.probability.value == pytest.approx(short, rel=0.02)
    assert result.assembling.fails.value == pytest.approx(short, rel=0.02)


def test_a_toggle_within_the_limits_misses_the_worst_case():
    found = tolcli.analyze(one("p", LINKS, high=1, **TRIANGLE)).requirements["y"].extremes
    widest = math.acos((60.1**2 + 99.7**2 - 40.1**2) / (2 * 60.1 * 99.7))
    assert (found.undefined, found.holds) == (True, False)
    assert found.range == pytest.approx((0, widest), abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "subset"])
def test_a_solver_that_fails_is_a_caveat_and_not_a_defect(monkeypatch, method):
    stack = one("p", LINKS | {"c": "99.9 ±0.1"}, high=1, **TRIANGLE)
    monkeypatch.setattr(newton, "_STEPS", 1)
    result = tolcli.analyze(stack, method=method, precision=0.2)
    assert result.exit_code == 3 and "the solver failed" in result.doubts[0]
    assert result.ci[0] < 0.2 * result.ppm


def test_linear_equations_leave_an_exact_stack():
    stack = one("u", standard(2), high=2, unknowns={"u": 0, "v": 0}, equations=["u + v = x1", "u - v = x2"])
    found = probability(stack)
    assert (found.method, found.value) == ("closed-form", pytest.approx(special.ndtr(-2 * math.sqrt(2))))


def test_three_unknowns_in_one_loop_and_a_loop_that_hangs_on_it():
    """A point at given distances from three others."""
    equations = [
        "hypot(x, y, z) = a", "hypot(x - 10, y, z) = b", "hypot(x, y - 10, z) = c", "20*sin(lean) = height",
    ]  # fmt: skip
    unknowns, sizes = {"x": 4, "y": 6, "z": -9, "lean": "-20 deg"}, dict.fromkeys("abc", "12 ±0.1")
    stack = one("lean", sizes, -9, unknowns=unknowns, equations=equations, derived={"height": "z"})
    a, b, c = np.meshgrid(*[[11.9, 12.1]] * 3)
    leans = np.arcsin(-np.sqrt(a**2 - ((a**2 - b**2 + 100) / 20) ** 2 - ((a**2 - c**2 + 100) / 20) ** 2) / 20)
    found = tolcli.analyze(stack).requirements["y"]
    assert found.nominal == pytest.approx(math.asin(-math.sqrt(94) / 20))
    assert found.worst_case == pytest.approx((leans.min(), leans.max()), rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"equations": TRIANGLE["equations"][:1]}, "2 unknowns and 1 equation do not match"),
        ({"equations": []}, "2 unknowns and 0 equations"),
        ({"equations": ["p = q", "2*p = 2*q"]}, "singular"),
        ({"equations": ["sin(p) = a/100", "cos(p) = b/100"]}, "none is left to fix q"),
        ({"equations": ["a*cos(p) + b*cos(q) = 100", "a*sin(p) = b*sin(q)"]}, "singular at the nominal"),
        ({"equations": ["a*cos(p) = 60", "q = p"]}, "singular at the nominal"),
        (
            {"equations": ["a*cos(p) + b*cos(q) = 100.5", "a*sin(p) = b*sin(q)"]},
            "cannot close.*differ by 0.5",
        ),
        ({"unknowns": {"p": 0, "q": 0}}, "lie on a toggle"),
        ({"equations": ["a = b", "p = q"]}, "holds no unknown"),
        ({"equations": ["a*cos(p)", "p = q"]}, "left = right"),
        ({"equations": ["sqrt(p - 1) = a", "p = q"]}, "undefined at the starting values"),
        ({"unknowns": {"p": "a", "q": 1}}, "only numbers and parameters"),
        ({"equations": ["p = g", "p = q"], "gaps": {"g": {}}}, "cannot hold the gap g"),
    ],
)
def test_a_loop_that_cannot_be_solved_is_refused_with_the_reason(changes, says):
    with pytest.raises(tolcli.InputError, match=says) as caught:
        one("p", LINKS, high=1, **TRIANGLE | changes)
    assert len(caught.value.problems) == 1


def test_a_start_in_bare_degrees_is_pointed_out():
    stack = one("p", LINKS, high=99, **TRIANGLE | {"unknowns": {"p": 19, "q": 19.2}})
    assert any("write '19 deg'" in each for each in stack.warnings)


@pytest.mark.parametrize("text", ["30 deg", "30°", "30deg", "0.5235987755982988 rad", "2*15 deg", "half"])
def test_an_angle_is_the_same_however_it_is_written(text):
    stack = one(f"deg*sin({text})", {"deg": "2 ±0.1"}, 0, parameters={"half": "(60 deg)/2"})
    assert tolcli.analyze(stack).requirements["y"].nominal == pytest.approx(1)


@pytest.mark.parametrize(
    "keys",
    [
        {"max": "31 deg"},
        {"max": "31 deg", "unit": "deg"},
        {"max": "top", "unit": "deg"},
        {"max": "top", "unit": "rad"},
    ],
)
def test_a_limit_written_as_an_angle_is_put_in_the_unit_of_its_requirement(keys):
    text = {
        "parameters": {"top": "40 deg"},
        "dimensions": {"t": "30 ±1 deg"},
        "requirements": {"y": {"expr": "t", **keys}},
    }
    assert probability(tolcli.loads(str(text), set={"top": 31})).value == pytest.approx(special.ndtr(-3))


def test_a_length_made_from_an_angle_stays_a_length():
    assert one("x1", standard(1), high="6*sin(30 deg)").assembly.requirements["y"].maximum == pytest.approx(3)


@pytest.mark.parametrize(("room", "window"), [(0.15, 0.06), (0.06, 0.06), (0.09, 0.066), (0.03, 0.055)])
def test_a_shim_picked_to_suit(room, window):
    shims, sigma = np.array([0.8, 0.9, 1.0, 1.1, 1.2]), room * math.sqrt(2) / 3

    def fails(x):
        off = x - shims[np.abs(shims - x).argmin()]
        return stats.norm.pdf(x, 1, sigma) * special.ndtr((np.array([off, -off]) - window) * 300).sum()

    edges = np.arange(0.45, 1.6, 0.05)
    expected = sum(integrate.quad(fails, low, low + 0.05, epsabs=0, limit=200)[0] for low in edges)
    dimensions = {"bore": f"51 ±{room}", "pack": f"50 ±{room}", "error": "0 ±0.01"}
    stack = one(
        "bore - pack - nearest(bore - pack, 1.2, 0.8, 1, 0.9, 1.1) - error", dimensions, -window, window
    )
    assert probability(stack).value == pytest.approx(expected, rel=0.02)


def test_the_choices_may_be_parts_themselves():
    stack = one("nearest(0, x1, x2)", standard(2), -1.5, 1.5)
    assert probability(stack).value == pytest.approx((2 * special.ndtr(-1.5)) ** 2, rel=0.02)


def turning(nominal, side, turn):
    """The formulas of a four-bar whose crank may stand anywhere within `turn` of its nominal."""
    start = [float(each) + 0.003 for each in four_bar(nominal, side)]
    dimensions = {
        name: {"nominal": size, "tol": turn if name == "t" else 0.05} for name, size in nominal.items()
    }
    unknowns = dict(zip("pq", start, strict=True))
    return one("q", dimensions, -99, unknowns=unknowns, equations=FOUR_BAR).assembly.unknowns


@settings(max_examples=25, deadline=None, derandomize=True)
@given(lengths, lengths, lengths, lengths, st.floats(0.3, 6), st.sampled_from([1, -1]))
def test_a_crank_turns_as_far_as_the_circles_meet_and_no_further(a, b, c, d, t, side):
    nominal = {"a": a, "b": b, "c": c, "d": d, "t": round(t, 3)}
    coupler, rocker = four_bar(nominal, side)
    assume(abs(np.sin(coupler - rocker)) > 0.1 and abs(a - d) > 1)
    assume(min(abs(a + d - b - c), abs(abs(a - d) - abs(b - c))) > 0.2)
    formula = turning(nominal, side, 7)["q"].formula
    for way in (1, -1):
        sizes = nominal | {"t": nominal["t"] + way * np.linspace(0, 7, 701)}
        (found,), closed = Tape([formula]).evaluate(sizes), four_bar(sizes, side)[1]
        # Unwrapping keeps count of the turns, and leaves all beyond the first toggle undefined.
        driven = np.unwrap(closed)
        is_reached = np.isfinite(driven)
        assert found[is_reached] == pytest.approx(driven[is_reached], abs=1e-6)
        # Beyond it, the linkage stands as the circles meet, if at all.
        assert np.sin((found - closed) / 2)[np.isfinite(found)] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("middle", [0, 90, 180])
def test_links_that_sometimes_jam_fail_at_their_own_angle_wherever_the_turn_starts(middle):
    nominal = {"a": 50, "b": 100, "c": 70.1, "d": 120, "t": math.radians(middle)}
    formula, rng = turning(nominal, 1, math.pi)["q"].formula, np.random.default_rng(0)
    sizes = {name: size + 0.1 * rng.standard_normal(4000) for name, size in nominal.items()}
    sizes["t"] = nominal["t"] + rng.uniform(-math.pi, math.pi, 4000)
    jams = np.isnan(four_bar(sizes, 1)[1])
    assert jams.sum() > 5
    assert (np.isnan(Tape([formula]).evaluate(sizes)[0]) == jams).all()


def test_a_second_loop_follows_the_first_through_a_whole_turn():
    """A drag link turns its follower all the way round, and that drives a slider."""
    links = {"a": 60, "b": 70, "c": 65, "d": 20}
    p, q = (float(each) for each in four_bar(links | {"t": math.pi}, 1))
    stack = one(
        "s",
        {**{name: f"{size} ±0.05" for name, size in links.items()}, "t": "180° ±180°", "rod": "90 ±0.05"},
        0,
        unknowns={"p": p, "q": q, "s": 90, "lean": 0.1},
        equations=[*FOUR_BAR, "c*cos(q) + rod*cos(lean) = s", "c*sin(q) + rod*sin(lean) = 0"],
    )
    sizes = links | {"t": np.linspace(0, 2 * math.pi, 73), "rod": 90}
    q = four_bar(sizes, 1)[1]
    (found,) = Tape([stack.assembly.unknowns["s"].formula]).evaluate(sizes)
    assert found == pytest.approx(65 * np.cos(q) + np.sqrt(90**2 - (65 * np.sin(q)) ** 2))


@pytest.mark.parametrize("is_parameter", [True, False])
@pytest.mark.parametrize("degrees", [0, 45, 300, 360])
def test_a_crank_that_is_set_elsewhere_stays_on_its_branch(degrees, is_parameter):
    links = {"a": 60, "b": 70, "c": 65, "d": 20}
    dimensions = {name: f"{size} ±0.05" for name, size in links.items()}
    p, q = (float(each) for each in four_bar(links | {"t": math.pi}, 1))
    loop = {"unknowns": {"p": p, "q": q}, "equations": FOUR_BAR}
    if is_parameter:
        stack = one("sin(q - p)", dimensions, -2, parameters={"crank": "180 deg", "t": "crank + 0"}, **loop)
        moved = stack.with_set({"crank": degrees})
    else:
        moved = one("sin(q - p)", dimensions | {"t": "180° ±1°"}, -2, **loop).with_set({"t.nominal": degrees})
    p, q = four_bar(links | {"t": math.radians(degrees)}, 1)
    assert tolcli.analyze(moved).requirements["y"].nominal == pytest.approx(math.sin(q - p))
    assert not moved.warnings


def test_a_rocker_may_be_set_a_turn_on_but_not_into_its_jam():
    links = {"a": 60, "b": 40, "c": 30, "d": 50}  # the crank only rocks, by some 78 degrees each way
    p, q = (float(each) for each in four_bar(links | {"t": 1.0}, 1))
    dimensions = {name: f"{size} ±0.05" for name, size in links.items()}
    stack = one("q", dimensions, -9, parameters={"t": 1}, unknowns={"p": p, "q": q}, equations=FOUR_BAR)
    moved = stack.with_set({"t": 1 + 2 * math.pi})
    assert (tolcli.analyze(moved).requirements["y"].nominal, moved.warnings) == (
        pytest.approx(q),
        stack.warnings,
    )
    with pytest.raises(tolcli.InputError, match="at t = 3: the loop cannot close"):
        tolcli.apta(stack, sweep=("t", [1, 3]))


def test_a_position_that_is_set_beyond_a_toggle_is_closed_afresh_with_a_warning():
    """Of x³ - 3x = c, the branch through x = 2 ends at c = -2, and beyond that only another is left."""
    loop = {"parameters": {"c": 2}, "unknowns": {"x": "c"}, "equations": ["x**3 - 3*x = c + a"]}
    stack = one("x", {"a": "0 ±0.01"}, -9, **loop)
    assert "passing a toggle" in stack.with_set({"c": -18}).warnings[0]
