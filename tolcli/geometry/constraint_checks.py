"""Whether the joints hold what a requirement measures, and closely enough for a linear model."""

import math
from collections.abc import Sequence

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.linear import FELT, null_space
from tolcli.geometry.placement import Placing
from tolcli.model.formula.nodes import Node, walk

# In radians. A linear model errs by about half the turn, as a share of what the turn moves.
LARGE_TURN, TOO_LARGE_TURN = 0.03, 0.15


def _slopes(formulas: Sequence[Node], placing: Placing) -> Floats:
    """A unit row for each sum in them that holds gaps."""
    inner = {arg for node in walk(formulas) if node.operation for arg in node.args}
    sums = [each.coefficients for each in dict.fromkeys([*formulas, *inner])]
    rows = np.array(
        [
            [each.get(gap, 0.0) * step for gap, step in placing.steps.items()]
            for each in sums
            if each.keys() & placing.steps.keys()
        ]
    )
    return (
        rows / np.linalg.norm(rows, axis=1, keepdims=True) if len(rows) else np.zeros((0, len(placing.steps)))
    )


def moving(placing: Placing, move: dict[str, float]) -> str:
    """A move of the gaps, in words. The first gap says whose it is."""
    own = placing.floats[next(name for name in move if name in placing.floats)]
    if own.part not in placing.parts:
        return f"{own.part} is free to {own.meaning}"
    motion = placing.parts[own.part].columns(list(move)) @ np.array(list(move.values()))
    return f"{own.part} is free to {placing.describe(motion) if motion.any() else own.meaning}"


class Holding:
    def __init__(self, placing: Placing, contacts: Sequence[Node]) -> None:
        self._placing, self._unheld = placing, null_space(_slopes(contacts, placing))

    def unheld(self, formula: Node) -> str | None:
        """What moves the formula while no joint feels it."""
        felt = _slopes([formula], self._placing) @ self._unheld
        if np.abs(felt).max(initial=0.0) < 10 * FELT:
            return None
        steps, sizes = self._placing.steps, self._unheld @ felt[np.abs(felt).max(axis=1).argmax()]
        # A slide is easier to picture than the mix of slides and turns that moves the formula most.
        for gap in sorted(
            formula.names & steps.keys(), key=lambda name: (self._placing.floats[name].is_turn, name)
        ):
            if np.linalg.norm(self._unheld[list(steps).index(gap)]) > 1 - FELT:
                return moving(self._placing, {gap: 1.0})
        order = np.argsort(-np.abs(sizes))
        return moving(self._placing, {list(steps)[k]: sizes[k] * list(steps.values())[k] for k in order})


def tolerance_turn(placing: Placing, part: str, half_widths: dict[str, float]) -> float:
    """How far the tolerances turn a part, as a root sum of squares."""
    motion = placing.parts[part]
    widths = [half_widths.get(name, 0.0) for name in motion.names]
    return math.hypot(*np.linalg.norm(motion.matrix[3:] * widths, axis=1)) / placing.space.reach
