"""Why a loop does not close, and what would close it."""

import math
from dataclasses import replace

from tolcli.cad.contacts.contact import Contact
from tolcli.cad.contacts.graph import NEAR
from tolcli.cad.loop.chains import Search
from tolcli.cad.model import Instance
from tolcli.errors import InputError, Problem, listing
from tolcli.geometry.space import direction_text
from tolcli.notation.units import MILLIMETRES


def why_open(search: Search, start: Instance, end: Instance, unit: str) -> InputError:
    graph, scale = search.graph, MILLIMETRES[unit]
    opening = (
        f"the loop from {start.name} to {end.name} does not close along {direction_text(search.direction)}"
    )
    if chain := replace(search, with_misses=True).chain(start, end):
        misses = [each for link in chain for each in link.contacts if graph.is_a_miss(each)]
        touch = _rounded_up(max(abs(each.gap) for each in misses) / scale)
        near = "; ".join(_miss(each, scale) for each in misses[:6])
        message = (
            f"{opening}, but for near misses: {near}; if they do touch once assembled, add --touch {touch:g}"
        )
        return InputError(Problem(message, key="--between"))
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


def _miss(contact: Contact, scale: float) -> str:
    first, second = contact.sides
    size = f"{abs(contact.gap) / scale:.4g}"
    return f"{first.name} and {second.name} " + (
        f"are {size} apart" if contact.gap > 0 else f"overlap by {size}"
    )


def _rounded_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(value) + 1e-9) - 1)
    return math.ceil(value / step - 1e-6) * step
