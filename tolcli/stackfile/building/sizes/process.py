"""A dimension's process, from its keys: a named process, a distribution, or batches."""

from collections.abc import Iterator
from dataclasses import replace

from tolcli.errors import quoted, suggest
from tolcli.model.dimension import Unit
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
from tolcli.notation import units
from tolcli.stackfile.schema.dimension_keys import BatchesSpec, DimensionSpec, DistributionSpec
from tolcli.stackfile.schema.keys import StackSpec
from tolcli.stackfile.standards.processes import PROCESSES, process_key


def scaled(value: float | None, scale: float) -> float | None:
    return None if value is None else value * scale


def named_process(spec: DimensionSpec, stack: StackSpec, unit: Unit) -> tuple[float, float | None]:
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


def shape_of(spec: DimensionSpec, scale: float, process_sigma: float | None) -> Shape | None:
    mean, sigma = scaled(spec.mean, scale), process_sigma or scaled(spec.sigma, scale)
    if spec.distribution is None:
        return None if mean is None and sigma is None else NamedShape("normal", mean, sigma)
    shape = _shape(spec.distribution, scale)
    if mean is None and sigma is None:
        return shape
    if (
        not isinstance(shape, NamedShape)
        or _are_both_given(mean, shape.mean)
        or _are_both_given(sigma, shape.sigma)
    ):
        raise ImpossibleDimension(
            "distribution", "this sets the mean and sigma itself; remove the dimension's own"
        )
    return replace(
        shape, mean=shape.mean if mean is None else mean, sigma=shape.sigma if sigma is None else sigma
    )


def _are_both_given(first: float | None, second: float | None) -> bool:
    return first is not None and second is not None


def batches_of(spec: DimensionSpec, scale: float) -> BatchMixture | None:
    if spec.batches is None or spec.batches.kind == "none":
        return None
    return BatchMixture(tuple(_batches(spec.batches, 1.0, scale)))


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
        return MeasuredShape(
            tuple(value * scale for value in spec.values),
            tuple(spec.ranks) if spec.ranks else None,
            (spec.tails[0] * scale, spec.tails[1] * scale) if spec.tails else None,
        )
    if spec.alpha and spec.beta:
        return BetaShape(spec.alpha, spec.beta)
    mean, sigma, threshold, edge = (
        scaled(each, scale) for each in (spec.mean, spec.sigma, spec.threshold, spec.edge)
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
        batches = RandomBatches(
            sigma=(spec.sigma or 0.0) * scale,
            shift_sd=(spec.shift_sd or 0.0) * scale,
            shift_mean=(spec.shift_mean or 0.0) * scale,
            mean=scaled(spec.mean, scale),
            sigma_sd=(spec.sigma_sd or 0.0) * scale,
            shifts=_shape(spec.shifts, scale) if spec.shifts else None,
            within=_shape(spec.within, scale) if spec.within else None,
            shift_per_sigma=spec.shift_per_sigma or 0.0,
        )
        yield share, batches
    elif spec.kind == "fixed":
        yield share, Batch((spec.shift or 0.0) * scale, (spec.sigma or 0.0) * scale)
    else:
        densities = density(spec.shift_mean, spec.shift_sd), density(spec.sigma_mean, spec.sigma_sd)
        yield share, SpreadBatches(scaled(spec.sigma, scale), *densities)
