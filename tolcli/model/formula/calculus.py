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


def branches(margin: Node, limit: int = 64) -> list[Node]:
    """Formulas whose least is the margin: `min`, `-max` and `-abs` opened up.

    Each way of failing then has a design point of its own to be found.
    """
    done: list[Node] = []
    pending = [margin]
    while pending:
        formula = pending.pop()
        for term, weight in formula.terms.items():
            opens = weight > 0 if term.op == "min" else weight < 0 and term.op in ("max", "abs")
            if opens and len(done) + len(pending) + 2 <= limit:
                options = (term.args[0], -term.args[0]) if term.op == "abs" else term.args
                pending += [formula - term * weight + option * weight for option in options]
                break
        else:
            done.append(formula)
    return done
