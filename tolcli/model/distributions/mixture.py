"""Parts that come from several sources, and parts known only by a sample."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from tolcli.arrays import Complexes, Floats, log_sum
from tolcli.model.distributions.base import Distribution, NormalComponents
from tolcli.model.distributions.scaled import Scaled
from tolcli.model.distributions.skewed import Weibull
from tolcli.model.distributions.symmetric import Normal, Uniform

_MAX_BINS = 64


@dataclass(frozen=True)
class Mixture(Distribution):
    weights: tuple[float, ...]
    sources: tuple[Distribution, ...]

    @cached_property
    def moments(self) -> tuple[float, float]:
        means, sigmas = np.array([source.moments for source in self.sources]).T
        mean = float(np.dot(self.weights, means))
        return mean, math.sqrt(np.dot(self.weights, sigmas**2 + (means - mean) ** 2))

    @cached_property
    def support(self) -> tuple[float, float]:
        return min(s.support[0] for s in self.sources), max(s.support[1] for s in self.sources)

    @property
    def heavy_upper_tail(self) -> bool:
        return any(source.heavy_upper_tail for source in self.sources)

    @property
    def heavy_lower_tail(self) -> bool:
        return any(source.heavy_lower_tail for source in self.sources)

    @property
    def unimodal(self) -> bool:
        return False

    @property
    def grain(self) -> float:
        return math.sqrt(np.dot(self.weights, [source.grain**2 for source in self.sources]))

    @cached_property
    def normal_components(self) -> NormalComponents | None:
        found = (source.normal_components for source in self.sources)
        groups = [each for each in found if each is not None]
        if len(groups) < len(self.sources):
            return None
        scaled = [(w * g.weights, g.means, g.sigmas) for w, g in zip(self.weights, groups, strict=True)]
        return NormalComponents(*(np.concatenate(column) for column in zip(*scaled, strict=True)))

    @cached_property
    def landmarks(self) -> Floats:
        return np.unique(np.concatenate([source.landmarks for source in self.sources]))

    def refined(self) -> Distribution:
        return replace(self, sources=tuple(source.refined() for source in self.sources))

    def truncated(self, low: float, high: float) -> Distribution:
        kept = [
            w * source.mass_within(low, high) for w, source in zip(self.weights, self.sources, strict=True)
        ]
        return mix(
            [(w, s.truncated(low, high)) for w, s in zip(kept, self.sources, strict=True) if w > 1e-100]
        )

    def _blend(self, value: Callable[[Distribution], Floats]) -> Floats:
        total = self.weights[0] * value(self.sources[0])
        for weight, source in zip(self.weights[1:], self.sources[1:], strict=True):
            total += weight * value(source)
        return np.minimum(total, 1.0)

    def log_pdf(self, x: Floats) -> Floats:
        pairs = zip(self.weights, self.sources, strict=True)
        return log_sum(np.array([math.log(weight) + source.log_pdf(x) for weight, source in pairs]))

    def cdf(self, x: Floats) -> Floats:
        return self._blend(lambda source: source.cdf(x))

    def sf(self, x: Floats) -> Floats:
        return self._blend(lambda source: source.sf(x))

    def log_mgf(self, tilt: float, frequencies: Floats) -> Complexes:
        if (components := self.normal_components) is not None:
            z = tilt + 1j * frequencies
            weights, means, sigmas = (column[:, None] for column in components)
            return log_sum(np.log(weights) + means * z + (sigmas * z) ** 2 / 2)
        logs = np.array([source.log_mgf(tilt, frequencies) for source in self.sources])
        return log_sum(logs + np.log(self.weights)[:, None])

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        counts = rng.multinomial(count, self.weights)
        drawn = [source.sample(rng, n) for source, n in zip(self.sources, counts, strict=True) if n]
        return rng.permutation(np.concatenate(drawn))

    def batches_at(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        starts = np.cumsum([0.0, *self.weights[:-1]])
        picks = np.searchsorted(starts, first, side="right") - 1
        shifts, sigmas = np.empty_like(first), np.empty_like(first)
        for index in np.unique(picks):
            picked = picks == index
            rescaled = np.clip((first[picked] - starts[index]) / self.weights[index], 0, 1)
            shifts[picked], sigmas[picked] = self.sources[index].batches_at(rescaled, second[picked])
        return shifts, sigmas


def mix(weighted: Sequence[tuple[float, Distribution]]) -> Distribution:
    """A mixture whose weights are scaled to sum to 1, with equal sources merged."""
    merged: dict[Distribution, float] = {}
    for weight, source in weighted:
        merged[source] = merged.get(source, 0.0) + weight
    if len(merged) == 1:
        return weighted[0][1]
    total = math.fsum(merged.values())
    return Mixture(tuple(weight / total for weight in merged.values()), tuple(merged))


def measured(values: Sequence[float]) -> Distribution:
    """A histogram of the sample between its extremes, and a normal tail beyond each.

    The next part exceeds the largest of n with probability 1 / (n + 1) whatever the process, so that
    is each tail's weight. Only its shape, that of the fitted normal, is an assumption.
    """
    ordered = np.sort(np.asarray(values, dtype=float))
    count = len(ordered)
    from scipy.special import ndtr, ndtri

    # Bins even in normal scores are narrow where the tails are.
    reach = ndtri(1 / (count + 1))
    ranks = np.rint(ndtr(np.linspace(reach, -reach, _MAX_BINS + 1)) * (count + 1)).astype(int) - 1
    edges = np.unique(ordered[ranks])
    # Tied readings take their middle rank, which spreads them over the gauge's resolution.
    places = (np.searchsorted(ordered, edges) + np.searchsorted(ordered, edges, side="right") + 1) / 2
    weights = np.diff([0.0, *places, count + 1]).tolist()
    fitted = Normal(float(ordered.mean()), float(ordered.std(ddof=1)))
    bins = [Uniform(float(a + b) / 2, float(b - a) / 2) for a, b in pairwise(edges)]
    below, above = (_tail_from(fitted, float(edge)) for edge in (edges[0], edges[-1]))
    return mix(list(zip(weights, [below, *bins, above], strict=True)))


def ranked(values: Sequence[float], ranks: Sequence[float], tails: tuple[float, float]) -> Distribution:
    """Like `measured`, from some values of a long sample, with exponential tails of these mean lengths."""
    weights = np.diff([0.0, *ranks, ranks[-1] + ranks[0]]).tolist()
    bins = [Uniform((a + b) / 2, (b - a) / 2) for a, b in pairwise(values)]
    exponential = Weibull.with_shape(1.0, 1.0, 1.0)
    below, above = Scaled(exponential, -tails[0], values[0]), Scaled(exponential, tails[1], values[-1])
    return mix(list(zip(weights, [below, *bins, above], strict=True)))


def _tail_from(fitted: Normal, edge: float) -> Distribution:
    # Past an outlier the fitted tail would be a spike, or nothing at all; it falls no faster than at 4 sigma.
    centre = edge - float(np.clip(edge - fitted.centre, -4 * fitted.spread, 4 * fitted.spread))
    whole = Normal(centre, fitted.spread)
    return whole.truncated(edge, math.inf) if edge > centre else whole.truncated(-math.inf, edge)
