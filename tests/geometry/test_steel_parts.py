"""The simulator of steel parts against values worked out by hand, and `tol` against the simulator."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from tests.assemblies import BY_HAND, plane, point
from tests.steel.assembly import Assembly
from tests.steel.extremes import Conforming, towards_end, towards_jam
from tests.steel.fits import Fits
from tests.steel.judge import analyze, judge
from tests.steel.notation import notation_drawing
from tests.steel.random_drawings import random_drawing
from tests.steel.reading import draw

NOTATIONS = Path(__file__).parents[1] / "steel" / "notation_by_hand.yaml"
CASES = BY_HAND | yaml.safe_load(NOTATIONS.read_text("utf-8"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def ends(stack, rng):
    region = Conforming(assembly := Assembly(stack))
    worst = [towards_end(region, 0, side, rng).run(climbers=3, steps=12) for side in (-1, 1)]
    return assembly.results(np.array(worst))[:, 0]


def least_clearance(assembly, rng):
    fits = Fits(assembly)
    return fits.clearances(towards_jam(Conforming(assembly), fits, rng).run(climbers=6, steps=8)[None])[0]


def sample(stack, count, rng):
    assembly = Assembly(stack)
    return assembly.results(draw(assembly, count, rng))[:, 0]


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "range" in case])
def test_the_search_reaches_the_ends_worked_out_by_hand(name, rng):
    assert ends(CASES[name], rng) == pytest.approx(CASES[name]["range"], abs=0.001)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "clearance" in case])
def test_the_search_finds_the_least_clearance_worked_out_by_hand(name, rng):
    found = least_clearance(Assembly(CASES[name]), rng)
    assert found == pytest.approx(CASES[name]["clearance"], abs=0.0002)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "sigma" in case])
def test_the_parts_scatter_as_worked_out_by_hand(name, rng):
    assert sample(CASES[name], 10_000, rng).std() == pytest.approx(CASES[name]["sigma"], rel=0.025)


def test_faces_that_touch_on_average_hide_their_lean(rng):
    stack = BY_HAND["a block against a leaning wall"] | {"contact": "average"}
    assert ends(stack, rng) == pytest.approx([49.95, 50.05], abs=0.001)


def test_the_leaning_wall_in_ppm(rng):
    misses = abs(sample(BY_HAND["a block against a leaning wall"], 50_000, rng) - 50) > 0.06
    assert 1e6 * misses.mean() == pytest.approx(56_785, abs=3000)


def test_a_pattern_datum_turns_in_production(rng):
    # The gauge's slide, its turn at an arm of 20, and the far hole's shift each have the half-width 0.05/√2.
    expected = np.linalg.norm([1, 200 / 20, 1]) * 0.05 / np.sqrt(2) / 3
    found = sample(BY_HAND["a pattern datum turns in production too"], 20_000, rng).std()
    assert found == pytest.approx(expected, rel=0.02)


def test_screening_cuts_at_the_zone(rng):
    assert 0.099 < sample(BY_HAND["screened to the zone"], 20_000, rng).max() <= 0.1


@pytest.mark.parametrize(
    ("size", "offset", "passes"), [(19.9, 0.54, True), (19.9, 0.56, False), (20, 0.06, False)]
)
def test_the_gauge_is_rocked_until_it_takes_the_part(size, offset, passes):
    assembly = Assembly(BY_HAND["a primary datum rocks in its gauge"])
    part, settings = assembly.parts["s"], np.zeros(assembly.setting_count)
    datum, tip = (part.freedoms[part.features[name][0]] for name in ("A", "tip"))
    # The tip leans as the rocked gauge will, 0.05 in 10, or else its far end would bind first.
    settings[datum.size], settings[tip.moves[[0, 2]]] = size - 19.95, (offset, 0.025 * (size < 20))
    assert assembly.accepts(settings) == passes


def test_four_pads_stand_in_the_middle_of_their_rock():
    places = [[40, 20, 10], [-40, 20, 10], [-40, -20, 10], [40, -20, 10]]
    pads = plane(places, "z", 6, profile="0.1 | A")
    top = {"A": plane([0, 0, 10], "-z", [100, 60])} | {f"q{i}": point(at) for i, at in enumerate(places)}
    assembly = Assembly(
        {
            "parts": {
                "f": {"features": {"A": plane([0, 0, 0], "-z", 100), "pads": pads}},
                "w": {"features": top},
            },
            "joints": [{"flush": ["f.pads", "w.A"]}],
            "requirements": {f"q{i}": {"expr": f"z(w.q{i}) - 10"} for i in range(4)},
        }
    )
    part, settings = assembly.parts["f"], np.zeros((1, assembly.setting_count))
    for pad, height in zip(part.features["pads"], (0.04, 0.02, 0.04, -0.02), strict=True):
        settings[0, part.freedoms[pad].moves[0]] = height
    # The low pads are left equal gaps. The rock tilts the face by 0.02 in 35.8, over the high pads' radius.
    lift = 3 * 0.02 / (2 * 40 * 20 / np.hypot(40, 20))
    assert assembly.results(settings)[0] - lift == pytest.approx([0.04, 0.06, 0.04, 0.02], abs=1e-5)


@pytest.mark.parametrize(
    ("drawing", "seed"),
    [(random_drawing, 16), (notation_drawing, 0), (notation_drawing, 3), (notation_drawing, 8)],
)
def test_tol_agrees_with_steel_parts(drawing, seed):
    findings = judge(drawing(seed), samples=4000, seed=seed)
    assert findings.disagreements == []
    assert len(findings.beyond) == 4


@pytest.mark.validation
def test_a_long_search_on_six_pads_gives_a_range_that_holds_the_steel_parts(rng):
    stack = notation_drawing(188).stack
    values = (assembly := Assembly(stack)).results(draw(assembly, 500, rng))
    for requirement, limit in zip(stack["requirements"].values(), np.median(values, axis=0), strict=True):
        requirement["max"] = float(limit)
    for result, own in zip(analyze(stack).requirements.values(), values.T, strict=True):
        assert result.worst_case[0] < own.min() and own.max() < result.worst_case[1]


@pytest.mark.validation
def test_tol_agrees_with_steel_parts_that_must_fit():
    findings = judge(random_drawing(5), samples=4000, seed=5)
    assert findings.disagreements == []
    assert findings.verdicts == ["right", "right"]
