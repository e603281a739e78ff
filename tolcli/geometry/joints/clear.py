"""Two faces that must not interfere, whatever gap is drawn between them."""

from typing import ClassVar

from tolcli.geometry.features.plane import Plane
from tolcli.geometry.joints import contact_regions, overlap
from tolcli.geometry.joints.base import LooseJoint, margin_of, moves_across
from tolcli.geometry.placement import PartMotions


class Clear(LooseJoint):
    kind: ClassVar = "clear"
    joins: ClassVar = ((Plane, Plane),)
    joins_in_words: ClassVar = "two planes"

    def _overlap(self, first: Plane, second: Plane) -> bool:
        return overlap.sideways(first, second) < 0

    @property
    def description(self) -> str:
        return " clear of ".join(self.between)

    def find_contacts(self, motions: PartMotions) -> None:
        for first, second in self.pairs:
            face = contact_regions.shared_face(first, second, motions.space)
            as_drawn = float((second.middle - first.middle) @ first.direction)
            for label, move, dips in moves_across(motions, face, first, motions.between(first, second)):
                self.contacts.append((f"{face.name} {label}", margin_of(move + as_drawn, dips)))
