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

from tolcli.engine.probability import PPM
from tolcli.engine.slopes import smooth as response
from tolcli.model import normal
from tolcli.model.arrays import Floats
from tolcli.model.assembly import Assembly
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import gradient_at
from tolcli.model.margin import Margin
from tolcli.studies.allocation.design_space import DesignSpace, Standing
from tolcli.studies.shared.scenario import Scenario

_STRIDE = math.log(3)
_ROUNDS = 40
_SAMPLED_ROUNDS = 16


@dataclass(frozen=True)
class _Constraint:
    """Met where `room` is at least 0."""

    room: Callable[[Floats], float]
    gradient: Callable[[Floats], Floats]


@dataclass(frozen=True)
class _Case:
    margins: tuple[Margin, ...]
    max_ppm: float
    scenario: Scenario


def _index(probability: float) -> float:
    return float(np.clip(normal.reliability_index(probability), -8.0, 37.0))


def _index_gradient(probability: float, log_slopes: Floats) -> Floats:
    return -log_slopes * probability / float(np.exp(normal.log_density(np.array(_index(probability)))))


class Optimiser:
    def __init__(self, space: DesignSpace, cost: Callable[[Floats], Floats]) -> None:
        """`cost` gives each part's own."""
        self._space, self._cost = space, cost
        self._cases: dict[_Case, None] = {}
        self._assembly = lru_cache(maxsize=4)(lambda key: space.assembly(np.frombuffer(key)))
        self.sampled = False

    def cheapest(self, start: Floats, moving: Floats) -> Floats:
        """A local optimum over the tolerances marked as moving. Raises Infeasible."""
        space = self._space
        point, standing = space.scaled(start, moving)
        best = point
        strides, last_step, idle = np.where(moving, _STRIDE, 0.0), np.zeros(len(point)), 0
        self._learn(standing)
        for number in range(_ROUNDS):
            space.setup.settings.progress(f"allocating: cost {self._cost(best).sum():.6g}")
            constraints = [self._rate_constraint(case, point, strides) for case in self._cases]
            constraints += [self._worst_case_constraint(formula) for formula in space.limits.certain]
            low, high = np.maximum(point - strides, space.low), np.minimum(point + strides, space.high)
            trial = self._solve(point, low, high, constraints)
            step = trial - point
            learnt = (
                self._learn(space.standing(trial))
                if standing.events and standing.events[0].worst.batches
                else False
            )
            if learnt and not self.sampled:
                continue
            point, standing = space.scaled(trial, moving)
            learnt = self._learn(standing) or learnt
            gain = 1 - self._cost(point).sum() / self._cost(best).sum()
            best = point if gain >= 0 else best
            pressed = bool(((np.abs(step) > 0.999 * _STRIDE) & (step * last_step >= 0)).any())
            if self.sampled:
                # A tolerance that swings to and fro has passed its optimum: its steps shrink.
                strides = np.where(step * last_step < 0, strides * 0.4, np.minimum(strides * 1.3, _STRIDE))
                idle = idle + 1 if gain < 1e-3 else 0
            last_step = step
            settled = (idle >= 3 or number >= _SAMPLED_ROUNDS) if self.sampled else gain < 1e-4
            if settled and not (pressed or learnt):
                break
        return best

    def _learn(self, standing: Standing) -> bool:
        known = len(self._cases)
        for limit, event in zip(self._space.limits.rates, standing.events, strict=True):
            case = _Case(event.margins, limit.max_ppm, Scenario.at(self._space.setup, event.worst.batches))
            self._cases[case] = None
        return len(self._cases) > known

    def _at(self, point: Floats) -> Assembly:
        return self._assembly(np.clip(point, self._space.low, self._space.high).tobytes())

    def _rate_constraint(self, case: _Case, centre: Floats, strides: Floats) -> _Constraint:
        """In reliability indices, which are nearly straight in the tolerances."""
        space, scenario, wanted = self._space, case.scenario, _index(case.max_ppm / PPM)

        def variations(point: Floats) -> list[response.Variation]:
            return [scenario.widening(self._at(point).dimensions[each.name]) for each in space.free]

        @lru_cache(maxsize=2)
        def smooth(key: bytes) -> response.SmoothResponse | None:
            return response.smooth_response(case.margins, scenario.population(self._at(np.frombuffer(key))))

        def room(point: Floats) -> float:
            found = smooth(point.tobytes())
            return _index(found.value) - wanted if found else -10.0

        def gradient(point: Floats) -> Floats:
            found = smooth(point.tobytes())
            return (
                _index_gradient(found.value, found.slopes(variations(point)).values)
                if found
                else np.zeros(len(point))
            )

        if smooth(centre.tobytes()):
            return _Constraint(room, gradient)
        self.sampled = True
        value, slopes = response.rough_slopes(
            case.margins, scenario.population(self._at(centre)), variations(centre), space.setup.settings
        )
        start, tangent = _index(value) - wanted, _index_gradient(value, slopes.values)
        # Sampled values are too rough for a line search. This convex model stands in; variances add
        # as squares.
        powers = np.where(tangent < 0, np.clip(0.7 / np.maximum(strides, 1e-3), 2.0, 30.0), 1e-3)
        return _Constraint(
            lambda point: start + float(tangent @ (np.expm1(powers * (point - centre)) / powers)),
            lambda point: tangent * np.exp(powers * (point - centre)),
        )

    def _worst_case_constraint(self, formula: Node) -> _Constraint:
        space = self._space

        def gradient(point: Floats) -> Floats:
            assembly = self._at(point)
            sizes = space.worst_case_room(assembly, formula)[1]
            slopes = gradient_at(formula, sizes)
            # The worst sizes stretch with the tolerances about their middles.
            moves = [slopes.get(d.name, 0.0) * (sizes.get(d.name, d.target) - d.target) for d in space.free]
            return np.nan_to_num(moves, posinf=0.0, neginf=0.0) / space.scale_of(formula)

        return _Constraint(lambda point: space.worst_case_room(self._at(point), formula)[0], gradient)

    def _solve(self, start: Floats, low: Floats, high: Floats, constraints: list[_Constraint]) -> Floats:
        from scipy.optimize import minimize

        def slopes(point: Floats) -> Floats:
            return (self._cost(point + 1e-6) - self._cost(point - 1e-6)) / 2e-6

        # Scaled so that the solver's first guess at the curvature, 1, is near the truth for every part.
        pulls = np.abs(slopes(start))
        size = float(pulls.mean()) or 1.0
        units = 1 / np.sqrt(3 * np.clip(pulls / size, 1e-3, None))

        def at(scaled: Floats) -> Floats:
            return np.clip(start + units * scaled, low, high)

        solved = minimize(
            lambda scaled: (self._cost(at(scaled)) - self._cost(start)).sum() / size,
            np.zeros(len(start)),
            jac=lambda scaled: units * slopes(at(scaled)) / size,
            bounds=list(zip((low - start) / units, (high - start) / units, strict=True)),
            constraints=[
                {
                    "type": "ineq",
                    "fun": lambda s, c=each: c.room(at(s)),
                    "jac": lambda s, c=each: units * c.gradient(at(s)),
                }
                for each in constraints
            ],
            method="SLSQP",
            options={"ftol": 1e-7, "maxiter": 50},
        )
        return at(solved.x) if np.isfinite(solved.x).all() else start
