"""How one member moves in its part: with the zones that hold it, and then by its own shifts and tilts."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, partial

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Directed
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.linear import Linear
from tolcli.geometry.space import PARALLEL, axis_name, cross, direction_text, length, sides_across, sliding
from tolcli.geometry.tolerancing.callouts import Callout
from tolcli.geometry.tolerancing.components import Components, DeviationComponent
from tolcli.geometry.tolerancing.zone_statistics import Along, Bounded, Control, Member
from tolcli.model.formula.modes import ConeConstraint
from tolcli.notation.frames import PlusMinus


def tilt_sides(shape: Directed, callouts: Sequence[Callout], bearings: Sequence[Floats]) -> Floats:
    """The directions in which its tilts, and the shifts of an axis, are measured.

    They come from the part, so turning the assembly changes nothing.
    """
    single = [callout.tilts[0] for callout in callouts if len(callout.tilts) == 1]
    if shape.has_own_sides:
        is_slanted = single and np.abs(shape.sides @ single[0]).max() < math.cos(PARALLEL)
        return sides_across(shape.direction, single) if is_slanted else shape.sides
    if isinstance(shape, Cylinder) and len(first := callouts[0].shifts) == 1:
        across = (
            c.shifts for c in callouts if any(length(cross(s, first[0])) > 10 * PARALLEL for s in c.shifts)
        )
        second = next(across, first)
        if second is not first and len(second) == 1 and abs(first[0] @ second[0]) > PARALLEL:
            return np.vstack([first, second])  # two distances that are not square to each other
    return sides_across(shape.direction, [*single, *bearings])


class MemberDeviation:
    def __init__(
        self,
        shape: Directed,
        feature: str,
        zones: Mapping[Callout, Linear],
        sides: Floats,
        components: Components,
    ) -> None:
        """`zones` has the motion of each callout's zone. The first callout leads, and gives the levers."""
        self._shape, self._feature, self._zones = shape, feature, zones
        self._components, self._sides, self._lead = components, sides, next(iter(zones))
        self._space, self._in_zone = self._lead.datums.space, shape.in_zone(self._lead.frame)
        self._directions = shape.shift_directions(sides)
        # For each direction of shift, the tightest location that bounds it.
        self._holders = {
            i: each for each in reversed(list(zones)) for i in each.bounded_shifts(self._directions)
        }
        self.placement = self._with_locations()
        self._shifts, self._tilts, own = self._own_components()
        self.motion = self._with_orientations(self.placement) + own

    @property
    def unheld(self) -> Floats:
        """The directions in which it can shift without moving in any zone."""
        return np.array([each for i, each in enumerate(_duals(self._directions)) if i not in self._holders])

    @property
    def holding_zones(self) -> list[tuple[Floats, Linear]]:
        return [(self._directions[index], self._zones[holder]) for index, holder in self._holders.items()]

    def member(self, controls: Mapping[str, Control]) -> Member:
        shape, overhang = self._shape, 1.0
        if shape.has_own_sides and self._sides is not shape.sides:
            overhang = max(map(shape.reach, self._sides)) / min(map(shape.reach, shape.sides))
        bounded = {
            controls[each.label]: Bounded(
                each.bounded_shifts(self._directions),
                self._caps(each),
                cache(partial(self._constraints, each)),
            )
            for each in self._zones
        }
        along = {
            controls[each.label]: self._along(each, each.frame.target - each.middle)
            for each in self._zones
            if isinstance(each.frame, PlusMinus)
        }
        return Member(shape, self._shifts, self._tilts, bounded, overhang, along)

    def _along(self, distance: Callout, as_drawn: float) -> Along | str:
        indices = distance.bounded_shifts(self._directions)
        if len(indices) != 1:
            return "it runs at a slant to the directions in which its feature shifts"
        holder, direction = self._holders[indices[0]], self._directions[indices[0]]
        if holder is not distance and holder.frame.datums[:1] != distance.frame.datums:
            return f"its feature is placed by its {holder.label}, from other datums"
        component = self._shifts[indices[0]]
        rising = direction * float(direction.sum()) if axis_name(direction) else direction
        sign = math.copysign(1.0, float(distance.shifts[0] @ rising))
        return Along(component.name, round(component.nominal - sign * as_drawn, 10), sign)

    def _with_locations(self) -> Linear:
        """It moves with the leading zone; and in a direction that another holds, with that."""
        motion = self._zones[self._lead]
        for index, holder in self._holders.items():
            if holder is not self._lead:
                row = self._space.slide(self._directions[index], self._in_zone.middle)
                motion = _following(
                    motion, self._zones[holder], row, sliding(_duals(self._directions)[index])
                )
                motion = self._tilting_with(motion, holder, index)
        return motion

    def _with_orientations(self, motion: Linear) -> Linear:
        """Each tilt follows the tightest orientation that bounds it."""
        for callout in reversed(
            [each for each in self._zones if each is not self._lead and not each.locates]
        ):
            for index in callout.bounded_tilts(self._sides):
                motion = self._tilting_with(motion, callout, index)
        return motion

    def _tilting_with(self, motion: Linear, callout: Callout, index: int) -> Linear:
        (row,) = self._in_zone.tilts(self._space, [self._sides[index]])
        return _following(motion, self._zones[callout], row, self._turn(index))

    def _turn(self, index: int) -> Floats:
        return self._space.turning(self._in_zone.tilt_axis(_duals(self._sides)[index]), self._in_zone.middle)

    def _own_components(self) -> tuple[dict[int, DeviationComponent], dict[int, DeviationComponent], Linear]:
        shape, directions, shifts, tilts, motions = self._shape, self._directions, {}, {}, []
        for index, holder in sorted(self._holders.items()):
            direction, meaning = directions[index], f"shift along {direction_text(directions[index])}"
            if letter := axis_name(direction):
                # Along an axis of the file a shift is a coordinate, as an inspection report gives it.
                label, sign = letter, float(direction.sum())
                nominal = float(shape.middle @ direction) * sign
            else:
                label, sign, nominal = f"shift{index + 1}" if len(directions) > 1 else "shift", 1.0, 0.0
            shifts[index] = self._components.add(
                f"{shape.name}.{label}",
                self._feature,
                meaning,
                nominal,
                sign * holder.middle_along(direction),
            )
            motions.append(sliding(sign * _duals(directions)[index]))
        for index in self._tilted():
            side = self._sides[index]
            name = f"{shape.name}.tilt_{axis_name(side) or index + 1}"
            tilts[index] = self._components.add(
                name, self._feature, shape.describe_tilt(direction_text(side))
            )
            motions.append(self._turn(index) / self._in_zone.reach(side))
        names = tuple(each.name for each in (*shifts.values(), *tilts.values()))
        return shifts, tilts, Linear(names, np.array(motions).T)

    def _tilted(self) -> list[int]:
        """A location bounds the tilts of an axis only in the directions that it holds."""
        bounding = [c for c in self._zones if not (c.locates and isinstance(self._shape, Cylinder))]
        of_axis = self._holders if isinstance(self._shape, Cylinder) else {}
        return sorted({*of_axis, *(side for each in bounding for side in each.bounded_tilts(self._sides))})

    def _constraints(self, callout: Callout) -> list[ConeConstraint]:
        effects = self._components.effects_of(self.motion - self._zones[callout])
        return self._shape.in_zone(callout.frame).zone_constraints(
            self._space, callout.shifts, callout.tilts, callout.middle, effects
        )

    def _caps(self, callout: Callout) -> dict[int, float]:
        if callout.locates:
            return {}
        shape, bounded = self._shape, callout.bounded_tilts(self._sides)
        # A tilt is measured over the leading zone, which a projection may make longer or shorter.
        cap = self._in_zone.span / shape.in_zone(callout.frame).span
        return dict.fromkeys(bounded, cap / math.sqrt(min(shape.tilts_at_once, max(len(bounded), 1))))


def _duals(directions: Floats) -> Floats:
    """For each of these directions, the move that changes by 1 what is measured along it, and no other."""
    if len(directions) == 1 or abs(directions[0] @ directions[1]) < PARALLEL:
        return directions
    return np.linalg.pinv(directions).T


def _following(motion: Linear, other: Linear, row: Floats, move: Floats) -> Linear:
    """With so much of a move that it agrees with the other in this row."""
    return motion + (np.outer(move, row) @ (other - motion)).pruned()
