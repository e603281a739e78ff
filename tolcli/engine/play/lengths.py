"""What play allows, as lengths: how far a formula can travel, and the least clearance in the best position.

Each is a node of a formula, like the margins for a probability, which count in scatters instead.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.play.best_position import BestPosition
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node
from tolcli.model.margin import Reference
from tolcli.model.play import Contact
from tolcli.solvers.interior_point import RUNAWAY, Programme

_ABOVE = 100.0  # scatters


class LeastClearance(BestPosition):
    """All its contacts count in one unit."""

    def _scales(self, derivatives: Floats) -> tuple[Floats, Floats]:
        units, steps = super()._scales(derivatives)
        return np.full(len(units), np.median(units)), steps

    def margins(self, table: Floats) -> Floats:
        return self.margins_and_gradient(table)[0]

    def margins_and_gradient(self, table: Floats) -> Floats:
        found = self.solve(table)
        margins = np.where(found.margins < RUNAWAY, found.margins - self._shifts[-1], np.nan)
        return np.vstack([margins, self.derivatives(found)]) * self.last_unit


class Highest(BestPosition):
    """The most that a formula, affine in the gaps, can be. It is undefined for parts with no position."""

    def __init__(
        self, allowed: Sequence[Contact], formula: Node, gaps: frozenset[str], reference: Reference
    ) -> None:
        super().__init__([*allowed, Contact(ConeConstraint(formula), ())], gaps, reference)

    @cached_property
    def _within(self) -> Programme:
        return Programme(self._fixed, self._varying, hard=len(self.contacts) - 1)

    def margins(self, table: Floats) -> Floats:
        return self.margins_and_gradient(table)[0]

    def margins_and_gradient(self, table: Floats) -> Floats:
        offsets, varying = self._scaled(np.clip(table, -1e100, 1e100))
        # First a position inside the contacts, for which the formula is set too high to matter.
        lifted = offsets.copy()
        lifted[0, -1] = _ABOVE + np.abs(offsets[0, :-1]).sum(axis=0)
        inside = self._programme.solve(lifted, varying, self._starts(offsets), False)
        starts = np.where(inside.margins > 0, inside.positions, np.nan)
        found = self._within.solve(np.where(inside.margins > 0, offsets, np.nan), varying, starts, False)
        margins = np.where(found.margins < RUNAWAY, found.margins - self._shifts[-1], np.nan)
        return np.vstack([margins, self.derivatives(found)]) * self.last_unit
