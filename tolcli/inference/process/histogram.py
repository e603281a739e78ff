"""A process that no family describes: the sample out to its extremes, with a fitted tail beyond each."""

import math

import numpy as np

from tolcli.arrays import Floats
from tolcli.inference.process import tables
from tolcli.inference.process.shapes import Fitted
from tolcli.model.process.shapes import MeasuredShape

_KNOTS = 49
_LAST = np.arange(4)  # so many values at each end are all kept
_TAIL_SHAPES = 0.2  # the sigma of the Pareto shape that the range allows a tail; 0 is exponential


def fit_histogram(ordered: Floats, step: float, gauge: float, worth: float) -> Fitted:
    """`worth` is how much of an independent reading each one is."""
    from scipy.special import ndtr, ndtri

    count, mean = len(ordered), float(ordered.mean())
    if step:
        # Tied readings are spread evenly over the step that they stand for.
        _, first, member, ties = np.unique(
            ordered, return_index=True, return_inverse=True, return_counts=True
        )
        ordered = ordered + step * ((np.arange(count) - first[member] + 0.5) / ties[member] - 0.5)
    ordered = mean + (ordered - mean) * math.sqrt(max(1 - gauge**2 / ordered.var(), 0.1))
    reach = ndtri(1 / (count + 1))
    even = np.rint(ndtr(np.linspace(reach, -reach, _KNOTS)) * (count + 1)).astype(int) - 1
    index = np.unique(np.clip([*even, *_LAST, *(count - 1 - _LAST)], 0, count - 1))
    least = 1e-3 * float(ordered.std())
    values, ranks = ordered[index] + least * (np.arange(len(index)) / len(index) - 0.5), index + 1.0
    last = int(np.clip(math.sqrt(count) / 4, min(3, count - 1), 25))
    lengths = (
        np.array([ordered[last] - ordered[:last].mean(), ordered[-last:].mean() - ordered[-last - 1]]) + least
    )

    def table(shares: Floats, lengths: Floats, shapes: Floats) -> Floats:
        """`shares` lie between the values. Each of the two Pareto tails has a length and a shape."""
        below, above = np.cumsum(shares)[:-1], np.cumsum(shares[::-1])[::-1][1:]
        depths = np.linspace(1, 40, 40)
        low, high = (
            length * np.expm1(shape * depths) / shape for length, shape in zip(lengths, shapes, strict=True)
        )
        outer = below[0] * np.exp(-depths[::-1]), above[-1] * np.exp(-depths)
        return tables.from_tails(
            np.concatenate([values[0] - low[::-1], values, values[-1] + high]),
            np.concatenate([outer[0], below, 1 - outer[1]]),
            np.concatenate([1 - outer[0], above, outer[1]]),
        )

    gaps = np.diff([0.0, *ranks, count + 1])

    def drawn(draws: int, rng: np.random.Generator) -> Floats:
        independent = np.maximum(gaps * worth, 0.3)
        masses = rng.gamma(independent, size=(draws, len(gaps))) * gaps / independent
        stretches = last / rng.gamma(last, size=(draws, 2))
        shapes = np.minimum(rng.normal(-0.05, _TAIL_SHAPES, (draws, 2)), 0.3)
        return np.array(
            [
                table(m / m.sum(), lengths * s, shape)
                for m, s, shape in zip(masses, stretches, shapes, strict=True)
            ]
        )

    shape = MeasuredShape(
        tuple(values.tolist()), tuple(ranks.tolist()), (float(lengths[0]), float(lengths[1]))
    )
    words = "its histogram, with a fitted tail beyond each extreme"
    return Fitted(words, 0.0, 0.0, shape, table(gaps / gaps.sum(), lengths, np.full(2, 1e-9)), drawn)
