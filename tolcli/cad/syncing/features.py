"""The features of one part as the model has them now. Lengths are in mm."""

from dataclasses import dataclass, replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Side, are_parallel
from tolcli.cad.drafting.figures import Figures, Keys, direction
from tolcli.cad.drafting.plan import keys_of
from tolcli.cad.model import Face
from tolcli.cad.syncing.faces import Trace
from tolcli.cad.syncing.parts import Found
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.parts import Feature
from tolcli.geometry.space import Placement, across, cross, length, sides_across, unit


@dataclass(frozen=True, eq=False)
class Now:
    """A feature, in the solid's own coordinates."""

    places: list[Floats]  # of its members
    direction: Floats
    sides: list[Side]  # of its members; none for points, and for what is kept as typed
    growth: float = 0.0  # of its size


def features_now(features: list[Feature], found: Found, scale: float) -> dict[str, Now]:
    now = {each.name: _now(each, found, scale) for each in features}
    for feature in features:
        if feature.of and (owner := now.get(f"{feature.part}.{feature.of}")) and owner.sides:
            # A point goes with the plane or the axis that it is of.
            (old, *_), side = found.traces[f"{feature.part}.{feature.of}"], owner.sides[0]
            step = owner.places[0] - old.at
            step = across(step, old.direction) if side.is_round else (step @ old.direction) * old.direction
            now[feature.name] = replace(
                now[feature.name], places=[p + step for p in now[feature.name].places]
            )
    return now


def _now(feature: Feature, found: Found, scale: float) -> Now:
    first, places = feature.first, [found.into.point(member.middle * scale) for member in feature.members]
    way = found.into.directions(first.direction) if isinstance(first, Directed) else np.zeros(3)
    if feature.name not in found.faces:
        return Now(places, way, [])
    members = found.faces[feature.name]
    trace = found.traces[feature.name][0]
    if trace.is_piece or trace.is_a_spot:
        moved = [
            np.mean([_on(face, at, trace) for face in own], axis=0)
            for own, at in zip(members, places, strict=True)
        ]
        growth = members[0][0].diameter - trace.size if trace.size and not trace.is_a_spot else 0.0
        return Now(moved, way, [], growth)
    sides = [Side(found.instance, feature.kind, faces) for faces in members]
    old, is_a_screw = trace.size, feature.kind == "pin" and members[0][0].is_internal
    growth = sides[0].size - old if old and not is_a_screw else 0.0
    return Now([np.mean([face.at for face in faces], axis=0) for faces in members], way, sides, growth)


def _on(face: Face, point: Floats, trace: Trace) -> Floats:
    """The nearest place on its plane, or on its axis."""
    if not trace.is_a_spot:
        return point + across(face.at - point, face.direction)
    return point + ((face.at - point) @ face.direction) * face.direction * (face.kind == "plane")


def keys_now(now: Now, typed: Placement, figures: Figures, old: Keys) -> Keys:
    """Those of its geometry, in the coordinates in which its part is typed. `at` is a list of places."""
    way, key = now.direction, "axis" if "axis" in old else "normal"
    if now.sides:
        members = [keys_of(side, typed, figures) for side in now.sides]
        keys = members[0] | {"kind": old["kind"], "at": [each["at"] for each in members]}
        way = now.sides[0].direction * np.sign(now.sides[0].direction @ way)
    else:
        keys = {"at": [figures.place(typed.point(each)) for each in now.places]}
    return keys | ({key: direction(typed.directions(way))} if key in old else {})


def distance_steps(
    feature: Feature,
    nominals: dict[str, float],
    owners: dict[str, Feature],
    now: dict[str, Now],
    into: Placement,
    scale: float,
) -> dict[str, float]:
    """How each ± dimension has grown. Each is for the member and the way that its figure fits."""
    steps, used = {}, set[tuple[str, int, int]]()
    for label, nominal in nominals.items():
        name = f"{feature.part}.{feature.frames[label].datums[0].names[0]}"
        owner = owners[name]
        at = next((at for at, member in enumerate(owner.members) if member.name == name), 0)
        ways = []
        for number, member in enumerate(feature.members):
            old = (member.middle - owner.members[at].middle) * scale
            new = (now[feature.name].places[number] - now[owner.name].places[at]) @ into.rotation
            for way, (before, after) in enumerate(_sizes(member, owner.members[at], old, new)):
                key = name, number, way
                ways.append((round(abs(before - nominal * scale), 2), key in used, -way, key, after - before))
        *_, key, steps[label] = min(ways)
        used.add(key)
    return steps


def _sizes(member: Shape, origin: Shape, old: Floats, new: Floats) -> list[tuple[float, float]]:
    """Before and after, in each way in which a distance between them can be meant. The likeliest is last."""
    assert isinstance(member, Directed) and isinstance(origin, Directed)
    flat = next((each for each in (member, origin) if each.kind not in ("hole", "pin")), None)
    if flat or not are_parallel(member.direction, origin.direction):
        way = flat.direction if flat else unit(cross(member.direction, origin.direction))
        return [(abs(float(old @ way)), abs(float(new @ way)))]
    sideways = [
        (abs(float(old @ way)), abs(float(new @ way))) for way in sides_across(member.direction)[::-1]
    ]
    return [(length(across(old, member.direction)), length(across(new, member.direction))), *sideways]
