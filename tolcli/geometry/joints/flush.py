"""Two faces that touch."""

from typing import ClassVar

from tolcli.geometry.features.plane import Plane
from tolcli.geometry.joints import contact_regions
from tolcli.geometry.joints.base import RigidJoint
from tolcli.geometry.space import Space


class Flush(RigidJoint):
    kind: ClassVar = "flush"
    joins: ClassVar = ((Plane, Plane),)
    joins_in_words: ClassVar = "two planes"

    def region(self, first: Plane, second: Plane, space: Space) -> Plane:
        contact_regions.require_in_line(first, second, space)
        return contact_regions.smaller_face(first, second, space)
