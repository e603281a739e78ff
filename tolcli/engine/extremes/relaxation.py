"""A formula of sums, lengths and maxima over its zones, relaxed to one cone programme.

Each length or maximum is a *kink*, and gets a variable that may be anything from its true value up. Where the
formula gains by a larger value that is too free, and `kinks.py` narrows it.

Every variable is scaled to lie between -1 and 1. A row is affine in them, with its constant first.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.formula.fixed_points import KINKS, fixed_point_of
from tolcli.model.formula.modes import operands
from tolcli.model.formula.nodes import Node, walk
from tolcli.model.zones import Box, Zone

_NOISE = 1e-9
_MOST_PARTNERS = 6
_ROOM = 1e-9  # so that a zone of no width has an inside


@dataclass(eq=False)
class Kink:
    rows: Floats
    is_round: bool  # the length of its rows; otherwise the largest of them
    ceiling: int  # the variable that is no less than that
    value: int | None = (
        None  # the variable that formulas use, which the relaxation makes equal to the ceiling
    )
    is_a_rest: bool = False  # what other kinks have in common, once their zones' own vectors are taken out

    @property
    def is_length(self) -> bool:
        """That of a single row is the larger of it and its opposite."""
        return self.is_round or (len(self.rows) == 2 and np.array_equal(self.rows[0], -self.rows[1]))

    @property
    def vector(self) -> Floats:
        return self.rows if self.is_round else self.rows[:1]

    @cached_property
    def columns(self) -> frozenset[int]:
        return frozenset(np.flatnonzero(self.rows.any(axis=0)).tolist()) - {0}

    def true_value(self, point: Floats) -> float:
        values = self.rows @ point
        return float(np.linalg.norm(values) if self.is_round else values.max())


class Relaxation:
    def __init__(self, formula: Node, zones: Sequence[Zone], box: Box) -> None:
        parts = [
            part for zone in zones for each in zone.constraints for part in (each.clearance, *each.offsets)
        ]
        self.names = list(
            dict.fromkeys([*(name for zone in zones for name in zone.names), *sorted(formula.names)])
        )
        low, high = np.array([box[name] for name in self.names]).T
        self._middles, self.halves = (low + high) / 2, (high - low) / 2
        self._size = 1 + len(self.names)
        self._room = (
            2 * self._size + _variables_for([formula, *parts]) + sum(len(z.constraints) for z in zones)
        )
        self.kinks: list[Kink] = []
        self._zeros: list[Floats] = []
        self._positives: list[Floats] = []
        self._unknowns: list[int] = []  # the variables of fixed points
        self._solved: dict[Node, list[Floats]] = {}
        sizes = {
            name: middle * self._unit(0) + half * self._unit(column)
            for column, (name, middle, half) in enumerate(
                zip(self.names, self._middles, self.halves, strict=True), 1
            )
        }
        rows = self._rows_of([formula, *parts], sizes)
        in_zones = self._add_zones(zones, rows)
        in_formula = [each for each in self.kinks if each.value and each.is_length]
        for kink in in_formula:
            self._add_triangles(kink, in_zones, in_formula)
        self._finish(rows[formula])

    def sizes(self, points: Floats) -> Floats:
        """A column for each column of points."""
        steps = np.clip(points[1 : 1 + len(self.names)], -1, 1)
        return self._middles[:, None] + self.halves[:, None] * steps

    def _unit(self, column: int) -> Floats:
        row = np.zeros(self._room)
        row[column] = 1.0
        return row

    def _new_variable(self) -> int:
        self._size += 1
        return self._size - 1

    def _rows_of(self, roots: Sequence[Node], variables: Mapping[str, Floats]) -> dict[Node, Floats]:
        rows: dict[Node, Floats] = {}

        def row_of(node: Node) -> Floats:
            if node not in rows:
                rows[node] = computed(node)
            return rows[node]

        def computed(node: Node) -> Floats:
            if node.op == "variable":
                return variables[node.name]
            if node.op == "sum":
                terms = (weight * row_of(arg) for weight, arg in zip(node.weights, node.args, strict=True))
                return sum(terms, node.constant * self._unit(0))
            if node.op not in KINKS:
                return self._unknown(node, [row_of(arg) for arg in node.args[1:]])
            args = node.args if node.op == "abs" else operands(node)
            if node.op == "hypot" and len(args) > 3:
                args = node.args  # directions are cut into cells in up to three dimensions
            table = np.array([row_of(arg) for arg in args])
            if node.op in ("abs", "hypot"):
                return self._used(*self._length(table))
            return self._largest(table) if node.op == "max" else -self._largest(-table)

        # Inner nodes first, so that a long chain does not recurse deeply.
        inner = {arg for node in walk(roots) for arg in node.args if arg.op == node.op != "sum"}
        for node in walk(roots):
            if node.op == "sum" or (node.op in KINKS and node not in inner):
                row_of(node)
        return {root: row_of(root) for root in roots}

    def _unknown(self, node: Node, inputs: list[Floats]) -> Floats:
        found = fixed_point_of(node)
        assert found
        fixed_point, number = found
        if node.args[0] not in self._solved:
            reaches = fixed_point.reaches([_reach(row) for row in inputs])
            self._unknowns += [self._new_variable() for _ in reaches]
            unknowns = [
                r * self._unit(c) for r, c in zip(reaches, self._unknowns[-len(reaches) :], strict=True)
            ]
            rows = self._rows_of(
                [*fixed_point.formulas, *fixed_point.implied], fixed_point.named(unknowns, inputs)
            )
            self._zeros += [_evened(rows[f] - x) for f, x in zip(fixed_point.formulas, unknowns, strict=True)]
            self._positives += [_evened(rows[each]) + _ROOM * self._unit(0) for each in fixed_point.implied]
            self._solved[node.args[0]] = unknowns
        return self._solved[node.args[0]][number]

    def _length(self, table: Floats) -> tuple[Kink | None, float]:
        """With the factor from its variable to the length. Lengths in proportion share one kink."""
        used = np.flatnonzero(np.abs(table).max(axis=0) > _NOISE * np.abs(table).max())
        if not len(used):
            return None, 0.0
        mixes, sizes, _ = np.linalg.svd(table[:, used], full_matrices=False)
        rows = np.zeros((int((sizes > _NOISE * sizes[0]).sum()), self._room))
        rows[:, used] = mixes[:, : len(rows)].T @ table[:, used]
        scale = float(np.linalg.norm(rows[:, used], axis=0).sum())
        rows /= scale
        columns, is_round = frozenset(used.tolist()) - {0}, len(rows) > 1
        for kink in self.kinks:
            if kink.columns == columns and kink.is_length and _are_alike(kink.vector, rows, [0, *columns]):
                return kink, scale
        self.kinks.append(
            Kink(rows if is_round else np.vstack([rows, -rows]), is_round, self._new_variable())
        )
        return self.kinks[-1], scale

    def _largest(self, table: Floats) -> Floats:
        common = table.mean(axis=0)
        if len(table) == 2:
            return common + self._used(*self._length(table[:1] - common))
        scale = max(map(_reach, table - common)) or 1.0
        self.kinks.append(Kink((table - common) / scale, False, self._new_variable()))
        return common + self._used(self.kinks[-1], scale)

    def _used(self, kink: Kink | None, scale: float) -> Floats:
        if kink is None:
            return np.zeros(self._room)
        kink.value = kink.value or self._new_variable()
        return scale * self._unit(kink.value)

    def _add_zones(self, zones: Sequence[Zone], rows: Mapping[Node, Floats]) -> list[Kink]:
        """Returns the lengths that they bound."""
        lengths, margins = [], []
        for each in (constraint for zone in zones for constraint in zone.constraints):
            margin = rows[each.clearance]
            if each.offsets:
                kink, scale = self._length(np.array([rows[offset] for offset in each.offsets]))
                if kink:
                    margin = margin - scale * self._unit(kink.ceiling)
                    lengths.append(kink)
            margins.append(_evened(margin) + _ROOM * self._unit(0))
        table = np.array(margins).reshape(-1, self._room)
        in_kinks = frozenset().union(*(kink.columns for kink in self.kinks if kink.value))
        in_cones = frozenset().union(*(kink.columns for kink in lengths))
        # A rectangle's zone bounds a tilt the same way on both sides, and so it bounds the tilt's size.
        even = [c for c in sorted(in_kinks - in_cones) if c <= len(self.names) and _is_even_in(table, c)]
        for column in even:
            kink, _ = self._length(self._unit(column)[None])
            assert kink
            table[:, kink.ceiling] -= np.abs(table[:, column])
            table[:, column] = 0.0
            lengths.append(kink)
        self._positives += {row.tobytes(): row for row in table}.values()
        return list(dict.fromkeys(lengths))

    def _add_triangles(self, kink: Kink, in_zones: Sequence[Kink], in_formula: Sequence[Kink]) -> None:
        """A sum of vectors is no longer than their lengths together.

        Where every direction is as bad, as on a ring, this settles at once what no cutting into cells would.
        """

        def related(to: Sequence[Kink], among: Sequence[Kink]) -> list[Kink]:
            columns = frozenset().union(*(each.columns for each in to))
            found = [each for each in among if each not in to and not columns.isdisjoint(each.columns)]
            return sorted(found, key=lambda each: len(each.columns))

        zoned = related([kink], in_zones)
        for parts in dict.fromkeys(tuple(_independent(order)) for order in (zoned, zoned[::-1])):
            self._add_triangle(kink, parts, may_leave_a_rest=False)
        # The pads under one part share its slope, and each has a tilt of its own.
        shared = frozenset().union(*(each.columns for each in in_formula if each is not kink))
        if not kink.columns.isdisjoint(self._unknowns):
            own = tuple(_independent([each for each in zoned if shared.isdisjoint(each.columns)]))
            self._add_triangle(kink, own, may_leave_a_rest=True)
        for other in related([kink], in_formula)[:_MOST_PARTNERS]:
            parts = tuple(_independent([other, *related([kink, other], in_zones)]))
            self._add_triangle(kink, parts, may_leave_a_rest=False)

    def _add_triangle(self, kink: Kink, parts: Sequence[Kink], may_leave_a_rest: bool) -> None:
        if not parts:
            return
        rows = np.vstack([each.vector for each in parts])
        factors = np.linalg.lstsq(rows[:, 1:].T, kink.vector[:, 1:].T)[0].T
        blocks = np.split(factors, np.cumsum([len(each.vector) for each in parts])[:-1], axis=1)
        bound = np.zeros(self._room)
        bound[[each.ceiling for each in parts]] = [np.linalg.norm(block, 2) for block in blocks]
        rest = kink.vector - factors @ rows
        rest[np.abs(rest) < _NOISE] = 0.0
        if not rest[:, 1:].any():
            bound[0] = np.linalg.norm(rest[:, 0])
        elif may_leave_a_rest and not rest[:, 1:][:, rows[:, 1:].any(axis=0)].any():
            remainder, scale = self._length(rest)
            assert remainder
            remainder.is_a_rest = True
            bound[remainder.ceiling] += scale
        else:
            return
        self._positives.append(_evened(bound - self._unit(kink.ceiling)))

    def _finish(self, objective: Floats) -> None:
        size, units = self._size, np.eye(self._size)
        self.objective, self.cones = objective[:size], []
        sizes, ceilings = units[1 : 1 + len(self.names)], units[[kink.ceiling for kink in self.kinks]]
        positives = [*(row[:size] for row in self._positives), *(units[0] + sizes)]
        positives += [*(units[0] - sizes), *(units[0] - ceilings)]
        for kink in self.kinks:
            kink.rows = kink.rows[:, :size]
            if kink.is_round:
                self.cones.append(np.vstack([units[kink.ceiling], kink.rows]))
            else:
                positives += list(units[kink.ceiling] - kink.rows)
        self.positives = np.array(positives)
        self.zeros = np.array([row[:size] for row in self._zeros]).reshape(-1, size)


def _variables_for(roots: Sequence[Node]) -> int:
    """The most that their kinks can need: a ceiling, a value, and two remainders each."""
    nodes = [node for node in walk(roots) if node.operation]
    inner = [found[0].formulas for found in map(fixed_point_of, nodes) if found]
    return 4 * len(nodes) + sum(map(_variables_for, inner))


def _reach(row: Floats) -> float:
    return float(np.abs(row).sum())


def _evened(row: Floats) -> Floats:
    return row / (np.abs(row).max() or 1.0)


def _is_even_in(table: Floats, column: int) -> bool:
    """Whether the rows that have this column come in pairs that differ only in its sign."""
    rows = table[table[:, column] != 0]
    rows, mirrored = rows.round(7) + 0.0, rows.round(7) + 0.0
    mirrored[:, column] *= -1
    return len(rows) > 0 and {row.tobytes() for row in rows} == {row.tobytes() for row in mirrored}


def _are_alike(first: Floats, second: Floats, used: list[int]) -> bool:
    """Whether two sets of rows, which have only these columns, always have the same length."""
    one, other = first[:, used], second[:, used]
    return bool(np.abs(one.T @ one - other.T @ other).max() < 10 * _NOISE)


def _independent(kinks: Sequence[Kink]) -> Iterator[Kink]:
    """Each length that says something which those before it do not."""
    rows = np.zeros((0, kinks[0].rows.shape[1] if kinks else 0))
    for kink in kinks:
        more = np.vstack([rows, kink.vector])
        if np.linalg.matrix_rank(more[:, 1:], 1e3 * _NOISE) == len(more):
            rows = more
            yield kink
