"""A proposal of up to millions of normals, whose means are the sums of two from a short list.

The density of such a normal is a product of one factor for each of the two, so the whole is a quadratic form.
"""

import numpy as np

from tolcli.arrays import Floats

_KEPT = 0.985  # of the weight
_AT_ONCE = 256


class PairMixture:
    def __init__(self, sides: Floats, slopes: Floats, log_weights: Floats) -> None:
        """Each half of a mean is a row of `sides` times the rows of one contact's `slopes`.

        `log_weights` has a row and a column for each half, by direction and then by contact.
        """
        halves = np.tensordot(sides, slopes, 1)
        directions, contacts, size = halves.shape
        self._halves = halves.reshape(-1, size).T.astype(np.float32, order="C")
        weights = np.exp(log_weights - log_weights.max())
        weights = (np.triu(weights) + np.triu(weights, 1)).reshape(directions, contacts, directions, contacts)
        # Contacts can only jam each other from a few pairs of directions.
        masses = weights.sum(axis=(1, 3)).ravel()
        order = np.argsort(-masses)
        count = int(np.searchsorted(np.cumsum(masses[order]), _KEPT * masses.sum())) + 1
        self._firsts, self._seconds = np.divmod(order[:count], directions)
        blocks = weights[self._firsts, :, self._seconds]
        blocks /= blocks.sum()
        self._edges = np.cumsum(blocks.ravel())[:-1]
        squares = (halves**2).sum(axis=2)
        lengths = squares[self._firsts, :, None] + squares[self._seconds, None, :]
        lengths += 2 * halves[self._firsts] @ halves[self._seconds].transpose(0, 2, 1)
        logs = np.log(blocks + 1e-300) - lengths / 2
        self._level = float(logs.max())
        self._blocks = np.exp(np.maximum(logs - self._level, -40)).astype(np.float32) * (blocks > 0)
        self._sides, self._slopes = sides.astype(np.float32), slopes.reshape(-1, size).astype(np.float32)
        self.cost = (slopes.size + self._blocks.size) // 400

    def centres(self, picks: Floats) -> Floats:
        block, first, second = np.unravel_index(np.searchsorted(self._edges, picks), self._blocks.shape)
        contacts = self._blocks.shape[1]
        means = self._halves.take(self._firsts[block] * contacts + first, axis=1)
        means += self._halves.take(self._seconds[block] * contacts + second, axis=1)
        return means

    def draw(self, picks: Floats, scores: Floats) -> Floats:
        return scores + self.centres(picks)

    def likelihood_ratios(self, points: Floats) -> Floats:
        """In single precision, which errs by about 1e-5."""
        ratios = np.empty(points.shape[1])
        for start in range(0, len(ratios), _AT_ONCE):
            rows = self._slopes @ points[:, start : start + _AT_ONCE].astype(np.float32)
            logs = (self._sides @ rows.reshape(self._sides.shape[1], -1)).reshape(-1, rows.shape[1])
            peaks = logs.max(axis=0)
            logs -= peaks
            np.maximum(logs, -22, out=logs)  # subnormal numbers are slow
            factors = np.exp(logs, out=logs).reshape(-1, self._blocks.shape[1], len(peaks))
            sums = np.zeros(len(peaks), dtype=np.float32)
            for first, block, second in zip(self._firsts, self._blocks, self._seconds, strict=True):
                sums += np.einsum("in,in->n", factors[first], block @ factors[second])
            ratios[start : start + _AT_ONCE] = np.exp(-2 * peaks.astype(float) - self._level) / sums
        return ratios
