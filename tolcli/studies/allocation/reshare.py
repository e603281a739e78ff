"""Re-sharing tolerances once production is known (Diet et al. 2020, equation 2).

The objective weighs part rejects, assembly rejects and the number of drawings changed. For assembly
rejects each part is uniform over its proposed limits, which is what a supplier may then deliver.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.derivatives import choice
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import Answer, Probability
from tolcli.errors import listing
from tolcli.model.assembly import Assembly
from tolcli.model.dimension import Capability, Dimension
from tolcli.model.margin import names_of
from tolcli.solvers.optimisers import Descent, descend_in_box
from tolcli.stackfile.stack import Stack
from tolcli.studies.allocation.design_space import half_width_range
from tolcli.studies.allocation.proposal import Infeasible, Proposed
from tolcli.studies.shared.evaluation import listed_conditions, system_probability
from tolcli.studies.shared.scenario import Scenario
from tolcli.studies.shared.setup import StudySetup

MAX_FREE = 100
_EXACT_UP_TO = 8
_REACH = math.log(20)
_ROUNDS = 12


@dataclass(frozen=True)
class Costs:
    part_rejects: float  # c1, summed over the parts
    assembly_rejects: Answer  # c2
    changes: int  # c3
    total: float | None
    by_part: dict[str, float]


@dataclass(frozen=True)
class Resharing:
    weights: tuple[float, float, float]
    before: Costs
    after: Costs
    spare: dict[str, float]  # of each half-width, the share that the process does not use at 3 sigma


def summary(
    before: Assembly, after: Assembly, weights: tuple[float, float, float], setup: StudySetup
) -> Resharing:
    used = play_of(before.demands).names
    parts = {name: each for name, each in before.dimensions.items() if name in used and each.half_width}

    def costs(assembly: Assembly) -> Costs:
        widths = {name: assembly.dimensions[name].half_width or 0.0 for name in parts}
        by_part = {name: each.rejects(widths[name]) for name, each in parts.items()}
        rejects = system_probability(assembly, replace(setup, model="uniform"))
        changes = sum(widths[name] != each.half_width for name, each in parts.items())
        parts_out, total = math.fsum(by_part.values()), None
        if isinstance(rejects, Probability):
            total = float(np.dot(weights, (parts_out, rejects.value, changes)))
        return Costs(parts_out, rejects, changes, total, by_part)

    spare = {
        n: 1 - (abs(d.unscreened.mean) + 3 * d.unscreened.sigma) / (d.half_width or 1.0)
        for n, d in parts.items()
    }
    return Resharing(weights, costs(before), costs(after), spare)


def allocate(stack: Stack, setup: StudySetup, weights: tuple[float, float, float]) -> Proposed:
    assembly = stack.assembly
    used = names_of(listed_conditions(stack, "--method reshare"))
    free = [
        each
        for name, each in assembly.dimensions.items()
        if name in used and each.half_width and not each.sourcing.fixed
    ]
    if not free:
        raise Infeasible(
            "no tolerance is free to change; give a dimension a tolerance, or remove 'fixed' from one"
        )
    if len(free) > MAX_FREE:
        raise stack.error(
            ("dimensions",), f"--method reshare takes {MAX_FREE} free tolerances; mark some as fixed"
        )
    problem = _Problem(assembly, free, Scenario(replace(setup, model="uniform")), weights)
    exact = len(free) <= _EXACT_UP_TO and problem.smooth
    changed = problem.branch_and_bound() if exact else problem.drop_one_by_one()
    point = problem.best_with(changed)[1]
    exact, notes = exact and problem.converged, []
    if unmeasured := [each.name for each in free if not (each.shape or each.batches)]:
        notes.append(
            f"the process of {listing(unmeasured)} is not known, so it is taken as the drawing "
            "implies; see 'tol fit'"
        )
    if not exact:
        notes.append("not every choice of drawings to change was tried, so a better one may exist")
    half_widths = {free[index].name: math.exp(point[index]) for index in sorted(changed)}
    return Proposed(half_widths, tuple(notes), "proven" if exact else "heuristic")


class _Problem:
    """Points are arrays of log(half-width)."""

    def __init__(
        self,
        assembly: Assembly,
        free: Sequence[Dimension],
        scenario: Scenario,
        weights: tuple[float, float, float],
    ) -> None:
        # Only the limits count for assembly rejects, so no declared process can stand in their way.
        self._bare = [
            replace(each, shape=None, batches=None, screened=False, capability=Capability()) for each in free
        ]
        self._assembly, self._free, self._scenario, self._weights = assembly, free, scenario, weights
        self._margins = play_of(assembly.demands).margins
        self._present = np.log([each.half_width or 0.0 for each in free])
        ranges = [half_width_range(each, assembly) for each in free]
        has_range = np.array([each.sourcing.half_width_range is not None for each in free])
        low, high = np.log(ranges).T
        self._low = np.where(has_range, low, np.maximum(low, self._present - _REACH))
        self._high = np.where(has_range, high, np.minimum(high, self._present + _REACH))
        self._forced = frozenset(
            np.flatnonzero((self._present < self._low - 1e-9) | (self._present > self._high + 1e-9)).tolist()
        )
        self.smooth = choice.smooth_response(self._margins, scenario.population(assembly)) is not None
        self.converged = True
        self.best_with = cache(self._best_with)

    def _part_rejects(self, point: Floats) -> Floats:
        return self._weights[0] * np.array(
            [each.rejects(math.exp(x)) for each, x in zip(self._free, point, strict=True)]
        )

    def _assembly_rejects(self, point: Floats, moving: list[int]) -> tuple[float, Floats]:
        """And the derivatives of its logarithm."""
        sized = [each.resized(math.exp(x)) for each, x in zip(self._bare, point, strict=True)]
        population = self._scenario.population(self._assembly.with_dimensions(*sized))
        variations = [self._scenario.widening(sized[index]) for index in moving]
        answer, derivatives = choice.rough_derivatives(
            self._margins, population, variations, self._scenario.setup.settings
        )
        # Tolerances whose rejects cannot be computed are never the ones to choose.
        return answer.value if isinstance(answer, Probability) else 1.0, derivatives.values

    def _best_with(self, changed: frozenset[int]) -> tuple[float, Floats]:
        """The least of the two reject terms when these tolerances may move, and where."""
        moving = sorted(changed)
        self._scenario.setup.settings.progress(f"re-sharing: {len(moving)} tolerances changed")

        def placed(values: Floats) -> Floats:
            point = self._present.copy()
            point[moving] = values
            return point

        def objective(
            values: Floats, model: Callable[[Floats], tuple[float, Floats]]
        ) -> tuple[float, Floats]:
            """Its logarithm, since reject rates span many orders of magnitude."""
            point, (rejects, log_derivatives) = placed(values), model(values)
            total = (
                self._part_rejects(point).sum()
                + self._weights[1] * rejects
                + 1e-6 * self._weights[2]
                + 1e-200
            )
            derivatives = (self._part_rejects(point + 1e-5) - self._part_rejects(point - 1e-5))[moving] / 2e-5
            return math.log(total), (derivatives + self._weights[1] * rejects * log_derivatives) / total

        def true(values: Floats) -> tuple[float, Floats]:
            return self._assembly_rejects(placed(values), moving)

        low, high = self._low[moving], self._high[moving]
        values = np.clip(self._present[moving], low, high)
        if moving and self.smooth:
            # Far out, the rejects are too flat to follow, so a second start fits each limit to its process.
            reaches = [
                abs(each.unscreened.mean) + 2.5 * each.unscreened.sigma + 1e-200 for each in self._free
            ]
            fitted = np.log(reaches)[moving]
            ends = [
                _descend(partial(objective, model=true), start, low, high)
                for start in (values, np.clip(fitted, low, high))
            ]
            best = min(ends, key=lambda end: objective(end.point, true)[0])
            values, self.converged = best.point, self.converged and best.converged
        elif moving:
            # Sampled rejects are too rough for a line search, so steps that shrink follow their tangent.
            for stride in np.geomspace(0.3, 0.02, _ROUNDS):
                tangent = partial(_along_tangent, values, *true(values))
                values = _descend(
                    partial(objective, model=tangent),
                    values,
                    np.maximum(low, values - stride),
                    np.minimum(high, values + stride),
                ).point
        return math.exp(objective(values, true)[0]), placed(values)

    def _total(self, changed: frozenset[int]) -> float:
        return self.best_with(changed)[0] + self._weights[2] * len(changed)

    def branch_and_bound(self) -> frozenset[int]:
        """Letting more tolerances move never raises the rejects, which gives each branch a lower bound."""
        everything = frozenset(range(len(self._free)))
        best = self.drop_one_by_one()
        gains = np.abs(self.best_with(everything)[1] - self._present)
        order = [index for index in np.argsort(-gains, kind="stable").tolist() if index not in self._forced]
        queue = [(0.0, 0, sorted(self._forced))]
        while queue:
            lower_bound, depth, chosen = heapq.heappop(queue)
            if lower_bound >= self._total(best):
                break
            if depth == len(order):
                best = frozenset(chosen)
                continue
            for branch in ([*chosen, order[depth]], chosen):
                rejects = self.best_with(frozenset([*branch, *order[depth + 1 :]]))[0]
                heapq.heappush(queue, (rejects + self._weights[2] * len(branch), depth + 1, branch))
        return best

    def drop_one_by_one(self) -> frozenset[int]:
        """From changing everything, give up the changes that are missed least, while that pays."""
        changed = frozenset(range(len(self._free)))
        tried = [self._forced, changed]
        while optional := sorted(changed - self._forced):
            point = self.best_with(changed)[1]
            rejects, derivatives = self._assembly_rejects(point, optional)
            # What undoing one change costs, once the others have made up for it at the present rate.
            losses = (self._part_rejects(self._present) - self._part_rejects(point))[optional]
            losses += (
                self._weights[1] * rejects * derivatives * np.expm1(2 * (self._present - point)[optional]) / 2
            )
            cheap = [
                optional[i] for i in np.argsort(losses, kind="stable") if losses[i] < 2 * self._weights[2]
            ]
            if not cheap:
                break
            changed -= frozenset(cheap[: max(len(cheap) // 3, 1)])
            tried.append(changed)
        return min(tried, key=self._total)


def _along_tangent(
    centre: Floats, value: float, log_derivatives: Floats, values: Floats
) -> tuple[float, Floats]:
    return value * math.exp(min(float(log_derivatives @ (values - centre)), 50.0)), log_derivatives


def _descend(
    objective: Callable[[Floats], tuple[float, Floats]], start: Floats, low: Floats, high: Floats
) -> Descent:
    def in_tenths(tenths: Floats) -> tuple[float, Floats]:
        """The solver's first step has length 1."""
        value, derivatives = objective(tenths / 10)
        return value, derivatives / 10

    ended = descend_in_box(
        in_tenths, 10 * start, 10 * low, 10 * high, gradient=True, ftol=1e-9, gtol=1e-6, maxfun=80
    )
    return replace(ended, point=ended.point / 10)
