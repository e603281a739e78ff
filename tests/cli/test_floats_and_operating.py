"""Every command takes a float and an operating name, or says why it cannot."""

import math
from pathlib import Path

import pytest
from scipy import integrate, special

STACK = """
max_ppm: 5000
operating: {T: {min: -40, max: 120}}
dimensions: {x: 0 ±0.3}
gaps: {u: {min: -0.1, max: 0.1}}
requirements:
  y: {expr: x + u + T/1000, max: 0.45, holds: random}
"""
# At 120 degrees, x + u may be 0.33.
EXACT = 1e6 * integrate.quad(lambda u: special.ndtr((u - 0.33) / 0.1) / 0.2, -0.1, 0.1)[0]


@pytest.fixture
def run(tol):
    Path("s.yaml").write_text(STACK, encoding="utf-8")
    return lambda command, flags="": tol(f"{command} s.yaml {flags}")


@pytest.mark.parametrize(("command", "flags"), [("analyze", "--details"), ("apta", ""), ("sensitivity", "")])
def test_each_gives_the_same_ppm(run, command, flags):
    assert run(command, f"{flags} --json").json["ppm"] == pytest.approx(EXACT, rel=1e-3)


def test_analyze_says_where_it_is_worst_and_blames_the_float(run):
    assert "Nearest its max at T = 120." in run("analyze").words
    own = run("analyze", "--json").json["requirements"]["y"]
    assert own["worst_at"] == {"max": {"at": {"T": 120}, "varying": [], "undefined": False}}
    assert own["worst_case"] == pytest.approx([-0.44, 0.52])
    assert own["contributors"] == pytest.approx({"x": 0.75, "float of u": 0.25}, abs=0.01)
    assert own["travel"]["highest"]["sigma"] == pytest.approx(math.hypot(0.1, 0.1 / 3**0.5), rel=0.01)


def test_a_known_part_and_the_worst_batch_leave_the_float_as_it_is(run):
    assert run("risk", "--part x=0.28 --json").json["ppm"] == pytest.approx(1e6 * 0.05 / 0.2, rel=1e-3)
    assert run("bound", "--json").json["upper_bound_ppm"] == pytest.approx(1e6 * 0.07 / 0.2, rel=0.02)


def test_allocate_toward_no_failures_allows_for_any_position(run):
    found = run("allocate", "--max-ppm 0 --set x.distribution=uniform --json").json
    assert found["dimensions"]["x"]["tol"] == pytest.approx(0.23, rel=1e-3)


@pytest.mark.parametrize("flags", ["--method rss", "--method reshare --weights 1,1,1"])
def test_the_methods_for_one_fixed_chain_are_refused(run, flags):
    refused = run("allocate", flags)
    assert refused.code == 2 and "one fixed chain of sizes" in refused.words


def test_explain_lists_both(run):
    found = run("explain", "--json").json
    assert found["operating"] == {"T": {"min": -40, "max": 120, "start": -40, "unit": "none"}}
    assert found["floats"] == {"float of u": {"exact": True}} and list(found["dimensions"]) == ["x"]


def test_the_report_plots_the_bands_over_the_range(run):
    from tolcli import load
    from tolcli.studies.report import report

    (course,) = report(load("s.yaml")).courses["y"]
    middles = course.whole.edges[0.95].mean(axis=0)
    assert middles == pytest.approx(course.whole.at / 1000, abs=0.015)
    assert run("report", "-o s.html").code == 0
    assert "y over the range of T" in Path("s.html").read_text(encoding="utf-8")
