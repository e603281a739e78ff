"""The parts of a model and their contacts, each pair of parts worked out when it is first asked for."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from tolcli.cad.contacts import bearings, fasteners
from tolcli.cad.contacts.boxes import Boxes, OwnFaces, PlacedFaces
from tolcli.cad.contacts.contact import Contact, Side, depth_of, merged
from tolcli.cad.contacts.faces import EXACT, FaceContacts
from tolcli.cad.contacts.slots import fits_in_slots
from tolcli.cad.model import SAME, Instance, Model

NEAR = 1.0  # mm: faces further apart than this are no near miss


@dataclass(frozen=True)
class Advice:
    """What the user says of the model."""

    touch: float = 0.0  # mm: faces that are no further apart touch
    ignored: Collection[str] = ()  # parts and faces that touch nothing
    pressed: Collection[str] = ()  # parts that a press fit or a thread holds along its axis


class ContactGraph:
    def __init__(
        self, model: Model, advice: Advice, kept: Collection[Instance], progress: Callable[[str], None]
    ) -> None:
        """Those that are `kept` are parts of the stack, whatever they look like."""
        self._ignored, self._pressed = advice.ignored, advice.pressed
        self.touch, self._reach = max(advice.touch, EXACT), max(NEAR, advice.touch)
        self._instances, self._kept, self._progress = list(model.instances.values()), kept, progress
        self._order = {each: at for at, each in enumerate(self._instances)}
        self._boxes = Boxes(np.array([each.box for each in self._instances]))
        self._copies = Counter(each.part for each in self._instances)
        self._finder = FaceContacts(self._reach, self.touch)
        own = cache(OwnFaces)
        self._faces = cache(lambda instance: PlacedFaces(instance, own(instance.part)))
        self._shank, self._has_a_head = cache(fasteners.shank_of), cache(fasteners.has_a_head)
        self._close, self._single = cache(self._find_close), cache(self._find_single)
        self._is_a_ball, self._balls = cache(bearings.is_a_ball), cache(self._find_balls)
        self._direct, self._through = cache(self._find_direct), cache(self._find_through)

    def is_fastener(self, instance: Instance) -> bool:
        """Not a plain pin that stands alone, which may well be a shaft."""
        shank = None if instance in self._kept else self._shank(instance.part)
        return shank is not None and (
            self._copies[instance.part] > 1 or self._has_a_head(instance.part, shank)
        )

    def is_hardware(self, instance: Instance) -> bool:
        return self.is_fastener(instance) or (
            instance not in self._kept and fasteners.is_nut_or_washer(instance.part)
        )

    def neighbours(self, instance: Instance) -> list[Instance]:
        """Those that it may touch, or share a screw with."""
        return list(dict.fromkeys([*self._close(instance), *self._through(instance)]))

    def crowd(self, instance: Instance) -> int:
        return len(self._close(instance))

    def between(self, first: Instance, second: Instance) -> list[Contact]:
        return [each for each in self._all(first, second) if not self.is_a_miss(each)]

    def misses(self, first: Instance, second: Instance) -> list[Contact]:
        return [each for each in self._all(first, second) if self.is_a_miss(each)]

    def is_a_miss(self, contact: Contact) -> bool:
        """It would be a contact, if the user said so."""
        if contact.is_depth:
            return not any(each.name in self._pressed for each in contact.instances)
        return contact.kind == "flush" and abs(contact.gap) > self.touch + SAME

    def _all(self, first: Instance, second: Instance) -> list[Contact]:
        first, second = self._in_order(first, second)
        found = self._direct(first, second) + self._through(first).get(second, [])
        has_screws = any(each.screws and each.screws.names for each in found)
        guesses = [each for each in found if has_screws and each.screws and not each.screws.names]
        return [each for each in found if each not in guesses and not any(map(self._is_ignored, each.sides))]

    def _is_ignored(self, side: Side) -> bool:
        return any(f"{side.instance.name}.{face.name}" in self._ignored for face in side.faces)

    def _in_order(self, first: Instance, second: Instance) -> list[Instance]:
        return sorted((first, second), key=self._order.__getitem__)

    def _find_close(self, instance: Instance) -> list[Instance]:
        """Not those whose boxes meet only at an edge or a corner."""
        found = self._boxes.near(instance.box, 1.5 * self._reach)[:, 1]
        low, high = self._boxes.corners[found].transpose(1, 0, 2)
        common = np.minimum(high, instance.box[1]) - np.maximum(low, instance.box[0])
        near = (self._instances[at] for at in found[(common > EXACT).sum(axis=1) >= 2])
        return [each for each in near if each is not instance and each.name not in self._ignored]

    def _find_single(self, first: Instance, second: Instance) -> list[Contact]:
        self._progress(f"looking for contacts of {first.name}")
        screws = list(filter(self.is_fastener, (first, second)))
        found = [
            fasteners.centred_by_its_head(each)
            if each.kind == "fit" and each.instances[0] in screws
            else each
            for each in self._finder.between(self._faces(first), self._faces(second), bool(screws))
        ]
        return found + list(fits_in_slots(list(filter(self.is_a_miss, found))))

    def _find_direct(self, first: Instance, second: Instance) -> list[Contact]:
        found = merged(self._single(first, second))
        found += [
            depth_of(each) for each in found if each.kind == "coaxial" and not each.is_countersunk
        ] + self._on_balls(first, second)
        seats = [each for each in found if each.kind == "flush" and not self.is_a_miss(each)]
        if not seats or self.is_hardware(first) or self.is_hardware(second):
            return found
        holes = fasteners.empty_holes(self._faces(first), self._faces(second))
        return found + merged([each for each in holes if not self._is_filled(each)])

    def _on_balls(self, first: Instance, second: Instance) -> list[Contact]:
        return bearings.on_balls(
            first, second, [each for each in self._balls(first) if each in self._balls(second)]
        )

    def _find_balls(self, instance: Instance) -> dict[Instance, None]:
        return dict.fromkeys(each for each in self._close(instance) if self._is_a_ball(each.part))

    def _is_filled(self, holes: Contact) -> bool:
        return any(
            contact.is_round and contact.sides[1].faces == side.faces
            for side in holes.sides
            for other in self._close(side.instance)
            for contact in self._single(*self._in_order(side.instance, other))
        )

    def _find_through(self, instance: Instance) -> dict[Instance, list[Contact]]:
        """Its joints with other parts, by the screws and dowels that they share."""
        found: dict[Instance, list[Contact]] = {}
        for screw in filter(self.is_fastener, () if self.is_fastener(instance) else self._close(instance)):
            holes = dict(self._holes_round(screw))
            is_headed = self._has_a_head(screw.part, self._shank(screw.part))
            for other in holes if instance in holes else ():
                first, second = (holes[each] for each in self._in_order(instance, other))
                if other is not instance and (joint := fasteners.through(first, second, is_headed)):
                    found.setdefault(other, []).append(joint)
        return {other: merged(joints) for other, joints in found.items()}

    def _holes_round(self, screw: Instance) -> Iterator[tuple[Instance, Contact]]:
        """The tightest in each part. That of the shank, and not the counterbore round the head."""
        for other in self._close(screw):
            own = [
                each
                for each in self._single(*self._in_order(screw, other))
                if each.kind != "flush" and each.sides[0].instance is screw and each.sides[0].is_round
            ]
            if own and not self.is_fastener(other):
                yield other, min(own, key=lambda each: (round(each.sides[1].size, 3), each.gap, -each.area))
