"""Starts for the search of worst batches, from the sum of the planes' own probabilities.

A part's move changes only the planes that it is in, so many starts can be afforded. Letting the parts choose
one after another, each beside those that have chosen, finds alternating shifts, from which no single move
leads away and to which none leads.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tolcli.arrays import Floats, Indices

_RANDOM_ORDERS = 4
_ROUNDS = 8


class Singles:
    def __init__(
        self, offsets: Floats, derivatives: Floats, variances: Floats, options: Sequence[Floats]
    ) -> None:
        """`variances` are those of the parts that are not free."""
        self._offsets = offsets
        self._derivatives = derivatives
        self._variances = variances
        self._options = options
        self._touched = [np.flatnonzero(column) for column in derivatives.T]

    def starts(self, given: Sequence[Floats]) -> Iterator[Floats]:
        widest = np.array([rows[rows[:, 1].argmax()] for rows in self._options])
        centred = np.array([(0.0, rows[:, 1].min()) for rows in self._options])
        tightest = [rows[rows[:, 1] == rows[:, 1].min()] for rows in self._options]
        rng = np.random.default_rng(0)
        plain = self._by_neighbours()
        for order in (plain, *(rng.permutation(plain) for _ in range(_RANDOM_ORDERS))):
            yield self._ascend(self._one_round(centred.copy(), order, tightest), order)
        for start in (widest, *given):
            yield self._ascend(start.copy(), plain)

    def _by_neighbours(self) -> Indices:
        """Each part after one with which it shares a plane, where there is such a one."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        uses = csr_array(1.0 * (self._derivatives != 0))
        return np.asarray(reverse_cuthill_mckee(csr_array(uses.T @ uses), symmetric_mode=True))[::-1]

    def _ascend(self, batches: Floats, order: Indices) -> Floats:
        for _ in range(_ROUNDS):
            before = batches.copy()
            if (self._one_round(batches, order, self._options) == before).all():
                break
        return batches

    def _one_round(self, batches: Floats, order: Indices, options: Sequence[Floats]) -> Floats:
        from scipy.special import ndtr

        means = self._offsets + self._derivatives @ batches[:, 0]
        variances = self._variances + self._derivatives**2 @ batches[:, 1] ** 2
        for part in order.tolist():
            planes, rows = self._touched[part], options[part]
            shift, sigma = batches[part]
            derivatives = self._derivatives[planes, part]
            moved = means[planes] + (rows[:, :1] - shift) * derivatives
            spread = np.maximum(variances[planes] + (rows[:, 1:] ** 2 - sigma**2) * derivatives**2, 1e-200)
            sums = ndtr(-moved / np.sqrt(spread)).sum(axis=1)
            # A tie keeps the batch, so that the rounds end.
            sums[(rows == batches[part]).all(axis=1)] *= 1 + 1e-9
            best = int(sums.argmax())
            batches[part], means[planes], variances[planes] = rows[best], moved[best], spread[best]
        return batches
