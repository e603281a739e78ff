"""The formula graph.

Sums are kept flat and equal sub-formulas are one object. So `A - A` is the constant 0, and a formula
is linear exactly when every term of its top sum is a variable.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from tolcli.arrays import EPSILON
from tolcli.model.formula.operations import OPERATIONS, Ability, Operation

SOLVED_PLAY = "solved play"  # the name of the operation whose payload is a solver for the gaps
WALK = "walk"  # and of the one that takes the gaps to a random position


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """A variable, a weighted sum plus a constant, or an operation, whose name is then `op`."""

    op: str
    args: tuple[Node, ...]
    weights: tuple[float, ...]
    constant: float
    name: str
    depth: int
    defined_everywhere: bool
    smooth: bool
    operation: Operation | None

    @property
    def is_constant(self) -> bool:
        return self.op == "sum" and not self.args

    @property
    def terms(self) -> dict[Node, float]:
        """The formula less its `constant`, as weights of variables and of non-linear pieces."""
        return dict(zip(self.args, self.weights, strict=True)) if self.op == "sum" else {self: 1.0}

    @cached_property
    def is_linear(self) -> bool:
        return all(term.op == "variable" for term in self.terms)

    @cached_property
    def coefficients(self) -> dict[str, float]:
        """The weights of the variables that stand directly in the top sum."""
        return {term.name: weight for term, weight in self.terms.items() if term.op == "variable"}

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(node.name for node in walk([self]) if node.op == "variable")

    @cached_property
    def abilities(self) -> Ability:
        """Those that every operation in it has."""
        shared = Ability.ALL
        for operation in {node.operation for node in walk([self]) if node.operation}:
            shared &= operation.abilities
        return shared

    @cached_property
    def has_solved_play(self) -> bool:
        """Whether a solver must find a position of the gaps each time that it is evaluated."""
        return any(node.op in (SOLVED_PLAY, WALK) for node in walk([self]))

    @cached_property
    def has_walk(self) -> bool:
        return not self.is_linear and any(node.op == WALK for node in walk([self]))

    @cached_property
    def has_surrogate(self) -> bool:
        """Whether it rests on the runs of an outside program, so that nothing about it can be proven."""
        return not self.is_linear and any(node.op.startswith("outside ") for node in walk([self]))

    def into(self, op: str, *others: Node | float) -> Node:
        """The operation, with this as its first argument."""
        return apply(op, self, *others)

    def __rsub__(self, other: float) -> Node:
        return constant(other) - self

    def __rtruediv__(self, other: float) -> Node:
        return apply("div", other, self)

    def __add__(self, other: Node | float) -> Node:
        return weighted_sum([(1.0, self), (1.0, as_node(other))])

    def __sub__(self, other: Node | float) -> Node:
        return weighted_sum([(1.0, self), (-1.0, as_node(other))])

    def __neg__(self) -> Node:
        return weighted_sum([(-1.0, self)])

    def __mul__(self, other: Node | float) -> Node:
        return apply("mul", self, other)

    def __truediv__(self, other: Node | float) -> Node:
        return apply("div", self, other)


_KNOWN: WeakValueDictionary[tuple[object, ...], Node] = WeakValueDictionary()


def _node(
    kind: str | Operation,
    args: tuple[Node, ...] = (),
    weights: tuple[float, ...] = (),
    offset: float = 0.0,
    name: str = "",
) -> Node:
    key = (kind, tuple(map(id, args)), weights, offset, name)
    if (known := _KNOWN.get(key)) is not None:
        return known
    operation = None if isinstance(kind, str) else kind
    op = kind if isinstance(kind, str) else kind.name
    whole_power = op == "pow" and args[1].is_constant and args[1].constant in range(1000)
    defined = (operation is None or operation.defined_everywhere or whole_power) and all(
        arg.defined_everywhere for arg in args
    )
    smooth = (operation is None or operation.smooth) and all(arg.smooth for arg in args)
    depth = 1 + max((arg.depth for arg in args), default=0)
    _KNOWN[key] = node = Node(op, args, weights, offset, name, depth, defined, smooth, operation)
    return node


def constant(value: float) -> Node:
    return _node("sum", offset=float(value) + 0.0)


def variable(name: str) -> Node:
    return _node("variable", name=name)


def as_node(value: Node | float) -> Node:
    return value if isinstance(value, Node) else constant(value)


def _net(values: list[float], noise: float = 2 * EPSILON) -> float:
    """A sum in which what cancels on paper, such as 0.1 + 0.2 - 0.3, is exactly 0."""
    if len(values) == 1:
        return values[0] + 0.0
    size = sum(map(abs, values))
    if not math.isfinite(size):
        return sum(values)
    total = math.fsum(values)
    return 0.0 if abs(total) <= noise * size else total


def weighted_sum(parts: Iterable[tuple[float, Node]], noise: float = 2 * EPSILON) -> Node:
    """A flat sum. A term whose weights cancel to within `noise` of their size drops out."""
    offsets: list[float] = []
    gathered: dict[Node, list[float]] = {}
    for factor, part in parts:
        offsets.append(factor * part.constant)
        for term, weight in part.terms.items():
            gathered.setdefault(term, []).append(factor * weight)
    netted = {term: _net(weights, noise) for term, weights in gathered.items()}
    # A term that can be undefined stays even at weight 0: such parts are still defects.
    kept = {term: weight for term, weight in netted.items() if weight != 0 or not term.defined_everywhere}
    offset = _net(offsets)
    if offset == 0 and list(kept.values()) == [1.0]:
        return next(iter(kept))
    return _node("sum", tuple(kept), tuple(kept.values()), offset)


def _known_value(node: Node) -> Any:
    """Of a constant, or of a bundle of outputs whose arguments are constant; else None."""
    if node.operation and node.operation.bundles and all(arg.is_constant for arg in node.args):
        return node.operation.compute(*(np.float64(arg.constant) for arg in node.args))
    return np.float64(node.constant) if node.is_constant else None


def apply(kind: str | Operation, *arguments: Node | float) -> Node:
    """An operation on formulas, simplified wherever that uncovers linearity."""
    operation = OPERATIONS[kind] if isinstance(kind, str) else kind
    op = operation.name
    args = tuple(map(as_node, arguments))
    first, last = args[0], args[-1]
    with np.errstate(all="ignore"):
        known = [_known_value(arg) for arg in args]
        if not operation.bundles and all(value is not None for value in known):
            return constant(operation.compute(*known))
        if op.startswith("if_") and first.is_constant:
            # Given the places of its two branches, a `where` answers with the place of the one that it takes.
            branch = float(operation.compute(first.constant, 1.0, 2.0))
            return constant(branch) if math.isnan(branch) else args[int(branch)]
        if op == "div" and last.is_constant:
            return weighted_sum([(float(1 / np.float64(last.constant)), first)])
    if op == "mul":
        if first.is_constant:
            return weighted_sum([(first.constant, last)])
        if last.is_constant:
            return weighted_sum([(last.constant, first)])
        if first is last:
            return apply("pow", first, 2.0)
    if op == "pow" and last.is_constant and last.constant == 1:
        return first
    return _node(operation, args)


def walk(roots: Iterable[Node]) -> Iterator[Node]:
    """Every node under the roots, once, arguments before what uses them."""
    seen: set[Node] = set()
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, ready = pending.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            pending.append((node, True))
            pending.extend((arg, False) for arg in reversed(node.args))


def substitute(formula: Node, values: Mapping[str, Node | float], noise: float = 2 * EPSILON) -> Node:
    """The formula with some variables replaced. `noise` is that of `weighted_sum`."""
    return replaced(formula, lambda node: values.get(node.name) if node.op == "variable" else None, noise)


def replaced(
    formula: Node, instead: Callable[[Node], Node | float | None], noise: float = 2 * EPSILON
) -> Node:
    """The formula with any of its pieces replaced. `instead` gives None for one that stays."""
    rebuilt: dict[Node, Node] = {}
    for node in walk([formula]):
        args = [rebuilt[arg] for arg in node.args]
        if (other := instead(node)) is not None:
            rebuilt[node] = as_node(other)
        elif node.op == "variable":
            rebuilt[node] = node
        elif node.op == "sum":
            rebuilt[node] = weighted_sum(
                [*zip(node.weights, args, strict=True), (1, constant(node.constant))], noise
            )
        else:
            rebuilt[node] = apply(node.operation or node.op, *args)
    return rebuilt[formula]
