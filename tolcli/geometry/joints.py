"""Joints: the rigid ones place the parts, and the others become margins that must hold in some position."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tolcli.geometry import contact_regions
from tolcli.geometry.features import AXES, Catalogue, DrawingError, Place, Shape, axis_name
from tolcli.geometry.linear import Linear
from tolcli.geometry.placement import Float, Placing
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, constant, variable

RIGID, LOOSE = ("flush", "coaxial"), ("fit", "clear")
_PAIRS = {
    "flush": ([("plane", "plane")], "two planes"),
    "clear": ([("plane", "plane")], "two planes"),
    "coaxial": ([(a, b) for a in AXES for b in AXES], "two holes or pins"),
    "fit": (
        [("pin", "hole"), ("tab", "slot"), ("pin", "slot"), ("hole", "hole")],
        "a pin and a hole, a tab or a pin and a slot, or two holes and a fastener",
    ),
}
Contacts = list[tuple[str, Node]]


@dataclass(frozen=True, eq=False)
class Joint:
    kind: str
    between: tuple[str, str]
    name: str
    place: Place
    has_fastener: bool = False


@dataclass(eq=False)
class Joined:
    """A joint, and what became of it."""

    joint: Joint
    pairs: list[tuple[Shape, Shape]]
    takes: list[str] = field(default_factory=list)  # the second part's freedoms
    contacts: Contacts = field(default_factory=list)
    fasteners: list[str] = field(default_factory=list)  # the dimension of each


def paired(joint: Joint, catalogue: Catalogue) -> Joined:
    """Raises DrawingError."""
    firsts, seconds = (catalogue.members(name, joint.place) for name in joint.between)
    allowed, wanted = _PAIRS[joint.kind]
    if (firsts[0].kind, seconds[0].kind) not in allowed:
        firsts, seconds = seconds, firsts
    kinds = firsts[0].kind, seconds[0].kind
    if kinds not in allowed:
        raise DrawingError(joint.place, f"a {joint.kind} joins {wanted}, not a {kinds[1]} and a {kinds[0]}")
    if firsts[0].part == seconds[0].part:
        raise DrawingError(
            joint.place, f"both features are on {firsts[0].part}; a joint is between two parts"
        )
    if joint.has_fastener != (joint.kind == "fit" and kinds == ("hole", "hole")):
        mend = "remove 'fastener'" if joint.has_fastener else "add its size, as in 'fastener: 6 +0/-0.1'"
        raise DrawingError(joint.place, f"a fastener goes with a fit of two holes; {mend}")
    for name in joint.between if joint.kind == "fit" else ():
        if not catalogue.members(name, joint.place)[0].size:
            raise DrawingError(joint.place, f"a fit needs the size of {name}; give it one")
    return Joined(joint, contact_regions.paired(firsts, seconds, catalogue.space))


def make_rigid(joined: Joined, placing: Placing) -> None:
    """Raises ValueError."""
    contacts = []
    for first, second in joined.pairs:
        if joined.joint.kind == "flush":
            contact_regions.require_in_line(first, second, placing.space)
        meet = contact_regions.smaller_face if joined.joint.kind == "flush" else contact_regions.shared_axis
        contacts.append((first, second, meet(first, second, placing.space)))
    joined.takes = placing.join(contacts)


def make_loose(joined: Joined, placing: Placing) -> None:
    """Raises ValueError."""
    space = placing.space
    for number, (first, second) in enumerate(joined.pairs, 1):
        motion, clearance = placing.between(first, second), (size_of(second) - size_of(first)) / 2
        if joined.joint.kind == "clear":
            face = contact_regions.smaller_face(first, second, space)
            gap = constant(float((second.middle - first.middle) @ first.direction))
            joined.contacts += _over_face(placing, face, first, motion, gap, face.name, (1.0,))
        elif joined.joint.has_fastener:
            contact_regions.require_in_line(first, second, space)
            bolt = joined.joint.name + (f".{number}" if len(joined.pairs) > 1 else "")
            joined.fasteners.append(f"{bolt}.fastener")
            joined.contacts += _round_a_bolt(placing, bolt, first, second)
        elif second.kind == "hole":
            joined.contacts += _at_both_ends(
                placing, contact_regions.in_hole(first, second, space), motion, clearance
            )
        else:
            where = contact_regions.in_slot(first, second, space)
            joined.contacts += _over_face(placing, where, second, motion, clearance, second.name, (1.0, -1.0))


def size_of(shape: Shape) -> Node:
    return variable(f"{shape.name}.size") if shape.size else constant(0.0)


def _at_both_ends(
    placing: Placing, axis: Shape, motion: Linear, clearance: Node
) -> Iterator[tuple[str, Node]]:
    for number, end in enumerate(axis.ends, 1):
        offsets = placing.formulas([placing.space.slide(way, end) for way in axis.sides], motion)
        yield f"{axis.name} end {number}", ConeConstraint(clearance, tuple(offsets)).margin


def _round_a_bolt(placing: Placing, bolt: str, *holes: Shape) -> Iterator[tuple[str, Node]]:
    """The bolt stands in the first part as drawn, and floats across its axis."""
    ways = holes[0].sides
    names = tuple(f"{bolt}.slide_{axis_name(way) or k + 1}" for k, way in enumerate(ways))
    motion = placing.parts[holes[0].part] + Linear(names, np.vstack([ways.T, np.zeros((3, 2))]))
    for name, way in zip(names, ways, strict=True):
        placing.floats[name] = Float(
            name, f"the bolt in {holes[0].name}", placing.describe(np.append(way, np.zeros(3))), False
        )
        placing.steps[name] = 1.0
    for hole in holes:
        yield from _at_both_ends(
            placing, hole, placing.motion(hole) - motion, (size_of(hole) - variable(f"{bolt}.fastener")) / 2
        )


def _over_face(
    placing: Placing,
    where: Shape,
    plane: Shape,
    motion: Linear,
    clearance: Node,
    name: str,
    sides: tuple[float, ...],
) -> Iterator[tuple[str, Node]]:
    """The room plus the move along the plane's normal, to each side, all over a face or along an axis."""
    space, is_round = placing.space, where.is_disc and where.kind not in AXES
    points = where.ends if where.kind in AXES else [where.middle] if is_round else where.corners
    moves = placing.formulas([space.slide(plane.direction, each) for each in points], motion)
    offsets = (
        tuple(placing.formulas(where.halves[0] * where.tilts(space, where.sides), motion)) if is_round else ()
    )
    for number, move in enumerate(moves, 1):
        for side in sides:
            place = "rim" if is_round else f"{'end' if where.kind in AXES else 'corner'} {number}"
            wall = f" ({'+' if side < 0 else '-'} wall)" if len(sides) > 1 else ""
            yield f"{name} {place}{wall}", ConeConstraint(clearance + move * side, offsets).margin
