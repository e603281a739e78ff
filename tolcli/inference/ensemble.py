"""The probability of failure under each of the models that the data leave open.

One set of points in standard normal space serves them all, so that a difference between two is not noise. It
is drawn about where the margins fail, at many depths, since the models differ by many powers of ten.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.densities.proposal import Component, Proposal
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.screens import Sorting
from tolcli.inference.dependence import Dependence
from tolcli.inference.process import tables
from tolcli.inference.process.candidates import DRAWS
from tolcli.inference.process.fitting import Process
from tolcli.model.margin import Margin, names_of
from tolcli.model.population import Population, correlation_matrix

_POINTS = 4096
_DEPTHS = (1.5, 3.0, 4.5, 6.0, 7.5)
_ALONE = (2.5, 3.5, 5.0)  # depths at which one part fails by itself, as a stray does
_MOST_DIRECTIONS = 24
_MOST_ALONE = 12
_PILOTS = 32
_WORK = 3e8
_FEWEST_DRAWS = 100


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Row 0 of every table is the fitted model. Parts that were not measured are as `population` has them."""

    population: Population
    processes: Mapping[str, Process]
    dependence: Dependence | None = None
    offsets: Mapping[str, Floats] = field(default_factory=dict)  # of each requirement, beyond the fitted one
    # Of the scatter of a dimension of several parts. Their mean is nearer to normal than that, so the range
    # of a skewed one errs high.
    shrinks: Mapping[str, float] = field(default_factory=dict)
    # Tables of deviations, for parts that have no readings of their own here and are still not known exactly.
    redrawn: Mapping[str, Floats] = field(default_factory=dict)


def _roots(base: Floats, names: list[str], measured: list[str], matrices: Floats | None) -> Floats:
    """The square root of each draw's correlations, which need not be quite possible. Its rows have length 1.

    `base` correlates `names`, and the draws in `matrices` overrule it for those that were `measured`.
    """
    stack = np.repeat(base[None], DRAWS + 1, axis=0)
    if matrices is not None:
        shared = [name for name in measured if name in names]
        here = [names.index(name) for name in shared]
        there = [measured.index(name) for name in shared]
        stack[np.ix_(range(1, DRAWS + 1), here, here)] = matrices[np.ix_(range(1, DRAWS + 1), there, there)]
    values, vectors = np.linalg.eigh(stack)
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None, :]) @ vectors.transpose(0, 2, 1)
    return roots / np.linalg.norm(roots, axis=2, keepdims=True)


def _shrunk(scatters: Floats, shrink: float) -> Floats:
    """Each table about its mean."""
    if shrink == 1:
        return scatters
    means = tables.moments(scatters)[0]
    return means[:, None] + shrink * (scatters - means[:, None])


class Sampler:
    """A score for the scatter of each part, and then one for the shift of each that drifts."""

    def __init__(self, ensemble: Ensemble, margins: Sequence[Margin]) -> None:
        population, processes, found = ensemble.population, ensemble.processes, ensemble.dependence
        self._sorting = Sorting(population, names_of(margins))
        self._state = LimitState([margin.formula for margin in margins], self._sorting.space)
        self._names = names = self._state.space.names
        self._processes = {row: processes[name] for row, name in enumerate(names) if name in processes}
        self._scatters = {
            row: _shrunk(each.scatters, ensemble.shrinks.get(names[row], 1.0))
            for row, each in self._processes.items()
        }
        self._designed = {
            row: population.targets[name] + population.deviations[name].from_normal(tables.SCORES)
            for row, name in enumerate(names)
            if name not in processes
        }
        self._redrawn = {
            row: population.targets[name] + ensemble.redrawn[name]
            for row, name in enumerate(names)
            if name in ensemble.redrawn and name not in processes
        }
        self._drifting = [row for row, each in self._processes.items() if each.shifts.any()]
        measured = found.names if found else []
        tied = {*population.correlated_among(names), *measured}
        self._tied = [row for row, name in enumerate(names) if name in tied]
        inner = [names[row] for row in self._tied]
        outer = [names[row] for row in self._drifting]
        self._within = _roots(
            population.correlation_matrix(inner), inner, measured, found.within if found else None
        )
        self._between = _roots(
            correlation_matrix(outer, population.shift_pairs),
            outer,
            measured,
            found.between if found else None,
        )
        self._size = len(names) + len(self._drifting)
        self._offsets = np.zeros((DRAWS + 1, len(margins), 1))
        for index, margin in enumerate(margins):
            name, side = margin.sources[0]
            if len(margin.sources) == 1 and name in ensemble.offsets:
                offsets = ensemble.offsets[name]
                self._offsets[1:, index, 0] = offsets if side == "min" else -offsets

    def _sizes(self, draw: int, points: Floats) -> Floats:
        sizes = points[: len(self._names)].copy()
        sizes[self._tied] = self._within[draw] @ sizes[self._tied]
        for row, table in self._designed.items():
            sizes[row] = tables.at(self._redrawn[row][draw] if row in self._redrawn else table, sizes[row])
        for row, each in self._processes.items():
            sizes[row] = tables.at(self._scatters[row][draw], sizes[row]) + each.model.dimension.target
        for row, scores in zip(self._drifting, self._between[draw] @ points[len(self._names) :], strict=True):
            sizes[row] += tables.at(self._processes[row].shifts[draw], scores)
        return sizes

    def _delivered(self, sizes: Floats, weights: Floats) -> Floats:
        """The weights of those assemblies whose screened parts were not sorted out."""
        kept = self._sorting.passes(sizes)
        for row, each in self._processes.items():
            if (dimension := each.model.dimension).screened:
                kept &= dimension.toward_limit(sizes[row] - dimension.target) <= (dimension.half_width or 0.0)
        return weights if kept.all() else weights * kept * weights.sum() / max(weights @ kept, 1e-9)

    def _failures(self, draw: int, points: Floats, weights: Floats) -> Floats:
        sizes = self._sizes(draw, points)
        return self._delivered(sizes, weights) * failing(self._state.at_sizes(sizes) + self._offsets[draw])

    def _failure_directions(self, rng: np.random.Generator) -> Floats:
        """A row for each of the nearest, under the fitted model."""
        state, size = self._state, self._size
        derivatives = (self._sizes(0, 2 * np.eye(size)) - self._sizes(0, -2 * np.eye(size))) / 4
        rows, places = np.arange(len(state.formulas)), np.zeros((size, len(state.formulas)))
        curved = [row for row, formula in enumerate(state.formulas) if not formula.is_linear][
            :_MOST_DIRECTIONS
        ]
        if curved:
            # A curved margin may fail in several directions, which its lowest points of a wide scatter show.
            probes = 2 * rng.standard_normal((size, 1024))
            lowest = np.argsort(state.at_sizes(self._sizes(0, probes))[curved], axis=1)[:, :_MOST_DIRECTIONS]
            rows, places = (
                np.append(rows, np.repeat(curved, lowest.shape[1])),
                np.hstack([places, probes[:, lowest.ravel()]]),
            )
        values, gradients = state.picked_with_gradient(self._sizes(0, places), rows)
        directions = -derivatives.T @ gradients
        lengths = np.linalg.norm(directions, axis=0)
        sound = np.flatnonzero((lengths > 0) & np.isfinite(values + lengths))
        directions = directions[:, sound] / lengths[sound]
        depths = values[sound] / lengths[sound] + (directions * places[:, sound]).sum(axis=0)
        nearest = np.argsort(depths)[:_MOST_DIRECTIONS]
        deepest = 2 * np.abs(depths).min(initial=np.inf) + 6
        return directions[:, nearest[depths[nearest] < deepest]].T

    def _anchors(self, rng: np.random.Generator) -> Proposal:
        """Normals at the origin, along each direction of failure, and along the parts that matter most."""
        size = self._size
        directions = self._failure_directions(rng)
        strongest = np.argsort(-np.abs(directions).max(axis=0, initial=0.0))[:_MOST_ALONE]
        axes = [
            side * np.eye(size)[a]
            for a in strongest
            for side in (1, -1)
            if (side * directions[:, a] > 0).any()
        ]
        groups = [
            ([Component(np.zeros(size)), Component(np.zeros(size), 1 + 2 / math.sqrt(size))], 0.2),
            ([Component(depth * direction) for direction in directions for depth in _DEPTHS], 0.55),
            ([Component(depth * axis) for axis in axes for depth in _ALONE], 0.25),
        ]
        weights = [share / len(components) for components, share in groups for _ in components]
        return Proposal(
            [component for components, _ in groups for component in components], np.array(weights)
        )

    def _points(self, proposal: Proposal, rng: np.random.Generator) -> tuple[Floats, Floats]:
        points = proposal.draw(
            (np.arange(_POINTS) + 0.5) / _POINTS, rng.standard_normal((self._size, _POINTS))
        )
        return points, proposal.likelihood_ratios(points) / _POINTS

    def rates(self, rng: np.random.Generator) -> Floats:
        """Under the fitted model, and then under each draw; fewer of them where the formulas are long."""
        anchors = self._anchors(rng)
        points, weights = self._points(anchors, rng)
        failures = [self._failures(draw, points, weights) for draw in range(_PILOTS)]
        if pilots := [each / each.sum() for each in failures if each.any()]:
            # Each pilot counts alike, however rarely it fails.
            shares = anchors.shares(points, np.mean(pilots, axis=0))
            busy = [index for index in np.argsort(-shares.sum(axis=1))[:24] if shares[index].sum() > 1e-3]
            components = [
                Component(anchors.components[index].fitted(points, shares[index]).mean) for index in busy
            ]
            points, weights = self._points(
                anchors.blended(Proposal(components, shares[busy].sum(axis=1)), 0.6), rng
            )
        count = int(np.clip(_WORK / (_POINTS * self._state.cost), _FEWEST_DRAWS, DRAWS))
        return np.minimum([self._failures(draw, points, weights).sum() for draw in range(count + 1)], 1.0)

    def as_read(self, rng: np.random.Generator, with_errors: bool) -> tuple[Floats, Floats]:
        """Values of the first margin under the fitted model, and their weights.

        `with_errors` takes the parts as their gauges read them.
        """
        anchors = self._anchors(rng)
        points, weights = (
            np.hstack(each) for each in zip(*(self._points(anchors, rng) for _ in range(3)), strict=True)
        )
        sizes = self._sizes(0, points)
        weights = self._delivered(sizes, weights / 3)
        if with_errors:
            for row, each in self._processes.items():
                sizes[row] += each.gauge * rng.standard_normal(len(weights))
                if each.step:
                    origin = each.model.dimension.target + each.reading
                    sizes[row] = origin + each.step * np.rint((sizes[row] - origin) / each.step)
        return self._state.at_sizes(sizes)[0], weights
