"""Datums, their features and their targets, and how a frame cites them."""

from dataclasses import dataclass
from typing import NamedTuple

from tolcli.arrays import Floats
from tolcli.cad.callouts.reading.aspects import Aspects, Attachment
from tolcli.cad.callouts.reading.measures import Unusable, axes_of, length_of, named_items, scale_in
from tolcli.cad.step_text import Entity

MATERIALS = {
    "MAXIMUM_MATERIAL_REQUIREMENT": "M", "MAXIMUM_MATERIAL_CONDITION": "M",
    "LEAST_MATERIAL_REQUIREMENT": "L", "LEAST_MATERIAL_CONDITION": "L",
}  # fmt: skip
REGARDLESS = "REGARDLESS_OF_FEATURE_SIZE"
_PLACED_TARGET = "PLACED_DATUM_TARGET_FEATURE"


class Target(NamedTuple):
    shape: str  # point, line, circle or rectangle
    at: Floats
    z: Floats
    x: Floats
    lengths: tuple[float, ...]  # of a line; a circle's diameter; along a rectangle's x, and across it


@dataclass(frozen=True, eq=False)
class Datum:
    number: int
    letter: str
    on: Attachment
    targets: tuple[Target, ...] = ()
    fault: str = ""


class Cited(NamedTuple):
    """One compartment of a frame."""

    datums: tuple[Datum, ...]  # several for a common datum
    material: str  # M, L or nothing
    other_modifiers: tuple[str, ...]


def datum_of(entity: Entity, aspects: Aspects) -> Datum:
    letter = entity.record("DATUM").text(-1).strip() or entity.record("SHAPE_ASPECT").text(0).strip()
    related = list(dict.fromkeys([*aspects.above[entity], *aspects.below[entity]]))
    related = [each for each in related if not each.is_a("DATUM", "COMMON_DATUM")]
    targets = [each for each in related if each.is_a("DATUM_TARGET", _PLACED_TARGET)]
    targets.sort(key=lambda each: each.record("DATUM_TARGET").text(-1).rjust(4))
    placed = [each for each in targets if each.is_a(_PLACED_TARGET) and aspects.representations[each]]
    # Where there are targets, they set the datum up, and not the whole of its feature.
    whole = [each for each in targets if each not in placed] if targets else [entity, *related]
    on = aspects.attachment(*whole) if whole else Attachment(aspects.attachment(entity).owner)
    try:
        return Datum(entity.number, letter, on, tuple(_target(each, aspects) for each in placed))
    except Unusable as reason:
        return Datum(entity.number, letter, on, fault=f"of one of its targets, {reason}")


def _target(entity: Entity, aspects: Aspects) -> Target:
    shape = entity.record("SHAPE_ASPECT").text(1).strip().lower()
    representation = aspects.representations[entity][0]
    items = named_items(representation)
    names = {"point": [], "line": ["length"], "circle": ["diameter"], "rectangle": ["length", "width"]}
    if shape not in names:
        raise Unusable("the shape is no point, line, circle or rectangle")
    placement = next((item for item in items.values() if item.is_a("AXIS2_PLACEMENT_3D")), None)
    lengths = tuple(length_of(items.get(f"target {name}")) for name in names[shape])
    if min(lengths, default=1) <= 0:
        raise Unusable("the size is not above 0")
    return Target(shape, *axes_of(placement, scale_in(representation)), lengths)


def cited_by(references: list[Entity], datums: dict[Entity, Datum], aspects: Aspects) -> tuple[Cited, ...]:
    """Of AP242's one DATUM_SYSTEM, or of the numbered references that came before it."""
    if systems := [each for each in references if each.is_a("DATUM_SYSTEM")]:
        compartments = systems[0].record("DATUM_SYSTEM").entities(-1)
    else:
        compartments = sorted(references, key=lambda each: each.record("DATUM_REFERENCE").number(0) or 0)
    return tuple(_compartment(each, datums, aspects) for each in compartments)


def _compartment(entity: Entity, datums: dict[Entity, Datum], aspects: Aspects) -> Cited:
    found, modifiers, reached = [], [], [entity]
    for each in reached:
        if each.is_a("COMMON_DATUM"):
            bases = [other for other in aspects.below[each] + aspects.above[each] if other in datums]
        elif each in datums:
            found.append(datums[each])
            continue
        elif each.is_a("DATUM_REFERENCE", "REFERENCED_MODIFIED_DATUM"):
            bases = each.record("DATUM_REFERENCE").entities(1)
            modifiers += each.record("REFERENCED_MODIFIED_DATUM").texts(-1)
        else:
            record = each.record("GENERAL_DATUM_REFERENCE")
            bases = record.entities(-2)
            modifiers += record.texts(-1) + [valued.record().text(0) for valued in record.entities(-1)]
        if not bases:
            raise Unusable("the file does not say which datum it cites")
        reached += [base for base in bases if base not in reached]
    if not found:
        raise Unusable("the file does not say which datum it cites")
    material = next((MATERIALS[each] for each in modifiers if each in MATERIALS), "")
    others = dict.fromkeys(each for each in modifiers if each not in (*MATERIALS, REGARDLESS))
    return Cited(tuple(found), material, tuple(others))
