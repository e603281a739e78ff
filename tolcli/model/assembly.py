"""An assembly: dimensions, gaps, and the requirements that it must meet."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from tolcli.model.callouts import Callouts
from tolcli.model.dimension import Dimension, Unit
from tolcli.model.distributions.base import Distribution
from tolcli.model.domain import Batch
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, substitute, variable, walk
from tolcli.model.margin import Demands, Margin, Reference, names_of
from tolcli.model.operating import Operating
from tolcli.model.zones import Zone

MAX_DIMENSIONS = 10_000
LOOPS = "the loops"  # the source of the demand that they close
SOME, EVERY, RANDOM = "some", "every", "random"  # the positions in which a requirement must hold


@dataclass(frozen=True)
class Requirement:
    """The formula and the limits are in the requirement's own unit."""

    name: str
    formula: Node
    minimum: float | None
    maximum: float | None
    unit: Unit
    max_ppm: float | None = None
    worst_case: bool = False
    description: str | None = None
    holds: str = SOME
    # Of a joint: each place where it must clear, with its margin. The formula is the least of them.
    contacts: tuple[tuple[str, Node], ...] = ()
    # With `holds: random`: the formula wherever the parts happen to sit. It has draws in place of gaps.
    as_it_sits: Node | None = None

    @property
    def in_every_position(self) -> bool:
        return self.holds == EVERY

    @cached_property
    def margins(self) -> tuple[Margin, ...]:
        if self.contacts:
            return tuple(Margin(formula, ((self.name, place),)) for place, formula in self.contacts)
        return _margins(self.name, self.as_it_sits or self.formula, self.minimum, self.maximum)


class Draw(NamedTuple):
    """A random number that says where some play happens to sit. It is no part, so no model changes it."""

    distribution: Distribution
    owner: str  # the name of that play as a contributor
    is_exact: bool  # whether the play is spread exactly evenly


@dataclass(frozen=True)
class Gap:
    """Play that takes whatever position suits the assembly."""

    name: str
    position: Node
    minimum: Node | None
    maximum: Node | None

    @property
    def margins(self) -> tuple[Margin, ...]:
        return _margins(self.name, self.position, self.minimum, self.maximum)


@dataclass(frozen=True)
class Unknown:
    """What a loop's equations fix, as a formula of the dimensions."""

    formula: Node
    unit: Unit


def _margins(
    name: str, value: Node, low: Node | float | None, high: Node | float | None
) -> tuple[Margin, ...]:
    margins = []
    if low is not None:
        margins.append(Margin(value - low, ((name, "min"),)))
    if high is not None:
        margins.append(Margin(-(value - high), ((name, "max"),)))
    return tuple(margins)


@dataclass(frozen=True)
class Assembly:
    name: str | None
    unit: str
    dimensions: dict[str, Dimension]
    requirements: dict[str, Requirement]
    gaps: dict[str, Gap] = field(default_factory=dict)
    correlations: tuple[tuple[str, str, float], ...] = ()
    max_ppm: float | None = None
    shift_correlations: tuple[tuple[str, str, float], ...] = ()
    measured_as: dict[str, str] = field(default_factory=dict)  # a characteristic's name, and what it measures
    unknowns: dict[str, Unknown] = field(default_factory=dict)
    reference: Reference | None = None
    callouts: Callouts = field(default_factory=Callouts)
    operating: dict[str, Operating] = field(default_factory=dict)
    draws: dict[str, Draw] = field(default_factory=dict)

    @property
    def nominals(self) -> dict[str, float]:
        """Of each name in a formula. Gaps and draws are at 0, and operating names at their start."""
        sizes = {name: each.nominal for name, each in self.dimensions.items()}
        starts = {name: each.start for name, each in self.operating.items()}
        return sizes | starts | dict.fromkeys([*self.gaps, *self.draws], 0.0)

    def of_single_parts(self, batches: Mapping[str, Batch]) -> dict[str, Batch]:
        """The engine's batches, which are of the mean of `count` parts, as batches of single parts."""
        return {name: self.dimensions[name].of_one_part(batch) for name, batch in batches.items()}

    def has_play(self, requirement: Requirement) -> bool:
        return not requirement.formula.names.isdisjoint(self.gaps)

    def is_for_every_position(self, requirement: Requirement) -> bool:
        return requirement.in_every_position and self.has_play(requirement)

    def operating_behind(self, requirement: Requirement) -> list[Operating]:
        """Those that move it, or move the positions that it is judged in."""
        names = names_of(self.demands_of(requirement).all_margins) if self.operating else frozenset()
        return [each for name, each in self.operating.items() if name in names]

    def has_one_value(self, requirement: Requirement) -> bool:
        """Whether the sizes alone fix its value, so that neither play nor an operating name moves it."""
        return not self.has_play(requirement) and requirement.formula.names.isdisjoint(self.operating)

    @cached_property
    def at_worst(self) -> Assembly:
        """With `every` in place of `random`: at worst, the parts happen to sit in the worst position."""
        changed = {
            name: replace(each, holds=EVERY, as_it_sits=None)
            for name, each in self.requirements.items()
            if each.holds == RANDOM
        }
        return replace(self, requirements=self.requirements | changed, draws={}) if changed else self

    @property
    def joints_with_play(self) -> list[Requirement]:
        return [each for each in self.assembling if each.contacts and self.has_play(each)]

    @cached_property
    def demands(self) -> Demands:
        """What the whole assembly must meet."""
        return self._with_closures(self._with_gaps(*self.requirements.values()))

    def _with_closures(self, demands: Demands) -> Demands:
        """A loop that cannot close is a defect, whether or not a requirement looks at it."""
        # Behind a `where`, a formula may be defined although its loop is not.
        seen = set(walk(margin.formula for margin in demands.margins if margin.formula.smooth))
        closures = []
        for unknown in self.unknowns.values():
            may_be_undefined = [
                node
                for node in walk([unknown.formula])
                if node.operation and not node.operation.defined_everywhere
            ]
            if not seen.issuperset(may_be_undefined):
                seen.update(may_be_undefined)
                # This margin is 0 where the loop closes, and undefined elsewhere.
                closures.append(Margin(unknown.formula * 0.0, ((LOOPS, "close"),)))
        return replace(demands, margins=(*demands.margins, *closures))

    @cached_property
    def assembling(self) -> tuple[Requirement, ...]:
        """The requirements that say where the parts can be put: joints, and those that some position of the
        play must meet.
        """
        return tuple(
            each
            for each in self.requirements.values()
            if each.contacts or (self.has_play(each) and each.holds == SOME)
        )

    @cached_property
    def to_assemble(self) -> Demands:
        """What the parts must meet just to go together."""
        return self._with_closures(self._with_gaps(*self.assembling))

    def demands_of(self, requirement: Requirement) -> Demands:
        """What one requirement must meet. If some position will do, only ranges and joints hold the gaps."""
        if not self.has_play(requirement):
            return self._throughout_service(Demands(requirement.margins))
        if requirement.holds != SOME:
            return replace(self._with_gaps(*self.assembling, requirement), once_assembled=True)
        if requirement.contacts:
            return self._with_gaps(requirement)
        return self._with_gaps(*self.joints_with_play, requirement)

    def _with_gaps(self, *requirements: Requirement) -> Demands:
        some: list[Margin] = []
        always: list[Margin] = []
        for requirement in requirements:
            if requirement.holds != SOME and self.has_play(requirement):
                always += requirement.margins
            else:
                some += requirement.margins
        ranges = [margin for gap in self.gaps.values() for margin in gap.margins]
        reference = self.reference if self.gaps else None
        return self._throughout_service(Demands((*some, *ranges), tuple(self.gaps), tuple(always), reference))

    def _throughout_service(self, demands: Demands) -> Demands:
        """The same, for all values of the operating names."""
        if not self.operating:
            return demands
        return replace(demands, operating=tuple(self.operating.values()), reference=self.reference)

    def with_dimensions(self, *changed: Dimension) -> Assembly:
        return replace(
            self, dimensions=self.dimensions | {dimension.name: dimension for dimension in changed}
        )

    @cached_property
    def tolerances(self) -> dict[str, Dimension]:
        """What stands on the drawing: plain dimensions, and callouts in place of those that they own."""
        owners = self.callouts.owners
        return {n: each for n, each in self.dimensions.items() if n not in owners} | self.callouts.tolerances

    @cached_property
    def screens(self) -> tuple[Zone, ...]:
        """The zones by which features are sorted, and the limits of the sizes that give them their bonus."""
        found = list(self.callouts.screens)
        for name in dict.fromkeys(name for zone in self.callouts.screens for name in zone.names):
            size = self.dimensions[name]
            if size.limits and size.half_width and not (size.is_deviation_component or size.screened):
                margins = variable(name) - size.limits[0], size.limits[1] - variable(name)
                found.append(Zone({name: size.limits}, tuple(map(ConeConstraint, margins))))
        return tuple(found)

    def stretches(self, tolerance: str) -> dict[str, float]:
        """By how many percent each dimension widens, when this tolerance widens by one."""
        return self.callouts.stretches.get(tolerance, {tolerance: 1.0})

    def owners_of(self, names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(map(self._owner_of, names)))

    def _owner_of(self, name: str) -> str:
        """A callout for a deviation component, a float for a draw, and else the dimension itself."""
        return self.draws[name].owner if name in self.draws else self.callouts.owners.get(name, name)

    def is_still(self, name: str) -> bool:
        """Whether it is a deviation component to which the statistical reading gives no scatter."""
        if (each := self.dimensions.get(name)) is None:
            return False
        return each.is_deviation_component and not (each.half_width or each.distribution.sigma)

    def by_tolerance(self, shares: Mapping[str, float]) -> dict[str, float]:
        """Figures of dimensions, added up for each owner."""
        sums: dict[str, float] = {}
        for name, share in shares.items():
            owner = self._owner_of(name)
            sums[owner] = sums.get(owner, 0.0) + share
        return sums

    def with_tolerances(self, *changed: Dimension) -> Assembly:
        """Raises ImpossibleDimension."""
        drawn = {each.name: each for each in changed if each.name in self.callouts.tolerances}
        plain = self.with_dimensions(*(each for each in changed if each.name not in drawn))
        if not drawn:
            return plain
        callouts = replace(self.callouts, tolerances=self.callouts.tolerances | drawn)
        spreads = [each for each in callouts.spreads if not drawn.keys().isdisjoint(each.tolerances)]
        return replace(plain, callouts=callouts).with_dimensions(*callouts.dimensions(spreads))

    def with_tilts(self, tilts: Mapping[str, float]) -> Assembly:
        """Under another statistical reading of some features. Raises ImpossibleDimension."""
        callouts = replace(self.callouts, tilts={**self.callouts.tilts, **tilts})
        spreads = [each for each in callouts.spreads if each.name in tilts]
        return replace(self, callouts=callouts).with_dimensions(*callouts.dimensions(spreads))

    def with_nominal_moved(self, name: str, distance: float) -> Assembly:
        """The formulas are moved instead of the part, so that its process follows whatever its kind."""

        def moved(formula: Node) -> Node:
            return substitute(formula, {name: variable(name) + distance})

        requirements = {
            n: replace(
                each,
                formula=moved(each.formula),
                contacts=tuple((p, moved(c)) for p, c in each.contacts),
                as_it_sits=each.as_it_sits and moved(each.as_it_sits),
            )
            for n, each in self.requirements.items()
        }
        gaps = {
            n: replace(
                gap, minimum=gap.minimum and moved(gap.minimum), maximum=gap.maximum and moved(gap.maximum)
            )
            for n, gap in self.gaps.items()
        }
        unknowns = {n: replace(each, formula=moved(each.formula)) for n, each in self.unknowns.items()}
        return replace(self, requirements=requirements, gaps=gaps, unknowns=unknowns)

    def reported_unit(self, name: str) -> str:
        unit = (self.dimensions.get(name) or self.tolerances[name]).unit
        return unit.name if unit.is_angle or unit.name == "none" else self.unit
