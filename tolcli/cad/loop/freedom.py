"""The small motions that some contacts leave to the parts, and which of them a gap feels."""

from collections.abc import Sequence

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.contacts.contact import Contact
from tolcli.cad.loop.gap import Gap
from tolcli.cad.model import Instance
from tolcli.geometry.constraint_checks import LARGE_TURN
from tolcli.geometry.space import Space

_NOTHING = 2e-4  # of a unit motion


class Freedom:
    """Play counts as held, since it ends."""

    def __init__(
        self,
        gap: Gap,
        parts: Sequence[Instance],
        contacts: Sequence[Contact],
        acting: int | None = None,
        is_strict: bool = False,
    ) -> None:
        """Only the first so many contacts are `acting` yet, if that is given.

        If it `is_strict`, a fit that is short for its clearance stops no turn.
        """
        self._is_strict = is_strict
        self._columns = {part: 6 * at for at, part in enumerate(parts)}
        centre = gap.points.mean(axis=0)
        points = np.vstack([gap.points, *(each.points for each in contacts)])
        self.space = Space(centre, max(float(np.linalg.norm(points - centre, axis=1).max()), 1.0))
        first, second = (side.instance for side in gap.sides)
        self._measure = self._rows(first, second, gap.directions, gap.points)
        self._free = np.eye(6 * len(parts))[:, 6:]
        for contact in contacts[:acting]:
            self.add(contact)

    def add(self, contact: Contact) -> None:
        self._free = self._left(self._rows_of(contact))

    def felt(self, added: Contact | None = None) -> int:
        """How many independent motions change the gap."""
        return _rank(self._measure @ (self._left(self._rows_of(added)) if added else self._free))

    def takes(self, contact: Contact) -> int:
        return _rank(self._rows_of(contact) @ self._free)

    def felt_motion(self, first: Instance, second: Instance) -> Floats:
        """Of one part against another, in the motion that the gap feels most."""
        motion = self._free @ np.linalg.svd(self._measure @ self._free)[2][0]
        return motion[self._columns[second] :][:6] - motion[self._columns[first] :][:6]

    def _rows_of(self, contact: Contact) -> Floats:
        points = contact.points
        if self._is_strict and contact.kind == "fit":
            middle = points.mean(axis=0)
            ways = np.linalg.svd(points - middle, full_matrices=False)[2]
            long = ways[np.ptp(points @ ways.T, axis=0) * LARGE_TURN > contact.gap]
            points = middle + (points - middle) @ long.T @ long
        return self._rows(*contact.instances, contact.pushes, points)

    def _rows(self, first: Instance, second: Instance, directions: Floats, points: Floats) -> Floats:
        own = np.vstack([self.space.slides(directions, point) for point in points])
        rows = np.zeros((len(own), 6 * len(self._columns)))
        rows[:, self._columns[second] : self._columns[second] + 6] += own
        rows[:, self._columns[first] : self._columns[first] + 6] -= own
        return rows

    def _left(self, rows: Floats) -> Floats:
        held = rows @ self._free
        return self._free @ np.linalg.svd(held)[2][_rank(held) :].T if held.size else self._free


def _rank(matrix: Floats) -> int:
    return int(np.linalg.matrix_rank(matrix, tol=_NOTHING)) if matrix.size else 0
