"""Lengths and maxima of linear things. Each is a further variable, in which motions stay linear.

A face's high point is one: it stands out by the length of a slope, or by the largest rise of its corners.
"""

import zlib
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.linear import Linear
from tolcli.model.formula.fixed_points import FixedPoint
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import Tape

_NOISE = 1e-9
_PROBES = 96


class Kinks:
    """One that is met twice gets one name, so it cancels where a part is mounted as it was gauged."""

    def __init__(self, nominals: Mapping[str, float]) -> None:
        self._nominals = nominals
        self.nodes: dict[str, Node] = {}
        # By the dimensions that they hold: the values of each at some random sizes.
        self._probed: dict[frozenset[str], dict[str, Floats]] = {}

    def formulas(self, rows: Linear, steps: Mapping[str, float] | None = None) -> list[Node]:
        return rows.formulas(self._nominals, steps or {}, self.nodes)

    def length(self, rows: Linear) -> Linear:
        """Of a vector."""
        factors, basis = independent_rows(rows)
        if not len(basis.matrix):
            return Linear.zero(1)
        if len(basis.matrix) == 1:
            return np.linalg.norm(factors, axis=0) @ self.named(self.formulas(basis)[0].into("abs"))
        return self.named(reduce(lambda left, right: left.into("hypot", right), self.formulas(rows)))

    def largest(self, rows: Linear) -> Linear:
        first = np.eye(len(rows.matrix))[:1] @ rows
        excesses = (np.eye(len(rows.matrix)) - np.eye(len(rows.matrix))[0]) @ rows
        factors, basis = independent_rows(excesses)
        if not len(basis.matrix):
            return first
        if len(basis.matrix) == 1:
            # The largest multiple of x is (high + low)/2 x + (high - low)/2 |x|.
            low, high = factors.min(axis=0), factors.max(axis=0)
            return first + (high + low) / 2 @ basis + (high - low) / 2 @ self.length(basis)
        options = dict.fromkeys(self.formulas(rows))
        return self.named(reduce(lambda left, right: left.into("max", right), options))

    def solving(self, fixed_point: FixedPoint, inputs: Linear) -> Linear:
        """A row for each of its unknowns."""
        return Linear.stacked(
            [self.named(node) for node in fixed_point.applied(self.formulas(inputs), "rest")]
        )

    def named(self, node: Node) -> Linear:
        """One row, for any formula of the dimensions."""
        sizes = {name: self._nominals.get(name, 0.0) + _probe(name) for name in node.names}
        values = np.broadcast_to(Tape([node]).evaluate(sizes)[0], _PROBES)
        known = self._probed.setdefault(node.names, {})
        if known:
            columns = np.column_stack(list(known.values()))
            weights = np.linalg.lstsq(columns, values)[0]
            if np.abs(columns @ weights - values).max() <= 10 * _NOISE * np.abs(values).max():
                return Linear(tuple(known), np.where(np.abs(weights) > _NOISE, weights, 0.0)[None]).pruned()
        name = f" kink {len(self.nodes)}"
        self.nodes[name], known[name] = node, values
        return Linear((name,), np.ones((1, 1)))


def _probe(name: str) -> Floats:
    return np.random.default_rng(zlib.crc32(name.encode())).standard_normal(_PROBES)


def independent_rows(rows: Linear) -> tuple[Floats, Linear]:
    """Some of them, and the factors that give all of them from those."""
    rest, picked = rows.matrix.copy(), list[int]()
    while rest.size and np.abs(rest).max() > _NOISE:
        sizes = np.linalg.norm(rest, axis=1)
        picked.append(int(np.flatnonzero(sizes > sizes.max() * (1 - 1e-6))[0]))
        direction = rest[picked[-1]] / sizes[picked[-1]]
        rest -= np.outer(rest @ direction, direction)
    basis = rows.matrix[picked]
    return rows.matrix @ np.linalg.pinv(basis), Linear(rows.names, basis)


def variables(names: Sequence[str]) -> Linear:
    """A row for each."""
    return Linear(tuple(names), np.eye(len(names)))
