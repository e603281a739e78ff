"""Requirements that must hold for all values of the operating names, against closed forms."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import tolcli
from tests import moving_stacks
from tests.helpers import estimate, one, system
from tolcli.engine.bounds.ranges import extremes_in_service
from tolcli.engine.operating import cells
from tolcli.engine.operating.worst_points import candidates
from tolcli.engine.play.interface import play_of
from tolcli.errors import InputError
from tolcli.model.formula.tape import Tape
from tolcli.model.operating import sweeps_in

TURN = {"th": {"min": "0 deg", "max": "360 deg", "start": "60 deg"}}
WARMING = {"T": {"min": -40, "max": 120}}
LOOP = ["a*cos(th) + b*cos(p) = d + c*cos(q)", "a*sin(th) + b*sin(p) = c*sin(q)"]


def four_bar(coupler, rocker, starts, expr="q - p", low=0.1):
    sizes = {"a": "40 ±0.1", "b": f"{coupler} ±0.2", "c": f"{rocker} ±0.1", "d": "100 ±0.1"}
    return one(
        expr, sizes, low, operating=TURN, equations=LOOP, unknowns=dict(zip("pq", starts, strict=True))
    )


def extremes(stack, sizes):
    """Each assembly's lowest and highest value."""
    return Tape(extremes_in_service(stack.assembly, stack.assembly.requirements["y"].formula)).evaluate(sizes)


def test_runout_counts_each_assembly_once():
    stack = one("ex*cos(th) + ey*sin(th)", {"ex": "0 ±0.09", "ey": "0 ±0.09"}, high=0.12, operating=TURN)
    result = tolcli.analyze(stack, precision=0.03)
    own = result.requirements["y"]
    assert result.ppm == pytest.approx(1e6 * math.exp(-8), rel=0.05)
    assert own.worst_case == pytest.approx((-0.09 * 2**0.5, 0.09 * 2**0.5))
    assert own.travel.highest.mean == pytest.approx(0.03 * math.sqrt(math.pi / 2), rel=0.01)
    assert own.worst_at["max"].varying == ("th",)


@pytest.mark.parametrize("last", ["370 deg", "200 deg"])
def test_a_wave_is_lowest_where_a_fine_grid_says(last):
    expr = "(1 + T/200)*(e*sin(0.4 - th) + 2*cos(th + phase))"
    operating = {"th": {"min": "10 deg", "max": last}, **WARMING}
    assembly = one(expr, {"e": "1 ±3", "phase": "0 ±3"}, -9, operating=operating).assembly
    sizes = {"e": np.array([-2.0, 0.3, 3.0]), "phase": np.array([0.5, -2.0, 2.5])}
    th = np.radians(np.linspace(10, float(last[:3]), 36_001))[:, None]
    waves = 1.6 * (sizes["e"] * np.sin(0.4 - th) + 2 * np.cos(th + sizes["phase"]))
    hot = candidates(
        assembly.requirements["y"].formula, tuple(assembly.operating.values()), assembly.reference
    )[1]
    value, angle = Tape([hot.value, hot.point["th"]]).evaluate(sizes)
    assert value == pytest.approx(waves.min(axis=0), abs=1e-3)
    assert angle == pytest.approx(th[waves.argmin(axis=0), 0], abs=0.01)


def test_thermal_growth_stays_exact_and_is_worst_at_the_ends():
    expr = "housing*(1 + 23e-6*(T - 20)) - shaft*(1 + 12e-6*(T - 20))"
    stack = one(expr, {"housing": "100.2 ±0.05", "shaft": "100 ±0.03"}, 0.07, 0.38, operating=WARMING)

    def score(kelvin, limit):
        housing, shaft = 1 + 23e-6 * kelvin, 1 + 12e-6 * kelvin
        return (100.2 * housing - 100 * shaft - limit) / math.hypot(0.05 * housing, 0.03 * shaft) * 3

    own = tolcli.analyze(stack).requirements["y"]
    assert own.below.value == pytest.approx(special.ndtr(-score(-60, 0.07)), rel=1e-6)
    assert own.probability.value == pytest.approx(own.below.value + special.ndtr(score(100, 0.38)), rel=1e-5)
    assert {side: each.values for side, each in own.worst_at.items()} == {
        "min": {"T": -40},
        "max": {"T": 120},
    }


def test_a_four_bar_is_followed_through_its_turn():
    sizes = dict(
        zip("abcd", np.random.default_rng(0).normal([40, 120, 80, 100], 0.1, (200, 4)).T, strict=True)
    )
    a, b, c, d = sizes.values()
    # The transmission angle is least and most where the crank lies along the ground.
    exact = [np.arccos((b**2 + c**2 - reach**2) / (2 * b * c)) for reach in (d - a, d + a)]
    assert extremes(four_bar(120, 80, ["20 deg", "65 deg"]), sizes) == pytest.approx(
        np.array(exact), abs=1e-6
    )


def test_a_linkage_that_jams_for_a_fraction_of_a_degree_is_a_defect():
    spare = np.array([-0.1, -1e-3, -1e-5, 1e-5, 1e-3, 0.1])
    sizes = {"a": np.full(6, 40.0), "b": 70 + spare, "c": np.full(6, 70.0), "d": np.full(6, 100.0)}
    stack = four_bar(70.3, 70, ["28 deg", "105 deg"])
    formula = extremes_in_service(stack.assembly, stack.assembly.requirements["y"].formula)[0]
    assert np.isnan(Tape([formula]).evaluate(sizes)[0]).tolist() == (spare < 0).tolist()


@pytest.mark.validation
@pytest.mark.parametrize("expr", ["q - p", "a"])
def test_jams_count_whether_or_not_a_requirement_uses_the_loop(expr):
    exact = special.ndtr(-0.3 / math.hypot(0.1, 0.2, 0.1, 0.1) * 3)
    assert estimate(four_bar(70.3, 70, ["28 deg", "105 deg"], expr)).value == pytest.approx(exact, rel=0.02)


def test_a_root_that_is_undefined_in_a_narrow_stretch_is_found():
    stack = one("sqrt(x + (T - 33.3)^2) - T", {"x": "1 ±1"}, -200, operating=WARMING)
    assert np.isnan(extremes(stack, {"x": np.array([-1e-6, 1e-6])})[0]).tolist() == [True, False]


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.05, 0.95), min_size=1, max_size=4), st.floats(-5, -2))
def test_a_narrow_peak_is_not_missed(centres, exponent):
    names = "abcd"[: len(centres)]
    square = " + ".join(f"({name} - {at})^2" for name, at in zip(names, centres, strict=True))
    expr = f"0.2*{'*'.join(names)} + h*exp(-({square})/{100**exponent})"
    stack = one(expr, {"h": "1 ±0.3"}, high=2, operating={name: {"min": 0, "max": 1} for name in names})
    assembly, heights = stack.assembly, np.array([0.7, 1.0, 1.4])
    (margin,) = play_of(assembly.demands).margins
    found = 2 - Tape([margin.formula]).evaluate({"h": heights})[0]
    assert found == pytest.approx(heights + 0.2 * math.prod(centres), abs=1e-4)


def test_a_peak_that_the_search_misses_is_a_caveat(monkeypatch):
    monkeypatch.setattr(cells, "_ROUNDS", 0)
    stack = one("h*exp(-((T - 31.7)/0.01)^2) + T/1000", {"h": "1 ±0.3"}, high=1.2, operating=WARMING)
    assert "missed the worst point" in " ".join(tolcli.analyze(stack, samples=4096).caveats)


def test_a_kink_and_a_step_are_closed_in_on():
    expr = "max(x - T, 3*(T - x)) + where(T > 100, 200*x - 20*T, 0)"
    low = extremes(
        one(expr, {"x": "10 ±1"}, -9e9, operating={"T": {"min": 0, "max": 101}}), {"x": np.array([9, 10.5])}
    )
    assert low[0] == pytest.approx([0, 0], abs=0.02)
    assert low[1] == pytest.approx([3 * 91, 3 * 89.5 + 100], abs=0.02)


@pytest.mark.parametrize(("holds", "reach"), [("some", -1.0), ("every", 1.0)])
def test_play_may_take_another_position_at_each_value(holds, reach):
    stops = {"clears": {"expr": "2 - T/120 - hypot(u, v)", "min": 0}}
    limit = 12 + reach + 4
    requirements = {**stops, "y": {"expr": "x + u + T/10", "max": limit, "holds": holds}}
    stack = system({"x": "0 ±3"}, requirements, gaps={"u": {}, "v": {}}, operating=WARMING)
    assert estimate(stack).value == pytest.approx(special.ndtr(-4), rel=0.02)


def test_against_plain_simulation():
    case = moving_stacks.random_case(moving_stacks.warm_slide, 0)
    found = estimate(tolcli.loads(json.dumps(case.stack)), precision=0.05)
    assert abs(case.disagreement(found.ppm, found.ci, 0, 40_000)[0]) < 3.5


def test_set_changes_a_range_or_holds_the_name():
    stack = one("x + sin(th)", {"x": "0 ±3"}, high=4, operating=TURN)
    assert estimate(stack.with_set({"th": 30})).value == pytest.approx(special.ndtr(-3.5))
    assert estimate(stack.with_set({"th.max": 60})).value == pytest.approx(
        special.ndtr(0.75**0.5 - 4), rel=1e-4
    )


@pytest.mark.parametrize(
    ("operating", "words"),
    [
        ({"T": {"min": 5, "max": 1}}, "operating.T.min: min .5. is above max"),
        ({"T": {"min": 0, "max": 1, "start": 2}}, "operating.T.start: .* outside the range"),
        ({"T": {"min": 10, "max": "90 deg"}}, "operating.T.min: .* bare number beside an angle"),
        ({"T": {"min": "0 deg", "max": 90}}, "operating.T.max: .* bare number beside an angle"),
        ({"T": {"min": "0 °C", "max": "90 °F"}}, "different units"),
        ({"T": {"min": 0}}, "operating.T.max: this key is needed"),
        ({"T": {"min": 0, "max": "x"}}, "only numbers and parameters"),
        ({"T": {"min": 0, "max": 1}, "x": {"min": 0, "max": 1}}, "a dimension already"),
        ({name: {"min": 0, "max": 1} for name in "Tabcd"}, "at most 4"),
    ],
)
def test_a_faulty_range_is_refused(operating, words):
    with pytest.raises(InputError, match=words):
        one("x + T", {"x": "0 ±3"}, high=4, operating=operating)


def test_it_may_not_stand_in_coordinates_or_in_a_limit():
    point = {"kind": "point", "at": ["T", 0, 0]}
    with pytest.raises(InputError, match="'T' may not stand here"):
        one("x + T", {"x": "0 ±3"}, high=4, operating=WARMING, parts={"base": {"features": {"P": point}}})
    with pytest.raises(InputError, match="'T' may not stand here"):
        one("x", {"x": "0 ±3"}, high="T", operating=WARMING)


def test_a_range_that_looks_like_degrees_gets_a_warning():
    stack = one("x*sin(th)", {"x": "0 ±3"}, high=4, operating={"th": {"min": 0, "max": 360}})
    assert "write deg after each" in " ".join(stack.warnings)


def test_a_temperature_with_a_bare_degree_sign_decides_nothing():
    def analysed(low, high):
        operating = {"T": {"min": low, "max": high}}
        return tolcli.analyze(one("x + T/100", {"x": "0 ±3"}, high=4.1, operating=operating, max_ppm=100))

    assert analysed("-30°", "110°").exit_code == 3
    assert analysed("-30 °C", "110°C").ppm == pytest.approx(1e6 * special.ndtr(-3))


def test_round_play_is_solved_anew_along_the_range():
    """Three holes on one pin, of which two stand opposite: it fits while they are no further apart."""
    offsets = ["u - e*sin(T/25), v", "u + e*sin(T/25), v", "u, v - 0.01"]
    holes = {f"c{n}": {"expr": f"hypot({each})", "max": 1} for n, each in enumerate(offsets)}
    assembly = system({"e": "0.9 ±0.1"}, holes, gaps={"u": {}, "v": {}}, operating=WARMING).assembly
    (margin,) = play_of(assembly.demands).margins
    found = Tape([margin.formula]).evaluate({"e": np.array([0.95, 0.999, 1.001, 1.05])})[0]
    assert (found > 0).tolist() == [True, True, False, False]
    assert sweeps_in([margin.formula])[0].grid
