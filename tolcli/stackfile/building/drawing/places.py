"""The numbers of a drawing: coordinates, directions, bolt circles and grids, and where a part is put."""

import math

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import quoted
from tolcli.geometry.space import AS_TYPED, Directions, Placement, rotation_about, sides_across
from tolcli.stackfile.building.formulas import AlreadyReported, Scope
from tolcli.stackfile.schema.fields import Spec, listed
from tolcli.stackfile.schema.part_keys import PartSpec
from tolcli.stackfile.schema.place_keys import LayoutSpec
from tolcli.stackfile.syntax.document import KeyPath

_DIAMETER_SIGNS = "Øø⌀∅ "
_ROUNDING = 1e-14  # of a direction's largest component: what cos(90 deg) leaves


class PlaceReader:
    """The keys of one mapping. A fault is put on the scope's list, and then AlreadyReported is raised."""

    def __init__(self, keys: Spec, path: KeyPath, scope: Scope, directions: Directions) -> None:
        self._keys, self._path, self._scope, self._directions = keys, path, scope, directions

    def within(self, key: str, *steps: int) -> "PlaceReader":
        keys = dict(listed(getattr(self._keys, key)))[steps]
        return PlaceReader(keys, (*self._path, key, *steps), self._scope, self._directions)

    def has(self, key: str) -> bool:
        return getattr(self._keys, key) is not None

    def direction(self, key: str) -> Floats:
        vector = self.numbers(key, getattr(self._keys, key))
        if not vector.any():
            raise self.refusal("a direction cannot be [0, 0, 0]", key)
        vector[np.abs(vector) <= _ROUNDING * np.abs(vector).max()] = 0.0
        return self._directions.snapped(vector)

    def halves(self, key: str) -> list[float]:
        given = getattr(self._keys, key)
        texts = [given] if isinstance(given, str) else given
        lengths = self.numbers(key, [text.lstrip(_DIAMETER_SIGNS) for text in texts])
        if lengths.min() <= 0:
            raise self.refusal("must be above 0", key)
        return list(map(float, lengths / 2))

    def angle(self, key: str) -> float:
        text = getattr(self._keys, key)
        (value,) = self.numbers(key, [text])
        if value and not self._scope.is_angle(text):
            raise self.refusal(f"give the angle its unit, as in {value:g} deg", key)
        return float(value)

    def numbers(self, key: str, texts: list[str]) -> Floats:
        numbers = []
        for text in texts:
            number = self._scope.number((*self._path, key), text)
            if number is None:
                raise AlreadyReported
            numbers.append(number)
        return np.array(numbers)

    def require_a_word(self, name: str) -> None:
        if not name.isidentifier():
            raise self.refusal(
                f"{quoted(name)} cannot stand in a formula; use letters, digits and _ in its name"
            )

    def refusal(self, message: str, key: str | int | None = None, *steps: str | int) -> AlreadyReported:
        self._scope.complain((*self._path, key, *steps) if key else self._path, message)
        return AlreadyReported()


def layout_places(keys: PlaceReader, layout: LayoutSpec, direction: Floats | None) -> list[Floats]:
    """`direction` is the feature's axis or normal."""
    axis = keys.direction("axis") if layout.axis else direction
    if axis is None:
        raise keys.refusal("a point has no axis or normal; give the pattern one, as in 'axis: z'")
    sides = sides_across(axis)
    if layout.grid:
        first, steps = keys.numbers("from", layout.origin), keys.numbers("pitch", list(layout.pitch or ()))
        columns, rows = layout.grid
        return [first + (np.array([i, j]) * steps) @ sides for j in range(rows) for i in range(columns)]
    (radius,), centre = keys.halves("circle"), keys.numbers("around", layout.around)
    start = keys.angle("start") if layout.start else 0.0
    step = keys.angle("step") if layout.step else 2 * math.pi / layout.members
    return [
        centre + radius * rotation_about(axis, start + n * step) @ sides[0] for n in range(layout.members)
    ]


def placement_of(keys: PlaceReader, part: PartSpec) -> Placement:
    if part.turn is None and part.move is None:
        return AS_TYPED
    rotation = np.eye(3)
    for steps, _ in listed(part.turn):
        turn = keys.within("turn", *steps)
        rotation = rotation_about(turn.direction("about"), turn.angle("by")) @ rotation
    return Placement(rotation, keys.numbers("move", part.move) if part.move else np.zeros(3))
