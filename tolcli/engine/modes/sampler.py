"""A union sampled mode by mode, each failure weighed by one over the number of modes that it fails.

That is the estimator of Owen, Maximov and Chertkov 2019, in two stages. The first draws only each mode's
own parts, and gives the sum of the modes' probabilities. The second completes a few of those failures with
all the other parts, and counts how many modes they fail.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.engine.limit_state import LimitState
from tolcli.engine.modes import tilting
from tolcli.engine.modes.groups import Group
from tolcli.engine.probability import Estimate, Probability
from tolcli.engine.sampling.weights import Evenness
from tolcli.engine.sobol import REPLICATES, SobolStream, by_replicate, half_width
from tolcli.engine.space import StandardSpace
from tolcli.model.distributions.base import Distribution
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, substitute, variable, weighted_sum
from tolcli.model.population import Population

METHOD = "importance-sampling"
_FIRST = 64  # points in each replicate
_FEWEST_COMPLETED = 8  # in each replicate of a chunk
_LEFT_OUT = 1e-6  # of the sum: a kind of mode this rare is not drawn, and is inside the error
_OUT_OF_REACH = 1e-40  # the cells end before this
_WORK = 4e8
_MOST_VARIANCE = 150.0  # of one sample, relative: beyond this the tilt does not suit the modes


@dataclass(frozen=True, eq=False)
class Draw:
    """Points in replicates, each with the mode that it was drawn for."""

    modes: Indices
    rows: Indices  # of the parts of that mode's blocks
    scores: Floats
    ratios: Floats
    margins: Floats  # of that mode


def _uncorrelated(
    group: Group, population: Population
) -> tuple[list[ConeConstraint], list[Node], Population] | None:
    """Correlated normal parts as sums of independent ones; None if they are not normal."""
    formulas = [each.formula for each in group.margins]
    tied = population.correlated_among(group.names)
    if not tied:
        return group.constraints, formulas, population
    if not population.is_normal(tied):
        return None
    means = population.means
    sums = {}
    for name, row in zip(tied, population.correlation_root(tied).tolist(), strict=True):
        sigma = population.deviations[name].sigma
        sums[name] = (
            weighted_sum((sigma * w, variable(other)) for w, other in zip(row, tied, strict=True))
            + means[name]
        )
    constraints = [
        ConeConstraint(substitute(c.clearance, sums), tuple(substitute(offset, sums) for offset in c.offsets))
        for c in group.constraints
    ]
    standard: dict[str, Distribution] = dict.fromkeys(tied, Normal(0.0, 1.0))
    plain = Population(population.targets | dict.fromkeys(tied, 0.0), population.deviations | standard)
    return constraints, [substitute(formula, sums) for formula in formulas], plain


def sampler_for(group: Group, population: Population, rng: np.random.Generator) -> "ModeSampler | None":
    """None where the modes are not sums of small blocks, cannot fail, or take badly to a tilt."""
    plain = _uncorrelated(group, population) if group.is_defined_everywhere else None
    if plain is None:
        return None
    constraints, formulas, population = plain
    if (
        not all(map(tilting.blocks_of, constraints))
        or sum(map(tilting.entries_of, constraints)) > tilting.MOST_ENTRIES
    ):
        return None
    space = StandardSpace(population, group.names)
    members: dict[tuple[int, ...], list[int]] = {}
    for index, constraint in enumerate(constraints):
        members.setdefault(tilting.kind_of(constraint), []).append(index)
    kinds = [
        (tilting.Tilted([constraints[i] for i in indices], population, space.names), np.array(indices))
        for indices in members.values()
    ]
    if (
        not all(kind.is_sound for kind, _ in kinds)
        or sum(kind.approximate.sum() for kind, _ in kinds) < _OUT_OF_REACH
    ):
        return None
    sampler = ModeSampler(group, formulas, space, kinds, rng)
    return sampler if sampler.relative_variance < _MOST_VARIANCE else None


class ModeSampler:
    def __init__(
        self,
        group: Group,
        formulas: list[Node],
        space: StandardSpace,
        kinds: list[tuple[tilting.Tilted, Indices]],
        rng: np.random.Generator,
    ) -> None:
        self._formulas, self.space, self._rng = formulas, space, rng
        self.names = group.names
        total = sum(float(kind.approximate.sum()) for kind, _ in kinds)
        self._kinds = [
            (kind, indices) for kind, indices in kinds if kind.approximate.sum() > _LEFT_OUT * total
        ]
        self._left_out = 10 * _LEFT_OUT * (len(kinds) - len(self._kinds))
        self._total = total
        self._stream = SobolStream(self.size, rng)
        self._owners = np.array([group.distinct_owners.index(owner) for owner in group.owners])
        # Of all modes, of the union, and of each owner.
        self._sums = np.zeros((2 + len(group.distinct_owners), REPLICATES))
        self._errors = np.zeros(len(self._sums))
        self._evenness = Evenness()
        self._completed_share = 0.25
        self._work = 0.0
        self.samples = 0
        self.refine()

    @cached_property
    def state(self) -> LimitState:
        return LimitState(self._formulas, self.space)

    @property
    def relative_variance(self) -> float:
        return self.samples / max(self._evenness.effective, 1e-9)

    @property
    def may_refine(self) -> bool:
        return 2 * self._work < _WORK

    def draws(self, stream: SobolStream) -> Iterator[Draw]:
        """As many again as the stream gave so far. The ratios of each kind add up to its own probability."""
        for uniforms in stream.doubling(_FIRST, 16 + 4 * self.size):
            blocks = uniforms.reshape(len(uniforms), REPLICATES, -1)
            for kind, indices in self._kinds:
                # A rarer kind takes the first half or quarter of the points, which are as even as all.
                thinning = 2 ** min(
                    int(-np.log2(kind.approximate.sum() / self._total) * 0.7), int(np.log2(blocks.shape[2]))
                )
                some = blocks[: kind.size, :, : blocks.shape[2] // thinning].reshape(kind.size, -1)
                shares = kind.approximate**0.9 / (kind.approximate**0.9).sum()
                modes, scores, ratios = kind.draw(shares, some)
                yield Draw(
                    indices[modes],
                    kind.rows[modes].transpose(1, 2, 0),
                    scores,
                    ratios * thinning,
                    kind.margins(modes, scores),
                )

    @property
    def size(self) -> int:
        """The uniform numbers that one point takes."""
        return max(kind.size for kind, _ in self._kinds)

    def completed(self, draw: Draw, picks: Indices) -> Floats:
        """The scores of all parts for these points."""
        scores = self._rng.standard_normal((self.space.size + 1, len(picks)))
        scores[draw.rows[..., picks], np.arange(len(picks))] = draw.scores[..., picks]
        return scores[:-1]

    def refine(self) -> None:
        for draw in self.draws(self._stream):
            weights = draw.ratios * (draw.margins < 0)
            sums = by_replicate(weights)
            self._sums[0] += sums
            self._evenness.add(weights)
            self._sums[1:] += sums if len(self._formulas) == 1 else sums * self._overlaps(draw, weights)
            self.samples += len(weights)
            self._work += len(weights) * self._drawing_cost
        replicates = self._sums / self._stream.taken
        # No doubling does better than halve the error: a larger drop is luck, which must not stop the run.
        lone = self._evenness.heaviest / (REPLICATES * self._stream.taken)
        self._errors = np.maximum(np.hypot(half_width(replicates), lone), 0.55 * self._errors)
        if len(self._formulas) > 1 and replicates[0].all():
            # Each stage gets samples in proportion to its scatter over the root of its cost.
            first, second = (
                float(np.std(each / each.mean())) for each in (replicates[0], replicates[1] / replicates[0])
            )
            ratio = (
                second
                / max(first, 1e-9)
                * np.sqrt(self._completed_share * self._drawing_cost / self._completing_cost)
            )
            self._completed_share = float(np.clip(ratio, 0.02, 1.0))

    @property
    def _drawing_cost(self) -> int:
        return 30 + 10 * self.size

    @cached_property
    def _completing_cost(self) -> float:
        return self.state.cost + len(self._formulas) * self.space.size / 30

    def _overlaps(self, draw: Draw, weights: Floats) -> Floats:
        """In each replicate, its failures' mean of one over the modes failed: in all, and by owner."""
        weights = weights.reshape(REPLICATES, -1)
        count = min(max(round(self._completed_share * weights.shape[1]), _FEWEST_COMPLETED), weights.shape[1])
        ends = np.cumsum(weights, axis=1)
        ends = ends / np.maximum(ends[:, -1:], 1e-300) + np.arange(REPLICATES)[:, None]
        # Evenly spaced picks along each replicate's summed weights.
        within = (np.arange(count) + self._rng.random((REPLICATES, 1))) / count
        places = within + np.arange(REPLICATES)[:, None]
        picks = np.minimum(np.searchsorted(ends.ravel(), places.ravel()), weights.size - 1)
        found = np.zeros((len(self._sums) - 1, len(picks)))
        starts = np.flatnonzero(np.diff(self._owners, prepend=-1))
        chunk = max(2**21 // len(self._formulas), 64)
        for start in range(0, len(picks), chunk):
            picked = picks[start : start + chunk]
            failed = self.state.at(self.completed(draw, picked)) < 0
            failed[draw.modes[picked], np.arange(len(picked))] = True
            found[0, start : start + chunk] = shares = 1 / np.count_nonzero(failed, axis=0)
            found[1:, start : start + chunk] = shares * (
                np.logical_or.reduceat(failed, starts) if len(starts) > 1 else 1
            )
        self._work += len(picks) * self._completing_cost
        return by_replicate(found) / count

    @property
    def estimate(self) -> Estimate:
        """With a probability for each of the group's owners."""
        means = self._sums.mean(axis=1) / self._stream.taken
        overall, *by_owner = (
            Probability.within(mean, (error if mean else self._errors[1]) + self._left_out * means[0], METHOD)
            for mean, error in zip(means[1:].tolist(), self._errors[1:].tolist(), strict=True)
        )
        return Estimate(replace(overall, caveat=self._evenness.caveat), tuple(by_owner))

    @property
    def is_steady(self) -> bool:
        return self._evenness.is_enough
