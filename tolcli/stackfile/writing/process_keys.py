"""A measured process as the keys of a dimension, in the dimension's own unit."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from tolcli.model.dimension import Dimension
from tolcli.model.process.batches import BatchSource, RandomBatches, SpreadBatches
from tolcli.model.process.shapes import MeasuredShape, MixedShape, NamedShape, Shape
from tolcli.notation.sizes import parse_size

_REPLACED = ("mean", "sigma", "distribution", "batches", "process")


def figure(value: float, scatter: float) -> str:
    """To the place of the fifth digit of a scatter, which no sample tells apart."""
    places = max(4 - math.floor(math.log10(scatter)), 0)
    text = f"{round(value, places) + 0.0:.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def of_process(dimension: Dimension, smallest_sigma: float | None) -> dict[str, Any]:
    """The keys for the shape or the batches that this dimension has."""
    scale, sigma = dimension.unit.scale, dimension.unscreened.sigma
    if dimension.batches is None:
        assert dimension.shape
        shape = _shape(dimension.shape, scale, sigma)
        moments = {key: shape.pop(key) for key in ("mean", "sigma") if key in shape}
        return moments | {"distribution": _short(shape)}
    ((_, source),) = dimension.batches.sources
    keys: dict[str, Any] = {"batches": _short(_batches(source, dimension))}
    area, half_width = dimension.conformity_area, dimension.half_width
    if area and half_width and smallest_sigma and not dimension.is_open_ended:
        # Rounded up, and never under the required capability: the file would be refused.
        best = half_width / (3 * min(smallest_sigma, area.largest_sigma))
        keys["cp_max"] = f"{math.ceil(1000 * best + 1e-6) / 1000:.10g}"
    placed = half_width is None or (dimension.is_open_ended and dimension.batches.spreads)
    return ({"nominal": f"{dimension.target / scale:.12g}"} if placed else {}) | keys


def _short(entry: dict[str, Any]) -> Any:
    return entry["kind"] if len(entry) == 1 else entry


def _shape(shape: Shape, scale: float, scatter: float) -> dict[str, Any]:
    def size(value: float) -> str:
        return figure(value / scale, scatter / scale)

    if isinstance(shape, MixedShape):
        sources = [
            {"weight": f"{weight:.5g}"} | _shape(source, scale, scatter) for weight, source in shape.sources
        ]
        return {
            "kind": "mixture",
            "of": [{k: v for k, v in each.items() if v != "normal"} for each in sources],
        }
    if isinstance(shape, MeasuredShape) and shape.ranks and shape.tails:
        finest = 3000 * min(b - a for a, b in pairwise(shape.values))
        return {
            "kind": "measured",
            "values": [figure(value / scale, min(scatter, finest) / scale) for value in shape.values],
            "ranks": [f"{rank:.0f}" for rank in shape.ranks],
            "tails": [f"{length / scale:.4g}" for length in shape.tails],
        }
    assert isinstance(shape, NamedShape) and shape.sigma
    scatter = min(scatter, shape.sigma)
    sizes = {"mean": shape.mean, "sigma": shape.sigma, "threshold": shape.threshold, "edge": shape.edge}
    further = {"johnson": ("tail", "lean"), "peaked": ("power",)}.get(shape.kind, ())
    figures = {key: f"{getattr(shape, key):.4g}" for key in further}
    return (
        {"kind": shape.kind}
        | {key: size(value) for key, value in sizes.items() if value is not None}
        | figures
    )


def _batches(source: BatchSource, dimension: Dimension) -> dict[str, Any]:
    scale = dimension.unit.scale
    shapes: dict[str, Any] = {}
    if isinstance(source, RandomBatches):
        # The aim of a dimension with one limit may follow from its mean, so that cannot be a shift from it.
        place = (
            {"mean": dimension.target + source.shift_mean}
            if dimension.only_limit
            else {"shift_mean": source.shift_mean}
        )
        spreads = {"shift_sd": source.shift_sd, "sigma": source.sigma, "sigma_sd": source.sigma_sd}
        kind, scatter = "random", source.sigma
        sizes = place | {key: value for key, value in spreads.items() if value}
        if source.shift_per_sigma:
            shapes["shift_per_sigma"] = f"{source.shift_per_sigma:.4g}"
        for key, shape in (("shifts", source.shifts), ("within", source.within)):
            if shape:
                entry = _shape(shape, scale, source.shift_sd if key == "shifts" else scatter)
                shapes[key] = _short({k: value for k, value in entry.items() if k not in ("mean", "sigma")})
    else:
        assert isinstance(source, SpreadBatches)
        if source.shift_normal is None or source.sigma_normal is None:
            return {"kind": "uniform"}
        names = ("shift_mean", "shift_sd", "sigma_mean", "sigma_sd")
        kind, scatter = "normal", source.sigma_normal.centre
        sizes = dict(zip(names, (*source.shift_normal.moments, *source.sigma_normal.moments), strict=True))
    scatter = min(
        10 * scatter, *(1000 * abs(value) for key, value in sizes.items() if key.endswith("_sd")), math.inf
    )
    return (
        {"kind": kind}
        | {key: figure(value / scale, scatter / scale) for key, value in sizes.items()}
        | shapes
    )


def correlation_entries(pairs: Iterable[tuple[str, str, float, float]], typed: Any) -> list[dict[str, Any]]:
    """The file's `correlations`. A pair that it has already keeps its place and its description."""
    fitted = {frozenset(pair[:2]): pair for pair in pairs}
    old = {frozenset(entry["between"]): entry for entry in typed or ()}
    entries = []
    for key in old | fitted:
        first, second, rho, shift_rho = fitted.get(key) or (*old[key]["between"], 0.0, 0.0)
        entry = (
            {"between": [first, second]}
            | old.get(key, {})
            | {"rho": f"{rho:g}", "shift_rho": f"{shift_rho:g}"}
        )
        entries.append({name: value for name, value in entry.items() if (name, value) != ("shift_rho", "0")})
    return entries


def with_process(entry: Any, keys: dict[str, Any], defaults: Any) -> dict[str, Any]:
    """The dimension's entry with these keys in place of what it said of its process."""
    entry, keys = {"size": entry} if isinstance(entry, str) else dict(entry), dict(keys)
    only_limit = "size" in entry and parse_size(entry["size"]).only_limit
    if entry.keys() & ({"nominal"} if only_limit else {"size", "nominal", "limits"}):
        keys.pop("nominal", None)
    if keys.get("distribution") == "normal" and not (
        isinstance(defaults, dict) and "distribution" in defaults
    ):
        del keys["distribution"]
    return {key: value for key, value in entry.items() if key in keys or key not in _REPLACED} | keys
