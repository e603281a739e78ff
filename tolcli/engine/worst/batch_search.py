"""Candidates for the worst batches of a system, or of a non-linear requirement."""

from collections.abc import Mapping, Sequence

import numpy as np

from tolcli.engine.extremes import lowest
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.probability import MethodSettings
from tolcli.engine.space import StandardSpace
from tolcli.engine.worst.frontier import Candidates, edge_batches
from tolcli.engine.worst.surrogate import Batches, Surrogate, as_batches
from tolcli.model.arrays import Floats
from tolcli.model.assumptions import Assumption, Freedom
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Batch
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import Margin, names_of

_MAX_CANDIDATES = 6
_MAX_CEILINGS = 200
_COMMON = 0.02  # a probability that a few thousand crude samples can rank
_FEWEST_SAMPLES = 1000  # twenty failures at that probability
_AS_GOOD = 0.02  # in reliability index: about the error of the surrogate's rough union


def search(
    margins: Sequence[Margin],
    assumption: Assumption,
    freedoms: dict[str, Freedom],
    settings: MethodSettings,
    hint: Mapping[str, Batch] | None,
) -> Candidates:
    formulas = [margin.formula for margin in margins]
    population, used = assumption.population, names_of(margins)

    def around(batches: Batches) -> Surrogate:
        made = population.replacing({name: Normal(*b) for name, b in zip(freedoms, batches, strict=True)})
        return Surrogate.around(formulas, made, freedoms, settings.seed)

    edges = [np.concatenate([edge_batches(f, side, 2) for side in (1.0, -1.0)]) for f in freedoms.values()]
    # Centred, and wide enough to show every way of failing that a shift could favour.
    widest = tuple(Batch(0.0, max(rows[:, 1].max(), np.abs(rows[:, 0]).max() / 3)) for rows in edges)
    surrogate = around(widest)
    hints = (
        [tuple(hint.get(n, Batch(*rows[0])) for n, rows in zip(freedoms, edges, strict=True))] if hint else []
    )
    ranked = surrogate.ranked(hints)
    linear = all(formula.is_linear for formula in formulas)
    normal_rest = population.is_normal(used - freedoms.keys())
    faithful = linear and normal_rest and not any(freedom.screened for freedom in freedoms.values())
    only_shifts = all(np.ptp(rows[:, 1]) == 0 for rows in edges)
    if faithful:
        close = [batches for score, batches in ranked if score > ranked[0][0] - _AS_GOOD]
        ceiling = None
        if (
            len(formulas) <= _MAX_CEILINGS
            and surrogate.root is None
            and not (only_shifts and surrogate.is_listable)
        ):
            ceiling = min(
                sum(surrogate.plane_choice(plane, nodes=50)[1] for plane in range(len(formulas))), 1.0
            )
        # The good region is convex, so the worst shifts are at a corner; sigmas may be anywhere.
        return _named(freedoms, close[:_MAX_CANDIDATES]), ceiling, only_shifts and surrogate.is_listable
    found = [batches for _, batches in ranked[: _MAX_CANDIDATES if linear else 4]]
    if linear and only_shifts and surrogate.is_listable and len(ranked) <= _MAX_CANDIDATES:
        return (
            _named(freedoms, found),
            None,
            all(population.deviations[name].unimodal for name in used - freedoms.keys()),
        )
    if not only_shifts or any(freedom.domains for freedom in freedoms.values()):
        found += [
            _deepest(formula, assumption, freedoms) for formula in formulas[:4] if not formula.is_linear
        ]
    settled = []
    for batches in dict.fromkeys(found):
        settings.progress("searching for the worst batches")
        seen = [batches]
        for _ in range(3):
            if (moved := as_batches(around(seen[-1]).ascend(np.array(seen[-1])))) in seen:
                break
            seen.append(moved)
        settled += [seen[-1], batches] if not linear else seen[-2:]
    climbed = _climb(formulas, assumption, freedoms, settled, settings.seed)
    return _named(freedoms, list(dict.fromkeys([*climbed, *settled, *hints]))), None, False


def _named(freedoms: dict[str, Freedom], found: Sequence[Batches]) -> list[dict[str, Batch]]:
    return [dict(zip(freedoms, batches, strict=True)) for batches in found]


def _deepest(formula: Node, assumption: Assumption, freedoms: dict[str, Freedom]) -> Batches:
    """The tightest batches, placed where the margin is least. That may be inside their domains."""
    population = assumption.population
    box = {name: (mean, mean) for name, mean in population.means.items()}
    corners = {name: edge_batches(freedom, 1.0, 2)[0] for name, freedom in freedoms.items()}
    for name, (shift, _) in corners.items():
        target = population.targets[name]
        box[name] = (
            (target - shift, target + shift) if _may_sit_inside(freedoms[name]) else (target + shift,) * 2
        )
    sizes = lowest(formula, box).sizes
    return tuple(
        Batch(sizes.get(name, box[name][1]) - population.targets[name], float(sigma))
        for name, (_, sigma) in corners.items()
    )


def _may_sit_inside(freedom: Freedom) -> bool:
    smallest = min((domain.smallest_sigma for domain in freedom.domains), default=np.inf)
    return smallest <= min((batch.sigma for batch in freedom.batches), default=np.inf) and bool(
        freedom.domains
    )


def _grid(freedom: Freedom) -> Floats:
    rows = [np.array(freedom.batches).reshape(-1, 2)]
    for domain in freedom.domains:
        sigmas = np.unique(domain.along(np.linspace(0, 1, 5))[0])
        shifts = np.outer(domain.largest_shift(sigmas), np.linspace(-1, 1, 9))
        rows.append(np.column_stack([shifts.ravel(), np.repeat(sigmas, 9)]))
    return np.unique(np.concatenate(rows), axis=0)


def _climb(
    formulas: Sequence[Node],
    assumption: Assumption,
    freedoms: dict[str, Freedom],
    starts: Sequence[Batches],
    seed: int,
) -> list[Batches]:
    """Where failure is common, tangents say little: climb on the true margins, with the same
    samples throughout.
    """
    standard = assumption.population.replacing(dict.fromkeys(freedoms, Normal(0.0, 1.0)))
    space = StandardSpace(standard, frozenset().union(*(formula.names for formula in formulas)))
    state = LimitState(formulas, space)
    grids = [_grid(freedom) for freedom in freedoms.values()]
    count = int(min(8192, 4e8 / (state.cost * sum(map(len, grids)))))
    if count < _FEWEST_SAMPLES or any(freedom.screened for freedom in freedoms.values()):
        return []
    sizes = space.sizes(np.random.default_rng(seed).standard_normal((space.size, count)))
    rows = [space.names.index(name) for name in freedoms]
    targets, scores = space.targets[rows], sizes[rows] - space.targets[rows]

    def share(batches: Floats) -> float:
        sizes[rows] = targets + batches[:, :1] + batches[:, 1:] * scores
        return float(failing(state.at_sizes(sizes)).mean())

    batches = max((np.array(start) for start in starts), key=share)
    if not _COMMON < (best := share(batches)) < 1:
        return []
    for _ in range(2):
        for part, grid in enumerate(grids):
            for row in grid:
                trial = batches.copy()
                trial[part] = row
                if (value := share(trial)) > best + 2 / count:
                    batches, best = trial, value
    return [as_batches(batches)]
