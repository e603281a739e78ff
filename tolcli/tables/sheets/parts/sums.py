"""What parts add up to, in each of the ways that a sheet may show it."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tolcli.tables.sheets.answers import BOTH, NOMINAL, SPREAD
from tolcli.tables.sheets.parts.contributor import Contributor

_OF_NOMINAL, _OF_SPREAD = frozenset({NOMINAL}), frozenset({SPREAD})
_NOTHING: frozenset[str] = frozenset()
_BENDER = 1.5  # the usual factor on an RSS
_COARSEST = 0.03  # of the worst case's half-width: a total that is rounded by more confirms nothing


class Total(NamedTuple):
    name: str
    value: float
    confirms: frozenset[str]  # if the sheet has it too
    is_statistical: bool = False


class Sum:
    def __init__(self, parts: Iterable[Contributor], unit: str) -> None:
        self.parts = list(parts)
        self._weighted = [(part, part.weight(unit)) for part in self.parts]
        self.nominal = self._of(weight * part.size for part, weight in self._weighted)
        self.middle = self._of(weight * part.middle for part, weight in self._weighted)
        self._halves = [abs(weight) * part.half_width for part, weight in self._weighted]
        self.half_width = self._of(self._halves)
        self.rss = math.sqrt(self._of(half**2 for half in self._halves))
        self.worst_case = self.middle - self.half_width, self.middle + self.half_width
        # With no sizes, an end is the same figure as the tolerance, and cannot show that none is missing.
        self._told_by_an_end = BOTH if any(part.size for part in self.parts) else _OF_SPREAD

    def _of(self, terms: Iterable[float]) -> float:
        return math.fsum(part.count * term for part, term in zip(self.parts, terms, strict=True))

    def agrees(self, ours: float, theirs: float, places: float) -> bool:
        """To the last place that the sheet shows."""
        rounding = min(0.5001 * 10.0**-places, _COARSEST * self.half_width)
        return abs(ours - theirs) <= rounding + 1e-9 * (abs(ours) + self.half_width)

    def totals(self) -> Iterator[Total]:
        """Those that say most come first."""
        low, high = self.worst_case
        yield Total("nominal", self.nominal, _OF_NOMINAL)
        yield Total("mean", self.middle, _OF_NOMINAL)
        yield Total("worst case", self.half_width, _OF_SPREAD)
        yield Total("minimum", low, self._told_by_an_end)
        yield Total("maximum", high, self._told_by_an_end)
        for deviation in (high - self.nominal, low - self.nominal, self.nominal - low, -self.half_width):
            yield Total("worst case", deviation, _OF_SPREAD)
        yield Total("worst case", 2 * self.half_width, _OF_SPREAD)
        yield from self._statistical()
        yield from self._of_columns()

    def _statistical(self) -> Iterator[Total]:
        pooled = math.hypot(*(part.count * half for part, half in zip(self.parts, self._halves, strict=True)))
        for rss in (self.rss, _BENDER * self.rss, pooled):
            for value in (rss, -rss, 2 * rss, rss / 3, rss**2, (rss / 3) ** 2):
                yield Total("RSS", value, _OF_SPREAD, True)
            for centre in (self.middle, self.nominal):
                yield Total("RSS", centre - rss, self._told_by_an_end, True)
                yield Total("RSS", centre + rss, self._told_by_an_end, True)

    def _of_columns(self) -> Iterator[Total]:
        """A column added up as it stands, or the parts of one sign. None says that the signs are right."""
        for sign in (1, -1):
            side = self._of(w * part.size if sign * w > 0 else 0.0 for part, w in self._weighted)
            if side:
                yield Total("parts that add" if sign > 0 else "parts that subtract", side, _NOTHING)
            if side < 0:
                yield Total("parts that subtract", -side, _NOTHING)
            for end in (0, 1):
                ends = (w * part.limits[end] if sign * w > 0 else 0.0 for part, w in self._weighted)
                yield Total("", abs(self._of(ends)), _NOTHING)
        rows = [
            (
                part.size,
                part.middle,
                part.half_width,
                2 * part.half_width,
                *part.limits,
                *map(float, part.ends),
            )
            for part in self.parts
        ]
        for column in zip(*rows, strict=True):
            signed = math.fsum(
                math.copysign(1, w) * each for each, (_, w) in zip(column, self._weighted, strict=True)
            )
            for value in (math.fsum(column), math.fsum(map(abs, column)), self._of(column), signed):
                yield Total("", value, _NOTHING)
