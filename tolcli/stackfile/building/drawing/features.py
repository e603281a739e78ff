"""A feature of a stack file, as the geometry takes it."""

import numpy as np

from tolcli.arrays import Floats
from tolcli.errors import quoted
from tolcli.geometry import features
from tolcli.geometry.parts import Feature
from tolcli.geometry.space import Directions
from tolcli.geometry.tolerancing.callout_rules import CALLOUTS
from tolcli.model.dimension import Dimension
from tolcli.notation.frames import Frame, parse_frame
from tolcli.stackfile.building.formulas import AlreadyReported, Scope
from tolcli.stackfile.schema.part_keys import FeatureSpec
from tolcli.stackfile.syntax.document import KeyPath

_DIAMETER_SIGNS = "Øø⌀∅ "
_ROUNDING = 1e-14  # of a direction's largest component: what cos(90 deg) leaves


class FeatureReader:
    """The keys of one feature. A fault is put on the scope's list, and then AlreadyReported is raised."""

    def __init__(self, part: str, name: str, spec: FeatureSpec, scope: Scope, directions: Directions) -> None:
        self._part, self._name, self._spec = part, name, spec
        self._scope, self._directions = scope, directions
        self._path: KeyPath = ("parts", part, "features", name)

    def feature(self, size: Dimension | None, unit: str) -> Feature:
        self._check_names()
        kind, name = features.KINDS[self._spec.kind], f"{self._part}.{self._name}"
        middles = self._middles()
        if self._spec.is_pattern and (fault := kind.fault_of_pattern()):
            raise self.refusal(fault, "at")
        fields = kind.read(self) | {"size": size.target if size else 0.0}
        members = tuple(
            kind(name=f"{name}.{number}" if self._spec.is_pattern else name, middle=middle, **fields)
            for number, middle in enumerate(middles, 1)
        )
        limits = size.limits if size and not size.only_limit else None
        return Feature(name, self._path, members, self._frames(unit), self._spec.of, limits)

    def has(self, key: str) -> bool:
        return getattr(self._spec, key) is not None

    def direction(self, key: str) -> Floats:
        vector = self._numbers(key, getattr(self._spec, key))
        if not vector.any():
            raise self.refusal("a direction cannot be [0, 0, 0]", key)
        vector[np.abs(vector) <= _ROUNDING * np.abs(vector).max()] = 0.0
        return self._directions.snapped(vector)

    def halves(self, key: str) -> list[float]:
        given = getattr(self._spec, key)
        texts = [given] if isinstance(given, str) else given
        lengths = self._numbers(key, [text.lstrip(_DIAMETER_SIGNS) for text in texts])
        if lengths.min() <= 0:
            raise self.refusal("must be above 0", key)
        return list(map(float, lengths / 2))

    def refusal(self, message: str, key: str | None = None) -> AlreadyReported:
        self._scope.complain((*self._path, key) if key else self._path, message)
        return AlreadyReported()

    def _numbers(self, key: str, texts: list[str]) -> Floats:
        numbers = []
        for text in texts:
            number = self._scope.number((*self._path, key), text)
            if number is None:
                raise AlreadyReported
            numbers.append(number)
        return np.array(numbers)

    def _check_names(self) -> None:
        for path, word in ((self._path[:2], self._part), (self._path, self._name)):
            if not word.isidentifier():
                self._scope.complain(
                    path, f"{quoted(word)} cannot stand in a formula; use letters, digits and _ in its name"
                )
                raise AlreadyReported

    def _middles(self) -> list[Floats]:
        middles = [self._numbers("at", place) for place in self._spec.places]
        if len({tuple(middle) for middle in middles}) < len(middles):
            raise self.refusal("two members are at the same place; remove one", "at")
        return middles

    def _frames(self, unit: str) -> dict[str, Frame]:
        """Its feature control frames. Each faulty one is reported."""
        frames, faults = {}, []
        for key in filter(self.has, CALLOUTS):
            try:
                frames[key] = parse_frame(getattr(self._spec, key).frame, unit)
            except ValueError as error:
                faults.append(self.refusal(str(error), key))
        if faults:
            raise faults[0]
        return frames
