"""A dimension with one limit, in every command."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tolcli
from tests.helpers import one, text_of

PHI = stats.norm.sf


@pytest.mark.parametrize(
    ("part", "mean", "sigma"),
    [
        ("0.06 max", 0.03, 0.01),
        ("MAX 0,06", 0.03, 0.01),
        ("≤ 60 µm", 0.03, 0.01),
        ({"size": "0.06 max", "mean": 0.015, "cpk": 1.5}, 0.015, 0.01),
        ({"size": "12 min", "nominal": 12.3}, 12.3, 0.1),
        ({"size": "12 min.", "mean": 12.6, "cpk": 2}, 12.6, 0.1),
        ({"size": ">= 12", "sigma": 0.1}, 12.3, 0.1),
        ({"size": "12 min", "mean": 11.9, "sigma": 0.1}, 11.9, 0.1),
        ({"size": "-1 max", "sigma": 0.1}, -1.3, 0.1),
    ],
)
def test_the_process_keeps_its_cpk_to_the_one_limit(part, mean, sigma):
    found = tolcli.analyze(one("A", {"A": part}, high=99)).requirements["y"]
    assert (found.mean, found.sigma) == pytest.approx((mean, sigma))


def test_a_minimum_alone_says_nothing_of_the_process():
    result = tolcli.analyze(one("A", {"A": "12 min"}, low=11, max_ppm=10))
    assert result.exit_code == 3
    assert "a nominal, a mean or a sigma" in result.doubts[0]


@pytest.mark.parametrize(
    ("limits", "holds"), [({"min": 11.9}, True), ({"min": 11.96}, False), ({"max": 50}, False)]
)
def test_the_worst_case_is_open_on_one_side(limits, holds):
    parts = {"wall": {"size": "12 min", "sigma": 0.1}, "flat": "0.05 max"}
    result = tolcli.analyze(
        tolcli.loads(text_of(parts, {"y": {"expr": "wall - flat", "worst_case": True, **limits}}))
    )
    assert result.requirements["y"].worst_case == pytest.approx((11.95, np.inf))
    assert result.passed is holds


def test_screening_and_risk_know_one_limit():
    part = {"size": "12 min", "mean": 12.1, "sigma": 0.1, "screened": True}
    assert tolcli.analyze(one("A", {"A": part}, low=12, high=12.4)).ppm == pytest.approx(
        1e6 * PHI(3) / PHI(-1)
    )
    stack = one("A + B", {"A": part, "B": "0 ±0.3"}, high=14)
    assert [tolcli.risk(stack, {"A": size}).dimensions["A"].in_tolerance for size in (11.9, 13.5)] == [
        False,
        True,
    ]


def test_a_maximum_is_allocated_from_zero(tmp_path):
    """Mean t/2 and sigma t/6, so the limit of 0.08 is 5 sigma away at t = 0.06."""
    stack = one("A", {"A": "0.05 max"}, high=0.08, max_ppm=1e6 * PHI(5))
    again = tolcli.load(tolcli.allocate(stack).write(tmp_path / "new.yaml").written)
    assert again.assembly.dimensions["A"].limits == pytest.approx((0, 0.06), rel=1e-4)
    assert (
        '"0.059' in (tmp_path / "new.yaml").read_text() or '"0.06 max' in (tmp_path / "new.yaml").read_text()
    )
    slope = 1e6 * stats.norm.pdf(6.6) * 0.48 / 0.05**2
    assert tolcli.sensitivity(stack).dimensions["A"].ppm_per_width == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("lots", [False, True])
@pytest.mark.parametrize(("size", "limit", "mean"), [("12 min", 12, 12.5), ("13 max", 13, 12.5)])
def test_fit_gives_a_one_sided_cpk_and_a_file_that_reads_the_same(size, limit, mean, lots, table, tmp_path):
    values = np.random.default_rng(1).normal(mean, 0.1, 100)
    data = table(A=values, **({"lot": np.arange(100) // 5} if lots else {}))
    result = tolcli.fit(one("A", {"A": size}, low=12.1, high=12.9), data).write(tmp_path / "new.yaml")
    part = result.dimensions["A"]
    assert part.value("ppk") == pytest.approx(abs(limit - values.mean()) / (3 * values.std(ddof=1)))
    assert (part.value("pp"), part.observed.value, result.doubts) == (None, 0, ())
    assert result.ppm == pytest.approx(
        1e6 * (PHI(12.9, values.mean(), values.std(ddof=1)) + PHI(-12.1, -values.mean(), values.std(ddof=1))),
        rel=0.5,
    )
    assert tolcli.analyze(tolcli.load(result.written)).ppm == pytest.approx(result.ppm)


@pytest.mark.parametrize(
    ("line", "code", "says"),
    [
        ("analyze {} --compare", 0, "worst case"),
        ("apta {}", 0, "Safe"),
        ("bound {}", 0, "only one limit"),
        ("sensitivity {}", 0, "flat"),
        ("allocate {} -o new.yaml", 0, " max"),
        ("allocate {} --method rss", 0, " min"),
        ("allocate {} --weights 1,10,0.001", 0, "three costs"),
        ("risk {} --part flat=0.06", 0, "0.05 max"),
        ("check {}", 0, "PASS"),
        ("report {}", 0, "PASS"),
    ],
)
def test_every_command(line, code, says, tol):
    parts = {"wall": {"size": "12 min", "nominal": 12.2}, "flat": "0.05 max"}
    defaults = {"cpk": 1.33, "cp_max": 2, "batches": "uniform"}
    Path("s.yaml").write_text(
        text_of(parts, {"y": {"expr": "wall - flat", "min": 11.9}}, max_ppm=100, defaults=defaults)
    )
    run = tol(line.format("s.yaml"))
    assert (run.code, says in run.words) == (code, True), run.words
