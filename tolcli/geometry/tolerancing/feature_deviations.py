"""How each feature moves within its part: with its datum reference frame, and then by its own deviation."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.errors import CircularDatums, DrawingError, Warnings
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.linear import Linear
from tolcli.geometry.parts import Catalogue, Feature
from tolcli.geometry.space import PARALLEL, axis_name, direction_text, sides_across, sliding
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.bows import Bows
from tolcli.geometry.tolerancing.callouts import Callout, callout_of, wide_orientations, wrong_angle
from tolcli.geometry.tolerancing.components import Components
from tolcli.geometry.tolerancing.datum_shift import DatumShift
from tolcli.geometry.tolerancing.gauges import Gauge, Gauges
from tolcli.geometry.tolerancing.unlocated import Unlocated
from tolcli.geometry.tolerancing.zone_statistics import Bonus, Control, Deviations, Member
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, variable

_LONGEST_CHAIN = 100  # of datums that have datums


class FeatureDeviations:
    """Each feature is worked out when it is first asked for. The methods raise DrawingError."""

    def __init__(self, catalogue: Catalogue, on_high_points: bool) -> None:
        self._catalogue, self._space = catalogue, catalogue.space
        self._motions: dict[str, Linear] = {}
        self._waiting: list[str] = []  # the features that wait for their datums, each for the next
        self.components, self.unlocated = Components(), Unlocated(catalogue)
        self.spreads: list[Deviations | DatumShift | Bows] = []
        self.warnings: Warnings = []
        self.gauges = Gauges(catalogue, self.components, self.motion, on_high_points, self.warnings)
        self.gauges_of: dict[str, list[Gauge]] = {}  # of each feature's callouts, the leading one first

    def finish(self) -> None:
        """Once the motion of every feature is known."""
        self.unlocated.drop_origins(self._motions, self._catalogue.datums)

    def mating_size(self, shape: Shape) -> Node:
        if not callout_rules.bow_key(self._catalogue.owners[shape.name]):
            return shape.actual_size
        return shape.actual_size + variable(f"{shape.name}.bow").into("abs") * (
            -2 if shape.is_internal else 2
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
        for key in feature.frames:
            callout_rules.check_frame(feature, key)
        self.warnings += callout_rules.forbidden_modifiers(feature)
        if bow_key := callout_rules.bow_key(feature):
            self._add_bows(feature, bow_key)
        keys = [key for key in feature.frames if key not in callout_rules.FORMS]
        if not keys:
            self._motions |= dict.fromkeys(
                (member.name for member in feature.members), self._carried(feature)
            )
            return
        members = [member for member in feature.members if isinstance(member, Directed)]
        callouts = [self._callout(feature, members[0], key) for key in keys]
        callouts.sort(key=lambda callout: (not callout.locates, callout.frame.width))
        self.warnings += wide_orientations(feature, callouts)
        self._with_own_deviation(feature, members, callouts)

    def _add_bows(self, feature: Feature, key: str) -> None:
        material, members = feature.frames[key].material, tuple(member.name for member in feature.members)
        for member in members:
            self.components.add(
                f"{member}.bow", feature.name, "bow: it changes the size that mates by twice this"
            )
        self.spreads.append(
            Bows(
                f"{feature.name}.{key}",
                feature.name,
                members,
                Bonus.at(material, feature) if material else None,
            )
        )

    def _carried(self, feature: Feature) -> Linear:
        """The motion of one that has no callout."""
        if not feature.of:
            return Linear.zero()
        place = (*feature.place, "of")
        carrier, *others = self._catalogue.members_in(feature.part, feature.of, place)
        if others:
            raise DrawingError(place, f"name one member of the pattern, such as {feature.of}.1")
        return self.motion(carrier)

    def _callout(self, feature: Feature, shape: Directed, key: str) -> Callout:
        datums, place = feature.frames[key].datums, (*feature.place, key)
        gauge = self.gauges.of(feature.part, datums, place)
        self.spreads += [shift for shift in gauge.shifts if shift not in self.spreads]
        callout = callout_of(feature, shape, key, gauge, self.warnings)
        if not callout.locates:
            primary = self.gauges.members_of(feature.part, datums[0], place)[0]
            if warning := wrong_angle(shape, key, primary):
                self.warnings.append((place, warning))
        return callout

    def _tilt_sides(self, shape: Directed, callouts: Sequence[Callout]) -> Floats:
        """The directions of its tilts. They come from the part, so turning the assembly changes nothing."""
        single = [callout.tilts[0] for callout in callouts if len(callout.tilts) == 1]
        if shape.has_own_sides:
            is_slanted = single and np.abs(shape.sides @ single[0]).max() < math.cos(PARALLEL)
            return sides_across(shape.direction, single) if is_slanted else shape.sides
        of_datums = [
            member.direction
            for callout in callouts
            for datum in callout.frame.datums
            for member in self.gauges.members_of(shape.part, datum, ())
            if isinstance(member, Directed)
        ]
        return sides_across(shape.direction, [*single, *of_datums, *self._catalogue.bearings(shape.part)])

    def _with_own_deviation(self, feature: Feature, shapes: list[Directed], callouts: list[Callout]) -> None:
        """The first callout leads: the feature moves with its frame, and its zone gives the levers."""
        first, lead = shapes[0], callouts[0]
        sides = self._tilt_sides(first, callouts)
        # A zone that leaves a shift open says nothing beside a tighter one.
        callouts = [
            callout
            for callout in callouts
            if callout is lead
            or not callout.locates
            or len(callout.datums.fixed_shifts(first)) == len(first.shifts)
        ]
        tilted = sorted({side for callout in callouts for side in callout.bounded_tilts(sides)})
        frames = {
            each: each.gauge.placement if each.locates else each.datums.carrying(shapes) for each in callouts
        }
        self.gauges_of[feature.name] = [callout.gauge for callout in callouts]
        members, motions = [], []
        for shape in shapes:
            member, own = self._own_deviation(feature, shape, lead, sides, tilted)
            members.append(member)
            motions.append(self._with_frames(shape.in_zone(lead.frame), sides, frames) + own)
            self._motions[shape.name] = motions[-1] + self._unlimited(feature, shape, callouts)
        controls = []
        for callout in callouts:
            material, in_frame = callout.frame.material, [motion - frames[callout] for motion in motions]
            controls.append(
                Control(
                    f"{feature.name}.{callout.key}",
                    Bonus.at(material, feature) if material else None,
                    callout.locates,
                    _caps(first, lead, callout, sides),
                    partial(self._zone_constraints, shapes, callout, in_frame),
                )
            )
        overhang = 1.0
        if first.has_own_sides and sides is not first.sides:
            overhang = max(map(first.reach, sides)) / min(map(first.reach, first.sides))
        self.spreads.append(Deviations(feature.name, first, tuple(members), tuple(controls), overhang))

    def _unlimited(self, feature: Feature, shape: Directed, callouts: Sequence[Callout]) -> Linear:
        """What the leading datums leave open; or any shift, if no callout locates it."""
        lead = callouts[0]
        if any(each.locates and not each.datums.open_motions.size for each in callouts):
            return Linear.zero()
        if lead.locates:
            return self.unlocated.motion(lead.gauge, feature, shape, lead.datums.open_motions)
        return self.unlocated.motion(feature, feature, shape, np.array([*map(sliding, shape.shifts)]).T)

    def _with_frames(self, shape: Directed, sides: Floats, frames: dict[Callout, Linear]) -> Linear:
        """It moves with the leading frame, but each tilt follows the tightest orientation that bounds it."""
        lead, *others = frames
        motion = frames[lead]
        for callout in reversed([each for each in others if not each.locates]):
            for side in sides[callout.bounded_tilts(sides)]:
                turn = self._space.turning(shape.tilt_axis(side), shape.middle)
                motion += (
                    np.outer(turn, shape.tilts(self._space, [side])) @ (frames[callout] - motion)
                ).pruned()
        return motion

    def _own_deviation(
        self, feature: Feature, shape: Directed, lead: Callout, sides: Floats, tilted: list[int]
    ) -> tuple[Member, Linear]:
        shifts, tilts, motions = {}, {}, []
        directions = shape.shift_directions(sides)
        for index in lead.bounded_shifts(directions):
            direction, meaning = directions[index], f"shift along {direction_text(directions[index])}"
            if letter := axis_name(direction):
                # Along an axis of the file a shift is a coordinate, as an inspection report gives it.
                label, sign = letter, float(direction.sum())
                nominal = float(shape.middle @ direction) * sign
            else:
                label, sign, nominal = f"shift{index + 1}" if len(directions) > 1 else "shift", 1.0, 0.0
            name = f"{shape.name}.{label}"
            shifts[index] = self.components.add(
                name, feature.name, meaning, nominal, sign * lead.frame.middle
            )
            motions.append(sliding(sign * direction))
        in_zone = shape.in_zone(lead.frame)
        for index in tilted:
            side = sides[index]
            name = f"{shape.name}.tilt_{axis_name(side) or index + 1}"
            tilts[index] = self.components.add(name, feature.name, shape.describe_tilt(direction_text(side)))
            motions.append(self._space.turning(in_zone.tilt_axis(side) / in_zone.reach(side), in_zone.middle))
        member = Member(shape.name, shifts, tilts)
        return member, Linear(tuple(each.name for each in member.components), np.array(motions).T)

    def _zone_constraints(
        self, shapes: Sequence[Directed], callout: Callout, motions: Sequence[Linear]
    ) -> list[list[ConeConstraint]]:
        """For each member, which has this motion within the callout's frame."""
        return [
            shape.in_zone(callout.frame).zone_constraints(
                self._space,
                callout.shifts,
                callout.tilts,
                callout.frame.middle,
                self.components.effects_of(motion),
            )
            for shape, motion in zip(shapes, motions, strict=True)
        ]


def _caps(shape: Directed, lead: Callout, callout: Callout, sides: Floats) -> dict[int, float]:
    """For each tilt that an orientation bounds: its largest half-width, over half the zone."""
    if callout.locates:
        return {}
    bounded = callout.bounded_tilts(sides)
    # A tilt is measured over the leading zone, which a projection may make longer or shorter than this one.
    cap = shape.in_zone(lead.frame).span / shape.in_zone(callout.frame).span
    return dict.fromkeys(bounded, cap / math.sqrt(min(shape.tilts_at_once, max(len(bounded), 1))))
