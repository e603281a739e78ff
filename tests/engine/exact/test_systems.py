"""Several linear requirements."""

import math

import numpy as np
import pytest
from scipy import integrate, special

from tests.helpers import probability, standard, system
from tests.reliability_problems import over_normal


@pytest.mark.parametrize(
    ("count", "rho", "beta"), [(2, 0.999, 4), (5, 0.9, 4.5), (50, 0.5, 4), (12, 0.99, 7), (20, 0.3, 1)]
)
def test_equally_correlated_margins_to_a_tenth_of_a_percent(count, rho, beta):
    requirements = {
        f"r{i}": {"expr": f"sqrt({rho})*x1 + sqrt(1 - {rho})*x{i + 2}", "max": beta} for i in range(count)
    }
    truth = over_normal(
        lambda u: -np.expm1(count * special.log_ndtr((beta - rho**0.5 * u) / (1 - rho) ** 0.5))
    )()
    found = probability(system(standard(count + 1), requirements))
    assert found.value == pytest.approx(truth, rel=1e-3)
    assert found.error <= 1e-3 * truth


def test_sixty_margins_on_two_parts():
    requirements = {
        f"r{i}": {"expr": f"cos({i}*pi/30)*x1 + sin({i}*pi/30)*x2", "min": -4, "max": 4} for i in range(30)
    }
    outside_polygon = (
        integrate.quad(lambda angle: math.exp(-8 / math.cos(angle) ** 2), 0, math.pi / 60)[0] * 60 / math.pi
    )
    assert probability(system(standard(2), requirements)).value == pytest.approx(outside_polygon, rel=1e-3)


def test_a_repeated_requirement_counts_once():
    twice = {
        "a": {"expr": "x1", "max": 3},
        "b": {"expr": "2*x1", "max": 6},
        "c": {"expr": "x1 - x1", "max": 1},
    }
    assert probability(system(standard(1), twice)).value == pytest.approx(special.ndtr(-3), rel=1e-6)


def test_independent_requirements_are_joined_exactly():
    uniform = {"size": "0 ±1", "distribution": "uniform"}
    found = probability(
        system(
            {"a": uniform, "b": uniform},
            {"p": {"expr": "a", "max": 0.8}, "q": {"expr": "b", "min": -0.5, "max": 0.5}},
        )
    )
    assert (found.value, found.method) == (pytest.approx(1 - 0.9 * 0.5), "inversion")
