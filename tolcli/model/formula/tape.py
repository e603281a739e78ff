"""Formulas evaluated on arrays, with exact gradients by one reverse sweep."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tolcli.model.formula.calculus import partials
from tolcli.model.formula.nodes import Node, walk
from tolcli.model.formula.operations import Operation

Compute = Callable[[Operation, list[Any]], Any]


class Tape:
    """Several formulas laid out in order of evaluation, each shared piece once.

    Values are arrays, or anything else with + and * for which `compute` does the operations.
    """

    def __init__(self, roots: Iterable[Node], compute: Compute = Operation.on_arrays) -> None:
        self.roots = tuple(roots)
        self._compute = compute
        self._steps = list(walk(self.roots))

    def evaluate(self, sizes: Mapping[str, Any]) -> list[Any]:
        values = self._run(self._steps, sizes, self._spent)
        return [values[root] for root in self.roots]

    def differentiate(
        self, sizes: Mapping[str, Any], weights: Sequence[Any]
    ) -> tuple[list[Any], dict[str, Any]]:
        """The roots' values, and the gradient of their weighted sum."""
        values = self._run(self._steps_with_partials, sizes, {})
        adjoints: dict[Node, Any] = dict(zip(self.roots, weights, strict=True))
        gradient: dict[str, Any] = {}
        with np.errstate(all="ignore"):
            for node in reversed(self._steps):
                if (adjoint := adjoints.pop(node, None)) is None:
                    continue
                if node.op == "variable":
                    gradient[node.name] = adjoint
                    continue
                derivatives = node.weights if node.op == "sum" else [values[p] for p in self._partials[node]]
                for arg, partial in zip(node.args, derivatives, strict=True):
                    if not arg.is_constant:
                        share = _chain(adjoint, partial)
                        adjoints[arg] = adjoints[arg] + share if arg in adjoints else share
        return [values[root] for root in self.roots], gradient

    @cached_property
    def _spent(self) -> dict[Node, list[Node]]:
        """What each step is the last to need. Dropping it lets a few arrays be reused while still cached."""
        last_use = {arg: node for node in self._steps for arg in node.args}
        spent: dict[Node, list[Node]] = {}
        for arg in last_use.keys() - set(self.roots):
            spent.setdefault(last_use[arg], []).append(arg)
        return spent

    @cached_property
    def _partials(self) -> dict[Node, tuple[Node, ...]]:
        return {node: partials(node) for node in self._steps if node.operation}

    @cached_property
    def _steps_with_partials(self) -> list[Node]:
        return list(walk([*self.roots, *(p for group in self._partials.values() for p in group)]))

    def _run(
        self, steps: list[Node], sizes: Mapping[str, Any], spent: Mapping[Node, list[Node]]
    ) -> dict[Node, Any]:
        values: dict[Node, Any] = {}
        with np.errstate(all="ignore"):
            for node in steps:
                if node.op == "variable":
                    values[node] = sizes[node.name]
                elif node.operation is None:
                    total: Any = None if node.args and node.constant == 0 else node.constant
                    for arg, weight in zip(node.args, node.weights, strict=True):
                        term = values[arg] if weight == 1 else values[arg] * weight
                        total = term if total is None else term + total
                    values[node] = total
                else:
                    values[node] = self._compute(node.operation, [values[arg] for arg in node.args])
                for arg in spent.get(node, ()):
                    del values[arg]
        return values


def _chain(adjoint: Any, partial: Any) -> Any:
    if type(partial) is float and partial == 1:
        return adjoint
    share = adjoint * partial
    if isinstance(partial, np.ndarray | np.floating):
        # An undefined derivative is a branch not taken, or the tip of a cone such as hypot(0, 0).
        return np.where(np.isnan(share), 0.0, share)
    return share


def value_at(formula: Node, sizes: Mapping[str, float]) -> float:
    return float(Tape([formula]).evaluate(sizes)[0])


def gradient_at(formula: Node, sizes: Mapping[str, float]) -> dict[str, float]:
    if formula.is_linear:
        return dict(formula.coefficients)
    gradient = Tape([formula]).differentiate(sizes, [1.0])[1]
    return {name: float(partial) for name, partial in gradient.items()}
