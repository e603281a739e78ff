"""Where to run the program next. Points are standard scores, with a column for each."""

import math
from collections.abc import Callable

import numpy as np

from tolcli.arrays import Floats
from tolcli.engine.surrogate.errors import OUT_OF_SIGHT, SurrogateErrors
from tolcli.engine.surrogate.model import distances
from tolcli.engine.surrogate.pool import FARTHEST

_AXIS = 4.3  # standard scores: about 10 ppm
_OUTWARD = 1.5  # past the defects: a contact that closes before them shows more plainly there
_SAME = 0.002  # in the runs' spreads
_CANDIDATES = 1500
_EXPLORING = 5  # one run in so many looks for a way of failing that the fit does not suspect


def first_design(inputs_at: Callable[[Floats], Floats], size: int, count: int, seed: int) -> Floats:
    """The middle, each input alone at both its extremes, and then points far from the others."""
    rng = np.random.default_rng(seed)
    probes = rng.standard_normal((size, _CANDIDATES + 4 * size))
    inputs = np.nan_to_num(inputs_at(probes))
    scales = inputs.std(axis=1, keepdims=True) + 1e-300
    inputs = inputs[inputs.std(axis=1) > 1e-12 * np.abs(inputs).max(axis=1)]
    # The direction in which each input rises fastest.
    centre, spreads = inputs.mean(axis=1, keepdims=True), inputs.std(axis=1, keepdims=True)
    directions = np.linalg.lstsq(probes.T, ((inputs - centre) / spreads).T)[0]
    # Noise aside, a plain dimension moves only its own score.
    directions *= np.abs(directions) > 0.15 * np.abs(directions).max(axis=0)
    directions *= _AXIS / np.linalg.norm(directions, axis=0)
    chosen = np.hstack([np.zeros((size, 1)), np.stack([directions, -directions], axis=2).reshape(size, -1)])
    # Bounded parts reach their ends at a score of 2, so the plain assemblies are candidates too.
    candidates = np.hstack([probes[:, :_CANDIDATES], _shell(rng, size, _AXIS + _OUTWARD / 2)])

    def places(scores: Floats) -> Floats:
        return np.nan_to_num(inputs_at(scores)) / scales

    further = farthest(places(candidates), places(chosen), count - chosen.shape[1])
    return np.hstack([chosen, candidates[:, further]])


def _shell(rng: np.random.Generator, size: int, beta: float) -> Floats:
    """As far from the middle as the defects are, at this reliability index."""
    points = rng.standard_normal((size, _CANDIDATES))
    return points * math.sqrt(beta**2 + size - 1) / np.linalg.norm(points, axis=0)


def farthest(candidates: Floats, taken: Floats, count: int) -> list[int]:
    """One after another, each as far as can be from those before it."""
    gaps = distances(candidates, taken)
    found = []
    for _ in range(min(count, candidates.shape[1])):
        found.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, distances(candidates, candidates[:, found[-1:]]))
    return found


def next_runs(errors: SurrogateErrors, count: int, done: int, is_precise: bool) -> Floats:
    """`done` is how many runs there are. Once the figure `is_precise`, most runs explore."""
    from scipy.special import ndtri

    pool = errors.pool
    found = [np.zeros((pool.space.size, 0))]

    def add(candidates: Floats, most: int) -> None:
        """Those that lie farthest from every run."""
        inputs, taken = pool.inputs_at(candidates)[0], pool.inputs_at(np.hstack(found))[0]
        first = pool.surrogates[0]
        spreads = np.maximum(
            first.process.coordinates.spreads, np.nanstd(pool.inputs[0], axis=1)[:, None] / 10
        )
        runs = np.hstack([first.inputs, first.failed, taken])
        most = min(most, count - sum(each.shape[1] for each in found))
        found.append(candidates[:, farthest(np.nan_to_num(inputs / spreads), runs / spreads, most)])

    if errors.uncovered:
        add(np.hstack([each.scores for each in errors.uncovered.values()]), (count + 1) // 2)
    beta = float(np.clip(-ndtri(min(errors.most, 0.5)) + _OUTWARD, 3.0, FARTHEST))
    few = (done + count) // _EXPLORING - done // _EXPLORING
    add(_shell(pool.rng, pool.space.size, beta), count - few if is_precise else few)
    if max(errors.unknown_shares) > np.abs(errors.changes[:, -1]).max():
        columns = errors.unknown[pool.picked(pool.weights[errors.unknown], 8 * count)[0]]
        add(pool.scores[:, columns], count)
    if errors.most > OUT_OF_SIGHT:
        found.append(_most_telling(errors, count - sum(each.shape[1] for each in found), done))
    add(errors.front[0], count)
    add(pool.plain, count)
    return np.hstack(found)


def _most_telling(errors: SurrogateErrors, count: int, done: int) -> Floats:
    """Among the assemblies that may be judged wrongly, those whose results would settle most of the others.

    By turns they are picked for the variance of the probability, and for the share that is misjudged.
    """
    pool, unsure = errors.pool, errors.unsure
    found = []
    stakes = errors.misjudging_chances[:, unsure] * errors.unsure_weights
    stakes /= stakes.max(initial=1e-300)
    covariances = [
        each / np.outer(error, error)
        for each, error in zip(errors.covariances, pool.errors[:, unsure], strict=True)
    ]
    noises = [
        (each.process.noise / error) ** 2 + 1e-4
        for each, error in zip(pool.surrogates, pool.errors[:, unsure], strict=True)
    ]
    is_free = ~np.isin(unsure, errors.unknown) & np.isfinite(pool.means[:, unsure]).all(axis=0)
    first = pool.surrogates[0].process
    is_free &= (
        distances(np.nan_to_num(first.coordinates.standard(pool.inputs[0][:, unsure])), first.runs) > _SAME
    )
    for turn in range(min(count, int(is_free.sum()))):
        gains = np.zeros(len(unsure))
        for stake, covariance, noise in zip(stakes, covariances, noises, strict=True):
            told = (stake @ covariance) ** 2 if (done + turn) % 2 else stake.sum() * stake @ covariance**2
            gains += np.nan_to_num(told / (np.abs(covariance.diagonal()) + noise))
        best = int(np.where(is_free, gains, -1.0).argmax())
        found.append(best)
        is_free[best] = False
        for covariance, noise in zip(covariances, noises, strict=True):
            covariance -= np.outer(covariance[best], covariance[best]) / (
                abs(covariance[best, best]) + noise[best]
            )
    return pool.scores[:, unsure[found]]
