"""The keys of `report`."""

from __future__ import annotations

from tolcli.render.json import common
from tolcli.render.json.common import Json
from tolcli.studies.report import Report


def as_json(result: Report) -> Json:
    body = common.outcome(result, result.analysis.setup) | common.probability(result.probability)
    return body | {"sha256": result.file_hash, "written": result.written}
