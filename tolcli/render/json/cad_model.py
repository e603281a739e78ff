"""The keys of `import` and `explain`, where they are given a CAD model."""

from __future__ import annotations

from dataclasses import asdict

from tolcli.cad.callouts.callout import Account
from tolcli.render.json import new_file
from tolcli.render.json.common import Json
from tolcli.studies.explain_model import ExplainedModel
from tolcli.studies.import_model import ImportedModel, LoopRead


def as_json(result: ExplainedModel | ImportedModel) -> Json:
    model, frames = result.model, result.drawing.frames
    cad: Json = {
        "model": model.path,
        "sha256": model.sha256,
        "solids": len(model.instances),
        "frames": len(frames),
        "frames_left_out": sum(bool(each.reason) for each in frames),
        "callouts": [_callout(each) for each in result.drawing.accounts],
    }
    if isinstance(result, ExplainedModel):
        return {"warnings": result.warnings, "cad": cad | {"parts": [asdict(each) for each in result.parts]}}
    return new_file.as_json(result) | {"cad": cad} | (_loop(result.loop) if result.loop else {})


def _callout(account: Account) -> Json:
    return {
        "entity": account.number,
        "kind": account.what,
        "is_frame": account.is_frame,
        "text": account.text,
        "faces": account.faces,
        "features": account.features,
        "notes": [*account.notes, *account.cautions],
        "left_out": account.reason or None,
    }


def _loop(loop: LoopRead) -> Json:
    joints = [{"kind": kind, "between": features} for kind, features in loop.joints]
    own = {"between": loop.between, "nominal": loop.nominal, "parts": loop.parts, "joints": joints}
    return {"units": loop.unit, "loop": own | {"callouts": loop.callouts}, "assumed": loop.assumed}
