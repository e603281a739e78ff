"""How each part moves: rigid joints take its freedoms in order, and what they leave is play."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.feature_deviations import Deviating
from tolcli.geometry.features import Catalogue, Shape, direction_text, unit
from tolcli.geometry.linear import FELT, Linear, Mismatch
from tolcli.model.formula.nodes import Node

FREEDOMS = ("turn_x", "turn_y", "turn_z", "slide_x", "slide_y", "slide_z")
_CLEAR_PIVOT = 0.05  # a freedom is named after a coordinate that it moves at least this much


@dataclass(frozen=True)
class Float:
    """One freedom that the rigid joints leave, as a gap."""

    name: str
    part: str
    meaning: str  # such as "slide along x"
    is_turn: bool


def _pivots(matrix: Floats) -> list[int]:
    """The first rows that between them fix all that the matrix shows."""
    rest, found = matrix.copy(), []
    for threshold in (_CLEAR_PIVOT, FELT):
        for row in range(len(rest)):
            if (size := float(np.linalg.norm(rest[row]))) > threshold:
                found.append(row)
                rest -= np.outer(rest @ rest[row], rest[row]) / size**2
    return found


class Placing:
    def __init__(self, catalogue: Catalogue, deviating: Deviating) -> None:
        self._catalogue, self._deviating, self.space = catalogue, deviating, catalogue.space
        self.parts = {
            name: Linear.free(np.eye(6)) if index else Linear.zero()
            for index, name in enumerate(catalogue.parts)
        }
        self.floats: dict[str, Float] = {}
        self.steps: dict[str, float] = {}  # of each gap, for a unit motion

    def motion(self, shape: Shape) -> Linear:
        return self.parts[shape.part] + self._deviating.motion(shape)

    def between(self, first: Shape, second: Shape) -> Linear:
        return self.motion(second) - self.motion(first)

    def formulas(self, rows: Sequence[Floats] | Floats, motion: Linear) -> list[Node]:
        return (np.array(rows) @ motion).formulas(self._deviating.nominals, self.steps)

    def _coordinates(self, part: str) -> Floats:
        middle = self._catalogue.middle_of(part)
        return np.array([*np.eye(6)[3:], *(self.space.slide(way, middle) for way in np.eye(3))])

    def _open_between(self, first: str, second: str) -> list[int]:
        relative = self.parts[second] - self.parts[first]
        return _pivots(self._coordinates(second) @ relative.columns(relative.freedoms))

    def join(self, contacts: Sequence[tuple[Shape, Shape, Shape]]) -> list[str]:
        """Each is two features and where they meet.

        Returns the freedoms that this takes from the second part.
        """
        parts = contacts[0][0].part, contacts[0][1].part
        before = self._open_between(*parts)
        mismatch = Mismatch.joined(
            [where.mismatch(self.space, self.between(a, b)) for a, b, where in contacts]
        )
        names, values, taken = mismatch.settled()
        self._put(names, values)
        left = self._open_between(*parts)
        return [FREEDOMS[row] for row in sorted(before) if row not in left][:taken]

    def _put(self, names: Sequence[str], values: Linear) -> None:
        self.parts = {name: motion.given(names, values) for name, motion in self.parts.items()}

    def release(self) -> None:
        """Once all rigid joints have acted: each freedom that is left becomes a coordinate of one part."""
        for part in self.parts:
            if not (names := self.parts[part].freedoms):
                continue
            coordinates = self._coordinates(part) @ self.parts[part]
            rows = _pivots(coordinates.columns(names))
            gaps = tuple(f"{part}.{FREEDOMS[row]}" for row in rows)
            steps = [1 / self.space.reach if row < 3 else 1.0 for row in rows]
            chosen = np.eye(6)[rows] @ coordinates - Linear(gaps, np.diag(np.reciprocal(steps)))
            self._put(*Mismatch(chosen, np.ones(len(rows))).settled()[:2])
            self.parts[part] = self.parts[part].without(self.parts[part].freedoms)
            self.steps |= dict(zip(gaps, steps, strict=True))
            for gap, motion in zip(gaps, self.parts[part].columns(gaps).T, strict=True):
                self.floats[gap] = Float(gap, part, self.describe(motion), "turn" in gap.rpartition(".")[2])

    def describe(self, motion: Floats) -> str:
        slide, turn = motion[:3], motion[3:]
        if np.linalg.norm(turn) < FELT * np.linalg.norm(slide):
            return f"slide along {direction_text(_tidy(slide))}"
        return f"turn about {direction_text(_tidy(turn))}"


def _tidy(vector: Floats) -> Floats:
    return unit(np.where(np.abs(unit(vector)) > FELT, vector, 0.0))
