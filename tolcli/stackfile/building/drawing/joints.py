"""The joints of a stack file as the geometry takes them, and the requirements that loose ones make."""

from tolcli.errors import quoted
from tolcli.geometry.joints.base import Joint, LooseJoint, Stated
from tolcli.geometry.measures import least
from tolcli.model.assembly import Requirement
from tolcli.notation import units
from tolcli.stackfile.building.formulas import Scope
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.schema.part_keys import HIGH_POINTS, JointSpec


def stated_joints(spec: StackSpec, scope: Scope) -> list[Stated]:
    found: dict[str, Stated] = {}
    for index, own in enumerate(spec.joints):
        name, path = own.name or f"{own.kind}_{index + 1}", ("joints", index)
        if name in found or name in spec.requirements:
            scope.complain(path, f"{quoted(name)} names a joint or a requirement already; rename one")
        on_high_points = (own.contact or spec.contact) == HIGH_POINTS
        found[name] = Stated(
            own.kind, getattr(own, own.kind), name, path, own.fastener is not None, on_high_points
        )
    return list(found.values())


def keys_of(joint: Joint, spec: StackSpec) -> JointSpec:
    return spec.joints[int(joint.place[1])]


def requirement_of(joint: LooseJoint, spec: StackSpec) -> Requirement:
    own = keys_of(joint, spec)
    return Requirement(
        joint.name,
        least([margin for _, margin in joint.contacts]),
        0.0,
        None,
        units.unit(spec.units, spec.units),
        own.max_ppm,
        bool(own.worst_case),
        own.description or joint.description,
        contacts=tuple(joint.contacts),
    )
