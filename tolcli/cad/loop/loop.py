"""The parts and joints that bear on a gap."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Contact, Side
from tolcli.cad.contacts.graph import ContactGraph
from tolcli.cad.loop import steadying
from tolcli.cad.loop.chains import Chain, Search, cost_of
from tolcli.cad.loop.closing import closing_moves, openings_of
from tolcli.cad.loop.dead_ends import why_open
from tolcli.cad.loop.gap import Gap
from tolcli.cad.loop.steadying import Role
from tolcli.cad.loop.twins import with_twins
from tolcli.cad.model import Instance
from tolcli.errors import InputError, Problem
from tolcli.stackfile.schema.part_keys import MAX_PARTS

_RIVAL = 2.5  # a chain that costs less than this more than the best is a real choice
_MOST_RIVALS = 2


@dataclass(frozen=True)
class Rival:
    """Another way in which the loop closes."""

    instead_of: Contact
    contacts: tuple[Contact, ...]


@dataclass(frozen=True, eq=False)
class Loop:
    gap: Gap
    parts: tuple[Instance, ...]  # the first stands still
    joints: dict[Contact, Role]  # in the order in which they act
    chains: tuple[Chain, ...]  # one for each direction of the gap
    rivals: tuple[Rival, ...]

    @cached_property
    def moves(self) -> dict[Instance, Floats]:
        """Of the parts that are drawn a little off their seats."""
        rigid = (each for each in self.joints if each.kind != "fit")
        return closing_moves(self.parts, [opening for each in rigid for opening in openings_of(each)])

    @property
    def nominal(self) -> float:
        """With the parts on their seats."""
        first, second = self.gap.sides
        step = self.moves.get(second.instance, np.zeros(3)) - self.moves.get(first.instance, np.zeros(3))
        return self.gap.nominal + float(step @ self.gap.opening)

    def sides_of(self, part: Instance) -> list[Side]:
        every = [*(side for joint in self.joints for side in joint.sides), *self.gap.sides]
        return [side for side in every if side.instance is part]


def loop_of(gap: Gap, graph: ContactGraph, unit: str) -> Loop:
    """Raises InputError where it does not close."""
    start, end = (side.instance for side in gap.sides)
    chains: list[Chain] = []
    for direction in gap.directions:
        search = Search(graph, direction, gap.sides)
        if chains and all(each.holds(direction) for link in chains[0] for each in link.contacts):
            chains.append(chains[0])
        elif (chain := search.chain(start, end)) is not None:
            chains.append(chain)
        else:
            raise why_open(search, start, end, unit)
    search, found = Search(graph, gap.directions[0], gap.sides), chains[0]
    spread, twins = with_twins(search, found)
    chains = [spread if each is found else each for each in chains]
    in_order = list(dict.fromkeys([start, *(link.end for chain in chains for link in chain)]))
    if len(in_order) > MAX_PARTS:
        message = f"the loop runs through {len(in_order)} parts, and a stack may have {MAX_PARTS}"
        raise InputError(Problem(f"{message}; pick two faces that are nearer each other", key="--between"))
    parts = _from_the_largest(in_order)
    joints = steadying.joints_of(gap, chains, parts, graph)
    parts += dict.fromkeys(each for joint in joints for each in joint.instances if each not in parts)
    rivals = _rivals(replace(search, avoided=twins), found, spread, joints)
    return Loop(gap, tuple(parts), joints, tuple(chains), tuple(rivals)[:_MOST_RIVALS])


def _from_the_largest(chain: list[Instance]) -> list[Instance]:
    """That is most likely the housing, on which the others are built up."""
    at = chain.index(max(chain, key=lambda each: round(float(np.ptp(each.part.box, axis=0).prod()), 1)))
    return chain[at::-1] + chain[at + 1 :]


def _rivals(search: Search, chain: Chain, spread: Chain, joints: dict[Contact, Role]) -> Iterator[Rival]:
    """`spread` is the chain as the joints have it."""
    used = [*joints, *(each for link in chain for each in link.contacts)]
    found: dict[tuple[Contact, ...], tuple[float, Contact]] = {}
    for link in spread:
        own = [each for each in used if set(each.instances) == {link.start, link.end}]
        other = replace(search, barred=own).chain(chain[0].start, chain[-1].end, cost_of(chain) + _RIVAL)
        if new := tuple(each for step in other or () for each in step.contacts if each not in used):
            found.setdefault(new, (cost_of(other or ()), link.contacts[0]))
    for contacts, (_, instead_of) in sorted(found.items(), key=lambda pair: pair[1][0]):
        yield Rival(instead_of, contacts)
