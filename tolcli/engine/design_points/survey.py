"""Design points: where each margin fails closest to the origin of standard normal space."""

from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.engine.design_points.hlrf import FARTHEST, descend
from tolcli.engine.exact.gaussian_system import HalfSpaces
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.probability import DesignPoint
from tolcli.model.formula.calculus import domain_guards
from tolcli.model.formula.modes import modes_of

_MOST_BRANCHES = 128
_PROBES = 1024
_PROBE_STARTS = 16
_RANDOM_STARTS = 2  # for each curved branch
_MOST_CURVED = 32
_SAME_POINT = 0.5  # in standard scores: one component of a proposal covers both


@dataclass(frozen=True, eq=False)
class Survey:
    """The distinct design points, nearest first, and what else the search came across."""

    search: LimitState  # the margins' branches and the edges of their domains
    rows: Indices  # of `search`
    margins: Indices  # which margin each point belongs to
    planes: HalfSpaces
    stray_failures: Floats  # failing points of a wide scatter
    scatter: float
    lost: frozenset[int]  # margins on which every start failed to converge
    is_plain: bool  # smooth, one design point to a margin, and every start found it

    @property
    def scores(self) -> Floats:
        return self.planes.directions.T * self.planes.betas

    def design_points(self) -> tuple[DesignPoint, ...]:
        space = self.search.space
        return tuple(
            DesignPoint(
                int(margin),
                float(beta),
                dict(zip(space.names, sizes.tolist(), strict=True)),
                dict(zip(space.names, direction.tolist(), strict=False)),
            )
            for margin, beta, sizes, direction in zip(
                self.margins,
                self.planes.betas,
                space.sizes(self.scores).T,
                self.planes.directions,
                strict=True,
            )
        )


def survey(
    state: LimitState, rng: np.random.Generator, tolerance: float = 0.05, iterations: int = 30
) -> Survey:
    """Descents from the origin, from random points, and from failures found in a wide scatter."""
    space = state.space
    search, owner, first_guard = _branches_and_guards(state)

    def values(scores: Floats, rows: Indices) -> Floats:
        return search.picked(space.sizes(scores), rows)

    def gradients(scores: Floats, rows: Indices) -> tuple[Floats, Floats]:
        value, gradient = search.picked_with_gradient(space.sizes(scores), rows)
        return value, space.pull_back(scores, gradient)

    rows = np.arange(len(owner))
    starts = np.zeros((space.size, len(owner)))
    at_origin, derivatives = gradients(starts, rows)
    tangents = HalfSpaces.of(np.nan_to_num(at_origin), derivatives.T)
    scatter = float(np.clip(tangents.betas.min(), 3.0, 7.0) + 1) / 1.8
    probes = scatter * rng.standard_normal((space.size, _PROBES))
    strays = probes[:, failing(state.at(probes))]
    # A domain's edge that the first tangent puts out of all reach is left to the scatter.
    near = (
        (rows < first_guard)
        | (tangents.betas < max(3 * tangents.betas.min(), 12.0))
        | np.isinf(tangents.betas)
    )
    rows, starts = rows[near], starts[:, near]
    nearest_first = rows[np.argsort(tangents.betas[near])]
    curved = [row for row in nearest_first if not search.formulas[row].is_linear][:_MOST_CURVED]
    first_stray = len(rows) + _RANDOM_STARTS * len(curved)
    if curved:
        stray_rows, stray_starts = _stray_starts(search, strays, tangents)
        rows = np.concatenate([rows, np.repeat(curved, _RANDOM_STARTS), stray_rows])
        spread = min(1.0, 3 / space.size**0.5)
        jitter = rng.standard_normal((space.size, _RANDOM_STARTS * len(curved))) * spread
        starts = np.concatenate([starts, jitter, stray_starts], axis=1)
    descent = descend(
        lambda scores, which: values(scores, rows[which]),
        lambda scores, which: gradients(scores, rows[which]),
        starts,
        tolerance,
        iterations,
    )
    planes = descent.planes
    found = descent.converged & (np.abs(planes.betas) < FARTHEST)
    edges = found & (rows >= first_guard)
    if edges.any():
        # An edge inside a branch of `where` that is not taken is no failure.
        found[edges] = state.fails(planes.directions[edges].T * (planes.betas[edges] + 0.1))
    kept = _distinct(rows, planes, found)
    relevant = planes.betas[kept] < horizon(planes.betas[kept], 6.0)
    is_plain = bool(
        len(kept)
        and all(formula.smooth for formula in state.formulas)
        and all(part.unimodal for part in space.parts)
        and len(set(rows[kept][relevant])) == relevant.sum()
        and planes.betas[kept].min() > 1
        and found[np.isin(rows, rows[kept][relevant]) | (np.arange(len(rows)) >= first_stray)].all()
    )
    reached = owner[rows[descent.converged & (rows < first_guard)]]
    lost = frozenset(range(len(state.formulas))) - set(reached.tolist())
    chosen = HalfSpaces(planes.betas[kept], planes.directions[kept])
    return Survey(search, rows[kept], owner[rows[kept]], chosen, strays, scatter, lost, is_plain)


def _branches_and_guards(state: LimitState) -> tuple[LimitState, Indices, int]:
    """What to search on: the margins' modes, and then the guards of their domains.

    Also returns the margin that each belongs to, and the row of the first guard.
    """
    owners = {
        branch: i for i, formula in enumerate(state.formulas) for branch in modes_of(formula, _MOST_BRANCHES)
    }
    first_guard = len(owners)
    for index, formula in enumerate(state.formulas):
        if not formula.defined_everywhere:
            for guard in domain_guards([formula]):
                owners.setdefault(guard, index)
    search = state if tuple(owners) == state.formulas else LimitState(list(owners), state.space)
    return search, np.array(list(owners.values())), first_guard


def horizon(betas: Floats, reach: float) -> float:
    """The beta at which the density is exp(-reach² / 2) of that at the nearest design point."""
    return float(np.hypot(max(betas.min(initial=np.inf), 0.0), reach))


def _stray_starts(search: LimitState, strays: Floats, tangents: HalfSpaces) -> tuple[Indices, Floats]:
    """The failures that the tangents at the origin explain least, and the nearest ones."""
    if not strays.shape[1]:
        return np.zeros(0, dtype=int), strays
    explained = (tangents.directions @ strays - np.clip(tangents.betas, -1e6, 1e6)[:, None]).max(axis=0)
    half = _PROBE_STARTS // 2
    starts = strays[:, np.union1d(np.argsort(explained)[:half], np.argsort((strays**2).sum(axis=0))[:half])]
    return (search.at(starts) < 0).argmax(axis=0), starts


def _distinct(rows: Indices, planes: HalfSpaces, found: Flags) -> Indices:
    kept: list[int] = []
    by_row: dict[int, list[Floats]] = {}
    for index in np.flatnonzero(found)[np.argsort(np.abs(planes.betas[found]), kind="stable")]:
        point = planes.directions[index] * planes.betas[index]
        known = by_row.setdefault(int(rows[index]), [])
        if all(np.linalg.norm(point - other) > _SAME_POINT for other in known):
            known.append(point)
            kept.append(int(index))
    return np.array(sorted(kept, key=lambda index: planes.betas[index]), dtype=int)
