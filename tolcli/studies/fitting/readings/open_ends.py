"""Readings such as `>10.1`, which say only that a part lies beyond a size."""

import numpy as np

from tolcli.arrays import Floats, Indices
from tolcli.errors import InputError, Problem
from tolcli.inference.process.cells import resolution_of
from tolcli.tables.readings import Measurements, Readings

_FEWEST = 3
_NEAR_ZERO = 3.0  # sigmas


def with_open_ends_placed(read: dict[Readings, Floats], found: Measurements) -> dict[Readings, Floats]:
    """The sizes of one name, with each such part placed where a normal fit to them all expects it."""
    first = next((each for each in read if each.sides is not None and each.sides.any()), None)
    if first is None or first.sides is None:
        return read
    sizes = np.concatenate(list(read.values()))
    sides = np.concatenate(
        [np.zeros(len(each.values), int) if each.sides is None else each.sides for each in read]
    )
    place = int(np.flatnonzero(first.sides)[0])
    row, shown = int(first.rows[place]), f"{'>' if first.sides[place] > 0 else '<'}{first.values[place]:.10g}"
    counted = f"{np.count_nonzero(sides)} of {len(sides)} readings, such as {shown}"
    exact = sizes[sides == 0]
    if len(np.unique(exact)) < _FEWEST:
        message = (
            f"{counted}, give no size, and the rest are too few to fit; measure with a gauge of more range"
        )
        raise InputError(Problem(message, first.file, row, first.heading))
    counted = f"{first.name}: {counted} in row {row} of {first.file},"
    # An error of form that is too small to read lies between 0 and that size, which is harmless.
    are_small = (sides < 0) & (sizes > 0) & (sizes <= min(np.median(exact), _NEAR_ZERO * exact.std()))
    are_small &= exact.min() >= 0
    placed = sizes.copy()
    placed[are_small] *= _shares(int(are_small.sum()))
    sides[are_small] = 0
    if sides.any():
        placed = _placed(placed, sides, resolution_of(np.sort(exact)))
        found.doubts.append(
            f"{counted} give only a size that the part lies beyond; they are counted where a normal would "
            "put them, but may lie much further out, so measure those parts"
        )
    else:
        found.warnings.append(f"{counted} are too small to read; they are spread between 0 and that size")
    return dict(zip(read, np.split(placed, np.cumsum([len(each.values) for each in read])[:-1]), strict=True))


def _shares(count: int) -> Floats:
    """Evenly spread from 0 to 1, in an order that shows no trend."""
    return (np.random.default_rng(0).permutation(count) + 0.5) / count


def _placed(sizes: Floats, sides: Indices, step: float) -> Floats:
    """By maximum likelihood for censored data. They keep to the gauge's `step`, so that it still shows."""
    from scipy import stats

    centre, scale = sizes.mean(), sizes.std()
    scores = (sizes - centre) / scale
    censored = stats.CensoredData(scores[sides == 0], left=scores[sides < 0], right=scores[sides > 0])
    mean, sigma = stats.norm.fit(censored)
    placed = sizes.copy()
    for side in (1, -1):
        chosen = sides == side
        if chosen.any():
            ends = side * (scores[chosen] - mean) / sigma
            beyond = scale * sigma * (stats.truncnorm.ppf(_shares(len(ends)), ends, np.inf) - ends)
            placed[chosen] += side * (step * np.maximum(np.round(beyond / step), 1) if step else beyond)
    return placed
