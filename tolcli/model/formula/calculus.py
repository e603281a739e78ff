"""Derivatives and domains of the operations, each as a formula itself."""

import math
from collections.abc import Iterable

from tolcli.model.formula.nodes import Node, as_node, constant, walk, weighted_sum


def partials(node: Node) -> tuple[Node, ...]:
    """The derivative of an operation with respect to each of its arguments; NaN if it has none."""
    rule = node.operation and node.operation.partials
    return tuple(map(as_node, rule(node, *node.args) if rule else [math.nan] * len(node.args)))


def derivative(formula: Node, name: str) -> Node:
    found: dict[Node, Node] = {}
    for node in walk([formula]):
        if node.op == "variable" and node.name == name:
            found[node] = constant(1.0)
        elif any(arg in found for arg in node.args):
            derivatives = map(constant, node.weights) if node.op == "sum" else partials(node)
            found[node] = weighted_sum(
                (1.0, partial * found[arg])
                for arg, partial in zip(node.args, derivatives, strict=True)
                if arg in found
            )
    return found.get(formula, constant(0.0))


def domain_guards(formulas: Iterable[Node]) -> list[Node]:
    """Formulas that turn negative where some operation inside these becomes undefined."""
    guards = [
        guard
        for node in walk(formulas)
        if node.operation and node.operation.guards
        for guard in node.operation.guards(*node.args)
    ]
    return [guard for guard in dict.fromkeys(guards) if not guard.is_constant]


def domain_edges(formula: Node) -> list[Node]:
    """Formulas that reach 0 wherever some operation inside this one becomes undefined."""
    rules = {
        node: node.operation.edges or node.operation.guards for node in walk([formula]) if node.operation
    }
    return list(dict.fromkeys(edge for node, rule in rules.items() if rule for edge in rule(*node.args)))
