"""Lengths in millimetres. Each measure has its own unit, which need not be that of the geometry."""

import math

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.step_text import Entity

_MILLIMETRES = {"": 1e3, "KILO": 1e6, "DECI": 100.0, "CENTI": 10.0, "MILLI": 1.0, "MICRO": 1e-3, "NANO": 1e-6}
_LONGEST_CHAIN = 8  # of units that are defined by others


class Unusable(Exception):
    """An annotation that cannot go into a stack. The message is the reason."""


def length_of(measure: Entity | None, depth: int = 0) -> float:
    record = measure.record("MEASURE_WITH_UNIT") if measure else None
    # A simple MEASURE_REPRESENTATION_ITEM has its name first.
    value = record.number(-2) if record else None
    if record is None or value is None:
        raise Unusable("the file gives it no value")
    millimetres = value * _scale_of(record.entity(-1), depth)
    if not math.isfinite(millimetres):
        raise Unusable("its value is no length")
    return float(f"{millimetres:.9g}")  # exporters leave noise, as in 0.0500000000002 inch


def _scale_of(unit: Entity | None, depth: int = 0) -> float:
    if unit and unit.is_a("CONVERSION_BASED_UNIT") and depth < _LONGEST_CHAIN:
        return length_of(unit.record("CONVERSION_BASED_UNIT").entity(-1), depth + 1)
    if unit and unit.is_a("SI_UNIT"):
        record = unit.record("SI_UNIT")
        if record.text(-1) == "METRE" and record.text(-2) in _MILLIMETRES:
            return _MILLIMETRES[record.text(-2)]
    raise Unusable("its unit is no known length")


def scale_in(representation: Entity | None) -> float:
    """Millimetres to one of its coordinates."""
    context = representation.record("REPRESENTATION").entity(2) if representation else None
    for unit in context.record("GLOBAL_UNIT_ASSIGNED_CONTEXT").entities(-1) if context else ():
        if unit.is_a("LENGTH_UNIT"):
            return _scale_of(unit)
    raise Unusable("the file gives its coordinates no unit")


def named_items(representation: Entity) -> dict[str, Entity]:
    items = representation.record("REPRESENTATION").entities(1)
    return {item.record("REPRESENTATION_ITEM").text(0).lower(): item for item in items}


def axes_of(placement: Entity | None, scale: float) -> tuple[Floats, Floats, Floats]:
    """The origin of an AXIS2_PLACEMENT_3D, its z and its x."""
    if not (placement and placement.is_a("AXIS2_PLACEMENT_3D")):
        raise Unusable("the file does not say where it lies")
    origin, z, x = (vector_of(placement.record().entity(index)) for index in (1, 2, 3))
    z, x = (each / np.linalg.norm(each) if each.any() else np.eye(3)[at] for each, at in ((z, 2), (x, 0)))
    return origin * scale, z, x


def vector_of(entity: Entity | None) -> Floats:
    figures = entity.record().numbers(1) if entity else []
    return np.array(figures) if len(figures) == 3 else np.zeros(3)
