import math
from itertools import product

import numpy as np
import pytest
from scipy import integrate, special, stats

import tolcli
from tests.helpers import one, probability, standard, system
from tests.reliability_problems import over_normal


@pytest.mark.parametrize("seed", range(6))
def test_the_worst_direction_against_every_combination(seed):
    rng = np.random.default_rng(seed)
    weights = np.round(rng.normal(size=(2, 11 if seed % 2 else 5)), 2)
    limits = 3.5 * np.linalg.norm(weights, axis=1) + 0.6 * np.abs(weights).sum(axis=1)
    requirements = {
        f"r{j}": {"terms": {f"x{i + 1}": w for i, w in enumerate(row)}, "max": limits[j]}
        for j, row in enumerate(weights)
    }
    sigmas = 0.8 * np.linalg.norm(weights, axis=1)
    rho = weights[0] @ weights[1] / np.linalg.norm(weights, axis=1).prod()
    betas = (limits - 0.6 * np.array(list(product((-1, 1), repeat=weights.shape[1]))) @ weights.T) / sigmas
    likeliest = betas[np.argsort(-special.ndtr(-betas).sum(axis=1))[:8]]
    truth = max(
        special.ndtr(-a)
        + integrate.quad(
            lambda u, a=a: stats.norm.pdf(u) * special.ndtr((a - rho * u) / math.sqrt(1 - rho**2)),
            b,
            15,
            epsabs=0,
        )[0]
        for a, b in likeliest
    )
    assert probability(
        system(standard(weights.shape[1]), requirements), model="shifted"
    ).value == pytest.approx(truth, rel=1e-3)


def test_the_worst_direction_of_a_product():
    """The mean has no derivative, and the worst way is for both to move together."""
    truth = over_normal(
        lambda u: special.ndtr(-(7 / abs(0.6 + 0.8 * u) - math.copysign(0.6, 0.6 + 0.8 * u)) / 0.8), -0.75
    )()
    assert probability(one("x1*x2", standard(2), high=7), model="shifted").value == pytest.approx(
        truth, rel=0.02
    )


def test_a_two_sided_requirement_takes_its_worse_side():
    result = tolcli.analyze(one("x1", standard(1), low=-3, high=5), model="shifted")
    assert result.probability.value == pytest.approx(special.ndtr(-2.4 / 0.8) + special.ndtr(-5.6 / 0.8))
    assert result.requirements["y"].mean == pytest.approx(-0.6)
