"""The signs of a linear model whose sizes of coefficient are known (Diet et al. 2020, equation 1).

Everything is taken about its mean. The paper's equation has no constant, but the integration offset that
it goes on to estimate is one, and left out it would pull the signs with it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Flags, Floats

_MAX_LISTED = 16
_DECISIVE = 9.0  # twice the log of a likelihood ratio: three sigma


@dataclass(frozen=True, eq=False)
class Signs:
    factors: Floats  # +1 or -1, on each coefficient as designed
    decided: Flags
    exact: bool


def best_signs(contributions: Floats, results: Floats) -> Signs:
    """A column for each part: its measurements times its designed coefficient.

    Undecided signs stay as designed.
    """
    centred, wanted = contributions - contributions.mean(axis=0), results - results.mean()
    gram, pull, total = centred.T @ centred, centred.T @ wanted, float(wanted @ wanted)
    size = len(pull)

    def squares(signs: Floats) -> Floats:
        return (
            np.maximum(total - 2 * signs @ pull + ((signs @ gram) * signs).sum(axis=-1), 0)
            + 1e-12 * total
            + 1e-300
        )

    if size <= _MAX_LISTED:
        bits = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
        tried = 1.0 - 2 * bits  # every choice of signs
    else:
        tried = _searched(gram, pull, squares)
    scores = squares(tried)
    best = tried[scores.argmin()]
    rival_scores = np.array(
        [scores[tried[:, part] != best[part]].min(initial=math.inf) for part in range(size)]
    )
    decided = (len(results) - 1) * np.log(rival_scores / scores.min()) > _DECISIVE
    # Among very many choices, one fits a few assemblies by chance.
    decided &= len(results) > max(4, size / 2)
    return Signs(np.where(decided, best, 1.0), decided, size <= _MAX_LISTED)


def _searched(gram: Floats, pull: Floats, squares: Callable[[Floats], Floats]) -> Floats:
    """Good choices of signs, a row for each, with a rival to the best for every part."""
    size = len(pull)
    # With more parts than assemblies plain least squares has no answer, so ridges give further starts.
    ridges = [
        np.linalg.solve(gram + np.diag(k * gram.diagonal() + 1e-300), pull) for k in (1e-9, 0.01, 0.1, 1.0)
    ]
    starts = [np.ones(size), *np.where(np.array(ridges) < 0, -1.0, 1.0)]
    tried = np.array([_descend(start, gram, pull) for start in starts])
    for _ in range(2):
        best = tried[squares(tried).argmin()]
        rivals = [
            _descend(best * np.where(np.arange(size) == part, -1, 1), gram, pull, held=part)
            for part in range(size)
        ]
        tried = np.vstack([tried, rivals])
    return tried


def _descend(signs: Floats, gram: Floats, pull: Floats, held: int | None = None) -> Floats:
    """Flip one sign or two at a time while that lowers the sum of squares."""
    signs = signs.copy()
    for _ in range(4 * len(signs)):
        singles = signs * (pull - gram @ signs) + gram.diagonal()
        changes = singles[:, None] + singles + 2 * np.outer(signs, signs) * gram
        np.fill_diagonal(changes, singles)
        if held is not None:
            changes[held, :] = changes[:, held] = np.inf
        if changes.min() >= -1e-12 * gram.trace():
            break
        first, second = np.unravel_index(changes.argmin(), changes.shape)
        signs[first] *= -1
        if second != first:
            signs[second] *= -1
    return signs
