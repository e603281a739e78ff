"""The figures of one requirement: its ppm, its spread, its ranges and its contributors."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from tolcli.engine.bounds import ranges
from tolcli.engine.bounds.ranges import Range, WorstCase
from tolcli.engine.events import Event
from tolcli.engine.moments import moments_of
from tolcli.engine.probability import Probability
from tolcli.engine.statistics.variance_shares import shares_at_failure, variance_shares
from tolcli.model.assembly import EVERY, Assembly, Requirement
from tolcli.model.formula.nodes import Node
from tolcli.model.population import Population
from tolcli.studies.shared import moving
from tolcli.studies.shared.verdict import WithProbability

if TYPE_CHECKING:
    from tolcli.engine.bounds.travel import Spread, Travel
    from tolcli.engine.operating.worst_places import WorstPlace


@dataclass(frozen=True, kw_only=True)
class RequirementAnalysis(WithProbability):
    """Sizes are in the requirement's unit.

    One that play or an operating name moves has a `travel` in place of a mean and a sigma, unless that play
    sits at random. Those of a joint are of its least clearance in the best position. With both play and
    operating names, the travel is that of the play, at the first place in `worst_at`.
    """

    requirement: Requirement = field(repr=False)
    below: Probability | None = None
    above: Probability | None = None
    undefined: Probability | None = None
    nominal: float | None = None
    mean: float | None = None
    sigma: float | None = None
    extremes: WorstCase | None = None
    rss: Range | None = None
    mrss: Range | None = None
    contributors: dict[str, float] = field(default_factory=dict)  # shares of the variance, largest first
    travel: Travel | None = None
    spread: Spread | None = field(default=None, repr=False)  # with play: what decides it
    worst_at: dict[str, WorstPlace] = field(default_factory=dict)  # for each limit, the likelier first
    is_travel_in_service: bool = False  # its travel is over the operating ranges, and not over the play
    float_error: float | None = None  # of its outer tails, where a float is spread only nearly evenly

    @property
    def worst_case(self) -> Range | None:
        return self.extremes.range if self.extremes else None

    def holds(self, span: Range) -> bool:
        low, high, slack = self.requirement.minimum, self.requirement.maximum, 1e-12 * max(map(abs, span))
        return (low is None or span[0] >= low - slack) and (high is None or span[1] <= high + slack)

    @property
    def cp(self) -> float | None:
        low, high = self.requirement.minimum, self.requirement.maximum
        return (
            (high - low) / (6 * self.sigma) if self.sigma and low is not None and high is not None else None
        )

    @property
    def cpk(self) -> float | None:
        if not self.sigma or self.mean is None or self.spread:  # a least clearance is far from normal
            return None
        low, high = self.requirement.minimum, self.requirement.maximum
        above_min = math.inf if low is None else self.mean - low
        under_max = math.inf if high is None else high - self.mean
        return min(above_min, under_max) / (3 * self.sigma)


def figures_of(
    assembly: Assembly, requirement: Requirement, event: Event, system: Event
) -> RequirementAnalysis:
    estimate = event.worst.estimate
    result = RequirementAnalysis(
        requirement=requirement, probability=event.probability, undefined=estimate.undefined
    )
    result = replace(result, worst_at=moving.worst_places(assembly, requirement, event))
    if assembly.has_play(requirement) and not requirement.as_it_sits:
        return result
    result = replace(
        result,
        below=event.side("min"),
        above=event.side("max"),
        extremes=ranges.worst_case_of(assembly, requirement),
        float_error=moving.float_error(assembly, requirement, event.worst.population),
    )
    formula = requirement.as_it_sits or requirement.formula
    if not formula.names.isdisjoint(assembly.operating):
        return _in_service(result, assembly, event.worst.population)
    if requirement.as_it_sits:
        return _as_it_sits(result, assembly, formula, event.worst.population, system.probability.ppm or 0.0)
    shares = assembly.by_tolerance(variance_shares(formula, event.worst.population))
    moments, chain = moments_of(formula, event.worst.population), ranges.chain_of(assembly, formula)
    return replace(
        result,
        nominal=ranges.value_for(formula, assembly.nominals),
        mean=moments.mean,
        sigma=moments.sigma,
        rss=chain.about_middle(chain.rss) if chain else None,
        mrss=chain.about_middle(chain.modified_rss)
        if chain and not ranges.has_zones(assembly, formula)
        else None,
        contributors=_largest_first(shares),
    )


def _as_it_sits(
    result: RequirementAnalysis, assembly: Assembly, formula: Node, population: Population, failing: float
) -> RequirementAnalysis:
    moments = moving.moments_as_it_sits(assembly, formula, population, failing)
    shares = assembly.by_tolerance(moving.shares_as_it_sits(assembly, formula, population))
    return replace(
        result,
        nominal=ranges.value_for(formula, assembly.nominals),
        mean=moments.mean,
        sigma=moments.sigma,
        contributors=_largest_first(shares),
    )


def _in_service(
    result: RequirementAnalysis, assembly: Assembly, population: Population
) -> RequirementAnalysis:
    from tolcli.engine.bounds.travel import Travel

    if (spreads := moving.spreads_in_service(assembly, result.requirement, population)) is None:
        return result
    travel = Travel(*spreads, result.extremes, None)
    spread = travel.deciding(replace(result.requirement, holds=EVERY))
    shares = assembly.by_tolerance(spread.shares)
    return replace(
        result, travel=travel, spread=spread, is_travel_in_service=True, contributors=_largest_first(shares)
    )


def _largest_first(shares: dict[str, float]) -> dict[str, float]:
    return dict(sorted(shares.items(), key=lambda pair: -round(pair[1], 12)))


def with_play(
    result: RequirementAnalysis, assembly: Assembly, event: Event, is_missed: bool
) -> RequirementAnalysis:
    """The range of a joint takes a long search, which is worth it where its worst case `is_missed`."""
    from tolcli.engine.bounds import travel

    requirement = result.requirement
    population = moving.held_at(event.worst.population, assembly, result.worst_at)
    if requirement.as_it_sits:
        worst = assembly.at_worst
        found = travel.travel_of(worst, worst.requirements[requirement.name], population)
        return replace(result, extremes=found.extremes if found else None)
    clearance = travel.least_clearance(assembly, requirement) if requirement.contacts else None
    sizes = {name: each.nominal for name, each in assembly.dimensions.items()}
    if clearance is not None and (spread := travel.spread_of(clearance, population)):
        result = replace(
            result,
            nominal=ranges.value_for(clearance, population.targets | sizes),
            mean=spread.mean,
            sigma=spread.sigma,
            extremes=travel.clearance_range(assembly, requirement, clearance) if is_missed else None,
            spread=spread,
        )
    elif not requirement.contacts and (found := travel.travel_of(assembly, requirement, population)):
        result = replace(result, travel=found, extremes=found.extremes, spread=found.deciding(requirement))
        result = replace(result, nominal=_as_drawn(assembly, requirement, population.targets | sizes))
    shares = result.spread.shares if result.spread else {}
    if result.spread and not result.spread.sigma:  # only the rare assemblies that fail differ in it
        shares = shares_at_failure([each.formula for each in event.margins], event.worst.population)
    shares = assembly.by_tolerance(shares)
    return replace(
        result, contributors=_largest_first({n: shares[n] for n in shares if n not in assembly.operating})
    )


def _as_drawn(assembly: Assembly, requirement: Requirement, sizes: dict[str, float]) -> float | None:
    """With every gap at 0, if the gaps' own ranges allow that. In a drawing it is the position as drawn."""
    at = sizes | dict.fromkeys(assembly.gaps, 0.0)
    ranges_of_gaps = (margin.formula for gap in assembly.gaps.values() for margin in gap.margins)
    if any(ranges.value_for(each, at) < 0 for each in ranges_of_gaps):
        return None
    return ranges.value_for(requirement.formula, at)
