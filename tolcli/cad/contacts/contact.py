"""A contact: features of two parts, and the joint that they would make."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.model import Face, Instance
from tolcli.geometry.space import PARALLEL, across, length, sides_across


def are_parallel(first: Floats, second: Floats) -> bool:
    return length(across(first, second)) < PARALLEL


def are_square(first: Floats, second: Floats) -> bool:
    return abs(float(first @ second)) < PARALLEL


@dataclass(frozen=True, eq=False)
class Side:
    """A feature, in the coordinates of the assembly.

    Its faces are those of one level for a plane, the two walls of a slot or a tab, or else a pattern.
    """

    instance: Instance
    kind: str
    faces: tuple[Face, ...]
    screw: float = 0.0  # where the faces are holes and the feature is the screws in them: their diameter
    is_dowel: bool = False  # those have no head
    twins: tuple[Side, ...] = ()  # the like planes of parts that stand beside its own

    @classmethod
    def of(cls, instance: Instance, *faces: Face) -> Side:
        first = faces[0]
        kind = "plane" if not first.is_cylinder else "hole" if first.is_internal else "pin"
        return cls(instance, kind, faces)

    @property
    def is_round(self) -> bool:
        return self.kind in ("hole", "pin")

    @property
    def points(self) -> Floats:
        return np.vstack([face.points for side in (self, *self.twins) for face in side.faces])

    @property
    def is_made_up(self) -> bool:
        """It is no face of the model, and is there only for a joint to act on."""
        return self.faces[0].name not in self.instance.part.faces

    @property
    def direction(self) -> Floats:
        return self.faces[0].direction

    @property
    def size(self) -> float:
        first, last = self.faces[0], self.faces[-1]
        if self.kind in ("slot", "tab"):
            return abs(float((first.at - last.at) @ self.direction))
        return self.screw or first.diameter

    @property
    def name(self) -> str:
        return f"{self.instance.name}.{max(self.faces, key=lambda face: round(face.area, 3)).name}"

    def bears(self, direction: Floats) -> bool:
        """Whether it has a place along this direction."""
        return (are_square if self.is_round else are_parallel)(self.direction, direction)


def made_up_plane(instance: Instance, name: str, rim: Floats, normal: Floats) -> Side:
    """A round one, from points that lie evenly on its rim."""
    middle, triangles = rim.mean(axis=0), np.zeros((0, 3), dtype=np.int64)
    diameter = 2 * length(rim[0] - middle)
    return Side(instance, "plane", (Face(name, "plane", middle, normal, 0.0, rim, triangles, (), diameter),))


@dataclass(frozen=True)
class Screws:
    """What goes through the holes of two parts, and is itself no part of the stack."""

    diameter: float
    names: tuple[str, ...]  # none, if the model has only the holes
    are_headed: bool = True


@dataclass(frozen=True, eq=False)
class Contact:
    kind: str  # flush, coaxial or fit
    sides: tuple[Side, Side]
    direction: Floats  # the axis of two round features; else the normal, which for a flush leaves the first
    points: Floats  # the far ends of where it bears
    area: float
    gap: float = 0.0  # between the faces of a flush; else the difference of the sizes
    screws: Screws | None = None
    is_rolling: bool = False  # balls lie between its sides
    is_countersunk: bool = False  # the cone of a screw's head centres it, whatever room its hole has
    is_depth: bool = False  # of a press fit or a thread, which has no face to stop it

    @property
    def instances(self) -> tuple[Instance, Instance]:
        return self.sides[0].instance, self.sides[1].instance

    @property
    def is_round(self) -> bool:
        return all(side.is_round for side in self.sides)

    @property
    def name(self) -> str:
        return f"{self.sides[0].name} {'on' if self.kind == 'flush' else 'with'} {self.sides[1].name}"

    @cached_property
    def pushes(self) -> Floats:
        """The directions in which it holds."""
        return sides_across(self.direction) if self.is_round else self.direction[None]

    def holds(self, direction: Floats) -> bool:
        return (are_square if self.is_round else are_parallel)(self.direction, direction)

    def span(self, direction: Floats) -> float:
        return float(np.ptp(self.points @ direction))

    def is_along(self, direction: Floats) -> bool:
        return are_parallel(self.direction, direction)

    def touches(self, side: Side) -> bool:
        """Whether a face of that feature is one of its own."""
        return any(set(own.faces) & set(side.faces) for own in self.sides)

    @property
    def breadth(self) -> float:
        """Across its direction."""
        return max(map(self.span, sides_across(self.direction)))


def depth_of(coaxial: Contact) -> Contact:
    """Two planes across the middle of a press fit, which hold it as deep as it is drawn."""
    axis, across_it = coaxial.direction, sides_across(coaxial.direction)
    rim = coaxial.points[:2].mean(axis=0) + coaxial.sides[0].size / 2 * np.vstack([across_it, -across_it])
    first, second = (
        made_up_plane(part, "depth", rim, way)
        for part, way in zip(coaxial.instances, (axis, -axis), strict=True)
    )
    return Contact("flush", (first, second), axis, rim, 0.0, is_depth=True)


def joined(contacts: list[Contact]) -> Contact:
    """Like ones as one, whose features are patterns or levels."""
    first = contacts[0]
    one, other = (
        replace(side, faces=tuple({f.name: f for each in contacts for f in each.sides[at].faces}.values()))
        for at, side in enumerate(first.sides)
    )
    names = tuple(dict.fromkeys(name for each in contacts if each.screws for name in each.screws.names))
    return replace(
        first,
        sides=(one, other),
        points=np.vstack([each.points for each in contacts]),
        area=sum(each.area for each in contacts),
        screws=first.screws and replace(first.screws, names=names),
    )


def merged(contacts: list[Contact]) -> list[Contact]:
    """Those between the same two parts that differ only in their place."""
    groups: list[list[Contact]] = []
    for contact in contacts:
        like = next((group for group in groups if _are_alike(group[0], contact)), None)
        if like is None:
            groups.append([contact])
        else:
            like.append(contact)
    return [joined(group) for group in groups]


def _are_alike(first: Contact, second: Contact) -> bool:
    if (first.kind, first.is_countersunk) != (second.kind, second.is_countersunk) or abs(
        first.gap - second.gap
    ) > 1e-3:
        return False
    return are_parallel(first.direction, second.direction) and all(
        map(_are_one_feature, first.sides, second.sides)
    )


def _are_one_feature(first: Side, second: Side) -> bool:
    one, other = first.faces[0], second.faces[0]
    if (first.instance, first.kind) != (second.instance, second.kind) or first.kind in ("slot", "tab"):
        return False
    if first.is_round:
        differences = first.size - second.size, one.diameter - other.diameter, one.length - other.length
        return are_parallel(one.direction, other.direction) and max(map(abs, differences)) < 1e-3
    return bool(one.direction @ other.direction > 0 and abs((one.at - other.at) @ one.direction) < 1e-3)
