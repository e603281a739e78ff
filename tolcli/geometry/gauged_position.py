"""The position of the play in which the parts' datum reference frames coincide.

Each part fits its gauge there. So if the gauges mate, that position proves that the parts do.
"""

from collections.abc import Sequence

import numpy as np

from tolcli.geometry.features.base import Directed
from tolcli.geometry.joints.base import LooseJoint
from tolcli.geometry.linear import NOTICEABLE, Linear
from tolcli.geometry.placement import PartMotions
from tolcli.geometry.tolerancing.datums.gauges import Gauge
from tolcli.model.formula.nodes import Node


def gauged_position(joints: Sequence[LooseJoint], motions: PartMotions) -> dict[str, Node]:
    """Each gap, as a formula of the dimensions."""
    rows = []
    for joint in joints:
        between = [m for other in joints if set(other.parts) == set(joint.parts) for m in other.members]
        gauges = [gauge for member in between for gauge in motions.deviations.gauges_of.get(member.name, [])]
        for member, partner in joint.moving_pairs(motions):
            other = partner if isinstance(partner, Linear) else _in_gauge(partner, gauges, motions)
            rows.append(member.rows(motions.space) @ (_in_gauge(member, gauges, motions) - other))
    if not rows or not motions.steps:
        return {}
    apart, gaps, steps = Linear.stacked(rows), list(motions.steps), np.array(list(motions.steps.values()))
    gains = steps[:, None] * np.linalg.pinv(apart.columns(gaps) * steps, NOTICEABLE)
    return dict(zip(gaps, motions.kinks.formulas(-gains @ apart.without(gaps)), strict=True))


def _in_gauge(member: Directed, gauges: Sequence[Gauge], motions: PartMotions) -> Linear:
    """The motion of the zone or the boundary that holds it. `gauges` are those of the features that mate."""
    own = motions.deviations.gauges_of.get(member.name, [])
    floating_in = [gauge for gauge in gauges if member.name in gauge.floating]
    holding = sorted(floating_in, key=lambda gauge: -len(gauge.floating)) or own
    if not holding:
        return motions.motion(member)
    return motions.with_part(member.part, holding[0].placement)
