"""The batches that make a system fail most often: the worst direction of a model, or the upper bound."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tolcli.engine.choice import Engine
from tolcli.engine.exact.linear import loss_terms
from tolcli.engine.probability import Estimate, Failure, MethodSettings, Probability, likeliest_first
from tolcli.engine.worst.frontier import PROOF_GAP, Candidates, Window, edge_batches, worst_choice
from tolcli.model.assumptions import Assumption, Freedom
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Batch
from tolcli.model.margin import Margin, are_opposite, linear_value, names_of
from tolcli.model.population import Population


@dataclass(frozen=True)
class Worst:
    estimate: Estimate
    population: Population
    batches: dict[str, Batch]
    proven: bool = True
    ceiling: float | None = None  # proven, for a maximum that is not


def in_batches(assumption: Assumption, batches: Mapping[str, Batch]) -> Population:
    made = {name: assumption.freedoms[name].distribution(batch) for name, batch in batches.items()}
    return assumption.population.replacing(made)


def worst_batches(
    margins: Sequence[Margin],
    assumption: Assumption,
    settings: MethodSettings,
    limits: Sequence[float] = (),
    hint: Mapping[str, Batch] | None = None,
) -> Worst:
    """`hint` names batches that the answer must be no better than."""
    used = names_of(margins)
    freedoms = {name: freedom for name, freedom in assumption.freedoms.items() if name in used}
    if not freedoms:
        population = assumption.population
        return Worst(Engine(population, settings).estimate(margins, limits), population, {})
    if (found := _along_one_line(margins, assumption, freedoms)) is None:
        from tolcli.engine.worst.batch_search import search

        found = search(margins, assumption, freedoms, settings, hint)
    candidates, ceiling, exhaustive = found
    if len(candidates) > 1:
        # Ranked on other samples than the answer's, so that luck in the ranking does not bias it.
        precision = max(settings.wanted_precision, 0.02)
        rough = replace(settings.for_search(precision, 2**18), seed=settings.seed + 1)
        ranks = [Engine(in_batches(assumption, each), rough).estimate(margins).overall for each in candidates]
        candidates = [candidates[min(range(len(ranks)), key=lambda index: likeliest_first(ranks[index]))]]
        # A candidate that could not be computed may have been the worst.
        exhaustive = exhaustive and all(isinstance(each, Probability) for each in ranks)
    population = in_batches(assumption, candidates[0])
    estimate = Engine(population, settings).estimate(margins, limits)
    if isinstance(estimate.overall, Failure):
        return Worst(estimate, population, candidates[0], False, ceiling)
    reached = estimate.overall.value * (1 + PROOF_GAP) + 1e-299
    exact = settings.method == "auto" and estimate.overall.is_precise(1e-3)
    proven = exhaustive or (exact and reached >= (1.0 if ceiling is None else min(ceiling, 1.0)))
    return Worst(estimate, population, candidates[0], proven, None if proven else ceiling)


def _along_one_line(
    margins: Sequence[Margin], assumption: Assumption, freedoms: dict[str, Freedom]
) -> Candidates | None:
    """For one linear requirement, where the answer can be proven."""
    formula = margins[0].formula
    if not formula.is_linear or not (len(margins) == 1 or are_opposite(margins)):
        return None
    population = assumption.population
    losses = [-formula.coefficients[name] for name in freedoms]
    sides = (1.0, -1.0)[: len(margins)]
    edges = [
        [
            edge_batches(f, np.copysign(1, side * loss), 2)
            for f, loss in zip(freedoms.values(), losses, strict=True)
        ]
        for side in sides
    ]
    kept = [population.deviations[name] for name in formula.names if name not in freedoms]
    if all(len(rows) == 1 for rows in edges[0]):
        # With every sigma given, all shifts go one way.
        extremes = [
            {n: Batch(*rows[0].tolist()) for n, rows in zip(freedoms, each, strict=True)} for each in edges
        ]
        return extremes, None, len(margins) == 1 or all(part.unimodal for part in kept)
    correlated = not freedoms.keys().isdisjoint(population.correlated_among(formula.names))
    if (
        correlated
        or any(f.screened for f in freedoms.values())
        or not all(isinstance(p, Normal) for p in kept)
    ):
        return None
    rest = loss_terms(formula, population.replacing(dict.fromkeys(freedoms, Normal(0.0, 0.0))))[
        0
    ].distribution
    rooms = [
        sum(linear_value(m.formula, population.targets)) - side * rest.mean
        for m, side in zip(margins, sides, strict=True)
    ]
    rooms.append(np.inf)
    choices = [
        worst_choice(
            [side * loss for loss in losses],
            list(freedoms.values()),
            Window(rooms[side < 0], rooms[side > 0], rest.sigma**2),
        )
        for side in sides
    ]
    best = max(choices, key=lambda choice: choice.value)
    ceiling = max(choice.ceiling for choice in choices)
    return [dict(zip(freedoms, best.batches, strict=True))], ceiling, ceiling <= best.value * (1 + PROOF_GAP)
