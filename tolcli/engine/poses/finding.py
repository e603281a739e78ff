"""The poses of a requirement: the ends of its worst case, and its likeliest failure."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from tolcli.engine.bounds import ranges, travel
from tolcli.engine.bounds.ranges import WorstCase
from tolcli.engine.events import Event
from tolcli.engine.extremes import searches
from tolcli.engine.play.interface import play_of
from tolcli.engine.poses.failures import likeliest_sizes
from tolcli.engine.poses.positions import Positions
from tolcli.engine.probability import Answer, Probability
from tolcli.model.assembly import Assembly, Requirement
from tolcli.model.formula.tape import value_at
from tolcli.model.play import NotConcave
from tolcli.model.population import Population

Kind = Literal["likeliest", "lowest", "highest", "tightest"]
_STARTS, _ROUNDS = 8, 4  # of the search for a joint's tightest parts
_SAME_END = 2e-3  # of a range


@dataclass(frozen=True, eq=False)
class Pose:
    kind: Kind
    values: dict[str, float]  # of every dimension and gap
    requirement: Requirement | None  # None where it is the joints together that fail
    value: float | None  # of the requirement's formula, worked out from `values`
    is_proven: bool = False  # as a worst case
    is_typical: bool = False  # of a failure: even the middling parts fail


class Poses:
    def __init__(self, assembly: Assembly, reach: float) -> None:
        self._assembly, self._positions = assembly, Positions(assembly, reach)
        self._targets = {name: each.target for name, each in assembly.dimensions.items()}

    def likeliest(self, requirement: Requirement, event: Event) -> Pose | None:
        """None if it all but never fails, or no failure was found."""
        if not _is_noticeable(event.probability):
            return None
        if (found := likeliest_sizes(event.margins, event.worst.population)) is None:
            return None
        sizes = self._targets | found.sizes
        if self._assembly.is_for_every_position(requirement):
            tried = [self._positions.lowest(sizes, requirement, each.formula) for each in requirement.margins]
            position = min(tried, key=lambda each: _least_margin(requirement, sizes | each))
        else:
            position = self._best(sizes, requirement)
        values = sizes | position
        value = value_at(requirement.formula, values)
        return Pose("likeliest", values, requirement, value, is_typical=found.are_typical)

    def likeliest_jam(self, population: Population) -> Pose | None:
        """Of all the joints together."""
        margins = play_of(self._assembly.to_assemble).margins
        if (found := likeliest_sizes(margins, population)) is None:
            return None
        sizes = self._targets | found.sizes
        return Pose(
            "likeliest", sizes | self._positions.best(sizes), None, None, is_typical=found.are_typical
        )

    def worst_cases(self, requirement: Requirement, extremes: WorstCase | None) -> Iterator[Pose]:
        """`extremes` is what the analysis found. An end that has no limit is left out."""
        if requirement.contacts:
            yield from self._tightest(requirement, extremes)
            return
        if extremes is None:
            return
        sides: tuple[tuple[Kind, float, float | None], ...] = (
            ("lowest", 1.0, requirement.minimum),
            ("highest", -1.0, requirement.maximum),
        )
        for (kind, sign, limit), end, own in zip(sides, extremes.range, extremes.sizes, strict=False):
            if limit is None or not math.isfinite(end):
                continue
            sizes = self._targets | own
            values = sizes | self._at_an_end(sizes, requirement, sign)
            value = value_at(requirement.formula, values)
            is_reached = abs(value - end) <= _SAME_END * (extremes.range[1] - extremes.range[0]) + 1e-12
            if is_reached:
                yield Pose(kind, values, requirement, value, extremes.proven)

    def _at_an_end(self, sizes: dict[str, float], requirement: Requirement, sign: float) -> dict[str, float]:
        if not self._assembly.has_play(requirement):
            return self._positions.best(sizes)
        try:
            return self._positions.lowest(sizes, requirement, requirement.formula * sign)
        except NotConcave:  # such as the low end of a distance, which is the best position for its negative
            return self._positions.best(sizes, requirement)

    def _tightest(self, joint: Requirement, extremes: WorstCase | None) -> Iterator[Pose]:
        found = extremes.sizes[0] if extremes and extremes.sizes else self._search_for_tightest(joint)
        if found is not None:
            sizes = self._targets | found
            values = sizes | self._best(sizes, joint)
            is_proven = bool(extremes and extremes.proven)
            yield Pose("tightest", values, joint, value_at(joint.formula, values), is_proven)

    def _search_for_tightest(self, joint: Requirement) -> dict[str, float] | None:
        clearance = travel.least_clearance(self._assembly, joint)
        if clearance is None or not clearance.names or ranges.unlimited(self._assembly, clearance.names):
            return None
        if not math.isfinite(value_at(clearance, self._targets)):
            return None  # its play can open it without end
        region = ranges.within_limits(self._assembly, clearance.names)
        return searches.by_descent(clearance, region, _STARTS, _ROUNDS).sizes

    def _best(self, sizes: dict[str, float], requirement: Requirement) -> dict[str, float]:
        return self._positions.best(sizes, requirement if self._assembly.has_play(requirement) else None)


def _is_noticeable(answer: Answer) -> bool:
    return isinstance(answer, Probability) and answer.value > 0 and not answer.is_under_floor


def _least_margin(requirement: Requirement, values: Mapping[str, float]) -> float:
    return min(value_at(each.formula, values) for each in requirement.margins)
