"""Margins as planes for a search: their modes are opened, and each cone constraint becomes a polygon."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from tolcli.model.formula.modes import MOST_MODES, ConeConstraint, as_constraint, directions, modes_of
from tolcli.model.formula.nodes import Node
from tolcli.model.population import Population

_MANY_CONSTRAINTS = 3  # from here on, a survey of design points misses most of them


@dataclass(frozen=True, eq=False)
class Planes:
    constraints: tuple[ConeConstraint, ...]

    @cached_property
    def are_linear(self) -> bool:
        return all(constraint.is_linear for constraint in self.constraints)

    @property
    def are_polygons(self) -> bool:
        return any(constraint.offsets for constraint in self.constraints)

    @cached_property
    def formulas(self) -> list[Node]:
        return [side for constraint in self.constraints for side in constraint.sides()]

    def facing(self, population: Population) -> list[Node]:
        """The same, with the sides of each polygon put where these parts can reach them."""
        means, sigmas = population.means, population.sigmas
        fans = [constraint.fan(means, sigmas) for constraint in self.constraints]
        if all(fan is None for fan in fans):
            return self.formulas
        return [
            side
            for constraint, fan in zip(self.constraints, fans, strict=True)
            for side in constraint.sides(fan)
        ]

    @cached_property
    def inward(self) -> list[Node]:
        """Some fail wherever a margin does."""
        return [side for constraint in self.constraints for side in constraint.inner_sides()]


@lru_cache(maxsize=256)
def _planes(formulas: tuple[Node, ...]) -> Planes | None:
    most = max(MOST_MODES // len(formulas), 1)
    planes = Planes(tuple(as_constraint(mode) for formula in formulas for mode in modes_of(formula, most)))
    count = sum(len(directions(len(constraint.offsets))) for constraint in planes.constraints)
    # A part that cancels out of every mode would be left with no derivative.
    names = frozenset().union(
        *(
            each.names
            for constraint in planes.constraints
            for each in (constraint.clearance, *constraint.offsets)
        )
    )
    if count > max(MOST_MODES, len(formulas)) or any(formula.names - names for formula in formulas):
        return None
    cones = sum(1 for constraint in planes.constraints if constraint.offsets)
    return planes if planes.are_linear or cones >= _MANY_CONSTRAINTS else None


def planes_of(formulas: Sequence[Node]) -> Planes | None:
    """None where tangents at the design points will serve better."""
    return _planes(tuple(formulas))
