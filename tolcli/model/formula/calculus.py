"""Derivatives and domains of the operations, each as a formula itself."""

import math
from collections.abc import Iterable

from tolcli.model.formula.nodes import Node, as_node, walk


def partials(node: Node) -> tuple[Node, ...]:
    """The derivative of an operation with respect to each of its arguments; NaN if it has none."""
    rule = node.operation and node.operation.partials
    return tuple(map(as_node, rule(node, *node.args) if rule else [math.nan] * len(node.args)))


def domain_guards(formulas: Iterable[Node]) -> list[Node]:
    """Formulas that turn negative where some operation inside these becomes undefined."""
    guards = [
        guard
        for node in walk(formulas)
        if node.operation and node.operation.guards
        for guard in node.operation.guards(*node.args)
    ]
    return [guard for guard in dict.fromkeys(guards) if not guard.is_constant]
