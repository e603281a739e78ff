"""The coordinates in which runs are fitted. They come from the table alone, and not from the tolerances."""

from dataclasses import dataclass

import numpy as np

from tolcli.arrays import Flags, Floats

_FLAT = 1e-3  # of the widest direction: along less than this the runs differ only by rounding
_SAME = 1e-9


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Each input is centred on the runs, and counted in their spread."""

    centre: Floats
    spreads: Floats
    varies: Flags  # for each input
    axes: Floats  # a row for each direction along which the runs differ

    @classmethod
    def of(cls, inputs: Floats) -> "Coordinates":
        centre, spreads = inputs.mean(axis=1, keepdims=True), inputs.std(axis=1, keepdims=True)
        still = _SAME * np.abs(centre) + 1e-100
        varies = (spreads > still)[:, 0]
        spreads = np.maximum(spreads, still)
        turn, widths, _ = np.linalg.svd((inputs - centre) / spreads * varies[:, None], full_matrices=False)
        return cls(centre, spreads, varies, turn.T[widths > _FLAT * widths[0]] * varies)

    def standard(self, inputs: Floats) -> Floats:
        return (inputs - self.centre) / self.spreads

    def trend(self, standard: Floats) -> Floats:
        """The terms of a linear trend: 1, and the place along each axis."""
        return np.vstack([np.ones(standard.shape[1]), self.axes @ standard])

    def aside(self, standard: Floats) -> Floats:
        """The part of each point that lies in directions along which no two runs differ."""
        return standard - self.axes.T @ (self.axes @ standard)
