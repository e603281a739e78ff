"""The way from an annotation, through its shape aspects, to the faces, edges and curves that it is on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from tolcli.cad.callouts.reading.beside import Circle, Patch, circle_of, patch_of
from tolcli.cad.callouts.reading.measures import Unusable, scale_in
from tolcli.cad.step_text import Entity, StepFile

SIZES = (
    "DIMENSIONAL_SIZE",
    "DIMENSIONAL_SIZE_WITH_PATH",
    "DIMENSIONAL_SIZE_WITH_DATUM_FEATURE",
    "ANGULAR_SIZE",
)
LOCATIONS = (
    "DIMENSIONAL_LOCATION",
    "DIRECTED_DIMENSIONAL_LOCATION",
    "DIMENSIONAL_LOCATION_WITH_PATH",
    "ANGULAR_LOCATION",
)
_FACES = ("ADVANCED_FACE", "FACE_SURFACE")
_RELATIONSHIPS = ("SHAPE_ASPECT_RELATIONSHIP", "SHAPE_ASPECT_DERIVING_RELATIONSHIP")
_USAGES = ("GEOMETRIC_ITEM_SPECIFIC_USAGE", "ITEM_IDENTIFIED_REPRESENTATION_USAGE")
# What only wraps other geometry, and which of its values holds that.
_WRAPPERS = {
    "GEOMETRIC_CURVE_SET": 1, "GEOMETRIC_SET": 1, "TRIMMED_CURVE": 1, "SURFACE_CURVE": 1, "OPEN_SHELL": 1,
    "CLOSED_SHELL": 1, "CONNECTED_FACE_SET": 1, "MANIFOLD_SOLID_BREP": 1, "SHELL_BASED_SURFACE_MODEL": 1,
    "FACE_BOUND": 1, "FACE_OUTER_BOUND": 1, "EDGE_LOOP": 1, "PATH": 1, "ORIENTED_EDGE": 3, "ORIENTED_FACE": 2,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Attachment:
    """What an annotation is on. Faces are known by their entity numbers."""

    owner: int = 0  # the PRODUCT_DEFINITION_SHAPE
    faces: tuple[int, ...] = ()
    edges: tuple[tuple[int, ...], ...] = ()  # each as the faces that meet in it
    circles: tuple[Circle, ...] = ()
    patches: dict[int, Patch] = field(default_factory=dict)  # those of its faces that are of no solid
    has_other_items: bool = False
    is_all_over: bool = False
    is_a_size: bool = False  # it hangs on a dimension, and so on an axis or a mid-plane

    @property
    def is_empty(self) -> bool:
        return not (self.faces or self.edges or self.circles or self.has_other_items or self.is_all_over)


class Aspects:
    def __init__(self, file: StepFile) -> None:
        self._file = file
        self.below: defaultdict[Entity | None, list[Entity]] = defaultdict(list)
        self.above: defaultdict[Entity | None, list[Entity]] = defaultdict(list)
        for relationship in file.all(*_RELATIONSHIPS):
            if not relationship.is_a(*LOCATIONS):
                record = relationship.record("SHAPE_ASPECT_RELATIONSHIP")
                self.below[record.entity(2)] += record.entities(3)
                self.above[record.entity(3)] += record.entities(2)
        self._items: defaultdict[Entity | None, list[tuple[Entity, Entity | None]]] = defaultdict(list)
        for usage in file.all(*_USAGES):
            record = usage.record("ITEM_IDENTIFIED_REPRESENTATION_USAGE")
            self._items[record.entity(2)] += [(item, record.entity(3)) for item in record.entities(4)]
        self.representations: defaultdict[Entity | None, list[Entity]] = defaultdict(list)
        for link in file.all("SHAPE_DEFINITION_REPRESENTATION"):
            record = link.record("PROPERTY_DEFINITION_REPRESENTATION")
            for definition in record.entities(0):
                self.representations[definition.record().entity(2)] += record.entities(1)

    def attachment(self, *aspects: Entity | None) -> Attachment:
        """A frame may also hang on a dimension, or on the whole part."""
        starts = [side for aspect in aspects if aspect for side in sides_of(aspect)]
        if whole := next((each for each in starts if each.is_a("PRODUCT_DEFINITION_SHAPE")), None):
            return Attachment(whole.number, is_all_over=True)
        faces, edges, circles, patches, has_others = [], [], [], {}, False
        for item, representation in self._reached_from(starts):
            for leaf in _leaves([item]):
                with suppress(Unusable):
                    if leaf.is_a(*_FACES):
                        faces.append(leaf.number)
                        if leaf in self._loose_faces:
                            patches[leaf.number] = patch_of(leaf, _edges_of(leaf), scale_in(representation))
                    elif leaf.is_a("EDGE_CURVE"):
                        edges.append(tuple(self._faces_by_edge[leaf]))
                    elif leaf.is_a("CIRCLE"):
                        circles.append(circle_of(leaf, scale_in(representation)))
                    else:
                        has_others = True
        return Attachment(
            next(filter(None, map(owner_of, starts)), 0),
            tuple(dict.fromkeys(faces)),
            tuple(dict.fromkeys(edges)),
            tuple(circles),
            patches,
            has_others,
            is_a_size=any(aspect.is_a(*SIZES, *LOCATIONS) for aspect in aspects if aspect),
        )

    def faces_by_owner(self) -> dict[int, list[int]]:
        """The faces that each product's annotations are on, which tell its solids."""
        found: dict[int, list[int]] = defaultdict(list)
        for aspect, items in self._items.items():
            found[owner_of(aspect)] += [item.number for item, _ in items if item.is_a(*_FACES)]
        return found

    def _reached_from(self, starts: list[Entity]) -> Iterator[tuple[Entity, Entity | None]]:
        reached, seen = list(starts), set(starts)
        for aspect in reached:
            items = self._items.get(aspect) or [
                (item, representation)
                for representation in self.representations.get(aspect, ())  # as before AP242
                for item in representation.record("REPRESENTATION").entities(1)
                if item.is_a(*_FACES)
            ]
            yield from items
            # A datum feature's face may hang on its datum, which may also have the faces of others.
            onward = [each for each in self.below.get(aspect, ()) if not (items and each.is_a("DATUM"))]
            reached += [each for each in onward if each not in seen]
            seen.update(onward)

    @cached_property
    def _loose_faces(self) -> set[Entity]:
        return set(_leaves(self._file.all("OPEN_SHELL")))

    @cached_property
    def _faces_by_edge(self) -> defaultdict[Entity, list[int]]:
        found = defaultdict(list)
        for face in self._file.all(*_FACES):
            for edge in _edges_of(face):
                found[edge].append(face.number)
        return found


def sides_of(entity: Entity) -> list[Entity]:
    """The shape aspects of a dimension. Anything else stands for itself."""
    if entity.is_a("DIMENSIONAL_SIZE_WITH_DATUM_FEATURE"):
        return [entity]
    if entity.is_a(*SIZES):
        return entity.record("DIMENSIONAL_SIZE").entities(0)
    if entity.is_a(*LOCATIONS):
        record = entity.record("SHAPE_ASPECT_RELATIONSHIP")
        return record.entities(2) + record.entities(3)
    return [entity]


def owner_of(aspect: Entity | None) -> int:
    shape = aspect.record("SHAPE_ASPECT").entity(2) if aspect else None
    return shape.number if shape else 0


def _edges_of(face: Entity) -> list[Entity]:
    return [each for each in _leaves(face.record().entities(1)) if each.is_a("EDGE_CURVE")]


def _leaves(items: Iterable[Entity]) -> Iterator[Entity]:
    reached = list(items)
    seen = set(reached)
    for item in reached:
        if (index := _WRAPPERS.get(item.record().kind)) is None:
            yield item
        else:
            reached += [inner for inner in item.record().entities(index) if inner not in seen]
            seen.update(item.record().entities(index))
