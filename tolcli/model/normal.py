"""The standard normal law from the standard library, so that linear stacks never wait for SciPy."""

import math
from statistics import NormalDist

import numpy as np

from tolcli.arrays import Floats

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def tail(z: float) -> float:
    """P(Z > z), with full relative accuracy far out."""
    return 0.5 * math.erfc(z / math.sqrt(2))


def tails(z: Floats) -> Floats:
    """`tail` of each element."""
    scaled = np.asarray(z, dtype=float) / math.sqrt(2)
    values = np.fromiter(map(math.erfc, scaled.ravel().tolist()), float, scaled.size)
    return 0.5 * values.reshape(scaled.shape)


def reliability_index(probability: float) -> float:
    """The z whose tail is this probability."""
    if not 0 < probability < 1:
        return math.inf if probability <= 0 else -math.inf
    return -NormalDist().inv_cdf(probability)


def log_density(z: Floats) -> Floats:
    return -0.5 * z * z - LOG_ROOT_TWO_PI


def cdf_integral(z: Floats) -> Floats:
    from scipy.special import ndtr

    return z * ndtr(z) + np.exp(log_density(z))


def mass_between(low: Floats, high: Floats) -> Floats:
    """P(low < Z < high), taken on the side where the difference does not cancel."""
    from scipy.special import ndtr

    upper = low > -high
    return np.maximum(ndtr(np.where(upper, -low, high)) - ndtr(np.where(upper, -high, low)), 0.0)
