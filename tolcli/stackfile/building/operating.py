"""The operating names of a stack file, with their ranges."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping

from tolcli.model.dimension import Unit
from tolcli.model.formula.nodes import Node, walk
from tolcli.model.operating import Operating
from tolcli.notation import units
from tolcli.stackfile.building.formulas import Scope
from tolcli.stackfile.schema.keys import OperatingSpec, StackSpec

_MOST_RADIANS = 1.01 * math.tau
_DEGREES = re.compile("deg|[°º]")
_TEMPERATURE = re.compile(r"([-+−]?[\d.,]+) ?(?:(?:[°º]|deg) ?([CF])|K)")
_NAME_OF_A_TEMPERATURE = re.compile(r"(?i)t\d*|t_.*|.*temp.*")


def build_operating(spec: StackSpec, scope: Scope) -> dict[str, Operating]:
    return {name: built for name, each in spec.operating.items() if (built := _built(name, each, scope))}


def unit_slips(operating: Mapping[str, Operating], formulas: Iterable[Node]) -> Iterator[tuple[str, bool]]:
    """Angles that lack their deg, and other things that have one; each with whether it is a caveat."""
    waves = [node.args[0] for node in walk(formulas if operating else ()) if node.op in ("sin", "cos", "tan")]
    for name, each in operating.items():
        is_an_angle = any(abs(wave.coefficients.get(name, 0.0)) >= 1 for wave in waves)
        if is_an_angle and not each.unit.is_angle and each.maximum - each.minimum > _MOST_RADIANS:
            span = f"from {each.minimum:g} to {each.maximum:g} radians"
            yield f"{name} runs {span}; write deg after each for degrees", False
        elif each.unit.name == "deg" and not any(name in wave.names for wave in waves):
            yield (
                f"{name} is written as an angle, so formulas get it in radians, but it stands in no sin, cos "
                "or tan; write a temperature as -40 °C or as a bare number, or an angle in rad",
                bool(_NAME_OF_A_TEMPERATURE.fullmatch(name)),
            )


def _built(name: str, spec: OperatingSpec, scope: Scope) -> Operating | None:
    path = ("operating", name)
    typed = {"min": spec.min, "max": spec.max} | ({} if spec.start is None else {"start": spec.start})
    # A temperature's scale is only a label: formulas get the number as it stands.
    temperatures = {key: found for key, text in typed.items() if (found := _TEMPERATURE.fullmatch(text))}
    scales = {f"°{found[2]}" if found[2] else "K" for found in temperatures.values()}
    texts = typed | {key: found[1] for key, found in temperatures.items()}
    values = {key: v for key, text in texts.items() if (v := scope.number((*path, key), text)) is not None}
    if len(values) < len(texts):
        return None
    low, high, start = values["min"], values["max"], values.get("start", values["min"])
    angles = [
        key
        for key, text in texts.items()
        if scope.is_angle(text) or (not values[key] and _DEGREES.search(text))
    ]
    unit = Unit(min(scales, default=units.NO_UNIT))
    if angles:
        unit = units.unit("rad" if all("rad" in texts[key] for key in angles) else "deg", "mm")
    bare = [key for key, value in values.items() if value and key not in angles]
    if len(scales) + bool(angles) > 1:
        scope.complain(path, "its figures are in different units; write them all in one")
    elif bare and unit.name == "deg":
        scope.complain((*path, bare[0]), "this is a bare number beside an angle; write deg after each")
    elif low > high:
        scope.complain((*path, "min"), f"min ({spec.min}) is above max ({spec.max}); swap them")
    elif not low <= start <= high:
        scope.complain((*path, "start"), f"start ({spec.start}) is outside the range; put it from min to max")
    else:
        return Operating(name, low, high, start, unit, spec.description)
    return None
