"""The signs of programmes with few gaps, by the dual simplex method on tangents to their cones.

A basis is one more tangent than there are gaps, with weights under which their forces cancel. If the weighted
clearance is negative, no position exists; if the basis's vertex meets every cone, one does. Otherwise the
tangent that the vertex passes most is exchanged for one of the basis. A step only scans the cones, and so
costs about a tenth of an interior-point step.

Arrays run over a cone's rows, the cones, and the assemblies, but for the scan.
"""

from typing import NamedTuple

import numpy as np

from tolcli.arrays import Floats, Indices

_MOST_GAPS, _FEWEST_CONES = 6, 12
_EXCHANGES = 40
_SURELY, _FEASIBLE, _LEAST_PIVOT = 1e-4, 1e-8, 1e-9  # margins come in units of their own scatter
_ROUNDING = 2e-6  # of the largest term in a scan, which is in single precision
_FAR = 1e4  # the clearance of the tangents that stand in for a first basis
_FEW = 16  # assemblies that are not worth more steps
_CACHED = 60_000  # rows times assemblies in one scan


class _Basis(NamedTuple):
    forces: Floats  # a column for each tangent: its slope by each gap, and then 1
    inverse: Floats
    clearances: Floats

    def of(self, kept: Indices) -> "_Basis":
        return _Basis(*(each.take(kept, axis=-1) for each in self))

    @property
    def vertex(self) -> Floats:
        """Its position, and then minus its margin."""
        return -np.einsum("kin,kn->in", self.inverse, self.clearances)

    def exchange(self, force: Floats, clearance: Floats) -> Indices:
        """In place. Returns which tangent left."""
        columns = np.arange(len(clearance))
        shares = np.einsum("kin,in->kn", self.inverse, force)
        leaving = np.where(shares > _LEAST_PIVOT, self.inverse[:, -1] / shares, np.inf).argmin(axis=0)
        row = self.inverse[leaving, :, columns].T / shares[leaving, columns]
        self.inverse[:] -= shares[:, None] * row
        self.inverse[leaving, :, columns] = row.T
        self.forces[:, leaving, columns] = force
        self.clearances[leaving, columns] = clearance
        return leaving

    @property
    def is_sound(self) -> Floats:
        weights = self.inverse[:, -1]
        rest = np.einsum("ikn,kn->in", self.forces[:-1], np.maximum(weights, 0.0))
        return (np.abs(rest).sum(axis=0) < _FEASIBLE) & (np.abs(weights).sum(axis=0) < 1 + _FEASIBLE)


class Exchange:
    def __init__(self, slopes: Floats, reference: Floats) -> None:
        """`slopes` has each gap's coefficient in each row of each cone; `reference`, typical constants."""
        self._slopes = slopes
        self._scanned = slopes.transpose(0, 2, 1).astype(np.float32)
        self._steepest = float(np.abs(slopes).max(initial=0.0))
        with np.errstate(all="ignore"):
            self._first = self._first_basis(reference)

    @classmethod
    def where_it_pays(cls, slopes: Floats, reference: Floats) -> "Exchange | None":
        """Not where some motion is free, or stopped from one side only: there is no basis then."""
        if slopes.shape[1] < _FEWEST_CONES or not 0 < slopes.shape[2] <= _MOST_GAPS:
            return None
        exchange = cls(slopes, reference)
        return exchange if exchange._first is not None else None

    def _first_basis(self, reference: Floats) -> tuple[Floats, Indices, Floats] | None:
        """The forces, cones and sides of a basis for the reference. It is a basis for any other constants."""
        rows, _, gaps = self._slopes.shape
        forces = np.vstack([np.hstack([np.eye(gaps), -np.ones((gaps, 1))]), np.ones(gaps + 1)])
        basis = _Basis(forces[..., None], np.linalg.inv(forces)[..., None], np.full((gaps + 1, 1), _FAR))
        cones, sides = np.full(gaps + 1, -1), np.zeros((rows, gaps + 1))
        for _ in range(_EXCHANGES):
            position = basis.vertex[:-1]
            cone = self._scan(reference.transpose(0, 2, 1).astype(np.float32), position)[1]
            side, force, clearance = self._tangents(cone, reference[:, cone, 0], position)
            (leaving,) = basis.exchange(force, clearance)
            cones[leaving], sides[:, leaving] = cone[0], side[:, 0]
            if cones.min() >= 0 and basis.is_sound[0] and np.abs(basis.inverse).max() < _FAR:
                return basis.forces[..., 0], cones, sides
        return None

    def _scan(self, constants: Floats, positions: Floats) -> tuple[Floats, Indices]:
        """The least margin of each assembly, and its cone. Here the assemblies come before the cones."""
        count = positions.shape[1]
        least, cones = np.empty(count), np.empty(count, dtype=int)
        single, chunk = positions.T.astype(np.float32), max(_CACHED // constants[:, :1].size, 64)
        for start in range(0, count, chunk):
            block = slice(start, start + chunk)
            rows = single[block] @ self._scanned
            rows += constants[:, block]
            margins = rows[0] - np.sqrt(np.einsum("inm,inm->nm", rows[1:], rows[1:]))
            cones[block] = margins.argmin(axis=1)
            least[block] = margins[np.arange(len(margins)), cones[block]]
        return least, cones

    def _tangents(
        self, cones: Indices, constants: Floats, positions: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """For one cone of each assembly: the blend of its rows that is its margin here, and what it makes."""
        slopes = self._slopes.transpose(0, 2, 1).take(cones, axis=2)
        sides = constants + np.einsum("rin,in->rn", slopes, positions)
        sides[1:] /= -np.sqrt((sides[1:] ** 2).sum(axis=0)) - 1e-300
        sides[0] = 1.0
        forces = np.vstack([np.einsum("rin,rn->in", slopes, sides), sides[:1]])
        return sides, forces, (sides * constants).sum(axis=0)

    def signs(self, constants: Floats, starts: Floats) -> Floats:
        """1 or -1 for each assembly; 0 where it is too close to tell, or the constants are not numbers."""
        assert self._first is not None
        forces, cones, sides = self._first
        count = constants.shape[2]
        signs, which, positions = np.zeros(count), np.arange(count), starts
        basis = _Basis(
            np.repeat(forces[..., None], count, axis=2),
            np.repeat(np.linalg.inv(forces)[..., None], count, axis=2),
            np.einsum("rk,rkn->kn", sides, constants[:, cones]),
        )
        with np.errstate(all="ignore"):
            scanned = np.ascontiguousarray(constants.astype(np.float32).transpose(0, 2, 1))
            sizes = np.abs(scanned).max(axis=0).max(axis=1)
            for step in range(_EXCHANGES):
                least, cones = self._scan(scanned, positions)
                terms = sizes[which] + self._steepest * np.abs(positions).sum(axis=0)
                fits = least > _SURELY + _ROUNDING * terms
                signs[which[fits]] = 1.0
                basis.exchange(*self._tangents(cones, constants[:, cones, which], positions)[1:])
                vertex = basis.vertex
                jams = np.flatnonzero((vertex[-1] > _SURELY) & ~fits)
                signs[which[jams[basis.of(jams).is_sound]]] = -1.0
                going = np.flatnonzero(~fits & (vertex[-1] <= _SURELY) & np.isfinite(terms))
                if len(going) <= (_FEW if step > _EXCHANGES // 2 else 0):
                    break
                which, basis, positions = which[going], basis.of(going), vertex[:-1, going]
                scanned = scanned.take(going, axis=1)
        return signs
