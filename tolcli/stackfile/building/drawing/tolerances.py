"""The sizes and callouts of a drawing as tolerances, and the dimensions that they own."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from tolcli.errors import listing, quoted, suggest
from tolcli.geometry.compiling import Drawing
from tolcli.geometry.errors import Warnings
from tolcli.geometry.parts import Feature
from tolcli.geometry.tolerancing import callout_rules
from tolcli.geometry.tolerancing.components import DeviationComponent
from tolcli.geometry.tolerancing.datums.datum_shift import DatumShift
from tolcli.geometry.tolerancing.zone_statistics import DEFAULT_TILT, Sizes
from tolcli.model.callouts import Callout, Callouts, Distance, Spread
from tolcli.model.dimension import Dimension
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.model.process.sourcing import Sourcing
from tolcli.notation import units
from tolcli.notation.feature_sizes import FeatureSize
from tolcli.notation.frames import Datum, PlusMinus
from tolcli.stackfile.building.drawing import joints
from tolcli.stackfile.building.drawing.inheritance import BLANK, keys_from, layered
from tolcli.stackfile.building.formulas import AlreadyReported, Scope
from tolcli.stackfile.building.sizes.dimensions import build_dimension
from tolcli.stackfile.building.sizes.drawn import has_tolerance
from tolcli.stackfile.building.sizes.sourcing import sourcing_of
from tolcli.stackfile.schema.dimension_keys import BatchesSpec, DimensionSpec
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.schema.part_keys import PROCESS_KEYS, SOURCING_KEYS, StatedCallout
from tolcli.stackfile.syntax.document import KeyPath

_NO_BATCHES = BatchesSpec.model_validate("none")
_OF_ONE_COMPONENT = {*PROCESS_KEYS, "mean", "sigma", "process", "inertia", "measured_as", "description"}


class DrawingTolerances:
    """A fault is put on the scope's list, and then AlreadyReported is raised."""

    def __init__(self, spec: StackSpec, scope: Scope) -> None:
        self._spec, self._scope, self._features = spec, scope, spec.features
        self._tolerances: dict[str, Dimension] = {}
        self._templates: dict[str, Dimension] = {}
        self._size_keys: dict[str, DimensionSpec] = {}
        self._measured: set[str] = set()
        self._copies: dict[str, list[str]] = {}  # of each dimension of a part that has copies
        self.places: dict[str, KeyPath] = {}  # in the file, of each tolerance
        self.process_places: dict[str, KeyPath] = {}  # where the process of each dimension would stand
        self.warnings: Warnings = []

    def size_of(self, part: str, feature: str) -> Dimension | None:
        name = f"{part}.{feature}"
        own, path = self._features[name].size, ("parts", part, "features", feature, "size")
        if own and own.size:
            typed = FeatureSize.of(own.size)
            if typed.origins:
                raise self._refusal(path, "a size has no datum; a ± dimension from one is a 'distance'")
            if typed.is_thread:
                mend = "give its major diameter, and a screw's zone its projection, as in 'size: 10 +0/-0.2'"
                raise self._refusal(path, f"a thread is not modelled; {mend}")
            own = own.model_copy(update={"size": typed.size})
        return self._add_size(f"{name}.size", own, path, *self._inherited(name)) if own else None

    def distances_of(self, part: str, feature: str) -> dict[str, PlusMinus]:
        name, found = f"{part}.{feature}", {}
        for label, stated in self._features[name].callouts.items():
            if callout_rules.key_of(label) == "distance":
                path = ("parts", part, "features", feature, *stated.path)
                found[label] = self._add_distance(f"{name}.{label}", name, stated, path)
        return found

    def _add_distance(self, name: str, feature: str, stated: StatedCallout, path: KeyPath) -> PlusMinus:
        typed = FeatureSize.of(stated.segments[0].frame)
        if len(typed.origins) != 1 or len(typed.origins[0].split()) > 1:
            message = "give the size and then the one feature that it is from, as in 20 ±0.1 | A"
            raise self._refusal(
                path, message + ("; list several, as in [.. | A, .. | B]" if typed.origins[1:] else "")
            )
        keys = DimensionSpec.model_validate({"size": typed.size})
        with suppress(ImpossibleDimension):  # it is reported below
            if not (has_tolerance(layered(keys, self._spec.defaults)) or self._spec.general_tolerance):
                message = (
                    "has no tolerance; give one, as in 20 ±0.1 | A, or give the file a 'general_tolerance'"
                )
                raise self._refusal(path, message)
        size = self._dimension(name, keys, path)
        if size.half_width is None or size.only_limit or size.unit.is_angle or size.nominal < 0:
            raise self._refusal(path, "a distance is a length with two limits and no sign, as in 20 ±0.1 | A")
        self.places[name] = path
        self._tolerances[name] = Distance(
            name,
            size.nominal,
            size.target,
            size.half_width,
            size.unit,
            sourcing=self._sourcing(feature, stated, path, size.unit.scale),
            description=stated.segments[0].description,
        )
        datum = Datum(tuple(typed.origins[0].split("-")))
        return PlusMinus(2 * size.half_width, datums=(datum,), nominal=size.nominal, target=size.target)

    def callouts(self, drawing: Drawing) -> Callouts:
        """Once the sizes are known."""
        features, deviations = drawing.catalogue.features, drawing.deviations
        originals = [feature for feature in features.values() if not feature.like]
        spreads: list[Spread] = list(deviations.spreads)
        for feature in originals:
            for label in feature.frames:
                if (
                    callout_rules.is_modelled(feature, label)
                    and feature.tolerance(label) not in self._tolerances
                ):
                    self._add_callout(feature, label)
            if self._features[feature.name].size:
                spreads.append(
                    self._sizes_of_members([f for f in features.values() if f.drawn_as == feature.name])
                )
        spreads += self._sizes_of_fasteners(drawing)
        callouts = Callouts(
            self._tolerances,
            tuple(spreads),
            tilts={
                each.name: self._tilt(features[each.feature].drawn_as)
                for each in deviations.spreads
                if each.has_tilt_share
            },
            refines={name: wider for each in deviations.spreads for name, wider in each.refinements.items()},
            standard=self._spec.standard,
        )
        for spread in deviations.spreads:
            shares = callouts.shares_of(spread)
            widest = max(share.half_width for share in shares.values())
            for name, share in shares.items():
                component = deviations.components.by_name[name]
                self._add_component(component, features[component.feature], share.half_width or widest)
        for feature in originals:
            self._refuse_unknown_components(feature)
        return replace(
            self._with_screens(callouts, drawing),
            templates=self._templates,
            measured=frozenset(self._measured),
            copies=tuple((original, *copies) for original, copies in self._copies.items()),
        )

    def _is_screened(self, feature: str) -> bool:
        return bool(layered(*self._inherited(feature), self._spec.defaults).screened)

    def _with_screens(self, callouts: Callouts, drawing: Drawing) -> Callouts:
        deviations, features = drawing.deviations, drawing.catalogue.features
        screened = {name for name, each in features.items() if self._is_screened(each.drawn_as)}
        spreads = [each for each in deviations.spreads if each.feature in screened]
        for feature in (
            features[name] for name in sorted(screened) if deviations.can_be_placed_otherwise(features[name])
        ):
            message = (
                f"{feature.drawn_as} is sorted in one placement of its gauge, and a real gauge may find "
                "another and pass more parts; for a ppm that is on the safe side, remove 'screened'"
            )
            self.warnings.append((feature.place, message))
        shifts = frozenset(each.name for each in spreads if isinstance(each, DatumShift))
        return replace(callouts, screened=frozenset(each.name for each in spreads) - shifts, gauged=shifts)

    def is_exact_by_omission(self, feature: str) -> bool:
        """Whether its size has no tolerance because none was written."""
        own = self._features[feature].size or BLANK
        return self._tolerances[f"{feature}.size"].half_width == 0 and not has_tolerance(own)

    def _inherited(self, feature: str) -> tuple[DimensionSpec, DimensionSpec]:
        part = feature.partition(".")[0]
        return keys_from(self._features[feature]), keys_from(self._spec.parts[part].defaults)

    def given_tilt(self, feature: str) -> float | None:
        part = feature.partition(".")[0]
        for keys in (self._features[feature], self._spec.parts[part].defaults, self._spec.defaults):
            if keys and keys.tilt is not None:
                return keys.tilt
        return None

    def _tilt(self, feature: str) -> float:
        """A ± dimension alone scatters as it does in a handbook's chain."""
        given, keys = (
            self.given_tilt(feature),
            set(map(callout_rules.key_of, self._features[feature].callouts)),
        )
        default = 0.0 if keys - set(callout_rules.FORMS) == {"distance"} else DEFAULT_TILT
        return default if given is None else given

    def _refusal(self, path: KeyPath, message: str) -> AlreadyReported:
        self._scope.complain(path, message)
        return AlreadyReported()

    def _dimension(self, name: str, keys: DimensionSpec, path: KeyPath) -> Dimension:
        try:
            dimension, warnings = build_dimension(name, keys, self._spec)
        except ImpossibleDimension as error:
            raise self._refusal(
                path, str(error) if error.key == "size" else f"{error.key}: {error}"
            ) from None
        self.warnings += [(path, warning) for warning in warnings]
        return dimension

    def _add_size(self, name: str, own: DimensionSpec, path: KeyPath, *layers: DimensionSpec) -> Dimension:
        keys = own
        with suppress(ImpossibleDimension):  # it is reported below
            keys = layered(own, *layers)
            has_process = bool(keys.model_fields_set & {"sigma", "process"})
            if not (has_tolerance(keys) or self._spec.general_tolerance or has_process):
                keys = layered(own.model_copy(update={"tol": 0.0, "batches": _NO_BATCHES}), *layers)
        size = self._dimension(name, keys, path)
        if size.target <= 0 or size.unit.is_angle or size.count > 1:
            raise self._refusal(path, "a size is one length above 0")
        self._tolerances[name], self.places[name], self._size_keys[name] = size, path, keys
        return size

    def _sizes_of_members(self, copies: Sequence[Feature]) -> Sizes:
        """Of a feature, and of the same on each copy of its part."""
        tolerance = copies[0].tolerance("size")
        owners = {f"{member.name}.size": feature for feature in copies for member in feature.members}
        for name, feature in owners.items():
            if own := self._own_process(name, feature):
                keys = layered(own, self._size_keys[tolerance])
                self._templates[name] = self._dimension(
                    name, keys, self.process_places.get(name, feature.place)
                )
            else:
                self._templates[name] = replace(self._tolerances[tolerance], name=name)
        return Sizes(tolerance, tuple(owners))

    def _sizes_of_fasteners(self, drawing: Drawing) -> list[Sizes]:
        found = []
        for joint in drawing.joints:
            if own := joints.keys_of(joint, self._spec).fastener:
                path = (*joint.place, "fastener")
                size = self._add_size(f"{joint.name}.fastener", own, path)
                for name in joint.fasteners:
                    self._templates[name], self.process_places[name] = replace(size, name=name), path
                found.append(Sizes(size.name, tuple(joint.fasteners)))
        return found

    def _sourcing(self, feature: str, stated: StatedCallout, path: KeyPath, scale: float) -> Sourcing:
        """A lower segment is bought in if the frame above it is."""
        own, *above = stated.segments
        layers = [
            *(keys_from(each, ("fixed",)) for each in above),
            *self._inherited(feature),
            self._spec.defaults,
        ]
        try:
            return sourcing_of(layered(keys_from(own, SOURCING_KEYS), *layers), scale)
        except ImpossibleDimension as error:
            raise self._refusal(path, str(error)) from None

    def _add_callout(self, feature: Feature, label: str) -> None:
        name, path, frame = feature.tolerance(label), feature.place_of(label), feature.frames[label]
        stated = self._features[feature.name].callouts[label]
        sourcing = self._sourcing(feature.name, stated, path, 1.0)
        if frame.cap:  # a zone may not be allocated beyond its MAX
            low, high = sourcing.half_width_range or (0.0, frame.cap)
            sourcing = replace(sourcing, half_width_range=(min(low, frame.cap / 2), min(high, frame.cap / 2)))
        self.places[name] = path
        self._tolerances[name] = Callout(
            name,
            0.0,
            frame.width / 2,
            frame.width / 2,
            units.unit(self._spec.units, self._spec.units),
            sourcing=sourcing,
            description=stated.segments[0].description,
            anchor=0.0,
            symbol="Ø" if frame.is_round else "",
        )

    def _own_process(self, name: str, feature: Feature) -> DimensionSpec | None:
        """What the feature's `freedoms` say of one of its dimensions."""
        label = name.removeprefix(f"{feature.name}.")
        if feature.like:
            original = feature.like.partition(".")[0] + name.removeprefix(feature.part)
            self._copies.setdefault(original, []).append(name)
        path = (*feature.place, "freedoms", label)
        if not feature.like:
            self.process_places[name] = path
        own = (self._features[feature.drawn_as].freedoms or {}).get(label)
        if own is None:
            return None
        if odd := sorted(own.model_fields_set - _OF_ONE_COMPONENT):
            raise self._refusal(path, f"only the keys of a process may stand here; remove {listing(odd)}")
        self._measured.add(name)
        return own

    def _add_component(self, component: DeviationComponent, feature: Feature, half_width: float) -> None:
        offset = component.middle - component.nominal
        drawn = {
            "nominal": component.nominal,
            "deviations": (offset - half_width, offset + half_width),
            "unit": self._spec.units,
            "keep": "middle",
            "description": component.meaning,
        }
        if not half_width:
            drawn["batches"] = _NO_BATCHES
        own = self._own_process(component.name, feature)
        if not (own and own.screened):
            drawn["screened"] = False  # its zones sort a feature, and not the half-width of each component
        keys = layered(BLANK.model_copy(update=drawn), own, *self._inherited(feature.drawn_as))
        path = self.process_places.get(component.name, feature.place) if own else feature.place
        built = self._dimension(component.name, keys, path)
        self._templates[component.name] = replace(built, half_width=half_width, is_deviation_component=True)

    def _refuse_unknown_components(self, feature: Feature) -> None:
        prefix = f"{feature.name}."
        for label in self._features[feature.name].freedoms or ():
            path = (*feature.place, "freedoms", label)
            if prefix + label in self._templates:
                continue
            if label.startswith("float") and any(
                name.startswith(f"{prefix}float") for name in self._templates
            ):
                self.warnings.append((path, "the datums before this one fix that float, so it is left out"))
            else:
                known = [name.removeprefix(prefix) for name in self._templates if name.startswith(prefix)]
                self._scope.complain(
                    path,
                    f"it has no deviation component {quoted(label)}; {suggest(label, known)}",
                )
