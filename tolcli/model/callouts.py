"""Tolerances that own several dimensions, as a callout on a drawing does."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

from tolcli.model.dimension import Capability, Dimension
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node
from tolcli.model.zones import Zone

_STEP = 1e-6
_ROUNDING = 1e-7  # of a stretch found with that step


@dataclass(frozen=True)
class Callout(Dimension):
    """A zone as a tolerance: it runs from 0 to its width, and has no process of its own."""

    symbol: str = ""  # what stands before the width


@dataclass(frozen=True)
class Distance(Dimension):
    """A ± dimension between two features. Like a zone, it has no process of its own."""


@dataclass(frozen=True, eq=False)
class Gauged:
    """One callout of one feature, or of one member of a pattern."""

    tolerance: str
    member: str
    label: str  # the tolerance's name, after its feature's
    components: tuple[str, ...]  # of its own, which the callout bounds
    tilts: tuple[str, ...]  # those of them that are
    constraints: Callable[[], Sequence[ConeConstraint]]  # each clearance lacks half the zone
    half: float  # of the zone, with the bonus of the middle size
    largest_half: float  # with all of it
    locates: bool
    has_size: bool
    is_screened: bool

    @cached_property
    def margins(self) -> list[Node]:
        return [each.margin for each in self.constraints()]


class Share(NamedTuple):
    half_width: float
    owner: str  # the tolerance that is blamed for it


class Spread(Protocol):
    """Some dimensions whose half-widths, and whose zones, follow from the same tolerances."""

    @property
    def name(self) -> str: ...
    @property
    def tolerances(self) -> tuple[str, ...]: ...
    def shares(self, tolerances: Mapping[str, Dimension], tilt: float) -> dict[str, Share]: ...
    def zones(self, tolerances: Mapping[str, Dimension]) -> list[Zone]: ...


@dataclass(frozen=True, eq=False)
class Callouts:
    tolerances: dict[str, Dimension] = field(default_factory=dict)
    spreads: tuple[Spread, ...] = ()
    tilts: dict[str, float] = field(default_factory=dict)  # of the spreads in which that has a say
    templates: dict[str, Dimension] = field(default_factory=dict)  # each dimension, with its process
    measured: frozenset[str] = frozenset()  # those that keep their process even with no half-width
    # For an orientation zone or a lower segment: the location zone round it.
    refines: dict[str, str] = field(default_factory=dict)
    screened: frozenset[str] = frozenset()  # the spreads whose features are sorted by their zones
    # The datum shifts of screened datums. Some placement of each gauge passes, though not each that is drawn.
    gauged: frozenset[str] = frozenset()
    standard: str = "asme"  # by which the frames are read
    # A dimension of a part, and then the same of each of its copies. They come from one batch.
    copies: tuple[tuple[str, ...], ...] = ()

    @cached_property
    def screens(self) -> tuple[Zone, ...]:
        return self._zones_of(self.screened)

    @cached_property
    def gauges(self) -> tuple[Zone, ...]:
        return self._zones_of(self.gauged)

    def _zones_of(self, names: frozenset[str]) -> tuple[Zone, ...]:
        spreads = [each for each in self.spreads if each.name in names]
        return tuple(zone for spread in spreads for zone in spread.zones(self.tolerances))

    def shares_of(self, spread: Spread) -> dict[str, Share]:
        return spread.shares(self.tolerances, self.tilts.get(spread.name, 0.0))

    @cached_property
    def _shares(self) -> list[dict[str, Share]]:
        return [self.shares_of(each) for each in self.spreads]

    @cached_property
    def owners(self) -> dict[str, str]:
        return {name: share.owner for shares in self._shares for name, share in shares.items()}

    @cached_property
    def _spread_of(self) -> dict[str, Spread]:
        return {
            name: each for each, shares in zip(self.spreads, self._shares, strict=True) for name in shares
        }

    def spreads_behind(self, names: Iterable[str]) -> list[Spread]:
        wanted = {self._spread_of[name].name for name in names if name in self._spread_of}
        return [each for each in self.spreads if each.name in wanted]

    @cached_property
    def _zones(self) -> dict[str, list[Zone]]:
        """Filled as they are needed."""
        return {}

    def zones_behind(self, names: Iterable[str]) -> list[Zone]:
        """With those of the datums that a zone itself depends on."""
        found: dict[str, list[Zone]] = {}
        while fresh := [each for each in self.spreads_behind(names) if each.name not in found]:
            for spread in fresh:
                if spread.name not in self._zones:
                    self._zones[spread.name] = spread.zones(self.tolerances)
                found[spread.name] = self._zones[spread.name]
            names = [name for each in fresh for zone in found[each.name] for name in zone.names]
        return [zone for zones in found.values() for zone in zones]

    def dimensions(self, spreads: Iterable[Spread]) -> list[Dimension]:
        """Raises ImpossibleDimension."""
        return [
            self._sized(n, share.half_width) for each in spreads for n, share in self.shares_of(each).items()
        ]

    def _sized(self, name: str, half_width: float) -> Dimension:
        template = self.templates[name]
        if half_width == (template.half_width or 0.0) or (not half_width and name in self.measured):
            return template
        if half_width:
            return template.resized(half_width)
        return replace(
            template, half_width=0.0, capability=Capability(), shape=None, batches=None, screened=False
        )

    @cached_property
    def stretches(self) -> dict[str, dict[str, float]]:
        """For each tolerance: by how many percent each dimension widens, when it widens by one."""
        found: dict[str, dict[str, float]] = {name: {} for name in self.tolerances}
        for spread in self.spreads:
            own = {name: self.tolerances[name] for name in spread.tolerances}
            for name, each in own.items():
                narrow, wide = (
                    spread.shares(own | {name: _scaled(each, factor)}, self.tilts.get(spread.name, 0.0))
                    for factor in (math.exp(-_STEP), math.exp(_STEP))
                )
                for dimension, (low, _) in narrow.items():
                    stretch = math.log(wide[dimension].half_width / low) / (2 * _STEP) if low else 0.0
                    if abs(stretch) > _ROUNDING:
                        found[name][dimension] = round(stretch, 8)
        return found


def _scaled(tolerance: Dimension, factor: float) -> Dimension:
    half_width = (tolerance.half_width or 0.0) * factor
    return replace(tolerance, half_width=half_width, target=tolerance.target_at(half_width))
