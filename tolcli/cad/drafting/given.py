"""What a model's own callouts already say of where the features of one part lie."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Side, are_parallel
from tolcli.model.connected import grouped


class Location(NamedTuple):
    """A callout that locates a feature."""

    feature: str
    datums: tuple[tuple[str, ...], ...]  # the features of each, in their order
    way: Floats | None = None  # the one direction of a ± dimension


@dataclass(frozen=True)
class Given:
    locations: Sequence[Location] = ()
    datums: Mapping[str, set[str]] = field(default_factory=dict)  # all that the callouts of a feature cite

    def origin(self, name: str, way: Floats, sides: Mapping[str, Side]) -> str | None:
        """The feature that places it in that direction. Where no one datum does, a name for them all."""
        frames = []
        for _, datums, own_way in (each for each in self.locations if each.feature == name):
            if own_way is not None:
                if are_parallel(own_way, way):
                    return datums[0][0]
            elif sides[name].bears(way):
                for datum in datums:
                    if all(sides[each].bears(way) for each in datum):
                        return datum[0]
                frames.append(str(datums))
        shared = (datum for each in self.locations for datum in each.datums if name in datum[1:])
        first = (datum[0] for datum in shared if all(sides[each].bears(way) for each in datum))
        return next(iter([*frames, *first]), None)

    def are_related(self, one: str, other: str) -> bool:
        """By locations in any direction."""
        sets = [[each.feature, *(name for datum in each.datums for name in datum)] for each in self.locations]
        return len(grouped([one, other], [[one], [other], *sets])) == 1
