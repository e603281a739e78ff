"""Sizes and ± dimensions, put on the members of their parts."""

from collections import defaultdict
from collections.abc import Sequence

from tolcli.arrays import Floats
from tolcli.cad.callouts.callout import Account, Callout, Reference
from tolcli.cad.callouts.finding import Finder, is_plane_or_cylinder, names_of
from tolcli.cad.callouts.members import Member, Members
from tolcli.cad.callouts.reading.dimensions import Dimension
from tolcli.cad.callouts.reading.measures import Unusable
from tolcli.cad.callouts.surface_points import CLOSE
from tolcli.cad.contacts.contact import are_parallel
from tolcli.cad.drafting.figures import Figures
from tolcli.cad.model import Face
from tolcli.geometry.space import PARALLEL, across, length, sides_across, unit

_ROUNDED = 0.01  # of a size: by so much a drawing's figure may differ from its model, as 0.44 for 7/16


def size_text(dimension: Dimension, figures: Figures, modelled: float | None = None, times: float = 1) -> str:
    """As a stack file writes a size. `times` makes a diameter of a radius, or half a width."""

    def figure(value: float) -> str:
        return figures.length(times * value)

    nominal = dimension.nominal
    if dimension.limits and nominal is None:
        return "..".join(map(figure, dimension.limits))
    if nominal is None and modelled is not None:
        nominal = modelled / times
    start = "" if nominal is None else figure(nominal)
    if dimension.fit and nominal and (times == 1 or not dimension.deviations):
        return f"{Figures().length(times * nominal)} {dimension.fit}" + (
            " mm" if figures.unit != "mm" else ""
        )
    if dimension.limits and nominal is not None:
        low, high = (each - nominal for each in dimension.limits)
    elif dimension.deviations:
        low, high = dimension.deviations
    else:
        return f"{start} {dimension.fit}".strip()
    if figure(-low) == figure(high):
        return f"{start} ±{figure(high)}".strip()
    return (
        f"{start} {'+' if high >= 0 else '-'}{figure(abs(high))}/{'+' if low > 0 else '-'}{figure(abs(low))}"
    )


def _agrees(dimension: Dimension, modelled: float, slack: float = CLOSE) -> bool:
    """Whether the model is at its nominal, or within its limits."""
    nominal, figures = dimension.nominal, list(dimension.limits or ())
    if nominal is not None:
        figures += [nominal + each for each in (0.0, *(dimension.deviations or ()))]
    return not figures or min(figures) - slack <= modelled <= max(figures) + slack


class DimensionPlacer:
    """For one part, once its frames are placed. The methods raise Unusable."""

    def __init__(self, members: Members, finder: Finder, figures: Figures) -> None:
        self._members, self._finder, self._figures, self._part = members, finder, figures, members.part

    def callouts(self, dimension: Dimension, account: Account) -> list[Callout]:
        if dimension.nominal is None and not dimension.limits:
            account.note("the file gives it no value, so that is taken from the faces")
        if len(dimension.sides) == 1 and dimension.name in ("diameter", "radius"):
            faces = self._finder.faces(dimension.sides[0], self._part, lambda f: f.is_cylinder, account.note)
            if not (cylinders := [self._members.of_face(face) for face in faces if face.is_cylinder]):
                raise Unusable(f"it is on {names_of(faces)}, and on no cylinder")
            return self._sizes(dimension, account, cylinders)
        sides = [self._finder.choices(side, self._part) for side in dimension.sides]
        widths = self._members.widths([face for side in sides for face in side], only_known=True)
        if widths := [each for each in widths if _agrees(dimension, each.size)]:
            return self._sizes(dimension, account, widths)
        return self._distances(dimension, account, *(sides if len(sides) == 2 else _two_sides(sides[0])))

    def _sizes(self, dimension: Dimension, account: Account, members: list[Member]) -> list[Callout]:
        times = 2 if dimension.name == "radius" else 1
        by_text = defaultdict(list)
        for member in members:
            if _agrees(dimension, member.size / times, max(_ROUNDED * member.size / times, CLOSE)):
                by_text[size_text(dimension, self._figures, member.size, times)].append(member)
                if not _agrees(dimension, member.size / times):
                    account.note(f"the model has {self._figures.length(member.size)}, outside these limits")
            else:
                account.note(f"it is left out on {member.name}, which is {self._figures.length(member.size)}")
        if not by_text:
            modelled = self._figures.length(members[0].size / times)
            raise Unusable(f"the model has {modelled} there, as for a thread; give that feature its size")
        envelope = " Ⓔ" if dimension.has_envelope else ""
        sizes = [Callout(account, "size", own, text + envelope) for text, own in by_text.items()]
        for size in sizes if dimension.limits or dimension.deviations else ():
            size.half_text = size_text(dimension, self._figures, size.members[0].size / 2, 0.5)
        return sizes

    def _distances(
        self, dimension: Dimension, account: Account, origins: list[Face], ends: list[Face]
    ) -> list[Callout]:
        """A face is measured from those of the other side that lie at that distance from it."""
        starts, members = (
            [self._members.of_face(face) for face in side if is_plane_or_cylinder(face)]
            for side in (origins, ends)
        )
        found: dict[tuple[tuple[Member, ...], str], list[Member]] = defaultdict(list)
        for member in members:
            gaps = {
                start: gap
                for start in starts
                for gap, _ in _ways_between(start, member)[::-1]
                if start is not member and _agrees(dimension, gap)
            }
            if gaps:
                first = min(gaps, key=lambda each: (each.is_cylinder, length(each.at - member.at)))
                level = tuple(each for each in gaps if _coincide(each, first))
                found[level, size_text(dimension, self._figures, gaps[first])].append(member)
        if any(side.edges and not side.faces for side in dimension.sides):
            # An edge has two faces, and the figure may suit both. Flat ones are the likelier.
            flat = {
                key: own for key, own in found.items() if not (key[0][0].is_cylinder or own[0].is_cylinder)
            }
            found = dict(list((flat or found).items())[:1])
            for (level, _), own in found.items():
                account.note(f"it is on edges, and is taken from {level[0].name} to {own[0].name}")
        elif found:
            placed = {each.faces[0] for own in found.values() for each in own}
            if rest := [face for face in ends if face not in placed]:
                account.note(f"it is also on {names_of(rest)}, where it is left out")
        if not found:
            raise Unusable("it is not between parallel planes or axes that lie at that distance")
        return [self._distance(dimension, account, level, own, text) for (level, text), own in found.items()]

    @staticmethod
    def _distance(
        dimension: Dimension, account: Account, level: tuple[Member, ...], members: list[Member], text: str
    ) -> Callout:
        way = next(way for gap, way in _ways_between(level[0], members[0]) if _agrees(dimension, gap))
        datums = (Reference(level),)
        return Callout(account, "distance", members, text, datums, way=way, is_directed=dimension.is_directed)


def _two_sides(faces: list[Face]) -> tuple[list[Face], list[Face]]:
    """Of a thickness or a height, which has all its faces in one list."""
    planes = [face for face in faces if face.kind == "plane"]
    if len(planes) < 2:
        raise Unusable(f"it is on {names_of(faces)}, and not between two flat faces")
    normal = planes[0].direction
    first = [face for face in planes if face.direction @ normal > 0]
    if len(first) == len(planes):
        first = [face for face in planes if abs((face.at - planes[0].at) @ normal) < CLOSE]
    return first, [face for face in planes if face not in first]


def _ways_between(origin: Member, member: Member) -> list[tuple[float, Floats]]:
    """Each distance that may be meant, with its direction. Two axes have three."""
    step = member.at - origin.at
    if origin.is_cylinder and member.is_cylinder and are_parallel(origin.direction, member.direction):
        straight = across(step, origin.direction)
        directions = [
            *([unit(straight)] if length(straight) > CLOSE else []),
            *sides_across(origin.direction),
        ]
    elif origin.is_cylinder != member.is_cylinder:
        plane, axis = (member, origin) if origin.is_cylinder else (origin, member)
        directions = [plane.direction] if abs(plane.direction @ axis.direction) < PARALLEL else []
    else:
        is_level = not origin.is_cylinder and are_parallel(origin.direction, member.direction)
        directions = [origin.direction] if is_level else []
    return [(abs(float(step @ direction)), direction) for direction in directions]


def _coincide(one: Member, other: Member) -> bool:
    return one.kind == other.kind and any(gap < CLOSE for gap, _ in _ways_between(one, other)[:1])


def lead_outward(distances: Sequence[Callout], frames: Sequence[Callout], datums: set[Member]) -> None:
    """A ± dimension has no direction, but a `distance` has. Each is turned to start at a placed face.

    Otherwise two that end on one face would both hold it, and leave their origins perfect.
    """
    located = {member for each in frames if each.locates for member in each.members}
    by_frames = located | {member for each in frames if each.locates for member in each.cited}
    reached: dict[Member, list[Floats]] = defaultdict(list)

    def standing(members: Sequence[Member], way: Floats) -> tuple[bool, bool, bool]:
        is_reached = any(m in by_frames or any(are_parallel(way, w) for w in reached[m]) for m in members)
        return is_reached, not datums.isdisjoint(members), located.isdisjoint(members)

    waiting = {each: each.way for each in distances}
    while waiting:
        ends = {
            each: (standing(each.cited, way), standing(each.members, way)) for each, way in waiting.items()
        }
        callout = max(ends, key=lambda each: max(ends[each])[:2])
        origin, end = ends[callout]
        can_turn = all(_coincide(callout.members[0], each) for each in callout.members)
        if end > origin and can_turn and not callout.is_directed:
            callout.members, callout.datums = callout.cited, (Reference(tuple(callout.members)),)
        way = waiting.pop(callout)
        for member in (*callout.members, *callout.cited):
            reached[member].append(way)
