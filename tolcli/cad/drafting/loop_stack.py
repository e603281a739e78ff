"""The stack of a loop."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tolcli.cad.contacts.contact import Contact
from tolcli.cad.drafting import reasons
from tolcli.cad.drafting.assuming import Assumption, assume
from tolcli.cad.drafting.draft import DraftPart, Entry
from tolcli.cad.drafting.figures import Figures, Keys
from tolcli.cad.drafting.plan import Feature, PartPlan, plans_of
from tolcli.cad.loop.loop import Loop
from tolcli.cad.loop.steadying import Role
from tolcli.cad.model import Instance
from tolcli.geometry.space import Placement

_LEVER = 1.5


@dataclass
class LoopStack:
    parts: dict[str, DraftPart]
    joints: list[Entry]
    gap: Entry
    assumed: list[str]
    plans: dict[Instance, PartPlan]


def loop_stack(loop: Loop, assumption: Assumption) -> LoopStack:
    plans, assumed = plans_of(loop, assumption.figures), []
    for instance, plan in plans.items():
        if instance is plan.copies[0]:
            assumed += assume(plan, assumption)
            _remark_on_levers(plan, loop)
    joints = [_joint(each, loop, plans, assumption) for each in loop.joints]
    assumed += [f"fit_{at}.fastener" for at, each in enumerate(joints, 1) if "fastener" in each.keys]
    gap, overlap = _gap(loop, plans)
    parts = {each.name: _part(each, plans[each], loop) for each in loop.parts}
    for part, name, entry in overlap:
        parts[part].features[name] = entry
    return LoopStack(parts, joints, gap, assumed, plans)


def _remark_on_levers(plan: PartPlan, loop: Loop) -> None:
    for feature in plan.features.values():
        is_steadied = Role.SEAT in loop.joints.values()
        if feature.lever > _LEVER and "distance" in feature.entry.keys and not is_steadied:
            feature.remark(
                f"The gap lies well outside this face, so in the worst case its tilt counts {feature.lever:.2g} "
                "times; a parallelism would limit that."
            )


def _part(instance: Instance, plan: PartPlan, loop: Loop) -> DraftPart:
    first, figures = plan.copies[0], plan.figures
    own, first_move = (loop.moves.get(each, np.zeros(3)) for each in (instance, first))
    comment = f"Moved by [{', '.join(figures.place(own))}] onto its seat." if instance in loop.moves else ""
    if instance is first:
        features = {name: each.entry for name, each in plan.features.items()}
        return DraftPart(figures.placement(Placement(np.eye(3), own)), features, comment)
    rotation = instance.placement.rotation @ first.placement.rotation.T
    move = instance.placement.move + own - rotation @ (first.placement.move + first_move)
    return DraftPart({"like": first.name} | figures.placement(Placement(rotation, move)), {}, comment)


def _joint(joint: Contact, loop: Loop, plans: dict[Instance, PartPlan], assumption: Assumption) -> Entry:
    sides = sorted(joint.sides, key=lambda side: loop.parts.index(side.instance))
    keys: Keys = {joint.kind: [plans[side.instance].reference(side) for side in sides]}
    if joint.kind == "fit" and joint.screws and all(side.kind == "hole" for side in sides):
        keys |= {"fastener": assumption.size(joint.screws.diameter), "assumed": "true"}
    return Entry(keys, reasons.why(joint, loop, assumption.figures))


def _gap(loop: Loop, plans: dict[Instance, PartPlan]) -> tuple[Entry, list[tuple[str, str, Entry]]]:
    """And the points at which it is measured, if that is not over a whole feature."""
    gap, second = loop.gap, loop.gap.sides[1]
    plan, names = plans[second.instance], [plans[side.instance].reference(side) for side in gap.sides]
    comment, overlap = gap.meaning.format(*names), []
    face = plan.name_of(second)
    if gap.is_piece or (second.kind == "plane" and len(plan.features[face].side.faces) > 1):
        places = plan.figures.places([plan.point(second.instance, each) for each in gap.corners])
        entry = Entry({"kind": "point", "of": face, "at": places}, "The corners of the piece that the gap is over.")
        overlap.append((plan.copies[0].name, "overlap", entry))
        names[1] = f"{second.instance.name}.overlap"
    keys = {"expr": gap.formula.format(*names)}
    if any(each.kind == "fit" for each in loop.joints):
        keys["holds"] = "every"
        comment += " It must hold wherever the play lets the parts lie; if they are adjusted to suit, write 'holds: some'."
    return Entry(keys, comment), overlap
