"""What a drawing of an assembly shows, as lines in space."""

from dataclasses import dataclass

from tolcli.arrays import Floats
from tolcli.engine.play.interface import play_of
from tolcli.engine.statistics.variance_shares import shares_at_failure
from tolcli.model.margin import Demands
from tolcli.model.population import Population
from tolcli.stackfile.stack import Stack

_MAIN_SHARE = 0.1
_MOST_MARKED = 6


@dataclass(frozen=True, eq=False)
class Outline:
    name: str
    part: str
    lines: tuple[Floats, ...]  # each a row for every point
    members: int
    is_datum: bool
    blame: str  # its main callouts, if it is among the main contributors


@dataclass(frozen=True, eq=False)
class Mark:
    label: str
    points: Floats  # a joint's contacts, or the two ends of a measure


@dataclass(frozen=True, eq=False)
class Picture:
    title: str
    unit: str
    parts: tuple[str, ...]
    features: tuple[Outline, ...]
    joints: tuple[Mark, ...]
    measures: tuple[Mark, ...]


def picture_of(stack: Stack, shares: dict[str, float]) -> Picture | None:
    """With the `shares` that `blame_of` gives."""
    if not stack.geometry:
        return None
    drawing, blamed = stack.geometry.drawing, _main(shares)
    catalogue, datums = drawing.catalogue, drawing.catalogue.datums
    outlines = []
    for name, feature in catalogue.features.items():
        lines = tuple(line for member in feature.members for line in member.lines(catalogue.space))
        is_datum = name in datums or any(member.name in datums for member in feature.members)
        prefix = feature.tolerance("")
        own = {key.removeprefix(prefix): share for key, share in blamed.items() if key.startswith(prefix)}
        blame = ", ".join(f"{callout} {share:.0%}" for callout, share in own.items())
        outlines.append(Outline(name, feature.part, lines, len(feature.members), is_datum, blame))
    return Picture(
        stack.name,
        stack.assembly.unit,
        tuple(catalogue.parts),
        tuple(outlines),
        tuple(Mark(joint.name, joint.meeting_points) for joint in drawing.joints),
        tuple(Mark(text, measured.ends) for text, measured in stack.geometry.measures.taken.items()),
    )


def blame_of(stack: Stack, population: Population, demands: Demands | None = None) -> dict[str, float]:
    """Each tolerance's share of the variance, where the assembly is likely to fail these demands, or any."""
    assembly = stack.assembly
    formulas = [each.formula for each in play_of(demands or assembly.demands).margins]
    return assembly.by_tolerance(shares_at_failure(formulas, population))


def _main(shares: dict[str, float]) -> dict[str, float]:
    ranked = sorted(shares.items(), key=lambda pair: -pair[1])[:_MOST_MARKED]
    return {name: share for name, share in ranked if share >= _MAIN_SHARE or (name == ranked[0][0] and share)}
