"""An assembly: dimensions, gaps, and the requirements that it must meet."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from tolcli.model.dimension import Dimension, Unit
from tolcli.model.domain import Batch
from tolcli.model.formula.nodes import Node, substitute, variable
from tolcli.model.margin import Demands, Margin

MAX_DIMENSIONS = 10_000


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

    @cached_property
    def margins(self) -> tuple[Margin, ...]:
        return _margins(self.name, self.formula, self.minimum, self.maximum)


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


def _margins(
    name: str, value: Node, low: Node | float | None, high: Node | float | None
) -> tuple[Margin, ...]:
    below = () if low is None else (Margin(value - low, ((name, "min"),)),)
    above = () if high is None else (Margin(-(value - high), ((name, "max"),)),)
    return below + above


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

    def of_single_parts(self, batches: Mapping[str, Batch]) -> dict[str, Batch]:
        """The engine's batches, as the maker of each part would see them."""
        return {name: self.dimensions[name].of_one_part(batch) for name, batch in batches.items()}

    def has_play(self, requirement: Requirement) -> bool:
        return not requirement.formula.names.isdisjoint(self.gaps)

    @cached_property
    def demands(self) -> Demands:
        """What the whole assembly must meet."""
        return self._with_gaps(*self.requirements.values())

    def demands_of(self, requirement: Requirement) -> Demands:
        """What one requirement must meet, with the gaps free to serve it alone."""
        return self._with_gaps(requirement) if self.has_play(requirement) else Demands(requirement.margins)

    def _with_gaps(self, *requirements: Requirement) -> Demands:
        margins = [margin for requirement in requirements for margin in requirement.margins]
        ranges = [margin for gap in self.gaps.values() for margin in gap.margins]
        return Demands((*margins, *ranges), tuple(self.gaps))

    def with_dimensions(self, *changed: Dimension) -> Assembly:
        return replace(
            self, dimensions=self.dimensions | {dimension.name: dimension for dimension in changed}
        )

    def with_nominal_moved(self, name: str, distance: float) -> Assembly:
        """The formulas are moved instead of the part, so that its process follows whatever its kind."""

        def moved(formula: Node) -> Node:
            return substitute(formula, {name: variable(name) + distance})

        requirements = {
            n: replace(each, formula=moved(each.formula)) for n, each in self.requirements.items()
        }
        gaps = {
            n: replace(
                gap, minimum=gap.minimum and moved(gap.minimum), maximum=gap.maximum and moved(gap.maximum)
            )
            for n, gap in self.gaps.items()
        }
        return replace(self, requirements=requirements, gaps=gaps)

    def reported_unit(self, name: str) -> str:
        unit = self.dimensions[name].unit
        return unit.name if unit.is_angle or unit.name == "none" else self.unit
