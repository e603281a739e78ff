"""Callouts that a stack cannot have side by side. The one that gives way says so in its account."""

from collections import defaultdict
from collections.abc import Iterable

from tolcli.cad.callouts.callout import Callout
from tolcli.cad.callouts.members import Member


def settle(callouts: list[Callout]) -> None:
    """Those that come first in the list are kept."""
    for callout in (each for each in callouts if each.is_all_over):
        others = [each for each in callouts if (each.locates or each.key == "size") and not each.is_all_over]
        placed = {face for each in others for member in each.members for face in member.faces}
        callout.members = [member for member in callout.members if member.faces[0] not in placed]
    _one_size_each(each for each in callouts if each.key == "size")
    _one_way_zones([each for each in callouts if each.key == "position" and not each.upper])
    _break_circles(callouts)


def _one_size_each(sizes: Iterable[Callout]) -> None:
    first: dict[Member, Callout] = {}
    for size in sizes:
        for member in size.members:
            if (earlier := first.setdefault(member, size)).text != size.text:
                size.leave_out([member], f"{earlier.account} gives that size already")


def _one_way_zones(positions: list[Callout]) -> None:
    """Two positions of one axis to the same datums are for two directions, which only their leaders show."""
    widest: dict[object, Callout] = {}
    for position in sorted(positions, key=lambda each: -each.width):
        for member in (each for each in position.members if each.is_cylinder):
            wider = widest.setdefault((member, position.datums), position)
            if wider.text != position.text and not position.text.startswith("Ø"):
                reason = f"it narrows {wider.account} in one direction only; give that as a 'distance'"
                position.leave_out([member], reason)


def _break_circles(callouts: list[Callout]) -> None:
    datums: defaultdict[Member, set[Member]] = defaultdict(set)
    for callout in callouts:
        reached = set(callout.cited)
        while further := {datum for member in reached for datum in datums[member]} - reached:
            reached |= further
        if callout.is_all_over:
            callout.members = [member for member in callout.members if member not in reached]
        callout.leave_out(reached, "that feature is one of its own datums, or of theirs")
        for member in callout.members:
            datums[member].update(callout.cited)
