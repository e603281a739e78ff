"""The modes of some margins, in groups that are independent of each other."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from tolcli.model.connected import grouped
from tolcli.model.formula.modes import MOST_MODES, ConeConstraint, as_constraint, modes_of
from tolcli.model.formula.nodes import walk
from tolcli.model.formula.operations import Ability
from tolcli.model.margin import Margin
from tolcli.model.population import Population

MANY_MODES = 5  # with fewer, a mixture component at each design point does as well


@dataclass(frozen=True, eq=False)
class Group:
    margins: tuple[Margin, ...]  # a mode each
    owners: tuple[int, ...]  # the margin that each was opened from

    @cached_property
    def names(self) -> list[str]:
        """In order of appearance, so that like groups have like parts in like places."""
        return [node.name for node in walk(each.formula for each in self.margins) if node.op == "variable"]

    @cached_property
    def constraints(self) -> list[ConeConstraint]:
        return [as_constraint(each.formula) for each in self.margins]

    @cached_property
    def is_defined_everywhere(self) -> bool:
        return all(
            each.defined_everywhere
            for constraint in self.constraints
            for each in (constraint.clearance, *constraint.offsets)
        )

    @property
    def has_many_modes(self) -> bool:
        """A cone constraint counts as many: it can fail in every direction."""
        return len(self.margins) >= MANY_MODES or any(constraint.offsets for constraint in self.constraints)

    @cached_property
    def distinct_owners(self) -> list[int]:
        return list(dict.fromkeys(self.owners))

    @cached_property
    def _form(self) -> Hashable:
        """The formulas without their names."""
        places = {node: place for place, node in enumerate(walk(each.formula for each in self.margins))}
        nodes = tuple((n.operation, n.op, n.weights, n.constant, *map(places.get, n.args)) for n in places)
        local = {owner: index for index, owner in enumerate(self.distinct_owners)}
        return nodes, tuple(
            (places[m.formula], local[o]) for m, o in zip(self.margins, self.owners, strict=True)
        )

    def signature(self, population: Population) -> Hashable:
        """Equal for groups that differ only in their names, as the holes of a pattern do."""
        place = {name: index for index, name in enumerate(self.names)}
        parts = tuple(
            (population.targets[n], population.deviations[n], n in population.drifting) for n in place
        )
        pairs = tuple(
            tuple((place[a], place[b], rho) for a, b, rho in each if a in place and b in place)
            for each in (population.correlations, population.shift_pairs, population.batch_pairs)
        )
        return self._form, parts, pairs


def groups_of(margins: Sequence[Margin], population: Population) -> list[Group]:
    return _groups(tuple(margins), population.ties)


@lru_cache(maxsize=64)
def _groups(margins: tuple[Margin, ...], links: tuple[tuple[str, ...], ...]) -> list[Group]:
    most = max(MOST_MODES // len(margins), 1) if len(margins) > 2 else MOST_MODES
    modes = [
        (Margin(mode, margin.sources), owner)
        for owner, margin in enumerate(margins)
        for mode in modes_of(margin.formula, most)
    ]
    members = grouped(modes, [*(mode.formula.names for mode, _ in modes), *links])
    return [Group(*map(tuple, zip(*each, strict=True))) for each in members]


def have_structure(groups: Sequence[Group], population: Population, margins: Sequence[Margin]) -> bool:
    """Whether these groups of modes offer a better method than sampling their margins as they stand."""
    if not all(margin.formula.abilities == Ability.ALL for margin in margins):
        return False
    if len(groups) != 1:
        return True
    (group,) = groups
    opened = len(group.margins) > len(margins) and all(each.formula.is_linear for each in group.margins)
    return group.has_many_modes or (opened and population.is_normal(group.names))
