"""A dimension of several parts, against the same parts named one by one, and against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import tolcli
from tests.helpers import one, probability, text_of
from tests.random_stacks import _draw_batches

KINDS = [
    {},
    {"distribution": "uniform"},
    {"distribution": "gumbel", "mean": 10.01, "sigma": 0.03},
    {"screened": True, "cp": 0.6},
    {
        "distribution": {
            "kind": "mixture",
            "of": [{"mean": 9.96, "sigma": 0.01}, {"mean": 10.05, "sigma": 0.02}],
        }
    },
]


def stacks(keys, form="h - {}", low=-0.3, **others):
    plate, housing = {"size": "10 ±0.1"} | keys, {"h": {"size": "40 ±0.1"}}
    apart = one(form.format("(a + b + c + d)"), housing | dict.fromkeys("abcd", plate), low, **others)
    return one(form.format("p"), housing | {"p": plate | {"count": 4}}, low, **others), apart


@pytest.mark.parametrize("keys", KINDS)
@pytest.mark.parametrize("model", ["declared", "uniform", "capable"])
def test_it_is_the_sum_of_that_many_parts(keys, model):
    counted, apart = (tolcli.analyze(each, model=model).requirements["y"] for each in stacks(keys))
    assert counted.ppm == pytest.approx(apart.ppm, rel=1e-5)
    for figure in ("sigma", "worst_case", "rss", "mrss"):
        assert getattr(counted, figure) == pytest.approx(getattr(apart, figure))


@pytest.mark.parametrize("keys", KINDS)
def test_in_a_curved_formula(keys):
    exact = probability(stacks(keys)[1]).value
    assert probability(stacks(keys, "(h - {})^3", -0.027)[0]).value == pytest.approx(exact, rel=0.02)


def test_many_uniform_parts_in_a_curved_formula():
    stack = one("p^3", {"p": {"limits": [0, 1], "distribution": "uniform", "count": 37}}, high=26**3)
    assert probability(stack).value == pytest.approx(stats.irwinhall(37).sf(26), rel=0.02)


@pytest.mark.parametrize(
    "batches", [{"kind": "uniform"}, {"kind": "observed", "points": [[0.03, 0.02], [-0.01, 0.03]]}]
)
def test_the_parts_share_their_batch(batches):
    part = {"nominal": 0, "tol": 0.1, "cp_max": 2, "batches": batches}
    shifts, sigmas = _draw_batches(part, batches, np.random.default_rng(0), 400_000)
    expected = stats.norm.sf(0.27, 4 * shifts, 2 * sigmas).mean()
    assert probability(one("p", {"p": part | {"count": 4}}, high=0.27)).value == pytest.approx(
        expected, rel=0.02
    )


def test_random_lots_and_the_worst_batch():
    lots = {"size": "0 ±0.1", "count": 4, "batches": {"kind": "random", "shift_sd": 0.01, "sigma": 0.02}}
    assert probability(one("p", {"p": lots}, high=0.25)).value == pytest.approx(
        stats.norm.sf(0.25 / math.hypot(0.04, 0.04))
    )
    found = tolcli.bound(one("p", {"p": {"size": "0 ±0.1", "count": 4, "cp_max": 2}}, high=0.33))
    assert found.upper_bound_ppm == pytest.approx(1e6 * stats.norm.sf(0.33, 0.2, 2 * 0.1 / 6))
    assert found.batches["p"] == pytest.approx((0.05, 0.1 / 6))


@pytest.mark.parametrize(
    ("method", "keys"),
    [("cost", {"cost": "reciprocal"}), ("rss", {"sigma": 0.02}), ("worst-case", {"sigma": 0.02})],
)
def test_allocation_counts_each_part(method, keys):
    counted, apart = (tolcli.allocate(each, method=method) for each in stacks({}, max_ppm=50, defaults=keys))
    assert counted.dimensions["p"].after == pytest.approx(apart.dimensions["a"].after, rel=2e-3)
    assert (counted.cost or 0) == pytest.approx(apart.cost or 0, rel=1e-4)


def test_single_parts_are_measured_and_their_sum_is_judged(tol, tmp_path):
    sizes = 10 + 0.03 * stats.norm.ppf((np.random.default_rng(0).permutation(2000) + 0.5) / 2000)
    (tmp_path / "p.csv").write_text("p\n" + "\n".join(map(str, sizes)))
    text = text_of({"p": {"size": "10 ±0.2", "count": 4}}, {"y": {"expr": "p", "max": 40.2}})
    found = tol("fit - p.csv --json", text)
    assert found.code == 0
    assert found.json["ppm"] == pytest.approx(1e6 * stats.norm.sf(0.2 / 0.06), rel=0.05)
    assert found.json["data_ci"][0] < found.json["ppm"] < found.json["data_ci"][1] < 10 * found.json["ppm"]


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"count": 2.5}, "whole"),
        ({"count": 0}, "at least 1"),
        ({"count": 2, "screened": True, "batches": "uniform"}, "screened"),
    ],
)
def test_what_cannot_be_counted(keys, says):
    with pytest.raises(tolcli.InputError, match=says):
        one("p", {"p": {"size": "1 ±0.1"} | keys}, high=3)
