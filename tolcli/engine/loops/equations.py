"""A square system of equations on arrays, which hold one column for each assembly."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.model.formula.calculus import derivative
from tolcli.model.formula.inputs import with_inputs
from tolcli.model.formula.intervals import Interval, as_interval
from tolcli.model.formula.nodes import Node, walk
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape


class Equations:
    """Residuals of unknowns and of inputs. An input is a largest piece that holds no unknown."""

    def __init__(self, residuals: Sequence[Node], unknowns: Sequence[str]) -> None:
        self.unknowns = tuple(unknowns)
        self.residuals, inputs = with_inputs(residuals, frozenset(unknowns))
        self.inputs = tuple(inputs)
        self.input_names = tuple(each.name for each in inputs.values())
        self._names = (*self.unknowns, *self.input_names)
        self.jacobian = [derivative(each, name) for each in self.residuals for name in unknowns]
        self._tape = Tape([*self.residuals, *self.jacobian])
        self.work = sum(1 for _ in walk(self._tape.roots)) + len(unknowns) ** 3 / 3

    @cached_property
    def _by_all(self) -> list[Node]:
        return [derivative(each, name) for each in self.residuals for name in self._names]

    @cached_property
    def _derivatives(self) -> Tape:
        return Tape(self._by_all)

    @cached_property
    def _derivative_intervals(self) -> Tape:
        return Tape(self._by_all, Operation.on_intervals)

    @cached_property
    def _residual_intervals(self) -> Tape:
        return Tape(self.residuals, Operation.on_intervals)

    def named(self, unknowns: Any, inputs: Any) -> dict[str, Any]:
        return dict(zip(self._names, (*unknowns, *inputs), strict=True))

    def at(self, unknowns: Floats, inputs: Floats) -> tuple[Floats, Floats]:
        """The residuals, and their Jacobian by the unknowns."""
        size, count = unknowns.shape
        values = as_rows(self._tape.evaluate(self.named(unknowns, inputs)), count)
        return values[:size], values[size:].reshape(size, size, count)

    def derivatives(self, unknowns: Floats, inputs: Floats) -> tuple[Floats, Floats]:
        """The Jacobians by the unknowns and by the inputs."""
        size, count = unknowns.shape
        values = as_rows(self._derivatives.evaluate(self.named(unknowns, inputs)), count)
        values = values.reshape(size, -1, count)
        return values[:, :size], values[:, size:]

    def enclosed(self, unknowns: Interval, inputs: Interval) -> Interval:
        """The residuals over some boxes."""
        return self._over(self._residual_intervals, unknowns, inputs)

    def enclosed_derivatives(self, unknowns: Interval, inputs: Interval) -> tuple[Interval, Interval]:
        size, count = unknowns.low.shape
        found = self._over(self._derivative_intervals, unknowns, inputs)
        low, high = (end.reshape(size, -1, count) for end in (found.low, found.high))
        return Interval(low[:, :size], high[:, :size]), Interval(low[:, size:], high[:, size:])

    def _over(self, tape: Tape, unknowns: Interval, inputs: Interval) -> Interval:
        """Unbounded where a formula may be undefined."""
        count = unknowns.low.shape[1]
        boxes = self.named(*(map(Interval, each.low, each.high) for each in (unknowns, inputs)))
        found = [as_interval(each) for each in tape.evaluate(boxes)]
        unsound = as_rows([each.undefined for each in found], count).any(axis=0)
        return Interval(
            np.where(unsound, -np.inf, as_rows([each.low for each in found], count)),
            np.where(unsound, np.inf, as_rows([each.high for each in found], count)),
        )
