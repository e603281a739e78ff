"""Where the play of one assembly, whose sizes are known, is put."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from tolcli.arrays import Floats
from tolcli.model.assembly import Assembly, Requirement
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import Tape
from tolcli.model.margin import Margin
from tolcli.model.play import Lowering, NotConcave, affine
from tolcli.solvers.direction_cells import first_cells
from tolcli.solvers.single_programme import least

_Cones = list[Floats]  # each has a row for its clearance and then its offsets: a constant, and a slope by gap
_SLACK = 1e-6  # of the largest clearance: each aim gives up so much, to leave the next a place to stand
_CLIMBS = 4


class Positions:
    """Aims are met in order, each as well as those before it allow. What they leave open stays as drawn."""

    def __init__(self, assembly: Assembly, reach: float) -> None:
        """No gap goes beyond `reach`, so that play which nothing stops has a position too."""
        self._assembly, self._reach = assembly, reach
        sizes = assembly.reference.sizes if assembly.reference else {}
        self._lowering = Lowering(frozenset(assembly.gaps), sizes)
        self._lowered: dict[Margin, list[ConeConstraint]] = {}

    def best(self, sizes: Mapping[str, float], requirement: Requirement | None = None) -> dict[str, float]:
        """With the parts together as well as they go, and one joint or requirement as well met as can be."""
        if requirement is None:
            return self._solved(sizes, [(self._assembling(), 0.0)])
        own = self._constraints(requirement.margins), math.inf
        others = self._assembling(requirement), 0.0
        return self._solved(sizes, [own, others] if requirement.contacts else [others, own])

    def lowest(self, sizes: Mapping[str, float], requirement: Requirement, formula: Node) -> dict[str, float]:
        """Where a formula is least, among the positions in which the requirement is judged.

        Raises NotConcave if it bends both ways.
        """
        allowed = self._assembling(requirement), 0.0
        try:
            ways = self._lowering.constraints(formula)
        except NotConcave:  # such as a distance, whose negative is concave
            return self._solved(sizes, [allowed, (self._lowering.constraints(-formula), math.inf)])
        found = []
        for way in ways:
            if affine(way.margin, frozenset(self._assembly.gaps)):
                found.append(self._solved(sizes, [allowed, ([ConeConstraint(-way.margin)], math.inf)]))
            elif way.offsets:
                found += [self._farthest(sizes, allowed, way, start) for start in _starts(way)]
        tape = Tape([formula])
        return min(found or [self.best(sizes)], key=lambda each: float(tape.evaluate({**sizes, **each})[0]))

    def _farthest(
        self,
        sizes: Mapping[str, float],
        allowed: tuple[list[ConeConstraint], float],
        cone: ConeConstraint,
        direction: Floats,
    ) -> dict[str, float]:
        """Each step goes as far as it can in the direction in which the last one ended."""
        for _ in range(_CLIMBS):
            pairs = zip(direction.tolist(), cone.offsets, strict=True)
            along = sum((offset * share for share, offset in pairs), -cone.clearance)
            position = self._solved(sizes, [allowed, ([ConeConstraint(along)], math.inf)])
            offsets = np.array(Tape(cone.offsets).evaluate({**sizes, **position}), dtype=float)
            direction = offsets / (np.linalg.norm(offsets) or 1.0)
        return position

    def _assembling(self, judged: Requirement | None = None) -> list[ConeConstraint]:
        """What limits the play. Against a requirement that is adjusted to suit, only the joints do."""
        limits = [each for each in self._assembly.assembling if each is not judged]
        if judged and not judged.in_every_position:
            limits = [each for each in limits if each.contacts]
        ranges = [margin for gap in self._assembly.gaps.values() for margin in gap.margins]
        return self._constraints([*(margin for each in limits for margin in each.margins), *ranges])

    def _constraints(self, margins: Sequence[Margin]) -> list[ConeConstraint]:
        gaps = self._assembly.gaps.keys()
        for each in margins:
            if each not in self._lowered:
                has_play = not each.formula.names.isdisjoint(gaps)
                self._lowered[each] = self._lowering.constraints(each.formula) if has_play else []
        return [constraint for each in margins for constraint in self._lowered[each]]

    def _solved(
        self, sizes: Mapping[str, float], aims: Sequence[tuple[list[ConeConstraint], float]]
    ) -> dict[str, float]:
        """An aim is to raise the least of some margins, though no further than is enough."""
        names = [*self._assembly.gaps, *self._lowering.helpers]
        position = np.zeros(len(names))
        # The last column is the figure that each programme is after.
        plain = np.eye(len(names) + 2)
        settled, length = [np.vstack([self._reach * plain[0], plain[1:-1]])], plain[1:-1]
        for constraints, enough in aims:
            if not (cones := _numbers(constraints, names, sizes)):
                continue
            ceiling = min(enough, self._reach) * plain[:1] - plain[-1:]
            raised = [_less(cone, plain[-1]) for cone in cones]
            found = least(-plain[-1], plain[:0], ceiling, [*settled, *raised])
            if math.isfinite(found.bound):
                slack = _SLACK * max(float(np.abs(cone[:, 0]).max()) for cone in cones) + 1e-9 * self._reach
                settled += [_less(cone, (found.point[-1] - slack) * plain[0]) for cone in cones]
                position = found.point[1:-1]
        if len(settled) > 1:
            nearest = least(plain[-1], plain[:0], plain[:0], [*settled, np.vstack([plain[-1], length])])
            position = nearest.point[1:-1] if math.isfinite(nearest.bound) else position
        return dict(zip(self._assembly.gaps, position.tolist(), strict=False))


def _starts(cone: ConeConstraint) -> Floats:
    directions = first_cells(len(cone.offsets)).sum(axis=1)
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _less(cone: Floats, row: Floats) -> Floats:
    return np.vstack([cone[0] - row, cone[1:]])


def _numbers(constraints: Sequence[ConeConstraint], gaps: list[str], sizes: Mapping[str, float]) -> _Cones:
    column, every = {name: index for index, name in enumerate(gaps, 1)}, frozenset(gaps)
    entries: dict[tuple[int, int], Node] = {}
    formulas = [part for each in constraints for part in (each.clearance, *each.offsets)]
    for row, formula in enumerate(formulas):
        if parts := affine(formula, every):
            entries[row, 0] = parts.rest
            entries |= {(row, column[name]): each for name, each in parts.coefficients.items()}
    rows = np.zeros((len(formulas), len(gaps) + 2))
    for place, value in zip(entries, Tape(entries.values()).evaluate(sizes), strict=True):
        rows[place] = value
    ends = np.cumsum([1 + len(each.offsets) for each in constraints], dtype=int)
    return [cone for cone in np.split(rows, ends)[:-1] if np.isfinite(cone).all()]
