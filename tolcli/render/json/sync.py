"""The keys of `sync`."""

from __future__ import annotations

from dataclasses import asdict

from tolcli.render.json.common import Json
from tolcli.studies.sync import Synced


def as_json(result: Synced) -> Json:
    model = result.model
    return {
        "warnings": result.warnings,
        "written": result.written,
        "text": result.text,
        "current": result.is_current,
        "units": result.stack.assembly.unit,
        "cad": {"model": model.path, "sha256": model.sha256, "solids": len(model.instances)},
        "parts": result.solids,
        "changes": [asdict(each) for each in result.changes],
        "requirements": {
            name: {"before": old, "nominal": new} for name, (old, new) in result.nominals.items()
        },
    }
