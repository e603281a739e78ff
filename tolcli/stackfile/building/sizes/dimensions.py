"""A dimension of the model, from what the file says of it and what it inherits."""

from dataclasses import replace
from decimal import Decimal

from tolcli.model.dimension import Capability, Dimension
from tolcli.model.process.shapes import (
    ImpossibleDimension,
    NamedShape,
)
from tolcli.notation import units
from tolcli.stackfile.building.sizes import misreadings
from tolcli.stackfile.building.sizes.drawn import TOLERANCE_KEYS, drawn_size
from tolcli.stackfile.building.sizes.inheritance import inherited_keys
from tolcli.stackfile.building.sizes.one_limit import with_one_limit
from tolcli.stackfile.building.sizes.process import batches_of, named_process, scaled, shape_of
from tolcli.stackfile.building.sizes.sourcing import sourcing_of
from tolcli.stackfile.schema.dimension_keys import DimensionSpec
from tolcli.stackfile.schema.keys import StackSpec

_SIZED_KEYS = {*TOLERANCE_KEYS, "mean", "sigma", "inertia", "tol_range"}


def build_dimension(name: str, own: DimensionSpec, stack: StackSpec) -> tuple[Dimension, list[str]]:
    """The dimension, and warnings. Raises ImpossibleDimension."""
    inherited = inherited_keys(own, stack.defaults)
    spec = own.model_copy(update={key: getattr(stack.defaults, key) for key in inherited})
    size = drawn_size(spec, stack, own.unit)
    unit = units.unit(size.unit, stack.units)
    scale = unit.scale
    process_sigma, process_inflation = named_process(spec, stack, unit) if spec.process else (None, None)
    shape = shape_of(spec, scale, process_sigma)
    batches = batches_of(spec, scale)
    if batches and shape not in (None, NamedShape()):
        raise ImpossibleDimension(
            "batches",
            "batches set the mean and sigma themselves; "
            "remove them, or mean, sigma, process and distribution",
        )
    nominal = size.nominal if size.nominal is not None else Decimal(0)
    low, high = size.deviations or (Decimal(0), Decimal(0))
    dimension = Dimension(
        name,
        float(nominal) * scale,
        float(nominal + (low + high) / 2) * scale,
        float((high - low) / 2) * scale if size.deviations else None,
        unit,
        _capability(spec, scale),
        None if batches else shape,
        batches,
        bool(spec.screened),
        sourcing_of(spec, scale, process_inflation),
        spec.description,
        count=spec.count or 1,
    )
    if size.only_limit:
        dimension = with_one_limit(dimension, size.only_limit, scaled(spec.nominal, scale))
    elif high > low:
        anchor = _anchor(spec.keep, nominal, nominal + low, nominal + high)
        if anchor is not None:
            dimension = replace(dimension, anchor=float(anchor) * scale)
    dimension = _checked(dimension, placed=size.nominal is not None)
    warnings = _warnings(dimension)
    if spec.size:
        warnings += misreadings.of_size(name, spec.size, spec.unit or stack.units)
    return dimension, warnings + _inherited_in_another_unit(name, size.unit, inherited, stack)


def _anchor(keep: str | None, nominal: Decimal, lower: Decimal, upper: Decimal) -> Decimal | None:
    """The size that stays in place when the tolerance changes. None for the middle."""
    if keep:
        anchor = {"lower": lower, "upper": upper, "nominal": nominal, "middle": None}[keep]
    else:
        # A limit at zero, as of a runout, is no choice of the designer's.
        anchor = Decimal(0) if 0 in (lower, upper) else None
    return None if anchor == (lower + upper) / 2 else anchor


def _inherited_in_another_unit(name: str, unit: str, inherited: set[str], stack: StackSpec) -> list[str]:
    """A warning, if sizes from the defaults are read in another unit than they were written for."""
    defaults = stack.defaults
    if defaults is None or unit == (defaults.unit or stack.units):
        return []
    sized = inherited & _SIZED_KEYS
    if "batches" in inherited and defaults.batches and defaults.batches.model_fields_set - {"kind"}:
        sized.add("batches")
    return (
        [f"{name} is in {unit}, so the {' and '.join(sorted(sized))} from defaults is too"] if sized else []
    )


def _checked(dimension: Dimension, placed: bool) -> Dimension:
    """Without `placed`, it has no size of its own, and takes its process's mean for one."""
    shape = dimension.shape or NamedShape()
    named = shape if isinstance(shape, NamedShape) else None
    if named and named.sigma is None and not (dimension.batches or dimension.conformity_area):
        raise ImpossibleDimension(
            "size", "has no tolerance; give one, as in 5 ±0.1, or a sigma. A constant goes under 'parameters'"
        )
    if not placed:
        if named and named.mean is None:
            raise ImpossibleDimension("nominal", "has no size; give a size, a nominal or a mean")
        mean = named.mean if named and named.mean is not None else dimension.distribution.mean
        dimension = replace(dimension, nominal=mean, target=mean)
    _ = dimension.distribution  # raises now if there can be none
    return dimension


def _warnings(dimension: Dimension) -> list[str]:
    area, name = dimension.conformity_area, dimension.name
    if dimension.batches and area:
        outside = sum(not area.conforms(batch) for batch in dimension.batches.points)
        if outside:
            return [
                f"{name}: {outside} of its declared batches miss the required capability; "
                "they are counted all the same"
            ]
    if (
        dimension.shape
        and dimension.half_width
        and dimension.toward_limit(dimension.unscreened.mean) > dimension.half_width
    ):
        return [f"{name}: its mean lies outside its limits (a mean is a size, not a deviation)"]
    return []


def _capability(spec: DimensionSpec, scale: float) -> Capability:
    if sum(map(bool, (spec.cp or spec.cpk, spec.cpm, spec.inertia))) > 1:
        key = "inertia" if spec.inertia else "cpm"
        raise ImpossibleDimension(key, "give one capability requirement: cp and cpk, or cpm, or inertia")
    cp, cpk = spec.cp or spec.cpk or 1.0, spec.cpk or spec.cp or 1.0
    required = spec.cpm or max(cp, cpk)
    if spec.cp_max and not spec.inertia and spec.cp_max < required:
        raise ImpossibleDimension(
            "cp_max",
            "cp_max is the best that the process reaches, so it cannot be under the required "
            f"{required:g}; raise it",
        )
    return Capability(cp, cpk, spec.cpm, scaled(spec.inertia, scale), spec.cp_max)
