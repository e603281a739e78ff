"""Sets that shared names tie together."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def connected(sets: Sequence[Iterable[str]]) -> list[int]:
    """A label for each set, the same for those that shared names tie together."""
    parents = list(range(len(sets)))
    first: dict[str, int] = {}  # the first set that holds each name

    def root(index: int) -> int:
        while parents[index] != index:
            parents[index] = parents[parents[index]]
            index = parents[index]
        return index

    for index, names in enumerate(sets):
        for name in names:
            parents[root(first.setdefault(name, index))] = root(index)
    return [root(index) for index in range(len(sets))]


def grouped(items: Iterable[Item], sets: Sequence[Iterable[str]]) -> list[list[Item]]:
    """The items, in groups that share no name. Item i has set i; further sets only tie groups together."""
    members: dict[int, list[Item]] = {}
    for label, item in zip(connected(sets), items, strict=False):
        members.setdefault(label, []).append(item)
    return list(members.values())
