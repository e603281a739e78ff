"""The inputs of a search: the largest pieces of its formulas that hold none of its unknowns."""

from collections.abc import Sequence

from tolcli.model.formula.nodes import Node, apply, constant, variable, walk, weighted_sum


def with_inputs(formulas: Sequence[Node], unknowns: frozenset[str]) -> tuple[list[Node], dict[Node, Node]]:
    """The formulas with a variable in place of each input, and the variable of each input.

    What does not change from one iteration to the next is then computed once.
    """
    inputs: dict[Node, Node] = {}
    rebuilt: dict[Node, Node] = {}

    def known(node: Node) -> Node:
        # No name in a file starts with a space.
        return node if node.is_constant else inputs.setdefault(node, variable(f" {len(inputs)}"))

    for node in walk(formulas):
        if node.op == "variable" and node.name in unknowns:
            rebuilt[node] = node
        elif not any(arg in rebuilt for arg in node.args):
            continue
        elif node.operation:
            rebuilt[node] = apply(node.operation, *(rebuilt.get(arg) or known(arg) for arg in node.args))
        else:
            terms = node.terms.items()
            rest = weighted_sum(
                [*((w, t) for t, w in terms if t not in rebuilt), (1, constant(node.constant))]
            )
            rebuilt[node] = weighted_sum(
                [*((w, rebuilt[t]) for t, w in terms if t in rebuilt), (1, known(rest))]
            )
    return [rebuilt.get(each) or known(each) for each in formulas], inputs
