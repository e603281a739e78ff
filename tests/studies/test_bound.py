import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

import tolcli
from tests.engine.exact.test_linear import uniform_tail
from tests.helpers import example, one, system
from tolcli.engine.exact.concentration import Contributors


def test_the_aircraft_frame():
    frame = tolcli.bound(example("frame")).requirements["misalignment"]
    expected = {
        "worst_case": 2.85,
        "rss": 1.22592822,
        "bender": 1.83889233,
        "airbus": 1.7643731,
        "hoeffding": 4.4565992,
        "lipschitz": 3.62072831,
        "quadratic": 3.5466102,
        "chernov": 2.0051488,
        "exact": 1.80298298,
    }
    assert frame.half_width == pytest.approx(expected, rel=1e-7)
    assert (frame.tolerance.balance_d, frame.tolerance.balance_s1) == pytest.approx(
        (0.250877193, 0.109843709)
    )
    rules = frame.tolerance.rules
    assert [name for name, rule in rules.items() if rule.wider_than_worst_case] == [
        "hoeffding",
        "lipschitz",
        "quadratic",
    ]
    assert rules["hoeffding"].coefficient == pytest.approx(3)


widths = st.lists(st.floats(-6, 0).map(lambda power: 10**power), min_size=1, max_size=12)


@given(widths, st.floats(-15, -0.3).map(lambda power: 10**power))
def test_exact_is_within_chernov_is_within_each_relaxation(half_widths, rate):
    parts = Contributors(half_widths)
    chernov, slack = parts.half_width("chernov", rate), 1 + 1e-9
    assert 0 < parts.exact(rate) <= chernov * slack
    others = [
        parts.half_width("lipschitz", rate),
        parts.half_width("quadratic", rate),
        parts.hoeffding(rate),
        parts.worst_case,
    ]
    assert chernov <= min(others) * slack


@pytest.mark.parametrize("half_widths", [[1], [1, 1], [1, 1e-6], [5, 4, 3, 2, 1], [1, 1e-3, 1e-6, 1e-6]])
@pytest.mark.parametrize("rate", [0.5, 0.0027, 1e-9, 1e-15])
def test_the_exact_half_width_against_fractions(half_widths, rate):
    found = Contributors(half_widths).exact(rate)
    assert (
        2 * uniform_tail(half_widths, found * (1 + 1e-8))
        <= rate
        <= 2 * uniform_tail(half_widths, found * (1 - 1e-8))
    )


def test_a_thousand_parts_are_nearly_normal():
    assert Contributors([0.1] * 1000).exact(1e-9) == pytest.approx(
        -special.ndtri(5e-10) * 0.1 * math.sqrt(1000 / 3), rel=3e-3
    )


def test_each_bound_read_backwards_at_its_own_half_width():
    for name, half_width in (
        tolcli.bound(example("frame"), rate=1e-4).requirements["misalignment"].half_width.items()
    ):
        rule = (
            tolcli.bound(example("frame", limit=half_width))
            .requirements["misalignment"]
            .tolerance.rules[name]
        )
        assert rule.ppm == pytest.approx(
            {"guarantee": 100 * (name != "worst_case"), "exact": 100}.get(rule.standing, 2699.796)
        )


def test_coefficients_and_lopsided_limits():
    tolerance = (
        tolcli.bound(one("2*A - B/2", {"A": "10 +0.3/-0.1", "B": "4 +0/-0.4"}, high=18.7))
        .requirements["y"]
        .tolerance
    )
    assert (tolerance.middle, tolerance.rules["worst_case"].half_width) == pytest.approx((18.3, 0.5))
    assert tolerance.rules["exact"].ppm == pytest.approx(1e6 * uniform_tail([0.4, 0.1], 0.4))
    assert tolerance.rules["worst_case"].ppm is None


def test_a_tangent_or_a_correlation_voids_the_guarantees():
    curved = tolcli.bound(example("clutch")).requirements["pressure_angle"].tolerance
    assert {rule.standing for rule in curved.rules.values()} == {"not guaranteed", "rule of thumb"}
    linked = one(
        "A + B", {"A": "0 ±1", "B": "0 ±1"}, high=3, correlations=[{"between": ["A", "B"], "rho": 0.5}]
    )
    rules = tolcli.bound(linked).requirements["y"].tolerance.rules
    assert [name for name, rule in rules.items() if rule.standing == "guarantee"] == ["worst_case"]


def test_the_papers_corner_is_not_the_maximum():
    result = tolcli.bound(
        one("a + b + c", {"a": "0 ±0.3", "b": "0 ±0.1", "c": "0 ±0.05"}, high=0.45, defaults={"cp_max": 2})
    )
    assert (result.upper_bound_ppm, result.corner_ppm) == pytest.approx((113.6602, 12.39563), rel=1e-6)
    assert result.bound.proven and result.bound.exceeds_corner
    assert result.batches["a"] == pytest.approx((0, 0.1))
    pin = tolcli.bound(example("pin", S=1.535))
    assert (pin.upper_bound_ppm, pin.corner_ppm, pin.exit_code) == pytest.approx(
        (1202.458, 4.547863, 1), rel=1e-6
    )


CAPABILITIES = [
    {"cp_max": 2},
    {"cp": 1.5, "cpk": 1, "cp_max": 4},
    {"cpm": 1, "cp_max": 3},
    {"cp": 0.6, "cp_max": 1.2},
]


def conforming(tol, capability, rng, count):
    """Batches of which many are on the edge of the domain, where the worst are."""
    smallest, largest = (
        tol / 3 / capability["cp_max"],
        tol / 3 / capability.get("cpm", capability.get("cp", 1)),
    )
    sigma = smallest + (largest - smallest) * np.clip(rng.uniform(-0.6, 1.6, count), 0, 1)
    cpk = capability.get("cpk", capability.get("cp", 1))
    reach = np.sqrt(np.maximum(largest**2 - sigma**2, 0)) if "cpm" in capability else tol - 3 * cpk * sigma
    return reach * np.clip(rng.uniform(-4, 4, count), -1, 1), sigma


@given(st.integers(0, 10**6), st.integers(1, 5), st.booleans())
def test_no_conforming_batches_exceed_the_bound(seed, count, two_sided):
    rng = np.random.default_rng(seed)
    tols, weights = np.round(10 ** rng.uniform(-1.5, 0, count), 3), rng.choice([-2, -1, 0.5, 1], count)
    chosen = [CAPABILITIES[index] for index in rng.integers(4, size=count)]
    high, low = abs(weights) @ tols * rng.uniform(0.2, 1.4, 2) * [1, -1]
    parts = {f"p{i}": {"nominal": 0, "tol": tols[i], **chosen[i]} for i in range(count)}
    result = tolcli.bound(
        one(" + ".join(f"{w}*p{i}" for i, w in enumerate(weights)), parts, low if two_sided else None, high)
    )
    shifts, sigmas = np.transpose(
        [conforming(t, c, rng, 50_000) for t, c in zip(tols, chosen, strict=True)], (1, 0, 2)
    )
    mean, sigma = weights @ shifts, np.sqrt(weights**2 @ sigmas**2)
    worst = 1e6 * (special.ndtr((mean - high) / sigma) + two_sided * special.ndtr((low - mean) / sigma)).max()
    assert result.bound.proven
    assert worst <= result.upper_bound_ppm * (1 + 1e-4) <= worst * 3


@pytest.mark.parametrize("seed", range(8))
def test_the_maximum_against_every_corner(seed):
    rng = np.random.default_rng(seed)
    tols, best = np.round(10 ** rng.uniform(-1, 0, 13), 2), np.round(rng.uniform(1.1, 2, 13), 1)
    limit = (tols * (1 - 1 / best)).sum() + rng.uniform(4, 9) * np.linalg.norm(tols / 3 / best)
    sigmas = np.where(list(product((0, 1), repeat=13)), tols / 3, tols / 3 / best)
    truth = special.ndtr(((tols - 3 * sigmas).sum(axis=1) - limit) / np.linalg.norm(sigmas, axis=1)).max()
    parts = {f"p{i}": {"nominal": 0, "tol": tols[i], "cp_max": best[i]} for i in range(13)}
    assert tolcli.bound(one(" + ".join(parts), parts, high=limit)).upper_bound_ppm == pytest.approx(
        1e6 * truth, rel=1e-6
    )


def test_a_half_disc_has_its_worst_batch_on_the_arc():
    # The least of (m - r cos a) / (r sin a) is sqrt(m^2 - r^2) / r.
    result = tolcli.bound(one("A", {"A": {"nominal": 0, "inertia": 0.1}}, high=0.4))
    assert result.upper_bound_ppm == pytest.approx(1e6 * special.ndtr(-math.sqrt(15)), rel=1e-4)


def test_200_equal_parts():
    parts = {f"p{i}": "0 ±0.3" for i in range(200)}
    result = tolcli.bound(one(" + ".join(parts), parts, high=12, defaults={"cp_max": 1.05}))
    wide = np.arange(201)
    truth = special.ndtr(
        ((200 - wide) * (0.3 - 0.3 / 1.05) - 12) / np.sqrt(wide * 0.01 + (200 - wide) * (0.1 / 1.05) ** 2)
    ).max()
    assert result.bound.proven
    assert result.upper_bound_ppm == pytest.approx(1e6 * truth, rel=1e-6)


def test_a_part_with_its_own_distribution_keeps_it():
    from tests.engine.exact.test_linear import smeared

    result = tolcli.bound(
        one(
            "A + B",
            {"A": {"size": "0 ±0.3", "cp_max": 2}, "B": {"size": "0 ±0.1", "distribution": "uniform"}},
            high=0.5,
        )
    )
    assert result.kept == ("B",)
    assert result.upper_bound_ppm == pytest.approx(
        1e6 * max(smeared(0.1, 0.1, 0.5), smeared(0.1, 0.05, 0.35)), rel=1e-6
    )


def test_a_missing_cp_max_is_named():
    result = tolcli.bound(one("A + B", {"A": "0 ±0.3", "B": "0 ±0.3"}, high=0.5))
    assert result.upper_bound_ppm == 1e6
    assert "add cp_max" in result.warnings[0]


def test_a_non_linear_form_of_a_linear_requirement_has_the_same_bound():
    parts = {"a": "0 ±0.3", "b": "0 ±0.1", "c": "0 ±0.05"}
    result = tolcli.bound(one("exp(a + b + c)", parts, high=math.exp(0.45), defaults={"cp_max": 2}))
    assert result.upper_bound_ppm == pytest.approx(113.6602, rel=0.02)
    assert not result.bound.proven


def test_the_worst_batch_can_lie_inside_the_domain():
    result = tolcli.bound(one("abs(A - 0.05)", {"A": {"size": "0 ±0.3", "cp_max": 4}}, low=0.01))
    assert result.upper_bound_ppm == pytest.approx(1e6 * (2 * special.ndtr(0.4) - 1), rel=0.03)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.validation
def test_a_system_with_a_gap_against_a_global_search(seed):
    rng = np.random.default_rng(seed)
    tols, room = np.round(rng.uniform(0.05, 0.3, 3), 2), rng.uniform(0.75, 1.1)
    parts = {name: {"nominal": 0, "tol": tol, "cp_max": 2} for name, tol in zip("abc", tols, strict=True)}
    first, second = room * (tols[0] + tols[1]), room * (tols[0] + tols[2])
    requirements = {"p": {"expr": "a + b - g", "max": 0}, "q": {"expr": "a - c", "min": -second}}
    result = tolcli.bound(system(parts, requirements, gaps={"g": {"min": 0, "max": first}}))
    scores, weights = np.polynomial.hermite_e.hermegauss(150)

    def rate(x):
        sigma = tols / 6 * (1 + x[:3])
        shift = x[3:] * (tols - 3 * sigma)
        a = shift[0] + sigma[0] * scores
        good = special.log_ndtr((first - a - shift[1]) / sigma[1]) + special.log_ndtr(
            (second + a - shift[2]) / sigma[2]
        )
        return -np.expm1(good) @ weights / weights.sum()

    found = optimize.differential_evolution(
        lambda x: -math.log(rate(x) + 1e-300), [(0, 1)] * 3 + [(-1, 1)] * 3, rng=0, tol=1e-4
    )
    assert result.upper_bound_ppm == pytest.approx(1e6 * rate(found.x), rel=0.01)
