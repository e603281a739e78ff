"""What the order of the readings says: a mean that wanders makes them fewer than they look."""

import math

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.inference.capability import Subgroups
from tolcli.model import normal

_FEWEST = 20
_BEYOND_CHANCE = 2.33  # standard errors, one-sided at 1%
_FEWEST_EFFECTIVE = 3.0
_REPEATS = 0.55  # an autocorrelation, after a trough: a wander seldom reaches it
_RESET = 3.3  # sigmas of the steps
_FEWEST_CYCLES = 3
_WINDOW = 5  # readings on each side of a jump
_JUMP = 4.3  # standard errors
_STEP = 6.5  # likewise; it is looked for at every place, and a wander may pass for one
_FEWEST_AT_A_LEVEL, _FEWEST_LOTS_AT_A_LEVEL = 5, 3
_D2 = 2 / math.sqrt(math.pi)  # the mean range of two standard normals


def is_in_order(values: Floats) -> bool:
    """False for a table that was sorted by size, whose order says nothing."""
    steps = np.diff(values)
    return bool((steps > 0).any() and (steps < 0).any())


def moving_range_sigma(values: Floats) -> tuple[float, float]:
    """The short-term sigma of individuals, and the degrees of freedom that it is worth."""
    return float(np.abs(np.diff(values)).mean()) / _D2, 0.605 * (len(values) - 1)


def _tamed(values: Floats) -> Floats:
    """So that one far value neither hides a wander nor passes for one."""
    clipped = np.clip(values, *np.percentile(values, [2, 98]))
    return clipped - clipped.mean()


def runs(values: Floats) -> Indices | None:
    """Consecutive readings as batches, if the mean wanders."""
    count = len(values)
    centred = _tamed(values)
    if count < _FEWEST or not is_in_order(values) or not centred.any():
        return None
    length = max(4, round(count**0.5 / 2.5), count // 1000)
    labels = np.minimum(np.arange(count) // length, count // length - 1)
    variance = centred @ centred / count
    scores = [(centred[1:] @ centred[:-1] / variance + 1) / math.sqrt(count)]
    for coarse in (labels, labels // 4):
        if (degrees_of_freedom := int(coarse[-1])) >= 2:
            # The variance between the runs over that of the readings, as a normal score (Wilson-Hilferty).
            between = np.bincount(coarse, centred) ** 2 @ (1 / np.bincount(coarse))
            root = (between / variance / degrees_of_freedom) ** (1 / 3)
            scores.append((root - 1 + 2 / (9 * degrees_of_freedom)) * math.sqrt(4.5 * degrees_of_freedom))
    return labels if max(scores) > _BEYOND_CHANCE else None


def comes_in_cycles(means: Floats) -> bool:
    """Whether these repeat, or creep one way and jump back, as a tool does that wears and is reset.

    A sample of several cycles has seen all of the drift, however alike its neighbours are.
    """
    count, centred = len(means), _tamed(means)
    if count < _FEWEST or not centred.any():
        return False
    rhos = np.array(
        [centred[lag:] @ centred[:-lag] * count / (count - lag) for lag in range(1, min(count // 3, 400) + 1)]
    ) / (centred @ centred)
    repeats = (rhos * (np.minimum.accumulate(rhos) < -0.3)).max() > _REPEATS
    return bool(repeats) or is_reset(means)


def is_reset(values: Floats) -> bool:
    """Whether these jump several times, and all but always the same way."""
    steps = np.diff(values)
    jumps = (steps - np.median(steps)) / (np.ptp(np.percentile(steps, [25, 75])) / 1.349 or np.inf)
    beyond_chance = max(_RESET, normal.reliability_index(0.1 / len(steps)))
    return _go_one_way(jumps[np.abs(jumps) > beyond_chance])


def are_resets(values: Floats, places: Indices, sizes: Floats) -> bool:
    """Whether these jumps undo a creep. Two are enough, if the whole creep between them is seen."""
    if len(places) != 2 or sizes[0] * sizes[1] < 0:
        return _go_one_way(sizes)
    cycle = values[places[0] : places[1]]
    creep = cycle[-_WINDOW:].mean() - cycle[:_WINDOW].mean()
    return bool(0.6 < -creep / sizes.mean() < 1.4)


def _go_one_way(jumps: Floats) -> bool:
    fewer, more = sorted(int((side * jumps > 0).sum()) for side in (1, -1))
    return more >= _FEWEST_CYCLES + 2 * fewer


def jumps(values: Floats, lots: Indices | None) -> tuple[Indices, Floats]:
    """Where the mean jumps and stays, as at a tool change: the first reading after each, and its size."""
    steps = np.abs(np.diff(values))
    steps = steps if lots is None else steps[np.diff(lots) == 0]
    if len(values) < _FEWEST or len(steps) < _FEWEST // 2 or not is_in_order(values):
        return np.zeros(0, dtype=int), np.zeros(0)
    sigma = float(steps[steps <= 4 * steps.mean()].mean()) / _D2 or math.inf
    windows = np.lib.stride_tricks.sliding_window_view(values, _WINDOW)
    by_means, by_medians = (
        each[_WINDOW:] - each[:-_WINDOW] for each in (windows.mean(axis=1), np.median(windows, axis=1))
    )
    by_means, by_medians = (each - np.median(by_means) for each in (by_means, by_medians))  # less any creep
    least = max(_JUMP, normal.reliability_index(0.01 / len(values))) * sigma * math.sqrt(2 / _WINDOW)
    sizes = np.abs(by_means)
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(sizes, _WINDOW - 1), 2 * _WINDOW - 1)
    # A stray part moves a mean, and no median.
    found = (
        (nearby.argmax(axis=1) == _WINDOW - 1) & (sizes > least) & (by_medians * by_means > 0.7 * sizes**2)
    )
    # A steep trend moves the mean too, but not from one part to the next.
    found &= np.diff(values)[_WINDOW - 1 : 1 - _WINDOW] * by_means > 0.5 * sizes**2
    return np.flatnonzero(found) + _WINDOW, by_means[found]


def step(values: Floats, lots: Subgroups | None) -> int | None:
    """The first reading after the mean has stepped to another level, if that is all that it does."""
    count = len(values)
    if count < _FEWEST or not is_in_order(values) or (lots and (np.diff(lots.member) < 0).any()):
        return None
    centred, before = _tamed(values), np.arange(1, count)
    gains = np.cumsum(centred)[:-1] ** 2 * count / (before * (count - before))
    place = int(gains.argmax()) + 1
    is_after = np.arange(count) >= place
    size = float(centred[place:].mean() - centred[:place].mean())
    rest = centred - size * (is_after - is_after.mean())
    trend = np.arange(count) - (count - 1) / 2
    variance, counts = float(rest @ rest) / (count - 2), np.bincount(is_after)
    beats_a_trend = gains.max() - (trend @ centred) ** 2 / (trend @ trend) > 6 * variance
    if counts.min() < _FEWEST_AT_A_LEVEL or not beats_a_trend or not 0 < variance < size**2:
        return None
    if lots is None:
        return place if gains.max() > _STEP**2 * variance and runs(rest) is None else None
    # Lots differ anyway, so the step must stand out from their means.
    means = np.bincount(lots.member, rest) / lots.counts
    counts = np.array([lots.member[place - 1] + 1, len(means) - lots.member[place]])
    error = float(means.std(ddof=1)) * math.sqrt((1 / counts).sum())
    is_steady = effective_count(means, known_to_wander=False) == len(means)
    return (
        place if counts.min() >= _FEWEST_LOTS_AT_A_LEVEL and abs(size) > _STEP * error and is_steady else None
    )


def effective_count(means: Floats, known_to_wander: bool) -> float:
    """How many independent batches these are worth, in their order."""
    count, centred = len(means), _tamed(means)
    if count < 5 or not centred.any() or not (known_to_wander or is_in_order(means)):
        return float(count)
    lags = np.arange(1, min(count // 3, 400) + 1)
    rhos = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    first = min(rhos[0] + (1 + 3 * rhos[0]) / count, 0.99)  # Kendall's correction of its bias
    if first * math.sqrt(count) < (0.0 if known_to_wander else 1.65):
        return float(count)
    first_negative = int(np.argmax(np.append(rhos, -1) < 0))
    summed = 1 + 2 * rhos[:first_negative].sum()
    return max(count / max((1 + first) / (1 - first), summed), min(_FEWEST_EFFECTIVE, count))
