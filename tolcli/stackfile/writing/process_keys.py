"""A measured process as the keys of a dimension, in the dimension's own unit."""

import math
from typing import Any

from tolcli.model.dimension import Dimension
from tolcli.model.domain import Batch
from tolcli.model.process.batches import BatchMixture, SpreadBatches

_REPLACED = ("mean", "sigma", "distribution", "batches", "process")


def figure(value: float, scatter: float) -> str:
    """To the place of the fifth digit of a scatter, which no sample tells apart."""
    places = max(4 - math.floor(math.log10(scatter)), 0)
    text = f"{round(value, places) + 0.0:.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def by_moments(dimension: Dimension, kind: str, mean: float, sigma: float) -> dict[str, Any]:
    mean, sigma = mean / dimension.unit.scale, sigma / dimension.unit.scale
    return {"mean": figure(mean, sigma), "sigma": figure(sigma, sigma), "distribution": kind}


def by_values(dimension: Dimension, values: list[float], sigma: float) -> dict[str, Any]:
    scale = dimension.unit.scale
    return {
        "distribution": {
            "kind": "measured",
            "values": [figure(value / scale, 10 * sigma / scale) for value in values],
        }
    }


def by_batches(dimension: Dimension, density: BatchMixture, smallest_sigma: float | None) -> dict[str, Any]:
    scale = dimension.unit.scale
    sources = [_source(source, scale) for _, source in density.sources]
    if len(sources) > 1:
        weighted = [
            {"weight": f"{weight:.5g}"} | source
            for (weight, _), source in zip(density.sources, sources, strict=True)
        ]
        keys: dict[str, Any] = {"batches": {"kind": "mixture", "of": weighted}}
    else:
        keys = {"batches": "uniform" if sources[0] == {"kind": "uniform"} else sources[0]}
    area, half_width = dimension.conformity_area, dimension.half_width
    if area and half_width:
        best = smallest_sigma or min(batch.sigma for batch in density.points)
        # Rounded up, and never under the required capability: the file would be refused.
        keys["cp_max"] = (
            f"{math.ceil(1000 * half_width / (3 * min(best, area.largest_sigma)) + 1e-6) / 1000:.10g}"
        )
    placed = {"nominal": f"{dimension.target / scale:.12g}"} if half_width is None else {}
    return placed | keys


def _source(source: SpreadBatches | Batch, scale: float) -> dict[str, str]:
    if isinstance(source, Batch):
        sizes, kind, scatter = {"shift": source.mean_shift, "sigma": source.sigma}, "fixed", source.sigma
    elif source.shift_bell is None:
        return {"kind": "uniform"}
    else:
        sizes, kind = {"shift_mean": source.shift_bell.centre, "shift_sd": source.shift_bell.spread}, "normal"
        if source.sigma_bell:
            sizes |= {"sigma_mean": source.sigma_bell.centre, "sigma_sd": source.sigma_bell.spread}
        else:
            sizes["sigma"] = source.sigma or 0.0
        scatter = sizes.get("sigma_mean") or sizes["sigma"]
    return {"kind": kind} | {key: figure(value / scale, 10 * scatter / scale) for key, value in sizes.items()}


def with_process(entry: Any, keys: dict[str, Any], defaults: Any) -> dict[str, Any]:
    """The dimension's entry with these keys in place of what it said of its process."""
    entry, keys = {"size": entry} if isinstance(entry, str) else dict(entry), dict(keys)
    if entry.keys() & {"size", "nominal", "limits"}:
        keys.pop("nominal", None)
    if keys.get("distribution") == "normal" and not (
        isinstance(defaults, dict) and "distribution" in defaults
    ):
        del keys["distribution"]
    return {key: value for key, value in entry.items() if key in keys or key not in _REPLACED} | keys
