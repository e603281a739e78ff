"""A loop may rest on one wall of what the model tolerances as a slot or a tab, or fit between two walls."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from tolcli.cad.callouts.callout import Callout, Reference
from tolcli.cad.callouts.members import Member


def sizes_as_distances(callouts: Sequence[Callout], walls: Collection[Member]) -> list[Callout]:
    """For these plane members. The first wall moves with the mid-plane, and the second with the first."""
    found = []
    for size in (each for each in callouts if each.key == "size" and each.half_text):
        for width in (each for each in size.members if not each.is_cylinder):
            own = [wall for wall in walls if wall.faces[0] in width.faces]
            for wall, origin, text in zip(own, [width, *own], (size.half_text, size.text), strict=False):
                text, datums = text.removesuffix(" Ⓔ"), (Reference((origin,)),)
                found.append(Callout(size.account, "distance", [wall], text, datums, way=width.direction))
    return found


def distances_as_sizes(callouts: Sequence[Callout], wall_names: Collection[str]) -> list[Callout]:
    """Those from one of the two walls to the other."""

    def is_on_a_wall(members: Sequence[Member]) -> bool:
        return any(each.name in wall_names for each in members)

    return [
        replace(each, key="size", datums=())
        for each in callouts
        if each.key == "distance" and is_on_a_wall(each.members) and is_on_a_wall(each.cited)
    ][:1]
