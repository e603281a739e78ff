"""The signs of many programmes that differ only in their constants, most of them without a solve.

The duals of any one give an upper bound on the margin of every other, as one product. So a bank of duals
shows most negative margins to be so, as a first guess of the position does most positive ones.
"""

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.solvers.interior_point import Programme, Solution

_SURELY = -1e-4  # of a margin's scatter: far more than a dual that is not quite feasible can hide
_FEASIBLE = 1e-8
_CLOSE = 3.0  # of a margin's scatter
_FEWEST, _LEARNT, _BANK = 1000, 64, 256  # programmes in a call; duals from one call; duals in all
_AT_ONCE = 512  # programmes, whose products with the bank stay in the cache
_WORTH_LEARNING = 0.04  # the share of a call that was negative, and still had to be solved


def _least_products(duals: Floats, constants: Floats, which: Indices) -> Floats:
    bounds = np.full(constants.shape[1], np.inf)
    for start in range(0, len(which) if len(duals) else 0, _AT_ONCE):
        block = which[start : start + _AT_ONCE]
        bounds[block] = (duals @ constants.take(block, axis=1)).min(axis=0)
    return bounds


class Certificates:
    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        self._duals = np.zeros((0, programme.rows * programme.cones))
        self._nudge: Floats | None = None

    def margins(self, constants: Floats, starts: Floats) -> Floats:
        """Right in their sign alone, so they do not depend on what the bank holds."""
        count, duals = constants.shape[2], self._duals
        with np.errstate(all="ignore"):
            reached = self._programme.least_margins(constants, starts)
            bounds = _least_products(
                duals, constants.reshape(len(duals.T), count), np.flatnonzero(~(reached > 0))
            )
        margins = np.where(reached > 0, reached, bounds)
        rest = np.flatnonzero(~((reached > 0) | (bounds < _SURELY)))
        nudged = starts + self._nudge_for(constants, starts, rest)
        margins[rest] = self._solve(constants, nudged, rest, True).margins
        missed = rest[margins[rest] < 0]
        if count >= _FEWEST and len(missed) > _WORTH_LEARNING * count and len(duals) < _BANK:
            found = self._solve(constants, starts, missed[:: len(missed) // _LEARNT + 1], False).duals
            is_feasible = self._programme.infeasibility(found) < _FEASIBLE
            self._duals = np.vstack([duals, found.reshape(duals.shape[1], -1).T[is_feasible]])
        return np.sign(margins)

    def _nudge_for(self, constants: Floats, starts: Floats, which: Indices) -> Floats:
        """What the first guess typically misses by, in the assemblies that need a solve."""
        if self._nudge is None and len(which) >= _FEWEST:
            some = which[:: len(which) // _LEARNT]
            found = self._solve(constants, starts, some, False)
            misses = (found.positions - starts[:, some]) * (np.abs(found.margins) < _CLOSE)
            self._nudge = np.median(np.nan_to_num(misses), axis=1, keepdims=True)
        return np.zeros((len(starts), 1)) if self._nudge is None else self._nudge

    def _solve(self, constants: Floats, starts: Floats, which: Indices, signs_only: bool) -> Solution:
        return self._programme.solve(
            constants.take(which, axis=2), np.zeros((0, len(which))), starts[:, which], signs_only
        )
