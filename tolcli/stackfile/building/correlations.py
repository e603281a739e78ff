"""The parts of a stack file that vary together."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tolcli.errors import quoted, suggest
from tolcli.model.dimension import Dimension
from tolcli.model.population import Pairs, correlation_matrix
from tolcli.stackfile.building.formulas import Scope
from tolcli.stackfile.schema.validation import Validated

if TYPE_CHECKING:
    from tolcli.stackfile.building.drawing.parts import Geometry

MAX_CORRELATED = 1000


def build_correlations(
    validated: Validated, scope: Scope, dimensions: dict[str, Dimension], geometry: Geometry | None
) -> tuple[Pairs, Pairs]:
    """Within a batch, and between the means of batches."""
    pairs: dict[frozenset[str], tuple[str, str, float]] = {}
    shifts = []
    known = [
        *validated.spec.dimensions,
        *(geometry.dimensions if geometry else ()),
        *(p[1] for p in validated.broken if p[0] == "dimensions" and p[1:]),
    ]
    if validated.spec.parts and not geometry:
        return (), ()  # the parts are faulty, so the names of their deviation components are not known
    for index, spec in enumerate(validated.spec.correlations):
        path, key = ("correlations", index, "between"), frozenset(spec.between)
        built = [dimensions[name] for name in spec.between if name in dimensions]
        if unknown := [
            name for name in spec.between if name not in validated.spec.dimensions and name not in known
        ]:
            scope.complain(
                path, f"unknown dimension {quoted(unknown[0])}; {suggest(unknown[0], map(str, known))}"
            )
        elif len(key) == 1 or key in pairs:
            scope.complain(path, "name two different dimensions, and each pair only once")
        elif several := [each.name for each in built if each.count > 1]:
            scope.complain(path, f"{several[0]} is several parts, and cannot be correlated; name each one")
        elif both := [each.name for each in built if each.screened and each.batches]:
            scope.complain(
                path, f"{both[0]} cannot be screened, drifting and correlated at once; drop one of these"
            )
        elif spec.shift_rho and (steady := [each.name for each in built if not each.batches]):
            scope.complain(
                (*path[:2], "shift_rho"), f"{steady[0]} has no batches; give it some, or remove this key"
            )
        else:
            pairs[key] = (*spec.between, spec.rho)
            if spec.shift_rho:
                shifts.append((*spec.between, spec.shift_rho))
    names = sorted({name for pair in pairs for name in pair})
    if len(names) > MAX_CORRELATED:
        scope.complain(
            ("correlations",), f"at most {MAX_CORRELATED} dimensions may be correlated; drop the weakest"
        )
    elif names and any(
        np.linalg.eigvalsh(correlation_matrix(names, each))[0] < -1e-10
        for each in (list(pairs.values()), shifts)
    ):
        scope.complain(
            ("correlations",),
            "no parts can have all these correlations at once (a pair left out counts as 0); "
            "weaken or complete them",
        )
    return tuple(pairs.values()), tuple(shifts)
