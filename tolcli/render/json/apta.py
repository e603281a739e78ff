"""The keys of `apta`."""

from __future__ import annotations

from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.apta import Apta


def as_json(result: Apta) -> Json:
    body = common.outcome(result, result.setup) | common.probability(result.probability)
    body |= {
        "decision": result.decision,
        "upper_bound_ppm": result.upper_bound_ppm,
        "upper_bound": common.probability(result.bound.probability)
        | {"proven": result.bound.proven, "ceiling_ppm": result.bound.ceiling_ppm},
        "percentiles": {str(n): common.probability(p) for n, p in (result.percentiles or {}).items()} or None,
        "requirements": {
            name: common.probability(each.probability) for name, each in result.requirements.items()
        },
    }
    if result.sweep:
        points = [
            {"value": point.value} | common.probability(point.probability)
            | {"upper_bound_ppm": point.upper_bound.ppm, "passed": point.passed}
            for point in result.sweep
        ]  # fmt: skip
        body["sweep"] = {"name": result.sweep_name, "points": points}
    return body
