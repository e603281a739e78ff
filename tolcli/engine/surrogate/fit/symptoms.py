"""Signs in a table that the program did not do what was meant. Runs are columns, in the table's order."""

import math

import numpy as np

from tolcli.arrays import Flags, Floats, Indices
from tolcli.engine.surrogate.fit.gaussian_process import GaussianProcess, process_through

_FEWEST_REPEATS = 2
_SURELY = 6.0  # standard errors
_UNLIKELY = 0.01
_FEWEST_FLAT = 3
_SLIGHT, _NOTHING = 0.02, 1e-6  # of the results' scatter


def stale_runs(inputs: Floats, results: Floats) -> Indices:
    """Runs that repeat the result above them although the others say that it should have moved.

    Equal results alone show nothing: they also come of rounding, of symmetry, and of a result that is
    cut off.
    """
    none = np.zeros(0, dtype=int)
    streak = _longest_streak(inputs, results)
    if _distinct(inputs[:, streak]) < 2:
        return none
    repeats, value = streak[1:], results[streak[0]]
    scattered = int(_is_scattered(inputs)[repeats].sum())
    is_at_end = repeats[-1] == len(results) - 1
    others = np.setdiff1d(np.arange(len(results)), repeats)
    is_extreme = value in (results.min(), results.max())
    if _distinct(inputs[:, streak]) <= _FEWEST_REPEATS:
        # One repeat says little, unless it is at sizes of its own and the others can contradict it.
        if not scattered or is_extreme or not can_show_trend(inputs[:, others]):
            return none
    elif scattered < _FEWEST_REPEATS and not is_at_end:
        return none
    if not can_show_trend(inputs[:, others]):
        return repeats if is_at_end else none
    if is_at_end and scattered > len(others) and not is_extreme:
        return repeats
    process = process_through(inputs[:, others], results[others])
    expected = np.clip(process.mean(inputs[:, repeats]), results.min(), results.max())
    errors = np.hypot(process.deviation(inputs[:, repeats]), process.noise)
    step = np.diff(np.unique(results)).min(initial=np.inf)
    chance = len(results) * min(step / (results.std() + 1e-300), 1.0) ** scattered
    if chance < _UNLIKELY and not is_extreme and len(repeats) > 1:
        errors = np.minimum(errors, step)  # even a poor fit will do, where so many digits agree
    return repeats if np.mean(np.abs(expected - value) > _SURELY * errors) >= 0.5 else none


def can_show_trend(inputs: Floats) -> bool:
    """Enough runs for a trend, and a few to check it by."""
    return _distinct(inputs) >= int((inputs != inputs[:, :1]).any(axis=1).sum()) + 4


def _longest_streak(inputs: Floats, results: Floats) -> Indices:
    """Of equal results. A value that comes back after others is one that the program does give."""
    streaks = np.split(np.arange(len(results)), np.flatnonzero(np.diff(results)) + 1)
    streaks = [each for each in streaks if len(each) > 1 and (results == results[each[0]]).sum() == len(each)]
    return max(reversed(streaks), key=lambda each: _distinct(inputs[:, each]), default=np.zeros(0, dtype=int))


def _is_scattered(inputs: Floats) -> Flags:
    """Whether a run has two sizes of its own, which those on a grid or an axis have not."""
    found = [np.unique(each, return_inverse=True, return_counts=True) for each in inputs]
    is_unique = np.array([counts[which] == 1 for _, which, counts in found if len(counts) > 1])
    return np.asarray(is_unique.sum(axis=0) >= min(2, len(is_unique)))


def _distinct(inputs: Floats) -> int:
    return len(set(map(tuple, inputs.T.tolist())))


def plateau_of(inputs: Floats, results: Floats) -> tuple[float, int] | None:
    """A value that most runs give, or a least or greatest one that several do; and their number."""
    values, counts = np.unique(results, return_counts=True)
    # On a grid, symmetry alone can give most runs the middle value.
    is_flat = (counts > len(results) / 2) & np.isin(values, results[_is_scattered(inputs)])
    is_flat[[0, -1]] |= counts[[0, -1]] >= _FEWEST_FLAT
    best = int((counts * is_flat).argmax())
    return (float(values[best]), int(counts[best])) if is_flat[best] else None


def idle_inputs(process: GaussianProcess, inputs: Floats, results: Floats) -> list[int]:
    """The rows of those whose effect is slight, and lost in the fit's own error."""
    some = inputs[:, :: math.ceil(inputs.shape[1] / 200)]
    fitted = process.mean(some)
    scatter = float(results.std())
    idle = []
    for row in np.flatnonzero(process.coordinates.varies).tolist():
        held = some.copy()
        held[row] = process.coordinates.centre[row]
        effect = np.sqrt(np.mean((process.mean(held) - fitted) ** 2))
        if effect < np.clip(process.left_out_error, _NOTHING * scatter, _SLIGHT * scatter):
            idle.append(row)
    return [row for row in idle if _change_by(row, inputs, results) <= _NOTHING * scatter]


def _change_by(row: int, inputs: Floats, results: Floats) -> float:
    """The most that the result differs between runs that differ only in this input."""
    groups = np.unique(np.delete(inputs, row, axis=0), axis=1, return_inverse=True)[1].ravel()
    return max(float(np.ptp(results[groups == each])) for each in np.unique(groups))
