"""`risk` with correlated parts that drift or are not normal, as `fit` writes them."""

import math

import numpy as np
import pytest
from scipy import stats

import tolcli
from tests.helpers import system
from tests.synthetic_processes import PHI

FLAT_DRIFT = {"size": "0 ±6", "batches": {"kind": "random", "sigma": 1, "shift_sd": 2, "shifts": "uniform"}}


def correlated(dimensions, requirement, **rhos):
    names = list(dimensions)
    pairs = [[a, b] for index, a in enumerate(names) for b in names[index + 1 :]]
    return system(dimensions, {"y": requirement}, correlations=[{"between": each, **rhos} for each in pairs])


@pytest.mark.validation
def test_a_lognormal_part_given_another_is_lognormal():
    part = {"size": "1 ±1", "distribution": "lognormal", "mean": 1, "sigma": 0.3}
    stack = correlated({"A": part, "B": part}, {"expr": "A + B", "max": 4.2}, rho=0.6)
    spread = math.sqrt(math.log(1.09))

    def ppm(size):
        own, other = (math.log(each) / spread + spread / 2 for each in (size, 4.2 - size))
        return 1e6 * PHI((other - 0.6 * own) / 0.8)

    result = tolcli.risk(stack, {"A": 1.5}, max_ppm=100)
    assert result.ppm == pytest.approx(ppm(1.5), rel=0.01)
    assert ppm(result.dimensions["A"].accept[1]) == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize(("size", "limit"), [(1.0, 5.5), (5.0, 7.5)])
def test_parts_that_share_a_flat_drift_against_a_quadrature(size, limit):
    stack = correlated({"A": FLAT_DRIFT, "B": FLAT_DRIFT}, {"expr": "B", "max": limit}, rho=0.3, shift_rho=1)
    shifts = np.linspace(-1, 1, 4001) * 2 * math.sqrt(3)
    tails = PHI((limit - shifts - 0.3 * (size - shifts)) / math.sqrt(0.91))
    truth = 1e6 * np.average(tails, weights=stats.norm.pdf(size - shifts))
    assert tolcli.risk(stack, {"A": size}).ppm == pytest.approx(truth, rel=0.05)


def test_two_other_parts_that_share_the_drift_are_approximated_aloud():
    parts = dict.fromkeys("ABC", FLAT_DRIFT)
    result = tolcli.risk(correlated(parts, {"expr": "B - C", "max": 4.5}, rho=0, shift_rho=1), {"A": 2})
    assert result.ppm == pytest.approx(1e6 * PHI(4.5 / math.sqrt(2)), rel=0.25)
    assert any("approximated" in each for each in result.warnings)
