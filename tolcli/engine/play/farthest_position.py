"""A round requirement in every position: whether the allowed positions reach out of a circle or a sphere.

In one direction that is a cone programme. The directions are cut into cells. A cell is clear if no position
passes the chord across it, and a position that passes its tangent fails; any other cell is cut in two.
Positions that fill a circle just inside the limit leave every cell open. Then the farthest position in each
cell is tried as the last word: a corner that reaches out between two directions is the farthest in both.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats, Indices, as_rows, as_table
from tolcli.engine.play.best_position import BestPosition, solved_node
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, constant, substitute, variable, weighted_sum
from tolcli.model.formula.tape import Tape, value_at
from tolcli.model.margin import Reference
from tolcli.model.play import Contact
from tolcli.solvers.direction_cells import chords_of, first_cells, halved

# A tangent and its chord are one if they are closer than both of these.
_OF_THE_RADIUS, _OF_THE_SCATTER = 2e-6, 3e-5
_MOST_OPEN = 256  # cells of one assembly
_AT_ONCE = 40_000
_MANY = 500  # assemblies, for which it pays to set up the first cells each by itself
_CLIMBS = 3
_SOLVES = 10  # for one assembly, as a rule


def along_a_direction(offsets: Sequence[Node], reference: Reference) -> tuple[list[str], Node, Reference]:
    """The direction is taken as some more sizes: their names, the offset along it, and their reference."""
    names = [f" direction {index}" for index in range(len(offsets))]
    along = weighted_sum((1.0, variable(name) * offset) for name, offset in zip(names, offsets, strict=True))
    slanted = {name: 0.8**index for index, name in enumerate(names)}
    return names, along, Reference(reference.sizes | slanted, reference.spreads | dict.fromkeys(names, 0.0))


class FarthestPosition:
    """A `PositionSolver` whose arguments are the dimensions themselves."""

    seeks_failure = True

    def __init__(
        self, allowed: Sequence[Contact], required: Contact, gaps: frozenset[str], reference: Reference
    ) -> None:
        self._allowed, self._required = allowed, required
        self._gaps, self._reference = gaps, reference
        constraint = required.constraint
        self.size = len(constraint.offsets)
        self._direction_names, beyond, slanted = along_a_direction(constraint.offsets, reference)
        self._cones = BestPosition(
            [*allowed, Contact(ConeConstraint(beyond - constraint.clearance), required.sources)],
            gaps,
            slanted,
            seeks_failure=True,
        )
        self.contacts = self._cones.contacts
        self._names = sorted(
            frozenset().union(*(each.names for each in self._cones.arguments)) - set(self._direction_names)
        )
        self.arguments = tuple(map(variable, self._names))
        self._tape = Tape(self._cones.arguments)
        self._offsets = Tape(constraint.offsets)
        radius = abs(value_at(constraint.clearance, reference.sizes | dict.fromkeys(self._cones.gaps, 0.0)))
        self._finest = 1 + min(_OF_THE_RADIUS, _OF_THE_SCATTER * self._cones.last_unit / (radius + 1e-300))

    @cached_property
    def formula(self) -> Node:
        return solved_node(self, _SOLVES * self._cones.work) if self.arguments else constant(self._alone())

    def _alone(self) -> float:
        return float(self.margins(np.zeros((0, 1)))[0])

    def toward(self, direction: Floats) -> BestPosition:
        """Seeks a position beyond the plane `direction @ offsets = clearance`."""
        constraint = self._required.constraint
        beyond = weighted_sum(zip(direction.tolist(), constraint.offsets, strict=True)) - constraint.clearance
        return BestPosition(
            [*self._allowed, Contact(ConeConstraint(beyond), self._required.sources)],
            self._gaps,
            self._reference,
            seeks_failure=True,
        )

    def margin_toward(self, direction: Floats, arguments: Sequence[Node]) -> Node:
        """That of `toward`, in the arguments that the node of this solver has."""
        return substitute(self.toward(direction).formula, dict(zip(self._names, arguments, strict=True)))

    def _named(self, table: Floats, directions: Floats) -> dict[str, Floats]:
        return dict(zip((*self._names, *self._direction_names), (*table, *directions.T), strict=True))

    def _table(self, table: Floats, directions: Floats) -> Floats:
        return as_table(self._tape.evaluate(self._named(table, directions)))

    def _across(self, table: Floats, owners: Indices, directions: Floats) -> Floats:
        """The margin of each of these assemblies against the plane of its direction."""
        pieces = (slice(start, start + _AT_ONCE) for start in range(0, len(owners), _AT_ONCE))
        found = [
            self._cones.margins(self._table(table[:, owners[each]], directions[each])) for each in pieces
        ]
        return np.concatenate([*found, []])

    def margins(self, table: Floats) -> Floats:
        return self._searched(table)[0]

    def _searched(self, table: Floats) -> tuple[Floats, Floats]:
        """The signs; and for each the direction in which it fails, or else the last that was in question."""
        count = table.shape[1]
        first = first_cells(self.size)
        signs, found = np.ones(count), np.zeros((count, self.size))
        rest, outer = np.arange(count), None
        if count >= _MANY and self._allowed:
            outward = self._outward(table)
            fails = self._across(table, rest, outward) < 0
            signs[fails], found[fails], rest = -1.0, outward[fails], rest[~fails]
            outer = self._across_first_cells(table[:, rest]).T.ravel()
        owners, cells = np.repeat(rest, len(first)), np.tile(first, (len(rest), 1, 1))
        while len(owners):
            chords = chords_of(cells)
            outer = self._across(table, owners, chords) if outer is None else outer
            signs[owners[np.isnan(outer)]] = np.nan
            owners, cells, chords = (each[outer < 0] for each in (owners, cells, chords))
            stretches = np.linalg.norm(chords, axis=1)
            tangents = chords / stretches[:, None]
            fails = self._across(table, owners, tangents) < 0
            found[owners] = tangents
            signs[owners[fails]] = -1.0
            found[owners[fails]] = tangents[fails]
            is_last = (np.bincount(owners, minlength=count) > _MOST_OPEN)[owners] & (signs[owners] > 0)
            if is_last.any():
                crowded = owners[is_last]
                directions = self._toward_farthest(table[:, crowded], tangents[is_last])
                beyond = self._across(table, crowded, directions)
                signs[crowded[np.isnan(beyond)]] = np.nan
                signs[crowded[beyond < 0]] = -1.0
                found[crowded[beyond < 0]] = directions[beyond < 0]
            going = (signs[owners] > 0) & (stretches > self._finest) & ~is_last
            owners, cells = np.tile(owners[going], 2), halved(cells[going])
            outer = None
        return signs, found

    @cached_property
    def _middle(self) -> tuple[BestPosition, Tape]:
        solver = BestPosition(self._allowed, self._gaps, self._reference)
        return solver, Tape(solver.arguments)

    def _outward(self, table: Floats) -> Floats:
        """The direction of the offsets near the middle of the play, in which most failures lie."""
        (solver, tape), named = self._middle, dict(zip(self._names, table, strict=True))
        position = solver.likely_position(as_rows(tape.evaluate(named), table.shape[1]))
        offsets = self._offsets.evaluate(named | dict.fromkeys(self._cones.gaps, 0.0) | position)
        outward = np.nan_to_num(as_rows(offsets, table.shape[1]).T)
        outward[~outward.any(axis=1), 0] = 1.0
        return outward / np.linalg.norm(outward, axis=1, keepdims=True)

    @cached_property
    def _first_chords(self) -> tuple[list[BestPosition], Tape]:
        solvers = [self.toward(chord) for chord in chords_of(first_cells(self.size))]
        return solvers, Tape(argument for each in solvers for argument in each.arguments)

    def _across_first_cells(self, table: Floats) -> Floats:
        """A row for each cell. A programme with a fixed direction keeps certificates, which clear most."""
        solvers, tape = self._first_chords
        rows = as_rows(tape.evaluate(dict(zip(self._names, table, strict=True))), table.shape[1])
        ends = np.cumsum([len(each.arguments) for each in solvers])
        return np.array(
            [each.margins(own) for each, own in zip(solvers, np.split(rows, ends[:-1]), strict=True)]
        )

    def directions_of(self, table: Floats) -> Floats:
        """A row for each assembly: the direction in which it comes nearest to failing."""
        return self._climbed(table)[1]

    def _toward_farthest(self, table: Floats, directions: Floats) -> Floats:
        """The directions of the positions that lie farthest in these directions."""
        position = self._cones.position(self._cones.solve(self._table(table, directions)))
        offsets = as_rows(
            self._offsets.evaluate(self._named(table, directions) | position), len(directions)
        ).T
        lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
        return np.where(lengths > 0, offsets / np.maximum(lengths, 1e-300), directions)

    def _climbed(self, table: Floats) -> tuple[Floats, Floats]:
        signs, directions = self._searched(table)
        clear = np.flatnonzero(~directions.any(axis=1))
        if len(clear):
            tried = first_cells(self.size).sum(axis=1)
            tried /= np.linalg.norm(tried, axis=1, keepdims=True)
            every = self._table(
                np.repeat(table[:, clear], len(tried), axis=1), np.tile(tried, (len(clear), 1))
            )
            reached = np.nan_to_num(self._cones.solve(every).margins).reshape(len(clear), -1)
            directions[clear] = tried[reached.argmax(axis=1)]
        for _ in range(_CLIMBS):
            directions = self._toward_farthest(table, directions)
        return signs, directions

    def margins_and_gradient(self, table: Floats) -> Floats:
        """The sign is certain. The size is that of the worst direction found by climbing."""
        signs, directions = self._climbed(table)
        values, *derivatives = self._cones.margins_and_gradient(self._table(table, directions))
        distinct: dict[Node, Floats] = {}
        for argument, derivative in zip(self._cones.arguments, derivatives, strict=True):
            distinct[argument] = distinct.get(argument, 0.0) + derivative
        gradient = Tape(distinct).differentiate(self._named(table, directions), list(distinct.values()))[1]
        return as_table(
            [signs * np.maximum(np.abs(values), 1e-12), *(gradient[name] for name in self._names)]
        )
