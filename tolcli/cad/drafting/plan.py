"""The features that a loop needs of each part, and which of them must be tied together by a size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Side, are_parallel
from tolcli.cad.contacts.faces import EXACT
from tolcli.cad.drafting.draft import Entry
from tolcli.cad.drafting.figures import Figures, Keys
from tolcli.cad.loop.loop import Loop
from tolcli.cad.loop.steadying import Role, lever
from tolcli.cad.model import Face, Instance
from tolcli.cad.shapes.outlines import Outline, outline
from tolcli.errors import listing
from tolcli.geometry.space import Placement, across, cross, length, unit
from tolcli.model.connected import grouped


@dataclass
class Feature:
    side: Side  # on the first copy of its part
    entry: Entry
    needs_size: bool = False
    lever: float = 0.0  # how many times over a tilt of it shows at the gap

    @property
    def is_pattern(self) -> bool:
        return self.side.is_round and len(self.side.faces) > 1

    @property
    def places(self) -> list[Floats]:
        """On each member, or on its one plane."""
        places = [face.at for face in self.side.faces]
        return places if self.side.is_round else [np.mean(places, axis=0)]

    def remark(self, text: str) -> None:
        if text not in self.entry.comment:
            self.entry.comment = f"{self.entry.comment} {text}".strip()


@dataclass(frozen=True, eq=False)
class Need:
    """The gap changes if these features move against each other along the direction."""

    direction: Floats
    features: tuple[str, ...]
    slanted: tuple[str, ...] = ()  # further ones, which have a place along it only together


@dataclass
class PartPlan:
    """One for all copies of a part, in the coordinates in which the first is assembled."""

    copies: list[Instance]
    figures: Figures
    features: dict[str, Feature] = field(default_factory=dict)
    needs: list[Need] = field(default_factory=list)
    _names: dict[Side, str] = field(default_factory=dict)

    def add(self, sides: Sequence[Side]) -> str:
        """One feature for sides that share a face. Returns its name."""
        side = replace(sides[0], instance=self.copies[0], faces=self._faces(sides), twins=self._twins(sides))
        name = self.free_name(_name(side))
        self.features[name] = Feature(
            side, Entry(keys_of(side, side.instance.placement, self.figures), _comment(side))
        )
        self._names |= dict.fromkeys(sides, name)
        return name

    def free_name(self, stem: str) -> str:
        numbered = (f"{stem}_{number}" for number in range(2, len(self.features) + 3))
        return next(name for name in (stem, *numbered) if name not in self.features)

    def name_of(self, side: Side) -> str:
        return self._names[side]

    def reference(self, side: Side) -> str:
        """As a joint or a formula has it: a member, if the side is only one of a pattern."""
        feature, name = self.features[self._names[side]], f"{side.instance.name}.{self._names[side]}"
        if feature.is_pattern and len(side.faces) == 1:
            return f"{name}.{[face.name for face in feature.side.faces].index(side.faces[0].name) + 1}"
        return name

    def point(self, copy: Instance, point: Floats) -> Floats:
        """From where a copy is assembled to where the first is."""
        return self.copies[0].placement.point((point - copy.placement.move) @ copy.placement.rotation)

    def direction(self, copy: Instance, vector: Floats) -> Floats:
        return self.copies[0].placement.directions(vector @ copy.placement.rotation)

    def _twins(self, sides: Sequence[Side]) -> tuple[Side, ...]:
        found = []
        for side in sides:
            step = side.instance.placement.undone.then(self.copies[0].placement)
            found += [
                replace(twin, faces=tuple(face.placed(step) for face in twin.faces)) for twin in side.twins
            ]
        return tuple(found)

    def _faces(self, sides: Sequence[Side]) -> tuple[Face, ...]:
        copy, face = sides[0].instance, sides[0].faces[0]
        if sides[0].is_made_up:
            return (
                replace(face, at=self.point(copy, face.at), direction=self.direction(copy, face.direction)),
            )
        names = {face.name for side in sides for face in side.faces}
        return tuple(self.copies[0].face(name) for name in sorted(names, key=lambda name: (len(name), name)))


def plans_of(loop: Loop, figures: Figures) -> dict[Instance, PartPlan]:
    by_part = {each.part: PartPlan([], figures) for each in loop.parts}
    plans = {each: by_part[each.part] for each in loop.parts}
    for instance, plan in plans.items():
        plan.copies.append(instance)
    for plan in by_part.values():
        sides = [side for copy in plan.copies for side in loop.sides_of(copy)]
        for group in grouped(sides, [_labels(side) for side in sides]):
            plan.add(group)
        plan.needs += [need for copy in plan.copies for need in _needs(loop, copy, plan)]
    sized = [side for each in loop.joints if each.kind != "coaxial" for side in each.sides]
    for side in (*sized, *loop.gap.sides):
        feature = plans[side.instance].features[plans[side.instance].name_of(side)]
        feature.needs_size = side.kind != "plane"
        if side.kind == "plane":
            feature.lever = max(feature.lever, lever(side, loop.gap))
    return plans


def _labels(side: Side) -> list[str]:
    """Sides that share one are one feature."""
    if side.kind in ("slot", "tab"):
        return [" ".join(sorted(face.name for face in side.faces))]
    if side.is_made_up:
        own = side.faces[0].placed(side.instance.placement.undone)
        return [f"{own.name} {own.at.round(2) + 0.0} {own.direction.round(3) + 0.0}"]
    return [f"{side.kind} {face.name}" for face in side.faces]


def _needs(loop: Loop, copy: Instance, plan: PartPlan) -> Iterator[Need]:
    sides = loop.sides_of(copy)

    def need(way: Floats, among: Sequence[Side], slanted: Sequence[Side] = ()) -> Need:
        names = (tuple(dict.fromkeys(map(plan.name_of, each))) for each in (among, slanted))
        return Need(plan.direction(copy, way), *names)

    for way, chain in zip(loop.gap.directions, loop.chains, strict=True):
        together = [side for link in chain for each in link.contacts for side in each.sides]
        slanted = [side for side in together if side.instance is copy and not side.bears(way)]
        yield need(way, [side for side in sides if side.bears(way)], slanted)
    # Two pins, or a pin and a stop, set the turn of a part by where they stand across the gap.
    way, own = loop.gap.directions[0], [each for each in loop.joints if copy in each.instances]
    stops = [each for each in own if loop.joints[each] is Role.TURN]
    pinned = [each for each in own if each.kind != "flush" or each in stops]
    pairs = [
        "" if Role.TURN in loop.joints.values() else " ".join(sorted(i.name for i in each.instances))
        for each in pinned
    ]
    for joints in grouped(pinned, [[each] for each in pairs]) if len(loop.gap.directions) == 1 else ():
        held = [side for each in joints for side in each.sides if side.instance is copy]
        if pin := next((side for side in held if side.is_round and side.bears(way)), None):
            sideways = unit(cross(pin.direction, way))
            held = [side for side in held if side.bears(sideways)]
            if any(_is_off_line(face, pin) for side in held for face in side.faces):
                yield need(sideways, held)


def _is_off_line(face: Face, pin: Side) -> bool:
    return (
        not are_parallel(face.direction, pin.direction)
        or length(across(face.at - pin.faces[0].at, pin.direction)) > 0.01
    )


def _name(side: Side) -> str:
    if side.screw:
        return ("dowel" if side.is_dowel else "screw") + "s" * (len(side.faces) > 1)
    if side.kind in ("slot", "tab"):
        return side.kind
    return f"{side.kind}s" if side.is_round and len(side.faces) > 1 else side.name.partition(".")[2]


def _comment(side: Side) -> str:
    names = listing([face.name for face in side.faces], 6)
    if side.is_made_up:
        return "No face of the part: it is there only for its joint."
    if side.twins:
        beside = listing(dict.fromkeys(twin.instance.name for twin in side.twins), 4)
        return f"A guess: it is spread over {beside} too, as if all were of one height."
    if side.screw:
        return f"The {_name(side)} in {names}, taken to have no play in this part."
    if side.kind in ("slot", "tab"):
        return f"Between {' and '.join(face.name for face in side.faces)}."
    if len(side.faces) == 1:
        return ""
    return f"The faces {names}." if side.is_round else f"{names} lie on one level, and are taken as one face."


def keys_of(side: Side, placement: Placement, figures: Figures) -> Keys:
    """All but its tolerances, with its part in this placement."""
    if side.is_made_up:
        return figures.flat("plane", [Outline(side.faces[0].at, side.faces[0].diameter)], side.direction)
    own = [side.instance.part.faces[face.name] for face in side.faces]
    first, *others = (face.placed(placement) for face in own + _round_ends(side, own))
    if side.is_round:
        return figures.feature([first, *others]) | {"kind": side.kind}
    points = np.vstack([face.points for face in (first, *others)])
    if side.kind == "plane":
        every = np.vstack([points, *(twin.points for twin in side.twins)])
        return figures.flat("plane", [outline(every, first.direction)], first.direction)
    normal, middle = first.direction, (first.at + others[0].at) / 2
    normal = -normal if normal[abs(normal).argmax()] < 0 else normal
    between = points - np.outer((points - middle) @ normal, normal)
    return figures.flat(side.kind, [outline(between, normal)], normal)


def _round_ends(side: Side, walls: list[Face]) -> list[Face]:
    """Of a slotted hole, which is longer than its walls."""
    arcs = (face for face in side.instance.part.faces.values() if side.kind == "slot" and face.kind == "arc")
    return [
        arc
        for arc in arcs
        if abs(arc.diameter - side.size) < EXACT
        and all(np.linalg.norm(arc.points[:, None] - wall.points, axis=2).min() < EXACT for wall in walls)
    ]
