"""Subset simulation (Au and Beck 2001): it follows the margin downhill and needs no design point."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.limit_state import LimitState
from tolcli.engine.probability import Estimate, MethodSettings, Probability

METHOD = "subset"
_CHAIN_LENGTH = 10
_RAREST = 1e-24
_DEFAULT_SAMPLES = 5_000_000
_MIN_RUNS = 12
_PLATEAU = 0.9  # of the points; a level should keep a tenth, so these are tied
_MAX_LEVELS = 60  # plateaus make levels that gain next to nothing


@dataclass(frozen=True, eq=False)
class Run:
    value: float  # 0 if no failure was reached
    reached: float  # the probability of the last level
    failures: Floats
    levels: int
    size: int

    @property
    def log_scatter(self) -> float:
        """A generous standard deviation of log(value), allowing for correlation along the chains."""
        return math.sqrt(self.levels * 4 * (_CHAIN_LENGTH - 1) / self.size)


def estimate(state: LimitState, settings: MethodSettings, limits: Sequence[float]) -> Estimate:
    """The mean of independent runs, since one run's own error formula is known to be too hopeful."""
    from scipy.special import stdtrit

    rng = np.random.default_rng(settings.seed)
    budget = settings.samples or _DEFAULT_SAMPLES
    chains = int(np.clip(min(budget // (_MIN_RUNS * 8 * _CHAIN_LENGTH), 2**18 // state.space.size), 50, 2000))
    runs: list[Run] = []
    while True:
        runs += [run(state, rng, chains) for _ in range(4 if runs else _MIN_RUNS)]
        values = np.array([each.value for each in runs])
        if not values.any():
            return Estimate(Probability(0.0, (0.0, max(each.reached for each in runs)), METHOD))
        error = stdtrit(len(runs) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(runs))
        samples = sum(each.levels * each.size for each in runs)
        total = Probability.within(values.mean(), max(error, 3 * values.mean() / samples), METHOD)
        settings.report(total, samples)
        if samples >= budget or settings.is_settled(total, limits):
            sizes = state.space.sizes(np.hstack([each.failures for each in runs[:_MIN_RUNS]]))
            unsolved = state.unsolved(sizes, state.signs(sizes)).sum() / max(sizes.shape[1], 1)
            return Estimate(total.with_unsolved(unsolved * total.value))


def run(state: LimitState, rng: np.random.Generator, chains: int) -> Run:
    size = chains * _CHAIN_LENGTH
    scores = rng.standard_normal((state.space.size, size))
    first = state.at(scores)
    scales = _scales(first)

    def height(values: Floats) -> Floats:
        lowest = (values / scales).min(axis=0)
        return np.where(np.isnan(lowest), -np.inf, lowest)

    heights = height(first)
    reached, levels = 1.0, 1
    step = 0.6
    while True:
        level = float(np.partition(heights, chains - 1)[chains - 1])
        inside = heights <= level
        if inside.mean() > _PLATEAU:
            inside = heights < level  # a plateau
            level = float(np.nextafter(level, -np.inf))
        failed = heights < 0
        if level < 0 or not inside.any() or reached < _RAREST or levels > _MAX_LEVELS:
            upper_bound = reached * max(float(failed.mean()), 3 / chains if levels > 1 else 3 / size)
            return Run(reached * float(failed.mean()), upper_bound, scores[:, failed], levels, size)
        reached *= float(inside.mean())
        levels += 1
        seeds = np.resize(rng.permutation(np.flatnonzero(inside)), chains)
        scores, heights, step = _grow(
            lambda points: height(state.at(points)), scores[:, seeds], heights[seeds], level, step, rng
        )


def _scales(values: Floats) -> Floats:
    """Each margin's own scatter, so that one in microns does not hide behind one in metres."""
    low, high = np.percentile(np.clip(np.nan_to_num(values), -1e100, 1e100), [16, 84], axis=1, keepdims=True)
    return np.where(high > low, high - low, 1e-30)


def _grow(
    height: Callable[[Floats], Floats],
    here: Floats,
    heights: Floats,
    level: float,
    step: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, float]:
    """Chains that leave the standard normal unchanged and stay under the level (Papaioannou et al. 2015)."""
    points, found = [], []
    for _ in range(_CHAIN_LENGTH):
        trial = math.sqrt(1 - step * step) * here + step * rng.standard_normal(here.shape)
        trial_heights = height(trial)
        accepted = trial_heights <= level
        here, heights = np.where(accepted, trial, here), np.where(accepted, trial_heights, heights)
        step = min(step * math.exp(0.5 * (float(accepted.mean()) - 0.44)), 1.0)
        points.append(here)
        found.append(heights)
    return np.concatenate(points, axis=1), np.concatenate(found), step
