"""How close a walk comes to an even spread, for one requirement of one stack."""

import math
from typing import Any

import numpy as np

from tolcli.engine.space import StandardSpace
from tolcli.model.formula.nodes import WALK, Node
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape
from tolcli.model.population import Population

TAIL = 0.01
_COUNT = 30_000
_LONGER = 3  # times as many rounds


def tail_error(formula: Node, population: Population) -> float:
    """By what share of itself the outer `TAIL` of its values may be wrong, on the worse side.

    It is held against a far longer walk, which ends on the same draws so that little of the difference is
    chance.
    """
    space, rng = StandardSpace(population, formula.names), np.random.default_rng(0)
    sizes = dict(zip(space.names, space.sizes(rng.standard_normal((space.size, _COUNT))), strict=True))

    def with_longer_walks(operation: Operation, values: list[Any]) -> Any:
        if operation.name == WALK:
            first = len(operation.payload.arguments) + len(operation.payload.gaps)
            more = rng.standard_normal(((_LONGER - 1) * (len(values) - first), _COUNT))
            values = [*values[:first], *more, *values[first:]]
        return operation.compute(*values)

    (short,), (long,) = Tape([formula]).evaluate(sizes), Tape([formula], with_longer_walks).evaluate(sizes)
    errors = []
    for side in (1.0, -1.0):
        edge = np.nanquantile(side * long, 1 - TAIL)
        changes = (side * short > edge).astype(int) - (side * long > edge)
        errors.append((abs(changes.sum()) + math.sqrt(np.abs(changes).sum())) / (TAIL * _COUNT))
    return max(errors)
