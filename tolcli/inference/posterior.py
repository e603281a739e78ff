"""What the data leave open of a few parameters, and how well their model explains the data."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats, log_sum
from tolcli.solvers.optimisers import Peak, climb

LogDensity = Callable[[Floats], Floats]  # of a row for each set of parameters
_DRAWS = 384
_DEGREES_OF_FREEDOM = 4  # of the t distribution that proposes: few lots leave tails as heavy as this
_ROUNDS = 3
_EVEN_ENOUGH = 0.25  # the effective share of the draws


@dataclass(frozen=True, eq=False)
class Posterior:
    mode: Floats
    points: Floats
    weights: Floats
    log_evidence: float

    def drawn(self, count: int, rng: np.random.Generator) -> Floats:
        return self.points[apportioned(self.weights, count, rng)]


def apportioned(weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Indices in random order, each as often as its weight says, to within one."""
    places = (np.arange(count) + rng.random()) / count * weights.sum()
    return rng.permutation(np.minimum(np.searchsorted(np.cumsum(weights), places), len(weights) - 1))


def peak_of(density: LogDensity, starts: Floats, widths: Floats) -> Peak:
    """From the best of these starts."""
    return climb(density, starts[np.fmax(density(starts), -np.inf).argmax()], widths)


def rough_evidence(peak: Peak) -> float:
    """Laplace's approximation, which tells which models are worth sampling."""
    return peak.value + float(np.linalg.slogdet(peak.axes)[1]) + len(peak.point) / 2 * math.log(2 * math.pi)


def sampled(density: LogDensity, peak: Peak, rng: np.random.Generator) -> Posterior:
    """Importance sampling about the peak. The weights mend a climb that stopped short of it."""
    size, centre, axes, best = len(peak.point), peak.point, 1.1 * peak.axes, peak
    constant = (
        math.lgamma((_DEGREES_OF_FREEDOM + size) / 2)
        - math.lgamma(_DEGREES_OF_FREEDOM / 2)
        - size / 2 * math.log(_DEGREES_OF_FREEDOM * math.pi)
    )
    for _ in range(_ROUNDS):
        scores = rng.standard_normal((_DRAWS // 2, size)) / np.sqrt(
            rng.chisquare(_DEGREES_OF_FREEDOM, (_DRAWS // 2, 1)) / _DEGREES_OF_FREEDOM
        )
        scores = np.vstack([scores, -scores])
        points = centre + scores @ axes.T
        heights = np.fmax(density(points), -np.inf)
        if heights.max() > best.value:
            best = Peak(points[heights.argmax()], float(heights.max()), axes, False)
        logs = heights + (_DEGREES_OF_FREEDOM + size) / 2 * np.log1p(
            (scores**2).sum(axis=1) / _DEGREES_OF_FREEDOM
        )
        evidence = float(log_sum(logs)) - constant + float(np.linalg.slogdet(axes)[1]) - math.log(_DRAWS)
        weights = np.exp(logs - log_sum(logs))
        if 1 / (weights @ weights) > _EVEN_ENOUGH * _DRAWS:
            break
        centre = weights @ points
        spread = ((points - centre).T * weights) @ (points - centre)
        values, vectors = np.linalg.eigh(spread + 0.2 * axes @ axes.T)
        axes = vectors * np.sqrt(np.maximum(values, 1e-14 * values.max()))
    return Posterior(best.point, points, weights, evidence)
