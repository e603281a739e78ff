"""The parts of a stack file, compiled into dimensions, callouts, gaps and requirements."""

from contextlib import suppress
from dataclasses import dataclass, replace

from tolcli.errors import quoted, suggest
from tolcli.geometry.compiling import Drawing
from tolcli.geometry.errors import Warnings
from tolcli.geometry.joints.fit import ClearanceFit
from tolcli.geometry.measures import Measures
from tolcli.geometry.parts import Feature, Part
from tolcli.geometry.space import AS_TYPED, Directions
from tolcli.model.assembly import MAX_DIMENSIONS, Requirement
from tolcli.model.callouts import Callouts
from tolcli.model.dimension import Dimension
from tolcli.notation.feature_sizes import FeatureSize
from tolcli.stackfile.building.drawing import joints
from tolcli.stackfile.building.drawing.features import FeatureReader
from tolcli.stackfile.building.drawing.places import PlaceReader, placement_of
from tolcli.stackfile.building.drawing.report_names import report_names
from tolcli.stackfile.building.drawing.tolerances import DrawingTolerances
from tolcli.stackfile.building.formulas import AlreadyReported, Scope
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.schema.part_keys import HIGH_POINTS
from tolcli.stackfile.syntax.document import KeyPath

MAX_FLOATS = 200
MAX_MEMBERS = MAX_DIMENSIONS // 5  # a hole has five dimensions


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
    default_tilts: frozenset[str]  # the located features whose tilt the file does not give
    warnings: Warnings


class PartsBuilder:
    def __init__(self, spec: StackSpec, scope: Scope) -> None:
        self._spec, self._scope, self._earlier_faults = spec, scope, len(scope.problems)
        self._tolerances, self._directions = DrawingTolerances(spec, scope), Directions()
        self._parts: dict[str, Part] = {}

    def geometry(self) -> Geometry | None:
        """None if a fault was put on the scope's list."""
        with suppress(AlreadyReported):
            return self._compiled(self._drawing())
        return None

    def _stop_at_faults(self) -> None:
        """Each stage reports all that it can find."""
        if len(self._scope.problems) > self._earlier_faults:
            raise AlreadyReported

    def _drawing(self) -> Drawing:
        originals = [self._spec.parts[self._original(name)] for name in self._spec.parts]
        if sum(each.members for part in originals for each in part.features.values()) > MAX_MEMBERS:
            self._scope.complain(("parts",), f"a stack may have {MAX_MEMBERS} features and members; split it")
            raise AlreadyReported
        parts = []
        for name in self._spec.parts:
            with suppress(AlreadyReported):
                parts.append(self._part(name))
        stated = joints.stated_joints(self._spec, self._scope)
        self._stop_at_faults()
        drawing = Drawing(parts, stated, self._spec.contact == HIGH_POINTS, self._spec.standard)
        for place, message in drawing.faults.items():
            self._scope.complain(place, message)
        if len(drawing.motions.floats) > MAX_FLOATS and drawing.loose_joints:
            self._scope.complain(
                ("joints",),
                f"the parts and bolts may have {MAX_FLOATS} degrees of freedom as play; add rigid joints",
            )
        self._stop_at_faults()
        return drawing

    def _original(self, part: str) -> str:
        """The part that has the features of this one."""
        chain = [part]
        while like := self._spec.parts[chain[-1]].like:
            if like in chain or like not in self._spec.parts:
                unknown = f"unknown part {quoted(like)}; {suggest(like, self._spec.parts)}"
                circle = "these parts are only like each other; give one of them features"
                self._scope.complain(("parts", chain[-1], "like"), circle if like in chain else unknown)
                raise AlreadyReported
            chain.append(like)
        return chain[-1]

    def _part(self, name: str) -> Part:
        if name not in self._parts:
            own = self._spec.parts[name]
            keys = PlaceReader(own, ("parts", name), self._scope, self._directions)
            keys.require_a_word(name)
            part = self._part(own.like).copied(name) if own.like else Part(name, self._features(name))
            if (placement := placement_of(keys, own)) is not AS_TYPED:
                part = replace(part, placement=part.placement.then(placement))
            self._parts[name] = part
        return self._parts[name]

    def _features(self, part: str) -> tuple[Feature, ...]:
        features, all_own = [], self._spec.parts[part].features
        for name, own in all_own.items():
            with suppress(AlreadyReported):
                size, distances = (
                    self._tolerances.size_of(part, name),
                    self._tolerances.distances_of(part, name),
                )
                reader = FeatureReader(part, name, own, self._scope, self._directions)
                features.append(reader.feature(size, distances, self._spec.units, all_own))
        return tuple(features)

    def _compiled(self, drawing: Drawing) -> Geometry:
        tolerances = self._tolerances
        callouts = tolerances.callouts(drawing)
        self._stop_at_faults()
        dimensions = {each.name: each for each in callouts.dimensions(callouts.spreads)}
        half_widths = {
            name: each.half_width or 3 * each.distribution.sigma for name, each in dimensions.items()
        }
        warnings = [*drawing.warnings, *tolerances.warnings]
        return Geometry(
            drawing,
            Measures(drawing.catalogue, drawing.motions, half_widths),
            callouts,
            dimensions,
            {joint.name: joints.requirement_of(joint, self._spec) for joint in drawing.loose_joints},
            report_names(self._spec, tolerances.process_places),
            tolerances.places,
            tolerances.process_places,
            frozenset(
                name
                for name, feature in drawing.catalogue.features.items()
                if name in callouts.tilts and tolerances.given_tilt(feature.drawn_as) is None
            ),
            list(dict.fromkeys([*warnings, *self._exact_fits(drawing), *_wrong_counts(drawing, self._spec)])),
        )

    def _exact_fits(self, drawing: Drawing) -> Warnings:
        fits = [joint for joint in drawing.joints if isinstance(joint, ClearanceFit)]
        fitted = {
            drawing.catalogue.owners[shape.name].drawn_as
            for fit in fits
            for pair in fit.pairs
            for shape in pair
        }
        return [
            (
                self._tolerances.places[f"{name}.size"],
                "this size has no tolerance, so the fit takes it as exact",
            )
            for name in sorted(fitted)
            if self._tolerances.is_exact_by_omission(name)
        ]


def _wrong_counts(drawing: Drawing, spec: StackSpec) -> Warnings:
    """A 4X that the places deny. That of a distance may count only some of the members."""
    found = []
    for name, own in spec.features.items():
        feature = drawing.catalogue.features[name]
        counts = {label: frame.count for label, frame in feature.frames.items()}
        counts["size"] = FeatureSize.of(own.size.size or "").members if own.size else None
        found += [
            (
                feature.place_of(label),
                f"this says {count}X, but 'at' gives {len(feature.members)} place(s); check both",
            )
            for label, count in counts.items()
            if count not in (None, len(feature.members))
        ]
    return found
