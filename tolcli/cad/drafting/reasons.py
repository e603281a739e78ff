"""Why each joint is in the stack, and what in it is a guess, in words."""

from collections.abc import Iterator

from tolcli.cad.contacts.contact import Contact, Screws
from tolcli.cad.contacts.faces import EXACT
from tolcli.cad.drafting.figures import Figures
from tolcli.cad.loop.loop import Loop, Rival
from tolcli.cad.loop.steadying import Role
from tolcli.errors import listing
from tolcli.notation.units import MILLIMETRES

_COUNTERSUNK = "A guess: a countersunk head centres its screw, so that hole gives no play."
_ROLES = {
    Role.SEAT: "This is taken for the seat, which sets the tilt.",
    Role.TURN: "This stops a turn that would change the gap.",
}


def why(joint: Contact, loop: Loop, figures: Figures) -> str:
    role = loop.joints[joint]
    if role is Role.CLAMP:
        return f"A guess: {_swing(joint)}. If they can swing in use, the gap changes with it."
    if joint.is_depth:
        return (
            "Held as deep as it is drawn, by --pressed. The distances from here stand for how well it is set."
        )
    seen = (
        _on_balls
        if joint.is_rolling
        else _flush
        if joint.kind == "flush"
        else _by_screws
        if joint.screws
        else _by_sizes
    )
    rivals = [_sentence(_choice(each)) for each in loop.rivals if each.instead_of is joint]
    return " ".join(filter(None, [seen(joint, figures), _ROLES.get(role), *rivals]))


def warnings(loop: Loop, figures: Figures) -> Iterator[str]:
    """The guesses that most change the answer."""
    yield from loop.gap.warnings
    for joint, role in loop.joints.items():
        if role is Role.CLAMP:
            yield _swing(joint)
        elif joint.kind == "flush" and abs(joint.gap) > EXACT:
            yield f"--touch closes {joint.name}, which the model draws {_drawn(joint, figures)}"
        elif joint.is_rolling and joint.kind == "flush":
            rings = " and ".join(each.name for each in joint.instances)
            yield f"{rings} are taken for the rings of a ball bearing with no play of its own"
        elif joint.is_countersunk:
            yield f"countersunk heads are taken to centre the screws of {joint.name}"
        elif joint.screws and not joint.screws.names:
            yield f"the model has no screws for {joint.name}, so M{joint.screws.diameter:g} is guessed"
    beside = {side.instance: side.twins for joint in loop.joints for side in joint.sides if side.twins}
    for part, twins in beside.items():
        names = listing(dict.fromkeys(each.instance.name for each in twins), 4)
        yield f"{part.name} also stands for {names}, as if all were of one height"
    for rival in loop.rivals:
        yield f"{rival.instead_of.name} is taken to locate, but {_choice(rival)}"


def _sentence(text: str) -> str:
    return f"A choice: {text}."


def _choice(rival: Rival) -> str:
    sides = [side for each in rival.contacts for side in each.sides]
    names = {(side.instance, face.name) for side in sides for face in side.faces}
    own = [s for s in rival.instead_of.sides if not any((s.instance, f.name) in names for f in s.faces)]
    mend = f"; to take that way, add --ignore {own[0].name}" if own else ""
    return f"the loop also closes by {listing([each.name for each in rival.contacts], 4)}{mend}"


def _swing(joint: Contact) -> str:
    first, second = joint.instances
    return (
        f"no contact stops {first.name} turning against {second.name}, so they are held at their drawn angle"
    )


def _drawn(joint: Contact, figures: Figures) -> str:
    size = f"{figures.length(abs(joint.gap))} {figures.unit}"
    return f"{size} apart" if joint.gap > 0 else f"{size} into each other"


def _on_balls(joint: Contact, figures: Figures) -> str:
    return "A guess: these are the rings of a ball bearing, with no play of its own."


def _flush(joint: Contact, figures: Figures) -> str:
    if abs(joint.gap) > EXACT:
        return f"Drawn {_drawn(joint, figures)}, and closed by --touch."
    if joint.sides[1].is_round:
        return f"The Ø{figures.length(joint.sides[1].size)} lies on the face."
    area = joint.area / MILLIMETRES[figures.unit] ** 2
    return f"They touch, over {float(f'{area:.2g}'):g} {figures.unit}²."


def _by_sizes(joint: Contact, figures: Figures) -> str:
    inner, outer = ("Ø" * side.is_round + figures.length(side.size) for side in joint.sides)
    if joint.is_countersunk:
        return _COUNTERSUNK
    if joint.kind == "fit":
        return f"{inner} in {outer} has play" + (
            ", if these walls do guide it." if joint.sides[0].kind == "tab" else "."
        )
    if joint.gap < -EXACT:
        return f"{inner} in {outer} is taken for a press fit or a thread, with no play."
    return (
        f"Both are {inner}, so a press fit is guessed. If it has play, make this a fit, and give both sizes."
    )


def _by_screws(joint: Contact, figures: Figures) -> str:
    screws: Screws = joint.screws or Screws(0.0, ())
    holes = " and ".join(figures.length(s.faces[0].diameter or s.size) for s in joint.sides)
    if not screws.names:
        return f"A guess: M{screws.diameter:g} would fit these holes of {holes}, which are drawn empty."
    what = f"Through them: {listing(screws.names, 3)}, of Ø{figures.length(screws.diameter)} in {holes}."
    if joint.is_countersunk:
        return f"{what} {_COUNTERSUNK}"
    if joint.kind == "coaxial":
        return f"{what} The model draws no play, so none is taken; if there is some, make this a fit."
    return f"{what} Washers, nuts and heads do not bear on the gap." if screws.are_headed else what
