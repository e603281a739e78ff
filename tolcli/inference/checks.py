"""A model held against what was seen: are there as many parts far out as it predicts?"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats, Indices

_BY_CHANCE = 3e-4  # for each of up to a dozen counts on each side


@dataclass(frozen=True)
class Misfit:
    """`seen` of `count` values were at or beyond `size`, where the model expects `expected`."""

    size: float
    seen: int
    expected: float
    count: int


def clustering(beyond: Indices, sizes: Floats) -> float:
    """How many of these values count as one, since those of a batch go out together (Rao and Scott).

    `beyond` has the batch of each, and `sizes` the count of every batch.
    """
    seen = np.bincount(beyond, minlength=len(sizes))
    expected = sizes * len(beyond) / sizes.sum()
    return max(float(((seen - expected) ** 2).sum()) / max(len(beyond), 1), 1.0)


def upper_tail_misfit(
    values: Floats,
    batches: Indices | None,
    share_from: Callable[[Floats], Floats],
    limit: float | None,
    allowance: float,
    both_ways: bool = False,
) -> Misfit | None:
    """At the limit, and at the largest value, the second, the fourth and so on.

    `share_from` gives the model's share at or beyond some sizes. A count must be off by more than chance, and
    by more than the factor `allowance`. With `both_ways`, a model that predicts far too many is a misfit too.
    """
    from scipy.special import gammainc, gammaincc

    count = len(values)
    ranks = 2 ** np.arange(int(np.log2(max(count / 10, 1))) + 1)
    top = np.argpartition(-values, ranks[-1] - 1)[: ranks[-1]]
    sizes = np.unique([*np.sort(values[top])[-ranks], *([] if limit is None else [limit])])
    far = np.flatnonzero(values >= sizes[0])
    batch_sizes = None if batches is None else np.bincount(batches)
    worst, least = None, _BY_CHANCE
    for size, share in zip(sizes.tolist(), share_from(sizes).tolist(), strict=True):
        beyond, expected = far[values[far] >= size], count * share
        chance = 1.0
        if len(beyond) > allowance * expected:
            as_one = (
                1.0 if batches is None or batch_sizes is None else clustering(batches[beyond], batch_sizes)
            )
            chance = float(gammainc(len(beyond) / as_one, expected / as_one))
        elif both_ways and expected > allowance * len(beyond):
            as_one = 1.0 if batch_sizes is None else float(batch_sizes @ batch_sizes) / count
            chance = float(gammaincc(len(beyond) / as_one + 1, expected / as_one))
        if chance < least:
            worst, least = Misfit(size, len(beyond), expected, count), chance
    return worst


def least_rate(failed: Floats, batches: Indices | None) -> float:
    """The share that fails is at least this, at 97.5%, whatever the model."""
    from scipy.special import gammaincinv

    if not (seen := int(failed.sum())):
        return 0.0
    as_one = 1.0 if batches is None else clustering(batches[failed], np.bincount(batches))
    return float(gammaincinv(seen / as_one, 0.025)) * as_one / len(failed)
