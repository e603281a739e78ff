"""The datum reference frames of the parts. Features that are gauged together share one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry import high_points
from tolcli.geometry.errors import DrawingError, Place, Warnings
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.linear import Fit, Linear
from tolcli.geometry.parts import Catalogue, Feature
from tolcli.geometry.space import PARALLEL, sides_across
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.components import Components
from tolcli.geometry.tolerancing.datums.boundaries import Boundary
from tolcli.geometry.tolerancing.datums.datum_reference_frame import Cited, DatumReferenceFrame
from tolcli.geometry.tolerancing.datums.datum_shift import DatumShift, InGauge
from tolcli.geometry.tolerancing.datums.floating import Floating
from tolcli.notation.frames import Datum, PlusMinus

Datums = tuple[Datum, ...]


class _Use(NamedTuple):
    """Callouts that agree in all this are gauged together."""

    part: str
    datums: Datums
    group: str


@dataclass(frozen=True, eq=False)
class Gauge:
    frame: DatumReferenceFrame
    placement: Linear  # the frame's motion, and where that is open, its primary datum's turn
    floating: frozenset[str]  # the members of its datums at M or L
    shifts: tuple[DatumShift, ...]
    members: int  # how many it locates


class Gauges:
    """Each is set up when it is first asked for. The methods raise DrawingError."""

    def __init__(
        self,
        catalogue: Catalogue,
        components: Components,
        motion_of: Callable[[Shape], Linear],
        on_high_points: bool,
        standard: str,
        warnings: Warnings,
    ) -> None:
        self._catalogue, self._space, self._components = catalogue, catalogue.space, components
        self._motion_of, self._on_high_points, self._warnings = motion_of, on_high_points, warnings
        self._standard = standard
        self._known: dict[_Use, Gauge] = {}
        self._shift_names: list[str] = []
        # For each member: each direction of its shift, and the motion of the zone that holds it there.
        self.holding_zones: dict[str, list[tuple[Floats, Linear]]] = {}
        self._located: dict[_Use, list[Shape]] = {}
        for feature in catalogue.features.values():
            for label in feature.frames:
                if callout_rules.locates(label, feature.first) and not callout_rules.is_form(feature, label):
                    for member in feature.members:
                        self._located.setdefault(self._use(feature, label, member), []).append(member)

    def members_of(self, part: str, datum: Datum, place: Place) -> list[Shape]:
        try:
            return [
                member for name in datum.names for member in self._catalogue.members_in(part, name, place)
            ]
        except DrawingError as error:
            raise DrawingError(place, f"the datum is missing: {error}") from None

    def of(self, feature: Feature, label: str, member: Shape) -> Gauge:
        use, place = self._use(feature, label, member), feature.place_of(label)
        if use not in self._known:
            cited = [
                [(m, self._motion_of(m)) for m in self.members_of(use.part, datum, place)]
                for datum in use.datums
            ]
            self._known[use] = self._set_up(use, cited, place, callout_rules.is_lower(label))
        return self._known[use]

    def of_origin(self, feature: Feature, label: str, direction: Floats) -> Gauge:
        """Of a distance. One from an axis keeps the direction of that axis's own, so that a chain adds up."""
        gauge, (datum,) = self.of(feature, label, feature.first), feature.frames[label].datums
        origin = self.members_of(feature.part, datum, feature.place_of(label))[0]
        motion, zones = self._motion_of(origin), self.holding_zones.get(origin.name, ())
        along = next((zone for own, zone in zones if abs(own @ direction) > math.cos(PARALLEL)), motion)
        return replace(gauge, placement=gauge.frame.turning_with(along).following(motion))

    def _use(self, feature: Feature, label: str, member: Shape) -> _Use:
        frame = feature.frames[label]
        if isinstance(frame, PlusMinus):
            group = "distance"
        elif frame.has_separate_zones:
            group = f"{member.name}.{label}"
        elif frame.together is not None:
            group = f"SIM{frame.together}" + (" lower" if callout_rules.is_lower(label) else "")
        elif frame.is_apart or self._standard == "iso" or callout_rules.is_lower(label):
            group = f"{feature.name}.{label}"
        else:
            group = "SIM"
        return _Use(feature.part, frame.datums, group)

    def _set_up(self, use: _Use, cited: Sequence[Cited], place: Place, is_lower: bool) -> Gauge:
        part, datums, _ = use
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
        if is_lower:
            frame = frame.only_orienting()
        located = self._located.get(use, [])
        unturned = frame.turning_with(cited[0][0][1] if cited else Linear.zero())
        placement = unturned.carrying(located) if located else unturned.motion.settled()
        if located and shifts:  # what is open takes up as much of the datum shift as it can
            placement = frame.carrying(
                located, placement.without(name for each in shifts for name in each.floats)
            )
        return Gauge(frame, placement, floating, tuple(shifts), len(located))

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
        taken = frame.motion.columns(fit.names) @ fit.directions
        floating = Floating(shapes, self.sides_of(first), taken, self._space)
        name = self._unique(f"{part}.{'_'.join(datums[index].names)}.float")
        names = tuple(f"{name}_{each.label}" for each in floating.floats)
        for own_name, each in zip(names, floating.floats, strict=True):
            self._components.add(own_name, feature, f"{each.meaning} in its gauge, in the frame {text}")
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

    def sides_of(self, shape: Directed) -> Floats:
        """Two directions across it, which come from its part."""
        if shape.has_own_sides:
            return shape.sides
        return sides_across(shape.direction, self._catalogue.bearings(shape.part))

    def _unique(self, name: str) -> str:
        self._shift_names.append(name)
        count = self._shift_names.count(name)
        return f"{name}{count}" if count > 1 else name
