"""A formula over its operating ranges, for many assemblies at once.

A point runs from 0 to 1 along each range. `inputs` have a column for each assembly.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.model.formula.intervals import Interval, as_interval
from tolcli.model.formula.nodes import Node, walk
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape
from tolcli.model.operating import Operating

_CACHED = 16_384  # evaluations in one block


class Landscape:
    def __init__(self, formula: Node, inputs: Sequence[str], operating: Sequence[Operating]) -> None:
        self.formula, self.inputs, self.operating = formula, tuple(inputs), tuple(operating)
        self.size = len(operating)
        self.work = sum(node.operation.work if node.operation else 1.0 for node in walk([formula]))
        self._ends = np.array([[[each.minimum], [each.maximum]] for each in operating]).swapaxes(0, 1)
        self._tape = Tape([formula])

    def in_ranges(self, points: Floats) -> Floats:
        return self._ends[0] * (1 - points) + self._ends[1] * points

    def named(self, inputs: Any, at: Any) -> dict[str, Any]:
        return dict(zip((*self.inputs, *(each.name for each in self.operating)), (*inputs, *at), strict=True))

    def heights(self, inputs: Floats, points: Floats) -> Floats:
        """`points` run over the names, the points tried, and the assemblies. Undefined is lowest of all."""
        tried, count = points.shape[1], inputs.shape[1]
        points, found = np.broadcast_to(points, (self.size, tried, count)), np.empty((tried, count))
        stride = max(_CACHED // tried, 1)
        for first in range(0, count, stride):
            block = slice(first, first + stride)
            at = self.in_ranges(points[..., block].reshape(self.size, -1))
            values = self._tape.evaluate(self.named(np.tile(inputs[:, block], tried), at))
            found[:, block] = as_rows(values, at.shape[1]).reshape(tried, -1)
        return np.where(np.isnan(found), -np.inf, np.maximum(found, -1e100))

    def slopes(self, inputs: Floats, at: Floats) -> Floats:
        """By each input, with the operating names held at these values."""
        count = inputs.shape[1]
        gradient = self._tape.differentiate(self.named(inputs, at), [np.ones(count)])[1]
        return as_rows([gradient.get(name, 0.0) for name in self.inputs], count)

    @cached_property
    def intervals(self) -> Tape:
        return Tape([self.formula], Operation.on_intervals)

    def enclosed(self, box: Interval, low: Floats, high: Floats) -> tuple[Interval, Interval]:
        """The heights in some cells, for all inputs in the box; and the slopes along each range."""
        count = low.shape[1]
        inputs = map(Interval, *(np.repeat(end, count, axis=1) for end in (box.low, box.high)))
        named = self.named(inputs, map(Interval, self.in_ranges(low), self.in_ranges(high)))
        (value,), gradient = self.intervals.differentiate(named, [1.0])
        value, spans = as_interval(value), self._ends[1] - self._ends[0]
        slopes = [as_interval(gradient.get(each.name, 0.0)) for each in self.operating]
        ends, flags = as_rows([value.low, value.high], count), as_rows([value.undefined, value.jumps], count)
        return Interval(*ends, *(flags > 0)), Interval(
            *(as_rows([getattr(each, end) for each in slopes], count) * spans for end in ("low", "high"))
        )
