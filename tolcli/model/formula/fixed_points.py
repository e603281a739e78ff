"""Values that depend on themselves, x = f(x, inputs), as nodes of a formula.

A part on three pads is one: how high a pad's rim reaches depends on the part's slope, and that on the rims.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tolcli.arrays import Floats, as_rows, as_table, common_shape
from tolcli.model.formula.blocks import Block
from tolcli.model.formula.calculus import derivative
from tolcli.model.formula.intervals import Interval, as_interval
from tolcli.model.formula.nodes import Node, walk
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape
from tolcli.solvers.small_systems import solved

KINKS = ("abs", "hypot", "max", "min")
_NEWTON_STEPS, _MOST_STEPS = 8, 600
_SETTLED = 1e-7  # of the largest input, before the last step


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """`formulas` hold the unknowns and the inputs as variables, and must be a contraction in the unknowns."""

    unknowns: tuple[str, ...]
    inputs: tuple[str, ...]
    formulas: tuple[Node, ...]
    gains: Floats  # the most that each formula can change with each unknown
    implied: tuple[Node, ...] = ()  # formulas that are at least 0 at the solution, which help a proof

    def applied(self, args: Sequence[Node], written: str) -> tuple[Node, ...]:
        """A node for each unknown. `written` is its name in a formula's text."""
        block = Block(
            tuple(f"{written}{number}(...)" for number in range(1, len(self.unknowns) + 1)),
            self._compute,
            self._derivatives,
            enclose=self._enclose,
            defined_everywhere=True,
            smooth=False,
            work=4 * sum(1 for _ in walk(self._newton.roots)),
            payload=self,
        )
        return block.applied(*args)

    @cached_property
    def _newton(self) -> Tape:
        jacobian = [derivative(formula, name) for formula in self.formulas for name in self.unknowns]
        return Tape([*self.formulas, *jacobian])

    def named(self, unknowns: Any, inputs: Any) -> dict[str, Any]:
        return dict(zip((*self.unknowns, *self.inputs), (*unknowns, *inputs), strict=True))

    def _linearised(self, unknowns: Floats, inputs: Floats) -> tuple[Floats, Floats]:
        """f, and the identity less its Jacobian."""
        size, count = unknowns.shape
        rows = as_rows(self._newton.evaluate(self.named(unknowns, inputs)), count)
        jacobian = np.nan_to_num(rows[size:]).reshape(size, size, count)  # the tip of a cone has no slope
        return rows[:size], np.eye(size)[..., None] - jacobian

    def _solved(self, matrices: Floats, sides: Floats) -> Floats:
        """An unknown that no formula feels, such as a plain lift, only follows the others."""
        felt = self.gains.max(axis=0) > 1e-9
        found = sides.copy()
        found[felt] = solved(matrices[np.ix_(felt, felt)], sides[felt])[0]
        found[~felt] -= np.einsum("ijn,j...n->i...n", matrices[np.ix_(~felt, felt)], found[felt])
        return found

    def _compute(self, *args: Any) -> list[Any]:
        inputs = as_table(args)
        found, unsettled = np.zeros((len(self.unknowns), inputs.shape[1])), np.arange(inputs.shape[1])
        tolerances = _SETTLED * np.abs(inputs).max(axis=0)
        strides, before = np.ones(len(unsettled)), np.zeros(found.shape)
        for step in range(_MOST_STEPS):
            values, matrices = self._linearised(found[:, unsettled], inputs[:, unsettled])
            residuals = values - found[:, unsettled]
            if step < _NEWTON_STEPS:
                found[:, unsettled] += self._solved(matrices, residuals)
            else:
                # Newton's method can circle round a kink. Plain steps close in on it, halved at each turn.
                strides[unsettled] /= 1 + ((residuals * before[:, unsettled]).sum(axis=0) < 0)
                before[:, unsettled], residuals = residuals, strides[unsettled] * residuals
                found[:, unsettled] += residuals
            unsettled = unsettled[np.abs(residuals).max(axis=0) > tolerances[unsettled]]
            if not len(unsettled):
                break
        return [row.reshape(common_shape(args)) for row in found]

    def _derivatives(self, outputs: Floats, *args: Any) -> Any:
        inputs = as_table(args)
        unknowns, count = outputs.reshape(len(outputs), -1), inputs.shape[1]
        gradients = [tape.differentiate(self.named(unknowns, inputs), [1.0])[1] for tape in self._tapes]
        by_inputs = np.array(
            [as_rows([each.get(name, 0.0) for name in self.inputs], count) for each in gradients]
        )
        found = self._solved(self._linearised(unknowns, inputs)[1], by_inputs)
        return found.reshape(*found.shape[:2], *common_shape(args))

    @cached_property
    def _tapes(self) -> list[Tape]:
        return [Tape([formula]) for formula in self.formulas]

    def _enclose(self, *args: Interval) -> list[Interval]:
        """From f at 0, which the gains can amplify only so far."""
        named = self.named([as_interval(0.0)] * len(self.unknowns), args)
        at_zero = map(as_interval, Tape(self.formulas, Operation.on_intervals).evaluate(named))
        sizes = np.array(np.broadcast_arrays(*(np.maximum(-each.low, each.high) for each in at_zero)))
        return [Interval(-reach, reach) for reach in np.linalg.solve(np.eye(len(sizes)) - self.gains, sizes)]

    def reaches(self, sizes: Sequence[float]) -> list[float]:
        """How large each unknown can be, with inputs no larger than these."""
        return [float(each.high) for each in self._enclose(*(Interval(-size, size) for size in sizes))]


def fixed_point_of(node: Node) -> tuple[FixedPoint, int] | None:
    """If the node is one of its unknowns: which. The inputs are then all its arguments but the first."""
    payload = node.operation.payload if node.operation and node.op == "output" else None
    return payload if payload and isinstance(payload[0], FixedPoint) else None


def is_piecewise(formula: Node) -> bool:
    """Whether it is made of sums, lengths, maxima and fixed points alone."""
    nodes = [node for node in walk([formula]) if node.operation]
    solved = {node.args[0] for node in nodes if fixed_point_of(node)}
    return all(node.op in KINKS or node in solved or fixed_point_of(node) for node in nodes)
