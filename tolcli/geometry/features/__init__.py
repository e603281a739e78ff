"""The kinds of feature, a class and a file for each. Start at `base.py`.

A new kind is a subclass of `Shape`, an entry here, and its keys in `stackfile/schema/part_keys.py`.
"""

from tolcli.geometry.features.base import Shape
from tolcli.geometry.features.hole import Hole
from tolcli.geometry.features.pin import Pin
from tolcli.geometry.features.plane import Plane
from tolcli.geometry.features.point import Point
from tolcli.geometry.features.slot import Slot
from tolcli.geometry.features.surface_point import SurfacePoint
from tolcli.geometry.features.tab import Tab

KINDS: dict[str, type[Shape]] = {each.kind: each for each in (Plane, Hole, Pin, Slot, Tab, Point)}


def class_of(kind: str, has_normal: bool) -> type[Shape]:
    return SurfacePoint if kind == Point.kind and has_normal else KINDS[kind]
