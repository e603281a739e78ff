"""The kernel that explains some runs best, by restricted likelihood under a weak prior."""

import math

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.surrogate.fit.kernel import JITTER, Kernel
from tolcli.solvers.optimisers import descend_in_box

_MOST_RUNS = 300  # the cost grows as their cube, and more hardly change the kernel
# In logarithms. Without the prior, a few dozen runs would switch inputs off by chance.
_AMONG_WEIGHTS, _OF_THEIR_MEAN, _OF_THE_RIDGE = 1.0, 1.0, 1.5
_WEIGHTS, _WIGGLE, _BEND, _NOISE = (-9.0, 2.5), (-25.0, 14.0), (-25.0, 18.0), (-30.0, 1.0)


def best_kernel(features: Floats, trend: Floats, results: Floats, least_noise: float) -> Kernel:
    """The results scatter by about 1 round their trend. The last feature runs along its gradient."""
    kept = np.unique(np.linspace(0, len(results) - 1, _MOST_RUNS).round().astype(int))
    likelihood = _Likelihood(features[:, kept], trend[:, kept], results[kept])
    floor = min(max(math.log(least_noise + 1e-300), _NOISE[0]), 60.0)
    low, high = np.array([*[_WEIGHTS] * len(features), _WIGGLE, _BEND, (floor, max(floor, _NOISE[1]))]).T
    found = []
    for is_rough, noise in ((False, -12.0), (False, -1.0), (True, -12.0)):
        start = np.clip([*likelihood.usual, 0.0, 0.0, noise], low, high)

        def objective(point: Floats, is_rough: bool = is_rough) -> tuple[float, Floats]:
            return likelihood.cost(point, is_rough)

        ended = descend_in_box(objective, start, low, high, True, probe=False, maxiter=60, ftol=1e-5)
        found.append((ended.value, _kernel(ended.point, is_rough)))
    return min(found, key=lambda each: each[0])[1]


def _kernel(logs: Floats, is_rough: bool) -> Kernel:
    wiggle, bend, noise = np.exp(logs[-3:]).tolist()
    return Kernel(np.exp(logs[:-3]), wiggle, bend, noise, is_rough)


class _Likelihood:
    def __init__(self, features: Floats, trend: Floats, results: Floats) -> None:
        self._features = features
        # What no trend can explain.
        self._contrasts = np.linalg.svd(trend)[2][len(trend) :]
        self._rest = self._contrasts @ results
        inputs = len(features) - 1
        self.usual = np.append(np.full(inputs, math.log(0.4 / math.sqrt(inputs))), math.log(0.2))

    def cost(self, logs: Floats, is_rough: bool) -> tuple[float, Floats]:
        """The negative log posterior, and its gradient."""
        from scipy.linalg import cho_factor, cho_solve

        kernel = _kernel(logs, is_rough)
        contrasts = self._contrasts
        scaled = kernel.scaled(self._features)
        products = scaled.T @ scaled
        wiggles, derivatives = kernel.matern(scaled, scaled, products)
        bends = kernel.bend * products * products
        factor = cho_factor(contrasts @ kernel.with_noise(wiggles + bends) @ contrasts.T, lower=True)
        solved = cho_solve(factor, contrasts)
        pulls = self._rest @ solved
        cost = self._rest @ contrasts @ pulls / 2 + np.log(factor[0].diagonal()).sum()
        by_entry = (contrasts.T @ solved - np.outer(pulls, pulls)) / 2
        near = by_entry * derivatives
        total = np.trace(by_entry)
        by_weight = 2 * (
            scaled**2 @ near.sum(axis=0)
            + (scaled @ (2 * kernel.bend * by_entry * products - near) * scaled).sum(axis=1)
        )
        by_variance = [
            np.vdot(by_entry, each) + JITTER * total * each.diagonal().max() for each in (wiggles, bends)
        ]
        penalty, by_prior = self._prior(logs[:-3] - self.usual)
        return float(cost + penalty), np.array([*(by_weight + by_prior), *by_variance, kernel.noise * total])

    @staticmethod
    def _prior(offsets: Floats) -> tuple[float, Floats]:
        mean = offsets[:-1].mean()
        derivatives = np.append(
            (offsets[:-1] - mean) / _AMONG_WEIGHTS**2 + mean / _OF_THEIR_MEAN**2 / (len(offsets) - 1),
            offsets[-1] / _OF_THE_RIDGE**2,
        )
        return float(offsets @ derivatives) / 2, derivatives
