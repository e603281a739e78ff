"""What all joints share. A rigid one places parts; a loose one has contacts that must clear."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.errors import DrawingError, Place
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.joints import contact_regions
from tolcli.geometry.linear import Linear, Mismatch
from tolcli.geometry.parts import Catalogue
from tolcli.geometry.placement import PartMotions
from tolcli.geometry.space import Space
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node

Contact = tuple[str, Node]  # a place that must clear, and its margin


@dataclass(frozen=True, eq=False)
class Stated:
    """A joint as the file has it."""

    kind: str
    between: tuple[str, str]
    name: str
    place: Place
    has_fastener: bool = False


class Joint(ABC):
    """Its features are paired off as it is made. That raises DrawingError, and later steps ValueError."""

    kind: ClassVar[str]
    joins: ClassVar[tuple[tuple[type[Shape], type[Shape]], ...]]  # the kinds, in the order of `pairs`
    joins_in_words: ClassVar[str]

    def __init__(self, stated: Stated, catalogue: Catalogue) -> None:
        self.name, self.place, self.between = stated.name, stated.place, stated.between
        self.takes: list[str] = []  # the second part's degrees of freedom
        self.contacts: list[Contact] = []
        self.fasteners: list[str] = []  # the dimension of each
        firsts, seconds = self._in_order(*(catalogue.members(name, self.place) for name in self.between))
        self._check(stated, firsts[0], seconds[0])
        self.pairs: list[tuple[Any, Any]] = contact_regions.paired(firsts, seconds, catalogue.space)

    @property
    def meeting_points(self) -> Floats:
        """For a picture: the middle of the smaller feature of each pair."""
        return np.array([min(pair, key=lambda shape: shape.extent).middle for pair in self.pairs])

    def _in_order(self, firsts: Sequence[Any], seconds: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
        for one, other in ((firsts, seconds), (seconds, firsts)):
            if any(isinstance(one[0], a) and isinstance(other[0], b) for a, b in self.joins):
                return one, other
        kinds = f"a {firsts[0].kind} and a {seconds[0].kind}"
        raise DrawingError(self.place, f"a {self.kind} joins {self.joins_in_words}, not {kinds}")

    def _check(self, stated: Stated, first: Shape, second: Shape) -> None:
        if first.part == second.part:
            raise DrawingError(self.place, f"both features are on {first.part}; a joint is between two parts")
        if stated.has_fastener != self._needs_fastener(first, second):
            mend = "remove 'fastener'" if stated.has_fastener else "add its size, as in 'fastener: 6 +0/-0.1'"
            raise DrawingError(self.place, f"a fastener goes with a fit of two holes; {mend}")

    def _needs_fastener(self, first: Shape, second: Shape) -> bool:
        return False


class RigidJoint(Joint):
    """It makes its mismatch least, with the degrees of freedom that earlier joints left."""

    @abstractmethod
    def region(self, first: Any, second: Any, space: Space) -> Directed:
        """Where the two meet."""

    def take_degrees_of_freedom(self, motions: PartMotions) -> None:
        space = motions.space
        mismatches = [
            self.region(*pair, space).mismatch(space, motions.between(*pair)) for pair in self.pairs
        ]
        first, second = self.pairs[0]
        self.takes = motions.settle(Mismatch.joined(mismatches).least(), first.part, second.part)


class LooseJoint(Joint):
    """It leaves play, and is a requirement: in some position, all its contacts must clear."""

    @abstractmethod
    def find_contacts(self, motions: PartMotions) -> None: ...

    @property
    def description(self) -> str:
        return " with ".join(self.between)


def moves_across(
    motions: PartMotions, region: Directed, plane: Flat, motion: Linear
) -> Iterator[tuple[str, Node, tuple[Node, ...]]]:
    """For each extreme of a region: its label, its move along the plane's normal, and the dip of its rim."""
    for label, point, rim in region.extremes:
        (move,) = motions.formulas([motions.space.slide(plane.direction, point)], motion)
        dips = motions.formulas(rim * region.tilts(motions.space, region.sides), motion) if rim else []
        yield label, move, tuple(dips)


def margin_of(clearance: Node, offsets: Sequence[Node]) -> Node:
    return ConeConstraint(clearance, tuple(offsets)).margin
