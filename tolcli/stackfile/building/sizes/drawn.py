"""A dimension's nominal and limits, from whichever keys state them."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.notation.numbers import exact
from tolcli.notation.sizes import Size, parse_size
from tolcli.notation.units import MILLIMETRES, NO_UNIT, conversion
from tolcli.stackfile.schema.dimension_keys import DimensionSpec
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.standards import iso286, iso2768

TOLERANCE_KEYS = ("tol", "width", "deviations", "limits")


@dataclass(frozen=True)
class DrawnSize:
    """In the dimension's own unit."""

    nominal: Decimal | None
    deviations: tuple[Decimal, Decimal] | None
    unit: str
    only_limit: Literal["min", "max"] | None = None  # the nominal is then that limit


def _size(spec: DimensionSpec) -> Size | None:
    try:
        return None if spec.size is None else parse_size(spec.size)
    except ValueError as error:
        raise ImpossibleDimension("size", str(error)) from None


def has_tolerance(spec: DimensionSpec) -> bool:
    size = _size(spec)
    return bool(spec.model_fields_set & set(TOLERANCE_KEYS)) or (size is not None and size.form != "bare")


def drawn_size(spec: DimensionSpec, stack: StackSpec, own_unit: str | None = None) -> DrawnSize:
    size = _size(spec)
    given = [key for key in TOLERANCE_KEYS if getattr(spec, key) is not None]
    if size and size.form != "bare":
        given.insert(0, "size")
    if len(given) > 1:
        raise ImpossibleDimension(given[1], f"{given[0]} and {given[1]} both state the tolerance; keep one")
    if size and spec.nominal is not None and size.form != "limits" and not size.only_limit:
        raise ImpossibleDimension("nominal", "the size states the nominal already; keep one")
    if size and size.unit and own_unit not in (None, size.unit):
        raise ImpossibleDimension("unit", f"the size is in {size.unit}, not {own_unit}; keep one")
    unit = (size and size.unit) or spec.unit or stack.units
    if size and size.only_limit:
        return DrawnSize(size.nominal, None, unit, size.only_limit)
    nominal = size.nominal if size else None
    if spec.nominal is not None:
        nominal = exact(spec.nominal)
    limits = None
    if spec.limits:
        limits = exact(spec.limits[0]), exact(spec.limits[1])
    elif size and size.deviations:
        limits = size.nominal + size.deviations[0], size.nominal + size.deviations[1]
    if limits:
        nominal = (limits[0] + limits[1]) / 2 if nominal is None else nominal
        return DrawnSize(nominal, (limits[0] - nominal, limits[1] - nominal), unit)
    if nominal is None:
        if given:
            raise ImpossibleDimension(given[0], "a tolerance needs a size to apply to; add 'nominal'")
        return DrawnSize(None, None, unit)
    if spec.deviations:
        return DrawnSize(nominal, (exact(spec.deviations[0]), exact(spec.deviations[1])), unit)
    if given and given != ["size"]:
        half_width = exact(spec.tol) if spec.tol is not None else exact(spec.width or 0.0) / 2
        return DrawnSize(nominal, (-half_width, half_width), unit)
    try:
        if size and size.fit:
            return DrawnSize(nominal, _fit(nominal, size.fit, unit, bool(size.unit or spec.unit)), unit)
        general = _general(nominal, unit, spec, stack)
    except ValueError as error:
        raise ImpossibleDimension("size", str(error)) from None
    return DrawnSize(nominal, None if general is None else (-general, general), unit)


def _fit(nominal: Decimal, tolerance_class: str, unit: str, unit_is_stated: bool) -> tuple[Decimal, Decimal]:
    if unit not in MILLIMETRES or (unit != "mm" and not unit_is_stated):
        raise ValueError(
            f"ISO 286 is for millimetres, and this size is in {unit}; add its unit, as in 25 H7 mm"
        )
    return iso286.deviations(nominal, tolerance_class, exact(MILLIMETRES[unit]))


def _general(nominal: Decimal, unit: str, spec: DimensionSpec, stack: StackSpec) -> Decimal | None:
    if stack.general_tolerance is None or unit == NO_UNIT:
        return None
    if unit in MILLIMETRES:
        millimetres = exact(MILLIMETRES[unit])
        return iso2768.length_half_width(abs(nominal) * millimetres, stack.general_tolerance) / millimetres
    if spec.leg is None:
        raise ValueError(
            "the general tolerance of an angle depends on its shorter leg; "
            "add its length, as in {size: 30 deg, leg: 25}"
        )
    leg = exact(spec.leg) * exact(MILLIMETRES[stack.units])
    return iso2768.angle_half_width(leg, stack.general_tolerance) * exact(conversion("deg", unit))
