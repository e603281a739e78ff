"""The solids of a CAD model, and the faces of it that the features of a stack stand for."""

from collections.abc import Mapping, Sequence

import numpy as np

from tolcli.cad.model import Face, Instance, Model
from tolcli.geometry.features.base import Shape
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.features.surface_point import SurfacePoint
from tolcli.geometry.space import PARALLEL, Placement, across, cross, length
from tolcli.studies.viewing.sketches import Sketcher
from tolcli.studies.viewing.solids import Body, Mesh, Solid, Surface

_NEAR = 0.02  # mm: a stack's coordinates are rounded
_SAME_SIZE = 0.05  # of a size, whose limits need not lie round the one that is modelled


def bodies_of(model: Model, millimetres: float = 1.0) -> dict[str, Body]:
    """In a unit of so many millimetres. The instances of one part share its solid."""
    solids = {part: _solid(part.faces, millimetres) for part in model.parts.values()}
    return {
        name: Body(
            name,
            solids[each.part],
            Placement(each.placement.rotation, each.placement.move / millimetres),
            each.part.label,
        )
        for name, each in model.instances.items()
    }


def body_with_features(
    instance: Instance, part: str, shapes: Sequence[Shape], millimetres: float, sketcher: Sketcher
) -> Body:
    """A feature that is none of its faces, such as a point, is sketched on."""
    faces = list(instance.faces.values())
    shows = {
        shape.name: [index for index, face in enumerate(faces) if _stands_for(shape, face, millimetres)]
        for shape in shapes
    }
    surfaces = _solid(instance.faces, millimetres).surfaces
    if loose := [each for each in shapes if not shows[each.name]]:
        shows |= {each.name: [index] for index, each in enumerate(loose, len(surfaces))}
        surfaces += sketcher.body(part, loose, has_block=False).solid.surfaces
    solid = Solid(surfaces)
    # The edge of a face is also that of its neighbours, which stretch to follow it.
    followers = {
        name: np.flatnonzero(np.isin(solid.places, solid.places[np.isin(solid.owners, own)]))
        for name, own in shows.items()
    }
    return Body(instance.name, solid, label=instance.part.label, part=part, shows=shows, followers=followers)


def _solid(faces: Mapping[str, Face], millimetres: float) -> Solid:
    return Solid(
        tuple(
            Surface(
                name,
                face.kind,
                Mesh(face.points / millimetres, face.triangles),
                face.diameter / millimetres,
                True,
                face.direction if face.kind == "plane" or face.is_cylinder else None,
            )
            for name, face in faces.items()
        )
    )


def _stands_for(shape: Shape, face: Face, millimetres: float) -> bool:
    if not isinstance(shape, Cylinder | Flat) or isinstance(shape, SurfacePoint):
        return False
    if length(cross(face.direction, shape.direction)) > 2 * PARALLEL:
        return False
    near, step = _NEAR / millimetres, face.at / millimetres - shape.middle
    points, slack = face.points / millimetres - shape.middle, near + _SAME_SIZE * shape.size
    if isinstance(shape, Cylinder):
        along = points @ shape.direction
        return bool(
            face.is_cylinder
            and face.is_internal == shape.is_internal
            and length(across(step, shape.direction)) < near
            and (not shape.size or abs(face.diameter / millimetres - shape.size) < slack)
            and along.min() < shape.half_length - near
            and along.max() > near - shape.half_length
        )
    height, facing = float(step @ face.direction), float(face.direction @ shape.direction)
    if shape.has_size:
        is_level = abs(height - shape.size / (-2 if shape.is_internal else 2)) < slack
    else:
        is_level = facing > 0 and abs(height) < near
    sideways, halves = points @ shape.sides.T, np.array(shape.outline.halves)
    overlaps = (sideways.min(axis=0) < halves).all() and (sideways.max(axis=0) > -halves).all()
    return bool(face.kind == "plane" and is_level and overlaps)
