"""FORM and SORM: approximations from design points, whose error is not known."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tolcli.arrays import Flags, Floats
from tolcli.engine.design_points.survey import Survey, horizon, survey
from tolcli.engine.exact.gaussian_system import HalfSpaces, union
from tolcli.engine.failure_bound import failure_upper_bound
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import NEGLIGIBLE, Estimate, Failure, MethodSettings, Probability
from tolcli.model import normal

_MEND = "use the default method, which does not need one"
_LEAST_FACTOR = 0.05  # Breitung's formula divides by the root of each, and has a pole at 0


def first_order(state: LimitState, settings: MethodSettings, limits: Sequence[float]) -> Estimate:
    return _approximate(state, settings, "form")


def second_order(state: LimitState, settings: MethodSettings, limits: Sequence[float]) -> Estimate:
    return _approximate(state, settings, "sorm")


def precise_survey(state: LimitState, seed: int) -> Survey:
    return survey(state, np.random.default_rng(seed), tolerance=1e-5, iterations=200)


def unexplained(state: LimitState, found: Survey) -> list[int]:
    """The margins that have no design point although they may fail."""
    upper_bounds = {
        index: failure_upper_bound(state.formulas[index], state.space.population) for index in found.lost
    }
    return [
        index
        for index, upper_bound in upper_bounds.items()
        if upper_bound is None or upper_bound > 100 * NEGLIGIBLE
    ]


def _approximate(state: LimitState, settings: MethodSettings, method: str) -> Estimate:
    found = precise_survey(state, settings.seed)
    if unexplained(state, found):
        caveat = f"no design point (the likeliest sizes at which a limit is missed) was found; {_MEND}"
        return Estimate(Failure(method, caveat))
    betas = found.planes.betas
    # Around a mean that fails, further points bound the same region and are no further ways to fail.
    counted = np.array(
        [
            beta > 0 or beta == betas[found.rows == row].max()
            for row, beta in zip(found.rows, betas, strict=True)
        ],
        dtype=bool,
    )
    relevant = counted & (betas < horizon(betas[counted], 5.0))
    if method == "sorm":
        betas = np.array([_curved_beta(found, i) if relevant[i] else beta for i, beta in enumerate(betas)])
        if np.isnan(betas).any():
            caveat = f"the formula curves too sharply at its design point for SORM; {_MEND}"
            return Estimate(Failure(method, caveat))

    def joined(chosen: Flags) -> Probability:
        spaces = HalfSpaces(betas[chosen], found.planes.directions[chosen])
        return Probability(union(spaces, settings).value if chosen.any() else 0.0, None, method)

    notes = [
        f"{method.upper()} is an approximation whose error is not known; the default method has an interval"
    ]
    if len(set(found.rows[relevant])) < relevant.sum():
        notes.append(
            "a limit can be missed in several ways, each with its own design point; expect a larger error"
        )
    if not all(formula.smooth for formula in state.formulas):
        notes.append(f"a formula has a kink or a jump, and {method.upper()} may overlook failures beyond it")
    by_margin = tuple(joined(counted & (found.margins == index)) for index in range(len(state.formulas)))
    return Estimate(replace(joined(counted), notes=tuple(notes)), by_margin)


def _curved_beta(found: Survey, index: int) -> float:
    """Breitung's correction in Hohenbichler's form, as an equivalent beta; NaN where it breaks down."""
    beta, direction = found.planes.betas[index], found.planes.directions[index]
    side = math.copysign(1.0, beta)
    tail = normal.tail(abs(beta))
    hazard = float(np.exp(normal.log_density(beta))) / tail
    factors = 1 + side * hazard * _curvatures(found, int(found.rows[index]), beta * direction, direction)
    if factors.min(initial=1.0) < _LEAST_FACTOR:
        return math.nan
    corrected = tail * math.exp(min(-0.5 * np.log(factors).sum(), 700))
    return side * normal.reliability_index(corrected) if corrected < 1 else math.nan


def _curvatures(found: Survey, row: int, point: Floats, direction: Floats) -> Floats:
    """From central differences of the exact gradient, across the direction of failure."""
    space = found.search.space
    step = 0.02
    across = np.linalg.svd(direction[None, :])[2][1:].T
    scores = point[:, None] + step * np.concatenate([np.zeros((len(point), 1)), across, -across], axis=1)
    rows = np.full(scores.shape[1], row)
    gradients = space.pull_back(scores, found.search.picked_with_gradient(space.sizes(scores), rows)[1])
    forward, backward = np.split(gradients[:, 1:], 2, axis=1)
    hessian = across.T @ (forward - backward) / (2 * step * np.linalg.norm(gradients[:, 0]))
    return np.linalg.eigvalsh((hessian + hessian.T) / 2)
