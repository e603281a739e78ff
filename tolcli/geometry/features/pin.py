"""A pin, a shaft or a screw."""

from dataclasses import dataclass
from typing import ClassVar

from tolcli.geometry.features.cylinder import Cylinder


@dataclass(frozen=True, eq=False, kw_only=True)
class Pin(Cylinder):
    kind: ClassVar = "pin"
    is_internal: ClassVar = False
