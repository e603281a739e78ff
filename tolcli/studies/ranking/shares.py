"""Each tolerance's share of one requirement's variance, and of its worst case."""

import math
from dataclasses import dataclass

from tolcli.engine.bounds.ranges import chain_of, has_zones, worst_case_shares
from tolcli.engine.events import Event
from tolcli.engine.moments import within_batch_share
from tolcli.engine.statistics.variance_shares import shares_at_failure, variance_shares
from tolcli.model.assembly import Assembly, Requirement
from tolcli.model.formula.nodes import Node, constant, substitute
from tolcli.model.formula.tape import gradient_at
from tolcli.studies.shared import moving


@dataclass(frozen=True)
class Share:
    coefficient: float | None
    variance_share: float
    within_batch_share: float  # the two parts of variance_share
    between_batch_share: float
    worst_case_share: float | None


def shares_of(assembly: Assembly, requirement: Requirement, event: Event) -> dict[str, Share]:
    """The largest first, and at the worst point of any operating range.

    Play is solved for in a drawing, and for a requirement in every position. Any other gap that does not
    float at random is held at 0.
    """
    population, formula = event.worst.population, requirement.formula
    if requirement.as_it_sits or not assembly.has_play(requirement):
        formula = moving.deciding_formula(assembly, requirement, event)
        variances = moving.shares_as_it_sits(assembly, formula, population)
    elif assembly.callouts.spreads:
        variances = shares_at_failure([each.formula for each in event.margins], population)
        formula = constant(0.0)  # so it has no coefficients, and no worst case
    else:
        held = moving.held_at(population, assembly, moving.worst_places(assembly, requirement, event)).targets
        formula = substitute(
            formula, dict.fromkeys(assembly.gaps, 0.0) | {n: held[n] for n in assembly.operating}
        )
        variances = variance_shares(formula, population)
        if requirement.in_every_position:  # the sizes of its stops count too
            variances = shares_at_failure([each.formula for each in event.margins], population) or variances
    derivatives = gradient_at(formula, population.targets)
    within = assembly.by_tolerance(
        {name: share * within_batch_share(population, name) for name, share in variances.items()}
    )
    is_stopped = assembly.is_for_every_position(requirement) and not requirement.as_it_sits
    of_worst_case = {} if is_stopped and assembly.has_play(requirement) else _of_worst_case(assembly, formula)
    shares = {
        name: Share(
            coefficient=derivatives[name] if math.isfinite(derivatives.get(name, math.nan)) else None,
            variance_share=share,
            within_batch_share=within[name],
            between_batch_share=share - within[name],
            worst_case_share=of_worst_case.get(name),
        )
        for name, share in assembly.by_tolerance(variances).items()
    }
    return dict(sorted(shares.items(), key=lambda pair: -round(pair[1].variance_share, 12)))


def _of_worst_case(assembly: Assembly, formula: Node) -> dict[str, float]:
    chain = chain_of(assembly, formula)
    if chain is None:
        return {}
    if has_zones(assembly, formula):
        return worst_case_shares(assembly, formula) if formula.is_linear else {}
    if not chain.worst_case:
        return {}
    return assembly.by_tolerance({name: each / chain.worst_case for name, each in chain.half_widths.items()})
