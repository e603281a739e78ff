"""A round hole."""

from dataclasses import dataclass
from typing import ClassVar

from tolcli.geometry.features.cylinder import Cylinder


@dataclass(frozen=True, eq=False, kw_only=True)
class Hole(Cylinder):
    kind: ClassVar = "hole"
    is_internal: ClassVar = True
