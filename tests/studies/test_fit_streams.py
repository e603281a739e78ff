"""Cavities, steps, tool changes, shared trends and declared drift, on synthetic data."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tolcli
from tests.helpers import one
from tests.synthetic_processes import KINDS, PHI, write_table


def says(result, words):
    return any(words in each for each in result.warnings)


def test_a_shared_trend_is_between_runs(table):
    trend, (a, b) = np.linspace(-3, 3, 200), np.random.default_rng(0).standard_normal((2, 200))
    result = tolcli.fit(one("A - B", dict.fromkeys("AB", "0 ±8"), high=4.5), table(A=trend + a, B=trend + b))
    ((_, _, within, between),) = result.correlations
    assert abs(within) < 0.3 and between > 0.9
    assert result.data_ci[0] < 1e6 * PHI(4.5 / math.sqrt(2)) < result.data_ci[1]


@pytest.mark.validation
def test_a_step_is_named_and_is_a_caveat_only_if_another_would_matter(table):
    data = table(A=np.repeat([0.0, 3.0], [70, 50]) + np.random.default_rng(0).standard_normal(120))
    near, far = (tolcli.fit(one("A", {"A": "0 ±8"}, high=high, max_ppm=100), data) for high in (8, 14))
    assert (near.exit_code, far.exit_code) == (3, 0)
    assert says(far, "after 70 of its 120 parts")


def test_cavities_count_alike_however_many_of_each_were_measured(table):
    cavity = np.repeat(["K1", "K2"], [900, 100])
    sizes = np.random.default_rng(0).normal(np.where(cavity == "K2", 4.0, 0.0))
    result = tolcli.fit(one("A", {"A": "0 ±8"}, high=5), table(cavity=cavity, A=sizes))
    assert result.ppm == pytest.approx(0.5e6 * PHI((5 - sizes[900:].mean()) / sizes[:900].std()), rel=0.1)
    assert says(result, "cavity K2 runs")


@pytest.mark.validation
def test_sizes_that_meet_cavity_by_cavity_never_pass_on_a_correlation(table):
    """The one cavity with a small bore has a large pin."""
    cavity, (a, b) = np.tile(np.arange(8), 25), np.random.default_rng(0).standard_normal((2, 200))
    bores, pins = np.array([[-3, 3, 3, 0, 0, 0, 0, 0], [3, 3, 3, 0, 0, 0, 0, 0]])[:, cavity]
    stack = one("A - B", dict.fromkeys("AB", "0 ±8"), low=-9.5, max_ppm=300)
    result = tolcli.fit(stack, table(cavity=cavity, A=bores + a, B=pins + b))
    assert 1e6 / 8 * PHI(3.5 / math.sqrt(2)) > 300 and result.exit_code in (1, 3)


@pytest.mark.parametrize(("lots", "is_kept"), [(0, True), (1, True), (20, False)])
def test_only_several_lots_deny_a_declared_drift(lots, is_kept, table):
    part = {"size": "0 ±8", "batches": {"kind": "random", "sigma": 1, "shift_sd": 2}}
    columns = {"lot": np.arange(200) % lots} if lots else {}
    data = table(A=np.random.default_rng(0).standard_normal(200), **columns)
    result = tolcli.fit(one("A", {"A": part}, high=7), data)
    assert says(result, "cannot deny") == is_kept
    assert result.ppm == pytest.approx(1e6 * PHI(7 / math.sqrt(5)) if is_kept else 0, rel=0.3, abs=0.01)


def test_one_lot_within_a_declared_density_leaves_it_as_it_is(table):
    stack = one("A", {"A": {"size": "0 ±4", "cp_max": 2, "batches": "uniform"}}, high=4)
    result = tolcli.fit(stack, table(lot=[1] * 60, A=np.random.default_rng(0).normal(0.2, 0.8, 60)))
    assert result.ppm == result.designed.ppm


@pytest.mark.parametrize(("limit", "is_sorted"), [(1.5, True), (4, False)])
def test_readings_that_end_at_a_limit_suggest_screening(limit, is_sorted, table):
    values = stats.truncnorm(-limit, limit).rvs(200, random_state=0)
    assert says(tolcli.fit(one("A", {"A": f"0 ±{limit}"}, high=5), table(A=values)), "screened") == is_sorted


@pytest.mark.validation
def test_a_declared_johnson_that_fits_gets_no_warning(table):
    part = {"size": "0 ±8", "distribution": {"kind": "johnson", "tail": 0.6}}
    values = np.sinh(0.6 * np.random.default_rng(0).standard_normal(1000))
    result = tolcli.fit(one("A", {"A": part}, high=9), table(A=values))
    assert "Johnson" in result.dimensions["A"].assumes and not says(result, "is declared")


def test_tool_changes_are_counted():
    assert KINDS["tool changes inside lots"]().fit(0).dimensions["a"].process.resets in (7, 8)


ANY_STREAMS = given(
    seed=st.integers(0, 10**6),
    count=st.sampled_from([12, 40, 160]),
    lot=st.sampled_from([0, 1, 4, 30, 999]),
    cavities=st.sampled_from([1, 2, 8]),
    step=st.sampled_from([0, 5]),
    skewed=st.booleans(),
    part=st.sampled_from(
        [
            {},
            {"batches": "uniform"},
            {"batches": {"kind": "random", "sigma": 1, "shift_sd": 1}},
            {"screened": True},
            {"size": "1020 max"},
        ]
    ),
)


def saves_a_file_that_risk_takes(tmp_path, seed, count, lot, cavities, step, skewed, part):
    rng, order = np.random.default_rng(seed), np.arange(count)
    common = step * (order > count / 2) + rng.normal(0, 2, cavities)[order % cavities]
    own = rng.exponential(1, (3, count)) if skewed else rng.standard_normal((3, count))
    columns = {
        "cavity": order % cavities,
        "A": 1000 + common + own[0] + own[2],
        "B": common + own[1] + own[2],
    }
    data = write_table(tmp_path / "d.csv", columns | ({"lot": order // lot} if lot else {}))
    stack = one("A + B", {"A": {"size": "1000 ±20"} | part, "B": "0 ±20"}, high=1018)
    result = tolcli.fit(stack, data, as_is=True).write(tmp_path / "new.yaml")
    saved = tolcli.load(result.written)
    assert saved.fitted.is_current and result.data_ci[0] <= result.ppm <= result.data_ci[1]
    assert 0 <= tolcli.risk(saved, {"A": 1003}).ppm <= 1e6


@settings(max_examples=2)
@ANY_STREAMS
def test_any_streams_give_a_file_that_risk_takes(tmp_path, **data):
    saves_a_file_that_risk_takes(tmp_path, **data)


@pytest.mark.validation
@settings(max_examples=60)
@ANY_STREAMS
def test_many_more_streams_give_a_file_that_risk_takes(tmp_path, **data):
    saves_a_file_that_risk_takes(tmp_path, **data)
