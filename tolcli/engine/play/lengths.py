"""What play allows, as lengths: how far a formula can travel, and the least clearance in the best position.

Each is a node of a formula, like the margins for a probability, which count in scatters instead.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.engine.play.best_position import BestPosition, solved_node
from tolcli.engine.play.farthest_position import along_a_direction
from tolcli.model.formula.modes import ConeConstraint, as_constraint, modes_of
from tolcli.model.formula.nodes import Node, variable
from tolcli.model.formula.tape import Tape, value_at
from tolcli.model.margin import Reference
from tolcli.model.play import HELPER, Contact, affine
from tolcli.solvers.direction_cells import first_cells, halved
from tolcli.solvers.interior_point import RUNAWAY, Programme

_ABOVE = 100.0  # scatters
_MOST_MODES = 16
_CLIMBS, _SOLVES = 3, 4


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
        lifted[0, -1] = _ABOVE + 2 * np.abs(offsets[:, :-1]).sum(axis=(0, 1))
        inside = self._programme.solve(lifted, varying, self._starts(offsets), False)
        starts = np.where(inside.margins > 0, inside.positions, np.nan)
        found = self._within.solve(np.where(inside.margins > 0, offsets, np.nan), varying, starts, False)
        margins = np.where(found.margins < RUNAWAY, found.margins - self._shifts[-1], np.nan)
        return np.vstack([margins, self.derivatives(found)]) * self.last_unit


class Farthest:
    """The most that a hypot of gaps, less a clearance, can be. It climbs from the best of some starts."""

    seeks_failure = False

    def __init__(
        self, allowed: Sequence[Contact], cone: ConeConstraint, gaps: frozenset[str], reference: Reference
    ) -> None:
        self._directions, along, slanted = along_a_direction(cone.offsets, reference)
        highest = Highest(allowed, along - cone.clearance, gaps, slanted)
        self._tape, self._names = (
            Tape([highest.formula]),
            sorted(highest.formula.names - set(self._directions)),
        )
        self.arguments = tuple(map(variable, self._names))
        self.formula = solved_node(self, _SOLVES * highest.work)

    def _climbed(self, table: Floats, directions: Floats) -> tuple[Floats, Floats, dict[str, Floats]]:
        """The value, the offset's direction and the gradient, in the farthest position along each one."""
        named = dict(zip((*self._names, *self._directions), (*table, *directions), strict=True))
        (values,), gradient = self._tape.differentiate(named, [np.ones(directions.shape[1])])
        # The slope by a direction is the offset in that position.
        offsets = as_rows([gradient.get(name, 0.0) for name in self._directions], directions.shape[1])
        lengths = np.linalg.norm(offsets, axis=0)
        values = values + lengths - (directions * offsets).sum(axis=0)
        return values, np.where(lengths > 0, offsets / np.maximum(lengths, 1e-300), directions), gradient

    def margins(self, table: Floats) -> Floats:
        return self.margins_and_gradient(table)[0]

    def margins_and_gradient(self, table: Floats) -> Floats:
        count, tried = table.shape[1], halved(first_cells(len(self._directions))).sum(axis=1).T
        tried /= np.linalg.norm(tried, axis=0)
        reached, directions, _ = self._climbed(
            np.repeat(table, tried.shape[1], axis=1), np.tile(tried, count)
        )
        best = np.nan_to_num(reached, nan=-np.inf).reshape(count, -1).argmax(axis=1)
        directions = directions.reshape(len(tried), count, -1)[:, np.arange(count), best]
        for _ in range(_CLIMBS):
            values, directions, gradient = self._climbed(table, directions)
        return as_rows([values, *(gradient.get(name, 0.0) for name in self._names)], count)


def cones_of(formula: Node, is_plain: Callable[[Node], bool]) -> list[ConeConstraint] | None:
    """Those whose least margin it is, as of a gap over the corners of a face.

    None unless all their pieces are plain.
    """
    # A mode that is a positive number would be dropped, as a margin that cannot fail.
    kept = variable(f"{HELPER} kept")
    cones = [as_constraint(mode) for mode in modes_of(formula + kept, _MOST_MODES)]
    cones = [ConeConstraint(each.clearance - kept, each.offsets) for each in cones]
    return (
        cones if all(is_plain(part) for each in cones for part in (each.clearance, *each.offsets)) else None
    )


def extremes_of(
    formula: Node, allowed: Sequence[Contact], gaps: frozenset[str], reference: Reference
) -> tuple[Node, Node] | None:
    """Its lowest and highest value among the allowed positions.

    None unless it, or minus it, is the least of some cones that are affine in the gaps.
    """
    if affine(formula, gaps):
        low, high = (Highest(allowed, each, gaps, reference).formula for each in (-formula, formula))
        return -low, high
    if not any(each.names - gaps for each in (formula, *(contact.constraint.margin for contact in allowed))):
        return None  # no size bears on it
    for side in (1.0, -1.0):
        if cones := cones_of(formula * side, lambda part: affine(part, gaps) is not None):
            low, high = _of_least(formula * side, cones, allowed, gaps, reference)
            return (low, high) if side > 0 else (-high, -low)
    return None


def _of_least(
    formula: Node,
    cones: Sequence[ConeConstraint],
    allowed: Sequence[Contact],
    gaps: frozenset[str],
    reference: Reference,
) -> tuple[Node, Node]:
    """The formula is the least of the cones' margins. Its highest is the highest floor under them all."""
    lows = [
        -(
            Farthest(allowed, each, gaps, reference)
            if each.offsets
            else Highest(allowed, -each.clearance, gaps, reference)
        ).formula
        for each in cones
    ]
    # The floor counts from the value as drawn, which may be thousands of scatters.
    as_drawn = float(np.nan_to_num(value_at(formula, reference.sizes | dict.fromkeys(gaps, 0.0))))
    floor = variable(f"{HELPER} floor") + as_drawn
    above = [Contact(ConeConstraint(each.clearance - floor, each.offsets), ()) for each in cones]
    high = Highest([*allowed, *above], floor, gaps | floor.names, reference).formula
    return reduce(lambda left, right: left.into("min", right), lows), high
