"""The parts that go into assemblies: one distribution for each dimension, and their correlations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.assembly import Assembly
from tolcli.model.connected import connected
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.lots import Lots
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.zones import Zone

Pairs = tuple[tuple[str, str, float], ...]


@dataclass(frozen=True)
class Population:
    targets: dict[str, float]
    deviations: dict[str, Distribution]
    correlations: Pairs = ()  # a Gaussian copula, within a batch
    drifting: frozenset[str] = frozenset()  # those that come in many batches, and are not screened
    shift_correlations: Pairs = ()  # of the batch means, where both parts drift
    screens: tuple[Zone, ...] = ()  # parts outside one are sorted out; `deviations` are from before that
    copies: tuple[tuple[str, ...], ...] = ()  # each set comes from one batch, if they drift
    gauges: tuple[Zone, ...] = ()  # they sort nothing, but a proof about sorted parts may rest on them

    @classmethod
    def declared(cls, assembly: Assembly) -> Population:
        dimensions, draws = assembly.dimensions.values(), assembly.draws
        return cls(
            {d.name: d.target for d in dimensions} | dict.fromkeys(draws, 0.0),
            {d.name: d.distribution for d in dimensions} | {n: d.distribution for n, d in draws.items()},
            tuple(pair for pair in assembly.correlations if pair[2] != 0),
            frozenset(d.name for d in dimensions if d.batches and not d.screened),
            tuple(pair for pair in assembly.shift_correlations if pair[2] != 0),
            assembly.screens,
            assembly.callouts.copies,
            assembly.callouts.gauges,
        )

    @cached_property
    def unsorted(self) -> Population:
        return replace(self, screens=(), gauges=()) if self.screens else self

    @property
    def ties(self) -> tuple[tuple[str, ...], ...]:
        """The sets of parts that are not independent: by a correlation, or by being sorted together."""
        return (*self.links, *(zone.names for zone in self.screens))

    def screens_behind(self, names: Iterable[str]) -> list[Zone]:
        """Those that change how these parts are distributed."""
        if not self.screens:
            return []
        labels = self._screen_labels
        wanted = {labels[name] for name in names if name in labels}
        return [zone for zone in self.screens if labels[zone.names[0]] in wanted]

    @cached_property
    def _screen_labels(self) -> dict[str, int]:
        return {
            name: label
            for names, label in zip(self.ties, connected(self.ties), strict=True)
            for name in names
        }

    @property
    def means(self) -> dict[str, float]:
        return {name: target + self.deviations[name].mean for name, target in self.targets.items()}

    @property
    def sigmas(self) -> dict[str, float]:
        return {name: part.sigma for name, part in self.deviations.items()}

    def replacing(self, deviations: Mapping[str, Distribution]) -> Population:
        """The same with some parts made otherwise, without drift."""
        return replace(
            self, deviations={**self.deviations, **deviations}, drifting=self.drifting - set(deviations)
        )

    @cached_property
    def shift_pairs(self) -> Pairs:
        stated = (pair for pair in self.shift_correlations if self.drifting.issuperset(pair[:2]))
        return (*stated, *self.batch_pairs)

    @cached_property
    def batch_pairs(self) -> Pairs:
        """Parts from one batch: they share its sigma as well as its shift."""
        batches = ([name for name in copies if name in self.drifting] for copies in self.copies)
        return tuple((a, b, 1.0) for names in batches for a, b in combinations(names, 2))

    def are_of_one_batch(self, first: str, second: str) -> bool:
        return any(first in copies and second in copies for copies in self.copies)

    @cached_property
    def collapsed(self) -> Population:
        """The same, with normal batches of normal parts as the plain normals that they add up to."""
        lots = {n: part for n, part in self.deviations.items() if isinstance(part, Lots) and part.is_normal}
        linked = self.linked_to(self.targets) if lots else []
        # A lot stays one if correlations tie it to a part that is not normal.
        awkward = self.linked_to(name for name in linked if name not in lots and not self.is_normal([name]))
        lots = {name: part for name, part in lots.items() if name not in awkward}
        if not lots:
            return self
        within = {name: part.mean_sigma / part.sigma for name, part in lots.items()}
        between = {name: part.shift.sigma / part.sigma for name, part in lots.items()}
        pairs = {(a, b): rho * within.get(a, 1.0) * within.get(b, 1.0) for a, b, rho in self.correlations}
        for a, b, rho in self.shift_pairs:
            if a in lots and b in lots:
                pairs[a, b] = pairs.get((a, b), 0.0) + rho * between[a] * between[b]
        plain = self.replacing({name: Normal(*part.moments) for name, part in lots.items()})
        return replace(plain, correlations=tuple((*pair, rho) for pair, rho in pairs.items()))

    @property
    def links(self) -> tuple[tuple[str, str], ...]:
        """The pairs of parts that go together, in their scatter or in their shifts."""
        return tuple((a, b) for a, b, _ in (*self.correlations, *self.shift_pairs))

    def linked_to(self, names: Iterable[str]) -> list[str]:
        """Those of these parts that are correlated, and every part that correlations tie to them."""
        reached = set(names)
        linked: set[str] = set()
        while True:
            touched = {name for pair in self.links if not reached.isdisjoint(pair) for name in pair}
            if touched <= linked:
                return self.in_order(linked)
            linked |= touched
            reached |= touched

    def knowing(self, sizes: Mapping[str, float]) -> Population:
        """Given some parts' sizes. The parts `linked_to` them, which then change too, must be normal."""
        if any(not sizes.keys().isdisjoint(zone.names) for zone in self.screens):
            # A feature that is at hand may be one that sorting would reject.
            others = tuple(zone for zone in self.screens if sizes.keys().isdisjoint(zone.names))
            return replace(self, screens=others, gauges=()).knowing(sizes)
        known: dict[str, Distribution] = {
            name: Normal(size - self.targets[name], 0.0) for name, size in sizes.items()
        }
        linked = self.linked_to(sizes)
        if not linked:
            return self.replacing(known)
        given = [name for name in linked if name in sizes]
        rest = [name for name in linked if name not in sizes]
        means, sigmas = np.array([self.deviations[name].moments for name in (*given, *rest)]).T
        covariance = self.correlation_matrix([*given, *rest]) * np.outer(sigmas, sigmas)
        # The rest are normal again, by the usual formulas for a conditional normal distribution.
        count = len(given)
        gains = covariance[count:, :count] @ np.linalg.pinv(covariance[:count, :count])
        centres = means[count:] + gains @ (np.array([known[name].mean for name in given]) - means[:count])
        left = covariance[count:, count:] - gains @ covariance[:count, count:]
        spreads = np.sqrt(np.where(left.diagonal() > 1e-14 * sigmas[count:] ** 2, left.diagonal(), 0.0))
        known |= {name: Normal(float(c), float(s)) for name, c, s in zip(rest, centres, spreads, strict=True)}
        pairs = [
            (rest[i], rest[j], float(np.clip(left[i, j] / (spreads[i] * spreads[j]), -1, 1)))
            for i, j in combinations(np.flatnonzero(spreads).tolist(), 2)
        ]
        untouched = [pair for pair in self.correlations if pair[0] not in linked]
        return replace(self.replacing(known), correlations=(*untouched, *pairs))

    def is_normal(self, names: Iterable[str]) -> bool:
        return all(isinstance(self.deviations[name], Normal) for name in names)

    def in_order(self, names: Iterable[str]) -> list[str]:
        wanted = set(names)
        return [name for name in self.targets if name in wanted]

    def correlated_among(self, names: Iterable[str]) -> list[str]:
        wanted = set(names)
        return self.in_order(n for a, b in self.links if a in wanted and b in wanted for n in (a, b))

    def correlation_matrix(self, names: Sequence[str]) -> Floats:
        return correlation_matrix(names, self.correlations)

    def correlation_root(self, names: Sequence[str]) -> Floats:
        return symmetric_root(self.correlation_matrix(names))

    def shift_root(self, names: Sequence[str]) -> Floats:
        return symmetric_root(correlation_matrix(names, self.shift_pairs))

    def batch_root(self, names: Sequence[str]) -> Floats:
        """For the scores that choose a batch's source and sigma."""
        return symmetric_root(correlation_matrix(names, self.batch_pairs))


def symmetric_root(matrix: Floats) -> Floats:
    """The symmetric R with R @ R = matrix. Unlike Cholesky's factor, a singular matrix has one too."""
    if not len(matrix):
        return matrix
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.where(values > 1e-14, values, 0.0))) @ vectors.T


def correlation_matrix(names: Sequence[str], pairs: Iterable[tuple[str, str, float]]) -> Floats:
    index = {name: position for position, name in enumerate(names)}
    matrix = np.eye(len(names))
    for first, second, rho in pairs:
        if first in index and second in index:
            matrix[index[first], index[second]] = matrix[index[second], index[first]] = rho
    return matrix
