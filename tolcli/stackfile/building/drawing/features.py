"""The features and joints of a stack file, as the geometry takes them."""

import math
from typing import Any

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import quoted
from tolcli.geometry.callout_rules import CALLOUTS
from tolcli.geometry.features import (
    AXES,
    PARALLEL,
    Directions,
    Feature,
    Shape,
    axis_name,
    cross,
    sides_across,
)
from tolcli.geometry.joints import Joint
from tolcli.model.dimension import Dimension
from tolcli.notation.frames import Frame, parse_frame
from tolcli.stackfile.building.formulas import AlreadyReported, Scope
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.schema.part_keys import FeatureSpec
from tolcli.stackfile.syntax.document import KeyPath


class ShapeReader:
    """Its methods put a fault on the scope's list, and then raise AlreadyReported."""

    def __init__(self, spec: StackSpec, scope: Scope) -> None:
        self._spec, self._scope, self._directions = spec, scope, Directions()

    def _refuse(self, path: KeyPath, message: str) -> AlreadyReported:
        self._scope.complain(path, message)
        return AlreadyReported()

    def _number(self, path: KeyPath, text: str) -> float:
        if (value := self._scope.number(path, text)) is None:
            raise AlreadyReported
        return value

    def _half(self, path: KeyPath, text: str) -> float:
        if (value := self._number(path, text.lstrip("Øø⌀∅ "))) <= 0:
            raise self._refuse(path, "must be above 0")
        return value / 2

    def _vector(self, path: KeyPath, texts: list[str]) -> Floats:
        return np.array([self._number(path, text) for text in texts])

    def _direction(self, path: KeyPath, texts: list[str]) -> Floats:
        if not (vector := self._vector(path, texts)).any():
            raise self._refuse(path, "a direction cannot be [0, 0, 0]")
        return self._directions.snapped(np.where(np.abs(vector) > 1e-14 * np.abs(vector).max(), vector, 0.0))

    def feature(self, part: str, name: str, own: FeatureSpec, size: Dimension | None) -> Feature:
        path: KeyPath = ("parts", part, "features", name)
        for where, word in ((path[:2], part), (path, name)):
            if not word.isidentifier():
                raise self._refuse(
                    where, f"{quoted(word)} cannot stand in a formula; use letters, digits and _ in its name"
                )
        is_pattern = isinstance(own.at[0], list)
        middles = [self._vector((*path, "at"), each) for each in (own.at if is_pattern else [own.at])]
        if len({tuple(each) for each in middles}) < len(middles):
            raise self._refuse((*path, "at"), "two members are at the same place; remove one")
        if is_pattern and own.kind == "plane":
            raise self._refuse(
                (*path, "at"), "a plane has one place; name each face, and cite two as a common datum, A-B"
            )
        outline: dict[str, Any] = self._outline(path, own) | {"size": size.target if size else 0.0}
        members = [
            Shape(f"{part}.{name}" + (f".{number}" if is_pattern else ""), own.kind, middle, **outline)
            for number, middle in enumerate(middles, 1)
        ]
        has_size = bool(size and size.half_width is not None and not size.only_limit)
        return Feature(f"{part}.{name}", path, tuple(members), self._frames(path, own), own.of, has_size)

    def _outline(self, path: KeyPath, own: FeatureSpec) -> dict[str, Any]:
        if own.kind == "point":
            return {}
        if own.kind in AXES:
            axis = self._direction((*path, "axis"), own.axis)
            return {
                "direction": axis,
                "sides": sides_across(axis),
                "half_length": self._half((*path, "length"), own.length or ""),
            }
        normal = self._direction((*path, "normal"), own.normal)
        if own.extent is None:
            radius = self._half((*path, "diameter"), own.diameter or "")
            return {
                "direction": normal,
                "sides": sides_across(normal),
                "halves": (radius, radius),
                "is_disc": True,
            }
        halves = tuple(self._half((*path, "extent"), each) for each in own.extent)
        if own.along is None and not axis_name(normal):
            raise self._refuse(
                path, "this rectangle is slanted; give the first direction of its extent as 'along'"
            )
        along = sides_across(normal)[0] if own.along is None else self._direction((*path, "along"), own.along)
        if abs(cosine := float(along @ normal)) > PARALLEL:
            raise self._refuse(
                (*path, "along"),
                f"must lie in the plane, but stands "
                f"{math.degrees(math.asin(min(abs(cosine), 1))):.3g} deg out of it",
            )
        sides = [np.abs(each).round() if axis_name(each) else each for each in (along, cross(normal, along))]
        return {"direction": normal, "sides": np.array(sides), "halves": halves}

    def _frames(self, path: KeyPath, own: FeatureSpec) -> dict[str, Frame]:
        frames, faults = {}, []
        for key in CALLOUTS:
            try:
                if callout := getattr(own, key):
                    frames[key] = parse_frame(callout.frame, self._spec.units)
            except ValueError as error:
                faults.append(self._refuse((*path, key), str(error)))
        if faults:
            raise faults[0]
        return frames

    def joints(self) -> list[Joint]:
        found: dict[str, Joint] = {}
        for index, own in enumerate(self._spec.joints):
            name, between = own.name or f"{own.kind}_{index + 1}", getattr(own, own.kind)
            if name in found or name in self._spec.requirements:
                self._scope.complain(
                    ("joints", index), f"{quoted(name)} names a joint or a requirement already; rename one"
                )
            found[name] = Joint(own.kind, between, name, ("joints", index), own.fastener is not None)
        return list(found.values())
