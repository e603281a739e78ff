"""Crude Monte Carlo: the cross-check that assumes nothing."""

import hashlib
import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.probability import Estimate, MethodSettings, Probability
from tolcli.engine.space import StandardSpace
from tolcli.model.arrays import Floats, Indices
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.population import Population

METHOD = "monte-carlo"
_DEFAULT_SAMPLES = 10_000_000


def estimate(state: LimitState, settings: MethodSettings, limits: Sequence[float]) -> Estimate:
    """Each chunk has its own random streams, so the result is the same on any number of cores."""
    budget = settings.samples or _DEFAULT_SAMPLES
    chunk = int(np.clip(2**23 // state.breadth, 256, 2**15))
    counts = np.zeros(len(state.formulas) + 3, dtype=np.int64)

    def tally(start: int) -> Indices:
        sizes = _draw(state.space, settings.seed, start, min(chunk, budget - start))
        values = state.signs(sizes)
        failed, unsolved = values[:, failing(values)], math.ceil(state.unsolved(sizes, values).sum())
        return np.array(
            [failed.shape[1], np.isnan(failed).any(axis=0).sum(), unsolved, *(failed < 0).sum(axis=1)]
        )

    done = 0
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    try:
        while done < budget:
            stop = min(done + min(max(done, 2 * chunk), 64 * chunk), budget)
            counts += sum(pool.map(tally, range(done, stop, chunk)))
            done = stop
            total = binomial(int(counts[0]), done, METHOD)
            settings.report(total, done)
            if settings.is_settled(total, limits):
                break
    finally:
        pool.shutdown(cancel_futures=True)
    total, undefined, unsolved, *by_margin = (binomial(int(count), done, METHOD) for count in counts)
    return Estimate(total.with_unsolved(unsolved.value), tuple(by_margin), undefined if counts[1] else None)


def binomial(hits: int, trials: int, method: str) -> Probability:
    """With the interval of Clopper and Pearson, which holds for few hits and for none."""
    from scipy.special import betaincinv

    low = float(betaincinv(hits, trials - hits + 1, 0.025)) if hits else 0.0
    high = float(betaincinv(hits + 1, trials - hits, 0.975)) if hits < trials else 1.0
    return Probability(hits / trials, (low, high), method)


def stream(seed: int, name: str, index: int) -> np.random.Generator:
    """Keyed by name, so that a dimension gets the same parts wherever it stands in the file."""
    key = int.from_bytes(hashlib.blake2s(name.encode(), digest_size=8).digest())
    return np.random.Generator(np.random.SFC64([seed, key, index]))


def _correlated_shares(
    population: Population, streams: dict[str, np.random.Generator], count: int
) -> dict[str, Floats]:
    """Uniform numbers for the shifts of those parts whose batches vary together."""
    from scipy.special import ndtr

    names = population.in_order(
        name for pair in population.shift_pairs for name in pair[:2] if name in streams
    )
    scores = np.array([streams[name].standard_normal(count) for name in names]).reshape(-1, count)
    return dict(zip(names, ndtr(population.shift_root(names) @ scores), strict=True))


def _draw(space: StandardSpace, seed: int, index: int, count: int) -> Floats:
    population = space.population
    streams = {name: stream(seed, name, index) for name in space.names}
    correlated = population.correlated_among(space.names)
    independent = np.array([streams[name].standard_normal(count) for name in correlated]).reshape(-1, count)
    scores = dict(zip(correlated, population.correlation_root(correlated) @ independent, strict=True))
    shift_shares = _correlated_shares(population, streams, count)
    sizes = np.empty((len(space.names), count))
    for row, name, part in zip(sizes, space.names, space.parts, strict=True):
        rng = streams[name]
        if name in scores and name in population.drifting:
            shifts, sigmas = part.batches_at(rng.random(count), shift_shares.get(name, rng.random(count)))
            row[:] = shifts + sigmas * part.within_batch(scores[name])
        elif name in scores:
            row[:] = part.from_normal(scores[name])
        elif isinstance(part, Normal):
            rng.standard_normal(out=row)
            row *= part.spread
            row += part.centre
        else:
            row[:] = part.sample(rng, count)
        row += population.targets[name]
    return sizes
