"""The likeliest chain of contacts that holds one part to another in a direction."""

import heapq
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import combinations, count

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Contact, Side
from tolcli.cad.contacts.graph import ContactGraph
from tolcli.cad.model import Instance
from tolcli.geometry.space import PARALLEL

# What a link costs beyond the 1 that each does. A loop is likelier the less all its links cost.
_PLAY = 0.6
_THREAD = 0.3  # a screw that is drawn with no room round it
_SLANT = 1.0
_TAB = 1.5  # walls that only happen to be near
_HARDWARE = 1.0  # on the way in, and again on the way out
_DEPTH = 3.0
_NO_SCREW = 4.0
_ITSELF = 12.0  # a pin whose own hole is all that holds it
_MISS = 20.0
_MOST_SLANTED = 8


@dataclass(frozen=True, eq=False)
class Link:
    start: Instance
    end: Instance
    contacts: tuple[Contact, ...]  # several, where they hold only together, as the faces of a V
    cost: float


Chain = tuple[Link, ...]


def cost_of(chain: Chain) -> float:
    return round(sum(link.cost for link in chain), 9)


def doubt_of(contact: Contact) -> float:
    """A small contact is less likely to be the one that locates than a large one."""
    cost = 0.5 / (1 + math.log1p(contact.area))
    if contact.kind == "fit":
        cost += _PLAY + contact.gap / 4 + _TAB * (contact.sides[0].kind == "tab")
    if contact.kind == "flush":
        cost += min(abs(contact.gap), 1.0) + _DEPTH * contact.is_depth
    if contact.screws:
        cost += _THREAD * contact.screws.are_headed + _NO_SCREW * (not contact.screws.names)
    return cost


class _Front:
    """The parts that a search has reached from one end, each by its cheapest chain so far."""

    def __init__(self, start: Instance) -> None:
        self.chains: dict[Instance, Chain] = {start: ()}
        self.done: set[Instance] = set()
        self._order = count()
        self._waiting = [(0.0, next(self._order), start)]

    @property
    def nearest(self) -> float:
        """The cost of the next."""
        while self._waiting and self._waiting[0][2] in self.done:
            heapq.heappop(self._waiting)
        return self._waiting[0][0] if self._waiting else math.inf

    @property
    def next(self) -> Instance:
        return self._waiting[0][2]

    def take(self) -> Instance:
        self.done.add(part := heapq.heappop(self._waiting)[2])
        return part

    def offer(self, part: Instance, chain: Chain) -> None:
        if part not in self.chains or cost_of(chain) < cost_of(self.chains[part]):
            self.chains[part] = chain
            heapq.heappush(self._waiting, (cost_of(chain), next(self._order), part))


@dataclass(frozen=True)
class Search:
    graph: ContactGraph
    direction: Floats
    gap: tuple[Side, ...] = ()
    barred: Collection[Contact] = ()
    avoided: Collection[Instance] = ()
    with_misses: bool = False
    with_depths: bool = False  # of any press fit
    only_flush: bool = False

    def chain(self, start: Instance, end: Instance, most: float = math.inf) -> Chain | None:
        return self._searched(start, end, most)[0]

    def cut_off(self, start: Instance, end: Instance) -> list[Instance]:
        """Where there is no chain: one of the two, and the parts that are held to it."""
        return list(self._searched(start, end, math.inf)[1].chains)

    def _searched(self, start: Instance, end: Instance, most: float) -> tuple[Chain | None, _Front]:
        """By Dijkstra's method from both ends, so that what else a housing holds is never looked at."""
        ahead, behind = _Front(start), _Front(end)
        best: Chain | None = () if start is end else None
        least = 0.0 if start is end else most
        while ahead.nearest + behind.nearest < least:
            front, facing = sorted((ahead, behind), key=lambda each: self.graph.crowd(each.next))
            here = front.take()
            for other in self.graph.neighbours(here):
                if (
                    other not in front.done
                    and other not in self.avoided
                    and (link := self._link(here, other))
                ):
                    front.offer(other, (*front.chains[here], link))
                    if other in facing.chains:
                        back = (
                            replace(each, start=each.end, end=each.start)
                            for each in behind.chains[other][::-1]
                        )
                        whole = (*ahead.chains[other], *back)
                        best, least = (whole, cost_of(whole)) if cost_of(whole) < least else (best, least)
        return best, max(ahead, behind, key=lambda each: each.nearest)

    def _link(self, start: Instance, end: Instance) -> Link | None:
        misses = self.graph.misses(start, end)
        found = self.graph.between(start, end)
        found += [each for each in misses if (self.with_depths if each.is_depth else self.with_misses)]
        found = list(filter(self._may_use, found))
        alone = [(each,) for each in found if each.holds(self.direction)]
        ways = alone or self._slanted(found)
        links = [Link(start, end, way, self._cost(way)) for way in ways]
        return min(links, key=lambda link: round(link.cost, 9), default=None)

    def _is_the_gap(self, contact: Contact) -> bool:
        return bool(self.gap) and all(map(contact.touches, self.gap))

    def _may_use(self, contact: Contact) -> bool:
        is_the_gap = self._is_the_gap(contact) and not contact.is_round
        return (
            not is_the_gap and contact not in self.barred and (contact.kind == "flush" or not self.only_flush)
        )

    def _cost(self, way: tuple[Contact, ...]) -> float:
        misses = sum(_MISS * (1 + abs(each.gap)) for each in way if self.graph.is_a_miss(each))
        hardware = _HARDWARE * sum(map(self.graph.is_hardware, way[0].instances))
        itself = _ITSELF * any(map(self._is_the_gap, way))
        return 1 + sum(map(doubt_of, way)) + _SLANT * (len(way) - 1) + hardware + misses + itself

    def _slanted(self, contacts: list[Contact]) -> Iterator[tuple[Contact, ...]]:
        """Two or three whose directions add up to the one that is sought."""
        useful = [each for each in contacts if abs(each.pushes @ self.direction).max() > PARALLEL]
        useful = sorted(useful, key=doubt_of)[:_MOST_SLANTED]
        for way in (*combinations(useful, 2), *combinations(useful, 3)):
            pushes = np.vstack([each.pushes for each in way]).T
            forces, _, rank, _ = np.linalg.lstsq(pushes, self.direction, rcond=0.02)
            if rank == pushes.shape[1] and np.allclose(pushes @ forces, self.direction, atol=PARALLEL):
                yield way
