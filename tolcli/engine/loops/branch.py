"""One loop, solved on the branch that it has at the nominal sizes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tolcli.arrays import Floats, Indices, as_table, common_shape
from tolcli.engine.loops import enclosures, nominal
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
        self._equations, self._motion = equations, Motion(equations.inputs, sizes)
        self._inputs = self._motion.first_inputs
        with np.errstate(all="ignore"):
            self._ground = nominal.closed(equations, np.reshape(start, (-1, 1)), self._inputs)
        self.position: list[float] = self._ground.start[:, 0].tolist()
        tangent = self._derivatives(self._ground.start, *self._inputs)[:, : len(self._inputs), 0]
        self._tangent = np.nan_to_num(tangent)

    def formulas(self) -> tuple[Node, ...]:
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
            unsolved=lambda *args: self._solve(as_table(args))[1] == UNSOLVED,
        ).applied(*equations.inputs, *self._motion.drivers)

    def _solve(self, arguments: Floats) -> tuple[Floats, Indices]:
        """Newton's method from the tangent settles nearly all. The rest are followed from the nominal.

        The arguments are the inputs, and then the drivers of the motion.
        """
        equations, ground, count = self._equations, self._ground, arguments.shape[1]
        inputs, drivers = np.split(arguments, [len(self._inputs)])
        changes, turns = inputs - self._inputs, self._motion.turns(drivers)
        move = np.einsum("ij,jk->ik", self._tangent, changes)
        guess = ground.start + np.clip(move, -ground.strides, ground.strides)

        def residuals(here: Floats, own: Indices) -> tuple[Floats, Floats]:
            return equations.at(here, inputs if len(own) == count else inputs[:, own])

        with np.errstate(all="ignore"):
            attempt = newton(residuals, guess, np.arange(count), ground)
            # After a long turn the inputs may be near their nominals again, though the unknowns are not.
            settled = attempt.converged & (turns <= LONGEST_TURN)
            unknowns, outcomes = attempt.unknowns, np.where(settled, SOLVED, NO_SOLUTION)
            if settled.all():
                return unknowns, outcomes
            if len(rest := np.flatnonzero(~settled & np.isfinite(changes).all(axis=0))):
                inputs_along = self._motion.toward(inputs[:, rest], drivers[:, rest])
                unknowns[:, rest], outcomes[rest] = follow(
                    lambda here, own, along: equations.at(here, inputs_along(own, along)),
                    len(rest),
                    ground,
                    LONGEST_TURN / np.fmax(turns[rest], LONGEST_TURN),
                )
        return np.where(outcomes == SOLVED, unknowns, np.nan), outcomes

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

        Each is found by pulling the loop open the way that it gives most easily.
        """
        equations, ground, inputs = self._equations, self._ground, np.repeat(self._inputs, 2, axis=1)
        with np.errstate(all="ignore"):
            way = nominal.softest(equations, ground, self._inputs)[1]
            pulls = way * np.min(_TOGGLE_REACH * nominal.magnitudes(ground) / np.abs(way)) * [1.0, -1.0]

            def pulled(here: Floats, own: Indices, along: Floats) -> tuple[Floats, Floats]:
                values, jacobian = equations.at(here, inputs[:, own])
                return values - along * pulls[:, own], jacobian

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
        way = nominal.softest(equations, replace(self._ground, start=near), self._inputs)[2]
        way *= 0.01 * np.max(np.abs(near - self._ground.start) * self._ground.scales)
        here, beside = np.linalg.det(
            np.moveaxis(equations.at(np.hstack([near, near + way]), inputs)[1], -1, 0)
        )
        steps = here / (here - beside)
        return near + way * steps if abs(steps) < 100 else near


def _boxes(args: Sequence[Interval]) -> Interval:
    return Interval(*np.split(as_table([*(each.low for each in args), *(each.high for each in args)]), 2))
