"""The positions of a nominal linkage as its crank turns, from which each assembly is solved at its own angle.

An assembly therefore fails where its own links cannot close at its own angle. Whether they would jam on the
way there is another question.
"""

import math
from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Floats, Indices

_STATIONS = 128  # in each turn
MOST_TURNS = 16


def station_angles(turns: int) -> Floats:
    """In radians from the nominal, over so many turns in each direction."""
    return np.arange(-turns * _STATIONS, turns * _STATIONS + 1) * (math.tau / _STATIONS)


@dataclass(frozen=True, eq=False)
class Stations:
    """Those that the nominal linkage reaches. Arrays have a column for each."""

    angles: Floats  # rising
    inputs: Floats
    unknowns: Floats

    def nearest(self, angles: Floats) -> Indices:
        """An angle beyond the last station may be a whole turn away from one that is not."""
        first, last = self.angles[0], self.angles[-1]
        is_beyond = (angles < first - math.tau / _STATIONS) | (angles > last + math.tau / _STATIONS)
        middle = (first + last) / 2
        angles = np.where(is_beyond, middle + (angles - middle + math.pi) % math.tau - math.pi, angles)
        return np.searchsorted((self.angles[1:] + self.angles[:-1]) / 2, angles)
