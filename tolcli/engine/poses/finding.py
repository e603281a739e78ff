"""The poses of a requirement: the ends of its worst case, and its likeliest failure."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from tolcli.engine.bounds import ranges, travel
from tolcli.engine.bounds.ranges import WorstCase
from tolcli.engine.events import Event
from tolcli.engine.extremes import searches
from tolcli.engine.play.interface import play_of
from tolcli.engine.poses.failures import likeliest_sizes
from tolcli.engine.poses.positions import Positions
from tolcli.engine.probability import Probability
from tolcli.model.assembly import SOME, Assembly, Requirement
from tolcli.model.formula.nodes import Node
from tolcli.model.formula.tape import Tape, value_at
from tolcli.model.play import NotConcave
from tolcli.model.population import Population

Kind = Literal["likeliest", "lowest", "highest", "tightest"]
Values = dict[str, float]
_STARTS, _ROUNDS = 8, 4  # of the search for a joint's tightest parts
_SAME_END = 2e-3  # of a range
_GRID = {1: 13, 2: 5, 3: 3, 4: 2}  # points along each operating range, by their number
_BETWEEN = np.linspace(0, 1, 2001)


@dataclass(frozen=True, eq=False)
class Pose:
    kind: Kind
    values: Values  # of every dimension, gap and operating name
    requirement: Requirement | None  # None where it is the joints together that fail
    is_proven: bool = False  # as a worst case
    is_adjustable: bool = False  # of a worst case: in another position, the same parts may pass
    is_typical: bool = False  # of a failure: even the middling parts fail

    @property
    def value(self) -> float | None:
        """Of the requirement, worked out afresh, so that it is true of what is shown."""
        return value_at(self.requirement.formula, self.values) if self.requirement else None

    @property
    def tightest_contact(self) -> str:
        contacts = self.requirement.contacts if self.requirement else ()
        return min(contacts, key=lambda contact: value_at(contact[1], self.values))[0]


class Poses:
    def __init__(self, assembly: Assembly, reach: float) -> None:
        self._assembly, self._positions = assembly.at_worst, Positions(assembly.at_worst, reach)
        self._targets = assembly.nominals | {name: each.target for name, each in assembly.dimensions.items()}

    def likeliest(self, requirement: Requirement, event: Event) -> Pose | None:
        """None if it all but never fails, or no failure was found."""
        chance = event.probability
        if not isinstance(chance, Probability) or not chance.value or chance.is_under_floor:
            return None
        if (found := likeliest_sizes(event.margins, event.worst.population)) is None:
            return None
        judged = self._assembly.requirements[requirement.name]
        margins = [each.formula for each in judged.margins]

        def placed(sizes: Values) -> Values:
            if judged.holds == SOME or not self._assembly.has_play(judged):
                return self._best(sizes, judged)
            worst = min((self._lowest(sizes, judged, each) for each in margins), key=_least(margins))
            if requirement.as_it_sits is None:
                return worst
            wanted = value_at(requirement.as_it_sits, sizes)
            return _between(self._best(sizes, judged), worst, judged.formula, wanted)

        values = self._in_service(found.sizes, placed, _least(margins))
        return Pose("likeliest", values, requirement, is_typical=found.are_typical)

    def likeliest_jam(self, population: Population) -> Pose | None:
        """Of all the joints together."""
        demands = self._assembly.to_assemble
        if (found := likeliest_sizes(play_of(demands).margins, population)) is None:
            return None
        values = self._in_service(found.sizes, self._best, _least([each.formula for each in demands.margins]))
        return Pose("likeliest", values, None, is_typical=found.are_typical)

    def worst_cases(self, requirement: Requirement, extremes: WorstCase | None) -> Iterator[Pose]:
        """`extremes` is what the analysis found. An end that has no limit is left out."""
        judged, is_proven = self._assembly.requirements[requirement.name], bool(extremes and extremes.proven)
        if judged.contacts:
            found = extremes.sizes[0] if extremes and extremes.sizes else self._tightest_sizes(judged)
            if found is not None:
                values = self._in_service(
                    found, lambda sizes: self._best(sizes, judged), _least([judged.formula])
                )
                yield Pose("tightest", values, requirement, is_proven)
        elif extremes:
            sides = (1.0, judged.minimum), (-1.0, judged.maximum)
            is_adjustable = judged.holds == SOME and self._assembly.has_play(judged)
            slack = _SAME_END * (extremes.range[1] - extremes.range[0]) + 1e-12
            for (sign, limit), end, found in zip(sides, extremes.range, extremes.sizes, strict=False):
                if limit is not None and math.isfinite(end):
                    values = self._at_an_end(found, judged, judged.formula * sign)
                    if abs(value_at(judged.formula, values) - end) <= slack:
                        yield Pose(
                            "lowest" if sign > 0 else "highest", values, requirement, is_proven, is_adjustable
                        )

    def _at_an_end(self, found: Values, judged: Requirement, formula: Node) -> Values:
        return self._in_service(found, lambda sizes: self._lowest(sizes, judged, formula), _least([formula]))

    def _tightest_sizes(self, joint: Requirement) -> Values | None:
        clearance = travel.least_clearance(self._assembly, joint)
        if clearance is None or not clearance.names or ranges.unlimited(self._assembly, clearance.names):
            return None
        if not math.isfinite(value_at(clearance, self._targets)):
            return None  # its play can open it without end
        region = ranges.within_limits(self._assembly, clearance.names)
        return searches.by_descent(clearance, region, _STARTS, _ROUNDS).sizes

    def _best(self, sizes: Values, judged: Requirement | None = None) -> Values:
        return sizes | self._positions.best(
            sizes, judged if judged and self._assembly.has_play(judged) else None
        )

    def _lowest(self, sizes: Values, judged: Requirement, formula: Node) -> Values:
        if not self._assembly.has_play(judged):
            return self._best(sizes)
        try:
            return sizes | self._positions.lowest(sizes, judged, formula)
        except NotConcave:
            return self._best(sizes, judged)

    def _in_service(
        self, found: Values, placed: Callable[[Values], Values], margin: Callable[[Values], float]
    ) -> Values:
        """At the operating point where the margin is least: on a grid, and then on a finer one round it."""
        sizes, operating = self._targets | found, self._assembly.operating
        if not operating:
            return placed(sizes)
        count = _GRID[len(operating)]
        low, high = np.array([(each.minimum, each.maximum) for each in operating.values()]).T
        step = (high - low) / (count - 1)
        for _ in range(2):
            points = product(*np.linspace(low, high, count).T.tolist())
            best = min(
                (placed(sizes | dict(zip(operating, each, strict=True))) for each in points), key=margin
            )
            at = np.array([best[name] for name in operating])
            low, high = np.maximum(at - step, low), np.minimum(at + step, high)
        return best


def _least(formulas: list[Node]) -> Callable[[Values], float]:
    tape = Tape(formulas)
    return lambda values: float(np.nan_to_num(tape.evaluate(values), nan=-np.inf).min())


def _between(start: Values, end: Values, formula: Node, wanted: float) -> Values:
    """The position on the way from one to the other at which a formula comes nearest to a value."""
    way = {name: value + _BETWEEN * (end[name] - value) for name, value in start.items()}
    nearest = np.abs(Tape([formula]).evaluate(way)[0] - wanted).argmin()
    return {name: float(each[nearest]) for name, each in way.items()}
