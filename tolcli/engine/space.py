"""Independent standard normal scores mapped to sizes. Arrays hold one column for each assembly."""

from collections.abc import Iterable

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.population import Population

_STEP = 0.02  # of a difference, in standard scores


class StandardSpace:
    """One score for each dimension.

    Correlation acts within a batch, so a drifting part that is correlated needs two more, for its batch:
    one for the sigma and one for the shift.
    """

    def __init__(self, population: Population, names: Iterable[str]) -> None:
        self.population = population
        self.names = population.in_order(names)
        self.parts = [population.deviations[name] for name in self.names]
        row = {name: index for index, name in enumerate(self.names)}
        correlated = population.correlated_among(self.names)
        self._correlated = [row[name] for name in correlated]
        self._root = population.correlation_root(correlated)
        shaped = [index for index, part in enumerate(self.parts) if not isinstance(part, Normal)]
        self._batched = [row[n] for n in correlated if n in population.drifting and row[n] in shaped]
        self._shaped = [index for index in shaped if index not in self._batched]
        # The rows whose size is a curved function of their own score alone.
        self.shaped_apart = [index for index in self._shaped if index not in self._correlated]
        batched = [self.names[index] for index in self._batched]
        self._batch_root, self._shift_root = population.batch_root(batched), population.shift_root(batched)
        self.targets = np.array([population.targets[name] for name in self.names]).reshape(-1, 1)
        # Normal parts take one product and one sum. The rest get 0 here, and are added to afterwards.
        moments = np.reshape(
            [p.moments if isinstance(p, Normal) else (0.0, 0.0) for p in self.parts], (-1, 2)
        )
        self._centres = self.targets + moments[:, :1]
        self._spreads = moments[:, 1:]
        self.size = len(self.names) + 2 * len(self._batched)

    def sizes(self, scores: Floats) -> Floats:
        mixed = self._mixed(scores)
        sizes = mixed[: len(self.names)] * self._spreads
        sizes += self._centres
        for row in self._shaped:
            sizes[row] += self.parts[row].from_normal(mixed[row])
        for position, row in enumerate(self._batched):
            shifts, sigmas = self._batches(position, self._batch_scores(position, mixed))
            sizes[row] += shifts + sigmas * self.parts[row].within_batch(mixed[row])
        return sizes

    def standardised(self, scores: Floats) -> Floats:
        """With the size in sigmas in place of the score, for each part that is shaped apart."""
        standard = scores.copy()
        for row in self.shaped_apart:
            part = self.parts[row]
            standard[row] = (part.from_normal(scores[row]) - part.mean) / (part.sigma or 1.0)
        return standard

    def pull_back(self, scores: Floats, gradient: Floats) -> Floats:
        """A gradient with respect to the sizes, turned into one with respect to the scores."""
        mixed = self._mixed(scores)
        result = np.zeros_like(scores)
        result[: len(self.names)] = gradient * self._spreads
        for row in self._shaped:
            result[row] = gradient[row] * self.parts[row].from_normal_derivative(mixed[row])
        for position, row in enumerate(self._batched):
            of_batch = self._batch_scores(position, mixed)
            low, within, high = (
                self.parts[row].within_batch(mixed[row] + step) for step in (-_STEP, 0.0, _STEP)
            )
            result[row] = gradient[row] * self._batches(position, of_batch)[1] * (high - low) / (2 * _STEP)
            for axis, step in enumerate(_STEP * np.eye(2)):
                up, down = (np.array(self._batches(position, of_batch + s[:, None])) for s in (step, -step))
                shifts, sigmas = (up - down) / (2 * _STEP)
                self._batch_scores(position, result)[axis] = gradient[row] * (shifts + sigmas * within)
        return self._mixed(result)  # the roots are symmetric

    def _mixed(self, scores: Floats) -> Floats:
        """The scores with their correlations put in."""
        if not self._correlated:
            return scores
        mixed = scores.copy()
        shifts = slice(len(self.names) + 1, None, 2)
        mixed[self._correlated] = self._root @ scores[self._correlated]
        mixed[shifts] = self._shift_root @ scores[shifts]
        if self.population.batch_pairs:
            batches = slice(len(self.names), None, 2)
            mixed[batches] = self._batch_root @ scores[batches]
        return mixed

    def _batch_scores(self, position: int, scores: Floats) -> Floats:
        start = len(self.names) + 2 * position
        return scores[start : start + 2]

    def _batches(self, position: int, scores: Floats) -> tuple[Floats, Floats]:
        from scipy.special import ndtr

        return self.parts[self._batched[position]].batches_at(*ndtr(scores))
