"""The least of a relaxed formula, by branching on its kinks.

A branch says which option of a maximum is the largest, or in which cell of directions a vector points. The
kink's variable can then be capped by a linear row: the option itself, or the cell's chord.
"""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, product

import numpy as np

from tolcli.arrays import Floats, as_rows
from tolcli.engine.extremes.branch_and_bound import Lowest, falls_short
from tolcli.engine.extremes.relaxation import Kink, Relaxation
from tolcli.engine.extremes.searches import ROUND_ACCURACY, settled
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import Tape
from tolcli.model.zones import Box, Zone, pulled_into
from tolcli.solvers.direction_cells import chords_of, halved
from tolcli.solvers.single_programme import Least, least

_Branch = Mapping[Kink, Floats]  # a cell for a length; for a maximum, the row of its option
_SLACK = 1e-7
_PRESSED = 1e-5
_DESCENTS, _DESCEND_EVERY = 6, 24
_RESTS_FIRST = 100.0  # one branch on a rest narrows all the kinks that share it
_MOST_UNTRIED = 64
# After so many branches, a bound within this many times the rounding will do: 0.1% of the formula's span.
_PATIENCE, CLOSE = 60, 50
_CORNERS = 16
_NARROWEST = 1e-4  # radians; the chord of such a cell overstates a length by about 1e-9 of it


class Budget:
    """The work that the searches for one extreme may do between them, in variables times programmes."""

    def __init__(self, work: float = 1.2e5) -> None:
        self.left = work


def lowest(formula: Node, zones: Sequence[Zone], box: Box, enough: float, budget: Budget) -> Lowest:
    return _Search(formula, zones, box, budget).run(enough)


def closely(value: float, bound: float, sizes: dict[str, float], rounding: float) -> Lowest:
    """It counts as proven if the bound is close. A verdict still goes by the bound itself."""
    return replace(settled(value, bound, sizes, rounding), proven=value - bound <= CLOSE * rounding)


class _Search:
    def __init__(self, formula: Node, zones: Sequence[Zone], box: Box, budget: Budget) -> None:
        self._model, self._tape, self._budget = Relaxation(formula, zones, box), Tape([formula]), budget
        self._bent_zones = zones if not all(zone.is_linear for zone in zones) else ()
        self._units, self._rng = np.eye(len(self._model.objective)), np.random.default_rng(0)
        self._used = [kink for kink in self._model.kinks if kink.value]
        self._best, self._best_at = math.inf, np.zeros(0)
        self._first: float | None = None
        self._span = self._span_of_formula()

    def _span_of_formula(self) -> float:
        corners = self._model.sizes(self._rng.choice([-1.0, 1.0], (len(self._units), _CORNERS)))
        gradient = self._tape.differentiate(dict(zip(self._model.names, corners, strict=True)), [1.0])[1]
        derivatives = as_rows([gradient.get(name, 0.0) for name in self._model.names], _CORNERS)
        return float((self._model.halves @ np.abs(derivatives)).max())

    def run(self, enough: float) -> Lowest:
        rounding, order = ROUND_ACCURACY * self._span, count()
        waiting: list[tuple[int, int, float, _Branch, Least]] = []
        branches: list[_Branch] = [{}]
        bound, unsettled, untried = -math.inf, math.inf, [self._units[0]]
        for visits in count(1):
            for branch in branches:
                found = self._solve(branch)
                if math.isnan(found.bound):
                    unsettled = min(unsettled, bound)
                elif found.bound < math.inf:
                    # Of like bounds the newest comes first, so the search dives where all are as bad.
                    own = max(found.bound, bound)
                    heapq.heappush(waiting, (self._rank(own), -next(order), own, branch, found))
                    untried.append(found.point)
            if len(untried) > min(visits // 4, _MOST_UNTRIED) or not waiting:
                self._try(untried)
                untried = []
            if not waiting:
                break
            _, _, bound, branch, found = waiting[0]
            is_time_to_descend = visits in (1, 3, 9) or visits % _DESCEND_EVERY == 0
            if bound < min(self._best - rounding, enough) and is_time_to_descend:
                self._descend(found)
            gap = CLOSE * rounding if enough == math.inf and visits > _PATIENCE else rounding
            is_over = falls_short(self._best, enough, rounding) or self._budget.left <= 0
            if bound >= min(self._best - 0.95 * gap, enough) or is_over:
                break
            heapq.heappop(waiting)
            branches = list(self._children(branch, found))
            if not branches:
                unsettled = min(unsettled, bound)
        self._try(untried)
        sizes = dict(zip(self._model.names, self._best_at.tolist(), strict=True))
        return closely(
            self._best, min(unsettled, self._best, *(each[2] for each in waiting)), sizes, rounding
        )

    def _rank(self, bound: float) -> int:
        """Counted from the first bound, in steps that are lost in the rounding."""
        self._first = bound if self._first is None else self._first
        return int((bound - self._first) / (ROUND_ACCURACY * self._span / 4 or 1.0))

    def _solve(self, branch: _Branch, tangents: Mapping[Kink, Floats] | None = None) -> Least:
        """A kink that has a tangent takes that row for its value."""
        model, units = self._model, self._units
        links = [units[kink.value] - (tangents or {}).get(kink, units[kink.ceiling]) for kink in self._used]
        caps = []
        for kink, choice in branch.items():
            if kink.is_round:
                caps += [chords_of(choice[None])[0] @ kink.rows - units[kink.ceiling]]
                caps += list(_walls(choice) @ kink.rows)
            else:
                caps += [choice - units[kink.ceiling]]
        self._budget.left -= 20 + len(units)
        positives, scale = np.vstack([model.positives, *caps]), self._span or 1.0
        found = least(model.objective / scale, np.vstack([model.zeros, *links]), positives, model.cones)
        # What is of use is how hard each variable is pressed against its caps.
        return Least(found.bound * scale, found.point, found.pressures @ np.maximum(-positives, 0.0))

    def _try(self, points: Sequence[Floats]) -> None:
        if not points:
            return
        names = self._model.names
        sizes = dict(zip(names, self._model.sizes(np.column_stack([self._units[0], *points])), strict=True))
        if self._bent_zones:
            sizes |= pulled_into(self._bent_zones, sizes, len(points) + 1)
        (values,) = as_rows(self._tape.evaluate(sizes), len(points) + 1)
        if values.min() < self._best:
            self._best = float(values.min())
            self._best_at = np.array([sizes[name][values.argmin()] for name in names])

    def _descend(self, relaxed: Least) -> None:
        """Toward a good assembly: kinks that the relaxation would overstate give way to their tangents."""
        point, loose = (
            relaxed.point,
            [kink for kink in self._used if relaxed.pressures[kink.ceiling] > _PRESSED],
        )
        before = math.inf
        for _ in range(_DESCENTS if loose else 0):
            found = self._solve({}, {kink: self._tangent(kink, point) for kink in loose})
            if not found.bound < before - ROUND_ACCURACY * self._span:
                break
            point, before = found.point, found.bound
        self._try([point])

    def _tangent(self, kink: Kink, point: Floats) -> Floats:
        values = kink.rows @ point + _SLACK * self._rng.standard_normal(len(kink.rows))
        return values / np.linalg.norm(values) @ kink.rows if kink.is_round else kink.rows[values.argmax()]

    def _children(self, branch: _Branch, found: Least) -> Iterator[_Branch]:
        """On the kink whose overstated value gains the relaxation most."""
        free = [k for k in self._model.kinks if (k.value or k.is_a_rest) and _can_branch(k, branch)]
        gains = {kink: _gain(kink, found) * (_RESTS_FIRST if kink.is_a_rest else 1.0) for kink in free}
        most = max(gains.values(), default=0.0)
        if most <= 0:
            return
        # Along a chain of parts it pays to go in order, since each choice then settles the next.
        kink = next(each for each in free if gains[each] >= 0.9 * most)
        if not kink.is_round:
            choices = kink.rows
        elif kink in branch:
            choices = halved(branch[kink][None])
        else:
            choices = np.array([np.diag(signs) for signs in product((1.0, -1.0), repeat=len(kink.rows))])
        yield from ({**branch, kink: choice} for choice in choices)


def _can_branch(kink: Kink, branch: _Branch) -> bool:
    """A cell that is halved without end would gain only the solver's noise, until its corners coincide."""
    if kink not in branch:
        return True
    return kink.is_round and bool(np.ptp(branch[kink], axis=0).max() > _NARROWEST)


def _gain(kink: Kink, found: Least) -> float:
    """Roughly what the relaxation gains by overstating it."""
    return (found.point[kink.ceiling] - kink.true_value(found.point)) * (
        found.pressures[kink.ceiling] + _SLACK / 10
    )


def _walls(cell: Floats) -> Floats:
    """Unit rows that are at least 0 for a vector within the cell."""
    rows = np.linalg.inv(cell).T
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
