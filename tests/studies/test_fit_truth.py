"""`fit` on synthetic processes whose truth is known. The whole calibration is a benchmark."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tolcli
from tests.helpers import one, system, text_of
from tests.seeds import first_seeds
from tests.synthetic_processes import KINDS, PHI, wander, write_table

LOT = np.repeat(np.arange(40), 5)


def faults_of(kind, results, least_covered):
    """Over these fits to samples of one process."""
    checks = {
        "misses the truth": sum(each.data_ci[0] <= kind.ppm <= each.data_ci[1] for each in results)
        >= least_covered,
        "is far off": not kind.is_told
        or abs(np.median([math.log10(each.ppm / kind.ppm) for each in results])) < 1,
        "says too little": np.median([each.data_ci[1] for each in results]) < kind.widest * kind.ppm,
    }
    assert all(each.data_ci[0] <= each.ppm <= each.data_ci[1] for each in results)
    return [fault for fault, holds in checks.items() if not holds]


QUICK_KINDS = [
    "normal, 30 parts",
    "25 lots that drift",
    "one bad lot in 100",
    "correlated, in lots",
    "heavy skew",
    "a wandering mean",
    "tool wear",
    "a coarse gauge",
]


@pytest.mark.parametrize("name", QUICK_KINDS)
def test_the_range_holds_the_truth(name):
    """One sample in twenty misses by chance, and then three more decide."""
    kind = KINDS[name]()
    first = kind.fit(0)
    if faults_of(kind, [first], least_covered=1):
        assert faults_of(kind, [first, *map(kind.fit, range(1, 4))], least_covered=3) == []


@pytest.mark.validation
@pytest.mark.parametrize("name", KINDS)
def test_the_range_holds_the_truth_for_most_samples(name):
    kind = KINDS[name]()
    assert faults_of(kind, [kind.fit(seed) for seed in range(4)], least_covered=3) == []


def test_many_normal_parts_give_the_range_of_the_noncentral_t(table):
    """With the shape certain, and a limit within the sample, the exact range is known."""
    values = np.random.default_rng(0).standard_normal(20_000)
    score = (2.5 - values.mean()) / values.std(ddof=1)
    error = math.sqrt((1 + score**2 / 2) / len(values))
    low, high = tolcli.fit(one("A", {"A": "0 ±4"}, high=2.5), table(A=values)).data_ci
    exact = 1e6 * PHI(score + np.array([1.96, -1.96]) * error)
    assert exact[0] / 1.25 < low < exact[0] and exact[1] < high < 1.25 * exact[1]


@pytest.mark.validation
def test_batches_are_cut_at_the_area_only_on_request(table):
    rng = np.random.default_rng(0)
    data = table(lot=LOT, A=rng.normal(0, 1.1, 40)[LOT] + rng.normal(0, 0.7, 200))
    stack = one("A", {"A": "0 ±4"}, low=-4.4, high=4.4)
    free, held = (tolcli.fit(stack, data, conforming=each) for each in (False, True))
    assert free.dimensions["A"].keys["batches"]["kind"] == "random"
    assert free.data_ci[0] < 2e6 * PHI(4.4 / math.hypot(1.1, 0.7)) < free.data_ci[1]
    # No conforming batch has more than the normal tail beyond 3.3 sigma on each side.
    assert held.ppm < min(free.ppm / 3, 2e6 * PHI(3.3))


@pytest.mark.parametrize("seed", first_seeds(1, of=6))
@pytest.mark.parametrize("conforming", [False, pytest.param(True, marks=pytest.mark.validation)])
def test_a_process_at_its_required_cpk_is_not_refused(seed, conforming, table):
    data = table(lot=LOT, A=np.random.default_rng(seed).standard_normal(200))
    result = tolcli.fit(one("A", {"A": "0 ±3"}, low=-3, high=3), data, conforming=conforming)
    assert 500 < result.ppm < 10_000


@pytest.mark.validation
def test_a_long_odd_sample_keeps_its_extremes(table, tmp_path):
    """Skewed, with strays on both sides: no family fits."""
    rng = np.random.default_rng(0)
    values = rng.exponential(1, 50_000)
    values[:40], values[40:100] = rng.normal(25, 1, 40), rng.normal(-6, 0.5, 60)
    result = tolcli.fit(one("A", {"A": "0 ±30"}, low=-4, high=20), table(A=rng.permutation(values)))
    assert "histogram" in result.dimensions["A"].assumes
    assert result.data_ci[0] < 2000 < result.data_ci[1] < 3500
    written = tolcli.load(result.write(tmp_path / "new.yaml").written)
    assert tolcli.analyze(written).ppm == pytest.approx(2000, rel=0.15)
    assert max(written.assembly.dimensions["A"].shape.values) == pytest.approx(values.max(), abs=0.01)


def test_parts_that_go_wrong_together_never_pass(table):
    """Each is a plain normal, and they are all but uncorrelated; but the largest of each meet."""
    rng = np.random.default_rng(0)
    a, b = np.sort(rng.standard_normal((2, 2000)))
    b[:-4], order = rng.permutation(b[:-4]), rng.permutation(2000)
    result = tolcli.fit(
        one("A + B", dict.fromkeys("AB", "0 ±4"), high=5.7, max_ppm=500), table(A=a[order], B=b[order])
    )
    assert (result.ppm < 500, result.exit_code) == (True, 3)
    assert "row by row" in result.doubts[0]


def test_a_requirement_that_is_worse_than_its_parts_never_passes(table):
    a, b, hidden = np.random.default_rng(0).standard_normal((3, 200))
    stack = one("A + B", dict.fromkeys("AB", "0 ±4"), high=6.5, max_ppm=100)
    data = table(A=a, B=b, y=a + b + 1.6 * hidden)
    assert tolcli.fit(stack, data).exit_code == 3
    assert tolcli.fit(stack, data, gauge={"y": 1.6}).exit_code == 0


def test_too_few_values_to_fit_still_count_against_the_design(table):
    stack = one("A", {"A": "10 ±0.1"}, high=10.15, max_ppm=100)
    assert [tolcli.fit(stack, table(A=[size] * 30)).exit_code for size in (10.0, 10.2)] == [0, 3]


def test_shuffled_rows_are_put_in_the_order_of_their_serials(table):
    order = np.random.default_rng(0).permutation(20)
    result = tolcli.fit(
        one("A", {"A": "0 ±4"}, high=4), table(serial=[f"S{n}" for n in order], A=np.sin(order))
    )
    assert result.samples["A"].values == pytest.approx(np.sin(np.arange(20)), abs=1e-4)


def test_correlations_are_written_and_a_false_one_is_taken_back(table, tmp_path):
    rng = np.random.default_rng(0)
    shared, (a, b, c) = rng.standard_normal(40)[LOT], rng.standard_normal((3, 200))
    stack = system(
        dict.fromkeys("ABC", "0 ±6"),
        {"y": {"expr": "A + B - C", "max": 9}},
        correlations=[{"between": ["A", "C"], "rho": 0.9, "description": "one die"}],
    )
    result = tolcli.fit(stack, table(lot=LOT, A=a + shared, B=b + shared, C=c)).write(tmp_path / "new.yaml")
    found = {pair[:2]: pair[2:] for pair in result.correlations}
    assert found["A", "B"] == pytest.approx((0, 0.95), abs=0.2)
    assert abs(found["A", "C"][0]) < 0.2
    assert any("declared correlated at 0.9" in each for each in result.warnings)
    assert "one die" in Path(result.written).read_text()
    assert tolcli.analyze(tolcli.load(result.written)).requirements["y"].sigma == pytest.approx(
        np.std(a + b + 2 * shared - c), rel=0.05
    )


def test_a_declared_shape_that_the_data_deny_is_named(table):
    values = 10 - np.random.default_rng(0).exponential(1, 300)
    result = tolcli.fit(one("A", {"A": {"size": "8 ±5", "distribution": "rayleigh"}}, low=3), table(A=values))
    assert any("declared rayleigh" in each for each in result.warnings)
    assert result.data_ci[0] < 1e6 * math.exp(-7) < result.data_ci[1]


@pytest.mark.validation
def test_the_order_is_that_of_the_serials(table):
    rng = np.random.default_rng(0)
    values, order, stack = wander(rng, 300, 0.9, 1), rng.permutation(300), one("A", {"A": "0 ±4"}, high=4)
    shuffled = tolcli.fit(stack, table(serial=[f"S{n}" for n in order], A=values[order]))
    assert shuffled.data_ci == pytest.approx(tolcli.fit(stack, table(A=values)).data_ci)
    assert shuffled.data_ci[1] > 3 * tolcli.fit(stack, table(A=values[order])).data_ci[1]
    assert "sigma_moving_range" not in tolcli.fit(stack, table(A=np.sort(values))).dimensions["A"].figures


def test_moving_ranges_and_a_gauge_by_hand(table):
    stack, data = one("A", {"A": "10 ±1"}, high=12), table(A=[10.0, 10.2, 9.9, 10.1, 9.8])
    part = tolcli.fit(stack, data).dimensions["A"]
    assert part.value("sigma_moving_range") == pytest.approx(0.25 / 1.128, rel=1e-3)
    assert part.value("cpk_moving_range") == pytest.approx(1.128 / 0.75, rel=1e-3)
    assert tolcli.fit(stack, data, gauge={"A": 0.1}).dimensions["A"].value("sigma") == pytest.approx(
        0.015**0.5
    )
    for gauge, says in (({"A": 0.2}, "smaller sigma"), ({"a2": 0.1}, "was not measured")):
        with pytest.raises(tolcli.InputError, match=says):
            tolcli.fit(stack, data, gauge=gauge)


def test_percentile_indices_of_a_skewed_part(table):
    law = stats.lognorm(0.4)
    low, median, high = law.ppf([0.00135, 0.5, 0.99865])
    data = table(A=law.rvs(20_000, random_state=0))
    part = tolcli.fit(one("A", {"A": "0.1..5"}, high=9), data).dimensions["A"]
    assert part.value("pp_percentile") == pytest.approx(4.9 / (high - low), rel=0.03)
    assert part.value("ppk_percentile") == pytest.approx((median - 0.1) / (median - low), rel=0.03)


def test_an_unsettled_limit_is_on_the_first_line_and_confidence_judges_on_it(tol):
    rng = np.random.default_rng(3)
    Path("s.yaml").write_text(text_of({"A": "0 ±4"}, {"y": {"expr": "A", "max": 4.2}}, max_ppm=100))
    values = stats.norm.ppf((rng.permutation(50) + 0.5) / 50)
    write_table(Path("few.csv"), {"A": values})
    run = tol("fit s.yaml few.csv")
    more = int(
        re.fullmatch(
            r"PASS  [\d.]+ ppm, not settled: about (\d+) more parts would settle it\..*",
            run.out.splitlines()[0],
        )[1]
    )
    assert "settle" not in run.err
    strict = tol("fit s.yaml few.csv --confidence 90% --json")
    assert (run.code, strict.code) == (0, 1)
    assert "settle" in strict.json["warnings"][-1]
    assert strict.json["ppm"] < 100 < strict.json["upper_ppm"] < strict.json["data_ci"][1]
    write_table(
        Path("more.csv"), {"A": stats.norm.ppf((rng.permutation(count := 3 * (50 + more)) + 0.5) / count)}
    )
    assert tol("fit s.yaml more.csv --json").json["unsettled"] == []
    assert tol("fit s.yaml few.csv --confidence 0.2").code == 2


@pytest.mark.parametrize(
    "parts", [{"A": "0 ±4"}, pytest.param({"A": "0 ±4", "B": "6 max"}, marks=pytest.mark.validation)]
)
def test_the_page_has_each_parts_charts_and_names_stay_text(parts, tol):
    rng = np.random.default_rng(0)
    Path("s.yaml").write_text(text_of(parts, {"y": {"expr": " + ".join(parts), "max": 12}}, name="<script>"))
    columns = {"A": rng.standard_normal(200), "B": rng.rayleigh(1.5, 200)}
    write_table(Path("d.csv"), {"lot": LOT} | {name: columns[name] for name in parts})
    assert tol("fit s.yaml d.csv --report p.html --json").json["report"] == "p.html"
    page = Path("p.html").read_text(encoding="utf-8")
    assert (page.count("<svg"), page.count("shift δ"), "<script" in page) == (
        2 * len(parts),
        len(parts),
        False,
    )
    assert tol("fit s.yaml d.csv --report d.csv").code == 2


ANY_DATA = given(
    seed=st.integers(0, 10**6),
    count=st.sampled_from([3, 4, 7, 20, 60, 300]),
    size=st.sampled_from([0, 1, 2, 5, 30]),
    law=st.sampled_from(["normal", "cauchy", "lognormal", "two values", "ramp", "spike"]),
    step=st.sampled_from([0, 0.01, 1, 3]),
    part=st.sampled_from(
        ["1000 ±4", "1004 max", "996 min", {"size": "1000 ±2", "screened": True}, {"mean": 1000, "sigma": 1}]
    ),
    conforming=st.booleans(),
)


def reads_again_and_allows_for_what_failed(tmp_path, seed, count, size, law, step, part, conforming):
    rng = np.random.default_rng(seed)
    values = {
        "normal": rng.standard_normal(count),
        "cauchy": rng.standard_cauchy(count),
        "lognormal": rng.lognormal(0, 1.2, count),
        "two values": rng.choice([-1.0, 1.0], count),
        "ramp": np.linspace(-2, 2, count),
        "spike": np.append(rng.normal(0, 1e-3, count - 1), 9),
    }[law]
    values = 1000 + (step * np.rint(values / step) if step else values)
    data = write_table(
        tmp_path / "d.csv", {"A": values} | ({"lot": np.arange(count) // size} if size else {})
    )
    stack = one("A", {"A": part}, low=994, high=1006, max_ppm=100)
    result = tolcli.fit(stack, data, as_is=True, conforming=conforming).write(tmp_path / "new.yaml")
    assert tolcli.analyze(tolcli.load(result.written)).ppm == pytest.approx(result.ppm)
    assert result.data_ci is None or 0 <= result.data_ci[0] <= result.ppm <= result.data_ci[1] <= 1e6
    if (np.abs(values - 1000) > 6 + step).sum() > 1 and not conforming and "screened" not in part:
        assert result.exit_code != 0


@settings(max_examples=4)
@ANY_DATA
def test_any_data_give_a_sound_model(tmp_path, **data):
    reads_again_and_allows_for_what_failed(tmp_path, **data)


@pytest.mark.validation
@settings(max_examples=60)
@ANY_DATA
def test_many_more_data_give_a_sound_model(tmp_path, **data):
    reads_again_and_allows_for_what_failed(tmp_path, **data)
