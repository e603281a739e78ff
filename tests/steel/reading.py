"""Settings drawn by the statistical reading of docs/geometry.md: normal, with three sigma to a half-width."""

import numpy as np

from tests.steel.cones import margins
from tests.steel.motions import side_by_side
from tests.steel.parts import Made
from tests.steel.zones import bonus


def half_widths(assembly):
    found = np.zeros(assembly.setting_count)
    for part in assembly.parts.values():
        for member, freedoms in part.freedoms.items():
            found[freedoms.moves] = _of_moves(member, freedoms)
            found[freedoms.size] = member.half_tolerance
            if len(freedoms.bow):
                form = member.callout("form")
                found[freedoms.bow] = (form.zone + bonus(member, form.modifier, member.middle_size)) / 2
        for frame, gauge in part.gauges.items():
            found[part.floats[frame]] = _of_gauge(gauge, part)
    return found


def _half(zone):
    """With the bonus at the middle size."""
    member = zone.member
    return min(zone.room(member.middle_size if member.limits else None), zone.callout.most / 2)


def _of_gauge(gauge, part):
    found = []
    for datum in gauge.boundaries:
        found += _of_floats(datum, datum.room(datum.members[0], datum.members[0].middle_size))
    if gauge.pattern:
        lower = gauge.zones[0]
        upper = next(each for each in part.gauges[gauge.frame.upper].zones if each.member is lower.member)
        found += _of_floats(gauge.pattern, np.sqrt(_half(upper) ** 2 - _half(lower) ** 2))
    return found


def _of_moves(member, freedoms):
    leading = member.distances or [member.callout("location")]
    halves = [_half(zone) for callout in leading for zone in freedoms.zones if zone.callout is callout]
    tilts, half = np.full(len(freedoms.leans), np.inf), np.array(halves) if halves else None
    if halves:
        tilts = np.minimum(tilts, half * np.sqrt(member.tilt / (2 if member.is_rectangle else 1)))
    for zone in (each for each in freedoms.zones if each.leans is not None):
        cap = _half(zone) / np.sqrt(len(zone.leans) if member.is_rectangle else 1)
        is_held = np.linalg.norm(freedoms.leans @ zone.leans.T, axis=1) > 0.5
        tilts = np.where(is_held, np.minimum(tilts, cap), tilts)
    if half is None:
        return tilts
    if member.is_axis:
        if not member.distances and tilts[0] != tilts[1]:
            raise NotImplementedError("an axis with one tilt held tighter than the other")
        farthest = tilts
    else:
        farthest = np.array([np.hypot(*tilts) if member.is_rectangle else tilts.max(initial=0)])
    return np.concatenate([np.sqrt(np.maximum(half**2 - farthest**2, 0)), tilts])


def _of_floats(boundary, clearance):
    member, turns = boundary.members[0], boundary.floats[boundary.slides :]
    if not len(turns):
        return [clearance] * boundary.slides
    share = member.tilt if boundary.slides else 1.0
    slide, turn = clearance * np.sqrt(1 - share), clearance * np.sqrt(share) / boundary.farthest(turns)
    return [slide] * boundary.slides + [turn] * len(turns)


def draw(assembly, count, rng):
    sigmas = half_widths(assembly) / 3
    settings = rng.standard_normal((count, len(sigmas))) * sigmas
    for part in assembly.parts.values():
        for member in (each for each in part.members if each.screened):
            columns, rows = part.freedoms[member].columns, np.arange(count)
            while len(rows := rows[_is_rejected(Made(part, settings[rows]), member)]):
                again = rng.standard_normal((len(rows), len(columns)))
                settings[np.ix_(rows, columns)] = again * sigmas[columns]
    return settings


def _is_rejected(made, member):
    seen, size, bow = made.deviation(member), made.size(member), made.bow(member)
    cones = [zone.cones(seen, size, bow) for zone in made.part.freedoms[member].zones]
    return margins(side_by_side(cones + made.size_cones(member))).min(axis=1) < 0
