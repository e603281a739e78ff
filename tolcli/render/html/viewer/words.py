"""The sentences of the 3D view."""

from tolcli.engine.poses.finding import Pose
from tolcli.model.callouts import Callout
from tolcli.model.dimension import Dimension
from tolcli.model.formula.tape import value_at
from tolcli.render import phrases, rounding
from tolcli.studies.viewing.scene import Member
from tolcli.studies.viewing.solids import Surface
from tolcli.studies.viewing.subjects import Subject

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
        said.append("It fails too rarely to show." if is_rare else "No likeliest failure was found.")
    if not of.requirement:
        said.append("Each requirement has its own worst case.")
    elif not kinds - {"likeliest"}:
        said.append("No worst case was found to show.")
    return " ".join(said)


def pose(of: Pose, scale: float) -> str:
    """`scale` is about how far things move, and sets the digits."""
    requirement = of.requirement
    if requirement is None or of.value is None:
        return "The likeliest parts that do not go together, in the position where they interfere least."
    own = scale if not requirement.unit.is_angle and requirement.unit.name != "none" else None
    figure = (
        rounding.size(of.value, own and own / requirement.unit.scale)
        if own
        else rounding.significant(of.value, 4)
    )
    figure = phrases.with_unit(figure, requirement.unit)
    if requirement.contacts:
        place = min(requirement.contacts, key=lambda contact: value_at(contact[1], of.values))[0]
        fact = f"In the best position, the clearance of {requirement.name} is {figure}, at {place}."
    else:
        fact = f"Here {requirement.name} is {figure}."
    if of.kind != "likeliest":
        proof = "" if of.is_proven else " They were found by a search, so worse ones may exist."
        return f"{fact} These are the worst parts that conform.{proof}"
    if of.is_typical:
        return f"{fact} Even typical parts fail, so those are shown."
    return f"{fact} These are the likeliest parts that just fail. They may be out of tolerance."
