"""What allocation needs to know of a dimension, from its keys."""

from tolcli.model.process.shapes import (
    ImpossibleDimension,
)
from tolcli.model.process.sourcing import (
    Cost,
    DiscreteCost,
    ExponentialCost,
    PowerCost,
    ProcessOption,
    Sourcing,
)
from tolcli.stackfile.schema.dimension_keys import CostSpec, DimensionSpec


def sourcing_of(spec: DimensionSpec, scale: float, process_inflation: float | None = None) -> Sourcing:
    return Sourcing(
        bool(spec.fixed),
        spec.process,
        spec.inflation or process_inflation,
        _cost(spec.cost, scale) if spec.cost else None,
        (spec.tol_range[0] * scale, spec.tol_range[1] * scale) if spec.tol_range else None,
    )


def _cost(spec: CostSpec, scale: float) -> Cost:
    if spec.options:
        return DiscreteCost(
            tuple(ProcessOption(each.tol * scale, each.cost, each.name) for each in spec.options)
        )
    base, factor, exponent = spec.a or 0.0, spec.b or 1.0, spec.k or 1.0
    if spec.kind == "exponential":
        return ExponentialCost(base, factor, exponent / scale)
    if exponent > 8:
        raise ImpossibleDimension("cost", "the exponent k of a power curve may be at most 8; lower it")
    return PowerCost(base, factor, exponent, scale)
