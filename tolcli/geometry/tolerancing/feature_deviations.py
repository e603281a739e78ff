"""How each feature moves within its part: with its datum reference frame, and then by its own deviation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.errors import CircularDatums, DrawingError, Warnings
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.linear import NOTICEABLE, Linear, null_space
from tolcli.geometry.parts import Catalogue, Feature
from tolcli.geometry.space import sliding
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.bows import Bows
from tolcli.geometry.tolerancing.callouts import Callout, callout_of, in_order, wide_refinements, wrong_angle
from tolcli.geometry.tolerancing.components import Components
from tolcli.geometry.tolerancing.datums.datum_shift import DatumShift
from tolcli.geometry.tolerancing.datums.gauges import Gauge, Gauges
from tolcli.geometry.tolerancing.distances import Distances
from tolcli.geometry.tolerancing.member_deviation import MemberDeviation, tilt_sides
from tolcli.geometry.tolerancing.pattern_shift import Held, PatternShift, ZonePlacements
from tolcli.geometry.tolerancing.unlocated import Unlocated
from tolcli.geometry.tolerancing.zone_statistics import Bonus, Control, Deviations
from tolcli.model.formula.nodes import Node, constant, variable
from tolcli.notation.frames import PlusMinus

_LONGEST_CHAIN = 100  # of datums that have datums


class FeatureDeviations:
    """Each feature is worked out when it is first asked for. The methods raise DrawingError."""

    def __init__(self, catalogue: Catalogue, on_high_points: bool, standard: str) -> None:
        self._catalogue, self._standard = catalogue, standard
        self._motions: dict[str, Linear] = {}
        self._waiting: list[str] = []  # the features that wait for their datums, each for the next
        self.components, self.unlocated = Components(), Unlocated(catalogue)
        self.spreads: list[Deviations | DatumShift | PatternShift | Bows] = []
        self.warnings: Warnings = []
        self.gauges = Gauges(catalogue, self.components, self.motion, on_high_points, standard, self.warnings)
        self.gauges_of: dict[str, list[Gauge]] = {}  # of each member's callouts, the leading one first

    def finish(self) -> None:
        """Once the motion of every feature is known."""
        self.unlocated.drop_origins(self._motions, self._catalogue.datums)

    def mating_size(self, shape: Shape) -> Node:
        return shape.actual_size + self.bow(shape) * (-2 if shape.is_internal else 2)

    def bow(self, shape: Shape) -> Node:
        """How far it bows to either side of its axis or mid-plane."""
        has_bow = callout_rules.bow_label(self._catalogue.owners[shape.name])
        return variable(f"{shape.name}.bow").into("abs") if has_bow else constant(0.0)

    def can_be_placed_otherwise(self, feature: Feature) -> bool:
        """Whether a gauge could move its zones toward it: by datum shift, or with a whole pattern."""
        gauges = self.gauges_of.get(feature.first.name, [])
        rows = np.vstack(
            [member.rows(self._catalogue.space) for member in self._catalogue.features[feature.name].members]
        )
        is_open = [np.abs(rows @ each.frame.open_motions).max(initial=0.0) > NOTICEABLE for each in gauges]
        return any(
            each.shifts or (each.members > 1 and free) for each, free in zip(gauges, is_open, strict=True)
        )

    def motion(self, shape: Shape) -> Linear:
        if shape.name not in self._motions:
            feature = self._catalogue.owners[shape.name]
            self._refuse_a_circle(feature)
            self._waiting.append(feature.name)
            try:
                self._deviate(feature)
            finally:
                self._waiting.pop()
        return self._motions[shape.name]

    def _refuse_a_circle(self, feature: Feature) -> None:
        if feature.name in self._waiting:
            chain = self._waiting[self._waiting.index(feature.name) :]
        elif len(self._waiting) > _LONGEST_CHAIN:
            chain = self._waiting[-3:]
        else:
            return
        names = " -> ".join([*chain, feature.name])
        raise CircularDatums(
            feature.place, f"its datums are circular, or too many deep ({names}); break the chain"
        )

    def _deviate(self, feature: Feature) -> None:
        for label in feature.frames:
            callout_rules.check_frame(feature, label, self._standard)
        self.warnings += callout_rules.forbidden_modifiers(feature, self._standard)
        if bow_label := callout_rules.bow_label(feature):
            self._add_bows(feature, bow_label)
        labels = [label for label in feature.frames if not callout_rules.is_form(feature, label)]
        if not labels:
            self._motions |= dict.fromkeys(
                (member.name for member in feature.members), self._carried(feature)
            )
        elif feature.of:
            message = "a point moves with the feature that it is 'of', or by its own callouts; keep one"
            raise DrawingError((*feature.place, "of"), message)
        else:
            self._with_own_deviations(feature, self._held(feature, labels))

    def _add_bows(self, feature: Feature, label: str) -> None:
        members = tuple(member.name for member in feature.members)
        for member in members:
            self.components.add(
                f"{member}.bow", feature.name, "bow: it changes the size that mates by twice this"
            )
        control = Control.of(feature, label, locates=False)
        envelope = Bonus.at("M", feature) if feature.has_envelope and feature.limits else None
        self.spreads.append(Bows(f"{feature.name}.{label}", feature.name, members, control, envelope))

    def _carried(self, feature: Feature) -> Linear:
        """The motion of one that has no callout."""
        if not feature.of:
            return Linear.zero()
        place = (*feature.place, "of")
        carrier, *others = self._catalogue.members_in(feature.part, feature.of, place)
        if others:
            raise DrawingError(place, f"name one member of the pattern, such as {feature.of}.1")
        return self.motion(carrier)

    def _held(self, feature: Feature, labels: Sequence[str]) -> Held:
        held = Distances(feature, self._catalogue, self.gauges, self.warnings).callouts()
        made: dict[tuple[str, Gauge], Callout] = {}
        for label in labels:
            for shape in held if not isinstance(feature.frames[label], PlusMinus) else ():
                gauge = self.gauges.of(feature, label, shape)
                if (label, gauge) not in made:
                    made[label, gauge] = self._callout(feature, shape, label, gauge)
                held[shape].append(made[label, gauge])
        pattern = list(held)
        self.warnings += wide_refinements(feature, held[pattern[0]])
        return {shape: in_order(callouts, shape, pattern) for shape, callouts in held.items()}

    def _callout(self, feature: Feature, shape: Directed, label: str, gauge: Gauge) -> Callout:
        self.spreads += [shift for shift in gauge.shifts if shift not in self.spreads]
        callout, place = callout_of(feature, shape, label, gauge, self.warnings), feature.place_of(label)
        if not callout.locates:
            primary = self.gauges.members_of(feature.part, callout.frame.datums[0], place)[0]
            if warning := wrong_angle(shape, callout_rules.key_of(label), primary):
                self.warnings.append((place, warning))
        return callout

    def _bearings(self, part: str, callouts: Sequence[Callout]) -> list[Floats]:
        """Those of its datums first."""
        datums = [datum for callout in callouts for datum in callout.frame.datums]
        members = [member for datum in datums for member in self.gauges.members_of(part, datum, ())]
        return [
            *(each.direction for each in members if isinstance(each, Directed)),
            *self._catalogue.bearings(part),
        ]

    def _with_own_deviations(self, feature: Feature, held: Held) -> None:
        first = next(iter(held))
        controls = {c.label: Control.of(feature, c.label, c.locates) for own in held.values() for c in own}
        zones = ZonePlacements(feature, held, controls, self.components, self.gauges.sides_of(first))
        bearings, open_to_all, members = self._bearings(feature.part, held[first]), _open_to_all(held), []
        for shape, callouts in held.items():
            placed = {callout: zones.of(callout) for callout in callouts}
            own = MemberDeviation(
                shape, feature.name, placed, tilt_sides(shape, callouts, bearings), self.components
            )
            members.append(own.member(controls))
            self.gauges.holding_zones[shape.name] = own.holding_zones
            lead = replace(callouts[0].gauge, placement=own.placement)
            self.gauges_of[shape.name] = [lead, *(callout.gauge for callout in callouts[1:])]
            if open_to_all:
                cause, motions = open_to_all
            else:
                is_held = callouts[0].locates
                cause, motions = shape if is_held else None, np.array([*map(sliding, own.unheld)]).T
            self._motions[shape.name] = own.motion + self.unlocated.motion(
                cause or feature, feature, shape, motions
            )
        self.spreads += [*zones.shifts, Deviations(feature.name, tuple(members))]


def _open_to_all(held: Held) -> tuple[object, Floats] | None:
    """The motions that no callout of a pattern limits, and the gauge with which they come, if any.

    None if no frame locates it.
    """
    members: dict[Callout, list[Directed]] = {}
    for shape, callouts in held.items():
        for callout in filter(lambda each: each.locates, callouts):
            members.setdefault(callout, []).append(shape)
    frames = [callout for callout in members if not callout.is_distance]
    if not frames:
        return None
    if len(members) == 1:
        return frames[0].gauge, frames[0].datums.open_motions
    stopped = np.vstack([callout.stopped(shapes) for callout, shapes in members.items()])
    for each in reversed(frames):
        if np.abs(stopped @ each.datums.open_motions).max(initial=0.0) <= NOTICEABLE:
            return each.gauge, each.datums.open_motions
    return None, null_space(stopped)
