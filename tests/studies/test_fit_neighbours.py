"""Readings that stand together across a row or down a run of rows. All measurements are synthetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.studies.test_fit_readings import STACK, bores, gauge_study, sampled
from tests.synthetic_processes import wander, write_table
from tolcli.studies.fitting.readings.samples import units_of
from tolcli.studies.fitting.readings.unused_columns import hints

MAPPED = {f"bore {number}": "bore" for number in (1, 2, 3)}


def across(gauge):
    read = gauge_study(40, 3, gauge)
    return read, dict(zip(MAPPED, read, strict=True))


@pytest.mark.parametrize("labels", [{"serial": range(40)}, {"lot": np.arange(40) // 8, "Part": range(40)}])
def test_columns_beside_a_serial_are_one_part_and_stay_tied(labels, table):
    read, columns = across(0.0005)
    samples, found = sampled(table(**labels, **columns, pin=bores(40, 5) - 0.05), **MAPPED)
    assert samples["bore"].values == pytest.approx(read.mean(axis=0), abs=1e-9)
    assert samples["bore"].repeats.sigma == pytest.approx(np.sqrt(read.var(axis=0, ddof=1).mean()), rel=1e-4)
    assert samples["bore"].assemblies.tolist() == samples["pin"].assemblies.tolist()
    assert not found.doubts


@pytest.mark.parametrize(
    ("heading", "gauge", "answer", "count", "is_asked"),
    [
        ("serial", 0.006, {}, 120, True),
        ("serial", 0.006, {"serial": "serial"}, 40, False),
        ("serial", 0.006, {"serial": "batch"}, 120, False),
        ("Sample", 0.006, {}, 120, False),
        ("subgroup", 0.0005, {}, 120, False),
        ("time", 0.006, {}, 120, False),
        ("time", 0.0005, {}, 40, True),
    ],
)
def test_a_row_is_a_part_or_a_subgroup_or_a_question(heading, gauge, answer, count, is_asked, table):
    samples, found = sampled(table(**{heading: range(40)}, **across(gauge)[1]), **MAPPED, **answer)
    bore = samples["bore"]
    assert (len(bore.values), bool(found.doubts)) == (count, is_asked)
    assert bore.batches is None if count == 40 else bore.batches.tolist() == (np.arange(120) // 3).tolist()


def test_numbered_columns_that_were_not_mapped_get_a_hint(table):
    found = sampled(table(**across(0.0005)[1], pin=bores(40) - 0.05, pinion=bores(40)))[1]
    (hint,) = hints(found, units_of(STACK.assembly), {})
    assert "--column 'bore 1=bore' --column 'bore 2=bore' --column 'bore 3=bore'" in hint


@settings(max_examples=12)
@given(st.integers(15, 40), st.integers(2, 10), st.integers(0, 1000))
def test_runs_of_nearly_equal_values_count_once_with_a_doubt(tmp_path_factory, parts, trials, seed):
    read = gauge_study(parts, trials, 0.0003, seed)
    samples, found = sampled(write_table(tmp_path_factory.mktemp("runs") / "a.csv", {"bore": read.T.ravel()}))
    assert samples["bore"].values == pytest.approx(read.mean(axis=0), abs=1e-9)
    assert f"runs of {trials}" in found.doubts[0]


def test_runs_with_a_reading_missing_are_still_a_doubt(table):
    samples, found = sampled(table(bore=np.delete(gauge_study(30, 5, 0.0003).T.ravel(), 72)))
    assert len(samples["bore"].values) == 149 and "runs of 5" in found.doubts[0]


RUNS = gauge_study(30, 5, 0.0003).T.ravel()
NO_REPEATS = {
    "lots": {"lot": np.arange(150) // 5, "bore": RUNS},
    "serials": {"serial": range(150), "bore": RUNS},
    "sorted": {"bore": np.sort(bores(150))},
    "coarse": {"bore": bores(150).round(2)},
    "wandering": {"bore": 120 + 0.002 * wander(np.random.default_rng(0), 150, 0.99, 1)},
    "wearing": {"bore": 120 + np.arange(150) % 15 / 1000 + (bores(150) - 120) / 20},
}


@pytest.mark.parametrize("columns", NO_REPEATS.values(), ids=NO_REPEATS)
def test_other_alike_neighbours_are_different_parts(columns, table):
    samples, found = sampled(table(**columns))
    assert (len(samples["bore"].values), found.doubts) == (150, [])
