"""The parts of a stack file, compiled into dimensions, callouts, gaps and requirements."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from tolcli.errors import listing, quoted, suggest
from tolcli.geometry import callout_rules
from tolcli.geometry.compiling import Drawing
from tolcli.geometry.features import Feature
from tolcli.geometry.joints import LOOSE, Joined
from tolcli.geometry.measures import Measures, least
from tolcli.geometry.zone_statistics import DEFAULT_TILT, Deviations, Freedom, Sizes
from tolcli.model.assembly import MAX_DIMENSIONS, Requirement
from tolcli.model.callouts import Callout, Callouts, Spread
from tolcli.model.dimension import Dimension
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.notation import units
from tolcli.stackfile.building.drawing.features import ShapeReader
from tolcli.stackfile.building.formulas import AlreadyReported, Scope
from tolcli.stackfile.building.sizes.dimensions import build_dimension, inherited_keys, sourcing_of
from tolcli.stackfile.building.sizes.drawn import has_tolerance
from tolcli.stackfile.schema.dimension_keys import BatchesSpec, DimensionSpec
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.schema.part_keys import PROCESS_KEYS, SOURCING_KEYS
from tolcli.stackfile.syntax.document import KeyPath

MAX_FLOATS = 200
_BLANK = DimensionSpec.model_validate({})
_NO_BATCHES = BatchesSpec.model_validate("none")
_OF_ONE_FREEDOM = {*PROCESS_KEYS, "mean", "sigma", "process", "inertia", "measured_as", "description"}
_SIZE_WORDS = ("size", "d", "dia", "diameter")  # what an inspection report calls a size


@dataclass(frozen=True, eq=False)
class Geometry:
    drawing: Drawing
    measures: Measures
    callouts: Callouts
    dimensions: dict[str, Dimension]
    requirements: dict[str, Requirement]  # of the joints
    measured_as: dict[str, str]
    places: dict[str, KeyPath]  # in the file, of each tolerance
    process_places: dict[str, KeyPath]  # likewise, where the process of each dimension would stand
    warnings: list[tuple[KeyPath, str]]


def _layered(*layers: DimensionSpec | None) -> DimensionSpec:
    """The first has the last word."""
    own, *others = (each for each in layers if each is not None)
    for other in others:
        own = own.model_copy(update={key: getattr(other, key) for key in inherited_keys(own, other)})
    return own


def _keys_of(spec: Any, wanted: tuple[str, ...] = (*PROCESS_KEYS, *SOURCING_KEYS)) -> DimensionSpec | None:
    given = {key: getattr(spec, key) for key in wanted if key in spec.model_fields_set} if spec else {}
    return _BLANK.model_copy(update=given) if given else None


class PartsBuilder:
    def __init__(self, spec: StackSpec, scope: Scope) -> None:
        self._spec, self._scope, self._unit = spec, scope, units.unit(spec.units, spec.units)
        self._tolerances: dict[str, Dimension] = {}
        self._templates: dict[str, Dimension] = {}
        self._places: dict[str, KeyPath] = {}
        self._warnings: list[tuple[KeyPath, str]] = []
        self._process_places: dict[str, KeyPath] = {}
        self._bolt_places: dict[str, KeyPath] = {}
        self._size_specs: dict[str, DimensionSpec] = {}
        self._measured: set[str] = set()
        self._specs = {
            f"{part}.{name}": each for part, own in spec.parts.items() for name, each in own.features.items()
        }

    def geometry(self) -> Geometry | None:
        """None if a fault was put on the scope's list."""
        known, reader, features = len(self._scope.problems), ShapeReader(self._spec, self._scope), []
        if (
            sum(len(each.at) if isinstance(each.at[0], list) else 1 for each in self._specs.values())
            > MAX_DIMENSIONS // 5
        ):
            self._scope.complain(
                ("parts",), f"a stack may have {MAX_DIMENSIONS // 5} features and members; split it"
            )
            return None
        for part, each in self._spec.parts.items():
            for name, own in each.features.items():
                with suppress(AlreadyReported):
                    path = ("parts", part, "features", name, "size")
                    layers = self._layers(f"{part}.{name}")
                    size = self._size(f"{part}.{name}.size", own.size, path, *layers) if own.size else None
                    features.append(reader.feature(part, name, own, size))
        joints = reader.joints()
        if len(self._scope.problems) > known:
            return None
        drawing = Drawing(list(self._spec.parts), features, joints)
        for place, message in drawing.faults.items():
            self._scope.complain(place, message)
        if len(drawing.placing.floats) > MAX_FLOATS and drawing.joints_of(LOOSE):
            self._scope.complain(
                ("joints",),
                f"the parts and bolts may have {MAX_FLOATS} freedoms left as play; add rigid joints",
            )
        with suppress(AlreadyReported):
            found = None if len(self._scope.problems) > known else self._compiled(drawing, features)
            return None if len(self._scope.problems) > known else found
        return None

    def _layers(self, feature: str) -> tuple[DimensionSpec | None, ...]:
        return _keys_of(self._specs[feature]), _keys_of(self._spec.parts[feature.partition(".")[0]].defaults)

    def _dimension(self, name: str, spec: DimensionSpec, path: KeyPath) -> Dimension:
        try:
            dimension, warnings = build_dimension(name, spec, self._spec)
        except ImpossibleDimension as error:
            self._scope.complain(path, f"{error.key}: {error}" if error.key != "size" else str(error))
            raise AlreadyReported from None
        self._warnings += [(path, each) for each in warnings]
        return dimension

    def _size(self, name: str, own: DimensionSpec, path: KeyPath, *layers: DimensionSpec | None) -> Dimension:
        spec = _layered(own, *layers)
        with suppress(ImpossibleDimension):
            if not (
                has_tolerance(spec)
                or self._spec.general_tolerance
                or spec.model_fields_set & {"sigma", "process"}
            ):
                spec = _layered(own.model_copy(update={"tol": 0.0, "batches": _NO_BATCHES}), *layers)
        size = self._dimension(name, spec, path)
        if size.target <= 0 or size.unit.is_angle or size.count > 1:
            self._scope.complain(path, "a size is one length above 0")
            raise AlreadyReported
        self._tolerances[name], self._places[name], self._size_specs[name] = size, path, spec
        return size

    def _compiled(self, drawing: Drawing, features: list[Feature]) -> Geometry:
        spreads: list[Spread] = [*drawing.deviating.spreads]
        for feature in features:
            self._add_callouts(feature)
            if (name := f"{feature.name}.size") in self._tolerances:
                spreads.append(Sizes(name, tuple(f"{each.name}.size" for each in feature.members)))
                for member in spreads[-1].shares(self._tolerances, 0.0):
                    self._add_size(name, member, feature)
        for each in drawing.joints:
            if own := self._spec.joints[int(each.joint.place[1])].fastener:
                size = self._size(f"{each.joint.name}.fastener", own, (*each.joint.place, "fastener"))
                self._templates |= {name: replace(size, name=name) for name in each.fasteners}
                spreads.append(Sizes(size.name, tuple(each.fasteners)))
                self._bolt_places |= dict.fromkeys(each.fasteners, self._places[size.name])
        located = [each for each in spreads if isinstance(each, Deviations) and each.is_located]
        callouts = Callouts(
            self._tolerances,
            tuple(spreads),
            {each.name: self._tilt(each.name) for each in located},
            refines={
                c.tolerance: each.controls[0].tolerance
                for each in located
                for c in each.controls
                if not c.locates
            },
        )
        for spread in drawing.deviating.spreads:
            shares = callouts.shares_of(spread)
            widest = max(each.half_width for each in shares.values())
            for name, share in shares.items():
                self._add_freedom(drawing.deviating.freedoms[name], share.half_width or widest, drawing)
        self._refuse_unknown_freedoms(features)
        callouts = replace(callouts, templates=self._templates, measured=frozenset(self._measured))
        dimensions = {each.name: each for each in callouts.dimensions(spreads)}
        half_widths = {
            name: each.half_width or 3 * each.distribution.sigma for name, each in dimensions.items()
        }
        return Geometry(
            drawing,
            Measures(drawing.catalogue, drawing.placing, half_widths),
            callouts,
            dimensions,
            {each.joint.name: self._requirement(each) for each in drawing.joints_of(LOOSE)},
            self._aliases(features),
            self._places,
            self._process_places | self._bolt_places,
            [*drawing.warnings, *self._warnings, *self._exact_sizes(drawing)],
        )

    def _tilt(self, feature: str) -> float:
        layers = (
            self._specs[feature],
            self._spec.parts[feature.partition(".")[0]].defaults,
            self._spec.defaults,
        )
        return next((each.tilt for each in layers if each and each.tilt is not None), DEFAULT_TILT)

    def _add_callouts(self, feature: Feature) -> None:
        for key, frame in feature.frames.items():
            if key not in callout_rules.FORMS:
                name, own, half = (
                    f"{feature.name}.{key}",
                    getattr(self._specs[feature.name], key),
                    frame.width / 2,
                )
                spec = _layered(
                    _BLANK,
                    _keys_of(own, SOURCING_KEYS),
                    *self._layers(feature.name),
                    self._spec.defaults,
                )
                try:
                    sourcing = sourcing_of(spec, 1.0)
                except ImpossibleDimension as error:
                    self._scope.complain((*feature.place, key), str(error))
                    raise AlreadyReported from None
                self._tolerances[name] = Callout(
                    name,
                    0.0,
                    half,
                    half,
                    self._unit,
                    sourcing=sourcing,
                    description=own.description,
                    anchor=0.0,
                    symbol="Ø" * frame.is_round,
                )
                self._places[name] = (*feature.place, key)

    def _own_keys(self, name: str, feature: Feature) -> DimensionSpec | None:
        label = name.removeprefix(f"{feature.name}.")
        self._process_places[name] = (*feature.place, "freedoms", label)
        own = (self._specs[feature.name].freedoms or {}).get(label)
        if own and (odd := sorted(own.model_fields_set - _OF_ONE_FREEDOM)):
            self._scope.complain(
                (*feature.place, "freedoms", label),
                f"a freedom takes only the keys of a process; remove {listing(odd)}",
            )
            raise AlreadyReported
        if own:
            self._measured.add(name)
        return own

    def _add_size(self, tolerance: str, name: str, feature: Feature) -> None:
        own = self._own_keys(name, feature)
        self._templates[name] = (
            self._dimension(name, _layered(own, self._size_specs[tolerance]), self._process_places[name])
            if own
            else replace(self._tolerances[tolerance], name=name)
        )

    def _add_freedom(self, freedom: Freedom, half_width: float, drawing: Drawing) -> None:
        feature, offset = drawing.catalogue.features[freedom.feature], freedom.middle - freedom.nominal
        drawn = {
            "nominal": freedom.nominal,
            "deviations": (offset - half_width, offset + half_width),
            "unit": self._spec.units,
        }
        drawn |= {"keep": "middle", "description": freedom.meaning} | (
            {} if half_width else {"batches": _NO_BATCHES}
        )
        spec = _layered(
            _BLANK.model_copy(update=drawn),
            self._own_keys(freedom.name, feature),
            *self._layers(feature.name),
        )
        built = self._dimension(
            freedom.name,
            spec,
            self._process_places[freedom.name] if freedom.name in self._measured else feature.place,
        )
        self._templates[freedom.name] = replace(built, half_width=half_width, is_deviation_component=True)

    def _refuse_unknown_freedoms(self, features: list[Feature]) -> None:
        for feature in features:
            for label in self._specs[feature.name].freedoms or ():
                if f"{feature.name}.{label}" not in self._templates:
                    known = [
                        n.removeprefix(f"{feature.name}.")
                        for n in self._templates
                        if n.startswith(f"{feature.name}.")
                    ]
                    self._scope.complain(
                        (*feature.place, "freedoms", label),
                        f"it has no freedom {quoted(label)}; {suggest(label, known)}",
                    )

    def _aliases(self, features: list[Feature]) -> dict[str, str]:
        """What an inspection report may call each dimension: by its feature alone, where that is unique."""
        stems = Counter(each.name.partition(".")[2].casefold() for each in features)
        found = {}
        for name, (_, part, _, feature, _, label) in self._process_places.items():
            own = self._specs[f"{part}.{feature}"]
            stem = own.measured_as or (
                feature if stems[str(feature).casefold()] == 1 else f"{part}.{feature}"
            )
            for word in _SIZE_WORDS if str(label).endswith("size") else ("size",):
                found[f"{stem}.{str(label).replace('size', word)}"] = name
            if (given := (own.freedoms or {}).get(str(label))) and given.measured_as:
                found[given.measured_as] = name
        return found

    def _exact_sizes(self, drawing: Drawing) -> list[tuple[KeyPath, str]]:
        fitted = {
            drawing.catalogue.homes[s.name].name
            for j in drawing.joints_of(["fit"])
            for pair in j.pairs
            for s in pair
        }
        return [
            (self._places[name], "this size has no tolerance, so the fit takes it as exact")
            for name in (f"{each}.size" for each in sorted(fitted))
            if self._tolerances[name].half_width == 0
            and not has_tolerance(self._specs[name.removesuffix(".size")].size or _BLANK)
        ]

    def _requirement(self, joined: Joined) -> Requirement:
        own, (first, second) = self._spec.joints[int(joined.joint.place[1])], joined.joint.between
        word = "clear of" if own.kind == "clear" else "bolted to" if own.fastener else "with"
        return Requirement(
            joined.joint.name,
            least([formula for _, formula in joined.contacts]),
            0.0,
            None,
            self._unit,
            own.max_ppm,
            bool(own.worst_case),
            own.description or f"{first} {word} {second}",
            contacts=tuple(joined.contacts),
        )
