"""The requirements of a stack file: their formulas, limits and units."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tolcli.model.assembly import SOME, Requirement, Unknown
from tolcli.model.dimension import Dimension
from tolcli.model.formula.nodes import Node, weighted_sum
from tolcli.model.formula.tape import value_at
from tolcli.notation import units
from tolcli.stackfile.building.formulas import Scope
from tolcli.stackfile.building.sizes import misreadings
from tolcli.stackfile.schema.keys import RequirementSpec
from tolcli.stackfile.syntax.document import KeyPath

if TYPE_CHECKING:
    from tolcli.stackfile.building.drawing.parts import Geometry


@dataclass
class RequirementReader:
    scope: Scope
    unit: str  # the file's
    dimensions: dict[str, Dimension]
    nominals: dict[str, float]
    unknowns: dict[str, Unknown]
    geometry: Geometry | None
    warnings: list[str] = field(default_factory=list)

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

    def requirement(self, name: str, spec: RequirementSpec) -> Requirement | None:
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
        if (formula := self.sound((*path, key), formula)) is None:
            return None
        unit = units.unit(stated_unit or self._natural_unit(name, formula), self.unit)
        if stated_unit is None and unit.name == self.unit and (low or high):
            parts = [self.dimensions[each] for each in formula.names if each in self.dimensions]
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
            holds=spec.holds or SOME,
        )

    def _natural_unit(self, name: str, formula: Node) -> str:
        """The file's unit, unless the formula is a plain sum of angles or of plain numbers."""
        angles = [each for each in self.unknowns.values() if each.unit.is_angle]
        measures = self.geometry.measures.taken.values() if self.geometry else ()
        is_measured = any(
            each.function == "angle"
            and each.formula.terms
            and ((formula - each.formula).is_constant or (formula + each.formula).is_constant)
            for each in measures
        )
        if is_measured or any(abs(formula.terms.get(each.formula, 0.0)) == 1 for each in angles):
            self.warnings.append(
                f"{name} is an angle, so its limits are in radians; add 'unit: deg' if they are degrees"
            )
            return "rad"
        part_units = {self.dimensions[n].unit.name for n in formula.names if n in self.dimensions}
        if not part_units or not formula.is_linear:
            return self.unit
        if part_units <= units.RADIANS.keys() and all(
            abs(weight) == getattr(self.dimensions.get(n), "count", 1)
            for n, weight in formula.coefficients.items()
        ):
            if "deg" in part_units:
                self.warnings.append(
                    f"{name} adds angles, so its limits are in radians; add 'unit: deg' if they are degrees"
                )
            return "rad"
        return units.NO_UNIT if part_units == {units.NO_UNIT} else self.unit

    def _terms(self, path: KeyPath, terms: dict[str, str]) -> Node | None:
        pairs = [
            (self.scope.number((*path, n), text), self.scope.named((*path, n), n))
            for n, text in terms.items()
        ]
        sound = [(weight, node) for weight, node in pairs if weight is not None and node is not None]
        return weighted_sum(sound) if len(sound) == len(pairs) else None

    def sound(self, path: KeyPath, formula: Node | None) -> Node | None:
        """The same formula, with a complaint if it has no value at the nominal sizes."""
        if formula is None or formula.has_surrogate or not formula.names <= self.nominals.keys():
            return formula
        value = value_at(formula, self.nominals)
        if not abs(value) < 1e100:
            what = "undefined" if math.isnan(value) else "infinite"
            self.scope.complain(
                path, f"the formula is {what} at the nominal sizes; check divisions, roots and angle units"
            )
        return formula
