"""The ± dimensions of a drawing as an inspection report gives them: a length from an origin."""

from collections.abc import Mapping
from typing import NamedTuple

from tolcli.geometry.tolerancing.zone_statistics import Along, Deviations
from tolcli.model.assembly import Assembly
from tolcli.model.callouts import Distance


class GaugedDistance(NamedTuple):
    feature: str
    components: tuple[str, ...]  # all those of its feature
    along: Along | str  # or why no one component stands for it
    is_only: bool  # its feature has no size and no other distance


def gauged_distances(assembly: Assembly) -> dict[str, GaugedDistance]:
    """By the name of the tolerance. A copy of a part is measured as its original."""
    found = {}
    for spread in assembly.callouts.spreads:
        if not (isinstance(spread, Deviations) and spread.tolerances[0].startswith(f"{spread.name}.")):
            continue
        tolerances, (first, *others) = assembly.callouts.tolerances, spread.members
        controls = [each for each in spread.controls if isinstance(tolerances[each.tolerance], Distance)]
        components = tuple(each.name for member in spread.members for each in member.shifts.values())
        for control in controls:
            along = (
                "it is of a pattern, whose members each have their own" if others else first.along[control]
            )
            is_only = len(controls) == 1 and not first.shape.has_size
            found[control.tolerance] = GaugedDistance(spread.name, components, along, is_only)
    return found


def distance_names(
    distances: Mapping[str, GaugedDistance], known: Mapping[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    """The distance behind each name; and behind the bare name of a feature that has nothing else to measure.

    A feature is called as in the `known` names of its components.
    """
    called: dict[str, list[str]] = {}
    for alias, component in known.items():
        called.setdefault(component, []).append(alias)
    names: dict[str, str] = {}
    bare: dict[str, str] = {}
    for name, each in distances.items():
        label, stems = name.removeprefix(each.feature), {each.feature}
        for component in each.components:
            end = component.removeprefix(each.feature)
            stems |= {alias.removesuffix(end) for alias in called.get(component, ()) if alias.endswith(end)}
        for stem in sorted(stems):
            names |= dict.fromkeys((stem + label, stem + label.replace("distance", "dist")), name)
            if each.is_only:
                bare[stem] = name
    return names, bare
