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
        order = 3.0 if self.is_rough else 5.0
        squares = (first**2).sum(axis=0)[:, None] + (second**2).sum(axis=0) - 2 * products
        reach = np.sqrt(np.maximum(squares, 0.0, out=squares), out=squares)
        reach *= math.sqrt(order)
        decay = np.exp(math.log(self.wiggle) - reach)
        if self.is_rough:
            return (1 + reach) * decay, -order * decay
        first_terms = (1 + reach) * decay
        return first_terms + reach * reach * decay / 3, first_terms * (-order / 3)

    def between(self, first: Floats, second: Floats) -> Floats:
        products = first.T @ second
        return self.matern(first, second, products)[0] + self.bend * products * products

    def variance(self, scaled: Floats) -> Floats:
        return self.wiggle + self.bend * (scaled**2).sum(axis=0) ** 2

    def pulled(self, runs: Floats, points: Floats, coefficients: Floats) -> Floats:
        """For each point, the gradient of its covariances with the runs, summed with these coefficients."""
        products = runs.T @ points
        near = coefficients * self.matern(runs, points, products)[1]
        return points * near.sum(axis=0) + runs @ (2 * self.bend * coefficients * products - near)

    def with_noise(self, covariance: Floats) -> Floats:
        return covariance + (self.noise + JITTER * covariance.diagonal().max()) * np.eye(len(covariance))
