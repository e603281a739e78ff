"""A feature of a stack file, as the geometry takes it."""

from collections.abc import Collection, Mapping

from tolcli.arrays import Floats
from tolcli.geometry import features
from tolcli.geometry.parts import Feature
from tolcli.geometry.space import Directions
from tolcli.model.dimension import Dimension
from tolcli.notation.feature_sizes import FeatureSize
from tolcli.notation.frames import Frame, parse_frame
from tolcli.stackfile.building.drawing.places import PlaceReader, layout_places
from tolcli.stackfile.building.formulas import Scope
from tolcli.stackfile.schema.part_keys import FeatureSpec
from tolcli.stackfile.schema.place_keys import LayoutSpec


class FeatureReader(PlaceReader):
    """The keys of one feature."""

    def __init__(self, part: str, name: str, spec: FeatureSpec, scope: Scope, directions: Directions) -> None:
        super().__init__(spec, ("parts", part, "features", name), scope, directions)
        self._part, self._name, self._spec = part, name, spec

    def feature(
        self, size: Dimension | None, distances: Mapping[str, Frame], unit: str, others: Collection[str]
    ) -> Feature:
        """`others` are the features of its part."""
        self.require_a_word(self._name)
        spec, name = self._spec, f"{self._part}.{self._name}"
        kind = features.class_of(spec.kind, self.has("normal"))
        fields = kind.read(self)
        fields["size"] = size.target if size else 0.0
        members = tuple(
            kind(name=f"{name}.{number}" if spec.is_pattern else name, middle=middle, **fields)
            for number, middle in enumerate(self._middles(fields.get("direction")), 1)
        )
        return Feature(
            name,
            self._path,
            members,
            self._frames(distances, unit, others),
            spec.of,
            size.limits if size and not size.only_limit else None,
            {label: (*self._path, *each.path) for label, each in spec.callouts.items()},
            bool(spec.size and FeatureSize.of(spec.size.size or "").has_envelope),
        )

    def _middles(self, direction: Floats | None) -> list[Floats]:
        if isinstance(self._spec.at, LayoutSpec):
            middles = layout_places(self.within("at"), self._spec.at, direction)
        else:
            middles = [self.numbers("at", place) for place in self._spec.places]
        if len({tuple(middle.round(9)) for middle in middles}) < len(middles):
            raise self.refusal("two members are at the same place; remove one", "at")
        return middles

    def _frames(self, distances: Mapping[str, Frame], unit: str, others: Collection[str]) -> dict[str, Frame]:
        """Its feature control frames. Each faulty one is reported."""
        frames, faults = {}, []
        for label, (path, (own, *_)) in self._spec.callouts.items():
            try:
                frames[label] = distances.get(label) or parse_frame(own.frame, unit, others)
            except ValueError as error:
                faults.append(self.refusal(str(error), *path))
        if faults:
            raise faults[0]
        return frames
