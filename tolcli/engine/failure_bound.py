"""A proof that a margin cannot fail."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.extremes.branch_and_bound import enclosure, undefined_within
from tolcli.engine.play.worst_case import lowest
from tolcli.engine.probability import Estimate, Probability
from tolcli.model import normal
from tolcli.model.formula.nodes import Node
from tolcli.model.population import Population
from tolcli.model.zones import Region

_FAR = 9.5  # standard scores


def proven_negligible(margins: Sequence[Node], population: Population) -> Estimate | None:
    """A probability of 0 with a proven upper bound; None unless every margin has one."""
    found = [failure_upper_bound(margin, population) for margin in margins]
    bounds = [each for each in found if each is not None]
    if len(bounds) < len(found):
        return None
    overall, *by_margin = (Probability(0.0, (0.0, each), "interval-proof") for each in (sum(bounds), *bounds))
    return Estimate(overall, tuple(by_margin))


def failure_upper_bound(margin: Node, population: Population) -> float | None:
    """A proven upper bound on P(margin fails): 0 if it cannot, or the share of parts beyond 9.5 sigma.

    None if neither could be proven.
    """
    if margin.has_walk:
        return None
    if population.gauges:
        population = replace(population, screens=(*population.screens, *population.gauges), gauges=())
    screens = population.screens_behind(margin.names)
    names = population.in_order(margin.names.union(*(zone.names for zone in screens)))
    supports = {n: _placed(population, n, population.deviations[n].support) for n in names}
    for zone in screens:
        supports |= {name: ends for name, ends in zone.reaches.items() if population.deviations[name].sigma}
    whole = enclosure(margin, supports)
    if whole.low >= 0 and not whole.undefined:
        return 0.0
    box, outside = {}, 0.0
    for name in names:
        ends = supports[name]
        if not all(map(math.isfinite, ends)):
            far = _placed(population, name, population.deviations[name].from_normal(np.array([-_FAR, _FAR])))
            outside += normal.tail(_FAR) * sum(map(math.isinf, ends))
            ends = (far[0] if math.isinf(ends[0]) else ends[0], far[1] if math.isinf(ends[1]) else ends[1])
        box[name] = ends
    if (any(margin.terms.values()) or margin.constant < 0) and not enclosure(margin, box).low >= 0:
        least = lowest(margin, Region(box, tuple(screens)), enough=0.0)
        if least.lower_bound < -least.rounding:
            return None
    return outside if undefined_within(margin, box) is False else None


def _placed(population: Population, name: str, ends: tuple[float, float] | Floats) -> tuple[float, float]:
    return population.targets[name] + float(ends[0]), population.targets[name] + float(ends[1])
