"""What every kind of feature can say of itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.linear import Linear, Mismatch
from tolcli.geometry.space import Placement, Space
from tolcli.model.formula.modes import ConeConstraint
from tolcli.model.formula.nodes import Node, constant, variable
from tolcli.notation.frames import Frame

# From some rows: their effects in one motion, as formulas.
Effects = Callable[[Floats], list[Node]]
ORIENTATIONS = ("parallelism", "perpendicularity", "angularity")
RUNOUTS = ("runout", "total_runout")
OF_CENTRES = ("position", "concentricity", "symmetry", "distance", *RUNOUTS)  # of an axis or a mid-plane
SMALL = 0.02  # of the assembly's reach: in a picture, the size of a point, and of a hole that has none


class Keys(Protocol):
    """The keys of one feature in a file. A fault is reported at its key, and then raised."""

    def has(self, key: str) -> bool: ...
    def direction(self, key: str) -> Floats: ...
    def halves(self, key: str) -> list[float]:
        """Half of each length under this key."""

    def refusal(self, message: str, key: str | None = None) -> Exception: ...


class Extreme(NamedTuple):
    """A place where a feature can reach farthest: a corner, an end, or anywhere on a rim round a point."""

    label: str
    point: Floats
    rim: float = 0.0  # its radius


class LowPoints(NamedTuple):
    """Where a feature may come nearest to a plane."""

    points: list[Floats]
    rim: float = 0.0  # the radius of a rim round each that is level as drawn, and dips by any tilt
    size_share: float = 0.0  # by how much they sink when half the size grows by one
    size_counted: float = 0.0  # the half size that the points allow for already


@dataclass(frozen=True, eq=False, kw_only=True)
class Shape(ABC):
    """One feature, or one member of a pattern."""

    kind: ClassVar[str]
    callouts: ClassVar[tuple[str, ...]] = ()  # those that it may have
    has_size: ClassVar[bool] = False
    is_internal: ClassVar[bool] = False  # whether a larger size means less material

    name: str
    middle: Floats
    size: float = 0.0  # at the middle of its limits

    @classmethod
    def read(cls, keys: Keys) -> dict[str, Any]:
        """Its fields, other than the three that every feature has."""
        return {}

    @classmethod
    def fault_of(cls, callout: str) -> str:
        """For a callout that it may not have."""
        return f"a {cls.kind} cannot have a {callout}; remove it"

    @property
    def part(self) -> str:
        return self.name.partition(".")[0]

    @property
    def actual_size(self) -> Node:
        return variable(f"{self.name}.size") if self.size else constant(0.0)

    def placed(self, placement: Placement) -> Self:
        """From the frame of its part into that of the assembly."""
        return replace(self, middle=placement.point(self.middle))

    @property
    @abstractmethod
    def shifts(self) -> Floats:
        """The directions in which it can be seen to move."""

    @property
    def span(self) -> float:
        """About how far it reaches from its middle."""
        return 0.0

    def rows(self, space: Space) -> Floats:
        """How a motion shows on it: its shifts, and then any tilts."""
        return space.slides(self.shifts, self.middle)

    def mismatch(self, space: Space, motion: Linear) -> Mismatch:
        """How far a motion moves it, in root mean square over the whole of it."""
        return Mismatch(self.rows(space) @ motion, np.ones(len(self.shifts)))

    @abstractmethod
    def low_points(self, normal: Floats) -> LowPoints:
        """Seen from a plane with this normal."""

    @abstractmethod
    def lines(self, space: Space) -> list[Floats]:
        """For a picture. Each has a row for every point."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Directed(Shape):
    """A feature with a normal or an axis, which can therefore tilt and have zones."""

    direction: Floats
    sides: Floats  # two directions across that

    def placed(self, placement: Placement) -> Self:
        direction, sides = placement.directions(self.direction), placement.directions(self.sides)
        return replace(super().placed(placement), direction=direction, sides=sides)

    @property
    @abstractmethod
    def extent(self) -> float:
        """Its area, or half its length."""

    @property
    def has_own_sides(self) -> bool:
        """Whether its outline picks out its `sides`. Those of a round one are arbitrary."""
        return False

    @property
    def tilting_sides(self) -> Floats:
        """Those toward which a tilt shows on it."""
        return self.sides

    @property
    @abstractmethod
    def extremes(self) -> list[Extreme]: ...

    @property
    @abstractmethod
    def far_points(self) -> Floats:
        """Those among which one is the farthest that any motion moves."""

    @abstractmethod
    def reach(self, side: Floats) -> float:
        """The lever of a tilt toward this side: to the edge of a plane, or to the end of an axis."""

    @abstractmethod
    def tilt_axis(self, side: Floats) -> Floats:
        """A turn about it moves the far end of an axis toward this side, or lifts a plane's edge there."""

    def tilts(self, space: Space, sides: Iterable[Floats]) -> Floats:
        """The rows that give its slope toward each of these sides."""
        return np.array([space.turn(self.tilt_axis(side)) for side in sides]).reshape(-1, 6)

    def rows(self, space: Space) -> Floats:
        return np.vstack([super().rows(space), self.tilts(space, self.sides) * space.reach])

    @abstractmethod
    def shift_directions(self, sides: Floats) -> Floats:
        """Those of its own shifts, if its tilts go toward these sides."""

    @abstractmethod
    def describe_tilt(self, side: str) -> str: ...

    @abstractmethod
    def farthest_tilt(self, tilts: dict[int, float], shift: int) -> float:
        """What tilts of these half-widths add at the point that goes farthest along one of its shifts."""

    @property
    def tilts_at_once(self) -> int:
        """How many of its two tilts add up at the farthest point, as both do at a corner."""
        return 1

    def in_zone(self, frame: Frame) -> Self:
        """What a zone holds: the feature itself, unless the zone is projected."""
        return self

    @abstractmethod
    def zone_constraints(
        self, space: Space, shifts: Floats, tilts: Floats, middle: float, effects: Effects
    ) -> list[ConeConstraint]:
        """With half the zone added to each clearance, they hold while all of it is inside the zone.

        The zone bounds these `shifts` and `tilts`, and its `middle` lies so far along the one shift.
        """
