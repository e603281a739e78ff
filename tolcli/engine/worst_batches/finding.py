"""The batches that make a system fail most often: the worst direction of a model, or the upper bound."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tolcli.engine.choice import Engine
from tolcli.engine.exact.linear import loss_terms
from tolcli.engine.probability import Estimate, Failure, MethodSettings, Probability, likeliest_first
from tolcli.engine.worst_batches.frontier import PROOF_GAP, Candidates, Window, edge_batches, worst_choice
from tolcli.model.assumptions import Assumption, BatchRange
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Batch
from tolcli.model.margin import Margin, are_opposite, linear_value, names_of
from tolcli.model.population import Population

_ROUGH = 0.1  # precision of a group's own probability, which only goes into an upper bound


@dataclass(frozen=True)
class Worst:
    estimate: Estimate
    population: Population
    batches: dict[str, Batch]
    proven: bool = True
    upper_bound: float | None = None  # proven, for a maximum that is not

    @property
    def at_most(self) -> float | None:
        """A probability that no batches exceed, where one is known."""
        answer = self.estimate.overall
        if not self.proven:
            return self.upper_bound
        if isinstance(answer, Failure) or answer.caveat:
            return None
        return answer.value + 2 * answer.error


def in_batches(assumption: Assumption, batches: Mapping[str, Batch]) -> Population:
    made = {name: assumption.batch_ranges[name].distribution(batch) for name, batch in batches.items()}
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
    batch_ranges = {
        name: batch_range for name, batch_range in assumption.batch_ranges.items() if name in used
    }
    if not batch_ranges:
        population = assumption.population
        return Worst(Engine(population, settings).estimate(margins, limits), population, {})
    unsorted = replace(assumption, population=assumption.population.unsorted)
    found = _along_one_line(margins, unsorted, batch_ranges)
    if found is None:
        found = _group_by_group(margins, unsorted, batch_ranges, settings, hint)
    if assumption.population.screens_behind(used):
        found = Candidates(found[0], None, False)  # sorting may make other batches worse
    return _worst_of(found, margins, assumption, settings, limits)


def _group_by_group(
    margins: Sequence[Margin],
    assumption: Assumption,
    batch_ranges: dict[str, BatchRange],
    settings: MethodSettings,
    hint: Mapping[str, Batch] | None,
) -> Candidates:
    """Groups that share no part have their worst batches apart, and like ones the same."""
    from tolcli.engine.modes.groups import groups_of
    from tolcli.engine.worst_batches.batch_search import search

    population = assumption.population
    groups = groups_of(margins, population)
    if len(groups) == 1 and (
        batch_ranges.keys() - set(groups[0].names) or all(margin.formula.is_linear for margin in margins)
    ):
        return search(margins, assumption, batch_ranges, settings, hint)
    batches: dict[str, Batch] = {}
    log_survival: float | None = 0.0  # None once a group has no upper bound
    proven = True
    for group in groups:
        free = {name: batch_ranges[name] for name in group.names if name in batch_ranges}
        group_margins = margins if len(groups) == 1 else group.margins
        key = (
            "worst",
            settings.seed,
            group.signature(population),
            tuple(free[name].signature if name in free else None for name in group.names),
            tuple(hint.get(name) for name in free) if hint else None,
        )
        if key not in settings.memo:
            found = Candidates([{}], is_exhaustive=True)
            if free:
                found = _along_one_line(group_margins, assumption, free) or search(
                    group_margins, assumption, free, settings, hint
                )
            worst = _worst_of(found, group_margins, assumption, settings.for_search(_ROUGH), ())
            settings.memo[key] = [worst.batches[name] for name in free], worst.at_most, worst.proven
        chosen, at_most, certain = settings.memo[key]
        batches |= dict(zip(free, chosen, strict=True))
        if at_most is None:
            log_survival = None
        elif log_survival is not None:
            log_survival += math.log1p(-min(at_most, 1 - 1e-16))
        proven = proven and certain
    # A part that cancels out of every mode may take any batch.
    batches = {
        n: batches.get(n) or Batch(*edge_batches(each, 1.0, 2)[0].tolist())
        for n, each in batch_ranges.items()
    }
    return Candidates([batches], None if log_survival is None else -math.expm1(log_survival), proven)


def _worst_of(
    found: Candidates,
    margins: Sequence[Margin],
    assumption: Assumption,
    settings: MethodSettings,
    limits: Sequence[float],
) -> Worst:
    """The likeliest candidate, computed in full."""
    candidates, upper_bound, exhaustive = found
    if len(candidates) > 1:
        # Ranked on other samples than the answer's, so that luck in the ranking does not bias it.
        precision = min(max(settings.wanted_precision, 0.02), 0.03)
        if any(margin.formula.has_solved_play for margin in margins):
            precision = max(settings.wanted_precision, precision)
        rough = replace(settings.for_search(precision, 2**18), seed=settings.seed + 1)
        ranks = [Engine(in_batches(assumption, each), rough).estimate(margins).overall for each in candidates]
        candidates = [candidates[min(range(len(ranks)), key=lambda index: likeliest_first(ranks[index]))]]
        # A candidate that could not be computed may have been the worst.
        exhaustive = exhaustive and all(isinstance(each, Probability) for each in ranks)
    population = in_batches(assumption, candidates[0])
    estimate = Engine(population, settings).estimate(margins, limits)
    if isinstance(estimate.overall, Failure):
        return Worst(estimate, population, candidates[0], False, upper_bound)
    reached = estimate.overall.value * (1 + PROOF_GAP) + 1e-299
    exact = settings.method == "auto" and estimate.overall.is_precise(1e-3)
    proven = exhaustive or (exact and reached >= (1.0 if upper_bound is None else min(upper_bound, 1.0)))
    return Worst(estimate, population, candidates[0], proven, None if proven else upper_bound)


def _along_one_line(
    margins: Sequence[Margin], assumption: Assumption, batch_ranges: dict[str, BatchRange]
) -> Candidates | None:
    """For one linear requirement, where the answer can be proven."""
    formula = margins[0].formula
    if not formula.is_linear or not (len(margins) == 1 or are_opposite(margins)):
        return None
    population = assumption.population
    ranges = list(batch_ranges.values())
    losses = [-formula.coefficients[name] for name in batch_ranges]
    sides = (1.0, -1.0)[: len(margins)]  # toward the first margin's limit, and toward the opposite one
    edges = [
        [
            edge_batches(each, np.copysign(1, side * loss), 2)
            for each, loss in zip(ranges, losses, strict=True)
        ]
        for side in sides
    ]
    kept = [population.deviations[name] for name in formula.names if name not in batch_ranges]
    if all(len(rows) == 1 for rows in edges[0]):
        # With every sigma given, all shifts go toward one limit.
        extremes = [
            {n: Batch(*rows[0].tolist()) for n, rows in zip(batch_ranges, each, strict=True)}
            for each in edges
        ]
        return Candidates(extremes, is_exhaustive=len(margins) == 1 or all(part.unimodal for part in kept))
    correlated = not batch_ranges.keys().isdisjoint(population.correlated_among(formula.names))
    if correlated or any(each.screened for each in ranges) or not all(isinstance(p, Normal) for p in kept):
        return None
    without_free_parts = population.replacing(dict.fromkeys(batch_ranges, Normal(0.0, 0.0)))
    rest = loss_terms(formula, without_free_parts)[0].distribution
    clearances = {
        side: sum(linear_value(margin.formula, population.targets)) - side * rest.mean
        for margin, side in zip(margins, sides, strict=True)
    }
    choices = []
    for side in sides:
        window = Window(clearances[side], clearances.get(-side, np.inf), rest.sigma**2)
        choices.append(worst_choice([side * loss for loss in losses], ranges, window))
    best = max(choices, key=lambda choice: choice.value)
    upper_bound = max(choice.upper_bound for choice in choices)
    is_proven = upper_bound <= best.value * (1 + PROOF_GAP)
    return Candidates([dict(zip(batch_ranges, best.batches, strict=True))], upper_bound, is_proven)
