"""A tab or a key, known by the plane midway between its sides."""

from dataclasses import dataclass
from typing import ClassVar

from tolcli.geometry.features.flat import MidPlane


@dataclass(frozen=True, eq=False, kw_only=True)
class Tab(MidPlane):
    kind: ClassVar = "tab"
    is_internal: ClassVar = False
