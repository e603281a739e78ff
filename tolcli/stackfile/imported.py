"""What a stack file says of its CAD model."""

import hashlib
import os
from dataclasses import dataclass

from tolcli.stackfile.schema.cad_keys import SolidSpec
from tolcli.stackfile.schema.keys import StackSpec


@dataclass(frozen=True)
class CadRecord:
    path: str  # from the current folder
    sha256: str
    parts: dict[str, SolidSpec]
    touch: float
    solids: int | None

    def has_changed(self) -> bool:
        """Not if the model is missing, as it may well be in CI."""
        if not (os.path.isfile(self.path) and os.access(self.path, os.R_OK)):
            return False
        with open(self.path, "rb") as file:
            return digest(file.read()) != self.sha256


def digest(content: bytes) -> str:
    """Whatever the line ends, which git may change."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def record_of(spec: StackSpec, stack_path: str) -> CadRecord | None:
    if not spec.cad:
        return None
    path = os.path.normpath(os.path.join(os.path.dirname(stack_path), spec.cad.model))
    return CadRecord(path, spec.cad.sha256, spec.cad.parts, spec.cad.touch, spec.cad.solids)
