"""The outline of a flat feature, in the coordinates of its two sides and about its middle."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats

CIRCLE = np.array([(np.cos(turn), np.sin(turn)) for turn in np.linspace(0, 2 * np.pi, 33)])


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
