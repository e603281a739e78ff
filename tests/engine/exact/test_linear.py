"""Linear tails against closed forms, exact fractions and high-precision quadrature."""

import math
from fractions import Fraction
from itertools import pairwise, product

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.helpers import one, probability


def assert_exact(stack, truth, rel=1e-6):
    """Right to `rel`, and the stated error covers the truth."""
    found = probability(stack)
    assert found.method in ("inversion", "closed-form")
    assert found.value == pytest.approx(float(truth), rel=rel, abs=0)
    assert found.error <= rel * found.value
    assert abs(found.value - truth) <= found.error + 2e-10 * truth  # the references' own error


def sum_of(parts, low=None, high=None):
    return one(
        " + ".join(f"p{i}" for i in range(len(parts))), {f"p{i}": p for i, p in enumerate(parts)}, low, high
    )


def uniform(half_width):
    return {"nominal": 0, "tol": half_width, "distribution": "uniform"}


def uniform_tail(half_widths, limit):
    """Inclusion-exclusion in exact fractions."""
    widths = [Fraction(str(each)) for each in half_widths]
    total = sum(
        math.prod(signs)
        * max(sum(s * w for s, w in zip(signs, widths, strict=True)) - Fraction(str(limit)), 0) ** len(widths)
        for signs in product((1, -1), repeat=len(widths))
    )
    return float(total / math.factorial(len(widths)) / math.prod(2 * w for w in widths))


def quad(function, *edges):
    return sum(
        integrate.quad(function, a, b, epsabs=0, epsrel=1e-11, limit=200)[0] for a, b in pairwise(edges)
    )


@pytest.mark.parametrize(
    ("half_widths", "limit"),
    [
        ([1], 0.3), ([1], 0.999999), ([1, 1], 0), ([1, 1], 1), ([1, 1], 1.99999), ([1, 0.3], 0.7),
        ([1, 0.3], 0.7000001), ([1, 0.3], -1.2), ([1, 1e-6], 0.5), ([1, 1e-6], 1), ([1, 1e-6], 0.999999),
        ([1, 1e-6, 1e-6], 1.0000015), ([1, 0.5, 0.25, 0.23, 0.2, 0.2, 0.15, 0.13, 0.1, 0.09], 2.8),
        ([3, 2, 1], 5.6),
    ],
)  # fmt: skip
def test_sums_of_uniforms(half_widths, limit):
    assert_exact(
        sum_of([uniform(each) for each in half_widths], high=limit), uniform_tail(half_widths, limit)
    )


@pytest.mark.parametrize("limit", [0.6, 0.7])
def test_a_limit_on_or_beyond_the_support_is_exactly_zero(limit):
    found = probability(sum_of([uniform(0.1), uniform(0.2), uniform(0.3)], -limit, limit))
    assert (found.value, found.interval) == (0, (0, 0))


def test_a_limit_that_no_part_can_reach_is_certain_failure():
    assert probability(sum_of([uniform(0.1), uniform(0.2)], low=1)).interval == (1, 1)


def smeared(half_width, sigma, limit):
    """P(uniform + normal > limit)."""

    def antiderivative(z):
        return mpmath.npdf(z) + z * mpmath.ncdf(z)

    with mpmath.workdps(40):
        ends = [(side * mpmath.mpf(half_width) - limit) / sigma for side in (1, -1)]
        return float(sigma * (antiderivative(ends[0]) - antiderivative(ends[1])) / (2 * half_width))


@pytest.mark.parametrize(
    ("sigma", "limit"), [(0.3, 3.2), (1e-6, 1.000003), (1e-6, 0.9), (1e6, 7e6), (0.01, 1.2)]
)
def test_a_uniform_beside_a_normal_of_any_size(sigma, limit):
    assert_exact(sum_of([uniform(1), {"mean": 0, "sigma": sigma}], high=limit), smeared(1, sigma, limit))


def test_a_large_size_with_a_tiny_tolerance():
    stack = one(
        "A - B", {"A": {"size": "10000 ±0.001", "distribution": "uniform"}, "B": "9999.99 ±0.001"}, low=0.007
    )
    assert_exact(stack, smeared(0.001, 0.001 / 3, 0.003))


@pytest.mark.parametrize("limit", [0.2, 0.45, 0.7, 0.85])
@pytest.mark.parametrize(
    "capability",
    [{"cp_max": 2}, {}, {"cp": 1.5, "cpk": 0.8, "cp_max": 9}, {"cpm": 1.1}, {"inertia": 0.1, "cp_max": 3}],
)
def test_a_drifting_part_against_the_double_integral(capability, limit):
    radius = capability.get("inertia") or ("cpm" in capability and 0.1 / capability["cpm"])
    smallest = 0.1 / capability["cp_max"] if "cp_max" in capability else 0
    largest = radius or 0.1 / capability.get("cp", 1)

    def reach(sigma):
        return math.sqrt(radius**2 - sigma**2) if radius else 0.3 - 3 * capability.get("cpk", 1) * sigma

    truth = quad(lambda s: reach(s) * smeared(reach(s), s, limit), smallest, largest) / quad(
        reach, smallest, largest
    )
    assert_exact(sum_of([{"size": "0 ±0.3", "batches": "uniform", **capability}], high=limit), truth)


@pytest.mark.parametrize(
    ("shift_mean", "shift_sd", "sigma_sd"), [(0.03, 0.06, 0.015), (-0.1, 0.004, 0.001), (0.2, 0.02, 0.5)]
)
@pytest.mark.parametrize("limit", [0.25, 0.45])
def test_normal_batches_against_the_double_integral(shift_mean, shift_sd, sigma_sd, limit):
    nodes, weights = special.roots_legendre(1200)
    sigmas = (0.1 / 3 + (nodes + 1) / 2 * (0.1 - 0.1 / 3))[:, None]
    shifts = (0.3 - 3 * sigmas) * nodes
    density = np.outer(weights, weights) * (0.3 - 3 * sigmas)
    density *= stats.norm.pdf(sigmas, 0.06, sigma_sd) * stats.norm.pdf(shifts, shift_mean, shift_sd)
    truth = (density * special.ndtr((shifts - limit) / sigmas)).sum() / density.sum()
    batches = {
        "kind": "normal",
        "shift_mean": shift_mean,
        "shift_sd": shift_sd,
        "sigma_mean": 0.06,
        "sigma_sd": sigma_sd,
    }
    assert_exact(sum_of([{"size": "0 ±0.3", "cp_max": 3, "batches": batches}], high=limit), truth)


LOG_SHAPE = math.sqrt(math.log(2))
SHAPES = {
    "lognormal": ({"mean": 1, "sigma": 1}, stats.lognorm(LOG_SHAPE, scale=1 / math.sqrt(2))),
    "gumbel": ({"mean": np.euler_gamma, "sigma": math.pi / math.sqrt(6)}, stats.gumbel_r()),
    "exponential": ({"mean": 3, "sigma": 1}, stats.expon(2)),
    "weibull": ({"mean": 2, "sigma": math.sqrt(20)}, stats.weibull_min(0.5)),
    "rayleigh": ({"mean": math.sqrt(math.pi / 2), "sigma": math.sqrt(2 - math.pi / 2)}, stats.rayleigh()),
    "triangular": ({"size": "0 ±1"}, stats.triang(0.5, -1, 2)),
}


def with_noise(law, sigma, limit, upper):
    """P(law + normal beyond limit), as an integral over the normal."""
    tail = law.sf if upper else law.cdf
    kinks = [(limit - x) / sigma for x in (*law.support(), law.median()) if abs(limit - x) < 14 * sigma]
    return quad(lambda z: stats.norm.pdf(z) * tail(limit - sigma * z), *sorted({-14, -5, 0, 5, 14, *kinks}))


@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.parametrize("rarity", [0.2, 1e-6, pytest.param(1e-14, marks=pytest.mark.validation)])
@pytest.mark.parametrize("upper", [True, False])
def test_every_shape_in_both_tails(kind, rarity, upper):
    keys, law = SHAPES[kind]
    limit = float(law.isf(rarity) if upper else law.ppf(rarity))
    stack = sum_of(
        [{"distribution": kind, **keys}, {"mean": 0, "sigma": 0.2}],
        *((None, limit) if upper else (limit, None)),
    )
    assert_exact(stack, with_noise(law, 0.2, limit, upper))


@pytest.mark.parametrize(("alpha", "beta"), [(2, 5), (0.5, 0.5), (1.3, 0.8), (300, 200)])
@pytest.mark.parametrize("limit", [0.3, 1.2])
def test_beta_parts(alpha, beta, limit):
    part = {"size": "0 ±1", "distribution": {"kind": "beta", "alpha": alpha, "beta": beta}}
    truth = with_noise(stats.beta(alpha, beta, -1, 2), 0.1, limit, upper=True)
    assert_exact(sum_of([part, {"mean": 0, "sigma": 0.1}], high=limit), truth)


@pytest.mark.parametrize(("count", "limit"), [(2, 40), (20, 75), (20, 2), (3, 1e-4), (300, 440)])
def test_exponentials_add_up_to_a_gamma(count, limit):
    parts = [{"mean": 1, "sigma": 1, "distribution": "exponential"}] * count
    if limit > count:
        assert_exact(sum_of(parts, high=limit), special.gammaincc(count, limit))
    else:
        assert_exact(sum_of(parts, low=limit), special.gammainc(count, limit))


@pytest.mark.parametrize("limit", [8, 60, 400])
@pytest.mark.parametrize("sign", [1, -1])
def test_two_heavy_tails(limit, sign):
    keys, law = SHAPES["lognormal"]
    edge = math.log(limit * math.sqrt(2)) / LOG_SHAPE
    edges = [-12, 0, edge - 1, edge - 0.1, edge, 14]
    truth = quad(
        lambda z: stats.norm.pdf(z) * law.sf(limit - sign * math.exp(LOG_SHAPE * z) / math.sqrt(2)), *edges
    )
    part = {"distribution": "lognormal", **keys}
    assert_exact(one(f"A + {sign}*B", {"A": part, "B": part}, high=limit), truth)


@pytest.mark.parametrize("limit", [0, 2, 3.5, 3.9999])
def test_screened_parts(limit):
    law = stats.truncnorm(-2, 2)
    truth = quad(lambda x: law.pdf(x) * law.sf(limit - x), max(limit - 2, -2), 2)
    assert_exact(sum_of([{"size": "0 ±2", "sigma": 1, "screened": True}] * 2, high=limit), truth)


def two_cavities(sigma, shift=0.1):
    return {"size": "0 ±0.3", "batches": {"kind": "observed", "points": [[-shift, sigma], [shift, sigma]]}}


@pytest.mark.parametrize(
    ("count", "limit", "highs"), [(3, 0.1, 3), (3, 0.0999, 2), (40, 2, 31), (40, 1.99, 30)]
)
def test_atoms_and_a_limit_that_is_met_exactly(count, limit, highs):
    assert_exact(sum_of([two_cavities(0)] * count, high=limit), stats.binom.sf(highs - 1, count, 0.5))


def test_narrow_sources_on_a_lattice_are_not_smoothed_over():
    sources = [{"kind": "uniform", "mean": mean, "sigma": 1e-3} for mean in (-1, 1)]
    part = {"nominal": 0, "distribution": {"kind": "mixture", "of": sources}}
    assert_exact(sum_of([part] * 30, high=14.3), stats.binom.sf(22, 30, 0.5))


def test_an_atom_that_inversion_cannot_resolve_gets_no_false_precision():
    sources = [{"kind": "normal", "mean": 0.5, "sigma": 0}, {"kind": "uniform"}]
    found = probability(
        sum_of([{"size": "0 ±1", "distribution": {"kind": "mixture", "of": sources}}], high=0.5)
    )
    assert abs(found.value - 0.125) <= 1.5 * found.error <= 0.002


def test_correlated_normals_beside_a_uniform():
    parts = {"A": "0 ±0.3", "B": "0 ±0.6", "C": uniform(0.2)}
    stack = one("A - B + C", parts, high=0.9, correlations=[{"between": ["A", "B"], "rho": 0.8}])
    assert_exact(stack, smeared(0.2, math.sqrt(0.01 + 0.04 - 2 * 0.8 * 0.02), 0.9))


def test_perfectly_correlated_parts_cancel():
    stack = one(
        "A - B", {"A": "5 ±0.3", "B": "5 ±0.3"}, -1e-9, 1e-9, correlations=[{"between": ["A", "B"], "rho": 1}]
    )
    assert probability(stack).value == 0


def test_beyond_the_smallest_double_nothing_overflows():
    found = probability(sum_of([{"size": "0 ±0.3", "batches": "uniform"}] * 2, high=1000))
    assert found.value == 0
    assert found.interval[1] < 1e-290
