"""An assembly from a document, or every fault that stands in the way."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from tolcli.errors import InputError, NoAnswer, listing, quoted
from tolcli.model.assembly import RANDOM, Assembly, Gap
from tolcli.model.dimension import Dimension
from tolcli.model.formula.nodes import Node, variable
from tolcli.model.formula.tape import value_at
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.stackfile.building.assumed import assumed_tolerances, assumed_warning
from tolcli.stackfile.building.correlations import build_correlations
from tolcli.stackfile.building.formulas import AlreadyReported, Scope
from tolcli.stackfile.building.loops import AsWritten, build_unknowns
from tolcli.stackfile.building.operating import build_operating, unit_slips
from tolcli.stackfile.building.requirements import RequirementReader
from tolcli.stackfile.building.sizes.dimensions import build_dimension
from tolcli.stackfile.fitted import fitted_of
from tolcli.stackfile.imported import record_of
from tolcli.stackfile.schema.validation import validate
from tolcli.stackfile.syntax.document import Document

if TYPE_CHECKING:
    from tolcli.engine.surrogate.model import Surrogate
    from tolcli.stackfile.building.drawing.parts import Geometry


def _no_measure(function: str, names: list[str]) -> Node:
    raise AlreadyReported


class Builder:
    def __init__(
        self, document: Document, as_written: Document | None = None, needs_requirement: bool = True
    ) -> None:
        """`as_written` is the document before --set."""
        self._validated = validate(document, needs_requirement)
        self._spec = self._validated.spec
        self.fitted = fitted_of(self._spec.fitted, document.data)
        self.scope = Scope(document, self._validated)
        self.cad = record_of(self._spec, document.source.name)
        self.assumed = tuple(assumed_tolerances(self._spec, self.scope))
        self.warnings: list[str] = [assumed_warning(self.assumed)] if self.assumed else []
        self._dimensions: dict[str, Dimension] = {}
        self._document, self._as_written = document, as_written or document
        self.geometry: Geometry | None = None
        self.outside: dict[str, Surrogate] = {}
        self.caveats: list[str] = []

    def assembly(self) -> Assembly:
        spec, scope = self._spec, self.scope
        self._build_dimensions()
        is_sound = self._dimensions.keys() == spec.dimensions.keys() and not any(
            path[0] in ("dimensions", "unknowns", "equations", "operating") for path in self._validated.broken
        )
        operating = build_operating(spec, scope)
        is_sound &= operating.keys() == spec.operating.keys()
        self._build_geometry()
        floats = self.geometry.drawing.motions.floats if self.geometry else {}
        nominals = {name: each.nominal for name, each in self._dimensions.items()} | dict.fromkeys(
            [*spec.gaps, *floats], 0.0
        )
        nominals |= {name: each.start for name, each in operating.items()}
        unknowns, warnings = build_unknowns(
            spec, scope, nominals, [*spec.gaps, *floats], is_sound, self._written_loops()
        )
        self.warnings += warnings
        if spec.outside:
            self._build_surrogates([*spec.gaps, *floats])
        reader = RequirementReader(scope, spec.units, self._dimensions, nominals, unknowns, self.geometry)
        gaps = {name: self._gap(name, reader) for name in spec.gaps}
        requirements = {
            n: built for n, each in spec.requirements.items() if (built := reader.requirement(n, each))
        }
        self.warnings += reader.warnings
        formulas = [each.formula for each in requirements.values()] + [e.formula for e in unknowns.values()]
        formulas += [margin.formula for gap in gaps.values() for margin in gap.margins]
        for message, is_grave in unit_slips(operating, formulas):
            (self.caveats if is_grave else self.warnings).append(message)
        for surrogate in self.outside.values():
            from tolcli.stackfile.building.outside_units import about_results

            if question := about_results(surrogate, requirements.values(), spec.units):
                self.caveats.append(question)
        correlations, shift_correlations = build_correlations(
            self._validated, scope, self._dimensions, self.geometry
        )
        measured_as = self._measured_as()
        self._refuse_faults()
        if unused := [
            name
            for name in (*spec.dimensions, *spec.gaps, *spec.outside, *operating)
            if name not in scope.mentioned
        ]:
            self.warnings.append(f"no formula uses {listing(unused)}")
        assembly = Assembly(
            spec.name,
            spec.units,
            self._dimensions,
            requirements,
            gaps,
            correlations,
            spec.max_ppm,
            shift_correlations,
            measured_as,
            unknowns,
            operating=operating,
        )
        if self.geometry:
            return self._with_geometry(assembly, self.geometry)
        return self._with_play(assembly) if gaps or operating else assembly

    def _build_surrogates(self, gaps: list[str]) -> None:
        from tolcli.stackfile.building.outside import build_surrogates

        folder = os.path.dirname(self._document.source.name)
        self.outside, warnings = build_surrogates(
            self._spec, self.scope, self._dimensions, cache(self._written_dimensions), gaps, folder
        )
        self.warnings += warnings

    def _written_dimensions(self) -> dict[str, Dimension]:
        with suppress(InputError):
            written = Builder(self._as_written)
            written._build_dimensions()
            written._build_geometry()
            return written._dimensions
        return {}

    def _written_loops(self) -> AsWritten | None:
        """None where --set cannot have moved a loop, or gives its starting values itself."""
        changed = self._document.overridden
        sections = {path[0] for path in changed}
        if (
            not self._spec.unknowns
            or "unknowns" in sections
            or not sections & {"parameters", "dimensions", "operating"}
        ):
            return None
        written = Builder(self._as_written)
        try:
            assembly = written.assembly()
        except InputError:
            return None  # the file is sound only with what is set
        nominals = assembly.nominals
        return AsWritten(
            {
                name: value
                for name, value in written.scope.parameters.items()
                if ("parameters", name) in changed
            },
            nominals,
            {name: value_at(each.formula, nominals) for name, each in assembly.unknowns.items()},
        )

    def _build_geometry(self) -> None:
        spec, broken = self._spec, {path[0] for path in self._validated.broken}
        if spec.joints and not (spec.parts or "parts" in broken):
            self.scope.complain(("joints",), "joints need 'parts'; add them")
        if spec.parts and not broken & {"parts", "joints", "defaults", "general_tolerance"}:
            from tolcli.stackfile.building.drawing.parts import PartsBuilder

            self.geometry = PartsBuilder(spec, self.scope).geometry()
        if self.geometry:
            taken = self.geometry.dimensions.keys() | self.geometry.places.keys()
            if twice := [name for name in spec.dimensions if name in taken]:
                self.scope.complain(("dimensions", twice[0]), "a feature has this name already; rename it")
            self._dimensions |= self.geometry.dimensions
            self.scope.define_derived(self.geometry.measures)
        else:
            has_faulty_parts = spec.parts or "parts" in broken
            self.scope.define_derived(_no_measure if has_faulty_parts else None)

    def _with_geometry(self, assembly: Assembly, geometry: Geometry) -> Assembly:
        from tolcli.geometry.constraint_checks import describe_move
        from tolcli.stackfile.building.drawing import cautions, constraints

        requirements, motions = geometry.requirements | assembly.requirements, geometry.drawing.motions
        used = frozenset().union(*(each.formula.names for each in requirements.values()))
        assembly = replace(
            assembly,
            requirements=requirements,
            gaps=assembly.gaps | {n: Gap(n, variable(n), None, None) for n in motions.floats if n in used},
            measured_as=geometry.measured_as | assembly.measured_as,
            callouts=geometry.callouts,
        )
        for path, message in constraints.faults(assembly, geometry, self._spec):
            self.scope.complain(path, message)
        self._refuse_faults()

        def unstopped(move: dict[str, float]) -> str | None:
            is_float = next(iter(move)) in motions.floats
            return (
                f"it must hold in every position, but {describe_move(motions, move)} without end; "
                f"add a joint that stops it"
                if is_float
                else None
            )

        assembly = self._with_play(assembly, unstopped) if assembly.gaps or assembly.operating else assembly
        placed = [
            *geometry.warnings,
            *cautions.open_joints(assembly, geometry),
            *cautions.steep_leans(assembly, geometry),
        ]
        self.warnings += [str(self._document.problem(*each)) for each in placed] + geometry.measures.warnings
        for path, message, is_grave in constraints.large_turns(assembly, geometry):
            remarks = self.caveats if is_grave else self.warnings
            remarks.append(str(self._document.problem(path, message)))
        if left_out := geometry.drawing.left_out:
            self.warnings.append(
                f"the form of a surface is not modelled, so these callouts are left out: {listing(left_out)}"
            )
        return assembly

    def _refuse_faults(self) -> None:
        if problems := [*self._validated.problems, *self.scope.problems]:
            raise InputError(*sorted(dict.fromkeys(problems), key=lambda problem: problem.line or 0))

    def _with_play(
        self, assembly: Assembly, unstopped: Callable[[dict[str, float]], str | None] = lambda _: None
    ) -> Assembly:
        from tolcli.stackfile.building import play

        reference = play.reference_of(assembly)
        if self.geometry:
            reference = replace(reference, gauged_position=cache(self.geometry.drawing.gauged_position))
        assembly = replace(assembly, reference=reference)
        with suppress(NoAnswer):  # the file must open before it has runs, to be sampled
            for name, message in play.faults(assembly, unstopped):
                self.scope.complain(
                    ("gaps", name) if name in assembly.gaps else ("requirements", name, "expr"), message
                )
        self._refuse_faults()
        is_floating = any(each.holds == RANDOM for each in assembly.requirements.values())
        return self._at_random(assembly) if is_floating else assembly

    def _at_random(self, assembly: Assembly) -> Assembly:
        from tolcli.engine.floats.placing import CannotFloat, placed_at_random

        try:
            return placed_at_random(assembly)
        except CannotFloat as error:
            place = ("requirements", error.requirement, "holds")
            raise InputError(self._document.problem(place, str(error))) from None

    def _measured_as(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for key in ("measured_as", "count"):
            if getattr(self._spec.defaults, key, None):
                self.scope.complain(("defaults", key), "belongs to one dimension; move it there")
        for section in ("dimensions", "requirements"):
            for name, each in getattr(self._spec, section).items():
                if each.measured_as and found.setdefault(each.measured_as, name) != name:
                    message = f"{found[each.measured_as]} is measured as this already; give each its own"
                    self.scope.complain((section, name, "measured_as"), message)
        return found

    def _build_dimensions(self) -> None:
        # Without what they inherit, sound dimensions would look faulty.
        if self._validated.broken & {("defaults",), ("general_tolerance",)}:
            return
        broken_processes = any(path[0] == "processes" for path in self._validated.broken)
        for name, own in self._spec.dimensions.items():
            try:
                self._dimensions[name], warnings = build_dimension(name, own, self._spec)
                self.warnings += warnings
            except ImpossibleDimension as error:
                if error.key == "process" and broken_processes:
                    continue
                defaults = self._spec.defaults
                inherited = defaults and error.key in defaults.model_fields_set - own.model_fields_set
                path = ("dimensions", name) if error.key == "size" else ("dimensions", name, error.key)
                self.scope.complain(
                    path, f"{error} (this key comes from defaults)" if inherited else str(error)
                )

    def _gap(self, name: str, reader: RequirementReader) -> Gap:
        spec = self._spec.gaps[name]

        def end(key: str, text: str | None) -> Node | None:
            path = ("gaps", name, key)
            return None if text is None else reader.sound(path, self.scope.formula(path, text))

        low, high = end("min", spec.min), end("max", spec.max)
        travel = None if low is None or high is None else high - low
        if travel is not None and travel.is_constant and travel.constant < 0:
            self.scope.complain(("gaps", name), "min is above max; swap them")
        if name in self._spec.requirements:
            self.scope.complain(("gaps", name), f"{quoted(name)} is a requirement too; rename one")
        return Gap(name, variable(name), low, high)
