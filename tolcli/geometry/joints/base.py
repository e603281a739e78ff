"""What all joints share. A rigid one places parts; a loose one has contacts that must clear."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.errors import DrawingError, Place
from tolcli.geometry.features.base import Directed, Shape
from tolcli.geometry.features.flat import Flat
from tolcli.geometry.joints import pairing
from tolcli.geometry.linear import Fit, Linear
from tolcli.geometry.parts import Catalogue
from tolcli.geometry.placement import PartMotions
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node

Contact = tuple[str, Node]  # a place that must clear, and its margin


@dataclass(frozen=True, eq=False)
class Stated:
    """A joint as the file has it."""

    kind: str
    between: tuple[str, ...]
    name: str
    place: Place
    has_fastener: bool = False
    on_high_points: bool = True


class Joint(ABC):
    """Its features are paired off as it is made. That raises DrawingError, and later steps ValueError."""

    kind: ClassVar[str]
    joins: ClassVar[tuple[tuple[type[Shape], type[Shape]], ...]]  # the kinds, in the order of `pairs`
    joins_in_words: ClassVar[str]

    def __init__(self, stated: Stated, catalogue: Catalogue) -> None:
        self.name, self.place, self.between = stated.name, stated.place, stated.between
        self._stated, self._catalogue, self._space = stated, catalogue, catalogue.space
        self.takes: list[str] = []  # the second part's degrees of freedom
        self.contacts: list[Contact] = []
        self.fasteners: list[str] = []  # the dimension of each
        self.pairs: list[tuple[Any, Any]] = []
        features = [catalogue.members(name, self.place) for name in self.between]
        self.members: list[Any] = [member for members in features for member in members]
        for link in self._links(features):
            firsts, seconds = self._in_order(*link)
            self._check(firsts[0], seconds[0])
            self.pairs += pairing.paired(firsts, seconds, self._slack(seconds[0]), self._overlap)

    def _links(self, features: Sequence[Sequence[Shape]]) -> list[tuple[Sequence[Shape], Sequence[Shape]]]:
        """Which of its features meet."""
        return list(pairwise(features))

    @property
    def parts(self) -> tuple[str, str]:
        first, second = self.pairs[0]
        return first.part, second.part

    @property
    def meeting_points(self) -> Floats:
        """For a picture: the middle of the smaller feature of each pair."""
        return np.array([min(pair, key=lambda shape: shape.extent).middle for pair in self.pairs])

    def warnings(self) -> Iterator[str]:
        """Of what is drawn, and is likely not meant."""
        for pair in self.pairs[:1]:
            for own, other in (pair, pair[::-1]):
                feature = self._catalogue.owners[own.name]
                is_behind = (other.middle - own.middle) @ own.direction < -self._space.same_place
                if is_behind and any(frame.projected for frame in feature.frames.values()):
                    yield (
                        f"the projected zone of {feature.name} points away from {other.part}; it follows the "
                        "feature's 'axis', so reverse that"
                    )

    def _in_order(self, firsts: Sequence[Any], seconds: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
        for one, other in ((firsts, seconds), (seconds, firsts)):
            if any(isinstance(one[0], a) and isinstance(other[0], b) for a, b in self.joins):
                return one, other
        kinds = f"a {firsts[0].kind} and a {seconds[0].kind}"
        raise DrawingError(self.place, f"a {self.kind} joins {self.joins_in_words}, not {kinds}")

    def _check(self, first: Shape, second: Shape) -> None:
        if first.part == second.part:
            raise DrawingError(self.place, f"both features are on {first.part}; a joint is between two parts")
        has_fastener = self._stated.has_fastener
        if has_fastener != self._needs_fastener(first, second):
            mend = "remove 'fastener'" if has_fastener else "add its size, as in 'fastener: 6 +0/-0.1'"
            raise DrawingError(self.place, f"a fastener goes with a fit of holes alone; {mend}")

    def _needs_fastener(self, first: Shape, second: Shape) -> bool:
        return False

    def _slack(self, second: Shape) -> float:
        """How far out of line two members may be drawn."""
        return self._space.same_place

    @abstractmethod
    def _overlap(self, first: Any, second: Any) -> bool:
        """Of two members that are in line."""


class RigidJoint(Joint):
    """It places one part on another, with the degrees of freedom that earlier joints left."""

    is_closed = True  # False if those were not enough to bring its features together

    @abstractmethod
    def acts_with(self, earlier: RigidJoint) -> bool:
        """Of the joint before it, which is between the same two parts."""

    @abstractmethod
    def fit(self, together: Sequence[Any], motions: PartMotions) -> Fit:
        """Of all the joints that act together, of which it is the first."""

    @abstractmethod
    def misses(self, motions: PartMotions) -> list[Node]:
        """The largest of these is how far its features are from meeting."""


class LooseJoint(Joint):
    """It leaves play, and is a requirement: in some position, all its contacts must clear."""

    @abstractmethod
    def find_contacts(self, motions: PartMotions) -> None: ...

    def moving_pairs(self, motions: PartMotions) -> Iterator[tuple[Directed, Directed | Linear]]:
        """Each member with what it must clear: another member, or the motion of a bolt."""
        yield from self.pairs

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
