"""Which members of two features meet."""

import math
from collections.abc import Callable, Sequence

from tolcli.geometry.features.base import Directed
from tolcli.geometry.joints.contact_regions import offset

Pair = tuple[Directed, Directed]


def paired(
    firsts: Sequence[Directed], seconds: Sequence[Directed], slack: float, overlap: Callable[..., bool]
) -> list[Pair]:
    """All that overlap, and are in line to within the slack.

    A member of the smaller pattern that overlaps nothing gets the nearest of the other: a screw points at its
    hole, and for a mistyped one the joint can then say how far off it is.
    """
    is_turned = len(firsts) > len(seconds)
    fewer, more = (seconds, firsts) if is_turned else (firsts, seconds)

    def in_order(one: Directed, other: Directed) -> Pair:
        return (other, one) if is_turned else (one, other)

    def nearness(one: Directed, other: Directed) -> tuple[float, float]:
        return max(offset(one, other), slack), math.dist(one.middle, other.middle)

    partners = {
        one: [other for other in more if offset(one, other) <= slack and overlap(*in_order(one, other))]
        for one in fewer
    }
    all_have_met = {other for others in partners.values() for other in others} == set(more)
    for one, others in partners.items():
        nearest = [] if others else [min(more, key=lambda other: nearness(one, other))]
        others += [other for other in nearest if offset(one, other) <= slack or not all_have_met]
    return [in_order(one, other) for one, others in partners.items() for other in others]
