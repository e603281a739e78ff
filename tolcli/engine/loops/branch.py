"""One loop, solved on the branch that it has at the nominal sizes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tolcli.arrays import Floats, Indices, as_table, common_shape
from tolcli.engine.loops import enclosures, nominal, toggles, turning
from tolcli.engine.loops.equations import Equations
from tolcli.engine.loops.motion import Motion
from tolcli.model.formula.blocks import Block
from tolcli.model.formula.intervals import Interval
from tolcli.model.formula.nodes import Node, substitute, weighted_sum
from tolcli.solvers.newton import LONGEST_TURN, NO_SOLUTION, SOLVED, UNSOLVED, follow, newton
from tolcli.solvers.small_systems import solved

_USUAL_ITERATIONS = 4
_TOGGLE_REACH = 0.1  # of the size of the loop's terms: no tolerance goes further


class Branch:
    """Raises LoopError."""

    def __init__(self, equations: Equations, start: Sequence[float], sizes: Mapping[str, float]) -> None:
        """`sizes` are the nominals of the dimensions."""
        self._equations = equations
        self._motion = Motion(equations.inputs, sizes)
        self._inputs = self._motion.first_inputs
        with np.errstate(all="ignore"):
            self._ground = nominal.closed(equations, np.reshape(start, (-1, 1)), self._inputs)
        self.position: list[float] = self._ground.start[:, 0].tolist()
        tangent = self._derivatives(self._ground.start, *self._inputs)[:, : len(self._inputs), 0]
        self._tangent = np.nan_to_num(tangent)
        self._known_stations: dict[tuple[int, int], turning.Stations] = {}

    def formulas(self) -> tuple[Node, ...]:
        return self._block.applied(*self._equations.inputs, *self._motion.drivers)

    @cached_property
    def _block(self) -> Block:
        equations = self._equations
        return Block(
            equations.unknowns,
            self._values,
            self._derivatives,
            self._enclosed_derivatives,
            self._enclosed,
            smooth=all(each.smooth for each in equations.residuals),
            work=_USUAL_ITERATIONS * equations.work,
            guards=self._guards,
            edges=self._edges,
            unsolved=lambda *args: self._solve(as_table(args))[1] == UNSOLVED,
        )

    def _edges(self, *args: Node) -> list[Node]:
        values = self._equations.named(self._block.applied(*args), args[: len(self._inputs)])
        jacobian = [substitute(each, values) for each in self._equations.jacobian]
        return [toggles.squared_determinant(jacobian, self._ground.determinant)]

    def _solve(self, arguments: Floats) -> tuple[Floats, Indices]:
        """The unknowns, and how each solve ended. The arguments are the inputs, and then the drivers."""
        inputs, drivers = np.split(arguments, [len(self._inputs)])
        with np.errstate(all="ignore"):
            turns = np.nan_to_num(self._motion.turns(drivers))
            is_far = np.abs(turns) > LONGEST_TURN
            if not is_far.any():
                return _where_solved(*self._from_nominal(inputs, drivers))
            unknowns = np.empty((len(self.position), is_far.shape[1]))
            outcomes = np.empty(is_far.shape[1], int)
            cranks = is_far.sum(axis=0)  # that have turned far
            near, several = cranks == 0, cranks > 1
            if near.any():
                unknowns[:, near], outcomes[near] = self._from_nominal(inputs[:, near], drivers[:, near])
            for crank in np.flatnonzero((is_far & (cranks == 1)).any(axis=1)).tolist():
                turned = is_far[crank] & (cranks == 1)
                unknowns[:, turned], outcomes[turned] = self._from_stations(
                    crank, turns[crank, turned], inputs[:, turned]
                )
            if several.any():
                unknowns[:, several], outcomes[several] = self._followed(
                    inputs[:, several], drivers[:, several]
                )
        return _where_solved(unknowns, outcomes)

    def _from_nominal(self, inputs: Floats, drivers: Floats) -> tuple[Floats, Indices]:
        """Newton's method from the tangent settles nearly all. The rest are followed from the nominal."""
        move = np.einsum("ij,jk->ik", self._tangent, inputs - self._inputs)
        guesses = self._ground.start + np.clip(move, -self._ground.strides, self._ground.strides)
        unknowns, outcomes, rest = self._by_newton(inputs, guesses)
        if len(rest):
            unknowns[:, rest], outcomes[rest] = self._followed(inputs[:, rest], drivers[:, rest])
        return unknowns, outcomes

    def _from_stations(self, crank: int, angles: Floats, inputs: Floats) -> tuple[Floats, Indices]:
        """From where the nominal linkage stands at about these angles of its crank."""
        stations = self._stations(crank, min(math.ceil(np.abs(angles).max() / math.tau), turning.MOST_TURNS))
        nearest = stations.nearest(angles)
        starts, first_inputs = stations.unknowns[:, nearest], stations.inputs[:, nearest]
        unknowns, outcomes, rest = self._by_newton(inputs, starts)
        if len(rest):
            first_inputs, changes = first_inputs[:, rest], (inputs - first_inputs)[:, rest]
            unknowns[:, rest], outcomes[rest] = follow(
                lambda here, which, along: self._equations.at(
                    here, first_inputs[:, which] + along * changes[:, which]
                ),
                len(rest),
                self._ground,
                starts=starts[:, rest],
            )
        return unknowns, outcomes

    def _stations(self, crank: int, turns: int) -> turning.Stations:
        if (crank, turns) not in self._known_stations:
            angles = turning.station_angles(turns)
            inputs, drivers = self._motion.turned_by(crank, angles)
            unknowns, outcomes = self._followed(inputs, drivers)
            reached = outcomes == SOLVED
            found = turning.Stations(angles[reached], inputs[:, reached], unknowns[:, reached])
            self._known_stations[crank, turns] = found
        return self._known_stations[crank, turns]

    def _by_newton(self, inputs: Floats, guesses: Floats) -> tuple[Floats, Indices, Indices]:
        """The unknowns, the outcomes, and the assemblies that are worth another try."""
        count = inputs.shape[1]

        def residuals(here: Floats, which: Indices) -> tuple[Floats, Floats]:
            return self._equations.at(here, inputs if len(which) == count else inputs[:, which])

        attempt = newton(residuals, guesses, np.arange(count), self._ground)
        rest = np.flatnonzero(~attempt.converged)
        rest = rest[np.isfinite(inputs[:, rest]).all(axis=0)]
        return attempt.unknowns, np.where(attempt.converged, SOLVED, NO_SOLUTION), rest

    def _followed(self, inputs: Floats, drivers: Floats) -> tuple[Floats, Indices]:
        """From the nominal, with all sizes and angles changing evenly."""
        inputs_along = self._motion.toward(inputs, drivers)
        turns = np.abs(self._motion.turns(drivers)).max(axis=0, initial=0.0)
        return follow(
            lambda here, which, along: self._equations.at(here, inputs_along(which, along)),
            inputs.shape[1],
            self._ground,
            LONGEST_TURN / np.fmax(turns, LONGEST_TURN),
        )

    def _values(self, *args: Any) -> Any:
        return self._solve(as_table(args))[0].reshape(len(self.position), *common_shape(args))

    def _derivatives(self, unknowns: Any, *args: Any) -> Any:
        if not args:
            return np.zeros((len(unknowns), 0, 1))
        inputs = as_table(args)[: len(self._inputs)]
        derivatives = -solved(
            *self._equations.derivatives(np.reshape(unknowns, (len(unknowns), -1)), inputs)
        )[0]
        # The drivers only pick the path: every derivative passes through the inputs.
        derivatives = np.pad(derivatives, ((0, 0), (0, len(args) - len(inputs)), (0, 0)))
        return derivatives.reshape(*derivatives.shape[:2], *common_shape(args))

    def _enclosed(self, *args: Interval) -> list[Interval]:
        every, inputs = _boxes(args), _boxes(args[: len(self._inputs)])
        centres = self._solve((every.low + every.high) / 2)[0]
        found, proven = enclosures.unknowns_within(self._equations, centres, inputs)
        return [Interval(*ends, undefined=~proven) for ends in zip(found.low, found.high, strict=True)]

    def _enclosed_derivatives(self, unknowns: Interval, *args: Interval) -> list[list[Interval]]:
        found = enclosures.derivatives_within(self._equations, unknowns, _boxes(args[: len(self._inputs)]))
        zeros = np.zeros(found.low.shape[-1])
        by_drivers = [Interval(zeros, zeros)] * (len(args) - len(self._inputs))
        return [[*map(Interval, *ends), *by_drivers] for ends in zip(found.low, found.high, strict=True)]

    def _guards(self, *args: Node) -> list[Node]:
        return [
            substitute(each, dict(zip(self._equations.input_names, args, strict=False)))
            for each in self._toggles
        ]

    @cached_property
    def _toggles(self) -> list[Node]:
        """For the toggle on either side, a formula of the inputs that turns negative there, to first order.

        Each is found by pulling the loop open in the direction in which it gives most easily.
        """
        equations, ground, inputs = self._equations, self._ground, np.repeat(self._inputs, 2, axis=1)
        with np.errstate(all="ignore"):
            direction = nominal.softest(equations, ground, self._inputs)[1]
            pulls = (
                direction
                * np.min(_TOGGLE_REACH * nominal.magnitudes(ground) / np.abs(direction))
                * [1.0, -1.0]
            )

            def pulled(here: Floats, which: Indices, along: Floats) -> tuple[Floats, Floats]:
                values, jacobian = equations.at(here, inputs[:, which])
                return values - along * pulls[:, which], jacobian

            ends, outcomes = follow(pulled, 2, ground)
            found = []
            for end in ends.T[outcomes == NO_SOLUTION]:
                toggle = self._onto_toggle(end[:, None])
                values, jacobian = equations.at(toggle, self._inputs)
                across = np.linalg.svd(np.nan_to_num(jacobian[..., 0]))[0][:, -1]
                across *= np.sign(across @ values[:, 0])
                blend = weighted_sum(zip(across.tolist(), equations.residuals, strict=True))
                found.append(
                    substitute(blend, dict(zip(equations.unknowns, toggle[:, 0].tolist(), strict=True)))
                )
        return found

    def _onto_toggle(self, near: Floats) -> Floats:
        """One secant step to where the determinant is 0."""
        equations, inputs = self._equations, np.repeat(self._inputs, 2, axis=1)
        direction = nominal.softest(equations, replace(self._ground, start=near), self._inputs)[2]
        direction *= 0.01 * np.max(np.abs(near - self._ground.start) * self._ground.scales)
        here, beside = np.linalg.det(
            np.moveaxis(equations.at(np.hstack([near, near + direction]), inputs)[1], -1, 0)
        )
        steps = here / (here - beside)
        return near + direction * steps if abs(steps) < 100 else near


def _where_solved(unknowns: Floats, outcomes: Indices) -> tuple[Floats, Indices]:
    is_solved = outcomes == SOLVED
    return (unknowns if is_solved.all() else np.where(is_solved, unknowns, np.nan)), outcomes


def _boxes(args: Sequence[Interval]) -> Interval:
    return Interval(*np.split(as_table([*(each.low for each in args), *(each.high for each in args)]), 2))
