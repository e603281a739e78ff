"""What each assembly goes through in service, such as a turn of its crank or a range of temperature."""

import math
from collections import ChainMap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np

from tolcli.model.dimension import Unit
from tolcli.model.formula.intervals import Interval, as_interval
from tolcli.model.formula.nodes import Node, replaced, substitute, variable, walk
from tolcli.model.formula.operations import Operation
from tolcli.model.formula.tape import Tape
from tolcli.model.zones import Box

MAX_OPERATING = 4


@dataclass(frozen=True)
class Operating:
    """Its figures are in working units."""

    name: str
    minimum: float
    maximum: float
    start: float  # where the loops are closed
    unit: Unit
    description: str | None = None

    @property
    def is_whole_turn(self) -> bool:
        return self.unit.is_angle and math.isclose(self.maximum - self.minimum, math.tau)


@dataclass(frozen=True, eq=False)
class Swept:
    """The least of a formula over some ranges. It is the payload of the node that computes that."""

    formula: Node  # of the inputs and the operating names
    inputs: tuple[str, ...]  # they stand for the node's arguments
    operating: tuple[Operating, ...]
    places: Callable[..., list[Box]]  # from an interval for each input: where the least may lie
    doubt: str | None  # why a worst point may have been missed
    grid: int | None  # its points, where nothing could be proven of what lies between them


def swept_of(node: Node) -> Swept | None:
    payload = node.operation.payload if node.operation and node.op == "output" else None
    return payload[0] if payload and isinstance(payload[0], Swept) else None


def sweeps_in(formulas: Iterable[Node]) -> list[Swept]:
    return list(dict.fromkeys(filter(None, map(swept_of, walk(formulas)))))


def unswept(formula: Node, box: Box) -> tuple[Node, list[Box]]:
    """With a variable for each worst point; and boxes in which those lie, for any sizes in this one."""
    places: list[list[Box]] = []

    def freed(node: Node) -> Node | None:
        if (swept := swept_of(node)) is None:
            return None
        # No name in a file starts with a space.
        names = {each.name: f" {each.name} {len(places)}" for each in swept.operating}
        sizes = {name: Interval(*np.array(box[name])[:, None]) for name in node.names}
        found = swept.places(*map(as_interval, Tape(node.args[1:], Operation.on_intervals).evaluate(sizes)))
        places.append([{names[name]: ends for name, ends in each.items()} for each in found])
        values = dict(zip(swept.inputs, node.args[1:], strict=True))
        return substitute(swept.formula, values | {old: variable(new) for old, new in names.items()})

    if not sweeps_in([formula]):
        return formula, []
    return replaced(formula, freed), [dict(ChainMap(*map(dict, picked))) for picked in product(*places)]
