"""The keys of `sample`."""

from __future__ import annotations

from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.runs.campaign import SampledProgram


def as_json(result: SampledProgram) -> Json:
    return common.outcome(result, result.setup) | common.probability(result.probability) | {
        "runs": result.runs,
        "added": result.added,
        "failed": result.failed,
        "waiting": result.waiting,
        "settled": result.is_settled,
    }  # fmt: skip
