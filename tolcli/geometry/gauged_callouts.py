"""The callouts of a drawing as an inspection report gives them: one value for each feature."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from tolcli.geometry.tolerancing.bows import Bows
from tolcli.geometry.tolerancing.zone_statistics import Deviations
from tolcli.model.assembly import Assembly
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, variable

_OTHER_WORDS = {
    "position": ("tp", "pos", "true position"),
    "concentricity": ("coaxiality",),
    "parallelism": ("parallel",),
    "perpendicularity": ("perp", "perpendicular", "squareness"),
    "profile": ("prof", "surface profile"),
    "runout": ("total runout",),
}


@dataclass(frozen=True, eq=False)
class Gauged:
    """One callout of one feature, or of one member of a pattern."""

    tolerance: str
    components: tuple[str, ...]  # of its own, which the callout bounds
    constraints: Callable[[], Sequence[ConeConstraint]]  # each clearance lacks half the zone
    half: float  # of the zone, with the bonus of the middle size
    largest_half: float  # with all of it
    locates: bool
    is_screened: bool

    @cached_property
    def margins(self) -> list[Node]:
        return [each.margin for each in self.constraints()]


def gauged_callouts(assembly: Assembly) -> dict[str, list[Gauged]]:
    """By name. A pattern's callout stands for all its members, and each has a name of its own too."""
    found: dict[str, list[Gauged]] = {}
    for member, each in _all_gauged(assembly):
        found[f"{member}.{each.tolerance.rpartition('.')[2]}"] = [each]
        if not each.tolerance.startswith(f"{member}."):
            found.setdefault(each.tolerance, []).append(each)
    return found


def _all_gauged(assembly: Assembly) -> Iterator[tuple[str, Gauged]]:
    tolerances, screened = assembly.callouts.tolerances, assembly.callouts.screened
    for spread in assembly.callouts.spreads:
        if isinstance(spread, Bows):
            for name, zone in zip(spread.members, spread.zones(tolerances), strict=True):
                bow, half = variable(f"{name}.bow"), assembly.dimensions[f"{name}.bow"].half_width or 0.0
                sides = [ConeConstraint(bow), ConeConstraint(-bow)]
                largest = zone.reaches[bow.name][1]
                yield (
                    name,
                    Gauged(
                        spread.name, (bow.name,), sides.copy, half, largest, False, spread.name in screened
                    ),
                )
        elif isinstance(spread, Deviations):
            for control in spread.controls:
                halves = control.half(tolerances), control.largest_half(tolerances)
                for index, member in enumerate(spread.members):
                    tilts = [each for side, each in member.tilts.items() if side in control.caps]
                    names = tuple(each.name for each in (member.components if control.locates else tilts))
                    constraints = partial(control.bare_constraints, index)
                    is_screened = spread.name in screened
                    yield (
                        member.name,
                        Gauged(control.tolerance, names, constraints, *halves, control.locates, is_screened),
                    )


def report_names(callouts: Mapping[str, Sequence[Gauged]], known: Mapping[str, str]) -> dict[str, str]:
    """The callout behind each name. Its feature is called as in the `known` names of its components."""
    called: dict[str, list[str]] = {}
    for alias, component in known.items():
        called.setdefault(component, []).append(alias)
    found = {}
    for name, members in callouts.items():
        feature, _, key = name.rpartition(".")
        for component in members[0].components:
            label = component.removeprefix(feature)
            stems = [
                alias.removesuffix(label) for alias in called.get(component, ()) if alias.endswith(label)
            ]
            found |= {f"{stem}.{word}": name for stem in stems for word in (key, *_OTHER_WORDS.get(key, ()))}
    return found
