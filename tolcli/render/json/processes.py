"""The keys of `processes`."""

from __future__ import annotations

from tolcli.render.json.common import Json
from tolcli.studies.processes import ProcessTable


def as_json(result: ProcessTable) -> Json:
    rows = {name: {"sigma": sigma, "description": text} for name, (sigma, text) in result.processes.items()}
    return {"units": result.unit, "source": result.source, "processes": rows}
