"""The gap between two faces: where it is measured, in which direction, and by what formula."""

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import shapely

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Side, are_parallel, are_square
from tolcli.cad.contacts.faces import EXACT
from tolcli.cad.shapes import outlines
from tolcli.cad.shapes.picking import Picked, is_inside
from tolcli.errors import InputError, Problem, listing
from tolcli.geometry.space import across, length, sides_across, unit


@dataclass(frozen=True, eq=False)
class Gap:
    sides: tuple[Side, Side]
    directions: Floats  # one; or two, for a gap all round
    points: Floats  # the far ends of where it is measured
    nominal: float
    formula: str  # of {0} and {1}
    meaning: str  # likewise
    is_piece: bool = False  # the points are only a piece of the second face
    warnings: tuple[str, ...] = ()

    @property
    def corners(self) -> list[Floats]:
        """Of where two planes are measured: few enough to be read."""
        sides = sides_across(self.directions[0])
        return list(outlines.corners(shapely.multipoints(self.points @ sides.T), sides, self.points[0]))

    @property
    def opening(self) -> Floats:
        """The direction in which a move of the second face widens it."""
        step = (self.sides[1].faces[0].at - self.sides[0].faces[0].at) @ self.directions[0]
        if self.formula.startswith("clearance"):
            return self.directions[0]
        return self.directions[0] * np.sign(step) * (-1 if self.formula.startswith("(size") else 1)


def gap_between(firsts: list[Picked], seconds: list[Picked]) -> Gap:
    """Where a point may mean several faces, two that face each other are the likeliest."""
    found, faults = [], []
    for first, second in product(firsts, seconds):
        try:
            found.append(gap_of(Side.of(first.instance, first.face), Side.of(second.instance, second.face)))
        except ValueError as error:
            faults.append(str(error))
    if not found:
        raise InputError(Problem(faults[0], key="--between"))
    best, *others = sorted(found, key=_unlikeliness)
    names = [side.name for side in best.sides]
    warnings = [
        f"a point lies {each.off:.2g} mm off {each.name}, which is taken as meant"
        for each in (*firsts, *seconds)
        if each.name in names and each.off > 0.02
    ]
    if rivals := {side.name for gap in others for side in gap.sides} - set(names):
        warnings.append(
            f"the points are taken for {' and '.join(names)}, but also lie on {listing(sorted(rivals), 4)}; "
            "to choose, give names"
        )
    return replace(best, warnings=(*best.warnings, *warnings))


def _unlikeliness(gap: Gap) -> tuple[object, ...]:
    first, second = gap.sides
    are_facing = first.direction @ second.direction < 0 and gap.formula.startswith("clearance")
    return (
        first.is_round + second.is_round,
        len(gap.warnings),
        not are_facing,
        first.instance is second.instance,
    )


def gap_of(first: Side, second: Side) -> Gap:
    """Raises ValueError."""
    for side in (first, second):
        if not (side.faces[0].kind == "plane" or side.is_round):
            raise ValueError(
                f"{side.name} is curved, and no cylinder; a gap is between planes, pins and holes"
            )
    if first.faces == second.faces:
        raise ValueError(f"both are {first.name}; give the face on the other side of the gap")
    first, second = sorted((first, second), key=lambda side: side.is_round)
    is_mixed = second.is_round and not first.is_round
    if not (are_square if is_mixed else are_parallel)(first.direction, second.direction):
        angle = math.degrees(math.acos(min(abs(float(first.direction @ second.direction)), 1)))
        raise ValueError(
            f"{first.name} and {second.name} are {90 - angle if is_mixed else angle:.3g} deg from parallel, "
            "so no one size lies between them; pick two that are parallel"
        )
    return (_plane_and_axis if is_mixed else _axes if first.is_round else _planes)(first, second)


def _height(first: Side, second: Side) -> float:
    return float((second.faces[0].at - first.faces[0].at) @ first.direction)


def _planes(first: Side, second: Side) -> Gap:
    sides = sides_across(first.direction)
    regions = {side: outlines.region(side.faces[0], sides) for side in (first, second)}
    overlap = outlines.shared(*regions.values())
    hull, are_opposed = overlap.convex_hull, first.direction @ second.direction < 0
    shares = {side: hull.area / region.convex_hull.area for side, region in regions.items()}
    if are_opposed or abs(_height(first, second)) < EXACT:
        is_turned = shares[first] > shares[second] + 0.01 if hull.area else _is_smaller(first, second)
    else:
        is_turned = _height(first, second) < 0
    if is_turned:
        first, second = second, first
    is_piece = 0 < shares[second] < 0.98
    where = "where they overlap" if hull.area else "over all of the second"
    area = hull if is_piece else regions[second].convex_hull
    points = outlines.in_space(area, sides, second.faces[0].at)[:-1]
    gap = Gap(
        (first, second),
        first.direction[None],
        points,
        float((points @ first.direction).min() - first.faces[0].at @ first.direction),
        "clearance({0}, {1})",
        f"The least {'gap' if are_opposed else 'step'} from {{0}} to {{1}}, {where}.",
        is_piece,
    )
    if overlap.is_empty and are_opposed:
        warning = f"{first.name} and {second.name} do not overlap, so the gap is to the first one's plane"
        gap = replace(gap, warnings=(warning,))
    if gap.nominal > -EXACT:
        return gap
    if not overlap.is_empty and first.instance is not second.instance:
        spot = outlines.in_space(overlap.representative_point(), sides, second.faces[0].at)[0]
        if _run_into_each_other(first, second, spot):
            warning = f"the parts run into each other at {first.name}, so the gap is negative"
            return replace(gap, warnings=(warning,))
    meaning = f"{{0}} and {{1}} face away from each other, so this is the greatest size over them, {where}."
    return replace(gap, nominal=-gap.nominal, formula=f"-{gap.formula}", meaning=meaning)


def _is_smaller(first: Side, second: Side) -> bool:
    return first.faces[0].area < second.faces[0].area


def _run_into_each_other(first: Side, second: Side, spot: Floats) -> bool:
    """Of faces that lie back to back, at a spot on the second."""
    step = -_height(first, second) * first.direction
    return is_inside(first.instance, spot + 0.01 * step) and is_inside(second.instance, spot + 0.99 * step)


def _plane_and_axis(plane: Side, curved: Side) -> Gap:
    height, (face,) = _height(plane, curved), curved.faces
    nominal, sides = abs(height) - curved.size / 2, (plane, curved)
    if curved.kind == "pin" and height > 0:
        meaning = "The least gap from {0} to the side of {1}, over all its length."
        return Gap(sides, plane.direction[None], face.ends, nominal, "clearance({0}, {1})", meaning)
    formula = f"{'-' * (height < 0)}distance({{0}}, {{1}}) - size({{1}})/2"
    meaning = "From {0} to the near side of {1}, at its middle."
    return Gap(sides, plane.direction[None], face.at[None], nominal, formula, meaning)


def _axes(first: Side, second: Side) -> Gap:
    first, second = sorted((first, second), key=lambda side: -side.faces[0].length)
    (one,), (other,) = first.faces, second.faces
    step = across(other.at - one.at, one.direction)
    apart = length(step)
    directions = unit(step)[None] if apart > EXACT else sides_across(one.direction)
    if apart < max(first.size, second.size) / 2:
        outer = int((second.size, second.kind == "hole") > (first.size, first.kind == "hole"))
        if first.kind != second.kind and first.instance is not second.instance:
            outer = int(second.kind == "hole")
        nominal = (second.size - first.size) * (outer - 0.5) - apart
        formula = f"(size({{{outer}}}) - size({{{1 - outer}}}))/2 - distance({{0}}, {{1}})"
    else:
        nominal = apart - (first.size + second.size) / 2
        formula = "distance({0}, {1}) - (size({0}) + size({1}))/2"
    meaning = "The least gap between the sides of {0} and {1}, at the middle of the second."
    return Gap((first, second), directions, other.at[None], nominal, formula, meaning)
