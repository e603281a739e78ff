"""However a proposal for play draws its points, their weights must give the standard normal back."""

import json
import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import tolcli
from tests import floating_plate
from tolcli.engine.densities.beyond_planes import BeyondPlanes, Fence
from tolcli.engine.densities.blend import Blend, sample
from tolcli.engine.densities.components import components_on
from tolcli.engine.densities.leaning import Leaning
from tolcli.engine.densities.plane_mixture import Mixture
from tolcli.engine.densities.proposal import Component, Proposal
from tolcli.engine.space import StandardSpace
from tolcli.model.population import Population

POINTS = 40_000
betas = st.lists(st.floats(0.5, 4.0), min_size=3, max_size=3).map(np.array)


def load(stack):
    return tolcli.loads(json.dumps(stack))


def space_of(distribution="normal"):
    dimensions = {name: {"size": "120 ±0.02", "distribution": distribution} for name in "abcd"}
    stack = load({"dimensions": dimensions, "requirements": {"y": {"expr": "a + b + c + d", "max": 481}}})
    return StandardSpace(Population.declared(stack.assembly), "abcd")


def drawn(density, rng):
    scores = rng.standard_normal((4, POINTS))
    points, factors = sample(density, rng.random(POINTS), scores)
    return points, factors * density.likelihood_ratios(points), scores


def assert_mean(weights, truth):
    assert weights.mean() == pytest.approx(truth, abs=4.5 * weights.std() / math.sqrt(POINTS) + 1e-4 * truth)


@settings(max_examples=15, deadline=None)
@given(betas, st.sampled_from([0.0, 0.4]))
def test_a_corner_has_the_product_of_its_tails(betas, softness):
    fence = Fence(space_of(), betas, np.eye(4, 3), np.append(betas + 0.3, 0.0))
    density = BeyondPlanes(fence, Component(np.zeros(4)), softness)
    points, weights, _ = drawn(density, np.random.default_rng(0))
    fails = (points[:3] > betas[:, None]).all(axis=0)
    assert fails.mean() > (0.4 if softness else 0.999)
    assert_mean(weights * fails, special.ndtr(-betas).prod())


def test_a_fence_of_uniform_parts_with_a_share_outside_it_gives_the_volume_of_a_simplex():
    space, centre = space_of("uniform"), np.full(4, 1.2)
    threshold = (4 - 1.0) * math.sqrt(3) / 2  # the sum is within one half-width of its highest
    fence = Fence(space, np.array([threshold]), np.full((4, 1), 0.5), centre)
    densities = [BeyondPlanes(fence, Component(np.zeros(4))), Proposal([Component(centre)], np.ones(1))]
    points, weights, _ = drawn(Blend(densities, np.array([0.85, 0.15])), np.random.default_rng(0))
    assert_mean(weights * (space.sizes(points).sum(axis=0) > 480.06), 0.5**4 / 24)


@settings(max_examples=15, deadline=None)
@given(betas, st.sampled_from([1.0, -1.0]))
def test_leaning_keeps_the_chance_of_any_of_three_planes_and_evens_the_weights(betas, side):
    betas, rng = betas + 2, np.random.default_rng(0)
    leaning = Leaning(Mixture(components_on(space_of(), betas, side * np.eye(4, 3)), special.ndtr(-betas)))

    def run():
        points, weights, scores = drawn(leaning, rng)
        return scores[0], weights * (side * points[:3] > betas[:, None]).any(axis=0)

    along, plain = run()
    leaning.fit(along, plain)
    leaned = run()[1]
    assert_mean(leaned, 1 - special.ndtr(betas).prod())
    assert leaned.var() < 0.5 * plain.var()


@pytest.mark.parametrize("seed", range(4))
def test_a_fence_that_cuts_off_failures_is_moved_back(seed):
    """The lever bends the margin, so that its tangents overshoot."""
    stack = load(
        {
            "dimensions": {"arm": "60 ±12", "dx": "0 ±0.09"},
            "gaps": {"turn": {"min": -0.002, "max": 0.002}},
            "requirements": {"y": {"expr": "dx + arm*turn", "min": -0.25, "holds": "every"}},
        }
    )
    found = tolcli.analyze(stack, seed=seed).probability
    assert found.value == pytest.approx(special.ndtr(-0.13 / math.hypot(0.03, 0.008)), abs=1.8 * found.error)


@pytest.mark.parametrize("added", floating_plate.ADDED)
def test_a_limit_in_every_position_of_a_floating_plate(added):
    points = floating_plate.scattered(3, 200_000, np.random.default_rng(0))
    chances = floating_plate.passing_chances(points, 5.0, 6.9, added)
    found = tolcli.analyze(load(floating_plate.with_a_limit(3, 5.0, 6.9, added)), precision=0.02)
    assert found.ppm == pytest.approx(1e6 * chances.mean(), rel=0.03)
    assert not found.caveats


def test_the_reference_circle_is_that_of_the_widest_three_pins():
    """By Helly's theorem."""
    points = floating_plate.scattered(7, 500, np.random.default_rng(0))
    radii = []
    for a, b, c in combinations(points, 3):
        sides = np.abs([a - b, b - c, c - a]) ** 2
        longest, area = sides.max(axis=0), ((b - a).conj() * (c - a)).imag
        radii.append(np.where(2 * longest > sides.sum(axis=0), longest, sides.prod(axis=0) / area**2) / 4)
    assert floating_plate.least_radius(points) == pytest.approx(np.sqrt(np.max(radii, axis=0)))
