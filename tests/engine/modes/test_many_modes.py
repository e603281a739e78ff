import json
import math

import numpy as np
import pytest
from scipy import stats

import tolcli
from tests.helpers import estimate, one, probability, seeds, standard, system
from tests.many_modes import MANY_MODES, any_of, coordinates, worst_of
from tests.random_stacks import disagreement, random_pattern
from tolcli.engine.sampling.weights import Evenness
from tolcli.model.formula.modes import covering_angle, directions


@pytest.mark.parametrize("name", MANY_MODES)
def test_known_answers_to_one_percent(name):
    found = estimate(MANY_MODES[name].stack, precision=0.01)
    assert found.caveat is None
    assert found.error <= 0.01 * found.value
    assert abs(found.value - MANY_MODES[name].reference) <= 2 * found.error + 1e-5 * found.value


@pytest.mark.parametrize("name", ["20 with bonus", "20, datum rules", "12 unbalances"])
def test_loose_intervals_hold_the_answer(name):
    problem = MANY_MODES[name]
    runs = [estimate(problem.stack, precision=0.25, seed=seed) for seed in range(12)]
    assert sum(run.ends[0] <= problem.reference <= run.ends[1] for run in runs) >= 10


@pytest.mark.parametrize("seed", seeds(8, 16))
@pytest.mark.validation
def test_random_patterns_against_brute_force(seed):
    stack = random_pattern(seed)
    found = probability(tolcli.loads(json.dumps(stack)), precision=0.03)
    assert abs(disagreement(stack, found, 150_000, seed)) < 4


def test_each_hole_as_a_requirement_has_its_own_figure():
    holes = {f"p{i}": {"expr": f"2*hypot(x{i} - u, y{i})", "max": 10 + i / 2} for i in range(6)}
    result = tolcli.analyze(system(coordinates(6) | {"u": "0 ±0"}, holes))
    each = [math.exp(-((5 + i / 4) ** 2) / 2) for i in range(6)]
    assert result.probability.value == pytest.approx(any_of(each), rel=1e-4)
    assert [own.probability.value for own in result.requirements.values()] == pytest.approx(each, rel=1e-4)


def _corners(radius):
    return 1 - math.sqrt(radius**2 - 1) - radius**2 * (math.pi / 4 - math.acos(1 / radius))


_SQUARE = {"size": "0 ±1", "distribution": "uniform"}
_TWO_SIZES = {"size": "0 ±3", "batches": {"kind": "observed", "points": [[0.3, 0], [-2.1, 0]]}}


@pytest.mark.parametrize(
    ("expr", "parts", "radius", "expected"),
    [
        ("hypot(x1 - 2, 1 - x2)", standard(2), 7, stats.ncx2.sf(49, 2, 5)),
        ("hypot(x1 + x2 - 3, x3 - x4)", standard(4), 9, stats.ncx2.sf(40.5, 2, 4.5)),
        ("x1^2 + x2^2", standard(2), 30, math.exp(-15)),
        (
            "hypot(x1, x2)",
            {"x1": _SQUARE, "x2": _SQUARE},
            1.3,
            _corners(1.3),
        ),
        ("hypot(x1, x2)", {"x1": _SQUARE, "x2": _SQUARE}, 1.414, _corners(1.414)),
        ("hypot(x1, x2)", {"x1": _SQUARE, "x2": _SQUARE}, 1.42, 0),
        ("hypot(x1, x2)", {"x1": "0 ±3", "x2": _TWO_SIZES}, 5, stats.norm.sf(np.sqrt([24.91, 20.59])).sum()),
        ("hypot(x1, x2)", {"x1": "0 ±3", "x2": "3 ±0"}, 5, 2 * stats.norm.sf(4)),
        ("hypot(x1, x2)", {"x1": "0 ±0.0003", "x2": "0 ±3"}, 5, 2 * stats.norm.sf(5)),
        ("hypot(x1 + 9, x2)", standard(2), 5, stats.ncx2.sf(25, 2, 81)),
    ],
)
def test_a_circle_is_within_its_stated_error(expr, parts, radius, expected):
    found = probability(one(expr, parts, high=radius))
    assert found.error <= 0.01 * expected
    assert abs(found.value - expected) <= found.error * (1 if found.method == "quadrature" else 2)


def test_a_circle_of_correlated_coordinates_is_not_taken_as_independent():
    found = probability(
        one("hypot(x1, x2)", standard(2), high=6, correlations=[{"between": ["x1", "x2"], "rho": 0.9}])
    )
    angles = (np.arange(2000) + 0.5) * np.pi / 2000
    expected = np.exp(-18 / (1.9 * np.cos(angles) ** 2 + 0.1 * np.sin(angles) ** 2)).mean()
    assert found.value == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("size", [2, 3])
def test_no_direction_is_further_than_the_covering_angle(size):
    points = np.random.default_rng(0).standard_normal((size, 30_000))
    nearest = (directions(size) @ (points / np.linalg.norm(points, axis=0))).max(axis=0)
    assert np.arccos(nearest.min()) <= covering_angle(size)


def test_uneven_weights_get_a_caveat():
    even, uneven = Evenness(), Evenness()
    even.add(np.full(1000, 1e-200))
    uneven.add(np.append(np.ones(1000), 300))
    assert even.caveat is None
    assert "uneven" in uneven.caveat


def test_a_wide_interval_on_one_side_of_the_limit_decides_it():
    def run(**limit):
        stack = one(worst_of(6, "hypot(x{0} - u, y{0})"), coordinates(6) | {"u": "0 ±1"}, high=5.5, **limit)
        return tolcli.analyze(stack, samples=4096, precision=1e-3)

    assert [run(max_ppm=1000).exit_code, run(max_ppm=0.001).exit_code, run().exit_code] == [0, 1, 3]
    assert "short of" in " ".join(run(max_ppm=1000).warnings)
