"""A clearance fit: a pin in a hole, a tab or a pin in a slot, or a loose bolt through holes."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.errors import DrawingError
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.features.hole import Hole
from tolcli.geometry.features.pin import Pin
from tolcli.geometry.features.slot import Slot
from tolcli.geometry.features.tab import Tab
from tolcli.geometry.joints import contact_regions, overlap
from tolcli.geometry.joints.base import LooseJoint, margin_of, moves_across
from tolcli.geometry.linear import Linear
from tolcli.geometry.placement import PartMotions
from tolcli.geometry.space import axis_name, sliding
from tolcli.geometry.tolerancing.callout_rules import bow_label
from tolcli.model.connected import grouped
from tolcli.model.formula.nodes import Node, variable

_MOST_OF_IT = 0.7  # of a feature's length: over less, an even bow is under half of its whole


class ClearanceFit(LooseJoint):
    kind: ClassVar = "fit"
    joins: ClassVar = ((Pin, Hole), (Tab, Slot), (Pin, Slot), (Hole, Hole))
    joins_in_words: ClassVar = "a pin and a hole, a tab or a pin and a slot, or holes and a fastener"

    def _links(self, features: Sequence[Sequence[Shape]]) -> list[tuple[Sequence[Shape], Sequence[Shape]]]:
        """A pin meets each of the others. The holes of a bolt follow each other."""
        inner = next((each for each in features if not each[0].is_internal), None)
        if inner is None or len(features) == 2:
            return super()._links(features)
        return [(inner, other) for other in features if other is not inner]

    def _needs_fastener(self, first: Shape, second: Shape) -> bool:
        return first.is_internal and second.is_internal

    def _check(self, first: Shape, second: Shape) -> None:
        super()._check(first, second)
        for name in self.between:
            if not self._catalogue.members(name, self.place)[0].size:
                raise DrawingError(self.place, f"a fit needs the size of {name}; give it one")

    def _slack(self, second: Shape) -> float:
        """The one may be offset as drawn, as long as its middle is inside the other."""
        return second.size / 2

    def _overlap(self, inner: Directed, outer: Directed) -> bool:
        if isinstance(outer, Flat):
            if isinstance(inner, Flat):
                return overlap.sideways(inner, outer) < -self._space.same_place
            return isinstance(inner, Cylinder) and contact_regions.is_in_slot(inner, outer, self._space)
        assert isinstance(inner, Cylinder) and isinstance(outer, Cylinder)
        # The holes of a bolt lie end to end, or with a little room between them, as in a clevis.
        room = (
            max(inner.half_length, outer.half_length)
            if self._stated.has_fastener
            else -self._space.same_place
        )
        return contact_regions.apart_along(inner, outer) < room

    @property
    def description(self) -> str:
        return " bolted to ".join(self.between) if self._stated.has_fastener else super().description

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        yield from self._bows_beyond_the_fit()
        inner, outer = max(self.pairs, key=lambda pair: contact_regions.offset(*pair))
        offset = contact_regions.offset(inner, outer)
        if offset > self._space.same_place:
            yield f"{inner.name} and {outer.name} are drawn {offset:.3g} out of line, which uses up clearance"
        for inner, outer in self.pairs:
            if isinstance(inner, Pin) and isinstance(outer, Slot):
                beyond = contact_regions.beyond_slot(inner, outer) + inner.size / 2
                if beyond > self._space.same_place:
                    yield (
                        f"{inner.name} reaches {beyond:.3g} past the end of {outer.name}, and the ends of "
                        "a slot stop nothing here; check its extent"
                    )

    def _bows_beyond_the_fit(self) -> Iterator[str]:
        """Of a long feature that meets its partners along only a short piece."""
        for own in dict.fromkeys(member for pair in self.pairs for member in pair):
            feature = self._catalogue.owners[own.name]
            if self._stated.has_fastener or not (isinstance(own, Cylinder) and bow_label(feature)):
                continue
            others = [other for pair in self.pairs if own in pair for other in pair if other is not own]
            places = np.array([point for other in others for point in other.far_points]) @ own.direction
            share = float(np.ptp(places)) / (2 * own.half_length)
            if share < _MOST_OF_IT:
                yield (
                    f"the whole bow of {feature.name} counts against this fit, which covers {share:.0%} of "
                    f"its length; an even bow shows only {share**2:.1%} of itself there, so if it has no "
                    "kink, give the straightness of that piece alone"
                )
                return

    def find_contacts(self, motions: PartMotions) -> None:
        for inner, outer in self.pairs:
            contact_regions.require_in_line(inner, outer, self._space, self._slack(outer))
        if self._stated.has_fastener:
            for bolt, holes in self._bolts.items():
                self._round_a_bolt(motions, bolt, holes)
            return
        for inner, outer in self.pairs:
            clearance = (motions.deviations.mating_size(outer) - motions.deviations.mating_size(inner)) / 2
            if isinstance(outer, Slot):
                self._in_a_slot(motions, inner, outer, clearance)
            else:
                axis = contact_regions.in_hole(inner, outer, self._space)
                self._at_both_ends(motions, axis, inner, motions.between(inner, outer), clearance)

    def moving_pairs(self, motions: PartMotions) -> Iterator[tuple[Directed, Directed | Linear]]:
        if not self._stated.has_fastener:
            yield from self.pairs
            return
        for _, holes, motion in self.moving_bolts(motions):
            yield from ((hole, motion) for hole in holes)

    def moving_bolts(self, motions: PartMotions) -> Iterator[tuple[str, list[Hole], Linear]]:
        """The name of each, its holes and its motion."""
        for bolt, holes in self._bolts.items() if self._stated.has_fastener else ():
            yield bolt, holes, self._motion_of(motions, bolt, holes[0])

    def _as_drawn(self, inner: Directed, outer: Directed) -> Floats:
        """From the one to the other, along each shift of the outer. What rounding leaves is nothing."""
        steps = outer.shifts @ (outer.middle - inner.middle)
        return steps if np.linalg.norm(steps) > self._space.same_place else np.zeros(len(steps))

    def _at_both_ends(
        self, motions: PartMotions, hole: Cylinder, inner: Directed, motion: Linear, clearance: Node
    ) -> None:
        for label, end, _ in hole.extremes:
            moves = motions.formulas(self._space.slides(hole.sides, end), motion)
            offsets = [
                move + float(step) for move, step in zip(moves, self._as_drawn(inner, hole), strict=True)
            ]
            self._add_contact(f"{hole.name} {label}", inner, margin_of(clearance, offsets))

    def _in_a_slot(self, motions: PartMotions, inner: Directed, slot: Slot, clearance: Node) -> None:
        region, (step,) = contact_regions.in_slot(inner, slot, self._space), self._as_drawn(inner, slot)
        for label, move, dips in moves_across(motions, region, slot, motions.between(inner, slot)):
            for wall, margin in (("-", clearance + move + step), ("+", clearance - move - step)):
                self._add_contact(f"{slot.name} {label} ({wall} wall)", inner, margin_of(margin, dips))

    def _add_contact(self, place: str, inner: Directed, margin: Node) -> None:
        is_taken = any(place == earlier for earlier, _ in self.contacts)
        self.contacts.append((f"{place} at {inner.name}" if is_taken else place, margin))

    @property
    def _bolts(self) -> dict[str, list[Hole]]:
        """The holes of each."""
        lines = grouped(self.pairs, [(first.name, second.name) for first, second in self.pairs])
        names = (
            [f"{self.name}.{number}" for number in range(1, len(lines) + 1)]
            if len(lines) > 1
            else [self.name]
        )
        holes = [list(dict.fromkeys(hole for pair in line for hole in pair)) for line in lines]
        return dict(zip(names, holes, strict=True))

    def _slides(self, bolt: str, first: Hole) -> dict[str, Floats]:
        return {
            f"{bolt}.slide_{axis_name(side) or n}": sliding(side) for n, side in enumerate(first.sides, 1)
        }

    def _motion_of(self, motions: PartMotions, bolt: str, first: Hole) -> Linear:
        """A bolt stands in the first part as drawn, and floats across its axis."""
        slides = self._slides(bolt, first)
        return motions.parts[first.part] + Linear(tuple(slides), np.array(list(slides.values())).T)

    def _round_a_bolt(self, motions: PartMotions, bolt: str, holes: list[Hole]) -> None:
        self.fasteners.append(f"{bolt}.fastener")
        for name, slide in self._slides(bolt, holes[0]).items():
            motions.add_float(name, f"the bolt in {holes[0].name}", slide)
        motion = self._motion_of(motions, bolt, holes[0])
        for hole in holes:
            clearance = (motions.deviations.mating_size(hole) - variable(f"{bolt}.fastener")) / 2
            self._at_both_ends(motions, hole, holes[0], motions.motion(hole) - motion, clearance)
