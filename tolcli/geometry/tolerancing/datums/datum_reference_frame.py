"""A datum reference frame: how it moves with its datums, and the degrees of freedom that it leaves open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.linear import Fit, Linear, Mismatch, null_space
from tolcli.geometry.space import Space

Cited = Sequence[tuple[Shape, Linear]]  # the members of one datum, each with its motion in the part


@dataclass(frozen=True, eq=False)
class DatumReferenceFrame:
    space: Space
    motion: Linear  # with an open variable for each degree of freedom that is left

    @classmethod
    def free(cls, space: Space) -> "DatumReferenceFrame":
        return cls(space, Linear.open(np.eye(6)))

    def fit_to(self, datum: Cited) -> Fit:
        """In mean square, with the degrees of freedom that the datums before it left."""
        return Mismatch.joined(
            [shape.mismatch(self.space, self.motion - own) for shape, own in datum]
        ).least()

    def given(self, fit: Fit) -> "DatumReferenceFrame":
        return DatumReferenceFrame(self.space, self.motion.given(fit))

    @property
    def open_motions(self) -> Floats:
        """A column for each motion that no datum stops."""
        return self.motion.columns(self.motion.open_names)

    @property
    def open_slides(self) -> Floats:
        """Those of them that have no turn."""
        return self.open_motions @ null_space(self.open_motions[3:])

    def only_orienting(self) -> "DatumReferenceFrame":
        """Free to slide in any direction, as that of a lower segment is."""
        stopped = null_space(np.hstack([self.open_motions, np.eye(6)[:, :3]]).T)
        motion = self.motion.without(self.motion.open_names) + Linear.open(null_space(stopped.T))
        return DatumReferenceFrame(self.space, motion)

    def following(self, other: Linear) -> Linear:
        """With what is open taken from another motion."""
        return self.motion.given(Mismatch(self.motion - other, np.ones(6)).least())

    def turning_with(self, other: Linear) -> "DatumReferenceFrame":
        """With the turns that are open taken from another motion."""
        return self.given(Mismatch(np.eye(6)[3:] @ (self.motion - other), np.ones(3)).least())

    def carrying(self, members: Sequence[Shape], beside: Linear | None = None) -> Linear:
        """With what is open taken so that these move least: as they are seen to, and then in any way.

        That is against the part, or else `beside` another motion.
        """
        motion, other = self.motion, beside or Linear.zero()
        if motion.open_names:
            seen = Mismatch.joined([member.mismatch(self.space, motion - other) for member in members])
            motion = motion.given(seen.least())
        if motion.open_names:
            middle = np.mean([member.middle for member in members], axis=0)
            bodily = np.vstack([self.space.slides(np.eye(3), middle), np.eye(6)[3:]])
            motion = motion.given(Mismatch(bodily @ (motion - other), np.ones(6)).least())
        return motion

    def fixed_tilts(self, shape: Directed) -> Floats:
        """A row for each side toward which the frame fixes its tilt."""
        if not len(shape.tilting_sides):
            return shape.tilting_sides
        open_tilts = shape.tilts(self.space, shape.sides) * self.space.reach @ self.open_motions
        fixed = null_space(open_tilts.T).T
        return shape.sides if len(fixed) == 2 else fixed @ shape.sides

    def fixed_shifts(self, shape: Shape) -> Floats:
        """A row for each direction in which no open motion shifts it without tilting it."""
        shifts, tilts = np.split(shape.rows(self.space) @ self.open_motions, [len(shape.shifts)])
        return null_space((shifts @ null_space(tilts)).T).T @ shape.shifts

    def slides_past(self, shape: Shape) -> bool:
        """Whether it can slide, without any turn, in a direction that shows on this shape."""
        slides = self.open_slides[:3]
        return null_space(shape.shifts @ slides).shape[1] < slides.shape[1]
