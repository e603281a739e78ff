"""The drawing that an export was measured against, beside the one in the stack file."""

import math
from collections.abc import Sequence
from contextlib import suppress

from tolcli.model.assembly import Assembly
from tolcli.notation.units import conversion
from tolcli.tables.readings import Drawn, Readings

_Ends = tuple[float | None, float | None]
_SAME = 0.005  # of the tolerance: an export rounds its limits


def _ways(drawn: Drawn, nominal: float) -> list[_Ends]:
    """The limits that it may mean: its ends as they stand, as deviations, or with the lower one unsigned."""
    centre = nominal if drawn.nominal is None else drawn.nominal
    low, high = drawn.lower, drawn.upper
    if low is None and high is None:
        return [] if drawn.tol is None else [(centre - abs(drawn.tol), centre + abs(drawn.tol))]
    above = None if high is None else centre + high
    return [
        (low, high),
        *((None if low is None else centre + each, above) for each in (-abs(low or 0.0), low or 0.0)),
    ]


def _span(ends: _Ends) -> str:
    low, high = (None if end is None or math.isinf(end) else f"{end:.8g}" for end in ends)
    return f"{low} to {high}" if low and high else f"{low} min" if low else f"{high} max"


def _difference(drawn: Drawn, nominal: float | None, limits: tuple[float, float]) -> str | None:
    """All in one unit. Equal limits are the same drawing, whichever size between them is called nominal."""
    finite = [end for end in limits if math.isfinite(end)]
    slack = _SAME * (limits[1] - limits[0] if len(finite) == 2 else 0.1 * abs(finite[0])) + 1e-12

    def distance(ends: _Ends) -> float:
        return max(
            (abs(a - b) for a, b in zip(ends, limits, strict=True) if a is not None and math.isfinite(b)),
            default=0.0,
        )

    if ways := _ways(drawn, nominal or 0.0):
        nearest = min(ways, key=distance)
        if distance(nearest) > slack:
            return f"the limits {_span(nearest)}, and in the stack file {_span(limits)}"
    elif (
        drawn.nominal
        and nominal is not None
        and min(abs(drawn.nominal - each) for each in (nominal, sum(limits) / 2)) > slack
    ):
        return f"the nominal {drawn.nominal:.8g}, and in the stack file {nominal:.8g}"
    return None


def other_revisions(assembly: Assembly, readings: Sequence[Readings], given_unit: str | None) -> list[str]:
    found: dict[str, str] = {}
    for each in readings:
        if part := assembly.dimensions.get(each.name):
            unit, nominal = part.unit.name, None if part.only_limit else part.nominal / part.unit.scale
            limits = part.limits and (part.limits[0] / part.unit.scale, part.limits[1] / part.unit.scale)
        else:
            whole = assembly.requirements[each.name]
            unit, nominal = whole.unit.name, None
            limits = (
                -math.inf if whole.minimum is None else whole.minimum,
                math.inf if whole.maximum is None else whole.maximum,
            )
        if not limits or each.name in found or each.drawn == Drawn():
            continue
        differences = []
        for stated in [each.unit] if each.unit else dict.fromkeys([given_unit or unit, unit]):
            with suppress(ValueError):  # a unit of another kind is refused when the values are read
                factor = conversion(stated, unit)
                drawn = Drawn(*(None if figure is None else factor * figure for figure in each.drawn))
                differences.append(_difference(drawn, nominal, limits))
        if differences and all(differences):
            found[each.name] = (
                f"{each.file}: {each.name} has {differences[0]}; is the drawing at another revision?"
            )
    return list(found.values())
