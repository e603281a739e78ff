"""Screws, dowels and washers, and the joints that they make between other parts."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.boxes import PlacedFaces
from tolcli.cad.contacts.contact import Contact, Screws, Side, are_parallel
from tolcli.cad.contacts.faces import EXACT, THICKEST_SCREW, THREAD, widest_clearance
from tolcli.cad.model import Face, Instance, Part
from tolcli.geometry.space import PARALLEL, across, length

_SCREW = re.compile(
    r"(?<![a-z])(screw|bolt|rivet|stud|schraube|vis|tornillo|[sbf]hcs|m\d+(\.\d+)? ?x ?\d+)s?(?![a-z])"
    r"|(iso|din)[ _-]?(4762|4014|4017|7380|7045|10642|912|931|933|7991|7985)(?!\d)",
    re.IGNORECASE,
)
_UNDER_A_SCREW = re.compile(r"(?<![a-z])(nut|washer|mutter|unterlegscheibe)s?(?![a-z])", re.IGNORECASE)
_SEATED = 0.3  # mm between the cones of a head and of its countersink
_METRIC = (1.6, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24)


def is_nut_or_washer(part: Part) -> bool:
    return bool(_UNDER_A_SCREW.search(part.label))


def shank_of(part: Part) -> Face | None:
    """Of a part that is named or shaped like a screw or a dowel: slender, solid, and round about one axis."""
    pins = [face for face in part.faces.values() if face.kind == "pin"]
    if not pins or is_nut_or_washer(part):
        return None
    shank = max(pins, key=lambda pin: pin.length / pin.diameter)
    spokes = np.vstack([face.points for face in part.faces.values()]) - shank.at
    along = spokes @ shank.direction
    width = 2 * np.linalg.norm(spokes - np.outer(along, shank.direction), axis=1).max()
    if _SCREW.search(part.label):
        return shank if width < 4 * shank.diameter else None
    is_hollow = any(face.kind == "hole" and face.length > np.ptp(along) / 2 for face in part.faces.values())
    is_at_an_end = min(-along.min(), along.max()) < shank.length / 2 + shank.diameter / 2
    is_slender = shank.length > max(shank.diameter, np.ptp(along) / 2) and width < 2.4 * shank.diameter
    return (
        shank if is_slender and is_at_an_end and shank.diameter <= THICKEST_SCREW and not is_hollow else None
    )


def has_a_head(part: Part, shank: Face) -> bool:
    spokes = np.vstack([face.points for face in part.faces.values()]) - shank.at
    radii = np.linalg.norm(spokes - np.outer(spokes @ shank.direction, shank.direction), axis=1)
    return bool(_SCREW.search(part.label)) or radii.max() > 0.65 * shank.diameter


def through(first: Contact, second: Contact, is_headed: bool) -> Contact | None:
    """From the contacts of one screw with two parts."""
    held, other = sorted((first, second), key=lambda each: each.gap if each.kind == "fit" else -1)
    shank = other.sides[0]
    screws = Screws(shank.size, (shank.instance.name,), is_headed)
    if other.sides[1].kind == "slot" and held.kind == "coaxial":
        return replace(other, sides=(_screwed(held.sides[1], screws), other.sides[1]), screws=screws)
    if not (first.is_round and second.is_round and are_parallel(first.direction, second.direction)):
        return None
    (one,), (two,) = held.sides[1].faces, other.sides[1].faces
    if other.kind == "coaxial" and math.dist(one.at, two.at) > (one.length + two.length) / 2 + EXACT / 10:
        return None  # a coaxial needs holes that meet, so this one stays a part
    joint = _bolted(held.sides[1], other.sides[1], screws, (held.kind, other.kind).count("coaxial"))
    return replace(joint, is_countersunk=first.is_countersunk or second.is_countersunk)


def centred_by_its_head(contact: Contact) -> Contact:
    """The fit of a screw in its hole; or a coaxial, if its head lies in a countersink."""
    (screw, part), hole = contact.instances, contact.sides[1].faces[0]
    for head, sink in product(_cones_round(screw, hole), _cones_round(part, hole)):
        low, high = max(head[0, 0], sink[0, 0]), min(head[0, 1], sink[0, 1])
        radii = [np.interp([low, high], *each) for each in (head, sink)]
        if high > low and abs(radii[0] - radii[1]).min() < _SEATED:
            return replace(contact, kind="coaxial", is_countersunk=True)
    return contact


def _cones_round(instance: Instance, hole: Face) -> Iterator[Floats]:
    """Those wider than a chamfer: the two heights of each along the hole, and its radii there."""
    for name in (name for name, face in instance.part.faces.items() if face.kind == "cone"):
        cone = instance.face(name)
        if (
            are_parallel(cone.direction, hole.direction)
            and length(across(cone.at - hole.at, hole.direction)) < _SEATED
        ):
            spokes = cone.points - hole.at
            heights, radii = spokes @ hole.direction, np.linalg.norm(np.cross(spokes, hole.direction), axis=1)
            ends = [heights.argmin(), heights.argmax()]
            if radii.max() > 0.65 * hole.diameter:
                yield np.array([heights[ends], radii[ends]])


def _screwed(holes: Side, screws: Screws) -> Side:
    return replace(holes, kind="pin", screw=screws.diameter, is_dowel=not screws.are_headed)


def _bolted(tighter: Side, wider: Side, screws: Screws, held_in: int) -> Contact:
    """The screw is held in none of the two holes, in the tighter, or in both."""
    (hole,), play = wider.faces, sum(side.size - screws.diameter for side in (tighter, wider)[held_in:])
    kind, first = "coaxial" if held_in == 2 else "fit", _screwed(tighter, screws) if held_in == 1 else tighter
    return Contact(
        kind, (first, wider), hole.direction, hole.ends, hole.length * screws.diameter, play, screws
    )


def empty_holes(first: PlacedFaces, second: PlacedFaces) -> Iterator[Contact]:
    """Holes of two parts that lie end to end, each with the metric screw that it would take."""
    ones = np.flatnonzero(first.radii < 0)
    for at, other in second.boxes.near(first.boxes.corners[ones], 1.0):
        step, axis = second.places[other] - first.places[ones[at]], second.directions[other]
        if second.radii[other] >= 0 or length(across(step, axis)) > EXACT:
            continue
        holes = [
            Side.of(each.instance, each.instance.face(each.names[index]))
            for each, index in ((first, ones[at]), (second, other))
        ]
        tighter, wider = sorted(holes, key=lambda side: side.size)
        size = max((each for each in _METRIC if each < wider.size - EXACT), default=0.0)
        is_a_pair = (
            all(side.faces[0].kind == "hole" for side in holes)
            and abs(tighter.direction @ axis) > 1 - PARALLEL
        )
        if is_a_pair and wider.size - size <= widest_clearance(size) and tighter.size > THREAD * size:
            yield _bolted(tighter, wider, Screws(size, ()), int(tighter.size < size + EXACT))
