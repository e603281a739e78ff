"""Gap-free conditions found as they are needed, where there are too many to list.

For given parts, a linear programme names the blend of margins that is most violated. Parts are drawn
where failures are likely, and each failure that no known condition explains yields a new one.
What the last draws still find unexplained is added to the probability, with its sampling error.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tolcli.engine.choice import Engine
from tolcli.engine.design_points.survey import survey
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.elimination import Conditions, GapSystem
from tolcli.engine.probability import MethodSettings, Probability
from tolcli.engine.sampling.proposal import Bell, Proposal
from tolcli.engine.space import StandardSpace
from tolcli.engine.worst.worst_batches import Worst, worst_batches
from tolcli.model import normal
from tolcli.model.arrays import Floats
from tolcli.model.assumptions import Assumption
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.margin import Margin
from tolcli.model.population import Population
from tolcli.model.process.domain import Batch

_BLOCK = 64
_DRAWS = 3000
_ROUNDS = 10


@dataclass(frozen=True)
class FoundConditions:
    margins: tuple[Margin, ...]
    # Failures that these conditions do not explain, as a share of those that they do; and its 95% error.
    missing: float = 0.0
    missing_error: float = 0.0


def worst_with_found_conditions(
    conditions: Conditions,
    assumption: Assumption,
    settings: MethodSettings,
    limits: Sequence[float],
    hint: Mapping[str, Batch] | None,
) -> tuple[tuple[Margin, ...], Worst]:
    """As `worst_batches`, for conditions that are not all listed; and the margins that it used."""
    assert conditions.unlisted
    population = assumption.population
    if assumption.freedoms:
        # Which conditions matter depends on the batches, so a first search only settles those.
        wide = {name: Normal(0.0, 1.5 * population.deviations[name].sigma) for name in assumption.freedoms}
        rough = replace(settings, method="auto", precision=0.2)
        margins = find_conditions(conditions.unlisted, population.replacing(wide), rough).margins
        first = worst_batches((*margins, *conditions.margins), assumption, rough, hint=hint)
        population, hint = first.population, first.batches
    found = find_conditions(conditions.unlisted, population, settings)
    margins = (*found.margins, *conditions.margins)
    estimate = Engine(population, settings).estimate(margins, limits)
    total = estimate.overall
    if total.value is not None:
        error = math.hypot(total.error, found.missing_error * total.value)
        whole = Probability.within(total.value * (1 + found.missing), error, total.method)
        note = (
            "the gaps give too many conditions to list, so those that matter were found by linear programming"
        )
        total = replace(
            total, value=whole.value, interval=total.interval and whole.interval, notes=(*total.notes, note)
        )
        if found.missing_error > settings.wanted_precision and not total.doubt:
            share = f"{100 * found.missing_error:.2g}%"
            total = replace(
                total, doubt=f"conditions that were not found leave ±{share}; accept it with --precision"
            )
    batches = dict(hint or {}) if assumption.freedoms else {}
    return margins, Worst(replace(estimate, overall=total), population, batches, proven=not batches)


def find_conditions(system: GapSystem, population: Population, settings: MethodSettings) -> FoundConditions:
    rng = np.random.default_rng(settings.seed)
    space = StandardSpace(population, frozenset().union(*(rest.names for rest in system.rests)))
    rests = LimitState(system.rests, space)
    known: dict[bytes, Margin] = {}

    def learn(points: Floats, violated_only: bool) -> Floats:
        """Which points fail. Their conditions become known."""
        offsets = np.nan_to_num(rests.at(points)) / system.scales[:, None]
        blends = _tightest_blends(system.slopes, offsets)
        fails = (blends * offsets).sum(axis=0) < 0
        for blend in blends.T[fails if violated_only else blends.any(axis=0)]:
            if (key := (blend > 1e-10).tobytes()) not in known:
                known[key] = system.condition(blend)
        return fails

    for scatter in (1.0, 2.0, 4.0):
        learn(scatter * rng.standard_normal((space.size, 2 * _BLOCK)), violated_only=False)
    result = FoundConditions(tuple(known.values()))
    for number in range(_ROUNDS if known and space.size else 0):
        settings.progress(f"gaps: {len(known)} conditions found")
        margins = tuple(known.values())
        state = LimitState([margin.formula for margin in margins], space)
        planes = survey(state, rng).planes
        if not len(planes.betas):
            break
        planes = planes.likeliest(1e-4, 600)[0]
        betas = np.maximum(planes.betas, 0.0)
        bells = [Bell(beta * direction) for beta, direction in zip(betas, planes.directions, strict=True)]
        proposal = Proposal(bells, normal.tails(betas) ** 0.7 + 1e-300)
        count = _DRAWS * (4 if number == _ROUNDS - 1 else 1)
        points = proposal.draw(rng.random(count), rng.standard_normal((space.size, count)))
        weights, explained = proposal.likelihood_ratios(points), state.fails(points)
        missed = weights[~explained][learn(points[:, ~explained], violated_only=True)]
        weights = weights[explained] if explained.any() else np.ones(1)
        missing = float(missed.sum() / weights.sum())
        scatter = math.hypot(np.linalg.norm(missed), missing * np.linalg.norm(weights), weights.mean())
        result = FoundConditions(margins, missing, 2 * scatter / float(weights.sum()))
        if result.missing_error < settings.wanted_precision / 2:
            break
    return result


def _tightest_blends(slopes: Floats, offsets: Floats) -> Floats:
    """For each column of offsets, the extreme blend with the least value; zeros if the gaps
    absorb anything.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    equations = sparse.csr_array(np.vstack([slopes.T, np.ones(len(slopes))]))
    goal = np.append(np.zeros(slopes.shape[1]), 1.0)
    blends = np.zeros_like(offsets)
    scale = np.abs(offsets).max(initial=0.0) or 1.0
    for start in range(0, offsets.shape[1], _BLOCK):
        block = offsets[:, start : start + _BLOCK] / scale
        count = block.shape[1]
        # Many small programmes in one call: the solver's start-up costs more than any one of them.
        solved = linprog(
            block.T.ravel(),
            A_eq=sparse.block_diag([equations] * count, format="csc"),
            b_eq=np.tile(goal, count),
            method="highs-ds",
            options={"presolve": False},
        )
        if solved.status == 0:
            blends[:, start : start + count] = solved.x.reshape(count, -1).T
    return blends
