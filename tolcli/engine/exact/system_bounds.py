"""Bounds on the probability that any of several Gaussian margins fails."""

import math

import numpy as np

from tolcli.arrays import Floats, composite_rule
from tolcli.model import normal


def pairwise_failure(betas: Floats, correlation: Floats) -> Floats:
    """P(both fail) for each pair, by Plackett's integral over the angle asin(rho)."""
    singles = normal.tails(betas)
    first, second = np.tril_indices(len(betas), -1)
    h, k = betas[first, None], betas[second, None]
    ends = np.arcsin(np.clip(correlation[first, second], -1, 1))
    # As |rho| nears 1 the integrand turns sharply at its end.
    fractions, weights = composite_rule(np.append(1 - 0.25 ** np.arange(9), 1.0), 12)
    angles = ends[:, None] * fractions
    exponent = (h - k * np.sin(angles)) ** 2 / np.cos(angles) ** 2 + k * k
    both = singles[first] * singles[second] + ends * (np.exp(-exponent / 2) @ weights) / (2 * np.pi)
    joint = np.zeros_like(correlation)
    joint[first, second] = np.clip(both, 0, np.minimum(singles[first], singles[second]))
    return joint


def ditlevsen(betas: Floats, directions: Floats) -> tuple[float, float]:
    """Ditlevsen's bounds, from single margins and pairs. They coincide for two margins."""
    order = np.argsort(betas, kind="stable")
    betas, directions = np.clip(betas[order], -40, 40), directions[order]
    singles = normal.tails(betas)
    joint = pairwise_failure(betas, directions @ directions.T)
    high = min(float((singles - joint.max(axis=1)).sum()), 1.0)
    return min(float(np.maximum(singles - joint.sum(axis=1), 0).sum()), high), high


def lee_woo(betas: Floats, dimensions: int) -> tuple[float, float]:
    """Lee and Woo's bounds: the nearest half-space, and all that lies outside the sphere touching it."""
    nearest = float(betas.min())
    high = _outside_sphere(min(nearest, 1e6), dimensions) if nearest > 0 else 1.0
    return normal.tail(nearest), high


def _outside_sphere(radius: float, dimensions: int) -> float:
    """The chi-square tail as a finite sum, which keeps SciPy's import off the path of a linear stack."""
    half, odd = radius**2 / 2, dimensions % 2
    orders = [step + odd / 2 for step in range(dimensions // 2)]
    terms = [math.exp(order * math.log(half) - half - math.lgamma(order + 1)) for order in orders]
    return min(math.fsum(terms) + 2 * odd * normal.tail(radius), 1.0)
