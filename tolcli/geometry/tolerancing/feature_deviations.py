"""How each feature moves within its part: with its datum reference frame, and then by its own deviation."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.errors import CircularDatums, DrawingError, Place, Warnings
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.linear import Linear
from tolcli.geometry.parts import Catalogue, Feature
from tolcli.geometry.space import PARALLEL, axis_name, direction_text, sides_across, sliding
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.callouts import Callout, callout_of, wide_orientations, wrong_angle
from tolcli.geometry.tolerancing.components import Components
from tolcli.geometry.tolerancing.datum_reference_frame import Cited, DatumReferenceFrame
from tolcli.geometry.tolerancing.datum_shift import DatumShift, datum_shift
from tolcli.geometry.tolerancing.zone_statistics import Bonus, Control, Deviations, Member
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node
from tolcli.notation.frames import Datum

_LONGEST_CHAIN = 100  # of datums that have datums


class FeatureDeviations:
    """Each feature is worked out when it is first asked for. The methods raise DrawingError."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._space = catalogue, catalogue.space
        self._motions: dict[str, Linear] = {}
        self._frames: dict[tuple[str, tuple[Datum, ...]], DatumReferenceFrame] = {}
        self._waiting: list[str] = []  # the features that wait for their datums, each for the next
        self.components = Components()
        self.spreads: list[Deviations | DatumShift] = []
        self.warnings: Warnings = []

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
        callout = callout_of(feature, shape, key, self._frame(feature.part, datums, place), self.warnings)
        if not callout.locates:
            primary = self._members_of(feature.part, datums[0], place)[0]
            if warning := wrong_angle(shape, key, primary):
                self.warnings.append((place, warning))
        return callout

    def _members_of(self, part: str, datum: Datum, place: Place) -> list[Shape]:
        try:
            return [
                member for name in datum.names for member in self._catalogue.members_in(part, name, place)
            ]
        except DrawingError as error:
            raise DrawingError(place, f"the datum is missing: {error}") from None

    def _frame(self, part: str, datums: tuple[Datum, ...], place: Place) -> DatumReferenceFrame:
        """All features that cite the same datums share one, and so are gauged together."""
        if (part, datums) not in self._frames:
            cited: list[Cited] = [
                [(member, self.motion(member)) for member in self._members_of(part, datum, place)]
                for datum in datums
            ]
            for index, datum in enumerate(datums):
                if datum.material:
                    cited[index] = self._with_datum_shift(part, datums, index, cited[index], place)
            frame = self._frames[part, datums] = DatumReferenceFrame.of(self._space, cited)
            for index in frame.idle:
                message = f"the datum {datums[index]} fixes nothing that those before it left open; remove it"
                self.warnings.append((place, message))
        return self._frames[part, datums]

    def _with_datum_shift(
        self, part: str, datums: tuple[Datum, ...], index: int, cited: Cited, place: Place
    ) -> Cited:
        members = {}
        for member, _ in cited:
            owner = self._catalogue.owners[member.name]
            if not (owner.has_limits and isinstance(member, Directed)):
                raise DrawingError(
                    place,
                    f"{owner.name} has no size with two limits, so it cannot be cited at "
                    f"{datums[index].material}; remove that",
                )
            members[member] = owner
        name = f"{part}.{'_'.join(datums[index].names)}.float"
        if earlier := sum(spread.name.startswith(name) for spread in self.spreads):
            name += str(earlier + 1)
        first = next(iter(members))
        directions = first.shift_directions(self._tilt_sides(first, []))
        shift, motion = datum_shift(name, datums, index, members, directions, self._space, self.components)
        self.spreads.append(shift)
        return [(member, own + motion) for member, own in cited]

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
            for member in self._members_of(shape.part, datum, ())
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
        frames = {callout: callout.datums.carrying(shapes) for callout in callouts}
        members, motions = [], []
        for shape in shapes:
            member, own = self._own_deviation(feature, shape, lead, sides, tilted)
            members.append(member)
            motions.append(self._with_frames(shape.in_zone(lead.frame), sides, frames) + own)
        self._motions |= {shape.name: motion for shape, motion in zip(shapes, motions, strict=True)}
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
                partial(self._effects, motion),
            )
            for shape, motion in zip(shapes, motions, strict=True)
        ]

    def _effects(self, motion: Linear, rows: Floats) -> list[Node]:
        return (rows @ motion).formulas(self.components.nominals, {})


def _caps(shape: Directed, lead: Callout, callout: Callout, sides: Floats) -> dict[int, float]:
    """For each tilt that an orientation bounds: its largest half-width, over half the zone."""
    if callout.locates:
        return {}
    bounded = callout.bounded_tilts(sides)
    # A tilt is measured over the leading zone, which a projection may make longer or shorter than this one.
    cap = shape.in_zone(lead.frame).span / shape.in_zone(callout.frame).span
    return dict.fromkeys(bounded, cap / math.sqrt(min(shape.tilts_at_once, max(len(bounded), 1))))
