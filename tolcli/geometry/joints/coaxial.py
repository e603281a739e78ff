"""Two axes that are one, with no play: a press fit, a dowel."""

from typing import ClassVar

from tolcli.geometry.features.cylinder import Cylinder
from tolcli.geometry.joints import contact_regions
from tolcli.geometry.joints.base import RigidJoint
from tolcli.geometry.space import Space


class Coaxial(RigidJoint):
    kind: ClassVar = "coaxial"
    joins: ClassVar = ((Cylinder, Cylinder),)
    joins_in_words: ClassVar = "two holes or pins"

    def region(self, first: Cylinder, second: Cylinder, space: Space) -> Cylinder:
        return contact_regions.shared_axis(first, second, space)
