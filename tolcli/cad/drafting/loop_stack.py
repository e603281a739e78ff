"""The stack of a loop."""

import os
from collections.abc import Callable, Iterator

import numpy as np

from tolcli.cad.contacts.contact import Contact
from tolcli.cad.drafting import reasons
from tolcli.cad.drafting.assuming import Assumption, assume
from tolcli.cad.drafting.draft import Draft, DraftPart, Entry
from tolcli.cad.drafting.figures import Keys
from tolcli.cad.drafting.given import Given
from tolcli.cad.drafting.plan import PartPlan, plans_of
from tolcli.cad.drafting.record import record
from tolcli.cad.loop.loop import Loop
from tolcli.cad.loop.steadying import Role
from tolcli.cad.model import Instance, Model
from tolcli.geometry.space import Placement

_LEVER = 1.5


def loop_stack(
    loop: Loop, model: Model, assumption: Assumption, folder: str, give_callouts: Callable[[PartPlan], Given]
) -> tuple[Draft, list[str]]:
    """And the names of the tolerances that it assumes. Its requirement has no limits yet."""
    figures, name = assumption.figures, os.path.basename(model.path)
    plans, assumed = plans_of(loop, figures), []
    for instance, plan in plans.items():
        if instance is plan.copies[0]:
            assumed += assume(plan, assumption, give_callouts(plan))
            _remark_on_levers(plan, loop)
    draft = Draft([], {"name": f"Gap in {os.path.splitext(name)[0]}", "units": figures.unit})
    draft.parts = {each.name: _part(each, plans[each], loop) for each in loop.parts}
    draft.joints = [_joint(each, loop, plans, assumption) for each in loop.joints]
    assumed += [f"fit_{at}.fastener" for at, each in enumerate(draft.joints, 1) if "fastener" in each.keys]
    draft.requirements["gap"] = _gap(loop, plans, draft)
    draft.heading = list(_heading(loop, model, assumption, bool(assumed)))
    if assumption.grade and assumed:
        draft.keys["general_tolerance"] = f"ISO 2768-{assumption.grade}"
    seated = {each.name: each.placement.then(Placement(np.eye(3), move)) for each, move in loop.moves.items()}
    draft.cad = record(model, {each.name: each for each in loop.parts}, figures, folder, seated)
    return draft, assumed


def _heading(loop: Loop, model: Model, assumption: Assumption, has_assumed: bool) -> Iterator[str]:
    figures, (first, second) = assumption.figures, loop.gap.sides
    drawn, seated = figures.length(loop.gap.nominal), figures.length(loop.nominal)
    size = f"{seated} {figures.unit}" + (f" (drawn as {drawn})" if seated != drawn else "")
    name = os.path.basename(model.path)
    yield f"The gap between {first.name} and {second.name} of {name}, {size} when imported."
    if has_assumed:
        taken = f"ISO 2768-{assumption.grade}" if assumption.grade else f"±{assumption.tolerance or 0:g}"
        yield (
            f"Each tolerance marked 'assumed' is {taken}, straight between the faces that bear on the gap. "
            "Put in those of the drawings, and remove the mark. A face with no tolerance is taken as perfect."
        )
    yield from (f"Mind that {each}." for each in loop.gap.warnings)


def _remark_on_levers(plan: PartPlan, loop: Loop) -> None:
    for feature in plan.features.values():
        is_steadied = Role.SEAT in loop.joints.values()
        if feature.lever > _LEVER and "distance" in feature.entry.keys and not is_steadied:
            feature.remark(
                f"The gap lies outside this face, so at worst its tilt counts {feature.lever:.2g} "
                "times; a parallelism would limit that."
            )


def _part(instance: Instance, plan: PartPlan, loop: Loop) -> DraftPart:
    first, figures = plan.copies[0], plan.figures
    own, first_move = (loop.moves.get(each, np.zeros(3)) for each in (instance, first))
    comment = f"Moved by [{', '.join(figures.place(own))}] onto its seat." if instance in loop.moves else ""
    if instance is first:
        origins_first = sorted(plan.features.items(), key=lambda pair: "assumed" in pair[1].entry.keys)
        features = {name: each.entry for name, each in origins_first}
        return DraftPart(figures.placement(Placement(np.eye(3), own)), features, comment)
    rotation = instance.placement.rotation @ first.placement.rotation.T
    move = instance.placement.move + own - rotation @ (first.placement.move + first_move)
    return DraftPart({"like": first.name} | figures.placement(Placement(rotation, move)), {}, comment)


def _joint(joint: Contact, loop: Loop, plans: dict[Instance, PartPlan], assumption: Assumption) -> Entry:
    sides = sorted(joint.sides, key=lambda side: loop.parts.index(side.instance))
    keys: Keys = {joint.kind: [plans[side.instance].reference(side) for side in sides]}
    if loop.joints[joint] is Role.CLAMP:
        keys["contact"] = "average"
    if joint.kind == "fit" and joint.screws and all(side.kind == "hole" for side in sides):
        keys |= {"fastener": assumption.size(joint.screws.diameter), "assumed": "true"}
    return Entry(keys, reasons.why(joint, loop, assumption.figures))


def _gap(loop: Loop, plans: dict[Instance, PartPlan], draft: Draft) -> Entry:
    """The draft gets the points at which it is measured, if that is not over a whole feature."""
    gap, second = loop.gap, loop.gap.sides[1]
    plan, names = plans[second.instance], [plans[side.instance].reference(side) for side in gap.sides]
    comment, face = gap.meaning.format(*names), plan.name_of(second)
    if gap.is_piece or (second.kind == "plane" and len(plan.features[face].side.faces) > 1):
        places = plan.figures.places([plan.point(second.instance, each) for each in gap.corners])
        entry = Entry(
            {"kind": "point", "of": face, "at": places}, "The corners of the piece that the gap is over."
        )
        draft.parts[plan.copies[0].name].features["overlap"] = entry
        names[1] = f"{second.instance.name}.overlap"
    keys = {"expr": gap.formula.format(*names)}
    if any(each.kind == "fit" for each in loop.joints):
        keys["holds"] = "every"
        comment += " It must hold in all the play; if the parts are adjusted to suit, write 'holds: some'."
    return Entry(keys, comment)
