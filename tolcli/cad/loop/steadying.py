"""The joints of a loop: those of its chain, and the few more that keep its parts from tilting or turning."""

import math
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import combinations

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Contact, Side, are_parallel, are_square, made_up_plane
from tolcli.cad.contacts.graph import ContactGraph
from tolcli.cad.loop.chains import Chain, Link, Search, doubt_of
from tolcli.cad.loop.freedom import Freedom
from tolcli.cad.loop.gap import Gap
from tolcli.cad.model import Instance
from tolcli.geometry.space import across, cross, length, unit

_AS_TIGHT = 1.25  # times the clearance of the tightest fit
_MOST_FITS = 3
_SPACERS = 5.0  # the cost of a chain through two of them
_OUTSIDE = 1.01
_ALL_ROUND = np.linspace(0, math.pi, 12, endpoint=False)


class Role(Enum):
    """In the order in which joints act."""

    SEAT = auto()  # sets the tilt, before the chain acts
    CHAIN = auto()
    TURN = auto()  # stops a turn that the chain leaves open
    CLAMP = auto()  # does so where no contact does, and is no contact of the model


def joints_of(
    gap: Gap, chains: Sequence[Chain], parts: Sequence[Instance], graph: ContactGraph
) -> dict[Contact, Role]:
    links = sorted(
        (link for chain in chains for link in chain),
        key=lambda link: max(parts.index(link.start), parts.index(link.end)),
    )
    carriers = {link: _carriers(link, graph) for link in links}
    chain = list(dict.fromkeys(each for own in carriers.values() for each in own))
    seats = [each for link, own in carriers.items() for each in _seats_of_pins(link, own, graph)]
    order = [gap.sides[0].instance, *(link.end for link in chains[0])]
    if parts[0] in order:
        seats += reversed(list(_steadier_seats(gap, chain, order, parts[0], graph)))
    every = list(dict.fromkeys([*parts, *(each for seat in seats for each in seat.instances)]))
    joints: dict[Contact, Role] = {}
    for seat in seats:
        if seat not in chain and _leaves_work(gap, every, [*joints, seat], chain):
            joints[seat] = Role.SEAT
    joints |= dict.fromkeys(chain, Role.CHAIN)
    while stop := _stop(Freedom(gap, every, list(joints), is_strict=True), every, graph):
        joints[stop] = Role.TURN
    while (freedom := Freedom(gap, every, list(joints))).felt():
        stop = _stop(freedom, every, graph)
        joints[stop or _clamp(freedom, gap, links)] = Role.TURN if stop else Role.CLAMP
    return dict(sorted(joints.items(), key=lambda pair: pair[0].kind == "fit"))


def _carriers(link: Link, graph: ContactGraph) -> list[Contact]:
    """With a second bearing on the same axis, or the other fits that are about as tight."""
    first = link.contacts[0]
    if first.kind == "flush" or len(link.contacts) > 1:
        return list(link.contacts)
    others = [
        each
        for each in graph.between(link.start, link.end)
        if each is not first and each.kind == first.kind and each.is_round and first.is_round
        if are_parallel(each.direction, first.direction) and not all(map(each.touches, first.sides))
    ]
    if first.kind == "coaxial":
        return [first, *(each for each in others if _are_on_one_line(first, each))]
    tight = [
        each for each in others if each.gap <= _AS_TIGHT * first.gap and doubt_of(each) < doubt_of(first) + 1
    ]
    return [first, *sorted(tight, key=doubt_of)][:_MOST_FITS]


def _are_on_one_line(*contacts: Contact) -> bool:
    points = np.vstack([each.points for each in contacts])
    return bool(np.ptp(points @ contacts[0].pushes.T, axis=0).max() < 0.01)


def _seats_of_pins(link: Link, carriers: Sequence[Contact], graph: ContactGraph) -> list[Contact]:
    """Parts on short pins, or on screws, take their tilt from the faces that they lie on."""
    first = carriers[0]
    if first.kind == "flush":
        return []
    flats = [each for each in graph.between(link.start, link.end) if each.kind == "flush"]
    if not first.sides[0].is_round:
        return sorted((each for each in flats if are_square(each.direction, first.direction)), key=doubt_of)[
            :1
        ]
    axis = first.sides[0].direction
    engaged = 0.0 if first.screws else float(np.ptp(np.vstack([each.points for each in carriers]) @ axis))
    if flats := [each for each in flats if each.holds(axis)]:
        return [each for each in sorted(flats, key=doubt_of)[:1] if each.breadth > engaged]
    spacers = (
        Search(graph, axis, only_flush=True).chain(link.start, link.end, _SPACERS) if first.screws else ()
    )
    return [each for step in spacers or () for each in step.contacts]


def lever(side: Side, gap: Gap) -> float:
    """How many times over a tilt at the edge of a flat feature shows at the gap."""
    flat = side.points
    first = unit(across(np.eye(3)[abs(side.direction).argmin()], side.direction))
    ways = np.outer(np.cos(_ALL_ROUND), first) + np.outer(np.sin(_ALL_ROUND), cross(side.direction, first))
    low, high = (flat @ ways.T).min(axis=0), (flat @ ways.T).max(axis=0)
    return float((abs(gap.points @ ways.T - (low + high) / 2) / np.maximum((high - low) / 2, 1e-6)).max())


def _overhang(part: Instance, gap: Gap, chain: Sequence[Contact]) -> float:
    """Of the gap, beyond even the best placed of this part's faces."""
    every = (*gap.sides, *(side for each in chain for side in each.sides))
    sides = [side for side in every if side.instance is part]
    levers = [lever(side, gap) for side in sides if side.kind == "plane" and side.bears(gap.directions[0])]
    return min(levers) if len({side.faces for side in sides}) > 1 and levers else 0.0


def _steadier_seats(
    gap: Gap, chain: Sequence[Contact], order: Sequence[Instance], first: Instance, graph: ContactGraph
) -> Iterator[Contact]:
    """Where the gap overhangs a face of the chain, the tilt of that would count more than once.

    On each side of the first part, seats are sought from the gap inward, until one is on that part.
    """
    at = order.index(first)
    for branch in ([*order[:at]], [*order[:at:-1]]):
        if all(_overhang(part, gap, chain) <= _OUTSIDE for part in (*branch, first)):
            continue
        for number, part in enumerate(branch):
            own = next((each for each in chain if part in each.instances and each.kind == "flush"), None)
            inward = [other for other in (first, *branch[number + 1 :]) if other in graph.neighbours(part)]
            found = [
                each
                for other in inward
                for each in graph.between(other, part)
                if own and _steadies(each, own)
            ]
            if seat := min(
                found, key=lambda each: (first not in each.instances, doubt_of(each)), default=None
            ):
                yield seat
                if first in seat.instances:
                    break


def _steadies(seat: Contact, stop: Contact) -> bool:
    """A floor that is larger than the stop, or a press fit that is not short for its shoulder."""
    if seat.kind == "flush":
        return are_square(seat.direction, stop.direction) and seat.area > stop.area
    return (
        seat.kind == "coaxial"
        and seat.is_along(stop.direction)
        and seat.span(seat.direction) > stop.breadth / 4
    )


def _leaves_work(
    gap: Gap, parts: Sequence[Instance], seats: Sequence[Contact], chain: Sequence[Contact]
) -> bool:
    """Whether each of these still has a degree of freedom to take."""
    rigid = [each for each in (*seats, *chain) if each.kind != "fit"]
    freedom = Freedom(gap, parts, rigid, acting=0)
    for at, joint in enumerate(rigid):
        acts_with_the_last = (
            at and joint.is_round and rigid[at - 1].is_round and _are_on_one_line(joint, rigid[at - 1])
        )
        if not (freedom.takes(joint) or acts_with_the_last):
            return False
        freedom.add(joint)
    return True


def _stop(freedom: Freedom, parts: Sequence[Instance], graph: ContactGraph) -> Contact | None:
    if not freedom.felt():
        return None
    pairs = [pair for pair in combinations(parts, 2) if pair[1] in graph.neighbours(pair[0])]
    contacts = sorted((each for pair in pairs for each in graph.between(*pair)), key=doubt_of)
    return next((each for each in contacts if freedom.felt(each) < freedom.felt()), None)


def _clamp(freedom: Freedom, gap: Gap, links: Sequence[Link]) -> Contact:
    """Two planes that meet, through the axis of the turn. They stop that, and no slide along the gap."""
    turns = {link: freedom.felt_motion(link.start, link.end)[3:] for link in links}
    clamps = (_against(link, unit(turn), gap) for link, turn in turns.items() if length(turn) > 1e-6)
    return next(each for each in clamps if freedom.takes(each))


def _against(link: Link, axis: Floats, gap: Gap) -> Contact:
    contact = link.contacts[0]
    pin = next((side.faces[0] for side in contact.sides if side.is_round), None)
    middle = contact.points.mean(axis=0)
    middle = middle + across(pin.at - middle, pin.direction) if pin else middle
    outward = unit(max((across(each, axis) for each in (gap.directions[0], *np.eye(3) / 10)), key=length))
    normal, half = cross(axis, outward), math.ceil(pin.diameter if pin else 1)
    corners = middle + half * np.array([axis, outward, -axis, -outward])
    first, second = (
        made_up_plane(part, "clamp", corners, way)
        for part, way in ((link.start, normal), (link.end, -normal))
    )
    return Contact("flush", (first, second), normal, corners, 0.0)
