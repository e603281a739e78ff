"""References are closed forms, or quadratures of them."""

import math
import zlib

import numpy as np
import pytest
from scipy import integrate, stats

import tolcli
from tests.outside_programs import TRUE_PPM, as_black_box, beam, sag
from tests.reliability_problems import STANDARD
from tolcli.errors import NoAnswer

TAIL = stats.norm.sf


def holds(result, ppm, precision=0.05):
    low, high = result.ci
    # A little more than the 95% interval, since the seeds are not picked to suit it.
    slack = 0.5 * (high - low) / 2
    return result.exit_code == 0 and low - slack <= ppm <= high + slack and high - low < 2.1 * precision * ppm


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    return tolcli.sample(beam(tmp_path_factory.mktemp("beam")), sag).stack


def test_a_few_dozen_runs_give_the_ppm_and_name_the_method(sampled):
    found = tolcli.analyze(sampled)
    assert holds(found, TRUE_PPM)
    assert found.method == "importance-sampling+stand-in"
    assert len(sampled.outside["sag"].results) <= 30


def test_nothing_is_called_proven(sampled):
    drifting = sampled.with_set({"defaults.cp_max": 1.2, "stiff.worst_case": "true", "stiff.max": 5})
    bound, analysis = tolcli.bound(drifting), tolcli.analyze(drifting)
    assert not bound.bound.proven
    assert bound.bound.ceiling_ppm is None
    assert bound.ditlevsen_ppm is None
    assert "not proven" in " ".join(analysis.warnings)
    assert analysis.exit_code == 3


def test_a_limit_that_is_clearly_missed_at_worst_case_fails(sampled):
    assert tolcli.analyze(sampled.with_set({"stiff.worst_case": "true", "stiff.max": 0.42})).exit_code == 1


@pytest.mark.parametrize(
    "change", [{"height.tol": 0.9}, {"span.nominal": 101.5}, {"load": 1.02}, {"stiff.max": 0.52}]
)
@pytest.mark.parametrize("limit", [1e-3, 1e6 - 1])
def test_sizes_beyond_the_runs_decide_nothing(sampled, change, limit):
    found = tolcli.analyze(sampled.with_set(change | {"max_ppm": limit}))
    assert (found.exit_code, found.passed, found.ci) == (3, None, None)
    assert "tol sample" in found.doubts[0]


@pytest.mark.validation
def test_an_allocation_is_verified_only_within_the_runs(sampled):
    assert tolcli.allocate(sampled.with_set({"max_ppm": 100})).exit_code == 0
    assert tolcli.allocate(sampled.with_set({"max_ppm": 200_000})).exit_code == 3


def test_a_copy_in_another_folder_finds_the_table(sampled, tmp_path):
    allocated = tolcli.allocate(sampled.with_set({"max_ppm": 100})).write(tmp_path / "new.yaml")
    assert tolcli.analyze(tolcli.load(tmp_path / "new.yaml")).ppm == pytest.approx(allocated.ppm, rel=0.02)


def test_acceptable_sizes_end_where_the_runs_do(sampled):
    found = tolcli.risk(sampled, {"span": 100}, max_ppm=1000).dimensions["span"]
    assert not found.also_accept
    assert found.accept[0] > 98.5  # any shorter span is good, but no run says so


def test_sampling_again_covers_a_wider_design(tmp_path):
    wider = tolcli.sample(beam(tmp_path), sag).stack.with_set({"height.tol": 0.9})
    expected = integrate.quad(
        lambda u: stats.norm.pdf(u) * TAIL((10 - (100 + 0.2 * u) * (4e-4 / 0.45) ** (1 / 3)) / 0.3), -9, 9
    )
    assert holds(tolcli.sample(wider, sag), 1e6 * expected[0])


def test_too_few_runs_give_no_number(tmp_path):
    stack = tolcli.sample(beam(tmp_path), sag, max_runs=5).stack
    with pytest.raises(NoAnswer, match=r"only 5 sets.*tol sample"):
        tolcli.analyze(stack)
    assert tolcli.check(stack.path).exit_code == 3
    assert tolcli.explain(stack).exit_code == 0


def test_runs_that_vary_two_sizes_together_say_nothing_of_each(tmp_path):
    rows = [(100 + 0.2 * u, 10 - 0.1 * u) for u in np.linspace(-5, 5, 21)]
    lines = [f"{s},{h},1,{sag({'span': s, 'height': h, 'load': 1})['sag']}" for s, h in rows]
    (tmp_path / "sag.csv").write_text("\n".join(["span,height,load,sag", *lines]))
    assert tolcli.analyze(beam(tmp_path)).exit_code == 3


def test_runs_that_change_one_size_at_a_time_say_nothing_of_how_they_act_together(tmp_path):
    steps = (-8, -6, -4, -2, 2, 4, 6, 8)
    rows = [(100 + 0.2 * u, 10) for u in steps] + [(100, 10 + 0.1 * u) for u in steps]
    lines = [f"{s},{h},1,{sag({'span': s, 'height': h, 'load': 1})['sag']}" for s, h in rows]
    (tmp_path / "sag.csv").write_text("\n".join(["span,height,load,sag", *lines]))
    assert "span and height together" in tolcli.analyze(beam(tmp_path)).doubts[0]
    assert holds(tolcli.sample(beam(tmp_path), sag), TRUE_PPM)


@pytest.mark.parametrize("kind", ["noise", "rounding"])
@pytest.mark.validation
def test_a_solver_s_noise_and_rounding_are_in_the_interval(tmp_path, kind):
    def coarse(sizes):
        noise = np.random.default_rng(zlib.crc32(repr(sizes).encode())).normal(0, 3e-4)
        return sag(sizes)["sag"] + noise if kind == "noise" else round(sag(sizes)["sag"], 3)

    assert holds(tolcli.sample(beam(tmp_path), coarse, precision=0.1), TRUE_PPM, 0.1)


def test_a_gauge_too_coarse_to_answer_says_so(tmp_path):
    found = tolcli.sample(beam(tmp_path), lambda sizes: round(sag(sizes)["sag"], 1), max_runs=30)
    assert found.exit_code == 3


@pytest.mark.parametrize("name", ["four-branch", "RP33", "RP111"])
@pytest.mark.validation
def test_kinks_and_several_ways_to_fail(tmp_path, name):
    found = tolcli.sample(*as_black_box(STANDARD[name].stack, tmp_path), max_runs=150)
    assert holds(found, 1e6 * STANDARD[name].reference)


@pytest.mark.validation
def test_a_design_far_from_its_limit_gets_an_upper_bound(tmp_path):
    found = tolcli.sample(beam(tmp_path).with_set({"stiff.max": 3}), sag)
    assert (found.exit_code, found.ppm) == (0, 0)
    assert 0 < found.ci[1] < 1e-5
    assert found.runs < 40


@pytest.mark.parametrize("limit", [0.42, pytest.param(0.6, marks=pytest.mark.validation)])
def test_bounded_parts(tmp_path, limit):
    stack = beam(tmp_path).with_set(
        {"defaults.distribution": "uniform", "stiff.max": limit, "max_ppm": 1e5 * 9}
    )
    share = integrate.quad(
        lambda s: np.clip((s * (4e-4 / limit) ** (1 / 3) - 9.7) / 0.6, 0, 1) / 1.2, 99.4, 100.6
    )[0]
    found = tolcli.sample(stack, sag)
    assert holds(found, 1e6 * share) if share else (found.exit_code == 0 and found.ci[1] < 1e-5)


def test_it_mixes_with_formulas_loops_and_play(tmp_path):
    (tmp_path / "s.yaml").write_text(
        """
dimensions: {a: 10 ±0.3, b: 5 ±0.3, c: 0 ±0.3, turn: 30 ±3 deg}
unknowns: {u: 14}
equations: [u = a + b]
derived: {total: sum + c}
outside:
  sum: {inputs: [u], runs: runs.csv}
  same: {inputs: [turn], runs: runs.csv}
gaps: {g: {min: 0, max: 0.1}}
requirements:
  fits: {expr: total - g, max: 15.5}
  turned: {expr: same, unit: deg, max: 33.5}
""",
        encoding="utf-8",
    )
    found = tolcli.sample(tolcli.load(tmp_path / "s.yaml"), lambda s: {"sum": s["u"], "same": s["turn"]})
    expected = 1e6 * (1 - (1 - TAIL(0.6 / math.sqrt(0.03))) * (1 - TAIL(3.5)))
    assert holds(found, expected)
    assert holds(tolcli.analyze(found.stack), expected)


def test_it_mixes_with_round_play(tmp_path):
    (tmp_path / "s.yaml").write_text(
        """
dimensions: {x: 0 ±0.09, y: 0 ±0.09, d: 0.1 ±0.03}
outside: {r: {inputs: [d], runs: runs.csv}}
gaps: {u: {}, v: {}}
requirements:
  a: {expr: "hypot(u - x, v - y) - r", max: 0}
  b: {expr: "hypot(u + x, v + y) - r", max: 0}
  c: {expr: "hypot(u, v) - r", max: 0}
""",
        encoding="utf-8",
    )
    # The middle suits best, so it fails where a Rayleigh radius exceeds a normal one.
    spread = 1 + (0.01 / 0.03) ** 2
    expected = 1e6 * math.exp(-((0.1 / 0.03) ** 2) / 2 / spread) / math.sqrt(spread)
    found = tolcli.sample(tolcli.load(tmp_path / "s.yaml"), lambda sizes: sizes["d"], max_runs=10)
    assert holds(found, expected)


def test_runs_that_fail_by_chance_are_tried_again(tmp_path):
    calls = iter(range(999))

    def flaky(sizes):
        if next(calls) in (0, 7, 14):
            raise RuntimeError("no licence")
        return sag(sizes)

    found = tolcli.sample(beam(tmp_path), flaky)
    assert holds(found, TRUE_PPM)
    assert (tmp_path / "sag.csv").read_text().count("no licence") == found.failed == 3
    assert "3 of the runs" in " ".join(tolcli.analyze(found.stack).warnings)


@pytest.mark.parametrize("breaks", [lambda s: s["height"] < 9.72, lambda s: s["span"] < 99.5])
def test_sizes_at_which_the_program_fails_are_neither_good_nor_bad(tmp_path, breaks):
    found = tolcli.sample(
        beam(tmp_path), lambda sizes: math.nan if breaks(sizes) else sag(sizes), max_runs=40
    )
    assert found.exit_code == 3
    assert tolcli.analyze(found.stack).exit_code == 3


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ("{inputs: [a, bb], runs: r.csv}", "unknown name 'bb'"),
        ("{inputs: [a, a], runs: r.csv}", "each input once"),
        ("{inputs: [a, g], runs: r.csv}", "'g', which is a gap"),
        ("{inputs: [a, twice], runs: r.csv}", "'y', which is an outside result"),
        ("{inputs: [k], runs: r.csv}", "none of these varies"),
        ("{inputs: [a], runs: /r.csv}", "from this file's folder"),
        ("{inputs: [a], runs: .}", "not a file"),
        ("{inputs: [a], runs: r.csv, run: ./model}", "unknown key"),
    ],
)
def test_faults_of_the_file(entry, said):
    with pytest.raises(tolcli.InputError, match=said):
        tolcli.loads(
            f"parameters: {{k: 1}}\ndimensions: {{a: 1 ±0.1}}\nderived: "
            f"{{twice: 2*y}}\noutside:\n  y: {entry}\n"
            "gaps: {g: {min: 0, max: 1}}\nrequirements: {r: {expr: y + g, max: 1}}"
        )
