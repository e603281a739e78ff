"""The parts of a stack file, compiled into dimensions, callouts, gaps and requirements."""

from contextlib import suppress
from dataclasses import dataclass

from tolcli.geometry.compiling import Drawing
from tolcli.geometry.errors import Warnings
from tolcli.geometry.joints.fit import ClearanceFit
from tolcli.geometry.measures import Measures
from tolcli.geometry.parts import Part
from tolcli.geometry.space import Directions
from tolcli.model.assembly import MAX_DIMENSIONS, Requirement
from tolcli.model.callouts import Callouts
from tolcli.model.dimension import Dimension
from tolcli.stackfile.building.drawing import joints
from tolcli.stackfile.building.drawing.features import FeatureReader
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
        if sum(len(feature.places) for feature in self._spec.features.values()) > MAX_MEMBERS:
            self._scope.complain(("parts",), f"a stack may have {MAX_MEMBERS} features and members; split it")
            raise AlreadyReported
        parts = [self._part(name) for name in self._spec.parts]
        stated = joints.stated_joints(self._spec, self._scope)
        self._stop_at_faults()
        drawing = Drawing(parts, stated, self._spec.contact == HIGH_POINTS)
        for place, message in drawing.faults.items():
            self._scope.complain(place, message)
        if len(drawing.motions.floats) > MAX_FLOATS and drawing.loose_joints:
            self._scope.complain(
                ("joints",),
                f"the parts and bolts may have {MAX_FLOATS} degrees of freedom as play; add rigid joints",
            )
        self._stop_at_faults()
        return drawing

    def _part(self, part: str) -> Part:
        features = []
        for name, own in self._spec.parts[part].features.items():
            with suppress(AlreadyReported):
                size = self._tolerances.size_of(part, name)
                reader = FeatureReader(part, name, own, self._scope, self._directions)
                features.append(reader.feature(size, self._spec.units))
        return Part(part, tuple(features))

    def _compiled(self, drawing: Drawing) -> Geometry:
        tolerances = self._tolerances
        callouts = tolerances.callouts(drawing)
        self._stop_at_faults()
        dimensions = {each.name: each for each in callouts.dimensions(callouts.spreads)}
        half_widths = {
            name: each.half_width or 3 * each.distribution.sigma for name, each in dimensions.items()
        }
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
                for name in drawing.catalogue.features
                if name in callouts.tilts and tolerances.given_tilt(name) is None
            ),
            [*drawing.warnings, *tolerances.warnings, *self._exact_fits(drawing)],
        )

    def _exact_fits(self, drawing: Drawing) -> Warnings:
        fits = [joint for joint in drawing.joints if isinstance(joint, ClearanceFit)]
        fitted = {
            drawing.catalogue.owners[shape.name].name for fit in fits for pair in fit.pairs for shape in pair
        }
        return [
            (
                self._tolerances.places[f"{name}.size"],
                "this size has no tolerance, so the fit takes it as exact",
            )
            for name in sorted(fitted)
            if self._tolerances.is_exact_by_omission(name)
        ]
