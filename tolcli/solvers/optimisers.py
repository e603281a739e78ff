"""SciPy's optimisers, and two small ones of our own. Each checks how it ended before it returns a point."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from enum import Enum
from itertools import starmap
from typing import Any

import numpy as np

from tolcli.arrays import Floats

# Rounding or a kink can stop a line search at the optimum. It has arrived if such steps gain nothing.
_PROBE_STEP, _PROBE_GAIN = 1e-3, 1e-6
_HALF_WIDTH = 0.5
_STEP_LENGTHS = np.array([4.0, 2.0, 1.0, 0.5, 0.2, 0.05])
_CURVATURES = (0.1, 100.0)  # in one step a width may grow threefold, or shrink tenfold
_TRIALS = 60  # for each variable, in a search without derivatives
_LEAST_RISE = 0.01  # of a log density: a seventh of a standard error


class Status(Enum):
    SOLVED = "solved"
    STOPPED = "stopped"  # short of the optimum, at a point that may be used
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


# By the status codes that SciPy's linprog and milp share.
_PROGRAMME_STATUSES = {0: Status.SOLVED, 1: Status.STOPPED, 2: Status.INFEASIBLE, 3: Status.UNBOUNDED}


@dataclass(frozen=True, eq=False)
class Descent:
    """Where a local search ended: at its start, if it broke down."""

    point: Floats
    value: float
    converged: bool


@dataclass(frozen=True, eq=False)
class Solution:
    status: Status
    point: Floats | None = None
    value: float | None = None


@dataclass(frozen=True)
class Constraint:
    """Met where `clearance` is at least 0."""

    clearance: Callable[[Floats], float]
    gradient: Callable[[Floats], Floats]


def descend_in_box(
    objective: Callable[[Floats], Any],
    start: Floats,
    low: Floats,
    high: Floats,
    gradient: bool,
    probe: bool = True,
    **options: float,
) -> Descent:
    """By L-BFGS-B. With `gradient`, the objective returns its value and its gradient.

    Without `probe`, a search that stalled is not checked for having arrived all the same.
    """
    from scipy.optimize import Bounds, minimize

    solved = minimize(
        objective, start, jac=gradient, method="L-BFGS-B", bounds=Bounds(low, high), options=options
    )
    if not np.isfinite([*solved.x, solved.fun]).all():
        return Descent(start, math.inf, False)

    def gains(axis: int, step: float) -> bool:
        probed = objective(np.clip(solved.x + step * (np.arange(len(start)) == axis), low, high))
        return solved.fun - (probed[0] if gradient else probed) > _PROBE_GAIN * max(abs(solved.fun), 1.0)

    probes = ((axis, side * _PROBE_STEP) for axis in range(len(start)) for side in (-1, 1))
    has_arrived = bool(solved.success) or (probe and not any(starmap(gains, probes)))
    return Descent(solved.x, float(solved.fun), has_arrived)


def descend_within(
    objective: Callable[[Floats], float],
    gradient: Callable[[Floats], Floats],
    start: Floats,
    box: tuple[Floats, Floats],
    constraints: Sequence[Constraint],
    **options: float,
) -> Descent:
    """By sequential quadratic programming. A point that did not converge may miss the constraints."""
    from scipy.optimize import Bounds, minimize

    solved = minimize(
        objective,
        start,
        jac=gradient,
        bounds=Bounds(*box),
        constraints=[{"type": "ineq", "fun": each.clearance, "jac": each.gradient} for each in constraints],
        method="SLSQP",
        options=options,
    )
    if not np.isfinite(solved.x).all():
        return Descent(start, math.inf, False)
    return Descent(solved.x, float(solved.fun), bool(solved.success))


@dataclass(frozen=True, eq=False)
class Peak:
    point: Floats
    value: float
    axes: Floats  # columns along which the function falls by 1/2, as a normal density's logarithm would
    converged: bool


def climb(function: Callable[[Floats], Floats], start: Floats, widths: Floats, steps: int = 40) -> Peak:
    """Newton's method, for a log density that takes a row for each of many points at once.

    SciPy's optimisers ask for one point at a time, which here costs as much as a hundred. The differences
    span half the peak's own width, so they pass over small kinks.
    """
    size = len(start)
    point, axes = start, np.diag(widths)
    first, second = np.triu_indices(size, 1)
    stencil = _HALF_WIDTH * np.vstack([np.eye(size), np.eye(size)[first] + np.eye(size)[second]])
    value = float(function(point[None])[0])
    if not math.isfinite(value):
        return Peak(point, value, axes, False)
    for _ in range(steps):
        probes = point + np.vstack([stencil, -stencil]) @ axes.T
        heights = np.fmax(function(probes), value - 1e6)
        ahead, behind = heights.reshape(2, -1)
        bends = (2 * value - ahead - behind) / _HALF_WIDTH**2
        hessian = np.diag(bends[:size])
        hessian[first, second] = hessian[second, first] = (bends[size:] - bends[first] - bends[second]) / 2
        curvatures, turn = np.linalg.eigh(hessian)
        curvatures = np.clip(np.abs(curvatures), *_CURVATURES)
        derivatives = turn.T @ (ahead - behind)[:size] / (2 * _HALF_WIDTH)
        trials = point + np.outer(_STEP_LENGTHS, axes @ turn @ (derivatives / curvatures))
        heights = np.append(np.fmax(function(trials), -np.inf), heights)
        trials = np.vstack([trials, probes])
        axes = axes @ turn / np.sqrt(curvatures)
        gain = float(heights.max()) - value
        if gain > 0:
            point, value = trials[heights.argmax()], value + gain
        if gain < _LEAST_RISE and np.abs(np.log(curvatures)).max() < 1.5:
            return Peak(point, value, axes, True)
    return Peak(point, value, axes, False)


def linear_programme(costs: Floats, **programme: Any) -> Solution:
    """The keywords are those of SciPy's linprog. Only an optimum comes with a point."""
    from scipy.optimize import linprog

    solved = linprog(costs, **programme)
    status = _PROGRAMME_STATUSES.get(solved.status, Status.FAILED)
    return Solution(status, solved.x, float(solved.fun)) if status is Status.SOLVED else Solution(status)


@contextmanager
def _silenced() -> Iterator[None]:
    """HiGHS prints to file descriptor 1 whatever it is told, which would spoil JSON."""
    import ctypes

    def flush() -> None:
        with suppress(OSError, AttributeError):
            ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)

    with ExitStack() as undo:
        flush()
        with suppress(OSError):  # there may be no standard output at all
            kept = os.dup(1)
            undo.callback(os.close, kept)
            undo.callback(os.dup2, kept, 1)
            undo.callback(flush)
            os.dup2(undo.enter_context(open(os.devnull, "wb")).fileno(), 1)
        yield


def binary_programme(costs: Floats, rows: Sequence[tuple[Floats, Any, Any]], **options: float) -> Solution:
    """The cheapest vector of 0s and 1s for which each matrix times it lies between its two ends."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    constraints = [LinearConstraint(*each) for each in rows]
    with _silenced():
        solved = milp(
            costs,
            integrality=np.ones(len(costs)),
            bounds=Bounds(0, 1),
            constraints=constraints,
            options=options,
        )
    status = _PROGRAMME_STATUSES.get(solved.status, Status.FAILED)
    if solved.x is None:
        return Solution(Status.FAILED if status in (Status.SOLVED, Status.STOPPED) else status)
    # HiGHS reports its node limit under the code for "other".
    return Solution(status if status is Status.SOLVED else Status.STOPPED, solved.x > 0.5, float(solved.fun))


def search_down(
    cost: Callable[[Floats], float],
    start: Floats,
    radius: float,
    finest: float,
    excesses: Callable[[Floats], Floats] | None = None,
) -> None:
    """Down to 0 at most. It needs no derivatives, and bears some noise. The caller keeps what was tried."""
    from scipy.optimize import NonlinearConstraint, minimize

    minimize(
        cost,
        start,
        method="COBYQA",
        constraints=[NonlinearConstraint(excesses, -np.inf, 0.0)] if excesses else (),
        options={
            "initial_tr_radius": radius,
            "final_tr_radius": finest,
            "maxfev": _TRIALS * len(start),
            "f_target": 0.0,
        },
    )


def last_not_above(
    function: Callable[[float], float], inside: float, outside: float, tolerance: float, steps: int = 60
) -> float:
    """A point where -tolerance <= function <= 0, given function(inside) <= 0 < function(outside).

    Regula falsi with the Illinois rule; it bisects while an end is infinite or the other stalls. SciPy's
    solvers cannot promise a side of the root, and take longer to import than most stacks take to solve.
    """
    low, high = function(inside), function(outside)
    found = low  # the true value at `inside`, which the Illinois rule does not halve
    side, repeats = 0, 0  # which end moved last, and how many times running
    for _ in range(steps):
        if found >= -tolerance or abs(outside - inside) <= 1e-14 * max(abs(inside), abs(outside)):
            break
        share = (-tolerance / 2 - low) / (high - low) if math.isfinite(high - low) and repeats < 3 else 0.5
        trial = inside + (outside - inside) * (share if 0 < share < 1 else 0.5)
        value = function(trial)
        moved = 1 if value > 0 else -1
        repeats = repeats + 1 if moved == side else 0
        if value > 0:
            outside, high = trial, value
            if repeats:
                low /= 2
        else:
            inside, low, found = trial, value, value
            if repeats:
                high /= 2
        side = moved
    return inside
