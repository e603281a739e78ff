"""Many symmetric systems with one sparse pattern, solved at once. The last axis runs over the systems."""

from collections.abc import Iterable
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats, Indices

_RIDGE = 1e-14  # of a pivot's first size: a variable that no equation holds then stays where it is


class _Pivot(NamedTuple):
    variable: int
    neighbours: Indices
    column: Indices  # where its entries with those neighbours lie
    first: Indices  # of the neighbours: each pair whose entry it changes
    second: Indices
    changed: Indices


class Pattern:
    """The diagonal comes first among the entries. A variable with few neighbours is eliminated early."""

    def __init__(self, size: int, pairs: Iterable[tuple[int, int]]) -> None:
        self._places = {(index, index): index for index in range(size)}
        neighbours: dict[int, set[int]] = {index: set() for index in range(size)}
        for first, second in pairs:
            neighbours[first].add(second)
            neighbours[second].add(first)
        self._pivots = []
        while neighbours:
            variable = min(neighbours, key=lambda each: len(neighbours[each] - {each}))
            others = sorted(neighbours.pop(variable) - {variable})
            for other in others:
                neighbours[other] = (neighbours[other] | set(others)) - {variable}
            both = list(combinations_with_replacement(range(len(others)), 2))
            lists = (
                others,
                [self.place(variable, other) for other in others],
                [a for a, _ in both],
                [b for _, b in both],
                [self.place(others[a], others[b]) for a, b in both],
            )
            self._pivots.append(_Pivot(variable, *(np.array(each, dtype=int) for each in lists)))
        self.entries = len(self._places)

    def place(self, first: int, second: int) -> int:
        """Where this entry lies among the entries. One that is new is added at the end."""
        return self._places.setdefault((min(first, second), max(first, second)), len(self._places))

    def solve(self, entries: Floats, sides: Floats) -> Floats:
        """Overwrites both arguments."""
        ridges = _RIDGE * entries[: len(sides)] + 1e-30
        factors = []
        for pivot in self._pivots:
            inverse = 1 / (np.abs(entries[pivot.variable]) + ridges[pivot.variable])
            column = entries[pivot.column]
            factors.append(column * inverse)
            entries[pivot.changed] -= factors[-1][pivot.first] * column[pivot.second]
            sides[pivot.neighbours] -= factors[-1] * sides[pivot.variable]
            sides[pivot.variable] *= inverse
        for pivot, factor in zip(self._pivots[-2::-1], factors[-2::-1], strict=True):
            sides[pivot.variable] -= np.einsum("in,in->n", factor, sides[pivot.neighbours])
        return sides
