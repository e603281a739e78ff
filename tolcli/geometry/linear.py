"""Vectors that are linear in named variables, and the least-squares fit that joints and datums share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.formula.nodes import Node, variable, weighted_sum

_OPEN = " open"  # starts the name of a degree of freedom that nothing has taken yet
LOOSE = " loose"  # likewise, of a motion of a feature that no callout limits; formulas take it as 0
NOTICEABLE = 1e-4  # of a unit motion: less than this comes from rounded coordinates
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
    def open(cls, basis: Floats) -> Linear:
        """With a new degree of freedom for each column."""
        return cls(tuple(f"{_OPEN}{next(_SERIALS)}" for _ in basis.T), basis)

    @classmethod
    def stacked(cls, parts: Sequence[Linear]) -> Linear:
        names = tuple(dict.fromkeys(name for part in parts for name in part.names))
        return cls(names, np.vstack([part.columns(names) for part in parts]))

    def columns(self, names: Sequence[str]) -> Floats:
        """Zeros for a name that it does not hold."""
        place = {name: index for index, name in enumerate(self.names)}
        padded = np.hstack([self.matrix, np.zeros((len(self.matrix), 1))])
        return padded[:, [place.get(name, -1) for name in names]]

    def without(self, names: Iterable[str]) -> Linear:
        gone = set(names)
        kept = [index for index, name in enumerate(self.names) if name not in gone]
        return Linear(tuple(self.names[index] for index in kept), self.matrix[:, kept])

    @property
    def open_names(self) -> list[str]:
        """Its degrees of freedom."""
        return [name for name in self.names if name.startswith(_OPEN)]

    def settled(self) -> Linear:
        """Without what is open or loose."""
        return self.without(name for name in self.names if name.startswith((_OPEN, LOOSE)))

    def __add__(self, other: Linear) -> Linear:
        if not self.names:
            return other
        if not other.names:
            return self
        names = tuple(dict.fromkeys((*self.names, *other.names)))
        return Linear(names, self.columns(names) + other.columns(names)).pruned()

    def __sub__(self, other: Linear) -> Linear:
        return self + Linear(other.names, -other.matrix)

    def __rmatmul__(self, rows: Floats) -> Linear:
        return Linear(self.names, np.atleast_2d(rows) @ self.matrix)

    def pruned(self) -> Linear:
        """Without the names that have cancelled."""
        is_noise = np.abs(self.matrix).max(axis=0, initial=0.0) <= _NOISE
        return (
            self.without(self.names[index] for index in np.flatnonzero(is_noise)) if is_noise.any() else self
        )

    def given(self, fit: Fit) -> Linear:
        """With the degrees of freedom that a fit has settled put in."""
        if set(fit.names).isdisjoint(self.names):
            return self
        return self.without(fit.names) + (self.columns(fit.names) @ fit.values).pruned()

    def formulas(
        self, nominals: Mapping[str, float], steps: Mapping[str, float], kinks: Mapping[str, Node]
    ) -> list[Node]:
        """One for each row. A dimension counts from its nominal; `steps` has a unit motion of each gap."""
        floors = np.array([NOTICEABLE / steps[name] if name in steps else _NOISE for name in self.names])
        floors[[name.startswith(LOOSE) for name in self.names]] = np.inf
        found = []
        for row in self.matrix:
            terms = [(float(f"{row[k]:.12g}"), self.names[k]) for k in np.flatnonzero(np.abs(row) > floors)]
            offset = sum(weight * nominals.get(name, 0.0) for weight, name in terms)
            found.append(
                weighted_sum((weight, kinks.get(name) or variable(name)) for weight, name in terms) - offset
            )
        return found


class Fit(NamedTuple):
    """What became of some degrees of freedom."""

    names: Sequence[str]
    values: Linear  # a row for each; those that stay open have new names here
    directions: Floats  # a column for each mix of them that the fit takes

    @property
    def taken(self) -> int:
        return self.directions.shape[1]


@dataclass(frozen=True, eq=False)
class Mismatch:
    """How far apart two features are. The sum of the squares of its weighted rows is the mean square."""

    rows: Linear
    weights: Floats

    @classmethod
    def joined(cls, parts: Sequence[Mismatch]) -> Mismatch:
        return cls(
            Linear.stacked([each.rows for each in parts]), np.concatenate([each.weights for each in parts])
        )

    def least(self) -> Fit:
        """It takes the degrees of freedom that change it, and leaves the others open."""
        names = self.rows.open_names
        if not names:
            return Fit([], Linear.zero(0), np.zeros((0, 0)))
        effects = self.rows.columns(names)
        _, sizes, directions = np.linalg.svd(effects)
        count = int((sizes > NOTICEABLE).sum())
        taken, left = directions[:count].T, directions[count:].T
        gains = taken @ np.linalg.pinv(self.weights[:, None] * effects @ taken, 1e-14) * self.weights
        return Fit(names, (-gains @ self.rows.without(names)).pruned() + Linear.open(left), taken)


def null_space(matrix: Floats) -> Floats:
    """Orthonormal columns."""
    _, sizes, directions = np.linalg.svd(np.vstack([matrix, np.zeros((1, matrix.shape[1]))]))
    return directions[int((sizes > NOTICEABLE).sum()) :].T
