"""A round requirement in every position: whether the allowed positions reach out of a circle or a sphere.

In one direction that is a cone programme. The directions are cut into cells. A cell is clear if no position
passes the chord across it, and a position that passes its tangent is a miss; any other cell is cut in two.
Positions that fill a circle just inside the limit leave every cell open. Then the farthest position in each
cell is tried as the last word: a corner that reaches out between two directions is the farthest in both.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats, Indices, as_rows, as_table
from tolcli.engine.play.best_position import BestPosition, solved_node
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, constant, variable, weighted_sum
from tolcli.model.formula.tape import Tape, value_at
from tolcli.model.margin import Reference
from tolcli.model.play import Contact
from tolcli.solvers.direction_cells import chords_of, first_cells, halved

# A tangent and its chord are one if they are closer than both of these.
_OF_THE_RADIUS, _OF_THE_SCATTER = 2e-6, 3e-5
_MOST_OPEN = 256  # cells of one assembly
_AT_ONCE = 40_000
_CLIMBS = 3
_SOLVES = 10  # for one assembly, as a rule


class FarthestPosition:
    missed = True

    def __init__(
        self, allowed: Sequence[Contact], required: Contact, gaps: frozenset[str], reference: Reference
    ) -> None:
        self._allowed, self._required, self._gaps, self._reference = allowed, required, gaps, reference
        constraint = required.constraint
        self.size = len(constraint.offsets)
        self._ways = [f" way {index}" for index in range(len(constraint.offsets))]
        # The direction is taken as some more sizes.
        beyond = weighted_sum(
            (1.0, variable(way) * offset) for way, offset in zip(self._ways, constraint.offsets, strict=True)
        )
        slanted = Reference(
            reference.sizes | {way: 0.8**index for index, way in enumerate(self._ways)},
            reference.spreads | dict.fromkeys(self._ways, 0.0),
        )
        self._cones = BestPosition(
            [*allowed, Contact(ConeConstraint(beyond - constraint.clearance), required.sources)],
            gaps,
            slanted,
            missed=True,
        )
        self.contacts = self._cones.contacts
        self._names = sorted(
            frozenset().union(*(each.names for each in self._cones.arguments)) - set(self._ways)
        )
        self.arguments = tuple(map(variable, self._names))
        self._tape, self._offsets = Tape(self._cones.arguments), Tape(constraint.offsets)
        radius = abs(value_at(constraint.clearance, reference.sizes | dict.fromkeys(self._cones.gaps, 0.0)))
        self._finest = 1 + min(_OF_THE_RADIUS, _OF_THE_SCATTER * self._cones.last_unit / (radius + 1e-300))

    @cached_property
    def formula(self) -> Node:
        return solved_node(self, _SOLVES * self._cones.work) if self.arguments else constant(self._alone())

    def _alone(self) -> float:
        return float(self.margins(np.zeros((0, 1)))[0])

    def toward(self, way: Floats) -> BestPosition:
        """The miss across one plane, which is as far out as the way is short."""
        constraint = self._required.constraint
        beyond = weighted_sum(zip(way.tolist(), constraint.offsets, strict=True)) - constraint.clearance
        return BestPosition(
            [*self._allowed, Contact(ConeConstraint(beyond), self._required.sources)],
            self._gaps,
            self._reference,
            True,
        )

    def _named(self, table: Floats, ways: Floats) -> dict[str, Floats]:
        return dict(zip((*self._names, *self._ways), (*table, *ways.T), strict=True))

    def _table(self, table: Floats, ways: Floats) -> Floats:
        return as_table(self._tape.evaluate(self._named(table, ways)))

    def _across(self, table: Floats, owners: Indices, ways: Floats) -> Floats:
        pieces = (slice(start, start + _AT_ONCE) for start in range(0, len(owners), _AT_ONCE))
        found = [self._cones.margins(self._table(table[:, owners[each]], ways[each])) for each in pieces]
        return np.concatenate([*found, []])

    def margins(self, table: Floats) -> Floats:
        return self._searched(table)[0]

    def _searched(self, table: Floats) -> tuple[Floats, Floats]:
        """The signs; and the direction of a miss, or else the last that was in question."""
        count, first = table.shape[1], first_cells(self.size)
        signs, found = np.ones(count), np.zeros((count, self.size))
        owners, cells = np.repeat(np.arange(count), len(first)), np.tile(first, (count, 1, 1))
        while len(owners):
            chords = chords_of(cells)
            outer = self._across(table, owners, chords)
            signs[owners[np.isnan(outer)]] = np.nan
            owners, cells, chords = (each[outer < 0] for each in (owners, cells, chords))
            stretches = np.linalg.norm(chords, axis=1)
            tangents = chords / stretches[:, None]
            missed = self._across(table, owners, tangents) < 0
            found[owners] = tangents
            signs[owners[missed]], found[owners[missed]] = -1.0, tangents[missed]
            is_last = (np.bincount(owners, minlength=count) > _MOST_OPEN)[owners] & (signs[owners] > 0)
            if is_last.any():
                crowded = owners[is_last]
                ways = self._toward_farthest(table[:, crowded], tangents[is_last])
                beyond = self._across(table, crowded, ways)
                signs[crowded[np.isnan(beyond)]] = np.nan
                signs[crowded[beyond < 0]], found[crowded[beyond < 0]] = -1.0, ways[beyond < 0]
            going = (signs[owners] > 0) & (stretches > self._finest) & ~is_last
            owners, cells = np.tile(owners[going], 2), halved(cells[going])
        return signs, found

    def _toward_farthest(self, table: Floats, ways: Floats) -> Floats:
        """The directions of the positions that lie farthest along these ways."""
        position = self._cones.position(self._cones.solve(self._table(table, ways)))
        offsets = as_rows(self._offsets.evaluate(self._named(table, ways) | position), len(ways)).T
        lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
        return np.where(lengths > 0, offsets / np.maximum(lengths, 1e-300), ways)

    def margins_and_gradient(self, table: Floats) -> Floats:
        """The sign is certain. The size is that of the worst direction found by climbing."""
        signs, ways = self._searched(table)
        if len(clear := np.flatnonzero(~ways.any(axis=1))):
            tried = first_cells(self.size).sum(axis=1)
            tried /= np.linalg.norm(tried, axis=1, keepdims=True)
            every = self._table(
                np.repeat(table[:, clear], len(tried), axis=1), np.tile(tried, (len(clear), 1))
            )
            ways[clear] = tried[
                np.nan_to_num(self._cones.solve(every).margins).reshape(len(clear), -1).argmax(axis=1)
            ]
        for _ in range(_CLIMBS):
            ways = self._toward_farthest(table, ways)
        values, *derivatives = self._cones.margins_and_gradient(self._table(table, ways))
        distinct: dict[Node, Floats] = {}
        for argument, slope in zip(self._cones.arguments, derivatives, strict=True):
            distinct[argument] = distinct.get(argument, 0.0) + slope
        gradient = Tape(distinct).differentiate(self._named(table, ways), list(distinct.values()))[1]
        return as_table(
            [signs * np.maximum(np.abs(values), 1e-12), *(gradient[name] for name in self._names)]
        )
