"""All that the 3D view of a model or a stack holds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Shape
from tolcli.model.dimension import Dimension
from tolcli.notation.units import MILLIMETRES
from tolcli.stackfile.building.drawing.parts import Geometry
from tolcli.stackfile.stack import Stack
from tolcli.studies.analyze import Analysis
from tolcli.studies.viewing.motions import Mover
from tolcli.studies.viewing.sketches import Sketcher
from tolcli.studies.viewing.solids import Body
from tolcli.studies.viewing.subjects import Subject, subjects_of

if TYPE_CHECKING:
    from tolcli.cad.model import Model


@dataclass(frozen=True, eq=False)
class Member:
    """A feature, a member of a pattern, or a bolt."""

    shape: Shape
    feature: str  # as its tolerances name it: of a copy, the original
    tolerances: dict[str, Dimension]  # by their labels, such as position or size
    is_datum: bool


@dataclass(frozen=True, eq=False)
class Scene:
    unit: str
    bodies: tuple[Body, ...]
    model_path: str | None = None
    centre: Floats = field(default_factory=lambda: np.zeros(3))  # about which motions turn
    members: dict[str, Member] = field(default_factory=dict)
    subjects: tuple[Subject, ...] = ()
    requirements_left_out: int = 0


def scene_of_model(model: Model) -> Scene:
    from tolcli.studies.viewing.from_model import bodies_of

    return Scene("mm", tuple(bodies_of(model).values()), model.path)


def scene_of_stack(
    stack: Stack,
    geometry: Geometry,
    analysis: Analysis | None,
    shares: dict[str, float],
    model: Model | None = None,
) -> Scene:
    """`shares` has the blame of each tolerance for the whole assembly."""
    catalogue, mover = geometry.drawing.catalogue, Mover(geometry, stack.assembly)
    sketcher = Sketcher(catalogue.space.reach)
    modelled, others = _on_model(stack, geometry, model, sketcher) if model else ({}, [])
    bodies = [
        modelled.get(part)
        or sketcher.body(part, [mover.shapes[member.name] for each in features for member in each.members])
        for part, features in catalogue.parts.items()
    ]
    bolts = [sketcher.body(name, [mover.shapes[name]]) for name in mover.bolts]
    subjects = subjects_of(analysis, geometry, mover, shares) if analysis else ()
    return Scene(
        stack.assembly.unit,
        (*bodies, *bolts, *others),
        model.path if model else None,
        catalogue.space.centre,
        _members(stack, geometry, mover),
        subjects,
        len(stack.assembly.requirements) - sum(each.requirement is not None for each in subjects),
    )


def _on_model(
    stack: Stack, geometry: Geometry, model: Model, sketcher: Sketcher
) -> tuple[dict[str, Body], list[Body]]:
    """The parts of the stack that the model has, and the rest of the model."""
    from tolcli.studies.viewing.from_model import bodies_of, body_with_features

    millimetres, recorded = MILLIMETRES[stack.assembly.unit], stack.cad.parts if stack.cad else {}
    found = {}
    for part, features in geometry.drawing.catalogue.parts.items():
        if part in recorded and (instance := model.instances.get(recorded[part].solid)):
            shapes = [member for each in features for member in each.members]
            found[part] = body_with_features(instance, part, shapes, millimetres, sketcher)
    used = {each.name for each in found.values()}
    return found, [body for name, body in bodies_of(model, millimetres).items() if name not in used]


def _members(stack: Stack, geometry: Geometry, mover: Mover) -> dict[str, Member]:
    catalogue, tolerances = geometry.drawing.catalogue, stack.assembly.tolerances
    datums, found = catalogue.datums, {}
    for name, shape in mover.shapes.items():
        feature = catalogue.owners.get(name)
        labels = {label: feature.tolerance(label) for label in ("size", *feature.frames)} if feature else {}
        names = labels or {"size": mover.bolts[name]}
        own = {label: tolerances[each] for label, each in names.items() if each in tolerances}
        is_datum = name in datums or (feature is not None and feature.name in datums)
        found[name] = Member(shape, feature.drawn_as if feature else names["size"], own, is_datum)
    return found
