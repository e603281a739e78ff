"""The unit that a column with a bare heading may really be in. Ranges are in working units."""

import math
from collections.abc import Iterable

from tolcli.notation import units

Range = tuple[float, float]
_FAR = 10.0  # times wider or narrower than the parts
_NARROWEST = 1 / 3
_NEAR = 3.0  # times a limit


def is_far(runs: Range, parts: Range) -> bool:
    return _misfit(runs, parts) > math.log(_FAR)


def is_far_wider(runs: Range, parts: Range) -> bool:
    return _overlap(runs, parts) and _width(runs) > _FAR * _width(parts)


def unit_of_sizes(runs: Range, parts: Range, file_unit: str, is_angle: bool | None) -> str | None:
    """One in which runs that are far from the parts would suit them. `is_angle` is None if not known."""
    names = [] if is_angle is False else ["deg"]
    if not is_angle:
        names += ["mm", "um", "m", "in"]
        if file_unit == "in":
            names.append("mil")
        if not _overlap(runs, parts):  # a width alone cannot show so small a factor
            names.append("cm")
    misfits = {}
    for name in names:
        scale = units.unit(name, file_unit).scale
        scaled = runs[0] * scale, runs[1] * scale
        is_centred = abs(_middle(scaled) - _middle(parts)) <= max(abs(_middle(parts)) / 2, _width(parts))
        if (is_centred or _overlap(runs, parts)) and _width(scaled) >= _NARROWEST * _width(parts):
            misfits[name] = _misfit(scaled, parts)
    best = min(misfits, key=misfits.__getitem__, default=None)
    return best if best and misfits[best] < _misfit(runs, parts) else None


def unit_of_results(largest: float, limit: float, file_unit: str, names: Iterable[str]) -> str | None:
    """One of these units, in which results of quite another size than their limit would be of its size."""
    if limit / _FAR <= largest <= limit * _FAR:
        return None
    scaled = {name: largest * units.unit(name, file_unit).scale for name in names}
    return next((name for name, value in scaled.items() if limit / _NEAR < value < limit * _NEAR), None)


def _misfit(runs: Range, parts: Range) -> float:
    return abs(math.log(_width(runs) / _width(parts))) if _overlap(runs, parts) else math.inf


def _overlap(first: Range, second: Range) -> bool:
    return first[0] <= second[1] and second[0] <= first[1]


def _width(ends: Range) -> float:
    return max(ends[1] - ends[0], 1e-100)


def _middle(ends: Range) -> float:
    return (ends[0] + ends[1]) / 2
