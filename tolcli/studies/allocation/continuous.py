"""The cheapest tolerances along smooth cost curves.

A worst-direction model takes a maximum over directions, which has kinks just where the optimum lies.
So each direction that has been the worst is kept as a smooth constraint of its own, and a full search
after each step says whether another is needed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.choice import Engine
from tolcli.engine.derivatives import choice
from tolcli.engine.derivatives.changes import SmoothResponse, Variation
from tolcli.engine.probability import PPM, Failure
from tolcli.engine.statistics.interchangeable import averaged, interchangeable_dimensions
from tolcli.model import normal
from tolcli.model.assembly import Assembly
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import gradient_at
from tolcli.model.margin import Margin
from tolcli.solvers.optimisers import Constraint, descend_within
from tolcli.studies.allocation.design_space import DesignSpace, Standing
from tolcli.studies.shared.scenario import Scenario

_STRIDE = math.log(3)
_ROUNDS = 40
_SAMPLED_ROUNDS = 16
_LEAST_GAIN = 1e-4  # of the cost: a round that saves less is the last
_LEAST_SAMPLED_GAIN = 1e-3  # about what the noise of a 1% estimate moves the cost by
_IDLE_ROUNDS = 3
_SHRINK, _GROW = 0.4, 1.3  # as in Rprop, which also follows only the signs of noisy derivatives
_DIFFERENCE_STEP = 1e-6
_ZONE_STEP = 0.01


class _Pace:
    """How far each tolerance may move in a round, and when the rounds may end."""

    def __init__(self, moving: Floats) -> None:
        self.strides = np.where(moving, _STRIDE, 0.0)
        self._last_step, self._idle = np.zeros(len(moving)), 0

    def is_settled_after(self, step: Floats, gain: float, number: int, sampled: bool) -> bool:
        turned = step * self._last_step < 0
        self._last_step = step
        pressed = bool(((np.abs(step) > 0.999 * _STRIDE) & ~turned).any())  # one wants to go further
        if not sampled:
            return gain < _LEAST_GAIN and not pressed
        # A tolerance that swings to and fro has passed its optimum: its steps shrink.
        self.strides = np.where(turned, self.strides * _SHRINK, np.minimum(self.strides * _GROW, _STRIDE))
        self._idle = self._idle + 1 if gain < _LEAST_SAMPLED_GAIN else 0
        return (self._idle >= _IDLE_ROUNDS or number >= _SAMPLED_ROUNDS) and not pressed


@dataclass(frozen=True)
class _Case:
    margins: tuple[Margin, ...]
    max_ppm: float
    scenario: Scenario


def _index(probability: float) -> float:
    return float(np.clip(normal.reliability_index(probability), -8.0, 37.0))


def _index_gradient(probability: float, log_derivatives: Floats) -> Floats:
    return -log_derivatives * probability / float(np.exp(normal.log_density(np.array(_index(probability)))))


class Optimiser:
    def __init__(self, space: DesignSpace, cost: Callable[[Floats], Floats]) -> None:
        """`cost` gives the cost of each part at a point."""
        self._space, self._cost = space, cost
        self._cases: dict[_Case, None] = {}
        self._assembly = lru_cache(maxsize=4)(lambda key: space.assembly(np.frombuffer(key)))
        self._representatives: list[str] = []
        self.sampled = False
        self.converged = True  # in the last round

    def cheapest(self, start: Floats, moving: Floats) -> Floats:
        """A local optimum over the tolerances marked as moving. Raises Infeasible."""
        space = self._space
        point, standing = space.scaled(start, moving)
        best, pace = point, _Pace(moving)
        self._learn(standing)
        directed = bool(standing.events and standing.events[0].worst.batches)
        held = frozenset(
            each.name for each, moves in zip(space.free, moving, strict=True) if directed or not moves
        )
        representatives = interchangeable_dimensions(self._at(point), held)
        self._representatives = [
            each.name if each.name in space.stack.assembly.callouts.tolerances else representatives[each.name]
            for each in space.free
        ]
        for number in range(_ROUNDS):
            space.setup.settings.progress(f"allocating: cost {self._cost(best).sum():.6g}")
            trial = averaged(self._step_from(point, pace.strides), self._representatives)
            learnt = directed and self._learn(space.standing(trial))
            if learnt and not self.sampled:
                continue
            step = trial - point
            point, standing = space.scaled(trial, moving)
            learnt = self._learn(standing) or learnt
            gain = 1 - self._cost(point).sum() / self._cost(best).sum()
            best = point if gain >= 0 else best
            if pace.is_settled_after(step, gain, number, self.sampled) and not learnt:
                return best
        self.converged = False
        return best

    def _step_from(self, point: Floats, strides: Floats) -> Floats:
        space = self._space
        constraints = [self._rate_constraint(case, point, strides) for case in self._cases]
        constraints += [self._worst_case_constraint(formula) for formula in space.limits.certain]
        low, high = np.maximum(point - strides, space.low), np.minimum(point + strides, space.high)
        return self._solve(point, low, high, constraints)

    def _learn(self, standing: Standing) -> bool:
        """Keeps each limit's worst direction as a constraint, and says whether any was new."""
        known = len(self._cases)
        for limit, event in zip(self._space.limits.rates, standing.events, strict=True):
            case = _Case(event.margins, limit.max_ppm, Scenario.at(self._space.setup, event.worst.batches))
            self._cases[case] = None
        return len(self._cases) > known

    def _at(self, point: Floats) -> Assembly:
        return self._assembly(np.clip(point, self._space.low, self._space.high).tobytes())

    def _rate_constraint(self, case: _Case, centre: Floats, strides: Floats) -> Constraint:
        """In reliability indices, which are nearly straight in the tolerances."""
        space, scenario, wanted = self._space, case.scenario, _index(case.max_ppm / PPM)

        def widened(point: Floats, derivatives_of: Callable[[list[Variation]], Floats]) -> Floats:
            """The derivatives by the dimensions' widths, gathered for the tolerances that stretch them."""
            assembly = self._at(point)
            stretches = [assembly.stretches(each.name) for each in space.free]
            names = list(dict.fromkeys(name for each in stretches for name in each))
            widenings = [scenario.widening(assembly.dimensions[name]) for name in names]
            derivatives = dict(zip(names, derivatives_of(widenings), strict=True))
            return np.array(
                [sum(weight * derivatives[name] for name, weight in each.items()) for each in stretches]
            )

        @lru_cache(maxsize=2)
        def smooth(key: bytes) -> SmoothResponse | None:
            return choice.smooth_response(case.margins, scenario.population(self._at(np.frombuffer(key))))

        def slack(point: Floats) -> float:
            found = smooth(point.tobytes())
            return _index(found.value) - wanted if found else -10.0

        def gradient(point: Floats) -> Floats:
            found = smooth(point.tobytes())
            if not found:
                return np.zeros(len(point))
            return _index_gradient(found.value, widened(point, lambda each: found.derivatives(each).values))

        if smooth(centre.tobytes()):
            return Constraint(slack, gradient)
        self.sampled = True
        population, settings = scenario.population(self._at(centre)), space.setup.settings
        answer = Engine(population, settings.for_search()).estimate(case.margins).overall
        if isinstance(answer, Failure):
            # It cannot guide the step; the scaling that follows each step still holds the limit.
            return Constraint(lambda _: 0.0, np.zeros_like)
        rough = settings.for_search(*choice.ROUGH_DERIVATIVES)
        derivatives = widened(
            centre, lambda each: choice.derivatives(case.margins, population, each, rough).values
        )
        start, tangent = (
            _index(answer.value) - wanted,
            _index_gradient(answer.value, averaged(derivatives, self._representatives)),
        )
        # Sampled values are too rough for a line search. This convex model replaces them, since
        # variances add as squares.
        powers = np.where(tangent < 0, np.clip(0.7 / np.maximum(strides, 1e-3), 2.0, 30.0), 1e-3)
        return Constraint(
            lambda point: start + float(tangent @ (np.expm1(powers * (point - centre)) / powers)),
            lambda point: tangent * np.exp(powers * (point - centre)),
        )

    def _worst_case_constraint(self, formula: Node) -> Constraint:
        space = self._space

        def slack(point: Floats) -> float:
            return space.worst_case_margin(self._at(point), formula)[0]

        def differences(point: Floats) -> Floats:
            """Zones bound each other, so their sizes do not simply stretch."""
            return (
                np.array([slack(point) - slack(point - step) for step in _ZONE_STEP * np.eye(len(point))])
                / _ZONE_STEP
            )

        def gradient(point: Floats) -> Floats:
            assembly = self._at(point)
            sizes = space.worst_case_margin(assembly, formula)[1]
            derivatives = gradient_at(formula, sizes)
            # The worst sizes stretch with the tolerances about their middles, or their anchors.
            moves = [
                derivatives.get(d.name, 0.0)
                * (sizes.get(d.name, d.target) - (d.target if d.anchor is None else d.anchor))
                for d in space.free
            ]
            return np.nan_to_num(moves, posinf=0.0, neginf=0.0) / space.scale_of(formula)

        return Constraint(slack, differences if space.stack.assembly.callouts.spreads else gradient)

    def _solve(self, start: Floats, low: Floats, high: Floats, constraints: list[Constraint]) -> Floats:
        def derivatives(point: Floats) -> Floats:
            return (self._cost(point + _DIFFERENCE_STEP) - self._cost(point - _DIFFERENCE_STEP)) / (
                2 * _DIFFERENCE_STEP
            )

        # Scaled so that the solver's first guess at the curvature, 1, is near the truth for every part.
        pulls = np.abs(derivatives(start))
        size = float(pulls.mean()) or 1.0
        units = 1 / np.sqrt(3 * np.clip(pulls / size, 1e-3, None))

        def at(scaled: Floats) -> Floats:
            return np.clip(start + units * scaled, low, high)

        def rescaled(each: Constraint) -> Constraint:
            return Constraint(
                lambda scaled: each.clearance(at(scaled)), lambda scaled: units * each.gradient(at(scaled))
            )

        ended = descend_within(
            lambda scaled: (self._cost(at(scaled)) - self._cost(start)).sum() / size,
            lambda scaled: units * derivatives(at(scaled)) / size,
            np.zeros(len(start)),
            ((low - start) / units, (high - start) / units),
            [rescaled(each) for each in constraints],
            ftol=1e-7,
            maxiter=50,
        )
        self.converged = ended.converged
        return at(ended.point)
