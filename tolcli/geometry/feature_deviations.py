"""How each feature moves within its part: with its datum frame, and then by its own deviation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry import callout_rules
from tolcli.geometry.datum_reference_frame import Cited, DatumFrame
from tolcli.geometry.features import (
    AXES,
    INTERNAL,
    PARALLEL,
    Catalogue,
    DrawingError,
    Feature,
    Place,
    Shape,
    Space,
    axis_name,
    cross,
    direction_text,
    sides_across,
)
from tolcli.geometry.linear import Linear
from tolcli.geometry.zone_statistics import Bonus, Control, DatumShift, Deviations, Freedom, Member, towards
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import constant
from tolcli.notation.frames import Datum, Frame

_LONGEST_CHAIN = 100  # of datums that have datums


@dataclass(frozen=True, eq=False)
class _Callout:
    key: str
    frame: Frame
    datums: DatumFrame
    locates: bool
    shifts: Floats  # the directions that its zone bounds, if it locates
    tilts: Floats  # likewise


class Deviating:
    """Its methods raise DrawingError."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._space = catalogue, catalogue.space
        self._motions: dict[str, Linear] = {}
        self._frames: dict[tuple[str, tuple[Datum, ...]], DatumFrame] = {}
        self._chain: list[str] = []
        self.freedoms: dict[str, Freedom] = {}
        self.nominals: dict[str, float] = {}
        self.spreads: list[Deviations | DatumShift] = []
        self.warnings: list[tuple[Place, str]] = []

    def motion(self, shape: Shape) -> Linear:
        if shape.name not in self._motions:
            feature = self._catalogue.homes[shape.name]
            if feature.name in self._chain or len(self._chain) > _LONGEST_CHAIN:
                circle = " -> ".join(
                    [
                        *self._chain[
                            self._chain.index(feature.name) if feature.name in self._chain else -3 :
                        ],
                        feature.name,
                    ]
                )
                raise DrawingError(
                    feature.place, f"its datums are circular, or too many deep ({circle}); break the chain"
                )
            self._chain.append(feature.name)
            try:
                self._deviate(feature)
            finally:
                self._chain.pop()
        return self._motions[shape.name]

    def _deviate(self, feature: Feature) -> None:
        for key in feature.frames:
            callout_rules.check_frame(feature, key)
        callouts = [self._callout(feature, key) for key in feature.frames if key not in callout_rules.FORMS]
        carried = Linear.zero()
        if feature.of:
            (carrier, *others) = self._catalogue.members(
                self._local(feature, feature.of), (*feature.place, "of")
            )
            if others:
                raise DrawingError(
                    (*feature.place, "of"), f"name one member of the pattern, such as {feature.of}.1"
                )
            carried = self.motion(carrier)
        if not callouts:
            self._motions |= dict.fromkeys((each.name for each in feature.members), carried)
            return
        callouts.sort(key=lambda each: (not each.locates, each.frame.width))
        self._warn_of_wide_orientations(feature, callouts)
        self._with_own_deviation(feature, callouts)

    def _local(self, feature: Feature, name: str) -> str:
        return (
            name
            if name.startswith(f"{feature.part}.") and f"{feature.part}.{name}" not in self._catalogue.homes
            else f"{feature.part}.{name}"
        )

    def _callout(self, feature: Feature, key: str) -> _Callout:
        frame, place, shape = feature.frames[key], (*feature.place, key), feature.members[0]
        datums, locates = self._frame(feature, frame.datums, place), callout_rules.locates(key, feature.kind)
        cited = " | ".join(map(str, frame.datums))
        if not locates:
            if not len(tilts := datums.fixed_tilts(shape)):
                reason = (
                    f"{cited} fixes no tilt of this {feature.kind}" if cited else f"a {key} needs a datum"
                )
                raise DrawingError(place, f"{reason}; cite one that does, as in {frame.width:g} | A")
            self._warn_of_wrong_angle(feature, key)
            return _Callout(key, frame, datums, False, np.zeros((0, 3)), tilts)
        shifts = datums.fixed_shifts(shape)
        if not len(shifts) and len(feature.members) == 1:
            reason = f"{cited} cannot locate this {feature.kind}" if cited else f"a {key} needs datums"
            raise DrawingError(
                place, f"{reason}; cite datums that fix where it lies, or use an orientation or form callout"
            )
        if feature.kind in AXES and key == "position" and not frame.is_round:
            if len(shifts) == 1 and datums.slides_past(shape):
                return _Callout(key, frame, datums, True, shifts, shifts)
            self.warnings.append(
                (place, "the zone has no Ø, and is taken as round all the same; write it if that is meant")
            )
        elif (
            len(shifts) == 1
            and len(feature.members) == 1
            and datums.slides_past(shape)
            and feature.kind in AXES
        ):
            open_ = direction_text(cross(shape.direction, shifts[0]))
            self.warnings.append(
                (
                    place,
                    f"{cited} does not locate it along {open_}, so there it is taken from its nominal place",
                )
            )
        return _Callout(key, frame, datums, True, shape.shifts, shape.sides)

    def _warn_of_wrong_angle(self, feature: Feature, key: str) -> None:
        place, shape = (*feature.place, key), feature.members[0]
        datum = self._cited(feature, feature.frames[key].datums[0], place)[0]
        angle = math.degrees(math.acos(min(abs(float(shape.direction @ datum.direction)), 1.0)))
        angle = angle if (shape.kind in AXES) == (datum.kind in AXES) else 90 - angle
        wanted = {"parallelism": 0.0, "perpendicularity": 90.0}.get(key, angle)
        if datum.kind != "point" and abs(angle - wanted) > math.degrees(PARALLEL):
            self.warnings.append(
                (place, f"as drawn it stands at {angle:.4g} deg to {datum.name}; check its direction")
            )

    def _warn_of_wide_orientations(self, feature: Feature, callouts: Sequence[_Callout]) -> None:
        first = callouts[0]
        for each in callouts[1:] if first.locates else ():
            if (
                not each.locates
                and each.frame.width > first.frame.width
                and each.frame.projected == first.frame.projected
            ):
                message = (
                    f"this zone is wider than that of the {first.key}, {first.frame.width:g}, and "
                    f"refines nothing; narrow or remove it"
                )
                self.warnings.append(((*feature.place, each.key), message))

    def _cited(self, feature: Feature, datum: Datum, place: Place) -> list[Shape]:
        try:
            return [
                m for name in datum.names for m in self._catalogue.members(self._local(feature, name), place)
            ]
        except DrawingError as error:
            raise DrawingError(place, f"the datum is missing: {error}") from None

    def _frame(self, feature: Feature, datums: tuple[Datum, ...], place: Place) -> DatumFrame:
        key = (feature.part, datums)
        if key not in self._frames:
            cited: list[Cited] = [
                [(m, self.motion(m)) for m in self._cited(feature, each, place)] for each in datums
            ]
            cited = [self._floating(feature, datums, index, own, place) for index, own in enumerate(cited)]
            self._frames[key] = DatumFrame.of(self._space, cited)
            for index in self._frames[key].idle:
                self.warnings.append(
                    (
                        place,
                        f"the datum {datums[index]} fixes nothing that those before it left open; remove it",
                    )
                )
        return self._frames[key]

    def _floating(
        self, feature: Feature, datums: tuple[Datum, ...], index: int, cited: Cited, place: Place
    ) -> Cited:
        """With the shift of a datum at a material boundary, which all that cite this frame share."""
        if (material := datums[index].material) is None:
            return cited
        shapes = [shape for shape, _ in cited]
        homes = [self._catalogue.homes[each.name] for each in shapes]
        if lacking := [each for each in homes if not each.has_size]:
            raise DrawingError(
                place,
                f"{lacking[0].name} has no size with two limits, so it cannot be cited "
                f"at {material}; remove that",
            )
        stem = f"{feature.part}.{'_'.join(datums[index].names)}"
        name = f"{stem}.float" + "".join(
            str(n + 1) for n in [sum(s.name.startswith(f"{stem}.float") for s in self.spreads)] if n
        )
        ways, what = (
            self._ways(shapes[0], homes[0], [])[: len(shapes[0].shifts)],
            f"in the frame {' | '.join(map(str, datums))}",
        )
        ways = ways if shapes[0].kind in AXES else shapes[0].shifts
        shifts = [
            self._freedom(
                f"{name}_{axis_name(way) or k + 1}", homes[0], f"float along {direction_text(way)} {what}"
            )
            for k, way in enumerate(ways)
        ]
        columns, turn = [np.append(way, np.zeros(3)) for way in ways], None
        middle = np.mean([each.middle for each in shapes], axis=0)
        lever = max(math.hypot(*cross(each.middle - middle, each.direction)) for each in shapes)
        if shapes[0].kind in AXES and lever > self._space.meets:
            turn = self._freedom(f"{name}_turn", homes[0], f"turn of the pattern {what}")
            columns.append(self._space.turning(shapes[0].direction / lever, middle))
        move = Linear(tuple(each.name for each in (*shifts, *filter(None, [turn]))), np.array(columns).T)
        earlier = {name for each in datums[:index] for name in each.names}
        members = {
            shape.name: (
                Bonus(f"{home.name}.size", towards(home.kind in INTERNAL, material)),
                tuple(f"{home.name}.{key}" for key in _boundary_callouts(home, earlier)),
                tuple((shape.rows(self._space)[: len(ways)] @ move).formulas({}, {})),
            )
            for shape, home in zip(shapes, homes, strict=True)
        }
        self.spreads.append(DatumShift(name, " | ".join(map(str, datums)), tuple(shifts), turn, members))
        return [(shape, motion + move) for shape, motion in cited]

    def _freedom(
        self, name: str, feature: Feature, meaning: str, nominal: float = 0.0, offset: float = 0.0
    ) -> Freedom:
        label = name.removeprefix(f"{feature.name}.")
        self.freedoms[name], self.nominals[name] = (
            Freedom(name, feature.name, label, meaning, nominal, nominal + offset),
            nominal,
        )
        return self.freedoms[name]

    def _ways(self, shape: Shape, feature: Feature, callouts: Sequence[_Callout]) -> Floats:
        """The directions of its tilts. They come from the part, so turning the assembly changes nothing."""
        single = [each.tilts[0] for each in callouts if len(each.tilts) == 1]
        if shape.kind not in AXES and not shape.is_disc:
            is_slanted = single and np.abs(shape.sides @ single[0]).max() < math.cos(PARALLEL)
            return sides_across(shape.direction, single) if is_slanted else shape.sides
        datums = [
            m for each in callouts for datum in each.frame.datums for m in self._cited(feature, datum, ())
        ]
        return sides_across(
            shape.direction,
            [
                *single,
                *(each.direction for each in datums if each.kind != "point"),
                *self._catalogue.bearings(feature.part),
            ],
        )

    def _with_own_deviation(self, feature: Feature, callouts: list[_Callout]) -> None:
        space, first, lead = self._space, feature.members[0], callouts[0]
        ways = self._ways(first, feature, callouts)
        # A zone that leaves a shift open says nothing beside a tighter one.
        callouts = [
            c
            for c in callouts
            if c is lead or not c.locates or len(c.datums.fixed_shifts(first)) == len(first.shifts)
        ]
        controlled = {
            c: [k for k, way in enumerate(ways) if np.linalg.norm(c.tilts @ way) > 0.7] for c in callouts
        }
        tilted = sorted({way for own in controlled.values() for way in own})
        carried = {each: each.datums.carrying(feature.members) for each in callouts}
        members, motions = [], []
        for shape in feature.members:
            span = _span(shape, lead.frame)
            member, own = self._own(feature, span, ways, lead, tilted)
            motion = carried[lead]
            # A tilt follows the frame of the orientation that controls it, and the tightest has the last
            # word.
            for each in reversed(callouts[1:]):
                for way in ways[[] if each.locates else controlled[each]]:
                    turn = space.turning(span.tilt_axis(way), span.middle)
                    motion = (
                        motion
                        + (np.outer(turn, span.tilts(space, [way])) @ (carried[each] - motion)).pruned()
                    )
            members.append(member)
            motions.append(motion + own)
        self._motions |= dict(zip((each.name for each in feature.members), motions, strict=True))
        outline = "axis" if first.kind in AXES else "disc" if first.is_disc else "rectangle"
        controls = []
        for each in callouts:
            cap = (
                _span(first, lead.frame).half_length / _span(first, each.frame).half_length
                if outline == "axis"
                else 1.0
            )
            cap /= math.sqrt(2) if outline == "rectangle" and len(controlled[each]) == 2 else 1.0
            bonus = each.frame.material and Bonus(
                f"{feature.name}.size", towards(feature.kind in INTERNAL, each.frame.material)
            )
            constraints = partial(
                self._constraints, feature, each, [motion - carried[each] for motion in motions]
            )
            caps = {} if each.locates else dict.fromkeys(controlled[each], cap)
            controls.append(
                Control(f"{feature.name}.{each.key}", bonus or None, each.locates, caps, constraints)
            )
        overhang = (
            max(map(first.reach, ways)) / min(first.halves)
            if outline == "rectangle" and ways is not first.sides
            else 1.0
        )
        self.spreads.append(Deviations(feature.name, outline, tuple(members), tuple(controls), overhang))

    def _own(
        self, feature: Feature, span: Shape, ways: Floats, lead: _Callout, tilted: list[int]
    ) -> tuple[Member, Linear]:
        shifts, tilts, columns = {}, {}, []
        is_axis = span.kind in AXES
        for k, way in enumerate(ways if is_axis else span.shifts):
            if np.linalg.norm(lead.shifts @ way) > 0.7:
                # Along an axis of the file a shift is a coordinate, as an inspection report gives it.
                letter = axis_name(way)
                sign = float(way.sum()) if letter else 1.0
                name = f"{span.name}.{letter or ('shift' + str(k + 1) * is_axis)}"
                nominal = (
                    float(self._catalogue.members(span.name, ())[0].middle @ way) * sign if letter else 0.0
                )
                shifts[k] = self._freedom(
                    name, feature, f"shift along {direction_text(way)}", nominal, sign * lead.frame.middle
                )
                columns.append(np.append(sign * way, np.zeros(3)))
        for k in tilted:
            meaning = (
                f"tilt: {'move of the end along' if is_axis else 'rise of the edge toward'} "
                f"{direction_text(ways[k])}"
            )
            tilts[k] = self._freedom(f"{span.name}.tilt_{axis_name(ways[k]) or k + 1}", feature, meaning)
            columns.append(self._space.turning(span.tilt_axis(ways[k]) / span.reach(ways[k]), span.middle))
        names = tuple(each.name for each in (*shifts.values(), *tilts.values()))
        return Member(span.name, shifts, tilts), Linear(names, np.array(columns).T)

    def _constraints(
        self, feature: Feature, callout: _Callout, motions: Sequence[Linear]
    ) -> list[list[ConeConstraint]]:
        return [
            zone_constraints(
                self._space,
                _span(shape, callout.frame),
                callout.shifts,
                callout.tilts,
                callout.frame.middle,
                motion,
                self.nominals,
            )
            for shape, motion in zip(feature.members, motions, strict=True)
        ]


def _boundary_callouts(datum: Feature, earlier: set[str]) -> list[str]:
    """Those that cite only the datums before it. If one locates it, its orientation has no say."""
    keys = [
        key
        for key, frame in datum.frames.items()
        if key not in callout_rules.FORMS
        and earlier.issuperset(name for each in frame.datums for name in each.names)
    ]
    return [key for key in keys if callout_rules.locates(key, datum.kind)] or keys


def _span(shape: Shape, frame: Frame) -> Shape:
    """Where the zone lies."""
    if frame.projected is None:
        return shape
    middle = shape.middle + (shape.half_length + frame.projected / 2) * shape.direction
    return replace(shape, middle=middle, half_length=frame.projected / 2)


def zone_constraints(
    space: Space,
    span: Shape,
    shifts: Floats,
    tilts: Floats,
    middle: float,
    motion: Linear,
    nominals: Mapping[str, float],
) -> list[ConeConstraint]:
    """With half the zone added to each room, they hold while the whole shape is inside it."""
    zero = constant(0.0)
    slides = np.array([space.slide(way, span.middle) for way in shifts]).reshape(-1, 6)
    slopes = span.tilts(space, tilts)
    if span.kind in AXES:
        ends = (
            [slides + side * span.half_length * slopes for side in (-1, 1)]
            if len(shifts)
            else [span.half_length * slopes]
        )
        return [ConeConstraint(zero, tuple((rows @ motion).formulas(nominals, {}))) for rows in ends]
    (shift,) = [each - middle for each in (slides @ motion).formulas(nominals, {})] or [zero]
    sides = (-shift, shift) if len(shifts) else (zero,)
    if span.is_disc:
        return [
            ConeConstraint(side, tuple((span.halves[0] * slopes @ motion).formulas(nominals, {})))
            for side in sides
        ]
    rises = (
        np.array([tilts @ (corner - span.middle) for corner in span.corners]) @ slopes @ motion
    ).formulas(nominals, {})
    return list(dict.fromkeys(ConeConstraint(side - rise) for side in sides for rise in rises))
