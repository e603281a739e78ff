"""A clearance fit: a pin in a hole, a tab or a pin in a slot, or a loose bolt through two holes."""

from typing import ClassVar

import numpy as np

from tolcli.geometry.errors import DrawingError
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.hole import Hole
from tolcli.geometry.features.pin import Pin
from tolcli.geometry.features.slot import Slot
from tolcli.geometry.features.tab import Tab
from tolcli.geometry.joints import contact_regions
from tolcli.geometry.joints.base import LooseJoint, Stated, margin_of, moves_across
from tolcli.geometry.linear import Linear
from tolcli.geometry.parts import Catalogue
from tolcli.geometry.placement import PartMotions
from tolcli.geometry.space import axis_name, sliding
from tolcli.model.formula.nodes import Node, variable


class ClearanceFit(LooseJoint):
    kind: ClassVar = "fit"
    joins: ClassVar = ((Pin, Hole), (Tab, Slot), (Pin, Slot), (Hole, Hole))
    joins_in_words: ClassVar = "a pin and a hole, a tab or a pin and a slot, or two holes and a fastener"

    def __init__(self, stated: Stated, catalogue: Catalogue) -> None:
        super().__init__(stated, catalogue)
        self._is_bolted = stated.has_fastener
        for name in self.between:
            if not catalogue.members(name, self.place)[0].size:
                raise DrawingError(self.place, f"a fit needs the size of {name}; give it one")

    def _needs_fastener(self, first: Shape, second: Shape) -> bool:
        return first.is_internal and second.is_internal

    @property
    def description(self) -> str:
        return " bolted to ".join(self.between) if self._is_bolted else super().description

    def find_contacts(self, motions: PartMotions) -> None:
        for number, (inner, outer) in enumerate(self.pairs, 1):
            if self._is_bolted:
                bolt = f"{self.name}.{number}" if len(self.pairs) > 1 else self.name
                self._round_a_bolt(motions, bolt, inner, outer)
            elif isinstance(outer, Slot):
                self._in_a_slot(motions, inner, outer)
            else:
                overlap = contact_regions.in_hole(inner, outer, motions.space)
                self._at_both_ends(motions, overlap, motions.between(inner, outer), _clearance(inner, outer))

    def _at_both_ends(self, motions: PartMotions, axis: Cylinder, motion: Linear, clearance: Node) -> None:
        for label, end, _ in axis.extremes:
            offsets = motions.formulas(motions.space.slides(axis.sides, end), motion)
            self.contacts.append((f"{axis.name} {label}", margin_of(clearance, offsets)))

    def _in_a_slot(self, motions: PartMotions, inner: Directed, slot: Slot) -> None:
        region, clearance = contact_regions.in_slot(inner, slot, motions.space), _clearance(inner, slot)
        for label, move, dips in moves_across(motions, region, slot, motions.between(inner, slot)):
            for wall, margin in (("-", clearance + move), ("+", clearance - move)):
                self.contacts.append((f"{slot.name} {label} ({wall} wall)", margin_of(margin, dips)))

    def _round_a_bolt(self, motions: PartMotions, bolt: str, first: Hole, second: Hole) -> None:
        """The bolt stands in the first part as drawn, and floats across its axis."""
        contact_regions.require_in_line(first, second, motions.space)
        self.fasteners.append(f"{bolt}.fastener")
        slides = {
            f"{bolt}.slide_{axis_name(side) or number}": sliding(side)
            for number, side in enumerate(first.sides, 1)
        }
        for name, slide in slides.items():
            motions.add_float(name, f"the bolt in {first.name}", slide)
        motion = motions.parts[first.part] + Linear(tuple(slides), np.array(list(slides.values())).T)
        for hole in (first, second):
            clearance = (hole.actual_size - variable(f"{bolt}.fastener")) / 2
            self._at_both_ends(motions, hole, motions.motion(hole) - motion, clearance)


def _clearance(inner: Shape, outer: Shape) -> Node:
    """On each side."""
    return (outer.actual_size - inner.actual_size) / 2
