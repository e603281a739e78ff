"""The keys of `fit`."""

from __future__ import annotations

from tolcli.model.dimension import Dimension
from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.fit import Fit
from tolcli.studies.fitting.chains import ChainFit
from tolcli.studies.fitting.parts import PartFit
from tolcli.studies.fitting.readings.samples import Sample

_SIZES = ("mean", "sigma", "sigma_within", "sigma_moving_range")
_INDICES = (
    "cp",
    "cpk",
    "pp",
    "ppk",
    "cp_moving_range",
    "cpk_moving_range",
    "pp_percentile",
    "ppk_percentile",
)


def as_json(result: Fit) -> Json:
    assembly = result.measurable
    return (
        common.outcome(result, result.setup)
        | common.probability(result.probability)
        | {
            "data_ci": result.data_ci,
            "confidence": result.confidence,
            "upper_ppm": result.upper_ppm,
            "unsettled": [
                {"requirement": each.requirement, "more": each.more, "of": each.of}
                for each in result.unsettled
            ],
            "correlations": [
                {"between": [a, b], "rho": rho, "shift_rho": shift}
                for a, b, rho, shift in result.correlations
            ],
            "designed": common.probability(result.designed),
            "dimensions": {
                name: {"unit": assembly.reported_unit(name)}
                | _part_json(each, result.dimensions.get(name))
                | _repeats_json(each, result.samples.get(name))
                for name, each in assembly.dimensions.items()
                if name in result.stack.assembly.dimensions or name in result.dimensions
            },
            "requirements": {
                name: _chain_json(each)
                | {"data_ci": result.ranges[name].ends if name in result.ranges else None}
                for name, each in result.requirements.items()
            },
            "columns": {
                file: {"used": used, "unused": result.unused_columns[file]}
                for file, used in result.used_columns.items()
            },
            "written": result.written,
            "report": result.report,
        }
    )


def _repeats_json(dimension: Dimension, sample: Sample | None) -> Json:
    repeats, scale = sample and sample.repeats, dimension.unit.scale / dimension.unit.reported_scale
    if not repeats:
        return {"repeats": None}
    return {"repeats": {"readings": repeats.readings, "gauge_sigma": repeats.sigma and repeats.sigma * scale}}


def _part_json(dimension: Dimension, part: PartFit | None) -> Json:
    scale = dimension.unit.reported_scale
    body: Json = {}
    for key in (*_SIZES, *_INDICES):
        figure = part.figures.get(key) if part else None
        unit = scale if key in _SIZES else 1.0
        body |= {
            key: figure and figure.value / unit,
            f"{key}_ci": figure and [end / unit for end in figure.ci],
        }
    if part is None:
        return {"count": 0} | body
    batches = [
        {
            "batch": b.label,
            "count": b.count,
            "shift": b.shift / scale,
            "sigma": b.sigma and b.sigma / scale,
            "conforms": b.conforms,
        }
        for b in part.batches
    ]
    return {"count": part.count} | body | {
        "observed": common.optional(part.observed),
        "predicted_ppm": None if part.predicted is None else 1e6 * part.predicted,
        "assumes": part.assumes,
        "resolution": part.process and (part.process.step / scale or None),
        "effective_batches": part.process and (part.process.effective_batches or None),
        "cavities": None if part.cavities is None else len(part.cavities.offsets),
        "step": None if part.levels is None else part.levels.step / scale,
        "proposed": _numbers(part.keys),
        "batches": batches,
    }  # fmt: skip


def _numbers(value: object) -> object:
    """The proposed keys hold their figures as text, rounded for the stack file."""
    if isinstance(value, dict):
        return {key: _numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_numbers(item) for item in value]
    return float(value) if isinstance(value, str) and value[-1].isdigit() else value


def _chain_json(chain: ChainFit) -> Json:
    reach = 1.96 * chain.offset_error
    keys = ("count", "mean", "sigma", "coefficients", "flipped", "undecided", "offset")
    return {key: getattr(chain, key) for key in keys} | {
        "offset_ci": None if chain.offset is None else [chain.offset - reach, chain.offset + reach],
        "signs_exact": chain.exact,
        "observed": common.optional(chain.observed),
    }
