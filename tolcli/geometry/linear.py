"""Vectors that are linear in named variables, and the least-squares fit that joints and datums share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.formula.nodes import Node, variable, weighted_sum

FREE = " free"  # starts the name of a freedom that nothing has taken yet
FELT = 1e-4  # of a unit motion: less than this comes from rounded coordinates
_NOISE = 1e-11
_SERIALS = count()


@dataclass(frozen=True, eq=False)
class Linear:
    names: tuple[str, ...]
    matrix: Floats  # a column for each name

    __array_ufunc__ = None  # so that array @ Linear comes to __rmatmul__

    @classmethod
    def zero(cls, rows: int = 6) -> Linear:
        return cls((), np.zeros((rows, 0)))

    @classmethod
    def free(cls, basis: Floats) -> Linear:
        return cls(tuple(f"{FREE}{next(_SERIALS)}" for _ in basis.T), basis)

    @classmethod
    def stacked(cls, parts: Sequence[Linear]) -> Linear:
        names = tuple(dict.fromkeys(name for part in parts for name in part.names))
        return cls(names, np.vstack([part.columns(names) for part in parts]))

    def columns(self, names: Sequence[str]) -> Floats:
        place = {name: index for index, name in enumerate(self.names)}
        padded = np.hstack([self.matrix, np.zeros((len(self.matrix), 1))])
        return padded[:, [place.get(name, -1) for name in names]]

    def without(self, names: Iterable[str]) -> Linear:
        gone = set(names)
        kept = [index for index, name in enumerate(self.names) if name not in gone]
        return Linear(tuple(self.names[index] for index in kept), self.matrix[:, kept])

    @property
    def freedoms(self) -> list[str]:
        return [name for name in self.names if name.startswith(FREE)]

    def __add__(self, other: Linear) -> Linear:
        if not (self.names and other.names):
            return self if self.names else other
        names = tuple(dict.fromkeys((*self.names, *other.names)))
        return Linear(names, self.columns(names) + other.columns(names)).pruned()

    def __sub__(self, other: Linear) -> Linear:
        return self + Linear(other.names, -other.matrix)

    def __rmatmul__(self, rows: Floats) -> Linear:
        return Linear(self.names, np.atleast_2d(rows) @ self.matrix)

    def pruned(self) -> Linear:
        felt = np.abs(self.matrix).max(axis=0, initial=0.0) > _NOISE
        return (
            self
            if felt.all()
            else self.without(n for n, kept in zip(self.names, felt, strict=True) if not kept)
        )

    def given(self, names: Sequence[str], values: Linear) -> Linear:
        """With a row of `values` in place of each of these names."""
        if set(names).isdisjoint(self.names):
            return self
        return self.without(names) + (self.columns(names) @ values).pruned()

    def formulas(self, nominals: Mapping[str, float], steps: Mapping[str, float]) -> list[Node]:
        """One for each row. A dimension counts from its nominal; `steps` has a unit motion of each gap."""
        floors = np.array([FELT / steps[name] if name in steps else _NOISE for name in self.names])
        found = []
        for row in self.matrix:
            terms = [(float(f"{row[k]:.12g}"), self.names[k]) for k in np.flatnonzero(np.abs(row) > floors)]
            offset = sum(weight * nominals.get(name, 0.0) for weight, name in terms)
            found.append(weighted_sum((weight, variable(name)) for weight, name in terms) - offset)
        return found


@dataclass(frozen=True, eq=False)
class Mismatch:
    """Unit motions, and how far each of them moves a contact in root mean square."""

    rows: Linear
    weights: Floats

    @classmethod
    def joined(cls, parts: Sequence[Mismatch]) -> Mismatch:
        return cls(
            Linear.stacked([each.rows for each in parts]), np.concatenate([each.weights for each in parts])
        )

    def settled(self) -> tuple[list[str], Linear, int]:
        """The freedoms that it holds, their values where it is least, and how many of them that takes."""
        names = self.rows.freedoms
        slopes = self.rows.columns(names)
        if not names:
            return [], Linear.zero(0), 0
        _, sizes, ways = np.linalg.svd(slopes)
        taken = int((sizes > FELT).sum())
        gains = (
            ways[:taken].T
            @ np.linalg.pinv(self.weights[:, None] * slopes @ ways[:taken].T, 1e-14)
            * self.weights
        )
        return names, (-gains @ self.rows.without(names)).pruned() + Linear.free(ways[taken:].T), taken


def null_space(matrix: Floats) -> Floats:
    """Orthonormal columns."""
    _, sizes, ways = np.linalg.svd(np.vstack([matrix, np.zeros((1, matrix.shape[1]))]))
    return ways[int((sizes > FELT).sum()) :].T
