"""The shapes and the batches that `fit` writes, against SciPy's distributions and plain quadrature."""

import math

import numpy as np
import pytest
from scipy import special, stats

import tolcli
from tests.helpers import one, probability
from tests.synthetic_processes import averaged

PHI = stats.norm.sf
LAWS = {
    "weibull": ({"kind": "weibull", "threshold": 5}, stats.weibull_min(1.5, 5, 0.04)),
    "gamma": ({"kind": "gamma", "threshold": 4.9}, stats.gamma(3, 4.9, 0.02)),
    "lognormal": ({"kind": "lognormal", "threshold": 4.9}, stats.lognorm(0.5, 4.9, 0.05)),
    "mirrored": ({"kind": "weibull", "threshold": 5.1}, stats.weibull_max(1.2, 5.1, 0.03)),
    "half-normal": ({"kind": "half-normal"}, stats.halfnorm(5, 0.03)),
    "johnson": ({"kind": "johnson", "tail": 0.5, "lean": -0.3}, stats.johnsonsu(0.6, 2, 5, 0.03)),
    "peaked": ({"kind": "peaked", "power": 1.2}, stats.gennorm(1.2, 5, 0.02)),
}


@pytest.mark.parametrize("upper", [True, False])
@pytest.mark.parametrize("name", LAWS)
def test_each_shape_alone_and_beside_a_normal(name, upper):
    shape, law = LAWS[name]
    part = {"size": "5 ±0.2", "mean": law.mean(), "sigma": law.std(), "distribution": shape}
    limit, side = (law.isf(1e-5), "high") if upper else (law.ppf(1e-5), "low")
    assert probability(one("A", {"A": part}, **{side: limit})).value == pytest.approx(1e-5, rel=1e-3)
    limit += 0.02 if upper else -0.02
    truth = averaged(lambda size: PHI((limit - size) / 0.01 * (1 if upper else -1)), law)
    found = probability(one("A + B", {"A": part, "B": "0 ±0.03"}, **{side: limit}))
    assert found.value == pytest.approx(truth, rel=max(1e-3, 1.5 * found.error / truth))


def test_a_uniform_with_blurred_edges():
    part = {"size": "0 ±1", "distribution": {"kind": "uniform", "edge": 0.1}}
    truth = averaged(lambda size: PHI((1.4 - size) / 0.1), stats.uniform(-1, 2))
    assert probability(one("A", {"A": part}, high=1.4)).value == pytest.approx(truth, rel=1e-5)


def test_ranked_values_have_exponential_tails():
    shape = {"kind": "measured", "values": [-1, 0, 2], "ranks": [1, 500, 999], "tails": [0.5, 0.25]}
    for limit, truth in ((1, 0.001 + 0.499 / 2), (3, 0.001 * math.exp(-4))):
        stack = one("A", {"A": {"size": "0 ±3", "distribution": shape}}, high=limit)
        assert probability(stack).value == pytest.approx(truth, rel=1e-3)


def lots(**keys):
    return {"size": "0 ±4", "batches": {"kind": "random", "sigma": 1} | keys}


def sigmas(z):
    """Lognormal, with mean 1 and sigma 0.2."""
    return stats.lognorm(math.sqrt(math.log(1.04)), 0, 1.04**-0.5).ppf(special.ndtr(np.clip(z, -8, 8)))


RAYLEIGH = stats.rayleigh(-math.sqrt(math.pi / (4 - math.pi)), math.sqrt(2 / (4 - math.pi)))
BATCHES = {
    "normal": (lots(shift_mean=0.2, shift_sd=0.75), PHI(4.8 / 1.25)),
    "by its mean": (lots(mean=0.2, shift_sd=0.75), PHI(4.8 / 1.25)),
    "unlike sigmas": (
        lots(shift_sd=0.5, sigma_sd=0.2),
        averaged(lambda z: PHI(5 / np.hypot(0.5, sigmas(z)))),
    ),
    "skewed within": (lots(shift_sd=0.5, within="rayleigh"), averaged(lambda z: RAYLEIGH.sf(5 - 0.5 * z))),
    "flat shifts": (
        lots(shift_sd=0.5, shifts="uniform"),
        averaged(lambda d: PHI(5 - d), stats.uniform(-(0.75**0.5), 3**0.5)),
    ),
    "in scale": (
        lots(sigma_sd=0.2, shift_per_sigma=2, within="rayleigh"),
        averaged(lambda z: RAYLEIGH.sf((7 - 2 * sigmas(z)) / sigmas(z))),
    ),
}


@pytest.mark.parametrize("name", BATCHES)
def test_random_batches_by_every_route(name):
    part, truth = BATCHES[name]
    stack = one("A", {"A": part}, high=5)
    assert probability(stack).value == pytest.approx(truth, rel=1e-4)
    assert probability(stack, method="importance").value == pytest.approx(truth, rel=0.02)
    assert stack.assembly.dimensions["A"].rejects(5) - stack.assembly.dimensions["A"].unscreened.cdf(
        np.array([-5.0])
    )[0] == pytest.approx(truth, rel=1e-3)
    sampled = probability(one("A", {"A": part}, high=3), method="monte-carlo", samples=200_000)
    assert probability(one("A", {"A": part}, high=3)).value == pytest.approx(
        sampled.value, abs=2 * sampled.error
    )


@pytest.mark.parametrize("method", ["auto", "importance", "monte-carlo"])
@pytest.mark.parametrize("within", ["normal", {"kind": "johnson", "tail": 0.01}])
def test_correlation_within_and_between_batches(within, method):
    """That Johnson is a normal to four digits, but takes the route of any other shape."""
    parts = {"A": lots(shift_sd=1, within=within), "B": lots(shift_sd=0.5)}
    stack = one("A + B", parts, high=5, correlations=[{"between": ["A", "B"], "rho": -0.3, "shift_rho": 0.8}])
    sigma = math.sqrt(2 + 1.25 - 0.6 + 0.8)
    result = tolcli.analyze(stack, method=method, precision=0.02)
    assert result.ppm == pytest.approx(1e6 * PHI(5 / sigma), rel=0.04)
    assert result.requirements["y"].sigma == pytest.approx(sigma, rel=1e-3)


def test_a_given_part_tells_of_one_that_is_correlated_with_it_in_lots():
    parts = dict.fromkeys("AB", lots(shift_sd=1))
    stack = one("B", parts, high=4, correlations=[{"between": ["A", "B"], "rho": 0.2, "shift_rho": 0.8}])
    assert tolcli.risk(stack, {"A": 2}).ppm == pytest.approx(1e6 * PHI(3 / math.sqrt(1.5)))


def test_the_spread_over_batches_has_their_correlation():
    parts = dict.fromkeys("AB", lots(shift_sd=1))
    stack = one("A + B", parts, high=8, correlations=[{"between": ["A", "B"], "rho": 0, "shift_rho": 1}])
    low, high = tolcli.apta(stack).percentiles[95].interval
    assert low < PHI((8 - 2 * stats.norm.isf(0.05)) / 2**0.5) < high


@pytest.mark.parametrize(
    ("part", "says"),
    [
        (lots(sigma=0), "sigma above 0"),
        (lots(mean=0, shift_mean=0), "keep one"),
        ({"size": "5 ±1", "distribution": {"kind": "gamma", "threshold": 5}}, "too near"),
        (
            {"size": "5 ±1", "distribution": {"kind": "measured", "values": [1, 2], "ranks": [1, 2]}},
            "go together",
        ),
        ({"size": "5 ±1", "sigma": 0.1, "distribution": {"kind": "uniform", "edge": 0.2}}, "make it smaller"),
    ],
)
def test_keys_that_contradict_each_other(part, says):
    with pytest.raises(tolcli.InputError, match=says):
        one("A", {"A": part}, high=9)
