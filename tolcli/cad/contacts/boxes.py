"""Trees of boxes, which spare comparing everything with everything else."""

from functools import cached_property

import numpy as np
import shapely

from tolcli.arrays import Floats
from tolcli.cad.model import Indices, Instance, Part

_BULGE = 0.04  # of its size: how far a curved face may reach beyond its mesh


class Boxes:
    """Each is a lowest and a highest corner."""

    def __init__(self, corners: Floats) -> None:
        self.corners = corners.reshape(-1, 2, 3)

    @cached_property
    def _axes(self) -> Indices:
        """The tree is flat, so it takes the two along which the boxes are best spread."""
        middles, sizes = self.corners.mean(axis=1), np.ptp(self.corners, axis=1)
        return np.argsort(-middles.std(axis=0) / (sizes.mean(axis=0) + 1e-9))[:2]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._flat(self.corners))

    def _flat(self, corners: Floats) -> Floats:
        return shapely.box(*corners[:, :, self._axes].reshape(-1, 4).T)

    def near(self, others: Floats, reach: float) -> Indices:
        """Rows of one of the other boxes and one of these, which come within reach of each other."""
        grown = others.reshape(-1, 2, 3) + np.array([[-reach], [reach]])
        if not (len(grown) and len(self.corners)):
            return np.zeros((0, 2), dtype=np.int64)
        pairs = self._tree.query(self._flat(grown)).T
        one, other = grown[pairs[:, 0]], self.corners[pairs[:, 1]]
        found = pairs[((one[:, 0] <= other[:, 1]) & (other[:, 0] <= one[:, 1])).all(axis=1)]
        return found[np.lexsort(found.T[::-1])]


class OwnFaces:
    """The planes and cylinders of a part, as arrays."""

    def __init__(self, part: Part) -> None:
        self.faces = [face for face in part.faces.values() if face.kind == "plane" or face.is_cylinder]
        self.places = np.array([face.at for face in self.faces]).reshape(-1, 3)
        self.directions = np.array([face.direction for face in self.faces]).reshape(-1, 3)
        corners = [[face.points.min(axis=0), face.points.max(axis=0)] for face in self.faces]
        self.corners = np.array(corners).reshape(-1, 2, 3)
        self.radii = np.array([face.diameter / 2 * (-1 if face.is_internal else 1) for face in self.faces])


class PlacedFaces:
    """The same in the assembly. A radius is 0 for a plane, and negative for a hole."""

    def __init__(self, instance: Instance, own: OwnFaces) -> None:
        placement = instance.placement
        self.instance, self.names, self.radii = instance, [face.name for face in own.faces], own.radii
        self.places = placement.directions(own.places) + placement.move
        self.directions = placement.directions(own.directions)
        middles = placement.directions(own.corners.mean(axis=1)) + placement.move
        reaches = (
            np.ptp(own.corners, axis=1) @ abs(placement.rotation).T / 2 + _BULGE * abs(own.radii)[:, None]
        )
        self.boxes = Boxes(np.stack([middles - reaches, middles + reaches], axis=1))
