"""The outline of a flat feature, in the coordinates of its two sides and about its middle."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.kinks import Kinks
from tolcli.geometry.linear import Linear

CIRCLE = np.array([(np.cos(turn), np.sin(turn)) for turn in np.linspace(0, 2 * np.pi, 33)])
_HAIR = 1e-3


class Outline(ABC):
    """It is convex: every point within `rim` of the polygon of its `corners`."""

    @property
    @abstractmethod
    def halves(self) -> tuple[float, float]:
        """How far it reaches along each side."""

    @property
    @abstractmethod
    def area(self) -> float: ...

    @property
    @abstractmethod
    def gyration(self) -> Floats:
        """The root mean square of each coordinate over its area."""

    @property
    @abstractmethod
    def corners(self) -> Floats: ...

    @property
    def rim(self) -> float:
        return 0.0

    @property
    def edge(self) -> Floats:
        """A closed line round it."""
        return np.vstack([self.corners, self.corners[:1]])

    def reach(self, directions: Floats) -> Floats:
        """How far it reaches along each of these, which are rows."""
        return (directions @ self.corners.T).max(axis=-1) + self.rim * np.linalg.norm(directions, axis=-1)

    def rise(self, slopes: Linear, kinks: Kinks) -> Linear:
        """How far its highest point lies above its middle, with these two slopes."""
        return kinks.largest(self.corners @ slopes)


@dataclass(frozen=True)
class Rectangle(Outline):
    first_half: float
    second_half: float

    @property
    def halves(self) -> tuple[float, float]:
        return self.first_half, self.second_half

    @property
    def area(self) -> float:
        return 4 * self.first_half * self.second_half

    @property
    def gyration(self) -> Floats:
        return np.array(self.halves) / math.sqrt(3)

    @property
    def corners(self) -> Floats:
        return np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * self.halves

    def rise(self, slopes: Linear, kinks: Kinks) -> Linear:
        first, second = (kinks.length(row @ slopes) for row in np.diag(self.halves))
        return first + second


@dataclass(frozen=True)
class Disc(Outline):
    radius: float

    @property
    def halves(self) -> tuple[float, float]:
        return self.radius, self.radius

    @property
    def area(self) -> float:
        return self.radius * self.radius * math.pi

    @property
    def gyration(self) -> Floats:
        return np.array(self.halves) / 2

    @property
    def corners(self) -> Floats:
        return np.zeros((1, 2))

    @property
    def rim(self) -> float:
        return self.radius

    @property
    def edge(self) -> Floats:
        return CIRCLE * self.radius

    def rise(self, slopes: Linear, kinks: Kinks) -> Linear:
        return kinks.length(self.radius * np.eye(2) @ slopes)


@dataclass(frozen=True)
class Line(Rectangle):
    """A line along the first side, or a point."""

    second_half: float = 0.0

    @property
    def area(self) -> float:
        """Next to none. It only weighs one such contact against another."""
        return (2 * self.first_half + _HAIR) * _HAIR


@dataclass(frozen=True, eq=False)
class Polygon(Outline):
    """Its middle is its centroid, and its sides are its principal axes."""

    points: Floats  # in order, either way round

    @property
    def halves(self) -> tuple[float, float]:
        first, second = np.abs(self.points).max(axis=0)
        return first, second

    @property
    def area(self) -> float:
        return moments(self.points)[0]

    @property
    def gyration(self) -> Floats:
        return np.sqrt(moments(self.points)[2].diagonal())

    @property
    def corners(self) -> Floats:
        return self.points


def moments(corners: Floats) -> tuple[float, Floats, Floats]:
    """A polygon's area, its centroid, and the covariance of its points, from a fan of triangles."""
    first, second = corners, np.roll(corners, -1, axis=0)
    areas = (first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2
    shares, sums = areas / areas.sum(), first + second
    centroid = shares @ sums / 3
    squares = sum(points.T * shares @ points for points in (first, second, sums)) / 12
    return abs(float(areas.sum())), centroid, squares - np.outer(centroid, centroid)
