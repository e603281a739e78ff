"""Parts that stand side by side in a loop, as four standoffs under a board do, taken as one."""

from dataclasses import replace

import numpy as np

from tolcli.cad.contacts.contact import Contact, Side
from tolcli.cad.contacts.faces import EXACT
from tolcli.cad.loop.chains import Chain, Search, cost_of
from tolcli.cad.model import Instance

_MOST_TWINS = 24
_ABOUT_AS_LIKELY = 0.5


def with_twins(search: Search, chain: Chain) -> tuple[Chain, set[Instance]]:
    """The chain, with its faces spread over those of its twins; and the parts of these.

    On one standoff alone, the tilt of its small top would lever the whole board.
    """
    own, twins, spread = {link.end for link in chain}, set[Instance](), chain
    for link in chain[:-1] if all(link.contacts[0].kind == "flush" for link in chain) else ():
        for _ in range(_MOST_TWINS):
            other = replace(search, avoided={link.end, *twins}).chain(
                chain[0].start, chain[-1].end, cost_of(chain) + _ABOUT_AS_LIKELY
            )
            if not (other and _are_alike(chain, other)):
                break
            twins |= {each.end for each in other} - own
            pairs = zip(spread, other, strict=True)
            spread = tuple(
                replace(one, contacts=(_spread(one.contacts[0], two.contacts[0]),)) for one, two in pairs
            )
    return spread, twins


def _are_alike(chain: Chain, other: Chain) -> bool:
    """Their faces lie on the same levels."""
    if len(chain) != len(other) or any(len(link.contacts) > 1 for link in (*chain, *other)):
        return False
    pairs = [(one.contacts[0], two.contacts[0]) for one, two in zip(chain, other, strict=True)]
    return all(
        all(side.kind == "plane" and not side.is_made_up for side in (*one.sides, *two.sides))
        and abs((one.points[0] - two.points[0]) @ one.direction) < EXACT
        and abs(one.gap - two.gap) < EXACT
        for one, two in pairs
    )


def _spread(contact: Contact, twin: Contact) -> Contact:
    if set(contact.instances) == set(twin.instances):
        return contact
    others = twin.sides if twin.direction @ contact.direction > 0 else twin.sides[::-1]
    first, second = map(_widened, contact.sides, others)
    points = np.vstack([contact.points, twin.points])
    return replace(contact, sides=(first, second), points=points, area=contact.area + twin.area)


def _widened(side: Side, twin: Side) -> Side:
    if twin.instance is side.instance:
        return replace(side, faces=tuple(dict.fromkeys([*side.faces, *twin.faces])))
    return replace(side, twins=(*side.twins, twin))
