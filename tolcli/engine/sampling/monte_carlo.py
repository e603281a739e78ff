"""Crude Monte Carlo: the cross-check that assumes nothing."""

import math
from collections.abc import Sequence

import numpy as np

from tolcli.arrays import Indices, on_all_cores
from tolcli.engine import plain_sample
from tolcli.engine.limit_state import LimitState, failing
from tolcli.engine.probability import Estimate, MethodSettings, Probability

METHOD = "monte-carlo"
_DEFAULT_SAMPLES = 10_000_000


def estimate(state: LimitState, settings: MethodSettings, limits: Sequence[float]) -> Estimate:
    """Each chunk has its own random streams, so the result is the same on any number of cores."""
    budget = settings.samples or _DEFAULT_SAMPLES
    chunk = int(np.clip(2**23 // state.breadth, 256, 2**15))
    counts = np.zeros(len(state.formulas) + 3, dtype=np.int64)

    def tally(start: int) -> Indices:
        streams = {name: plain_sample.stream(settings.seed, name, start) for name in state.space.names}
        sizes = plain_sample.draw(state.space, streams, min(chunk, budget - start))
        values = state.signs(sizes)
        failed = values[:, failing(values)]
        unsolved = math.ceil(state.unsolved(sizes, values).sum())
        return np.array(
            [failed.shape[1], np.isnan(failed).any(axis=0).sum(), unsolved, *(failed < 0).sum(axis=1)]
        )

    done = 0
    while done < budget:
        stop = min(done + min(max(done, 2 * chunk), 64 * chunk), budget)
        counts += sum(on_all_cores(tally, range(done, stop, chunk)))
        done = stop
        total = binomial(int(counts[0]), done, METHOD)
        settings.report(total, done)
        if settings.is_settled(total, limits):
            break
    total, undefined, unsolved, *by_margin = (binomial(int(count), done, METHOD) for count in counts)
    return Estimate(total.with_unsolved(unsolved.value), tuple(by_margin), undefined if counts[1] else None)


def binomial(hits: int, trials: int, method: str) -> Probability:
    """With the interval of Clopper and Pearson, which holds for few hits and for none."""
    from scipy.special import betaincinv

    low = float(betaincinv(hits, trials - hits + 1, 0.025)) if hits else 0.0
    high = float(betaincinv(hits + 1, trials - hits, 0.975)) if hits < trials else 1.0
    return Probability(hits / trials, (low, high), method)
