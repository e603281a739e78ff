"""Gap-free conditions found as they are needed, where there are too many to list.

For given parts, a linear programme names the blend of margins that is most violated. Parts are drawn
where failures are likely, and each failure that no known condition explains yields a new one.
What the last draws still find unexplained is added to the probability, with its sampling error.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tolcli.engine.design_points.survey import survey
from tolcli.engine.limit_state import LimitState
from tolcli.engine.play.elimination import GapSystem
from tolcli.engine.play.interface import Conditions, Play
from tolcli.engine.probability import Answer, Failure, MethodSettings, Probability
from tolcli.engine.sampling.proposal import Bell, Proposal
from tolcli.engine.solvers import Status, linear_programme
from tolcli.engine.space import StandardSpace
from tolcli.model import normal
from tolcli.model.arrays import Floats
from tolcli.model.margin import Margin
from tolcli.model.population import Population

_BLOCK = 64
_DRAWS = 3000
_ROUNDS = 10
_FAR = 1e10  # in the scatter of the margins


_NOTE = "the gaps give too many conditions to list, so those that matter were found by linear programming"


@dataclass(frozen=True)
class FoundConditions(Conditions):
    # Failures that these conditions do not explain, as a share of those that they do; and its 95% error.
    missing: float = 0.0
    missing_error: float = 0.0
    unsolved: bool = False  # some programme failed, so a failure may have passed for a fit

    def completed(self, answer: Answer, settings: MethodSettings) -> Answer:
        if isinstance(answer, Failure):
            return answer
        error = math.hypot(answer.error, self.missing_error * answer.value)
        whole = Probability.within(answer.value * (1 + self.missing), error, answer.method)
        doubt = answer.doubt
        if self.unsolved:
            doubt = doubt or "the linear programme failed for some parts, so their failures may be left out"
        elif self.missing_error > settings.wanted_precision:
            share = f"{100 * self.missing_error:.2g}%"
            doubt = doubt or f"conditions that were not found leave ±{share}; accept it with --precision"
        return Probability(
            whole.value, answer.interval and whole.interval, answer.method, doubt, (*answer.notes, _NOTE)
        )


@dataclass(frozen=True)
class SearchedPlay(Play):
    system: GapSystem

    @property
    def is_complete(self) -> bool:
        return False

    @property
    def names(self) -> frozenset[str]:
        return super().names.union(*(rest.names for rest in self.system.rests))

    def conditions_for(self, population: Population, settings: MethodSettings) -> Conditions:
        found = find_conditions(self.system, population, settings)
        return replace(found, margins=(*found.margins, *self.known))


def find_conditions(system: GapSystem, population: Population, settings: MethodSettings) -> FoundConditions:
    rng = np.random.default_rng(settings.seed)
    space = StandardSpace(population, frozenset().union(*(rest.names for rest in system.rests)))
    rests = LimitState(system.rests, space)
    known: dict[bytes, Margin] = {}
    unsolved = False
    # The solver's tolerance is absolute. Against the largest offset, one far limit would hide every failure.
    pilot = rests.at(np.random.default_rng(0).standard_normal((space.size, _BLOCK))) / system.scales[:, None]
    moving = [scatter for scatter in np.ptp(np.nan_to_num(pilot), axis=1).tolist() if scatter > 0]
    sizes = moving or [size for size in np.abs(np.nan_to_num(pilot[:, 0])).tolist() if size > 0] or [1.0]
    scale = float(np.quantile(sizes, 0.1, method="lower"))

    def learn(points: Floats, violated_only: bool) -> Floats:
        """Which points fail. Their conditions become known."""
        nonlocal unsolved
        offsets = np.nan_to_num(rests.at(points)) / system.scales[:, None]
        blends = _tightest_blends(system.slopes, np.clip(offsets / scale, -_FAR, _FAR))
        unsolved, blends = unsolved or bool(np.isnan(blends).any()), np.nan_to_num(blends)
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
    return replace(result, unsolved=unsolved)


def _tightest_blends(slopes: Floats, offsets: Floats) -> Floats:
    """For each column of offsets, the extreme blend with the least value; zeros if the gaps
    absorb anything, and NaN if the solver failed.
    """
    from scipy import sparse

    equations = sparse.csr_array(np.vstack([slopes.T, np.ones(len(slopes))]))
    goal = np.append(np.zeros(slopes.shape[1]), 1.0)
    blends = np.zeros_like(offsets)
    for start in range(0, offsets.shape[1], _BLOCK):
        block = offsets[:, start : start + _BLOCK]
        count = block.shape[1]
        # Many small programmes in one call: the solver's start-up costs more than any one of them.
        solved = linear_programme(
            block.T.ravel(),
            A_eq=sparse.block_diag([equations] * count, format="csc"),
            b_eq=np.tile(goal, count),
            method="highs-ds",
            options={"presolve": False},
        )
        if solved.point is not None:
            blends[:, start : start + count] = solved.point.reshape(count, -1).T
        elif solved.status is not Status.INFEASIBLE:
            blends[:, start : start + count] = np.nan
    return blends
