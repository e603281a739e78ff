"""A datum frame: how it moves with its datums, and what it leaves open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features import Shape, Space
from tolcli.geometry.linear import Linear, Mismatch, null_space

Cited = Sequence[tuple[Shape, Linear]]  # the members of one datum, each with its motion in the part


@dataclass(frozen=True, eq=False)
class DatumFrame:
    space: Space
    motion: Linear  # with freedoms for what is open
    idle: tuple[int, ...]  # the datums that found nothing left to fix

    @classmethod
    def of(cls, space: Space, datums: Sequence[Cited]) -> "DatumFrame":
        motion, idle = Linear.free(np.eye(6)), []
        for index, datum in enumerate(datums):
            names, values, taken = Mismatch.joined(
                [shape.mismatch(space, motion - own) for shape, own in datum]
            ).settled()
            motion = motion.given(names, values)
            idle += [] if taken else [index]
        return cls(space, motion, tuple(idle))

    @property
    def _open(self) -> Floats:
        return self.motion.columns(self.motion.freedoms)

    def carrying(self, members: Sequence[Shape]) -> Linear:
        """With what is open taken so that these move least: as they are seen to, and then in any way."""
        motion, middle = self.motion, np.mean([each.middle for each in members], axis=0)
        bodily = np.array([*(self.space.slide(way, middle) for way in np.eye(3)), *np.eye(6)[3:]])
        if motion.freedoms:
            motion = motion.given(
                *Mismatch.joined([each.mismatch(self.space, motion) for each in members]).settled()[:2]
            )
        if motion.freedoms:
            motion = motion.given(*Mismatch(bodily @ motion, np.ones(6)).settled()[:2])
        return motion

    def fixed_tilts(self, shape: Shape) -> Floats:
        """A row for each way in which the frame fixes its tilt."""
        fixed = null_space((shape.tilts(self.space, shape.sides) * self.space.reach @ self._open).T).T
        return shape.sides if len(fixed) == 2 else fixed @ shape.sides

    def fixed_shifts(self, shape: Shape) -> Floats:
        """A row for each direction in which no open freedom can simply shift it."""
        rows, count = shape.rows(self.space) @ self._open, len(shape.shifts)
        return null_space((rows[:count] @ null_space(rows[count:])).T).T @ shape.shifts

    def slides_past(self, shape: Shape) -> bool:
        """Whether it can slide, without any turn, in a direction that shows on this shape."""
        slides = self._open[:3] @ null_space(self._open[3:])
        return null_space(shape.shifts @ slides).shape[1] < slides.shape[1]
