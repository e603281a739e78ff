"""The density that importance sampling draws from: a mixture of normals in standard normal space."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from tolcli.arrays import Floats, log_sum

_MAX_EIGEN_SIZE = 300
FEWEST_POINTS = 12  # independent ones; a normal fitted to fewer is worse than the one that it replaces
_FEWEST_HITS = 20  # fewer say nothing of a variance
_DOMINANT = 0.3  # of the points: from here, masking all columns is quicker than picking some


@dataclass(frozen=True, eq=False)
class Component:
    """A normal with one spread, except along a few orthonormal axes."""

    mean: Floats
    spread: float = 1.0
    axes: Floats | None = None
    axis_spreads: Floats | None = None

    def fitted(self, points: Floats, weights: Floats, repeats: float = 1.0) -> Component:
        """Moved toward weighted points, keeping only what stands out from their sampling noise.

        `repeats` is how many of the points are worth one independent point.
        """
        size = len(self.mean)
        weights = weights / weights.sum()
        count = 1 / float(weights @ weights) / repeats
        if count < FEWEST_POINTS:
            return self
        move = points @ weights - self.mean
        centred = points - (self.mean + move)[:, None]
        variance = float((centred**2).sum(axis=0) @ weights) / size
        # James and Stein's shrinkage: in many dimensions most of a sample mean is noise.
        noise_share = max(size - 2, 0) * variance / count / max(move @ move, 1e-300)
        mean = self.mean + move * max(1 - noise_share, 0.0)
        if size > _MAX_EIGEN_SIZE:
            return Component(mean, self.spread, self.axes, self.axis_spreads)
        values, vectors = np.linalg.eigh((centred * weights) @ centred.T)
        ratio = math.sqrt(size / count)
        if count > 20 * size and size <= 4:
            distinct = np.ones(size, dtype=bool)
        else:
            # Noise alone spreads eigenvalues over the band of Marchenko and Pastur.
            low, high = 0.75 * max(1 - ratio, 0.0) ** 2, 1.25 * (1 + ratio) ** 2
            typical = float(np.median(values)) if ratio < 0.5 else variance
            distinct = ((values < low * typical) & (ratio < 0.7)) | (values > high * typical)
        bulk = float(values[~distinct].mean()) if not distinct.all() else 1.0
        if size * (bulk - 1) ** 2 < 8 / count + 0.02:
            bulk = 1.0
        spread = max(math.sqrt(max(bulk, 0.0) * (1 + 0.6 / size)), 0.01) if bulk != 1 else 1.0
        return Component(
            mean, spread, vectors[:, distinct], 1.25 * np.sqrt(np.maximum(values[distinct], 1e-6))
        )


class Density(Protocol):
    """What importance sampling can draw from."""

    @property
    def cost(self) -> int: ...
    def draw(self, picks: Floats, scores: Floats) -> Floats: ...
    def likelihood_ratios(self, points: Floats) -> Floats: ...


class Drawn(NamedTuple):
    """Points whose weights are their likelihood ratios times these factors."""

    points: Floats
    factors: Floats


@dataclass(frozen=True, eq=False)
class Tried:
    """A density, and what a pilot run made of it."""

    density: Density
    chance: float  # a rough probability of failing
    variance: float  # relative, of one sample

    @classmethod
    def of(cls, density: Density, ratios: Floats, count: int, factors: Floats | float = 1.0) -> Tried:
        """`ratios` are those of the failures among so many points; `factors`, what a lean would give them."""
        chance = float(ratios.sum()) / count
        if len(ratios) < _FEWEST_HITS or not ratios.any():
            return cls(density, chance, math.inf)
        return cls(density, chance, count * float((factors * (ratios / ratios.sum()) ** 2).sum()) - 1)


class Proposal:
    def __init__(self, components: Sequence[Component], weights: Floats) -> None:
        self.components = tuple(components)
        self.weights = weights / weights.sum()
        self.cost = 2 * len(components)
        self._means = np.array([component.mean for component in components])
        self._spreads = np.array([component.spread for component in components])
        self._edges = np.cumsum(self.weights)[:-1]
        # Reflections that turn the first Sobol coordinate, the most even one, toward each component.
        mirrors = self._means.copy()
        mirrors[:, 0] += np.where(mirrors[:, 0] < 0, -1, 1) * (np.linalg.norm(mirrors, axis=1) + 1e-12)
        self._mirrors = mirrors / np.linalg.norm(mirrors, axis=1, keepdims=True)

    def draw(self, picks: Floats, scores: Floats) -> Floats:
        """From one uniform number and one column of standard normal scores for each point."""
        index = np.searchsorted(self._edges, picks)
        mirrors = self._mirrors.T[:, index]
        turned = scores - mirrors * (2 * np.einsum("ij,ij->j", mirrors, scores))
        points = turned * self._spreads[index]
        points += self._means.T[:, index]
        for number, component in enumerate(self.components):
            if component.axes is not None and component.axis_spreads is not None and component.axes.size:
                stretch = (component.axis_spreads - component.spread)[:, None]
                if self.weights[number] > _DOMINANT:
                    points += component.axes @ (stretch * (component.axes.T @ turned) * (index == number))
                else:
                    columns = np.flatnonzero(index == number)
                    points[:, columns] += component.axes @ (stretch * (component.axes.T @ turned[:, columns]))
        return points

    def log_ratios(self, points: Floats) -> Floats:
        """For each component, the log of its weighted density over the standard normal density."""
        squares = np.einsum("ij,ij->j", points, points)
        distances = squares - 2 * self._means @ points + (self._means**2).sum(axis=1)[:, None]
        offsets = np.log(self.weights) - len(points) * np.log(self._spreads)
        logs = offsets[:, None] + 0.5 * (squares - distances / self._spreads[:, None] ** 2)
        for row, component in zip(logs, self.components, strict=True):
            if component.axes is not None and component.axis_spreads is not None and component.axes.size:
                along = component.axes.T @ points - (component.axes.T @ component.mean)[:, None]
                row -= 0.5 * (component.axis_spreads**-2.0 - component.spread**-2.0) @ along**2
                row -= np.log(component.axis_spreads / component.spread).sum()
        return logs

    def likelihood_ratios(self, points: Floats) -> Floats:
        return np.exp(-log_sum(self.log_ratios(points)))

    def shares(self, points: Floats, weights: Floats) -> Floats:
        """Each point's weight, divided among the components as they explain it."""
        logs = self.log_ratios(points)
        return np.exp(logs - log_sum(logs)) * weights

    def blended(self, other: Proposal, share: float) -> Proposal:
        return Proposal(
            self.components + other.components, np.append((1 - share) * self.weights, share * other.weights)
        )
