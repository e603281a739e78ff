"""A pin or a tab with a little room on both sides, which is a fit in a slot."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from tolcli.cad.contacts.contact import Contact, Side, are_parallel
from tolcli.cad.contacts.faces import widest_clearance
from tolcli.cad.model import Instance
from tolcli.geometry.space import sides_across

_LOOSEST_TAB = 1.0  # mm


def fits_in_slots(misses: list[Contact]) -> Iterator[Contact]:
    """From the near misses between single faces of two parts."""
    for first, second in combinations((each for each in misses if each.gap > 0), 2):
        if are_parallel(first.direction, second.direction) and _are_opposite(first, second):
            for outer in first.instances:
                if fit := _fit(first, second, outer):
                    yield fit


def _are_opposite(first: Contact, second: Contact) -> bool:
    sides = sides_across(first.direction)
    one, other = first.points @ sides.T, second.points @ sides.T
    common = np.minimum(one.max(axis=0), other.max(axis=0)) - np.maximum(one.min(axis=0), other.min(axis=0))
    return bool(common.min() > -1e-3 and common.max() > 1e-3)


def _fit(first: Contact, second: Contact, outer: Instance) -> Contact | None:
    (wall, one), (other_wall, other) = (
        each.sides if each.instances[0] is outer else each.sides[::-1] for each in (first, second)
    )
    normal, clearance = wall.direction, first.gap + second.gap
    if wall.is_round or other_wall.is_round or normal @ other_wall.direction > 0:
        return None
    width = float((other_wall.faces[0].at - wall.faces[0].at) @ normal)
    if width <= clearance or clearance > widest_clearance(width - clearance):
        return None
    if one.is_round or other.is_round:
        if one.faces != other.faces:
            return None
        inner = one
    elif clearance <= _LOOSEST_TAB:
        inner = Side(one.instance, "tab", one.faces + other.faces)
    else:
        return None
    slot = Side(outer, "slot", wall.faces + other_wall.faces)
    points = np.vstack([first.points, second.points])
    return Contact("fit", (inner, slot), normal, points, min(first.area, second.area), clearance)
