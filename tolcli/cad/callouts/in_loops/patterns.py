"""Joints between patterns, parted where their members have unlike callouts, as two dowel holes have."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace

from tolcli.cad.callouts.drawing import Drawing
from tolcli.cad.contacts.contact import Contact, Side
from tolcli.cad.loop.loop import Loop
from tolcli.cad.model import Face
from tolcli.geometry.space import across, length


def with_like_members(loop: Loop, drawing: Drawing) -> Loop:
    pieces = {joint: list(_parted(joint, drawing)) for joint in loop.joints}
    joints = {piece: role for joint, role in loop.joints.items() for piece in pieces[joint]}
    rivals = (
        replace(each, instead_of=pieces.get(each.instead_of, [each.instead_of])[0]) for each in loop.rivals
    )
    return replace(loop, joints=joints, rivals=tuple(rivals))


def _parted(joint: Contact, drawing: Drawing) -> Iterator[Contact]:
    one, other = joint.sides
    pairs: dict[Hashable, list[tuple[Face, Face]]] = defaultdict(list)
    for first in one.faces if joint.is_round else ():
        for second in other.faces:
            if (
                length(across(first.at - second.at, joint.direction))
                < max(first.diameter, second.diameter) / 2
            ):
                pairs[_feature(one, first, drawing), _feature(other, second, drawing)].append((first, second))
    if len(pairs) < 2:
        yield joint
        return
    for _, own in sorted(pairs.items(), key=lambda each: str(each[0])):  # datums first, by their letters
        firsts, seconds = (tuple(dict.fromkeys(faces)) for faces in zip(*own, strict=True))
        yield replace(joint, sides=(replace(one, faces=firsts), replace(other, faces=seconds)))


def _feature(side: Side, face: Face, drawing: Drawing) -> str:
    """Which it is in the stack of all callouts. Those with none come last."""
    own = drawing.parts.get(side.instance.part)
    features = own.features.items() if own else ()
    return next((name for name, members in features for m in members if m.name == face.name), "~")
