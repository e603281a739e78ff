"""The geometry of faces as the keys of a stack file."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolcli.arrays import Floats
from tolcli.cad.model import Face
from tolcli.cad.shapes.outlines import Outline, outline
from tolcli.geometry.space import Placement, axis_name, length, unit
from tolcli.notation.units import MILLIMETRES

Keys = dict[str, Any]  # whose values are text, or lists and mappings of it


def decimal(value: float, places: int) -> str:
    text = f"{round(value, places) + 0.0:.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def direction(vector: Floats) -> str | list[str]:
    tidy = unit(vector.round(7))
    if name := axis_name(tidy):
        return name if tidy.sum() > 0 else f"-{name}"
    return [decimal(each, 7) for each in unit(vector)]


@dataclass(frozen=True)
class Figures:
    """Millimetres in, and text in the file's unit out."""

    unit: str = "mm"

    def length(self, value: float, coarser: int = 0) -> str:
        """To a tenth of a micrometre or better, or to so many places fewer."""
        scale = MILLIMETRES[self.unit]
        return decimal(value / scale, max(4 + math.ceil(math.log10(scale) - 1e-9) - coarser, 0))

    def place(self, point: Iterable[float], coarser: int = 0) -> list[str]:
        return [self.length(each, coarser) for each in point]

    def places(self, points: Sequence[Floats], way: Floats | None = None) -> list[Any]:
        """Of one feature, or of a pattern. Slanted ones need a digit more, to meet once they are rounded."""
        is_slanted = way is not None and not isinstance(direction(way), str)
        found = [self.place(each, coarser=-is_slanted) for each in points]
        return found[0] if len(found) == 1 else found

    def feature(self, faces: Sequence[Face]) -> Keys:
        """The keys of a plane, a hole or a pin, all but its size. Several like faces make a pattern."""
        first = faces[0]
        if first.is_cylinder:
            return {
                "kind": "hole" if first.is_internal else "pin",
                "at": self.places([face.at for face in faces], first.direction),
                "axis": direction(first.direction),
                "length": self.length(first.length),
            }
        return self.flat("plane", [outline(face.points, face.direction) for face in faces], first.direction)

    def flat(self, kind: str, outlines: Sequence[Outline], normal: Floats) -> Keys:
        """Of a plane, a slot or a tab."""
        first = outlines[0]
        keys: Keys = {"kind": kind, "at": self.places([each.at for each in outlines], normal)}
        keys["normal"] = direction(normal)
        if first.diameter:
            return keys | {"diameter": self._span(first.diameter)}
        keys["extent"] = [self._span(each) for each in first.extent]
        return keys if first.along is None else keys | {"along": direction(first.along)}

    def _span(self, value: float) -> str:
        return self.length(max(value, 0.01), coarser=1)

    def placement(self, placement: Placement) -> Keys:
        """As `turn` and `move`."""
        keys: Keys = {}
        axis, angle = _axis_and_angle(placement.rotation)
        if angle > 1e-8:
            keys["turn"] = {"about": direction(axis), "by": f"{decimal(math.degrees(angle), 6)} deg"}
        if set(self.place(placement.move)) != {"0"}:
            is_slanted = bool(abs(placement.rotation).max(axis=0).min() < 1 - 1e-9)
            keys["move"] = self.place(placement.move, coarser=-is_slanted)
        return keys


def _axis_and_angle(rotation: Floats) -> tuple[Floats, float]:
    skew = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]] / 2
    cosine = (float(np.trace(rotation)) - 1) / 2
    angle = math.atan2(length(skew), cosine)
    if cosine > 0:
        return skew, angle
    outer = (rotation + rotation.T) / 2 - cosine * np.eye(3)  # near a half turn the skew part vanishes
    axis = outer[int(np.diag(outer).argmax())]
    return (-axis if axis @ skew < -1e-12 else axis), angle
