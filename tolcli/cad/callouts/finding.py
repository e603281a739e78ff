"""The faces of the model that an annotation is on."""

from collections.abc import Callable, Iterable

import numpy as np

from tolcli.cad.callouts.reading.aspects import Attachment
from tolcli.cad.callouts.reading.beside import Circle, Patch
from tolcli.cad.callouts.reading.measures import Unusable
from tolcli.cad.callouts.surface_points import CLOSE, plane_through
from tolcli.cad.contacts.contact import are_parallel
from tolcli.cad.model import Face, Model, Part
from tolcli.errors import listing
from tolcli.geometry.space import across, length


def is_plane_or_cylinder(face: Face) -> bool:
    return face.kind == "plane" or face.is_cylinder


def names_of(faces: Iterable[Face]) -> str:
    return listing(sorted((face.name for face in faces), key=lambda name: (len(name), name)), 4)


class Finder:
    """The methods raise Unusable."""

    def __init__(self, model: Model, faces_by_owner: dict[int, list[int]]) -> None:
        self._model, self._faces_by_owner = model, faces_by_owner
        self._patches: dict[int, Face] = {}

    def part_of(self, *attachments: Attachment) -> Part:
        parts = self._parts(_numbers(attachments))
        if len(parts) > 1:
            raise Unusable("it is on several solids, and a callout stays within its part")
        parts = parts or self._parts(
            n for each in attachments for n in self._faces_by_owner.get(each.owner, ())
        )
        parts = parts or list(self._model.parts.values())
        if len(parts) > 1:
            raise Unusable("it is on no face, so its solid is not known")
        return parts[0]

    def full_names(self, *attachments: Attachment) -> list[str]:
        """Of the faces that they are on, or whose edges they are on."""
        known = (self._model.by_entity.get(number) for number in _numbers(attachments))
        names = {f"{part.name}.{face.name}" for part, face in filter(None, known)}
        return sorted(names, key=lambda name: (len(name), name))

    def faces(
        self, on: Attachment, part: Part, suits: Callable[[Face], bool], note: Callable[[str], None]
    ) -> list[Face]:
        """Of the two faces that meet in an edge, it is the one that suits the callout."""
        if on.faces:
            found = self._own_faces(on, part)
            if len(on.faces) > sum(number in on.faces for face in found for number in face.entities):
                note("some of its faces are on no solid, and are left out")
            if cut := [each for each in found if each.kind == "plane" and set(each.entities) - set(on.faces)]:
                note(f"it is on only a piece of {names_of(cut)}, and is taken for the whole")
            return found
        found = self._bores(on, part)
        for edge in on.edges:
            beside = self._faces(edge)
            if len(suitable := list(filter(suits, beside))) != 1:
                raise Unusable(
                    f"it is on the edge of {names_of(beside)}, and on no one face that can have it"
                )
            found += suitable
        if not found:
            raise Unusable(_on_no_face(on))
        found = list(dict.fromkeys(found))
        note(f"it is on {'edges' if on.edges else 'drawn circles'}, and is taken for {names_of(found)}")
        return found

    def choices(self, on: Attachment, part: Part) -> list[Face]:
        """All the faces that may be meant."""
        beside = self._faces(number for edge in on.edges for number in edge)
        if not (found := self._own_faces(on, part) if on.faces else beside or self._bores(on, part)):
            raise Unusable(_on_no_face(on))
        return found

    def _own_faces(self, on: Attachment, part: Part) -> list[Face]:
        for number, patch in on.patches.items():
            if number not in self._patches and (face := _area(number, len(self._patches) + 1, patch, part)):
                self._patches[number] = face
        found = self._faces(on.faces) + [self._patches[each] for each in on.patches if each in self._patches]
        if not found:
            raise Unusable("its faces are on no solid")
        return found

    def _parts(self, numbers: Iterable[int]) -> list[Part]:
        known = self._model.by_entity
        return list(dict.fromkeys(known[number][0] for number in numbers if number in known))

    def _faces(self, numbers: Iterable[int]) -> list[Face]:
        known = self._model.by_entity
        return list(dict.fromkeys(known[number][1] for number in numbers if number in known))

    @staticmethod
    def _bores(on: Attachment, part: Part) -> list[Face]:
        """A thread is drawn as circles round the hole or the pin that stands for it."""
        found = (_cylinder_in(circle, part) for circle in on.circles)
        return list(dict.fromkeys(filter(None, found)))


def _numbers(attachments: Iterable[Attachment]) -> list[int]:
    return [number for each in attachments for group in (each.faces, *each.edges) for number in group]


def _area(number: int, count: int, patch: Patch, part: Part) -> Face | None:
    """A limited area on one of the part's flat faces, as a face of its own."""
    middle = patch.points.mean(axis=0)
    if not (host := plane_through(part, middle, patch.normal)):
        return None
    name = f"area_{count}_of_{host.name}"
    no_triangles = np.zeros((0, 3), np.int64)
    return Face(name, "plane", middle, host.direction, 0.0, patch.points, no_triangles, (number,))


def _cylinder_in(circle: Circle, part: Part) -> Face | None:
    def misfit(face: Face) -> float:
        beyond = abs(float((circle.centre - face.at) @ face.direction)) - face.length / 2
        return max(beyond, 0.0) + abs(face.diameter - circle.diameter)

    coaxial = [
        face
        for face in part.faces.values()
        if face.is_cylinder
        and are_parallel(face.direction, circle.axis)
        and length(across(face.at - circle.centre, face.direction)) < CLOSE
        and misfit(face) < circle.diameter / 2
    ]
    return min(coaxial, key=misfit, default=None)


def _on_no_face(on: Attachment) -> str:
    if on.is_empty:
        return "the file does not say what it is on"
    return "it is on a line, a point or a plane that is drawn beside the solid, and on no face"
