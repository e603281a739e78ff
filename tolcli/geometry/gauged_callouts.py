"""The callouts of a drawing as an inspection report gives them: one value for each feature."""

from collections.abc import Iterator, Mapping, Sequence

from tolcli.geometry.tolerancing.bows import Bows
from tolcli.geometry.tolerancing.zone_statistics import Deviations
from tolcli.model.assembly import Assembly
from tolcli.model.callouts import Callout, Gauged
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import variable

_OTHER_WORDS = {
    "position": ("tp", "pos", "true position"),
    "concentricity": ("coaxiality",),
    "parallelism": ("parallel",),
    "perpendicularity": ("perp", "perpendicular", "squareness"),
    "profile": ("prof", "surface profile"),
    "runout": ("total runout",),
}


def gauged_callouts(assembly: Assembly) -> dict[str, list[Gauged]]:
    """By name. A pattern's callout stands for all its members, and each has a name of its own too."""
    found: dict[str, list[Gauged]] = {}
    for each in _all_gauged(assembly):
        own = f"{each.member}.{each.label}"
        found[own] = [each]
        if own != each.tolerance:
            found.setdefault(each.tolerance, []).append(each)
    return found


def _all_gauged(assembly: Assembly) -> Iterator[Gauged]:
    """A copy of a part is measured as its original."""
    for spread in assembly.callouts.spreads:
        if isinstance(spread, Bows) and spread.name == spread.control.tolerance:
            yield from _of_bows(spread, assembly)
        elif isinstance(spread, Deviations) and spread.tolerances[0].startswith(f"{spread.name}."):
            yield from _of_deviations(spread, assembly)


def _of_bows(bows: Bows, assembly: Assembly) -> Iterator[Gauged]:
    for member, zone in zip(bows.members, bows.zones(assembly.callouts.tolerances), strict=True):
        name = f"{member}.bow"
        yield Gauged(
            bows.name,
            member,
            label=bows.name.removeprefix(f"{bows.feature}."),
            components=(name,),
            tilts=(),
            constraints=[ConeConstraint(variable(name)), ConeConstraint(-variable(name))].copy,
            half=assembly.dimensions[name].half_width or 0.0,
            largest_half=zone.reaches[name][1],
            locates=False,
            has_size=True,
            is_screened=bows.name in assembly.callouts.screened,
        )


def _of_deviations(deviations: Deviations, assembly: Assembly) -> Iterator[Gauged]:
    """A measured distance is a size, and not the width of a zone."""
    tolerances = assembly.callouts.tolerances
    for control in deviations.controls:
        for member in deviations.members if isinstance(tolerances[control.tolerance], Callout) else ():
            if (own := member.bounded.get(control)) is None:
                continue
            shifts = tuple(each.name for direction, each in member.shifts.items() if direction in own.shifts)
            tilts = tuple(
                each.name for side, each in member.tilts.items() if control.locates or side in own.caps
            )
            yield Gauged(
                control.tolerance,
                member.name,
                label=control.tolerance.removeprefix(f"{deviations.name}."),
                components=shifts + tilts,
                tilts=tilts,
                constraints=own.constraints,
                half=control.half(tolerances),
                largest_half=control.largest_half(tolerances),
                locates=control.locates,
                has_size=member.shape.has_size,
                is_screened=deviations.name in assembly.callouts.screened,
            )


def report_names(callouts: Mapping[str, Sequence[Gauged]], known: Mapping[str, str]) -> dict[str, str]:
    """The callout behind each name. Its feature is called as in the `known` names of its components."""
    called: dict[str, list[str]] = {}
    for alias, component in known.items():
        called.setdefault(component, []).append(alias)
    found: dict[str, str] = {}
    for name, (first, *_) in callouts.items():
        feature = name.removesuffix(f".{first.label}")
        words = (first.label, *_OTHER_WORDS.get(first.label, ()))
        for component in first.components:
            end = component.removeprefix(feature)
            stems = [alias.removesuffix(end) for alias in called.get(component, ()) if alias.endswith(end)]
            found |= {f"{stem}.{word}": name for stem in stems for word in words}
    return found
