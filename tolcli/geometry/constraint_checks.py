"""Whether the joints hold what a requirement measures, and closely enough for a linear model."""

import math
from collections.abc import Sequence

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.linear import NOTICEABLE, null_space
from tolcli.geometry.placement import PartMotions, describe
from tolcli.model.formula.nodes import Node, walk

# In radians. A linear model errs by about half the turn, as a share of what the turn moves.
LARGE_TURN, TOO_LARGE_TURN = 0.03, 0.15


def _by_gaps(formulas: Sequence[Node], motions: PartMotions) -> Floats:
    """A unit row for each sum in them that holds gaps, with a column for a unit motion of each gap."""
    inner = {arg for node in walk(formulas) if node.operation for arg in node.args}
    sums = [node.coefficients for node in dict.fromkeys([*formulas, *inner])]
    rows = [
        [weights.get(gap, 0.0) * step for gap, step in motions.steps.items()]
        for weights in sums
        if weights.keys() & motions.steps.keys()
    ]
    if not rows:
        return np.zeros((0, len(motions.steps)))
    return np.array(rows) / np.linalg.norm(rows, axis=1, keepdims=True)


def describe_move(motions: PartMotions, move: dict[str, float]) -> str:
    """A move of the gaps, in words. The first gap says whose it is."""
    first = motions.floats[next(name for name in move if name in motions.floats)]
    if first.part not in motions.parts:  # a bolt
        return f"{first.part} is free to {first.meaning}"
    motion = motions.parts[first.part].columns(list(move)) @ np.array(list(move.values()))
    return f"{first.part} is free to {describe(motion) if motion.any() else first.meaning}"


class Unconstrained:
    """The moves of the gaps that no contact of any joint stops."""

    def __init__(self, motions: PartMotions, contacts: Sequence[Node]) -> None:
        self._motions, self._moves = motions, null_space(_by_gaps(contacts, motions))

    def moving(self, formula: Node) -> str | None:
        """In words, one that changes this formula."""
        effects = _by_gaps([formula], self._motions) @ self._moves
        if np.abs(effects).max(initial=0.0) < 10 * NOTICEABLE:
            return None
        floats, steps = self._motions.floats, self._motions.steps
        gaps = list(steps)
        # A slide is easier to picture than the mix of slides and turns that moves the formula most.
        for gap in sorted(formula.names & steps.keys(), key=lambda name: (floats[name].is_turn, name)):
            if np.linalg.norm(self._moves[gaps.index(gap)]) > 1 - NOTICEABLE:
                return describe_move(self._motions, {gap: 1.0})
        sizes = self._moves @ effects[np.abs(effects).max(axis=1).argmax()]
        largest_first = np.argsort(-np.abs(sizes))
        return describe_move(self._motions, {gaps[k]: sizes[k] * steps[gaps[k]] for k in largest_first})


def tolerance_turn(motions: PartMotions, part: str, half_widths: dict[str, float]) -> float:
    """How far the tolerances turn a part, as a root sum of squares."""
    motion = motions.parts[part]
    widths = [half_widths.get(name, 0.0) for name in motion.names]
    return math.hypot(*np.linalg.norm(motion.matrix[3:] * widths, axis=1)) / motions.space.reach
