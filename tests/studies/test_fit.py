"""All measurements here are synthetic."""

import math

import numpy as np
import pytest
from scipy import stats

import tolcli
from tests.helpers import example, one, system
from tests.random_stacks import _draw_batches


def test_capability_by_hand(table):
    values = [9.9, 10.0, 10.1, 10.1, 10.2, 10.3, 10.0, 10.1, 10.2]
    part = tolcli.fit(
        one("A", {"A": "10 ±0.25"}, high=11), table(lot=list("aaabbbccc"), A=values)
    ).dimensions["A"]
    overall = math.sqrt(0.12 / 8)
    expected = {
        "mean": 10.1,
        "sigma": overall,
        "cp": 0.25 / 0.3,
        "cpk": 0.5,
        "pp": 0.25 / 3 / overall,
        "ppk": 0.05 / overall,
    }
    assert {key: part.value(key) for key in expected} == pytest.approx(expected)
    assert part.figures["cp"].ci == pytest.approx(0.25 / 0.3 * np.sqrt(stats.chi2.ppf([0.025, 0.975], 6) / 6))
    assert part.observed.value == pytest.approx(1 / 9)
    assert [(batch.label, round(batch.shift, 9), batch.conforms) for batch in part.batches] == [
        ("a", 0, False),
        ("b", 0.2, False),
        ("c", 0.1, False),
    ]


DENSITIES = {
    "uniform": {"kind": "uniform"},
    "normal": {"kind": "normal", "shift_mean": 0.03, "shift_sd": 0.06, "sigma_mean": 0.06, "sigma_sd": 0.012},
    "one sigma": {"kind": "normal", "shift_mean": 0, "shift_sd": 0.05, "sigma": 0.06},
}


def synthetic_batches(density, seed, lots=80, size=10):
    rng, part = np.random.default_rng(seed), {"tol": 0.3, "cp_max": 3}
    drawn = {name: np.repeat(_draw_batches(part, density, rng, lots), size, axis=1) for name in "AB"}
    return {"lot": np.repeat(np.arange(lots), size)} | {
        name: 5 + rng.normal(*batch) for name, batch in drawn.items()
    }


@pytest.fixture
def fitted_as_conforming(table, tmp_path):
    """Gives the true ppm of a density, and fits to samples from it. Each written file must give its ppm."""

    def fitted(density, seeds):
        parts = {"A": "5 ±0.3", "B": "5 ±0.3"}
        truth = tolcli.analyze(one("A + B", parts, high=10.5, defaults={"cp_max": 3, "batches": density})).ppm
        results = []
        for seed in seeds:
            data = table(**synthetic_batches(density, seed))
            result = tolcli.fit(one("A + B", parts, high=10.5), data, conforming=True).write(
                tmp_path / "out.yaml"
            )
            assert tolcli.apta(tolcli.load(result.written)).ppm == pytest.approx(result.ppm)
            assert result.data_ci[1] < 300 * result.data_ci[0]
            results.append(result)
        return truth, results

    return fitted


def test_conforming_batches_are_fitted_and_read_again(fitted_as_conforming):
    truth, (result,) = fitted_as_conforming(DENSITIES["one sigma"], [0])
    assert result.data_ci[0] <= truth <= result.data_ci[1]


@pytest.mark.validation
@pytest.mark.parametrize("name", DENSITIES)
def test_conforming_batches_give_the_true_ppm_on_average(name, fitted_as_conforming):
    truth, results = fitted_as_conforming(DENSITIES[name], range(8))
    assert sum(each.data_ci[0] <= truth <= each.data_ci[1] for each in results) >= 7
    assert abs(np.mean([math.log(each.ppm / truth) for each in results])) < 0.7


def test_200_good_parts_do_not_prove_zero_ppm(table):
    rng = np.random.default_rng(0)
    for values in (rng.normal(0, 0.05, 200), rng.uniform(-0.1, 0.1, 200)):
        result = tolcli.fit(
            one("A", {"A": {"size": "0 ±0.3", "distribution": "uniform"}}, high=0.3), table(A=values)
        )
        assert result.designed.value == 0
        assert result.ppm > 1e-30 or any("up to 15000 ppm" in each for each in result.warnings)


def test_warnings_about_the_sample(table):
    rng, stack = np.random.default_rng(0), one("A + B", {"A": "0 ±1", "B": "0 ±1"}, high=3)
    shared = rng.normal(0, 0.2, 300)
    samples = {
        "few": {"A": shared[:8]},
        "clearly not normal": {"A": rng.exponential(0.2, 300)},
        "too coarse": {"A": [0.1] * 40},
        "row 42": {"A": [*shared[:40], 9.0]},
        "vary together": {"A": shared, "B": shared + rng.normal(0, 0.1, 300)},
        "scatters more": {
            "A": shared,
            "B": shared[::-1],
            "y": shared + shared[::-1] + rng.normal(0, 0.3, 300),
        },
    }
    for says, columns in samples.items():
        assert any(says in warning for warning in tolcli.fit(stack, table(**columns)).warnings), says
    assert tolcli.fit(stack, table(A=shared)).warnings == ()


@pytest.mark.parametrize(
    "formula",
    [
        pytest.param({"terms": {"A": 1, "B": 1, "C": 2, "D": 1}}, marks=pytest.mark.validation),
        pytest.param({"expr": "A + B + 2*C + D"}, marks=pytest.mark.validation),
        {"expr": "A + (B + C) + C + D"},
    ],
)
def test_signs_and_offset_are_found_and_written(formula, table, tmp_path):
    a, b, c, d = np.random.default_rng(0).normal(
        [[0.1], [0], [-0.5], [1]], [[0.3], [1], [0.5], [0.1]], (4, 300)
    )
    stack = system(
        {"A": "0 ±1", "B": "0 ±2", "C": "0 ±3", "D": "1 ±0.3"}, {"top": formula | {"min": -6, "max": 6}}
    )
    data = table(A=a, B=b, C=c, top=a + b - 2 * c + d - 0.6)
    result = tolcli.fit(stack, data).write(tmp_path / "out.yaml")
    chain = result.requirements["top"]
    assert (chain.coefficients, chain.undecided) == ({"A": 1, "B": 1, "C": -2, "D": 1}, ("D",))
    assert chain.offset == pytest.approx(-0.6, abs=0.02)
    again = tolcli.fit(tolcli.load(result.written), data)
    assert (again.requirements["top"].flipped, again.requirements["top"].applied_offset) == ((), 0)
    assert again.ppm == pytest.approx(result.ppm)


def test_tables_are_joined_by_serial(table):
    rng = np.random.default_rng(0)
    a, b, order = rng.normal(0, 0.3, 60), rng.normal(0, 0.3, 60), rng.permutation(60)
    first = table("a.csv", serial=range(60), A=a, B=b)
    second = table("b.csv", Serial=order, Characteristic=["y"] * 60, Value=(a - b)[order])
    assert tolcli.fit(one("A + B", {"A": "0 ±1", "B": "0 ±1"}, high=3), [first, second]).requirements[
        "y"
    ].flipped == ("B",)


@pytest.mark.parametrize(
    ("values", "says", "option"),
    [
        (lambda x: x - 25, "--deviations", {"deviations": True}),
        (lambda x: x / 25.4, "--unit in", {"unit": "in"}),
        (lambda x: 1000 * (x - 25), "--deviations --unit um", {"unit": "µm", "deviations": True}),
    ],
)
def test_deviations_or_another_unit_get_a_question(values, says, option, table):
    sizes, stack = np.random.default_rng(0).normal(25.02, 0.02, 50), one("A", {"A": "25 ±0.1"}, high=26)
    with pytest.raises(tolcli.InputError, match=says):
        tolcli.fit(stack, table(A=values(sizes)))
    assert tolcli.fit(stack, table(A=values(sizes)), **option).dimensions["A"].value("mean") == pytest.approx(
        sizes.mean()
    )


def test_values_that_fit_nothing_need_as_is(table):
    stack, data = one("A", {"A": "25 ±0.1"}, high=26), table(A=[40.0, 40.1, 40.3])
    with pytest.raises(tolcli.InputError, match="--as-is"):
        tolcli.fit(stack, data)
    assert tolcli.fit(stack, data, as_is=True).ppm == pytest.approx(1e6)


def test_the_measurements_are_never_overwritten(table):
    data = table(X1=[6.0, 6.1, 5.9])
    with pytest.raises(tolcli.InputError, match="holds the measurements"):
        tolcli.fit(example("two-part"), data).write(data)
