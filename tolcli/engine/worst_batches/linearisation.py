"""Margins as planes in the free parts' batches: cheap to search over, and exact for linear normal stacks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.design_points.survey import survey
from tolcli.engine.exact.gaussian_system import HalfSpaces, rough_union
from tolcli.engine.limit_state import LimitState
from tolcli.engine.space import StandardSpace
from tolcli.engine.worst_batches.frontier import Window, edge_batches, worst_choice
from tolcli.engine.worst_batches.planes import planes_of
from tolcli.engine.worst_batches.starts import Singles
from tolcli.model import normal
from tolcli.model.assumptions import BatchRange
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Batch
from tolcli.model.formula.nodes import Node
from tolcli.model.population import Population

Batches = tuple[Batch, ...]

MAX_LISTED = 256
_MAX_STARTS = 8
_MOST_TANGENTS = 150
_FEW_PLANES = 40  # with more, the union is climbed only from the best starts


@dataclass(frozen=True, eq=False)
class Linearisation:
    """Plane j is offsets[j] + derivatives[j] @ shifts, with a normal scatter from free and kept parts."""

    batch_ranges: tuple[BatchRange, ...]
    offsets: Floats
    derivatives: Floats
    kept_loadings: Floats
    root: Floats | None  # of the correlation matrix, free parts first

    @classmethod
    def around(
        cls,
        formulas: Sequence[Node],
        population: Population,
        batch_ranges: Mapping[str, BatchRange],
        seed: int,
    ) -> Linearisation:
        """With a plane for each mode and each side of a cone's polygon, if that suits the formulas."""
        if (planes := planes_of(formulas)) is None:
            return cls.tangent(formulas, population, batch_ranges, seed)
        sides = planes.facing(population)
        return cls.tangent(sides, population, batch_ranges, seed if sides == list(formulas) else None)

    @classmethod
    def tangent(
        cls,
        formulas: Sequence[Node],
        population: Population,
        batch_ranges: Mapping[str, BatchRange],
        seed: int | None = None,
    ) -> Linearisation:
        """At the design points that a survey with this seed finds; else at the population's means."""
        space = StandardSpace(population, frozenset().union(*(formula.names for formula in formulas)))
        state = LimitState(formulas, space)
        kept = [name for name in space.names if name not in batch_ranges]
        rows = np.arange(len(formulas))
        means = population.means
        sizes = np.repeat([[means[name]] for name in space.names], len(rows), axis=1)
        groups = [(state, rows, sizes)]
        if seed is not None and state.has_solved_play:
            from tolcli.engine.play.proposals.tangents import likely_tangents

            likely = likely_tangents(state, np.random.default_rng(seed), _MOST_TANGENTS)[0]
            groups = [(state, likely.rows, likely.sizes)]
        elif seed is not None and not (all(f.is_linear for f in formulas) and population.is_normal(kept)):
            found = survey(state, np.random.default_rng(seed))
            missing = np.setdiff1d(rows, found.margins)
            groups = [
                (found.search, found.rows, space.sizes(found.scores)),
                (state, missing, sizes[:, missing]),
            ]
        tangents = [(*each.picked_with_gradient(at, which), at) for each, which, at in groups if len(which)]
        values, gradients, sizes = (np.concatenate(column, axis=-1) for column in zip(*tangents, strict=True))
        deviations = dict(zip(space.names, sizes - space.targets, strict=True))
        derivative = dict(zip(space.names, gradients, strict=True))
        offsets = np.where(np.isnan(values), -1.0, values) - sum(
            derivative[n] * deviations[n] for n in batch_ranges
        )
        loadings = []
        for name in kept:
            scores, spreads = _equivalent_normal(population.deviations[name], deviations[name])
            loadings.append(derivative[name] * spreads)
            offsets -= loadings[-1] * scores
        order = [*batch_ranges, *kept]
        return cls(
            tuple(batch_ranges.values()),
            offsets,
            np.array([derivative[name] for name in batch_ranges]).T,
            np.array(loadings).reshape(len(kept), len(offsets)).T,
            population.correlation_root(order) if population.correlated_among(order) else None,
        )

    @cached_property
    def options(self) -> list[Floats]:
        """For each free part, the batches worth trying. A shift that helps every plane is not."""
        choices = []
        for batch_range, derivatives in zip(self.batch_ranges, self.derivatives.T, strict=True):
            sides = [side for side in (1.0, -1.0) if (side * derivatives < 0).any()] or [1.0]
            rows = np.concatenate([edge_batches(batch_range, side, arc_points=17) for side in sides])
            choices.append(rows[np.sort(np.unique(rows + 0.0, axis=0, return_index=True)[1])])
        return choices

    @property
    def is_listable(self) -> bool:
        return math.prod(len(rows) for rows in self.options) <= MAX_LISTED

    def spaces(self, batches: Floats) -> HalfSpaces:
        loadings = np.hstack([self.derivatives * batches[:, 1], self.kept_loadings])
        return HalfSpaces.of(
            self.offsets + self.derivatives @ batches[:, 0],
            loadings if self.root is None else loadings @ self.root,
        )

    def score(self, batches: Floats, to_beat: float = -math.inf) -> float:
        """Minus the system's reliability index, which ranks where probabilities round to 0 or 1."""
        spaces = self.spaces(batches)
        nearest = float(spaces.betas.min())
        if abs(nearest) > 30 or nearest < -6:
            return -float(np.clip(nearest, -1e9, 1e9))
        upper_bound = -normal.reliability_index(float(normal.tails(spaces.betas).sum()))
        if upper_bound <= to_beat:
            return upper_bound
        return -normal.reliability_index(min(rough_union(spaces, self._scores), 1 - 1e-12))

    @cached_property
    def _scores(self) -> Floats:
        half = np.random.default_rng(0).standard_normal(
            (self.derivatives.shape[1] + self.kept_loadings.shape[1], 256)
        )
        return np.hstack([half, -half])

    def ranked(self, starts: Sequence[Batches] = ()) -> list[tuple[float, Batches]]:
        """Good batches with their scores, best first: all if they are few, else the ends of ascents."""
        if self.is_listable:
            found = [np.array(batches) for batches in product(*self.options)]
        else:
            found = [self.ascend(np.array(start)) for start in self._starts(starts)]
        scored: dict[Batches, float] = {}
        for batches in found:
            scored[as_batches(batches)] = self.score(
                batches, to_beat=max(scored.values(), default=-math.inf) - 1
            )
        return sorted(((score, batches) for batches, score in scored.items()), key=lambda pair: -pair[0])

    def _starts(self, given: Sequence[Batches]) -> list[Batches]:
        plain = list(dict.fromkeys([*self._plane_starts(), *given]))
        singles = Singles(self.offsets, self.derivatives, (self.kept_loadings**2).sum(axis=1), self.options)
        climbed = dict.fromkeys(map(as_batches, singles.starts([np.array(each) for each in plain])))
        best = sorted(self.unlike([*climbed, *given]), key=lambda each: -self.score(np.array(each)))
        return list(dict.fromkeys([*best[:2], *(plain if len(self.offsets) <= _FEW_PLANES else ())]))

    def unlike(self, found: Sequence[Batches]) -> list[Batches]:
        """The first of each set that gives the planes the same indices, as mirror images do."""
        first: dict[bytes, Batches] = {}
        for batches in found:
            first.setdefault(
                (np.sort(self.spaces(np.array(batches)).betas).round(7) + 0.0).tobytes(), batches
            )
        return list(first.values())

    def _plane_choice(self, plane: int) -> Batches:
        """The worst batches for one plane alone."""
        window = Window(float(self.offsets[plane]), variance=float((self.kept_loadings[plane] ** 2).sum()))
        return tuple(
            worst_choice((-self.derivatives[plane]).tolist(), self.batch_ranges, window, nodes=20).batches
        )

    def _plane_starts(self) -> list[Batches]:
        reaches = np.array([np.abs(rows).max(axis=0) for rows in self.options])
        smallest = np.array([rows[:, 1].min() for rows in self.options])
        promise = np.minimum(
            HalfSpaces.of(
                self.offsets - np.abs(self.derivatives) @ reaches[:, 0],
                np.hstack([self.derivatives * smallest, self.kept_loadings]),
            ).betas,
            HalfSpaces.of(
                self.offsets, np.hstack([self.derivatives * reaches[:, 1], self.kept_loadings])
            ).betas,
        )
        return [self._plane_choice(plane) for plane in np.argsort(promise, kind="stable")[:_MAX_STARTS]]

    def ascend(self, batches: Floats) -> Floats:
        """One part at a time takes its worst batch, until none wants to move."""
        batches = batches.copy()
        best = self.score(batches)
        for _ in range(6):
            before = best
            for part, rows in enumerate(self.options):
                for row in rows[(rows != batches[part]).any(axis=1)]:
                    trial = batches.copy()
                    trial[part] = row
                    score = self.score(trial, to_beat=best)
                    if score > best + 1e-9:
                        batches, best = trial, score
            if best == before:
                break
        return batches


def as_batches(rows: Floats) -> Batches:
    return tuple(Batch(shift + 0.0, sigma) for shift, sigma in rows.tolist())


def _equivalent_normal(part: Distribution, deviations: Floats) -> tuple[Floats, Floats]:
    """The score of each deviation, and the sigma of the normal that matches the part there."""
    if isinstance(part, Normal):
        return (deviations - part.centre) / (part.spread or 1.0), np.full_like(deviations, part.spread)
    below, above = part.cdf(deviations), part.sf(deviations)
    scores = [
        normal.reliability_index(a) if a < b else -normal.reliability_index(b)
        for a, b in zip(above, below, strict=True)
    ]
    held = np.clip(scores, -8.0, 8.0)
    return held, part.from_normal_derivative(held)
