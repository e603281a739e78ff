"""What a changed model means between the parts: joints that open, overlaps that shift, screws that grow."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import shapely

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import are_parallel
from tolcli.cad.contacts.faces import EXACT, THREAD, widest_clearance
from tolcli.cad.contacts.fasteners import shank_of
from tolcli.cad.loop.closing import Opening, closing_moves
from tolcli.cad.model import SAME, Face, Instance, Model
from tolcli.cad.shapes import outlines
from tolcli.cad.shapes.picking import from_box
from tolcli.cad.syncing.features import Now
from tolcli.cad.syncing.parts import Found
from tolcli.errors import NoAnswer, Problem
from tolcli.geometry.features.base import Shape
from tolcli.geometry.parts import Catalogue
from tolcli.geometry.space import across, length, sides_across
from tolcli.notation.units import MILLIMETRES
from tolcli.stackfile.stack import Stack
from tolcli.stackfile.syntax.document import KeyPath


def _faces(shape: Shape, catalogue: Catalogue, found: dict[str, Found]) -> list[Face]:
    """Where the model has them; none, if the shape is no face of it."""
    feature = catalogue.owners[shape.name]
    members = found[feature.part].faces.get(feature.name) if feature.part in found else None
    faces = members[feature.members.index(shape)] if members and feature.kind != "point" else ()
    return [found[feature.part].instance.face(face.name) for face in faces]


def closed(stack: Stack, found: dict[str, Found]) -> dict[str, Floats]:
    """The moves that seat the parts, as far as `touch` allows. Raises NoAnswer for a joint that opened."""
    assert stack.geometry
    drawing, scale = stack.geometry.drawing, MILLIMETRES[stack.assembly.unit]
    touch, openings, problems = max(stack.cad.touch * scale if stack.cad else 0.0, EXACT), [], []
    for joint in (each for each in drawing.joints if each.kind in ("flush", "coaxial")):
        own = []
        for first, second in joint.pairs:
            ones, others = (_faces(each, drawing.catalogue, found) for each in (first, second))
            if ones and others:
                ways = sides_across(ones[0].direction) if ones[0].is_cylinder else [ones[0].direction]
                radius = others[0].diameter / 2 * (joint.kind == "flush")
                sizes = [float((others[0].at - ones[0].at) @ way) - radius for way in ways]
                own += [Opening(first.part, second.part, *each) for each in zip(ways, sizes, strict=True)]
        openings += own
        if (widest := max((abs(each.size) for each in own), default=0.0)) > touch + SAME:
            message = (
                f"{' and '.join(joint.between)} no longer meet, but are {widest / scale:.4g} off; "
                "the loop has changed, so import the stack again"
            )
            problems.append(stack.document.problem(joint.place, message))
    if problems:
        raise NoAnswer(*problems, nothing_written(stack))
    return closing_moves(list(found), openings)


def loosened(stack: Stack, found: dict[str, Found]) -> Iterator[str]:
    """A warning for each press fit that has play in the model."""
    assert stack.geometry
    drawing, scale = stack.geometry.drawing, MILLIMETRES[stack.assembly.unit]
    for joint in (each for each in drawing.joints if each.kind == "coaxial"):
        faces = [face for each in joint.pairs[0] for face in _faces(each, drawing.catalogue, found)]
        if sorted(face.is_internal for face in faces) == [False, True]:
            play = sum(face.diameter if face.is_internal else -face.diameter for face in faces)
            if EXACT < play <= widest_clearance(min(face.diameter for face in faces)):
                message = f"the model has {play / scale:.3g} of play here, so make this a fit"
                yield str(stack.document.problem(joint.place, message))


def overlaps(stack: Stack, found: dict[str, Found], now: dict[str, Now]) -> dict[str, Now]:
    """The corners of the piece that a gap is over, where that has changed."""
    assert stack.geometry
    catalogue, changed = stack.geometry.drawing.catalogue, {}
    for measured in stack.geometry.measures.taken.values():
        plane, points = measured.shapes[0], catalogue.owners[measured.shapes[-1].name]
        owner = catalogue.features.get(f"{points.part}.{points.of}")
        if measured.function != "clearance" or not points.drawn_as.endswith(".overlap") or not owner:
            continue
        both = [_faces(each, catalogue, found) for each in (plane, owner.first)]
        if all(both):
            placement, sides = found[points.part].instance.placement, sides_across(both[0][0].direction)
            corners = np.array([placement.point(each) for each in now[points.name].places])
            old = shapely.convex_hull(shapely.multipoints(corners @ sides.T))
            regions = ([outlines.region(face, sides) for face in faces] for faces in both)
            under = (
                shapely.union_all([r for r in own if r.intersection(old).area > 1e-3]) for own in regions
            )
            new = outlines.shared(*under).convex_hull
            if new.area:
                fresh = outlines.corners(new, sides, corners[0])
                moved = shapely.hausdorff_distance(old, shapely.multipoints(fresh @ sides.T).convex_hull)
                if moved > 0.02:
                    places = [placement.undone.point(each) for each in fresh]
                    changed[points.drawn_as] = replace(now[points.name], places=places)
    return changed


def screw_steps(stack: Stack, model: Model, found: dict[str, Found]) -> Iterator[tuple[str, KeyPath, float]]:
    """Of each screw that is no part of the stack: its name, the place of its size, and how that has grown.

    Raises NoAnswer for one that a hole held, and no longer does.
    """
    assert stack.geometry
    drawing, scale = stack.geometry.drawing, MILLIMETRES[stack.assembly.unit]
    screws = {f"{joint.name}.fastener": joint.members[0] for joint in drawing.joints if joint.fasteners}
    screws |= {
        f"{name}.size": each.first for name, each in drawing.catalogue.features.items() if each.kind == "pin"
    }
    others = set(model.instances.values()) - {each.instance for each in found.values()}
    for name, shape in screws.items():
        faces, tolerance = _faces(shape, drawing.catalogue, found), stack.assembly.tolerances.get(name)
        if tolerance and faces and faces[0].is_internal:
            old, sizes = tolerance.nominal * scale, list(_shanks_in(faces[0], others))
            new = old if any(abs(each / old - 1) <= 0.04 for each in sizes) else min(sizes, default=old)
            if (
                shape.kind == "pin"
                and faces[0].diameter > 1.04 * new
                and not _was_recorded(faces[0], shape, stack)
            ):
                message = (
                    f"their holes are now Ø{faces[0].diameter / scale:.4g}, and no longer hold them; "
                    "the joint has changed, so import the stack again"
                )
                raise NoAnswer(
                    stack.document.problem(stack.place_of(name)[:-1], message), nothing_written(stack)
                )
            yield name.rpartition(".")[0], stack.place_of(name), new - old


def _was_recorded(hole: Face, screw: Shape, stack: Stack) -> bool:
    """With this diameter, as a countersunk hole is."""
    record = stack.cad.parts.get(screw.part) if stack.cad else None
    scale = MILLIMETRES[stack.assembly.unit]
    return record is None or any(abs(each * scale - hole.diameter) < EXACT for each in record.sizes)


def nothing_written(stack: Stack) -> Problem:
    return Problem("nothing was written", stack.path)


def _shanks_in(hole: Face, instances: Iterable[Instance]) -> Iterator[float]:
    for instance in instances:
        if from_box(instance.box, hole.at) < hole.length / 2 and shank_of(instance.part):
            for pin in (face for face in instance.faces.values() if face.kind == "pin"):
                is_in_line = length(across(pin.at - hole.at, hole.direction)) < hole.diameter / 10
                is_within = abs((pin.at - hole.at) @ hole.direction) < (pin.length + hole.length) / 2 - EXACT
                if is_in_line and is_within and are_parallel(pin.direction, hole.direction):
                    yield from [pin.diameter] * (0.5 <= pin.diameter / hole.diameter < 1 / THREAD)
