"""The path along which a loop is followed, from the nominal sizes to those of one assembly.

A loop's inputs are such as `crank*cos(angle)`. A straight line between two of their values would pull the
crank pin through its own bearing, and meet toggles that the linkage does not have. So the angles move evenly,
and the inputs follow them.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from tolcli.arrays import Floats, Indices, as_rows
from tolcli.model.formula.nodes import Node, replaced, variable, walk
from tolcli.model.formula.tape import Tape

_WAVES = ("sin", "cos", "tan")


class Motion:
    """`drivers` are the pieces of the inputs that move evenly. With no angle in the inputs there are none."""

    def __init__(self, inputs: Sequence[Node], sizes: Mapping[str, float]) -> None:
        turning = _turning(inputs)
        self.drivers = tuple(_pieces(inputs, turning))
        angles = [node.args[0].terms for node in turning if node.op in _WAVES]
        # For each driver: by how much it turns an angle, at the most.
        self._rates = np.array(
            [max((abs(each.get(d, 0.0)) for each in angles), default=0.0) for d in self.drivers]
        )
        # No name in a file starts with a space.
        self._names = [f" driver {row}" for row in range(len(self.drivers))]
        moving = {node: variable(name) for node, name in zip(self.drivers, self._names, strict=True)}
        self._turning = [row for row, node in enumerate(inputs) if node in turning]
        self._tape = Tape([replaced(inputs[row], moving.get) for row in self._turning])
        self.first_inputs = np.reshape(Tape(inputs).evaluate(sizes), (-1, 1))
        self._first_drivers = np.reshape(Tape(self.drivers).evaluate(sizes), (-1, 1))

    def turns(self, drivers: Floats) -> Floats:
        """How far each driver has turned its angle from the nominal, with a column for each assembly."""
        return (drivers - self._first_drivers) * self._rates[:, None]

    def turned_by(self, crank: int, angles: Floats) -> tuple[Floats, Floats]:
        """The inputs and the drivers of the nominal linkage, once this driver has turned so far."""
        drivers = np.repeat(self._first_drivers, len(angles), axis=1)
        drivers[crank] += angles / self._rates[crank]
        inputs = np.repeat(self.first_inputs, len(angles), axis=1)
        inputs[self._turning] = self._turned(drivers)
        return inputs, drivers

    def toward(self, inputs: Floats, drivers: Floats) -> Callable[[Indices, Floats], Floats]:
        """A function that gives the inputs of some of these assemblies, at a share of the way to them."""
        changes = inputs - self.first_inputs
        # The middle of a box of inputs is not quite where the middle of its drivers leads.
        shortfall = inputs[self._turning] - self._turned(drivers)

        def inputs_along(which: Indices, along: Floats) -> Floats:
            found = self.first_inputs + along * changes[:, which]
            if self._turning:
                moved = self._first_drivers + along * (drivers[:, which] - self._first_drivers)
                found[self._turning] = self._turned(moved) + along * shortfall[:, which]
            return found

        return inputs_along

    def _turned(self, drivers: Floats) -> Floats:
        return as_rows(self._tape.evaluate(dict(zip(self._names, drivers, strict=True))), drivers.shape[1])


def _turning(inputs: Sequence[Node]) -> set[Node]:
    """The nodes that follow an angle. One that can jump is left to move evenly, which bridges its jump."""
    found: set[Node] = set()
    for node in walk(inputs):
        if not node.op.startswith("if_") and (node.op in _WAVES or not found.isdisjoint(node.args)):
            found.add(node)
    # An angle such as `crank + 30 deg` is opened, so that all that hold one crank have one driver.
    sums = {node.args[0] for node in found if node.op in _WAVES and node.args[0].op == "sum"}
    return found | sums


def _pieces(inputs: Sequence[Node], turning: set[Node]) -> list[Node]:
    """The largest pieces of the turning inputs that do not themselves turn."""
    found: dict[Node, None] = {}
    pending, seen = [each for each in inputs if each in turning], set()
    while pending:
        if (node := pending.pop()) in seen or node.is_constant:
            continue
        seen.add(node)
        if node in turning:
            pending += node.args
        else:
            found[node] = None
    return list(found)
