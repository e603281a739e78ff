"""A slot, known by the plane midway between its walls."""

from dataclasses import dataclass
from typing import ClassVar

from tolcli.geometry.features.flat import MidPlane


@dataclass(frozen=True, eq=False, kw_only=True)
class Slot(MidPlane):
    kind: ClassVar = "slot"
    is_internal: ClassVar = True
