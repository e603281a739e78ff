"""Sizes, and ± dimensions between two features."""

import re
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from tolcli.cad.callouts.reading.aspects import LOCATIONS, SIZES, Aspects, Attachment, sides_of
from tolcli.cad.callouts.reading.measures import Unusable, length_of, named_items
from tolcli.cad.step_text import Entity, StepFile
from tolcli.notation.numbers import exact
from tolcli.stackfile.standards import iso286

_NO_TOLERANCE = "the model gives it no tolerance"
_BASIC = "it is basic, so the coordinates hold it"
_REFERENCE = "it is only for reference"
NO_LIMITS = (_NO_TOLERANCE, _BASIC, _REFERENCE)  # with these reasons, no tolerance is lost


@dataclass(eq=False)
class Dimension:
    """In millimetres. With no fault, it has deviations, limits or a fit."""

    number: int
    name: str  # as the file has it: diameter, radius, thickness, linear distance, angle
    sides: tuple[Attachment, ...]  # of a size; or from one, to the other
    is_directed: bool = False
    nominal: float | None = None  # where the file has none, the faces give it
    deviations: tuple[float, float] | None = None
    limits: tuple[float, float] | None = None
    fit: str = ""  # such as H7
    has_envelope: bool = False
    fault: str = ""


def dimensions_in(file: StepFile, aspects: Aspects) -> list[Dimension]:
    values: dict[Entity | None, list[Entity]] = defaultdict(list)
    tolerances: dict[Entity | None, list[Entity]] = defaultdict(list)
    for link in file.all("DIMENSIONAL_CHARACTERISTIC_REPRESENTATION"):
        values[link.record().entity(0)] += link.record().entities(1)
    for link in file.all("PLUS_MINUS_TOLERANCE"):
        tolerances[link.record().entity(1)] += link.record().entities(0)
    found = []
    for entity in file.all(*SIZES, *LOCATIONS):
        sides = tuple(aspects.attachment(side) for side in sides_of(entity))
        dimension = Dimension(
            entity.number, _name(entity), sides, entity.is_a("DIRECTED_DIMENSIONAL_LOCATION")
        )
        try:
            _read(dimension, entity, values[entity], tolerances[entity])
        except Unusable as reason:
            dimension.fault = str(reason)
        found.append(dimension)
    return found


def _name(entity: Entity) -> str:
    if entity.is_a(*LOCATIONS):
        return entity.record("SHAPE_ASPECT_RELATIONSHIP").text(0).lower() or "distance"
    is_datum_too = list(entity.records) == ["DIMENSIONAL_SIZE_WITH_DATUM_FEATURE"]
    return entity.record("DIMENSIONAL_SIZE").text(-1 if is_datum_too else 1).lower() or "size"


def _read(dimension: Dimension, entity: Entity, values: list[Entity], tolerances: list[Entity]) -> None:
    if entity.is_a("ANGULAR_SIZE", "ANGULAR_LOCATION"):
        raise Unusable("a ± angle is not modelled; an angularity is")
    items = {name: item for each in values for name, item in named_items(each).items()}
    remarks = " ".join(_remarks(values)).lower()
    if measure := items.get("nominal value") or _only_measure(items):
        dimension.nominal = abs(length_of(measure))
    if "theoretical" in remarks:
        raise Unusable(_BASIC)
    if "auxiliary" in remarks:
        raise Unusable(_REFERENCE)
    if len(dimension.sides) != (2 if entity.is_a(*LOCATIONS) else 1):
        raise Unusable("the file does not say what it is on")
    if re.search("curve|spheric|toroid", dimension.name):
        raise Unusable(f"a {dimension.name} is not modelled")
    dimension.has_envelope = "envelope" in remarks
    if "lower limit" in items and "upper limit" in items:
        dimension.limits = _in_order(items["lower limit"], items["upper limit"])
    for tolerance in tolerances:
        record = tolerance.record()
        if tolerance.is_a("LIMITS_AND_FITS"):
            dimension.fit = _fit(record.text(0), record.text(2))
        else:
            low, high = _in_order(record.entity(0), record.entity(1))
            dimension.deviations = (-abs(low), abs(low)) if low == high else (low, high)  # ± with no sign
    if dimension.limits or dimension.deviations:
        dimension.fit = ""  # the figures are the surer
    elif dimension.fit:
        dimension.deviations = _deviations_of(dimension.fit, dimension.nominal)
    else:
        is_one_sided = re.search("maximum|minimum", remarks) or {"lower limit", "upper limit"} & set(items)
        raise Unusable("it has only one limit" if is_one_sided else _NO_TOLERANCE)


def _only_measure(items: dict[str, Entity]) -> Entity | None:
    """Before AP242 the nominal value had no set name."""
    kinds = ("MEASURE_WITH_UNIT", "MEASURE_REPRESENTATION_ITEM")
    measures = [item for name, item in items.items() if item.is_a(*kinds) and "limit" not in name]
    return measures[0] if len(measures) == 1 else None


def _remarks(representations: list[Entity]) -> list[str]:
    """The words that qualify a value, such as 'theoretical' and 'maximum'."""
    found = [each.record("REPRESENTATION").text(0) for each in representations]
    for item in (item for each in representations for item in each.record("REPRESENTATION").entities(1)):
        inner = item.record().entities(1) if item.is_a("COMPOUND_REPRESENTATION_ITEM") else [item]
        found += [each.record().text(1) for each in inner if each.is_a("DESCRIPTIVE_REPRESENTATION_ITEM")]
        qualifiers = item.record("QUALIFIED_REPRESENTATION_ITEM").entities(-1)
        found += [each.record().text(0) for each in qualifiers if each.is_a("TYPE_QUALIFIER")]
    return found


def _in_order(lower: Entity | None, upper: Entity | None) -> tuple[float, float]:
    """One exporter swaps them."""
    low, high = sorted((length_of(lower), length_of(upper)))
    return low, high


def _deviations_of(fit: str, nominal: float | None) -> tuple[float, float] | None:
    if nominal is None:
        return None
    try:
        low, high = iso286.deviations(exact(nominal), fit, Decimal(1))
    except ValueError:
        raise Unusable(f"the tables of ISO 286 have no {fit} for that size") from None
    return float(low), float(high)


def _fit(letter: str, grade: str) -> str:
    fit = letter.strip() + grade.strip().upper().removeprefix("IT")
    if not re.fullmatch(r"[A-Za-z]{1,2}\d{1,2}", fit):
        raise Unusable("its fit is no letter and grade, such as H7")
    return fit
