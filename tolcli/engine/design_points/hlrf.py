"""The search for the point of a limit state that is nearest to the origin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.engine.exact.gaussian_system import HalfSpaces

FARTHEST = 37.0  # the last score whose tail a double holds
_STEP_LENGTHS = np.array([1.0, 0.5, 0.2, 0.05, 0.01, 0.002])
_LONGEST_STEP = 12.0
_CLOSE = 0.3  # in standard scores
_LENIENT_ITERATIONS = 8  # after these, a merit that keeps rising is a cycle
_FLAT = 1e12  # a beta this large comes from a gradient that is only rounding

# Each takes scores and, for each column of them, which of the starts it belongs to.
Values = Callable[[Floats, Indices], Floats]
Gradients = Callable[[Floats, Indices], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Descent:
    """The tangent plane where each start ended."""

    planes: HalfSpaces
    converged: Flags


def descend(
    values: Values, gradients: Gradients, starts: Floats, tolerance: float, iterations: int
) -> Descent:
    """The improved HLRF method of Zhang and Der Kiureghian, from all starts at once."""
    scores = starts.copy()
    count = scores.shape[1]
    betas = np.full(count, np.inf)
    directions = np.zeros_like(scores)
    distances = np.full(count, np.inf)  # from each point to the design point of its tangent plane
    active = np.arange(count)
    for iteration in range(iterations + 1):
        here = scores[:, active]
        value, gradient = gradients(here, active)
        norm = np.linalg.norm(gradient, axis=0)
        with np.errstate(all="ignore"):
            direction = -gradient / norm
            beta = value / norm + (direction * here).sum(axis=0)
        sound = np.isfinite(beta) & (np.abs(beta) < _FLAT)
        distances[active[~sound]] = np.inf
        active, here, value, norm, beta = (a[..., sound] for a in (active, here, value, norm, beta))
        betas[active], directions[:, active] = beta, direction[:, sound]
        step = beta * direction[:, sound] - here
        distances[active] = distance = np.linalg.norm(step, axis=0)
        radius = np.linalg.norm(here, axis=0)
        going = (distance > tolerance) & ((radius < FARTHEST) | (np.abs(beta) < radius))
        active, here, value, norm, beta, step, distance, radius = (
            a[..., going] for a in (active, here, value, norm, beta, step, distance, radius)
        )
        if not len(active) or iteration == iterations:
            break
        step *= np.minimum(1.0, _LONGEST_STEP / distance)
        trials = here[:, None, :] + _STEP_LENGTHS[:, None] * step[:, None, :]
        penalty = (2 * np.maximum(radius, np.abs(beta)) + 1) / norm
        residuals = np.abs(values(trials.reshape(len(here), -1), np.tile(active, len(_STEP_LENGTHS))))
        with np.errstate(over="ignore"):
            merits = 0.5 * (trials**2).sum(axis=0) + penalty * residuals.reshape(len(_STEP_LENGTHS), -1)
        merits[np.isnan(merits)] = np.inf
        best = merits.argmin(axis=0)
        # Close in, a full step is taken even if curvature makes the merit rise a little.
        is_lenient = (distance < _CLOSE) & (iteration < _LENIENT_ITERATIONS)
        allowance = np.where(is_lenient, 0.25 * distance**2, 0.0)
        current = 0.5 * radius**2 + penalty * np.abs(value)
        best[merits[0] < np.minimum(merits.min(axis=0), current) + allowance] = 0
        columns = np.arange(len(active))
        moved = merits[best, columns] < current + allowance
        scores[:, active[moved]] = trials[:, best, columns][:, moved]
        active = active[moved]
        if not len(active):
            break
    # A tabulated distribution has knots that stop the last steps; beta errs by their square only.
    return Descent(HalfSpaces(betas, directions.T), distances < max(tolerance, 0.05))
