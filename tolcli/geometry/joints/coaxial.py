"""Two axes that are one, with no play: a press fit, a dowel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import ClassVar

from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.joints import contact_regions
from tolcli.geometry.joints.base import RigidJoint, margin_of
from tolcli.geometry.linear import Fit, Linear, Mismatch
from tolcli.geometry.placement import PartMotions
from tolcli.model.formula.nodes import Node, constant


class Coaxial(RigidJoint):
    kind: ClassVar = "coaxial"
    joins: ClassVar = ((Cylinder, Cylinder),)
    joins_in_words: ClassVar = "two holes or pins"

    def _overlap(self, first: Cylinder, second: Cylinder) -> bool:
        return contact_regions.apart_along(first, second) < -self._space.same_place

    def acts_with(self, earlier: RigidJoint) -> bool:
        """If all their axes lie on one line."""
        line = self.pairs[0][0]
        return isinstance(earlier, Coaxial) and all(
            contact_regions.are_in_line(line, axis, self._space) for axis, _ in (*earlier.pairs, *self.pairs)
        )

    def fit(self, together: Sequence[Coaxial], motions: PartMotions) -> Fit:
        shared = [each for joint in together for each in joint._shared(motions)]
        return Mismatch.joined([axis.mismatch(self._space, motion) for axis, motion in shared]).least()

    def misses(self, motions: PartMotions) -> list[Node]:
        return [
            -margin_of(constant(0.0), motions.formulas(self._space.slides(axis.sides, end), motion.settled()))
            for axis, motion in self._shared(motions)
            for end in axis.ends
        ]

    def _shared(self, motions: PartMotions) -> list[tuple[Cylinder, Linear]]:
        return [
            (contact_regions.shared_axis(*pair, self._space), motions.between(*pair)) for pair in self.pairs
        ]

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        pin, hole = (
            self._catalogue.owners[m.name] for m in sorted(self.pairs[0], key=lambda m: m.is_internal)
        )
        if pin.limits and hole.limits and hole.first.is_internal and not pin.first.is_internal:
            clearance = round(hole.limits[0] - pin.limits[1], 9)
            if clearance > 0:
                yield (
                    f"{pin.name} always has a clearance of {clearance:.3g} or more in {hole.name}, which a "
                    "coaxial leaves out; make it a fit, unless the parts are centred as they are assembled"
                )
