"""Importance sampling on scrambled Sobol points: unbiased for any formula, however rare the failure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tolcli.arrays import Floats, on_all_cores
from tolcli.engine.densities.blend import Blend, sample
from tolcli.engine.densities.proposal import Density
from tolcli.engine.failure_bound import proven_negligible
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.probability import NEGLIGIBLE, PPM, Answer, Estimate, Failure, MethodSettings, Probability
from tolcli.engine.sampling import subset
from tolcli.engine.sampling.kept_failures import Judged, KeptFailures, keep, kept_for
from tolcli.engine.sampling.shaping import search
from tolcli.engine.sampling.weights import Evenness
from tolcli.engine.sobol import REPLICATES, SobolStream, StratifiedStream, Stream, by_replicate, half_width

METHOD = "importance-sampling"
_WORK, _WORK_WITH_SOLVES = 3e9, 9e9
_MAX_SAMPLES = 2**24
_NEARLY = 1.15  # times the wanted error: a run that has come so close may pass its own budget to finish
_STAGES, _FEW_SIZES = 4, 14


def estimate(state: LimitState, settings: MethodSettings, limits: Sequence[float]) -> Estimate:
    for kept in kept_for(state.formulas, state.space.population, settings):
        if (reweighted := kept.estimate(state, settings, limits)) is not None:
            return reweighted
    # With few sizes a proof takes less time than the search for a proposal.
    is_small = state.has_solved_play and state.space.size <= _FEW_SIZES and settings.is_a_part
    if is_small and (proven := proven_negligible(state.formulas, state.space.population)) is not None:
        return proven
    rng = np.random.default_rng(settings.seed)
    found = search(state, rng, settings.wanted_precision)
    if not found.is_within_reach:
        proven = proven_negligible(state.formulas, state.space.population)
        if proven is not None:
            return proven
    chosen = found.chosen(settings.wanted_precision)
    if chosen.proposal is None:
        assert chosen.check
        reached = chosen.check.reached
        caveat = (
            "no failing assembly was found, but failure could not be ruled out; "
            "the upper end of the interval is the smallest ppm that the search reached"
        )
        return Estimate(
            Probability(0.0, (0.0, reached), subset.METHOD, caveat if reached > NEGLIGIBLE else None)
        )
    result = _sample(state, chosen.proposal, rng, settings, limits)
    if chosen.check and (objection := _disagreement(state, chosen.check, result.overall, rng)):
        result = replace(result, overall=replace(result.overall, caveat=objection))
    return result


def _chunks(state: LimitState, proposal: Density, stream: Stream, first: int) -> Iterator[Floats]:
    if state.has_solved_play:
        return stream.doubling(first, state.breadth // 4, _STAGES)
    return stream.doubling(first, state.breadth + proposal.cost)


def stream_for(state: LimitState, rng: np.random.Generator) -> Stream:
    """With play, Sobol points save a quarter of the samples at best, and take longer than that to load."""
    is_rugged = state.has_solved_play and not any(each.has_walk for each in state.formulas)
    return (StratifiedStream if is_rugged else SobolStream)(state.space.size + 1, rng)


def draws(state: LimitState, proposal: Density, stream: Stream, first: int) -> Iterator[Floats]:
    return (
        proposal.draw(each[0], stream.scores(each[1:])) for each in _chunks(state, proposal, stream, first)
    )


def _next_stage(state: LimitState, proposal: Density, stream: Stream) -> Iterator[Judged]:
    def judged(chunk: Floats) -> Judged:
        points, factors = sample(proposal, chunk[0], stream.scores(chunk[1:]))
        sizes = state.space.sizes(points)
        values = state.signs(sizes)
        failed = failing(values)
        weights, failures = np.zeros(len(failed)), points.compress(failed, axis=1)
        if isinstance(proposal, Blend):
            weights[failed] = proposal.weights(chunk[0, failed], failures, ~(values[:, failed] >= 0))
        else:
            weights[failed] = proposal.likelihood_ratios(failures)
        return Judged(sizes, values, weights * factors)

    chunks = _chunks(state, proposal, stream, first=128)
    return on_all_cores(judged, chunks) if state.has_solved_play else map(judged, chunks)


def _sample(
    state: LimitState,
    proposal: Density,
    rng: np.random.Generator,
    settings: MethodSettings,
    limits: Sequence[float],
) -> Estimate:
    work = _WORK_WITH_SOLVES if state.has_solved_play else _WORK
    budget = settings.samples or min(_MAX_SAMPLES, work / (state.cost + proposal.cost))
    stream = stream_for(state, rng)
    sums = np.zeros((3 + len(state.formulas), REPLICATES))  # failed, undefined, unsolved, and each margin
    errors = np.zeros(len(sums))
    evenness, next_stage = Evenness(), partial(_next_stage, state, proposal, stream)
    kept = KeptFailures(state, METHOD, next_stage)
    while True:
        before = stream.taken
        for judged in next_stage():
            sizes, values, weights = judged
            if state.has_solved_play:
                kept.add(judged)
            sums[0] += by_replicate(weights)
            sums[1] += by_replicate(weights * np.isnan(values).any(axis=0))
            sums[2] += by_replicate(weights * state.unsolved(sizes, values))
            sums[3:] += by_replicate(weights * (values < 0))
            evenness.add(weights)
        samples = REPLICATES * stream.taken
        replicates = sums / stream.taken
        growth = stream.taken / before if before else 2.0
        # Very even points can agree with each other better than one point more or less would change them.
        # And no doubling does better than halve the error: a larger drop is luck, which must not stop
        # the run.
        errors = np.maximum(
            np.hypot(half_width(replicates), evenness.heaviest / samples), errors * 0.55 ** math.log2(growth)
        )
        total, undefined, unsolved, *by_margin = (
            Probability.within(mean, error if mean else errors[0], METHOD)
            for mean, error in zip(replicates.mean(axis=1), errors, strict=True)
        )
        settings.report(total, samples)
        is_believable = evenness.is_enough or total.ends[1] < NEGLIGIBLE
        is_nearly_there = not settings.samples and total.is_precise(_NEARLY * settings.wanted_precision)
        most = budget * _NEARLY**3 if is_nearly_there else budget
        if (is_believable and settings.is_settled(total, limits)) or growth * samples > most:
            break
    if not evenness.heaviest:
        caveat = (
            "no sampled assembly failed, but failure could not be ruled out: "
            "it may take a very narrow range of sizes; raise --samples"
        )
        return Estimate(Failure(METHOD, caveat))
    if state.has_solved_play:
        keep(kept, settings)
    total = replace(total, caveat=evenness.caveat if total.ends[1] > NEGLIGIBLE else None)
    return Estimate(
        total.with_unsolved(unsolved.value), tuple(by_margin), undefined if undefined.value > 0 else None
    )


def _disagreement(
    state: LimitState, check: subset.Run, total: Answer, rng: np.random.Generator
) -> str | None:
    """A way to fail that was overlooked makes the estimate too low, so only a higher check counts."""
    if isinstance(total, Failure):
        return None
    upper_bound = max(total.ends[1] * math.exp(3 * check.log_scatter), NEGLIGIBLE)
    if check.value <= upper_bound:
        return None
    again = float(np.median([subset.run(state, rng, check.size // 10).value for _ in range(5)]))
    if again <= upper_bound:
        return None
    return (
        f"a second method, subset simulation, gives about {again * PPM:.2g} ppm, so the first may have "
        "overlooked a way to fail; compare with --method subset"
    )
