"""The shortest move that meets some costly constraints; or, if none does, the move that comes nearest.

Moves and excesses should be scaled so that a move of 1 changes an excess by about 1.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.solvers.optimisers import last_not_above, search_down

_INSIDE = 0.02  # the first search aims this far within the limits, so that it does cross them
_AS_GOOD = 1e-3  # as the best excess
_WORTH_IT = 0.5  # a move must be so much shorter than the best one, for that to be given up


class Move(NamedTuple):
    point: Floats
    meets: bool


def shortfall(excesses: Floats) -> float:
    """It is least where limits that pull opposite ways are missed alike."""
    return float((np.maximum(excesses + _INSIDE, 0.0) ** 2).sum())


def least_move(excesses_at: Callable[[Floats], Floats], lengths: Floats, noise: float) -> Move:
    """A limit is met where its excess is at most 0. `lengths` are those of a move of 1 in each variable."""
    tried: dict[tuple[float, ...], Floats] = {}

    def excesses(point: Floats) -> Floats:
        key = tuple(point.tolist())
        if key not in tried:
            tried[key] = excesses_at(point)
        return tried[key]

    origin = np.zeros(len(lengths))
    if excesses(origin).max() <= 0:
        return Move(origin, True)
    finest = max(10 * noise, 1e-4)
    first = math.sqrt(shortfall(excesses(origin)))
    # Any point that meets the limits ends this search.
    search_down(
        lambda at: shortfall(excesses(at)) * (excesses(at).max() > 0), origin, max(first, 1.0), finest
    )
    best = np.array(min(tried, key=lambda key: (tried[key].max() > 0, shortfall(tried[key]))))
    meets = bool(excesses(best).max() <= 0)
    allowed = 0.0 if meets else np.maximum(excesses(best) + max(_AS_GOOD, noise), 0.0)
    if len(lengths) > 1 and best.any():
        unit = float(np.linalg.norm(lengths * best))
        search_down(
            lambda at: 1 + float(((lengths * at / unit) ** 2).sum()),
            best,
            max(float(np.linalg.norm(best)) / 2, 1.0),
            finest,
            lambda at: excesses(at) - allowed + finest / 10,
        )
    good = [np.array(key) for key, own in tried.items() if (own <= allowed).all()]
    end = min(good, key=lambda point: float(np.linalg.norm(lengths * point)))
    if end.any():
        end = end * last_not_above(
            lambda share: float((excesses(share * end) - allowed).max()), 1.0, 0.0, max(noise, 1e-6), 40
        )
    return Move(end if meets or not end.any() or np.linalg.norm(end - best) > _WORTH_IT else best, meets)
