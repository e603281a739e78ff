"""A dimension of the model, from what the file says of it and what it inherits."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from tolcli.errors import quoted, suggest
from tolcli.model.dimension import Capability, Dimension, Unit
from tolcli.model.distributions.symmetric import Normal
from tolcli.model.domain import Batch
from tolcli.model.process.batches import BatchMixture, BatchSource, RandomBatches, SpreadBatches
from tolcli.model.process.shapes import (
    BetaShape,
    ImpossibleDimension,
    MeasuredShape,
    MixedShape,
    NamedShape,
    Shape,
)
from tolcli.model.process.sourcing import (
    Cost,
    DiscreteCost,
    ExponentialCost,
    PowerCost,
    ProcessOption,
    Sourcing,
)
from tolcli.notation import units
from tolcli.stackfile.building.sizes import misreadings
from tolcli.stackfile.building.sizes.drawn import TOLERANCE_KEYS, drawn_size, has_tolerance
from tolcli.stackfile.building.sizes.one_limit import with_one_limit
from tolcli.stackfile.schema.dimension_keys import BatchesSpec, CostSpec, DimensionSpec, DistributionSpec
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.standards.processes import PROCESSES, process_key

_CAPABILITY_KEYS = {"cp", "cpk", "cpm", "inertia"}
_PROCESS_KEYS = {"distribution", "mean", "sigma", "process"}
_SIZED_KEYS = {*TOLERANCE_KEYS, "mean", "sigma", "inertia", "tol_range"}


def inherited_keys(own: DimensionSpec, defaults: DimensionSpec | None) -> set[str]:
    if defaults is None:
        return set()
    given = own.model_fields_set
    barred = given | {"description", "measured_as", "count", "tilt"}
    for group in (_CAPABILITY_KEYS, {"sigma", "process"}, {"size", "nominal", "limits"}):
        if given & group:
            barred |= group
    if has_tolerance(own):
        barred |= set(TOLERANCE_KEYS)
    if given & _PROCESS_KEYS:
        barred.add("batches")
    if own.batches and own.batches.kind != "none":
        barred |= _PROCESS_KEYS
    if own.distribution and own.distribution.model_fields_set - {
        "kind",
        "description",
        "threshold",
        "edge",
        "tail",
        "lean",
        "power",
    }:
        barred |= {"mean", "sigma", "process"}
    return defaults.model_fields_set - barred


def build_dimension(name: str, own: DimensionSpec, stack: StackSpec) -> tuple[Dimension, list[str]]:
    """The dimension, and warnings. Raises ImpossibleDimension."""
    inherited = inherited_keys(own, stack.defaults)
    spec = own.model_copy(update={key: getattr(stack.defaults, key) for key in inherited})
    size = drawn_size(spec, stack, own.unit)
    unit = units.unit(size.unit, stack.units)
    scale = unit.scale
    process_sigma, process_inflation = _process(spec, stack, unit) if spec.process else (None, None)
    shape = _own_shape(spec, scale, process_sigma)
    batches = (
        BatchMixture(tuple(_batches(spec.batches, 1.0, scale)))
        if spec.batches and spec.batches.kind != "none"
        else None
    )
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
        dimension = with_one_limit(dimension, size.only_limit, _scaled(spec.nominal, scale))
    elif high > low:
        kept = {"lower": nominal + low, "upper": nominal + high, "nominal": nominal, "middle": None}
        # A limit at zero, as of a runout, is no choice of the designer's.
        at_zero = Decimal(0) if 0 in (nominal + low, nominal + high) else None
        anchor = kept[spec.keep] if spec.keep else at_zero
        if anchor is not None and anchor != nominal + (low + high) / 2:
            dimension = replace(dimension, anchor=float(anchor) * scale)
    dimension = _checked(dimension, placed=size.nominal is not None)
    warnings = _warnings(dimension)
    if spec.size:
        warnings += misreadings.of_size(name, spec.size, spec.unit or stack.units)
    sized = inherited & _SIZED_KEYS
    if "batches" in inherited and spec.batches and spec.batches.model_fields_set - {"kind"}:
        sized.add("batches")
    if sized and size.unit != ((stack.defaults and stack.defaults.unit) or stack.units):
        warnings.append(
            f"{name} is in {size.unit}, so the {' and '.join(sorted(sized))} from defaults is too"
        )
    return dimension, warnings


def sourcing_of(spec: DimensionSpec, scale: float, process_inflation: float | None = None) -> Sourcing:
    return Sourcing(
        bool(spec.fixed),
        spec.process,
        spec.inflation or process_inflation,
        _cost(spec.cost, scale) if spec.cost else None,
        (spec.tol_range[0] * scale, spec.tol_range[1] * scale) if spec.tol_range else None,
    )


def _checked(dimension: Dimension, placed: bool) -> Dimension:
    shape = dimension.shape
    named = shape if isinstance(shape, NamedShape) else NamedShape() if shape is None else None
    if named and named.sigma is None and not (dimension.batches or dimension.conformity_area):
        raise ImpossibleDimension(
            "size", "has no tolerance; give one, as in 5 ±0.1, or a sigma. A constant goes under 'parameters'"
        )
    if not placed:
        if named and named.mean is None:
            raise ImpossibleDimension("nominal", "has no size; give a size, a nominal or a mean")
        mean = named.mean if named and named.mean is not None else dimension.distribution.mean
        dimension = replace(dimension, nominal=mean, target=mean)
    _ = dimension.distribution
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
    return Capability(cp, cpk, spec.cpm, _scaled(spec.inertia, scale), spec.cp_max)


def _scaled(value: float | None, scale: float) -> float | None:
    return None if value is None else value * scale


def _process(spec: DimensionSpec, stack: StackSpec, unit: Unit) -> tuple[float, float | None]:
    """Its sigma in working units, and its inflation."""
    if spec.sigma is not None:
        raise ImpossibleDimension("process", "a process supplies the sigma; remove one of the two")
    known: dict[str, tuple[float, str, float | None]] = {
        process_key(name): (sigma, "in", None) for name, (sigma, _) in PROCESSES.items()
    }
    known |= {
        process_key(n): (p.sigma, p.unit or stack.units, p.inflation) for n, p in stack.processes.items()
    }
    name = spec.process or ""
    if process_key(name) not in known:
        mend = suggest(name, [*stack.processes, *PROCESSES])
        raise ImpossibleDimension(
            "process", f"unknown process {quoted(name)} ('tol processes' lists them); {mend}"
        )
    sigma, its_unit, inflation = known[process_key(name)]
    try:
        return sigma * units.conversion(its_unit, unit.name) * unit.scale, inflation
    except ValueError as error:
        raise ImpossibleDimension("process", str(error)) from None


def _own_shape(spec: DimensionSpec, scale: float, process_sigma: float | None) -> Shape | None:
    mean, sigma = _scaled(spec.mean, scale), process_sigma or _scaled(spec.sigma, scale)
    if spec.distribution is None:
        return None if mean is None and sigma is None else NamedShape("normal", mean, sigma)
    shape = _shape(spec.distribution, scale)
    if mean is None and sigma is None:
        return shape
    if (
        not isinstance(shape, NamedShape)
        or None not in (mean, shape.mean)
        or None not in (sigma, shape.sigma)
    ):
        raise ImpossibleDimension(
            "distribution", "this sets the mean and sigma itself; remove the dimension's own"
        )
    return replace(
        shape, mean=shape.mean if mean is None else mean, sigma=shape.sigma if sigma is None else sigma
    )


def _shares(sources: list[DistributionSpec] | list[BatchesSpec], key: str) -> list[float]:
    weights = [source.weight or 1.0 for source in sources]
    if len({source.weight is None for source in sources}) > 1:
        raise ImpossibleDimension(key, "give every source of the mixture a weight, or none for equal shares")
    return [weight / sum(weights) for weight in weights]


def _shape(spec: DistributionSpec, scale: float) -> Shape:
    if spec.of:
        shapes = [_shape(source, scale) for source in spec.of]
        return MixedShape(tuple(zip(_shares(spec.of, "distribution"), shapes, strict=True)))
    if spec.values:
        tails = spec.tails and (spec.tails[0] * scale, spec.tails[1] * scale)
        return MeasuredShape(
            tuple(value * scale for value in spec.values), (spec.ranks and tuple(spec.ranks)) or None, tails
        )
    if spec.alpha and spec.beta:
        return BetaShape(spec.alpha, spec.beta)
    mean, sigma, threshold, edge = (
        _scaled(each, scale) for each in (spec.mean, spec.sigma, spec.threshold, spec.edge)
    )
    return NamedShape(
        spec.kind,
        mean,
        sigma,
        threshold,
        edge,
        spec.tail or NamedShape.tail,
        spec.lean or 0.0,
        spec.power or NamedShape.power,
    )


def _batches(spec: BatchesSpec, share: float, scale: float) -> Iterator[tuple[float, BatchSource]]:
    def density(mean: float | None, spread: float | None) -> Normal | None:
        return Normal((mean or 0.0) * scale, spread * scale) if spread else None

    if spec.of:
        for weight, source in zip(_shares(spec.of, "batches"), spec.of, strict=True):
            yield from _batches(source, share * weight, scale)
    elif spec.points:
        yield from (
            (share / len(spec.points), Batch(shift * scale, sigma * scale)) for shift, sigma in spec.points
        )
    elif spec.kind == "random":
        sigma, shift_sd, shift_mean, sigma_sd = (
            (each or 0.0) * scale for each in (spec.sigma, spec.shift_sd, spec.shift_mean, spec.sigma_sd)
        )
        shifts, within = (_shape(each, scale) if each else None for each in (spec.shifts, spec.within))
        yield (
            share,
            RandomBatches(
                sigma,
                shift_sd,
                shift_mean,
                _scaled(spec.mean, scale),
                sigma_sd,
                shifts,
                within,
                spec.shift_per_sigma or 0.0,
            ),
        )
    elif spec.kind == "fixed":
        yield share, Batch((spec.shift or 0.0) * scale, (spec.sigma or 0.0) * scale)
    else:
        densities = density(spec.shift_mean, spec.shift_sd), density(spec.sigma_mean, spec.sigma_sd)
        yield share, SpreadBatches(_scaled(spec.sigma, scale), *densities)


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
