"""Frames and datums, put on the members of their parts."""

from collections.abc import Callable, Sequence

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.callouts.callout import Account, Callout, Reference
from tolcli.cad.callouts.finding import Finder, is_plane_or_cylinder, names_of
from tolcli.cad.callouts.members import Member, Members
from tolcli.cad.callouts.reading.datums import Datum
from tolcli.cad.callouts.reading.frames import Frame
from tolcli.cad.callouts.reading.measures import Unusable
from tolcli.cad.callouts.surface_points import is_open
from tolcli.cad.contacts.contact import are_parallel
from tolcli.cad.drafting.figures import Figures
from tolcli.cad.model import Face, Part

OF_CENTRES = ("position", "concentricity", "symmetry")
_OF_CYLINDERS = (*OF_CENTRES, "runout", "total_runout", "circularity", "cylindricity")


def zone_text(frame: Frame, figures: Figures, standard: str) -> str:
    words = [("Ø" if frame.is_round else "") + figures.length(frame.width)]
    if frame.unequal is not None:
        offset = figures.length(abs(frame.unequal))
        is_middle = standard == "iso" or frame.unequal < 0  # a U is never below 0
        words.append(f"UZ{'-' if frame.unequal < 0 else '+'}{offset}" if is_middle else f"U {offset}")
    words.append(frame.material)
    if frame.projected:
        words.append(f"P {figures.length(frame.projected)}")
    if frame.cap:
        words.append(f"{'Ø' if frame.is_round else ''}{figures.length(frame.cap)} MAX")
    return " ".join(filter(None, [*words, *frame.words]))


def frame_text(frame: Frame, figures: Figures, standard: str) -> str:
    """With the model's own letters."""
    cells = ["-".join(datum.letter for datum in each.datums) + f" {each.material}" for each in frame.cited]
    return " | ".join([zone_text(frame, figures, standard), *map(str.strip, cells)])


class FramePlacer:
    """For one part. The methods raise Unusable."""

    def __init__(self, members: Members, finder: Finder, figures: Figures, standard: str) -> None:
        self._members, self._finder, self._figures, self._standard = members, finder, figures, standard
        self._part = members.part
        self.datums: dict[Datum, tuple[Member, ...]] = {}
        self._datum_notes: dict[Datum, list[str]] = {}

    def callout(self, frame: Frame, account: Account) -> Callout:
        datums = tuple(
            Reference(tuple(m for datum in each.datums for m in self.datum(datum)), each.material)
            for each in frame.cited
        )
        for datum in (datum for each in frame.cited for datum in each.datums):
            for text in self._datum_notes[datum]:
                account.note(f"of its datum {datum.letter}: {text}")
        members = self._all_over(frame, account) if frame.on.is_all_over else self._members_of(frame, account)
        text, key = zone_text(frame, self._figures, self._standard), frame.key
        if key == "position" and self._standard != "iso" and all(each.kind == "plane" for each in members):
            account.note("on a single face it is written as the profile that has the same zone")
            key = "profile"
        if frame.unequal is not None and self._standard == "iso":
            account.note("the file cites ISO, so the offset of its zone is read as UZ, and not as U")
        callout = Callout(
            account, key, members, text, datums, frame.width, frame.material, is_all_over=frame.on.is_all_over
        )
        if frame.projected:
            callout.axes = {m: self._projection(m, frame, account) for m in members if m.is_cylinder}
        return callout

    def datum(self, datum: Datum) -> tuple[Member, ...]:
        if datum not in self.datums:
            notes: list[str] = []
            try:
                self.datums[datum] = tuple(self._members_of_datum(datum, notes.append))
            except Unusable as reason:
                raise Unusable(f"its datum {datum.letter} cannot be set up: {reason}") from None
            self._datum_notes[datum] = notes
        return self.datums[datum]

    def _members_of_datum(self, datum: Datum, note: Callable[[str], None]) -> list[Member]:
        if datum.fault:
            raise Unusable(datum.fault)
        found = [member for target in datum.targets for member in self._members.of_target(target)]
        if found and not datum.on.faces:
            return found
        if (datum.on.faces or datum.on.edges) and self._finder.part_of(datum.on) is not self._part:
            raise Unusable("it is on another solid")
        faces = self._finder.faces(datum.on, self._part, lambda face: face.is_cylinder, note)
        if curved := [face for face in faces if not is_plane_or_cylinder(face)]:
            raise Unusable(f"it is on {names_of(curved)}, and only planes and cylinders can be datums")
        widths = self._members.widths([face for face in faces if face.kind == "plane"])
        return [*found, *widths, *map(self._members.of_face, _beside(widths, faces))]

    def _members_of(self, frame: Frame, account: Account) -> list[Member]:
        is_of_size = bool(frame.key in OF_CENTRES or frame.material)
        wants_cylinder = is_of_size or frame.is_round or frame.key in _OF_CYLINDERS
        faces = self._finder.faces(
            frame.on,
            self._part,
            lambda f: f.is_cylinder if wants_cylinder else f.kind == "plane",
            account.note,
        )
        if frame.key == "profile":
            return self._of_profile(frame, faces)
        walls = [] if frame.is_round else [f for f in faces if f.kind == "plane" or frame.key == "position"]
        widths = self._members.widths(walls, only_known=not (is_of_size or frame.on.is_a_size))
        rest = list(filter(is_plane_or_cylinder, _beside(widths, faces)))
        if is_of_size or frame.is_round:  # such as the floor of a hole, which is picked with its wall
            rest = [face for face in rest if face.is_cylinder] or ([] if widths else rest)
        if not (widths or rest):
            raise Unusable(f"it is on {names_of(faces)}, and only a profile is modelled on such a face")
        if others := [face for face in _beside(widths, faces) if face not in rest]:
            account.note(f"it is also on {names_of(others)}, where it is left out")
        return [*widths, *map(self._members.of_face, rest)]

    def _of_profile(self, frame: Frame, faces: Sequence[Face]) -> list[Member]:
        planes = [self._members.of_face(face) for face in faces if face.kind == "plane"]
        curved = [face for face in faces if face.kind != "plane"]
        if not frame.cited and (
            curved or not all(are_parallel(planes[0].direction, m.direction) for m in planes)
        ):
            raise Unusable("with no datum it is only the form of a contour, and surfaces have no form error")
        return planes + self._members.points_on(curved)

    def _all_over(self, frame: Frame, account: Account) -> list[Member]:
        if frame.key != "profile" or not frame.cited:
            raise Unusable("it is on the whole part, as only a profile to datums can be")
        account.note("it is for the whole part, and is put on each flat face that nothing else locates")
        return [self._members.of_face(face) for face in self._part.faces.values() if face.kind == "plane"]

    def _projection(self, member: Member, frame: Frame, account: Account) -> Floats:
        """Toward the face that it starts from, or else out of the open end."""
        axis, start = member.direction, frame.projected_from
        for face in self._finder.choices(start, self._part) if start.faces or start.edges else ():
            if face.kind == "plane" and (slant := float(face.direction @ axis)):
                return axis * np.sign(float((face.at - member.at) @ face.direction) / slant or slant)
        if len(ends := _open_ends(member, self._part)) == 1:
            return ends[0]
        account.note("the file does not say from which end the zone is projected; check each 'axis'")
        return axis


def _open_ends(member: Member, part: Part) -> list[Floats]:
    ends = [side * member.direction for side in (1, -1)]
    return [end for end in ends if is_open(part, member.at, end)] if member.kind == "hole" else ends


def _beside(widths: Sequence[Member], faces: Sequence[Face]) -> list[Face]:
    walls = {face for width in widths for face in width.faces}
    return [face for face in faces if face not in walls]
