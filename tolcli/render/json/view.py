"""The keys of `view`."""

from __future__ import annotations

from tolcli.render.json.common import Json
from tolcli.studies.view import View


def as_json(result: View) -> Json:
    return {"warnings": result.warnings, "written": result.written, "on_model": bool(result.scene.model_path)}
