"""Why a loop does not close, and what would close it."""

import math
from dataclasses import replace

import numpy as np

from tolcli.cad.contacts.contact import Contact
from tolcli.cad.contacts.graph import NEAR
from tolcli.cad.loop.chains import Search
from tolcli.cad.model import SAME, Instance
from tolcli.errors import InputError, Problem, listing
from tolcli.geometry.space import direction_text
from tolcli.notation.units import MILLIMETRES


def why_open(search: Search, start: Instance, end: Instance, unit: str) -> InputError:
    graph, scale = search.graph, MILLIMETRES[unit]
    opening = (
        f"the loop from {start.name} to {end.name} does not close along {direction_text(search.direction)}"
    )
    near = _open_in(replace(search, with_misses=True), start, end)
    pressed = _open_in(replace(search, with_depths=True), start, end)
    if not (near or pressed):
        near = _open_in(replace(search, with_misses=True, with_depths=True), start, end)
    if ways := [_way(each, scale) for each in (near, pressed) if each]:
        return InputError(Problem(f"{opening}: {'. Or else: '.join(ways)}", key="--between"))
    smaller = search.cut_off(start, end)
    contacts = [
        each
        for part in smaller
        for other in graph.neighbours(part)
        if other not in smaller
        for each in graph.between(part, other)
    ]
    names = listing([each.name for each in smaller], 4)
    if contacts:
        reason = (
            f"nothing holds {names} that way, as {listing([c.name for c in contacts], 3)} would let it slide"
        )
    else:
        reason = f"no plane or cylinder of {names} touches another part"
    reach = max(NEAR, graph.touch) / scale
    mend = f"no near miss under {reach:.3g} {unit} closes it; to close a wider gap, give its size as --touch"
    return InputError(Problem(f"{opening}: {reason}; {mend}", key="--between"))


def _open_in(search: Search, start: Instance, end: Instance) -> list[Contact]:
    contacts = (each for link in search.chain(start, end) or () for each in link.contacts)
    return list(filter(search.graph.is_a_miss, contacts))


def _way(contacts: list[Contact], scale: float) -> str:
    """What is open, and the flags that would close it."""
    said, misses = [], [each for each in contacts if not each.is_depth]
    if misses:
        touch = _rounded_up((max(abs(each.gap) for each in misses) - SAME / 2) / scale)
        near = listing((_miss(each, scale) for each in misses), 6)
        said.append(
            f"the near misses are that {near}; if they do touch once assembled, add --touch {touch:g}"
        )
    for depth in (each for each in contacts if each.is_depth):
        small, large = sorted(depth.instances, key=lambda each: float(np.ptp(each.part.box, axis=0).prod()))
        said.append(
            f"no face stops {small.name} against {large.name}; if a press fit, a thread or glue holds it, "
            f"add --pressed {small.name}"
        )
    return "; and ".join(said)


def _miss(contact: Contact, scale: float) -> str:
    first, second = contact.sides
    size = f"{abs(contact.gap) / scale:.4g}"
    return f"{first.name} and {second.name} " + (
        f"are {size} apart" if contact.gap > 0 else f"overlap by {size}"
    )


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value) + 1e-9) - 1)
    return math.ceil(value / step - 1e-6) * step
