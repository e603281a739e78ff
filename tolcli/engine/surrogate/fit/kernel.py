"""How alike a function is expected to be at two points. Arrays hold a column for each point."""

import math
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats

JITTER = 1e-11  # of the largest prior variance: rounding would swamp anything smaller


@dataclass(frozen=True, eq=False)
class Kernel:
    """A Matérn process, plus every quadratic: over a tolerance, most of what is not linear is that."""

    weights: Floats  # how quickly the function changes with each feature
    wiggle: float  # the variance of the Matérn part
    bend: float  # and of the quadratic's coefficients
    noise: float
    is_rough: bool  # Matérn 3/2, which suits kinks, in place of 5/2

    def scaled(self, features: Floats) -> Floats:
        return features * self.weights[:, None]

    def matern(self, first: Floats, second: Floats, products: Floats) -> tuple[Floats, Floats]:
        """Of scaled features: its values, and their derivatives by half the squared distance."""
        reach, decay = self._reach_and_decay(first, second, products)
        return self._values(reach, decay), self._derivatives(reach, decay)

    def _reach_and_decay(self, first: Floats, second: Floats, products: Floats) -> tuple[Floats, Floats]:
        """r = sqrt(order) * distance, and wiggle * exp(-r). Most of a study's time is spent here."""
        reach = (first**2).sum(axis=0)[:, None] + (second**2).sum(axis=0)
        decay = 2 * products  # for now only a spare array
        reach -= decay
        np.sqrt(np.maximum(reach, 0.0, out=reach), out=reach)
        reach *= math.sqrt(3.0 if self.is_rough else 5.0)
        np.subtract(math.log(self.wiggle), reach, out=decay)
        return reach, np.exp(decay, out=decay)

    def _values(self, reach: Floats, decay: Floats) -> Floats:
        """(1 + r) * decay if it is rough, else (1 + r + r²/3) * decay."""
        values = 1 + reach
        values *= decay
        if not self.is_rough:
            last = reach * reach
            last *= decay
            last /= 3
            values += last
        return values

    def _derivatives(self, reach: Floats, decay: Floats) -> Floats:
        return -3.0 * decay if self.is_rough else (1 + reach) * decay * (-5.0 / 3)

    def between(self, first: Floats, second: Floats) -> Floats:
        products = first.T @ second
        covariances = self._values(*self._reach_and_decay(first, second, products))
        products *= self.bend * products
        covariances += products
        return covariances

    def variance(self, scaled: Floats) -> Floats:
        return self.wiggle + self.bend * (scaled**2).sum(axis=0) ** 2

    def pulled(self, runs: Floats, points: Floats, coefficients: Floats) -> Floats:
        """For each point, the gradient of its covariances with the runs, summed with these coefficients."""
        products = runs.T @ points
        near = coefficients * self._derivatives(*self._reach_and_decay(runs, points, products))
        return points * near.sum(axis=0) + runs @ (2 * self.bend * coefficients * products - near)

    def with_noise(self, covariance: Floats) -> Floats:
        return covariance + (self.noise + JITTER * covariance.diagonal().max()) * np.eye(len(covariance))
