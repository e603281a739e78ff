"""The slides and turns in which a datum floats in its gauge, or a pattern in its wider zones."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats
from tolcli.geometry.features.base import Directed
from tolcli.geometry.kinks import variables
from tolcli.geometry.linear import NOTICEABLE, Mismatch, null_space
from tolcli.geometry.space import Space, axis_name, direction_text, sliding
from tolcli.model.callouts import Share


class Float(NamedTuple):
    label: str  # ends its name
    meaning: str
    motion: Floats  # it moves their farthest point by 1
    is_turn: bool


class Floating:
    """Some members, and the motions in which they can float."""

    def __init__(self, members: Sequence[Directed], sides: Floats, taken: Floats, space: Space) -> None:
        """`taken` has a column for each degree of freedom in which they float."""
        self._members, self._space = members, space
        any_motion = variables("abcdef")
        each = [member.mismatch(space, any_motion) for member in members]
        seen = Mismatch.joined(each)
        self._rows = seen.rows.columns(any_motion.names)
        weighted = seen.weights[:, None] * self._rows
        self._mean_square = weighted.T @ weighted / sum(own.weights[0] ** 2 for own in each)
        effects = self._rows @ taken
        self._held = self._rows - effects @ np.linalg.pinv(effects) @ self._rows  # what it cannot follow
        self.floats = self._slides(members[0].shift_directions(sides))
        for label, meaning, motion in self._turns(sides, taken):
            if len(self.floats) < taken.shape[1]:
                self._add_turn(label, meaning, motion)
        self.floats = [self._evened(each) if each.is_turn else each for each in self.floats]

    def _slides(self, directions: Floats) -> list[Float]:
        free = null_space(self._held[:, :3] @ directions.T).T
        if len(free) < len(directions):
            directions = free @ directions
        return [
            Float(axis_name(each) or str(number), f"slide along {direction_text(each)}", sliding(each), False)
            for number, each in enumerate(directions, 1)
        ]

    def _turns(self, sides: Floats, taken: Floats) -> list[tuple[str, str, Floats]]:
        """Candidates, those with the plainest names first."""
        first, space = self._members[0], self._space
        middle = np.mean([member.middle for member in self._members], axis=0)
        named = [("turn", "turn", first.direction)]
        for number, side in enumerate(sides, 1):
            meaning = f"tilt toward {direction_text(side)}"
            named.append((f"tilt_{axis_name(side) or number}", meaning, first.tilt_axis(side)))
        found = [
            (label, meaning, space.turning(axis / space.reach, middle)) for label, meaning, axis in named
        ]
        return found + [(f"turn{number}", "turn", motion) for number, motion in enumerate(taken.T, 1)]

    def _add_turn(self, label: str, meaning: str, motion: Floats) -> None:
        if np.linalg.norm(self._held @ motion) > NOTICEABLE:
            return
        for earlier in (each.motion for each in self.floats):
            motion = motion - earlier * (earlier @ self._mean_square @ motion) / (
                earlier @ self._mean_square @ earlier
            )
        if np.linalg.norm(self._rows @ motion) > NOTICEABLE:
            self.floats.append(Float(label, meaning, motion / self._farthest(motion[:, None]), True))

    def _evened(self, turn: Float) -> Float:
        """Turns of one inertia share a scale. Their axes are arbitrary, as on a bolt circle."""
        units = [
            each.motion / np.linalg.norm(each.motion[3:]) for each in (turn, *self.floats) if each.is_turn
        ]
        own, *inertias = (each @ self._mean_square @ each for each in units)
        alike = [
            each for each, inertia in zip(units[1:], inertias, strict=True) if abs(inertia / own - 1) < 1e-3
        ]
        return turn._replace(motion=units[0] / self._farthest(np.array(alike).T))

    def _farthest(self, motions: Floats) -> float:
        """How far these columns, as independent motions, scatter any point in any direction."""
        return max(
            float(np.linalg.norm(self._space.slides(member.shifts, point) @ motions, 2))
            for member in self._members
            for point in member.far_points
        )

    @cached_property
    def turns_together(self) -> float:
        turns = [each.motion for each in self.floats if each.is_turn]
        return self._farthest(np.array(turns).T) if turns else 1.0

    @property
    def reaches(self) -> Floats:
        """Of each float, in clearances: a motion's root mean square is no more than its farthest move."""
        motions = np.array([each.motion for each in self.floats])
        return np.sqrt(np.linalg.inv(motions @ self._mean_square @ motions.T).diagonal())


def slides_and_turns(floats: Mapping[str, Float]) -> bool:
    return len({each.is_turn for each in floats.values()}) > 1


def shares_of_floats(
    floats: Mapping[str, Float], whole: Share, tilt: float, turns_together: float
) -> dict[str, Share]:
    """By the rule for zones: the farthest point scatters as ± the whole half-width."""
    of_slides, of_turns = (1 - tilt, tilt) if slides_and_turns(floats) else (1.0, 1.0)
    slide = Share(whole.half_width * math.sqrt(of_slides), whole.owner)
    turn = Share(whole.half_width * math.sqrt(of_turns) / turns_together, whole.owner)
    return {name: turn if each.is_turn else slide for name, each in floats.items()}
