"""The operating names of a stack file, with their ranges."""

import math
from collections.abc import Iterable, Mapping

from tolcli.model.formula.nodes import Node
from tolcli.model.operating import Operating
from tolcli.notation import units
from tolcli.stackfile.building.formulas import Scope
from tolcli.stackfile.building.loops import used_as_angles
from tolcli.stackfile.schema.keys import OperatingSpec, StackSpec

_MOST_RADIANS = 4.1 * math.pi  # two turns


def build_operating(spec: StackSpec, scope: Scope) -> dict[str, Operating]:
    return {name: built for name, each in spec.operating.items() if (built := _built(name, each, scope))}


def radian_warnings(operating: Mapping[str, Operating], formulas: Iterable[Node]) -> list[str]:
    """For a bare range that stands in a sine, and looks like degrees."""
    angles = used_as_angles(formulas) if operating else set()
    return [
        f"{name} runs from {each.minimum:g} to {each.maximum:g} radians; write deg after each for degrees"
        for name, each in operating.items()
        if name in angles and not each.unit.is_angle and each.maximum - each.minimum > _MOST_RADIANS
    ]


def _built(name: str, spec: OperatingSpec, scope: Scope) -> Operating | None:
    path = ("operating", name)
    texts = {"min": spec.min, "max": spec.max, "start": spec.min if spec.start is None else spec.start}
    low, high = scope.number((*path, "min"), spec.min), scope.number((*path, "max"), spec.max)
    start = low if spec.start is None else scope.number((*path, "start"), spec.start)
    if low is None or high is None or start is None:
        return None
    angles = {key: scope.is_angle(text) for key, text in texts.items()}
    unit = units.NO_UNIT
    if any(angles.values()):
        unit = "rad" if all("rad" in texts[key] for key in texts if angles[key]) else "deg"
    bare = [key for key, value in zip(texts, (low, high, start), strict=True) if value and not angles[key]]
    if bare and unit == "deg":
        scope.complain((*path, bare[0]), "this is a bare number beside an angle; write deg after each")
    elif low > high:
        scope.complain((*path, "min"), f"min ({spec.min}) is above max ({spec.max}); swap them")
    elif not low <= start <= high:
        scope.complain((*path, "start"), f"start ({spec.start}) is outside the range; put it from min to max")
    else:
        return Operating(name, low, high, start, units.unit(unit, "mm"), spec.description)
    return None
