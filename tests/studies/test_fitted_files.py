"""What `fit -o` saves of its evidence, and where that is repeated."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tolcli
from tests.helpers import one, text_of
from tests.synthetic_processes import write_table
from tolcli.stackfile.fitted import stamp_of


def scores(count):
    """Synthetic, and as normal as so many can be."""
    return stats.norm.ppf((np.random.default_rng(3).permutation(count) + 0.5) / count)


def test_every_verdict_repeats_the_count_and_the_range(tol):
    Path("s.yaml").write_text(text_of({"A": "0 ±4"}, {"y": {"expr": "A", "max": 4.5}}, max_ppm=100))
    write_table(Path("ten.csv"), {"A": scores(10)})
    fitted = tol("fit s.yaml ten.csv -o m.yaml --json").json
    for command in ("analyze", "apta", "sensitivity", "risk", "report -o r.html"):
        run = tol(f"{command} m.yaml")
        assert "Not settled: as fitted to 10 parts" in " ".join(run.out.split()), command
        assert "settle" not in run.err, command
    assert "10 parts (A)" in Path("r.html").read_text(encoding="utf-8")
    saved = tol("analyze m.yaml --json").json["fitted"]
    assert saved["data_ci"] == pytest.approx(fitted["data_ci"], rel=1e-3, abs=1e-12)
    assert (saved["samples"]["A"]["count"], saved["settled"], saved["current"]) == (10, False, True)
    run = tol("check m.yaml --junit j.xml --markdown m.md")
    for text in (run.out + run.err, Path("j.xml").read_text(), Path("m.md").read_text()):
        assert text.count("settle") == 1 and "fitted to 10 parts" in text
    assert tol("check m.yaml --json").json["files"][0]["fitted"] == saved


def test_a_change_of_the_stack_outdates_the_range_and_one_of_the_limit_does_not(table, tmp_path):
    result = tolcli.fit(one("A", {"A": "0 ±4"}, high=4.5), table(A=scores(10))).write(tmp_path / "m.yaml")
    saved = tolcli.load(result.written)
    assert saved.with_set({"max_ppm": 5}).fitted.is_current
    assert any("has changed since" in each for each in tolcli.analyze(saved.with_set({"y.max": 3})).warnings)
    assert tolcli.analyze(result.measured).fitted.samples["A"].parts == 10


@pytest.mark.validation
def test_a_second_fit_keeps_the_doubt_of_the_first(table):
    stack = one("A + B", dict.fromkeys("AB", "0 ±4"), high=6)
    few, many = table("a.csv", A=scores(10)), table("b.csv", B=scores(2000))
    second = tolcli.fit(tolcli.fit(stack, few).measured, many)
    assert {name: each.parts for name, each in second.measured.fitted.samples.items()} == {"A": 10, "B": 2000}
    # A's sigma may be 1.83 times as large (chi-square, 9 degrees of freedom).
    assert second.data_ci[1] > 1e6 * stats.norm.sf(6 / np.hypot(1, 1.8 * 0.98))


def test_a_caveat_of_the_fit_stays_with_the_file(table, tmp_path):
    stack = one("A", {"A": "10 ±0.1"}, high=10.15, max_ppm=100)
    result = tolcli.fit(stack, table(A=[10.2] * 30)).write(tmp_path / "m.yaml")
    assert (result.exit_code, tolcli.check(result.written).exit_code) == (3, 3)
    assert tolcli.fit(tolcli.load(result.written), table(A=10 + scores(200) / 50)).exit_code == 0


def test_a_range_far_below_any_limit_is_saved_as_0(table, tmp_path):
    result = tolcli.fit(one("A", {"A": "0 ±4"}, high=25), table(A=scores(5000))).write(tmp_path / "m.yaml")
    assert tolcli.load(result.written).fitted.ranges[None][0] == 0


def test_a_given_part_does_not_borrow_the_range_of_the_whole_stack(tol):
    saved = {"samples": {"A": 60, "B": 40}, "ppm_range": [12, 5600]}
    text = text_of(dict.fromkeys("AB", "0 ±3"), {"y": {"expr": "A + B", "max": 5}}, max_ppm=1000)
    data = tolcli.loads(text).document.data
    Path("m.yaml").write_text(json.dumps(json.loads(text) | {"fitted": saved | {"stamp": stamp_of(data)}}))
    run = tol("risk m.yaml --part B=0")
    verdict, facts = (" ".join(each.split()) for each in run.out.split("\n\n")[:2])
    assert "the fit of A to 60 parts as exact" in verdict and "5600" not in verdict + run.err
    assert "12 to 5600 ppm (95%) with parts as they come" in facts
    assert "as exact" not in tol("risk m.yaml --part A=0 --part B=0").out
