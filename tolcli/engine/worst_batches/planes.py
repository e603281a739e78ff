"""Margins with their modes opened and their rings cut into polygons, which a search takes as planes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from tolcli.model.formula.modes import MOST_MODES, Ring, as_ring, directions, modes_of
from tolcli.model.formula.nodes import Node
from tolcli.model.population import Population

_MANY_RINGS = 3  # from here on, a survey of design points misses most of them


@dataclass(frozen=True, eq=False)
class Planes:
    rings: tuple[Ring, ...]

    @cached_property
    def are_linear(self) -> bool:
        return all(ring.is_linear for ring in self.rings)

    @property
    def are_polygons(self) -> bool:
        return any(ring.arms for ring in self.rings)

    @cached_property
    def formulas(self) -> list[Node]:
        return [side for ring in self.rings for side in ring.sides()]

    def facing(self, population: Population) -> list[Node]:
        """The same, with the sides of each polygon put where these parts can reach them."""
        means, sigmas = population.means, population.sigmas
        fans = [ring.fan(means, sigmas) for ring in self.rings]
        if all(fan is None for fan in fans):
            return self.formulas
        return [side for ring, fan in zip(self.rings, fans, strict=True) for side in ring.sides(fan)]

    @cached_property
    def inward(self) -> list[Node]:
        """Some fail wherever a margin does."""
        return [side for ring in self.rings for side in ring.inner_sides()]


@lru_cache(maxsize=256)
def _planes(formulas: tuple[Node, ...]) -> Planes | None:
    most = max(MOST_MODES // len(formulas), 1)
    planes = Planes(tuple(as_ring(mode) for formula in formulas for mode in modes_of(formula, most)))
    count = sum(len(directions(len(ring.arms))) for ring in planes.rings)
    # A part that cancels out of every mode would be left with no slope.
    names = frozenset().union(*(each.names for ring in planes.rings for each in (ring.room, *ring.arms)))
    if count > max(MOST_MODES, len(formulas)) or any(formula.names - names for formula in formulas):
        return None
    return planes if planes.are_linear or sum(bool(r.arms) for r in planes.rings) >= _MANY_RINGS else None


def planes_of(formulas: Sequence[Node]) -> Planes | None:
    """None where tangents at the design points will serve better."""
    return _planes(tuple(formulas))
