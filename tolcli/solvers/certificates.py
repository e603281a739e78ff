"""The signs of many programmes that differ only in their constants, most of them without a solve.

The duals of any one give an upper bound on the margin of every other, as one product. So a bank of duals
shows most negative margins to be so.
"""

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.solvers.interior_point import Programme, Solution

_SURELY = -1e-4  # of a margin's scatter: far more than a dual that is not quite feasible can hide
_FEASIBLE = 1e-8
_FEWEST, _LEARNT, _BANK = 1000, 64, 256  # programmes in a call; duals from one call; duals in all
_WORTH_LEARNING = 0.04  # the share of a call that was negative, and still had to be solved


class Certificates:
    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        self._duals = np.zeros((0, programme.rows * programme.cones))

    def margins(self, constants: Floats, starts: Floats) -> Floats:
        """Right in their sign alone, so they do not depend on what the bank holds."""
        count, duals = constants.shape[2], self._duals
        margins = (duals @ constants.reshape(-1, count)).min(axis=0, initial=np.inf)
        rest = np.flatnonzero(~(margins < _SURELY))
        margins[rest] = self._solve(constants, starts, rest, True).margins
        missed = rest[margins[rest] < 0]
        if count >= _FEWEST and len(missed) > _WORTH_LEARNING * count and len(duals) < _BANK:
            found = self._solve(constants, starts, missed[:: len(missed) // _LEARNT + 1], False).duals
            is_feasible = self._programme.infeasibility(found) < _FEASIBLE
            self._duals = np.vstack([duals, found.reshape(duals.shape[1], -1).T[is_feasible]])
        return np.sign(margins)

    def _solve(self, constants: Floats, starts: Floats, which: Indices, signs_only: bool) -> Solution:
        return self._programme.solve(
            constants[..., which], np.zeros((0, len(which))), starts[:, which], signs_only
        )
