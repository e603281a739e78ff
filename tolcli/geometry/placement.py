"""How each part moves: rigid joints take its degrees of freedom in order, and what they leave is play."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Shape
from tolcli.geometry.linear import NOTICEABLE, Fit, Linear, Mismatch
from tolcli.geometry.parts import Catalogue
from tolcli.geometry.space import AS_TYPED, direction_text, unit
from tolcli.geometry.tolerancing.feature_deviations import FeatureDeviations
from tolcli.model.formula.nodes import Node

DEGREES_OF_FREEDOM = ("turn_x", "turn_y", "turn_z", "slide_x", "slide_y", "slide_z")
_CLEAR_PIVOT = 0.05  # a degree of freedom is named after a coordinate that it moves at least this much


@dataclass(frozen=True)
class Float:
    """One degree of freedom that the rigid joints leave, as a gap."""

    name: str
    part: str
    meaning: str  # such as "slide along x"
    is_turn: bool


class PartMotions:
    """Each part's small motion from its placement. The first part stands still."""

    def __init__(self, catalogue: Catalogue, deviations: FeatureDeviations) -> None:
        self.catalogue, self.deviations, self.space = catalogue, deviations, catalogue.space
        self.kinks = deviations.components.kinks
        first, *others = catalogue.parts
        self.parts = {first: Linear.zero()} | {name: Linear.open(np.eye(6)) for name in others}
        self.floats: dict[str, Float] = {}
        self.steps: dict[str, float] = {}  # of each gap, for a unit motion

    def motion(self, shape: Shape) -> Linear:
        return self.with_part(shape.part, self.deviations.motion(shape))

    def with_part(self, part: str, own: Linear) -> Linear:
        """In the assembly, from a motion within the part and in its own coordinates."""
        placement = self.catalogue.placements[part]
        return self.parts[part] + (own if placement is AS_TYPED else placement.of_motions(self.space) @ own)

    def between(self, first: Shape, second: Shape) -> Linear:
        return self.motion(second) - self.motion(first)

    def formulas(self, rows: Sequence[Floats] | Floats, motion: Linear) -> list[Node]:
        return self.kinks.formulas(np.array(rows) @ motion, self.steps)

    def settle(self, fit: Fit, first: str, second: str) -> list[str]:
        """By a joint between these parts. Returns the degrees of freedom that it takes from the second."""
        before = self._open_between(first, second)
        self._put(fit)
        left = self._open_between(first, second)
        return [DEGREES_OF_FREEDOM[row] for row in sorted(before) if row not in left][: fit.taken]

    def release(self) -> None:
        """Once all rigid joints have acted: each degree of freedom left becomes a coordinate of one part."""
        for part in self.parts:
            if names := self.parts[part].open_names:
                self._release(part, names)

    def add_float(
        self, name: str, owner: str, motion: Floats, step: float = 1.0, is_turn: bool = False
    ) -> None:
        self.floats[name], self.steps[name] = Float(name, owner, describe(motion), is_turn), step

    def _release(self, part: str, names: list[str]) -> None:
        coordinates = self._coordinates(part) @ self.parts[part]
        rows = _pivots(coordinates.columns(names))
        gaps = tuple(f"{part}.{DEGREES_OF_FREEDOM[row]}" for row in rows)
        are_turns = [DEGREES_OF_FREEDOM[row].startswith("turn") for row in rows]
        steps = [1 / self.space.reach if is_turn else 1.0 for is_turn in are_turns]
        from_gaps = np.eye(6)[rows] @ coordinates - Linear(gaps, np.diag(np.reciprocal(steps)))
        self._put(Mismatch(from_gaps, np.ones(len(rows))).least())
        self.parts[part] = self.parts[part].without(self.parts[part].open_names)
        motions = self.parts[part].columns(gaps).T
        for gap, motion, step, is_turn in zip(gaps, motions, steps, are_turns, strict=True):
            self.add_float(gap, part, motion, step, is_turn)

    def _put(self, fit: Fit) -> None:
        self.parts = {name: motion.given(fit) for name, motion in self.parts.items()}

    def _coordinates(self, part: str) -> Floats:
        """The rows that give its six degrees of freedom, about its own middle."""
        return np.vstack([np.eye(6)[3:], self.space.slides(np.eye(3), self.catalogue.middle_of(part))])

    def _open_between(self, first: str, second: str) -> list[int]:
        relative = self.parts[second] - self.parts[first]
        return _pivots(self._coordinates(second) @ relative.columns(relative.open_names))


def describe(motion: Floats) -> str:
    slide, turn = motion[:3], motion[3:]
    if np.linalg.norm(turn) < NOTICEABLE * np.linalg.norm(slide):
        return f"slide along {direction_text(_tidy(slide))}"
    return f"turn about {direction_text(_tidy(turn))}"


def _tidy(vector: Floats) -> Floats:
    return unit(np.where(np.abs(unit(vector)) > NOTICEABLE, vector, 0.0))


def _pivots(matrix: Floats) -> list[int]:
    """The first rows that between them fix all that the matrix shows."""
    rest, found = matrix.copy(), []
    for threshold in (_CLEAR_PIVOT, NOTICEABLE):
        for row in range(len(rest)):
            size = float(np.linalg.norm(rest[row]))
            if size > threshold:
                found.append(row)
                rest -= np.outer(rest @ rest[row], rest[row]) / size**2
    return found
