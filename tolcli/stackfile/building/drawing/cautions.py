"""Warnings about a drawing that need its tolerances to be worded."""

import math
from collections.abc import Iterator

from tolcli.errors import listing
from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.joints.base import RigidJoint
from tolcli.geometry.tolerancing.zone_statistics import Deviations
from tolcli.model.assembly import Assembly
from tolcli.stackfile.building.drawing.parts import Geometry
from tolcli.stackfile.syntax.document import KeyPath

_STEEP = math.radians(2.0)
_MOST_MEASURED = 8  # joints whose miss is worked out


def open_joints(assembly: Assembly, geometry: Geometry) -> Iterator[tuple[KeyPath, str]]:
    """Rigid joints that earlier ones left no way to close."""
    joints = [joint for group in geometry.drawing.rigid_groups for joint in group]
    for number, joint in enumerate(each for each in joints if not (each.takes and each.is_closed)):
        miss = _largest_miss(joint, assembly, geometry) if number < _MOST_MEASURED else None
        by = f"by up to {miss:.3g} {assembly.unit}" if miss else "by their tolerances"
        effect = "" if miss == 0 else f", and its features may miss or overlap {by}"
        if not joint.takes:
            cause = "this joint is redundant: earlier ones left it no degree of freedom, so it is left out"
        elif effect:
            cause = "earlier joints left these faces no way to press together, so they are only aligned"
        else:
            continue
        yield joint.place, f"{cause}{effect}; move it up, or make it a fit or clear"


def _largest_miss(joint: RigidJoint, assembly: Assembly, geometry: Geometry) -> float | None:
    from tolcli.engine.bounds.ranges import largest_of

    return largest_of(assembly, joint.misses(geometry.drawing.motions))


def steep_leans(assembly: Assembly, geometry: Geometry) -> Iterator[tuple[KeyPath, str]]:
    """Short holes, whose zone lets the default tilt lean them further than any drill or punch does."""
    used, leans = frozenset().union(*(each.formula.names for each in assembly.requirements.values())), {}
    for spread in geometry.drawing.deviations.spreads:
        if (
            isinstance(spread, Deviations)
            and isinstance(shape := spread.members[0].shape, Cylinder)
            and spread.name in geometry.default_tilts
        ):
            feature = geometry.drawing.catalogue.features[spread.name]
            tilts = [
                each.name for member in spread.members for each in member.tilts.values() if each.name in used
            ]
            reach = max(shape.in_zone(frame).span for frame in feature.frames.values())
            lean = math.atan(
                max((assembly.dimensions[name].half_width or 0.0 for name in tilts), default=0.0) / reach
            )
            if lean >= _STEEP:
                leans[feature] = lean
    if leans:
        steepest = max(leans, key=leans.__getitem__)
        yield (
            steepest.place,
            f"the default tilt leans {listing([each.name for each in leans])} by up to "
            f"{math.degrees(leans[steepest]):.2g} deg, as the zone is wide for so short an axis; if they are "
            "drilled or punched square, as in thin sheet, add 'tilt: 0'",
        )
