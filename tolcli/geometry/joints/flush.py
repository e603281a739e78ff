"""A face that touches a face, a point on a surface, or the side of a pin."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

from tolcli.arrays import Floats
from tolcli.geometry import high_points
from tolcli.geometry.errors import DrawingError
from tolcli.geometry.features.base import Shape
from tolcli.geometry.features.pin import Pin
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.joints import contact_regions, line_contact, overlap
from tolcli.geometry.joints.base import RigidJoint, margin_of, moves_across
from tolcli.geometry.linear import Fit
from tolcli.geometry.placement import PartMotions
from tolcli.model.formula.nodes import Node


class Flush(RigidJoint):
    kind: ClassVar = "flush"
    joins: ClassVar = ((Plane, Plane), (Plane, Pin))
    joins_in_words: ClassVar = "a plane with a plane, a pin, or a point that has a normal"
    _can_rock = False

    def _check(self, first: Shape, second: Shape) -> None:
        super()._check(first, second)
        if isinstance(second, Pin) and not second.size:
            raise DrawingError(self.place, f"a flush needs the size of {second.name}; give it one")

    def _slack(self, second: Shape) -> float:
        return line_contact.slack(second) if isinstance(second, Pin) else super()._slack(second)

    def _overlap(self, first: Plane, second: Plane | Pin) -> bool:
        if isinstance(second, Pin):
            return contact_regions.is_in_slot(second, first, self._space)
        return overlap.sideways(first, second) < 0

    def _push(self, part: str) -> Floats:
        """Of this part on the other."""
        face = self.pairs[0][0]
        return face.direction if face.part == part else -face.direction

    def acts_with(self, earlier: RigidJoint) -> bool:
        """If their faces are parallel, and push the same way."""
        part = earlier.parts[0]
        return isinstance(earlier, Flush) and float(self._push(part) @ earlier._push(part)) > 1 - 1e-9

    def fit(self, together: Sequence[Flush], motions: PartMotions) -> Fit:
        faces = [face for joint in together for face in joint._touching(motions)]
        fit = high_points.mean_square_fit(faces, self._space)
        if not any(joint._stated.on_high_points for joint in together):
            return fit
        rested = high_points.resting(faces, fit, self._space, motions.kinks) if fit.taken else None
        for joint in together:
            joint.is_closed = rested is not None
        self._can_rock = rested is not None and rested.can_rock
        return rested.fit if rested else fit

    def warnings(self) -> Iterator[str]:
        if self._can_rock:
            yield (
                f"{' and '.join(self.parts)} can rock on these faces, and are taken to stand in the "
                "middle of the rock; if bolts pull them flat, add 'contact: average'"
            )

    def misses(self, motions: PartMotions) -> list[Node]:
        return [
            -margin_of(move * side, dips)
            for face, motion in self._touching(motions)
            for _, move, dips in moves_across(motions, face, face, motion.settled())
            for side in (-1, 1)
        ]

    def _touching(self, motions: PartMotions) -> list[high_points.Touching]:
        found = []
        for first, second in self.pairs:
            if isinstance(second, Pin):
                found.append(line_contact.touching(first, second, motions))
                continue
            contact_regions.require_in_line(first, second, self._space)
            region = (
                contact_regions.shared_face if self._stated.on_high_points else contact_regions.smaller_face
            )
            face = replace(region(first, second, self._space), direction=first.direction)
            found.append(high_points.Touching(face, motions.between(first, second)))
        return found
