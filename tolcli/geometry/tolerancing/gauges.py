"""The datum reference frames of the parts. Features that cite the same datums are gauged together, in one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.geometry import high_points
from tolcli.geometry.errors import DrawingError, Place, Warnings
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.linear import Fit, Linear
from tolcli.geometry.parts import Catalogue
from tolcli.geometry.space import sides_across
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.boundaries import Boundary
from tolcli.geometry.tolerancing.components import Components
from tolcli.geometry.tolerancing.datum_reference_frame import Cited, DatumReferenceFrame
from tolcli.geometry.tolerancing.datum_shift import DatumShift, Floating, InGauge
from tolcli.notation.frames import Datum

Datums = tuple[Datum, ...]


@dataclass(frozen=True, eq=False)
class Gauge:
    frame: DatumReferenceFrame
    placement: (
        Linear  # the frame's motion, with what is open taken so that the features it locates move least
    )
    floating: frozenset[str]  # the members of its datums at M or L
    shifts: tuple[DatumShift, ...]


class Gauges:
    """Each is set up when it is first asked for. The methods raise DrawingError."""

    def __init__(
        self,
        catalogue: Catalogue,
        components: Components,
        motion_of: Callable[[Shape], Linear],
        on_high_points: bool,
        warnings: Warnings,
    ) -> None:
        self._catalogue, self._space, self._components = catalogue, catalogue.space, components
        self._motion_of, self._on_high_points, self._warnings = motion_of, on_high_points, warnings
        self.known: dict[tuple[str, Datums], Gauge] = {}
        self._shift_names: list[str] = []

    def members_of(self, part: str, datum: Datum, place: Place) -> list[Shape]:
        try:
            return [
                member for name in datum.names for member in self._catalogue.members_in(part, name, place)
            ]
        except DrawingError as error:
            raise DrawingError(place, f"the datum is missing: {error}") from None

    def of(self, part: str, datums: Datums, place: Place) -> Gauge:
        if (part, datums) not in self.known:
            cited = [
                [(m, self._motion_of(m)) for m in self.members_of(part, datum, place)] for datum in datums
            ]
            self.known[part, datums] = self._set_up(part, datums, cited, place)
        return self.known[part, datums]

    def _set_up(self, part: str, datums: Datums, cited: Sequence[Cited], place: Place) -> Gauge:
        frame, shifts = DatumReferenceFrame.free(self._space), []
        for index, (datum, members) in enumerate(zip(datums, cited, strict=True)):
            if datum.material:
                self._require_limits(datum, members, place)
            fit = frame.fit_to(members)
            if not fit.taken:
                message = f"the datum {datum} fixes nothing that those before it left open; remove it"
                self._warnings.append((place, message))
            elif datum.material:
                shift, fit = self._floated(part, datums, index, members, frame, fit)
                shifts.append(shift)
            elif self._on_high_points:
                fit = self._on_its_high_points(members, frame, fit)
            frame = frame.given(fit)
        floating = frozenset(member.name for shift in shifts for member in shift.members)
        located = self._located_by(part, datums)
        return Gauge(
            frame, frame.carrying(located) if located else frame.motion.settled(), floating, tuple(shifts)
        )

    def _located_by(self, part: str, datums: Datums) -> list[Shape]:
        return [
            member
            for feature in self._catalogue.parts[part]
            if any(
                f.datums == datums and callout_rules.locates(k, feature.first)
                for k, f in feature.frames.items()
            )
            for member in feature.members
        ]

    def _on_its_high_points(self, members: Cited, frame: DatumReferenceFrame, fit: Fit) -> Fit:
        """A plane datum is the tangent plane that rests on its feature."""
        faces = [
            high_points.Touching(face, frame.motion - own) for face, own in members if isinstance(face, Plane)
        ]
        if len(faces) < len(members):
            return fit
        rest = high_points.resting(faces, fit, self._space, self._components.kinks)
        return rest.fit if rest else fit

    def _require_limits(self, datum: Datum, members: Cited, place: Place) -> None:
        for member, _ in members:
            owner = self._catalogue.owners[member.name]
            if not owner.limits:
                raise DrawingError(
                    place,
                    f"{owner.name} has no size with two limits, so it cannot be cited at {datum.material}; "
                    "remove that",
                )

    def _floated(
        self, part: str, datums: Datums, index: int, members: Cited, frame: DatumReferenceFrame, fit: Fit
    ) -> tuple[DatumShift, Fit]:
        """Of the datum at this index. `frame` is what those before it fix, and `fit` has no float yet."""
        shapes = [shape for shape, _ in members if isinstance(shape, Directed)]
        first, text = shapes[0], " | ".join(map(str, datums))
        feature = self._catalogue.owners[first.name].name
        sides = (
            first.sides
            if first.has_own_sides
            else sides_across(first.direction, self._catalogue.bearings(part))
        )
        floating = Floating(shapes, sides, frame.motion.columns(fit.names) @ fit.directions, self._space)
        name = self._unique(f"{part}.{'_'.join(datums[index].names)}.float")
        names = tuple(f"{name}_{each.label}" for each in floating.floats)
        for own_name, each in zip(names, floating.floats, strict=True):
            self._components.add(own_name, feature, f"{each.meaning}, in the frame {text}")
        motion = Linear(names, np.array([each.motion for each in floating.floats]).T)
        floated = frame.fit_to([(shape, own + motion) for shape, own in members])
        gauge, material = frame.given(floated).motion.settled(), datums[index].material
        assert material
        in_gauge = []
        for shape, (_, own) in zip(shapes, members, strict=True):
            owner = self._catalogue.owners[shape.name]
            boundary = Boundary.of(owner, material, datums[:index], frame, is_group=len(shapes) > 1)
            effects = self._components.effects_of(own - gauge)
            constraints = shape.zone_constraints(self._space, shape.shifts, shape.sides, 0.0, effects)
            in_gauge.append(InGauge(shape.name, boundary, constraints))
        return DatumShift(name, feature, text, floating, tuple(in_gauge)), floated

    def _unique(self, name: str) -> str:
        self._shift_names.append(name)
        count = self._shift_names.count(name)
        return f"{name}{count}" if count > 1 else name
