"""The sentences of the 3D view."""

import math

from tolcli.engine.poses.finding import Pose
from tolcli.model.callouts import Callout
from tolcli.model.dimension import Dimension
from tolcli.notation.units import MILLIMETRES
from tolcli.render import phrases, rounding
from tolcli.studies.viewing.scene import Member
from tolcli.studies.viewing.solids import Surface
from tolcli.studies.viewing.subjects import Shown, Subject

POSES = {
    "likeliest": "Likeliest failure",
    "lowest": "Worst case, low",
    "highest": "Worst case, high",
    "tightest": "Worst case",
}
_ROUND = ("hole", "pin", "arc")


def surface(of: Surface) -> str:
    if not of.size:
        return of.kind
    return f"{of.kind} {'Ø' * (of.kind in _ROUND)}{float(f'{of.size:.5g}'):g}"


def member(of: Member) -> list[str]:
    lines = [f"{label} {_tolerance(each)}" for label, each in of.tolerances.items()]
    return [*lines, *(["a datum"] * of.is_datum)]


def _tolerance(of: Dimension) -> str:
    if isinstance(of, Callout):
        return f"{of.symbol}{rounding.typed(2 * (of.half_width or 0.0))}"
    return phrases.drawn_limits(of)


def name(of: Subject) -> str:
    return of.requirement.requirement.name if of.requirement else "The whole assembly"


def summary(of: Subject) -> str:
    fails = f"{rounding.ppm(of.probability)} ppm fail ({rounding.method(of.probability)})."
    if of.probability.ppm is None:
        fails = "Its ppm is not known: the method failed."
    doubt = f" Not to be trusted: {of.probability.caveat}." if of.probability.caveat else ""
    demand = f"Must be {phrases.limits(of.requirement.requirement)}. " if of.requirement else ""
    return demand + fails + doubt


def lacking(of: Subject) -> str:
    """Which poses it has none of, and why."""
    kinds, said = {each.pose.kind for each in of.poses}, []
    if "likeliest" not in kinds:
        is_rare = of.probability.ppm == 0 or rounding.is_under_floor(of.probability)
        said.append(
            "It fails too rarely to have a likeliest failure."
            if is_rare
            else "No likeliest failure was found."
        )
    if not of.requirement:
        said.append("Each requirement has its own worst case.")
    elif not kinds - {"likeliest"}:
        said.append("No worst case was found to show.")
    return " ".join(said)


def pose(shown: Shown) -> str:
    points = [
        f"{each.name} is {phrases.with_unit(rounding.significant(value / each.unit.scale), each.unit)}"
        for each, value in shown.operating
    ]
    when = f", when {' and '.join(points)}" if points else ""
    return f"{_fact(shown)}{when}. {_parts(shown.pose)}"


def _fact(shown: Shown) -> str:
    requirement, value = shown.pose.requirement, shown.pose.value
    if requirement is None or value is None:
        return "In their best position, the joints do not all clear"

    def figure(of: float) -> str:
        if requirement.unit.name not in MILLIMETRES:
            return phrases.with_unit(rounding.significant(of, 4), requirement.unit)
        return phrases.with_unit(
            rounding.size(of, shown.movement.largest / requirement.unit.scale), requirement.unit
        )

    if math.isnan(value):
        return f"Here {requirement.name} is undefined"
    if requirement.contacts:
        how = f"{'interferes' if value < 0 else 'clears'} by {figure(abs(value))}"
        return f"In its best position, {requirement.name} {how} at {shown.pose.tightest_contact}"
    return f"Here {requirement.name} is {figure(value)}"


def _parts(of: Pose) -> str:
    if of.is_typical:
        return "Even typical parts fail, so those are shown."
    if of.kind == "likeliest":
        return "These are the likeliest failing parts that a search found; they may be out of tolerance."
    parts = "These are the worst parts that conform."
    if not of.is_proven:
        parts = "These are the worst conforming parts that a search found; worse ones may exist."
    if of.is_adjustable:
        return f"{parts} They are pushed as far as they go, though one good position is enough."
    return parts
