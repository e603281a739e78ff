"""The margin in the best position of the gaps, and its gradient, as one node of a formula."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any, Protocol

import numpy as np

from tolcli.arrays import Floats, as_table, common_shape
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import SOLVED_PLAY, Node, apply, constant, weighted_sum
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape, gradient_at
from tolcli.model.margin import Reference
from tolcli.model.play import Affine, Contact, affine
from tolcli.solvers.certificates import Certificates
from tolcli.solvers.exchange import Exchange
from tolcli.solvers.interior_point import Programme, Solution

# In units of a margin's scatter, so that a limit that is met exactly on paper counts as met.
_SLACK = 1e-6  # is added to the clearance of each contact
_FAILS_BY = 3e-5  # a position must pass a limit by so much to fail it
_MOST_UNEVEN = 30.0  # between the scatters of two cones, as their gaps see them
_WORK_OF_A_ROW = 12


class PositionSolver(Protocol):
    """Finds the position that decides a margin. A table has a row for each argument."""

    @property
    def arguments(self) -> tuple[Node, ...]:
        """Formulas of the dimensions alone."""

    @property
    def seeks_failure(self) -> bool:
        """Whether it looks for a position that fails a requirement, and not for one that meets them all."""

    def margins(self, table: Floats) -> Floats:
        """Right in their sign alone; NaN where the solver failed."""

    def margins_and_gradient(self, table: Floats) -> Floats:
        """The margins in the first row, and then their derivative by each argument."""


class BestPosition:
    """Its margin is that of the tightest contact in the best position, counted in the contacts' own scatter.

    With `seeks_failure`, the last contact is met where a requirement fails. A position that meets all the
    contacts is then a defect, so the margin has the opposite sign.
    """

    def __init__(
        self,
        contacts: Sequence[Contact],
        gaps: frozenset[str],
        reference: Reference,
        seeks_failure: bool = False,
    ) -> None:
        self.contacts = tuple(contacts)
        self.seeks_failure = seeks_failure
        self._sign = -1.0 if seeks_failure else 1.0
        self._reference = reference
        self._shape = (1 + max(len(each.constraint.offsets) for each in contacts), len(contacts))
        self._rows = _affine_rows(contacts, gaps, self._shape[0])
        self.gaps = list(dict.fromkeys(name for row in self._rows for name in row.coefficients))
        entries = {
            (*divmod(place, len(contacts)), self.gaps.index(name)): coefficient
            for place, row in enumerate(self._rows)
            for name, coefficient in row.coefficients.items()
        }
        varying = {place: each for place, each in entries.items() if not each.is_constant}
        self.arguments = (*(row.rest for row in self._rows), *varying.values())
        self._varying = np.array(list(varying), dtype=int).reshape(-1, 3)
        derivatives = np.zeros((*self._shape, len(self.gaps)))
        for place, value in zip(entries, Tape(entries.values()).evaluate(reference.sizes), strict=True):
            derivatives[place] = value
        self._units, self._steps = self._scales(np.nan_to_num(derivatives))
        self._derivatives = np.nan_to_num(derivatives) / self._units[:, None] * self._steps
        self._fixed = self._derivatives.copy()
        self._fixed[tuple(self._varying.T)] = 0.0
        self._shifts = np.full((len(contacts), 1), _SLACK)
        self._shifts[-1] = -_FAILS_BY if seeks_failure else _SLACK
        self.work = _WORK_OF_A_ROW * len(self._rows)

    @property
    def has_constant_derivatives(self) -> bool:
        return not len(self._varying)

    @property
    def last_unit(self) -> float:
        """The scatter of the last contact, in which its margin is counted."""
        return float(self._units[-1])

    def _scales(self, derivatives: Floats) -> tuple[Floats, Floats]:
        """The unit of each cone, and the step of each gap that moves a cone by one unit."""
        sizes, spreads = self._reference.sizes, self._reference.spreads
        squares = [
            sum(
                (derivative * spreads[name]) ** 2 for name, derivative in gradient_at(row.rest, sizes).items()
            )
            for row in self._rows
        ]
        scatters = np.sqrt(np.nan_to_num(np.reshape(squares, self._shape)).max(axis=0))
        # Gaps may be lengths and angles, and so may the cones: both are evened out in turn.
        sizes_of_derivatives = np.abs(derivatives).max(axis=0) + 1e-300
        reaches = np.ones(len(self.contacts))
        for _ in range(3 if self.gaps else 0):
            columns = (sizes_of_derivatives / reaches[:, None]).max(axis=0)
            reaches = np.maximum((sizes_of_derivatives / columns).max(axis=1), 1e-9)
        seen = scatters / reaches
        clearances = np.abs(np.nan_to_num(Tape(self.arguments[: len(seen)]).evaluate(sizes))) / reaches
        typical = next(
            (float(np.median(each[each > 0])) for each in (seen, clearances / 10) if each.any()), 1.0
        )
        units = reaches * np.clip(seen, typical / _MOST_UNEVEN, typical * _MOST_UNEVEN)
        effects = (np.abs(derivatives) / units[:, None]).max(axis=(0, 1))
        return units, 1 / np.where(effects > 0, effects, 1.0)

    @cached_property
    def _programme(self) -> Programme:
        return Programme(self._fixed, self._varying)

    def _scaled(self, table: Floats) -> tuple[Floats, Floats]:
        offsets = table[: len(self._rows)].reshape(*self._shape, -1) / self._units[:, None]
        offsets[0] += self._shifts
        return offsets, table[len(self._rows) :] * self._varying_factors

    @cached_property
    def _varying_factors(self) -> Floats:
        return (self._steps[self._varying[:, 2]] / self._units[self._varying[:, 1]])[:, None]

    @cached_property
    def _first_guess(self) -> tuple[Floats, Floats, Floats]:
        """The reference offsets, their best position, and the least-squares move for other offsets."""
        offsets, derivatives = self._scaled(
            np.nan_to_num(as_table(Tape(self.arguments).evaluate(self._reference.sizes)))
        )
        flat = self._derivatives.reshape(len(self._rows), -1)
        changes = offsets.reshape(-1, 1)
        centre = self._programme.solve(offsets, derivatives, -np.linalg.pinv(flat) @ changes, False).positions
        rows = offsets[..., 0] + self._derivatives @ centre[:, 0]
        margins = rows[0] - np.linalg.norm(rows[1:], axis=0)
        # A contact with clearance to spare has little say.
        weights = np.tile(1 / (3 + margins - margins.min()), self._shape[0])
        return changes, centre, -np.linalg.pinv(flat * weights[:, None], 1e-10) * weights

    def _starts(self, offsets: Floats) -> Floats:
        reference, centre, gains = self._first_guess
        return centre + gains @ (offsets.reshape(len(reference), -1) - reference)

    def solve(self, table: Floats, signs_only: bool = False) -> Solution:
        """`table` has a row for each argument."""
        offsets, derivatives = self._scaled(np.clip(table, -1e100, 1e100))
        return self._programme.solve(offsets, derivatives, self._starts(offsets), signs_only)

    def rows_in_best_place(self, table: Floats) -> tuple[Floats, Floats]:
        """The cones' rows at the reference's best position, in their units; and their slopes by each gap."""
        return self._scaled(table)[0] + self._derivatives @ self._first_guess[1], self._derivatives

    def position(self, found: Solution) -> dict[str, Floats]:
        return dict(zip(self.gaps, found.positions * self._steps[:, None], strict=True))

    def likely_position(self, table: Floats) -> dict[str, Floats]:
        """Near the best, by least squares and without a solve."""
        return dict(zip(self.gaps, self._starts(self._scaled(table)[0]) * self._steps[:, None], strict=True))

    def derivatives(self, found: Solution) -> Floats:
        """Of the best margin, by each argument."""
        by_offsets = (found.duals / self._units[:, None]).reshape(len(self._rows), -1)
        rows, cones, gaps = self._varying.T
        return np.vstack(
            [by_offsets, found.duals[rows, cones] * found.positions[gaps] * self._varying_factors]
        )

    def margins(self, table: Floats) -> Floats:
        """Right in their sign alone."""
        if not self.has_constant_derivatives:
            return self.solve(table, signs_only=True).margins * self._sign
        offsets = self._scaled(np.clip(table, -1e100, 1e100))[0]
        starts = self._starts(offsets)
        if self._exchange is None:
            return self._certificates.margins(offsets, starts) * self._sign
        signs = self._exchange.signs(offsets, starts)
        if len(rest := np.flatnonzero(signs == 0)):
            signs[rest] = self._certificates.margins(offsets[..., rest], starts[:, rest])
        return signs * self._sign

    @cached_property
    def _exchange(self) -> Exchange | None:
        return Exchange.where_it_pays(self._fixed, self._first_guess[0].reshape(*self._shape, 1))

    @cached_property
    def _certificates(self) -> Certificates:
        return Certificates(self._programme)

    def margins_and_gradient(self, table: Floats) -> Floats:
        found = self.solve(table)
        return np.vstack([found.margins, self.derivatives(found)]) * self._sign

    def rule(self, arguments: Sequence[Node], follows: bool) -> list[Node]:
        """A position, in steps: one that stands still, or one that follows the parts by least squares."""
        reference, centre, gains = self._first_guess
        if not follows:
            gains = np.zeros_like(gains)
        offsets = self._offsets(arguments)
        starts = (centre - gains @ reference)[:, 0].tolist()
        return [_blend(row, offsets) + start for row, start in zip(gains, starts, strict=True)]

    def gauged_rule(self) -> list[Node] | None:
        """The position, in steps, that puts the gauges of a drawing's parts together."""
        position = self._reference.gauged_position()
        if not position.keys() >= set(self.gaps):
            return None
        return [position[gap] / step for gap, step in zip(self.gaps, self._steps.tolist(), strict=True)]

    def _offsets(self, arguments: Sequence[Node]) -> list[Node]:
        units = np.tile(self._units, self._shape[0]).tolist()
        shifts = self._shifts[:, 0].tolist()
        shifts += [0.0] * (len(units) - len(shifts))
        return [each / unit + shift for each, unit, shift in zip(arguments, units, shifts, strict=False)]

    def constraints_at(self, arguments: Sequence[Node], position: Sequence[Node]) -> list[ConeConstraint]:
        """The contacts in their own units. The best margin is the least of them in the best position."""
        count = len(self.contacts)
        fixed = self._fixed.reshape(len(self._rows), -1)
        offsets = self._offsets(arguments)
        rows = [offset + _blend(row, position) for offset, row in zip(offsets, fixed, strict=True)]
        factors = self._varying_factors[:, 0].tolist()
        for (row, cone, gap), derivative, factor in zip(
            self._varying.tolist(), arguments[len(rows) :], factors, strict=True
        ):
            rows[row * count + cone] += derivative * position[gap] * factor
        return [
            ConeConstraint(rows[cone], tuple(rows[cone + count :: count][: len(each.constraint.offsets)]))
            for cone, each in enumerate(self.contacts)
        ]

    @cached_property
    def formula(self) -> Node:
        return solved_node(self, self.work)


def _affine_rows(contacts: Sequence[Contact], gaps: frozenset[str], count: int) -> list[Affine]:
    """All the clearances, then all the first offsets, and so on. An offset that a contact lacks is 0."""
    blank = Affine(constant(0.0), {})
    by_contact = []
    for contact in contacts:
        parts = (contact.constraint.clearance, *contact.constraint.offsets)
        by_contact.append([affine(part, gaps) or blank for part in parts] + [blank] * (count - len(parts)))
    return [rows[row] for row in range(count) for rows in by_contact]


def is_best_margin(formula: Node) -> bool:
    """Whether it is solved in the best position, which makes it concave in what the contacts are made of."""
    return (
        formula.op == SOLVED_PLAY
        and formula.operation is not None
        and not formula.operation.payload.seeks_failure
    )


def _blend(weights: Floats, formulas: Sequence[Node]) -> Node:
    used = np.flatnonzero(np.abs(weights) > 1e-12).tolist()
    return weighted_sum(((float(weights[index]), formulas[index]) for index in used), noise=1e-12)


def solved_node(solver: PositionSolver, work: float) -> Node:
    """The margin as a node of a formula, with the solver as its payload."""

    def shaped(compute: Callable[[Floats], Floats]) -> Callable[..., Floats]:
        def on_arguments(*args: Any) -> Floats:
            rows = np.atleast_2d(compute(as_table(args)))
            return rows if common_shape(args) else rows[:, 0]

        return on_arguments

    def unsolved(*args: Any) -> Any:
        table = as_table(args)
        return np.isnan(solver.margins(table)) & ~np.isnan(table).any(axis=0)

    solution = Operation(
        "solution",
        shaped(solver.margins_and_gradient),
        lambda _, *args: (0.0,) * len(args),  # the derivatives pass through the margin
        None,
        smooth=False,
        bundles=True,
        work=work,
        unsolved=unsolved,
        signs=shaped(solver.margins),
    )
    margin = Operation(
        SOLVED_PLAY,
        lambda bundle, *_: bundle[0],
        lambda _, bundle, *args: (0.0, *(apply(_derivative(place), bundle) for place in range(len(args)))),
        None,
        written=f"the margin in the {'worst' if solver.seeks_failure else 'best'} position",
        payload=solver,
    )
    return apply(margin, apply(solution, *solver.arguments), *solver.arguments)


@cache
def _derivative(place: int) -> Operation:
    return Operation("derivative", lambda bundle: bundle[1 + place], None, None)
