"""Repeats, sorted columns, mixed units and open ends. All measurements are synthetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tolcli
from tests.helpers import one
from tests.synthetic_processes import write_table
from tolcli.studies.fitting.readings.samples import samples_of, units_of
from tolcli.studies.fitting.readings.sizes import ValueOptions
from tolcli.tables.layouts.measurements import read_measurements

STACK = one("bore - pin + shift", {"bore": "120 ±0.02", "pin": "119.95 ±0.02", "shift": "0 ±0.05"}, low=0)


def sampled(*paths, as_is=False, **columns):
    found = read_measurements(paths, units_of(STACK.assembly), columns)
    return samples_of(STACK.assembly, found, ValueOptions(as_is=as_is)), found


def bores(count, seed=0):
    return np.random.default_rng(seed).normal(120, 0.005, count).round(6)


def gauge_study(parts, trials, gauge, seed=0):
    """A row for each trial, and a column for each part."""
    return (bores(parts, seed) + np.random.default_rng(seed + 1).normal(0, gauge, (trials, parts))).round(6)


@settings(max_examples=15)
@given(st.integers(5, 30), st.integers(2, 9), st.integers(0, 1000))
def test_repeats_are_one_part_in_any_order(tmp_path_factory, parts, trials, seed):
    read = gauge_study(parts, trials, 0.0001, seed)
    order = np.random.default_rng(seed).permutation(read.size)
    columns = {"serial": np.tile(np.arange(parts), trials)[order], "bore": read.ravel()[order]}
    sample = sampled(write_table(tmp_path_factory.mktemp("repeats") / "a.csv", columns))[0]["bore"]
    assert sample.values == pytest.approx(read.mean(axis=0), abs=1e-9)
    assert sample.repeats.sigma == pytest.approx(np.sqrt(read.var(axis=0, ddof=1).mean()), rel=1e-4)
    assert 0 < sample.gauge < sample.repeats.sigma / np.sqrt(trials)


def test_a_gauge_study_has_the_range_of_its_parts(table):
    read = gauge_study(10, 9, 0.0005)
    path = table(serial=np.tile(np.arange(10), 9), bore=read.ravel())
    result = tolcli.fit(one("bore", {"bore": "120 ±0.02"}, high=120.02), path, gauge={"bore": 0.003})
    sigma = result.dimensions["bore"].figures["sigma"]
    as_read = read.mean(axis=0).var(ddof=1)
    assert sigma.value == pytest.approx(np.sqrt(as_read - 0.003**2 / 9), rel=1e-4)
    assert sigma.ci[1] == pytest.approx(np.sqrt(9 * as_read / stats.chi2.ppf(0.025, 9) - 1e-6), rel=1e-3)


def test_repeats_still_tie_the_parts_of_an_assembly(table):
    read = gauge_study(10, 3, 0.0002).ravel()
    samples = sampled(table(serial=np.tile(np.arange(10), 3), bore=read, pin=read - 0.05))[0]
    assert samples["bore"].assemblies.tolist() == samples["pin"].assemblies.tolist()
    assert len(samples["pin"].values) == 10


@pytest.mark.parametrize(
    "labels",
    [
        {"serial": np.tile(np.arange(5), 12)},
        {"serial": np.tile(np.arange(5), 12), "lot": np.repeat(np.arange(12), 5)},
        {"part": ["P-7"] * 60, "lot": np.repeat(np.arange(12), 5)},
    ],
)
def test_a_counter_or_a_drawing_number_is_no_repeat(labels, table):
    drift = np.repeat(bores(12, 5) - 120, 5) * 2 * ("lot" in labels)
    samples, found = sampled(table(**labels, bore=bores(60) + drift))
    assert len(samples["bore"].values) == 60 and not found.doubts


@pytest.mark.parametrize("heading", ["Part No", "Teil", "S/N", "Sample"])
def test_a_gauge_study_under_other_headings(heading, table):
    path = table(**{heading: np.tile(np.arange(10), 3)}, bore=gauge_study(10, 3, 0.0003).ravel())
    assert len(sampled(path)[0]["bore"].values) == 10


def test_a_coarse_gauge_does_not_make_a_counter_a_serial(table):
    values = 120 + 0.01 * (np.random.default_rng(1).random(120) < 0.08)
    assert len(sampled(table(serial=np.tile(np.arange(60), 2), bore=values))[0]["bore"].values) == 120


def test_files_that_each_count_from_one(table):
    serials = np.tile(np.arange(10), 3)
    paths = [
        table(f"{n}.csv", serial=serials, bore=gauge_study(10, 3, 0.0003, 2 * n).ravel()) for n in (1, 2)
    ]
    assert len(sampled(*paths)[0]["bore"].values) == 20


def test_one_part_measured_fifty_times_is_a_doubt(table):
    path = table(serial=[7] * 50, bore=gauge_study(1, 50, 0.0003).ravel())
    assert "may be one part" in tolcli.fit(one("bore", {"bore": "120 ±0.02"}, high=121), path).caveats[0]
    assert not sampled(path, serial="ignore")[1].doubts


def test_a_sample_number_may_be_a_subgroup_or_a_part(table):
    path = table(sample=np.repeat(np.arange(25), 5), bore=gauge_study(25, 5, 0.004).T.ravel())
    assert "'sample=batch'" in sampled(path)[1].doubts[0]
    assert len(sampled(path, sample="serial")[0]["bore"].values) == 25


def test_two_unnamed_features_under_one_serial_are_a_doubt(table):
    path = table(serial=np.repeat(np.arange(20), 2), bore=bores(40) + np.tile([0, 0.015], 20))
    assert "different features" in sampled(path)[1].doubts[0]


def test_rows_that_were_pasted_twice_are_a_doubt(table):
    assert "row 2 on come again from row 32" in sampled(table(bore=np.tile(bores(30), 2)))[1].doubts[0]
    samples, found = sampled(table(serial=np.tile(np.arange(30), 2), bore=np.tile(bores(30), 2)))
    assert (len(samples["bore"].values), samples["bore"].gauge, found.doubts) == (30, 0, [])


def test_rework_does_not_hide_a_bad_part(table):
    read = gauge_study(20, 2, 0.0003)
    read[0, 4] = 120.024
    samples, found = sampled(table(serial=np.tile(np.arange(20), 2), bore=read.ravel()))
    assert samples["bore"].values[4] == pytest.approx(120.024)
    assert "such as '4', disagree" in " ".join(found.warnings)


@pytest.mark.parametrize(
    "arranged",
    [
        np.sort,
        lambda values: np.sort(values.round(3))[::-1],
        lambda values: np.sort(values.reshape(-1, 5)).ravel(),
        lambda values: np.append(np.sort(values[:45]), values[45:]),
    ],
)
def test_sorted_columns_are_not_assemblies(arranged, table):
    lots, pins = np.repeat(np.arange(12), 5), bores(60, 1) - 0.05
    samples, found = sampled(table(lot=lots, bore=arranged(bores(60)), pin=arranged(pins)))
    assert samples["bore"].assemblies is None and "sorted" in found.warnings[0]


def test_whole_rows_may_be_sorted(table):
    bore = np.sort(bores(60))
    pin = bore - 0.05 + 0.3 * (bores(60, 1) - 120)
    assert sampled(table(bore=bore, pin=pin))[0]["pin"].assemblies is not None
    serials = np.append(np.arange(60), np.argsort(pin))
    path = table(serial=serials, characteristic=["bore"] * 60 + ["pin"] * 60, value=[*bore, *np.sort(pin)])
    assert sampled(path)[0]["pin"].assemblies is not None


@pytest.mark.parametrize(
    ("count", "written", "says"),
    [
        (1, lambda sizes: sizes / 25.4, r"1 of 40 .*row 2\), look like inches"),
        (20, lambda sizes: sizes / 25.4, "20 of 40 .* inches"),
        (35, lambda sizes: sizes * 1000, "5 of 40 .* millimetres, and the rest microns"),
        (8, lambda sizes: sizes - 120, "8 of 40 .* deviations"),
    ],
)
def test_rows_in_another_unit_are_a_question(count, written, says, table):
    values = bores(40)
    values[:count] = written(values[:count])
    with pytest.raises(tolcli.InputError, match=says):
        sampled(table(bore=values))
    assert len(sampled(table(bore=values), as_is=True)[0]["bore"].values) == 40


def test_inches_about_zero_show_by_their_scatter(table):
    values = 3 * (bores(80) - 120)
    values[60:] /= 25.4
    with pytest.raises(tolcli.InputError, match=r"of 80 .* inches"):
        sampled(table(shift=values))


def test_parts_beyond_the_gauge_keep_the_sigma(table):
    sizes = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(200) + 0.5) / 200, 120, 0.015))
    cells = [">120.02" if size > 120.02 else "<119.98" if size < 119.98 else f"{size:.5f}" for size in sizes]
    samples, found = sampled(table(bore=cells))
    values = samples["bore"].values
    assert (abs(values - 120) > 0.02).tolist() == (abs(sizes - 120) > 0.02).tolist()
    assert values.std() == pytest.approx(0.015, rel=0.02)
    assert "beyond" in found.doubts[0]


@pytest.mark.parametrize(
    "text",
    [
        "bore\n120.001\n119.99\n> 120,02\n120.004\n",
        "Characteristic,Part 1,Part 2,Part 3,Part 4\nbore,120.001,119.99,≥120.02,120.004\n",
        "K0100 1\nK2002/1 bore\n120.001\n119.99\n>120.02\n120.004\n",
    ],
)
def test_an_open_end_in_each_layout(text, tmp_path):
    (tmp_path / "a.txt").write_text(text, "utf-8")
    assert (sampled(tmp_path / "a.txt")[0]["bore"].values > 120.02).tolist() == [False, False, True, False]


def test_a_form_error_too_small_to_read_is_no_doubt(table):
    samples, found = sampled(table(shift=["0.004", "<0.002", "0.011", "0.007", "<0.002", "0.02"]))
    assert sorted(samples["shift"].values)[:2] == pytest.approx([0.0005, 0.0015])
    assert not found.doubts


@pytest.mark.parametrize(("cell", "says"), [("NOGO", "such as >10.1"), ("4.7244 in", "from in to mm")])
def test_no_reading_is_to_be_blanked(cell, says, table):
    with pytest.raises(tolcli.InputError, match=says) as caught:
        sampled(table(bore=["120.001", cell]))
    assert "blank" not in caught.value.problems[0].message
