"""The keys of `analyze`."""

from __future__ import annotations

from dataclasses import asdict

from tolcli.engine.evaluation import Evaluation
from tolcli.engine.probability import DesignPoint
from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.analyze import Analysis
from tolcli.studies.shared.figures import RequirementAnalysis


def as_json(result: Analysis) -> Json:
    body = common.outcome(result, result.setup) | common.probability(result.probability)
    body["requirements"] = {name: _requirement_json(each) for name, each in result.requirements.items()}
    body["conditions"] = [
        {"name": each.name, "formula": each.formula, "from": each.sources}
        | common.probability(each.probability)
        for each in result.conditions
    ]
    body["unknowns"] = common.unknowns(result.unknowns, result.stack.assembly)
    body["operating"] = common.operating(result.stack.assembly)
    split = result.assembling
    body["does_not_assemble"] = common.optional(split.fails if split else None)
    body["assembles_and_misses"] = common.optional(split.assembles_but_fails if split else None)
    body["jams"] = [asdict(each) for each in (split.jams if split else ())]
    body["batches"] = common.batches(result.batches, result.stack.assembly)
    if reliability := result.reliability:
        points = [
            {"name": name} | _point_json(point, result)
            for name, point in zip(reliability.names, reliability.points, strict=True)
        ]
        body |= {"design_points": points, "correlation": reliability.correlation}
    if result.comparison:
        body["models"] = {model: _compared(each) for model, each in result.comparison.items()}
    if result.readings:
        body["tilt"] = {f"{tilt:g}": _compared(each) for tilt, each in result.readings.items()}
    return body


def _compared(each: Evaluation) -> Json:
    own = {name: common.probability(event.probability) for name, event in each.requirements.items()}
    return common.probability(each.system.probability) | {"requirements": own}


def _point_json(point: DesignPoint, result: Analysis) -> Json:
    dimensions = result.stack.assembly.dimensions
    sizes = {
        n: size / dimensions[n].unit.reported_scale for n, size in point.sizes.items() if n in dimensions
    }
    return {"beta": point.beta, "sizes": sizes, "direction_cosines": point.cosines}


def _requirement_json(each: RequirementAnalysis) -> Json:
    requirement = each.requirement
    return common.probability(each.probability) | {
        "unit": requirement.unit.name,
        "min": requirement.minimum,
        "max": requirement.maximum,
        "linear": requirement.formula.is_linear,
        "nominal": each.nominal,
        "mean": each.mean,
        "sigma": each.sigma,
        "worst_case": each.worst_case,
        "worst_case_proven": each.extremes and each.extremes.proven,
        "rss": each.rss,
        "mrss": each.mrss,
        "cp": each.cp,
        "cpk": each.cpk,
        "below": common.optional(each.below),
        "above": common.optional(each.above),
        "undefined": common.optional(each.undefined),
        "contributors": each.contributors,
        "worst_at": {
            side: {"at": at.values, "varying": at.varying, "undefined": at.is_undefined}
            for side, at in each.worst_at.items()
        },
        "float_error": each.float_error,
        "travel": each.travel
        and {
            "lowest": {"mean": each.travel.lowest.mean, "sigma": each.travel.lowest.sigma},
            "highest": {"mean": each.travel.highest.mean, "sigma": each.travel.highest.sigma},
            "play_share": each.travel.play_share,
        },
    }
