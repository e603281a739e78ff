import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tolcli.engine.surrogate.fit.gaussian_process import GaussianProcess, process_through
from tolcli.engine.surrogate.fit.likelihood import _Likelihood


def wavy(x):
    return np.sin(x[0]) + 0.3 * x[1] * x[2] + 0.1 * np.exp(0.5 * x[1])


def points(count, seed=0, size=3):
    return np.random.default_rng(seed).normal(size=(size, count))


def differences(function, x, step):
    return np.array(
        [(function(x + e) - function(x - e)) / (2 * step) for e in step * np.eye(len(x))[..., None]]
    )


@pytest.mark.parametrize("is_rough", [False, True])
def test_the_likelihood_has_the_gradient_of_its_differences(is_rough):
    x = points(25)
    likelihood = _Likelihood(np.vstack([x, x.sum(axis=0)]), np.vstack([np.ones(25), x]), wavy(x))
    logs = np.array([-1.0, -0.5, -1.5, -2.0, 0.3, -1.0, -4.0])
    found = differences(lambda at: likelihood.cost(at[:, 0], is_rough)[0], logs[:, None], 1e-5)
    assert likelihood.cost(logs, is_rough)[1] == pytest.approx(found, rel=1e-4, abs=1e-6)


def test_the_mean_and_its_error_have_the_gradients_of_their_differences():
    x, at = points(20), 2 * points(6, seed=1)
    process = GaussianProcess(x, wavy(x))
    assert process.mean_derivatives(at) == pytest.approx(differences(process.mean, at, 1e-3), abs=1e-4)
    assert process.deviation_derivatives(at) == pytest.approx(
        differences(process.deviation, at, 1e-3), abs=1e-4
    )
    assert np.diag(process.covariance(at)) == pytest.approx(process.deviation(at) ** 2, rel=1e-5)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([1e-6, 1.0, 1e5]), st.sampled_from([0.0, 1e3]))
def test_a_quadratic_is_recovered_in_any_unit(seed, scale, offset):
    rng = np.random.default_rng(seed)
    gradient, bend = rng.normal(size=3), 0.1 * rng.normal(size=(3, 3))

    def quadratic(x):
        return scale * (7 + gradient @ x + ((bend @ x) * x).sum(axis=0))

    x, at = points(30, seed), points(50, seed + 1)
    process = GaussianProcess(offset + 0.01 * x, quadratic(x))
    assert process.mean(offset + 0.01 * at) == pytest.approx(quadratic(at), abs=1e-3 * scale)


@pytest.mark.parametrize("function", [wavy, lambda x: np.maximum(x[0], x[1] - 0.5) + 0.2 * x[2]])
def test_its_errors_hold_at_points_that_it_has_not_seen(function):
    x, at = points(60), points(2000, seed=1)
    process = GaussianProcess(x, function(x))
    assert np.mean(np.abs(process.mean(at) - function(at)) < 2 * process.deviation(at)) > 0.92


def test_noise_is_told_from_the_function():
    x = points(80)
    process = GaussianProcess(x, x[0] + 0.2 * x[1] ** 2 + 0.05 * points(80, seed=5)[0])
    assert process.noise == pytest.approx(0.05, rel=0.3)
    assert process.left_out_error == pytest.approx(0.05, rel=0.3)


def test_rounding_that_hides_all_change_is_not_taken_for_certainty():
    process = GaussianProcess(points(20), np.full(20, 0.4))
    assert process.noise >= 0.1 / 12**0.5 * 0.999


def test_the_order_of_the_runs_changes_nothing():
    x = points(20)
    assert process_through(x, wavy(x)) is process_through(x[:, ::-1], wavy(x)[::-1])
