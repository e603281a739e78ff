"""How far parts must slide for joints to close that the model draws a little open."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Contact
from tolcli.cad.model import SAME, Instance

Key = TypeVar("Key", bound=Hashable)


class Opening(NamedTuple, Generic[Key]):
    """The second part lies this far along the direction from where it would touch the first."""

    first: Key
    second: Key
    direction: Floats
    size: float


def openings_of(joint: Contact) -> Iterator[Opening[Instance]]:
    if joint.is_round:
        steps = [joint.pushes @ (face.at - joint.sides[0].faces[0].at) for face in joint.sides[1].faces]
        for push, size in zip(joint.pushes, min(steps, key=lambda step: step @ step), strict=True):
            yield Opening(*joint.instances, push, size)
    else:
        yield Opening(*joint.instances, joint.direction, joint.gap)


def closing_moves(parts: Sequence[Key], openings: Sequence[Opening[Key]]) -> dict[Key, Floats]:
    """The least that close them all. The first part stays put."""
    if all(abs(each.size) < SAME / 2 for each in openings):
        return {}
    rows, index = np.zeros((len(openings), len(parts), 3)), {part: at for at, part in enumerate(parts)}
    for row, (first, second, direction, _) in zip(rows, openings, strict=True):
        row[index[first]], row[index[second]] = direction, -direction
    moves = np.linalg.lstsq(rows[:, 1:].reshape(len(rows), -1), [each.size for each in openings], rcond=1e-4)[
        0
    ]
    found = zip(parts[1:], moves.reshape(-1, 3), strict=True)
    return {part: move for part, move in found if abs(move).max() >= SAME / 2}
