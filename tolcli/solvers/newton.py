"""Newton's method and continuation, for many assemblies at once, never leaving one branch.

The determinant of the Jacobian keeps its sign along a branch. Toward a toggle its square falls to 0 along a
straight line, which tells where the branch ends before the path gets there.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.solvers.small_systems import solved

SOLVED, NO_SOLUTION, UNSOLVED = 0, 1, 2
LONGEST_TURN = 0.7  # radians in one step

_ITERATIONS = 12
_CONTRACTION = 0.55  # Kantorovich's theorem keeps the root unique at 1/2
_ERROR = 1e-11  # of the whole move
_STEPS = 150
_APPROACH = 0.9  # of the distance to a toggle
_AGREEMENT = 0.3  # of the distance left: two forecasts of a toggle this close are believed
_NEAR_A_TOGGLE = 2e-3  # of the largest square of the determinant on the way
_SHORTEST = 1e-11

# From the unknowns of some assemblies, and which ones they are: the residuals and their Jacobian.
Residuals = Callable[[Floats, Indices], tuple[Floats, Floats]]
Path = Callable[[Floats, Indices, Floats], tuple[Floats, Floats]]  # also takes how far along each is


@dataclass(frozen=True, eq=False)
class Ground:
    """What is known of a branch at its start. Arrays are columns."""

    start: Floats
    determinant: float
    scales: Floats  # makes the unknowns comparable
    strides: Floats  # the longest step of each, short enough that no angle skips a turn
    noise: Floats  # the rounding in each residual


@dataclass(frozen=True, eq=False)
class Attempt:
    unknowns: Floats
    converged: Flags
    determinants: Floats  # NaN where the equations are undefined


def newton(residuals: Residuals, guess: Floats, which: Indices, ground: Ground) -> Attempt:
    """Solves the assemblies `which`. It gives one up as soon as that might be heading for another branch."""
    count = len(which)
    result = Attempt(guess.copy(), np.zeros(count, dtype=bool), np.zeros(count))
    places = np.arange(count)
    here, last_size = guess, None
    for _ in range(_ITERATIONS):
        values, jacobian = residuals(here, which)
        step, determinants = solved(jacobian, values)
        here = here - step
        lengths = np.abs(step)
        size = _longest(lengths * ground.scales)
        sound = (determinants * ground.determinant > 0) & (_longest(lengths - ground.strides) <= 0)
        done = _longest(np.abs(values) - ground.noise) <= 0
        if last_size is not None:
            ratio = size / last_size
            sound &= (ratio <= _CONTRACTION) | done
            # Each step squares the error, which gives the length of the next.
            done |= size * ratio**2 <= _ERROR * _longest(np.abs(here - ground.start) * ground.scales)
        last_size = size
        going = sound & ~done
        if going.all():
            continue
        columns = places if len(places) < count else slice(None)
        result.unknowns[:, columns], result.converged[columns] = here, sound & done
        result.determinants[columns] = np.where(np.isnan(size), np.nan, determinants)
        if not going.any():
            break
        kept = np.flatnonzero(going)
        places, which, here, last_size = places[kept], which[kept], here.take(kept, axis=1), last_size[kept]
    return result


def _longest(rows: Floats) -> Floats:
    return rows[0] if len(rows) == 1 else rows.max(axis=0)


def follow(
    path: Path, count: int, ground: Ground, longest: Floats | float = 1.0, starts: Floats | None = None
) -> tuple[Floats, Indices]:
    """Follows each assembly along its path from 0 to 1. Returns the unknowns where it ended, and the outcome.

    No step is longer than `longest`. `starts` may give each assembly a start of its own on the branch.
    """
    unknowns = np.repeat(ground.start, count, axis=1) if starts is None else starts.copy()
    outcomes = np.full(count, UNSOLVED)
    # These have an entry for each assembly that is still under way.
    which = np.arange(count)
    reached = np.zeros(count)
    step = np.full(count, 0.5)
    toggle = np.full(count, np.inf)  # where it is forecast
    squares = np.full(count, ground.determinant**2)
    if starts is not None:
        values, jacobian = path(unknowns, which, reached)
        squares = solved(jacobian, values)[1] ** 2
    # These have an entry for every assembly.
    along = np.zeros(count)
    longest = np.broadcast_to(longest, count)
    highest = squares.copy()

    def residuals(here: Floats, columns: Indices) -> tuple[Floats, Floats]:
        return path(here, columns, along[columns])

    for _ in range(_STEPS):
        step = np.minimum(step, longest[which])
        trial = np.minimum(reached + np.minimum(step, _APPROACH * (toggle - reached)), 1.0)
        along[which] = trial
        attempt = newton(residuals, unknowns[:, which], which, ground)
        moved = attempt.converged
        unknowns[:, which[moved]] = attempt.unknowns[:, moved]
        taken = trial - reached
        square = attempt.determinants**2
        left = np.where(square < squares, square * taken / (squares - square), np.inf)  # to the toggle
        agreed = np.abs(trial + left - toggle) < _AGREEMENT * left
        arrived = moved & (trial == 1)
        highest[which[moved]] = np.maximum(highest[which], square)[moved]
        # Far from 0, the square of a turning linkage falls along a line too, and then rises again.
        is_near = (square < _NEAR_A_TOGGLE * highest[which]) & (left < taken / 2)
        ends_short = moved & agreed & is_near & (trial + 2 * left < 1)
        # A kink can end a branch too, and so can the edge of an equation's own domain.
        stuck = taken < _SHORTEST
        is_off_branch = ~(attempt.determinants * ground.determinant > 0)
        blocked = stuck & (is_off_branch | (toggle - trial < 10 * _SHORTEST))
        outcomes[which[ends_short | blocked]] = NO_SOLUTION
        outcomes[which[arrived | (blocked & (trial > 1 - 100 * _SHORTEST))]] = SOLVED
        reached = np.where(moved, trial, reached)
        squares = np.where(moved, square, squares)
        toggle = np.where(moved, trial + left, toggle)
        step = np.where(moved, 2 * taken, taken / 4)
        going = ~(arrived | ends_short | stuck)
        if not going.any():
            break
        which, reached, step, squares, toggle = (a[going] for a in (which, reached, step, squares, toggle))
    return unknowns, outcomes
