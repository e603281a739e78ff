"""The drawing that an export was measured against, beside the one in the stack file."""

import math
from collections.abc import Sequence
from contextlib import suppress

from tolcli.model.assembly import Assembly
from tolcli.notation.units import conversion
from tolcli.tables.readings import Drawn, Readings

_Ends = tuple[float | None, float | None]
_SAME = 0.005  # of the tolerance: an export rounds its limits


def _possible_limits(drawn: Drawn, nominal: float) -> list[_Ends]:
    """Its ends as they stand; as deviations with the lower one unsigned; and as signed deviations."""
    centre = nominal if drawn.nominal is None else drawn.nominal
    low, high = drawn.lower, drawn.upper
    if low is None and high is None:
        return [] if drawn.tol is None else [(centre - abs(drawn.tol), centre + abs(drawn.tol))]
    above = None if high is None else centre + high
    if low is None:
        return [(None, high), (None, above)]
    return [(low, high), (centre - abs(low), above), (centre + low, above)]


def _span(ends: _Ends) -> str:
    low, high = (None if end is None or math.isinf(end) else f"{end:.8g}" for end in ends)
    if low and high:
        return f"{low} to {high}"
    return f"{low} min" if low else f"{high} max"


def _difference(drawn: Drawn, nominal: float | None, limits: tuple[float, float]) -> str | None:
    """All in one unit. Equal limits are the same drawing, whichever size between them is called nominal."""
    finite = [end for end in limits if math.isfinite(end)]
    slack = _SAME * (limits[1] - limits[0] if len(finite) == 2 else 0.1 * abs(finite[0])) + 1e-12

    def distance(ends: _Ends) -> float:
        return max(
            (abs(a - b) for a, b in zip(ends, limits, strict=True) if a is not None and math.isfinite(b)),
            default=0.0,
        )

    if possible := _possible_limits(drawn, nominal or 0.0):
        nearest = min(possible, key=distance)
        if distance(nearest) > slack:
            return f"the limits {_span(nearest)}, and in the stack file {_span(limits)}"
    elif (
        drawn.nominal
        and nominal is not None
        and min(abs(drawn.nominal - each) for each in (nominal, sum(limits) / 2)) > slack
    ):
        return f"the nominal {drawn.nominal:.8g}, and in the stack file {nominal:.8g}"
    return None


def _in_the_stack(assembly: Assembly, name: str) -> tuple[str, float | None, tuple[float, float] | None]:
    """The unit, nominal and limits of a dimension or a requirement."""
    if part := assembly.dimensions.get(name):
        scale = part.unit.scale
        nominal = None if part.only_limit else part.nominal / scale
        limits = (part.limits[0] / scale, part.limits[1] / scale) if part.limits else None
        return part.unit.name, nominal, limits
    requirement = assembly.requirements[name]
    low = -math.inf if requirement.minimum is None else requirement.minimum
    high = math.inf if requirement.maximum is None else requirement.maximum
    return requirement.unit.name, None, (low, high)


def other_revisions(assembly: Assembly, readings: Sequence[Readings], given_unit: str | None) -> list[str]:
    """A warning for each name whose limits in an export differ from the stack's, in every likely unit."""
    found: dict[str, str] = {}
    for each in readings:
        unit, nominal, limits = _in_the_stack(assembly, each.name)
        if not limits or each.name in found or each.drawn == Drawn():
            continue
        differences = []
        likely_units = [each.unit] if each.unit else [given_unit or unit, unit]
        for stated in likely_units:
            with suppress(ValueError):  # a unit of another kind is refused when the values are read
                factor = conversion(stated, unit)
                drawn = Drawn(*(None if figure is None else factor * figure for figure in each.drawn))
                differences.append(_difference(drawn, nominal, limits))
        if differences and all(differences):
            found[each.name] = (
                f"{each.file}: {each.name} has {differences[0]}; is the drawing at another revision?"
            )
    return list(found.values())
