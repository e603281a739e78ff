"""The parts of an assembly, and their features by name."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import quoted, suggest
from tolcli.geometry.errors import DrawingError, Place
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.space import AS_TYPED, Placement, Space
from tolcli.notation.frames import Frame


@dataclass(frozen=True, eq=False)
class Feature:
    """A feature or a pattern, with its callouts."""

    name: str  # part.feature
    place: Place
    members: tuple[Shape, ...]  # several for a pattern
    frames: dict[str, Frame]  # by label: the callout's key, and more as in position.2 or position.lower
    of: str | None = None  # what a point moves with
    limits: tuple[float, float] | None = None  # of its size, if that has two
    frame_places: dict[str, Place] = field(default_factory=dict)  # of each, if not under its label
    has_envelope: bool = False
    like: str | None = None  # on a copy of a part, the feature of the original

    @property
    def drawn_as(self) -> str:
        return self.like or self.name

    def tolerance(self, label: str) -> str:
        """The name of a callout or of the size, which copies share."""
        return f"{self.drawn_as}.{label}"

    def place_of(self, label: str) -> Place:
        return self.frame_places.get(label, (*self.place, label))

    @property
    def first(self) -> Shape:
        """The members differ only in their places."""
        return self.members[0]

    @property
    def kind(self) -> str:
        return self.first.kind

    @property
    def part(self) -> str:
        return self.first.part


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    features: tuple[Feature, ...]  # in its own frame
    placement: Placement = AS_TYPED

    def copied(self, name: str) -> "Part":
        def renamed(text: str) -> str:
            return name + text.removeprefix(self.name)

        features = (
            replace(
                each,
                name=renamed(each.name),
                members=tuple(replace(member, name=renamed(member.name)) for member in each.members),
                like=each.drawn_as,
            )
            for each in self.features
        )
        return Part(name, tuple(features), self.placement)

    def placed_features(self) -> list[Feature]:
        """In the frame of the assembly."""
        return [
            replace(feature, members=tuple(member.placed(self.placement) for member in feature.members))
            for feature in self.features
        ]


class Catalogue:
    """The features as they stand in the assembly."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.placements = {part.name: part.placement for part in parts}
        self._typed = parts
        self.parts = {part.name: part.placed_features() for part in parts}
        self.features = {feature.name: feature for own in self.parts.values() for feature in own}
        # For each member: the feature or the pattern that it belongs to.
        self.owners = {m.name: feature for feature in self.features.values() for m in feature.members}
        self._members = {m.name: m for feature in self.features.values() for m in feature.members}
        middles = np.array([member.middle for member in self._members.values()])
        centre = middles.mean(axis=0)
        reaches = np.linalg.norm(middles - centre, axis=1) + [m.span for m in self._members.values()]
        self.space = Space(centre, float(reaches.max()) or 1.0)

    def as_typed(self) -> "Catalogue":
        """With each part in its own coordinates, where its copies have the same deviation components."""
        if all(each is AS_TYPED for each in self.placements.values()):
            return self
        typed = Catalogue([replace(part, placement=AS_TYPED) for part in self._typed])
        typed.space = self.space
        return typed

    @property
    def datums(self) -> set[str]:
        """The features and members that callouts cite."""
        return {
            f"{feature.part}.{name}"
            for feature in self.features.values()
            for frame in feature.frames.values()
            for datum in frame.datums
            for name in datum.names
        }

    def middle_of(self, part: str) -> Floats:
        return np.mean([member.middle for each in self.parts[part] for member in each.members], axis=0)

    def bearings(self, part: str) -> Iterator[Floats]:
        """The directions that a part's own features give it."""
        shapes = [each.first for each in self.parts[part] if isinstance(each.first, Directed)]
        yield from (shape.sides[0] for shape in shapes if shape.has_own_sides)
        yield from (shape.direction for shape in shapes)

    def members(self, name: str, place: Place) -> tuple[Shape, ...]:
        """Of a feature, or one member of a pattern. Raises DrawingError."""
        if name in self.features:
            return self.features[name].members
        if name in self._members:
            return (self._members[name],)
        if (pattern := self.features.get(name.rpartition(".")[0])) is not None:
            raise DrawingError(place, f"{pattern.name} has {len(pattern.members)} member(s), numbered from 1")
        part, _, feature = name.partition(".")
        if not feature:
            raise DrawingError(place, f"unknown feature {quoted(part)}; write it as part.feature")
        if part not in self.parts:
            raise DrawingError(place, f"unknown part {quoted(part)}; {suggest(part, self.parts)}")
        known = [each.name.partition(".")[2] for each in self.parts[part]]
        raise DrawingError(place, f"{part} has no feature {quoted(feature)}; {suggest(feature, known)}")

    def members_in(self, part: str, name: str, place: Place) -> tuple[Shape, ...]:
        """By a name within a part, as a datum has. It may still begin with the part's."""
        drawn_as = self.parts[part][0].drawn_as.partition(".")[0]
        if f"{part}.{name}" not in self.owners:
            name = name.removeprefix(f"{drawn_as}.")
        return self.members(f"{part}.{name}", place)
