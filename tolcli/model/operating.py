"""What each assembly goes through in service, such as a turn of its crank or a range of temperature."""

from collections.abc import Iterable
from dataclasses import dataclass

from tolcli.model.dimension import Unit
from tolcli.model.formula.nodes import Node, replaced, substitute, variable, walk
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


@dataclass(frozen=True, eq=False)
class Swept:
    """The least of a formula over some ranges. It is the payload of the node that computes that."""

    formula: Node  # of the inputs and the operating names
    inputs: tuple[str, ...]  # they stand for the node's arguments
    operating: tuple[Operating, ...]
    doubt: str | None  # why a worst point may have been missed
    grid: int | None  # its points, where nothing could be proven of what lies between them


def swept_of(node: Node) -> Swept | None:
    payload = node.operation.payload if node.operation and node.op == "output" else None
    return payload[0] if payload and isinstance(payload[0], Swept) else None


def sweeps_in(formulas: Iterable[Node]) -> list[Swept]:
    return list(dict.fromkeys(filter(None, map(swept_of, walk(formulas)))))


def unswept(formula: Node) -> tuple[Node, Box]:
    """With a variable for each worst point, and their ranges. Its least over those is at most the formula."""
    ranges: dict[str, tuple[float, float]] = {}

    def freed(node: Node) -> Node | None:
        if (swept := swept_of(node)) is None:
            return None
        values = dict(zip(swept.inputs, node.args[1:], strict=True))
        for each in swept.operating:
            name = f" {each.name} {len(ranges)}"  # no name in a file starts with a space
            ranges[name], values[each.name] = (each.minimum, each.maximum), variable(name)
        return substitute(swept.formula, values)

    return (replaced(formula, freed) if sweeps_in([formula]) else formula), ranges
