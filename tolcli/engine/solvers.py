"""A bracketed root of a costly, perhaps slightly noisy function.

SciPy's solvers cannot promise a side of the root, and take longer to import than most stacks take to solve.
"""

import math
from collections.abc import Callable


def last_not_above(
    function: Callable[[float], float], inside: float, outside: float, tolerance: float, steps: int = 60
) -> float:
    """A point where -tolerance <= function <= 0, given function(inside) <= 0 < function(outside).

    Regula falsi with the Illinois rule; it bisects while an end is infinite or the other stalls.
    """
    low, high = function(inside), function(outside)
    found, side, repeats = low, 0, 0
    for _ in range(steps):
        if found >= -tolerance or abs(outside - inside) <= 1e-14 * max(abs(inside), abs(outside)):
            break
        share = (-tolerance / 2 - low) / (high - low) if math.isfinite(high - low) and repeats < 3 else 0.5
        trial = inside + (outside - inside) * (share if 0 < share < 1 else 0.5)
        value = function(trial)
        moved = 1 if value > 0 else -1
        repeats = repeats + 1 if moved == side else 0
        if value > 0:
            outside, high, low = trial, value, low / 2 if repeats else low
        else:
            inside, low, found, high = trial, value, value, high / 2 if repeats else high
        side = moved
    return inside
