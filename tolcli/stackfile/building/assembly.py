"""An assembly from a document, or every fault that stands in the way."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from tolcli.errors import InputError, NoAnswer, listing, quoted, suggest
from tolcli.model.assembly import Assembly, Gap, Requirement, Unknown
from tolcli.model.dimension import Dimension
from tolcli.model.formula.nodes import Node, variable, weighted_sum
from tolcli.model.formula.tape import value_at
from tolcli.model.population import Pairs, correlation_matrix
from tolcli.model.process.shapes import ImpossibleDimension
from tolcli.notation import units
from tolcli.stackfile.building import misreadings
from tolcli.stackfile.building.dimensions import build_dimension
from tolcli.stackfile.building.formulas import AlreadyReported, Scope
from tolcli.stackfile.building.loops import build_unknowns
from tolcli.stackfile.schema.keys import RequirementSpec
from tolcli.stackfile.schema.validation import validate
from tolcli.stackfile.syntax.document import Document, KeyPath

if TYPE_CHECKING:
    from tolcli.outside.stand_in import StandIn
    from tolcli.stackfile.building.parts import Geometry

MAX_CORRELATED = 1000


def _no_measure(function: str, names: list[str]) -> Node:
    raise AlreadyReported


class Builder:
    def __init__(self, document: Document) -> None:
        self._validated = validate(document)
        self._spec = self._validated.spec
        self.scope = Scope(document, self._validated)
        self.warnings: list[str] = []
        self._dimensions: dict[str, Dimension] = {}
        self._nominals: dict[str, float] = {}
        self._unknowns: dict[str, Unknown] = {}
        self._document = document
        self.geometry: Geometry | None = None
        self.outside: dict[str, StandIn] = {}
        self.doubts: list[str] = []

    def assembly(self) -> Assembly:
        spec, scope = self._spec, self.scope
        self._build_dimensions()
        is_sound = self._dimensions.keys() == spec.dimensions.keys() and not any(
            path[0] in ("dimensions", "unknowns", "equations") for path in self._validated.broken
        )
        self._build_geometry()
        floats = self.geometry.drawing.placing.floats if self.geometry else {}
        self._nominals = {name: each.nominal for name, each in self._dimensions.items()} | dict.fromkeys(
            [*spec.gaps, *floats], 0.0
        )
        self._unknowns, warnings = build_unknowns(
            spec, scope, self._nominals, [*spec.gaps, *floats], is_sound
        )
        self.warnings += warnings
        if spec.outside:
            from tolcli.stackfile.building.outside import build_stand_ins

            folder = os.path.dirname(self._document.source.name)
            self.outside, warnings = build_stand_ins(
                spec, scope, self._dimensions, [*spec.gaps, *floats], folder
            )
            self.warnings += warnings
        gaps = {name: self._gap(name) for name in spec.gaps}
        requirements = {
            n: built for n, each in spec.requirements.items() if (built := self._requirement(n, each))
        }
        correlations, shift_correlations = self._correlations()
        measured_as = self._measured_as()
        self._refuse_faults()
        if unused := [
            name for name in (*spec.dimensions, *spec.gaps, *spec.outside) if name not in scope.mentioned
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
            self._unknowns,
        )
        if self.geometry:
            return self._with_geometry(assembly, self.geometry)
        return self._with_play(assembly) if gaps else assembly

    def _build_geometry(self) -> None:
        spec, broken = self._spec, {path[0] for path in self._validated.broken}
        if spec.joints and not (spec.parts or "parts" in broken):
            self.scope.complain(("joints",), "joints need 'parts'; add them")
        if spec.parts and not broken & {"parts", "joints", "defaults", "general_tolerance"}:
            from tolcli.stackfile.building.parts import PartsBuilder

            self.geometry = PartsBuilder(spec, self.scope).geometry()
        if self.geometry:
            if twice := [
                name for name in spec.dimensions if name in self.geometry.dimensions | self.geometry.places
            ]:
                self.scope.complain(("dimensions", twice[0]), "a feature has this name already; rename it")
            self._dimensions |= self.geometry.dimensions
        has_parts = spec.parts or "parts" in broken
        self.scope.define_derived(
            self.geometry.measures if self.geometry else _no_measure if has_parts else None
        )

    def _with_geometry(self, assembly: Assembly, geometry: Geometry) -> Assembly:
        from tolcli.geometry.holding import moving
        from tolcli.stackfile.building import holding

        requirements, placing = geometry.requirements | assembly.requirements, geometry.drawing.placing
        used = frozenset().union(*(each.formula.names for each in requirements.values()))
        assembly = replace(
            assembly,
            requirements=requirements,
            gaps=assembly.gaps | {n: Gap(n, variable(n), None, None) for n in placing.floats if n in used},
            measured_as=geometry.measured_as | assembly.measured_as,
            callouts=geometry.callouts,
        )
        for path, message in holding.faults(assembly, geometry, self._spec):
            self.scope.complain(path, message)
        self._refuse_faults()

        def unstopped(move: dict[str, float]) -> str | None:
            is_float = next(iter(move)) in placing.floats
            return (
                f"it must hold in every position, but {moving(placing, move)} without end; "
                f"add a joint that stops it"
                if is_float
                else None
            )

        assembly = self._with_play(assembly, unstopped) if assembly.gaps else assembly
        self.warnings += [
            str(self._document.problem(*each)) for each in geometry.warnings
        ] + geometry.measures.warnings
        for path, message, is_grave in holding.large_turns(assembly, geometry):
            (self.doubts if is_grave else self.warnings).append(str(self._document.problem(path, message)))
        if left_out := geometry.drawing.left_out:
            self.warnings.append(f"features keep their form, so these are left out: {listing(left_out)}")
        return assembly

    def _refuse_faults(self) -> None:
        if problems := [*self._validated.problems, *self.scope.problems]:
            raise InputError(*sorted(dict.fromkeys(problems), key=lambda problem: problem.line or 0))

    def _with_play(
        self, assembly: Assembly, unstopped: Callable[[dict[str, float]], str | None] = lambda _: None
    ) -> Assembly:
        from tolcli.stackfile.building import play

        assembly = replace(assembly, reference=play.reference_of(assembly.dimensions))
        with suppress(NoAnswer):  # the file must open before it has runs, to be sampled
            for name, message in play.faults(assembly, unstopped):
                self.scope.complain(
                    ("gaps", name) if name in assembly.gaps else ("requirements", name, "expr"), message
                )
        self._refuse_faults()
        return assembly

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

    def _sound(self, path: KeyPath, formula: Node | None) -> Node | None:
        if formula is None or formula.has_stand_in:
            return formula
        if (
            formula.names <= self._nominals.keys()
            and not abs(value := value_at(formula, self._nominals)) < 1e100
        ):
            what = "undefined" if math.isnan(value) else "infinite"
            self.scope.complain(
                path, f"the formula is {what} at the nominal sizes; check divisions, roots and angle units"
            )
        return formula

    def _gap(self, name: str) -> Gap:
        spec = self._spec.gaps[name]
        low, high = (
            None
            if text is None
            else self._sound(("gaps", name, key), self.scope.formula(("gaps", name, key), text))
            for key, text in (("min", spec.min), ("max", spec.max))
        )
        if low is not None and high is not None and (room := high - low).is_constant and room.constant < 0:
            self.scope.complain(("gaps", name), "min is above max; swap them")
        if name in self._spec.requirements:
            self.scope.complain(("gaps", name), f"{quoted(name)} is a requirement too; rename one")
        return Gap(name, variable(name), low, high)

    def _limits(self, path: KeyPath, spec: RequirementSpec) -> tuple[float | None, float | None, str | None]:
        """With their unit, if it is stated. A limit written as an angle is put in that unit."""
        scope = self.scope
        low, high = (
            None if text is None else scope.number((*path, key), text)
            for key, text in (("min", spec.min), ("max", spec.max))
        )
        if spec.min is None and spec.max is None:
            scope.complain(path, "has no limit; give min, max or both")
        angles = [
            end is not None and scope.is_angle(text or "")
            for end, text in ((low, spec.min), (high, spec.max))
        ]
        stated = spec.unit or ("deg" if any(angles) else None)
        if any(angles) and stated not in units.RADIANS:
            scope.complain(
                (*path, "unit"), f"a limit is an angle, but the unit is {stated}; mend one of them"
            )
        elif (
            any(angles)
            and not spec.unit
            and any(end and not is_angle for end, is_angle in zip((low, high), angles, strict=True))
        ):
            scope.complain(path, "one limit is an angle and the other a bare number; write deg after both")
        elif any(angles):
            low, high = (
                float(f"{end / units.RADIANS[stated or 'rad']:.14g}") if end and is_angle else end
                for end, is_angle in zip((low, high), angles, strict=True)
            )
        if low is not None and high is not None and low > high:
            scope.complain((*path, "min"), f"min ({low:g}) is above max ({high:g}); swap them")
        return low, high, stated

    def _requirement(self, name: str, spec: RequirementSpec) -> Requirement | None:
        path, scope = ("requirements", name), self.scope
        low, high, stated_unit = self._limits(path, spec)
        if (spec.expr is None) == (spec.terms is None):
            scope.complain(path, "give its formula once, as either expr or terms")
            return None
        key = "expr" if spec.terms is None else "terms"
        formula = (
            self._terms((*path, key), spec.terms)
            if spec.terms
            else scope.formula((*path, key), spec.expr or "")
        )
        if (formula := self._sound((*path, key), formula)) is None:
            return None
        unit = units.unit(stated_unit or self._natural_unit(name, formula), self._spec.units)
        if stated_unit is None and unit.name == self._spec.units and (low or high):
            parts = [self._dimensions[each] for each in formula.names if each in self._dimensions]
            self.warnings += misreadings.of_limits(name, parts, unit.name)
        scaled = formula / unit.scale
        return Requirement(
            name,
            scaled,
            low,
            high,
            unit,
            spec.max_ppm,
            bool(spec.worst_case),
            spec.description,
            spec.holds == "every",
        )

    def _natural_unit(self, name: str, formula: Node) -> str:
        """The file's unit, unless the formula is a plain sum of angles or of plain numbers."""
        angles = [each for each in self._unknowns.values() if each.unit.is_angle]
        measures = self.geometry.measures.taken.values() if self.geometry else ()
        is_measured = any(
            each.function == "angle"
            and each.formula.terms
            and (formula - each.formula).is_constant | (formula + each.formula).is_constant
            for each in measures
        )
        if is_measured or any(abs(formula.terms.get(each.formula, 0.0)) == 1 for each in angles):
            self.warnings.append(
                f"{name} is an angle, so its limits are in radians; add 'unit: deg' if they are degrees"
            )
            return "rad"
        own = {self._dimensions[n].unit.name for n in formula.names if n in self._dimensions}
        if not own or not formula.is_linear:
            return self._spec.units
        if own <= units.RADIANS.keys() and all(
            abs(weight) == getattr(self._dimensions.get(n), "count", 1)
            for n, weight in formula.coefficients.items()
        ):
            if "deg" in own:
                self.warnings.append(
                    f"{name} adds angles, so its limits are in radians; add 'unit: deg' if they are degrees"
                )
            return "rad"
        return units.NO_UNIT if own == {units.NO_UNIT} else self._spec.units

    def _terms(self, path: KeyPath, terms: dict[str, str]) -> Node | None:
        pairs = [
            (self.scope.number((*path, n), text), self.scope.named((*path, n), n))
            for n, text in terms.items()
        ]
        sound = [(weight, node) for weight, node in pairs if weight is not None and node is not None]
        return weighted_sum(sound) if len(sound) == len(pairs) else None

    def _correlations(self) -> tuple[Pairs, Pairs]:
        """Within a batch, and between the means of batches."""
        pairs: dict[frozenset[str], tuple[str, str, float]] = {}
        shifts = []
        known = [
            *self._spec.dimensions,
            *(self.geometry.dimensions if self.geometry else ()),
            *(p[1] for p in self._validated.broken if p[0] == "dimensions" and p[1:]),
        ]
        # The freedoms of faulty parts are not known.
        for index, spec in enumerate(
            self._spec.correlations if self.geometry or not self._spec.parts else ()
        ):
            path, key = ("correlations", index, "between"), frozenset(spec.between)
            built = [self._dimensions[name] for name in spec.between if name in self._dimensions]
            if unknown := [
                name for name in spec.between if name not in self._spec.dimensions and name not in known
            ]:
                self.scope.complain(
                    path, f"unknown dimension {quoted(unknown[0])}; {suggest(unknown[0], map(str, known))}"
                )
            elif len(key) == 1 or key in pairs:
                self.scope.complain(path, "name two different dimensions, and each pair only once")
            elif several := [each.name for each in built if each.count > 1]:
                self.scope.complain(
                    path, f"{several[0]} is several parts, and cannot be correlated; name each one"
                )
            elif both := [each.name for each in built if each.screened and each.batches]:
                self.scope.complain(
                    path, f"{both[0]} cannot be screened, drifting and correlated at once; drop one of these"
                )
            elif spec.shift_rho and (steady := [each.name for each in built if not each.batches]):
                self.scope.complain(
                    (*path[:2], "shift_rho"), f"{steady[0]} has no batches; give it some, or remove this key"
                )
            else:
                pairs[key] = (*spec.between, spec.rho)
                shifts += [(*spec.between, spec.shift_rho)] if spec.shift_rho else []
        names = sorted({name for pair in pairs for name in pair})
        if len(names) > MAX_CORRELATED:
            self.scope.complain(
                ("correlations",), f"at most {MAX_CORRELATED} dimensions may be correlated; drop the weakest"
            )
        elif names and any(
            np.linalg.eigvalsh(correlation_matrix(names, each))[0] < -1e-10
            for each in (list(pairs.values()), shifts)
        ):
            self.scope.complain(
                ("correlations",),
                "no parts can have all these correlations at once (a pair left out counts as 0); "
                "weaken or complete them",
            )
        return tuple(pairs.values()), tuple(shifts)
