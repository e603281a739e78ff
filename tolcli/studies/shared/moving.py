"""What the studies ask of a requirement that a float or an operating name moves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING

from tolcli.engine.bounds.ranges import extremes_in_service
from tolcli.engine.events import Event
from tolcli.engine.moments import Moments, moments_of, sample_of
from tolcli.engine.play.interface import play_of
from tolcli.engine.probability import PPM
from tolcli.engine.statistics.variance_shares import variance_shares
from tolcli.model.assembly import Assembly, Requirement
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.formula.nodes import Node
from tolcli.model.population import Population

if TYPE_CHECKING:
    from tolcli.engine.bounds.travel import Spread
    from tolcli.engine.operating.worst_places import WorstPlace
    from tolcli.engine.operating.worst_points import Candidate

_JAMS_THAT_SHOW = 1000.0  # ppm: fewer do not move a mean or a sigma
_POINTS_OF_A_WALK, _POINTS_IN_SERVICE = 2**12, 2**9  # in each replicate, if they are cheap


def shares_as_it_sits(assembly: Assembly, formula: Node, population: Population) -> dict[str, float]:
    """Of the variance, by dimension. The draws of one float count as one input."""
    floats: dict[str, list[str]] = {}
    for name in population.in_order(formula.names & assembly.draws.keys()):
        floats.setdefault(assembly.draws[name].owner, []).append(name)
    return variance_shares(formula, population, list(floats.values()))


def moments_as_it_sits(assembly: Assembly, formula: Node, population: Population, failing: float) -> Moments:
    """Over the parts that assemble. At most `failing` ppm do not."""
    jams = (
        [each.formula for each in play_of(assembly.to_assemble).margins] if failing > _JAMS_THAT_SHOW else []
    )
    if jams:
        formula = reduce(lambda a, b: a.into("min", b), jams).into("if_negative", math.nan, formula)
    if not (jams or formula.has_walk):
        return moments_of(formula, population)
    values = sample_of(formula, population, _POINTS_OF_A_WALK)[1]
    return Moments(float(values.mean()), float(values.std())) if len(values) > 1 else Moments(None, None)


def float_error(assembly: Assembly, requirement: Requirement, population: Population) -> float | None:
    """That of its outer tails; None where every float behind it is spread exactly evenly."""
    formula = requirement.as_it_sits
    if formula is None or all(
        assembly.draws[name].is_exact for name in formula.names & assembly.draws.keys()
    ):
        return None
    from tolcli.engine.floats.evenness import tail_error

    return tail_error(formula, held_at(population, assembly, {}))


def spreads_in_service(
    assembly: Assembly, requirement: Requirement, population: Population
) -> tuple[Spread, Spread] | None:
    from tolcli.engine.bounds.travel import spread_of

    low, high = (
        spread_of(each, population, _POINTS_IN_SERVICE)
        for each in extremes_in_service(assembly, requirement.as_it_sits or requirement.formula)
    )
    return (low, high) if low and high else None


def deciding_formula(assembly: Assembly, requirement: Requirement, event: Event) -> Node:
    """Of its lowest and highest value in service, the one that misses its limit more often."""
    low, high = extremes_in_service(assembly, requirement.as_it_sits or requirement.formula)
    if requirement.minimum is None or requirement.maximum is None:
        return high if requirement.minimum is None else low
    return low if _chance(event, "min") >= _chance(event, "max") else high


def _chance(event: Event, side: str) -> float:
    pairs = zip(event.margins, event.worst.estimate.by_margin, strict=False)
    return max((each.value for margin, each in pairs if each and margin.sources[0][1] == side), default=0.0)


def worst_places(assembly: Assembly, requirement: Requirement, event: Event) -> dict[str, WorstPlace]:
    """For "min" and for "max", the likelier first; or for a joint, for "clear"."""
    if not assembly.operating_behind(requirement):
        return {}
    from tolcli.engine.operating.worst_places import worst_place
    from tolcli.engine.play.in_service import worst_points

    by_side: dict[str, list[Candidate]] = {}
    for margin, found in worst_points(replace(assembly.demands_of(requirement), once_assembled=False)):
        if found.point and (side := dict(margin.sources).get(requirement.name)):
            by_side.setdefault("clear" if requirement.contacts else side, []).append(found)
    chance = (event.probability.ppm or 0.0) / PPM
    return {
        side: worst_place(
            by_side[side], assembly.operating, event.worst.population, _chance(event, side) or chance
        )
        for side in sorted(by_side, key=lambda side: -_chance(event, side))
    }


def held_at(population: Population, assembly: Assembly, places: Mapping[str, WorstPlace]) -> Population:
    """With each operating name as a part that does not vary: at the first of these places, or its start."""
    worst = next((each.values for each in places.values()), {})
    held = {
        n: worst[n] * each.unit.scale if n in worst else each.start for n, each in assembly.operating.items()
    }
    if not held:
        return population
    return replace(population, targets=population.targets | held).replacing(
        dict.fromkeys(held, Normal(0.0, 0.0))
    )
