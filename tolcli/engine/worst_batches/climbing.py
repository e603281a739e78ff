"""One part at a time takes its worst batch, judged on the true margins where tangents say little."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.exact import linear
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.space import StandardSpace
from tolcli.engine.worst_batches.frontier import both_edges
from tolcli.engine.worst_batches.linearisation import Batches, as_batches
from tolcli.model.assumptions import Assumption, BatchRange
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.formula.nodes import Node

_COMMON = 0.02  # a probability that a few thousand crude samples can rank
_FEWEST_SAMPLES = 1000  # twenty failures at that probability
_MOST_TERMS = 6000  # of all the sums that one exact climb inverts


def _grid(batch_range: BatchRange) -> Floats:
    rows = [np.array(batch_range.batches).reshape(-1, 2)]
    for domain in batch_range.domains:
        sigmas = np.unique(domain.along(np.linspace(0, 1, 5))[0])
        shifts = np.outer(domain.largest_shift(sigmas), np.linspace(-1, 1, 9))
        rows.append(np.column_stack([shifts.ravel(), np.repeat(batch_range.dimension.shrink * sigmas, 9)]))
    return np.unique(np.concatenate(rows), axis=0)


def climb_on_samples(
    formulas: Sequence[Node],
    assumption: Assumption,
    batch_ranges: dict[str, BatchRange],
    starts: Sequence[Batches],
    seed: int,
) -> list[Batches]:
    """Where failure is common. The samples are the same throughout."""
    standard = assumption.population.replacing(dict.fromkeys(batch_ranges, Normal(0.0, 1.0)))
    space = StandardSpace(standard, frozenset().union(*(formula.names for formula in formulas)))
    state = LimitState(formulas, space)
    grids = [_grid(batch_range) for batch_range in batch_ranges.values()]
    count = int(min(8192, 4e8 / (state.cost * sum(map(len, grids)))))
    if count < _FEWEST_SAMPLES or any(batch_range.screened for batch_range in batch_ranges.values()):
        return []
    sizes = space.sizes(np.random.default_rng(seed).standard_normal((space.size, count)))
    rows = [space.names.index(name) for name in batch_ranges]
    targets, scores = space.targets[rows], sizes[rows] - space.targets[rows]

    def share(batches: Floats) -> float:
        sizes[rows] = targets + batches[:, :1] + batches[:, 1:] * scores
        return float(failing(state.at_sizes(sizes)).mean())

    batches = max((np.array(start) for start in starts), key=share)
    best = share(batches)
    if not _COMMON < best < 1:
        return []
    for _ in range(2):
        for part, grid in enumerate(grids):
            for row in grid:
                trial = batches.copy()
                trial[part] = row
                value = share(trial)
                if value > best + 2 / count:
                    batches, best = trial, value
    return [as_batches(batches)]


def climb_exactly(
    formulas: Sequence[Node],
    assumption: Assumption,
    batch_ranges: dict[str, BatchRange],
    starts: Sequence[Batches],
) -> list[Batches]:
    """For linear margins of screened or shaped parts, on the sum of their probabilities."""
    names = list(batch_ranges)
    spent = 0
    places = [[place for place, name in enumerate(names) if name in formula.names] for formula in formulas]
    if not all(linear.is_computable(formula, assumption.population) for formula in formulas):
        return []

    @cache
    def failure(index: int, batches: Batches) -> float:
        nonlocal spent
        made = {
            names[p]: batch_ranges[names[p]].distribution(b)
            for p, b in zip(places[index], batches, strict=True)
        }
        population = assumption.population.replacing(made)
        spent += len(formulas[index].names)
        computable = linear.is_computable(formulas[index], population)
        return linear.failure(formulas[index], population).value if computable else 0.0

    def total(batches: Batches) -> float:
        return sum(failure(index, tuple(batches[p] for p in used)) for index, used in enumerate(places))

    if sum(len(formula.names) for formula in formulas) * len(starts) > _MOST_TERMS / 2:
        return []
    # Screening cuts a shifted batch more than a centred one, so its worst may lie between the corners.
    options = [as_batches(both_edges(each, 9, 5 if each.screened else 2)) for each in batch_ranges.values()]
    found = []
    for batches in sorted(dict.fromkeys(starts), key=total, reverse=True)[:3]:
        before = None
        while batches != before and spent < _MOST_TERMS:
            before = batches
            for part, rows in enumerate(options):
                trials = [(*batches[:part], row, *batches[part + 1 :]) for row in rows if spent < _MOST_TERMS]
                batches = max([batches, *trials], key=total)
        found.append(batches)
    return found
